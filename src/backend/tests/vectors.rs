//! The kernels that write vectors and scalars.

use fastrand::Rng;

use super::{Sample, WIDTHS, assert_close, noise, widths};
use crate::backend::{
    Backend, Correction, Jacobi, LANES, Onto, Pattern, Ratio, Readable, SLOTS, Width,
};

/// A random vector on the back end, and its values.
fn vector<B: Backend>(
    backend: &B,
    random: &mut Rng,
    nodes: usize,
    width: Width,
) -> (B::Vector, Vec<f64>) {
    let values = noise(random, 3 * nodes * width.lanes());
    let mut vector = backend.vector(nodes, width).unwrap();
    backend.write_vector(&mut vector, &values);
    (vector, values.into_iter().map(f64::from).collect())
}

#[track_caller]
fn assert_holds<B: Backend>(backend: &B, vector: &B::Vector, expected: &[f64], tolerance: f64) {
    let mut found = vec![f32::NAN; expected.len()];
    backend.read_vector(vector, &mut found).unwrap();
    assert_close(&found, expected, tolerance);
}

fn lane_dots(x: &[f64], y: &[f64], width: Width) -> [f64; LANES] {
    let mut sums = [0.0; LANES];
    x.iter().zip(y).enumerate().for_each(|(at, (x, y))| sums[at % width.lanes()] += x * y);
    sums
}

pub fn writes_and_kernels_keep_their_order<B: Backend>(backend: &B) {
    let random = &mut Rng::with_seed(1);
    for width in WIDTHS {
        let (mut x, first) = vector(backend, random, 5, width);
        let zeros = vec![0.0; first.len()];
        let [mut y, mut z] = [(); 2].map(|()| backend.vector(5, width).unwrap());
        assert_holds(backend, &y, &zeros, 0.0);
        backend.copy(&x, &mut y);
        backend.write_vector(&mut x, &vec![2.0; first.len()]);
        backend.copy(&x, &mut z);
        backend.clear(&mut x);
        backend.finish().unwrap();
        assert_holds(backend, &x, &zeros, 0.0);
        assert_holds(backend, &y, &first, 0.0);
        assert_holds(backend, &z, &vec![2.0; first.len()], 0.0);

        // More kernels in a row than one submission takes.
        let mut scalars = backend.scalars().unwrap();
        backend.dot(&z, &z, &mut scalars, 0);
        (0..300).for_each(|_| {
            backend.add(&scalars, Ratio { sign: 1.0, over: 0, under: 0 }, &z, &mut x)
        });
        assert_holds(backend, &x, &vec![600.0; first.len()], 1e-6);
    }
}

pub fn what_is_prefetched_is_read_as_it_is_now<B: Backend>(backend: &B) {
    let random = &mut Rng::with_seed(11);
    let [(x, xs), (mut y, _)] = [(); 2].map(|()| vector(backend, random, 7, Width::One));
    // A change before the read that brings it, and each kind of change after.
    backend.prefetch(Readable::Vector(&y));
    backend.copy(&x, &mut y);
    assert_holds(backend, &x, &xs, 0.0);
    assert_holds(backend, &y, &xs, 0.0);
    backend.write_vector(&mut y, &[2.0; 21]);
    assert_holds(backend, &y, &[2.0; 21], 0.0);
    backend.clear(&mut y);
    assert_holds(backend, &y, &[0.0; 21], 0.0);
    let mut scalars = backend.scalars().unwrap();
    backend.dot(&x, &x, &mut scalars, 0);
    backend.add(&scalars, Ratio { sign: 1.0, over: 0, under: 0 }, &x, &mut y);
    assert_holds(backend, &y, &xs, 1e-6);
}

pub fn dot_products_sum_each_lane_and_repeat<B: Backend>(backend: &B) {
    let random = &mut Rng::with_seed(2);
    let mut scalars = backend.scalars().unwrap();
    for nodes in [0, 1, 43, 700, 5001, 80_000] {
        for &width in widths(backend, nodes).iter().rev() {
            let (x, xs) = vector(backend, random, nodes, width);
            let (y, ys) = vector(backend, random, nodes, width);
            backend.dot(&x, &x, &mut scalars, 0);
            backend.dot(&x, &y, &mut scalars, 7);
            backend.dot(&x, &y, &mut scalars, SLOTS - 1);
            let table = backend.read_scalars(&scalars).unwrap();
            assert_close(&table[0], &lane_dots(&xs, &xs, width), 1e-5);
            assert_close(&table[7], &lane_dots(&xs, &ys, width), 1e-4);
            assert_eq!(table[7], table[SLOTS - 1]);
            assert_eq!(table[1], [0.0; LANES]);
        }
    }
}

