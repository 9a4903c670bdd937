//! The paper's block. The right values are those on which GetFEM and a NumPy model agree.

use crate::*;

const BLOCK: &str = include_str!("../../examples/block.toml");

/// From level 3 on: the unknowns, the flat peak, the open, slipping and sticking nodes, the
/// optimum.
const LEVELS: [(f64, f64, [f64; 3], f64); 6] = [
    (1764.0, 1519531547.0, [19.0, 52.0, 13.0], 0.894804e9),
    (3888.0, 1632667430.0, [34.0, 88.0, 22.0], 0.904129e9),
    (11661.0, 1800521227.0, [74.0, 175.0, 50.0], 0.923122e9),
    (27744.0, 1945412186.0, [134.0, 315.0, 95.0], 0.935829e9),
    (79488.0, 2138765219.0, [284.0, 626.0, 194.0], 0.951118e9),
    (209088.0, 2334183330.0, [551.0, 1185.0, 376.0], 0.965694e9),
];

#[test]
fn the_flat_design_has_the_reference_pressure_in_few_steps() {
    for (backend, finest) in [("cpu", 8), ("gpu", 5)] {
        for (level, (unknowns, peak, counts, _)) in (3..=finest).zip(LEVELS) {
            let summary = Job::new(BLOCK).run("solve", backend, &["--level", &level.to_string()]);
            assert_eq!(number(&summary, "/unknowns"), unknowns);
            assert_near(number(&summary, "/peak_pressure"), peak, 1e-7);
            assert_eq!(
                ["open", "slip", "stick"]
                    .map(|status| number(&summary, &format!("/nodes/{status}"))),
                counts
            );
            assert!(
                number(&summary, "/newton_iterations") <= 15.0
                    && number(&summary, "/cg_iterations") <= 150.0
            );
            if level == 3 {
                assert_near(number(&summary, "/max_displacement"), 0.02438908894, 1e-9);
                assert_near(number(&summary, "/contact_force/0"), 44230603.39, 1e-8);
                assert_near(number(&summary, "/contact_force/2"), 1284289217.82, 1e-9);
            }
        }
    }
}

#[test]
fn level_three_reaches_the_optimum_and_its_design_gives_it_again() {
    for backend in BACKENDS {
        let job = Job::new(BLOCK);
        let summary = job.run("optimize", backend, &["--levels", "3"]);
        let peak = number(&summary, "/peak_pressure");
        assert!(peak <= 1.002 * LEVELS[0].3 && number(&summary, "/levels/0/oracle_calls") <= 30.0);
        std::fs::copy(job.path("out/design.csv"), job.path("best.csv")).unwrap();
        assert_near(
            number(&job.run("solve", backend, &["--design", "best.csv"]), "/peak_pressure"),
            peak,
            1e-8,
        );
    }
}

#[test]
fn six_levels_reach_their_optima_in_few_calls() {
    let summary = Job::new(BLOCK).run("optimize", "cpu", &["--levels", "3..8"]);
    let figure = |level: usize, name: &str| number(&summary, &format!("/levels/{level}/{name}"));
    for (level, (.., optimum)) in LEVELS.into_iter().enumerate() {
        assert!(figure(level, "peak_pressure") <= 1.005 * optimum, "{summary}");
    }
    assert!((0..6).map(|level| figure(level, "oracle_calls")).sum::<f64>() <= 60.0);
}

#[test]
fn one_cut_a_call_gets_near_the_optimum() {
    // The default limit is 1,000 calls, and a run that it stops has not converged.
    let summary = Job::new(BLOCK).run("optimize", "cpu", &["--cuts", "one"]);
    assert!(number(&summary, "/peak_pressure") <= 0.91e9, "{summary}");
    assert!(number(&summary, "/levels/0/oracle_calls") <= 300.0, "{summary}");
}

/// The block with its lengths and its stresses in other units.
fn block(length: f64, stress: f64, friction: f64, top: [f64; 3]) -> Job {
    let (size, start) = ([2.0 * length, length, length], 0.01 * length);
    let loads =
        traction("top", top.map(|x| x * stress)) + &traction("right", [-0.2e9 * stress, 0.0, 0.0]);
    Job::new(&format!(
        "[mesh]\nblock = {{ size = {size:?}, level = 3 }}\n{}[[support]]\non = 'left'\n{CLAMP}\n{loads}{}\
         [design]\non = 'bottom'\ndirection = [0, 0, 1]\ncontrols = [9, 5]\nstart = {start:e}\nlower = 0\n\
         [[design.mean]]\nrows = [1, 1]\nequals = {start:e}\n[[design.mean]]\nrows = [2, 9]\nequals = {start:e}\n",
        material(70e9 * stress, 0.334),
        floor(friction, 0.0),
    ))
}

#[test]
fn units_do_not_matter() {
    for (length, stress) in [(1e3, 1e-6), (1e-6, 1e3), (1e6, 1e-12)] {
        let job = block(length, stress, 0.23, [0.0, 0.0, -1e9]);
        for backend in BACKENDS {
            assert_near(number(&job.solve(backend), "/peak_pressure"), LEVELS[0].1 * stress, 1e-8);
        }
        assert_near(
            number(&job.run("optimize", "cpu", &[]), "/peak_pressure"),
            LEVELS[0].3 * stress,
            2e-3,
        );
    }
}

#[test]
fn any_friction_and_any_load_direction_can_be_optimized() {
    for friction in [0.0, 0.05, 0.5, 1.0] {
        for top in [[0.0, 0.0, -1e9], [0.4e9, 0.3e9, -1e9], [-0.5e9, -0.6e9, -0.8e9]] {
            let job = block(1.0, 1.0, friction, top);
            let summary = job.run("optimize", "cpu", &[]);
            assert!(
                number(&summary, "/peak_pressure")
                    < 0.9 * number(&summary, "/levels/0/initial_peak_pressure")
            );
            assert!(
                number(&job.run("solve", "cpu", &["--level", "6"]), "/newton_iterations") <= 25.0
            );
        }
    }
}

#[test]
fn a_pressure_mismatch_takes_few_calls_and_is_as_low_as_by_one_cut() {
    let job = Job::new(&format!(
        "{BLOCK}\n[objective]\nminimize = 'pressure_mismatch'\ntarget = 0.8e9\n"
    ));
    let (all, one) =
        (job.run("optimize", "cpu", &[]), job.run("optimize", "cpu", &["--cuts", "one"]));
    assert!(number(&all, "/levels/0/oracle_calls") <= 60.0, "{all}");
    assert!(number(&all, "/objective") <= 1.005 * number(&one, "/objective"));
}
