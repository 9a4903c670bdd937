//! What the solvers ask of a device, and how it fails. The kernels are in the suite of both back
//! ends.

use std::sync::Arc;

use super::{AdapterInfo, Gpu, Options, Pace};
use crate::backend::tests::{open, splitting};
use crate::backend::{
    Backend, Block, Device, Directions, LANES, Loaded, Onto, Pattern, Ratio, SLOTS, WideNode, Width,
};
use crate::bench::jobs::{block, cantilever, flat_design};
use crate::contact::Status;
use crate::elasticity::Body;
use crate::geometry::Vec3;
use crate::linear::{BlockSolver, Side};
use crate::shape::{Discretization, Study};
use crate::{Error, Result};

const SCALARS: u64 = size_of::<[[f32; LANES]; SLOTS]>() as u64;

fn model(level: u32) -> Discretization {
    block().unwrap().model().discretize(Some(level)).unwrap()
}

fn solve_flat(level: u32, gpu: &Gpu) -> Result<Study> {
    let model = model(level);
    let mut study = Study::new(&model, &Device::Gpu(gpu.clone()))?;
    study.solve(&flat_design(&model), &mut |_| Ok(())).map(|_| study)
}

/// The values are those of GetFEM and of an independent model.
#[test]
fn the_flat_block_has_its_known_peak_also_when_matrices_are_split() {
    let known = [
        (3, 1519531547.0, [19, 52, 13]),
        (4, 1632667430.0, [34, 88, 22]),
        (5, 1800521227.0, [74, 175, 50]),
    ];
    // Level 3 fits one binding, and level 5 takes four.
    let gpu = open(splitting());
    for (level, peak, counts) in known {
        let analysis = solve_flat(level, &gpu).unwrap().analysis(&model(level));
        assert!((analysis.objective / peak - 1.0).abs() < 1e-7, "{}", analysis.objective);
        let count =
            |status| analysis.cases[0].contact.iter().filter(|n| n.status == status).count();
        assert_eq!([Status::Open, Status::Slip, Status::Stick].map(count), counts);
    }
}

#[test]
fn a_contact_solve_keeps_to_its_dispatches_and_read_backs() {
    let gpu = open(Options::default());
    solve_flat(6, &gpu).unwrap();
    let counts = gpu.take_counters();
    assert!(counts.dispatches <= 800 && counts.read_backs <= 30, "{counts:?}");
}

#[test]
fn vectors_stay_on_the_device_for_a_whole_solve() {
    let (gpu, body) = (open(Options::default()), Body::new(&model(3).part).unwrap());
    let mut solver = cantilever(&body, &Device::Gpu(gpu.clone())).unwrap();
    let forces = vec![1.0; 3 * body.positions.len()];
    let mut solve = || {
        gpu.take_counters();
        let effort = solver.solve(forces.clone(), Side::Direct, 1e-3).unwrap().effort;
        (effort, gpu.take_counters())
    };
    // The first solve makes the vectors.
    let (_, (effort, counts)) = (solve(), solve());
    assert!(effort.reduction <= 1e-3);
    // A batch that may be the last brings the solution and the residual with its scalars.
    let (vector, batches) = (4 * forces.len() as u64, counts.read_backs);
    assert_eq!((counts.bytes_up, counts.bytes_down), (vector, batches * (2 * vector + SCALARS)));
    assert!(2 * batches <= effort.cycles as u64, "{batches} batches for {effort:?}");
    assert_eq!((counts.buffers, counts.pipelines), (0, 0));
    assert!(counts.dispatches > 20 * counts.submissions, "{counts:?}");
}

#[test]
fn a_batch_of_responses_sends_motions_up_and_only_the_wanted_nodes_down() {
    let (gpu, body) = (open(Options::default()), Body::new(&model(3).part).unwrap());
    let mut solver = cantilever(&body, &Device::Gpu(gpu.clone())).unwrap();
    let displacement = Vec::from_iter(body.positions.iter().map(|p| [p.x * p.z, 0.0, p.x]));
    let loaded = Loaded {
        displacement: &displacement,
        gravity: Vec3::zeros(),
        directions: &Directions::Uniform(Vec3::z()),
    };
    let motions = Vec::from_iter(body.positions.iter().map(|p| [(p.x * p.y) as f32; LANES]));
    let (given, wanted) = ([300], [200, 301, 302]);
    let mut batches =
        BlockSolver::new(&mut solver, &loaded, &given, &wanted, 1e-3).unwrap().unwrap();
    let mut respond = || {
        gpu.take_counters();
        let responses = batches.solve(&motions, &[[[0.0; LANES]; 3]]).unwrap();
        assert_eq!(responses.map(|responses| responses.len()), Some(3));
        gpu.take_counters()
    };
    // The first batch makes the vectors, and is checked in f64.
    let (_, counts) = (respond(), respond());
    let node = size_of::<WideNode>() as u64;
    assert_eq!(counts.bytes_up, size_of_val(&motions[..]) as u64 + node);
    assert_eq!(counts.bytes_down, 3 * node + (counts.read_backs - 1) * SCALARS);
    assert!(counts.read_backs <= 4 && (counts.buffers, counts.pipelines) == (0, 0), "{counts:?}");
}

