//! Materials, supports and loads meet a mesh.

use std::collections::BTreeMap;

use super::part::{LoadKind, SupportKind};
use super::zones::Zones;
use super::{Material, Model, Motion, Support};
use crate::Result;
use crate::elasticity::{self, LoadCase, Part};
use crate::mesh::Mesh;

const AXES: [&str; 3] = ["x", "y", "z"];

impl Model {
    /// `source` is what to call the mesh in a message.
    pub(super) fn part(&self, mesh: Mesh, source: &str) -> Result<Part> {
        let zones = Zones::new(self, &mesh, self.material_of(&mesh, source)?)?;
        let part = Part {
            supports: self.resolve_supports(&mesh)?,
            support_factors: self
                .supports
                .iter()
                .filter_map(|support| self.factors(&support.factors))
                .collect(),
            bolts: self.resolve_bolts(&mesh)?,
            references: self.nodal.references.clone(),
            equations: self.nodal.equations(&mesh)?,
            reports_forces: self.nodal.reports_forces,
            load_cases: self.load_cases(&mesh, &zones)?,
            materials: zones.materials.iter().map(|table| table.elastic()).collect(),
            material_of: zones.zone_of,
            mesh,
        };
        let mut distinct = part.load_cases.chunk_by(|a, b| a.lifted == b.lifted);
        distinct.try_for_each(|cases| self.check_supports(&part, &cases[0]))?;
        Ok(part)
    }

    /// The material without `on` takes the cells that the others leave.
    fn material_of(&self, mesh: &Mesh, source: &str) -> Result<Vec<u32>> {
        let mut named: Vec<Option<u32>> = vec![None; mesh.cells.len()];
        let mut rest = None;
        let describe = |cell: usize| format!("cell {} of {source}", mesh.cells.id(cell));
        for (index, table) in (0..).zip(&self.materials) {
            let Some(on) = &table.on else {
                rest = Some(index);
                continue;
            };
            for cell in on.cells(mesh)? {
                let earlier = named[cell as usize].replace(index);
                if let Some(earlier) = earlier.map(|index| &self.materials[index as usize])
                    && earlier.elastic() != table.elastic()
                {
                    let (cell, other) = (describe(cell as usize), &earlier.place);
                    return Err(on
                        .place
                        .error(format!("{cell} has another material from {other}")));
                }
            }
        }
        let bare = |cell| {
            let advice = "a [[material]] without `on` would cover it";
            self.materials[0].place.error(format!("{} has no material; {advice}", describe(cell)))
        };
        named.iter().enumerate().map(|(cell, own)| own.or(rest).ok_or_else(|| bare(cell))).collect()
    }

    fn resolve_supports(&self, mesh: &Mesh) -> Result<Vec<elasticity::Support>> {
        let resolve = |Support { on, kind, .. }: &Support| {
            Ok(match *kind {
                SupportKind::Displacement(values) => {
                    elasticity::Support::Displacement(on.nodes(mesh)?, values)
                }
                SupportKind::Normal(value) => {
                    elasticity::Support::Normal(on.outer_faces(mesh)?, value)
                }
                SupportKind::Nodal(ref held, ref holds) => {
                    // Steps that a program has added to a deck go on as its last.
                    let mut holds = holds.clone();
                    let steps = self.history().map_or(1, |history| history.steps.len());
                    holds.resize(steps, holds[holds.len() - 1]);
                    elasticity::Support::Nodal(self.nodal.held(mesh, held)?, holds)
                }
            })
        };
        self.supports.iter().map(resolve).collect()
    }

    /// Fails if two supports of a load case set one displacement differently.
    fn check_supports(&self, part: &Part, case: &LoadCase) -> Result<()> {
        let mut held = BTreeMap::<u32, [Option<(f64, usize)>; 3]>::new();
        let factor = |support: usize, step: usize| {
            part.support_factors.get(support).map_or(1.0, |own| own[step])
        };
        let steps = part.support_factors.first().map_or(1, Vec::len);
        for (index, (table, support)) in
            self.supports.iter().zip(part.supports_in(case)).enumerate()
        {
            let elasticity::Support::Displacement(nodes, values) = support else { continue };
            for &node in nodes {
                let components = held.entry(node).or_default();
                for (d, axis) in AXES.into_iter().enumerate() {
                    if let Some(value) = values[d]
                        && let Some((earlier, other)) = components[d].replace((value, index))
                        && let Some([value, earlier]) = (0..steps)
                            .map(|step| {
                                [value * factor(index, step), earlier * factor(other, step)]
                            })
                            .find(|[a, b]| a != b)
                    {
                        return Err(table.on.place.error(format!(
"supports conflict at node {}: this one sets {axis} = {value}, and an earlier one {axis} = {earlier}",
part.mesh.node_ids[node as usize]
)));
                    }
                }
            }
        }
        Ok(())
    }

