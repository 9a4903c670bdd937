//! Runs that are broken off, and go on.

use std::time::Instant;

use serde_json::Value;

use crate::sandbox::{BLOCK, Sandbox, assert_close, block_with, number};

/// Kills a run at each of `moments` seeded points of its length, and resumes it.
fn survives_kills(optimize: &str, moments: usize) {
    let sandbox = Sandbox::with(BLOCK);
    let started = Instant::now();
    let unbroken = sandbox.summary(&format!("{optimize} --out unbroken"));
    let length = started.elapsed();
    let mut random = fastrand::Rng::with_seed(6);
    for moment in 0..moments {
        let command = format!("{optimize} --out {moment} --resume");
        let mut child = sandbox.command(&command).spawn().unwrap();
        std::thread::sleep(length.mul_f64(random.f64()));
        child.kill().unwrap();
        child.wait().unwrap();
        assert_none_is_torn(&sandbox, &moment.to_string());
        let resumed = sandbox.summary(&command);
        assert_close(&resumed["objective"], number(&unbroken["objective"]), 1e-6);
        let names = |folder: &str| sandbox.files(folder).into_iter().map(|file| file.0);
        assert!(names(&moment.to_string()).eq(names("unbroken")));
    }
}

fn assert_none_is_torn(sandbox: &Sandbox, folder: &str) {
    for (name, bytes) in sandbox.files(folder) {
        let whole = match name.rsplit('.').next().unwrap() {
            "json" => serde_json::from_slice::<Value>(&bytes).is_ok(),
            "vtu" => bytes.ends_with(b"</VTKFile>\n"),
            "html" => bytes.ends_with(b"</html>\n"),
            "msh" => bytes.ends_with(b"$EndElements\n"),
            "csv" => bytes.ends_with(b"\n"),
            "step" => bytes.ends_with(b"END-ISO-10303-21;\n"),
            "stl" => {
                bytes.len()
                    == 84 + 50 * u32::from_le_bytes(bytes[80..84].try_into().unwrap()) as usize
            }
            _ => name.starts_with('.'),
        };
        assert!(whole, "{name} is torn");
    }
}

#[test]
fn killed_on_the_cpu() {
    survives_kills("optimize case.toml --levels 2..3 --backend cpu", 4);
}

#[test]
fn killed_on_the_gpu() {
    survives_kills("optimize case.toml --levels 1 --backend gpu", 1);
}

#[test]
fn a_killed_run_from_several_starts_resumes() {
    survives_kills("optimize case.toml --levels 1..2 --starts 3 --backend cpu", 3);
}

#[test]
#[ignore = "takes fifty runs"]
fn killed_at_fifty_moments() {
    survives_kills("optimize case.toml --levels 3..4 --backend cpu", 50);
}

