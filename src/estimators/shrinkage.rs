//! Signs that the nuclear norm, and not the data, has set the size of L.
//!
//! Where pursuit recovers a table, the residuals of each row and column are scattered about 0. Where
//! λ is too small, the penalty holds whole rows or columns of L back, and their cells pass for outliers.

use super::outliers::FactorRows;
use super::separation::{Outlier, for_each_entry};
use crate::data::{Factor, Observations};
use crate::error::Result;
use crate::kernels::{add_scaled, dot};
use crate::lapack::{Decomposition, SerialBlas, add_gram, cholesky, solve_with_factor};
use crate::memory;

/// A line of L is short if, by weight, most of its cells exceed it by this share.
const SHORT_BY: f64 = 0.1;

/// L is biased if its short lines outweigh its long ones by this share of it. Noise alone makes
/// about as many of each.
const BIASED_SHARE: f64 = 0.25;

/// How many lines are refitted, and the share of its squared residual that a refit may leave.
const REFITTED_LINES: usize = 32;
const LEFT_BY_REFIT: f64 = 0.01;

/// Up to this many columns, each is regressed on the others.
const NARROW: usize = 64;

/// A row or a column of a table.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Line {
    Row(usize),
    Column(usize),
}

/// Sums over the observed cells of a line.
#[derive(Clone, Copy, Default)]
struct Tally {
    cells: usize,
    /// Σ|L|, and the parts of it where M lies well beyond L and well within it.
    weight: f64,
    beyond: f64,
    within: f64,
    /// Σ(|M| − |L|) where M lies beyond L, with each term capped so that no spike dominates.
    shortfall: f64,
    outliers: usize,
}

/// A table and its L, line by line. As in the factor, the rows come before the columns.
pub struct Shrinkage<'a> {
    table: &'a Observations,
    factor: FactorRows,
    outliers: &'a [Outlier],
    tallies: Vec<Tally>,
}

impl<'a> Shrinkage<'a> {
    pub fn new(table: &'a Observations, factor: &Factor, outliers: &'a [Outlier]) -> Result<Self> {
        let m = table.rows();
        let lines = |entry: &Outlier| [entry.row as usize, m + entry.column as usize];
        let mut tallies = memory::collect((0..factor.dimension()).map(|_| Tally::default()))?;
        for_each_entry(table, factor, |entry| {
            let (size, excess) = (entry.low_rank.abs(), entry.residual() * entry.low_rank.signum());
            for line in lines(&entry) {
                let tally = &mut tallies[line];
                tally.cells += 1;
                tally.weight += size;
                if excess > SHORT_BY * size {
                    tally.beyond += size;
                    tally.shortfall += excess.min(3.0 * size);
                } else if excess < -SHORT_BY * size {
                    tally.within += size;
                }
            }
        })?;
        outliers.iter().flat_map(lines).for_each(|line| tallies[line].outliers += 1);
        Ok(Self { table, factor: FactorRows::new(factor)?, outliers, tallies })
    }

    /// If L is biased towards 0: the line where it lacks most, and the share of the data that it
    /// keeps there.
    pub fn bias(&self) -> Result<Option<(Line, f64)>> {
        let (m, tallies) = (self.table.rows(), &self.tallies);
        let is_short = |&line: &usize| tallies[line].beyond > 0.5 * tallies[line].weight;
        let is_long = |&line: &usize| tallies[line].within > 0.5 * tallies[line].weight;
        let weight = |line: usize| tallies[line].weight;
        let total: f64 = (0..m).map(weight).sum();
        let biased = [m..tallies.len(), 0..m].into_iter().find(|side| {
            let short: f64 = side.clone().filter(is_short).map(weight).sum();
            let long: f64 = side.clone().filter(is_long).map(weight).sum();
            short - long > BIASED_SHARE * total
        });
        let by_shortfall =
            |a: &usize, b: &usize| tallies[*a].shortfall.total_cmp(&tallies[*b].shortfall);
        let Some(line) = biased.and_then(|side| side.filter(is_short).max_by(by_shortfall)) else {
            return Ok(None);
        };

        // The multiple of the line that fits best in the ℓ1 norm is a weighted median of M/L.
        let ratios = self.cells(line).map(|(other, value)| {
            let fitted = self.factor.product(line, other);
            (value / fitted, fitted.abs())
        });
        let mut ratios = memory::collect(ratios)?;
        ratios.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut passed = 0.0;
        let median = ratios.iter().find(|(_, size)| {
            passed += size;
            passed >= 0.5 * weight(line)
        });
        let place = line.checked_sub(m).map_or(Line::Row(line), Line::Column);
        Ok(median.map(|(ratio, _)| (place, 1.0 / ratio)))
    }

