use std::sync::Arc;

use super::field::Field;
use super::policy::Policy;
use super::{Layout, NodalProjector, Side, Solver, Stiffness};
use crate::Case;
use crate::backend::Device;
use crate::elasticity::Body;
use crate::geometry::{Mat3, Vec3};
use crate::shape::{Cuts, Study};

const CLAMP: &str = "support = [{ on = 'left', displacement = { x = 0, y = 0, z = 0 } }]";
const ROD: &str = "size = [300, 1, 1], cells = [300, 1, 1]";
const CUBE: &str = "size = [1, 1, 1], cells = [8, 8, 8]";

/// A block whose surface is its bottom, with every node of that free.
fn solver(block: &str, poisson: f64, support: &str) -> Solver {
    let text = format!(
        "mesh.block = {{ {block} }}\nmaterial = [{{ young = 1, poisson = {poisson} }}]\n{support}"
    );
    let model = Case::parse(&text, "block.toml").unwrap().model().discretize(None).unwrap();
    let Body { elements, positions, dirichlet, .. } = Body::new(&model.part).unwrap();
    let is_surface =
        |&node: &u32| positions[node as usize].z == 0.0 && dirichlet[node as usize] == 0;
    let surface = (0..dirichlet.len() as u32).filter(is_surface).collect();
    let layout = Layout { points: &positions, midsides: &[], levels: &[] };
    let mut solver =
        Solver::new(&Device::Cpu, elements, Arc::default(), &layout, &dirichlet, surface).unwrap();
    solver.move_to(positions);
    solver.set_projectors(springs(&solver, Mat3::zeros)).unwrap();
    solver
}

fn springs(solver: &Solver, mut spring: impl FnMut() -> Mat3) -> Vec<NodalProjector> {
    let free = Mat3::identity();
    solver
        .stiffness
        .surface
        .iter()
        .map(|_| NodalProjector { free, rows: free, spring: spring() })
        .collect()
}

/// A projector on a random direction.
fn along(random: &mut fastrand::Rng) -> Mat3 {
    let direction = Vec3::from_fn(|_, _| random.f64() - 0.5).normalize();
    direction * direction.transpose()
}

fn forces(solver: &Solver) -> Vec<f64> {
    let mut random = fastrand::Rng::with_seed(2);
    let mut forces = Vec::from_iter((0..3 * solver.stiffness.points.len()).map(|_| random.f64()));
    solver.keep_free(&mut forces);
    forces
}

fn residual(solver: &Solver, solution: &[f64], forces: &[f64]) -> f64 {
    solver.apply(solution, Side::Direct).minus(forces).norm() / forces.norm()
}

fn forbid_factor(solver: &mut Solver) {
    solver.direct.ordering.set((Vec::new(), f64::INFINITY)).unwrap();
}

#[test]
fn one_direct_solve_is_exact_under_supports_projectors_and_springs() {
    let (mut solver, mut random) = (solver(CUBE, 0.3, CLAMP), fastrand::Rng::with_seed(1));
    let projector = |_| {
        let free = Mat3::identity() - along(&mut random);
        NodalProjector { free, rows: free, spring: free * random.f64() }
    };
    solver.set_projectors(solver.stiffness.surface.iter().map(projector).collect()).unwrap();
    let forces = forces(&solver);
    let solution = solver.direct.solve(&solver.system, &forces);
    assert!(residual(&solver, &solution, &forces) < 1e-12);
}

#[test]
fn the_direct_solver_copes_with_a_body_that_nothing_holds() {
    let mut solver = solver(CUBE, 0.3, "support = [{ on = 'left', displacement = { x = 0 } }]");
    let balanced = solver.apply(&forces(&solver), Side::Direct);
    let solution = solver.direct.solve(&solver.system, &balanced);
    assert!(residual(&solver, &solution, &balanced) < 1e-10);
}

