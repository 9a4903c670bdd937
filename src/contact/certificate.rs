//! A check of an answer against the laws themselves, with none of the Newton method's projections.

use super::equation::force_scale;
use super::problem::ContactProblem;
use crate::linear::field::Field;

/// The largest figure that passes, unless the user asked for less accuracy.
const LIMIT: f64 = 1e-6;

/// How far an answer breaks each law, found in f64 and apart from the solver. Each figure is
/// relative to the largest force or displacement of its kind.
#[derive(Debug, Clone, Copy, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Certificate {
    pub force_balance: f64,
    pub penetration: f64,
    pub friction_cone: f64,
    pub complementarity: f64,
    pub slip_direction: f64,
    pub passed: bool,
}

impl ContactProblem {
    /// `forces` are the elastic ones, of `displacement`.
    pub(super) fn certify(
        &self,
        case: usize,
        displacement: &[f64],
        mut forces: Vec<f64>,
        loads: &[f64],
    ) -> Certificate {
        let stiffness = &self.system.stiffness;
        let earlier = &self.states[case].earlier;
        let force =
            force_scale(&self.system, &forces, loads, displacement, self.settings.tolerance)
                .max(earlier.force);
        // The largest nodal force is at least the root mean square.
        let force = largest(&forces).max(largest(loads)).max(force / (forces.len() as f64).sqrt());
        let length = largest(displacement).max(earlier.length).max(stiffness.rounded_gap() / LIMIT);
        let force = force.max(stiffness.rounded_gap_force() / LIMIT).max(f64::MIN_POSITIVE);
        forces.add(-1.0, loads);
        stiffness.clear_dirichlet(&mut forces);

        let mut worst = Certificate::default();
        let whole = stiffness.basis.displacement(displacement);
        let raise = |figure: &mut f64, value: f64| {
            *figure = if value.is_nan() { f64::INFINITY } else { value.max(*figure) }
        };
        for contact in self.states[case].contacts.iter() {
            let free = contact.free * forces.at(contact.node);
            forces.set(contact.node, free);
            let (reaction, displacement) = (forces.at(contact.node), displacement.at(contact.node));
            let mut bound = 0.0;
            for constraint in &contact.constraints {
                let (normal_force, gap) = (
                    constraint.reciprocal.dot(&reaction) / force,
                    (constraint.gap_at(&displacement)
                        + constraint.flexibility() * constraint.reciprocal.dot(&reaction))
                        / length,
                );
                raise(&mut worst.penetration, -gap);
                raise(&mut worst.friction_cone, -normal_force);
                raise(&mut worst.complementarity, normal_force.min(gap));
                bound += constraint.friction * normal_force.max(0.0);
            }
            for constraint in contact.ignored.iter().filter(|_| !contact.constraints.is_empty()) {
                raise(&mut worst.penetration, -constraint.gap_in(contact.node, &whole) / length);
            }
            if !contact.constraints.is_empty() {
                // An obstacle may run past by far more than any displacement.
                let slip = contact.slip(&displacement);
                let (friction, slip) =
                    (contact.tangent * reaction / force, slip / length.max(0.5 * slip.norm()));
                raise(&mut worst.friction_cone, friction.norm() - bound);
                raise(&mut worst.slip_direction, (friction * slip.norm() + slip * bound).norm());
                forces.set(contact.node, Default::default());
            }
        }
        raise(
            &mut worst.force_balance,
            if forces.norm().is_nan() { f64::NAN } else { largest(&forces) / force },
        );
        let Certificate {
            force_balance,
            penetration,
            friction_cone,
            complementarity,
            slip_direction,
            ..
        } = worst;
        let limit = LIMIT.max(100.0 * self.settings.tolerance);
        worst.passed = [force_balance, penetration, friction_cone, complementarity, slip_direction]
            .iter()
            .all(|&figure| figure <= limit);
        worst
    }
}

fn largest(field: &[f64]) -> f64 {
    field.iter().fold(0.0, |largest, x| x.abs().max(largest))
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::Case;
    use crate::backend::Device;
    use crate::interface::Constraint;

    /// The certificate of the block's answer, after `spoil` has changed each constraint and the
    /// loads.
    fn certify(spoil: impl Fn(&mut Constraint), load_factor: f64) -> Certificate {
        let case = Case::parse(include_str!("../../examples/block.toml"), "block.toml").unwrap();
        let model = case.model().discretize(None).unwrap();
        let mut problem = ContactProblem::new(
            &model.part,
            &model.contacts,
            &model.ties,
            model.solver,
            &Device::Cpu,
            None,
        )
        .unwrap();
        let lifted =
            problem.body.positions.iter().map(|point| point + 0.01 * crate::geometry::Vec3::z());
        problem.reshape(lifted.collect()).unwrap();
        problem.solve(0, &mut |_| Ok(())).unwrap();

        Arc::make_mut(&mut problem.states[0].contacts)
            .iter_mut()
            .flat_map(|contact| &mut contact.constraints)
            .for_each(spoil);
        let (stiffness, displacement) = (&problem.system.stiffness, &problem.states[0].unknowns);
        let mut loads = problem.loadings[0].forces(&problem.body, &stiffness.points);
        loads.iter_mut().for_each(|load| *load *= load_factor);
        problem.certify(0, displacement, stiffness.times(displacement), &loads)
    }

    /// Which errors are beyond the limit, in the order of their fields.
    fn faults(found: Certificate) -> [bool; 5] {
        let errors = [
            found.force_balance,
            found.penetration,
            found.friction_cone,
            found.complementarity,
            found.slip_direction,
        ];
        assert_eq!(found.passed, errors.iter().all(|&error| error <= LIMIT));
        errors.map(|error| error > LIMIT)
    }

    #[test]
    fn each_broken_law_fails_the_certificate() {
        assert_eq!(faults(certify(|_| {}, 1.0)), [false; 5]);
        assert!(faults(certify(|_| {}, 1.0001))[0]);
        assert_eq!(
            faults(certify(|constraint| constraint.gap -= 1e-6, 1.0)),
            [false, true, false, false, false]
        );
        assert_eq!(
            faults(certify(|constraint| constraint.friction *= 0.999, 1.0))[..4],
            [false, false, true, false]
        );
        assert_eq!(
            faults(certify(|constraint| constraint.gap += 1e-6, 1.0)),
            [false, false, false, true, false]
        );
        assert_eq!(
            faults(certify(|constraint| constraint.friction *= 1.001, 1.0)),
            [false, false, false, false, true]
        );
        assert!(!certify(|constraint| constraint.gap = f64::NAN, 1.0).passed);
    }
}
