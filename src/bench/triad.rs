//! The bandwidth of the machine's memory, by the triad a = b + 3 c on all threads.

use std::hint::black_box;
use std::time::Instant;

use rayon::prelude::*;

/// Three arrays of 96 MB, to be larger than a cache.
const LENGTH: usize = 12_000_000;
const TASK: usize = 1 << 16;

pub struct Triad([Vec<f64>; 3]);

impl Triad {
    pub fn new() -> Self {
        Self([0.5, 1.0, 2.0].map(|value| rayon::iter::repeat_n(value, LENGTH).collect()))
    }

    /// Bytes a second in one pass, counting two reads and one write of each element.
    pub fn pass(&mut self) -> f64 {
        let ([a, b, c], start) = (&mut self.0, Instant::now());
        let tasks = a.par_chunks_mut(TASK).zip(b.par_chunks(TASK)).zip(c.par_chunks(TASK));
        tasks.with_max_len(1).for_each(|((a, b), c)| {
            a.iter_mut().zip(b).zip(c).for_each(|((a, b), c)| *a = b + 3.0 * c);
        });
        black_box(a);
        (3 * LENGTH * size_of::<f64>()) as f64 / start.elapsed().as_secs_f64()
    }

    /// The best of five passes.
    pub fn bandwidth(&mut self) -> f64 {
        (0..5).map(|_| self.pass()).fold(0.0, f64::max)
    }
}
