//! Whether contact can balance the loads on a floating body at all.

use nalgebra::{DMatrix, DVector, Vector6};

use super::{Floater, Scene};
use crate::{Error, Result};

/// The share of the loads that may drive a free motion, as the error of a faceted shape.
const STRAY_LOAD: f64 = 1e-4;

impl Floater {
    /// Fails if no contact forces within the friction cones could balance `loads`. A stray part of
    /// them along a motion that nothing holds is taken out.
    pub fn balance(&self, scene: Scene, loads: &mut [f64]) -> Result<()> {
        let size = self.load_size(loads);
        let never_held = self.never_held(scene);
        let drive = &never_held * never_held.tr_mul(&self.piece.resultant(scene.points, loads));
        let refuse = |motion: Vector6<f64>, cause: &str| {
            let (motion, centre) = (self.piece.describe(&motion), self.piece.describe_centre());
            Err(Error::Input(format!(
                "the loads drive a rigid {motion} of the body around {centre}, and {cause}"
            )))
        };
        if drive.norm() > STRAY_LOAD * size {
            return refuse(drive, "no support or contact holds it: add a support");
        }
        self.piece.remove(scene.points, &never_held, loads);
        match self.escape(scene, &self.piece.resultant(scene.points, loads), 1e-7 * size) {
            Some(motion) => refuse(
                motion,
                "contact cannot hold it: the body lifts off, tips over or slides away",
            ),
            None => Ok(()),
        }
    }

    /// What is left of `load` after the best contact forces, if that is more than `slack`. It is a
    /// motion that the load drives and no contact force resists. This is Lawson and Hanson's
    /// non-negative least squares, with the cones' edges made as they are needed.
    fn escape(&self, scene: Scene, load: &Vector6<f64>, slack: f64) -> Option<Vector6<f64>> {
        let unsupported = &self.piece.unsupported * self.piece.unsupported.transpose();
        let load = unsupported * load;
        let (mut edges, mut weights): (Vec<Vector6<f64>>, Vec<f64>) = Default::default();
        for _ in 0..200 {
            let rest = load
                + edges
                    .iter()
                    .zip(&weights)
                    .map(|(edge, &weight)| edge * weight)
                    .sum::<Vector6<f64>>();
            if rest.norm() <= slack {
                return None;
            }
            let opposing = self.sites.iter().flat_map(|&index| {
                let (site, modes) = (&scene.sites[index], self.piece.at(&scene.point(index)));
                let slip = (site.tangent * modes * rest).try_normalize(0.0).unwrap_or_default();
                site.touches.iter().map(move |touch| {
                    unsupported * modes.tr_mul(&(touch.normal - slip * touch.friction))
                })
            });
            match opposing.min_by(|a, b| a.dot(&rest).total_cmp(&b.dot(&rest))) {
                Some(edge) if edge.dot(&rest) < -1e-7 * rest.norm() => edges.push(edge),
                _ => return Some(rest),
            }
            weights.push(0.0);
            loop {
                let matrix = DMatrix::from_fn(6, edges.len(), |row, column| edges[column][row]);
                let best = matrix
                    .svd(true, true)
                    .solve(&DVector::from_column_slice((-load).as_slice()), 1e-13)
                    .ok()?;
                let blocked = (0..edges.len())
                    .filter(|&k| best[k] < 0.0)
                    .map(|k| (weights[k] / (weights[k] - best[k]), k));
                let first = blocked.min_by(|a, b| a.0.total_cmp(&b.0));
                let length = first.map_or(1.0, |first| first.0);
                weights
                    .iter_mut()
                    .zip(&best)
                    .for_each(|(weight, best)| *weight += length * (best - *weight));
                let Some((_, dropped)) = first else { break };
                edges.remove(dropped);
                weights.remove(dropped);
                if edges.is_empty() {
                    return None;
                }
            }
        }
        None
    }
}
