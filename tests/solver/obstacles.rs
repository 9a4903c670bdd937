//! Several contact surfaces and load cases, and the states where the law has a kink.

use crate::grid::{self, Kind};
use crate::*;

fn cube(kind: Kind, poisson: f64, tables: &str) -> Job {
    Job::on_mesh(&grid::mesh(kind, [4, 3, 4], grid::distort), &(material(1000.0, poisson) + tables))
}

#[test]
fn an_edge_in_a_corner_bears_on_both_walls() {
    let wall = "[[contact]]\non = 'left'\nfriction = 0\nplane = { point = [0, 0, 0], normal = [1, 0, 0] }\n";
    let loads = traction("top", [0.0, 0.0, -2.0]) + &traction("right", [-1.0, 0.0, 0.0]);
    for kind in [Kind::Hex8, Kind::Tet10] {
        let job = cube(kind, 0.3, &(loads.clone() + wall + &floor(0.0, 0.0)));
        assert_near(number(&job.solve("cpu"), "/contact_force/0"), 1.0, 1e-8);
        for [z, pressure] in job.contact(["z", "pressure"]) {
            assert_near(pressure, if z == 0.0 { 2.0 } else { 1.0 }, 1e-8);
        }
    }
}

#[test]
fn two_patches_on_one_plane_share_their_border() {
    let patch = |from: f64| {
        floor(0.0, 0.0)
            .replace("'bottom'", &format!("{{ box = [[{from}, 0, 0], [{}, 1, 0]] }}", from + 0.5))
    };
    let tables =
        material(1000.0, 0.3) + &traction("top", [0.0, 0.0, -2.0]) + &patch(0.0) + &patch(0.5);
    let job = Job::on_mesh(&grid::mesh(Kind::Hex8, [4, 3, 2], |point| point), &tables);
    job.solve("cpu");
    job.contact(["pressure"]).iter().for_each(|&[pressure]| assert_near(pressure, 2.0, 1e-8));
}

#[test]
fn one_surface_rests_on_two_rollers() {
    let roller = |x: f64| {
        format!(
            "[[contact]]\non = 'bottom'\nfriction = 0.2\ncylinder = {{ point = [{x}, 0, -1], axis = [0, 1, 0], radius = 1 }}\n"
        )
    };
    let tables =
        material(1000.0, 0.3) + &traction("top", [0.0, 0.0, -1.0]) + &roller(0.5) + &roller(3.5);
    let job =
        Job::on_mesh(&grid::mesh(Kind::Hex8, [32, 2, 4], |[x, y, z]| [4.0 * x, y, z]), &tables);
    assert_near(number(&job.solve("cpu"), "/contact_force/2"), 4.0, 1e-8);
    let nodes = job.contact(["x", "pressure"]);
    let side = |left: bool| {
        nodes.iter().filter(|node| (node[0] < 2.0) == left).map(|node| node[1]).sum::<f64>()
    };
    assert_near(side(true), side(false), 1e-6);
}

#[test]
fn the_worst_load_case_is_reported() {
    let case = |name: &str, pressure: f64| {
        format!("[[load]]\non = 'top'\npressure = {pressure}\ncase = '{name}'\n")
    };
    let loads = case("light", 1.0)
        + &case("heavy", 4.0)
        + &case("medium", 2.0)
        + "[[load]]\non = 'top'\npressure = 0.5\n";
    let summary = cube(Kind::Hex8, 0.3, &(loads + &floor(0.0, 0.0))).solve("cpu");
    assert_near(number(&summary, "/peak_pressure"), 4.5, 1e-8);
    assert_near(number(&summary, "/cases/2/peak_pressure"), 2.5, 1e-8);
}

#[test]
fn nodes_that_touch_with_no_force_do_not_cycle() {
    // With no lateral strain, a pull along the floor leaves every gap and every reaction zero.
    let tables = format!("[[support]]\non = 'left'\n{CLAMP}\n")
        + &traction("right", [1.0, 0.0, 0.0])
        + &floor(0.5, 0.0);
    for kind in grid::KINDS {
        let summary = cube(kind, 0.0, &tables).solve("cpu");
        assert!(
            number(&summary, "/peak_pressure") < 1e-7
                && number(&summary, "/newton_iterations") <= 25.0,
            "{summary}"
        );
    }
}

