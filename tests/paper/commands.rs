//! `generate` and `reproduce` as a user runs them.

use std::fs;
use std::path::Path;
use std::process::{Command, Output};

use serde_json::Value;
use spectraprox::experiments::tables::Table;
use spectraprox::experiments::{Experiment, Recipe, Selection, Study};

use crate::oracle::{assert_close, instance};

const STORED_TABLE: &str = include_str!("fixtures/constrained-v1.json");

fn run(folder: &Path, line: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_spectraprox"));
    command.current_dir(folder).args(line.split_whitespace()).output().unwrap()
}

#[track_caller]
fn stdout(folder: &Path, line: &str) -> String {
    let output = run(folder, line);
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
fn json(folder: &Path, line: &str) -> Value {
    serde_json::from_str(&stdout(folder, &format!("{line} --json"))).unwrap()
}

#[track_caller]
fn assert_refused(folder: &Path, line: &str, cause: &str) {
    let output = run(folder, line);
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(2), "{line}: {message}");
    assert!(message.contains(cause), "{line}: {message}");
}

#[test]
fn the_printed_command_solves_the_generated_instance() {
    for experiment in Experiment::ALL {
        let folder = tempfile::tempdir().unwrap();
        let (flags, options): (_, &[_]) = match experiment {
            Experiment::LeastSquares => ("--terms 2", &[("terms", "2")]),
            _ => ("", &[]),
        };
        let line = format!("generate {} --n 21 --seed 5 --out data {flags}", experiment.name());
        let printed = stdout(folder.path(), &line);
        let report = json(folder.path(), printed.split_once("spectraprox ").unwrap().1);

        let problem = instance(experiment, 21, 5, options).problem().unwrap();
        let expected = spectraprox::solve(problem, Default::default()).unwrap().report.objective;
        assert_close(report["objective"].as_f64().unwrap(), expected, 2e-6 * expected.abs());
    }
}

#[test]
fn the_description_keeps_its_first_version() {
    let folder = tempfile::tempdir().unwrap();
    stdout(folder.path(), "generate least-squares --n 10 --seed 3 --terms 3 --out .");
    let written = fs::read_to_string(folder.path().join("instance.json")).unwrap();
    assert_eq!(written, include_str!("fixtures/instance-v1.json"));
}

#[test]
fn a_table_is_the_same_on_any_threads_and_when_resumed() {
    let folder = tempfile::tempdir().unwrap();
    let table = |flags| json(folder.path(), &format!("reproduce constrained {flags}"));
    let whole = table("--n 20,30 --runs 3 --threads 2");
    table("--n 30 --runs 2 --threads 1 --out .");
    assert_eq!(table("--n 20,30 --runs 3 --threads 1 --out . --resume"), whole);

    let row = &whole["rows"][1];
    assert_eq!((&row["n"], &row["runs"]), (&30.into(), &3.into()));
    for figure in ["init_error", "recovery_error", "dual_gap", "eigengap", "failed_certificates"] {
        assert!(row[figure].is_number(), "{figure}");
    }
    let csv = fs::read_to_string(folder.path().join("constrained.csv")).unwrap();
    assert!(csv.lines().nth(2).unwrap().contains(&row["recovery_error"].to_string()));
}

#[test]
fn a_table_shows_the_papers_values_and_failed_certificates() {
    let folder = tempfile::tempdir().unwrap();
    let text =
        stdout(folder.path(), "reproduce sparse-pca --n 100 --runs 1 --noise uniform --snr 1");
    assert!(text.contains("(0.0054)"), "{text}");
    // So many outliers in so small a matrix raise the solution's rank above the truth's.
    let noisy = json(folder.path(), "reproduce robust-pca --n 10 --runs 2 --true-rank 1");
    assert!(noisy["rows"][0]["failed_certificates"].as_u64().unwrap() > 1000, "{noisy}");
}

#[test]
fn a_stored_table_of_the_first_version_resumes_and_others_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    let (file, line) =
        ("constrained.json", "reproduce constrained --n 10 --runs 1 --out . --resume");
    let store = |text: &str| fs::write(folder.path().join(file), text).unwrap();
    store(STORED_TABLE);
    let stored: Value = serde_json::from_str(STORED_TABLE).unwrap();
    assert_eq!(json(folder.path(), line)["trials"], stored["trials"]);

    store(&STORED_TABLE.replace("\"format_version\": 1", "\"format_version\": 2"));
    assert_refused(folder.path(), line, "format version 2");
    store(&STORED_TABLE.replace("constrained", "phase-sync"));
    assert_refused(folder.path(), line, "not a constrained table");
    store(&STORED_TABLE[..200]);
    assert_refused(folder.path(), line, "move it away");
}

#[test]
fn stored_runs_are_not_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("constrained.json");
    fs::write(&file, STORED_TABLE).unwrap();
    assert_refused(folder.path(), "reproduce constrained --n 12 --runs 1 --out .", "add --resume");
    assert_eq!(fs::read_to_string(file).unwrap(), STORED_TABLE);
}

#[test]
fn the_published_tables_load_and_keep_the_papers_columns() {
    for study in Study::ALL {
        let Study::Table(experiment) = study else { continue };
        let name = format!("bench-results/paper/{}.json", study.name());
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(name);
        // The packaged crate has no results.
        if path.parent().unwrap().exists() {
            let stored: Value = serde_json::from_slice(&fs::read(&path).unwrap()).unwrap();
            assert_eq!(Table::load(experiment, &path).unwrap().to_json(), stored);
        }
    }
}

