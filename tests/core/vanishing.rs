//! Programs whose constraints hold rows of X at 0.

use spectraprox::Sense::{AtLeast, AtMost, Equal};
use spectraprox::{Problem, Sdp, Sense, Solver, Status};

use crate::oracle::{Dense, assert_close};
use crate::plain::{settings, uniform};

const N: usize = 6;

type Entry = (usize, usize, usize, f64);

fn cost(seed: u64) -> Dense {
    let values = uniform(N * N, seed);
    Dense::from_fn(N, |i, j| values[i.max(j) * N + i.min(j)])
}

fn lower(cost: &Dense) -> impl Iterator<Item = (usize, usize, f64)> {
    (0..N).flat_map(move |i| (0..=i).map(move |j| (i, j, cost.0[i][j])))
}

/// The constraints: tr X = 1, then X₁₁ + 2 X₄₄ = 0, which only shows X₄₄ = 0 once X₁₁ = 0 is known, as
/// it has a term in X₁₂. The last one says that, in this `sense`.
fn entries(cost: &Dense, sense: Sense) -> Vec<Entry> {
    let objective = lower(cost).map(|(i, j, value)| (0, i, j, value));
    let zeros = [(2, 1, 1, 1.0), (2, 4, 4, 2.0), (2, 2, 1, 1.0)];
    let last = (3, 1, 1, if sense == AtLeast { -3.0 } else { 3.0 });
    objective.chain((0..N).map(|i| (1, i, i, 1.0))).chain(zeros).chain([last]).collect()
}

fn problem(cost: &Dense, sense: Sense) -> Problem {
    let program = Sdp::new(N, &[1.0, 0.0, 0.0], entries(cost, sense)).unwrap();
    Problem::sdp(program.with_senses(&[Equal, Equal, sense]).unwrap()).unwrap()
}

/// The top eigenvalue of the cost on the rows that stay.
fn optimum(cost: &Dense) -> f64 {
    let kept = [0, 2, 3, 5];
    let rest = Dense::from_fn(4, |i, j| cost.0[kept[i]][kept[j]]);
    rest.eigenvalues().into_iter().fold(f64::NEG_INFINITY, f64::max)
}

#[test]
fn the_optimum_is_that_of_the_other_rows() {
    for (seed, sense) in (0..9).zip([Equal, AtMost, AtLeast].into_iter().cycle()) {
        let solution = spectraprox::solve(problem(&cost(seed), sense), settings(&[])).unwrap();
        let (report, factor) = (solution.report, solution.factor);
        assert_eq!(report.status, Status::Optimal);
        assert_close(report.objective, optimum(&cost(seed)), 2e-6);
        assert!(
            (0..factor.rank()).all(|k| factor.get(1, k).re == 0.0 && factor.get(4, k).re == 0.0)
        );
        assert!(solution.dual[2] * if sense == AtLeast { -1.0 } else { 1.0 } > 0.0);
    }
}

#[test]
fn an_inequality_that_any_x_meets_holds_nothing() {
    // max X₁₁ with tr X = 1 and X₁₁ ≥ 0.
    let entries = [(0, 1, 1, 1.0), (1, 0, 0, 1.0), (1, 1, 1, 1.0), (2, 1, 1, 1.0)];
    let program =
        Sdp::new(2, &[1.0, 0.0], entries).unwrap().with_senses(&[Equal, AtLeast]).unwrap();
    let solution = spectraprox::solve(Problem::sdp(program).unwrap(), settings(&[])).unwrap();
    assert_close(solution.report.objective, 1.0, 2e-6);
}

#[test]
fn the_dual_bounds_the_whole_program() {
    let (cost, diagonal) = (cost(3), |k: usize| (0..N).map(move |i| (k, i, i, 1.0)));
    let objective = lower(&cost).map(|(i, j, value)| (0, i, j, value));
    let entries = objective.chain(diagonal(1)).chain([(2, 1, 1, 1.0), (2, 4, 4, 2.0)]);
    let problem = Problem::sdp(Sdp::new(N, &[1.0, 0.0], entries).unwrap()).unwrap();
    let y = spectraprox::solve(problem, settings(&[])).unwrap().dual;
    let held = |i: usize| [0.0, 1.0, 0.0, 0.0, 2.0, 0.0][i] * y[1];
    let rest = Dense::from_fn(N, |i, j| cost.0[i][j] - f64::from(i == j) * (y[0] + held(i)));
    let highest = rest.eigenvalues().into_iter().fold(f64::NEG_INFINITY, f64::max);
    assert_close(y[0] + highest, optimum(&cost), 1e-5);
}

#[test]
fn an_update_and_a_warm_start_are_in_the_callers_rows() {
    let (mut solver, other) =
        (Solver::new(problem(&cost(1), Equal), settings(&[])).unwrap(), cost(2));
    solver.solve().unwrap();
    solver
        .update_sparse(&|visit| lower(&other).for_each(|(i, j, v)| visit(i, j, v.into())))
        .unwrap();
    let report = solver.solve().unwrap();
    assert_eq!(report.status, Status::Optimal);
    assert_close(report.objective, optimum(&other), 2e-6);
}
