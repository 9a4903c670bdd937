//! The tables of `*CONTACT PRINT`. The first tangent runs along the slip, or the shear.

use std::io::{self, Write};

use super::State;
use super::dat::{heading, row};
use crate::analysis::{ContactState, Resultant};
use crate::contact::Status;
use crate::deck::Totals;
use crate::geometry::Vec3;
use crate::mesh::{Face, Patch};

impl State<'_> {
    /// The closed nodes of a `face`.
    fn closed(&self, face: Face) -> impl Iterator<Item = &ContactState> {
        let all = &self.solution.contact;
        let nodes = self.part().mesh.face_nodes(face);
        let found = nodes
            .filter_map(|node| Some(&all[all.binary_search_by_key(&node, |own| own.node).ok()?]));
        found.filter(|own| own.status != Status::Open)
    }

    /// The closed nodes, alone or by face: how each row starts, and its share of its node.
    fn rows(&self) -> Vec<(String, &ContactState, f64)> {
        let mesh = &self.part().mesh;
        if self.job.prints_slave_nodes {
            let closed = self.solution.contact.iter().filter(|own| own.status != Status::Open);
            return closed
                .map(|own| (format!("{:10}", mesh.node_ids[own.node as usize]), own, 1.0))
                .collect();
        }
        let faces = || self.solved.model.contacts.iter().flat_map(|surface| &surface.faces);
        let mut counts = vec![0.0f64; mesh.points.len()];
        faces()
            .flat_map(|&face| mesh.face_nodes(face))
            .for_each(|node| counts[node as usize] += 1.0);
        let mut rows = Vec::new();
        for &face in faces() {
            let start = format!("{:10} {:10}", mesh.cells.id(face.cell as usize), face.side + 1);
            rows.extend(
                self.closed(face)
                    .map(|own| (start.clone(), own, counts[own.node as usize].recip())),
            );
        }
        rows
    }
}

pub(super) fn write(
    out: &mut impl Write,
    state: &State,
    key: &str,
    totals: Totals,
) -> io::Result<()> {
    let (rows, slave) = (
        state.rows(),
        if state.job.prints_slave_nodes { "slave node" } else { "slave element+face" },
    );
    let energy = |own: &ContactState, share: f64| -0.5 * own.gap * own.pressure * own.area * share;
    let title = match key {
        "CDIS" => format!("relative contact displacement ({slave},normal,tang1,tang2)"),
        "CSTR" => format!("contact stress ({slave},press,tang1,tang2)"),
        "CELS" => format!("contact print energy ({slave},energy)"),
        _ => {
            heading(out, state, "total number of contact elements for time")?;
            return writeln!(out, "{:17}", rows.len());
        }
    };
    if key != "CELS" || totals != Totals::Only {
        let mut line = Vec::new();
        // These headings have one blank less before the time.
        heading(&mut line, state, &format!("{title} for all contact elements and time"))?;
        out.write_all(String::from_utf8_lossy(&line).replace("time  ", "time ").as_bytes())?;
        for (start, own, share) in &rows {
            let values = match key {
                "CDIS" => vec![own.gap, own.slip, 0.0],
                "CSTR" => vec![own.pressure, own.shear, 0.0],
                _ => vec![energy(own, *share)],
            };
            row(out, format_args!("{start}"), &values)?;
        }
    }
    if key == "CELS" && totals != Totals::No {
        heading(out, state, "total contact spring energy for time")?;
        row(out, format_args!("{:6}", ""), &[rows.iter().map(|own| energy(own.1, own.2)).sum()])?;
    }
    Ok(())
}

pub(super) fn write_pair(
    out: &mut impl Write,
    state: &State,
    key: &str,
    [slave, master]: &[String; 2],
    (contact, sign): (usize, f64),
) -> io::Result<()> {
    let Resultant { wrench, friction, area, .. } = &state.solution.contacts[contact];
    let part = |whole: Vec3, friction: Vec3| {
        sign * match key {
            "CF" => whole,
            "CFN" => whole - friction,
            _ => friction,
        }
    };
    let (force, moment) =
        (part(wrench.force, friction.force), part(wrench.moment, friction.moment));
    let (mesh, mut sums, mut weight) = (&state.part().mesh, [Vec3::zeros(); 2], 0.0);
    let mut seen = std::collections::BTreeSet::new();
    for &face in &state.solved.model.contacts[contact].faces {
        for own in state.closed(face).filter(|own| seen.insert(own.node)) {
            let at = state.solved.analysis.points[own.node as usize]
                + state.solution.displacement[own.node as usize];
            sums = [
                sums[0] + at * own.area,
                sums[1] + Patch::new(mesh, face).normal * own.area * sign,
            ];
            weight += own.area;
        }
    }
    let [centre, normal] = sums.map(|sum| sum / f64::max(weight, f64::MIN_POSITIVE));
    let along = normal.try_normalize(0.0).unwrap_or_default();
    let pull = force.dot(&along);
    writeln!(out)?;
    heading(
        out,
        state,
        &format!("statistics for slave set {slave}, master set {master} and time"),
    )?;
    let tables: [(&str, &[f64]); 4] = [
        (
            "total surface force (fx,fy,fz) and moment about the origin (mx,my,mz)",
            &[force.as_slice(), moment.as_slice()].concat(),
        ),
        ("center of gravity and mean normal", &[centre.as_slice(), normal.as_slice()].concat()),
        (
            "moment about the center of gravity(mx,my,mz)",
            &(moment - centre.cross(&force)).data.0[0],
        ),
        (
            "area,  normal force (+ = tension) and shear force (size)",
            &[*area, pull, (force - along * pull).norm()],
        ),
    ];
    for (index, (title, values)) in tables.into_iter().enumerate() {
        writeln!(out, "{}   {title}\n", if index > 0 { "\n" } else { "" })?;
        row(out, format_args!("  "), values)?;
    }
    Ok(())
}
