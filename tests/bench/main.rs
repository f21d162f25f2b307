//! The `bench` command, and the gate on counts of work. No test here depends on a real time.

#![cfg(feature = "cli")]

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::{Value, json};
use spectraprox::benchmark::{Kernel, Record, compare_times};

fn bench(arguments: &str, file: &Path) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_spectraprox"));
    command.arg("bench").args(arguments.split_whitespace()).arg(file).output().unwrap()
}

fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn text(output: &Output) -> String {
    String::from_utf8_lossy(&[&output.stdout[..], &output.stderr].concat()).into_owned()
}

#[test]
fn no_count_of_work_has_grown_past_the_committed_baseline() {
    let output = bench("--counts --baseline", &project("benches/baseline.json"));
    assert!(
        output.status.success() && !text(&output).contains("not in the baseline"),
        "{}",
        text(&output)
    );
}

#[test]
fn a_baseline_that_did_better_trips_the_gate() {
    let folder = tempfile::tempdir().unwrap();
    let (path, quick) = (folder.path().join("base.json"), "--only robust-pca --repeats 1");
    assert!(bench(&format!("{quick} --save"), &path).status.success());
    let saved: Value = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
    assert!(["cpu", "simd", "blas", "version"].iter().all(|key| saved["machine"][key].is_string()));
    let against = |pointer: &str, value: Value, flags: &str| {
        let mut changed = saved.clone();
        *changed.pointer_mut(pointer).unwrap() = value;
        std::fs::write(&path, changed.to_string()).unwrap();
        let output = bench(&format!("{quick} {flags} --baseline"), &path);
        (output.status.code().unwrap(), text(&output).contains("REGRESSION"))
    };
    assert_eq!(against("/cases/0/seconds", json!(1e-9), ""), (1, true));
    assert_eq!(against("/cases/0/seconds", json!(1e9), ""), (0, false));
    assert_eq!(against("/cases/0/counts/block_products", json!(100), "--counts"), (1, true));
    assert_eq!(against("/cases/0/seconds", json!(1e-9), "--counts"), (0, false));
    assert_eq!(against("/format_version", json!(2), ""), (2, false));
    assert_eq!(against("/cases", json!([]), ""), (2, false));
}

#[test]
fn the_limit_of_a_version_1_baseline_allows_for_its_noise() {
    let record = Record::read(&project("tests/bench/fixtures/baseline-v1.json")).unwrap();
    let (mut now, mut then) = (record.cases[0].clone(), record.cases[0].clone());
    (now.seconds, now.noise, then.noise) = (1.2 * then.seconds, 0.0, 0.0);
    assert!(compare_times(&now, &then, 0.1).regressed());
    (now.noise, then.noise) = (0.03, 0.04);
    assert!((compare_times(&now, &then, 0.1).limit / then.seconds - 1.25).abs() < 1e-12);
}

#[test]
fn each_kernel_is_measured_against_a_loop_that_does_the_same() {
    for (name, _) in Kernel::ALL {
        let output = bench("--kernel", Path::new(name));
        assert!(output.status.success(), "{name}: {}", text(&output));
    }
}
