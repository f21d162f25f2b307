//! Programs and fits with no given trace, inequalities, blocks, rays and the hand-over.

use std::sync::atomic::AtomicBool;

use spectraprox::Sense::{AtLeast, AtMost, Equal};
use spectraprox::{
    Control, ErrorKind, Factor, Measurements, Problem, Sdp, Sense, Solution, Solver, Status,
};

use crate::oracle::assert_close;
use crate::plain::{settings, uniform};

type Entry = (usize, usize, usize, f64);

const METHODS: [&str; 3] = ["auto", "primal-dual", "extragradient"];

fn problem(n: usize, rows: &[(Sense, f64)], entries: &[Entry]) -> Problem {
    let (senses, rhs): (Vec<_>, Vec<_>) = rows.iter().copied().unzip();
    Problem::sdp(Sdp::new(n, &rhs, entries.to_vec()).unwrap().with_senses(&senses).unwrap())
        .unwrap()
}

fn solve(problem: &Problem, method: &str) -> Solution {
    spectraprox::solve(problem.clone(), settings(&[("method", method)])).unwrap()
}

fn entry(factor: &Factor, i: usize, j: usize) -> f64 {
    (0..factor.rank()).map(|k| factor.get(i, k).re * factor.get(j, k).re).sum()
}

/// max 2 t X₀₁ − X₁₁ with X₀₀ = 1. The optimum is t², at a trace of 1 + t².
fn parabola(t: f64) -> Problem {
    problem(2, &[(Equal, 1.0)], &[(0, 0, 1, t), (0, 1, 1, -1.0), (1, 0, 0, 1.0)])
}

/// max X₁₁ with X₀₀ = `target`, which has an improving ray whether or not it is feasible.
fn open_ended(target: f64) -> Problem {
    problem(2, &[(Equal, target)], &[(0, 1, 1, 1.0), (1, 0, 0, 1.0)])
}

/// max X₀₀ with X₁₁ = 1 and X₀₀ − 2 X₀₁ + X₁₁ ≤ ε², a thin set. The optimum is (1 + ε)².
fn sliver(width: f64) -> Problem {
    let entries = [(0, 0, 0, 1.0), (1, 1, 1, 1.0), (2, 0, 0, 1.0), (2, 0, 1, -1.0), (2, 1, 1, 1.0)];
    problem(2, &[(Equal, 1.0), (AtMost, width * width)], &entries)
}

/// Eight blocks of [`sliver`], with widths from `least` to eight times that, and their optimum.
///
/// Rounding decides whether Newton steps get through one thin sliver. Eight of different widths
/// make them give up.
fn slivers(least: f64) -> (Problem, f64) {
    let (mut rows, mut entries, mut optimum) = (Vec::new(), Vec::new(), 0.0);
    for k in 0..8 {
        let (a, b, row, width) = (2 * k, 2 * k + 1, 2 * k + 1, least * (k + 1) as f64);
        rows.extend([(Equal, 1.0), (AtMost, width * width)]);
        entries.extend([(0, a, a, 1.0), (row, b, b, 1.0)]);
        entries.extend([(row + 1, a, a, 1.0), (row + 1, a, b, -1.0), (row + 1, b, b, 1.0)]);
        optimum += (1.0 + width).powi(2);
    }
    (problem(16, &rows, &entries), optimum)
}

#[test]
fn the_bound_on_the_trace_ends_slack_and_the_report_says_what_it_proves() {
    for (t, method) in
        METHODS.into_iter().flat_map(|own| [(0.5, own), (3.0, own)]).chain([(100.0, "auto")])
    {
        if t > 10.0 && !cfg!(feature = "clarabel") {
            continue;
        }
        let Solution { report, factor, dual, .. } = solve(&parabola(t), method);
        assert_eq!((report.status, report.trace_bound_active), (Status::Optimal, Some(false)));
        assert_close(report.objective, t * t, 1e-4 * t * t);
        let bound = report.trace_bound.unwrap();
        assert!(bound == report.trace && bound >= 4.0 * factor.eigenvalues().sum::<f64>());
        // The gradient is [y, −t; −t, 1].
        let lowest = 0.5 * (dual[0] + 1.0) - (0.5 * (dual[0] - 1.0)).hypot(t);
        assert!(report.bound_slope.unwrap() >= -lowest);
        assert_close(report.bound, dual[0] + bound * report.bound_slope.unwrap(), 1e-12 * t * t);

        let mut solver = Solver::new(parabola(t), settings(&[])).unwrap();
        assert!(solver.verify(&factor, &dual).unwrap().kkt_error <= 1.1e-6);
        assert_eq!(solver.set_trace(1.0).unwrap_err().kind(), ErrorKind::Option);
    }
}

