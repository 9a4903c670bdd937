//! The tables of `*NODE PRINT` and `*EL PRINT`.

use std::io::{self, Write};

use super::{Real, State, contact};
use crate::deck::{Instant, Printed, Request, Target, Totals};
use crate::elasticity::PointState;
use crate::geometry::{Mat3, Vec3};
use crate::mesh::CellKind;
use crate::model::Node;

/// The weight of its own corner at each of the four points of a C3D10.
const NEAR: f64 = 0.585_410_196_624_968_5;

pub(super) fn write(out: &mut impl Write, state: &State) -> io::Result<()> {
    let Instant { step, increment, requests, .. } = state.instant;
    if *increment == 1 {
        writeln!(out, "\n{:24}S T E P{step:8}\n", "")?;
    }
    writeln!(out, "\n{:32}INCREMENT{increment:6}\n", "")?;
    requests.iter().try_for_each(|request| match request {
        Request::Nodes { key, set, group, nodes, totals } => {
            // A finer level has more.
            let mesh = &state.part().mesh;
            let new =
                mesh.groups[*group].nodes.iter().filter(|&&node| node as usize >= state.job.nodes);
            let printed = |&node: &u32| Printed {
                id: mesh.node_ids[node as usize],
                target: Target::Node(Node::Mesh(node)),
                axes: None,
            };
            write_nodes(
                out,
                state,
                (key, set),
                &Vec::from_iter(nodes.iter().cloned().chain(new.map(printed))),
                *totals,
            )
        }
        Request::Cells { key, set, group, is_global, totals } => write_cells(
            out,
            state,
            (key, set),
            &state.part().mesh.groups[*group].cells,
            (*is_global, *totals),
        ),
        Request::Contact { key, totals } => contact::write(out, state, key, *totals),
        Request::Pair { key, names, contact, sign } => {
            contact::write_pair(out, state, key, names, (*contact, *sign))
        }
    })
}

/// With the time after it, which starts at its point.
pub(super) fn heading(out: &mut impl Write, state: &State, title: &str) -> io::Result<()> {
    let text = Real(10.0 * state.instant.time, 6).to_string();
    let (sign, rest) = text.split_at(1);
    writeln!(out, "\n {title} {sign}0.{}\n", rest.replacen('.', "", 1))
}

pub(super) fn row(
    out: &mut impl Write,
    start: std::fmt::Arguments,
    values: &[f64],
) -> io::Result<()> {
    write!(out, "{start}")?;
    values.iter().try_for_each(|&value| write!(out, " {}", Real(value, 6)))?;
    writeln!(out)
}

fn write_nodes(
    out: &mut impl Write,
    state: &State,
    (key, set): (&str, &str),
    nodes: &[Printed],
    totals: Totals,
) -> io::Result<()> {
    let (solution, mesh) = (state.solution, &state.part().mesh);
    let vector = |own: &Printed| match (own.target, key) {
        (Target::Unused, _) => Vec3::zeros(),
        (Target::Bolt(bolt), "U") => Vec3::x() * solution.shortenings[bolt],
        (Target::Bolt(bolt), _) => Vec3::x() * solution.bolts[bolt],
        (Target::Node(Node::Mesh(node)), "U") => solution.displacement[node as usize],
        (Target::Node(Node::Reference(index)), "U") => solution.references[index as usize],
        (Target::Node(node), _) => solution.forces[node.index(mesh) as usize],
    };
    let title = match key {
        "U" => "displacements (vx,vy,vz)",
        "RF" => "forces (fx,fy,fz)",
        _ => "temperatures",
    };
    if key != "RF" || totals != Totals::Only {
        heading(out, state, &format!("{title} for set {set} and time"))?;
        for own in nodes {
            match own.target {
                _ if key == "U" || key == "RF" => {
                    write!(out, "{:10}", own.id)?;
                    own.axes
                        .unwrap_or(Mat3::identity())
                        .tr_mul(&vector(own))
                        .iter()
                        .try_for_each(|&value| write!(out, " {}", Real(value, 6)))?;
                    writeln!(out, "{}", if own.axes.is_some() { " L" } else { "" })?;
                }
                Target::Node(Node::Mesh(node)) => {
                    let found = state.temperature(node as usize);
                    found
                        .iter()
                        .try_for_each(|&value| row(out, format_args!("{:10}", own.id), &[value]))?;
                }
                _ => {}
            }
        }
    }
    if key == "RF" && totals != Totals::No {
        heading(out, state, &format!("total force (fx,fy,fz) for set {set} and time"))?;
        row(out, format_args!("{:6}", ""), nodes.iter().map(vector).sum::<Vec3>().as_slice())?;
    }
    Ok(())
}

