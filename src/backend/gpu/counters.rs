//! What the back end asks of a device, counted, and how long kernels take there.

use serde::Serialize;

use super::context::Context;
use super::pipelines::RING;
use crate::Result;

/// Totals since the device was opened or last asked.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Counters {
    pub dispatches: u64,
    pub submissions: u64,
    pub read_backs: u64,
    /// Data sent to the device, without the parameters of dispatches.
    pub bytes_up: u64,
    pub parameter_bytes: u64,
    pub bytes_down: u64,
    pub buffers: u64,
    pub bind_groups: u64,
    pub pipelines: u64,
    /// The time that the host spent waiting for the device.
    pub blocked_seconds: f64,
    /// Filled under [`Pace::Timed`].
    #[serde(skip)]
    pub kernels: Vec<KernelTime>,
}

/// How the host and the device share their time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Pace {
    /// The host waits only for results.
    Overlapped,
    /// The host waits for each submission, so that what is not `blocked_seconds` is its own work.
    InTurn,
    /// In turn, and with timestamps around each dispatch where the adapter has them.
    Timed,
}

/// The dispatches of one kernel at one width.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct KernelTime {
    pub name: &'static str,
    pub lanes: usize,
    pub dispatches: u64,
    pub seconds: f64,
    /// The least memory traffic that the work needs: each operand once.
    pub bytes: u64,
}

impl KernelTime {
    /// Bytes a second; none where the time is below the clock's resolution.
    pub fn bandwidth(&self) -> Option<f64> {
        (self.seconds > 0.0).then(|| self.bytes as f64 / self.seconds)
    }
}

impl Counters {
    fn add_time(&mut self, time: KernelTime) {
        let same = |sum: &&mut KernelTime| (sum.name, sum.lanes) == (time.name, time.lanes);
        match self.kernels.iter_mut().find(same) {
            Some(sum) => {
                sum.dispatches += time.dispatches;
                sum.seconds += time.seconds;
                sum.bytes += time.bytes;
            }
            None => self.kernels.push(time),
        }
    }
}

/// Timestamps around the dispatches of one submission.
pub struct Timestamps {
    queries: wgpu::QuerySet,
    resolved: wgpu::Buffer,
    readback: wgpu::Buffer,
    running: Vec<KernelTime>,
}

impl Timestamps {
    /// None where the device has no timestamps.
    pub fn new(context: &mut Context) -> Option<Self> {
        context.device.features().contains(wgpu::Features::TIMESTAMP_QUERY).then(|| {
            let bytes = RING * size_of::<[u64; 2]>();
            let usage = wgpu::BufferUsages::QUERY_RESOLVE | wgpu::BufferUsages::COPY_SRC;
            let queries = context.device.create_query_set(&wgpu::QuerySetDescriptor {
                label: None,
                ty: wgpu::QueryType::Timestamp,
                count: 2 * RING as u32,
            });
            let (resolved, readback) = (context.buffer(bytes, usage), context.readback(bytes));
            Self { queries, resolved, readback, running: Vec::new() }
        })
    }

    /// The timestamps for a pass that holds one dispatch.
    pub fn start(&mut self, kernel: KernelTime) -> wgpu::ComputePassTimestampWrites<'_> {
        let first = 2 * self.running.len() as u32;
        self.running.push(kernel);
        wgpu::ComputePassTimestampWrites {
            query_set: &self.queries,
            beginning_of_pass_write_index: Some(first),
            end_of_pass_write_index: Some(first + 1),
        }
    }

    /// Adds the submitted dispatches to the counters.
    pub fn collect(&mut self, context: &mut Context) -> Result<()> {
        if self.running.is_empty() {
            return Ok(());
        }
        let mut encoder = context.device.create_command_encoder(&Default::default());
        let mut stamps = vec![[0u64; 2]; self.running.len()];
        encoder.resolve_query_set(&self.queries, 0..2 * stamps.len() as u32, &self.resolved, 0);
        encoder.copy_buffer_to_buffer(&self.resolved, 0, &self.readback, 0, self.resolved.size());
        context.submit(encoder);
        context.map(&self.readback, size_of_val(&stamps[..]))?;
        context.copy_mapped(&self.readback, 0, bytemuck::cast_slice_mut(&mut stamps))?;
        self.readback.unmap();
        let tick = 1e-9 * f64::from(context.queue.get_timestamp_period());
        for (kernel, [start, end]) in self.running.drain(..).zip(stamps) {
            let seconds = tick * end.saturating_sub(start) as f64;
            context.counters.add_time(KernelTime { seconds, ..kernel });
        }
        Ok(())
    }
}
