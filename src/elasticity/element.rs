//! The tables of the shape functions, at the quadrature points of cells and faces.

use std::sync::OnceLock;

use nalgebra::DMatrix;

use super::quadrature;
use crate::backend::Rule;
use crate::geometry::Vec3;
use crate::mesh::CellKind;
use crate::mesh::functions::{Sample, corner_functions, node_places, shape_functions};

/// A side of a reference cell, sampled at its quadrature points.
#[derive(Debug)]
pub struct FaceRule {
    pub weights: Vec<f64>,
    /// As `[point][node]`: the shape function, and its slopes along the face's two coordinates.
    pub samples: Vec<Vec<[f64; 3]>>,
}

pub struct Element {
    pub rule: Rule,
    /// As `[point][node]`: the weights that carry a value from the quadrature points to a node.
    pub extrapolation: Vec<f64>,
    pub faces: Vec<FaceRule>,
}

/// How cells of one kind are integrated.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Formulation {
    #[default]
    Full,
    /// A hex20 by 8 points, a wedge15 by 9 and a wedge6 by 2; a hex8 with incompatible modes. None locks in
    /// bending as much as the full one.
    Flexible,
}

impl Formulation {
    pub const ALL: [Self; 2] = [Self::Full, Self::Flexible];
}

impl Element {
    pub fn of(kind: CellKind) -> &'static Self {
        Self::formulated(kind, Formulation::Full)
    }

    pub fn formulated(kind: CellKind, formulation: Formulation) -> &'static Self {
        static ELEMENTS: [[OnceLock<Element>; CellKind::ALL.len()]; 2] =
            [const { [const { OnceLock::new() }; CellKind::ALL.len()] }; 2];
        ELEMENTS[formulation as usize][kind as usize].get_or_init(|| Self::new(kind, formulation))
    }

    fn new(kind: CellKind, formulation: Formulation) -> Self {
        let is_flexible = formulation == Formulation::Flexible;
        let points = if is_flexible { quadrature::reduced(kind) } else { quadrature::cell(kind) };
        let bends = is_flexible && kind == CellKind::Hex8;
        let samples: Vec<Sample> =
            points.iter().flat_map(|&(at, _)| shape_functions(kind, at.into())).collect();
        let rule = Rule {
            nodes: kind.node_count(),
            weights: points.iter().map(|point| point.1).collect(),
            values: samples.iter().map(|sample| sample.0).collect(),
            gradients: samples.iter().map(|sample| sample.1.into()).collect(),
            modes: points.iter().filter(|_| bends).map(|point| point.0.map(|x| -2.0 * x)).collect(),
        };

        // The corner functions' best fit to the quadrature points, read off at the nodes.
        let table = |places: Vec<Vec3>| {
            DMatrix::from_fn(places.len(), kind.corners().len(), |row, k| {
                corner_functions(kind, places[row])[k].0
            })
        };
        let at_nodes = table(node_places(kind).collect());
        let at_points = table(points.iter().map(|point| point.0.into()).collect());
        let fit = at_points.pseudo_inverse(1e-12).expect("the threshold is positive");

        let faces = kind.faces().iter().map(|nodes| Self::face(kind, nodes)).collect();
        Self { rule, extrapolation: (at_nodes * fit).as_slice().to_vec(), faces }
    }

    fn face(kind: CellKind, nodes: &[usize]) -> FaceRule {
        let corners: Vec<Vec3> =
            nodes.iter().filter_map(|&node| Some(Vec3::from(*kind.corners().get(node)?))).collect();
        let (first, second) = (corners[1] - corners[0], corners[corners.len() - 1] - corners[0]);
        let points = quadrature::face(corners.len());
        let sample = |&([s, t], _): &([f64; 2], f64)| {
            let functions = shape_functions(kind, corners[0] + s * first + t * second);
            nodes
                .iter()
                .map(|&node| functions[node])
                .map(|f| [f.0, f.1.dot(&first), f.1.dot(&second)])
                .collect()
        };
        FaceRule {
            weights: points.iter().map(|point| point.1).collect(),
            samples: points.iter().map(sample).collect(),
        }
    }
}
