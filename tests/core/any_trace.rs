//! Seeded problems without a trace, against values that are known by construction.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use spectraprox::{Measurements, Problem, Sdp, Settings, Solution, Solver, Status};

use crate::oracle::assert_close;

type Entry = (usize, usize, usize, f64);

fn solve_and_verify(problem: Problem) -> Solution {
    let solution = spectraprox::solve(problem.clone(), Settings::default()).unwrap();
    let mut checker = Solver::new(problem, Settings::default()).unwrap();
    let found = checker.verify(&solution.factor, &solution.dual).unwrap();
    match solution.report.status {
        Status::Optimal => assert!(found.kkt_error < 1.1e-6, "{found:?}"),
        status => assert_eq!(found.infeasible, status == Status::Infeasible),
    }
    solution
}

/// The least value of a polynomial whose minima lie within `reach`, by a grid and ternary search.
fn least_value(coefficients: &[f64], reach: f64) -> f64 {
    let value = |x: f64| coefficients.iter().rev().fold(0.0, |sum, c| sum * x + c);
    let width = reach / 2e4;
    let best = (-20_000..=20_000)
        .map(|k| f64::from(k) * width)
        .min_by(|a, b| value(*a).total_cmp(&value(*b)));
    let (mut low, mut high) = (best.unwrap() - width, best.unwrap() + width);
    for _ in 0..100 {
        let third = (high - low) / 3.0;
        if value(low + third) < value(high - third) { high -= third } else { low += third }
    }
    value(low)
}

/// The term `weight` Xᵢⱼ of a matrix.
fn term(matrix: usize, (i, j): (usize, usize), weight: f64) -> Entry {
    (matrix, i, j, if i == j { weight } else { 0.5 * weight })
}

/// max −Σ cₛ mₛ over Hankel matrices of moments with m₀ = 1.
fn moment_program(coefficients: &[f64]) -> Sdp {
    let (n, place) = (coefficients.len().div_ceil(2), |s: usize| (s.div_ceil(2), s / 2));
    let mut entries =
        Vec::from_iter(coefficients.iter().enumerate().map(|(s, c)| term(0, place(s), -c)));
    let mut rhs = vec![1.0];
    entries.push(term(1, (0, 0), 1.0));
    for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))).filter(|&(i, j)| i > j + 1) {
        rhs.push(0.0);
        entries.extend([term(rhs.len(), (i, j), 1.0), term(rhs.len(), place(i + j), -1.0)]);
    }
    Sdp::new(n, &rhs, entries).unwrap()
}

/// max −X₀₀ over the Gram matrices of sums of squares that have the other coefficients.
fn squares_program(coefficients: &[f64]) -> Sdp {
    let n = coefficients.len().div_ceil(2);
    let entries =
        (0..n).flat_map(|i| (0..=i).map(move |j| (i + j, i, j, if i == 0 { -1.0 } else { 1.0 })));
    Sdp::new(n, &coefficients[1..], entries).unwrap()
}

#[test]
fn a_far_minimum_of_a_polynomial_is_found_or_nothing_is_claimed() {
    let (mut random, mut solved) = (Xoshiro256PlusPlus::seed_from_u64(1), 0);
    for case in 0..24 {
        // A parabola near 0, and a valley far out that may or may not lie lower.
        let (slope, depth) = (random.random_range(-2.0..2.0), random.random_range(1.5..2.6));
        let far = 10f64.powf(random.random_range(0.5..if case % 2 == 0 { 3.7 } else { 2.2 }));
        let coefficients = match case % 2 {
            0 => vec![0.0, slope, 1.0, -depth / far, far.powi(-2)],
            _ => vec![0.0, slope, 1.0, 0.0, -depth / far.powi(2), 0.0, far.powi(-4)],
        };
        let least = least_value(&coefficients, 3.0 * far);
        for (program, optimum) in
            [(moment_program(&coefficients), -least), (squares_program(&coefficients), least)]
        {
            let report = solve_and_verify(Problem::sdp(program).unwrap()).report;
            if report.status == Status::Optimal {
                assert!(
                    (report.objective / optimum - 1.0).abs() < 2e-5,
                    "{coefficients:?}: {report:?}"
                );
                solved += usize::from(!report.conditional);
            } else {
                assert_eq!(report.status, Status::Stalled, "{coefficients:?}");
            }
        }
    }
    // Without the interior-point solver, the far valleys are out of reach.
    assert!(solved >= if cfg!(feature = "clarabel") { 42 } else { 10 }, "{solved} of 48");
}

