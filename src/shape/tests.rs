//! Derivatives against central differences, and the two ways of getting them against each other.

mod decks;
mod designs;
mod histories;

use std::path::Path;

use super::{Cuts, Discretization, Objective, Study};
use crate::Case;
use crate::backend::{Choice, Device};
use crate::bundle::Cut;
use crate::contact::Status;

fn model(text: &str) -> Discretization {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/test.toml");
    Case::parse(text, &path).unwrap().model().discretize(None).unwrap()
}

fn highest(cuts: &[Cut]) -> &Cut {
    cuts.iter().rev().max_by(|a, b| a.value.total_cmp(&b.value)).unwrap()
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let size = expected.iter().fold(0.0, |size: f64, x| size.max(x.abs()));
    let errors = found.iter().zip(expected).map(|(a, b)| (a - b).abs() / size);
    let (place, error) = errors.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
    assert_eq!(found.len(), expected.len());
    assert!(
        error <= tolerance,
        "entry {place} of {} is off by {error:e}: {} is not {}",
        found.len(),
        found[place],
        expected[place]
    );
}

/// Checks the slopes at a random design of about the size `size`, and returns its nodes' statuses.
fn check_gradients(mut model: Discretization, choice: Choice, size: f64) -> Vec<Status> {
    model.solver.tolerance = 1e-13;
    let mut study = Study::new(&model, &Device::open(choice, None).unwrap()).unwrap();
    let mut random = fastrand::Rng::with_seed(7);
    let design: Vec<f64> = model
        .design
        .as_ref()
        .unwrap()
        .start
        .iter()
        .map(|x| x + size * (random.f64() - 0.5))
        .collect();
    let solve = |study: &mut Study, design: &[f64]| study.solve(design, &mut |_| Ok(())).unwrap();
    let objective = solve(&mut study, &design);
    let statuses = study.analysis(&model).cases[0].contact.iter().map(|node| node.status).collect();

    // Those that users get, from batches in f32. Rubber's pressure magnifies their error, and so
    // do the jumps across an interface.
    let is_rubber = model.part.materials.iter().any(|material| material.is_nearly_incompressible());
    let in_f32 = if is_rubber || model.pairs().next().is_some() { 1e-3 } else { 1e-4 };
    let everyday = study.cuts(Cuts::All).unwrap();
    study.gradient_tolerance = 1e-9;
    let (one, all) = (study.cuts(Cuts::One).unwrap(), study.cuts(Cuts::All).unwrap());
    assert_eq!((one.len(), one[0].value, highest(&all).value), (1, objective, objective));
    assert_close(&highest(&all).slope, &one[0].slope, 1e-7);
    let gradients = |cuts: &[Cut]| Vec::from_iter(cuts.iter().flat_map(|cut| cut.slope.clone()));
    // A mismatch has one term; its other cuts are tangents further on.
    let is_mismatch = matches!(model.objective, Objective::PressureMismatch { .. });
    let terms = if is_mismatch { 1 } else { all.len() };
    assert_close(&gradients(&everyday[..terms]), &gradients(&all[..terms]), in_f32);

    let step = 1e-4 * size;
    let mut at = |direction: &[f64], sign: f64| {
        let moved: Vec<f64> =
            design.iter().zip(direction).map(|(x, d)| x + sign * step * d).collect();
        solve(&mut study, &moved);
        study.cuts(Cuts::All).unwrap()
    };
    // Every cut along one direction. They come sorted by value, which so short a step leaves alone.
    let direction: Vec<f64> = design.iter().map(|_| 0.1 * (random.f64() - 0.5)).collect();
    let (ahead, behind) = (at(&direction, 1.0), at(&direction, -1.0));
    let differences: Vec<f64> =
        ahead.iter().zip(&behind).map(|(a, b)| (a.value - b.value) / (2.0 * step)).collect();
    let [along, everyday_along]: [Vec<f64>; 2] = [&all, &everyday].map(|cuts| {
        cuts.iter().map(|cut| cut.slope.iter().zip(&direction).map(|(s, d)| s * d).sum()).collect()
    });
    // Those of open nodes, which come last, are warnings and not derivatives.
    let pressed = all[..terms].iter().filter(|cut| cut.value > 0.0).count();
    assert_close(&along[..pressed], &differences[..pressed], 1e-5);
    // A sum of slopes of both signs is smaller than they are, and its error is not.
    assert_close(&everyday_along[..pressed], &differences[..pressed], 4.0 * in_f32);

    // The objective along each control.
    let differences = (0..design.len()).map(|control| {
        let [ahead, behind] = [step, -step].map(|step| {
            let mut moved = design.clone();
            moved[control] += step;
            solve(&mut study, &moved)
        });
        (ahead - behind) / (2.0 * step)
    });
    assert_close(&one[0].slope, &Vec::from_iter(differences), 1e-5);
    statuses
}

