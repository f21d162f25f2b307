//! Filling rows one by one, whether or not the fit has seen them.

use super::gaussian::{Gaussian, Row};
use super::model::Model;
use super::scales::ColumnScale;
use crate::data::check_value;
use crate::error::Result;
use crate::fail;
use crate::kernels::{add_scaled, dot};
use crate::lapack::{SerialBlas, cholesky, solve_with_factor};

/// Reweighting ends once no fitted value moves by more than this, or after so many rounds.
const SETTLED: f64 = 1e-6;
const MOST_ROUNDS: usize = 100;

/// What a fit knows of a scaled row.
#[derive(Clone, Debug)]
pub enum RowModel {
    Refit(Gaussian),
    /// With the lower part of the solution's factor, row by row.
    LowRank(Model, Vec<f64>),
}

#[derive(Clone, Debug)]
pub struct Filler {
    pub scales: Vec<ColumnScale>,
    pub rows: RowModel,
}

impl Filler {
    /// Replaces each NaN among `cells`, which are whole rows in the data's units. No row affects another.
    pub fn fill(&self, cells: &mut [f64]) -> Result<()> {
        let (n, _blas) = (self.scales.len(), SerialBlas::enter());
        let fits = match &self.rows {
            RowModel::Refit(gaussian) => gaussian.mean.len() == n,
            RowModel::LowRank(_, right) => right.len().is_multiple_of(n) && right.len() > n,
        };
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
        let mut row = Row::new(n);
        for cells in cells.chunks_exact_mut(n).filter(|cells| cells.iter().any(|x| x.is_nan())) {
            let scaled = cells.iter().zip(&self.scales).map(|(&cell, scale)| scale.scaled(cell));
            row.values.iter_mut().zip(scaled).for_each(|(place, value)| *place = value);
            match &self.rows {
                RowModel::Refit(gaussian) => gaussian.fill(&mut row),
                RowModel::LowRank(model, right) => regress(model, right, &mut row.values),
            }
            let columns = cells.iter_mut().zip(&self.scales).zip(&row.values);
            for ((cell, scale), &value) in columns.filter(|column| column.0.0.is_nan()) {
                *cell = scale.filled(value);
            }
        }
        Ok(())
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
        if has_settled || model.loss == crate::data::Loss::Squared {
            break;
        }
    }
    row.copy_from_slice(&fitted);
}
