use std::fmt::Write;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::mesh::{Cells, write_msh};

/// One of the samples at any scale, shaken, with gaps in its numbers and with random groups.
fn any_mesh() -> impl Strategy<Value = Mesh> {
    let names = prop::sample::select(
        &["hex20-v4.msh", "wedge6-v4.msh", "tet10-v4.msh", "assembly.inp"][..],
    );
    (names, -30..30, any::<u64>()).prop_map(|(name, exponent, seed)| {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut mesh = read(&sample(name)).unwrap().mesh;
        for (index, (point, id)) in (0..).zip(mesh.points.iter_mut().zip(&mut mesh.node_ids)) {
            *point = point.map(|x| (x + 0.05 * random.f64()) * 10f64.powi(exponent));
            *id = 1000 * index + random.u64(1..1000);
        }
        let mut cells = Cells::default();
        for (index, (kind, nodes)) in (0..).zip(mesh.cells.iter()) {
            cells.push(kind, nodes, 50 * index + random.u64(1..50));
        }
        let group = |name: &str| Group {
            name: name.into(),
            cells: (0..cells.len() as u32).filter(|_| random.bool()).collect(),
            faces: mesh.boundary_faces().into_iter().filter(|_| random.bool()).collect(),
            nodes: (0..mesh.points.len() as u32).filter(|_| random.bool()).collect(),
            ..Group::default()
        };
        let mut groups: Vec<Group> = ["$End <b>", "a, b", "côté"].map(group).into();
        for group in groups.iter_mut().filter(|group| !group.nodes.is_empty()) {
            group.nodes_apart =
                mesh.nodes_of(&group.faces).iter().any(|node| !group.nodes.contains(node));
        }
        Mesh { cells, groups, ..mesh }
    })
}

fn as_inp(mesh: &Mesh) -> Result<String, std::fmt::Error> {
    let mut text = "*NODE\n".to_owned();
    for (id, point) in mesh.node_ids.iter().zip(&mesh.points) {
        writeln!(text, "{id}, {:e}, {:e}, {:e}", point.x, point.y, point.z)?;
    }
    for (cell, (kind, nodes)) in mesh.cells.iter().enumerate() {
        // The manual's edges, by their corners, in the order of their midside nodes.
        let edges = match kind {
            CellKind::Tet10 => "12 23 31 14 24 34",
            CellKind::Hex20 => "12 23 34 41 56 67 78 85 15 26 37 48",
            _ => "",
        };
        let corners = kind.corners().len();
        let midside = edges.split_whitespace().map(|edge| {
            let [a, b] = [0, 1].map(|end| usize::from(edge.as_bytes()[end] - b'1'));
            corners + kind.midside_edges().iter().position(|&e| e == [a, b] || e == [b, a]).unwrap()
        });
        write!(text, "*ELEMENT, TYPE=C3D{}\n{}", nodes.len(), mesh.cells.id(cell))?;
        for local in (0..corners).chain(midside) {
            write!(text, ",\n{}", mesh.node_ids[nodes[local] as usize])?;
        }
        writeln!(text)?;
    }
    for Group { name, cells, faces, nodes, .. } in &mesh.groups {
        let id = |cell: u32| mesh.cells.id(cell as usize);
        writeln!(text, "*NSET, NSET=\"{name}\"")?;
        nodes.iter().try_for_each(|&node| writeln!(text, "{}", mesh.node_ids[node as usize]))?;
        writeln!(text, "*ELSET, ELSET=\"{name}\"")?;
        cells.iter().try_for_each(|&cell| writeln!(text, "{}", id(cell)))?;
        writeln!(text, "*SURFACE, NAME=\"{name}\"")?;
        faces
            .iter()
            .try_for_each(|face| writeln!(text, "{}, S{}", id(face.cell), face.side + 1))?;
    }
    Ok(text)
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::with_cases(64)
    })]

    #[test]
    fn a_written_mesh_is_read_back_exactly(mesh in any_mesh()) {
        let mut msh = Vec::new();
        write_msh(&mesh, &mut msh).unwrap();
        for (name, bytes) in [("a.msh", msh), ("a.inp", as_inp(&mesh).unwrap().into())] {
            let mut again = read_files(&[(name, &bytes)]).unwrap().mesh;
            again.groups.sort_by(|a, b| a.name.cmp(&b.name));
            // MSH has only points for a node set.
            again.groups.iter_mut().for_each(|group| group.are_points = false);
            prop_assert_eq!(&again, &mesh);
        }
    }
}

#[test]
fn an_inner_face_keeps_its_side() {
    let mut mesh = read(&sample("hex20-v4.msh")).unwrap().mesh;
    let keyed = mesh
        .meetings(
            |node| mesh.points[node as usize].x == 1.0,
            |sides| Some(Vec::from_iter(sides.iter().map(|side| side.face()))),
        )
        .concat();
    assert_eq!(keyed.len(), 2);
    for face in keyed {
        mesh.groups = vec![Group { name: "seam".into(), faces: vec![face], ..Group::default() }];
        let mut msh = Vec::new();
        write_msh(&mesh, &mut msh).unwrap();
        assert_eq!(read_files(&[("a.msh", &msh)]).unwrap().mesh, mesh);
    }
}

#[test]
fn a_line_end_in_the_name_of_a_group_does_not_reach_the_written_file() {
    let mut bytes = std::fs::read(sample("tet10-v2-binary.msh")).unwrap();
    let name = bytes.windows(4).position(|word| word == b"near").unwrap();
    bytes.insert(name + 2, b'\r');
    let mut msh = Vec::new();
    write_msh(&read_files(&[("a.msh", &bytes)]).unwrap().mesh, &mut msh).unwrap();
    let again = read_files(&[("a.msh", &msh)]).unwrap().mesh;
    assert_eq!(group(&again, "ne\u{fffd}ar").cells.len(), 6);
}