    /// Whether cells that fit the table's pattern are among the outliers.
    pub fn has_false_outliers(&self) -> Result<bool> {
        let _blas = SerialBlas::enter();
        let rank = self.factor.row(0).len();
        let mostly_outliers = |&line: &usize| {
            let Tally { outliers, cells, .. } = self.tallies[line];
            outliers > rank && 2 * outliers >= cells
        };
        let mut lines = memory::collect((0..self.tallies.len()).filter(mostly_outliers))?;
        lines.sort_by(|&a, &b| self.tallies[b].weight.total_cmp(&self.tallies[a].weight));
        for &line in lines.iter().take(REFITTED_LINES) {
            if self.refit_explains(line)? {
                return Ok(true);
            }
        }
        self.other_columns_predict_outliers()
    }

    /// The observed cells of a line: the line that crosses it there, and the value.
    fn cells(&self, line: usize) -> impl Iterator<Item = (usize, f64)> {
        let m = self.table.rows();
        let crossing = if line < m { m..self.tallies.len() } else { 0..m };
        crossing.filter_map(move |other| {
            self.table.get(line.min(other), line.max(other) - m).map(|value| (other, value))
        })
    }

    /// Whether a line's residual is itself a mixture of the patterns of L, by least squares.
    fn refit_explains(&self, line: usize) -> Result<bool> {
        let rank = self.factor.row(0).len();
        let (mut gram, mut image, mut squares) =
            (memory::zeros(rank * rank)?, memory::zeros(rank)?, 0.0);
        for (other, value) in self.cells(line) {
            let residual = value - self.factor.product(line, other);
            add_gram(rank, 1.0, self.factor.row(other), &mut gram);
            add_scaled(&mut image, residual, self.factor.row(other));
            squares += residual * residual;
        }
        if !cholesky(rank, &mut gram, rank) {
            return Ok(false);
        }
        let mut weights = image.clone();
        solve_with_factor(&gram, &mut weights);
        Ok(dot(&image, &weights) > (1.0 - LEFT_BY_REFIT) * squares)
    }

    /// Whether, in the complete rows of a narrow table, most outliers follow from the other columns.
    ///
    /// With G = MᵀM, regressing column j on the others leaves the squared error 1/(G⁻¹)ⱼⱼ. A cell that
    /// is wrong by r would add about r² to that, unless its row has a leverage near 1. The closest
    /// relation is left out of G⁻¹, since a column of totals obeys one whatever the cells hold.
    fn other_columns_predict_outliers(&self) -> Result<bool> {
        let tall = &*self.table.0;
        let n = tall.columns;
        if n > NARROW || self.outliers.is_empty() {
            return Ok(false);
        }
        let complete_row = |row: usize| {
            let values = &tall.values[tall.span(row..row + 1)];
            (values.len() == n && values.iter().all(|value| !value.is_nan())).then_some(values)
        };
        let mut eigen = Decomposition::<f64>::default();
        eigen.reserve_all(n)?;
        eigen.matrix.fill(0.0);
        let rows = (0..tall.rows).filter_map(complete_row);
        rows.clone().for_each(|row| add_gram(n, 1.0, row, &mut eigen.matrix[..n * n]));
        // Fewer rows than columns obey exact relations by chance.
        if rows.count() < n + 3 {
            return Ok(false);
        }
        eigen.all(n)?;
        let rounding = 1e-13 * eigen.values[n - 1];
        let values = eigen.values[..n].iter().map(|value| value.max(0.0) + rounding);
        let pairs = eigen.matrix.chunks_exact(n).zip(values);
        let (mut judged, mut predicted) = (0, 0);
        for outlier in self.outliers {
            let (row, column) = tall.orient((outlier.row as usize, outlier.column as usize));
            let Some(row) = complete_row(row) else { continue };
            let precision: f64 =
                pairs.clone().skip(1).map(|(v, value)| v[column].powi(2) / value).sum();
            let leverage =
                || pairs.clone().map(|(v, value)| dot(v, row).powi(2) / value).sum::<f64>();
            judged += 1;
            predicted +=
                usize::from(outlier.residual().powi(2) * precision > 10.0 && leverage() < 0.9);
        }
        Ok(2 * predicted > judged)
    }
}
