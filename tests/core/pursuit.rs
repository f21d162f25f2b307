//! Principal component pursuit against planted tables, Clarabel and closed forms.

use std::collections::BTreeSet;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use spectraprox::estimators::Separation;
use spectraprox::{
    Control, ErrorKind, Factor, Observations, Problem, Settings, Solution, Solver, Status,
};

/// A table of low rank, of which some entries are wrong and some may be missing.
struct Planted {
    table: Observations,
    clean: Vec<f64>,
    wrong: BTreeSet<(u32, u32)>,
}

/// One in twenty of the `share` that is observed is off by `size` to twice that.
fn planted((m, n): (usize, usize), rank: usize, share: f64, size: f64, seed: u64) -> Planted {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let factor: Vec<f64> = (0..rank * (m + n)).map(|_| random.random_range(-1.0..1.0)).collect();
    let entry = |at: usize| -> f64 {
        (0..rank).map(|k| factor[at / n * rank + k] * factor[(m + at % n) * rank + k]).sum()
    };
    let clean: Vec<f64> = (0..m * n).map(entry).collect();
    let (mut cells, mut wrong) = (clean.clone(), BTreeSet::new());
    for (at, cell) in cells.iter_mut().enumerate() {
        if !random.random_bool(share) {
            *cell = f64::NAN;
        } else if random.random_bool(0.05) {
            let sign = if random.random_bool(0.5) { 1.0 } else { -1.0 };
            *cell += sign * size * random.random_range(1.0..2.0);
            wrong.insert(((at / n) as u32, (at % n) as u32));
        }
    }
    Planted { table: Observations::dense(m, n, &cells).unwrap(), clean, wrong }
}

fn settings(options: &[(&str, &str)]) -> Settings {
    let mut settings = Settings::default();
    options.iter().for_each(|(name, value)| settings.set(name, value).unwrap());
    settings
}

fn solver(table: &Observations, lambda: Option<f64>, options: &[(&str, &str)]) -> Solver {
    Solver::new(Problem::pcp(table.clone(), lambda).unwrap(), settings(options)).unwrap()
}

#[track_caller]
fn optimum(table: &Observations, lambda: Option<f64>, options: &[(&str, &str)]) -> Solution {
    let mut solver = solver(table, lambda, options);
    assert_eq!(solver.solve().unwrap().status, Status::Optimal, "{table:?}, {options:?}");
    solver.into_solution().unwrap()
}

/// L row by row, from plain sums.
fn low_rank(table: &Observations, factor: &Factor) -> Vec<f64> {
    let (m, n) = (table.rows(), table.columns());
    let term = |at: usize, k| factor.get(at / n, k).re * factor.get(m + at % n, k).re;
    (0..m * n).map(|at| (0..factor.rank()).map(|k| term(at, k)).sum()).collect()
}

impl Planted {
    #[track_caller]
    fn assert_recovered(&self, found: &Solution, rank: usize) {
        let cells = low_rank(&self.table, &found.factor);
        let squares: f64 = cells.iter().zip(&self.clean).map(|(a, b)| (a - b).powi(2)).sum();
        let error = (squares / self.clean.iter().map(|value| value * value).sum::<f64>()).sqrt();
        assert!(error < 1e-5, "{:?} is off by {error}", self.table);
        assert_eq!(found.report.rank, rank);
        let parts = Separation::new(&self.table, &found.factor, &found.report, 1e-6).unwrap();
        let places = parts.outliers.iter().map(|outlier| (outlier.row, outlier.column));
        assert!(places.collect::<BTreeSet<_>>() == self.wrong, "{:?}", self.table);
        assert!(parts.outliers.is_sorted_by_key(|outlier| -outlier.residual().abs()));
    }
}

#[test]
fn tall_wide_and_square_tables_are_recovered_with_their_outliers() {
    for (seed, (shape, rank, share)) in [
        ((600, 70), 3, 1.0),
        ((61, 500), 2, 1.0),
        ((150, 150), 9, 1.0),
        ((200, 301), 3, 0.6),
        ((500, 400), 2, 0.25),
        ((400, 500), 2, 0.25),
    ]
    .into_iter()
    .enumerate()
    {
        let planted = planted(shape, rank, share, 3.0, seed as u64);
        planted.assert_recovered(&optimum(&planted.table, None, &[]), rank);
    }
}

#[test]
fn huge_outliers_do_not_end_the_solve_early() {
    for (size, share) in [(1e6, 1.0), (1e12, 1.0), (1e40, 1.0), (1e12, 0.3)] {
        let planted = planted((300, 250), 2, share, size, 7);
        planted.assert_recovered(&optimum(&planted.table, None, &[]), 2);
    }
}

#[test]
fn the_answer_follows_the_units_of_the_table() {
    let Planted { table, clean, wrong } = planted((120, 60), 2, 1.0, 3.0, 3);
    for unit in [1e-50, 1e50] {
        let cell = |at: usize| unit * table.get(at / 60, at % 60).unwrap();
        let table = Observations::dense(120, 60, &(0..7200).map(cell).collect::<Vec<_>>()).unwrap();
        let clean = clean.iter().map(|value| unit * value).collect();
        let scaled = Planted { table, clean, wrong: wrong.clone() };
        scaled.assert_recovered(&optimum(&scaled.table, None, &[]), 2);
    }
}

