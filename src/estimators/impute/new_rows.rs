//! Filling rows one by one, whether or not the fit has seen them.

use super::conditional::Row;
use super::gaussian::Gaussian;
use super::model::Model;
use super::scales::ColumnScale;
use crate::data::{Loss, check_value};
use crate::error::Result;
use crate::fail;
use crate::kernels::{add_scaled, dot};
use crate::lapack::{SerialBlas, cholesky, solve_with_factor};

/// Reweighting ends once no fitted value moves by more than this, or after so many rounds.
const SETTLED: f64 = 1e-6;
const MOST_ROUNDS: usize = 100;

/// What an imputation knows of a row.
#[derive(Clone, Debug)]
pub struct Filler {
    pub scales: Vec<ColumnScale>,
    pub model: Model,
    /// The columns' part of the solution's factor, row by row.
    pub right: Vec<f64>,
    pub refit: Option<Gaussian>,
    /// The refit's weight in a filled cell. The low-rank fit has the rest.
    pub refit_share: f64,
}

impl Filler {
    /// Replaces each NaN among `cells`, which are whole rows in the data's units. No row affects another.
    pub fn fill(&self, cells: &mut [f64]) -> Result<()> {
        let (n, _blas) = (self.scales.len(), SerialBlas::enter());
        let fits = self.refit.as_ref().is_none_or(|refit| refit.mean.len() == n)
            && (self.right.len().is_multiple_of(n) && self.right.len() > n);
        if !fits || !cells.len().is_multiple_of(n) {
            fail!(
                Size,
                "{} cells are no whole rows of the {n} columns that were fitted",
                cells.len()
            );
        }
        for (at, &value) in cells.iter().enumerate().filter(|cell| !cell.1.is_nan()) {
            check_value(value, || format!("row {}, column {}", at / n + 1, at % n + 1))?;
        }
        let mut row = Row::default();
        for cells in cells.chunks_exact_mut(n).filter(|cells| cells.iter().any(|x| x.is_nan())) {
            let mut fit = Vec::from_iter(self.scaled(cells));
            if self.refit_share < 1.0 {
                regress(&self.model, &self.right, &mut fit);
            }
            self.fill_row(cells, &mut row, |column| fit[column]);
        }
        Ok(())
    }

    /// Fills one row, given the scaled low-rank fit in each column, and a `row` to work in.
    pub(super) fn fill_row(&self, cells: &mut [f64], row: &mut Row, fit: impl Fn(usize) -> f64) {
        if let Some(refit) = &self.refit {
            row.values.clear();
            row.values.extend(self.scaled(cells));
            refit.fill(row);
        }
        // Under the squared loss, the low-rank fit follows an outlier that the refit has set aside.
        let has_outliers = self.refit.is_some() && !row.outliers().is_empty();
        let share =
            if has_outliers && self.model.loss == Loss::Squared { 1.0 } else { self.refit_share };
        for (column, cell) in cells.iter_mut().enumerate().filter(|cell| cell.1.is_nan()) {
            let scale = &self.scales[column];
            *cell = match share {
                0.0 => scale.filled(fit(column)),
                1.0 => scale.filled(row.values[column]),
                share => {
                    let fitted = scale.filled(fit(column));
                    fitted + share * (scale.filled(row.values[column]) - fitted)
                }
            };
        }
    }

    fn scaled(&self, cells: &[f64]) -> impl Iterator<Item = f64> {
        cells.iter().zip(&self.scales).map(|(&cell, scale)| scale.scaled(cell))
    }
}

/// Replaces a row by its fit, for the coordinates u that minimise λ‖u‖²/2 + Σ loss(row − right u).
///
/// The rows of the solution's own factor do that, so a row of the table gets the fit that it had. The last
/// coordinate, that of the column effects, is 1, and the row's effect before it is free.
fn regress(model: &Model, right: &[f64], row: &mut [f64]) {
    let (width, penalty) = (right.len() / row.len(), model.penalty());
    let (free, of_columns) = (width - 1, || right.chunks_exact(width));
    let (mut fitted, mut matrix) = (vec![f64::NAN; row.len()], vec![0.0; free * free]);
    for round in 0..MOST_ROUNDS {
        matrix.fill(0.0);
        matrix.iter_mut().step_by(free + 1).for_each(|entry| *entry = model.lambda);
        if model.row_effects {
            matrix[free * free - 1] = SETTLED;
        }
        let mut coordinates = vec![0.0; free];
        for ((&value, &fit), of_column) in row.iter().zip(&fitted).zip(of_columns()) {
            if value.is_nan() {
                continue;
            }
            // The slope of the loss over the residual, which a square must have to touch it there.
            let size = (value - if round == 0 { of_column[free] } else { fit }).abs();
            let weight = (penalty.upper / size.max(SETTLED)).min(1.0 / penalty.curvature);
            add_scaled(&mut coordinates, weight * (value - of_column[free]), &of_column[..free]);
            for (index, column) in matrix.chunks_exact_mut(free).enumerate() {
                add_scaled(
                    &mut column[index..],
                    weight * of_column[index],
                    &of_column[index..free],
                );
            }
        }
        match cholesky(free, &mut matrix, free) {
            true => solve_with_factor(&matrix, &mut coordinates),
            false if round > 0 => break,
            false => coordinates.fill(0.0),
        }
        let mut has_settled = true;
        for (fit, of_column) in fitted.iter_mut().zip(of_columns()) {
            let new = dot(&coordinates, &of_column[..free]) + of_column[free];
            has_settled &= (new - std::mem::replace(fit, new)).abs() <= SETTLED;
        }
        if has_settled || model.loss == Loss::Squared {
            break;
        }
    }
    row.copy_from_slice(&fitted);
}
