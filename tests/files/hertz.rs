//! A rigid sphere and a rigid cylinder in a steel half-space, driven by force, against Hertz.

use std::f64::consts::PI;

use crate::graded::{Element, inp, stations};
use crate::{Folder, peak};

/// Of steel against a rigid body, in MPa.
pub const CONTACT_MODULUS: f64 = 210e3 / (1.0 - 0.3 * 0.3);
const RADIUS: f64 = 200.0;
/// The forces are those that make the contact's radius, or half-width, 1.
const FINE: f64 = 1.2;
const DEPTH: f64 = 20.0;

/// The peak pressure in a box whose planes x = 0 and `held_in_y` are planes of symmetry.
fn solve(mesh: String, held_in_y: &str, force: f64, obstacle: &str) -> f64 {
    let folder = Folder::new();
    folder.write("box.inp", mesh);
    let case = format!(
        "mesh.file = 'box.inp'
         material = [{{ young = 210e3, poisson = 0.3 }}]
         support = [
             {{ on = {{ x = 0 }}, displacement.x = 0 }},
             {{ on = {held_in_y}, displacement.y = 0 }},
         ]
         load = [{{ on = {{ z = {DEPTH} }}, force = [0, 0, -{force}] }}]
         contact = [{{ on = {{ z = 0 }}, friction = 0, {obstacle} }}]"
    );
    peak(&folder.run("solve", &folder.write("case.toml", case), &[]))
}

fn sphere_error(element: Element, cells: u32) -> f64 {
    let force = 4.0 * CONTACT_MODULUS / (3.0 * RADIUS);
    let lines = stations(cells, FINE, DEPTH);
    let sphere = format!("sphere = {{ center = [0, 0, -{RADIUS}], radius = {RADIUS} }}");
    solve(inp(element, [&lines; 3]), "{ y = 0 }", force / 4.0, &sphere) / (1.5 * force / PI) - 1.0
}

fn cylinder_error(element: Element, cells: u32) -> f64 {
    let (per_length, thickness) = (PI * CONTACT_MODULUS / (4.0 * RADIUS), FINE / f64::from(cells));
    let lines = stations(cells, FINE, DEPTH);
    let mesh = inp(element, [&lines, &[0.0, thickness], &lines]);
    let sides = format!("[{{ y = 0 }}, {{ y = {thickness} }}]");
    let cylinder =
        format!("cylinder = {{ point = [0, 0, -{RADIUS}], axis = [0, 1, 0], radius = {RADIUS} }}");
    solve(mesh, &sides, per_length * thickness / 2.0, &cylinder) / (2.0 * per_length / PI) - 1.0
}

#[track_caller]
fn assert_converges([coarse, fine]: [f64; 2]) {
    assert!(fine.abs() < 0.03 && fine.abs() < coarse.abs(), "the errors are {coarse}, then {fine}");
}

#[test]
fn sphere_on_hex8() {
    assert_converges([4, 8].map(|cells| sphere_error(Element::Hex8, cells)));
}

#[test]
fn sphere_on_tet10() {
    assert_converges([2, 5].map(|cells| sphere_error(Element::Tet10, cells)));
}

#[test]
fn cylinder_on_hex8() {
    assert_converges([4, 12].map(|cells| cylinder_error(Element::Hex8, cells)));
}

#[test]
fn cylinder_on_tet10() {
    assert_converges([3, 9].map(|cells| cylinder_error(Element::Tet10, cells)));
}
