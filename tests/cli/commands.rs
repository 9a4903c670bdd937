//! Each command's answer, and where it prints what.

use serde_json::json;

use crate::sandbox::{BLOCK, Run, Sandbox, assert_close, number};

fn solves_the_flat_block(backend: &str) {
    let sandbox = Sandbox::with(BLOCK);
    let run = sandbox.run(&format!("--backend {backend} solve case.toml --json"));
    let run = run.ends(0, &["1,764 unknowns", "Newton   1"]);
    let summary = run.json();
    assert_eq!(summary, sandbox.json("case.out/summary.json"));
    assert_eq!((&summary["converged"], &summary["backend"]), (&json!(true), &json!(backend)));
    assert_eq!(summary["adapter"].is_string(), backend == "gpu");
    assert_eq!(summary["nodes"], json!({ "open": 19, "slip": 52, "stick": 13 }));
    assert_close(&summary["peak_pressure"], 1519531547.0, 1e-7);
    assert_close(&summary["max_displacement"], 0.02438908894, 1e-7);
    assert_close(&summary["contact_force"][2], 1284289217.82, 1e-7);
    assert_eq!(summary["newton_iterations"], run.stderr.matches("Newton").count());
    assert!(!run.stderr.contains(['\x1b', '\r']), "a pipe gets plain lines");
}

#[test]
fn solve_on_the_cpu() {
    solves_the_flat_block("cpu");
}

#[test]
fn solve_on_the_gpu() {
    solves_the_flat_block("gpu");
}

fn optimizes_the_block(backend: &str) {
    let sandbox = Sandbox::with(BLOCK);
    let run = sandbox.run(&format!("optimize case.toml --levels 3 --backend {backend}"));
    let run = run.ends(0, &[]);
    assert!(run.stdout.contains("Optimized design"));
    let summary = sandbox.json("case.out/summary.json");
    let (level, peak) = (&summary["levels"][0], number(&summary["peak_pressure"]));
    assert!(peak < 1.002 * 0.894804e9 && number(&level["oracle_calls"]) <= 30.0, "{level}");
    assert_close(&level["initial_peak_pressure"], 1519531547.0, 1e-7);
    assert_close(&level["peak_pressure"], peak, 1e-12);
    assert_close(&summary["objective"], peak, 1e-12);
    assert_eq!(level["oracle_calls"], run.stderr.matches("  call ").count());
    assert_eq!(level["oracle_calls"], sandbox.read("case.out/history.csv").lines().count() - 1);

    let again = sandbox.run("solve case.toml --design case.out/design.csv --backend cpu --json");
    assert!(!again.stderr.contains("infeasible"), "{}", again.stderr);
    assert_close(&again.ends(0, &[]).json()["peak_pressure"], peak, 1e-7);
}

#[test]
fn optimize_on_the_cpu() {
    optimizes_the_block("cpu");
}

#[test]
fn optimize_on_the_gpu() {
    optimizes_the_block("gpu");
}

#[test]
fn each_level_starts_from_the_optimum_before() {
    let sandbox = Sandbox::with(BLOCK);
    sandbox.summary("optimize case.toml --levels 2 --out coarse");
    let start = sandbox.summary("solve case.toml --level 3 --design coarse/design.csv");
    let both = sandbox.summary("optimize case.toml --levels 2..3");
    assert_eq!(both["levels"][1]["level"], 3);
    assert_close(
        &both["levels"][1]["initial_peak_pressure"],
        number(&start["peak_pressure"]),
        1e-7,
    );
}

#[test]
fn any_number_of_threads_gives_the_same_bits() {
    let sandbox = Sandbox::with(BLOCK);
    let outputs = |threads: usize| {
        sandbox.summary(&format!(
            "optimize case.toml --levels 3..4 --backend cpu --threads {threads}"
        ));
        ["design.csv", "contact.csv", "result.vtu", "optimized.msh"]
            .map(|name| sandbox.read(&format!("case.out/{name}")))
    };
    let alone = outputs(1);
    assert!(outputs(2) == alone && outputs(5) == alone);
}

