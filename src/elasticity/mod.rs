//! Linear elasticity: elements, loads, supports and stress, and how they change with the shape.

mod body;
mod body_force;
mod bolt;
mod checks;
mod constraints;
mod element;
mod facet;
mod folds;
mod heat;
mod hinges;
mod hull;
mod incompressible;
mod links;
mod loading;
mod nodal_forces;
mod normals;
mod ordering;
mod part;
mod probe;
mod pseudo_loads;
mod quadrature;
mod rigid;
mod rigid_space;
mod stress;

pub use body::Body;
pub use bolt::{Bolt, Tightening};
pub use element::Formulation;
pub use facet::Facet;
pub use folds::check_folds;
pub use hinges::check_hinges;
pub use hull::Hull;
pub use loading::Loading;
pub use part::{
    Equation, Hold, Load, LoadCase, Material, Movement, Part, Reference, Spin, Support,
};
pub use probe::{PointState, Probe};
pub use pseudo_loads::{PseudoLoads, RankOne, add_outer};
pub use rigid::Piece;
pub use rigid_space::{Lever, Modes, Motion, RigidSpace};
pub use stress::{Stresses, von_mises};

use std::ops::Mul;

use crate::geometry::Vec3;

/// A quantity with its partial derivatives. The lists may repeat a node.
#[derive(Debug, Clone, Default)]
pub struct Response {
    pub value: f64,
    pub by_displacement: Vec<(u32, Vec3)>,
    /// By how far each node moves along its direction.
    pub by_motion: Vec<(u32, f64)>,
    /// By a force on the node that no displacement accounts for, as from an earlier increment.
    pub by_force: Vec<(u32, Vec3)>,
    /// By how far each bolt is shortened.
    pub by_shortening: Vec<(u32, f64)>,
}

impl Response {
    /// Adds `factor` times the derivatives of `other`.
    pub fn add_rates(&mut self, factor: f64, other: &Self) {
        fn add<T: Copy + Mul<f64, Output = T>>(
            sum: &mut Vec<(u32, T)>,
            factor: f64,
            rates: &[(u32, T)],
        ) {
            sum.extend(rates.iter().map(|&(node, rate)| (node, rate * factor)));
        }
        add(&mut self.by_displacement, factor, &other.by_displacement);
        add(&mut self.by_motion, factor, &other.by_motion);
        add(&mut self.by_force, factor, &other.by_force);
        add(&mut self.by_shortening, factor, &other.by_shortening);
    }

    /// Lists each node once.
    pub fn merged(self) -> Self {
        fn merge<T: Copy + std::iter::Sum>(mut rates: Vec<(u32, T)>) -> Vec<(u32, T)> {
            rates.sort_by_key(|rate| rate.0);
            let nodes = rates.chunk_by(|a, b| a.0 == b.0);
            nodes.map(|same| (same[0].0, same.iter().map(|rate| rate.1).sum())).collect()
        }
        Self {
            by_displacement: merge(self.by_displacement),
            by_motion: merge(self.by_motion),
            ..self
        }
    }
}
