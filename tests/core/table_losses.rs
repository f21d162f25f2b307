//! Tables with effects under each loss, against proximal gradient steps in plain arithmetic.

use spectraprox::{Control, ErrorKind, Loss, Observations, Problem, Solver, Status};

use crate::oracle::Dense;
use crate::plain::{settings, uniform};

const ROWS: usize = 9;
const COLUMNS: usize = 6;

/// Of rank two with offsets, noise and a spike, and with NaN in all but about `kept` cells in seven.
fn cells(kept: usize) -> Vec<f64> {
    let (sides, noise) = (uniform(2 * (ROWS + COLUMNS), 1), uniform(ROWS * COLUMNS, 2));
    let cell = |at: usize| {
        let (row, column) = (at / COLUMNS, at % COLUMNS);
        let (left, right) = (&sides[row * 2..], &sides[(ROWS + column) * 2..]);
        let offsets = column as f64 - 0.5 * (row % 3) as f64 + if at == 7 { 9.0 } else { 0.0 };
        3.0 * (left[0] * right[0] + left[1] * right[1]) + 0.2 * noise[at] + offsets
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

/// The objective after many rounds of a gradient step in L, then in each side's effects. Here L is not centred.
fn least_objective(cells: &[f64], threshold: f64, lambda: f64, sides: [bool; 2]) -> f64 {
    let (mut low_rank, mut norm) = (vec![0.0; cells.len()], 0.0);
    let mut effects = low_rank.clone();
    let residuals = |low_rank: &[f64], effects: &[f64]| {
        let residual = |at: usize| cells[at] - low_rank[at] - effects[at];
        Vec::from_iter(
            (0..cells.len()).map(|at| if cells[at].is_nan() { 0.0 } else { residual(at) }),
        )
    };
    let slope = |residual: &f64| residual.clamp(-threshold, threshold);
    let line = |is_row: bool, at: usize| if is_row { at / COLUMNS } else { at % COLUMNS };
    for _ in 0..1500 {
        let left = residuals(&low_rank, &effects);
        let moved = low_rank.iter().zip(&left).map(|(entry, left)| entry + slope(left));
        (low_rank, norm) = shrink(&Vec::from_iter(moved), lambda);
        for ((is_row, len), _) in
            [(true, COLUMNS), (false, ROWS)].into_iter().zip(sides).filter(|side| side.1)
        {
            let mut sums = [0.0; ROWS];
            let left = residuals(&low_rank, &effects);
            left.iter().enumerate().for_each(|(at, left)| sums[line(is_row, at)] += slope(left));
            effects
                .iter_mut()
                .enumerate()
                .for_each(|(at, sum)| *sum += sums[line(is_row, at)] / len as f64);
        }
    }
    let loss = |residual: &f64| slope(residual) * (residual - 0.5 * slope(residual));
    lambda * norm + residuals(&low_rank, &effects).iter().map(loss).sum::<f64>()
}

fn dense(cells: &[f64]) -> Observations {
    Observations::dense(ROWS, COLUMNS, cells).unwrap()
}

/// `stretch` times as many rows, of which the further ones are empty. They change no optimum.
fn listed(cells: &[f64], stretch: usize, is_transposed: bool) -> Observations {
    let turned = |(i, j)| if is_transposed { (j, i) } else { (i, j) };
    let entries = (0..cells.len()).map(|at| (turned((at / COLUMNS, at % COLUMNS)), cells[at]));
    let (m, n) = turned((stretch * ROWS, COLUMNS));
    Observations::entries(m, n, entries.map(|((i, j), value)| (i, j, value))).unwrap()
}

fn solver(problem: &Problem, options: &[(&str, &str)]) -> Solver {
    Solver::new(problem.clone(), settings(options)).unwrap()
}

#[track_caller]
fn assert_reaches(problem: &Problem, option: (&str, &str), least: f64) {
    let mut whole = solver(problem, &[option]);
    let (report, found) = (whole.solve().unwrap(), whole.solution().unwrap());
    assert_eq!(report.status, Status::Optimal, "{option:?}");
    assert!(
        report.rank > 0 && (report.objective / least - 1.0).abs() < 1.1e-6,
        "{report:?}, {least}"
    );
    assert!(
        report.bound <= least && whole.verify(&found.factor, &found.dual).unwrap().gap < 1.1e-6
    );
    for limit in ["0", "2", "7"] {
        let report = solver(problem, &[option, ("max-iters", limit)]).solve().unwrap();
        assert!(report.bound <= least && least <= report.objective + 1e-9, "{report:?}");
    }
}

#[test]
fn squares_and_huber_reach_the_optimum_and_bound_it_at_any_step() {
    for (kept, threshold, lambda, row_effects) in [
        (7, f64::INFINITY, 1.2, false),
        (5, f64::INFINITY, 0.6, true),
        (7, 0.3, 0.5, true),
        (5, 0.5, 0.7, false),
    ] {
        let loss = if threshold.is_finite() { Loss::Huber(Some(threshold)) } else { Loss::Squared };
        let least = least_objective(&cells(kept), threshold, lambda, [row_effects, true]);
        let problem = Problem::impute(dense(&cells(kept)), lambda, loss, row_effects).unwrap();
        for option in [("method", "auto"), ("method", "extragradient"), ("eigen", "iterative")] {
            assert_reaches(&problem, option, least);
        }
    }
}

#[test]
fn lists_and_wide_tables_have_their_effects_on_the_right_side() {
    for (stretch, is_wide, row_effects) in [
        (20, false, false),
        (20, false, true),
        (20, true, false),
        (1, true, false),
        (1, true, true),
    ] {
        let sides = if is_wide { [true, row_effects] } else { [row_effects, true] };
        let table = listed(&cells(5), stretch, is_wide);
        let problem = Problem::impute(table, 0.7, Loss::Huber(Some(0.5)), row_effects).unwrap();
        assert_reaches(&problem, ("method", "auto"), least_objective(&cells(5), 0.5, 0.7, sides));
    }
}

#[test]
fn l1_at_a_large_lambda_fits_the_medians() {
    let cells = cells(7);
    let deviation = |column: usize| {
        let mut values = Vec::from_iter(cells[column..].iter().step_by(COLUMNS).copied());
        values.sort_by(f64::total_cmp);
        values.iter().map(|value| (value - values[ROWS / 2]).abs()).sum::<f64>()
    };
    let problem = Problem::impute(dense(&cells), 100.0, Loss::L1, false).unwrap();
    let report = solver(&problem, &[]).solve().unwrap();
    let least: f64 = (0..COLUMNS).map(deviation).sum();
    assert_eq!((report.status, report.rank), (Status::Optimal, 0));
    assert!(report.bound <= least && report.objective <= least * (1.0 + 1.1e-6), "{report:?}");
}

#[test]
fn a_dual_whose_columns_do_not_sum_to_0_proves_no_more_than_is_true() {
    // The dual that is optimal without effects gives a value far above the optimum with them.
    let cells = Vec::from_iter(cells(7).iter().map(|cell| cell + 50.0));
    let problem = Problem::impute(dense(&cells), 20.0, Loss::Squared, false).unwrap();
    let found = spectraprox::solve(problem.clone(), settings(&[])).unwrap();
    let checked = solver(&problem, &[]).verify(&found.factor, &[1.0; ROWS * COLUMNS]).unwrap();
    assert!(checked.bound <= found.report.objective, "{checked:?}");
}

#[test]
fn a_solve_with_effects_resumes_bit_for_bit() {
    for table in [dense(&cells(5)), listed(&cells(5), 20, false)] {
        let problem = Problem::impute(table, 0.7, Loss::Huber(Some(0.5)), true).unwrap();
        let [mut whole, mut paused, mut restored] = [(); 3].map(|()| solver(&problem, &[]));
        let pause = |progress: &spectraprox::Progress| {
            if progress.iteration == 13 { Control::Stop } else { Control::Continue }
        };
        assert_eq!(paused.advance(pause).unwrap(), None);
        restored.restore(&paused.snapshot().unwrap()).unwrap();
        assert_eq!(whole.solve().unwrap().iterations, restored.solve().unwrap().iterations);
        assert_eq!(whole.solution().unwrap().dual, restored.solution().unwrap().dual);
    }
}

#[test]
fn lambda_and_the_threshold_must_be_positive() {
    for (lambda, loss) in
        [(0.0, Loss::Squared), (f64::NAN, Loss::L1), (1.0, Loss::Huber(Some(0.0)))]
    {
        let error = Problem::impute(dense(&cells(7)), lambda, loss, false).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Option);
    }
}
