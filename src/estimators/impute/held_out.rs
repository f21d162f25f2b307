//! Cells that the fits do not see, and the errors with which they predict them.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::scales::ColumnScale;
use crate::data::{Factor, Observations};
use crate::error::Result;
use crate::estimators::outliers::FactorRows;
use crate::memory;

/// A fold holds out this share of the cells, and at most so many.
const SHARE: f64 = 0.1;
const MOST_CELLS: f64 = 2e5;

/// A small table gets further folds, up to so many, until they hold out enough cells between them.
const MOST_FOLDS: usize = 5;
const ENOUGH_CELLS: f64 = 3000.0;

/// Fewer cells than this say nothing about a model.
const LEAST_CELLS: usize = 25;

/// In comparing fits, an error counts up to this many scales, so that wrong cells cannot decide.
const LARGEST_ERROR: f64 = 3.0;

/// An outlier lies this many scales from its prediction. Where the predictions are good, this many of their
/// standard errors will do, down to a least distance.
const FAR: f64 = 4.0;
const STANDARD_ERRORS: f64 = 7.0;
const LEAST_DISTANCE: f64 = 0.05;

/// How far an outlier lies from a prediction that has this standard error.
pub fn outlier_distance(standard_error: f64) -> f64 {
    (STANDARD_ERRORS * standard_error).clamp(LEAST_DISTANCE, FAR)
}

/// A cell of the scaled table.
#[derive(Clone, Copy)]
pub struct Cell {
    pub row: usize,
    pub column: usize,
    pub value: f64,
}

pub struct Fold {
    /// The scaled table without the cells.
    pub training: Observations,
    /// In the order in which the table stores them.
    pub cells: Vec<Cell>,
}

pub struct HeldOut<'a> {
    pub folds: Vec<Fold>,
    scales: &'a [ColumnScale],
}

impl<'a> HeldOut<'a> {
    /// `None` if the scaled `table` is too small. The first cell of a column stays, and a constant column
    /// has nothing to predict.
    pub fn new(table: &Observations, scales: &'a [ColumnScale], seed: u64) -> Result<Option<Self>> {
        let observed = table.observed() as f64;
        let share = SHARE.min(MOST_CELLS / observed);
        let count = ((ENOUGH_CELLS / (share * observed)).round() as usize).clamp(1, MOST_FOLDS);
        let fold = |index| {
            let (mut generator, mut cells) = (Xoshiro256PlusPlus::seed_from_u64(seed), Vec::new());
            let mut is_begun = vec![false; scales.len()];
            let training = table.map(|row, column, value| {
                let is_drawn = (generator.random::<f64>() / share) as usize == index;
                let is_spare = std::mem::replace(&mut is_begun[column], true);
                if !(is_drawn && is_spare && scales[column].scale > 0.0) {
                    return value;
                }
                cells.push(Cell { row, column, value });
                f64::NAN
            })?;
            Ok(Fold { training, cells })
        };
        let held = Self { folds: (0..count).map(fold).collect::<Result<_>>()?, scales };
        let is_enough = held.cells().count() >= LEAST_CELLS;
        Ok((is_enough && table.rows().min(table.columns()) > 1).then_some(held))
    }

    /// Those of one fold after another.
    pub fn cells(&self) -> impl Iterator<Item = &Cell> {
        self.folds.iter().flat_map(|fold| &fold.cells)
    }

    /// That of a scaled prediction, once it is held within the column's limits.
    pub fn error(&self, cell: &Cell, predicted: f64) -> f64 {
        let scale = &self.scales[cell.column];
        predicted.max(scale.scaled(scale.lowest)).min(scale.scaled(scale.highest)) - cell.value
    }

    /// Of a fit to each fold.
    pub fn errors_of_fits(&self, fits: &[Factor]) -> Result<Errors> {
        let mut errors = Vec::new();
        for (Fold { training, cells }, fit) in self.folds.iter().zip(fits) {
            let (rows, m) = (FactorRows::new(fit)?, training.rows());
            let predicted = |cell: &Cell| rows.product(cell.row, m + cell.column);
            errors.extend(cells.iter().map(|cell| self.error(cell, predicted(cell))));
        }
        Ok(Errors::new(errors))
    }

    /// Of each column's mean. A wrong cell counts in it only as far as an outlier begins.
    pub fn errors_of_means(&self) -> Result<Errors> {
        let mut errors = Vec::new();
        for Fold { training, cells } in &self.folds {
            let mut sums = memory::zeros::<[f64; 2]>(self.scales.len())?;
            training.for_each(|_, column, value| {
                sums[column] = [sums[column][0] + value.clamp(-FAR, FAR), sums[column][1] + 1.0];
            });
            let mean = |[sum, count]: [f64; 2]| sum / count;
            errors.extend(cells.iter().map(|cell| mean(sums[cell.column]) - cell.value));
        }
        Ok(Errors::new(errors))
    }
}

/// A prediction less its cell, in the order of [`HeldOut::cells`].
pub struct Errors {
    pub values: Vec<f64>,
    /// The mean square, with each error capped.
    pub score: f64,
    /// The part of that which the errors below the cap make up.
    uncapped: f64,
}

impl Errors {
    pub fn new(values: Vec<f64>) -> Self {
        let mean_square = |size: &dyn Fn(f64) -> f64| {
            values.iter().map(|error| size(error.abs()).powi(2)).sum::<f64>() / values.len() as f64
        };
        let score = mean_square(&|size| size.min(LARGEST_ERROR));
        let uncapped = mean_square(&|size| if size < LARGEST_ERROR { size } else { 0.0 });
        Self { values, score, uncapped }
    }

    /// By what share the squared errors are lower than `other`'s. No fit lowers those of wrong cells, so
    /// they do not count in the whole.
    pub fn gain_over(&self, other: &Self) -> f64 {
        (other.score - self.score) / other.uncapped.max(f64::MIN_POSITIVE)
    }

    /// How far an outlier lies from these predictions. The standard error is that of the smallest errors:
    /// four fifths of them, and the further ones up to the first that stands out.
    pub fn outlier_distance(&self) -> f64 {
        let mut sizes = Vec::from_iter(self.values.iter().map(|error| error.abs()));
        sizes.sort_unstable_by(f64::total_cmp);
        let (mut squares, mut distance) = (0.0, FAR);
        for (index, &size) in sizes.iter().enumerate() {
            if 5 * index >= 4 * sizes.len() && size > distance {
                break;
            }
            squares += size * size;
            distance = outlier_distance((squares / (index + 1) as f64).sqrt());
        }
        distance
    }
}