/// With one cut a call, the path to the optimum turns on the last digit of every solve.
#[test]
fn a_resumed_run_goes_on_bit_for_bit() {
    let sandbox = Sandbox::with(&format!("{BLOCK}\n[optimizer]\nmax_oracle_calls = 80"));
    let optimize = "optimize case.toml --levels 2 --cuts one --backend cpu --json";
    let unbroken = sandbox.run(&format!("{optimize} --out unbroken")).json();
    for call in ["call   9 ", "call  70 "] {
        let mut child = sandbox.run_until(optimize, call);
        child.kill().unwrap();
        child.wait().unwrap();
        assert_eq!(
            sandbox.run(&format!("{optimize} --resume")).json()["design"],
            unbroken["design"]
        );
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_writes_the_best_design_so_far() {
    use crate::sandbox::Run;

    let sandbox = Sandbox::with(BLOCK);
    let child = sandbox.run_until("optimize case.toml --levels 2..7 --json", "call   3");
    let signal = format!("kill -INT {}", child.id());
    std::process::Command::new("sh").args(["-c", &signal]).status().unwrap();
    let summary = Run::from(child.wait_with_output().unwrap()).ends(130, &[]).json();
    assert!(summary["converged"] == false && summary["stop"] == "interrupted", "{summary}");
    assert!(number(&summary["objective"]) < number(&summary["levels"][0]["initial_objective"]));

    let solve =
        format!("solve case.toml --design case.out/design.csv --level {}", summary["level"]);
    assert_close(
        &sandbox.summary(&solve)["peak_pressure"],
        number(&summary["peak_pressure"]),
        1e-7,
    );
}

#[test]
fn a_finished_run_can_be_taken_to_a_finer_level() {
    let sandbox = Sandbox::with(BLOCK);
    let unbroken = sandbox.summary("optimize case.toml --levels 1..2 --out unbroken");
    sandbox.run("optimize case.toml --levels 1 --resume").ends(0, &["starts afresh"]);
    let run =
        sandbox.run("optimize case.toml --levels 1..2 --resume --json").ends(0, &["resuming"]);
    assert!(!run.stderr.contains("call   1 "));
    assert_close(&run.json()["objective"], number(&unbroken["objective"]), 1e-6);

    let run = sandbox.run("optimize case.toml --resume --json").ends(0, &[]);
    assert!(!run.stderr.contains("  call "));
    assert_eq!(run.json()["level"], 2);
}

#[test]
fn a_changed_case_is_refused_and_the_change_is_named() {
    let sandbox = Sandbox::with(BLOCK);
    sandbox.summary("optimize case.toml --levels 1");
    let earlier = sandbox.files("case.out");
    let resume = "optimize case.toml --resume";
    sandbox.run(&format!("{resume} --levels 2")).ends(2, &["--levels was 1..1"]);
    sandbox.run(&format!("{resume} --cuts one")).ends(2, &["--cuts was all"]);
    sandbox.run(&format!("{resume} --design case.out/design.csv")).ends(2, &["--design"]);
    sandbox.write("case.toml", &block_with("0.23", "0.3"));
    sandbox.run(resume).ends(2, &["`contact[1].friction` changed from 0.23 to 0.3"]);
    assert!(sandbox.files("case.out") == earlier);

    sandbox.write("case.toml", &block_with("lower = 0.0", "lower=0 # a comment"));
    sandbox.run(resume).ends(0, &["resuming"]);
}

#[test]
fn a_changed_mesh_is_refused() {
    let sandbox = Sandbox::with(BLOCK);
    sandbox.summary("optimize case.toml --levels 1");
    let mesh = sandbox.read("case.out/optimized.msh");
    let case = block_with("block = { size = [2.0, 1.0, 1.0], level = 3 }", "file = 'part.msh'");
    sandbox.write("new.toml", &(case + "\n[optimizer]\nmax_oracle_calls = 1"));
    sandbox.write("part.msh", &mesh);
    sandbox.run("optimize new.toml").ends(3, &[]);
    sandbox.write("part.msh", &mesh.replacen("\n2.0 1.0 1.0\n", "\n2.0 1.0 1.1\n", 1));
    sandbox.run("optimize new.toml --resume").ends(2, &["`part.msh` changed"]);
}

#[test]
fn a_checkpoint_that_cannot_be_read_is_refused() {
    let sandbox = Sandbox::with(BLOCK);
    for (text, cause) in [("{\"format\":1,\"pl", "damaged"), ("{\"format\":2}", "format 2")] {
        sandbox.write("case.out/checkpoint.json", text);
        sandbox.run("optimize case.toml --resume").ends(2, &["checkpoint.json", cause]);
    }
}

#[test]
fn a_killed_history_goes_on_from_where_it_was() {
    let sideways = |case: &str, size: f64| {
        format!(
            "[[load]]\ncase = '{case}'\non = 'back'\ntraction = [0, {size:e}, 0]\nfactors = [0, 1, -1]\n"
        )
    };
    let steps = ["press", "forth", "back"]
        .map(|name| format!("[[step]]\nname = '{name}'\nincrements = 20\n"))
        .concat();
    let case = [BLOCK, &sideways("hard", 1e8), &sideways("mild", 3e7), &steps].concat();
    let sandbox = Sandbox::with(&case);
    let unbroken = sandbox.summary("solve case.toml --level 4 --backend cpu --out unbroken");
    let mut child = sandbox.run_until("solve case.toml --level 4 --backend cpu", "`back`   50");
    child.kill().unwrap();
    child.wait().unwrap();
    assert_none_is_torn(&sandbox, "case.out");

    sandbox.run("solve case.toml --level 3 --resume").ends(2, &["cannot resume", "--level"]);
    sandbox.write("case.toml", &case.replace("0.23", "0.3"));
    sandbox.run("solve case.toml --level 4 --resume").ends(2, &["contact[1].friction"]);
    sandbox.write("case.toml", &case);
    let run = sandbox
        .run("solve case.toml --level 4 --resume --json")
        .ends(0, &["resuming after increment"]);
    assert_eq!(
        run.stderr.matches("`press`  100").count(),
        1,
        "only the second load case is pressed"
    );
    for (case, step) in (0..2).flat_map(|case| (0..3).map(move |step| (case, step))) {
        let [found, expected] =
            [&run.json(), &unbroken].map(|summary| summary["cases"][case]["steps"][step].clone());
        for figure in ["peak_pressure", "friction_work", "increments"] {
            assert_close(&found[figure], number(&expected[figure]), 1e-6);
        }
    }
    let names = |folder: &str| sandbox.files(folder).into_iter().map(|file| file.0);
    assert!(names("case.out").eq(names("unbroken")));
}