#[test]
fn a_fit_finds_its_trace_and_follows_new_measurements() {
    // The measurements are the diagonal, so X is diag(max(b − λ, 0)).
    let units = [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0];
    let measured = Measurements::new(3, &units, 1, &[3.0, 1.0, -2.0]).unwrap();
    let problem = Problem::least_squares_untuned(measured, 0.5).unwrap();
    for method in ["auto", "extragradient", "entropic"] {
        let mut solver = Solver::new(problem.clone(), settings(&[("method", method)])).unwrap();
        for (rhs, trace, optimum) in
            [([3.0, 1.0, -2.0], 3.0, 3.75), ([300.5, 0.0, 0.0], 300.0, 150.125)]
        {
            solver.update_rhs(&rhs).unwrap();
            let report = solver.solve().unwrap();
            assert_eq!(report.status, Status::Optimal, "{method}");
            assert_close(report.objective, optimum, 1e-5 * optimum);
            assert_close(report.trace, trace, 1e-2 * trace);
        }
    }
}

#[test]
fn only_the_inequalities_that_bind_have_multipliers_and_those_have_signs() {
    // max 2 X₀₁ − 5 X₂₂ with X₀₀ ≤ 1, X₁₁ ≤ 4, X₂₂ ≥ 3, and two bounds that do not bind.
    let rows = [(AtMost, 1.0), (AtMost, 4.0), (AtLeast, 3.0), (AtLeast, -7.0), (AtMost, 50.0)];
    let places = [(0, 0), (1, 1), (2, 2), (0, 1), (2, 2)].into_iter().zip(1..);
    let entries: Vec<_> =
        places.map(|((i, j), k)| (k, i, j, 1.0)).chain([(0, 0, 1, 1.0), (0, 2, 2, -5.0)]).collect();
    let free = problem(3, &rows, &entries);
    for (problem, method) in METHODS
        .map(|own| (free.clone(), own))
        .into_iter()
        .chain([(free.clone().with_trace(20.0).unwrap(), "auto")])
    {
        let Solution { report, dual, .. } = solve(&problem, method);
        assert_eq!(report.status, Status::Optimal, "{method}");
        assert_close(report.objective, -11.0, 1e-4);
        dual.iter()
            .zip([2.0, 0.5, -5.0, 0.0, 0.0])
            .for_each(|(&y, wanted)| assert_close(y, wanted, 2e-2));
        assert!(dual[3] <= 0.0 && dual[4] >= 0.0);
    }
    let program = Sdp::new(1, &[1.0], [(1, 0, 0, 1.0)]).unwrap();
    assert_eq!(program.with_senses(&[]).unwrap_err().kind(), ErrorKind::Size);
}

#[test]
fn an_inequality_does_not_fix_the_trace() {
    let entries = [(0, 0, 0, -1.0), (0, 1, 1, -2.0), (1, 0, 0, 1.0), (1, 1, 1, 1.0)];
    for (sense, optimum) in [(Equal, -3.0), (AtLeast, -3.0), (AtMost, 0.0)] {
        let report = solve(&problem(2, &[(sense, 3.0)], &entries), "auto").report;
        assert_eq!(
            (report.status, report.trace_bound.is_none()),
            (Status::Optimal, sense == Equal)
        );
        assert_close(report.objective, optimum, 1e-5);
    }
}