#[test]
fn a_design_step_uploads_positions_and_no_matrix() {
    let (gpu, body) = (open(Options::default()), Body::new(&model(5).part).unwrap());
    let pattern = Arc::new(body.elements.pattern());
    let mut matrix = gpu.matrix(pattern.clone()).unwrap();
    let mut assembly = gpu.assembly(&body.elements, &body.dirichlet, 1e11, &matrix).unwrap();
    gpu.take_counters();
    gpu.assemble(&mut assembly, &body.positions, &mut matrix);
    assert_eq!(gpu.take_counters().bytes_up, 12 * body.positions.len() as u64);

    // With the coarse levels: only the coarsest goes to the host and back, to be factorised.
    let mut solver = cantilever(&body, &Device::Gpu(gpu.clone())).unwrap();
    gpu.take_counters();
    solver.move_to(body.positions.iter().map(|point| 1.01 * point).collect());
    solver.set_projectors(Vec::new()).unwrap();
    let counts = gpu.take_counters();
    let matrix_bytes = (pattern.len() * size_of::<Block>()) as u64;
    assert!(counts.bytes_up + counts.bytes_down < matrix_bytes / 10, "{counts:?}");
    assert_eq!((counts.buffers, counts.bind_groups, counts.pipelines), (0, 0, 0));
}

#[test]
fn a_device_that_is_lost_anywhere_in_a_solve_is_an_error() {
    let gpu = open(Options::default());
    solve_flat(1, &gpu).unwrap();
    let all = gpu.take_counters().submissions;
    for submissions in [0, 1, all / 3, all / 2, all / 2 + 1, all - 1] {
        let gpu = open(Options { lose_after: Some(submissions), ..Options::default() });
        let error = solve_flat(1, &gpu).err();
        assert!(
            matches!(&error, Some(Error::Device(cause)) if cause.contains("lost")),
            "{error:?}"
        );
        assert_eq!(gpu.finish().err(), error);
        assert_eq!(gpu.scalars().err(), error);
    }
}

/// That is what a failed command buffer looks like on Metal.
#[test]
fn a_submission_that_is_silently_dropped_is_an_error() {
    let gpu = open(Options::default());
    solve_flat(1, &gpu).unwrap();
    let all = gpu.take_counters().submissions;
    for submissions in [0, all / 2, all / 2 + 1, all - 1] {
        let gpu = open(Options { drop_after: Some(submissions), ..Options::default() });
        let error = solve_flat(1, &gpu).err();
        assert!(
            matches!(&error, Some(Error::Device(cause)) if cause.contains("undone")),
            "{error:?}"
        );
    }
}

#[test]
fn a_device_is_opened_with_the_bindings_that_its_adapter_offers() {
    let gpu = Gpu::open(None).unwrap();
    let offering = |binding_bytes, buffer_bytes| {
        let mut adapter: AdapterInfo = gpu.adapter().clone();
        (adapter.limits.binding_bytes, adapter.limits.buffer_bytes) = (binding_bytes, buffer_bytes);
        Options::of(&adapter).binding_bytes
    };
    assert_eq!([offering(1 << 30, 1 << 40), offering(1 << 30, 1 << 28)], [1 << 30, 1 << 28]);
    assert!(((1 << 30)..1 << 31).contains(&offering(u64::MAX, u64::MAX)));
    // The largest wide vector can be made and bound.
    let nodes = Options::of(gpu.adapter()).binding_bytes / size_of::<WideNode>();
    assert_eq!([nodes, nodes + 1].map(|nodes| gpu.widest(nodes)), [Width::Wide, Width::One]);
    let [large, mut last] = [nodes, 1].map(|nodes| gpu.vector(nodes, Width::Wide).unwrap());
    gpu.gather(&gpu.indices(&[nodes as u32 - 1]).unwrap(), &large, &mut last);
    assert_eq!(gpu.read_vector(&last, &mut [0.0; 3 * LANES]), Ok(()));
}

