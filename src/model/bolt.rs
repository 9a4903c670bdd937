//! Bolts, and the cells of their shanks that are cut.

use std::collections::BTreeSet;

use super::{Model, On, Place};
use crate::elasticity::Tightening;
use crate::geometry::{Vec3, bounds, unit};
use crate::mesh::{Bodies, Mesh, connected};
use crate::text::{brief, point};
use crate::{Result, elasticity};

/// A preload across a cut through a meshed shank. It is reached in the first step, and the length is
/// locked after that.
#[derive(Debug, Clone)]
pub struct Bolt {
    /// That of its plane.
    pub(crate) place: Place,
    pub(super) on: On,
    point: Vec3,
    normal: Vec3,
    preload: f64,
    /// With one, `on` has the faces of the cut.
    plan: Option<Vec<Tightening>>,
}

impl Bolt {
    /// The volume group `on` is cut by the plane through a `point`, whose `normal` runs along the shank. If it
    /// is cut in several places, the point says which.
    pub fn new(on: impl Into<On>, point: [f64; 3], normal: [f64; 3], preload: f64) -> Self {
        Self {
            place: Place::default(),
            on: on.into(),
            point: point.into(),
            normal: unit(&normal.into()),
            preload,
            plan: None,
        }
    }

    /// One that is cut along faces. A `normal` that points out of their cells makes a positive force a tension.
    pub(crate) fn section(on: On, normal: Vec3, plan: Vec<Tightening>) -> Self {
        let force =
            |own: &Tightening| if let Tightening::Force(force) = own { force.abs() } else { 0.0 };
        let (place, preload) = (on.place.clone(), plan.iter().map(force).fold(0.0, f64::max));
        Self { place, plan: Some(plan), ..Self::new(on, [0.0; 3], normal.into(), preload) }
    }

    pub(super) fn check(&self) -> Result<()> {
        self.place.finite(self.point.iter().chain([&self.preload]))?;
        self.place.require(
            self.normal.norm() > 0.5,
            "a normal must be finite, and cannot be the zero vector",
        )?;
        self.place.require(self.preload > 0.0 || self.plan.is_some(), "the preload must be above 0")
    }

    /// The cells on the faces' own side are cut from the faces' nodes.
    fn resolve_section(&self, mesh: &Mesh, plan: &[Tightening]) -> Result<elasticity::Bolt> {
        let faces = self.on.faces(mesh)?;
        let ahead = mesh.nodes_of(&faces);
        let is_ahead = |node: &u32| ahead.binary_search(node).is_ok();
        let nodes = |cell: u32| mesh.cells.nodes(cell as usize);
        let touching = Vec::from_iter(
            (0..mesh.cells.len() as u32).filter(|&cell| nodes(cell).iter().any(is_ahead)),
        );
        // Without the faces' nodes, the cells around them fall into the two sides.
        let others = Vec::from_iter(touching.iter().map(|&cell| {
            Vec::from_iter(nodes(cell).iter().copied().filter(|node| !is_ahead(node)))
        }));
        let mut sides = connected(
            mesh.points.len(),
            others.iter().map(Vec::as_slice).filter(|own| !own.is_empty()),
        );
        let owners = BTreeSet::from_iter(
            faces.iter().flat_map(|face| nodes(face.cell)).filter(|node| !is_ahead(node)),
        );
        sides.retain(|side| side.iter().any(|node| owners.contains(node)));
        let mut behind = sides.concat();
        behind.sort_unstable();
        self.place.require(
            !others.iter().flatten().all(|node| behind.binary_search(node).is_ok()),
            "the surface must go right through a shank, with elements on both of its sides",
        )?;
        let bodies = Bodies::of(mesh);
        let own = mesh
            .points
            .iter()
            .zip(&bodies.of_node)
            .filter(|own| *own.1 as usize == bodies.of_cell(faces[0].cell));
        let heights = own.map(|own| own.0.dot(&self.normal));
        Ok(elasticity::Bolt {
            sides: [behind, ahead],
            normal: self.normal,
            length: heights.clone().fold(f64::MIN, f64::max) - heights.fold(f64::MAX, f64::min),
            preload: self.preload,
            plan: plan.into(),
        })
    }

