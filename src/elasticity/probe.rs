//! Stress and strain at the quadrature points of each cell, from a solution.

use foldhash::HashMap;

use super::body_force::Cell;
use super::element::Element;
use super::{Body, Loading, Material, Part};
use crate::Result;
use crate::backend::host;
use crate::geometry::Vec3;

/// Tensors are xx, yy, zz, xy, yz, xz.
#[derive(Debug, Clone, Copy, Default)]
pub struct PointState {
    pub position: Vec3,
    pub volume: f64,
    pub stress: [f64; 6],
    /// Without the thermal strain, which is the same in all directions.
    pub elastic_strain: [f64; 6],
    pub thermal_strain: f64,
}

impl PointState {
    fn new(material: &Material, position: Vec3, sample: &[f64; 7], thermal: f64) -> Self {
        let Material { young, poisson, .. } = *material;
        let stress: [f64; 6] = std::array::from_fn(|k| sample[k] - thermal * f64::from(k < 3));
        let trace = stress[0] + stress[1] + stress[2];
        let strain =
            |k: usize| ((1.0 + poisson) * stress[k] - poisson * trace * f64::from(k < 3)) / young;
        Self {
            position,
            volume: sample[6],
            stress,
            elastic_strain: std::array::from_fn(strain),
            thermal_strain: thermal * (1.0 - 2.0 * poisson) / young,
        }
    }

    pub fn strain(&self) -> [f64; 6] {
        std::array::from_fn(|k| self.elastic_strain[k] + self.thermal_strain * f64::from(k < 3))
    }

    /// For each volume.
    pub fn energy(&self) -> f64 {
        (0..6)
            .map(|k| self.stress[k] * self.elastic_strain[k] * if k < 3 { 0.5 } else { 1.0 })
            .sum()
    }

    /// A sum of states, each after its weight.
    pub fn blend<'a>(states: impl IntoIterator<Item = (f64, &'a Self)>) -> Self {
        states.into_iter().fold(Self::default(), |sum, (weight, own)| Self {
            position: sum.position + own.position * weight,
            volume: sum.volume + own.volume * weight,
            stress: std::array::from_fn(|k| sum.stress[k] + own.stress[k] * weight),
            elastic_strain: std::array::from_fn(|k| {
                sum.elastic_strain[k] + own.elastic_strain[k] * weight
            }),
            thermal_strain: sum.thermal_strain + own.thermal_strain * weight,
        })
    }
}

/// The first load case of a part, with its nodes where a design has put them.
pub struct Probe<'a> {
    part: &'a Part,
    body: Body,
    loading: Loading,
    points: Vec<Vec3>,
}

impl<'a> Probe<'a> {
    pub fn new(part: &'a Part, positions: &[Vec3]) -> Result<Self> {
        let body = Body::new(part)?;
        let loading = Loading::new(&body, part, &part.load_cases[0]);
        Ok(Self { part, points: body.to_coefficients(ranked(&body, positions)), body, loading })
    }

    /// For each cell of the mesh, at the end of a `step`.
    pub fn states(
        &mut self,
        step: usize,
        displacement: &[Vec3],
        shortenings: &[f64],
    ) -> Vec<Vec<PointState>> {
        let Self { part, body, loading, points } = self;
        for (factor, (_, own)) in loading.factors.iter_mut().zip(&part.load_cases[0].factors) {
            *factor = own[step];
        }
        let mut values = ranked(body, displacement);
        body.bulges(shortenings).for_each(|(node, own)| values[node as usize] -= own);
        let displacement =
            Vec::from_iter(body.to_coefficients(values).iter().flat_map(|own| own.data.0[0]));
        let mut samples = host::point_stresses(&body.elements, points, &displacement);
        for (cut, &shortening) in body.cuts.iter().zip(shortenings) {
            cut.correct(points, (&displacement, shortening), &mut samples);
        }
        let (uniform, field) = (loading.thermal_stresses(), loading.thermal_field());
        let cells = &part.mesh.cells;
        let index = HashMap::from_iter((0..cells.len()).map(|cell| (cells.id(cell), cell)));
        let mut all = vec![Vec::new(); cells.len()];
        for (kind, (batch, (_, ids))) in body.elements.batches.iter().zip(&body.batches).enumerate()
        {
            for (cell, (id, &material)) in ids.iter().zip(&batch.material).enumerate() {
                let own = Cell { rule: batch.rule, nodes: batch.cell(cell), density: 1.0 };
                let places = (cell * batch.rule.weights.len()..).zip(own.quadrature(points));
                all[index[id]].extend(places.map(|(place, point)| {
                    let thermal = uniform.get(material as usize).unwrap_or(&0.0)
                        + field.as_ref().map_or(0.0, |own| own[kind][place]);
                    let material = &part.materials[material as usize];
                    PointState::new(material, point.position, &samples[kind][place], thermal)
                }));
            }
        }
        all
    }
}

impl Part {
    /// Carries the `states` of a `cell` to each of its nodes.
    pub fn extrapolate(&self, cell: usize, states: &[PointState]) -> Vec<PointState> {
        let kind = self.mesh.cells.kind(cell);
        let element = Element::formulated(kind, self.material(cell as u32).formulation);
        let weights =
            |node: usize| element.extrapolation.iter().skip(node).step_by(kind.node_count());
        (0..kind.node_count())
            .map(|node| PointState::blend(weights(node).copied().zip(states)))
            .collect()
    }
}

fn ranked(body: &Body, field: &[Vec3]) -> Vec<Vec3> {
    let mut ranked = field.to_vec();
    body.rank.iter().zip(field).for_each(|(&node, &own)| ranked[node as usize] = own);
    ranked
}