/// Those of a `cell` at CalculiX's own points.
fn printed_points(state: &State, cell: u32) -> Vec<PointState> {
    let own = &state.points()[cell as usize];
    if state.job.one_point.contains(&cell) {
        return vec![PointState::blend(own.iter().map(|point| (1.0 / own.len() as f64, point)))];
    } else if state.part().mesh.cells.kind(cell as usize) != CellKind::Tet10 {
        return own.clone();
    }
    let corners = &state.part().extrapolate(cell as usize, own)[..4];
    let weight = |is_near: bool| if is_near { NEAR } else { (1.0 - NEAR) / 3.0 };
    (0..4)
        .map(|point| PointState::blend((0..4).map(|k| (weight(k == point), &corners[k]))))
        .collect()
}

fn write_cells(
    out: &mut impl Write,
    state: &State,
    (key, set): (&str, &str),
    cells: &[u32],
    (is_global, totals): (bool, Totals),
) -> io::Result<()> {
    let mesh = &state.part().mesh;
    if let Some((title, total)) = match key {
        "EVOL" => Some(("volume (element, volume)", "total volume")),
        "ELSE" => Some(("internal energy (element, energy)", "total internal energy")),
        _ => None,
    } {
        let sum = |&cell: &u32| -> f64 {
            let points = state.points()[cell as usize].iter();
            points.map(|own| own.volume * if key == "EVOL" { 1.0 } else { own.energy() }).sum()
        };
        if totals != Totals::Only {
            heading(out, state, &format!("{title} for set {set} and time"))?;
            cells.iter().try_for_each(|cell| {
                row(out, format_args!("{:10}", mesh.cells.id(*cell as usize)), &[sum(cell)])
            })?;
        }
        if totals != Totals::No {
            heading(out, state, &format!("{total} for set {set} and time"))?;
            row(out, format_args!("{:6}", ""), &[cells.iter().map(sum).sum()])?;
        }
        return Ok(());
    }
    let title = match key {
        "S" => "stresses (elem, integ.pnt.,sxx,syy,szz,sxy,sxz,syz)",
        "E" => "strains (elem, integ.pnt.,exx,eyy,ezz,exy,exz,eyz)",
        "ME" => "mechanical strains (elem, integ.pnt.,exx,eyy,ezz,exy,exz,eyz)",
        "ENER" => "internal energy density (elem, integ.pnt.,energy)",
        _ => "global coordinates (elem, integ.pnt.,x,y,z)",
    };
    heading(out, state, &format!("{title} for set {set} and time"))?;
    for &cell in cells {
        let has = |own: &&(usize, String, _)| {
            !is_global && mesh.groups[own.0].cells.binary_search(&cell).is_ok()
        };
        let orientation = state.job.orientations.iter().rfind(has);
        for (number, point) in (1..).zip(printed_points(state, cell)) {
            let axes = orientation.map_or(Mat3::identity(), |own| own.2.axes(&point.position));
            let tensor = |[xx, yy, zz, xy, yz, xz]: [f64; 6]| {
                let own = axes.tr_mul(&(Mat3::new(xx, xy, xz, xy, yy, yz, xz, yz, zz) * axes));
                vec![own.m11, own.m22, own.m33, own.m12, own.m13, own.m23]
            };
            let values = match key {
                "S" => tensor(point.stress),
                "E" => tensor(point.strain()),
                "ME" => tensor(point.elastic_strain),
                "ENER" => vec![point.energy()],
                _ => point.position.as_slice().into(),
            };
            write!(out, "{:10} {number:3}", mesh.cells.id(cell as usize))?;
            values.iter().try_for_each(|&value| write!(out, " {}", Real(value, 6)))?;
            match orientation.filter(|_| values.len() == 6) {
                Some(own) => writeln!(out, " {}", own.1)?,
                None => writeln!(out)?,
            }
        }
    }
    Ok(())
}
