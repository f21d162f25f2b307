//! A table as principal component pursuit splits it: a low-rank part, and outliers.

use super::outliers::{FactorRows, OUTLYING};
use super::resolution::accuracy;
use crate::data::{Factor, Observations};
use crate::error::Result;
use crate::kernels::dot;
use crate::lapack::{SerialBlas, adjoint, gemm, plain};
use crate::report::Report;
use crate::{fail, memory};

/// The rows of L that are formed at a time.
const BATCH: usize = 64;

/// Residuals are counted by their exponent and five more bits, which places the median within 3%.
const BIN_SHIFT: u32 = 47;

/// With outliers, a solve may leave a clean cell off by this many times `tol` times a typical entry.
const RESIDUE: f64 = 30.0;

/// An entry that lies far from the low-rank part.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outlier {
    /// From 0.
    pub row: u32,
    /// From 0.
    pub column: u32,
    /// The entry of the table.
    pub observed: f64,
    /// That of the low-rank part.
    pub low_rank: f64,
}

impl Outlier {
    /// The observed value less the low-rank part.
    pub fn residual(&self) -> f64 {
        self.observed - self.low_rank
    }
}

/// What a solve of [`Problem::pcp`](crate::Problem::pcp) says of its table.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Separation {
    /// Those of the low-rank part, largest first. There are as many as its rank.
    pub singular_values: Vec<f64>,
    /// Largest residual first.
    pub outliers: Vec<Outlier>,
    /// The size of residual that they exceed.
    pub threshold: f64,
    /// About how many entries stand out from the noise, but lie within what the solve leaves
    /// uncertain. A lower tolerance decides on them.
    pub doubtful: usize,
}

impl Separation {
    /// From a solve on `table` to the tolerance `tol`.
    ///
    /// An outlier's residual exceeds both the noise, which the median residual measures, and what
    /// the solve leaves uncertain. That median leaves out as many of the smallest residuals as the
    /// low-rank part has degrees of freedom, since an ℓ1 fit passes through that many entries.
    pub fn new(table: &Observations, factor: &Factor, report: &Report, tol: f64) -> Result<Self> {
        let halves = factor.eigenvalues().map(|value| 0.5 * value);
        let singular_values: Vec<f64> = halves.filter(|&value| value > 0.0).collect();
        let (m, n, rank) =
            (table.rows() as f64, table.columns() as f64, singular_values.len() as f64);
        let bin = |size: f64| (size.to_bits() >> BIN_SHIFT) as usize;
        let mut counts = memory::zeros::<usize>(1 << (63 - BIN_SHIFT))?;
        for_each_entry(table, factor, |entry| counts[bin(entry.residual().abs())] += 1)?;

        let observed = table.observed() as f64;
        let fitted = (rank * (m + n - rank)).min(0.5 * observed);
        let (wanted, mut seen) = ((0.5 * (observed + fitted)).ceil() as usize, 0);
        let middle = counts.iter().position(|count| {
            seen += count;
            seen >= wanted
        });
        let median = f64::from_bits((middle.unwrap_or(0) as u64) << BIN_SHIFT);
        let typical_entry = (singular_values.iter().map(|s| s * s).sum::<f64>() / (m * n)).sqrt();
        let threshold = (typical_entry * accuracy(report, tol)).max(OUTLYING * median);

        let mut outliers = memory::with_capacity(match threshold > 0.0 {
            true => counts[bin(threshold)..].iter().sum(),
            false => counts[1..].iter().sum(),
        })?;
        for_each_entry(table, factor, |entry| {
            outliers.extend((entry.residual().abs() > threshold).then_some(entry));
        })?;
        outliers.sort_unstable_by_key(|entry: &Outlier| {
            (std::cmp::Reverse(entry.residual().abs().to_bits()), entry.row, entry.column)
        });
        // A constant offset in the table raises the typical entry, and so the threshold. Smaller
        // residuals may still be real, so count those that stand out from the variation of L.
        let (variation, accuracy) = (variation(table, factor)?, accuracy(report, tol));
        let residue = if outliers.is_empty() { 1.0 } else { RESIDUE };
        let resolved = (0.1 * variation).max(residue * accuracy * typical_entry) * accuracy;
        let least = bin(resolved.min(0.1 * threshold).max(OUTLYING * median)) + 1;
        let doubtful = counts.iter().take(bin(threshold)).skip(least).sum();
        Ok(Self { singular_values, outliers, threshold, doubtful })
    }

