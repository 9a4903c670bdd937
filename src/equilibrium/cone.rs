//! The projection on Coulomb's cone, which the contact solver and the library's mapping share.

use nalgebra::SVector;

/// How a node slides: the unit vector along the friction force, which opposes the slip, and the
/// stiffness across it, which is that force over the length of the slip.
pub(crate) type Slide<const N: usize> = (SVector<f64, N>, f64);

/// The force nearest to `trial` that is no longer than `bound`, and the slide unless that sticks.
/// `trial` is the friction force less `stiffness` times the slip.
pub(crate) fn project<const N: usize>(
    trial: SVector<f64, N>,
    bound: f64,
    stiffness: f64,
) -> (SVector<f64, N>, Option<Slide<N>>) {
    let size = trial.norm();
    if size <= bound {
        return (trial, None);
    }
    let direction = trial / size;
    (direction * bound, Some((direction, stiffness * bound / (size - bound))))
}
