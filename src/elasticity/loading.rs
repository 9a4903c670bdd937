//! The forces of a load case, and how they change with the shape.

use rayon::prelude::*;

use super::body_force::BodyForce;
use super::bolt::Cut;
use super::heat::Heat;
use super::pseudo_loads::{PseudoLoads, RankOne};
use super::{Body, Facet, Load, LoadCase, Part, nodal_forces};
use crate::backend::{Directions, host};
use crate::geometry::Vec3;

use crate::linear::field::Field;
use crate::mesh::Face;

/// The most nodes that a facet has.
const MOST_NODES: usize = 8;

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

    fn add_forces(&self, points: &[Vec3], factor: f64, forces: &mut [f64]) {
        if factor == 0.0 {
            return;
        }
        let (traction, pressure) =
            (self.traction * factor / self.area(points), self.pressure * factor);
        let of_facet = |facet: &Facet| {
            let mut forces = [Vec3::zeros(); MOST_NODES];
            for point in facet.quadrature(points) {
                let force = traction * point.area.norm() - point.area * pressure;
                forces.iter_mut().zip(point.samples).for_each(|(sum, s)| *sum += force * s[0]);
            }
            forces
        };
        in_order(&self.facets, of_facet, |Facet { nodes, .. }, own| {
            nodes.iter().zip(own).for_each(|(&node, &force)| forces.add_at(node, force));
        });
    }

    fn add_rates(
        &self,
        points: &[Vec3],
        factor: f64,
        directions: &Directions,
        rates: &mut PseudoLoads,
    ) {
        let (area, pressure) = (self.area(points), self.pressure * factor);
        let (traction, mut dilution) = (self.traction * factor / area, RankOne::default());
        // For each node that moves: the rates of all forces, the area's growth, and its own share.
        let of_facet = |facet: &Facet| {
            let mut own = vec![([Vec3::zeros(); MOST_NODES], 0.0, 0.0); facet.nodes.len()];
            for point in facet.quadrature(points) {
                let size = point.area.norm();
                let normal = if size > 0.0 { point.area / size } else { Vec3::zeros() };
                for (local, (rates, growth, share)) in own.iter_mut().enumerate() {
                    let turn = point.area_rate(local, &directions.at(facet.nodes[local]));
                    let rate = turn * pressure - traction * normal.dot(&turn);
                    rates.iter_mut().zip(point.samples).for_each(|(sum, s)| *sum += rate * s[0]);
                    *growth += normal.dot(&turn);
                    *share += size * point.samples[local][0];
                }
            }
            own
        };
        in_order(&self.facets, of_facet, |Facet { nodes, .. }, own| {
            for (&moved, (own, growth, share)) in nodes.iter().zip(own) {
                nodes.iter().zip(own).for_each(|(&node, &rate)| rates.add(node, moved, rate));
                if self.total {
                    *dilution.forces.entry(moved).or_default() += traction * *share;
                    *dilution.growth.entry(moved).or_default() += growth / area;
                }
            }
        });
        rates.rank_ones.extend(self.total.then_some(dilution));
    }
}

/// Works out each item in parallel, and gives it with its result to `add` in order.
pub(super) fn in_order<I: Sync, T: Send>(
    items: &[I],
    work: impl Fn(&I) -> T + Sync,
    mut add: impl FnMut(&I, &T),
) {
    // So few at a time that the results stay in the cache.
    for items in items.chunks(512) {
        let results: Vec<T> = items.par_iter().with_min_len(32).map(&work).collect();
        items.iter().zip(&results).for_each(|(item, result)| add(item, result));
    }
}

/// By the divergence theorem, a material's thermal stress acts as a pull on its boundary. Here is a unit
/// pull for each material.
fn thermal_loads(body: &Body, part: &Part, case: &LoadCase) -> Vec<SurfaceLoad> {
    let steps = part.thermal_stresses_by_step(case);
    let stresses = Vec::from_iter(
        (0..part.materials.len())
            .map(|material| Vec::from_iter(steps.iter().map(|step| step[material]))),
    );
    let is_heated = |own: &Vec<f64>| own.iter().any(|&stress| stress != 0.0);
    if !stresses.iter().any(is_heated) {
        return Vec::new();
    }
    let material = |cell: u32| part.material_of[cell as usize] as usize;
    let pull = |_| SurfaceLoad {
        facets: Vec::new(),
        traction: Vec3::zeros(),
        pressure: -1.0,
        total: false,
    };
    let mut loads = Vec::from_iter(stresses.iter().map(pull));
    for face in part.mesh.faces_around(|cell| &stresses[material(cell)]) {
        if is_heated(&stresses[material(face.cell)]) {
            loads[material(face.cell)].facets.push(body.facet(&part.mesh, face));
        }
    }
    loads
}

