//! The GPU back end: WGSL kernels in f32. See `docs/gpu.md`.

pub mod adapter;
mod assembly;
mod context;
mod counters;
mod kernels;
mod layout;
mod matrix;
mod pipelines;
mod queue;
mod readback;
mod source;
mod stage;
mod sweep;
#[cfg(test)]
mod tests;
mod vector;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub use adapter::AdapterInfo;
use assembly::{Assembly, Rates};
pub use counters::{Counters, KernelTime, Pace};
use matrix::{Matrix, Staging};
use queue::Queue;
use sweep::{Scalars, Sweep, TABLE_BYTES};
use vector::{Vector, vector_bytes};

use super::{
    Backend, Block, Correction, Elements, Jacobi, LANES, Loaded, Onto, Pattern, Ratio, Readable,
    SLOTS, Width,
};
use crate::Result;
use crate::geometry::Vec3;

/// The environment variable that sets [`Options::lose_after`].
const LOSE_AFTER: &str = "SIGNORINI_LOSE_DEVICE_AFTER";

/// Shared, so that a cached bind group can tell when its buffer is gone.
type Buffer = Arc<wgpu::Buffer>;

/// Shaders count a buffer's bytes in 32 bits, and some drivers take those for signed.
const LARGEST_BINDING: u64 = (1 << 31) - 256;
/// The threads that keep a card busy: a hundred compute units, with two workgroups each.
const CARD_THREADS: usize = 200 * kernels::GROUP;

/// How a device is used. The default is what every adapter can do.
#[derive(Debug, Clone, Copy)]
pub struct Options {
    /// The size of a storage binding.
    pub binding_bytes: usize,
    /// A product is spread over so many threads, where its rows allow.
    pub threads: usize,
    /// Destroys the device after so many submissions.
    pub lose_after: Option<u64>,
    /// Leaves out the commands of the next submission after so many, and reports nothing.
    pub drop_after: Option<u64>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            binding_bytes: wgpu::Limits::defaults().max_storage_buffer_binding_size as usize,
            threads: 0,
            lose_after: std::env::var(LOSE_AFTER).ok().and_then(|count| count.parse().ok()),
            drop_after: None,
        }
    }
}

impl Options {
    /// All that `adapter` offers.
    fn of(adapter: &AdapterInfo) -> Self {
        let limits = adapter.limits;
        let binding = limits.binding_bytes.min(limits.buffer_bytes).min(LARGEST_BINDING);
        Self {
            binding_bytes: (binding / 16 * 16) as usize,
            threads: if adapter.software { 0 } else { CARD_THREADS },
            ..Self::default()
        }
    }
}

/// An open device. Clones share it.
#[derive(Clone)]
pub struct Gpu(Arc<Shared>);

struct Shared {
    adapter: AdapterInfo,
    options: Options,
    /// Where both are locked, this is first.
    sweep: Mutex<Sweep>,
    queue: Mutex<Queue>,
    staging: Staging,
}

pub struct Indices {
    list: Vec<u32>,
    buffer: Buffer,
}

impl Gpu {
    /// Opens the best adapter, or the best with `name` in its name.
    pub fn open(name: Option<&str>) -> Result<Self> {
        Self::open_on(&adapter::named(name)?)
    }

    pub(super) fn open_on(adapter: &wgpu::Adapter) -> Result<Self> {
        Self::open_with(adapter, Options::of(&AdapterInfo::of(adapter)))
    }

    pub fn open_with(adapter: &wgpu::Adapter, options: Options) -> Result<Self> {
        let mut queue = Queue::open(adapter, options)?;
        Ok(Self(Arc::new(Shared {
            adapter: AdapterInfo::of(adapter),
            options,
            staging: Staging::new(&mut queue, options.binding_bytes)?,
            sweep: Mutex::new(Sweep::new(&mut queue)?),
            queue: Mutex::new(queue),
        })))
    }

