//! Whole decks: CalculiX's command line, and what is refused. `test_decks.py` has the answers.

use crate::sandbox::{PROGRAM, Run, Sandbox};

/// The manual's.
fn cubes() -> &'static str {
    let (_, rest) = include_str!("../../docs/decks.md").split_once("file=cubes.inp\n").unwrap();
    rest.split_once("```").unwrap().0
}

fn with(deck: &str) -> Sandbox {
    let sandbox = Sandbox::with("deck = 'jobs/job.inp'\n");
    sandbox.write("jobs/job.inp", deck);
    sandbox
}

fn names(sandbox: &Sandbox, folder: &str) -> Vec<String> {
    sandbox.files(folder).into_iter().map(|file| file.0).collect()
}

#[test]
fn each_way_of_calling_writes_the_same_two_files() {
    let sandbox = with(cubes());
    let run = sandbox.run("-i jobs/job").ends(0, &[]);
    assert!(run.stdout.contains("Job finished") && run.stderr.is_empty(), "{run:?}");
    assert_eq!(names(&sandbox, "jobs"), ["job.dat", "job.frd", "job.inp"]);
    for (command, folder) in [("solve jobs/job.inp", "job.out"), ("solve case.toml", "case.out")] {
        assert_eq!(sandbox.summary(command)["converged"], true);
        for file in ["job.dat", "job.frd"] {
            assert_eq!(
                sandbox.read(&format!("{folder}/{file}")),
                sandbox.read(&format!("jobs/{file}"))
            );
        }
    }
}

#[test]
fn under_a_name_like_ccx_it_answers_as_front_ends_expect() {
    let sandbox = with(&cubes().replace("*STEP", "*STEP, NLGEOM"));
    let ccx = sandbox.path(&format!("ccx_2.20{}", std::env::consts::EXE_SUFFIX));
    std::fs::hard_link(PROGRAM, &ccx).or_else(|_| std::fs::copy(PROGRAM, &ccx).map(drop)).unwrap();
    let call = |arguments: &[&str]| -> Run {
        let mut command = std::process::Command::new(&ccx);
        command.args(arguments).current_dir(sandbox.path("jobs")).output().unwrap().into()
    };
    assert!(call(&[]).stdout.contains("CalculiX"));
    assert!(call(&["-v"]).stdout.starts_with("This is Version 2.20"));
    for arguments in [&["job"][..], &["-i ", "job"]] {
        let run = call(arguments).ends(0, &[]);
        assert!(run.stdout.contains("Job finished") && run.stderr.is_empty(), "{run:?}");
        assert_eq!(run.stdout.matches("NLGEOM").count(), 1);
    }
    // No earlier results stand for those of a run that fails.
    sandbox.write("jobs/job.inp", &cubes().replace("*STATIC", "*FREQUENCY"));
    assert!(call(&["job"]).ends(2, &["*FREQUENCY"]).stdout.contains("*ERROR"));
    assert_eq!(names(&sandbox, "jobs"), ["job.inp"]);
    sandbox.run("jobs/job").ends(2, &["unrecognized subcommand"]);
}

