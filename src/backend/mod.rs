//! The kernels that every solver is written over, on the CPU and on the GPU.
//!
//! A [`Backend`] works in f32 on memory of its own. What must be exact is done in f64 by [`host`].

mod auto;
mod cpu;
mod device;
mod elements;
mod gpu;
pub mod host;
mod pattern;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use auto::{Auto, pays_from};
pub use cpu::Cpu;
pub use device::{Choice, Device, adapters, installed_memory, quiet_drivers};
pub use elements::{Batch, Elements, Rule, Slab};
pub use gpu::{AdapterInfo, Counters, Gpu, KernelTime, Pace};
pub use pattern::Pattern;

use crate::Result;
use crate::geometry::{Mat3, Vec3};

/// A 3×3 block, column by column.
pub type Block = [f32; 9];

pub fn block(matrix: &Mat3) -> Block {
    std::array::from_fn(|k| matrix[k] as f32)
}

/// The number of right-hand sides in a wide vector.
pub const LANES: usize = 16;

/// The number of rows in a table of scalars; each row has [`LANES`] entries.
pub const SLOTS: usize = 32;

/// How many right-hand sides a vector holds. Its entries lie as `[node][axis][lane]`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Width {
    One,
    Wide,
}

impl Width {
    pub fn lanes(self) -> usize {
        match self {
            Self::One => 1,
            Self::Wide => LANES,
        }
    }
}

/// One node's entries of a wide vector.
pub type WideNode = [[f32; LANES]; 3];

/// The way that each node moves when the shape changes.
#[derive(Debug, Clone)]
pub enum Directions {
    Uniform(Vec3),
    Nodal(Vec<Vec3>),
}

impl Directions {
    #[inline(always)]
    pub fn at(&self, node: u32) -> Vec3 {
        match self {
            Self::Uniform(direction) => *direction,
            Self::Nodal(directions) => directions[node as usize],
        }
    }
}

/// A body under load, whose nodes are about to move.
#[derive(Clone, Copy)]
pub struct Loaded<'a> {
    pub displacement: &'a [[f64; 3]],
    pub gravity: Vec3,
    pub directions: &'a Directions,
}

/// What a product is added to.
pub enum Onto<'a, V> {
    Zero,
    /// The vector that takes the result.
    Itself,
    Vector(&'a V),
}

/// What the host can read.
pub enum Readable<'a, B: Backend> {
    Matrix(&'a B::Matrix),
    Vector(&'a B::Vector),
    Scalars(&'a B::Scalars),
}

/// A step of Jacobi's method: `x + weight · D⁻¹ (rhs − A x)`.
pub struct Jacobi<'a, B: Backend> {
    pub inverse_diagonal: &'a B::Matrix,
    pub weight: f32,
    pub rhs: &'a B::Vector,
}

/// The vector x = P `values`, from a coarser level. Its A x is `ap · values`, which takes fewer blocks.
pub struct Correction<'a, B: Backend> {
    pub prolongation: &'a B::Matrix,
    pub ap: &'a B::Matrix,
    pub values: &'a B::Vector,
}

/// `sign · scalars[over] / scalars[under]`, lane by lane, and zero where the divisor is zero.
#[derive(Debug, Clone, Copy)]
pub struct Ratio {
    pub sign: f32,
    pub over: usize,
    pub under: usize,
}

/// A pivot below this share of its diagonal entry is rounding noise.
pub const SMALLEST_PIVOT: f32 = 1e-5;
/// A diagonal entry below this share of its block's trace belongs to a held direction.
pub const SMALLEST_DIAGONAL: f32 = 1e-9;