#[test]
fn nodes_on_the_edge_of_the_cone_do_not_cycle() {
    // Uniform shear and compression, in the ratio of the friction coefficient.
    let top = "[[support]]\non = 'top'\ndisplacement = { x = 0.001, y = 0, z = -0.002 }\n";
    let tables = traction("left", [0.0, 0.0, -0.5])
        + &traction("right", [0.0, 0.0, 0.5])
        + top
        + &floor(0.25, 0.0);
    for kind in grid::KINDS {
        let job = cube(kind, 0.0, &tables);
        assert!(number(&job.solve("cpu"), "/newton_iterations") <= 25.0);
        for [pressure, shear] in job.contact(["pressure", "shear"]) {
            assert_near(pressure, 2.0, 1e-7);
            assert_near(shear, 0.5, 1e-7);
        }
    }
}

#[test]
fn large_strains_bring_a_warning() {
    let summary = cube(Kind::Hex8, 0.3, &(traction("top", [0.0, 0.0, -200.0]) + &floor(0.3, 0.0)))
        .solve("cpu");
    assert!(summary["warnings"].to_string().contains("too large for a linear model"));
}

#[test]
fn quadratic_faces_may_overhang_an_obstacle() {
    // A track under the middle of the cube, whose edges cross the faces.
    let corner = |k: usize| [[0.33, 0.71][k & 1], [-1.0, 2.0][k >> 1 & 1], [-1.0, 0.0][k >> 2]];
    let quads =
        [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];
    let facet = |corners: [usize; 3]| {
        let vertices =
            corners.map(corner).map(|[x, y, z]| format!("vertex {x} {y} {z}\n")).concat();
        format!("facet normal 0 0 0\nouter loop\n{vertices}endloop\nendfacet\n")
    };
    let track = format!(
        "solid track\n{}endsolid track\n",
        quads.map(|[a, b, c, d]| facet([a, b, c]) + &facet([a, c, d])).concat()
    );
    let tables = "[[support]]\non = 'top'\ndisplacement = { x = 0, y = 0, z = -0.001 }\n[[contact]]\non = 'bottom'\nfriction = 0\nstl = 'track.stl'\n";
    for kind in [Kind::Tet10, Kind::Hex20] {
        let job = cube(kind, 0.3, tables);
        std::fs::write(job.path("track.stl"), &track).unwrap();
        let summary = job.solve("cpu");
        // Less than a full floor would push back with, and nothing is lifted.
        assert!((0.5..1.1).contains(&number(&summary, "/contact_force/2")), "{summary}");
        assert!(job.contact(["uz"]).iter().all(|&[uz]| uz < 1e-9));
    }
}

#[test]
fn a_support_nearly_along_the_normal_wins() {
    let tables = roller("left", "z", -1e-4) + &traction("top", [0.0, 0.0, -1.0]);
    let peak = |tilt: f64| {
        let floor = floor(0.3, 0.0).replace("[0, 0, 1]", &format!("[{tilt}, 0, 1]"));
        let summary = cube(Kind::Hex8, 0.3, &(tables.clone() + &floor)).solve("cpu");
        assert!(summary["warnings"].to_string().contains("lie inside an obstacle"));
        number(&summary, "/peak_pressure")
    };
    assert_near(peak(1e-5), peak(0.0), 0.05);
}

#[test]
fn a_reversed_obstacle_brings_a_warning() {
    let clamp = format!("[[support]]\non = 'top'\n{CLAMP}\n");
    for (normal, warned) in [("[0, 0, -1]", true), ("[0, 0, 1]", false)] {
        let summary =
            cube(Kind::Hex8, 0.3, &(clamp.clone() + &floor(0.0, 0.0).replace("[0, 0, 1]", normal)))
                .solve("cpu");
        assert_eq!(summary["warnings"].to_string().contains("faces away"), warned);
    }
}
