//! The paper's oracle: one adjoint solve gives a pseudosubgradient of the reduced objective.

/// An equilibrium linearised at its solution, along a subspace rge(Z*, X*, Y*) of its mapping.
pub(crate) trait AdjointSystem {
    type Error;

    /// Solves (∇ᵧfᵀ Z* + Y*) p = `rhs`.
    fn solve(&mut self, rhs: &[f64]) -> Result<Vec<f64>, Self::Error>;

    /// (∇ₓfᵀ Z* + X*) p.
    fn pull_back(&mut self, adjoint: &[f64]) -> Result<Vec<f64>, Self::Error>;
}

/// The pseudosubgradient of x ↦ φ(x, S(x)), from φ's partial derivatives.
pub(crate) fn pseudosubgradient<A: AdjointSystem>(
    system: &mut A,
    by_control: &[f64],
    by_state: &[f64],
) -> Result<Vec<f64>, A::Error> {
    let rhs: Vec<f64> = by_state.iter().map(|g| -g).collect();
    let adjoint = system.solve(&rhs)?;
    let indirect = system.pull_back(&adjoint)?;
    Ok(by_control.iter().zip(indirect).map(|(direct, indirect)| direct + indirect).collect())
}
