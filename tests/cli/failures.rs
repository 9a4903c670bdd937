//! Exit statuses, their messages, and what is left on the disk.

use crate::sandbox::{BLOCK, Sandbox, block_with, number};

#[test]
fn bad_cases_are_named_and_leave_nothing() {
    let cases = [
        (block_with("friction", "frictoin"), ["frictoin", "`friction`"]),
        (block_with("0.334", "0.6"), ["poisson", "0.6"]),
        (block_with("\"top\"", "\"lid\""), ["lid", "bottom"]),
        (block_with("start = 0.01", "start = -0.01"), ["infeasible", "`lower`"]),
        (block_with("lower = 0.0", "upper = 0.005"), ["infeasible", "cannot hold together"]),
        (BLOCK.split("[design]").next().unwrap().into(), ["no [design]", "optimize"]),
    ];
    for (case, [cause, hint]) in cases {
        let sandbox = Sandbox::with(&case);
        let run = sandbox.run("optimize case.toml --json").ends(2, &["case.toml", cause, hint]);
        assert_eq!(run.stdout, "");
        assert!(!sandbox.path("case.out").exists());
    }
}

#[test]
fn bad_arguments_are_status_2() {
    let sandbox = Sandbox::with(BLOCK);
    sandbox.run("solve missing.toml").ends(2, &["missing.toml"]);
    sandbox.run("optimize case.toml --levels 5..3").ends(2, &["above the last"]);
    sandbox.run("solve case.toml --threads 0").ends(2, &["--threads"]);
    sandbox.write("short.csv", "0.01,0.01\n");
    sandbox.run("solve case.toml --design short.csv").ends(2, &["short.csv"]);
    sandbox.write("high.csv", &"2,2,2,2,2\n".repeat(9));
    sandbox.run("solve case.toml --design high.csv").ends(2, &["high.csv", "cell"]);
}

#[test]
fn only_a_design_that_is_really_infeasible_is_refused() {
    let sandbox = Sandbox::with(&block_with("start = 0.01", "start = 0.02"));
    let optimize = "optimize case.toml --levels 1";
    sandbox.run(optimize).ends(0, &["warning", "nearest feasible design"]);

    sandbox.write("design.csv", &"0.01,0.01,0.0100001,0.01,0.01\n".repeat(9));
    sandbox.run(&format!("{optimize} --design design.csv")).ends(0, &[]);

    sandbox.write("design.csv", &"0.01,0.01,0.02,0.01,0.01\n".repeat(9));
    let words = ["design.csv", "[[design.mean]]", "the mean is 0.012"];
    sandbox.run(&format!("{optimize} --design design.csv")).ends(2, &words);
    sandbox.run("solve case.toml --level 1 --design design.csv").ends(0, &words);
}

#[test]
fn an_unfinished_solve_is_status_3_with_a_summary() {
    let sandbox = Sandbox::with(&format!("{BLOCK}\n[solver]\nmax_newton_iterations = 2"));
    for command in ["solve", "optimize"] {
        let run = sandbox.run(&format!("{command} case.toml --json --out {command}"));
        let summary = run.ends(3, &["did not converge"]).json();
        assert!(summary["converged"] == false && summary["stop"] == "solve_failed", "{summary}");
        assert!(sandbox.read(&format!("{command}/report.html")).contains("Not converged"));
    }
}

#[test]
fn running_out_of_calls_is_status_3_with_the_best_design() {
    let sandbox = Sandbox::with(&format!("{BLOCK}\n[optimizer]\nmax_oracle_calls = 3"));
    let summary = sandbox.run("optimize case.toml --json").ends(3, &["limit"]).json();
    assert!(summary["converged"] == false && summary["stop"] == "call_limit", "{summary}");
    assert_eq!(summary["levels"][0]["oracle_calls"], 3);
    assert!(number(&summary["peak_pressure"]) < 1.5e9);
    assert_eq!(sandbox.read("case.out/design.csv").lines().count(), 9);
}

#[test]
fn a_step_that_inverts_a_cell_is_shortened() {
    let case = block_with("lower = 0.0", "depth = 0.05") + "\n[optimizer]\ninitial_step = 1.0";
    let sandbox = Sandbox::with(&case.replace("start = 0.01", "start = 0.01\nlower = -1"));
    let run = sandbox.run("optimize case.toml --levels 2 --json");
    let summary = run.ends(0, &["the step is shortened"]).json();
    assert!(sandbox.read("case.out/history.csv").contains(",failed,"));
    assert!(number(&summary["objective"]) < number(&summary["levels"][0]["initial_objective"]));
}

#[test]
fn a_missing_adapter_is_status_4() {
    let sandbox = Sandbox::with(BLOCK);
    sandbox.run("solve case.toml --backend gpu --adapter no-such-card").ends(4, &["no-such-card"]);
}

#[test]
fn a_level_beyond_memory_is_refused_before_the_first() {
    let run = Sandbox::with(BLOCK).run("optimize case.toml --levels 3..30").ends(4, &["memory"]);
    assert!(!run.stderr.contains("call"));
}

#[test]
fn an_unwritable_folder_is_reported_before_the_work() {
    let run = Sandbox::with(BLOCK).run("solve case.toml --out case.toml/out");
    assert!(!run.ends(4, &["cannot write to case.toml/out"]).stderr.contains("Newton"));
}

#[test]
fn two_runs_cannot_share_a_folder() {
    let sandbox = Sandbox::with(BLOCK);
    let mut first = sandbox.run_until("optimize case.toml --levels 3..7 --cuts one", "call   1");
    let second = sandbox.run("solve case.toml");
    first.kill().unwrap();
    first.wait().unwrap();
    second.ends(4, &["case.out is in use"]);
    sandbox.run("solve case.toml").ends(0, &[]);
}

/// A limit on the size of files makes writes fail as a full disk does.
#[cfg(unix)]
#[test]
fn a_full_disk_leaves_earlier_results_whole() {
    use crate::sandbox::{PROGRAM, Run};

    let sandbox = Sandbox::with(BLOCK);
    sandbox.run("solve case.toml --level 2").ends(0, &[]);
    let earlier = sandbox.files("case.out");
    let script = "trap '' XFSZ; ulimit -f 64; exec \"$0\" solve case.toml --backend cpu";
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", script, PROGRAM]).current_dir(sandbox.path(""));
    Run::from(shell.output().unwrap()).ends(4, &["Newton", "cannot write case.out/"]);
    assert!(sandbox.files("case.out") == earlier);
}