#[test]
fn what_cannot_be_modelled_is_refused_by_keyword_and_line() {
    // Each replaces some text, and the error is at the line with the mark.
    for (old, new, words) in [
        ("*SOLID", "@*PLASTIC\n200., 0.\n*SOLID", "*PLASTIC is not supported"),
        ("*SOLID SECTION", "@*Shell Section", "*SHELL SECTION is not supported"),
        ("*CONTACT PAIR", "@CONTACT PAIR", "is no data of *SURFACE BEHAVIOR"),
        ("*STATIC", "@*DYNAMIC", "*DYNAMIC is not supported"),
        ("*ELASTIC", "@*ELASTIC, TYPE=ORTHO", "TYPE=ORTHO is not supported"),
        ("*ELASTIC", "@*ELASTIC\n9000., 0., 20.", "changes with the temperature"),
        ("*ELEMENT, TYPE=C3D8I", "@*ELEMENT, TYPE=CAX8", "TYPE=CAX8 is not supported"),
        ("*STEP", "@*STEP, PERTURBATION", "PERTURBATION is not supported"),
        ("*STEP\n*STATIC", "@*STEP", "without *STATIC"),
        ("*STEP", "@*CLOAD\n*STEP", "must stand between"),
        ("*END STEP", "*END STEP\n@*STEP", "cut off"),
        (
            "*SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE=LINEAR",
            "@*SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE=TABULAR",
            "TABULAR",
        ),
        ("*DSLOAD", "@*DSLOAD, AMPLITUDE=NONE", "no *AMPLITUDE `NONE`"),
        ("*DSLOAD", "*CLOAD\n@16, 4, 1.\n*DSLOAD", "acts on nothing"),
        ("*DSLOAD", "*CLOAD\n@LID, 3, 1.\n*DSLOAD", "`LID` is no node"),
        ("*DSLOAD", "*DLOAD\n@2, P2NU, 1.\n*DSLOAD", "P2NU is not supported"),
        ("*DSLOAD", "*DLOAD\n@2, P7, 1.\n*DSLOAD", "has no side 7"),
        ("*DSLOAD", "*BOUNDARY\n@1, 11, 11, 20.\n*DSLOAD", "freedom 11"),
        ("*STEP", "*EQUATION\n@2\n5, 1, 1.\n*STEP", "1 terms, not 2"),
        ("*STEP", "@*CLEARANCE, SLAVE=LID, MASTER=SOLE, VALUE=0.\n*STEP", "no *CONTACT PAIR"),
        ("*STEP", "@*INITIAL CONDITIONS, TYPE=STRESS\n*STEP", "TYPE=STRESS"),
        ("*STEP", "@*FRICTION\n0.1\n*STEP", "must follow"),
        (
            "*STEP\n*STATIC",
            "@*STEP, NLGEOM\n*STATIC\n*DSLOAD\nLID, P, 2000.",
            "NLGEOM is not supported where",
        ),
    ] {
        assert!(cubes().contains(old), "{old}");
        let deck = cubes().replacen(old, new, 1);
        let line =
            format!("job.inp, line {}", 1 + deck.split('@').next().unwrap().matches('\n').count());
        let sandbox = with(&deck.replace('@', ""));
        sandbox.run("solve jobs/job.inp").ends(2, &[&line, words]);
        assert!(!sandbox.path("job.out/job.dat").exists());
    }
}

#[test]
fn a_model_that_contradicts_itself_is_an_error() {
    let equation = "*EQUATION\n2\n13, 1, 1., 14, 1, -1.\n*BOUNDARY\n14, 1, 1, 0.1\n*STEP";
    with(&cubes().replace("*STEP", equation))
        .run("solve case.toml")
        .ends(2, &["conflicts at node 14"]);
    let sandbox = with(&cubes().replace("*STEP", &equation.replace("0.1", "0.")));
    sandbox.run("solve case.toml --level 1").ends(2, &["*EQUATION", "no finer level"]);
    sandbox.write("case.toml", "deck = 'jobs/job.inp'\nload = [{ gravity = [0, 0, 1] }]\n");
    sandbox.run("solve case.toml").ends(2, &["line 2", "the deck states the model"]);
}

#[test]
fn a_finer_level_keeps_the_supports_loads_and_sets() {
    let sandbox = with(cubes());
    let summary = sandbox.summary("solve case.toml --level 1");
    assert!((summary["max_displacement"].as_f64().unwrap() - 0.003).abs() < 1e-9);
    let table = sandbox.read("case.out/job.dat");
    assert_eq!(table.matches("-3.000000E-03").count(), 9);
    assert!(table.contains(" 1.000000E+01\n"), "{table}");
}
