//! Commands in the order they were called, sent to the device in submissions of bounded work.

use std::collections::HashMap;
use std::sync::Arc;

use bytemuck::Pod;
use wgpu::BufferUsages;

use super::context::Context;
use super::counters::{KernelTime, Pace, Timestamps};
use super::kernels::{GROUP, Kernel, Stamp};
use super::pipelines::{Bound, PARAMS_BYTES, Pipelines, RING};
use super::readback::{Readback, STAMP_BYTES};
use super::{Buffer, Counters, Options};
use crate::backend::Width;
use crate::{Error, Result};

/// The steps of one submission. A step reads about one block, so these are some 1.3 GB: a tenth of
/// a second on a weak GPU, where a desktop's watchdog allows two seconds.
const SUBMISSION_STEPS: usize = 1 << 25;

const STORAGE: BufferUsages =
    BufferUsages::STORAGE.union(BufferUsages::COPY_SRC).union(BufferUsages::COPY_DST);

/// The dispatches of the first submission after a wait, which finds the device idle.
const EARLY: usize = 32;
/// The most bytes on their way up. They may count against a window of 256 MB into the device's
/// memory, and the memory budget would refuse more than that holds.
const UPLOAD_BYTES: usize = 64 << 20;

/// The size of a kernel's call.
#[derive(Debug, Clone, Copy)]
pub struct Work {
    pub width: Width,
    pub threads: usize,
    /// An estimate of a thread's loop iterations.
    pub steps: usize,
    /// The least memory traffic, for the bandwidth that is reported.
    pub bytes: usize,
}

struct Dispatch {
    kernel: Bound,
    groups: u32,
    /// Where its parameters are in the ring.
    offset: u32,
    time: KernelTime,
}

enum Command {
    Pass(Vec<Dispatch>),
    Clear(Buffer),
    Copy { from: Buffer, to: Buffer, bytes: usize },
}

pub struct Queue {
    context: Context,
    pipelines: Pipelines,
    binding_bytes: usize,
    /// What is called and not yet submitted, with its parameters, its steps, and its buffers
    /// by their addresses.
    commands: Vec<Command>,
    params: Vec<u8>,
    steps: usize,
    in_use: HashMap<usize, Buffer>,
    /// The dispatches at which the next submission leaves.
    most_dispatches: usize,
    /// The bytes written since the last wait.
    uploading: usize,
    readback: Readback,
    /// The device's count of compute passes, and the host's.
    stamp: Buffer,
    passes: u32,
    pace: Pace,
    timestamps: Option<Timestamps>,
}

impl Queue {
    pub fn open(adapter: &wgpu::Adapter, options: Options) -> Result<Self> {
        let mut context = Context::open(adapter, options)?;
        let pipelines = Pipelines::new(&context.device);
        context.counters.pipelines += pipelines.len() as u64;
        let stamp = Arc::new(context.buffer(STAMP_BYTES, STORAGE));
        context.check()?;
        Ok(Self {
            context,
            pipelines,
            binding_bytes: options.binding_bytes,
            commands: Vec::new(),
            params: Vec::new(),
            steps: 0,
            in_use: HashMap::new(),
            most_dispatches: EARLY,
            uploading: 0,
            readback: Readback::default(),
            stamp,
            passes: 0,
            pace: Pace::Overlapped,
            timestamps: None,
        })
    }

    pub fn take_counters(&mut self) -> Counters {
        std::mem::take(&mut self.context.counters)
    }

    pub fn set_pace(&mut self, pace: Pace) {
        self.submit();
        self.pace = pace;
        self.timestamps =
            if pace == Pace::Timed { Timestamps::new(&mut self.context) } else { None };
    }

    /// A storage buffer of zeros.
    pub fn buffer(&mut self, bytes: usize) -> Result<Buffer> {
        // No binding may be empty.
        let bytes = bytes.max(1).next_multiple_of(16);
        if bytes > self.binding_bytes {
            let limit = self.binding_bytes;
            return Err(Error::Device(format!(
                "the case is too large for the GPU: it needs {bytes} bytes in one binding, and \
                 the limit is {limit}"
            )));
        }
        self.pipelines.sweep();
        let buffer = self.context.buffer(bytes, STORAGE);
        self.context.check().map(|()| Arc::new(buffer))
    }

