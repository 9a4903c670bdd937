//! An elastic part as the user states it.

use super::{Bolt, Formulation};
use crate::geometry::{RigidMotion, Vec3};
use crate::mesh::{Face, Mesh};
use crate::text::point;

/// An isotropic material.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Material {
    pub young: f64,
    pub poisson: f64,
    /// Mass per volume; only gravity and spin use it.
    pub density: f64,
    /// The strain of a unit rise in temperature.
    pub expansion: f64,
    pub formulation: Formulation,
}

impl Material {
    /// E / (1 − ν²), which a surface meets a pressure with.
    pub fn plane_modulus(&self) -> f64 {
        self.young / (1.0 - self.poisson.powi(2))
    }

    /// The pressure 3Kα that would keep it from expanding under a unit rise in temperature.
    pub fn thermal_modulus(&self) -> f64 {
        self.young / (1.0 - 2.0 * self.poisson) * self.expansion
    }

    /// Lamé's first modulus, and the shear modulus.
    pub fn lame_moduli(&self) -> [f64; 2] {
        let shear = 0.5 * self.young / (1.0 + self.poisson);
        [2.0 * shear * self.poisson / (1.0 - 2.0 * self.poisson), shear]
    }
}

#[derive(Debug, Clone, PartialEq)]
pub enum Support {
    /// Rising nodes, and the components of their displacement that are prescribed.
    Displacement(Vec<u32>, [Option<f64>; 3]),
    /// The displacement along the outward normal.
    Normal(Vec<Face>, f64),
    /// The displacements of single nodes along unit vectors, and how they are held in each step.
    Nodal(Vec<(u32, Vec3, f64)>, Vec<Hold>),
}

/// A support that takes hold during a history finds its nodes elsewhere than it prescribes. This is the share of
/// that lag which is left at the end of a step; or `None` in a step that it does not hold in.
pub type Hold = Option<f64>;

/// A node of no cell, which equations join to others. These are numbered after the mesh's nodes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Reference {
    pub point: Vec3,
    /// Whether its unknown is a rotation, and its force a moment.
    pub turns: bool,
}

/// The sum of each node's displacement times its vector is zero. The first node is to follow the others.
pub type Equation = Vec<(u32, Vec3)>;

#[derive(Debug, Clone, PartialEq)]
pub enum Load {
    /// A force per area.
    Traction(Vec<Face>, Vec3),
    /// Positive pushes inward.
    Pressure(Vec<Face>, f64),
    /// A total force, spread by area. With a point, it has the moment that it would have there.
    Force(Vec<Face>, Vec3, Option<Vec3>),
    /// A total force on rising nodes: spread by length if they are those of edges, else evenly.
    NodalForce(Vec<u32>, Vec3),
    /// A couple, as a traction that grows linearly from the centroid.
    Moment(Vec<Face>, Vec3),
    /// An acceleration of every cell.
    Gravity(Vec3),
    /// A rise in the cells of some materials, whose indices rise.
    Temperature(Vec<u32>, f64),
    /// The centrifugal force on the cells of some materials, whose indices rise.
    Spin(Vec<u32>, Spin),
    /// An acceleration of the same.
    Weight(Vec<u32>, Vec3),
    /// A force on each of some nodes or references.
    Forces(Vec<(u32, Vec3)>),
    /// A rise at each node.
    Temperatures(Vec<f64>),
}

/// A steady rotation.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Spin {
    pub point: Vec3,
    /// A unit vector.
    pub axis: Vec3,
    /// In radians per time.
    pub rate: f64,
}

/// The motion of an obstacle through a history.
#[derive(Debug, Clone, PartialEq)]
pub struct Movement {
    /// Among the model's motions, from 1.
    pub number: usize,
    /// The index of its contact.
    pub contact: usize,
    pub point: Vec3,
    pub turn: Vec3,
    pub shift: Vec3,
    pub factors: Vec<f64>,
}

impl Movement {
    /// From one of its multiples to another.
    pub fn between(&self, factors: [f64; 2]) -> RigidMotion {
        RigidMotion::between(self.point, self.turn, self.shift, factors)
    }
}

/// Loads that act together.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct LoadCase {
    pub name: String,
    pub loads: Vec<Load>,
    /// The indices of the supports that act only in other cases.
    pub lifted: Vec<usize>,
    /// Those of obstacles, each after the index of its contact, in the order in which they are made.
    pub motions: Vec<(usize, RigidMotion)>,
    /// The same in a history.
    pub movements: Vec<Movement>,
    /// In a history, for each load: its number in the model, and its multiple at the end of each step.
    pub factors: Vec<(usize, Vec<f64>)>,
}

impl LoadCase {
    /// For each step, or else once, the multiple of each load.
    fn factors_by_step(&self) -> Vec<Vec<f64>> {
        let Some((_, first)) = self.factors.first() else {
            return vec![vec![1.0; self.loads.len()]];
        };
        (0..first.len()).map(|step| self.factors.iter().map(|own| own.1[step]).collect()).collect()
    }
}

