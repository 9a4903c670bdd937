//! Arithmetic on vectors of f64. Long ones are shared out among the threads.

use fearless_simd::{dispatch, f64x8, prelude::*};
use rayon::prelude::*;

use crate::simd::simd_level;

/// The entries of one task. It is fixed, so that sums do not depend on the number of threads.
pub const TASK: usize = 3 * 8192;

/// From this length on it pays to look for the processor's widest instructions.
const LONG: usize = 24;

#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    if a.len() < LONG { a.iter().zip(b).map(|(a, b)| a * b).sum() } else { long_dot(a, b) }
}

fn long_dot(a: &[f64], b: &[f64]) -> f64 {
    if a.len() > TASK {
        let tasks = a.par_chunks(TASK).zip(b.par_chunks(TASK));
        return tasks.map(|(a, b)| dot(a, b)).collect::<Vec<_>>().iter().sum();
    }
    // Separate sums let the compiler use vector instructions, and any of them gives the same bits.
    let ((a_lanes, a_rest), (b_lanes, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    dispatch!(simd_level(), simd => {
        let mut sums = f64x8::splat(simd, 0.0);
        for (a, b) in a_lanes.iter().zip(b_lanes) {
            sums += f64x8::load_array_ref(simd, a) * f64x8::load_array_ref(simd, b);
        }
        let [s0, s1, s2, s3, s4, s5, s6, s7] = sums.to_array();
        ((s0 + s4) + (s2 + s6)) + ((s1 + s5) + (s3 + s7))
            + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
    })
}

pub fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

/// The largest magnitude.
pub fn largest(a: &[f64]) -> f64 {
    a.iter().fold(0.0, |largest, a| largest.max(a.abs()))
}

/// `sum += factor * term`.
#[inline]
pub fn add_scaled(sum: &mut [f64], factor: f64, term: &[f64]) {
    if sum.len() < LONG {
        sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor * term);
    } else {
        add_long(sum, factor, term);
    }
}

fn add_long(sum: &mut [f64], factor: f64, term: &[f64]) {
    if sum.len() > TASK {
        let tasks = sum.par_chunks_mut(TASK).zip(term.par_chunks(TASK));
        return tasks.for_each(|(sum, term)| add_long(sum, factor, term));
    }
    dispatch!(simd_level(), _ => {
        sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor * term);
    });
}

pub fn map<T: Copy + Sync, U: Send>(a: &[T], entry: impl Fn(T) -> U + Sync) -> Vec<U> {
    if a.len() > TASK {
        return a.par_iter().with_min_len(TASK).map(|&a| entry(a)).collect();
    }
    a.iter().map(|&a| entry(a)).collect()
}

/// `factor * a`, in f64.
pub fn scaled<T: Copy + Sync + Into<f64>>(factor: f64, a: &[T]) -> Vec<f64> {
    map(a, |a| factor * a.into())
}

pub fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    if a.len() > TASK {
        return a.par_iter().zip(b).with_min_len(TASK).map(|(a, b)| a - b).collect();
    }
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

/// The unit vector along coordinate `index`.
pub fn axis(dimension: usize, index: usize) -> Vec<f64> {
    let mut axis = vec![0.0; dimension];
    axis[index] = 1.0;
    axis
}