/// Block-sparse linear algebra in f32. Results repeat bit for bit.
///
/// Kernels may run later than they are called, and report nothing: a failure comes out of the next
/// call that returns a `Result`. New matrices and vectors are zero.
pub trait Backend: Clone + Send + Sync + 'static {
    type Matrix: Send + Sync;
    type Vector: Send + Sync;
    /// A rising list of rows, or of places among a matrix's blocks.
    type Indices: Send + Sync;
    /// [`SLOTS`] rows of scalars, for dot products to stay where they are used.
    type Scalars: Send + Sync;
    /// What assembly keeps from one shape to the next.
    type Assembly: Send + Sync;
    /// The cells' part of the shape derivative: see [`host::pseudo_loads`].
    type Rates: Send + Sync;

    /// Whether its assembly takes in incompatible modes.
    const CONDENSES: bool = false;

    /// Whether reading a result stalls a queue, so that iterations should run in batches.
    const QUEUED: bool;

    /// The widest vector of so many nodes that the device takes.
    fn widest(&self, nodes: usize) -> Width;

    fn matrix(&self, pattern: Arc<Pattern>) -> Result<Self::Matrix>;
    fn vector(&self, nodes: usize, width: Width) -> Result<Self::Vector>;
    fn indices(&self, list: &[u32]) -> Result<Self::Indices>;
    fn scalars(&self) -> Result<Self::Scalars>;
    /// Prepares the assembly of `stiffness`, whose pattern joins the nodes of each cell. The bits
    /// of `dirichlet` mark each node's supported axes; every modulus is divided by `unit`.
    fn assembly(
        &self,
        elements: &Arc<Elements>,
        dirichlet: &[u8],
        unit: f64,
        stiffness: &Self::Matrix,
    ) -> Result<Self::Assembly>;
    fn rates(&self, assembly: &Self::Assembly, stiffness: &Self::Matrix) -> Result<Self::Rates>;

    fn pattern(matrix: &Self::Matrix) -> &Arc<Pattern>;
    fn write_matrix(&self, matrix: &mut Self::Matrix, blocks: &[Block]);
    /// Overwrites the blocks at `places` only.
    fn patch_matrix(&self, matrix: &mut Self::Matrix, places: &Self::Indices, blocks: &[Block]);
    fn read_matrix(&self, matrix: &Self::Matrix) -> Result<Vec<Block>>;
    fn write_vector(&self, vector: &mut Self::Vector, values: &[f32]);
    fn read_vector(&self, vector: &Self::Vector, values: &mut [f32]) -> Result<()>;
    fn read_scalars(&self, scalars: &Self::Scalars) -> Result<[[f32; LANES]; SLOTS]>;
    /// A hint that this will be read straight after the next read, which can then wait for both.
    fn prefetch(&self, _: Readable<Self>) {}
    /// Waits for every kernel called so far.
    fn finish(&self) -> Result<()>;

    /// The stiffness with the nodes at `points`, zero in the rows and columns of held axes.
    fn assemble(
        &self,
        assembly: &mut Self::Assembly,
        points: &[Vec3],
        stiffness: &mut Self::Matrix,
    );
    /// The rates of a `loaded` body, over the unit of its `stiffness` and zero in held axes.
    fn assemble_pseudo_loads(
        &self,
        assembly: &mut Self::Assembly,
        points: &[Vec3],
        loaded: &Loaded,
        stiffness: &Self::Matrix,
        rates: &mut Self::Rates,
    );
    /// Sets the wide `y` to the changes of force that each lane of `motions` brings.
    fn force_changes(
        &self,
        stiffness: &Self::Matrix,
        rates: &mut Self::Rates,
        motions: &[[f32; LANES]],
        y: &mut Self::Vector,
    );
    /// `product = left · right` in the given rows, or in all. Its pattern holds every term.
    fn multiply(
        &self,
        left: &Self::Matrix,
        right: &Self::Matrix,
        rows: Option<&Self::Indices>,
        product: &mut Self::Matrix,
    );
    /// The same, but added to `product`.
    fn multiply_onto(
        &self,
        left: &Self::Matrix,
        right: &Self::Matrix,
        rows: Option<&Self::Indices>,
        product: &mut Self::Matrix,
    );
    /// `transposed = matrixᵀ` in the given rows, or in all. Its pattern is the transpose's.
    fn transpose(
        &self,
        matrix: &Self::Matrix,
        rows: Option<&Self::Indices>,
        transposed: &mut Self::Matrix,
    );
    /// Inverts each diagonal block by L D Lᵀ into the diagonal matrix `inverse`, leaving out the
    /// directions that fail [`SMALLEST_DIAGONAL`] or [`SMALLEST_PIVOT`].
    fn invert_diagonal(&self, matrix: &Self::Matrix, inverse: &mut Self::Matrix);

    /// `y = onto + scale · matrix · x`.
    fn product(
        &self,
        matrix: &Self::Matrix,
        scale: f32,
        x: &Self::Vector,
        onto: Onto<Self::Vector>,
        y: &mut Self::Vector,
    );
    /// Sets `next` to the end of a `step` from `x`.
    fn smooth(
        &self,
        matrix: &Self::Matrix,
        x: &Self::Vector,
        step: Jacobi<Self>,
        next: &mut Self::Vector,
    );
    /// The same from a `correction`.
    fn correct(&self, correction: Correction<Self>, step: Jacobi<Self>, next: &mut Self::Vector);
    /// Multiplies the entries of the k-th of `nodes` by the k-th block of the diagonal `maps`.
    fn transform(&self, nodes: &Self::Indices, maps: &Self::Matrix, x: &mut Self::Vector);
    /// Copies the `nodes` of `x` to the start of `y`. Both are wide.
    fn gather(&self, nodes: &Self::Indices, x: &Self::Vector, y: &mut Self::Vector);
    /// Copies the start of `x` to the `nodes` of `y`. Both are wide.
    fn scatter(&self, nodes: &Self::Indices, x: &Self::Vector, y: &mut Self::Vector);
    /// Sums the lanes of `x` into the one of `y`. Those with a bit in `negated` count negative.
    fn mix(&self, x: &Self::Vector, negated: u16, y: &mut Self::Vector);
    fn clear(&self, x: &mut Self::Vector);
    fn copy(&self, x: &Self::Vector, y: &mut Self::Vector);
    /// `scalars[slot] = x · y`, lane by lane.
    fn dot(&self, x: &Self::Vector, y: &Self::Vector, scalars: &mut Self::Scalars, slot: usize);
    /// `y += ratio · x`.
    fn add(&self, scalars: &Self::Scalars, ratio: Ratio, x: &Self::Vector, y: &mut Self::Vector);
}
