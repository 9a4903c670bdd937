//! The kernels that write matrices.

use std::sync::Arc;

use fastrand::Rng;

use super::{Sample, assert_close, entries_of, noise};
use crate::backend::{Backend, Pattern, block};
use crate::geometry::{Mat3, Vec3};

pub fn blocks_are_written_patched_and_read<B: Backend>(backend: &B) {
    let random = &mut Rng::with_seed(7);
    for (shape, share) in [([3, 5, 0], 1.0), ([60, 900, 700], 0.0), ([5000, 4000, 30], 0.9)] {
        let mut sample = Sample::new(random, shape);
        let fresh = backend.matrix(sample.pattern.clone()).unwrap();
        assert_eq!(backend.read_matrix(&fresh).unwrap(), vec![[0.0; 9]; sample.blocks.len()]);
        let mut matrix = sample.load(backend);
        let places =
            Vec::from_iter((0..sample.blocks.len() as u32).filter(|_| random.f64() < share));
        let patch = noise(random, 9 * places.len());
        let patch = patch.as_chunks().0;
        backend.patch_matrix(&mut matrix, &backend.indices(&places).unwrap(), patch);
        places.iter().zip(patch).for_each(|(&at, block)| sample.blocks[at as usize] = *block);
        assert!(backend.read_matrix(&matrix).unwrap() == sample.blocks);

        // Multiples of the identity have a way up of their own.
        sample.blocks.fill_with(|| block(&(Mat3::identity() * random.f64())));
        backend.write_matrix(&mut matrix, &sample.blocks);
        assert!(backend.read_matrix(&matrix).unwrap() == sample.blocks);
    }
}

pub fn transposes_mirror_their_rows<B: Backend>(backend: &B) {
    let random = &mut Rng::with_seed(10);
    for shape in [[3, 5, 0], [9000, 700, 8], [40, 900, 600]] {
        let sample = Sample::new(random, shape);
        let (pattern, places) = sample.pattern.transpose();
        let mut expected = Sample::on(random, pattern);
        let (matrix, mut transposed) = (sample.load(backend), expected.load(backend));
        for step in [3, 1] {
            let rows =
                backend.indices(&Vec::from_iter((0..shape[1] as u32).step_by(step))).unwrap();
            backend.transpose(&matrix, (step > 1).then_some(&rows), &mut transposed);
            for (at, own) in sample.blocks.iter().enumerate() {
                if (sample.pattern.columns()[at] as usize).is_multiple_of(step) {
                    let mirrored = Mat3::from_row_iterator(own.map(f64::from));
                    expected.blocks[places[at] as usize] = block(&mirrored);
                }
            }
            assert!(backend.read_matrix(&transposed).unwrap() == expected.blocks);
        }
    }
}

pub fn matrix_products_match_sprs<B: Backend>(backend: &B) {
    let random = &mut Rng::with_seed(8);
    // Small bindings split the left and the product, then the right; then come long rows, and none.
    let pairs = [
        ([3000, 500, 24], [500, 30, 3]),
        ([70, 9000, 30], [9000, 60, 9]),
        ([1, 30_000, 28_000], [30_000, 12, 9]),
        ([20, 30, 20], [30, 900, 600]),
        ([9, 4, 0], [4, 6, 2]),
    ];
    for (left, right) in pairs {
        let (left, right) = (Sample::new(random, left), Sample::new(random, right));
        let stale = Sample::on(random, left.pattern.times(&right.pattern));
        let exact = &left.scalar() * &right.scalar();
        let expected = |wanted: &dyn Fn(usize) -> bool| {
            Vec::from_iter(entries_of(&stale.pattern).map(|(row, column, at)| {
                match wanted(row / 3) {
                    true => exact.get(row, column).copied().unwrap_or(0.0),
                    false => f64::from(stale.blocks.as_flattened()[at]),
                }
            }))
        };
        let [left, right, mut product] = [&left, &right, &stale].map(|sample| sample.load(backend));
        let rows = Vec::from_iter((0..stale.pattern.height() as u32).step_by(3));
        backend.multiply(&left, &right, Some(&backend.indices(&[]).unwrap()), &mut product);
        backend.multiply(&left, &right, Some(&backend.indices(&rows).unwrap()), &mut product);
        let found = backend.read_matrix(&product).unwrap();
        assert_close(found.as_flattened(), &expected(&|row| row % 3 == 0), 2e-5);
        backend.multiply(&left, &right, None, &mut product);
        let found = backend.read_matrix(&product).unwrap();
        assert_close(found.as_flattened(), &expected(&|_| true), 2e-5);
        backend.multiply_onto(&left, &right, None, &mut product);
        let halves = Vec::from_iter(
            backend.read_matrix(&product).unwrap().as_flattened().iter().map(|x| 0.5 * x),
        );
        assert_close(&halves, &expected(&|_| true), 2e-5);
    }
}

pub fn diagonal_blocks_are_inverted_within_their_range<B: Backend>(backend: &B) {
    let random = &mut Rng::with_seed(9);
    for (nodes, longest) in [(32_000, 2), (120, 300)] {
        let mut sample = Sample::new(random, [nodes, nodes, longest]);
        // A diagonal block and its inverse, for each choice of held axes, and one of rank one.
        let mut case = |row: usize| {
            if row % 9 == 8 {
                let along = Vec3::new(2.0, 0.3, -0.7);
                return (
                    along * along.transpose(),
                    Mat3::from_diagonal(&Vec3::new(0.25, 0.0, 0.0)),
                );
            }
            let root = Mat3::from_fn(|_, _| random.f64() - 0.5);
            let free =
                Mat3::from_diagonal(&Vec3::from_fn(|axis, _| ((row % 9) >> axis & 1) as f64));
            let block = free * (root * root.transpose() + 0.2 * Mat3::identity()) * free;
            (block, free * (block + Mat3::identity() - free).try_inverse().unwrap())
        };
        let mut expected = Vec::new();
        for row in 0..nodes {
            let (diagonal, inverse) = case(row);
            sample.blocks[sample.pattern.place(row, row as u32)] = block(&diagonal);
            expected.extend(inverse.iter());
        }
        let mut inverse = backend.matrix(Arc::new(Pattern::diagonal(nodes))).unwrap();
        backend.invert_diagonal(&sample.load(backend), &mut inverse);
        assert_close(backend.read_matrix(&inverse).unwrap().as_flattened(), &expected, 2e-6);
    }
}
