//! The optima on which Clarabel and SCS agree, by every method and eigen path.

use std::path::Path;

use spectraprox::formats::{Missing, ReadOptions, read_matrix, read_table, read_vector};
use spectraprox::{Measurements, Problem, Status};

use crate::oracle::assert_close;
use crate::plain::{KINDS, Plain, settings, spiked};

/// Each row of `expected.tsv` as its model, problem and optimum.
fn cases() -> Vec<(String, Problem, f64)> {
    let (folder, options) =
        (Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases"), ReadOptions::default());
    let rows = std::fs::read_to_string(folder.join("expected.tsv")).unwrap();
    let case = |row: &str| {
        let words: Vec<_> = row.split_whitespace().collect();
        let flag = |name: &str| words.iter().position(|&word| word == name).map(|at| words[at + 1]);
        let number = |name: &str| flag(name).map(|value| value.parse::<f64>().unwrap());
        let matrix =
            || read_matrix(&folder.join(words[1]), &options, Missing::Refuse).unwrap().data.matrix;
        let measurements = |file: &str| {
            let vectors = read_table(&folder.join(file), &options, Missing::Refuse).unwrap().data;
            let rhs = read_vector(&folder.join(flag("--rhs").unwrap()), &options).unwrap().data;
            Measurements::new(vectors.columns, &vectors.parts, 1, &rhs).unwrap()
        };
        let (lambda, trace) = (number("--lambda"), number("--trace").unwrap_or(24.0));
        let problem = match words[0] {
            "sparse-pca" => Problem::sparse_pca(matrix(), lambda.unwrap()),
            "sparse-low-rank" => Problem::sparse_low_rank(matrix(), lambda.unwrap()),
            "robust-pca" => Problem::robust_pca(matrix()),
            "phase-sync" => Problem::phase_sync(matrix(), lambda),
            "constrained" => {
                Problem::constrained(matrix(), measurements(flag("--vectors").unwrap()), lambda)
            }
            _ => Problem::least_squares(measurements(words[1]), lambda.unwrap(), trace),
        };
        (
            words[0].to_owned(),
            problem.unwrap().with_trace(trace).unwrap(),
            words[words.len() - 1].parse().unwrap(),
        )
    };
    rows.lines().skip(1).map(case).collect()
}

fn agrees_on_every_path(method: &str) {
    for (model, problem, optimum) in cases() {
        for eigen in ["auto", "iterative", "partial", "full"] {
            let report = spectraprox::solve(
                problem.clone(),
                settings(&[("method", method), ("eigen", eigen)]),
            )
            .unwrap()
            .report;
            assert_eq!(
                report.status,
                Status::Optimal,
                "{model} by {method} on {eigen}: {report:?}"
            );
            assert_close(report.objective, optimum, 1.05e-6 * optimum.abs());
            assert!(
                report.bound <= optimum + 6e-8 * optimum.abs(),
                "{model}: the bound passes the optimum"
            );
        }
    }
}

#[test]
fn primal_dual_finds_the_known_optima() {
    agrees_on_every_path("primal-dual");
}

#[test]
fn extragradient_finds_the_known_optima() {
    agrees_on_every_path("extragradient");
}

#[test]
fn entropic_finds_the_known_optima() {
    agrees_on_every_path("entropic");
}

#[test]
fn subgradient_closes_in_on_the_known_optima() {
    for (model, problem, optimum) in cases() {
        let report = spectraprox::solve(
            problem,
            settings(&[("method", "subgradient"), ("max-iters", "3000")]),
        )
        .unwrap()
        .report;
        assert!(
            report.bound <= optimum + 6e-8 * optimum.abs() && report.gap < 0.02,
            "{model}: {report:?}"
        );
    }
}

#[test]
fn every_method_proves_the_same_value_on_every_model() {
    for kind in KINDS {
        let plain = Plain::new(kind, spiked(14, 0.2, 1), 0.1);
        let optimum = plain.solve_to_optimality(&[]).report.objective;
        for method in ["primal-dual", "extragradient", "entropic"] {
            for eigen in ["iterative", "full"] {
                let report = plain
                    .solve_to_optimality(&[("method", method), ("eigen", eigen), ("tol", "1e-4")])
                    .report;
                assert_close(report.objective, optimum, 1e-3 * optimum.abs());
            }
        }
    }
}