#[test]
fn an_exceeded_limit_is_an_error_that_leaves_the_device_usable() {
    let gpu = open(Options::default());
    assert_eq!([699_050, 699_051].map(|nodes| gpu.widest(nodes)), [Width::Wide, Width::One]);
    assert!(matches!(gpu.vector(699_051, Width::Wide), Err(Error::Device(_))));
    let mut pattern = Pattern::new(300_000);
    pattern.push(0..300_000);
    assert!(matches!(gpu.matrix(Arc::new(pattern)), Err(Error::Device(_))));
    assert_eq!(gpu.finish(), Ok(()));
}

#[test]
fn an_error_of_wgpu_comes_out_of_the_next_read() {
    let gpu = open(Options::default());
    let [long, mut short] = [100, 10].map(|nodes| gpu.vector(nodes, Width::One).unwrap());
    gpu.copy(&long, &mut short);
    assert!(matches!(gpu.read_vector(&short, &mut [0.0; 30]), Err(Error::Device(_))));
}

#[test]
fn a_large_kernel_is_cut_into_several_dispatches_and_submissions() {
    // One long row gives every row of the transpose 32 threads. Those are more than 65,535
    // workgroups hold, and twice they are more steps than a submission takes.
    let (gpu, mut pattern) = (open(Options::default()), Pattern::new(270_000));
    (0..32).for_each(|row| pattern.push([0, 269_999 - row]));
    let [mut transposed, mut matrix] =
        [pattern.transposed(), pattern].map(|pattern| gpu.matrix(Arc::new(pattern)).unwrap());
    gpu.write_matrix(&mut matrix, &[[2.0; 9]; 64]);
    gpu.take_counters();
    (0..2).for_each(|_| gpu.transpose(&matrix, None, &mut transposed));
    assert_eq!(gpu.read_matrix(&transposed).unwrap(), [[2.0; 9]; 64]);
    let counts = gpu.take_counters();
    // Each submission has its stamp.
    assert_eq!((counts.dispatches, counts.submissions), (4 + 2, 2));
}

#[test]
fn the_updates_and_dot_products_of_an_iteration_share_dispatches() {
    // So long that every workgroup has a share.
    let (gpu, nodes) = (open(Options::default()), 300_000);
    let [mut x, mut y, mut z] = [(); 3].map(|()| gpu.vector(nodes, Width::One).unwrap());
    let mut scalars = gpu.scalars().unwrap();
    gpu.write_vector(&mut x, &vec![0.5; 3 * nodes]);
    gpu.take_counters();
    gpu.dot(&x, &x, &mut scalars, 0);
    gpu.add(&scalars, Ratio { sign: 1.0, over: 0, under: 0 }, &x, &mut y);
    gpu.add(&scalars, Ratio { sign: -1.0, over: 0, under: 0 }, &x, &mut z);
    gpu.dot(&y, &z, &mut scalars, 1);
    gpu.dot(&x, &y, &mut scalars, 2);
    let table = gpu.read_scalars(&scalars).unwrap();
    assert_eq!([0, 1, 2].map(|slot| table[slot][0]), [225e3, -225e3, 225e3]);
    // Two sweeps, the table and the stamp.
    assert_eq!(gpu.take_counters().dispatches, 4);
}

#[test]
fn bind_groups_are_kept_and_kernels_are_timed() {
    let gpu = open(Options::default());
    let matrix = gpu.matrix(Arc::new(Pattern::diagonal(1000))).unwrap();
    let [x, mut y] = [(); 2].map(|()| gpu.vector(1000, Width::One).unwrap());
    gpu.set_pace(Pace::Timed);
    (0..200).for_each(|_| gpu.product(&matrix, 1.0, &x, Onto::Zero, &mut y));
    gpu.finish().unwrap();
    let counts = gpu.take_counters();
    // With the stamps of three submissions.
    assert_eq!((counts.dispatches, counts.bind_groups), (200 + 3, 1 + 1));
    let timed = Vec::from_iter(counts.kernels.iter().map(|k| (k.name, k.dispatches, k.bytes)));
    let expected = gpu.adapter().timestamps.then_some(("product", 200, 200 * 1000 * 64));
    assert_eq!(timed, Vec::from_iter(expected));
}