pub fn sums_take_their_factors_from_the_scalars<B: Backend>(backend: &B) {
    let random = &mut Rng::with_seed(3);
    for width in WIDTHS {
        let [(x, xs), (mut y, ys)] = [(); 2].map(|()| vector(backend, random, 333, width));
        let mut scalars = backend.scalars().unwrap();
        backend.dot(&x, &x, &mut scalars, 4);
        backend.dot(&y, &y, &mut scalars, 9);
        backend.add(&scalars, Ratio { sign: 1.0, over: 4, under: 5 }, &x, &mut y);
        assert_holds(backend, &y, &ys, 0.0);
        backend.add(&scalars, Ratio { sign: -1.0, over: 4, under: 9 }, &x, &mut y);
        let (over, under) = (lane_dots(&xs, &xs, width), lane_dots(&ys, &ys, width));
        let factor = |at: usize| over[at % width.lanes()] / under[at % width.lanes()];
        let expected = Vec::from_iter((0..xs.len()).map(|at| ys[at] - factor(at) * xs[at]));
        assert_holds(backend, &y, &expected, 1e-5);
    }
}

/// The GPU joins such calls where their vectors and slots allow.
pub fn any_run_of_updates_and_dot_products_keeps_its_order<B: Backend>(backend: &B) {
    let (random, nodes) = (&mut Rng::with_seed(12), 600);
    let diagonal = Sample::on(random, Pattern::diagonal(nodes));
    let (matrix, mut scalars) = (diagonal.load(backend), backend.scalars().unwrap());
    for width in [Width::Wide].into_iter().chain([Width::One; 5]).cycle().take(36) {
        let mut vectors = [(); 4].map(|()| vector(backend, random, nodes, width));
        // Slot 0 is the divisor. The others start as small as most dot products will be.
        let mut table = [0, 1, 2].map(|slot| {
            let ((x, xs), (y, ys)) = (&vectors[0], &vectors[slot]);
            backend.dot(x, y, &mut scalars, slot);
            lane_dots(xs, ys, width)
        });
        for _ in 0..10 {
            let (from, slot) = (random.usize(..4), random.usize(1..3));
            let [(x, xs), (y, ys)] =
                vectors.get_disjoint_mut([from, (from + random.usize(1..4)) % 4]).unwrap();
            match random.u8(..5) {
                0 => {
                    backend.product(&matrix, 0.5, x, Onto::Zero, y);
                    *ys = Vec::from_iter(diagonal.times(xs, width).iter().map(|y| 0.5 * y));
                }
                1 | 2 => {
                    backend.dot(x, y, &mut scalars, slot);
                    table[slot] = lane_dots(xs, ys, width);
                }
                _ => {
                    let sign = if random.bool() { 1.0 } else { -1.0 };
                    backend.add(&scalars, Ratio { sign, over: slot, under: 0 }, x, y);
                    let ratio = |at| table[slot][at % width.lanes()] / table[0][at % width.lanes()];
                    (0..xs.len()).for_each(|at| ys[at] += f64::from(sign) * ratio(at) * xs[at]);
                }
            }
        }
        let found = backend.read_scalars(&scalars).unwrap();
        assert_close(found[..3].as_flattened(), table.as_flattened(), 1e-5);
        vectors.iter().for_each(|(vector, expected)| assert_holds(backend, vector, expected, 1e-5));
    }
}

pub fn products_match_sprs<B: Backend>(backend: &B) {
    let random = &mut Rng::with_seed(4);
    // Tiny; a prolongation; a fine level; a coarse level; a restriction; a row of over 65,535.
    let shapes = [[1, 1, 1], [900, 70, 4], [2500, 2500, 30], [300, 300, 500], [40, 5000, 3000]];
    let long_row = (backend.widest(1 << 14) == Width::Wide).then_some([1, 200_000, 100_000]);
    let samples = shapes.into_iter().chain(long_row).map(|shape| Sample::new(random, shape));
    let mut samples = Vec::from_iter(samples);
    // A band whose columns pass a multiple of 2¹⁶.
    let mut band = Pattern::new(70_000);
    (0..600).for_each(|row| band.push([30_000 + 60 * row, 65_535 + row]));
    samples.push(Sample::on(random, band));
    for sample in samples {
        let shape = [sample.pattern.height(), sample.pattern.width()];
        let matrix = sample.load(backend);
        for &width in widths(backend, shape[1]) {
            let (x, xs) = vector(backend, random, shape[1], width);
            let [(base, bases), (mut y, _)] =
                [(); 2].map(|()| vector(backend, random, shape[0], width));
            let image = sample.times(&xs, width);
            let expected = |scale: f64, share: f64| {
                Vec::from_iter(image.iter().zip(&bases).map(|(y, base)| scale * y + share * base))
            };
            backend.write_vector(&mut y, &vec![f32::NAN; image.len()]);
            backend.product(&matrix, 2.0, &x, Onto::Zero, &mut y);
            assert_holds(backend, &y, &expected(2.0, 0.0), 3e-5);
            backend.product(&matrix, -1.0, &x, Onto::Vector(&base), &mut y);
            assert_holds(backend, &y, &expected(-1.0, 1.0), 3e-5);
            backend.product(&matrix, 4.0, &x, Onto::Itself, &mut y);
            assert_holds(backend, &y, &expected(3.0, 1.0), 3e-5);
        }
    }
}

