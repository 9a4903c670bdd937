//! The mesh and the fields in the text format of cgx, whose readers count columns.

use std::io::{self, Write};

use super::{Real, State, states};
use crate::deck::Job;
use crate::elasticity::PointState;
use crate::mesh::{CellKind, Mesh};
use crate::report::{Solved, at_nodes, pressures};

/// The largest number that the columns hold.
const MAX_ID: u64 = 9_999_999_999;

/// The format's type, and its nodes among ours. It has no pyramids, which go as collapsed hexahedra.
fn layout(kind: CellKind) -> (u8, &'static [usize]) {
    match kind {
        CellKind::Hex8 => (1, &[0, 1, 2, 3, 4, 5, 6, 7]),
        CellKind::Wedge6 => (2, &[0, 1, 2, 3, 4, 5]),
        CellKind::Tet4 => (3, &[0, 1, 2, 3]),
        CellKind::Hex20 => {
            (4, &[0, 1, 2, 3, 4, 5, 6, 7, 8, 11, 13, 9, 10, 12, 14, 15, 16, 18, 19, 17])
        }
        CellKind::Wedge15 => (5, &[0, 1, 2, 3, 4, 5, 6, 9, 7, 8, 10, 11, 12, 14, 13]),
        CellKind::Tet10 => (6, &[0, 1, 2, 3, 4, 5, 6, 7, 9, 8]),
        CellKind::Pyramid5 => (1, &[0, 1, 2, 3, 4, 4, 4, 4]),
        CellKind::Pyramid13 => {
            (4, &[0, 1, 2, 3, 4, 4, 4, 4, 5, 8, 10, 6, 7, 9, 11, 12, 4, 4, 4, 4])
        }
    }
}

pub(super) fn write(out: &mut impl Write, job: &Job, solved: &Solved) -> io::Result<()> {
    let mesh = &solved.model.part.mesh;
    if (0..mesh.cells.len())
        .map(|cell| mesh.cells.id(cell))
        .chain(mesh.node_ids.iter().copied())
        .any(|id| id > MAX_ID)
    {
        return Err(io::Error::other("the format holds numbers of ten digits at most"));
    }
    writeln!(out, "    1C")?;
    // PrePoMax keeps its units in the heading.
    job.heading.iter().try_for_each(|line| writeln!(out, "    1U{line:66.66}"))?;
    writeln!(out, "    1U{:18}{:48}", "PGM", "signorini")?;
    (1..).zip(&job.materials).try_for_each(|(number, name): (usize, _)| {
        writeln!(out, "    1UMAT{number:5}{name:58.58}")
    })?;
    writeln!(out, "    2C{:30}{:38}", mesh.points.len(), 1)?;
    rows(out, mesh, |node| solved.analysis.points[node].data.0[0])?;
    writeln!(out, "    3C{:30}{:38}", mesh.cells.len(), 1)?;
    // A finer level's cells have the materials of those that they were split from.
    let mut numbers = vec![1; solved.model.part.materials.len()];
    let zones = &solved.model.part.material_of;
    zones.iter().zip(&job.material_of).for_each(|(&zone, own)| numbers[zone as usize] = own + 1);
    for (cell, (kind, nodes)) in mesh.cells.iter().enumerate() {
        let (code, order) = layout(kind);
        writeln!(
            out,
            " -1{:10}{code:5}{:5}{:5}",
            mesh.cells.id(cell),
            0,
            numbers[zones[cell] as usize]
        )?;
        for line in order.chunks(10) {
            write!(out, " -2")?;
            line.iter().try_for_each(|&local| {
                write!(out, "{:10}", mesh.node_ids[nodes[local] as usize])
            })?;
            writeln!(out)?;
        }
    }
    writeln!(out, " -3")?;
    let mut blocks = 0;
    for (frame, state) in (1..).zip(states(job, solved)) {
        Frame { out, state: &state, number: frame, blocks: &mut blocks }.write()?;
    }
    writeln!(out, " 9999")
}

