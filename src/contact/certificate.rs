//! A check of an answer against the laws themselves, with none of the Newton method's projections.

use super::Certificate;
use super::equation::force_scale;
use super::problem::Problem;
use crate::linear::field::Field;

/// The largest figure that passes, unless the user asked for less accuracy.
const LIMIT: f64 = 1e-6;

impl Problem {
    /// `forces` are the elastic ones, of `displacement`.
    pub(super) fn certify(
        &self,
        displacement: &[f64],
        mut forces: Vec<f64>,
        loads: &[f64],
    ) -> Certificate {
        let stiffness = &self.system.stiffness;
        let force =
            force_scale(&self.system, &forces, loads, displacement, self.settings.tolerance);
        // The largest nodal force is at least the root mean square.
        let force = largest(&forces).max(largest(loads)).max(force / (forces.len() as f64).sqrt());
        let length = largest(displacement).max(stiffness.rounded_gap() / LIMIT);
        let force = force.max(stiffness.rounded_gap_force() / LIMIT);
        forces.add(-1.0, loads);
        stiffness.clear_held(&mut forces);

        let mut worst = Certificate::default();
        let raise = |figure: &mut f64, value: f64| {
            *figure = if value.is_nan() { f64::INFINITY } else { value.max(*figure) }
        };
        for site in &self.sites {
            let (reaction, displacement) = (forces.at(site.node), displacement.at(site.node));
            let mut bound = 0.0;
            for touch in &site.touches {
                let (pressing, gap) =
                    (touch.dual.dot(&reaction) / force, touch.gap_at(&displacement) / length);
                raise(&mut worst.penetration, -gap);
                raise(&mut worst.friction_cone, -pressing);
                raise(&mut worst.complementarity, pressing.min(gap));
                bound += touch.friction * pressing.max(0.0);
            }
            for touch in site.ignored.iter().filter(|_| !site.touches.is_empty()) {
                raise(&mut worst.penetration, -touch.gap_at(&displacement) / length);
            }
            if !site.touches.is_empty() {
                let (friction, slip) =
                    (site.tangent * reaction / force, site.tangent * displacement / length);
                raise(&mut worst.friction_cone, friction.norm() - bound);
                raise(&mut worst.slip_direction, (friction * slip.norm() + slip * bound).norm());
                forces.set(site.node, Default::default());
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
