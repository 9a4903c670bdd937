//! The SCD semismooth* Newton method, globalised by a non-monotone line search.

/// A generalized equation 0 ∈ f(y) + Q(y), as the Newton loop sees it.
pub(crate) trait Inclusion {
    /// A point of Q's graph, with what it takes to choose a subspace there.
    type GraphPoint;
    /// What a step's solve can tell of f at the step's end.
    type Prediction;
    type Error;

    /// The approximation step: a point of the graph near (y, −f(y)), and the residual, which is
    /// zero only at a solution. A residual that is not finite makes the step shorter.
    fn approximate(
        &mut self,
        state: &[f64],
        prediction: Option<Self::Prediction>,
    ) -> Result<(Self::GraphPoint, f64), Self::Error>;

    /// The Newton step from `state`, solving the inclusion linearised at `point`. An iterative
    /// solver needs to cut its residual by the factor `forcing` only.
    fn newton_step(
        &mut self,
        state: &[f64],
        point: &Self::GraphPoint,
        forcing: f64,
    ) -> Result<Step<Self::Prediction>, Self::Error>;

    /// What the residual at `point` is measured against.
    fn scale(&self, _point: &Self::GraphPoint) -> f64 {
        1.0
    }

    /// Whether further steps are of no use.
    fn is_hopeless(&self) -> bool {
        false
    }

    /// Is told where each step has ended.
    fn arrive(&mut self, _point: &Self::GraphPoint) -> Result<(), Self::Error> {
        Ok(())
    }
}

pub(crate) struct Step<P> {
    pub direction: Vec<f64>,
    pub prediction: Option<P>,
    /// Whether it is for a regularized equation, so that the residual cannot judge it.
    pub skips_line_search: bool,
}

/// When the loop ends.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Limits {
    pub tolerance: f64,
    pub max_steps: usize,
    /// Of all steps together.
    pub max_halvings: usize,
}

/// Where the loop ended.
pub(crate) struct Outcome<P> {
    pub point: P,
    pub residual: f64,
    pub converged: bool,
}

/// A step must fall below the largest of this many recent residuals.
const MEMORY: usize = 5;
const MAX_HALVINGS: usize = 6;

/// Iterates from `state`, and leaves the last iterate there.
pub(crate) fn solve<I: Inclusion>(
    inclusion: &mut I,
    state: &mut Vec<f64>,
    limits: Limits,
) -> Result<Outcome<I::GraphPoint>, I::Error> {
    let (mut point, mut residual) = inclusion.approximate(state, None)?;
    let (mut history, mut halved) = (vec![residual], 0);
    loop {
        let target = limits.tolerance * inclusion.scale(&point);
        if residual <= target
            || !residual.is_finite()
            || history.len() > limits.max_steps
            || halved > limits.max_halvings
            || inclusion.is_hopeless()
        {
            return Ok(Outcome { point, residual, converged: residual <= target });
        }

        // A step is solved only as exactly as the last one's gain suggests that it is worth.
        let gain = history.iter().rev().nth(1).map_or(1.0, |before| residual / before);
        let forcing = (0.9 * gain.powf(1.5)).min(0.1).max(0.3 * target / residual);
        let mut step = inclusion.newton_step(state, &point, forcing)?;

        let recent = history.iter().rev().take(MEMORY).fold(0.0, |a: f64, &b| a.max(b));
        let ceiling = if step.skips_line_search { f64::MAX } else { recent };
        let mut length = 1.0;
        for halvings in 0..=MAX_HALVINGS {
            let trial: Vec<f64> =
                state.iter().zip(&step.direction).map(|(y, d)| y + length * d).collect();
            (point, residual) = inclusion.approximate(&trial, step.prediction.take())?;
            if residual <= (1.0 - 1e-4 * length) * ceiling || halvings == MAX_HALVINGS {
                *state = trial;
                break;
            }
            (length, halved) = (0.5 * length, halved + 1);
        }
        history.push(residual);
        inclusion.arrive(&point)?;
    }
}