#[test]
fn a_rod_that_defeats_f32_is_solved_with_the_direct_solver_and_without() {
    let lengths = [300.0, 350.0, 400.0];
    for (length, affordable) in
        lengths.into_iter().flat_map(|length| [(length, true), (length, false)])
    {
        let mut solver = solver(&ROD.replace("300", &length.to_string()), 0.0, CLAMP);
        if !affordable {
            forbid_factor(&mut solver);
        }
        let at_tip = |point: &Vec3| [0.0, 0.0, if point.x == length { 0.25 } else { 0.0 }];
        let forces = Vec::from_iter(solver.stiffness.points.iter().flat_map(at_tip));
        let displacement = solver.solve(forces.clone(), Side::Direct, 1e-8).unwrap().values;
        assert_eq!(solver.was_direct(), affordable);
        assert_eq!(solver.policy.shift() > 0.0, !affordable);
        // Shear locking makes cubes half as stiff again as the beam.
        let beam = 4.0 * f64::powi(length, 3) / 1.5;
        assert!((displacement.dot(&forces) / beam - 1.0).abs() < 1e-3);
    }
}

#[test]
fn multigrid_takes_springs_from_tiny_to_very_stiff() {
    let (mut solver, mut random) = (solver(CUBE, 0.3, CLAMP), fastrand::Rng::with_seed(1));
    let mut spring = || along(&mut random) * 10f64.powf(16.0 * random.f64() - 8.0);
    solver.set_projectors(springs(&solver, || spring() + spring())).unwrap();
    let forces = forces(&solver);
    let solution = solver.solve_step(forces.clone(), 1e-6).unwrap();
    assert!(residual(&solver, &solution.values, &forces) < 2e-6);
    assert!(!solver.was_direct() && solution.effort.solves <= 4, "{:?}", solution.effort);
}

#[test]
fn a_spectrum_that_has_outgrown_its_smoother_is_estimated_again() {
    let solve = |level: Option<usize>| {
        let mut solver = solver("size = [1, 1, 1], cells = [16, 16, 16]", 0.3, CLAMP);
        forbid_factor(&mut solver);
        let radii = solver.policy.spectra.radii.clone();
        level.into_iter().for_each(|level| solver.policy.spectra.radii[level] *= 0.5);
        let cycles = [1e-9, 2e-9].map(|spring| {
            solver.set_projectors(springs(&solver, || Mat3::identity() * spring)).unwrap();
            solver.solve(forces(&solver), Side::Direct, 1e-8).unwrap().effort.cycles
        });
        (cycles, solver.policy.spectra.radii.iter().zip(radii).all(|(now, first)| *now >= first))
    };
    let ([_, sound], _) = solve(None);
    for level in [0, 1] {
        let ([first, second], is_mended) = solve(Some(level));
        assert!(
            first <= sound + 10 && second <= sound + 2 && is_mended,
            "{first} {second} {sound}"
        );
    }
}

/// Rows that are left out of a refresh must be those that it would not change.
#[test]
fn coarse_levels_that_follow_a_few_nodes_are_those_made_afresh() {
    let [mut followed, mut fresh] = [(); 2].map(|()| solver(CUBE, 0.3, CLAMP));
    let (mut projectors, mut random) = (springs(&fresh, Mat3::zeros), fastrand::Rng::with_seed(4));
    for step in 0..6 {
        let free = Mat3::identity() - along(&mut random) * f64::from(step % 2 == 0);
        projectors[11 * step] = NodalProjector { free, rows: free, spring: free * 3.0 };
        followed.set_projectors(projectors.clone()).unwrap();
    }
    fresh.reset();
    fresh.set_projectors(projectors).unwrap();
    followed.policy = fresh.policy.clone();
    followed.iterative.update(&followed.system, &mut followed.policy).unwrap();
    let solve =
        |mut solver: Solver| solver.solve(forces(&solver), Side::Direct, 0.1).unwrap().values;
    assert!(solve(followed) == solve(fresh));
}

#[test]
fn aggregates_of_flat_cells_have_a_matrix_of_about_the_fine_size() {
    let flat = solver("size = [1, 1, 1], cells = [8, 8, 24]", 0.3, CLAMP);
    let Stiffness { points, cells, .. } = &flat.stiffness;
    // Sheared, so that they are no lattice.
    let points = Vec::from_iter(points.iter().map(|at| at + Vec3::x() * 0.05 * at.y));
    let layout = Layout { points: &points, midsides: &[], levels: &[] };
    let first = &super::coarsen::spaces(&layout, vec![1.0; points.len()], cells)[0];
    assert!(first.aggregated && 2 * first.coarse.len() < 3 * cells.len(), "{}", first.coarse.len());
}

