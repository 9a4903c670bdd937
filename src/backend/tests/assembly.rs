//! Assembly, against the sum of Bᵀ D B over each cell's quadrature points.

use std::collections::HashMap;
use std::sync::Arc;

use nalgebra::{DMatrix, Matrix6};

use super::assert_close;
use crate::backend::{Backend, Directions, Elements, LANES, Loaded, Pattern, Rule, Width, host};
use crate::elasticity::{Body, Material, Part};
use crate::geometry::{Mat3, Vec3, bounds};
use crate::mesh::{CellKind, Mesh};

/// Reference cells on a lattice, `count` of them along each axis, sharing the nodes that coincide.
fn lattice(kinds: &[CellKind], count: usize) -> Mesh {
    let (mut mesh, mut numbers) = (Mesh::default(), HashMap::new());
    for (&kind, cell) in kinds.iter().flat_map(|kind| (0..count.pow(3)).map(move |c| (kind, c))) {
        let corner = |index: usize| Vec3::from(kind.corners()[index]);
        let corners = Vec::from_iter((0..kind.corners().len()).map(corner));
        let (low, high) = bounds(&corners);
        let midsides = kind.midside_edges().iter().map(|&[a, b]| 0.5 * (corner(a) + corner(b)));
        let origin = Vec3::from_fn(|axis, _| (cell / count.pow(axis as u32) % count) as f64);
        let nodes = corners.iter().copied().chain(midsides).map(|node| {
            let point = origin + (node - low).component_div(&(high - low));
            // Only corners are shared between kinds, since a midside node belongs to one edge.
            let owner = (point != point.map(f64::round)).then_some(kind);
            *numbers.entry((owner, point.map(|x| (2.0 * x) as u32))).or_insert_with(|| {
                mesh.points.push(point);
                mesh.points.len() as u32 - 1
            })
        });
        let nodes = Vec::from_iter(nodes);
        mesh.cells.push(kind, &nodes, cell as u64);
    }
    mesh
}

/// Two materials in turn, and every choice of held axes.
fn body(mesh: Mesh, young: f64) -> Body {
    body_of(mesh, young, 0.3)
}

fn body_of(mut mesh: Mesh, young: f64, poisson: f64) -> Body {
    mesh.node_ids = (0..mesh.points.len() as u64).collect();
    let material = |young, poisson| Material {
        young,
        poisson,
        density: 1.0 + poisson,
        expansion: 0.0,
        formulation: Default::default(),
    };
    let mut body = Body::new(&Part {
        materials: vec![material(young, poisson), material(0.4 * young, -0.2)],
        material_of: (0..mesh.cells.len() as u32).map(|cell| cell / 2 % 2).collect(),
        mesh,
        ..Part::default()
    })
    .unwrap();
    body.dirichlet
        .iter_mut()
        .step_by(5)
        .zip((0..8).cycle())
        .for_each(|(dirichlet, axes)| *dirichlet = axes);
    body
}

/// Curves the cells, and keeps them the right way out.
fn warp(point: &Vec3) -> Vec3 {
    point.component_mul(&Vec3::new(1.0, 0.6, 1.7)) + 0.15 * point.yzx().map(f64::sin)
}

fn cell_stiffness(
    rule: &Rule,
    points: &[Vec3],
    [lame, shear, _]: [f64; 3],
    mean: f64,
) -> DMatrix<f64> {
    let lame = lame - mean;
    let (mut swelling, mut volume) = (nalgebra::RowDVector::zeros(3 * rule.nodes), 0.0);
    let hooke = Matrix6::from_fn(|i, j| match (i < 3 && j < 3, i == j) {
        (true, true) => lame + 2.0 * shear,
        (true, false) => lame,
        (false, true) => shear,
        (false, false) => 0.0,
    });
    let mut stiffness = DMatrix::zeros(3 * rule.nodes, 3 * rule.nodes);
    for (weight, gradients) in rule.weights.iter().zip(rule.gradients.chunks(rule.nodes)) {
        let term = |(x, &g): (&Vec3, &[f64; 3])| Vec3::from(g) * (x - points[0]).transpose();
        let jacobian: Mat3 = points.iter().zip(gradients).map(term).sum();
        let inverse = jacobian.try_inverse().unwrap();
        let mut strain = nalgebra::Matrix6xX::zeros(3 * rule.nodes);
        for (node, &gradient) in gradients.iter().enumerate() {
            let gradient = inverse * Vec3::from(gradient);
            for (row, (i, j)) in
                [(0, 0), (1, 1), (2, 2), (1, 2), (2, 0), (0, 1)].into_iter().enumerate()
            {
                strain[(row, 3 * node + i)] = gradient[j];
                strain[(row, 3 * node + j)] = gradient[i];
            }
        }
        let weight = weight * jacobian.determinant();
        swelling += strain.rows(0, 3).row_sum() * weight;
        volume += weight;
        stiffness += strain.transpose() * hooke * strain * weight;
    }
    stiffness + swelling.tr_mul(&swelling) * (mean / volume)
}

