//! The stiffness Tᵀ K T in f64, on the host.

use std::collections::BTreeSet;
use std::sync::Arc;

use rayon::prelude::*;

use super::Basis;
use super::congruence::{Congruence, Rows};
use super::field::Field;
use crate::backend::{Elements, Pattern, Slab, host};
use crate::geometry::{Mat3, Vec3};

/// Only the rows of the surface are stored; products go cell by cell.
pub struct Stiffness {
    pub elements: Arc<Elements>,
    pub basis: Arc<Basis>,
    /// That of K.
    pub cells: Arc<Pattern>,
    pub points: Vec<Vec3>,
    /// The rising list of nodes that may be constrained.
    pub surface: Vec<u32>,
    /// For each node, a bit for each held axis; and the nodes that have any.
    dirichlet: Vec<u8>,
    supported: Vec<u32>,
    rows: Rows,
    /// The nodes that the basis couples, rising, and their diagonal blocks.
    pub(super) coupled: Vec<u32>,
    pub(super) coupled_diagonal: Vec<Mat3>,
    /// The rows of K that all these come from.
    assembled: Pattern,
    slabs: Vec<Slab>,
    /// The root mean square of the rows' lengths, on the first shape.
    pub(super) typical: f64,
}

impl Stiffness {
    pub(super) fn new(
        elements: Arc<Elements>,
        basis: Arc<Basis>,
        cells: Arc<Pattern>,
        dirichlet: &[u8],
        surface: Vec<u32>,
    ) -> Self {
        let coupled = basis.coupled();
        let assembled = cells
            .only(&Vec::from_iter(BTreeSet::from_iter(coupled.iter().chain(&surface).copied())));
        Self {
            slabs: elements.slabs_around(|node| !assembled.span(node).is_empty()),
            rows: Rows::zeros(pattern_of(&basis, &cells, &surface)),
            basis,
            coupled,
            coupled_diagonal: Vec::new(),
            assembled,
            dirichlet: dirichlet.to_vec(),
            supported: (0..dirichlet.len() as u32)
                .filter(|&node| dirichlet[node as usize] != 0)
                .collect(),
            points: Vec::new(),
            typical: 0.0,
            elements,
            cells,
            surface,
        }
    }

    pub(super) fn move_to(&mut self, points: Vec<Vec3>) {
        let assemble = |Rows { pattern, blocks }: &mut Rows| {
            host::assemble(&self.elements, &self.slabs, &points, pattern, blocks, |entry| entry);
        };
        if self.basis.is_identity() {
            assemble(&mut self.rows);
        } else {
            let (congruence, mut plain) =
                (Congruence::new(&self.basis, points.len()), Rows::zeros(self.assembled.clone()));
            assemble(&mut plain);
            congruence.apply(&plain, &self.surface, &mut self.rows);
            self.coupled_diagonal =
                self.coupled.par_iter().map(|&node| congruence.diagonal(&plain, node)).collect();
        }
        self.points = points;
        if self.typical == 0.0 {
            let mut random = fastrand::Rng::with_seed(1);
            let noise: Vec<f64> = (0..3 * self.points.len()).map(|_| random.f64() - 0.5).collect();
            self.typical = self.times(&noise).norm() / noise.norm();
        }
    }

    /// A bit for each axis of a node that a support holds.
    pub fn dirichlet(&self, node: u32) -> u8 {
        self.dirichlet[node as usize]
    }

    pub fn times(&self, displacement: &[f64]) -> Vec<f64> {
        if displacement.iter().all(|&x| x == 0.0) {
            return vec![0.0; displacement.len()];
        }
        let displacement = self.basis.displacement(displacement);
        self.basis.forces(host::elastic_forces(&self.elements, &self.points, &displacement))
    }

    /// The pattern of the rising `rows`; the others are empty.
    pub fn pattern_of(&self, rows: &[u32]) -> Pattern {
        pattern_of(&self.basis, &self.cells, rows)
    }

    /// The rising nodes whose rows are not those of K, or that have a column of the surface.
    pub fn near_surface(&self) -> Vec<u32> {
        let jumps = self.basis.rows().map(|row| row.0);
        let near = self.cells.reach(&Vec::from_iter(jumps.chain(self.surface.iter().copied())));
        let all = near
            .into_iter()
            .chain(self.rows.pattern.reach(&self.surface))
            .chain(self.coupled.iter().copied());
        Vec::from_iter(BTreeSet::from_iter(all))
    }

    /// The pattern of all rows.
    pub(super) fn whole_pattern(&self) -> Pattern {
        self.pattern_of(&Vec::from_iter(0..self.cells.height() as u32))
    }

    /// Sets all of them, which are in that pattern.
    pub(super) fn assemble(&self, rows: &mut Rows) {
        let Self { elements, points, .. } = self;
        let assemble = |Rows { pattern, blocks }: &mut Rows| {
            host::assemble(elements, &elements.slabs, points, pattern, blocks, |entry| entry)
        };
        if self.basis.is_identity() {
            return assemble(rows);
        }
        let mut plain = Rows::zeros((*self.cells).clone());
        assemble(&mut plain);
        Congruence::new(&self.basis, points.len()).apply(
            &plain,
            &Vec::from_iter(0..points.len() as u32),
            rows,
        );
    }

    /// The blocks in a surface node's row, each with its column.
    pub fn row(&self, node: u32) -> impl Iterator<Item = (u32, Mat3)> {
        self.rows.row(node)
    }

    /// The elastic force on a surface node.
    pub fn force(&self, node: u32, displacement: &[f64]) -> Vec3 {
        // A row of K sums to zero, so its own displacement can go first, and take no digits with it.
        let own = if self.basis.is_identity() { displacement.at(node) } else { Vec3::zeros() };
        self.row(node).map(|(other, block)| block * (displacement.at(other) - own)).sum()
    }

    pub fn diagonal(&self, node: u32) -> Mat3 {
        Mat3::from_column_slice(&self.rows.blocks[self.rows.pattern.place(node as usize, node)])
    }

    /// The force that an uneven displacement of size one brings.
    pub fn typical(&self) -> f64 {
        self.typical
    }

    /// What rounding the coordinates does to a gap.
    pub fn rounded_gap(&self) -> f64 {
        4.0 * f64::EPSILON
            * self.surface.iter().map(|&node| self.points[node as usize].amax()).fold(0.0, f64::max)
    }

    /// The force that it takes to close such gaps.
    pub fn rounded_gap_force(&self) -> f64 {
        self.typical * self.rounded_gap() * (self.surface.len() as f64).sqrt()
    }

    /// The places of a field's supported components.
    fn dirichlet_places(&self) -> impl Iterator<Item = usize> {
        self.supported.iter().flat_map(move |&node| {
            let axes = (0..3).filter(move |axis| self.dirichlet(node) >> axis & 1 == 1);
            axes.map(move |axis| 3 * node as usize + axis)
        })
    }

    pub fn clear_dirichlet(&self, field: &mut [f64]) {
        self.dirichlet_places().for_each(|place| field[place] = 0.0);
    }

    pub fn copy_dirichlet(&self, from: &[f64], to: &mut [f64]) {
        self.dirichlet_places().for_each(|place| to[place] = from[place]);
    }
}

fn pattern_of(basis: &Basis, cells: &Pattern, rows: &[u32]) -> Pattern {
    match basis.is_identity() {
        true => cells.only(rows),
        false => Congruence::new(basis, cells.height()).pattern(cells, rows),
    }
}