    fn resolve(&self, mesh: &Mesh) -> Result<elasticity::Bolt> {
        if let Some(plan) = &self.plan {
            return self.resolve_section(mesh, plan);
        }
        let cells = self.on.cells(mesh)?;
        let height = |node: u32| self.normal.dot(&(mesh.points[node as usize] - self.point));
        let nodes = |cell: u32| mesh.cells.nodes(cell as usize);
        let heights = cells.iter().flat_map(|&cell| nodes(cell)).map(|&node| height(node));
        let (low, high) =
            (heights.clone().fold(f64::MAX, f64::min), heights.fold(f64::MIN, f64::max));
        let slack = 1e-6 * (high - low);
        let is_ahead = |node: &u32| height(*node) > slack;
        let is_cut =
            |cell: u32| nodes(cell).iter().any(is_ahead) && !nodes(cell).iter().all(is_ahead);
        let cut = Vec::from_iter(cells.iter().copied().filter(|&cell| is_cut(cell)));
        if cut.is_empty() || low >= -slack {
            return Err(self.place.error(format!(
"the plane misses the shank: along its normal, the cells of `on` lie from {} to {} from its point", brief(low), brief(high)
)));
        }
        let mut sections = connected(mesh.points.len(), cut.iter().map(|&cell| nodes(cell)));
        sections.retain(|own| own.len() > 1);
        let extent = |own: &[u32]| bounds(own.iter().map(|&node| &mesh.points[node as usize]));
        let (count, first) = (sections.len(), extent(&sections[0]));
        let slack = Vec3::repeat(slack);
        sections.retain(|own| {
            count == 1
                || (extent(own).0 - slack <= self.point && self.point <= extent(own).1 + slack)
        });
        let [section] = &sections[..] else {
            return Err(self.place.error(format!(
"the plane cuts `on` in {count} places, as at {}: write a [[bolt]] for each, with its `point` in that shank", point(&(0.5 * (first.0 + first.1)))
)));
        };
        let (ahead, behind): (Vec<u32>, Vec<u32>) = section.iter().partition(|node| is_ahead(node));
        let has = |cell: u32, side: &[u32]| {
            nodes(cell).iter().any(|node| side.binary_search(node).is_ok())
        };
        let is_joined = |cell: &u32| {
            has(*cell, &ahead) && has(*cell, &behind) && cells.binary_search(cell).is_err()
        };
        if let Some(cell) = (0..mesh.cells.len() as u32).find(is_joined) {
            return Err(self.place.error(format!(
"the shank shares nodes with cell {} where the plane cuts it, at {}: move the plane to where the shank is free, or put all of it in `on`",
mesh.cells.id(cell as usize), point(&mesh.points[nodes(cell)[0] as usize])
)));
        }
        Ok(elasticity::Bolt {
            sides: [behind, ahead],
            normal: self.normal,
            length: high - low,
            preload: self.preload,
            plan: vec![Tightening::Force(self.preload)],
        })
    }
}

impl Model {
    pub(super) fn resolve_bolts(&self, mesh: &Mesh) -> Result<Vec<elasticity::Bolt>> {
        let mut all: Vec<elasticity::Bolt> = Vec::new();
        for table in &self.bolts {
            let bolt = table.resolve(mesh)?;
            let overlaps = |other: &elasticity::Bolt| {
                other
                    .sides
                    .iter()
                    .flatten()
                    .any(|node| bolt.sides.iter().any(|side| side.binary_search(node).is_ok()))
            };
            if let Some(earlier) = all.iter().position(overlaps) {
                return Err(table
                    .place
                    .error(format!("[[bolt]] {} cuts the same shank", earlier + 1)));
            }
            all.push(bolt);
        }
        Ok(all)
    }
}
