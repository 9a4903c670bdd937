//! Centrifugal forces and the weight of some cells, and how they change with the shape.

use std::sync::Arc;

use super::loading::in_order;
use super::{PseudoLoads, Spin};
use crate::backend::{Directions, Elements, Rule};
use crate::geometry::{Mat3, Vec3};
use crate::linear::field::Field;

/// Cells under an acceleration that is linear in the position.
pub struct BodyForce {
    elements: Arc<Elements>,
    /// A batch, and a cell's number there.
    cells: Vec<[u32; 2]>,
    point: Vec3,
    /// Turns an offset from `point` into the centrifugal acceleration.
    field: Mat3,
    uniform: Vec3,
}

pub struct Cell<'a> {
    pub rule: &'static Rule,
    pub nodes: &'a [u32],
    pub density: f64,
}

/// A quadrature point of a cell.
pub struct MassPoint {
    pub mass: f64,
    pub position: Vec3,
    pub jacobian: Mat3,
    /// For each node: its shape function, and that function's slopes on the reference cell.
    pub values: &'static [f64],
    pub slopes: &'static [[f64; 3]],
}

impl Cell<'_> {
    pub fn quadrature(&self, points: &[Vec3]) -> impl Iterator<Item = MassPoint> {
        let Rule { nodes: count, weights, values, gradients, .. } = self.rule;
        let origin = points[self.nodes[0] as usize];
        let samples = values.chunks(*count).zip(gradients.chunks(*count));
        samples.zip(weights).map(move |((values, slopes), weight)| {
            let (mut position, mut jacobian) = (origin, Mat3::zeros());
            for ((&node, &value), &slope) in self.nodes.iter().zip(values).zip(slopes) {
                let offset = points[node as usize] - origin;
                position += offset * value;
                jacobian += offset * Vec3::from(slope).transpose();
            }
            let mass = self.density * weight * jacobian.determinant();
            MassPoint { mass, position, jacobian, values, slopes }
        })
    }
}

impl BodyForce {
    /// Of the cells of the rising `materials`.
    pub fn spin(elements: &Arc<Elements>, materials: &[u32], spin: &Spin) -> Self {
        let field = (Mat3::identity() - spin.axis * spin.axis.transpose()) * spin.rate.powi(2);
        Self { point: spin.point, field, ..Self::weight(elements, materials, Vec3::zeros()) }
    }

    pub fn weight(elements: &Arc<Elements>, materials: &[u32], uniform: Vec3) -> Self {
        let cells = (0..).zip(&elements.batches).flat_map(|(index, batch)| {
            let own = (0..).zip(&batch.material);
            own.filter(|(_, material)| materials.binary_search(material).is_ok())
                .map(move |(cell, _)| [index, cell])
        });
        Self {
            elements: elements.clone(),
            cells: cells.collect(),
            point: Vec3::zeros(),
            field: Mat3::zeros(),
            uniform,
        }
    }

    fn cell(&self, &[batch, cell]: &[u32; 2]) -> Cell<'_> {
        let (batch, cell) = (&self.elements.batches[batch as usize], cell as usize);
        let [.., density] = self.elements.materials[batch.material[cell] as usize];
        Cell { rule: batch.rule, nodes: batch.cell(cell), density }
    }

    /// With repeats.
    pub fn nodes(&self) -> impl Iterator<Item = u32> {
        self.cells.iter().flat_map(|cell| self.cell(cell).nodes).copied()
    }

    pub fn add_forces(&self, points: &[Vec3], factor: f64, forces: &mut [f64]) {
        let of_cell = |cell: &[u32; 2]| {
            let cell = self.cell(cell);
            let mut forces = vec![Vec3::zeros(); cell.nodes.len()];
            for point in cell.quadrature(points) {
                let force = (self.field * (point.position - self.point) + self.uniform)
                    * (point.mass * factor);
                forces.iter_mut().zip(point.values).for_each(|(sum, &value)| *sum += force * value);
            }
            forces
        };
        in_order(&self.cells, of_cell, |cell, own| {
            let nodes = self.cell(cell).nodes;
            nodes.iter().zip(own).for_each(|(&node, &force)| forces.add_at(node, force));
        });
    }

    /// A node that moves changes both the mass around it and that mass's distance from the axis.
    pub fn add_rates(
        &self,
        points: &[Vec3],
        factor: f64,
        directions: &Directions,
        rates: &mut PseudoLoads,
    ) {
        // As `[moved][node]`.
        let of_cell = |cell: &[u32; 2]| {
            let cell = self.cell(cell);
            let mut own = vec![Vec3::zeros(); cell.nodes.len().pow(2)];
            for point in cell.quadrature(points) {
                let acceleration = self.field * (point.position - self.point) + self.uniform;
                let inverse = point.jacobian.try_inverse().unwrap_or_default();
                for (moved, own) in own.chunks_mut(cell.nodes.len()).enumerate() {
                    let direction = directions.at(cell.nodes[moved]);
                    let growth = (inverse * direction).dot(&Vec3::from(point.slopes[moved]));
                    let rate = (acceleration * growth
                        + self.field * direction * point.values[moved])
                        * (point.mass * factor);
                    own.iter_mut().zip(point.values).for_each(|(sum, &value)| *sum -= rate * value);
                }
            }
            own
        };
        in_order(&self.cells, of_cell, |cell, own| {
            let nodes = self.cell(cell).nodes;
            for (&moved, own) in nodes.iter().zip(own.chunks(nodes.len())) {
                nodes.iter().zip(own).for_each(|(&node, &rate)| rates.add(node, moved, rate));
            }
        });
    }
}