#[test]
fn blocks_share_columns_and_slack_variables_keep_their_rows() {
    // Block k: max 2 X₀₁ − X₁₁ with X₀₀ + 2 s = k + 1 and X₁₁ − s′ = 0.25, so X is (k + 1) × ones.
    let (mut rows, mut entries) = (Vec::new(), Vec::new());
    for k in 0..4 {
        let (a, b, row) = (k, k + 4, 2 * k + 1);
        rows.extend([(Equal, k as f64 + 1.0), (Equal, 0.25)]);
        entries.extend([(0, a, b, 1.0), (0, b, b, -1.0), (row, a, a, 1.0), (row + 1, b, b, 1.0)]);
        entries.extend([(row, k + 8, k + 8, 2.0), (row + 1, k + 12, k + 12, -1.0)]);
    }
    let posed = problem(16, &rows, &entries);
    for method in METHODS {
        let Solution { report, factor, dual, .. } = solve(&posed, method);
        assert_eq!((report.status, report.rank, factor.dimension()), (Status::Optimal, 1, 16));
        for (k, size) in (0..4).zip([1.0, 2.0, 3.0, 4.0]) {
            let x = |i: usize, j: usize| entry(&factor, k + i, k + j);
            assert_close(x(0, 4), size, 2e-2);
            assert_close(x(0, 0) + 2.0 * x(8, 8), size, 1e-5);
            assert_close(x(4, 4) - x(12, 12), 0.25, 1e-9);
        }
        let mut solver = Solver::new(posed.clone(), settings(&[("tol", "2e-6")])).unwrap();
        solver.warm_start(&factor, Some(&dual)).unwrap();
        assert!(solver.solve().unwrap().iterations <= report.iterations / 2);

        let mut column: Vec<_> = (0..16).map(|row| factor.get(row, 0).re).collect();
        column[15] = 0.0;
        let spoiled = solver.verify(&Factor::real(16, column).unwrap(), &dual).unwrap();
        assert!(spoiled.residual.unwrap() > 0.1);
    }
}

#[test]
fn a_program_with_a_ray_is_unbounded_only_if_it_is_feasible() {
    for method in METHODS {
        let Solution { report, factor, .. } = solve(&open_ended(2.0), method);
        assert_eq!(report.status, Status::Unbounded, "{method}");
        assert_close(entry(&factor, 0, 0), 2.0, 1e-5);
        let ray = factor.rank() - report.ray_rank.unwrap()..factor.rank();
        let square = |row| ray.clone().map(|k| factor.get(row, k).norm_sqr()).sum::<f64>();
        assert!(square(0) == 0.0 && square(1) > 0.0);

        let Solution { report, factor, dual, .. } = solve(&open_ended(-2.0), method);
        assert_eq!(report.status, Status::Infeasible, "{method}");
        // X₁₁ ≤ τ, and the bound on it is τ − 2y.
        assert!(report.trace >= 1e8 && dual[0] > report.trace);
        let mut solver = Solver::new(open_ended(-2.0), settings(&[])).unwrap();
        assert!(solver.verify(&factor, &dual).unwrap().infeasible);
    }
}

#[test]
fn a_solution_in_other_units_is_not_taken_for_a_ray() {
    let entries = |sign| [(0, 0, 0, sign), (1, 0, 0, 1e-10), (1, 1, 1, sign), (2, 1, 2, 1.0)];
    // X₀₀ is at most 1e10 in the first, and at least 1e10 in the second.
    for sign in [1.0, -1.0] {
        let report =
            solve(&problem(3, &[(Equal, 1.0), (Equal, 0.0)], &entries(sign)), "auto").report;
        assert!(![Status::Infeasible, Status::Unbounded].contains(&report.status), "{report:?}");
        assert!(
            report.status != Status::Optimal || (report.objective * sign / 1e10 - 1.0).abs() < 1e-4
        );
    }
    // max 2 X₀₁ with X₀₀ = 1 grows as the root of the trace, along no ray.
    let report =
        solve(&problem(2, &[(Equal, 1.0)], &[(0, 0, 1, 1.0), (1, 0, 0, 1.0)]), "auto").report;
    assert_eq!(report.status, Status::Stalled);
}

