//! The state for given controls: Newton's method, within a proximal-point method where it fails.

use super::basis::Side;
use super::linearisation::Linearisation;
use super::mappings::{GraphPoint, Mapping};
use super::model::Checked;
use super::newton::{self, Inclusion, Limits, Step};
use super::{Error, Matrix};
use crate::bundle;
use crate::vector::{add_scaled, difference, largest, norm, scaled};

/// The residual is relative to the largest state and force.
const EXACT: Limits = Limits { tolerance: 1e-13, max_steps: 30, max_halvings: HALVINGS };
/// Where rounding keeps the residual above that, this one still counts as solved.
const ATTAINABLE: f64 = 1e-10;
/// A proximal problem only leads the way.
const ROUGH: Limits = Limits { tolerance: 1e-4, max_steps: 12, max_halvings: HALVINGS };
/// Newton's method is lost once it has halved more steps than this, and damping is the quicker way.
const HALVINGS: usize = 3;
const MAX_ROUNDS: usize = 200;
const MAX_REPEATS: usize = 4;
/// An iterate this many sizes away has diverged; farther out, rounding would hide its residual.
const FARTHEST: f64 = 1e8;
/// The first and the least proximal weight, in stiffnesses.
const FIRST_DAMPING: f64 = 1.0;
const LEAST_DAMPING: f64 = 1e-7;

/// A solved state.
pub(super) struct State {
    pub point: GraphPoint,
    /// A typical entry of the Jacobian.
    pub stiffness: f64,
}

/// 0 ∈ f(x, y) + shift (y − anchor) + Q(x, y).
struct Damped<'a> {
    model: Checked<'a>,
    mapping: &'a mut dyn Mapping,
    controls: &'a [f64],
    anchor: Vec<f64>,
    shift: f64,
    /// Turns motions into forces; the shift is part of it.
    stiffness: f64,
    /// The length that residuals are relative to.
    size: f64,
}

/// Solves the equilibrium from `start`.
pub(super) fn solve(
    model: Checked,
    mapping: &mut dyn Mapping,
    controls: &[f64],
    start: &[f64],
) -> Result<State, Error> {
    let anchor = start.to_vec();
    let mut inclusion =
        Damped { model, mapping, controls, anchor, shift: 0.0, stiffness: 1.0, size: 1.0 };
    let (mut damping, mut resume) = (0.0, FIRST_DAMPING);
    let (mut least_residual, mut repeats, mut greatest_size) = (f64::INFINITY, 0, 0.0_f64);
    for _ in 0..MAX_ROUNDS {
        inclusion.rescale(damping)?;
        let mut state = inclusion.anchor.clone();
        let limits = if damping == 0.0 { EXACT } else { ROUGH };
        let (point, residual) = match newton::solve(&mut inclusion, &mut state, limits) {
            Ok(outcome) => (outcome.point, outcome.residual),
            Err(Halt::Singular) => (None, f64::INFINITY),
            Err(Halt::Fault(error)) => return Err(error),
        };
        let point = point.filter(|_| residual <= limits.tolerance.max(ATTAINABLE));
        match point {
            Some(point) if damping == 0.0 => {
                // The units came from the anchor, and say little about a state far from it. Only
                // a state that is zero but for rounding never comes near its anchor.
                let moved = largest(&difference(&point.state, &inclusion.anchor));
                let near = moved <= 0.5 * largest(&inclusion.anchor);
                greatest_size = greatest_size.max(inclusion.size);
                let vanishes = largest(&point.state) <= ATTAINABLE * greatest_size;
                let stiffness = inclusion.stiffness;
                inclusion.anchor.clone_from(&point.state);
                inclusion.rescale(0.0)?;
                let alike = inclusion.stiffness >= 0.25 * stiffness;
                if near && alike || vanishes && repeats >= MAX_REPEATS {
                    return Ok(State { point, stiffness });
                }
                repeats += 1;
            }
            Some(_) => {
                let moved = largest(&difference(&state, &inclusion.anchor));
                inclusion.anchor = state;
                resume = (0.4 * damping).max(LEAST_DAMPING);
                let near = moved <= 1e-3 * inclusion.size || resume == LEAST_DAMPING;
                damping = if near { 0.0 } else { resume };
            }
            None if damping == 0.0 => {
                least_residual = least_residual.min(residual);
                damping = resume;
            }
            None if damping > 1.0 / LEAST_DAMPING => break,
            None => damping *= 4.0,
        }
    }
    Err(Error::NoEquilibrium(least_residual))
}

