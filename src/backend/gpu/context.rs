//! An open device: its buffers, the bus, and every way in which they fail.

use std::fmt::Display;
use std::sync::{Arc, OnceLock, mpsc};
use std::time::{Duration, Instant};

use wgpu::BufferUsages;

use super::{Counters, Options};
use crate::{Error, Result};

/// A device that stays busy for so long is taken to hang.
const PATIENCE: Duration = Duration::from_secs(1800);

pub struct Context {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pub counters: Counters,
    /// The first thing that went wrong. No result counts after it.
    failure: Arc<OnceLock<String>>,
    options: Options,
}

impl Context {
    pub fn open(adapter: &wgpu::Adapter, options: Options) -> Result<Self> {
        let request = adapter.request_device(&wgpu::DeviceDescriptor {
            required_features: adapter.features() & wgpu::Features::TIMESTAMP_QUERY,
            required_limits: wgpu::Limits {
                max_storage_buffer_binding_size: options.binding_bytes as u64,
                // A read-back may hold a vector of any size, and the stamp.
                max_buffer_size: adapter.limits().max_buffer_size,
                ..wgpu::Limits::default()
            },
            // Small blocks, so that little of the memory budget is taken and not used.
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        });
        let (device, queue) = pollster::block_on(request).map_err(|cause| {
            Error::Device(format!("cannot open the GPU \"{}\": {cause}", adapter.get_info().name))
        })?;
        let failure = Arc::new(OnceLock::new());
        let (lost, failed) = (failure.clone(), failure.clone());
        device.set_device_lost_callback(move |reason, message| {
            lost.get_or_init(|| format!("the GPU was lost ({reason:?}) {message}").trim().into());
        });
        device.on_uncaptured_error(Arc::new(move |error| {
            failed.get_or_init(|| match error {
                wgpu::Error::OutOfMemory { .. } => "the GPU is out of memory".into(),
                other => format!("the GPU failed: {other}"),
            });
        }));
        Ok(Self { device, queue, counters: Counters::default(), failure, options })
    }

    /// Notes a failure, and returns the first one.
    pub fn fail(&self, cause: impl Display) -> Error {
        Error::Device(self.failure.get_or_init(|| cause.to_string()).clone())
    }

    pub fn check(&self) -> Result<()> {
        self.failure.get().map_or(Ok(()), |cause| Err(Error::Device(cause.clone())))
    }

    pub fn buffer(&mut self, bytes: usize, usage: BufferUsages) -> wgpu::Buffer {
        self.counters.buffers += 1;
        self.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: bytes as u64,
            usage,
            mapped_at_creation: false,
        })
    }

    /// A buffer that the host can read.
    pub fn readback(&mut self, bytes: usize) -> wgpu::Buffer {
        self.buffer(bytes, BufferUsages::MAP_READ | BufferUsages::COPY_DST)
    }

    pub fn submit(&mut self, encoder: wgpu::CommandEncoder) {
        if is_due(&mut self.options.lose_after) {
            self.device.destroy();
        }
        self.counters.submissions += 1;
        let commands = (!is_due(&mut self.options.drop_after)).then(|| encoder.finish());
        let (start, worked) = (Instant::now(), thread_time());
        if self.queue.submit(commands).is_none() {
            self.lost();
        }
        // A software adapter starts at once, and may take this very core to do so.
        if let Some((before, after)) = worked.zip(thread_time()) {
            self.counters.blocked_seconds +=
                start.elapsed().saturating_sub(after - before).as_secs_f64();
        }
    }

    /// Waits for all that was submitted.
    pub fn wait(&mut self) -> Result<()> {
        let start = Instant::now();
        // `wgpu::Device::poll` panics when the driver reports a loss; the layer under it does not.
        let core = self.device.as_core().expect("native devices are wgpu-core's");
        let polled = core
            .poll(wgpu::wgt::PollType::Wait { submission_index: None, timeout: Some(PATIENCE) });
        self.counters.blocked_seconds += start.elapsed().as_secs_f64();
        polled.map_err(|cause| self.fail(format_args!("the GPU was lost: {cause}")))?;
        self.check()
    }

    /// Waits for all that was submitted, and maps the start of `readback`.
    pub fn map(&mut self, readback: &wgpu::Buffer, bytes: usize) -> Result<()> {
        self.check()?;
        let (sender, mapped) = mpsc::channel();
        let tell = move |result| drop(sender.send(result));
        readback.map_async(wgpu::MapMode::Read, ..bytes as u64, tell);
        self.wait()?;
        mapped.try_recv().ok().and_then(|result| result.ok()).ok_or_else(|| self.lost())
    }

    pub fn copy_mapped(
        &self,
        readback: &wgpu::Buffer,
        offset: usize,
        bytes: &mut [u8],
    ) -> Result<()> {
        let view = readback.get_mapped_range(offset as u64..(offset + bytes.len()) as u64);
        bytes.copy_from_slice(&view.map_err(|_| self.lost())?);
        self.check()
    }

    fn lost(&self) -> Error {
        self.fail("the GPU was lost")
    }
}

/// Counts down, and tells the one time that nothing is left.
fn is_due(left: &mut Option<u64>) -> bool {
    let was = *left;
    *left = was.and_then(|left| left.checked_sub(1));
    was == Some(0)
}

/// How long this thread has run, where the system tells.
fn thread_time() -> Option<Duration> {
    #[cfg(target_os = "linux")]
    return rustix::time::clock_gettime(rustix::time::ClockId::ThreadCPUTime).try_into().ok();
    #[cfg(not(target_os = "linux"))]
    None
}