    pub fn buffer_with<T: Pod>(&mut self, values: &[T]) -> Result<Buffer> {
        let buffer = self.buffer(size_of_val(values))?;
        self.write(&buffer, values);
        self.context.check().map(|()| buffer)
    }

    pub fn write<T: Pod>(&mut self, buffer: &Buffer, values: &[T]) {
        // A write takes effect ahead of the next submission, so commands that use the buffer leave first.
        if self.in_use.contains_key(&Arc::as_ptr(buffer).addr()) {
            self.submit();
        }
        self.write_unused(buffer, 0, values);
    }

    /// Writes from the value at `index` on, where no command since the last submission looks.
    pub fn write_unused<T: Pod>(&mut self, buffer: &Buffer, index: usize, values: &[T]) {
        self.readback.outdate();
        let offsets = (index * size_of::<T>()..).step_by(UPLOAD_BYTES);
        for (bytes, offset) in bytemuck::cast_slice(values).chunks(UPLOAD_BYTES).zip(offsets) {
            if self.uploading + bytes.len() > UPLOAD_BYTES {
                // The context keeps a failure for the next call that can report it.
                let _ = self.finish();
            }
            if self.context.check().is_ok() {
                self.uploading += bytes.len();
                self.context.counters.bytes_up += bytes.len() as u64;
                self.context.queue.write_buffer(buffer, offset as u64, bytes);
            }
        }
    }

    /// Has the next read-back bring the start of `buffer` too, as it is by then.
    pub fn prefetch(&mut self, buffer: &Buffer, bytes: usize) {
        self.readback.want(buffer, bytes);
    }

    pub fn read<T: Pod>(&mut self, buffer: &Buffer, values: &mut [T]) -> Result<()> {
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(values);
        if bytes.is_empty() {
            return self.context.check();
        }
        if let Some(result) = self.readback.get(&self.context, buffer, bytes) {
            return result;
        }
        self.readback.want(buffer, bytes.len());
        self.send(true);
        (self.most_dispatches, self.uploading) = (EARLY, 0);
        self.readback.fetch(&mut self.context, self.passes)?;
        self.readback.get(&self.context, buffer, bytes).expect("it has just been fetched")
    }

    pub fn finish(&mut self) -> Result<()> {
        if self.uploading > 0 || !self.commands.is_empty() {
            self.send(false);
        }
        (self.most_dispatches, self.uploading) = (EARLY, 0);
        self.context.check()?;
        self.context.wait()
    }

    pub fn clear(&mut self, buffer: &Buffer) {
        self.note_use(&[buffer]);
        self.commands.push(Command::Clear(buffer.clone()));
    }

    pub fn copy(&mut self, from: &Buffer, to: &Buffer, bytes: usize) {
        self.note_use(&[from, to]);
        self.commands.push(Command::Copy { from: from.clone(), to: to.clone(), bytes });
    }

    fn note_use(&mut self, buffers: &[&Buffer]) {
        self.readback.outdate();
        for &buffer in buffers {
            self.in_use.entry(Arc::as_ptr(buffer).addr()).or_insert_with(|| buffer.clone());
        }
    }

    /// Queues a kernel, as several dispatches if it has too many threads or steps for one.
    pub fn run<K: Kernel>(&mut self, params: K, buffers: &[&Buffer], work: Work) {
        let Work { width, threads, steps, bytes } = work;
        if threads > u32::MAX as usize - GROUP {
            self.context.fail(format_args!("the case is too large for the GPU's {}", K::NAME));
        }
        if self.context.check().is_err() {
            return;
        }
        let made = &mut self.context.counters.bind_groups;
        let kernel = self.pipelines.bind((K::NAME, width), buffers, made);
        let group_steps = GROUP * (steps + 1);
        let most_groups = wgpu::Limits::defaults().max_compute_workgroups_per_dimension as usize;
        let share = GROUP * (SUBMISSION_STEPS / group_steps).clamp(1, most_groups);
        for first in (0..threads).step_by(share) {
            let groups = share.min(threads - first).div_ceil(GROUP);
            let full = self.params.len() >= self.most_dispatches * PARAMS_BYTES;
            if full || self.steps + groups * group_steps > SUBMISSION_STEPS {
                self.submit();
            }
            self.note_use(buffers);
            self.steps += groups * group_steps;
            let offset = self.params.len();
            self.params.extend(bytemuck::bytes_of(&params));
            self.params.extend(bytemuck::bytes_of(&[first as u32, threads as u32]));
            self.params.resize(offset + PARAMS_BYTES, 0);
            let bytes = if first == 0 { bytes as u64 } else { 0 };
            let lanes = width.lanes();
            self.push(Dispatch {
                kernel: kernel.clone(),
                groups: groups as u32,
                offset: offset as u32,
                time: KernelTime { name: K::NAME, lanes, dispatches: 1, seconds: 0.0, bytes },
            });
        }
    }

