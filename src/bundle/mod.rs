//! The bundle-trust method.

/// A linear model of the objective, or of one of the terms whose maximum it is, at the point asked for.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Cut {
    /// The term's value at the point.
    pub value: f64,
    /// Its pseudosubgradient there.
    pub slope: Vec<f64>,
}

impl Cut {
    /// A cut with this value and slope at the point asked for.
    pub fn new(value: f64, slope: Vec<f64>) -> Self {
        Self { value, slope }
    }
}
