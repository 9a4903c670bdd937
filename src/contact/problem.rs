//! Bodies against their obstacles and each other, set up once and then for one shape after another.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::floating::{FloatingBody, Path, Scene, Stage};
use super::{SolverSettings, State};
use crate::backend::Device;
use crate::elasticity::{
    Body, Loading, Part, Piece, PseudoLoads, RigidSpace, check_folds, check_hinges,
};
use crate::geometry::Vec3;
use crate::interface::{
    ContactNode, ContactSurface, Mortar, Pairing, Recovery, Tie, face_obstacles, facing_away,
};
use crate::linear::{Basis, Row, Solver};
use crate::mesh::{Bodies, Mesh};
use crate::text::point;
use crate::{Error, Result};

/// The stiffness that weighs gaps against forces, over the node's own. Much less makes nodes open
/// too readily; much more makes the line search timid.
const PROJECTION: f64 = 0.7;

pub struct ContactProblem {
    pub body: Body,
    pub system: Solver,
    pub contacts: Arc<Vec<ContactNode>>,
    pub recovery: Recovery,
    /// For each contact node, E / (1 − ν²) of the stiffest material at it, in series with the other side's.
    pub moduli: Vec<f64>,
    /// For each contact node, the share of its stiffness that a change of shape meets, and that the
    /// other side does not take away.
    pub(super) shear_shares: Vec<f64>,
    /// For each contact node, the share of the give that is the other side's.
    pub opposite_shares: Vec<f64>,
    /// For each load case and floating body.
    pub paths: Vec<Vec<Option<Path>>>,
    pub floating_bodies: Vec<FloatingBody>,
    pub loadings: Vec<Loading>,
    pub states: Vec<State>,
    pub settings: SolverSettings,
    /// Those of the last linearization, near the surface and elsewhere, kept for their memory.
    pub rates: [Option<PseudoLoads>; 2],
    pub surfaces: Vec<ContactSurface>,
    /// The tied nodes, and the number of ties.
    pub tied: Vec<Pairing>,
    pub ties: usize,
    /// With contact between parts: each cell's body, and the names of those.
    pub bodies: (Vec<u32>, Vec<String>),
    /// Whether messages must say which load case they are about.
    pub names_cases: bool,
    /// In a history, one whose supports it has.
    pub step: usize,
    /// See [`Part::reports_forces`].
    pub reports_forces: bool,
}

impl ContactProblem {
    /// Call [`Self::reshape`] before a solve. A `spare` solver is one for the same cells and materials, and is
    /// taken if it has the same unknowns too.
    pub fn new(
        part: &Part,
        surfaces: &[ContactSurface],
        ties: &[Tie],
        settings: SolverSettings,
        device: &Device,
        spare: Option<Solver>,
    ) -> Result<Self> {
        Self::in_step(part, (surfaces, ties), settings, (device, spare), 0)
    }

