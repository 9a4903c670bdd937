//! Triangulated obstacles against distances in closed form.

use super::{Obstacle, Probe};
use crate::geometry::{Mat3, Vec3};
use crate::mesh::{Block, face_triangles};

/// The surface of a cube about the origin, with `cells` squares along each edge.
fn cube(half: f64, cells: usize) -> Vec<[Vec3; 3]> {
    let mesh = Block { size: [2.0 * half; 3], cells: [cells; 3] }.mesh();
    let corner = |node: u32| mesh.points[node as usize].add_scalar(-half);
    let quadrangles = mesh.boundary_faces().into_iter().map(|face| mesh.face_nodes(face));
    quadrangles
        .map(|nodes| nodes.map(corner).collect::<Vec<_>>())
        .flat_map(|corners| face_triangles(4).iter().map(move |t| t.map(|local| corners[local])))
        .collect()
}

fn turned(triangles: &[[Vec3; 3]]) -> Vec<[Vec3; 3]> {
    triangles.iter().map(|&[a, b, c]| [a, c, b]).collect()
}

fn cube_distance(half: f64, point: &Vec3) -> f64 {
    let beyond = point.abs().add_scalar(-half);
    beyond.sup(&Vec3::zeros()).norm() + beyond.max().min(0.0)
}

fn scattered() -> impl Iterator<Item = Vec3> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..2000).map(move |_| Vec3::from_fn(|_, _| 4.0 * random.f64() - 2.0))
}

#[track_caller]
fn assert_distances(triangles: &[[Vec3; 3]], notice: Option<&str>, exact: impl Fn(&Vec3) -> f64) {
    let (obstacle, notices) = Obstacle::from_triangles(triangles).unwrap();
    assert_eq!(notices.len(), notice.iter().len(), "{notices:?}");
    assert!(notice.is_none_or(|phrase| notices[0].contains(phrase)), "{notices:?}");
    for point in scattered() {
        assert!((obstacle.probe(&point).gap - exact(&point)).abs() < 1e-12, "{point:?}");
    }
}

#[test]
fn a_cube_has_its_distance_however_its_triangles_turn() {
    let exact = |point: &Vec3| cube_distance(1.0, point);
    let mut triangles = cube(1.0, 7);
    assert_distances(&triangles, None, exact);
    assert_distances(&turned(&triangles), Some("inside out"), exact);
    triangles.iter_mut().step_by(3).for_each(|triangle| triangle.swap(0, 1));
    assert_distances(&triangles, Some("against their neighbours"), exact);
}

#[test]
fn a_cavity_stays_a_cavity() {
    let exact = |point: &Vec3| cube_distance(1.8, point).max(-cube_distance(1.0, point));
    let hollow = [cube(1.8, 2), turned(&cube(1.0, 3))].concat();
    assert_distances(&hollow, None, exact);
    assert_distances(&turned(&hollow), Some("inside out"), exact);
}

#[test]
fn the_sign_is_right_around_sharp_edges_and_a_spike() {
    let [a, b, c, tip] =
        [[0.0, 0.0, -1.0], [1.5, 0.0, -1.0], [0.0, 0.3, -1.0], [-0.2, 0.0, 1.0]].map(Vec3::from);
    let faces = [[a, c, b], [a, b, tip], [b, c, tip], [c, a, tip]];
    let obstacle = Obstacle::from_triangles(&faces).unwrap().0;
    for point in scattered() {
        let inside = faces.iter().all(|[a, b, c]| (b - a).cross(&(c - a)).dot(&(point - a)) < 0.0);
        assert_eq!(obstacle.probe(&point).gap < 0.0, inside, "{point:?}");
    }
}

#[test]
fn normal_and_curvature_are_the_derivatives_of_the_gap() {
    let hollow = [cube(1.4, 2), turned(&cube(0.7, 3))].concat();
    let axis = Vec3::new(0.6, 0.0, 0.8);
    let round = [false, true].into_iter().flat_map(|hollow| {
        let sphere = Obstacle::Sphere { center: Vec3::x(), radius: 1.0, hollow };
        [sphere, Obstacle::Cylinder { point: Vec3::y(), axis, radius: 1.0, hollow }]
    });
    for obstacle in round.chain([Obstacle::from_triangles(&hollow).unwrap().0]) {
        for point in scattered() {
            let Probe { normal, curvature, .. } = obstacle.probe(&point);
            for d in 0..3 {
                let [ahead, behind] =
                    [1e-7, -1e-7].map(|h| obstacle.probe(&(point + Vec3::ith(d, h))));
                assert!(((ahead.gap - behind.gap) / 2e-7 - normal[d]).abs() < 1e-6);
                let rate = (ahead.normal - behind.normal) / 2e-7;
                assert!((rate - curvature.column(d)).norm() < 1e-5 * (1.0 + rate.norm()));
            }
        }
    }
}

#[test]
fn points_on_the_surface_and_over_its_inner_edges_see_it_flat() {
    let obstacle = Obstacle::from_triangles(&cube(1.0, 6)).unwrap().0;
    for (i, j, gap) in (-5..=5)
        .flat_map(|i| (-5..=5).flat_map(move |j| [0.0, 1e-9, -1e-9, 0.1].map(|g| (i, j, g))))
    {
        let probe = obstacle.probe(&Vec3::new(f64::from(i) / 6.0, f64::from(j) / 6.0, 1.0 + gap));
        assert!((probe.gap - gap).abs() < 1e-15 && (probe.normal - Vec3::z()).norm() < 1e-12);
        assert_eq!(probe.curvature, Mat3::zeros());
    }
    for at in [Vec3::new(1.0, 0.0, 1.0), Vec3::new(1.0, -1.0, 1.0)] {
        assert!((obstacle.probe(&at).normal - at.normalize()).norm() < 1e-12);
    }
}

#[test]
fn a_sheet_is_solid_behind_it_but_not_beside_it() {
    let mut sheet = cube(1.0, 2);
    sheet.retain(|corners| corners.iter().all(|corner| corner.z == 1.0));
    let (obstacle, notices) = Obstacle::from_triangles(&sheet).unwrap();
    assert!(notices[0].contains("not closed"));
    for (x, z, gap) in [(0.3, 1.5, 0.5), (0.3, 0.5, -0.5), (1.0, 0.5, -0.5), (1.4, 0.7, 0.5)] {
        assert!((obstacle.probe(&Vec3::new(x, 0.2, z)).gap - gap).abs() < 1e-15);
    }
}

#[test]
fn surfaces_without_an_outside_are_refused() {
    let corner = |k: usize| Vec3::new((k % 5) as f64, (k % 5).pow(2) as f64, (k % 5).pow(3) as f64);
    let moebius: Vec<_> = (0..5).map(|k| [k, k + 1, k + 2].map(corner)).collect();
    let message = |triangles| Obstacle::from_triangles(triangles).unwrap_err().to_string();
    assert!(message(&moebius).contains("twisted"));
    let line = [[Vec3::zeros(), Vec3::x(), 2.0 * Vec3::x()]];
    assert!(message(&line).contains("no triangle"));
}
