//! The forces of a load case, and how they change with the shape.

use super::rates::{Dilution, ForceRates};
use super::{Body, Facet, Load, LoadCase};
use crate::backend::host;
use crate::geometry::Vec3;
use crate::linear::Stiffness;
use crate::linear::field::Field;
use crate::mesh::{Face, Mesh};

struct SurfaceLoad {
    facets: Vec<Facet>,
    traction: Vec3,
    pressure: f64,
    /// Whether `traction` is a total, to be spread over the area.
    total: bool,
}

impl SurfaceLoad {
    /// The area that `traction` is spread over; one where it is given per area.
    fn area(&self, points: &[Vec3]) -> f64 {
        let quadrature = self.facets.iter().flat_map(|facet| facet.quadrature(points));
        if self.total { quadrature.map(|point| point.area.norm()).sum() } else { 1.0 }
    }

    fn add_rates(&self, points: &[Vec3], direction: &Vec3, rates: &mut ForceRates) {
        let area = self.area(points);
        let (traction, mut dilution) = (self.traction / area, Dilution::default());
        // One facet's rates, as `[moved][node]`.
        let mut own = Vec::new();
        for facet @ Facet { nodes, .. } in &self.facets {
            own.clear();
            own.resize(nodes.len() * nodes.len(), Vec3::zeros());
            for point in facet.quadrature(points) {
                let size = point.area.norm();
                let normal = if size > 0.0 { point.area / size } else { Vec3::zeros() };
                for (local, own) in own.chunks_exact_mut(nodes.len()).enumerate() {
                    let turn = point.area_rate(local, direction);
                    let growth = normal.dot(&turn);
                    let rate = turn * self.pressure - traction * growth;
                    own.iter_mut().zip(point.samples).for_each(|(sum, s)| *sum += rate * s[0]);
                    if self.total {
                        *dilution.forces.entry(nodes[local]).or_default() +=
                            traction * size * point.samples[local][0];
                        *dilution.growth.entry(nodes[local]).or_default() += growth / area;
                    }
                }
            }
            for (own, &moved) in own.chunks_exact(nodes.len()).zip(nodes) {
                own.iter().zip(nodes).for_each(|(&rate, &node)| rates.add(node, moved, rate));
            }
        }
        rates.dilutions.extend(self.total.then_some(dilution));
    }
}

pub struct Loading {
    pub name: String,
    surfaces: Vec<SurfaceLoad>,
    gravity: Vec3,
}

impl Loading {
    pub fn new(body: &Body, mesh: &Mesh, case: &LoadCase) -> Self {
        let mut loading =
            Self { name: case.name.clone(), surfaces: Vec::new(), gravity: Vec3::zeros() };
        let mut press = |faces: &[Face], traction: Vec3, pressure: f64, total: bool| {
            let facets = faces.iter().map(|&face| body.facet(mesh, face)).collect();
            loading.surfaces.push(SurfaceLoad { facets, traction, pressure, total });
        };
        for load in &case.loads {
            match load {
                Load::Traction(faces, traction) => press(faces, *traction, 0.0, false),
                Load::Pressure(faces, pressure) => press(faces, Vec3::zeros(), *pressure, false),
                Load::Force(faces, force) => press(faces, *force, 0.0, true),
                Load::Gravity(gravity) => loading.gravity += gravity,
            }
        }
        loading
    }

    /// The force on each node.
    pub fn forces(&self, stiffness: &Stiffness) -> Vec<f64> {
        let points = &stiffness.points;
        let mut forces = vec![0.0; 3 * points.len()];
        if self.gravity != Vec3::zeros() {
            let masses = host::masses(&stiffness.elements, points);
            (0..).zip(masses).for_each(|(node, mass)| forces.set(node, self.gravity * mass));
        }
        for load in &self.surfaces {
            let traction = load.traction / load.area(points);
            for facet in &load.facets {
                for point in facet.quadrature(points) {
                    let force = traction * point.area.norm() - point.area * load.pressure;
                    facet
                        .nodes
                        .iter()
                        .zip(point.samples)
                        .for_each(|(&node, s)| forces.add_at(node, force * s[0]));
                }
            }
        }
        forces
    }

    /// Sets `rates` for motions along `direction`.
    pub fn rates(
        &self,
        stiffness: &Stiffness,
        displacement: &[f64],
        direction: Vec3,
        rates: &mut ForceRates,
    ) {
        let Stiffness { elements, points, pattern, .. } = stiffness;
        let entries = &mut rates.entries;
        host::force_rates(
            elements,
            points,
            pattern,
            displacement,
            direction,
            self.gravity,
            entries,
        );
        rates.dilutions.clear();
        self.surfaces.iter().for_each(|load| load.add_rates(points, &direction, rates));
    }
}