#[test]
fn on_rubber_the_direct_solver_comes_in_at_once_and_stays() {
    let mut solver = solver(CUBE, 0.4999, CLAMP);
    let cycles = Vec::from_iter((0..28).map(|step| {
        solver.set_projectors(springs(&solver, || Mat3::identity() * f64::from(step))).unwrap();
        let effort = solver.solve_step(forces(&solver), 1e-6).unwrap().effort;
        assert!(effort.reduction <= 1e-6);
        effort.cycles
    }));
    assert_eq!(Vec::from_iter((0..28).filter(|&step| cycles[step] > 0)), [0, 1, 3, 7, 15]);
    assert!(cycles.iter().all(|&cycles| cycles <= 100), "{cycles:?}");
}

/// Stiff springs hold the body in its steps, so that only the derivative needs a fallback.
#[test]
fn neither_a_derivative_nor_a_solve_before_a_reset_leaves_a_trace() {
    for (block, poisson, affordable) in [
        (ROD, 0.0, true),
        (&ROD.replace("300", "400"), 0.0, false),
        (CUBE, 0.4999, true),
        (CUBE, 0.4999999, false),
    ] {
        let [mut plain, mut differentiated] = [(); 2].map(|()| {
            let mut solver = solver(block, poisson, CLAMP);
            (!affordable).then(|| forbid_factor(&mut solver));
            solver.reset();
            solver
        });
        let step = |solver: &mut Solver| {
            solver.set_projectors(springs(solver, Mat3::identity)).unwrap();
            solver.solve_step(solver.apply(&forces(solver), Side::Direct), 1e-2).unwrap().values
        };
        let first = step(&mut plain);
        assert!(first == step(&mut differentiated));
        let solver = &mut differentiated;
        let break_down = |solver: &mut Solver| {
            solver.solve(forces(solver), Side::Transposed, 1e-8).unwrap();
            let fallback = |policy: &Policy| (policy.is_direct(), policy.shift() > 0.0);
            assert_eq!(fallback(&solver.policy), (affordable, !affordable), "{block} {poisson}");
        };
        solver.set_projectors_for_derivatives(springs(solver, Mat3::zeros)).unwrap();
        break_down(solver);
        let [without, with] = [&mut plain, solver].map(|solver| {
            solver.move_to(solver.stiffness.points.clone());
            (step(solver), solver.policy.clone())
        });
        assert!(without == with && !with.1.has_fallen_back() && with.1.shift() == 0.0);

        plain.set_projectors(springs(&plain, Mat3::zeros)).unwrap();
        break_down(&mut plain);
        plain.reset();
        assert!(step(&mut plain) == first);
    }
}

/// Whole oracle calls, as a resumed run makes them: without the derivatives of earlier designs, and
/// perhaps on another number of threads.
#[test]
fn thin_and_rubber_parts_resume_bit_for_bit() {
    let thin = ("size = [100, 2, 0.1], cells = [100, 2, 1]", 0.3, 1e-11);
    for (block, poisson, pressure) in [thin, ("size = [2, 1, 1], cells = [8, 4, 4]", 0.4999, 1e-2)]
    {
        let text = format!(
            "mesh.block = {{ {block} }}\nmaterial = [{{ young = 1, poisson = {poisson} }}]\n{CLAMP}\n\
             load = [{{ on = 'top', pressure = {pressure} }}]\n\
             contact = [{{ on = 'bottom', friction = 0.2, plane = {{ point = [0, 0, 0], normal = [0, 0, 1] }} }}]\n\
             design = {{ on = 'bottom', direction = [0, 0, 1], controls = [4, 2], start = 0.01 }}"
        );
        let model = Case::parse(&text, "part.toml").unwrap().model().discretize(None).unwrap();
        let run = |(cuts, threads): (Option<Cuts>, usize)| {
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
                let mut study = Study::new(&model, &Device::Cpu).unwrap();
                let mut random = fastrand::Rng::with_seed(3);
                let objectives = [1e-3, 1e-3, 1e-5, 1e-7].map(|size| {
                    let design = Vec::from_iter((0..8).map(|_| 0.01 + size * random.f64()));
                    let objective = study.solve(&design, &mut |_| Ok(())).unwrap();
                    cuts.map(|cuts| study.cuts(cuts).unwrap());
                    objective
                });
                assert!(study.was_direct() && objectives[0] > 0.0, "{block}");
                (objectives, study.cuts(Cuts::All).unwrap())
            })
        };
        let [without, one, all] = [(None, 1), (Some(Cuts::One), 2), (Some(Cuts::All), 3)].map(run);
        assert!(one == without && all == without, "{block}");
    }
}
