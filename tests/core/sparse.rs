//! Sparse models, large enough for the sparse proofs, and general programs.

use std::f64::consts::PI;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use spectraprox::{ErrorKind, Matrix, Problem, Proof, Report, Sdp, Solver, Status};

use crate::oracle::assert_close;
use crate::plain::{dense, identity, settings, uniform};

fn solve(problem: spectraprox::Result<Problem>, options: &[(&str, &str)]) -> Report {
    spectraprox::solve(problem.unwrap(), settings(options)).unwrap().report
}

fn cycle(n: usize) -> Matrix {
    Matrix::sparse(n, (0..n).map(|i| (i, (i + 1) % n, 1.0))).unwrap()
}

#[test]
fn an_odd_cycle_is_bracketed_around_its_closed_form() {
    for (n, options) in [
        (5, &[][..]),
        (401, &[]),
        (401, &[("max-iters", "4")]),
        (331, &[("method", "primal-dual"), ("max-iters", "40")]),
    ] {
        let (report, optimum) = (
            solve(Problem::max_cut(cycle(n)), options),
            0.5 * n as f64 * (1.0 + (PI / n as f64).cos()),
        );
        assert!(report.objective <= optimum + 1e-9 && optimum <= report.bound, "{report:?}");
        assert!(report.proof == Proof::Proved && report.residual.unwrap() < 1e-12);
        assert!(report.status == Status::Optimal || !options.is_empty());
    }
}

/// The community gradient is dense, through a rank-one term that the sparse proof takes as a border.
#[test]
fn the_bordered_proof_agrees_with_the_dense_one() {
    let (n, mut generator) = (320, Xoshiro256PlusPlus::seed_from_u64(1));
    let edges: Vec<_> = (0..4 * n)
        .map(|k| {
            (k % n, (k + 2 * generator.random_range(1..n / 2) + usize::from(k % 7 == 0)) % n, 1.0)
        })
        .collect();
    let graph =
        Matrix::sparse(n, edges.into_iter().map(|(i, j, w)| (i.max(j), i.min(j), w))).unwrap();
    let degrees: Vec<f64> =
        (0..n).map(|i| (0..n).filter(|&j| j != i).map(|j| graph.get(i, j)).sum()).collect();
    let volume: f64 = degrees.iter().sum();
    let modularity = Matrix::from_fn(n, |i, j| {
        f64::from(i != j) * graph.get(i, j) - degrees[i] * degrees[j] / volume
    })
    .unwrap();
    let mut twin =
        Solver::new(Problem::phase_sync(modularity, None).unwrap(), settings(&[])).unwrap();
    for limit in ["2", "10000"] {
        let sparse = spectraprox::solve(
            Problem::community(graph.clone()).unwrap(),
            settings(&[("max-iters", limit)]),
        )
        .unwrap();
        let (exact, report) = (twin.verify(&sparse.factor, &sparse.dual).unwrap(), sparse.report);
        assert_close(report.objective, -exact.objective, 1e-8);
        assert!(report.bound >= -exact.bound - 1e-9 * report.bound);
        assert_close(report.bound, -exact.bound, (0.05 * report.gap + 1e-7) * report.bound);
    }
}

#[test]
fn graphs_without_communities_end_at_zero() {
    let complete = Matrix::sparse(310, (0..310).flat_map(|i| (0..i).map(move |j| (i, j, 1.0))));
    for graph in [complete, Matrix::sparse(400, [(0, 1, 1.0), (1, 2, 1.0), (0, 2, 1.0)])] {
        let report = solve(Problem::community(graph.unwrap()), &[("max-iters", "2000")]);
        assert!(
            report.objective.abs() < 1e-6 && (-1e-9..1e-4).contains(&report.bound),
            "{report:?}"
        );
    }
}

#[test]
fn a_planted_completion_is_recovered_with_a_probabilistic_bound() {
    let (n, mut generator) = (3400, Xoshiro256PlusPlus::seed_from_u64(1));
    let truth = uniform(n, 1);
    let (mut entries, mut optimum) = (Vec::new(), 0.0);
    for (i, j) in (1..n).flat_map(|i| (0..i).map(move |j| (i, j))) {
        if generator.random_bool(0.032) {
            let outlier: f64 =
                if generator.random_bool(0.05) { generator.random_range(-3.0..3.0) } else { 0.0 };
            entries.push((i, j, truth[i] * truth[j] + outlier));
            optimum += 2.0 * outlier.abs();
        }
    }
    let problem = Problem::robust_completion(Matrix::sparse(n, entries).unwrap()).unwrap();
    assert_eq!(Solver::new(problem.clone(), settings(&[])).unwrap_err().kind(), ErrorKind::Option);
    let report = solve(
        problem.with_trace(truth.iter().map(|entry| entry * entry).sum()),
        &[("tol", "1e-5")],
    );
    assert!(report.status == Status::Optimal && report.bound <= optimum, "{report:?}");
    assert!(
        matches!(report.proof, Proof::Probabilistic { failure_probability } if failure_probability < 1e-8)
    );
    assert_close(report.objective, optimum, 1e-5 * optimum);
}

