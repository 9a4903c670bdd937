//! Seeded, physically sound cases, which must all converge with the default settings.

use std::process::Command;

use fastrand::Rng;

use crate::grid::{self, KINDS, Kind};
use crate::*;

/// A box with its material, in random units.
struct Draw {
    random: Rng,
    size: [f64; 3],
    young: f64,
    friction: f64,
}

impl Draw {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.random.f64()
    }

    /// Each end of the range comes one time in six.
    fn up_to(&mut self, high: f64) -> f64 {
        self.between(-0.25 * high, 1.25 * high).clamp(0.0, high)
    }

    /// A traction that gives strains of about 1e-4.
    fn skew(&mut self, sideways: f64, vertical: f64) -> [f64; 3] {
        [self.between(-sideways, sideways), self.between(-sideways, sideways), vertical]
            .map(|x| x * 1e-4 * self.young)
    }

    /// A clamped box on a plane, under skew loads.
    fn cantilever(&mut self, gap: f64, vertical: f64) -> String {
        let (top, end) = (self.skew(0.7, vertical), self.between(-0.5, 0.5));
        let loads = traction("top", top) + &traction("right", self.skew(0.5, end));
        format!("[[support]]\non = 'left'\n{CLAMP}\n{loads}{}", floor(self.friction, gap))
    }

    /// A box that only contact holds, pushed sideways less than would slide or tip it.
    fn floating(&mut self, gap: f64) -> String {
        let [x, y, z] = self.size;
        let sideways = (0.65 * self.friction).min(0.2 * x.min(y) / z);
        traction("top", self.skew(sideways, -1.0)) + &floor(self.friction, gap)
    }

    /// A round obstacle under the box, which is pushed onto it.
    fn indented(&mut self, travel: f64) -> String {
        let [x, y, _] = self.size;
        let radius = x.max(y).powi(2) / travel * self.between(0.02, 0.5);
        let centre = [x * self.between(0.2, 0.8), y * self.between(0.2, 0.8), -radius];
        let shape = match self.random.bool() {
            true => format!("sphere = {{ center = {centre:?}, radius = {radius:e} }}"),
            false => format!(
                "cylinder = {{ point = {centre:?}, axis = [0.3, 1, 0], radius = {radius:e} }}"
            ),
        };
        let [u, v] = [0; 2].map(|_| travel * self.between(-1.0, 1.0));
        format!(
            "[[support]]\non = 'top'\ndisplacement = {{ x = {u:e}, y = {v:e}, z = {:e} }}\n\
             [[contact]]\non = 'bottom'\nfriction = {}\n{shape}\n",
            -travel, self.friction
        )
    }

    fn scenario(&mut self, number: u64) -> String {
        let travel = 1e-4 * self.size[2];
        let gap = travel * self.between(0.0, 2.0);
        match number % 11 {
            0 | 1 => self.cantilever(gap, -1.0),
            // Grazing, then interfering, then pulled open.
            2 => self.cantilever(0.0, -1.0),
            3 => self.cantilever(-gap, -0.3),
            4 => self.cantilever(gap, 1.0),
            5 => self.floating(0.0),
            6 => self.floating(100.0 * gap),
            7 => self.indented(travel),
            // No load at all, supported or not.
            8 if self.random.bool() => {
                floor(self.friction, if self.random.bool() { 0.0 } else { gap })
            }
            8 => format!("[[support]]\non = 'left'\n{CLAMP}\n{}", floor(self.friction, 0.0)),
            // Squeezed between symmetry planes: mostly stuck at high friction.
            9 => {
                roller("left", "x", 0.0)
                    + &roller("front", "y", 0.0)
                    + &roller("top", "z", -travel)
                    + &floor(self.friction, 0.0)
            }
            _ => {
                let loads = traction("top", self.skew(0.3, -1.0))
                    + &traction("left", [2e-4 * self.young, 0.0, 0.0]);
                roller("right", "x", 0.0)
                    + &roller("front", "y", 0.0)
                    + &roller("back", "y", 0.0)
                    + &loads
                    + &floor(self.friction, 0.0)
            }
        }
    }
}

