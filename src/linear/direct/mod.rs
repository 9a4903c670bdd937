//! A multifrontal Cholesky factor in f64, for thin parts.
//!
//! Multigrid in f32 is slow on those, or fails. But they fall apart under small cuts, and so their
//! factor is cheap.

mod dissection;

use nalgebra::{DMatrix, DMatrixView, DMatrixViewMut, DVector};
use rayon::prelude::*;

use self::dissection::Front;
use super::field::Field;
use super::{Restraint, Stiffness};
use crate::backend::host;
use crate::geometry::{Mat3, free_axes};

/// The most numbers in a factor: 2 GiB.
const LARGEST: f64 = (1 << 28) as f64;
/// A cycle of multigrid takes as long as so many operations here, for each block of the stiffness.
const CYCLE: f64 = 150.0;
/// A pivot below this share of its diagonal entry is rounding noise, of a motion that nothing holds.
const SMALLEST_PIVOT: f64 = 1e-15;
/// The columns that are eliminated before the others are brought up to date.
const PANEL: usize = 32;

pub struct Direct {
    root: Front,
    /// How many cycles of multigrid a factorisation is worth; infinite if it is too large.
    pub price: f64,
    /// Whether the factor is for the present shape and restraints.
    is_current: bool,
    /// For how many more matrices it is in use, and for how many it was last called in.
    left: usize,
    turn: usize,
    pub was_used: bool,
}

impl Direct {
    /// Finds the order and the price, but no factor yet.
    pub fn plan(stiffness: &Stiffness) -> Self {
        let root = Front::of(&stiffness.elements, &stiffness.points);
        let [numbers, operations] = root.cost();
        let price = operations / (CYCLE * stiffness.pattern.len() as f64);
        Self {
            root,
            price: if numbers <= LARGEST { price } else { f64::INFINITY },
            is_current: false,
            left: 0,
            turn: 0,
            was_used: false,
        }
    }

    /// Takes a turn if that costs less than a solve of so many `cycles`. Contact may come to hold the
    /// part so well that multigrid wins again, so turns end; but each is twice as long as the last.
    pub fn weigh(&mut self, cycles: usize) {
        if self.left == 0 && self.price <= cycles as f64 {
            self.turn = self.turn.saturating_mul(2).max(1);
            (self.left, self.was_used) = (self.turn, true);
        }
    }

    pub fn has_turn(&self) -> bool {
        self.left > 0
    }

    /// Forgets the turns, so that a new shape is solved the same whatever came before.
    pub fn start_over(&mut self) {
        (self.left, self.turn) = (0, 0);
    }

    /// Notes that the shape or the restraints have changed.
    pub fn outdate(&mut self) {
        (self.is_current, self.left) = (false, self.left.saturating_sub(1));
    }

    /// Solves with the symmetric part of the restrained stiffness, for a free right-hand side.
    pub fn solve(
        &mut self,
        stiffness: &Stiffness,
        restraints: &[Restraint],
        rhs: &[f64],
    ) -> Vec<f64> {
        if !std::mem::replace(&mut self.is_current, true) {
            let blocks = restrained(stiffness, restraints);
            self.root.factorise(stiffness, &blocks);
        }
        let mut solution = rhs.to_vec();
        self.root.forward(&mut solution);
        self.root.backward(&mut solution);
        solution
    }
}

/// The stiffness with its springs, in which each direction that is not free stands alone.
fn restrained(stiffness: &Stiffness, restraints: &[Restraint]) -> Vec<[f64; 9]> {
    let Stiffness { elements, points, pattern, surface, .. } = stiffness;
    let mut blocks = vec![[0.0; 9]; pattern.len()];
    host::assemble(elements, &elements.slabs, points, pattern, &mut blocks, |entry| entry);
    let mut restrain = |node: u32, free: Mat3, spring: Mat3| {
        let mut change = |row: u32, column: u32, map: &dyn Fn(Mat3) -> Mat3| {
            let block = &mut blocks[pattern.place(row as usize, column)];
            let changed = map(Mat3::from_column_slice(block));
            block.copy_from_slice(changed.as_slice());
        };
        for &other in pattern.row(node as usize).iter().filter(|&&other| other != node) {
            change(node, other, &|block| free * block);
            change(other, node, &|block| block * free);
        }
        change(node, node, &|own| {
            free * own * free + spring + (Mat3::identity() - free) * own.trace()
        });
    };
    for node in 0..points.len() as u32 {
        match (surface.binary_search(&node), stiffness.held(node)) {
            (Ok(site), _) => restrain(node, restraints[site].free, restraints[site].spring),
            (_, 0) => {}
            (_, held) => restrain(node, free_axes(held), Mat3::zeros()),
        }
    }
    blocks
}