fn textbook(elements: &Elements, dirichlet: &[u8], points: &[Vec3], pattern: &Pattern) -> Vec<f64> {
    let mut blocks = vec![0.0; 9 * pattern.len()];
    for batch in &elements.batches {
        for (cell, &material) in batch.material.iter().enumerate() {
            let nodes = batch.cell(cell);
            let points = Vec::from_iter(nodes.iter().map(|&node| points[node as usize]));
            let own = cell_stiffness(
                batch.rule,
                &points,
                elements.materials[material as usize],
                batch.mean_lame[material as usize],
            );
            let free =
                (0..own.nrows()).filter(|i| dirichlet[nodes[i / 3] as usize] >> (i % 3) & 1 == 0);
            for (i, j) in free.clone().flat_map(|i| free.clone().map(move |j| (i, j))) {
                let place = pattern.place(nodes[i / 3] as usize, nodes[j / 3]);
                blocks[9 * place + 3 * (j % 3) + i % 3] += own[(i, j)];
            }
        }
    }
    blocks
}

/// Assembles another shape first, then `shape` twice, and compares each row at its own scale.
#[track_caller]
fn check<B: Backend>(backend: &B, body: &Body, shape: impl Fn(&Vec3) -> Vec3, tolerance: f64) {
    let points = Vec::from_iter(body.positions.iter().map(shape));
    let (low, high) = bounds(&points);
    let unit = body.elements.materials[0][1] * (high - low).max();
    let pattern = Arc::new(body.elements.pattern());
    let mut matrix = backend.matrix(pattern.clone()).unwrap();
    let mut assembly = backend.assembly(&body.elements, &body.dirichlet, unit, &matrix).unwrap();
    let [_, first, second] = [&body.positions, &points, &points].map(|points| {
        backend.assemble(&mut assembly, points, &mut matrix);
        backend.read_matrix(&matrix).unwrap()
    });
    assert!(first == second, "assembly does not repeat");
    let expected = textbook(&body.elements, &body.dirichlet, &points, &pattern);
    for span in (0..pattern.height()).map(|row| pattern.span(row)) {
        let row = expected[9 * span.start..9 * span.end].iter().map(|entry| entry / unit);
        assert_close(first[span].as_flattened(), &Vec::from_iter(row), tolerance);
    }
}

pub fn every_element_matches_the_textbook<B: Backend>(backend: &B) {
    for kind in CellKind::ALL {
        check(backend, &body(lattice(&[kind], 2), 1.0), warp, 3e-6);
        check(backend, &body_of(lattice(&[kind], 2), 1.0, 0.49), warp, 3e-6);
    }
    check(backend, &body(lattice(&CellKind::ALL, 5), 1.0), warp, 3e-6);
}

pub fn force_changes_match_differences_of_the_forces<B: Backend>(backend: &B) {
    for poisson in [0.3, 0.49] {
        check_force_changes(backend, body_of(lattice(&CellKind::ALL, 4), 7e4, poisson));
    }
}

