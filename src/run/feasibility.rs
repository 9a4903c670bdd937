//! The design that a run starts from, held against the case's constraints.

use super::session::Session;
use crate::bundle::{self, Constraint, Polyhedron};
use crate::case::read_design;
use crate::model::Place;
use crate::shape::{Design, Discretization};
use crate::{Error, Result};

/// A design this near to the feasible set, relative to its size, was only rounded on its way
/// through a file.
const ROUNDING: f64 = 1e-4;

pub fn design_of<'a>(place: &Place, model: &'a Discretization) -> Result<&'a Design> {
    let missing = "the case has no [design] table, so there is no shape to set or optimize";
    model.design.as_ref().ok_or_else(|| Error::Input(missing.into()).at(place))
}

/// The controls that the user gave, and the nearest feasible ones.
struct Start<'a> {
    design: &'a Design,
    given: Vec<f64>,
    nearest: Vec<f64>,
    /// What `given` breaks by more than rounding.
    broken: Option<Constraint>,
}

impl<'a> Start<'a> {
    fn read(session: &Session, model: &'a Discretization) -> Result<Self> {
        let design = design_of(&session.model.place, model)?;
        let given = match (&session.options.controls, &session.options.design) {
            (Some(rows), _) => flattened(rows, design.controls)?,
            (None, Some(file)) => read_design(file, design.controls)?,
            (None, None) => design.start.clone(),
        };
        let set = design.feasible_set();
        let refuse = |error| {
            let cause = match error {
                bundle::Error::EmptySet(constraint) => format!(
                    "the design is infeasible: {} cannot hold together with the other constraints",
                    design.name(constraint)
                ),
                other => format!("the design's constraints cannot be used: {other}"),
            };
            Error::Input(cause).at(&session.model.place)
        };
        let nearest = set.project(&given).map_err(refuse)?;
        let size = given.iter().fold(0.0, |size: f64, control| size.max(control.abs()));
        let far = distance(&given, &nearest) > ROUNDING * size;
        // A bound is the plainest thing to be told of, so it goes first.
        let bounds = Polyhedron::bounded(&design.lower, &design.upper);
        let broken =
            bounds.violated(&given).map_err(refuse)?.or(set.violated(&given).map_err(refuse)?);
        Ok(Self { design, given, nearest, broken: broken.filter(|_| far) })
    }

    fn complaint(&self, session: &Session, broken: Constraint) -> String {
        let columns = self.design.controls[1];
        let found = match broken {
            Constraint::Lower(control) | Constraint::Upper(control) => {
                format!("; the control is {}", self.given[control])
            }
            Constraint::Equation(index) if index < self.design.means.len() => {
                let mean = &self.design.means[index];
                let rows = self.given.chunks(columns).take(mean.rows.end).skip(mean.rows.start);
                let sum: f64 = rows.flat_map(|row| &row[mean.columns.clone()]).sum();
                let count = mean.rows.len() * mean.columns.len();
                format!("; the mean is {}", crate::report::text::figure(sum / count as f64))
            }
            _ => String::new(),
        };
        let what = match session.options.design_name() {
            Some(name) => format!("{name}: the design"),
            None => format!("{}: the design's `start`", session.model.place),
        };
        format!("{what} is infeasible: it breaks {}{found}", self.design.name(broken))
    }
}

fn flattened(rows: &[Vec<f64>], [nu, nv]: [usize; 2]) -> Result<Vec<f64>> {
    let (controls, place) = (rows.concat(), Place("`design`".into()));
    place.require(
        controls.len() == nu * nv && (rows.len() == 1 || rows.iter().all(|row| row.len() == nv)),
        &format!(
            "expected {nu} rows of {nv} controls, found {} in {} rows",
            controls.len(),
            rows.len()
        ),
    )?;
    place.finite(&controls).map(|()| controls)
}

/// The controls to solve for, if any. Any shape can be solved, so an infeasible one only gets a warning.
pub fn any_design(session: &mut Session, model: &Discretization) -> Result<Vec<f64>> {
    if model.design.is_none() && session.options.design_name().is_none() {
        return Ok(Vec::new());
    }
    let start = Start::read(session, model)?;
    if let Some(broken) = start.broken {
        session.warn(start.complaint(session, broken));
    }
    Ok(start.given)
}

/// The controls to optimize from.
pub fn feasible_design(session: &mut Session, model: &Discretization) -> Result<Vec<f64>> {
    let start = Start::read(session, model)?;
    let Some(broken) = start.broken else { return Ok(start.nearest) };
    let complaint = start.complaint(session, broken);
    // One number for all controls is a rough guess, and cannot meet means that differ.
    let guess =
        session.options.design_name().is_none() && start.given.iter().all(|&c| c == start.given[0]);
    if guess && matches!(broken, Constraint::Equation(_)) {
        session.warn(format!("{complaint}, so the run starts from the nearest feasible design"));
        return Ok(start.nearest);
    }
    Err(Error::Input(complaint))
}

/// The largest difference between two designs.
pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).fold(0.0, |largest, (a, b)| largest.max((a - b).abs()))
}