    fn in_step(
        part: &Part,
        (surfaces, ties): (&[ContactSurface], &[Tie]),
        settings: SolverSettings,
        (device, spare): (&Device, Option<Solver>),
        step: usize,
    ) -> Result<Self> {
        let mut body = Body::in_step(part, step)?;
        let points = body.to_coefficients(body.positions.clone());
        body.warnings.extend(check_folds(&part.mesh)?);
        body.check_cells(&points)?;
        let contact = surfaces
            .iter()
            .flat_map(ContactSurface::all_faces)
            .chain(ties.iter().flat_map(Tie::all_faces));
        body.warnings.extend(check_hinges(part, contact)?);
        body.warnings.extend(facing_away(&body, &part.mesh, surfaces, &points));
        let mut mortar = Mortar::new(&body, part, surfaces, ties, &points)?;
        body.warnings.append(&mut mortar.warnings);
        let joint = |pairing: &Pairing| {
            Vec::from_iter(pairing.integrals.opposite.keys().copied().chain([pairing.node]))
        };
        let pieces = Piece::floating(
            &body,
            &part.mesh,
            &points,
            &Vec::from_iter(mortar.tied.iter().map(joint)),
        );
        mortar.tied.iter().for_each(|pairing| body.dirichlet[pairing.node as usize] = 0b111);
        let is_plain = |node: u32| {
            !mortar.pairings.contains_key(&node) && body.dirichlet[node as usize] != 0b111
        };
        let anchors = |piece: &Piece| {
            // A rigid body has six unknowns in all, at any of its nodes.
            let is_loose = |node: &u32| body.dirichlet[*node as usize] != 0b111;
            let loose = Vec::from_iter(piece.nodes.iter().copied().filter(is_loose).take(7));
            let is_rigid = loose.len() < 7 && !part.equations.is_empty();
            if is_rigid { loose } else { piece.anchors(&points, is_plain).into() }
        };
        let anchors = Vec::from_iter(pieces.iter().flat_map(anchors));
        let mut contacts =
            ContactNode::collect(&body, &part.mesh, surfaces, &mortar, &anchors, &points)?;
        contacts
            .par_iter_mut()
            .for_each(|contact| contact.place(surfaces, |node| points[node as usize]));
        let basis = Arc::new(jumps(&body, &mortar.tied, &mut contacts)?);
        let scene = Scene { points: &points, contacts: &contacts };
        let floating = |space: RigidSpace| FloatingBody::new(space, &body, &basis, &anchors, scene);
        let mut floating_bodies =
            Vec::from_iter(RigidSpace::all(pieces, &basis).into_iter().map(floating));
        // Equations may hold what supports do not.
        floating_bodies.retain(|floating| floating.space.unsupported.ncols() > 0);
        let layout = body.layout();
        let nodes = Vec::from_iter(contacts.iter().map(|contact| contact.node));
        let system = match spare.and_then(|spare| spare.renewed(&basis, &body.dirichlet, &nodes)) {
            Some(system) => system,
            None => {
                let elements = body.elements.clone();
                Solver::new(device, elements, basis.clone(), &layout, &body.dirichlet, nodes)?
            }
        };
        let loadings: Vec<Loading> =
            part.load_cases.iter().map(|case| Loading::new(&body, part, case)).collect();
        let states = loadings.iter().map(|_| State::default()).collect();

        let mut stage = Stage { surfaces, points: &points, contacts: &mut contacts };
        let paths = |loading: &Loading| {
            let loads = std::cell::LazyCell::new(|| basis.forces(loading.forces(&body, &points)));
            Vec::from_iter(
                floating_bodies.iter().map(|floating| floating.path(&mut stage, &loads, part)),
            )
        };
        let paths = Vec::from_iter(loadings.iter().map(paths));
        for (floating, path) in floating_bodies.iter().zip(&paths[0]) {
            path.as_ref().map(|path| floating.travel(&mut stage, path));
        }
        floating_bodies.iter().for_each(|floating| floating.release(&points, &mut contacts));
        face_obstacles(&mut contacts, surfaces);
        let recovery = Recovery::new(&contacts, &points);
        let (moduli, shear_shares, opposite_shares) =
            contacts.iter().map(|contact| moduli(part, contact)).collect();
        Ok(Self {
            body,
            system,
            moduli,
            shear_shares,
            opposite_shares,
            tied: mortar.tied,
            ties: ties.len(),
            bodies: bodies(&part.mesh, surfaces),
            names_cases: loadings.len() > 1,
            step,
            reports_forces: part.reports_forces,
            contacts: Arc::new(contacts),
            recovery,
            paths,
            floating_bodies,
            loadings,
            states,
            settings,
            rates: [None, None],
            surfaces: surfaces.to_vec(),
        })
    }

    /// Puts the unloaded nodes at `positions`. If that inverts a cell, nothing changes.
    pub fn reshape(&mut self, positions: Vec<Vec3>) -> Result<()> {
        let points = self.body.to_coefficients(positions);
        self.body.check_cells(&points)?;
        self.move_to(points);
        Ok(())
    }