#[test]
fn block_slopes_match_differences_with_open_slipping_and_sticking_nodes() {
    let block = include_str!("../../examples/block.toml");
    let text = format!("{block}\n[[load]]\non = 'back'\ntraction = [0.03e9, -0.05e9, 0.02e9]\n");
    for choice in [Choice::Cpu, Choice::Gpu] {
        let statuses = check_gradients(model(&text), choice, 0.003);
        assert!(
            [Status::Open, Status::Slip, Status::Stick]
                .iter()
                .all(|status| statuses.contains(status))
        );
    }
}

/// A resumed run relies on this: it solves its designs again without their derivatives.
#[test]
fn cuts_leave_no_trace_in_later_solves() {
    let model = model(include_str!("../../examples/block.toml"));
    for choice in [Choice::Cpu, Choice::Gpu] {
        let device = Device::open(choice, None).unwrap();
        let [without, one, all] = [None, Some(Cuts::One), Some(Cuts::All)].map(|cuts| {
            let (mut study, mut random) =
                (Study::new(&model, &device).unwrap(), fastrand::Rng::with_seed(3));
            [1e-3, 1e-3, 1e-5, 1e-7].map(|size| {
                let design = Vec::from_iter((0..45).map(|_| 0.01 + size * random.f64()));
                let objective = study.solve(&design, &mut |_| Ok(())).unwrap();
                cuts.map(|cuts| study.cuts(cuts).unwrap());
                objective
            })
        });
        assert_eq!([one, all], [without; 2]);
    }
}

/// A block of tet10 cells: each hexahedron is cut in six.
fn in_tet10(mut model: Discretization) -> Discretization {
    use crate::mesh::{CellKind, Cells, Face};
    let old = model.part.mesh.clone();
    let mesh = &mut model.part.mesh;
    let mut midsides = std::collections::BTreeMap::new();
    mesh.cells = Cells::default();
    for (_, hex) in old.cells.iter() {
        for [b, c] in [[1, 2], [2, 3], [3, 7], [7, 4], [4, 5], [5, 1]] {
            let mut nodes = vec![hex[0], hex[b], hex[c], hex[6]];
            for edge in CellKind::Tet10.midside_edges() {
                let [a, b] = edge.map(|end| nodes[end] as usize);
                nodes.push(*midsides.entry((a.min(b), a.max(b))).or_insert_with(|| {
                    mesh.points.push(0.5 * (old.points[a] + old.points[b]));
                    mesh.points.len() as u32 - 1
                }));
            }
            mesh.cells.push(CellKind::Tet10, &nodes, mesh.cells.len() as u64);
        }
    }
    mesh.node_ids = (0..mesh.points.len() as u64).collect();
    model.part.material_of = vec![0; mesh.cells.len()];
    let mesh = &model.part.mesh;
    let split = |faces: &mut Vec<Face>| {
        let halves = |&face: &Face| {
            let corners: Vec<u32> = old.face_nodes(face).collect();
            let sides = (6 * face.cell..6 * face.cell + 6)
                .flat_map(|cell| (0..4).map(move |side| Face { cell, side }));
            sides.filter(move |&side| {
                mesh.face_nodes(side).take(3).all(|node| corners.contains(&node))
            })
        };
        *faces = faces.iter().flat_map(halves).collect();
    };
    split(&mut model.design.as_mut().unwrap().faces);
    model.contacts.iter_mut().for_each(|contact| split(&mut contact.faces));
    for load in model.part.load_cases.iter_mut().flat_map(|case| &mut case.loads) {
        use crate::elasticity::Load::{Force, Pressure, Traction};
        if let Traction(faces, _) | Pressure(faces, _) | Force(faces, ..) = load {
            split(faces);
        }
    }
    for support in &mut model.part.supports {
        if let crate::elasticity::Support::Displacement(nodes, _) = support {
            let is_held = |node: usize| nodes.contains(&(node as u32));
            let both = midsides.iter().filter(|&(&(a, b), _)| is_held(a) && is_held(b));
            nodes.extend(Vec::from_iter(both.map(|(_, &node)| node)));
            nodes.sort_unstable();
        }
    }
    model
}