fn rows<const N: usize>(
    out: &mut impl Write,
    mesh: &Mesh,
    values: impl Fn(usize) -> [f64; N],
) -> io::Result<()> {
    for (node, id) in mesh.node_ids.iter().enumerate() {
        write!(out, " -1{id:10}")?;
        values(node).iter().try_for_each(|&value| write!(out, "{}", Real(value, 5)))?;
        writeln!(out)?;
    }
    writeln!(out, " -3")
}

/// The fields of one instant.
struct Frame<'a, W> {
    out: &'a mut W,
    state: &'a State<'a>,
    number: usize,
    /// How many the file has so far.
    blocks: &'a mut usize,
}

impl<W: Write> Frame<'_, W> {
    fn write(&mut self) -> io::Result<()> {
        let (state, solution) = (self.state, self.state.solution);
        self.block("DISP", ["D1", "D2", "D3"], |node| solution.displacement[node].into())?;
        if !state.job.temperatures.is_empty() && state.job.nodes == solution.displacement.len() {
            self.block("NDTEMP", ["T"], |node| [state.temperature(node).unwrap_or(0.0)])?;
        }
        self.block("STRESS", ["SXX", "SYY", "SZZ", "SXY", "SYZ", "SZX"], |node| {
            solution.stress[node]
        })?;
        if state.instant.files_strain {
            let strains = strains(state);
            self.block("TOSTRAIN", ["EXX", "EYY", "EZZ", "EXY", "EYZ", "EZX"], |node| {
                strains[node]
            })?;
        }
        self.block("FORC", ["F1", "F2", "F3"], |node| solution.forces[node].into())?;
        if !solution.contacts.is_empty() {
            let (own, pressures) = (
                at_nodes(solution, [0.0; 3], |own| [own.gap, own.slip, own.shear]),
                pressures(solution),
            );
            let names = ["COPEN", "CSLIP1", "CSLIP2", "CPRESS", "CSHEAR1", "CSHEAR2"];
            self.block("CONTACT", names, |node| {
                [own[node][0], own[node][1], 0.0, pressures[node], own[node][2], 0.0]
            })?;
        }
        Ok(())
    }

    /// A scalar, a vector or a tensor.
    fn block<const N: usize>(
        &mut self,
        name: &str,
        components: [&str; N],
        values: impl Fn(usize) -> [f64; N],
    ) -> io::Result<()> {
        let (out, instant, mesh) = (&mut *self.out, self.state.instant, &self.state.part().mesh);
        *self.blocks += 1;
        writeln!(
            out,
            "    1PSTEP{:26}{:12}{:12}{:10}",
            self.blocks, instant.increment, instant.step, ""
        )?;
        let time = match instant.time {
            own if (1.0..1e9).contains(&own) => format!("{own:.9}")[..11].into(),
            own => Real(own, 5).to_string(),
        };
        writeln!(
            out,
            "  100CL{:5}{time:>12}{:12}{:22}{:5}{:12}",
            100 + self.number,
            mesh.points.len(),
            0,
            self.number,
            1
        )?;
        writeln!(out, " -4  {name:8}{:5}{:5}", N + usize::from(N == 3), 1)?;
        for (index, component) in components.iter().enumerate() {
            let [kind, row, column] = match N {
                1 => [1, 0, 0],
                3 => [2, index + 1, 0],
                _ => [4, index % 3 + 1, (index + index / 3) % 3 + 1],
            };
            writeln!(out, " -5  {component:8}{:5}{kind:5}{row:5}{column:5}", 1)?;
        }
        if N == 3 {
            writeln!(out, " -5  ALL         1    2    0    0    1ALL")?;
        }
        rows(out, mesh, values)
    }
}

/// At each node, the mean over its cells.
fn strains(state: &State) -> Vec<[f64; 6]> {
    let part = state.part();
    let mut sums = vec![(PointState::default(), 0.0f64); part.mesh.points.len()];
    for (cell, points) in state.points().iter().enumerate() {
        for (&node, own) in part.mesh.cells.nodes(cell).iter().zip(part.extrapolate(cell, points)) {
            let (sum, count) = &mut sums[node as usize];
            (*sum, *count) = (PointState::blend([(1.0, &*sum), (1.0, &own)]), *count + 1.0);
        }
    }
    sums.iter().map(|(sum, count)| sum.strain().map(|own| own / count)).collect()
}