    /// Sets up afresh, for [offsets](crate::interface::Pair::offsets) or a `step` that have changed. The states are lost.
    pub fn pair_again(&mut self, part: &Part, ties: &[Tie], device: &Device) -> Result<()> {
        let new =
            Self::in_step(part, (&self.surfaces, ties), self.settings, (device, None), self.step)?;
        let Self { system, loadings, names_cases, body, .. } = std::mem::replace(self, new);
        (self.loadings, self.names_cases, self.body.warnings) =
            (loadings, names_cases, body.warnings);
        self.move_to(system.stiffness.points.clone());
        Ok(())
    }

    /// `points` are the shape's coefficients.
    fn move_to(&mut self, points: Vec<Vec3>) {
        let scene = Scene { points: &points, contacts: &self.contacts };
        for floating in &mut self.floating_bodies {
            floating.move_to(&self.body, &self.system.stiffness.basis, scene);
        }
        self.system.move_to(points);
        self.states.iter_mut().for_each(|state| state.contacts = Arc::default());
        let (stiffness, surfaces) = (&self.system.stiffness, &self.surfaces);

        Arc::make_mut(&mut self.contacts).par_iter_mut().zip(&self.shear_shares).for_each(
            |(contact, share)| {
                contact.stiffness =
                    PROJECTION * share * stiffness.diagonal(contact.node).trace() / 3.0;
                contact.place(surfaces, |node| stiffness.points[node as usize]);
            },
        );
    }
}

fn bodies(mesh: &Mesh, surfaces: &[ContactSurface]) -> (Vec<u32>, Vec<String>) {
    if surfaces.iter().all(|surface| surface.pairs().is_empty()) {
        return Default::default();
    }
    let bodies = Bodies::of(mesh);
    let of_cells = (0..mesh.cells.len() as u32).map(|cell| bodies.of_cell(cell) as u32);
    (of_cells.collect(), bodies.first_cells.iter().map(|&cell| bodies.name(cell)).collect())
}

/// Makes jumps of the unknowns of the nodes that equations prescribe, of the `tied` ones, and of the `contacts`
/// that bear on another part.
fn jumps(body: &Body, tied: &[Pairing], contacts: &mut [ContactNode]) -> Result<Basis> {
    let mut rows = body.constraints.links.rows();
    let tied = tied.par_iter().map(|pairing| {
        let free = body.constraints.free(pairing.node);
        (
            pairing.node,
            pairing.follows.iter().map(|(other, block)| (*other, free * block)).collect(),
        )
    });
    let touching = contacts.par_iter_mut().filter_map(|contact| {
        Some((contact.node, contact.couple(rows.get(&contact.node).map_or(&[], Vec::as_slice))?))
    });
    for (node, row) in tied.chain(touching).collect::<Vec<(u32, Row)>>() {
        let mut sum = BTreeMap::from_iter(row);
        for (other, block) in rows.remove(&node).unwrap_or_default() {
            *sum.entry(other).or_default() += block;
        }
        rows.insert(node, sum.into_iter().collect());
    }
    Basis::new(rows).map_err(|node| {
        Error::Input(format!(
            "equations and interfaces make the node at {} follow itself: swap the sides of the interface there",
            point(&body.positions[node as usize])
        ))
    })
}

/// A contact node's entries of [`ContactProblem::moduli`] and of the two lists after it.
fn moduli(part: &Part, contact: &ContactNode) -> (f64, f64, f64) {
    let modulus = |cell: u32| part.material(cell).plane_modulus();
    let shear_share = |cell: u32| {
        let [lame, shear] = part.material(cell).lame_moduli();
        (lame.min(4.0 * shear) + 4.0 * shear) / (lame + 4.0 * shear)
    };
    let cells = contact.shares.iter().map(|share| share.face.cell);
    let own = cells.clone().map(modulus).fold(0.0, f64::max);
    let pairings = contact.constraints.iter().filter_map(|constraint| constraint.pairing.as_ref());
    let other =
        pairings.map(|pairing| modulus(pairing.foot.face.cell)).fold(f64::INFINITY, f64::min);
    let left = (1.0 + own / other).recip();
    (own * left, left * cells.map(shear_share).fold(1.0, f64::min), 1.0 - left)
}
