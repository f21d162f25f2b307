//! What follows from the structure of a caller's terms, as it does in the built-in models.

use spectraprox::Penalty::{AtLeast, AtMost, Hinge, Huber, L1, Squares};
use spectraprox::{Map, Matrix, Problem, Solution, Status, Term};

use crate::oracle::assert_close;
use crate::plain::{settings, uniform};

fn solve(problem: Problem) -> Solution {
    let solution = spectraprox::solve(problem, settings(&[])).unwrap();
    assert_eq!(solution.report.status, Status::Optimal);
    solution
}

#[test]
fn a_weighted_l1_norm_of_all_entries_starts_at_its_optimum_of_rank_one() {
    let (n, support) = (304, 12);
    let (noise, spread) = (uniform(n * n, 1), uniform(n * n, 2));
    let at = |values: &[f64], i: usize, j: usize| values[i.max(j) * n + i.min(j)];
    let m = |i, j| f64::from(i < support && j < support) / support as f64 + 2e-3 * at(&noise, i, j);
    let weight = |i, j| 4e-3 + 4e-3 * at(&spread, i, j).abs();
    let weights = (0..n * n).map(|k| weight(k % n, k / n));
    let term = Term::new(L1, Map::all_entries(n).unwrap()).with_weights(weights).unwrap();
    let cost = Matrix::from_fn(n, |i, j| -m(i, j)).unwrap();
    let problem = Problem::of_terms(n, false, Some(cost), [term]).unwrap();
    let Solution { report, factor, dual, .. } = solve(problem.with_trace(1.0).unwrap());
    assert_eq!((report.iterations, report.rank), (0, 1));

    let x = |i, j| factor.get(i, 0).re * factor.get(j, 0).re;
    let places = (0..n * n).map(|k| (k % n, k / n));
    let objective = places.clone().map(|(i, j)| weight(i, j) * x(i, j).abs() - m(i, j) * x(i, j));
    assert_close(report.objective, objective.sum(), 1e-12);
    assert!(places.zip(dual).all(|((i, j), y)| y.abs() <= weight(i, j)));
}

/// Squared measurements of a signal, every twentieth with an `outlier` added, as a map and its offset.
fn intensities(signal: &[f64], outlier: f64) -> (Map, Vec<f64>) {
    let vectors = uniform(12 * signal.len().pow(2), 5);
    let measure = |v: &[f64]| v.iter().zip(signal).map(|(v, x)| v * x).sum::<f64>().powi(2);
    let rhs = vectors.chunks(signal.len()).map(measure).enumerate();
    let rhs = rhs.map(|(k, b)| if k % 20 == 0 { b + outlier } else { b });
    (Map::quadratic(signal.len(), &vectors).unwrap(), rhs.collect())
}

#[test]
fn huge_outliers_do_not_loosen_the_gap_of_an_l1_fit() {
    let signal = uniform(12, 4);
    let (map, rhs) = intensities(&signal, 1e12);
    let problem =
        Problem::of_terms(12, false, None, [Term::new(L1, map).with_offset(rhs).unwrap()]);
    let trace = signal.iter().map(|x| x * x).sum();
    let factor = solve(problem.unwrap().with_trace(trace).unwrap()).factor;
    let sign = factor.get(0, 0).re.signum() * signal[0].signum();
    (0..12).for_each(|i| assert_close(sign * factor.get(i, 0).re, signal[i], 1e-4));
}

