//! Sparse PCA of many variables: what is stored, verified, resumed and said.

use std::f64::consts::PI;

use serde_json::Value;

use crate::support::{Scratch, assert_near, noise, real};

const N: usize = 600;
const GENES: &str = "sparse-pca genes.csv --standardize";

/// 40 samples, in which variables 1 to 120 share a signal, and 301 to 390 another.
fn genes() -> Scratch {
    let scratch = Scratch::new();
    scratch.write_rows("genes.csv", 40, N, |row, column| {
        let signal = match column {
            0..120 => noise(row, 5000) * (2.0 - column as f64 / 120.0),
            300..390 => 1.5 * noise(row, 6000),
            _ => 0.0,
        };
        3.0 + signal + noise(row, 100 + column)
    });
    scratch
}

/// Five groups of a dozen, whose correlations have signs that no vector can follow all round. At moderate λ
/// the optimum has rank two, so that the solver must iterate.
fn frustrated() -> Scratch {
    let scratch = Scratch::new();
    scratch.write_rows("genes.csv", 40, N, |row, column| {
        let wave = (PI * (row as f64 / 20.0 + (column % 5) as f64 / 5.0)).cos();
        noise(row, 100 + column) + if column < 60 { 4.0 * wave } else { 0.0 }
    });
    scratch
}

fn refit(report: &Value, index: usize) -> &Value {
    &report["answer"]["components"][index]["refit"]
}

#[test]
fn the_whole_and_the_compact_dual_prove_the_same() {
    for (scratch, posed) in [
        (genes(), "--lambda 0.8"),
        (genes(), "--lambda 0.55 --subspace 2"),
        (frustrated(), "--lambda 0.55"),
        (frustrated(), "--lambda 0.55 --trace 3"),
    ] {
        let whole = scratch.solve(&format!("{GENES} {posed} --out whole"));
        scratch.solve(&format!("{GENES} {posed} --compact --out small"));
        assert!(real(&whole["working_set"]) < 400.0 && !scratch.path("small/dual.npy").exists());
        let bounds = ["whole", "small"].map(|folder| {
            let warm = scratch.solve(&format!("{GENES} {posed} --warm-start {folder}"));
            // An optimum of rank one takes no iterations either way.
            assert!(
                real(&warm["iterations"]) < (0.5 * real(&whole["iterations"])).max(1.0),
                "{posed}: {warm}"
            );
            real(&scratch.run(&format!("verify {folder} --json")).exits(0).json()["bound"])
        });
        assert_near(bounds[0], bounds[1], 1e-9);

        // Without this field, `verify` takes the dense proof, which shares no code with the other.
        for folder in ["whole", "small"] {
            let mut report = scratch.report(folder);
            report["working_set"] = Value::Null;
            scratch.write(&format!("{folder}/report.json"), report.to_string());
            scratch.run(&format!("verify {folder}")).exits(0);
        }
    }
}

#[test]
fn a_dense_problem_that_had_no_time_resumes_to_its_optimum() {
    let (scratch, posed) =
        (genes(), "sparse-pca genes.csv --standardize --lambda 0.001 --tol 1e-3");
    scratch.run(&format!("solve {posed} --time-limit 0 --checkpoint state")).exits(3);
    assert!(scratch.solve(&format!("{posed} --resume state"))["working_set"].is_null());
}

#[test]
fn a_recovery_of_small_trace_on_a_working_set_is_that_of_the_whole_problem() {
    let scratch = genes();
    for (trace, form) in [(0.5, ""), (2.5, "--compact")] {
        let posed =
            format!("sparse-low-rank genes.csv --standardize --lambda 0.55 --trace {trace}");
        let found = scratch.solve(&format!("{posed} {form} --tol 1e-8 --out out"));
        let whole = scratch.solve(&format!("{posed} --tol 1e-8 --method primal-dual"));
        assert!(real(&found["working_set"]) < 400.0 && whole["working_set"].is_null(), "{found}");
        for (one, other) in [(&found, &whole), (&whole, &found)] {
            assert!(real(&one["bound"]) <= real(&other["objective"]) * (1.0 + 1e-12));
        }
        assert!(real(&found["kkt_error"]) <= 1e-8, "{found}");
        // This takes the dense proof.
        scratch.run("verify out").exits(0);
        let warm = scratch.solve(&format!("{posed} --tol 1e-8 --warm-start out"));
        assert!(real(&warm["iterations"]) < 0.5 * real(&found["iterations"]), "{warm}");

        for limit in ["--time-limit 0", "--max-iters 3 --checkpoint state"] {
            scratch.run(&format!("solve {posed} --tol 1e-8 {limit} --out out")).exits(3);
            scratch.run("verify out").exits(0);
        }
        let resumed = scratch.solve(&format!("{posed} --tol 1e-8 --resume state"));
        assert_eq!(resumed["objective"], found["objective"]);
        std::fs::remove_file(scratch.path("state")).unwrap();
    }
}

#[test]
fn a_recovery_of_large_trace_takes_all_variables() {
    let scratch = genes();
    let posed = "sparse-low-rank genes.csv --standardize --lambda 0.55 --max-iters 1";
    for form in ["", "--compact"] {
        scratch.run(&format!("solve {posed} {form} --out out")).exits(3);
        assert!(scratch.report("out")["working_set"].is_null());
        assert_eq!(scratch.path("out/dual.npy").exists(), form.is_empty());
        scratch.run("verify out").exits(0);
    }
}

