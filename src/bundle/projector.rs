//! The nearest point of a polyhedron, by a dual active-set method after Goldfarb and Idnani.
//!
//! Each row's multiplier has a range, so one method serves inequalities, equations and the
//! absolute values in a proximal step. The working rows stay independent, whatever the others are.

use super::span::{DEPENDENT, Span, orthonormal};
use crate::vector::{add_scaled, dot, largest, norm, scaled};

/// A violation below this fraction of the numbers it is computed from is rounding.
const ROUNDING: f64 = 1e-14;
/// A row that contradicts the others by less than this fraction is taken to be redundant.
const CONTRADICTION: f64 = 1e-9;
/// A row this close to the point, relative to the same numbers, passes through it.
const TIGHT: f64 = 1e-13;
/// A point at the origin counts as this fraction of the target, whose rounding it inherits.
const LEAST_SIZE: f64 = 1e-8;
/// How many of the most violated rows are worked off between two passes over all rows.
const SHORTLIST: usize = 24;

/// The term max { λ (normal · y − offset) : λ in `range` } of the function to minimize.
#[derive(Debug, Clone)]
pub(crate) struct Row {
    /// Of length one, or zero.
    pub normal: Vec<f64>,
    pub offset: f64,
    range: [f64; 2],
    /// The only entry of the normal that is not zero, as in a bound.
    axis: Option<usize>,
}

/// The directions along which a point stays on some rows.
#[derive(Debug)]
pub(crate) struct Face {
    /// The coordinates that no row fixes by itself, rising.
    pub free: Vec<usize>,
    /// Orthonormal, with an entry for each of those.
    pub normals: Vec<Vec<f64>>,
}

impl Row {
    pub fn at_most(normal: &[f64], offset: f64) -> Self {
        Self::new(normal, offset, [0.0, f64::INFINITY])
    }

    pub fn equal(normal: &[f64], offset: f64) -> Self {
        Self::new(normal, offset, [f64::NEG_INFINITY, f64::INFINITY])
    }

    /// The cost `weight` × |normal · y − offset|.
    pub fn absolute(normal: &[f64], offset: f64, weight: f64) -> Self {
        Self::new(normal, offset, [-weight, weight])
    }

    fn new(normal: &[f64], offset: f64, range: [f64; 2]) -> Self {
        let length = Some(norm(normal)).filter(|&length| length > 0.0).unwrap_or(1.0);
        let range = range.map(|end| end * length);
        let mut entries = (0..normal.len()).filter(|&index| normal[index] != 0.0);
        let axis = entries.next().filter(|_| entries.next().is_none());
        Self { normal: scaled(1.0 / length, normal), offset: offset / length, range, axis }
    }

    pub fn excess(&self, point: &[f64]) -> f64 {
        match self.axis {
            Some(axis) => self.normal[axis] * point[axis] - self.offset,
            None => dot(&self.normal, point) - self.offset,
        }
    }

    fn add_normal(&self, factor: f64, sum: &mut [f64]) {
        match self.axis {
            Some(axis) => sum[axis] += factor * self.normal[axis],
            None => add_scaled(sum, factor, &self.normal),
        }
    }

    pub fn is_equation(&self) -> bool {
        self.range[0] == f64::NEG_INFINITY
    }
}

/// Why there is no projection.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Breakdown {
    /// This row contradicts the others.
    Contradiction(usize),
    Cycling,
}

/// Minimizes ½ |y − target|² plus the rows' terms. Each solve starts from the last one's factors.
#[derive(Debug, Clone)]
pub(crate) struct Projector {
    rows: Vec<Row>,
    multipliers: Vec<f64>,
    /// The rows that hold with equality, in the order of the span's columns.
    working: Vec<usize>,
    span: Span,
    /// Always the target less the multipliers times the normals.
    point: Vec<f64>,
    /// The length of the last target.
    reach: f64,
    /// The factor on the rows' terms, which is part of their ranges.
    weight: f64,
}