    fn load_cases(&self, mesh: &Mesh, zones: &Zones) -> Result<Vec<LoadCase>> {
        let acts = |own: &Option<String>, name: &str| own.as_ref().is_none_or(|own| own == name);
        let has_history = self.history().is_some();
        let unloaded = |name: &str| LoadCase {
            name: name.into(),
            loads: Vec::new(),
            lifted: (0..self.supports.len())
                .filter(|&index| !acts(&self.supports[index].case, name))
                .collect(),
            motions: self
                .motions
                .iter()
                .filter(|motion| acts(&motion.case, name) && !has_history)
                .map(Motion::resolve)
                .collect(),
            movements: (1..)
                .zip(&self.motions)
                .filter(|(_, motion)| acts(&motion.case, name))
                .filter_map(|(number, motion)| {
                    Some(motion.movement(number, self.factors(&motion.factors)?))
                })
                .collect(),
            factors: Vec::new(),
        };
        let names = (self.loads.iter().map(|load| &load.case))
            .chain(self.supports.iter().map(|support| &support.case))
            .chain(self.motions.iter().map(|motion| &motion.case));
        let mut cases: Vec<LoadCase> = Vec::new();
        for name in names.flatten() {
            cases.extend(cases.iter().all(|case| case.name != *name).then(|| unloaded(name)));
        }
        cases.extend(cases.is_empty().then(|| unloaded("default")));
        for (number, table) in (1..).zip(&self.loads) {
            let load = match &table.kind {
                LoadKind::Traction(on, traction) => {
                    elasticity::Load::Traction(on.faces(mesh)?, *traction)
                }
                LoadKind::Pressure(on, pressure) => {
                    elasticity::Load::Pressure(on.outer_faces(mesh)?, *pressure)
                }
                LoadKind::Force(on, force, at) => match on.faces(mesh) {
                    Ok(faces) => elasticity::Load::Force(faces, *force, *at),
                    Err(error) => {
                        let is_bare = |nodes: &Vec<u32>| {
                            at.is_none() && mesh.boundary_faces_on(nodes).is_empty()
                        };
                        elasticity::Load::NodalForce(
                            on.nodes(mesh).ok().filter(is_bare).ok_or(error)?,
                            *force,
                        )
                    }
                },
                LoadKind::Moment(on, moment) => elasticity::Load::Moment(on.faces(mesh)?, *moment),
                LoadKind::Gravity(acceleration) => elasticity::Load::Gravity(*acceleration),
                LoadKind::FacePressure(on, pressure) => {
                    elasticity::Load::Pressure(on.faces(mesh)?, *pressure)
                }
                LoadKind::Weight(on, acceleration) => {
                    let lacks = |material: &Material| material.density.is_none();
                    let cause = "`density` is missing, and a `gravity` load needs it";
                    elasticity::Load::Weight(
                        zones.under(Some(on), mesh, lacks, cause)?,
                        *acceleration,
                    )
                }
                LoadKind::Forces(_, forces) => elasticity::Load::Forces(
                    forces.iter().map(|&(node, own)| (node.index(mesh), own)).collect(),
                ),
                LoadKind::Temperatures(_, rises) => elasticity::Load::Temperatures(rises.clone()),
                LoadKind::Temperature(on, rise) => {
                    let lacks = |material: &Material| material.expansion.is_none();
                    let cause = "`expansion` is missing, and a `temperature` load needs it";
                    let heated = zones.under(on.as_ref(), mesh, lacks, cause)?;
                    elasticity::Load::Temperature(heated, *rise)
                }
                LoadKind::Spin(on, spin) => {
                    let lacks = |material: &Material| material.density.is_none();
                    let cause = "`density` is missing, and a `spin` load needs it";
                    elasticity::Load::Spin(zones.under(on.as_ref(), mesh, lacks, cause)?, *spin)
                }
            };
            for case in &mut cases {
                if acts(&table.case, &case.name) {
                    case.loads.push(load.clone());
                    case.factors
                        .extend(self.factors(&table.factors).map(|factors| (number, factors)));
                }
            }
        }
        Ok(cases)
    }
}