/// Every kind of load, on faces that the design moves, and a design direction that is askew.
fn pressed_on(obstacles: &str, supports: &str, objective: &str) -> Discretization {
    in_tet10(model(&format!(
        "[mesh]\nblock = {{ size = [2, 1, 1], cells = [4, 3, 2] }}\n\
         [[material]]\nyoung = 100\npoisson = 0.3\ndensity = 0.2\n{supports}\n\
         [[load]]\non = 'top'\npressure = 1\n\
         [[load]]\non = 'right'\nforce = [-0.1, 0.05, -0.2]\n\
         [[load]]\non = 'back'\ntraction = [0.02, -0.03, 0.0]\n\
         [[load]]\ngravity = [0.1, 0, -1]\n{obstacles}\n\
         [design]\non = 'bottom'\ndirection = [0.1, 0.2, 1]\ncontrols = [4, 3]\nstart = 0\n\
         [objective]\n{objective}\n"
    )))
}

const BALL: &str = "[[contact]]\non = 'bottom'\nfriction = 0.3\nsphere = { center = [1.3, 0.4, -15], radius = 15 }";

#[test]
fn tet10_slopes_match_differences_on_a_curved_obstacle_for_each_objective() {
    let clamp = "[[support]]\non = 'left'\ndisplacement = { x = 0, y = 0, z = -0.01 }";
    for objective in [
        "minimize = 'peak_pressure'",
        "minimize = 'peak_von_mises'",
        "minimize = 'pressure_mismatch'\ntarget = 1",
    ] {
        let statuses = check_gradients(pressed_on(BALL, clamp, objective), Choice::Cpu, 0.004);
        assert!(statuses.contains(&Status::Open) && statuses.contains(&Status::Slip));
    }
}

#[test]
fn slopes_match_differences_for_a_floating_body_in_a_corner_on_a_symmetry_plane() {
    let wall = "[[contact]]\non = 'left'\nfriction = 0.1\ncylinder = { point = [40, 0, 0.3], axis = [0, 1, 0.2], radius = 40.002, hollow = true }";
    let plane = "[[support]]\non = 'front'\ndisplacement = { y = 0 }";
    check_gradients(
        pressed_on(&format!("{BALL}\n{wall}"), plane, "minimize = 'peak_pressure'"),
        Choice::Cpu,
        0.004,
    );
}

#[test]
fn slopes_match_differences_for_rubber_on_steel() {
    let clamp = "[[support]]\non = 'left'\ndisplacement = { x = 0, y = 0, z = -0.01 }";
    for objective in ["minimize = 'peak_pressure'", "minimize = 'peak_von_mises'"] {
        let mut model = pressed_on(BALL, clamp, objective);
        let part = &mut model.part;
        part.materials.push(crate::elasticity::Material {
            young: 60.0,
            poisson: 0.49,
            density: 0.1,
            expansion: 0.0,
            formulation: Default::default(),
        });
        part.material_of
            .iter_mut()
            .enumerate()
            .for_each(|(cell, own)| *own = u32::from(cell / 6 % 2 == 0));
        check_gradients(model, Choice::Cpu, 0.004);
    }
}

/// The design moves the face between two layers, of which the lower is warmer and spins faster.
#[test]
fn slopes_match_differences_under_heat_and_spin() {
    use crate::elasticity::{Load, Spin};
    let clamp = "[[support]]\non = 'left'\ndisplacement = { x = 0, y = 0, z = -0.01 }";
    let spin = |point: [f64; 3], axis: [f64; 3], rate| Spin {
        point: point.into(),
        axis: axis.into(),
        rate,
    };
    let heat = [Load::Temperature(vec![0, 1], 2.0), Load::Temperature(vec![1], 3.0)];
    let spins = [
        Load::Spin(vec![0, 1], spin([0.0, 0.5, 1.0], [0.6, 0.8, 0.0], 1.0)),
        Load::Spin(vec![1], spin([0.5, 0.0, 2.0], [0.0, 1.0, 0.0], 1.5)),
    ];
    for (loads, choice) in [(heat, Choice::Cpu), (spins, Choice::Gpu)] {
        for objective in ["minimize = 'peak_pressure'", "minimize = 'peak_von_mises'"] {
            let mut model = pressed_on(BALL, clamp, objective);
            model.design.as_mut().unwrap().depth = Some(0.9);
            let part = &mut model.part;
            part.materials[0].expansion = 1e-3;
            part.materials.push(part.materials[0]);
            for (own, (_, nodes)) in part.material_of.iter_mut().zip(part.mesh.cells.iter()) {
                *own = u32::from(nodes.iter().all(|&node| part.mesh.points[node as usize].z < 0.6));
            }
            part.load_cases[0].loads.extend(loads.clone());
            check_gradients(model, choice, 0.004);
        }
    }
}

