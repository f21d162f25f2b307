//! Filling noisy tables, against what generated them.

use spectraprox::estimators::{Imputation, Imputer};
use spectraprox::{Loss, Observations, Settings, Status};

use crate::plain::{settings, uniform};

/// A table of rank two with noise, whose columns have offsets and units of their own.
struct Planted {
    columns: usize,
    /// Without the noise.
    truth: Vec<f64>,
    cells: Vec<f64>,
}

fn unit(column: usize) -> f64 {
    10f64.powi(column as i32 % 7 - 3)
}

impl Planted {
    /// Each column has a spread of about one of its units, and `gaps` of its cells are missing.
    fn new((m, n): (usize, usize), noise: f64, gaps: f64) -> Self {
        let (scores, errors, draws) = (uniform(2 * m, 1), uniform(m * n, 2), uniform(m * n, 3));
        let truth = Vec::from_iter((0..m * n).map(|at| {
            let (row, column) = (at / n, at % n);
            let (sin, cos) = (0.9 * column as f64).sin_cos();
            unit(column) * (40.0 + 1.7 * (cos * scores[2 * row] + sin * scores[2 * row + 1]))
        }));
        let cell = |at: usize| match 0.5 * (draws[at] + 1.0) < gaps {
            true => f64::NAN,
            false => truth[at] + unit(at % n) * noise * 1.7 * errors[at],
        };
        Self { columns: n, cells: (0..m * n).map(cell).collect(), truth }
    }

    fn table(&self) -> Observations {
        Observations::dense(self.cells.len() / self.columns, self.columns, &self.cells).unwrap()
    }

    fn fit(&self, imputer: &Imputer) -> Imputation {
        let found = imputer.fit(&self.table(), Settings::default()).unwrap();
        assert_eq!(found.report.status, Status::Optimal);
        found
    }

    /// The root mean square over the gaps, in each column's units. Observed cells must be as given.
    fn error(&self, filled: &[f64]) -> f64 {
        let (gaps, seen): (Vec<_>, Vec<_>) =
            (0..filled.len()).partition(|&at| self.cells[at].is_nan());
        assert!(seen.iter().all(|&at| filled[at] == self.cells[at]));
        let square =
            |&at: &usize| ((filled[at] - self.truth[at]) / unit(at % self.columns)).powi(2);
        (gaps.iter().map(square).sum::<f64>() / gaps.len() as f64).sqrt()
    }

    /// Moves one observed cell in about 37 by eight units, and gives their places.
    fn spike(&mut self) -> Vec<(u32, u32)> {
        let n = self.columns;
        let places = Vec::from_iter(
            (5..self.cells.len()).step_by(37).filter(|&at| !self.cells[at].is_nan()),
        );
        places
            .iter()
            .for_each(|&at| self.cells[at] += unit(at % n) * if at % 2 == 0 { 8.0 } else { -8.0 });
        places.iter().map(|at| ((at / n) as u32, (at % n) as u32)).collect()
    }
}

fn without_refit() -> Imputer {
    let mut imputer = Imputer::default();
    imputer.refit = Some(false);
    imputer
}

#[test]
fn gaps_are_filled_about_as_well_as_the_noise_allows_and_the_error_is_foretold() {
    let planted = Planted::new((600, 12), 0.3, 0.2);
    let (found, shrunk) = (planted.fit(&Imputer::default()), planted.fit(&without_refit()));
    // Two scores from 8.8 cells of noise 0.3 are off by 0.3 √(2 / 8.8), if the pattern is known.
    let (error, least) = (planted.error(&found.filled().unwrap()), 0.3 * (2.0f64 / 8.8).sqrt());
    assert!(error < 1.2 * least && error < planted.error(&shrunk.filled().unwrap()), "{error}");
    assert!(found.refit_share > 0.0 && shrunk.refit_share == 0.0 && !found.row_effects);
    assert!((found.validation_error.unwrap() / 0.3f64.hypot(least) - 1.0).abs() < 0.2, "{found:?}");
    assert!((found.column_mean_error.unwrap() - 1.0).abs() < 0.15);
    assert_eq!((found.loss, found.outliers.len(), found.warnings.len()), (Loss::Squared, 0, 0));
}

#[test]
fn spikes_are_found_in_every_unit_and_do_not_spoil_the_gaps() {
    for shape in [(400, 12), (30, 160)] {
        let mut planted = Planted::new(shape, 0.2, 0.15);
        let spikes = planted.spike();
        let found = planted.fit(&Imputer::default());
        let listed =
            Vec::from_iter(found.outliers.iter().map(|outlier| (outlier.row, outlier.column)));
        let hits = spikes.iter().filter(|place| listed.contains(place)).count() as f64;
        assert!(hits > 0.95 * spikes.len().max(listed.len()) as f64, "{shape:?}: {hits}");
        assert!(
            matches!(found.loss, Loss::Huber(_)) && planted.error(&found.filled().unwrap()) < 0.3
        );
    }
}

