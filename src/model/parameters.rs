//! The numbers of a model that can be varied, and fitted to measurements.

use super::Model;
use super::part::LoadKind;
use crate::elasticity::Part;
use crate::shape::Discretization;
use crate::{Error, Result};

/// The relative step of [`Model::around`].
const NUDGE: f64 = 1e-4;

/// A list of numbers that a [`Study`](crate::Study) can set, and take derivatives by.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Parameter {
    /// The controls, row by row.
    Design,
    /// The coefficient of each contact.
    Friction,
    /// Young's modulus of each material.
    Young,
    /// Poisson's ratio of each material.
    Poisson,
    /// The multiple of each load that acts. A spin's is that of its force, and so of its rate's square.
    Loads,
}

impl Model {
    /// The model's own. It has none of the design, whose count only a mesh tells.
    pub(crate) fn values(&self, parameter: Parameter) -> Vec<f64> {
        match parameter {
            Parameter::Design => Vec::new(),
            Parameter::Friction => self.contacts.iter().map(|own| own.friction).collect(),
            Parameter::Young => self.materials.iter().map(|own| own.young).collect(),
            Parameter::Poisson => self.materials.iter().map(|own| own.poisson).collect(),
            Parameter::Loads => vec![1.0; self.loads.len()],
        }
    }

    /// With other values for some parameters, as many of each as it has.
    pub(crate) fn with<'a>(
        &self,
        parameters: impl IntoIterator<Item = (&'a Parameter, &'a Vec<f64>)>,
    ) -> Result<Self> {
        let mut model = self.clone();
        for (parameter, values) in parameters {
            for (index, &value) in values.iter().enumerate() {
                match parameter {
                    Parameter::Design => {}
                    Parameter::Friction => model.contacts[index].friction = value,
                    Parameter::Young => model.materials[index].young = value,
                    Parameter::Poisson => model.materials[index].poisson = value,
                    Parameter::Loads => multiply(&mut model.loads[index].kind, value)?,
                }
            }
        }
        model.check().map(|()| model)
    }

    /// A value on either side of the one with this `index`, between which the equations are smooth.
    pub(crate) fn around(&self, parameter: Parameter, index: usize, value: f64) -> [f64; 2] {
        let sides = |step: f64| [value - NUDGE * step, value + NUDGE * step];
        match parameter {
            Parameter::Poisson => {
                let is_rubber = |poisson: f64| {
                    let own = self.materials[index].elastic();
                    crate::elasticity::Material { poisson, ..own }.is_nearly_incompressible()
                };
                sides((0.5 - value).min(1.0 + value))
                    .map(|side| if is_rubber(side) == is_rubber(value) { side } else { value })
            }
            Parameter::Loads => {
                let is_spin = matches!(self.loads[index].kind, LoadKind::Spin(..));
                sides(value.abs().max(1.0)).map(|side| if is_spin { side.max(0.0) } else { side })
            }
            _ => sides(value),
        }
    }

    /// Its materials and loads on the mesh of a `like` model, without its supports.
    pub(crate) fn unsupported_part(&self, like: &Discretization) -> Result<Part> {
        let mut mesh = like.part.mesh.clone();
        mesh.groups.extend_from_slice(&like.unnamed);
        Ok(Part { supports: Vec::new(), ..self.part(mesh, &self.mesh.name)? })
    }
}

fn multiply(load: &mut LoadKind, multiple: f64) -> Result<()> {
    match load {
        LoadKind::Traction(_, vector)
        | LoadKind::Force(_, vector, _)
        | LoadKind::Moment(_, vector)
        | LoadKind::Weight(_, vector)
        | LoadKind::Gravity(vector) => *vector *= multiple,
        LoadKind::Forces(_, forces) => forces.iter_mut().for_each(|own| own.1 *= multiple),
        LoadKind::Temperatures(_, rises) => rises.iter_mut().for_each(|own| *own *= multiple),
        LoadKind::Pressure(_, size)
        | LoadKind::FacePressure(_, size)
        | LoadKind::Temperature(_, size) => *size *= multiple,
        LoadKind::Spin(_, spin) if multiple >= 0.0 => spin.rate *= multiple.sqrt(),
        LoadKind::Spin(..) => {
            return Err(Error::Input("the multiple of a `spin` must not be negative".into()));
        }
    }
    Ok(())
}