/// Whole numbers without structure, of which about `kept` in seven are observed.
fn small((m, n): (usize, usize), kept: usize) -> Observations {
    let cells = (0..m).flat_map(|i| (0..n).map(move |j| (i, j)));
    let seen = cells.filter(|(i, j)| (i * i + 2 * j + i * j) % 7 < kept).map(|(i, j)| {
        let spike = if (5 * i + j) % 13 == 2 { 30.0 } else { 0.0 };
        (i, j, ((3 * i + 1) * (j + 2) % 11) as f64 - 4.0 + spike)
    });
    Observations::entries(m, n, seen).unwrap()
}

/// The arguments of [`small`], λ, and the optimum by Clarabel through CVXPY at a tolerance of 1e-10.
const CLARABEL: [((usize, usize), usize, f64, f64); 7] = [
    ((12, 5), 7, 0.3, 90.13184454),
    ((4, 13), 7, 0.45, 95.40721791),
    ((8, 8), 7, 0.35, 101.88040579),
    ((11, 6), 5, 0.5, 136.52218714),
    ((14, 10), 2, 0.8, 97.00527609),
    ((9, 1), 7, 0.5, 25.08257570),
    ((1, 6), 7, 0.5, 18.73606798),
];

#[test]
fn small_tables_agree_with_clarabel_on_every_method_and_path() {
    for (shape, kept, lambda, expected) in CLARABEL {
        let table = small(shape, kept);
        for option in [
            ("method", "auto"),
            ("method", "extragradient"),
            ("eigen", "iterative"),
            ("eigen", "full"),
        ] {
            let report = optimum(&table, Some(lambda), &[option]).report;
            assert!((report.objective / expected - 1.0).abs() < 1.1e-6, "{shape:?}, {option:?}");
            assert!(report.bound <= expected + 1e-7, "{shape:?}, {option:?}");
        }
    }
}

#[test]
fn a_solve_that_is_cut_short_still_encloses_the_optimum() {
    for (shape, kept, lambda, expected) in CLARABEL {
        for method in ["auto", "extragradient", "subgradient"] {
            for limit in ["0", "1", "7", "30"] {
                let options = [("method", method), ("max-iters", limit)];
                let report = solver(&small(shape, kept), Some(lambda), &options).solve().unwrap();
                let encloses =
                    report.bound - 1e-7 <= expected && expected <= report.objective + 1e-7;
                assert!(encloses, "{shape:?}, {options:?}: {report:?}");
                assert_eq!(report.status == Status::Optimal, report.kkt_error <= 1e-6);
            }
        }
    }
}

#[test]
fn one_row_one_column_and_zeros_have_their_closed_forms() {
    // L clips the row at the c where λ‖L‖₂ = c. With λ = 0.6, c² = 0.36 (2 + 2c²).
    let (cells, clipped) = ([1.0, -1.0, 9.0, -40.0], (0.72f64 / 0.28).sqrt());
    for (m, n) in [(1, 4), (4, 1)] {
        let table = Observations::dense(m, n, &cells).unwrap();
        let found = optimum(&table, Some(0.6), &[("tol", "1e-12")]);
        for (found, cell) in low_rank(&table, &found.factor).iter().zip(cells) {
            assert!((found - cell.clamp(-clipped, clipped)).abs() < 1e-4, "{found}");
        }
    }
    let zeros = Observations::dense(3, 5, &[0.0; 15]).unwrap();
    let found = optimum(&zeros, None, &[]);
    assert_eq!((found.report.objective, found.report.bound, found.report.rank), (0.0, 0.0, 0));
    assert!(
        Separation::new(&zeros, &found.factor, &found.report, 1e-6).unwrap().outliers.is_empty()
    );
}

#[test]
fn a_row_or_column_without_entries_is_zero_and_changes_nothing_else() {
    for (shape @ (m, n), kept, lambda, expected) in CLARABEL {
        let inner = small(shape, kept);
        let cell = |at: usize| inner.get(at / (n + 1), at % (n + 1)).unwrap_or(f64::NAN);
        let cells: Vec<_> = (0..(m + 1) * (n + 1)).map(cell).collect();
        let table = Observations::dense(m + 1, n + 1, &cells).unwrap();
        let found = optimum(&table, Some(lambda), &[]);
        assert!((found.report.objective / expected - 1.0).abs() < 1.1e-6);
        let fitted = low_rank(&table, &found.factor);
        let border = fitted[m * (n + 1)..].iter().chain(fitted[n..].iter().step_by(n + 1));
        assert!(border.fold(0.0, |most, value| value.abs().max(most)) < 1e-6, "{shape:?}");
    }
}