#[test]
fn one_huge_cell_is_listed_and_changes_little() {
    let mut planted = Planted::new((300, 10), 0.2, 0.15);
    let before = planted.error(&planted.fit(&Imputer::default()).filled().unwrap());
    planted.cells[1234] = 1e36;
    let found = planted.fit(&Imputer::default());
    assert_eq!((found.outliers[0].row, found.outliers[0].column), (123, 4));
    assert!(planted.error(&found.filled().unwrap()) < 1.1 * before);
}

#[test]
fn a_lone_slip_does_not_drag_its_row_whatever_the_loss() {
    for loss in [None, Some(Loss::Squared)] {
        let (mut planted, mut imputer) = (Planted::new((1000, 8), 0.3, 0.1), Imputer::default());
        planted.cells[..8].copy_from_slice(&planted.truth[..8]);
        (planted.cells[0], planted.cells[7], imputer.loss) = (54.0 * unit(0), f64::NAN, loss);
        let filled = planted.fit(&imputer).predict(&[(0, 7)]).unwrap()[0];
        assert!((filled - planted.truth[7]).abs() < 0.3 * unit(7));
        imputer.refit = Some(false);
        planted.spike();
        assert!(planted.fit(&imputer).outliers.len() > 150);
    }
}

#[test]
fn columns_of_one_or_two_values_survive_a_slip_and_many_gaps() {
    for gaps in [0.15, 0.72] {
        let mut planted = Planted::new((600, 10), 0.3, gaps);
        for (row, cells) in planted.cells.chunks_mut(10).enumerate() {
            let values = [7.0, 5.0, f64::from(row % 12 == 0)];
            (0..3).for_each(|j| cells[j] = values[j] + 0.0 * cells[j]);
        }
        (planted.cells[11], planted.cells[22]) = (5000.0, 500.0);
        let found = planted.fit(&Imputer::default());
        for cells in found.filled().unwrap().chunks(10).skip(3) {
            assert!(
                cells[0] == 7.0 && (cells[1] - 5.0).abs() < 0.1 && (0.0..1.01).contains(&cells[2]),
                "{cells:?}"
            );
        }
        let listed = found.outliers.iter().filter(|outlier| outlier.column < 3);
        assert_eq!(Vec::from_iter(listed.map(|outlier| outlier.observed)), [5000.0, 500.0]);
    }
}

#[test]
fn codes_are_told_from_the_ends_of_a_scale() {
    let is_named = |values: &[f64]| {
        let cell = |at: usize| {
            if at.is_multiple_of(2) { values[at / 2 % values.len()] } else { (at as f64).sin() }
        };
        let table = Observations::dense(60, 2, &Vec::from_iter((0..120).map(cell))).unwrap();
        let found = Imputer::default().fit(&table, Settings::default()).unwrap();
        found.warnings.iter().any(|text| text.contains("--missing"))
    };
    for code in [-99.9, -200.0, 9998.0, 9.96921e36] {
        assert!(is_named(&[1.0, 2.0, 4.0, code]), "{code}");
    }
    assert!(is_named(&[1.0, 5.0, -98.0, -99.0]) && is_named(&[3.0, 20.0, 70.0, -1.0]));
    for scale in [
        [1.0, 2.0, 4.0, 16.0],
        [12.0, 24.0, 36.0, 360.0],
        [-1.0, 0.0, 1.0, 2.0],
        [0.0, 50.0, 80.0, 99.0],
    ] {
        assert!(!is_named(&scale), "{scale:?}");
    }
}

#[test]
fn a_table_without_noise_is_recovered() {
    let planted = Planted::new((200, 16), 0.0, 0.15);
    assert!(planted.error(&planted.fit(&without_refit()).filled().unwrap()) < 0.02);
}

#[test]
fn the_answer_repeats_and_does_not_depend_on_the_units() {
    let planted = Planted::new((150, 8), 0.3, 0.2);
    let changed = |at: usize, value: f64| 7.0 * value / unit(at % 8) - 1e3;
    let cells = planted.cells.iter().enumerate().map(|(at, &value)| changed(at, value)).collect();
    let other = Planted { cells, truth: Vec::new(), columns: 8 };
    let [first, again, rescaled] =
        [&planted, &planted, &other].map(|table| table.fit(&Imputer::default()).filled().unwrap());
    assert_eq!(first, again);
    assert!((0..first.len()).all(|at| (changed(at, first[at]) - rescaled[at]).abs() < 1e-4));
}