#[test]
fn an_option_at_its_default_names_the_same_variant() {
    let label = |experiment, options: &[(&str, &str)]| {
        Recipe::new(experiment, 100, 0).with(options).unwrap().label()
    };
    assert_eq!(label(Experiment::Constrained, &[("snr", "0.15")]), "");
    assert_eq!(label(Experiment::Constrained, &[("snr", "0.2")]), "snr 0.2");
    let options = [("snr", "2.4"), ("true-rank", "5")];
    assert_eq!(label(Experiment::SparseLowRank, &options), "true-rank 5");
    assert_eq!(label(Experiment::SparsePca, &[("snr", "1.0")]), "noise uniform, snr 1");
}

#[test]
fn a_variant_option_goes_to_the_experiments_that_have_it() {
    let labels = |study: &str, option| {
        let selection = Selection { sizes: &[], options: &[option], seed: 0, runs: 1 };
        let recipes = study.parse::<Study>().unwrap().recipes(&selection).unwrap();
        recipes.iter().map(Recipe::label).collect::<Vec<_>>()
    };
    assert_eq!(labels("subgradient", ("snr", "1")), ["", "noise uniform, snr 1"]);
    let expected = ["noise uniform, snr 1", "true-rank 2", "true-rank 2", "", ""];
    assert_eq!(labels("time-to-gap", ("true-rank", "2")), expected);
}

#[test]
fn an_instance_replaces_an_earlier_one_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    let refuses_to_overwrite = |name, line| {
        fs::write(path(name), "mine").unwrap();
        assert_refused(folder.path(), line, &format!("{name} is not part of an earlier instance"));
        assert_eq!(fs::read_to_string(path(name)).unwrap(), "mine");
    };
    let (plain, measured) =
        ("generate robust-pca --n 9 --out .", "generate constrained --n 9 --out .");
    for name in ["matrix.npy", "instance.json"] {
        refuses_to_overwrite(name, plain);
        fs::remove_file(path(name)).unwrap();
    }
    stdout(folder.path(), measured);
    stdout(folder.path(), plain);
    assert!(
        path("matrix.npy").exists() && !path("vectors.npy").exists() && !path("rhs.npy").exists()
    );

    refuses_to_overwrite("rhs.npy", measured);
    stdout(folder.path(), plain);
    assert!(path("rhs.npy").exists());
}

/// The values of the first curve with this quantity and series.
fn curve(figure: &Value, quantity: &str, series: &str) -> Vec<f64> {
    let mut curves = figure["rows"].as_array().unwrap().iter();
    let curve = curves.find(|curve| curve["quantity"] == quantity && curve["series"] == series);
    let points = curve.unwrap()["points"].as_array().unwrap();
    points.iter().map(|point| point[1].as_f64().unwrap()).collect()
}

#[test]
fn the_figures_show_what_the_paper_describes() {
    let folder = tempfile::tempdir().unwrap();
    let figure = |name: &str, flags: &str| {
        let report = json(folder.path(), &format!("reproduce {name} --runs 1 --out . {flags}"));
        let svg = fs::read_to_string(folder.path().join(name).with_extension("svg")).unwrap();
        assert!(svg.contains(&report["rows"][0]["series"].as_str().unwrap().replace("eta0", "η₀")));
        assert!(report.to_string().is_ascii());
        report
    };
    let (excess, small) = ("excess", "--n 20 --true-rank 1 --terms 1");

    let steps = figure("step-sizes", small);
    for series in ["Euclidean, 5 eta0", "entropic, 5 eta0"] {
        let values = curve(&steps, excess, series);
        assert!((0.0..0.01 * values[0]).contains(&values[100]), "{series}: {values:?}");
    }

    let entropic = figure("low-rank-entropic", small);
    let distance = curve(&entropic, "bregman_distance", "between the iterates X");
    assert!(distance[0].abs() < 1e-12, "{distance:?}");
    assert!(0.0 < distance[100] && distance[100] < 0.1 * distance[10], "{distance:?}");

    // The counter-example comes first. The steps of the random instances suit n = 400 only.
    let descent = figure("subgradient", "--n 60");
    let early = |series| curve(&descent, "best_excess", series)[10];
    assert!(early("low-rank extragradient") < 1e-3 * early("low-rank subgradient"));
    assert!(early("low-rank extragradient") < 1e-3 * early("exact subgradient"));
}

#[test]
fn the_defaults_reach_the_papers_gap_on_every_model() {
    let report = json(&std::env::temp_dir(), "reproduce time-to-gap --n 40 --runs 1");
    let rows = report["rows"].as_array().unwrap();
    assert_eq!(rows.len(), 5);
    assert!(rows.iter().all(|row| row["reached"] == 1), "{report:#}");
}

#[test]
fn bad_requests_name_their_cause() {
    let folder = tempfile::tempdir().unwrap();
    for (line, cause) in [
        ("reproduce maxcut", "choose from sparse-pca"),
        ("reproduce sparse-pca --runs 0", "runs is 0"),
        ("reproduce sparse-pca --n 0", "dimension is 0"),
        ("reproduce sparse-pca --n 10000000", "memory"),
        ("reproduce robust-pca --n 4", "at most n"),
        ("reproduce subgradient --out . --resume", "only a table"),
        ("reproduce least-squares", "a figure of it: step-sizes, low-rank-entropic"),
        ("reproduce counter-example", "a figure of it: subgradient"),
        ("reproduce subgradient --terms 2", "--terms does not apply to subgradient"),
        ("generate robust-pca --rank 2 --out data", "unexpected argument '--rank'"),
        ("generate phase-sync --snr 2 --out data", "no option `snr`"),
        ("generate sparse-pca --snr -1 --out data", "snr is `-1`"),
    ] {
        assert_refused(folder.path(), line, cause);
    }
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}
