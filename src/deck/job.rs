//! What a deck wants written, and when.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::geometry::{Frame, Mat3};
use crate::model::{Node, Place};

#[derive(Debug, Clone, Default)]
pub struct Job {
    /// The deck's, without its folder and extension.
    pub name: String,
    pub heading: Vec<String>,
    /// The number of the mesh's nodes on level 0.
    pub nodes: usize,
    /// The names, and for each cell of level 0 an index into them.
    pub materials: Vec<String>,
    pub material_of: Vec<usize>,
    /// The cells of the type C3D8R, which have one point in print.
    pub one_point: BTreeSet<u32>,
    /// Groups of cells with the name of their orientation, and its axes.
    pub orientations: Vec<(usize, String, Frame)>,
    /// Fields by node, each after its multiple in each of the model's steps. Their sum is the temperature.
    pub temperatures: Vec<(Vec<f64>, Vec<f64>)>,
    /// Whether contact is printed by node, and not by face.
    pub prints_slave_nodes: bool,
    /// Where the deck asks for large displacements.
    pub nlgeom: Option<Place>,
    pub instants: Vec<Instant>,
}

/// A time at which results are written.
#[derive(Debug, Clone)]
pub struct Instant {
    /// The model's step that ends there.
    pub index: usize,
    /// The deck's step, and the count of instants in it; both from 1.
    pub step: usize,
    pub increment: usize,
    pub time: f64,
    pub requests: Arc<[Request]>,
    /// Whether `JOB.frd` is to have strains.
    pub files_strain: bool,
}

/// What a node of the deck is to the model.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Target {
    Node(Node),
    /// That of a pre-tension section.
    Bolt(usize),
    Unused,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Totals {
    No,
    Yes,
    Only,
}

#[derive(Debug, Clone)]
pub struct Printed {
    pub id: u64,
    pub target: Target,
    /// As columns, unless they are the global ones.
    pub axes: Option<Mat3>,
}

/// One quantity of `JOB.dat`, by its `key`.
#[derive(Debug, Clone)]
pub enum Request {
    Nodes {
        key: &'static str,
        set: String,
        group: usize,
        nodes: Arc<[Printed]>,
        totals: Totals,
    },
    Cells {
        key: &'static str,
        set: String,
        group: usize,
        is_global: bool,
        totals: Totals,
    },
    Contact {
        key: &'static str,
        totals: Totals,
    },
    /// The force on the first of two `names`. `sign` is −1 if that is not the side of the contact's `on`.
    Pair {
        key: &'static str,
        names: [String; 2],
        contact: usize,
        sign: f64,
    },
}
