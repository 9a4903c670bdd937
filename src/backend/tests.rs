//! One suite of kernel tests, run on each back end, against results in f64 from sprs and nalgebra.

mod assembly;
mod matrices;
mod vectors;

use std::sync::{Arc, LazyLock};

use fastrand::Rng;
use sprs::{CsMat, TriMat};

use super::gpu::{Options, adapter};
use super::{Backend, Block, Cpu, Gpu, Pattern, Width};

/// So small that most matrices of this suite are split.
const SMALL_BINDING: usize = 1 << 20;

/// Fails without an adapter: a skipped test would prove nothing.
pub(super) fn open(options: Options) -> Gpu {
    Gpu::open_with(&adapter::named(None).unwrap(), options).unwrap()
}

static GPU: LazyLock<Gpu> = LazyLock::new(|| open(Options::default()));
static SPLITTING_GPU: LazyLock<Gpu> = LazyLock::new(|| open(splitting()));

/// Small bindings, and the teams of a device with many threads.
pub(super) fn splitting() -> Options {
    Options { binding_bytes: SMALL_BINDING, threads: 4096, ..Options::default() }
}

macro_rules! suite {
    ($($file:ident::$test:ident,)*) => {
        suite!(on cpu, &Cpu, $($file::$test)*);
        #[test]
        fn the_cpu_passes_with_each_instruction_set() {
            crate::simd::at_each_level(|| { $($file::$test(&Cpu);)* });
        }
        suite!(on gpu, &*GPU, $($file::$test)*);
        suite!(on gpu_with_small_bindings, &*SPLITTING_GPU, $($file::$test)*);
    };
    (on $name:ident, $backend:expr, $($file:ident::$test:ident)*) => {
        mod $name {
            use super::*;
            $(#[test]
            fn $test() {
                $file::$test($backend);
            })*
        }
    };
}

suite! {
    vectors::writes_and_kernels_keep_their_order,
    vectors::what_is_prefetched_is_read_as_it_is_now,
    vectors::dot_products_sum_each_lane_and_repeat,
    vectors::sums_take_their_factors_from_the_scalars,
    vectors::any_run_of_updates_and_dot_products_keeps_its_order,
    vectors::products_match_sprs,
    vectors::smoothing_matches_sprs,
    vectors::transforms_touch_their_nodes_only,
    vectors::nodes_are_gathered_and_scattered_and_lanes_are_mixed,
    matrices::blocks_are_written_patched_and_read,
    matrices::matrix_products_match_sprs,
    matrices::transposes_mirror_their_rows,
    matrices::diagonal_blocks_are_inverted_within_their_range,
    assembly::every_element_matches_the_textbook,
    assembly::force_changes_match_differences_of_the_forces,
    assembly::any_units_and_any_origin_serve,
    assembly::tiny_cells_in_a_large_body_keep_their_digits,
    assembly::a_cell_may_name_a_node_twice,
    assembly::a_node_may_lie_in_thousands_of_cells,
}

const WIDTHS: [Width; 2] = [Width::One, Width::Wide];

/// The widths that the back end takes for so many nodes.
fn widths(backend: &impl Backend, nodes: usize) -> &'static [Width] {
    &WIDTHS[..=backend.widest(nodes) as usize]
}

fn noise(random: &mut Rng, count: usize) -> Vec<f32> {
    (0..count).map(|_| 2.0 * random.f32() - 1.0).collect()
}

/// A matrix of random blocks.
struct Sample {
    pattern: Arc<Pattern>,
    blocks: Vec<Block>,
}

impl Sample {
    fn on(random: &mut Rng, pattern: Pattern) -> Self {
        let blocks = noise(random, 9 * pattern.len()).as_chunks().0.to_vec();
        Self { pattern: Arc::new(pattern), blocks }
    }

    /// Rows of up to `longest` blocks. A square matrix has its diagonal; others have empty rows.
    fn new(random: &mut Rng, [height, width, longest]: [usize; 3]) -> Self {
        let mut pattern = Pattern::new(width);
        for row in 0..height {
            let count = if row == 0 { longest } else { random.usize(..=longest) };
            let mut columns = Vec::from_iter((0..count).map(|_| random.u32(..width as u32)));
            columns.extend((height == width).then_some(row as u32));
            columns.sort_unstable();
            columns.dedup();
            pattern.push(columns);
        }
        Self::on(random, pattern)
    }

    fn load<B: Backend>(&self, backend: &B) -> B::Matrix {
        let mut matrix = backend.matrix(self.pattern.clone()).unwrap();
        backend.write_matrix(&mut matrix, &self.blocks);
        matrix
    }

    fn scalar(&self) -> CsMat<f64> {
        let mut entries = TriMat::new((3 * self.pattern.height(), 3 * self.pattern.width()));
        for (row, column, at) in entries_of(&self.pattern) {
            entries.add_triplet(row, column, f64::from(self.blocks.as_flattened()[at]));
        }
        entries.to_csr()
    }

    /// The product with each lane of `x`.
    fn times(&self, x: &[f64], width: Width) -> Vec<f64> {
        let lanes = width.lanes();
        let mut y = vec![0.0; 3 * self.pattern.height() * lanes];
        for (entry, (row, column)) in &self.scalar() {
            (0..lanes).for_each(|lane| y[row * lanes + lane] += entry * x[column * lanes + lane]);
        }
        y
    }
}

/// The scalar row and column of each number in a matrix's blocks, with its index among them.
fn entries_of(pattern: &Pattern) -> impl Iterator<Item = (usize, usize, usize)> {
    let places = (0..pattern.height()).flat_map(|row| pattern.span(row).map(move |at| (row, at)));
    places.flat_map(|(row, at)| {
        let column = pattern.columns()[at] as usize;
        (0..9).map(move |k| (3 * row + k % 3, 3 * column + k / 3, 9 * at + k))
    })
}

/// Asserts that no entry is off by more than `tolerance` times the largest.
#[track_caller]
fn assert_close(found: &[f32], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let allowed = tolerance * expected.iter().fold(0.0, |most, x| x.abs().max(most));
    for (at, (&found, expected)) in found.iter().zip(expected).enumerate() {
        let close = (f64::from(found) - expected).abs() <= allowed;
        assert!(close, "entry {at} is {found}, not {expected} within {allowed:e}");
    }
}