/// Each entry of its lists comes after the index of its load.
pub struct Loading {
    pub name: String,
    surfaces: Vec<(usize, SurfaceLoad)>,
    /// Those of couples and of forces on nodes, which are spread once, on the mesh as it is drawn.
    nodal: Vec<(usize, Vec<(u32, Vec3)>)>,
    accelerations: Vec<(usize, Vec3)>,
    body_forces: Vec<(usize, BodyForce)>,
    /// As from [`Part::thermal_stresses`].
    heats: Vec<(usize, Vec<(u32, f64)>)>,
    thermal: Vec<SurfaceLoad>,
    fields: Vec<(usize, Heat)>,
    /// Forces on references, as they are given. `nodal` has what they do to the mesh.
    remote: Vec<(usize, u32, Vec3)>,
    /// The multiple of each load that acts.
    pub factors: Vec<f64>,
    /// That of each bolt.
    pub shortenings: Vec<f64>,
}

impl Loading {
    pub fn new(body: &Body, part: &Part, case: &LoadCase) -> Self {
        let mesh = &part.mesh;
        let mut loading = Self {
            name: case.name.clone(),
            surfaces: Vec::new(),
            nodal: Vec::new(),
            accelerations: Vec::new(),
            body_forces: Vec::new(),
            heats: Vec::new(),
            thermal: thermal_loads(body, part, case),
            fields: Vec::new(),
            remote: Vec::new(),
            factors: vec![1.0; case.loads.len()],
            shortenings: vec![0.0; body.cuts.len()],
        };
        for (index, load) in case.loads.iter().enumerate() {
            let mut press = |faces: &[Face], traction: Vec3, pressure: f64, total: bool| {
                let facets = faces.iter().map(|&face| body.facet(mesh, face)).collect();
                loading.surfaces.push((index, SurfaceLoad { facets, traction, pressure, total }));
            };
            let mut spread = |forces| loading.nodal.push((index, forces));
            match load {
                Load::Traction(faces, traction) => press(faces, *traction, 0.0, false),
                Load::Pressure(faces, pressure) => press(faces, Vec3::zeros(), *pressure, false),
                Load::Force(faces, force, at) => {
                    press(faces, *force, 0.0, true);
                    let couple = |at: &Vec3| {
                        nodal_forces::couple(body, mesh, faces, |centroid| {
                            (at - centroid).cross(force)
                        })
                    };
                    at.iter().map(couple).for_each(spread);
                }
                Load::Moment(faces, moment) => {
                    spread(nodal_forces::couple(body, mesh, faces, |_| *moment))
                }
                Load::NodalForce(nodes, force) => {
                    spread(nodal_forces::spread(body, mesh, nodes, force))
                }
                Load::Gravity(gravity) => loading.accelerations.push((index, *gravity)),
                Load::Spin(materials, spin) => loading
                    .body_forces
                    .push((index, BodyForce::spin(&body.elements, materials, spin))),
                Load::Weight(materials, gravity) => loading
                    .body_forces
                    .push((index, BodyForce::weight(&body.elements, materials, *gravity))),
                Load::Forces(forces) => {
                    let (links, count) = (&body.constraints.links, mesh.points.len() as u32);
                    spread(
                        forces
                            .iter()
                            .flat_map(|&(node, own)| links.spread(body, body.number(node), own))
                            .collect(),
                    );
                    let remote =
                        |&(node, own): &(u32, Vec3)| Some((index, node.checked_sub(count)?, own));
                    loading.remote.extend(forces.iter().filter_map(remote));
                }
                Load::Temperatures(rises) => {
                    loading.fields.push((index, Heat::new(body, part, rises)))
                }
                Load::Temperature(..) => loading.heats.push((index, part.thermal_stresses(load))),
            }
        }
        loading
    }

    pub fn gravity(&self) -> Vec3 {
        self.gravity_under(&self.factors)
    }

    fn gravity_under(&self, factors: &[f64]) -> Vec3 {
        self.accelerations.iter().map(|(load, own)| own * factors[*load]).sum()
    }

    /// For each material, or for none if nothing is ever heated.
    pub fn thermal_stresses(&self) -> Vec<f64> {
        let mut sums = vec![0.0; self.thermal.len()];
        for (load, stresses) in self.heats.iter().filter(|_| !self.thermal.is_empty()) {
            stresses.iter().for_each(|&(material, stress)| {
                sums[material as usize] += stress * self.factors[*load]
            });
        }
        sums
    }

    /// What temperatures by node add to those, as [`Heat::stresses`]; if there are any.
    pub fn thermal_field(&self) -> Option<Vec<Vec<f64>>> {
        let batches = self.fields.first()?.1.stresses.iter();
        let mut sums = Vec::from_iter(batches.map(|own| vec![0.0; own.len()]));
        for (load, heat) in &self.fields {
            sums.iter_mut()
                .zip(&heat.stresses)
                .for_each(|(sum, own)| sum.add(self.factors[*load], own));
        }
        Some(sums)
    }

