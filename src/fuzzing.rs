//! Entries for the targets in `fuzz/`. Each takes any bytes, and must return without a panic.

use std::path::Path;

use crate::geometry::Vec3;
use crate::mesh::read::{self, MeshFile};
use crate::obstacle::Obstacle;
use crate::{Case, Error, Result, mesh, text};

/// Gmsh's MSH.
pub fn gmsh(bytes: &[u8]) {
    write_and_read_again(read::gmsh::parse(bytes, Path::new("fuzz.msh")));
}

/// Abaqus's input files. What follows a zero byte is the text of every included file.
pub fn abaqus(bytes: &[u8]) {
    let mut files = bytes.splitn(2, |&byte| byte == 0);
    let (main, included) = (files.next().unwrap_or_default(), files.next());
    let loader = |_: &Path| included.map(Vec::from).ok_or(Error::Input("no file".into()));
    write_and_read_again(read::abaqus::parse(main, Path::new("fuzz.inp"), &loader));
}

/// Whole decks, as far as the elimination of their equations.
pub fn deck(bytes: &[u8]) {
    let loader = |_: &Path| Err(Error::Input("no file".into()));
    let read = crate::deck::parse(bytes, Path::new("fuzz.inp"), &loader);
    let Ok(model) = read.and_then(|(model, _)| model.discretize(None)) else { return };
    for step in 0..model.history.as_ref().map_or(1, |history| history.steps.len().min(4)) {
        _ = crate::elasticity::Body::in_step(&model.part, step);
    }
}

fn write_and_read_again(outcome: Result<MeshFile>) {
    let Ok(MeshFile { mesh, .. }) = outcome else { return };
    let mut written = Vec::new();
    mesh::write_msh(&mesh, &mut written).expect("memory can be written to");
    let again = read::gmsh::parse(&written, Path::new("again.msh")).expect("our own MSH is read");
    assert_eq!(again.mesh.cells.len(), mesh.cells.len());
}

/// STL, as far as a distance from the obstacle.
pub fn stl(bytes: &[u8]) {
    let Ok(triangles) = read::stl::parse(bytes, Path::new("fuzz.stl")) else { return };
    let Ok((obstacle, _)) = Obstacle::from_triangles(&triangles) else { return };
    for point in [triangles[0][0], Vec3::zeros(), Vec3::new(0.3, -0.2, 0.9)] {
        let probe = obstacle.probe(&point, &[-Vec3::z()]);
        assert!(probe.gap.is_finite() && (probe.normal.norm() - 1.0).abs() < 1e-3);
    }
}

/// Case files that name no other file, as far as the model on the coarsest block.
pub fn case(bytes: &[u8]) {
    let text = text::decode(bytes);
    if !text.contains("file") && !text.contains("stl") {
        _ = Case::parse(&text, "fuzz.toml").and_then(|case| case.model().discretize(Some(0)));
    }
}

/// Designs as CSV.
pub fn design(bytes: &[u8]) {
    for [nu, nv] in [[3, 2], [3, 1], [1, 3]] {
        let read = crate::case::parse_design(&text::decode(bytes), Path::new("fuzz.csv"), [nu, nv]);
        if let Ok(values) = read {
            assert!(values.len() == nu * nv && values.iter().all(|value| value.is_finite()));
        }
    }
}