#[test]
fn quiet_prints_nothing() {
    let run = Sandbox::with(&BLOCK.replace("e9]", "e7]"))
        .run("-q solve case.toml --level 2")
        .ends(0, &[]);
    assert_eq!((run.stdout.as_str(), run.stderr.as_str()), ("", ""));
}

#[test]
fn closed_pipes_do_not_end_a_run() {
    let sandbox = Sandbox::with(BLOCK);
    for arguments in ["solve case.toml", "completions zsh", "inspect case.toml", "--help"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = sandbox.command(arguments);
        command.stdout(writer.try_clone().unwrap()).stderr(writer);
        Run::from(command.output().unwrap()).ends(0, &[]);
    }
    assert_eq!(sandbox.json("case.out/summary.json")["converged"], true);
}

#[test]
fn inspect_counts_a_case_and_a_mesh() {
    let sandbox = Sandbox::with(BLOCK);
    let block = sandbox.summary("inspect case.toml --level 5");
    assert_eq!((&block["unknowns"], &block["cells"]), (&json!(11661), &json!({ "hex8": 3312 })));
    assert_eq!(block["groups"]["bottom"]["faces"], 23 * 12);
    assert_eq!(block["bounding_box"], json!([[0.0, 0.0, 0.0], [2.0, 1.0, 1.0]]));

    sandbox.run("new shoe").ends(0, &[]);
    let (mesh, case) = (sandbox.summary("inspect shoe.msh"), sandbox.summary("inspect shoe.toml"));
    assert_eq!((&mesh["nodes"], &mesh["groups"]), (&case["nodes"], &case["groups"]));
    assert_eq!(case["unknowns"], sandbox.summary("solve shoe.toml")["unknowns"]);
    assert!(sandbox.run("inspect shoe.msh").stdout.contains("sole"));
}

#[test]
fn every_example_works_in_an_empty_folder() {
    let sandbox = Sandbox::with("");
    let examples = sandbox.summary("new");
    assert_eq!(examples.as_array().unwrap().len(), 9);
    for name in examples.as_array().unwrap().iter().map(|entry| entry["name"].as_str().unwrap()) {
        sandbox.run(&format!("new {name} new/é")).ends(0, &[]);
        assert!(number(&sandbox.summary(&format!("inspect new/é/{name}.toml"))["unknowns"]) > 0.0);
    }
}

#[test]
fn new_overwrites_nothing() {
    let sandbox = Sandbox::with("");
    sandbox.write("shoe.msh", "mine");
    sandbox.run("new shoe").ends(2, &["shoe.msh", "already there"]);
    assert_eq!(sandbox.read("shoe.msh"), "mine");
    assert!(!sandbox.path("shoe.toml").exists());
    sandbox.run("new blok").ends(2, &["did you mean `block`"]);
}

#[test]
fn devices_tells_what_auto_takes() {
    let sandbox = Sandbox::with(BLOCK);
    let (auto, used) =
        (&sandbox.summary("devices")["auto"], sandbox.summary("solve case.toml --level 1"));
    assert_eq!(auto["backend"] == "gpu", auto["adapter"].is_string());
    assert_eq!(auto["backend"] == "gpu", auto["from_nodes"].is_u64());
    assert_eq!(auto["backend"] == "cpu", auto["reason"].as_str().unwrap().starts_with("the CPU"));
    // No GPU is worth its start on so small a mesh.
    assert_eq!((&used["backend"], &used["adapter"]), (&json!("cpu"), &json!(null)));
}

#[test]
fn help_has_examples_and_completions_have_options() {
    let sandbox = Sandbox::with("");
    for command in ["", "solve", "optimize", "inspect", "new"] {
        assert!(
            sandbox.run(&format!("{command} --help")).stdout.contains("Examples:\n  signorini")
        );
    }
    assert!(sandbox.run("completions bash").stdout.contains("--resume"));
}
