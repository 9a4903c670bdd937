//! What a state means to the user: pressures, stresses and warnings.

use super::problem::Problem;
use super::{ContactNode, Solution, Status};
use crate::elasticity::{Stresses, von_mises};
use crate::geometry::{Vec3, bounds};
use crate::linear::field::Field;

/// Beyond this size of the displacement gradient, the terms that a linear model drops pass 5%.
const LARGE_GRADIENT: f64 = 0.1;

/// The pressure of one obstacle on one node.
#[derive(Debug, Clone, Copy)]
pub struct Pressure {
    pub value: f64,
    pub area: f64,
    pub(super) site: usize,
    pub(super) touch: usize,
}

impl Problem {
    /// The unloaded position of each node.
    pub fn positions(&self) -> Vec<Vec3> {
        self.body.to_values(self.system.stiffness.points.clone())
    }

    /// Those of open nodes too, which are zero.
    pub fn pressures(&self, case: usize) -> Vec<Pressure> {
        let sites = self.sites.iter().zip(&self.states[case].reactions).enumerate();
        let at_site = sites.flat_map(|(index, (site, reaction))| {
            (site.touches.iter().zip(reaction.pressing).enumerate()).map(
                move |(k, (touch, pressing))| Pressure {
                    value: pressing / touch.area,
                    area: touch.area,
                    site: index,
                    touch: k,
                },
            )
        });
        at_site.collect()
    }

    pub fn stresses(&self, case: usize) -> Stresses<'_> {
        Stresses::new(&self.body, &self.system.stiffness.points, &self.states[case].displacement)
    }

    /// How far the displacements of two nodes lie apart, at most.
    pub fn deformation(&self, case: usize) -> f64 {
        let (low, high) = bounds(&self.displacements(case));
        (high - low).norm()
    }

    fn displacements(&self, case: usize) -> Vec<Vec3> {
        self.body.to_values(
            self.states[case].displacement.as_chunks().0.iter().map(|&u| u.into()).collect(),
        )
    }

    pub fn solution(&self, case: usize) -> Solution {
        let state = &self.states[case];
        let (certificate, stresses) = (state.certificate, self.stresses(case));
        let stress = self.body.in_mesh_order(&stresses.nodal);
        let mut warnings = self.body.warnings.clone();
        if state.converged {
            warnings.extend(self.removed_motions(case));
        } else if !self.floaters.is_empty() {
            warnings.push("only contact holds the body: if it rests on a few nodes, refine the mesh there, or support it against rolling".into());
        }
        if stresses.largest_gradient > LARGE_GRADIENT {
            let size = 100.0 * stresses.largest_gradient;
            warnings.push(format!(
                "strain and rotation reach {size:.0}%, which is too large for a linear model"
            ));
        }
        warnings.extend(self.overruled_obstacles(case));
        Solution {
            name: self.loadings[case].name.clone(),
            converged: state.converged && certificate.passed,
            certificate,
            displacement: self.body.in_mesh_order(&self.displacements(case)),
            von_mises: stress.iter().map(von_mises).collect(),
            stress,
            contact: self.contact_nodes(case),
            contact_force: self
                .sites
                .iter()
                .zip(&state.reactions)
                .map(|(site, reaction)| reaction.force(site))
                .sum(),
            newton_iterations: state.newton_steps,
            cg_iterations: state.cycles,
            residual: state.residual,
            warnings,
        }
    }

    fn contact_nodes(&self, case: usize) -> Vec<ContactNode> {
        let state = &self.states[case];
        let describe = |(node, rank): (u32, &u32)| {
            let index = self.system.stiffness.surface.binary_search(rank).ok()?;
            let (site, reaction) = (&self.sites[index], &state.reactions[index]);
            let displacement = state.displacement.at(site.node);
            let pressures = site
                .touches
                .iter()
                .zip(reaction.pressing)
                .map(|(touch, pressing)| (pressing / touch.area, touch.area));
            let (pressure, area) =
                pressures.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((0.0, 1.0));
            let gap = site
                .touches
                .iter()
                .chain(&site.ignored)
                .map(|touch| touch.gap_at(&displacement))
                .reduce(f64::min)?;
            // A node that touches with no force is open. The certificate has what rounding leaves
            // of a closed gap, or of a sticking node's slip.
            let status = if pressure > 0.0 { reaction.status() } else { Status::Open };
            Some(ContactNode {
                node,
                pressure,
                shear: reaction.friction.norm() / area,
                gap: if status == Status::Open || !state.converged { gap } else { 0.0 },
                slip: if status == Status::Stick {
                    0.0
                } else {
                    (site.tangent * displacement).norm()
                },
                status,
            })
        };
        (0..).zip(&self.body.rank).filter_map(describe).collect()
    }

    fn removed_motions(&self, case: usize) -> Vec<String> {
        let restraints = self.exact_restraints(case);
        let unheld = self
            .floaters
            .iter()
            .map(|floater| (floater, floater.unheld(self.scene(), &restraints)));
        let mut notices: Vec<String> = unheld
            .filter(|(_, motions)| motions.ncols() > 0)
            .map(|(floater, motions)| floater.piece.describe_all(&motions))
            .map(|motions| {
                format!("removed the rigid motion that nothing holds and no load drives: {motions}")
            })
            .collect();
        notices.dedup();
        notices
    }

    /// Tells of nodes that have passed into an obstacle which the solve left out for them.
    fn overruled_obstacles(&self, case: usize) -> Option<String> {
        let displacement = &self.states[case].displacement;
        let inside = self.sites.iter().filter(|site| {
            site.ignored
                .iter()
                .any(|touch| touch.gap_at(&displacement.at(site.node)) < -1e-6 * touch.area.sqrt())
        });
        let count = inside.count();
        (count > 0).then(|| format!("{count} contact nodes lie inside an obstacle, because a support holds them there or because another obstacle was nearer to them before the load"))
    }
}