/// The design changes where the body first touches, and its quadratic faces are curved.
#[test]
fn slopes_match_differences_for_a_round_body_that_falls_onto_a_rough_ball() {
    let ball = BALL.replace("-15]", "-15.02]").replace("0.3\n", "0.6\n");
    let mut model = pressed_on(&ball, "[[support]]\non = 'front'\ndisplacement = { y = 0 }", "");
    model.part.mesh.points.iter_mut().for_each(|point| {
        point.z +=
            (1.0 - point.z) * (0.02 * (point.x - 1.2).powi(2) - 0.035 * point.y.powi(2) + 0.01)
    });
    check_gradients(model, Choice::Cpu, 0.004);
}

#[test]
fn the_slopes_of_a_displacement_include_the_fall() {
    let ball = BALL.replace("-15]", "-15.02]").replace("0.3\n", "0.6\n");
    let guide = "[[support]]\non = 'top'\ndisplacement = { x = 0, y = 0 }";
    check_gradients(pressed_on(&ball, guide, "minimize = 'max_displacement'"), Choice::Cpu, 0.004);
}

#[test]
fn slopes_match_differences_when_each_load_case_moves_the_obstacle() {
    let tables = "[[support]]\non = 'left'\ndisplacement = { x = 0, y = 0, z = -0.01 }\n\
        [[motion]]\ncase = 'turned'\ncontact = 1\nmove = [0.004, 0, 0.003]\nturn = { point = [1, 0, 0], axis = [0, 1, 1], degrees = 0.3 }";
    check_gradients(pressed_on(BALL, tables, ""), Choice::Cpu, 0.004);
    check_gradients(
        pressed_on(&format!("{BALL}\nstiffness = 300"), tables, ""),
        Choice::Cpu,
        0.004,
    );
}

/// A block of 2 by 1 by 0.5 at a height, with a crown below.
fn box_at(cells: [usize; 3], z: f64, crown: f64) -> crate::model::Mesh {
    use crate::model::{CellKind, Mesh};
    let mut block = crate::mesh::Block { size: [2.0, 1.0, 0.5], cells }.mesh();
    for point in &mut block.points {
        point.z += z + crown * (0.5 - point.z) * (point.x - 0.9).powi(2);
    }
    let points = Vec::from_iter(block.points.iter().map(|&point| point.into()));
    let indices = |nodes: &[u32]| Vec::from_iter(nodes.iter().map(|&node| node as usize));
    let cells = Vec::from_iter(block.cells.iter().map(|(_, nodes)| indices(nodes)));
    let mesh = Mesh::new(&points, cells.iter().map(|nodes| (CellKind::Hex8, &nodes[..]))).unwrap();
    block.groups.iter().fold(mesh, |mesh, group| {
        mesh.group(&group.name, &indices(&block.nodes_of(&group.faces)), &[]).unwrap()
    })
}

/// A loose, crowned pad, with a lid tied to it, on a clamped base. No two meshes match.
#[test]
fn slopes_match_differences_on_either_side_of_an_interface() {
    use crate::model::{Contact, Design, Load, Material, Mesh, Model, Support, Tie};
    let parts = [
        ("base", box_at([7, 3, 2], -0.5, 0.0)),
        ("pad", box_at([9, 4, 2], 0.003, 0.04)),
        ("lid", box_at([4, 2, 1], 0.503, 0.0)),
    ];
    let assembly = Model::new(Mesh::assembly(parts).unwrap())
        .material(Material::new(100.0, 0.3))
        .material(Material::new(400.0, 0.2).on("pad"))
        .support(Support::clamp("base.bottom"))
        .load(Load::traction("lid.top", [0.05, 0.02, -0.5]))
        .tie(Tie::new("pad.top", "lid.bottom"));
    let contact = Contact::between("pad.bottom", "base.top", 0.15);
    for (side, contact, objective, choice) in [
        ("pad.bottom", contact.clone(), Objective::PeakPressure, Choice::Cpu),
        ("base.top", contact.clone(), Objective::PeakPressure, Choice::Gpu),
        ("pad.bottom", contact.clone().stiffness(500.0), Objective::PeakVonMises, Choice::Gpu),
        ("base.top", contact.clone().stiffness(500.0), Objective::PeakPressure, Choice::Cpu),
        ("base.top", contact.clearance(-0.001), Objective::PeakVonMises, Choice::Cpu),
    ] {
        let design = Design::new(side, [0.0, 0.0, 1.0], [4, 3]);
        let model = assembly.clone().contact(contact).design(design).objective(objective);
        check_gradients(model.discretize(None).unwrap(), choice, 0.002);
    }
}