pub fn smoothing_matches_sprs<B: Backend>(backend: &B) {
    let random = &mut Rng::with_seed(5);
    // The last one's diagonal alone overfills a small binding.
    for (nodes, coarse, longest) in [(2500, 300, 30), (150, 90, 400), (32_000, 4000, 2)] {
        let shapes = [[nodes, nodes, longest], [nodes, coarse, longest], [nodes, coarse, 12]];
        let samples = shapes.map(|shape| Sample::new(random, shape));
        let diagonal = Sample::on(random, Pattern::diagonal(nodes));
        let [matrix, ap, prolongation] = &samples.each_ref().map(|sample| sample.load(backend));
        let inverse_diagonal = &diagonal.load(backend);
        for &width in widths(backend, nodes) {
            let [(rhs, rhss), (x, xs), (values, coarse), (mut next, _)] =
                [nodes, nodes, coarse, nodes].map(|nodes| vector(backend, random, nodes, width));
            let expected = |start: &[f64], image: Vec<f64>| {
                let residual = Vec::from_iter(rhss.iter().zip(image).map(|(b, image)| b - image));
                let change = diagonal.times(&residual, width);
                Vec::from_iter(start.iter().zip(change).map(|(x, change)| x + 0.5 * change))
            };
            let step = || Jacobi { inverse_diagonal, weight: 0.5, rhs: &rhs };
            backend.write_vector(&mut next, &vec![f32::NAN; xs.len()]);
            backend.smooth(matrix, &x, step(), &mut next);
            assert_holds(backend, &next, &expected(&xs, samples[0].times(&xs, width)), 1e-5);
            backend.correct(Correction { prolongation, ap, values: &values }, step(), &mut next);
            let [image, start] = [1, 2].map(|k| samples[k].times(&coarse, width));
            assert_holds(backend, &next, &expected(&start, image), 1e-5);
        }
    }
}

pub fn transforms_touch_their_nodes_only<B: Backend>(backend: &B) {
    let random = &mut Rng::with_seed(6);
    for (nodes, share) in [(10, 0.0), (900, 0.3), (40_000, 0.8)] {
        let list = Vec::from_iter((0..nodes as u32).filter(|_| random.f64() < share));
        let maps = Sample::on(random, Pattern::diagonal(list.len()));
        for &width in widths(backend, nodes) {
            let (mut x, mut expected) = vector(backend, random, nodes, width);
            backend.transform(&backend.indices(&list).unwrap(), &maps.load(backend), &mut x);
            let size = 3 * width.lanes();
            let places = || list.iter().flat_map(|&n| n as usize * size..(n as usize + 1) * size);
            let mapped = maps.times(&Vec::from_iter(places().map(|at| expected[at])), width);
            places().zip(mapped).for_each(|(at, value)| expected[at] = value);
            assert_holds(backend, &x, &expected, 1e-6);
        }
    }
}

pub fn nodes_are_gathered_and_scattered_and_lanes_are_mixed<B: Backend>(backend: &B) {
    let (random, size) = (&mut Rng::with_seed(8), 3 * LANES);
    let (x, xs) = vector(backend, random, 700, Width::Wide);
    let (mut y, mut ys) = vector(backend, random, 700, Width::Wide);
    for list in [Vec::new(), Vec::from_iter((1..700).step_by(3))] {
        let nodes = backend.indices(&list).unwrap();
        let mut few = backend.vector(list.len(), Width::Wide).unwrap();
        backend.gather(&nodes, &x, &mut few);
        backend.scatter(&nodes, &few, &mut y);
        let entries = list.iter().flat_map(|&node| (size * node as usize..).take(size));
        assert_holds(backend, &few, &Vec::from_iter(entries.clone().map(|at| xs[at])), 0.0);
        entries.for_each(|at| ys[at] = xs[at]);
        assert_holds(backend, &y, &ys, 0.0);
    }
    let mut mixture = backend.vector(700, Width::One).unwrap();
    backend.mix(&x, 1 << 2 | 1 << 13, &mut mixture);
    let sums = xs.chunks(LANES).map(|x| x.iter().sum::<f64>() - 2.0 * (x[2] + x[13]));
    assert_holds(backend, &mixture, &Vec::from_iter(sums), 1e-6);
}
