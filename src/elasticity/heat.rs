//! A temperature that varies from node to node.

use super::body_force::{Cell, MassPoint};
use super::loading::in_order;
use super::{Body, Part, PseudoLoads};
use crate::backend::Directions;
use crate::geometry::Vec3;
use crate::linear::field::Field;

pub struct Heat {
    /// For each batch, as `[cell][point]`: the pressure that would keep the cell from expanding.
    pub stresses: Vec<Vec<f64>>,
    /// Those that have any: a batch, and a cell's number there.
    cells: Vec<[usize; 2]>,
}

impl Heat {
    /// `rises` are by node of the mesh.
    pub fn new(body: &Body, part: &Part, rises: &[f64]) -> Self {
        let mut own = vec![0.0; rises.len()];
        body.rank.iter().zip(rises).for_each(|(&node, &rise)| own[node as usize] = rise);
        let (rises, mut heat) =
            (body.to_coefficients(own), Self { stresses: Vec::new(), cells: Vec::new() });
        for (index, batch) in body.elements.batches.iter().enumerate() {
            let (rule, mut stresses) = (batch.rule, Vec::new());
            for (cell, &material) in batch.material.iter().enumerate() {
                let modulus = part.materials[material as usize].thermal_modulus();
                let nodal = || batch.cell(cell).iter().map(|&node| modulus * rises[node as usize]);
                // A hex8 cannot follow a strain that varies along itself, so it takes its mean.
                stresses.extend(rule.values.chunks(rule.nodes).map(|values| match rule.nodes {
                    8 => nodal().sum::<f64>() / 8.0,
                    _ => nodal().zip(values).map(|(own, value)| own * value).sum(),
                }));
                heat.cells.extend(nodal().any(|own| own != 0.0).then_some([index, cell]));
            }
            heat.stresses.push(stresses);
        }
        heat
    }

    /// At each point of a cell: the stress times the volume, and the gradients of the shape functions.
    fn samples(
        &self,
        body: &Body,
        points: &[Vec3],
        [index, cell]: [usize; 2],
    ) -> Vec<(f64, Vec<Vec3>)> {
        let batch = &body.elements.batches[index];
        let stresses = &self.stresses[index][cell * batch.rule.weights.len()..];
        let sample = |(point, stress): (MassPoint, &f64)| {
            let inverse = point.jacobian.try_inverse().unwrap_or_default();
            (
                stress * point.mass,
                point.slopes.iter().map(|&own| inverse.tr_mul(&Vec3::from(own))).collect(),
            )
        };
        let cell = Cell { rule: batch.rule, nodes: batch.cell(cell), density: 1.0 };
        cell.quadrature(points).zip(stresses).map(sample).collect()
    }

    /// On each node of a cell.
    pub fn cell_forces(&self, body: &Body, points: &[Vec3], cell: [usize; 2]) -> Vec<Vec3> {
        let mut forces = vec![Vec3::zeros(); body.elements.batches[cell[0]].rule.nodes];
        for (weight, gradients) in self.samples(body, points, cell) {
            forces.iter_mut().zip(gradients).for_each(|(sum, own)| *sum += own * weight);
        }
        forces
    }

    /// With repeats.
    pub fn nodes<'a>(&'a self, body: &'a Body) -> impl Iterator<Item = u32> {
        self.cells
            .iter()
            .flat_map(|&[batch, cell]| body.elements.batches[batch].cell(cell))
            .copied()
    }

    pub fn add_forces(&self, body: &Body, points: &[Vec3], factor: f64, forces: &mut [f64]) {
        let cells = if factor == 0.0 { &[] } else { &self.cells[..] };
        in_order(
            cells,
            |&cell| self.cell_forces(body, points, cell),
            |&[batch, cell], own| {
                let nodes = body.elements.batches[batch].cell(cell);
                nodes
                    .iter()
                    .zip(own)
                    .for_each(|(&node, force)| forces.add_at(node, force * factor));
            },
        );
    }

    /// A node takes its temperature along as it moves.
    pub fn add_rates(
        &self,
        body: &Body,
        points: &[Vec3],
        factor: f64,
        directions: &Directions,
        rates: &mut PseudoLoads,
    ) {
        let nodes = |[batch, cell]: [usize; 2]| body.elements.batches[batch].cell(cell);
        // As `[moved][node]`.
        let of_cell = |&cell: &[usize; 2]| {
            let mut all = vec![Vec3::zeros(); nodes(cell).len().pow(2)];
            for (weight, gradients) in self.samples(body, points, cell) {
                let movers = nodes(cell).iter().zip(&gradients);
                for (row, (&moved, moving)) in all.chunks_mut(gradients.len()).zip(movers) {
                    let direction = directions.at(moved) * (weight * factor);
                    for (sum, own) in row.iter_mut().zip(&gradients) {
                        *sum += moving * own.dot(&direction) - own * moving.dot(&direction);
                    }
                }
            }
            all
        };
        in_order(&self.cells, of_cell, |&cell, all| {
            for (&moved, row) in nodes(cell).iter().zip(all.chunks(nodes(cell).len())) {
                nodes(cell).iter().zip(row).for_each(|(&node, &rate)| rates.add(node, moved, rate));
            }
        });
    }
}