#[test]
fn a_restored_solve_equals_an_undisturbed_one_through_bounds_rays_and_the_hand_over() {
    for problem in [parabola(30.0), open_ended(2.0), open_ended(-2.0), slivers(2e-5).0] {
        let new = || Solver::new(problem.clone(), settings(&[("max-iters", "800")])).unwrap();
        let untimed = |solver: Solver| {
            let mut solution = solver.into_solution().unwrap();
            solution.report.seconds = 0.0;
            solution
        };
        let (mut undisturbed, mut solver) = (new(), new());
        undisturbed.solve().unwrap();
        while solver.advance(|_| Control::Stop).unwrap().is_none() {
            let snapshot = solver.snapshot().unwrap();
            solver = new();
            solver.restore(&snapshot).unwrap();
        }
        assert_eq!(untimed(solver), untimed(undisturbed));
    }
}

#[test]
#[cfg(feature = "clarabel")]
fn clarabel_takes_over_only_where_newton_steps_fail_and_the_method_is_left_open() {
    for trace in [None, Some(20.0)] {
        let posed = |least| {
            let (free, optimum) = slivers(least);
            (trace.map_or(free.clone(), |bound| free.with_trace(bound).unwrap()), optimum)
        };
        let handed_over = ["newton", "clarabel"];
        for (least, phases) in [(2e-5, &handed_over[..]), (3e-5, &handed_over), (2e-2, &["newton"])]
        {
            let (problem, optimum) = posed(least);
            let report = solve(&problem, "auto").report;
            assert_eq!(report.status, Status::Optimal, "{least}, {trace:?}");
            assert_eq!(report.phases.names().collect::<Vec<_>>(), phases, "{least}, {trace:?}");
            assert_close(report.objective, optimum, 1e-5 * optimum);
        }
        let options = settings(&[("method", "primal-dual"), ("max-iters", "500")]);
        let phases = spectraprox::solve(posed(2e-5).0, options).unwrap().report.phases;
        assert!(phases.names().eq(["primal-dual"]));
    }
}

#[test]
fn a_stop_at_any_iteration_leaves_a_bound_that_holds() {
    for last in (0..140).step_by(10).flat_map(|own| [own, own + 1]) {
        let mut solver = Solver::new(sliver(1e-3), settings(&[])).unwrap();
        let stop = AtomicBool::new(false);
        let report = solver.solve_until_with(&stop, |progress| {
            stop.store(progress.iteration >= last, std::sync::atomic::Ordering::Relaxed);
            Control::Continue
        });
        let report = report.unwrap();
        assert!([Status::Interrupted, Status::Optimal].contains(&report.status));
        let beyond = (2.002001 - report.trace_bound.unwrap()).max(0.0);
        assert!(report.bound + beyond * report.bound_slope.unwrap() >= 1.002001 - 1e-9);
    }
}

#[test]
fn random_programs_with_a_planted_optimum_reach_it() {
    // X = x xᵀ and S = |x|² I − x xᵀ are complementary, so they are optimal for F₀ = Σ yᵢ Fᵢ − S.
    let n = 6;
    let places: Vec<_> = (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))).collect();
    for seed in 0..6 {
        let x = uniform(n, seed);
        let length: f64 = x.iter().map(|own| own * own).sum();
        let mut objective: Vec<_> =
            places.iter().map(|&(i, j)| x[i] * x[j] - f64::from(i == j) * length).collect();
        let (mut rows, mut entries, mut optimum) = (Vec::new(), Vec::new(), 0.0);
        let kinds =
            [(Equal, -0.7, 0.0), (AtMost, 1.3, 0.0), (AtLeast, -0.4, 0.0), (AtMost, 0.0, 2.0)];
        for (k, &(sense, y, room)) in (1..=8).zip(kinds.iter().cycle()) {
            let (values, mut image) = (uniform(places.len(), 100 * seed + k as u64), 0.0);
            for ((&(i, j), value), own) in places.iter().zip(values).zip(&mut objective) {
                entries.push((k, i, j, value));
                image += value * x[i] * x[j] * if i == j { 1.0 } else { 2.0 };
                *own += y * value;
            }
            rows.push((sense, image + room));
            optimum += y * image;
        }
        entries.extend(places.iter().zip(objective).map(|(&(i, j), value)| (0, i, j, value)));
        let report = solve(&problem(n, &rows, &entries), "auto").report;
        assert_eq!(report.status, Status::Optimal, "{seed}");
        assert_close(report.objective, optimum, 1e-4 * f64::abs(optimum));
    }
}
