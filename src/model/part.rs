//! Materials, supports and loads.

use super::history::Factors;
use super::{Held, Node, On, Place};
use crate::elasticity::{Formulation, Hold, Spin};
use crate::geometry::{Vec3, unit};
use crate::{Result, elasticity};

/// An isotropic, linearly elastic material.
#[derive(Debug, Clone)]
pub struct Material {
    pub(crate) place: Place,
    pub(super) on: Option<On>,
    pub(super) young: f64,
    pub(super) poisson: f64,
    pub(crate) density: Option<f64>,
    pub(super) expansion: Option<f64>,
    pub(crate) formulation: Formulation,
}

impl Material {
    /// From Young's modulus and Poisson's ratio. It takes the cells that other materials leave.
    pub fn new(young: f64, poisson: f64) -> Self {
        Self {
            place: Place::default(),
            on: None,
            young,
            poisson,
            density: None,
            expansion: None,
            formulation: Formulation::Full,
        }
    }

    /// Takes the cells of a volume group instead.
    pub fn on(self, on: impl Into<On>) -> Self {
        Self { on: Some(on.into()), ..self }
    }

    /// With a mass per volume, which gravity and spin need.
    pub fn density(self, density: f64) -> Self {
        Self { density: Some(density), ..self }
    }

    /// With the strain of a unit rise in temperature, which it needs if it is heated.
    pub fn expansion(self, expansion: f64) -> Self {
        Self { expansion: Some(expansion), ..self }
    }

    pub(crate) fn is_nearly_incompressible(&self) -> bool {
        self.elastic().is_nearly_incompressible()
    }

    pub(super) fn elastic(&self) -> elasticity::Material {
        elasticity::Material {
            young: self.young,
            poisson: self.poisson,
            density: self.density.unwrap_or(0.0),
            expansion: self.expansion.unwrap_or(0.0),
            formulation: self.formulation,
        }
    }

    pub(super) fn check(&self) -> Result<()> {
        let elasticity::Material { young, poisson, density, expansion, .. } = self.elastic();
        self.place.finite(&[young, density, expansion])?;
        self.place.require(young > 0.0, "Young's modulus must be above 0")?;
        self.place.require(
            -1.0 < poisson && poisson < 0.5,
            "Poisson's ratio must be above -1 and below 0.5",
        )?;
        self.place.require(density >= 0.0, "the density must not be negative")
    }
}

/// A prescribed displacement.
#[derive(Debug, Clone)]
pub struct Support {
    pub(super) on: On,
    pub(super) kind: SupportKind,
    pub(super) case: Option<String>,
    pub(crate) factors: Option<Factors>,
}

#[derive(Debug, Clone)]
pub(super) enum SupportKind {
    Displacement([Option<f64>; 3]),
    Normal(f64),
    Nodal(Vec<Held>, Vec<Hold>),
}

impl Support {
    /// Holds nodes where they are.
    pub fn clamp(on: impl Into<On>) -> Self {
        Self::displacement(on, [Some(0.0); 3])
    }

    /// Prescribes some of the components x, y and z.
    pub fn displacement(on: impl Into<On>, components: [Option<f64>; 3]) -> Self {
        Self {
            on: on.into(),
            kind: SupportKind::Displacement(components),
            case: None,
            factors: None,
        }
    }

    /// Prescribes the displacement of faces along their outward normal.
    pub fn normal(on: impl Into<On>, displacement: f64) -> Self {
        Self { on: on.into(), kind: SupportKind::Normal(displacement), case: None, factors: None }
    }

    /// `holds` has an entry for each step, or one.
    pub(crate) fn nodal(place: Place, held: Vec<Held>, holds: Vec<Hold>) -> Self {
        Self { kind: SupportKind::Nodal(held, holds), ..Self::clamp(On::indexed(place, [])) }
    }

    /// In a history: its multiple at the end of each step.
    pub fn factors(self, factors: impl IntoIterator<Item = f64>) -> Self {
        Self { factors: Some(Factors::new(factors)), ..self }
    }

    /// Acts in the load case of this name alone, and not in all.
    pub fn case(self, name: impl Into<String>) -> Self {
        Self { case: Some(name.into()), ..self }
    }

    pub(super) fn check(&self) -> Result<()> {
        match &self.kind {
            SupportKind::Displacement(components) => {
                self.on.place.finite(components.iter().flatten())
            }
            SupportKind::Normal(displacement) => self.on.place.finite([displacement]),
            SupportKind::Nodal(held, _) => self.on.place.finite(held.iter().map(|own| &own.value)),
        }
    }
}

/// A force on the part, or a change of its temperature.
#[derive(Debug, Clone)]
pub struct Load {
    pub(super) case: Option<String>,
    pub(crate) factors: Option<Factors>,
    pub(super) kind: LoadKind,
}

#[derive(Debug, Clone)]
pub(crate) enum LoadKind {
    Traction(On, Vec3),
    Pressure(On, f64),
    Force(On, Vec3, Option<Vec3>),
    Moment(On, Vec3),
    Gravity(Vec3),
    Temperature(Option<On>, f64),
    Spin(Option<On>, Spin),
    /// A deck's pressure, which may act on faces inside the body.
    FacePressure(On, f64),
    Weight(On, Vec3),
    Forces(Place, Vec<(Node, Vec3)>),
    Temperatures(Place, Vec<f64>),
}