impl Projector {
    pub fn new(rows: Vec<Row>) -> Self {
        let multipliers = vec![0.0; rows.len()];
        let (working, span, point) = Default::default();
        Self { rows, multipliers, working, span, point, reach: 0.0, weight: 1.0 }
    }

    /// Multiplies the rows' terms by `weight`, which is positive, instead of the last one.
    pub fn set_weight(&mut self, weight: f64) {
        let factor = weight / std::mem::replace(&mut self.weight, weight);
        for (row, multiplier) in self.rows.iter_mut().zip(&mut self.multipliers) {
            row.range = row.range.map(|end| factor * end);
            *multiplier *= factor;
        }
    }

    /// For each row, whether it passes through the last projection.
    pub fn tight(&self) -> Vec<bool> {
        let slack = TIGHT * (norm(&self.point) + self.reach);
        let mut tight = vec![false; self.rows.len()];
        self.working.iter().for_each(|&index| tight[index] = true);
        for (row, tight) in self.rows.iter().zip(&mut tight).filter(|own| !*own.1) {
            *tight = row.excess(&self.point).abs() <= slack;
        }
        tight
    }

    /// That of the `tight` rows.
    pub fn face(&self, tight: &[bool]) -> Face {
        let (mut is_free, mut oblique) = (vec![true; self.point.len()], Vec::new());
        for (row, _) in self.rows.iter().zip(tight).filter(|own| *own.1) {
            match row.axis {
                Some(axis) => is_free[axis] = false,
                None => oblique.push(&row.normal),
            }
        }
        let free = Vec::from_iter((0..is_free.len()).filter(|&axis| is_free[axis]));
        let within = |normal: &Vec<f64>| free.iter().map(|&axis| normal[axis]).collect();
        Face { normals: orthonormal(oblique.into_iter().map(within).collect()), free }
    }

    pub fn multipliers(&self) -> &[f64] {
        &self.multipliers
    }

    pub fn project(&mut self, target: &[f64]) -> Result<Vec<f64>, Breakdown> {
        let reach = norm(target);
        self.reach = reach;
        if largest(&self.multipliers) > 1e2 * reach {
            // Cancelling such multipliers would leave their rounding errors in the point.
            self.multipliers.fill(0.0);
            (self.working, self.span) = Default::default();
        }
        self.point = target.to_vec();
        for (row, &multiplier) in self.rows.iter().zip(&self.multipliers) {
            if multiplier != 0.0 {
                row.add_normal(-multiplier, &mut self.point);
            }
        }
        let mut redundant = Vec::new();
        for pass in 0..100 + 20 * (target.len() + self.rows.len().isqrt()) {
            self.settle();
            // The allowance grows with the passes, which ends a cycle among rounding errors.
            let size = norm(&self.point) + LEAST_SIZE * reach;
            let allowance = ROUNDING * (1 + pass) as f64;
            let violation = |projector: &Self, index: usize| {
                projector.violation(index) - allowance * (size + projector.rows[index].offset.abs())
            };
            let mut shortlist = self.most_violated(violation, &redundant);
            if shortlist.is_empty() {
                return Ok(self.point.clone());
            }
            while let Some(index) = take_largest(&mut shortlist, |index| violation(self, index)) {
                if !self.enforce(index) {
                    if self.violation(index) > CONTRADICTION * size + TIGHT * reach {
                        return Err(Breakdown::Contradiction(index));
                    }
                    redundant.push(index);
                }
            }
        }
        Err(Breakdown::Cycling)
    }

    /// The row's excess, if its multiplier is free to move against it.
    fn violation(&self, index: usize) -> f64 {
        let excess = self.rows[index].excess(&self.point);
        if self.room(index, excess) > 0.0 { excess.abs() } else { 0.0 }
    }

    /// How far a multiplier can move in the direction of `sign`.
    fn room(&self, index: usize, sign: f64) -> f64 {
        (self.rows[index].range[usize::from(sign > 0.0)] - self.multipliers[index]).abs()
    }