    pub fn adapter(&self) -> &AdapterInfo {
        &self.0.adapter
    }

    /// The counts since the last call.
    pub fn take_counters(&self) -> Counters {
        self.queue().take_counters()
    }

    pub fn set_pace(&self, pace: Pace) {
        self.queue().set_pace(pace);
    }

    /// The queue, with all that has been called so far.
    fn queue(&self) -> MutexGuard<'_, Queue> {
        let (mut sweep, mut queue) = (lock(&self.0.sweep), lock(&self.0.queue));
        sweep.flush(&mut queue);
        queue
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Backend for Gpu {
    type Matrix = Matrix;
    type Vector = Vector;
    type Indices = Indices;
    type Scalars = Scalars;
    type Assembly = Assembly;
    type Rates = Rates;

    const QUEUED: bool = true;

    fn widest(&self, nodes: usize) -> Width {
        let fits = vector_bytes(nodes, Width::Wide) <= self.0.options.binding_bytes;
        if fits { Width::Wide } else { Width::One }
    }

    fn matrix(&self, pattern: Arc<Pattern>) -> Result<Matrix> {
        Matrix::new(&mut self.queue(), pattern, &self.0.options)
    }

    fn vector(&self, nodes: usize, width: Width) -> Result<Vector> {
        Vector::new(&mut self.queue(), nodes, width)
    }

    fn indices(&self, list: &[u32]) -> Result<Indices> {
        Ok(Indices { list: list.to_vec(), buffer: self.queue().buffer_with(list)? })
    }

    fn scalars(&self) -> Result<Scalars> {
        Scalars::new(&mut self.queue())
    }

    fn assembly(
        &self,
        elements: &Arc<Elements>,
        dirichlet: &[u8],
        unit: f64,
        stiffness: &Matrix,
    ) -> Result<Assembly> {
        Assembly::new(
            &mut self.queue(),
            elements,
            dirichlet,
            unit,
            stiffness,
            self.0.options.binding_bytes,
        )
    }

    fn rates(&self, assembly: &Assembly, stiffness: &Matrix) -> Result<Rates> {
        assembly.new_rates(&mut self.queue(), stiffness)
    }

    fn pattern(matrix: &Matrix) -> &Arc<Pattern> {
        &matrix.pattern
    }

    fn write_matrix(&self, matrix: &mut Matrix, blocks: &[Block]) {
        matrix.write(&mut self.queue(), blocks);
    }

    fn patch_matrix(&self, matrix: &mut Matrix, places: &Indices, blocks: &[Block]) {
        matrix.patch(&mut self.queue(), &self.0.staging, &places.list, blocks);
    }

    fn read_matrix(&self, matrix: &Matrix) -> Result<Vec<Block>> {
        matrix.read(&mut self.queue())
    }

    fn write_vector(&self, vector: &mut Vector, values: &[f32]) {
        assert_eq!(size_of_val(values), vector.bytes());
        self.queue().write(&vector.buffer, values);
    }

    fn read_vector(&self, vector: &Vector, values: &mut [f32]) -> Result<()> {
        assert_eq!(size_of_val(values), vector.bytes());
        self.queue().read(&vector.buffer, values)
    }

    fn read_scalars(&self, scalars: &Scalars) -> Result<[[f32; LANES]; SLOTS]> {
        let (queue, mut table) = (&mut self.queue(), [[0.0; LANES]; SLOTS]);
        let buffer = scalars.table(queue);
        queue.read(buffer, &mut table).map(|()| table)
    }

    fn prefetch(&self, wanted: Readable<Self>) {
        let queue = &mut self.queue();
        match wanted {
            Readable::Matrix(matrix) => matrix.prefetch(queue),
            Readable::Vector(vector) => queue.prefetch(&vector.buffer, vector.bytes()),
            Readable::Scalars(scalars) => {
                let table = scalars.table(queue);
                queue.prefetch(table, TABLE_BYTES);
            }
        }
    }

    fn finish(&self) -> Result<()> {
        self.queue().finish()
    }

    fn assemble(&self, assembly: &mut Assembly, points: &[Vec3], stiffness: &mut Matrix) {
        assembly.stiffness(&mut self.queue(), points, stiffness);
    }

    fn assemble_pseudo_loads(
        &self,
        assembly: &mut Assembly,
        points: &[Vec3],
        loaded: &Loaded,
        _: &Matrix,
        rates: &mut Rates,
    ) {
        assembly.rates(&mut self.queue(), points, loaded, rates);
    }

    fn force_changes(
        &self,
        stiffness: &Matrix,
        rates: &mut Rates,
        motions: &[[f32; LANES]],
        y: &mut Vector,
    ) {
        let queue = &mut self.queue();
        queue.write(&rates.motions, motions);
        y.force_changes(queue, stiffness, rates);
    }

    fn multiply(
        &self,
        left: &Matrix,
        right: &Matrix,
        rows: Option<&Indices>,
        product: &mut Matrix,
    ) {
        product.multiply(&mut self.queue(), left, right, rows, false);
    }

    fn multiply_onto(
        &self,
        left: &Matrix,
        right: &Matrix,
        rows: Option<&Indices>,
        product: &mut Matrix,
    ) {
        product.multiply(&mut self.queue(), left, right, rows, true);
    }

    fn transpose(&self, matrix: &Matrix, rows: Option<&Indices>, transposed: &mut Matrix) {
        transposed.transpose(&mut self.queue(), matrix, rows);
    }

    fn invert_diagonal(&self, matrix: &Matrix, inverse: &mut Matrix) {
        matrix.invert_diagonal(&mut self.queue(), inverse);
    }

    fn product(&self, matrix: &Matrix, scale: f32, x: &Vector, onto: Onto<Vector>, y: &mut Vector) {
        let diagonal = matrix.as_diagonal().filter(|_| matches!(onto, Onto::Zero));
        if !diagonal.is_some_and(|blocks| lock(&self.0.sweep).map(blocks, scale, x, y)) {
            y.product(&mut self.queue(), matrix, scale, x, &onto);
        }
    }

    fn smooth(&self, matrix: &Matrix, x: &Vector, step: Jacobi<Self>, next: &mut Vector) {
        next.smooth(&mut self.queue(), matrix, x, step);
    }

    fn correct(&self, correction: Correction<Self>, step: Jacobi<Self>, next: &mut Vector) {
        next.correct(&mut self.queue(), correction, step);
    }

    fn transform(&self, nodes: &Indices, maps: &Matrix, x: &mut Vector) {
        x.transform(&mut self.queue(), nodes, maps);
    }

    fn gather(&self, nodes: &Indices, x: &Vector, y: &mut Vector) {
        y.pick(&mut self.queue(), nodes, x, false);
    }

    fn scatter(&self, nodes: &Indices, x: &Vector, y: &mut Vector) {
        y.pick(&mut self.queue(), nodes, x, true);
    }

    fn mix(&self, x: &Vector, negated: u16, y: &mut Vector) {
        y.mix(&mut self.queue(), x, negated);
    }

    fn clear(&self, x: &mut Vector) {
        self.queue().clear(&x.buffer);
    }

    fn copy(&self, x: &Vector, y: &mut Vector) {
        self.queue().copy(&x.buffer, &y.buffer, x.bytes());
    }

    fn dot(&self, x: &Vector, y: &Vector, scalars: &mut Scalars, slot: usize) {
        lock(&self.0.sweep).dot(&mut lock(&self.0.queue), scalars, x, y, slot);
    }

    fn add(&self, scalars: &Scalars, ratio: Ratio, x: &Vector, y: &mut Vector) {
        lock(&self.0.sweep).add(&mut lock(&self.0.queue), scalars, ratio, x, y);
    }
}
