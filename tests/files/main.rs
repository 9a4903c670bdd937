//! Cases with known answers, from their files to the program's summary.

mod examples;
mod graded;
mod hertz;

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

/// A folder that holds a case and its results.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.0.path().join(name);
        std::fs::write(&path, contents).unwrap();
        path
    }

    /// The summary of a run that must succeed.
    fn run(&self, command: &str, case: &Path, options: &[&str]) -> Value {
        let output = Command::new(env!("CARGO_BIN_EXE_signorini"))
            .current_dir(&self.0)
            .arg(command)
            .arg(case)
            .args(["--backend", "cpu", "--json", "--quiet", "--out", "out"])
            .args(options)
            .output()
            .unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        serde_json::from_slice(&output.stdout).unwrap()
    }

    /// The named columns of the last run's `contact.csv`.
    fn contact<const N: usize>(&self, columns: [&str; N]) -> Vec<[f64; N]> {
        let text = std::fs::read_to_string(self.0.path().join("out/contact.csv")).unwrap();
        let rows: Vec<Vec<&str>> = text.lines().map(|line| line.split(',').collect()).collect();
        let columns = columns.map(|name| rows[0].iter().position(|&head| head == name).unwrap());
        rows[1..].iter().map(|row| columns.map(|column| row[column].parse().unwrap())).collect()
    }
}

fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn peak(summary: &Value) -> f64 {
    summary["peak_pressure"].as_f64().unwrap()
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found / expected - 1.0).abs() <= tolerance, "{found} is not {expected}");
}
