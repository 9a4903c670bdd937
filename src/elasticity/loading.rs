//! The forces of a load case, and how the out-of-balance force changes with the shape.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Body, Facet, Load, LoadCase};
use crate::backend::{Pattern, host};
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
    /// The force per area, and the area.
    fn spread(&self, points: &[Vec3]) -> (Vec3, f64) {
        let area: f64 = self
            .facets
            .iter()
            .flat_map(|facet| facet.quadrature(points))
            .map(|p| p.area.norm())
            .sum();
        (if self.total { self.traction / area } else { self.traction }, area)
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
            let (traction, _) = load.spread(points);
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

    pub fn rates(
        &self,
        stiffness: &Stiffness,
        displacement: &[f64],
        direction: Vec3,
    ) -> ForceRates {
        let Stiffness { elements, points, pattern, .. } = stiffness;
        let entries =
            host::force_rates(elements, points, pattern, displacement, direction, self.gravity);
        let mut rates = ForceRates { pattern: pattern.clone(), entries, dilutions: Vec::new() };
        for load in &self.surfaces {
            let (traction, area) = load.spread(points);
            let mut dilution = Dilution::default();
            for facet in &load.facets {
                for point in facet.quadrature(points) {
                    let size = point.area.norm();
                    for (local, &moved) in facet.nodes.iter().enumerate() {
                        let turn = point.area_rate(local, &direction);
                        let growth = if size > 0.0 { point.area.dot(&turn) / size } else { 0.0 };
                        let rate = turn * load.pressure - traction * growth;
                        facet
                            .nodes
                            .iter()
                            .zip(point.samples)
                            .for_each(|(&node, s)| rates.add(node, moved, rate * s[0]));
                        if load.total {
                            *dilution.forces.entry(moved).or_default() +=
                                traction * size * point.samples[local][0];
                            *dilution.growth.entry(moved).or_default() += growth / area;
                        }
                    }
                }
            }
            rates.dilutions.push(dilution);
        }
        rates
    }
}

/// A total force thins out over all its nodes as any of them widens the area.
#[derive(Default)]
struct Dilution {
    forces: BTreeMap<u32, Vec3>,
    growth: BTreeMap<u32, f64>,
}

/// The derivative of the elastic forces less the loads, by each node's motion along one direction.
pub struct ForceRates {
    pattern: Arc<Pattern>,
    entries: Vec<[f64; 3]>,
    dilutions: Vec<Dilution>,
}

impl ForceRates {
    /// The two nodes share a cell.
    pub fn add(&mut self, node: u32, moved: u32, rate: Vec3) {
        let entry = &mut self.entries[self.pattern.place(node as usize, moved)];
        *entry = (Vec3::from(*entry) + rate).into();
    }

    #[inline(always)]
    fn sparse_row(&self, node: u32) -> impl Iterator<Item = (&u32, &[f64; 3])> {
        self.pattern.row(node as usize).iter().zip(&self.entries[self.pattern.span(node as usize)])
    }

    /// The rates of one node's force, each with the node that moves.
    pub fn row(&self, node: u32) -> impl Iterator<Item = (u32, Vec3)> {
        let diluted =
            self.dilutions.iter().filter_map(move |d| Some((d.forces.get(&node)?, &d.growth)));
        let diluted = diluted.flat_map(|(force, growth)| {
            growth.iter().map(move |(&moved, &share)| (moved, force * share))
        });
        self.sparse_row(node).map(|(&moved, &rate)| (moved, rate.into())).chain(diluted)
    }

    /// The transpose, times a displacement.
    pub fn work(&self, displacement: &[f64]) -> Vec<f64> {
        let mut work = vec![0.0; self.pattern.height()];
        for node in 0..work.len() as u32 {
            let displacement = displacement.at(node);
            self.sparse_row(node).for_each(|(&moved, &rate)| {
                work[moved as usize] += displacement.dot(&Vec3::from(rate))
            });
        }
        for Dilution { forces, growth } in &self.dilutions {
            let total: f64 =
                forces.iter().map(|(&node, force)| displacement.at(node).dot(force)).sum();
            growth.iter().for_each(|(&moved, share)| work[moved as usize] += total * share);
        }
        work
    }

    /// A function that gives a node's change of force, as `[axis][lane]`, under `N` motions at once.
    pub fn under<const N: usize>(
        &self,
        motions: &[[f64; N]],
    ) -> impl Fn(u32) -> [[f64; N]; 3] + Sync {
        let growth = |dilution: &Dilution| -> [f64; N] {
            std::array::from_fn(|lane| {
                dilution
                    .growth
                    .iter()
                    .map(|(&moved, share)| share * motions[moved as usize][lane])
                    .sum()
            })
        };
        let growths: Vec<[f64; N]> = self.dilutions.iter().map(growth).collect();
        #[inline(always)]
        fn add<const N: usize>(change: &mut [[f64; N]; 3], rate: &[f64; 3], motion: &[f64; N]) {
            for axis in 0..3 {
                for lane in 0..N {
                    change[axis][lane] += rate[axis] * motion[lane];
                }
            }
        }
        move |node| {
            let mut change = [[0.0; N]; 3];
            fearless_simd::dispatch!(fearless_simd::Level::new(), _ => {
                for (&moved, rate) in self.sparse_row(node) {
                    add(&mut change, rate, &motions[moved as usize]);
                }
            });
            for (dilution, growth) in self.dilutions.iter().zip(&growths) {
                if let Some(force) = dilution.forces.get(&node) {
                    add(&mut change, force.as_ref(), growth);
                }
            }
            change
        }
    }
}