#[test]
fn a_row_of_the_table_is_filled_as_a_new_row_is() {
    let mut planted = Planted::new((200, 10), 0.3, 0.2);
    planted.spike();
    let mut with_row_effects = without_refit();
    with_row_effects.row_effects = Some(true);
    for imputer in [Imputer::default(), without_refit(), with_row_effects] {
        let (found, mut rows) = (planted.fit(&imputer), planted.cells.clone());
        found.fill_new_rows(&mut rows).unwrap();
        let filled = found.filled().unwrap();
        assert!((0..rows.len()).all(|at| (rows[at] - filled[at]).abs() < 1e-2 * unit(at % 10)));
        let some = [(7, 3), (199, 9), (7, 0)];
        assert_eq!(found.predict(&some).unwrap(), some.map(|(i, j)| filled[10 * i + j]));
        assert!(
            found.predict(&[(200, 0)]).is_err() && found.fill_new_rows(&mut [0.0; 11]).is_err()
        );
    }
}

#[test]
fn a_list_of_ratings_gets_row_effects_and_stays_on_its_scale() {
    let ((m, n), moods, merits) = ((300, 120), uniform(300, 4), uniform(120, 5));
    let (noise, draws) = (uniform(m * n, 6), uniform(m * n, 7));
    let liking = |at: usize| 3.0 + 1.5 * moods[at / n] + 1.5 * merits[at % n];
    let rating = |at: usize| (at / n, at % n, (liking(at) + noise[at]).round().clamp(1.0, 5.0));
    let (seen, unseen): (Vec<_>, Vec<_>) = (0..m * n).partition(|&at| draws[at] > 0.7);
    let table = Observations::entries(m, n + 1, seen.into_iter().map(rating)).unwrap();
    let found = Imputer::default().fit(&table, Settings::default()).unwrap();
    let predicted =
        found.predict(&Vec::from_iter(unseen.iter().map(|at| (at / n, at % n)))).unwrap();
    let squares: f64 = unseen
        .iter()
        .zip(&predicted)
        .map(|(&at, x)| (x - liking(at).clamp(1.0, 5.0)).powi(2))
        .sum();
    assert!(found.row_effects && (squares / unseen.len() as f64).sqrt() < 0.3, "{squares}");
    assert!(
        found.report.status == Status::Optimal && predicted.iter().all(|x| (1.0..=5.0).contains(x))
    );
    assert!(found.warnings[0].contains("No entry is observed in 1 column (120)"));
}

#[test]
fn degenerate_tables_get_an_answer_and_a_warning() {
    let says = |(m, n): (usize, usize), cell: &dyn Fn(usize) -> f64, words: &str| {
        let table = Observations::dense(m, n, &Vec::from_iter((0..m * n).map(cell))).unwrap();
        let found = Imputer::default().fit(&table, Settings::default()).unwrap();
        assert!(
            found.warnings.iter().any(|text| text.contains(words)),
            "{words}: {:?}",
            found.warnings
        );
        assert_eq!(found.report.status, Status::Optimal, "{words}");
        let filled = found.filled().unwrap();
        assert!(filled.iter().all(|cell| cell.is_finite()), "{words}");
        filled
    };
    let (noise, cells) = (uniform(4000, 8), Planted::new((100, 8), 0.2, 0.1).cells);
    let unless = |is_gap: bool, value: f64| if is_gap { f64::NAN } else { value };
    says((500, 8), &|at| noise[at], "no pattern worth using");
    says((4, 3), &|at| unless(at == 4, noise[at]), "too few cells");
    says((1, 1), &|_| 2.0, "too few cells");
    says((90, 1), &|at| unless(at == 4, noise[at]), "too few cells");
    says((100, 8), &|at| unless(at / 8 == 3, cells[at]), "No entry is observed in 1 row (3)");
    says((100, 8), &|at| unless(at % 8 == 2, cells[at]), "No entry is observed in 1 column (2)");
    says((100, 8), &|at| unless((at < 400) == (at % 8 < 4), cells[at]), "2 groups");
    says((100, 8), &|at| if at % 40 == 1 { -999.0 } else { cells[at] }, "--missing -999");
    let filled = says(
        (100, 8),
        &|at| if at % 8 == 5 { unless(at == 5, 0.1) } else { cells[at] },
        "only one value",
    );
    assert_eq!(filled[5], 0.1);
    assert_eq!(says((20, 8), &|at| unless(at == 9, 3.0), "only one value")[9], 3.0);
}

#[test]
fn with_no_time_the_gaps_are_still_filled() {
    let planted = Planted::new((200, 10), 0.3, 0.2);
    let found =
        Imputer::default().fit(&planted.table(), settings(&[("time-limit", "1e-9")])).unwrap();
    assert!(
        found.report.status == Status::TimeLimit && found.warnings[0].contains("stopped before")
    );
    assert!(planted.error(&found.filled().unwrap()) < 1.2);
}
