//! The wgpu back end: every kernel is a stage of a WGSL compute shader in f32, and fields stay on the device.

mod adapter;
mod compiler;
mod fusion;
mod inbox;
mod launches;
mod pipelines;
mod plans;
mod programs;
mod queue;
mod recipe;
#[cfg(test)]
mod shader_tests;
mod stopwatch;
mod storage;
#[cfg(test)]
mod tests;
#[cfg(not(target_vendor = "apple"))]
mod vulkan;

pub use adapter::{adapters, identities, why_none};

use super::kernel::Launch;
use super::reading::Ticket;
use super::vector::Buffer;
use super::{
    Backend, ClusterInversion, Clusters, Description, Dot, Engine, Galerkin, KernelTally, Precision, Traffic, Vector,
};
use crate::base::error::Result;
use crate::variants::Degree;
use launches::Launcher;
use queue::Queue;
use std::any::Any;
use std::cell::{RefCell, RefMut};

/// About as many invocations as keep a large card busy. A software adapter is busy with one.
const BUSY: usize = 1 << 17;

pub struct Gpu {
    description: Description,
    launcher: RefCell<Launcher>,
    is_hardware: bool,
}

impl Gpu {
    /// On the best adapter, a software one included.
    pub fn open() -> Result<Self> {
        Self::on(adapter::best()?)
    }

    /// On the best hardware; or else says why not.
    pub fn open_hardware() -> Result<Self> {
        Self::on(adapter::best_hardware()?)
    }

    fn on(adapter: wgpu::Adapter) -> Result<Self> {
        Self::with(&adapter, wgpu::Features::empty(), if adapter::is_hardware(&adapter) { BUSY } else { 1 })
    }

    fn with(adapter: &wgpu::Adapter, unused: wgpu::Features, busy: usize) -> Result<Self> {
        Ok(Self {
            description: Description {
                backend: Backend::Gpu,
                adapter: adapter::name(adapter),
                precision: Precision::F32,
                lanes: programs::LANES,
                memory: adapter::own_memory(adapter),
                fallback: None,
            },
            launcher: RefCell::new(Launcher::new(Queue::new(adapter, unused)?, busy)),
            is_hardware: adapter::is_hardware(adapter),
        })
    }

    fn queue(&self) -> RefMut<'_, Queue> {
        RefMut::map(self.launcher.borrow_mut(), |launcher| &mut launcher.queue)
    }
}

impl Engine for Gpu {
    fn description(&self) -> &Description {
        &self.description
    }

    fn allocate(&self, length: usize) -> Box<dyn Any> {
        Box::new(self.queue().storage(4 * length))
    }

    fn upload_indices(&self, indices: &[u32]) -> Box<dyn Any> {
        Box::new(self.queue().indices(indices))
    }

    fn release(&self, id: u64) {
        self.launcher.borrow_mut().release(id);
    }

    fn write(&self, buffer: &Buffer, values: &[f64]) {
        let single: Vec<f32> = values.iter().map(|&value| value as f32).collect();
        self.queue().write(buffer.storage(), bytemuck::cast_slice(&single));
    }

    fn request(&self, vector: &Vector, ticket: Ticket) {
        self.queue().request(vector.buffer().storage(), 4 * vector.len() as u64, ticket);
    }

    fn wait(&self) -> Result<()> {
        self.queue().fetch()
    }

    fn launch(&self, launch: &Launch) {
        self.launcher.borrow_mut().launch(launch);
    }

    fn dots(&self, dots: &[Dot], registers: &Vector) {
        self.launcher.borrow_mut().dots(dots, registers);
    }

    fn galerkin(&self, product: &Galerkin) {
        self.launcher.borrow_mut().galerkin(product);
    }

    fn invert_clusters(&self, inversion: &ClusterInversion) {
        self.launcher.borrow_mut().invert_clusters(inversion);
    }

    fn deal_by(&self, clusters: Option<&Clusters>) {
        self.launcher.borrow_mut().deal_by(clusters);
    }

    fn end_fusion(&self) {
        self.queue().close();
    }

    fn expect(&self, degree: Degree) {
        // A software adapter's compiler would take the cores from its shaders.
        if self.is_hardware {
            self.launcher.borrow_mut().expect(degree);
        }
    }

    fn traffic(&self) -> Traffic {
        self.queue().traffic()
    }

    fn charge_to(&self, account: usize) {
        self.queue().charge_to(account);
    }

    fn seconds_of(&self, account: usize) -> f64 {
        self.queue().stopwatch.as_ref().and_then(|stopwatch| stopwatch.seconds.get(account)).copied().unwrap_or(0.0)
    }

    fn kernel_tallies(&self) -> Vec<KernelTally> {
        self.queue().stopwatch.iter().flat_map(|stopwatch| stopwatch.kernels.values().cloned()).collect()
    }
}
