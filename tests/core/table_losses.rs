//! Tables under squares and Huber's loss, against singular value thresholding in plain arithmetic.

use spectraprox::kernels::Interval;
use spectraprox::{Control, ErrorKind, Observations, Problem, Solver, Status};

use crate::oracle::Dense;
use crate::plain::{settings, uniform};

const ROWS: usize = 9;
const COLUMNS: usize = 6;

/// r² up to `threshold`, and straight beyond.
fn huber(threshold: f64) -> Interval {
    Interval { curvature: 0.5, ..Interval::between(-2.0 * threshold, 2.0 * threshold) }
}

const SQUARES: Interval = Interval { curvature: 0.5, ..Interval::FREE };

/// Of rank two with noise and a spike, and with NaN in all but about `kept` cells in seven.
fn cells(kept: usize) -> Vec<f64> {
    let (sides, noise) = (uniform(2 * (ROWS + COLUMNS), 1), uniform(ROWS * COLUMNS, 2));
    let cell = |at: usize| {
        let (left, right) = (&sides[at / COLUMNS * 2..], &sides[(ROWS + at % COLUMNS) * 2..]);
        let spike = if at == 7 { 9.0 } else { 0.0 };
        3.0 * (left[0] * right[0] + left[1] * right[1]) + 0.2 * noise[at] + spike
    };
    (0..ROWS * COLUMNS)
        .map(|at| if at * at % 11 % 7 < kept { cell(at) } else { f64::NAN })
        .collect()
}

/// Lowers each singular value by `threshold`. Also returns the nuclear norm of the result.
fn shrink(cells: &[f64], threshold: f64) -> (Vec<f64>, f64) {
    let gram =
        Dense::from_fn(COLUMNS, |i, j| cells.chunks(COLUMNS).map(|row| row[i] * row[j]).sum());
    let (mut shrunk, mut norm) = (vec![0.0; cells.len()], 0.0);
    for (square, vector) in gram.eigen().iter().filter(|pair| pair.0 > threshold * threshold) {
        norm += square.sqrt() - threshold;
        for (out, row) in shrunk.chunks_mut(COLUMNS).zip(cells.chunks(COLUMNS)) {
            let along: f64 = row.iter().zip(vector).map(|(a, b)| a * b).sum();
            let kept = along * (1.0 - threshold / square.sqrt());
            out.iter_mut().zip(vector).for_each(|(out, entry)| *out += kept * entry);
        }
    }
    (shrunk, norm)
}

/// The objective after these proximal gradient steps from 0. For squares on a whole table, one is exact.
fn least_objective(cells: &[f64], threshold: f64, lambda: f64, steps: usize) -> f64 {
    let (mut fit, mut norm) = (vec![0.0; cells.len()], 0.0);
    let residual = |(cell, fit): (&f64, &f64)| if cell.is_nan() { 0.0 } else { cell - fit };
    for _ in 0..steps {
        let moved =
            cells.iter().zip(&fit).map(|pair| pair.1 + residual(pair).clamp(-threshold, threshold));
        (fit, norm) = shrink(&Vec::from_iter(moved), 0.5 / lambda);
    }
    let loss =
        |r: f64| if r.abs() <= threshold { r * r } else { threshold * (2.0 * r.abs() - threshold) };
    norm + lambda * cells.iter().zip(&fit).map(residual).map(loss).sum::<f64>()
}

fn solver(cells: &[f64], penalty: Interval, lambda: f64, options: &[(&str, &str)]) -> Solver {
    let table = Observations::dense(ROWS, COLUMNS, cells).unwrap();
    Solver::new(Problem::table_fit(table, penalty, lambda).unwrap(), settings(options)).unwrap()
}

#[test]
fn squares_and_huber_reach_the_optimum_and_bound_it_at_any_step() {
    for (kept, penalty, threshold, lambda, steps) in [
        (7, SQUARES, f64::INFINITY, 0.4, 1),
        (5, SQUARES, f64::INFINITY, 0.8, 1000),
        (7, huber(0.3), 0.3, 1.0, 1000),
        (5, huber(0.5), 0.5, 0.7, 1000),
    ] {
        let cells = cells(kept);
        let least = least_objective(&cells, threshold, lambda, steps);
        for option in [("method", "auto"), ("method", "extragradient"), ("eigen", "iterative")] {
            let mut solver = solver(&cells, penalty, lambda, &[option]);
            let (report, found) = (solver.solve().unwrap(), solver.solution().unwrap());
            assert_eq!(report.status, Status::Optimal, "{penalty:?}, {option:?}");
            assert!(
                report.rank > 0 && (report.objective / least - 1.0).abs() < 1.1e-6,
                "{report:?}"
            );
            assert!(
                report.bound <= least
                    && solver.verify(&found.factor, &found.dual).unwrap().gap < 1.1e-6
            );
        }
        for limit in ["0", "2", "7"] {
            let report = solver(&cells, penalty, lambda, &[("max-iters", limit)]).solve().unwrap();
            assert!(report.bound <= least && least <= report.objective + 1e-9, "{report:?}");
        }
    }
}

#[test]
fn a_list_of_entries_takes_the_same_losses() {
    let cells = cells(5);
    let seen = (0..cells.len()).filter(|&at| !cells[at].is_nan());
    // Empty rows make the table sparse enough to be listed, and change nothing.
    let entries = seen.map(|at| (at / COLUMNS, at % COLUMNS, cells[at]));
    let table = Observations::entries(20 * ROWS, COLUMNS, entries).unwrap();
    let problem = Problem::table_fit(table, huber(0.5), 0.7).unwrap();
    let report = spectraprox::solve(problem, settings(&[])).unwrap().report;
    assert_eq!(report.status, Status::Optimal);
    assert!((report.objective / least_objective(&cells, 0.5, 0.7, 1000) - 1.0).abs() < 1.1e-6);
}

#[test]
fn a_solve_under_huber_resumes_bit_for_bit() {
    let fresh = || solver(&cells(5), huber(0.5), 0.7, &[]);
    let (mut whole, mut paused, mut restored) = (fresh(), fresh(), fresh());
    let pause = |progress: &spectraprox::Progress| {
        if progress.iteration == 13 { Control::Stop } else { Control::Continue }
    };
    assert_eq!(paused.advance(pause).unwrap(), None);
    restored.restore(&paused.snapshot().unwrap()).unwrap();
    assert_eq!(whole.solve().unwrap().iterations, restored.solve().unwrap().iterations);
    assert_eq!(whole.solution().unwrap().dual, restored.solution().unwrap().dual);
}

#[test]
fn a_constraint_is_no_loss() {
    let table = Observations::dense(ROWS, COLUMNS, &cells(7)).unwrap();
    assert_eq!(
        Problem::table_fit(table, Interval::FREE, 1.0).unwrap_err().kind(),
        ErrorKind::Option
    );
}