#[test]
fn an_objective_that_grows_in_every_direction_is_bounded_for_every_trace() {
    let identity = || Matrix::sparse(12, (0..12).map(|i| (i, i, 1.0))).ok();
    for (penalty, cost) in [(L1, None), (Huber(0.1), None), (Huber(0.1), identity())] {
        let (map, rhs) = intensities(&uniform(12, 4), 3.0);
        let term = Term::new(penalty, map).with_offset(rhs).unwrap();
        let report = solve(Problem::of_terms(12, false, cost, [term]).unwrap()).report;
        assert!(!report.conditional, "{penalty:?}: {report:?}");
    }
    // min tr X + 2 Σ max(1 − Xᵢᵢ, 0) is 12, at any X with a unit diagonal.
    let shortfall = Term::new(Hinge, Map::diagonal(12).unwrap()).with_offset([1.0]).unwrap();
    let term = shortfall.negated().with_weights([2.0]).unwrap();
    let report = solve(Problem::of_terms(12, false, identity(), [term]).unwrap()).report;
    assert!(!report.conditional && report.bound <= 12.0 && report.bound > 11.999, "{report:?}");
}

fn on_all_entries(penalty: spectraprox::Penalty, offset: [f64; 4]) -> Term {
    Term::new(penalty, Map::all_entries(2).unwrap()).with_offset(offset).unwrap()
}

fn pose(cost: [f64; 4], terms: Vec<Term>) -> Problem {
    Problem::of_terms(2, false, Matrix::dense(2, &cost).ok(), terms).unwrap()
}

#[test]
fn a_loose_bound_hides_no_violation_of_another_entry() {
    let cost = [-1.0, 0.0, 0.0, 0.0];
    for term in [
        on_all_entries(AtMost, [0.1, 1e6, 1e6, 1e6]),
        on_all_entries(AtLeast, [0.0, -1e9, -1e9, 0.9]),
    ] {
        let report = solve(pose(cost, vec![term]).with_trace(1.0).unwrap()).report;
        assert_close(report.objective, -0.1, 1e-5);
    }
    let corner = Term::new(AtMost, Map::entries(2, [(1, 1)]).unwrap()).with_offset([0.5]).unwrap();
    for infeasible in [
        pose(cost, vec![on_all_entries(AtMost, [0.1, 1e9, 1e9, 0.1])]).with_trace(1.0).unwrap(),
        pose(cost, vec![on_all_entries(AtLeast, [0.0, 0.0, 0.0, 1.0]), corner]),
    ] {
        let report =
            spectraprox::solve(infeasible, settings(&[("max-iters", "2000")])).unwrap().report;
        assert!(![Status::Optimal, Status::Unbounded].contains(&report.status), "{report:?}");
    }
}

#[test]
fn a_loose_bound_or_a_heavy_weight_does_not_loosen_the_gap() {
    let diagonal = |penalty, n| Term::new(penalty, Map::diagonal(n).unwrap());
    let corner = Term::new(AtMost, Map::entries(2, [(0, 0)]).unwrap()).with_offset([1e12]).unwrap();
    for loose in [on_all_entries(AtMost, [1e12; 4]), corner] {
        let unit = diagonal(L1, 2).with_offset([1.0]).unwrap().with_weights([5.0]).unwrap();
        assert_close(
            solve(pose([2.0, -1.0, -1.0, 3.0], vec![unit, loose])).report.objective,
            3.0,
            1e-5,
        );
    }
    // The heavy entry is met, and the two others share what the trace leaves them short: 0.6.
    for (penalty, optimum) in [(Squares, 0.18), (L1, 0.6)] {
        let term = diagonal(penalty, 3).with_offset([0.2, 0.9, 0.5]).unwrap();
        let term = term.with_weights([1e12, 1.0, 1.0]).unwrap();
        let problem = Problem::of_terms(3, false, None, [term]).unwrap().with_trace(1.0).unwrap();
        let report =
            spectraprox::solve(problem, settings(&[("max-iters", "2000")])).unwrap().report;
        assert!(report.bound <= optimum + 1e-9, "{report:?}");
        assert!(
            report.status != Status::Optimal || report.objective < optimum + 1e-5,
            "{report:?}"
        );
    }
    let weightless = diagonal(Squares, 3).with_weights([0.0]).unwrap();
    let problem = Problem::of_terms(3, false, None, [weightless]).unwrap();
    assert_eq!(solve(problem.with_trace(1.0).unwrap()).report.objective, 0.0);
}
