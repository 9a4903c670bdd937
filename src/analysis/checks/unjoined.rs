//! Whether bodies pass through each other where no table joins them.

use std::collections::BTreeSet;

use crate::geometry::{Vec3, bounds};
use crate::interface::{Neighbours, Pair, Search};
use crate::mesh::{Bodies, Face, Mesh};
use crate::text::{brief, point};

/// An overlap counts if the loads deepen it by this share of the deformation.
const DEEPER: f64 = 0.05;

/// For a mesh with its nodes at `points` and then moved by `displacement`, in which some `pairs` are joined.
pub fn unjoined<'a>(
    mesh: &Mesh,
    bodies: &Bodies,
    pairs: impl Iterator<Item = &'a Pair>,
    [points, displacement]: [&[Vec3]; 2],
) -> Vec<String> {
    let owners =
        |faces: &[Face]| BTreeSet::from_iter(faces.iter().map(|face| bodies.of_cell(face.cell)));
    let mut joined = foldhash::HashSet::default();
    for (own, others) in
        pairs.flat_map(|pair| [(&pair.on, &pair.against), (&pair.against, &pair.on)])
    {
        joined.extend(
            owners(others).into_iter().flat_map(|body| own.iter().map(move |&face| (face, body))),
        );
    }
    let (faces, (low, high)) = (mesh.boundary_faces(), bounds(displacement));
    // The search squares distances, and another check tells of such an answer.
    if !(low.norm_squared() + high.norm_squared()).powi(2).is_finite() {
        return Vec::new();
    }
    let (deformation, admits) = ((high - low).norm(), |face, body| !joined.contains(&(face, body)));
    let search = Search { depth: 2.0 * deformation, admits: &admits, ..Search::new(bodies, 0.0) };
    let moved = points.iter().zip(displacement).map(|(point, own)| point + own);
    let mut shape = Mesh { points: moved.collect(), cells: mesh.cells.clone(), ..Mesh::default() };
    let is_deep = |found: &Neighbours, before: f64| {
        before - found.gaps[0] > DEEPER * deformation + 1e-9 * found.area.sqrt()
    };
    let mut overlaps = search.among(&shape, &faces);
    overlaps.retain(|found| is_deep(found, 0.0));
    if !overlaps.is_empty() {
        shape.points = points.to_vec();
        let both = |found: &Neighbours| owners(&[found.pair.on[0], found.pair.against[0]]);
        for drawn in search.among(&shape, &faces) {
            overlaps.retain(|found| both(found) != both(&drawn) || is_deep(found, drawn.gaps[0]));
        }
    }
    let doubt = |found: Neighbours| {
        let [first, second] =
            [&found.pair.on, &found.pair.against].map(|faces| bodies.describe(faces[0].cell));
        format!(
            "{first} passes into {second} by {} around {}, where no [[contact]] or [[tie]] joins them. `signorini inspect` lists the faces that touch",
            brief(-found.gaps[0]),
            point(&found.centre)
        )
    };
    overlaps.into_iter().map(doubt).collect()
}