fn check_force_changes<B: Backend>(backend: &B, Body { elements, positions, dirichlet, .. }: Body) {
    let points = Vec::from_iter(positions.iter().map(|point| 30.0 * warp(point)));
    let bent = |point: &Vec3| (0.01 * point.zxy().map(f64::cos)).add_scalar(5.0).into();
    let displacement: Vec<[f64; 3]> = positions.iter().map(bent).collect();
    let (gravity, direction) = (Vec3::new(0.3, -0.1, -1.0), Vec3::new(0.36, 0.48, 0.8));
    let lanes = |p: &Vec3| std::array::from_fn(|k| (p.x + 0.1 * k as f64 * p.y - p.z).sin() as f32);
    let motions: Vec<[f32; LANES]> = positions.iter().map(lanes).collect();

    let (unit, step) = (1e6, 1e-3);
    let matrix = backend.matrix(Arc::new(elements.pattern())).unwrap();
    let mut assembly = backend.assembly(&elements, &dirichlet, unit, &matrix).unwrap();
    let mut rates = backend.rates(&assembly, &matrix).unwrap();
    let mut changes = backend.vector(points.len(), Width::Wide).unwrap();
    let nodal = Directions::Nodal(positions.iter().map(|p| p.yzx().map(f64::sin)).collect());
    for (gravity, directions) in
        [(Vec3::zeros(), &Directions::Uniform(direction)), (gravity, &nodal)]
    {
        let loaded = Loaded { displacement: &displacement, gravity, directions };
        backend.assemble_pseudo_loads(&mut assembly, &points, &loaded, &matrix, &mut rates);
        backend.force_changes(&matrix, &mut rates, &motions, &mut changes);
        let mut found = vec![0.0; 3 * LANES * points.len()];
        backend.read_vector(&changes, &mut found).unwrap();
        for lane in [0, 6, LANES - 1] {
            let [ahead, behind] = [step, -step].map(|step| {
                let moved = |(node, (p, motion)): (u32, (&Vec3, &[f32; LANES]))| {
                    p + directions.at(node) * step * f64::from(motion[lane])
                };
                let points = Vec::from_iter((0..).zip(points.iter().zip(&motions)).map(moved));
                let masses = host::masses(&elements, &points);
                let forces = host::elastic_forces(&elements, &points, displacement.as_flattened());
                let net = |(at, force): (usize, f64)| force - masses[at / 3] * gravity[at % 3];
                Vec::from_iter(forces.into_iter().enumerate().map(net))
            });
            let free = |at: usize| f64::from(!dirichlet[at / 3] >> (at % 3) & 1);
            let difference = |at: usize| free(at) * (ahead[at] - behind[at]) / (2.0 * step * unit);
            let found = Vec::from_iter(found.iter().copied().skip(lane).step_by(LANES));
            assert_close(&found, &Vec::from_iter((0..ahead.len()).map(difference)), 2e-5);
        }
    }
}

pub fn any_units_and_any_origin_serve<B: Backend>(backend: &B) {
    for (length, young, origin) in [(1e-7, 2e11, 0.0), (1e4, 2e17, 0.0), (1.0, 1e-9, 1e6)] {
        let shape = |point: &Vec3| length * warp(point).add_scalar(origin);
        check(backend, &body(lattice(&[CellKind::Hex8], 3), young), shape, 3e-6);
    }
}

pub fn tiny_cells_in_a_large_body_keep_their_digits<B: Backend>(backend: &B) {
    // The smallest cell is 3e-4 of the body, and at its far corner: f32 would keep three digits.
    let graded = |point: &Vec3| point.map(|x| 1.0 - 0.37f64.powf(x));
    check(backend, &body(lattice(&[CellKind::Hex8], 9), 1.0), graded, 1e-5);
}

pub fn a_cell_may_name_a_node_twice<B: Backend>(backend: &B) {
    let mut body = body(lattice(&[CellKind::Hex8], 2), 1.0);
    // One edge of a cell collapses. Its node stays in use by another cell.
    let nodes = &mut Arc::make_mut(&mut body.elements).batches[0].nodes;
    let shared = (0..8).find(|&k| nodes[8..].contains(&nodes[k]) && k % 2 == 0).unwrap();
    nodes[shared] = nodes[shared + 1];
    check(backend, &body, warp, 1e-5);
}

pub fn a_node_may_lie_in_thousands_of_cells<B: Backend>(backend: &B) {
    let mut mesh = lattice(&[CellKind::Hex8], 1);
    // One row's cells must fit a binding.
    let copies = if backend.widest(1 << 14) == crate::backend::Width::Wide { 9000 } else { 2000 };
    (1..copies).for_each(|id| mesh.cells.push(CellKind::Hex8, &[0, 1, 2, 3, 4, 5, 6, 7], id));
    check(backend, &body(mesh, 1.0), warp, 2e-4);
}
