//! Compiles shaders on all cores while the host goes on, and keeps the driver's machine code from run to run.

use super::recipe::Recipe;
use crate::base::guard::guarded;
use std::path::PathBuf;
use std::sync::mpsc::{Sender, channel};
use std::sync::{Arc, LazyLock, Mutex, Weak};
use std::thread::JoinHandle;

/// A cache that has grown past this holds mostly the shaders of other cases and releases, and is begun anew.
const LARGEST_CACHE: usize = 128 << 20;

type Compiled = Result<wgpu::ComputePipeline, String>;

/// Whoever needs it first compiles it, or waits for the thread that has begun.
pub type Compilation = LazyLock<Compiled, Box<dyn FnOnce() -> Compiled + Send>>;

/// Only Vulkan has one. The file begins with a checksum, since drivers trust what they are given.
struct Cache {
    cache: wgpu::PipelineCache,
    path: PathBuf,
    stored_bytes: usize,
}

impl Cache {
    fn open(device: &wgpu::Device) -> Option<Self> {
        let name = wgpu::util::pipeline_cache_key(&device.adapter_info())?;
        let path = dirs::cache_dir()?.join("tunica").join(name);
        let file = std::fs::read(&path).unwrap_or_default();
        let is_sound = |(sum, data): &(&[u8; 4], &[u8])| crc32fast::hash(data).to_le_bytes() == **sum;
        let data =
            file.split_first_chunk().filter(is_sound).map(|file| file.1).filter(|data| data.len() < LARGEST_CACHE);
        let descriptor = wgpu::PipelineCacheDescriptor { label: None, data, fallback: true };
        // SAFETY: the data are what `get_data` gave, by their checksum.
        let cache = unsafe { device.create_pipeline_cache(&descriptor) };
        Some(Self { cache, path, stored_bytes: data.map_or(0, <[u8]>::len) })
    }

    fn save(&self) -> std::io::Result<()> {
        let Some(data) = self.cache.get_data().filter(|data| data.len() != self.stored_bytes) else { return Ok(()) };
        let partial = self.path.with_extension(std::process::id().to_string());
        self.path.parent().map_or(Ok(()), std::fs::create_dir_all)?;
        std::fs::write(&partial, [&crc32fast::hash(&data).to_le_bytes(), &data[..]].concat())
            .and_then(|()| std::fs::rename(&partial, &self.path))
            .or_else(|_| std::fs::remove_file(&partial))
    }
}

pub struct Compiler {
    device: wgpu::Device,
    cache: Option<Cache>,
    jobs: Option<Sender<Weak<Compilation>>>,
    threads: Vec<JoinHandle<()>>,
}

fn compile(
    device: &wgpu::Device,
    cache: Option<&wgpu::PipelineCache>,
    recipe: &Recipe,
    layout: &wgpu::BindGroupLayout,
) -> wgpu::ComputePipeline {
    let (name, source) = (recipe.name(), recipe.source(device.features().contains(wgpu::Features::SUBGROUP)));
    let (label, immediate_size) = (Some(name.as_str()), 4 * recipe.words() as u32);
    let descriptor = wgpu::ShaderModuleDescriptor { label, source: wgpu::ShaderSource::Wgsl(source.into()) };
    // SAFETY: every loop in the shaders ends, and `Kernel::launch` checks the buffers against the indices.
    let module = unsafe { device.create_shader_module_trusted(descriptor, wgpu::ShaderRuntimeChecks::unchecked()) };
    let layouts = wgpu::PipelineLayoutDescriptor { label, bind_group_layouts: &[Some(layout)], immediate_size };
    device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label,
        layout: Some(&device.create_pipeline_layout(&layouts)),
        module: &module,
        entry_point: Some("main"),
        compilation_options: wgpu::PipelineCompilationOptions {
            zero_initialize_workgroup_memory: false,
            ..Default::default()
        },
        cache,
    })
}

impl Compiler {
    pub fn new(device: &wgpu::Device) -> Self {
        let (jobs, queue) = channel::<Weak<Compilation>>();
        let queue = Arc::new(Mutex::new(queue));
        let spawn = |_| {
            let queue = queue.clone();
            let next = move || queue.lock().ok()?.recv().ok();
            let work =
                || std::iter::from_fn(next).filter_map(|job| job.upgrade()).for_each(|job| _ = LazyLock::force(&job));
            std::thread::Builder::new().spawn(work).ok()
        };
        Self {
            device: device.clone(),
            cache: device.features().contains(wgpu::Features::PIPELINE_CACHE).then(|| Cache::open(device)).flatten(),
            jobs: Some(jobs),
            threads: (1..std::thread::available_parallelism().map_or(1, usize::from)).filter_map(spawn).collect(),
        }
    }

    /// It is given up if it is dropped before a thread comes to it.
    pub fn begin(&self, recipe: Recipe, layout: wgpu::BindGroupLayout) -> Arc<Compilation> {
        let (device, cache) = (self.device.clone(), self.cache.as_ref().map(|own| own.cache.clone()));
        let job = Arc::new(Compilation::new(Box::new(move || {
            guarded(|| compile(&device, cache.as_ref(), &recipe, &layout))
        })));
        self.jobs.iter().for_each(|jobs| _ = jobs.send(Arc::downgrade(&job)));
        job
    }
}

impl Drop for Compiler {
    fn drop(&mut self) {
        self.jobs = None;
        self.threads.drain(..).for_each(|thread| _ = thread.join());
        // Without the cache the next run only takes longer.
        self.cache.iter().for_each(|cache| _ = guarded(|| cache.save()));
    }
}