    fn most_violated(&self, measure: impl Fn(&Self, usize) -> f64, skip: &[usize]) -> Vec<usize> {
        let mut violated: Vec<(f64, usize)> = (0..self.rows.len())
            .map(|index| (measure(self, index), index))
            .filter(|(by, index)| *by > 0.0 && !skip.contains(index))
            .filter(|(_, index)| !self.working.contains(index))
            .collect();
        violated.sort_by(|a, b| b.0.total_cmp(&a.0));
        violated.into_iter().take(SHORTLIST).map(|(_, index)| index).collect()
    }

    /// Makes the working rows hold with equality, releasing those whose multipliers run out.
    fn settle(&mut self) {
        loop {
            let excess: Vec<f64> =
                self.working.iter().map(|&index| self.rows[index].excess(&self.point)).collect();
            let coordinates = self.span.coordinates(&excess);
            let rates = self.span.weights(&coordinates);
            let blocking = self.first_to_run_out(&rates, 1.0);
            let length = blocking.map_or(1.0, |(_, length)| length);
            for (coordinate, direction) in coordinates.iter().zip(self.span.basis()) {
                add_scaled(&mut self.point, -length * coordinate, direction);
            }
            self.move_multipliers(&rates, length, blocking);
            if blocking.is_none() {
                return;
            }
        }
    }

    /// Moves a violated row's multiplier until the row holds or the multiplier runs out. Returns
    /// false if neither can happen.
    fn enforce(&mut self, index: usize) -> bool {
        let sign = self.rows[index].excess(&self.point).signum();
        loop {
            let split = self.span.split(&self.rows[index].normal);
            let mut rates = scaled(-sign, &self.span.weights(&split.coordinates));
            let distance = norm(&split.remainder);
            let to_hold = if distance > DEPENDENT {
                (sign * self.rows[index].excess(&self.point)).max(0.0) / distance.powi(2)
            } else {
                // A rate that is mere rounding would allow a step of any length.
                rates.iter_mut().filter(|rate| rate.abs() < DEPENDENT).for_each(|rate| *rate = 0.0);
                f64::INFINITY
            };
            let room = self.room(index, sign);
            let blocking = self.first_to_run_out(&rates, to_hold.min(room));
            let length = blocking.map_or(to_hold.min(room), |(_, length)| length);
            if !length.is_finite() {
                return false;
            }
            add_scaled(&mut self.point, -sign * length, &split.remainder);
            self.multipliers[index] += sign * length;
            self.move_multipliers(&rates, length, blocking);
            if blocking.is_some() {
                continue;
            }
            if to_hold < room {
                self.working.push(index);
                self.span.push(split);
            } else {
                self.multipliers[index] = self.rows[index].range[usize::from(sign > 0.0)];
            }
            return true;
        }
    }

    /// The working row whose multiplier first meets the end of its range, and the step to there.
    fn first_to_run_out(&self, rates: &[f64], limit: f64) -> Option<(usize, f64)> {
        (self.working.iter().zip(rates).enumerate())
            .map(|(slot, (&index, &rate))| (slot, self.room(index, rate) / rate.abs()))
            .filter(|&(_, length)| length < limit)
            .min_by(|a, b| a.1.total_cmp(&b.1))
    }

    fn move_multipliers(&mut self, rates: &[f64], length: f64, blocking: Option<(usize, f64)>) {
        for (&index, rate) in self.working.iter().zip(rates) {
            let [low, high] = self.rows[index].range;
            self.multipliers[index] = (self.multipliers[index] + length * rate).max(low).min(high);
        }
        if let Some((slot, _)) = blocking {
            let index = self.working.remove(slot);
            self.multipliers[index] = self.rows[index].range[usize::from(rates[slot] > 0.0)];
            self.span.remove(slot);
        }
    }
}

/// Removes the item with the largest measure, if that is positive.
fn take_largest(items: &mut Vec<usize>, measure: impl Fn(usize) -> f64) -> Option<usize> {
    let measured = items.iter().map(|&item| measure(item)).enumerate();
    let (slot, largest) = measured.max_by(|a, b| a.1.total_cmp(&b.1))?;
    (largest > 0.0).then(|| items.swap_remove(slot))
}