/// A program of order `n` whose optimum is X = xxᵀ, with its value. Each variable and each row is in
/// units of up to 10^±`spread`.
fn planted(n: usize, spread: f64, random: &mut Xoshiro256PlusPlus) -> (Vec<f64>, Vec<Entry>, f64) {
    let mut draw = |len: usize| Vec::from_iter((0..len).map(|_| random.random_range(-1.0..1.0f64)));
    let (count, pairs) = (2 * n, || (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))));
    let (x, y, logs, values) = (draw(n), draw(count), draw(n + count), draw(count * n * n));
    let (unit, a) =
        (|k: usize| 10f64.powf(spread * logs[k]), |k, i, j| values[(k * n + i) * n + j]);
    let copies = |i, j| if i == j { 1.0 } else { 2.0 };
    let image = |k| pairs().map(|(i, j)| copies(i, j) * a(k, i, j) * x[i] * x[j]).sum::<f64>();
    // The gradient at y is the projector beside x.
    let squares: f64 = x.iter().map(|x| x * x).sum();
    let mut entries = Vec::new();
    for (i, j) in pairs() {
        let (units, gradient) = (unit(i) * unit(j), f64::from(i == j) - x[i] * x[j] / squares);
        let combined: f64 = (0..count).map(|k| y[k] * a(k, i, j)).sum();
        entries.push((0, i, j, units * (combined - gradient)));
        entries.extend((0..count).map(|k| (k + 1, i, j, units * unit(n + k) * a(k, i, j))));
    }
    let rhs = (0..count).map(|k| unit(n + k) * image(k)).collect();
    (rhs, entries, (0..count).map(|k| y[k] * image(k)).sum())
}

#[test]
fn a_dual_with_an_interior_proves_the_bound_for_every_x_in_any_units() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
    // The last order is too large for a whole decomposition of its block.
    for (n, spread) in
        (0..18).map(|case| (5 + case % 6, [0.0, 1.0, 6.0][case / 6])).chain([(52, 0.0)])
    {
        let (rhs, entries, optimum) = planted(n, spread, &mut random);
        let program = Sdp::new(n, &rhs, entries).unwrap();
        let report = solve_and_verify(Problem::sdp(program).unwrap()).report;
        assert!(
            report.status == Status::Optimal && !report.conditional,
            "{n}, {spread}: {report:?}"
        );
        assert!(report.bound >= optimum - 1e-12 * optimum.abs(), "{report:?} against {optimum}");
        assert_close(report.objective / optimum, 1.0, 2e-5);
    }
}

#[test]
fn infeasibility_is_proved_for_every_x_beside_variables_that_play_no_part() {
    // X₀₀ = X₁₁ = 1 and X₀₁ = 2, while X₂₂ − X₃₃ = 1 leaves the trace open.
    let rows = [(1, 0, 0, 1.0), (2, 1, 1, 1.0), (3, 1, 0, 0.5), (4, 2, 2, 1.0), (4, 3, 3, -1.0)];
    let entries = rows.into_iter().chain([(0, 2, 2, -1.0), (0, 3, 3, -1.0)]);
    let program = Sdp::new(4, &[1.0, 1.0, 2.0, 1.0], entries).unwrap();
    let report = solve_and_verify(Problem::sdp(program).unwrap()).report;
    assert!(report.status == Status::Infeasible && !report.conditional, "{report:?}");
}

#[test]
fn a_noisy_fit_is_bounded_for_every_x_and_a_weak_variable_is_never_overlooked() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(3);
    for (lambda, unit) in [(0.0, 1.0), (0.05, 1.0), (0.0, 1e-6), (1e-14, 1e-6), (1e-12, 1e-5)] {
        let (n, count) = (4, 32);
        let mut draw =
            |len: usize| Vec::from_iter((0..len).map(|_| random.random_range(-1.0..1.0f64)));
        let (mut vectors, errors, signal) = (draw(n * count), draw(count), [1.5, 1.0, -0.5, 0.7]);
        let square = |v: &[f64]| v.iter().zip(signal).map(|(v, x)| v * x).sum::<f64>().powi(2);
        let rhs = Vec::from_iter(vectors.chunks(n).zip(&errors).map(|(v, e)| square(v) + 0.1 * e));
        vectors.iter_mut().step_by(n).for_each(|entry| *entry *= unit);
        // The objective at the signal, whose first entry is now that much larger.
        let at_signal =
            errors.iter().map(|e| 0.005 * e * e).sum::<f64>() + lambda * (1.5 / unit + 2.2).powi(2);

        let measurements = Measurements::new(n, &vectors, 1, &rhs).unwrap();
        let problem = Problem::least_squares_untuned(measurements, lambda).unwrap();
        let mut settings = Settings::default();
        (settings.tol, settings.max_iters) = (1e-3, 2000);
        let report = spectraprox::solve(problem, settings).unwrap().report;
        let is_optimal = report.status == Status::Optimal;
        assert!(is_optimal || (lambda > 0.0 && unit < 1.0), "{report:?}");
        assert!(
            !is_optimal || (report.objective <= 1.001 * at_signal && !report.conditional),
            "{report:?}"
        );
    }
}
