//! The bandwidth of the machine's memory, by the triad a = b + 3 c on all threads.

use std::hint::black_box;
use std::time::Instant;

use rayon::prelude::*;

/// Three arrays of 96 MB, to be larger than a cache.
const LENGTH: usize = 12_000_000;
const TASK: usize = 1 << 16;

/// Bytes a second in the best of five passes, counting two reads and one write of each element.
pub fn bandwidth() -> f64 {
    let filled = |value: f64| -> Vec<f64> { rayon::iter::repeat_n(value, LENGTH).collect() };
    let (mut a, b, c) = (filled(0.5), filled(1.0), filled(2.0));
    let pass = |_| {
        let start = Instant::now();
        let tasks = a.par_chunks_mut(TASK).zip(b.par_chunks(TASK)).zip(c.par_chunks(TASK));
        tasks.for_each(|((a, b), c)| {
            a.iter_mut().zip(b).zip(c).for_each(|((a, b), c)| *a = b + 3.0 * c);
        });
        black_box(&mut a);
        start.elapsed().as_secs_f64()
    };
    (3 * LENGTH * size_of::<f64>()) as f64 / (0..5).map(pass).fold(f64::INFINITY, f64::min)
}