    /// These `rows` of the low-rank part, row by row. They have a value in the missing cells too.
    pub fn low_rank(
        table: &Observations,
        factor: &Factor,
        rows: std::ops::Range<usize>,
    ) -> Result<Vec<f64>> {
        if rows.end > table.rows() {
            fail!(Size, "the table has {} rows, not {}; ask for fewer", table.rows(), rows.end);
        }
        let (values, n) = (real_values(table, factor)?, table.columns());
        let mut out = memory::zeros(rows.len().saturating_mul(n))?;
        multiply(factor, &values[rows.start.min(rows.end)..], &values[table.rows()..], n, &mut out);
        Ok(out)
    }
}

/// The root mean square of L about the means of its rows, or of its columns if that is less.
fn variation(table: &Observations, factor: &Factor) -> Result<f64> {
    let (m, n, mut squares) = (table.rows(), table.columns(), [0.0; 2]);
    for column in real_values(table, factor)?.chunks_exact(m + n) {
        let halves = [&column[..m], &column[m..]];
        let whole = halves.map(|half| dot(half, half));
        for (side, half) in halves.into_iter().enumerate() {
            let along_mean = half.iter().sum::<f64>().powi(2) / half.len() as f64;
            squares[side] += (whole[side] - along_mean).max(0.0) * whole[1 - side];
        }
    }
    Ok((squares[0].min(squares[1]) / (m as f64 * n as f64)).sqrt())
}

fn real_values<'a>(table: &Observations, factor: &'a Factor) -> Result<&'a [f64]> {
    factor.check_rows(table.rows() + table.columns())?;
    let Some(values) = factor.as_real() else {
        fail!(Input, "the factor is complex; use a result of the same problem")
    };
    Ok(values)
}

/// Fills `out` with rows of length `n` of left · rightᵀ, for two parts of the factor's values.
fn multiply(factor: &Factor, left: &[f64], right: &[f64], n: usize, out: &mut [f64]) {
    let (_blas, stride) = (SerialBlas::enter(), factor.dimension());
    let shape = (n, out.len() / n, factor.rank());
    gemm(shape, 1.0, plain(right, stride), adjoint(left, stride), 0.0, (out, n));
}

/// Visits every observed entry. L is formed entry by entry for a list, and else in batches of rows.
pub(super) fn for_each_entry(
    table: &Observations,
    factor: &Factor,
    mut visit: impl FnMut(Outlier),
) -> Result<()> {
    let (values, tall) = (real_values(table, factor)?, &*table.0);
    let mut visit = |row: usize, column: usize, at: usize, low_rank: f64| {
        visit(Outlier {
            row: row as u32,
            column: column as u32,
            observed: tall.values[at],
            low_rank,
        });
    };
    if tall.list.is_some() {
        let (rows, m) = (FactorRows::new(factor)?, table.rows());
        tall.for_each(0..tall.rows, |i, j, at| visit(i, j, at, rows.product(i, m + j)));
        return Ok(());
    }
    let ((left, right), n) = (tall.orient((values, &values[table.rows()..])), tall.columns);
    let mut batch = memory::zeros(BATCH * n)?;
    for first in (0..tall.rows).step_by(BATCH) {
        let rows = first..tall.rows.min(first + BATCH);
        multiply(factor, &left[first..], right, n, &mut batch[..rows.len() * n]);
        tall.for_each(rows, |i, j, at| visit(i, j, at, batch[at - first * n]));
    }
    Ok(())
}
