//! The SCD semismooth* Newton method, globalised by a non-monotone line search.

/// A generalized equation 0 ∈ f(y) + Q(y), as the Newton loop sees it.
pub(crate) trait Inclusion {
    /// A point of Q's graph, with what it takes to choose a subspace there.
    type GraphPoint;
    type Error;

    /// The approximation step: a point of the graph near (y, −f(y)), and the residual, which is
    /// zero only at a solution. A residual that is not finite makes the step shorter.
    fn approximate(&mut self, state: &[f64]) -> Result<(Self::GraphPoint, f64), Self::Error>;

    /// The Newton step from `state`, solving the inclusion linearised at `point`. An iterative
    /// solver needs to cut its residual by the factor `forcing` only.
    fn newton_step(
        &mut self,
        state: &[f64],
        point: &Self::GraphPoint,
        forcing: f64,
    ) -> Result<Vec<f64>, Self::Error>;
}

/// When the loop ends.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Limits {
    pub tolerance: f64,
    pub max_steps: usize,
}

/// Where the loop ended.
pub(crate) struct Outcome<P> {
    pub point: P,
    pub residual: f64,
    pub steps: usize,
    pub converged: bool,
}

/// A step must fall below the largest of this many recent residuals.
const MEMORY: usize = 5;
const MAX_HALVINGS: usize = 8;

/// Iterates from `state`, and leaves the last iterate there.
pub(crate) fn solve<I: Inclusion>(
    inclusion: &mut I,
    state: &mut Vec<f64>,
    limits: Limits,
) -> Result<Outcome<I::GraphPoint>, I::Error> {
    let (mut point, mut residual) = inclusion.approximate(state)?;
    let mut history = vec![residual];
    let mut steps = 0;
    while residual > limits.tolerance && residual.is_finite() && steps < limits.max_steps {
        let forcing = residual.sqrt().min(0.1).max(0.3 * limits.tolerance / residual);
        let step = inclusion.newton_step(state, &point, forcing)?;
        let ceiling = history.iter().rev().take(MEMORY).fold(0.0, |a: f64, &b| a.max(b));
        let mut length = 1.0;
        for halvings in 0..=MAX_HALVINGS {
            let trial: Vec<f64> = state.iter().zip(&step).map(|(y, d)| y + length * d).collect();
            (point, residual) = inclusion.approximate(&trial)?;
            if residual <= (1.0 - 1e-4 * length) * ceiling || halvings == MAX_HALVINGS {
                *state = trial;
                break;
            }
            length *= 0.5;
        }
        history.push(residual);
        steps += 1;
    }
    Ok(Outcome { point, residual, steps, converged: residual <= limits.tolerance })
}
