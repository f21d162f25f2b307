//! Sums of terms without a trace that are infeasible or unbounded, and some that only seem so.

use spectraprox::Penalty::*;
use spectraprox::{Control, Map, Penalty, Problem, Progress, Solver, Status, Term};

use crate::oracle::Dense;
use crate::plain::{dense, settings, spiked, uniform};

const N: usize = 6;

fn term(penalty: Penalty, map: spectraprox::Result<Map>, offset: f64) -> Term {
    Term::new(penalty, map.unwrap()).with_offset([offset]).unwrap()
}

fn entry(row: usize, column: usize) -> spectraprox::Result<Map> {
    Map::entries(N, [(row, column)])
}

/// With a definite cost of this `sign`, and this penalty.
fn solver(sign: f64, penalty: Penalty, others: &[Term], steps: &str) -> Solver {
    let cost = dense(&spiked(N, 0.5, 3).spectral(|value| sign * value.abs()));
    let map = if penalty == Maximum { Map::diagonal(N) } else { Map::all_entries(N) };
    let weight = if sign < 0.0 { 0.02 } else { 1.0 };
    let terms =
        others.iter().cloned().chain([term(penalty, map, 0.3).with_weights([weight]).unwrap()]);
    let problem = Problem::of_terms(N, false, Some(cost), terms).unwrap();
    Solver::new(problem, settings(&[("max-iters", steps)])).unwrap()
}

/// |X₀₁| is at most 1 where the diagonal is. The ray is singular, so no multiple of an iterate shows it.
fn too_correlated() -> Vec<Term> {
    vec![term(AtMost, Map::diagonal(N), 1.0), term(AtLeast, entry(0, 1), 1.2)]
}

#[test]
fn contradictions_are_proved_beside_any_penalty() {
    for constraints in [
        vec![term(AtMost, entry(0, 0), -1.0), term(Equal, entry(1, 2), 0.5)],
        too_correlated(),
        vec![term(AtMost, Map::diagonal(N), 1.0), term(AtLeast, Map::all_entries(N), 1.1)],
        vec![term(Equal, Map::quadratic(N, &uniform(2 * N, 1)), -0.1)],
        vec![term(L2Ball(0.5), Map::diagonal(N), -1.0)],
        vec![term(L1Ball(2.0), Map::all_entries(N), 0.0), term(Equal, entry(3, 4), 0.6)],
        vec![term(Equal, entry(0, 0), 1.0), term(Equal, entry(0, 0), 2.0)],
    ] {
        for penalty in [L1, Squares, Maximum] {
            let mut solver = solver(1.0, penalty, &constraints, "10000");
            let (report, found) = (solver.solve().unwrap(), solver.solution().unwrap());
            assert_eq!(report.status, Status::Infeasible, "{penalty:?}, {constraints:?}");
            assert!(report.conditional && report.trace_bound.unwrap() > 1e6);
            assert!(solver.verify(&found.factor, &found.dual).unwrap().infeasible);
        }
    }
}

#[test]
fn the_search_for_a_dual_ray_resumes_bit_for_bit() {
    let fresh = || solver(1.0, L1, &too_correlated(), "10000");
    let (mut whole, mut paused, mut restored) = (fresh(), fresh(), fresh());
    let steps = whole.solve().unwrap().iterations;
    let pause =
        |now: &Progress| if now.iteration + 1 == steps { Control::Stop } else { Control::Continue };
    assert_eq!(paused.advance(pause).unwrap(), None);
    restored.restore(&paused.snapshot().unwrap()).unwrap();
    assert_eq!(restored.solve().unwrap().iterations, steps);
    assert_eq!(restored.solution().unwrap().dual, whole.solution().unwrap().dual);
}

#[test]
fn a_cost_that_outgrows_its_penalty_is_unbounded() {
    let (cost, large_diagonal) =
        (spiked(N, 0.5, 3).spectral(f64::abs), term(AtLeast, Map::diagonal(N), 1.0));
    for (penalty, constraints) in [(L1, vec![]), (Huber(0.5), vec![]), (L1, vec![large_diagonal])] {
        let mut solver = solver(-1.0, penalty, &constraints, "10000");
        let (report, found) = (solver.solve().unwrap(), solver.solution().unwrap());
        assert_eq!(report.status, Status::Unbounded, "{penalty:?}, {constraints:?}");
        let (rank, ray_rank) = (found.factor.rank(), report.ray_rank.unwrap());
        let product = |i, j, k| found.factor.get(i, k).re * found.factor.get(j, k).re;
        let ray = Dense::from_fn(N, |i, j| (rank - ray_rank..rank).map(|k| product(i, j, k)).sum());
        // Far out, both penalties have a slope of 1.
        assert!(cost.dot(&ray) > 0.02 * ray.dot(&ray.sign()));
        let (violation, improves) = solver.verify_ray(&found.factor, ray_rank).unwrap();
        assert!(violation <= 1e-6 && improves);
    }
}

#[test]
fn a_solution_that_is_only_large_is_taken_for_no_ray() {
    for weakness in [1e-6, 1e-10, 1e-14] {
        let needs_much = term(Equal, Map::rows(N, 1, [(0, 0, 0, 1.0), (0, 1, 1, -weakness)]), -1.0);
        let weak_trace =
            || Map::rows(N, 1, (0..N).map(|k| (0, k, k, if k == 0 { 1.0 } else { weakness })));
        for (sign, other) in [
            (1.0, needs_much),
            (-1.0, term(AtMost, weak_trace(), 1.0)),
            (-1.0, term(Squares, weak_trace(), 1.0)),
        ] {
            let status = solver(sign, L1, &[other], "600").solve().unwrap().status;
            assert!(
                ![Status::Infeasible, Status::Unbounded].contains(&status),
                "{weakness}, {sign}"
            );
        }
    }
}
