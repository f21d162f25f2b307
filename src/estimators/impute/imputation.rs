//! A filled table, its outliers, and how far to trust them.

use std::cell::RefCell;

use super::choice::{Choice, Validation};
use super::conditional::Row;
use super::gaussian::Strictness;
use super::new_rows::Filler;
use crate::data::{Loss, Observations};
use crate::error::Result;
use crate::estimators::outliers::FactorRows;
use crate::estimators::separation::{Outlier, for_each_entry};
use crate::lapack::SerialBlas;
use crate::report::{Report, Solution};
use crate::{fail, memory};

/// What an [`Imputer`](super::Imputer) found. Only the `report` is proved; the rest is validated.
#[non_exhaustive]
pub struct Imputation {
    /// Of the solve of the chosen model, on the scaled table.
    pub report: Report,
    /// As given or chosen.
    pub lambda: f64,
    /// As given or chosen. Huber's has its threshold.
    pub loss: Loss,
    /// Whether each row has an effect.
    pub row_effects: bool,
    /// The refit's weight in a filled cell, or 0 if there is none. The low-rank fit has the rest.
    pub refit_share: f64,
    /// The root mean square error on the held-out cells, outliers aside, in units of each column's scale.
    /// `None` if the table is too small to hold any out.
    pub validation_error: Option<f64>,
    /// The same for the column means.
    pub column_mean_error: Option<f64>,
    /// The furthest first, on its column's scale. Each has in `low_rank` the value that was expected.
    pub outliers: Vec<Outlier>,
    /// Sentences on what should not be overlooked.
    pub warnings: Vec<String>,
    pub(crate) validation: Option<Validation>,
    pub(crate) filler: Filler,
    /// As it was given.
    pub(crate) table: Observations,
    pub(crate) factor: FactorRows,
}

impl std::fmt::Debug for Imputation {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = formatter.debug_struct("Imputation");
        fields.field("report", &self.report).field("validation_error", &self.validation_error);
        fields.finish_non_exhaustive()
    }
}

impl Imputation {
    pub(crate) fn new(given: &Observations, choice: Choice, solution: &Solution) -> Result<Self> {
        let (factor, m) = (FactorRows::new(&solution.factor)?, given.rows());
        let outliers = outliers(given, &choice, solution)?;
        let Choice { scales, model, validation, refit, refit_share, .. } = choice;
        let right = (m..m + given.columns()).flat_map(|row| factor.row(row)).copied();
        let right = memory::collect(right)?;
        Ok(Self {
            report: solution.report,
            lambda: model.lambda,
            loss: model.loss,
            row_effects: model.row_effects,
            refit_share,
            validation_error: validation.as_ref().map(|found| found.error),
            column_mean_error: validation.as_ref().map(|found| found.mean_error),
            outliers,
            warnings: Vec::new(),
            validation,
            filler: Filler { scales, model, right, refit, refit_share },
            table: given.clone(),
            factor,
        })
    }

    /// The whole table, row by row, with its observed cells as they were given and its gaps filled.
    pub fn filled(&self) -> Result<Vec<f64>> {
        let (m, n) = (self.table.rows(), self.table.columns());
        memory::require(8.0 * m as f64 * n as f64, "the filled table")?;
        let mut cells = memory::with_capacity(m * n)?;
        (0..m).for_each(|row| cells.extend(self.filled_row(row)));
        Ok(cells)
    }

    /// The same for these (row, column), counted from 0, without forming the whole.
    pub fn predict(&self, cells: &[(usize, usize)]) -> Result<Vec<f64>> {
        let (m, n) = (self.table.rows(), self.table.columns());
        if let Some((row, column)) = cells.iter().find(|cell| cell.0 >= m || cell.1 >= n) {
            fail!(
                Size,
                "the cell ({row}, {column}) lies outside the {m} × {n} table; count rows and \
                 columns from 0"
            );
        }
        if self.filler.refit.is_none() {
            return memory::collect(cells.iter().map(|&(row, column)| self.cell(row, column)));
        }
        let (mut order, mut values) =
            (memory::collect(0..cells.len())?, memory::zeros(cells.len())?);
        order.sort_unstable_by_key(|&at| cells[at].0);
        for of_row in order.chunk_by(|&a, &b| cells[a].0 == cells[b].0) {
            let row = self.filled_row(cells[of_row[0]].0);
            of_row.iter().for_each(|&at| values[at] = row[cells[at].1]);
        }
        Ok(values)
    }

    /// Replaces each NaN in new rows of the same columns. No row affects another.
    pub fn fill_new_rows(&self, cells: &mut [f64]) -> Result<()> {
        self.filler.fill(cells)
    }

    pub(crate) fn filled_row(&self, row: usize) -> Vec<f64> {
        thread_local! {
            /// Rows are asked for one by one, and its vectors would grow anew for each.
            static SCRATCH: RefCell<Row> = RefCell::default();
        }
        let mut cells = vec![0.0; self.table.columns()];
        self.table.read_row(row, &mut cells);
        if cells.iter().any(|cell| cell.is_nan()) {
            let fit = |column| self.scaled_fit(row, column);
            SCRATCH.with_borrow_mut(|scratch| self.filler.fill_row(&mut cells, scratch, fit));
        }
        cells
    }

    /// As the low-rank fit fills it.
    fn cell(&self, row: usize, column: usize) -> f64 {
        let filled = || self.filler.scales[column].filled(self.scaled_fit(row, column));
        self.table.get(row, column).unwrap_or_else(filled)
    }

    /// L and the effects.
    pub(crate) fn scaled_fit(&self, row: usize, column: usize) -> f64 {
        self.factor.product(row, self.table.rows() + column)
    }
}

fn outliers(given: &Observations, choice: &Choice, solution: &Solution) -> Result<Vec<Outlier>> {
    let (Choice { table, scales, .. }, _blas) = (choice, SerialBlas::enter());
    let mut found = Vec::new();
    let mut add = |row: usize, column: usize, expected: f64| {
        found.extend(
            given
                .get(row, column)
                .filter(|&value| scales[column].scale > 0.0 && !scales[column].is_limit(value))
                .map(|observed| {
                    let low_rank = scales[column].filled(expected);
                    Outlier { row: row as u32, column: column as u32, observed, low_rank }
                }),
        );
    };
    match choice.refit.clone() {
        Some(mut gaussian) => {
            gaussian.strictness = Strictness::Robust;
            gaussian.fill_rows(table, |index, row| {
                row.outliers().iter().for_each(|&column| add(index, column, row.values[column]));
            });
        }
        None => {
            for_each_entry(table, choice.judge.as_ref().unwrap_or(&solution.factor), |entry| {
                if entry.residual().abs() > choice.outlier_distance {
                    add(entry.row as usize, entry.column as usize, entry.low_rank);
                }
            })?
        }
    }
    let distance = |entry: &Outlier| entry.residual().abs() / scales[entry.column as usize].scale;
    found.sort_by(|a, b| distance(b).total_cmp(&distance(a)));
    Ok(found)
}
