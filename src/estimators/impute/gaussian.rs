//! The refit: each row as a draw from a normal distribution, whose conditional means fill its gaps.
//!
//! The nuclear norm shrinks every pattern, the strong ones too. A round of expectation–maximisation
//! (Dempster, Laird and Rubin, 1977) undoes some of that: it fills the gaps from the covariance, and takes the
//! covariance of the filled rows plus what stays uncertain about the gaps. A cell that the rest of its row
//! does not bear out counts as a gap.

use super::held_out::outlier_distance;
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
    /// Only those that lie five times as far off. Extreme values that are right say much about their row.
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
    /// K, the inverse of the covariance.
    precision: Vec<f64>,
}

impl Gaussian {
    pub fn new(mean: Vec<f64>, covariance: Vec<f64>, strictness: Strictness) -> Result<Self> {
        let (n, mut precision) = (mean.len(), covariance.clone());
        let is_square = n > 0 && precision.len() == n * n;
        if !(is_square && cholesky(n, &mut precision, n) && invert_with_factor(n, &mut precision)) {
            fail!(Numerical, "the refit's covariance is not positive definite; give --refit no");
        }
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
            row.values.fill(f64::NAN);
            table.0.for_each(index..index + 1, |_, column, at| {
                row.values[column] = table.0.values[at]
            });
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
            if row.unknown.len() < row.values.len() {
                moments.add(&row.values);
                row.add_uncertainty(&mut moments.squares);
            }
        });
        moments.finish(self.strictness)
    }

    /// Replaces the gaps of a row, and its outliers, by their means given the other cells.
    ///
    /// That minimises xᵀKx over the unknown cells, for x the row less the mean. Each is eliminated in turn,
    /// by a step of Cholesky's method on K. What is then left of (Kx)ⱼ/Kⱼⱼ is how far a known cell j lies from
    /// its own conditional mean, and 1/Kⱼⱼ is its conditional variance.
    pub fn fill(&self, row: &mut Row) {
        let n = self.mean.len();
        row.start(self);
        for column in 0..n {
            if row.values[column].is_nan() {
                row.values[column] = self.mean[column];
                row.eliminate(self, column);
            }
        }
        row.gaps = row.unknown.len();
        while let Some(column) = row.worst_outlier(self.strictness) {
            row.eliminate(self, column);
        }
        for last in (0..row.unknown.len()).rev() {
            let factor = &row.factor[last * n..][..n];
            let later = row.unknown.iter().zip(&row.moves).skip(last + 1);
            let from_later: f64 = later.map(|(&column, moved)| factor[column] * moved).sum();
            row.moves[last] = -(row.moves[last] + from_later) / factor[row.unknown[last]];
            row.values[row.unknown[last]] += row.moves[last];
        }
    }
}

/// A row while it is filled.
pub struct Row {
    /// NaN marks a gap.
    pub values: Vec<f64>,
    /// The columns of the gaps, and then of the outliers.
    unknown: Vec<usize>,
    gaps: usize,
    /// For each of those, a column of the Cholesky factor of K, and the step's length or later the cell's move.
    factor: Vec<f64>,
    moves: Vec<f64>,
    /// What the steps leave of Kx and of the diagonal of K. An unknown cell has ∞ on that diagonal.
    gradient: Vec<f64>,
    diagonal: Vec<f64>,
    inverse: Vec<f64>,
}

impl Row {
    pub fn new(n: usize) -> Self {
        let [values, gradient, diagonal] = [(); 3].map(|()| vec![0.0; n]);
        let [factor, moves, inverse] = Default::default();
        Self { values, unknown: Vec::new(), gaps: 0, factor, moves, gradient, diagonal, inverse }
    }

    /// Their columns.
    pub fn outliers(&self) -> &[usize] {
        &self.unknown[self.gaps..]
    }

    fn start(&mut self, Gaussian { mean, precision, .. }: &Gaussian) {
        self.unknown.clear();
        self.factor.clear();
        self.moves.clear();
        self.gradient.fill(0.0);
        for (column, of_column) in precision.chunks_exact(mean.len()).enumerate() {
            self.diagonal[column] = of_column[column];
            if !self.values[column].is_nan() {
                add_scaled(&mut self.gradient, self.values[column] - mean[column], of_column);
            }
        }
    }

    fn eliminate(&mut self, gaussian: &Gaussian, column: usize) {
        let (n, start) = (self.values.len(), self.factor.len());
        self.factor.extend_from_slice(&gaussian.precision[column * n..][..n]);
        let (earlier, new) = self.factor.split_at_mut(start);
        earlier.chunks_exact(n).for_each(|earlier| add_scaled(new, -earlier[column], earlier));
        let pivot = new[column].max(f64::MIN_POSITIVE).sqrt();
        scale(new, 1.0 / pivot);
        let length = self.gradient[column] / pivot;
        add_scaled(&mut self.gradient, -length, new);
        self.diagonal.iter_mut().zip(&*new).for_each(|(left, entry)| *left -= entry * entry);
        self.diagonal[column] = f64::INFINITY;
        self.unknown.push(column);
        self.moves.push(length);
    }

    /// A wrong cell makes the cells that it predicts look wrong too. It is the one that is furthest off in
    /// standard errors.
    fn worst_outlier(&self, strictness: Strictness) -> Option<usize> {
        let cells = self.gradient.iter().zip(&self.diagonal).enumerate();
        let outlying = cells.filter_map(|(column, (slope, &curvature))| {
            let (distance, standard_error) = (slope.abs() / curvature, curvature.sqrt().recip());
            let is_outlier = distance > strictness.distances() * outlier_distance(standard_error);
            is_outlier.then_some((column, distance / standard_error))
        });
        outlying.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(column, _)| column)
    }

    /// Adds the covariance of the unknown cells given the others to the lower triangle of `sums`. It is
    /// L⁻ᵀL⁻¹, where L is the factor's rows of those cells.
    fn add_uncertainty(&mut self, sums: &mut [f64]) {
        let (n, count) = (self.values.len(), self.unknown.len());
        self.inverse.clear();
        self.inverse.resize(2 * count * count, 0.0);
        let (inverse, covariance) = self.inverse.split_at_mut(count * count);
        for (index, &column) in self.unknown.iter().enumerate() {
            let (earlier, new) = inverse.split_at_mut(index * count);
            let (new, entry) = (&mut new[..=index], |step: usize| self.factor[step * n + column]);
            new[index] = 1.0;
            for (step, earlier) in earlier.chunks_exact(count).enumerate() {
                add_scaled(&mut new[..=step], -entry(step), &earlier[..=step]);
            }
            scale(new, 1.0 / entry(index));
            for (step, sums) in covariance.chunks_exact_mut(count).take(index + 1).enumerate() {
                add_scaled(&mut sums[..=step], new[step], &new[..=step]);
            }
        }
        for (index, &first) in self.unknown.iter().enumerate() {
            for (&second, value) in self.unknown[..=index].iter().zip(&covariance[index * count..])
            {
                sums[first.min(second) * n + first.max(second)] += value;
            }
        }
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
