//! The feasible set, until the design has it.

use crate::Result;
use crate::bundle::Polyhedron;
use crate::mesh::Mesh;
use crate::shape::Design;

pub fn feasible_set(design: &Design, _mesh: &Mesh) -> Result<Polyhedron> {
    let mut set = Polyhedron::bounded(&design.lower, &design.upper);
    let nv = design.controls[1];
    for mean in &design.means {
        let share = 1.0 / (mean.rows.len() * mean.columns.len()) as f64;
        let inside = |k: usize| mean.rows.contains(&(k / nv)) && mean.columns.contains(&(k % nv));
        let normal = (0..design.start.len()).map(|k| if inside(k) { share } else { 0.0 });
        set = set.equal(normal.collect(), mean.equals);
    }
    Ok(set)
}
