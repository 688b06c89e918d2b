//! Vectors and kernels behind one trait, with a native CPU and a wgpu implementation.
//!
//! Work is queued and cannot fail; a lost device or a failed allocation is reported by the next read.

mod cpu;
mod elements;
mod gpu;
mod kernel;
mod matrix;
mod reading;
#[cfg(test)]
mod tests;
mod traffic;
mod vector;

/// For each kernel of `kernels/`, the struct by which it is launched.
pub mod kernels {
    use super::kernel::{Domain, launch};
    use super::{Assembly, Elements, Pattern, Slot, Vector};
    use crate::variants::{Degree, Degree::*, Half, Half::*, Law, Law::*, Layout, Layout::*, Space, Space::*};
    tunica_kernels::launch_structs!();
}

pub use elements::Elements;
pub use gpu::{adapters, identities, why_none};
pub use matrix::{Assembly, ClusterInversion, Clusters, Galerkin, PackedMatrix, Pattern, SparseMatrix};
pub use reading::{Numbers, Reading};
pub use traffic::{KernelTally, Traffic};
pub use vector::{Dot, Registers, Slot, Tiling, Vector};

use crate::base::error::{Error, Result};
use crate::variants::Degree;
use kernel::Launch;
use reading::Ticket;
use serde::{Deserialize, Serialize};
use std::any::Any;
use std::rc::Rc;
use vector::Buffer;

/// Where to compute.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Backend {
    /// A hardware GPU if there is one, else the CPU.
    #[default]
    Auto,
    /// The best wgpu adapter, a software one included.
    Gpu,
    /// The native, threaded SIMD code.
    Cpu,
}

/// The floating-point format of fields and kernels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Precision {
    /// Single precision.
    #[default]
    F32,
    /// Double precision, on the CPU only.
    F64,
}

impl Precision {
    pub(crate) fn epsilon(self) -> f64 {
        if self == Self::F32 { f32::EPSILON.into() } else { f64::EPSILON }
    }

    pub(crate) fn bytes(self) -> usize {
        if self == Self::F32 { 4 } else { 8 }
    }

    pub(crate) fn name(self) -> &'static str {
        if self == Self::F32 { "f32" } else { "f64" }
    }
}

/// The choice of hardware for a simulation. Start from `Options::default()` and set fields.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Where to compute.
    pub backend: Backend,
    /// The floating-point format.
    pub precision: Precision,
    /// Threads of the CPU back end; all cores if `None`.
    pub threads: Option<usize>,
    /// The widest SIMD registers that the CPU back end may use, such as 256. Their width changes the last digits.
    pub simd_bits: Option<usize>,
}

/// The most threads that the CPU back end starts.
const MOST_THREADS: usize = 256;

/// What a back end is.
#[derive(Clone, Debug)]
pub struct Description {
    pub backend: Backend,
    pub adapter: String,
    pub precision: Precision,
    /// Items per tile.
    pub lanes: usize,
    /// In bytes, of a GPU that has its own and tells.
    pub memory: Option<u64>,
    /// Why `auto` did not take a GPU.
    pub fallback: Option<String>,
}

impl Description {
    pub fn backend_name(&self) -> &'static str {
        if self.backend == Backend::Gpu { "gpu" } else { "cpu" }
    }
}

impl std::fmt::Display for Description {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{} ({}) in {}", self.backend_name(), self.adapter, self.precision.name())
    }
}

trait Engine {
    fn description(&self) -> &Description;
    /// Zeroed storage for real numbers.
    fn allocate(&self, length: usize) -> Box<dyn Any>;
    fn upload_indices(&self, indices: &[u32]) -> Box<dyn Any>;
    /// Called when a buffer is dropped.
    fn release(&self, _id: u64) {}
    fn write(&self, buffer: &Buffer, values: &[f64]);
    /// Fills the ticket, at the latest in the next wait.
    fn request(&self, vector: &Vector, ticket: Ticket);
    fn wait(&self) -> Result<()> {
        Ok(())
    }
    fn launch(&self, launch: &Launch);
    fn dots(&self, dots: &[Dot], registers: &Vector);
    fn galerkin(&self, product: &Galerkin);
    fn invert_clusters(&self, inversion: &ClusterInversion);
    fn deal_by(&self, _clusters: Option<&Clusters>) {}
    /// Keeps later launches out of the dispatch of earlier ones.
    fn end_fusion(&self) {}
    fn expect(&self, _degree: Degree) {}
    fn traffic(&self) -> Traffic {
        Traffic::default()
    }
    fn charge_to(&self, _account: usize) {}
    fn seconds_of(&self, _account: usize) -> f64 {
        0.0
    }
    fn kernel_tallies(&self) -> Vec<KernelTally> {
        Vec::new()
    }
}

/// A handle to a back end.
#[derive(Clone)]
pub struct Device(Rc<dyn Engine>);

impl Device {
    pub fn open(options: Options) -> Result<Self> {
        let threads = options
            .threads
            .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from).min(MOST_THREADS));
        if !(1..=MOST_THREADS).contains(&threads) {
            return Err(Error::input(format!("--threads must be between 1 and {MOST_THREADS}, not {threads}")));
        }
        let most_bits = options.simd_bits.unwrap_or(usize::MAX);
        let on_cpu = |fallback| Ok(Self(Rc::new(cpu::Cpu::new(options.precision, threads, most_bits, fallback))));
        match (options.backend, options.precision) {
            (Backend::Gpu, Precision::F64) => {
                Err(Error::input("the gpu back end computes in f32 only; use --backend cpu for f64"))
            }
            (Backend::Gpu, _) => Ok(Self(Rc::new(gpu::Gpu::open()?))),
            (Backend::Auto, Precision::F32) => gpu::Gpu::open_hardware()
                .map_or_else(|cause| on_cpu(Some(cause.to_string())), |gpu| Ok(Self(Rc::new(gpu)))),
            _ => on_cpu(None),
        }
    }

    fn is(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.0, &other.0)
    }

    pub fn description(&self) -> &Description {
        self.0.description()
    }

    pub fn epsilon(&self) -> f64 {
        self.description().precision.epsilon()
    }

    pub fn lanes(&self) -> usize {
        self.description().lanes
    }

    /// Whether a read stalls a queue, so that solvers should look at their progress rarely.
    pub fn reads_are_costly(&self) -> bool {
        self.description().backend == Backend::Gpu
    }

    /// Until all that was launched is done, in one read-back. It tells if a GPU has failed.
    pub fn wait(&self) -> Result<()> {
        self.0.wait()
    }

    /// Lets a GPU compile the kernels of this degree while the host goes on.
    pub fn expect(&self, degree: Degree) {
        self.0.expect(degree);
    }

    pub fn galerkin(&self, product: Galerkin) {
        product.check(self);
        self.0.galerkin(&product);
    }

    pub fn invert_clusters(&self, inversion: ClusterInversion) {
        inversion.check(self);
        self.0.invert_clusters(&inversion);
    }

    pub fn traffic(&self) -> Traffic {
        self.0.traffic()
    }

    /// Has a GPU time the work that follows, where it can, and add that to an account.
    pub fn charge_to(&self, account: usize) {
        self.0.charge_to(account);
    }

    /// Up to the last read-back.
    pub fn seconds_of(&self, account: usize) -> f64 {
        self.0.seconds_of(account)
    }

    /// Since the first [`Self::charge_to`], and up to the last read-back.
    pub fn kernel_tallies(&self) -> Vec<KernelTally> {
        self.0.kernel_tallies()
    }
}