/// The root mean square of the singular values, estimated by one product.
fn typical_entry(jacobian: &Matrix) -> f64 {
    let mut random = fastrand::Rng::with_seed(0);
    let probe: Vec<f64> = (0..jacobian.rows()).map(|_| random.f64() - 0.5).collect();
    norm(&jacobian.times(&probe)) / norm(&probe)
}

impl Damped<'_> {
    /// Takes the units from the anchor, so that the user's do not matter.
    fn rescale(&mut self, damping: f64) -> Result<(), Error> {
        let force = largest(&self.model.value(self.controls, &self.anchor)?);
        let length = largest(&self.anchor);
        let guesses =
            [typical_entry(&self.model.by_state(self.controls, &self.anchor)?), force / length];
        let stiffness = guesses.into_iter().find(|guess| guess.is_normal()).unwrap_or(1.0);
        self.shift = damping * stiffness;
        self.stiffness = stiffness + self.shift;
        self.size = (length + force / self.stiffness).max(f64::MIN_POSITIVE);
        Ok(())
    }
}

enum Halt {
    Singular,
    Fault(Error),
}

impl<E: Into<Error>> From<E> for Halt {
    fn from(error: E) -> Self {
        Self::Fault(error.into())
    }
}

impl Inclusion for Damped<'_> {
    /// `None` outside the domain of f, and where the iteration has diverged.
    type GraphPoint = Option<GraphPoint>;
    type Prediction = ();
    type Error = Halt;

    fn approximate(
        &mut self,
        state: &[f64],
        _: Option<()>,
    ) -> Result<(Self::GraphPoint, f64), Halt> {
        let mut force = match self.model.value(self.controls, state) {
            Err(bundle::Error::NotFinite(_)) => return Ok((None, f64::INFINITY)),
            force => force?,
        };
        add_scaled(&mut force, self.shift, &difference(state, &self.anchor));
        let mut target = state.to_vec();
        add_scaled(&mut target, -1.0 / self.stiffness, &force);
        if !norm(&target).is_finite() || largest(state) > FARTHEST * self.size {
            return Ok((None, f64::INFINITY));
        }
        let point = self.mapping.resolve(self.controls, &target, 1.0 / self.stiffness)?;
        point.check(self.controls.len(), state.len())?;
        if state == self.anchor {
            // An anchor at zero, with no force on it, may still be far from the domain of Q.
            self.size = self.size.max(largest(&point.state));
        }
        let residual = norm(&difference(state, &point.state)) / self.size;
        Ok((Some(point), residual))
    }

    fn newton_step(
        &mut self,
        state: &[f64],
        point: &Self::GraphPoint,
        forcing: f64,
    ) -> Result<Step<()>, Halt> {
        let point = point.as_ref().ok_or(Halt::Singular)?;
        let jacobian = self.model.by_state(self.controls, state)?;
        let system =
            Linearisation::new(&jacobian, self.shift, &point.bases, Side::Newton, self.stiffness);
        let to_graph = difference(&point.state, state);
        let rhs = system.combine(&scaled(self.stiffness, &to_graph), &to_graph);
        // Products are cheap beside a resolvent, so accuracy that saves a step pays.
        let direction = system.solve(&rhs, 1e-3 * forcing).ok_or(Halt::Singular)?;
        Ok(Step { direction, prediction: None, skips_line_search: false })
    }
}