impl Front {
    /// Returns the matrix that is left for the shared nodes, by columns; its lower triangle counts.
    fn factorise(&mut self, stiffness: &Stiffness, blocks: &[[f64; 9]]) -> Vec<f64> {
        let halves = self.halves.par_iter_mut();
        let rests: Vec<_> = halves.map(|half| half.factorise(stiffness, blocks)).collect();
        let (size, pivots, pattern) = (3 * self.nodes.len(), 3 * self.pivots, &stiffness.pattern);
        let mut matrix = DMatrix::zeros(size, size);
        for (column, &node) in self.nodes[..self.pivots].iter().enumerate() {
            let span = pattern.span(node as usize);
            for (block, &other) in blocks[span].iter().zip(pattern.row(node as usize)) {
                if let Some(row) = self.place(other) {
                    let block = Mat3::from_row_slice(block);
                    matrix.fixed_view_mut::<3, 3>(3 * row, 3 * column).copy_from(&block);
                }
            }
        }
        let diagonal = Vec::from_iter((0..pivots).map(|k| matrix[(k, k)]));
        for (half, rest) in self.halves.iter().zip(rests) {
            let places = half.nodes[half.pivots..].iter().filter_map(|&node| self.place(node));
            let places = Vec::from_iter(places.flat_map(|place| 3 * place..3 * place + 3));
            for (k, &column) in places.iter().enumerate() {
                for (&row, entry) in places[k..].iter().zip(&rest[k * (places.len() + 1)..]) {
                    matrix[(row.max(column), row.min(column))] += entry;
                }
            }
        }
        eliminate(&mut matrix, &diagonal);
        let (own, shared) = matrix.as_slice().split_at(pivots * size);
        self.factor = DMatrix::from_vec(size, pivots, own.to_vec());
        let columns = Vec::from_iter(shared.chunks(size.max(1)).map(|column| &column[pivots..]));
        columns.concat()
    }

    fn gather(&self, field: &[f64]) -> DVector<f64> {
        DVector::from_fn(3 * self.nodes.len(), |k, _| field[3 * self.nodes[k / 3] as usize + k % 3])
    }

    fn scatter(&self, values: &DVector<f64>, field: &mut [f64]) {
        (0..).zip(&self.nodes).for_each(|(k, &node)| field.set(node, values.as_slice().at(k)));
    }

    fn forward(&self, field: &mut [f64]) {
        self.halves.iter().for_each(|half| half.forward(field));
        let mut values = self.gather(field);
        for (k, column) in self.factor.column_iter().enumerate() {
            values[k] /= column[k];
            let value = values[k];
            values.rows_range_mut(k + 1..).axpy(-value, &column.rows_range(k + 1..), 1.0);
        }
        self.scatter(&values, field);
    }

    fn backward(&self, field: &mut [f64]) {
        let mut values = self.gather(field);
        for (k, column) in self.factor.column_iter().enumerate().rev() {
            let known = column.rows_range(k + 1..).dot(&values.rows_range(k + 1..));
            values[k] = (values[k] - known) / column[k];
        }
        self.scatter(&values, field);
        self.halves.iter().for_each(|half| half.backward(field));
    }
}

/// Cholesky's elimination in the lower triangle, of as many columns as there are entries of the
/// original `diagonal`.
fn eliminate(matrix: &mut DMatrix<f64>, diagonal: &[f64]) {
    let size = matrix.nrows();
    for first in (0..diagonal.len()).step_by(PANEL) {
        let end = diagonal.len().min(first + PANEL);
        for (k, &original) in (first..end).zip(&diagonal[first..]) {
            let (done, mut column) = matrix.columns_range_pair_mut(first..k, k);
            let mut column = column.rows_range_mut(k..);
            column.gemv(-1.0, &done.rows_range(k..), &done.row(k).transpose(), 1.0);
            if column[0] <= SMALLEST_PIVOT * original {
                column[0] = original;
            }
            column *= column[0].sqrt().recip();
        }
        let (done, rest) = matrix.as_mut_slice().split_at_mut(end * size);
        let panel = DMatrixView::from_slice(&done[first * size..], size, end - first);
        // Strip by strip, which leaves out most of the upper triangle.
        rest.par_chunks_mut(4 * PANEL * size).enumerate().for_each(|(index, strip)| {
            let (top, width) = (end + 4 * PANEL * index, strip.len() / size);
            let mut strip = DMatrixViewMut::from_slice(strip, size, width);
            let across = panel.rows(top, width).transpose();
            strip.rows_range_mut(top..).gemm(-1.0, &panel.rows_range(top..), &across, 1.0);
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::Device;
    use crate::bench::jobs::block;
    use crate::elasticity::Body;
    use crate::geometry::Vec3;
    use crate::linear::{Layout, Side, System};

    #[test]
    fn one_solve_is_exact_under_supports_restraints_and_springs() {
        // Its largest fronts have several panels and strips.
        let body = Body::new(&block().unwrap().model(Some(4)).unwrap().part).unwrap();
        let is_site =
            |&node: &u32| body.positions[node as usize].z == 0.0 && body.held[node as usize] == 0;
        let surface = Vec::from_iter((0..body.held.len() as u32).filter(is_site));
        let mut random = fastrand::Rng::with_seed(1);
        let restraint = |_| {
            let normal = Vec3::from_fn(|_, _| random.f64() - 0.5).normalize();
            let free = Mat3::identity() - normal * normal.transpose();
            Restraint { free, rows: free, spring: free * 1e10 * random.f64() }
        };
        let restraints = Vec::from_iter(surface.iter().map(restraint));
        let layout = Layout { points: &body.positions, midsides: &[] };
        let mut system =
            System::new(&Device::Cpu, body.elements.clone(), &layout, &body.held, surface).unwrap();
        system.move_to(body.positions.clone());
        system.restrain(restraints.clone()).unwrap();

        let mut forces = Vec::from_iter((0..3 * body.held.len()).map(|_| random.f64() - 0.5));
        system.keep_free(&mut forces);
        let solution =
            Direct::plan(&system.stiffness).solve(&system.stiffness, &restraints, &forces);
        assert!(
            system.apply(&solution, Side::Direct).minus(&forces).norm() < 1e-12 * forces.norm()
        );
    }
}
