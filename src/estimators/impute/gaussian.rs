//! The refit: each row as a draw from a normal distribution, whose conditional means fill its gaps.
//!
//! The nuclear norm shrinks every pattern, the strong ones too. A round of expectation–maximisation
//! (Dempster, Laird and Rubin, 1977) undoes some of that: it fills the gaps from the covariance, and takes the
//! covariance of the filled rows plus what stays uncertain about the gaps. A cell that the rest of its row
//! does not bear out counts as a gap.

use super::conditional::Row;
use crate::data::triangle::padded;
use crate::data::{Factor, Observations};
use crate::error::Result;
use crate::estimators::separation::Separation;
use crate::kernels::{add_scaled, scale};
use crate::lapack::{add_gram, cholesky, invert_with_factor};
use crate::{fail, memory};

/// The rows whose products go to BLAS at a time.
const BATCH: usize = 128;

/// No variance is below this, so that a constant column leaves the covariance definite.
const LEAST_VARIANCE: f64 = 1e-6;

/// The covariance counts so many further rows in which the columns are unrelated, which keeps it definite.
const PRIOR_ROWS: f64 = 0.25;

/// A round may take this many multiply-adds for each observed cell, about a tenth of what the search takes.
const MOST_WORK: f64 = 1e4;

/// Which cells count as gaps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strictness {
    /// Every outlier.
    Robust,
    /// An outlier that is alone in its row. Several are more likely one extreme event, which says much about
    /// the row, so they must lie five times as far off.
    Plain,
}

impl Strictness {
    fn distances(self) -> f64 {
        if self == Self::Robust { 1.0 } else { 5.0 }
    }
}

/// The distribution of the rows of a scaled table.
#[derive(Clone, Debug)]
pub struct Gaussian {
    pub mean: Vec<f64>,
    pub covariance: Vec<f64>,
    pub strictness: Strictness,
    /// The inverse of the covariance, with each row padded to whole tiles.
    precision: Vec<f64>,
}

impl Gaussian {
    pub fn new(mean: Vec<f64>, covariance: Vec<f64>, strictness: Strictness) -> Result<Self> {
        let (n, mut inverse) = (mean.len(), covariance.clone());
        let is_square = n > 0 && inverse.len() == n * n;
        if !(is_square && cholesky(n, &mut inverse, n) && invert_with_factor(n, &mut inverse)) {
            fail!(Numerical, "the refit's covariance is not positive definite; give --refit no");
        }
        let mut precision = memory::zeros(n * padded(n))?;
        let rows = precision.chunks_exact_mut(padded(n)).zip(inverse.chunks_exact(n));
        rows.for_each(|(row, values)| row[..n].copy_from_slice(values));
        Ok(Self { mean, covariance, strictness, precision })
    }

    /// Whether a table has the rows to estimate a covariance from, and few enough gaps in each.
    pub fn suits(table: &Observations) -> bool {
        let (tall, n) = (&table.0, table.columns() as f64);
        let work = |row| {
            let seen = tall.values[tall.span(row..row + 1)].iter().filter(|value| !value.is_nan());
            n * n + 0.5 * n * (n - seen.count() as f64).powi(2)
        };
        table.rows() > table.columns()
            && (0..tall.rows).map(work).sum::<f64>() <= MOST_WORK * table.observed() as f64
    }

    /// That of the table with a low-rank `fit` in its gaps, and in place of its outliers at this `distance`.
    pub fn of_fit(
        table: &Observations,
        fit: &Factor,
        distance: f64,
        strictness: Strictness,
    ) -> Result<Self> {
        let (n, distance) = (table.columns(), distance * strictness.distances());
        let mut moments = Moments::new(n)?;
        for first in (0..table.rows()).step_by(BATCH) {
            let rows = first..table.rows().min(first + BATCH);
            let mut filled = Separation::low_rank(table, fit, rows.clone())?;
            table.0.for_each(rows, |row, column, at| {
                let (place, value) = (&mut filled[(row - first) * n + column], table.0.values[at]);
                if (value - *place).abs() <= distance {
                    *place = value;
                }
            });
            filled.chunks_exact(n).for_each(|row| moments.add(row));
        }
        moments.finish(strictness)
    }

    /// Fills each row of `table`, which is not wide, and shows it to `visit` with its index.
    pub fn fill_rows(&self, table: &Observations, mut visit: impl FnMut(usize, &mut Row)) {
        let mut row = Row::new(table.columns());
        for index in 0..table.rows() {
            table.read_row(index, &mut row.values);
            self.fill(&mut row);
            visit(index, &mut row);
        }
    }

    /// The same, which gives the next round's distribution.
    pub fn round(&self, table: &Observations, mut visit: impl FnMut(usize, &Row)) -> Result<Self> {
        let mut moments = Moments::new(table.columns())?;
        self.fill_rows(table, |index, row| {
            visit(index, row);
            // A row of gaps would only repeat this distribution.
            if row.has_known_cells() {
                moments.add(&row.values);
                row.add_uncertainty(&mut moments.squares);
            }
        });
        moments.finish(self.strictness)
    }

    /// Replaces the gaps of a row, and its outliers, by their means given the other cells.
    pub fn fill(&self, row: &mut Row) {
        row.fill(&self.mean, &self.precision, self.strictness.distances());
    }
}

/// The sums of some rows, and of their outer products in a lower triangle.
struct Moments {
    count: f64,
    sums: Vec<f64>,
    squares: Vec<f64>,
    /// The rows that `squares` still lacks.
    batch: Vec<f64>,
}

impl Moments {
    fn new(n: usize) -> Result<Self> {
        let (sums, squares) = (memory::zeros(n)?, memory::zeros(n * n)?);
        Ok(Self { count: 0.0, sums, squares, batch: memory::with_capacity(BATCH * n)? })
    }

    fn add(&mut self, row: &[f64]) {
        if self.batch.len() == BATCH * row.len() {
            add_gram(row.len(), 1.0, &self.batch, &mut self.squares);
            self.batch.clear();
        }
        self.count += 1.0;
        add_scaled(&mut self.sums, 1.0, row);
        self.batch.extend_from_slice(row);
    }

    fn finish(self, strictness: Strictness) -> Result<Gaussian> {
        let Self { count, sums: mut mean, mut squares, batch } = self;
        let (n, count) = (mean.len(), count.max(1.0));
        if !batch.is_empty() {
            add_gram(n, 1.0, &batch, &mut squares);
        }
        scale(&mut mean, 1.0 / count);
        for (column, row) in (0..n).flat_map(|column| (column..n).map(move |row| (column, row))) {
            let covariance = squares[column * n + row] / count - mean[row] * mean[column];
            let kept = match row == column {
                true => covariance.max(LEAST_VARIANCE),
                false => covariance * count / (count + PRIOR_ROWS),
            };
            (squares[column * n + row], squares[row * n + column]) = (kept, kept);
        }
        Gaussian::new(mean, squares, strictness)
    }
}