/// Case number `seed`. For the peer it is a cantilever of linear cells with mild friction.
fn job(seed: u64, for_peer: bool) -> Job {
    let mut draw = Draw { random: Rng::with_seed(seed), size: [0.0; 3], young: 0.0, friction: 0.0 };
    let kind = if for_peer {
        [Kind::Hex8, Kind::Tet4][seed as usize % 2]
    } else {
        KINDS[seed as usize % 6]
    };
    let most = if kind.is_quadratic() { 5 } else { 10 };
    let counts = [0; 3].map(|_| draw.random.usize(2..=most));
    let (unit, aspect) = (10f64.powf(draw.between(-6.0, 3.0)), 20f64.powf(draw.up_to(1.0)));
    draw.size = counts.map(|count| count as f64 * unit * aspect.powf(draw.up_to(1.0)));
    draw.young = 10f64.powf(draw.between(-3.0, 12.0));
    draw.friction = draw.up_to(if for_peer { 0.5 } else { 1.5 });
    // Above 0.45 our cells take the mean dilatation, and the peer's lock.
    let poisson = if for_peer { 0.45 } else { 0.49 };
    let (size, bent, poisson) = (draw.size, !for_peer && draw.random.bool(), draw.up_to(poisson));
    let mesh = grid::mesh(kind, counts, |point| {
        let point = if bent { grid::distort(point) } else { point };
        [0, 1, 2].map(|axis| point[axis] * size[axis])
    });
    let tables = draw.scenario(if for_peer { seed % 4 } else { seed });
    Job::on_mesh(&mesh, &(material(draw.young, poisson) + &tables))
}

/// Solves the cases of `seeds`, and returns their Newton steps, rising.
fn sweep(job: fn(u64) -> Job, seeds: impl IntoIterator<Item = u64>, backend: &str) -> Vec<u64> {
    let (mut steps, mut failed) = (Vec::new(), Vec::new());
    for seed in seeds {
        let output = job(seed).output("solve", backend, &["--threads", "1"]);

        match serde_json::from_slice::<Value>(&output.stdout) {
            Ok(summary) if output.status.success() => {
                steps.extend(summary["newton_iterations"].as_u64())
            }
            _ => {
                println!(
                    "seed {seed}: {}",
                    String::from_utf8_lossy(&output.stderr).lines().last().unwrap_or_default()
                );
                failed.push(seed);
            }
        }
    }
    assert_eq!(failed, [0u64; 0], "these seeds did not converge");
    steps.sort_unstable();
    steps
}

fn boxes(seed: u64) -> Job {
    job(seed, false)
}

#[test]
fn a_quick_part_converges() {
    for (job, count) in
        [(boxes as fn(u64) -> Job, 132), (hard::job, 63), (assemblies::seeded::job, 60)]
    {
        assert!(sweep(job, 0..count, "cpu").last() <= Some(&40));
        sweep(job, 0..count / 6, "gpu");
    }
}

/// Strong friction, nearly incompressible or nearly sliding: exact Newton steps stall on these.
#[test]
fn the_hardest_converge() {
    sweep(boxes, [5, 425, 698, 798, 1202, 1277, 1688, 1983, 3197, 3272, 5545, 5880], "cpu");
    sweep(hard::job, [3366], "cpu");
    // Whole steps on a soft layer cycle on these.
    assert!(sweep(boxes, [3713], "cpu")[0] <= 150);
    sweep(assemblies::seeded::job, [703], "cpu");
}

#[track_caller]
fn assert_steps(name: &str, steps: &[u64]) {
    let [median, most, worst] = [50, 99, 100].map(|share| steps[(steps.len() - 1) * share / 100]);
    println!(
        "{} {name}: {median} Newton steps at the median, {most} at 99%, {worst} at worst",
        steps.len()
    );
    assert!(most <= 30 && worst <= 150);
}

#[test]
#[ignore = "slow"]
fn all_boxes_converge() {
    assert_steps("boxes", &sweep(boxes, 0..6500, "cpu"));
}

#[test]
#[ignore = "slow"]
fn all_hard_cases_converge() {
    assert_steps("hard cases", &sweep(hard::job, 0..3500, "cpu"));
}

#[test]
#[ignore = "slow"]
fn all_assemblies_converge() {
    assert_steps("assemblies", &sweep(assemblies::seeded::job, 0..1000, "cpu"));
}

#[test]
#[ignore = "needs Debian's python3-getfem and python3-scipy"]
fn fifty_agree_with_getfem() {
    let peer = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/peers/solve_getfem.py");
    let mut compared = 0;
    for seed in 0..300 {
        if compared == 50 {
            return;
        }
        let job = job(seed, true);
        let output =
            Command::new("/usr/bin/python3").arg(peer).arg(job.path("case.toml")).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let theirs: Value = serde_json::from_slice(&output.stdout).unwrap();
        // The peer alone decides which seeds count. Out of contact its peak is rounding error,
        // far below the loads of 1e-4 of Young's modulus.
        let case: Value =
            toml::from_str(&std::fs::read_to_string(job.path("case.toml")).unwrap()).unwrap();
        let least = 1e-8 * number(&case, "/material/0/young");
        if theirs["converged"] == true && number(&theirs, "/peak_pressure") > least {
            let ours = job.solve("cpu");
            for figure in ["/peak_pressure", "/max_displacement", "/contact_force/2"] {
                assert_near(number(&ours, figure), number(&theirs, figure), 1e-6);
            }
            compared += 1;
        }
    }
    panic!("GetFEM converged, with contact, on only {compared}");
}