impl Load {
    pub(crate) fn of(kind: LoadKind) -> Self {
        Self { case: None, factors: None, kind }
    }

    /// A force per area.
    pub fn traction(on: impl Into<On>, traction: [f64; 3]) -> Self {
        Self { case: None, factors: None, kind: LoadKind::Traction(on.into(), traction.into()) }
    }

    /// Positive pushes inward.
    pub fn pressure(on: impl Into<On>, pressure: f64) -> Self {
        Self { case: None, factors: None, kind: LoadKind::Pressure(on.into(), pressure) }
    }

    /// A total, spread over faces, an edge or nodes.
    pub fn force(on: impl Into<On>, force: [f64; 3]) -> Self {
        Self { case: None, factors: None, kind: LoadKind::Force(on.into(), force.into(), None) }
    }

    /// A total on faces, with the moment that it would have if it acted `at` a point.
    pub fn remote_force(on: impl Into<On>, force: [f64; 3], at: [f64; 3]) -> Self {
        Self {
            case: None,
            factors: None,
            kind: LoadKind::Force(on.into(), force.into(), Some(at.into())),
        }
    }

    /// A couple on faces.
    pub fn moment(on: impl Into<On>, moment: [f64; 3]) -> Self {
        Self { case: None, factors: None, kind: LoadKind::Moment(on.into(), moment.into()) }
    }

    /// An acceleration of the whole body.
    pub fn gravity(acceleration: [f64; 3]) -> Self {
        Self { case: None, factors: None, kind: LoadKind::Gravity(acceleration.into()) }
    }

    /// A rise in the temperature of every cell. Several add up.
    pub fn temperature(rise: f64) -> Self {
        Self { case: None, factors: None, kind: LoadKind::Temperature(None, rise) }
    }

    /// A rise in the temperature of a volume group.
    pub fn temperature_on(on: impl Into<On>, rise: f64) -> Self {
        Self { case: None, factors: None, kind: LoadKind::Temperature(Some(on.into()), rise) }
    }

    /// The centrifugal force on every cell, about the `axis` through `point`, at a `rate` in
    /// radians per time.
    pub fn spin(point: [f64; 3], axis: [f64; 3], rate: f64) -> Self {
        Self::spinning(None, point, axis, rate)
    }

    /// The centrifugal force on a volume group.
    pub fn spin_on(on: impl Into<On>, point: [f64; 3], axis: [f64; 3], rate: f64) -> Self {
        Self::spinning(Some(on.into()), point, axis, rate)
    }

    fn spinning(on: Option<On>, point: [f64; 3], axis: [f64; 3], rate: f64) -> Self {
        let spin = Spin { point: point.into(), axis: unit(&axis.into()), rate };
        Self { case: None, factors: None, kind: LoadKind::Spin(on, spin) }
    }

    /// In a history: its multiple at the end of each step.
    pub fn factors(self, factors: impl IntoIterator<Item = f64>) -> Self {
        Self { factors: Some(Factors::new(factors)), ..self }
    }

    /// Acts in the load case of this name alone, and not in all.
    pub fn case(self, name: impl Into<String>) -> Self {
        Self { case: Some(name.into()), ..self }
    }

    pub(super) fn on_mut(&mut self) -> Option<&mut On> {
        match &mut self.kind {
            LoadKind::Traction(on, _)
            | LoadKind::Pressure(on, _)
            | LoadKind::FacePressure(on, _)
            | LoadKind::Weight(on, _)
            | LoadKind::Force(on, ..)
            | LoadKind::Moment(on, _) => Some(on),
            LoadKind::Temperature(on, _) | LoadKind::Spin(on, _) => on.as_mut(),
            LoadKind::Gravity(_) | LoadKind::Forces(..) | LoadKind::Temperatures(..) => None,
        }
    }

    /// The volume group that it is confined to.
    pub(super) fn volume(&self) -> Option<&On> {
        match &self.kind {
            LoadKind::Temperature(on, _) | LoadKind::Spin(on, _) => on.as_ref(),
            LoadKind::Weight(on, _) => Some(on),
            _ => None,
        }
    }

    pub(super) fn check(&self) -> Result<()> {
        let place = |kind: &str| self.volume().map_or(Place(kind.into()), |on| on.place.clone());
        match &self.kind {
            LoadKind::Traction(on, vector)
            | LoadKind::Moment(on, vector)
            | LoadKind::Weight(on, vector) => on.place.finite(vector),
            LoadKind::Pressure(on, pressure) | LoadKind::FacePressure(on, pressure) => {
                on.place.finite([pressure])
            }
            LoadKind::Forces(place, forces) => place.finite(forces.iter().flat_map(|own| &own.1)),
            LoadKind::Temperatures(place, rises) => place.finite(rises),
            LoadKind::Force(on, force, at) => {
                on.place.finite(force.iter().chain(at.iter().flatten()))
            }
            LoadKind::Gravity(acceleration) => place("gravity").finite(acceleration),
            LoadKind::Temperature(_, rise) => place("temperature").finite([rise]),
            LoadKind::Spin(_, Spin { point, axis, rate }) => {
                place("spin").finite(point.iter().chain([&rate.powi(2)]))?;
                let rule = "the axis must be finite, and cannot be the zero vector";
                place("spin").require(axis.norm() > 0.5, rule)
            }
        }
    }
}
