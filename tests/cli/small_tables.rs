//! Small tables on which the first-order steps of `pcp` crawl.

use crate::support::{Scratch, assert_near, noise, real};

/// By Clarabel through CVXPY.
const TINY_TABLE_OPTIMUM: f64 = 6427.98093;

#[test]
fn the_tiny_table_is_optimal_in_any_orientation() {
    let scratch = Scratch::with("tests/faults");
    for option in ["", "--transpose", "--tol 1e-9"] {
        let report = scratch.solve(&format!("pcp tiny-table.csv {option} --out out"));
        assert_near(real(&report["objective"]), TINY_TABLE_OPTIMUM, 1e-6);
        assert_near(real(&report["bound"]), TINY_TABLE_OPTIMUM, 1e-6);
        assert_eq!(report["phases"], serde_json::json!(["primal-dual", "newton"]));
        scratch.run("verify out").exits(0);
    }
}

#[test]
fn a_solve_resumes_to_the_same_bits_across_the_hand_over() {
    let scratch = Scratch::with("tests/faults");
    let whole = scratch.solve("pcp tiny-table.csv --out whole");
    scratch.run("solve pcp tiny-table.csv --max-iters 995 --checkpoint c").exits(3);
    let resumed = scratch.solve("pcp tiny-table.csv --resume c --out resumed");
    assert!(whole["files"].is_object() && resumed["files"] == whole["files"]);
}

#[test]
fn a_chosen_method_is_kept() {
    let posed = "solve pcp tiny-table.csv --method primal-dual --max-iters 1100 --json";
    assert_eq!(Scratch::with("tests/faults").run(posed).exits(3).json()["newton_steps"], 0);
}

/// Rank one to two decimals, in columns of different units, with a spike and perhaps gaps.
#[test]
fn tables_in_mixed_units_are_optimal_at_the_hand_over_or_before() {
    let (scratch, mut handed_over) = (Scratch::new(), [0; 3]);
    for seed in 0..36 {
        let (m, n, kind) = (8 + 5 * (seed % 5), 3 + seed % 4, seed % 3);
        scratch.write_rows("t.csv", m, n, |i, j| {
            let clean = (2.0 + noise(i, 100 + seed)) * 10f64.powf(1.5 + 1.5 * noise(j, 200 + seed));
            match kind {
                1 if noise(i * n + j, 300 + seed) > 0.7 && i > 0 => f64::NAN,
                2 if (i, j) == (3, 1) => 1e11,
                _ if (i, j) == (3, 1) => 2.0 * clean,
                _ => (100.0 * clean).round() / 100.0,
            }
        });
        let report = scratch.solve(&format!("pcp t.csv --max-iters {} --out out", 200 * n));
        scratch.run("verify out").exits(0);
        handed_over[kind] += usize::from(report["newton_steps"] != 0);
    }
    assert!(!handed_over.contains(&0), "{handed_over:?}");
}