    /// The force that heat takes off a bolt's tension.
    pub fn relief(&self, body: &Body, points: &[Vec3], cut: &Cut) -> f64 {
        let mut relief = cut.relief(points, &self.thermal_stresses());
        for (load, heat) in &self.fields {
            for &(batch, cell) in &cut.cells {
                let forces = heat.cell_forces(body, points, [batch, cell]);
                let opening = cut.opening_of((batch, cell)).into_iter().flatten();
                relief +=
                    self.factors[*load] * opening.zip(forces).map(|(a, b)| a.dot(&b)).sum::<f64>();
            }
        }
        relief
    }

    /// Adds the load on each reference to its entry of `sums`.
    pub fn add_remote(&self, sums: &mut [Vec3]) {
        self.remote
            .iter()
            .for_each(|&(load, index, own)| sums[index as usize] += own * self.factors[load]);
    }

    /// The force on each node, without the [inner](Self::inner_forces) ones.
    pub fn forces(&self, body: &Body, points: &[Vec3]) -> Vec<f64> {
        self.forces_under(&self.factors, body, points)
    }

    /// The same for other `factors`.
    pub fn forces_under(&self, factors: &[f64], body: &Body, points: &[Vec3]) -> Vec<f64> {
        let (mut forces, gravity) = (vec![0.0; 3 * points.len()], self.gravity_under(factors));
        if gravity != Vec3::zeros() {
            let masses = host::masses(&body.elements, points);
            (0..).zip(masses).for_each(|(node, mass)| forces.set(node, gravity * mass));
        }
        self.surfaces
            .iter()
            .for_each(|(load, own)| own.add_forces(points, factors[*load], &mut forces));
        self.body_forces
            .iter()
            .for_each(|(load, own)| own.add_forces(points, factors[*load], &mut forces));
        for (load, own) in &self.nodal {
            own.iter().for_each(|&(node, force)| forces.add_at(node, force * factors[*load]));
        }
        forces
    }

    /// Those of heat and of bolts, which are in balance on each body. They stand apart, since they may be so
    /// large that the forces which drive a floating body would pass for rounding beside them.
    pub fn inner_forces(&self, body: &Body, points: &[Vec3]) -> Option<Vec<f64>> {
        let mut forces = (self.thermal.len() + self.fields.len() + body.cuts.len() > 0)
            .then(|| vec![0.0; 3 * points.len()])?;
        self.thermal
            .iter()
            .zip(self.thermal_stresses())
            .for_each(|(own, stress)| own.add_forces(points, stress, &mut forces));
        self.fields
            .iter()
            .for_each(|(load, own)| own.add_forces(body, points, self.factors[*load], &mut forces));
        for (cut, &shortening) in body.cuts.iter().zip(&self.shortenings) {
            cut.forces(points)
                .into_iter()
                .for_each(|(node, force)| forces.add_at(node, force * -shortening));
        }
        Some(forces)
    }

    /// The nodes that [`Self::add_rates`] adds to, with repeats.
    pub fn nodes<'a>(&'a self, body: &'a Body) -> impl Iterator<Item = u32> {
        let facets = self
            .surfaces
            .iter()
            .map(|own| &own.1)
            .chain(&self.thermal)
            .flat_map(|load| &load.facets);
        let nodes = facets.flat_map(|facet| facet.nodes.iter().copied());
        let cut = body.cuts.iter().flat_map(|cut| cut.nodes.iter().copied());
        nodes
            .chain(self.body_forces.iter().flat_map(|own| own.1.nodes()))
            .chain(cut)
            .chain(self.fields.iter().flat_map(|own| own.1.nodes(body)))
    }

    /// Adds what all loads but gravity do under motions along `directions`.
    pub fn add_rates(
        &self,
        body: &Body,
        points: &[Vec3],
        directions: &Directions,
        rates: &mut PseudoLoads,
    ) {
        let surfaces = self.surfaces.iter().map(|(load, own)| (own, self.factors[*load]));
        surfaces
            .chain(self.thermal.iter().zip(self.thermal_stresses()))
            .for_each(|(own, factor)| own.add_rates(points, factor, directions, rates));
        self.body_forces
            .iter()
            .for_each(|(load, own)| own.add_rates(points, self.factors[*load], directions, rates));
        self.fields.iter().for_each(|(load, own)| {
            own.add_rates(body, points, self.factors[*load], directions, rates)
        });
        for (cut, &shortening) in body.cuts.iter().zip(&self.shortenings) {
            cut.rates(points, directions)
                .into_iter()
                .for_each(|(node, moved, rate)| rates.add(node, moved, rate * shortening));
        }
    }
}