#[test]
fn bad_tables_and_settings_are_refused_with_the_cause() {
    let entries = |list: &[(usize, usize, f64)]| Observations::entries(2, 3, list.to_vec());
    for (result, words) in [
        (Observations::dense(2, 2, &[f64::NAN; 4]), "no entry is observed"),
        (Observations::dense(1, 2, &[1.0, f64::INFINITY]), "row 1, column 2"),
        (entries(&[(0, 3, 1.0)]), "outside the 2 × 3 table"),
        (entries(&[(1, 1, 1.0), (1, 1, 2.0)]), "given twice"),
    ] {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    assert!(
        Observations::dense(2, 2, &[1.0; 3]).is_err() && Observations::dense(0, 2, &[]).is_err()
    );
    let table = small((4, 3), 7);
    assert!(
        [-1.0, f64::NAN].iter().all(|&lambda| Problem::pcp(table.clone(), Some(lambda)).is_err())
    );
    for option in [("method", "entropic"), ("average", "true")] {
        let refusal = Solver::new(Problem::pcp(table.clone(), None).unwrap(), settings(&[option]));
        assert_eq!(refusal.err().map(|error| error.kind()), Some(ErrorKind::Option));
    }
}

#[test]
fn verify_repeats_the_gap_and_sees_through_a_dual_that_is_too_long() {
    for (shape, kept, lambda, expected) in CLARABEL {
        let table = small(shape, kept);
        let found = optimum(&table, Some(lambda), &[]);
        let mut checker = solver(&table, Some(lambda), &[]);
        let checked = checker.verify(&found.factor, &found.dual).unwrap();
        assert!((checked.objective / found.report.objective - 1.0).abs() < 1e-12);
        assert!(checked.kkt_error <= 1e-6 && checked.dual_error == 0.0);
        let signs: Vec<_> = found.dual.iter().map(|value| 2.0 * value.signum()).collect();
        let checked = checker.verify(&found.factor, &signs).unwrap();
        assert!(checked.bound <= expected + 1e-7 && checked.dual_error == 1.0);
    }
}

#[test]
fn threads_repeat_bit_for_bit_and_recover_the_same_table() {
    for (shape, share, eigen) in
        [((3000, 200), 1.0, "auto"), ((9000, 60), 1.0, "full"), ((900, 600), 0.25, "auto")]
    {
        let planted = planted(shape, 2, share, 3.0, 11);
        let [first, second] =
            [(); 2].map(|()| optimum(&planted.table, None, &[("threads", "2"), ("eigen", eigen)]));
        planted.assert_recovered(&first, 2);
        assert!(first.factor == second.factor && first.dual == second.dual);
    }
}

#[test]
fn a_near_start_saves_steps_and_a_far_one_costs_none() {
    for share in [1.0, 0.3] {
        let own = planted((300, 250), 2, share, 3.0, 5);
        let (table, lambda) = (&own.table, own.table.default_lambda());
        let cold = optimum(table, None, &[]);
        let steps_from = |start: &Solution, with_dual: bool| {
            let mut solver = solver(table, None, &[]);
            solver.warm_start(&start.factor, with_dual.then_some(&start.dual)).unwrap();
            let steps = solver.solve().unwrap().iterations;
            own.assert_recovered(&solver.solution().unwrap(), 2);
            steps
        };
        let steps = cold.report.iterations;
        assert_eq!(steps_from(&cold, true), 0);
        assert!(steps_from(&cold, false) <= steps);
        assert!(steps_from(&optimum(table, Some(1.03 * lambda), &[]), true) < steps);
        assert!(steps_from(&optimum(table, None, &[("tol", "1e-3")]), true) < steps);
        assert_eq!(steps_from(&optimum(table, Some(0.1 * lambda), &[]), true), steps);
        let other = optimum(&planted((300, 250), 3, share, 3.0, 6).table, None, &[]);
        assert_eq!([true, false].map(|with_dual| steps_from(&other, with_dual)), [steps; 2]);
    }
}

#[test]
fn a_path_of_lambdas_on_one_solver_meets_clarabel() {
    for (shape, kept, lambda, expected) in CLARABEL {
        let mut solver = solver(&small(shape, kept), Some(1.05 * lambda), &[]);
        solver.solve().unwrap();
        solver.set_lambda(lambda).unwrap();
        assert!((solver.solve().unwrap().objective / expected - 1.0).abs() < 1.1e-6);
    }
}

#[test]
fn a_solve_restored_at_any_step_ends_on_the_same_bits() {
    let (dense, listed) = (small((40, 30), 6), small((40, 30), 2));
    for (table, option) in [
        (&dense, ("method", "auto")),
        (&dense, ("eigen", "iterative")),
        (&dense, ("method", "extragradient")),
        (&listed, ("method", "auto")),
    ] {
        let fresh = || solver(table, None, &[option, ("max-iters", "60")]);
        let mut undisturbed = fresh();
        undisturbed.solve().unwrap();
        let mut current = fresh();
        while current.advance(|_| Control::Stop).unwrap().is_none() {
            let snapshot = current.snapshot().unwrap();
            current = fresh();
            current.restore(&snapshot).unwrap();
        }
        let (found, expected) = (current.solution().unwrap(), undisturbed.solution().unwrap());
        assert!(found.factor == expected.factor && found.dual == expected.dual, "{option:?}");
        assert_eq!(found.report.bound, expected.report.bound);
    }
}
