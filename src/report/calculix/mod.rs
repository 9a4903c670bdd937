//! `JOB.dat` and `JOB.frd`, as CalculiX writes them.

mod contact;
mod dat;
mod frd;

use std::cell::OnceCell;
use std::fmt::{self, Display};
use std::io::{self, Write};
use std::path::Path;

use super::Solved;
use super::folder::Staged;
use crate::Result;
use crate::analysis::Solution;
use crate::deck::{Instant, Job};
use crate::elasticity::{Part, PointState, Probe};
use crate::text::brief;

/// The mean strain and rotation from which a deck with NLGEOM is refused. The terms that a linear model drops are
/// then some percent of the answer.
const LARGE: f64 = 0.05;

/// The results at one instant.
struct State<'a> {
    job: &'a Job,
    solved: &'a Solved,
    instant: &'a Instant,
    solution: &'a Solution,
    /// By cell, once they are wanted.
    points: OnceCell<Vec<Vec<PointState>>>,
}

impl State<'_> {
    fn part(&self) -> &Part {
        &self.solved.model.part
    }

    fn points(&self) -> &[Vec<PointState>] {
        self.points.get_or_init(|| {
            let Solution { displacement, shortenings, .. } = self.solution;
            let probe = Probe::new(self.part(), &self.solved.analysis.points);
            probe.expect("the part has been solved").states(
                self.instant.index,
                displacement,
                shortenings,
            )
        })
    }

    /// That of a node of level 0.
    fn temperature(&self, node: usize) -> Option<f64> {
        let terms = self.job.temperatures.iter();
        terms.map(|(factors, field)| Some(factors[self.instant.index] * field.get(node)?)).sum()
    }
}

/// Those that were reached.
fn states<'a>(job: &'a Job, solved: &'a Solved) -> impl Iterator<Item = State<'a>> {
    job.instants.iter().map_while(move |instant| {
        let solution = match solved.analysis.records.first() {
            Some(record) => &record.steps.get(instant.index)?.solution,
            None => &solved.analysis.cases[0],
        };
        solution.converged.then(|| State {
            job,
            solved,
            instant,
            solution,
            points: OnceCell::new(),
        })
    })
}

/// Fails if the deck asks for large displacements, and has them.
pub fn check(job: &Job, solved: &Solved) -> Result<()> {
    let Some(place) = &job.nlgeom else { return Ok(()) };
    let mesh = &solved.model.part.mesh;
    let mean = |state: State| {
        let (mut moved, mut whole) = (0.0, 0.0);
        for (kind, nodes) in mesh.cells.iter() {
            let corners =
                Vec::from_iter(nodes[..kind.corners().len()].iter().map(|&node| node as usize));
            let spread = |field: &[crate::geometry::Vec3]| -> f64 {
                corners.iter().map(|&node| (field[node] - field[corners[0]]).norm_squared()).sum()
            };
            let size = spread(&mesh.points);
            (moved, whole) = (
                moved + spread(&state.solution.displacement) * size.sqrt(),
                whole + size.powf(1.5),
            );
        }
        (moved / whole).sqrt()
    };
    let size = states(job, solved).map(mean).fold(0.0, f64::max);
    place.require(size <= LARGE, &format!(
        "NLGEOM is not supported where it matters: strains and rotations come to {}% on average, and a linear answer would mislead. Without NLGEOM you get that answer",
        brief(100.0 * size)
    ))
}

/// Both files, for a `folder`.
pub fn stage(folder: &Path, job: &Job, solved: &Solved) -> [Result<Staged>; 2] {
    let file = |extension: &str| folder.join(format!("{}.{extension}", job.name));
    let dat = || {
        Staged::new(file("dat"), |out| {
            states(job, solved).try_for_each(|state| dat::write(out, &state))
        })
    };
    rayon::join(dat, || Staged::new(file("frd"), |out| frd::write(out, job, solved))).into()
}

/// A number as Fortran writes it with one digit before the point and so many after it, in the least width for a sign.
struct Real(f64, usize);

impl Display for Real {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        // The columns have room for an exponent of two digits.
        let value = if self.0.abs() < 1e-99 { 0.0 } else { self.0.clamp(-9.9e99, 9.9e99) };
        let mut buffer = io::Cursor::new([0u8; 32]);
        write!(buffer, "{:.*E}", self.1, value.abs()).map_err(|_| fmt::Error)?;
        let text = std::str::from_utf8(&buffer.get_ref()[..buffer.position() as usize])
            .map_err(|_| fmt::Error)?;
        let (digits, exponent) = text.split_once('E').unwrap_or((text, "0"));
        let (sign, exponent) =
            exponent.strip_prefix('-').map_or(('+', exponent), |rest| ('-', rest));
        write!(formatter, "{}{digits}E{sign}{exponent:0>2}", if value < 0.0 { '-' } else { ' ' })
    }
}
