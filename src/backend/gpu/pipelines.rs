//! The compiled kernels, and the bind groups that tie them to buffers.

use std::collections::HashMap;
use std::num::NonZero;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock, Weak};
use std::thread::JoinHandle;

use wgpu::{BindGroup, BindGroupLayout, BufferBindingType, BufferUsages, Device};

use super::Buffer;
use super::kernels::{SHADERS, Shader};
use super::source::Source;
use crate::backend::Width;

/// The bytes from one dispatch's parameters to the next: wgpu's alignment of dynamic offsets.
pub const PARAMS_BYTES: usize = 256;
/// The dispatches whose parameters the ring holds, and so the most in one submission.
pub const RING: usize = 128;

struct Pipeline {
    compiled: wgpu::ComputePipeline,
    layout: BindGroupLayout,
}

/// Each kernel at each width, compiled by the first thread that comes to it.
struct Library {
    device: Device,
    params: BindGroupLayout,
    kernels: Vec<(&'static Shader, Width, OnceLock<Pipeline>)>,
    is_closing: AtomicBool,
}

/// By the addresses of the buffers, which the weak pointers keep from being used again.
type Groups = HashMap<Vec<usize>, (BindGroup, Vec<Weak<wgpu::Buffer>>)>;

pub struct Pipelines {
    library: Arc<Library>,
    /// Compiles ahead, while the host sets the solver up.
    compiler: Option<JoinHandle<()>>,
    /// For each kernel of the library.
    groups: Vec<Groups>,
    /// The parameters of every dispatch of a submission.
    pub ring: wgpu::Buffer,
    pub ring_group: BindGroup,
}

/// A kernel with its buffers.
#[derive(Clone)]
pub struct Bound {
    pub pipeline: wgpu::ComputePipeline,
    pub group: BindGroup,
}

impl Pipelines {
    pub fn new(device: &Device) -> Self {
        let ring = device.create_buffer(&wgpu::BufferDescriptor {
            label: Some("parameters"),
            size: (RING * PARAMS_BYTES) as u64,
            usage: BufferUsages::UNIFORM | BufferUsages::COPY_DST,
            mapped_at_creation: false,
        });
        let params = layout(device, [BufferBindingType::Uniform]);
        let size = NonZero::new(PARAMS_BYTES as u64);
        let ring_group =
            group(device, &params, [wgpu::BufferBinding { buffer: &ring, offset: 0, size }]);
        let kernels = Vec::from_iter(SHADERS.iter().flat_map(|shader| {
            shader.widths.iter().map(move |&width| (shader, width, OnceLock::new()))
        }));
        let (groups, device) = (vec![Groups::new(); kernels.len()], device.clone());
        let library = Arc::new(Library { device, params, kernels, is_closing: false.into() });
        let ahead = library.clone();
        let compiler = std::thread::Builder::new().name("pipelines".into());
        // Without the thread, each kernel is compiled when it is first run.
        let compiler = compiler.spawn(move || ahead.compile_all()).ok();
        Self { library, compiler, groups, ring, ring_group }
    }

    pub fn len(&self) -> usize {
        self.groups.len()
    }

    /// Binds a kernel to `buffers`, and counts in `made` a bind group that was not at hand.
    pub fn bind(
        &mut self,
        (name, width): (&str, Width),
        buffers: &[&Buffer],
        made: &mut u64,
    ) -> Bound {
        let Library { device, kernels, .. } = &*self.library;
        let index = (kernels.iter().position(|own| own.0.name == name && own.1 == width))
            .expect("a kernel is compiled for each width that it takes");
        let Pipeline { compiled, layout } = self.library.pipeline(index);
        let addresses = buffers.iter().map(|buffer| Arc::as_ptr(buffer).addr()).collect();
        let (group, _) = self.groups[index].entry(addresses).or_insert_with(|| {
            *made += 1;
            let bindings = buffers.iter().map(|buffer| buffer.as_entire_buffer_binding());
            (group(device, layout, bindings), buffers.iter().copied().map(Arc::downgrade).collect())
        });
        Bound { pipeline: compiled.clone(), group: group.clone() }
    }

    /// Drops the bind groups of dropped buffers, whose memory they would keep.
    pub fn sweep(&mut self) {
        for groups in &mut self.groups {
            groups.retain(|_, (_, buffers)| buffers.iter().all(|b| b.strong_count() > 0));
        }
    }
}

impl Drop for Pipelines {
    fn drop(&mut self) {
        // A process must not end while a thread is inside the driver.
        self.library.is_closing.store(true, Ordering::Relaxed);
        self.compiler.take().map(JoinHandle::join);
    }
}

impl Library {
    fn pipeline(&self, index: usize) -> &Pipeline {
        let (shader, width, pipeline) = &self.kernels[index];
        pipeline.get_or_init(|| Pipeline::new(&self.device, &self.params, shader, *width))
    }

    /// The wide kernels come last, since most of them only serve an optimization.
    fn compile_all(&self) {
        for width in [Width::One, Width::Wide] {
            for index in (0..self.kernels.len()).filter(|&index| self.kernels[index].1 == width) {
                if !self.is_closing.load(Ordering::Relaxed) {
                    self.pipeline(index);
                }
            }
        }
    }
}

impl Pipeline {
    fn new(device: &Device, params: &BindGroupLayout, shader: &Shader, width: Width) -> Self {
        let (label, Source { text, writes }) = (Some(shader.name), Source::new(shader, width));
        let storage = |&writes: &bool| BufferBindingType::Storage { read_only: !writes };
        let layout = layout(device, writes.iter().map(storage));
        let source = wgpu::ShaderSource::Wgsl(text.into());
        let compiled = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label,
            layout: Some(&device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
                label,
                bind_group_layouts: &[Some(params), Some(&layout)],
                immediate_size: 0,
            })),
            module: &device.create_shader_module(wgpu::ShaderModuleDescriptor { label, source }),
            entry_point: Some("main"),
            // Kernels write their shared memory before they read it.
            compilation_options: wgpu::PipelineCompilationOptions {
                constants: &[],
                zero_initialize_workgroup_memory: false,
            },
            cache: None,
        });
        Self { compiled, layout }
    }
}

fn layout(device: &Device, kinds: impl IntoIterator<Item = BufferBindingType>) -> BindGroupLayout {
    let entry = |(binding, ty)| wgpu::BindGroupLayoutEntry {
        binding,
        visibility: wgpu::ShaderStages::COMPUTE,
        ty: wgpu::BindingType::Buffer {
            ty,
            has_dynamic_offset: ty == BufferBindingType::Uniform,
            min_binding_size: None,
        },
        count: None,
    };
    let entries: &Vec<_> = &(0..).zip(kinds).map(entry).collect();
    device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries })
}

fn group<'a>(
    device: &Device,
    layout: &BindGroupLayout,
    buffers: impl IntoIterator<Item = wgpu::BufferBinding<'a>>,
) -> BindGroup {
    let entry = |(binding, buffer)| wgpu::BindGroupEntry {
        binding,
        resource: wgpu::BindingResource::Buffer(buffer),
    };
    let entries: &Vec<_> = &(0..).zip(buffers).map(entry).collect();
    device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries })
}
