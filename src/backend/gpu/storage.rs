//! Storage buffers, with the numbers by which bind groups know them.

use std::cell::RefCell;
use std::rc::Rc;
use wgpu::BufferUsages;

pub fn create_buffer(device: &wgpu::Device, size: u64, usage: BufferUsages) -> wgpu::Buffer {
    device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false })
}

struct Owned {
    id: u64,
    buffer: wgpu::Buffer,
    dropped: Rc<RefCell<Vec<u64>>>,
}

impl Drop for Owned {
    fn drop(&mut self) {
        self.dropped.borrow_mut().push(self.id);
    }
}

#[derive(Clone)]
pub struct Storage(Rc<Owned>);

impl Storage {
    pub fn id(&self) -> u64 {
        self.0.id
    }

    pub fn buffer(&self) -> &wgpu::Buffer {
        &self.0.buffer
    }

    pub fn bytes(&self) -> usize {
        self.0.buffer.size() as usize
    }

    pub fn is_shared(&self) -> bool {
        Rc::strong_count(&self.0) > 1
    }
}

#[derive(Default)]
pub struct Storages {
    pub created: u64,
    dropped: Rc<RefCell<Vec<u64>>>,
}

impl Storages {
    pub fn create(&mut self, device: &wgpu::Device, bytes: u64) -> Storage {
        let buffer =
            create_buffer(device, bytes, BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST);
        self.created += 1;
        Storage(Rc::new(Owned { id: self.created, buffer, dropped: self.dropped.clone() }))
    }

    /// The ids of those that were dropped since the last call.
    pub fn take_dropped(&self) -> Vec<u64> {
        self.dropped.take()
    }
}