/// A mesh with its materials, supports and loads.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Part {
    pub mesh: Mesh,
    /// One is repeated where a load takes only some of its cells.
    pub materials: Vec<Material>,
    /// For each cell, an index into `materials`.
    pub material_of: Vec<u32>,
    pub supports: Vec<Support>,
    /// In a history, for each support, its multiple at the end of each step.
    pub support_factors: Vec<Vec<f64>>,
    pub bolts: Vec<Bolt>,
    pub references: Vec<Reference>,
    pub equations: Vec<Equation>,
    /// Whether a solution is to have the force on each node.
    pub reports_forces: bool,
    /// At least one.
    pub load_cases: Vec<LoadCase>,
}

impl Part {
    /// One for each of the part's. Those that are lifted hold nothing.
    pub fn supports_in<'a>(
        &'a self,
        case: &'a LoadCase,
    ) -> impl Iterator<Item = &'a Support> + Clone {
        static LIFTED: Support = Support::Displacement(Vec::new(), [None; 3]);
        let acting =
            |(index, support)| if case.lifted.contains(&index) { &LIFTED } else { support };
        self.supports.iter().enumerate().map(acting)
    }

    /// Whether the same supports hold in two steps.
    pub fn holds_alike(&self, first: usize, second: usize) -> bool {
        self.supports.iter().all(|support| match support {
            Support::Nodal(_, holds) => holds[first].is_some() == holds[second].is_some(),
            _ => true,
        })
    }

    /// Whether a node is a reference whose displacement is a rotation.
    pub fn turns(&self, node: u32) -> bool {
        let index = (node as usize).checked_sub(self.mesh.points.len());
        index.is_some_and(|index| self.references[index].turns)
    }

    pub fn are_moments(&self, load: &Load) -> bool {
        match load {
            Load::Forces(forces) => forces.iter().all(|own| self.turns(own.0)),
            _ => matches!(load, Load::Moment(..)),
        }
    }

    /// The user's name for a node, or else the place of a reference.
    pub fn describe_node(&self, node: u32) -> String {
        match (node as usize).checked_sub(self.mesh.points.len()) {
            None => format!("node {}", self.mesh.node_ids[node as usize]),
            Some(index) => {
                format!("the reference node at {}", point(&self.references[index].point))
            }
        }
    }

    pub fn material(&self, cell: u32) -> &Material {
        &self.materials[self.material_of[cell as usize] as usize]
    }

    /// The faces between cells of different materials, each from one side.
    pub fn interfaces(&self) -> Vec<Face> {
        let distinct = self.distinct_materials();
        let of = |face: Face| distinct[self.material_of[face.cell as usize] as usize];
        match distinct.iter().all(|&first| first == 0) {
            true => Vec::new(),
            false => self.mesh.inner_faces(|first, second| of(first) != of(second)),
        }
    }

    /// For each material, the first that is as stiff and always expands as much. Between those
    /// there is no interface.
    pub fn distinct_materials(&self) -> Vec<u32> {
        let thermal = Vec::from_iter(
            self.load_cases.iter().flat_map(|case| self.thermal_stresses_by_step(case)),
        );
        let mut loads = self.load_cases.iter().flat_map(|case| &case.loads);
        let has_field = loads.any(|load| matches!(load, Load::Temperatures(_)));
        let differ = |a: usize, b: usize| {
            self.materials[a].lame_moduli() != self.materials[b].lame_moduli()
                || has_field && self.materials[a].expansion != self.materials[b].expansion
                || thermal.iter().any(|stresses| stresses[a] != stresses[b])
        };
        let first = |own: usize| (0..own).take_while(|&other| differ(own, other)).count() as u32;
        (0..self.materials.len()).map(first).collect()
    }

    /// For each material, the pressure 3Kαθ that would keep it from expanding under a `load`.
    pub(super) fn thermal_stresses(&self, load: &Load) -> Vec<(u32, f64)> {
        let Load::Temperature(heated, rise) = load else { return Vec::new() };
        let stress =
            |&index: &u32| (index, self.materials[index as usize].thermal_modulus() * rise);
        heated.iter().map(stress).collect()
    }

    /// Their sums at the end of each step, as `[step][material]`.
    pub(super) fn thermal_stresses_by_step(&self, case: &LoadCase) -> Vec<Vec<f64>> {
        let sums = |factors: Vec<f64>| {
            let mut sums = vec![0.0; self.materials.len()];
            for (load, factor) in case.loads.iter().zip(factors) {
                self.thermal_stresses(load)
                    .into_iter()
                    .for_each(|(index, stress)| sums[index as usize] += stress * factor);
            }
            sums
        };
        case.factors_by_step().into_iter().map(sums).collect()
    }
}