#[test]
fn the_theta_number_of_the_pentagon_is_root_five() {
    let ones = (0..5).flat_map(|i| (0..=i).map(move |j| (0, i, j, 1.0)));
    let constraints = (0..5).flat_map(|i| [(1, i, i, 1.0), (2 + i, i, (i + 1) % 5, 1.0)]);
    let report = solve(
        Problem::sdp(
            Sdp::new(5, &[1.0, 0.0, 0.0, 0.0, 0.0, 0.0], ones.chain(constraints)).unwrap(),
        ),
        &[],
    );
    assert_eq!((report.status, report.trace_bound_active), (Status::Optimal, None));
    assert_close(report.objective, 5f64.sqrt(), 1e-5);
    assert_close(report.trace, 1.0, 1e-12);
}

#[test]
fn a_constraint_without_an_interior_is_met() {
    // Equal halves of a cycle: the least ⟨L, X⟩ with X 1 = 0 is n times the second eigenvalue.
    let n = 12;
    let laplacian =
        (0..n).flat_map(|i| [(0, i, i, -2.0), (0, i, (i + 1) % n, 1.0), (2 + i, i, i, 1.0)]);
    let ones = (0..n).flat_map(|i| (0..=i).map(move |j| (1, i, j, 1.0)));
    let rhs: Vec<f64> = (0..=n).map(|k| f64::from(k > 0)).collect();
    let report = solve(Problem::sdp(Sdp::new(n, &rhs, laplacian.chain(ones)).unwrap()), &[]);
    assert_eq!(report.status, Status::Optimal);
    assert_close(report.objective, -(n as f64) * (2.0 - 2.0 * (2.0 * PI / n as f64).cos()), 1e-4);
}

#[test]
fn a_pinned_constraint_reaches_the_default_tolerance() {
    let entries = [
        (0, 0, 0, 1.0),
        (0, 1, 0, 1.0),
        (0, 1, 1, 1.0),
        (1, 0, 0, 1.0),
        (1, 1, 1, 1.0),
        (2, 0, 0, 1.0),
    ];
    let report = solve(Problem::sdp(Sdp::new(2, &[1.0, 0.0], entries).unwrap()), &[]);
    assert_eq!(report.status, Status::Optimal);
    assert_close(report.objective, 1.0, 1e-6);
}

#[test]
fn a_trace_bound_is_said_to_be_active() {
    // max 2 X₁₀ − X₁₁ with X₀₀ = 1 is reached at X₁₁ = 1, if the trace allows.
    let problem = || {
        Problem::sdp(
            Sdp::new(2, &[1.0], [(0, 1, 0, 1.0), (0, 1, 1, -1.0), (1, 0, 0, 1.0)]).unwrap(),
        )
        .unwrap()
    };
    assert_close(solve(Ok(problem()), &[]).objective, 1.0, 1e-5);
    for (trace, optimum, active) in [(10.0, 1.0, false), (1e6, 1.0, false), (1.25, 0.75, true)] {
        let report = solve(problem().with_trace(trace), &[]);
        assert_eq!((report.status, report.trace_bound_active), (Status::Optimal, Some(active)));
        assert_close(report.objective, optimum, 1e-5);
    }
}

#[test]
fn infeasibility_is_proved_by_a_ray() {
    // X₀₀ = X₁₁ = 1 leaves no room for X₁₀ = 1.1.
    let program = Sdp::new(
        2,
        &[1.0, 1.0, 2.2],
        [(0, 0, 0, 1.0), (1, 0, 0, 1.0), (2, 1, 1, 1.0), (3, 1, 0, 1.0)],
    )
    .unwrap();
    let solution = spectraprox::solve(Problem::sdp(program).unwrap(), settings(&[])).unwrap();
    let y = &solution.dual;
    let lowest = 0.5 * (y[0] + y[1]) - (0.5 * (y[0] - y[1])).hypot(y[2]);
    assert!(
        solution.report.status == Status::Infeasible && 2.0 * lowest > y[0] + y[1] + 2.2 * y[2]
    );
    let wrong_trace = Problem::phase_sync(dense(&identity(6)), None).unwrap().with_trace(5.0);
    assert_eq!(solve(wrong_trace, &[]).status, Status::Infeasible);
}
