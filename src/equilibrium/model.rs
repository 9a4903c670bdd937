//! The single-valued parts of a problem.

use super::Matrix;
use crate::bundle::Error;

/// The smooth part f of the equilibrium 0 ∈ f(x, y) + Q(x, y), and the objective φ(x, y).
///
/// Throughout, `x` is the controls and `y` the state. Newton's iterates may leave the domain of Q,
/// so f should be defined around it too.
pub trait Model {
    /// f(x, y), with as many entries as the state.
    fn value(&self, x: &[f64], y: &[f64]) -> Vec<f64>;

    /// ∇ᵧf, with a row for each entry of f.
    fn by_state(&self, x: &[f64], y: &[f64]) -> Matrix;

    /// ∇ₓf, with a row for each entry of f.
    fn by_control(&self, x: &[f64], y: &[f64]) -> Matrix;

    /// The terms whose maximum is φ; usually there is one. Each costs an adjoint solve and gives
    /// the bundle method a cut.
    fn objective(&self, x: &[f64], y: &[f64]) -> Vec<Term>;

    /// The state, where the equilibrium has several and Newton's method might find the wrong one:
    /// in a bilevel program, the lower level's global minimizer. It is checked and refined.
    fn solution(&self, _x: &[f64]) -> Option<Vec<f64>> {
        None
    }
}

/// The objective, or one term of it, with a gradient; at a kink, with any one subgradient.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Term {
    /// φ(x, y).
    pub value: f64,
    /// ∇ₓφ.
    pub by_control: Vec<f64>,
    /// ∇ᵧφ.
    pub by_state: Vec<f64>,
}

impl Term {
    /// A term with this value and these partial derivatives.
    pub fn new(value: f64, by_control: Vec<f64>, by_state: Vec<f64>) -> Self {
        Self { value, by_control, by_state }
    }
}

/// A model whose answers are checked before they are used.
#[derive(Clone, Copy)]
pub(super) struct Checked<'a>(pub &'a dyn Model);

impl Checked<'_> {
    pub fn value(self, x: &[f64], y: &[f64]) -> Result<Vec<f64>, Error> {
        let value = self.0.value(x, y);
        Error::check_vector("the value of f", y.len(), &value)?;
        Ok(value)
    }

    pub fn by_state(self, x: &[f64], y: &[f64]) -> Result<Matrix, Error> {
        let jacobian = self.0.by_state(x, y);
        jacobian.check("the Jacobian of f by the state", y.len(), y.len())?;
        Ok(jacobian)
    }

    pub fn by_control(self, x: &[f64], y: &[f64]) -> Result<Matrix, Error> {
        let jacobian = self.0.by_control(x, y);
        jacobian.check("the Jacobian of f by the controls", y.len(), x.len())?;
        Ok(jacobian)
    }

    pub fn objective(self, x: &[f64], y: &[f64]) -> Result<Vec<Term>, Error> {
        let terms = self.0.objective(x, y);
        for term in &terms {
            Error::check_finite("the objective", &[term.value])?;
            Error::check_vector("the gradient by the controls", x.len(), &term.by_control)?;
            Error::check_vector("the gradient by the state", y.len(), &term.by_state)?;
        }
        if terms.is_empty() { Err(Error::NoCut) } else { Ok(terms) }
    }
}