#[test]
fn a_false_bound_or_a_changed_dual_fails() {
    let scratch = genes();
    let mut report = scratch.solve(&format!("{GENES} --lambda 0.55 --out out"));
    let (mut dual, text) = (scratch.bytes("out/dual.npy"), scratch.text("out/report.json"));
    report["bound"] = (real(&report["objective"]) * (1.0 - 1e-5)).into();
    scratch.write("out/report.json", report.to_string());
    scratch.run("verify out").exits(1).says("The bound is");

    scratch.write("out/report.json", text);
    let last_row = dual.len() - 8 * N;
    dual[last_row..][..8].copy_from_slice(&1f64.to_le_bytes());
    scratch.write("out/dual.npy", dual);
    scratch.run("verify out").exits(1).says("outside its set");
}

#[test]
fn a_result_at_a_limit_verifies() {
    let scratch = frustrated();
    for limit in ["--max-iters 0", "--max-iters 25", "--time-limit 0", "--max-iters 9 --subspace 2"]
    {
        scratch.run(&format!("solve {GENES} --lambda 0.55 {limit} --out out")).exits(3);
        scratch.run("verify out").exits(0);
    }
}

#[test]
fn a_compact_result_of_version_1_verifies_and_warm_starts() {
    let scratch = genes();
    crate::support::copy_tree(
        &crate::support::in_checkout("tests/cli/fixtures/compact-1"),
        &scratch.path("stored"),
    );
    scratch.run("verify stored --input genes.csv").exits(0);
    let warm = scratch.solve(&format!("{GENES} --lambda 0.8 --warm-start stored"));
    assert_near(real(&warm["objective"]), real(&scratch.report("stored")["objective"]), 2e-6);
    let resumed = scratch.solve(&format!("{GENES} --nonzeros 12,6 --resume stored/search"));
    assert_eq!(
        refit(&resumed, 1)["variables"],
        refit(&scratch.solve(&format!("{GENES} --nonzeros 12,6")), 1)["variables"]
    );
}

#[test]
fn a_search_that_is_cut_short_resumes_to_the_same_answer() {
    let scratch = frustrated();
    for posed in ["--lambda 0.5", "--nonzeros 60,10"] {
        let undisturbed = scratch.solve(&format!("{GENES} {posed}"));
        let resumable = format!("{GENES} {posed} --checkpoint state --resume state");
        scratch.run(&format!("solve {resumable} --max-iters 7")).exits(3).says("To go on");
        for limit in [14, 28, 49] {
            scratch.run(&format!("solve {resumable} --max-iters {limit}")).says("Resuming");
        }
        assert_eq!(scratch.solve(&resumable)["answer"], undisturbed["answer"], "{posed}");
        std::fs::remove_file(scratch.path("state")).unwrap();
    }
}

#[test]
fn scores_follow_from_the_stored_means_scales_and_loadings() {
    let scratch = genes();
    scratch
        .run(&format!("solve {GENES} --nonzeros 15,6 --out out"))
        .exits(0)
        .says("No 15 variables can explain more than");
    let report = scratch.report("out");
    let [scaling, loadings, scores] = ["scaling", "refit", "scores"]
        .map(|name| scratch.named_numbers(&format!("out/{name}.csv")));
    for (k, count) in [(0, 15), (1, 6)] {
        assert_eq!(loadings.iter().filter(|row| row[k] != 0.0).count(), count);
        for (sample, score) in scratch.numbers("genes.csv").iter().zip(&scores) {
            let term = |i: usize| loadings[i][k] * (sample[i] - scaling[i][0]) / scaling[i][1];
            assert_near(score[k], (0..N).map(term).sum(), 1e-9);
        }
    }
    let variance = real(&refit(&report, 0)["variance"]);
    assert_near(scores.iter().map(|row| row[0] * row[0] / 39.0).sum(), variance, 1e-9);
    assert!((variance..1.05 * variance).contains(&real(&refit(&report, 0)["variance_bound"])));
    scratch.run("verify out").exits(0);
}

#[test]
fn a_path_rises_below_its_bound() {
    let scratch = genes();
    for posed in ["--lambda 0.6", "--nonzeros 30"] {
        scratch.solve(&format!("{GENES} {posed} --path 5 --out out --plot path.svg"));
        let path = scratch.numbers_below_header("out/path.csv");
        assert!(path.len() == 5 && path[0][1] == 1.0 && path[4][1] >= 30.0, "{path:?}");
        assert!(path.windows(2).all(|two| two[0][2] <= two[1][2] && two[1][2] <= two[1][3]));
        assert!(scratch.text("path.svg").contains("proved bound"));
        scratch.run("verify out").exits(0);
    }
}

#[test]
fn the_refit_undoes_the_shrinkage() {
    let report = Scratch::with("tests/faults").solve("sparse-pca shrunk.csv --nonzeros 3");
    assert_near(real(&refit(&report, 0)["variance"]), 2.4464, 1e-4);
}

#[test]
fn options_that_clash_name_their_cure() {
    let scratch = genes();
    for (options, cure) in [
        ("--subspace 2 --nonzeros 3", "leave out --nonzeros"),
        ("--subspace 2 --trace 3", "leave out --trace"),
        ("--subspace 601", "ask for 1 to 600"),
        ("--nonzeros 4,3,2 --components 2", "leave out --components"),
        ("--nonzeros 4,x", "whole number"),
    ] {
        scratch.run(&format!("solve {GENES} {options}")).exits(2).says(cure);
    }
}

#[test]
fn a_zero_diagonal_does_not_end_deflation() {
    let scratch = Scratch::new();
    scratch.write("m.csv", "0,2,0,0\n2,0,0,0\n0,0,0,1\n0,0,1,0\n");
    let report = scratch.solve("sparse-pca m.csv --lambda 0.1 --components 2");
    assert_near(real(&report["answer"]["components"][1]["variance"]), 1.0, 1e-4);
}