    fn push(&mut self, dispatch: Dispatch) {
        self.context.counters.dispatches += 1;
        match self.commands.last_mut() {
            // Timestamps are taken at the ends of a pass only.
            Some(Command::Pass(pass)) if self.timestamps.is_none() => pass.push(dispatch),
            _ => self.commands.push(Command::Pass(vec![dispatch])),
        }
    }

    pub fn submit(&mut self) {
        if !self.commands.is_empty() {
            self.send(false);
        }
    }

    /// Submits the commands, and if it `reads`, the copies of a read-back after them.
    fn send(&mut self, reads: bool) {
        let (commands, params) =
            (std::mem::take(&mut self.commands), std::mem::take(&mut self.params));
        (self.steps, self.most_dispatches) = (0, RING);
        self.in_use.clear();
        if self.context.check().is_err() {
            return;
        }
        self.context.counters.parameter_bytes += params.len() as u64;
        self.context.queue.write_buffer(&self.pipelines.ring, 0, &params);
        let mut encoder = self.context.device.create_command_encoder(&Default::default());
        let mut is_stamped = false;
        for command in commands {
            match command {
                Command::Pass(dispatches) => {
                    is_stamped = self.encode_pass(&mut encoder, &dispatches);
                }
                Command::Clear(buffer) => encoder.clear_buffer(&buffer, 0, None),
                Command::Copy { from, to, bytes } => {
                    encoder.copy_buffer_to_buffer(&from, 0, &to, 0, bytes as u64);
                }
            }
        }
        if !is_stamped {
            self.encode_pass(&mut encoder, &[]);
        }
        if reads {
            self.readback.encode(&mut self.context, &mut encoder, &self.stamp);
        }
        self.context.submit(encoder);
        // The context keeps a failure for the next call that can report it.
        if self.pace != Pace::Overlapped && self.context.wait().is_ok() {
            let _ =
                self.timestamps.as_mut().map(|timestamps| timestamps.collect(&mut self.context));
        }
    }

    /// Returns whether the pass ends with the stamp, as each does that is not timed.
    fn encode_pass(&mut self, encoder: &mut wgpu::CommandEncoder, dispatches: &[Dispatch]) -> bool {
        let timed = self.timestamps.as_mut().zip(dispatches.first());
        let timestamp_writes = timed.map(|(timestamps, own)| timestamps.start(own.time.clone()));
        let is_stamped = timestamp_writes.is_none();
        let mut pass = encoder
            .begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes });
        let counters = &mut self.context.counters;
        let stamp = is_stamped.then(|| {
            self.passes = self.passes.wrapping_add(1);
            counters.dispatches += 1;
            let kernel = (Stamp::NAME, Width::One);
            self.pipelines.bind(kernel, &[&self.stamp], &mut counters.bind_groups)
        });
        let calls = dispatches.iter().map(|own| (&own.kernel, own.groups, own.offset));
        for (kernel, groups, offset) in calls.chain(stamp.iter().map(|stamp| (stamp, 1, 0))) {
            pass.set_pipeline(&kernel.pipeline);
            pass.set_bind_group(0, &self.pipelines.ring_group, &[offset]);
            pass.set_bind_group(1, &kernel.group, &[]);
            pass.dispatch_workgroups(groups, 1, 1);
        }
        is_stamped
    }
}
