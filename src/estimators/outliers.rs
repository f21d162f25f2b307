//! The entries that robust PCA leaves unexplained.

use super::resolution::accuracy;
use crate::data::{Factor, Matrix};
use crate::error::Result;
use crate::report::Report;
use crate::{fail, memory};

/// An outlier lies this many median residuals out: 3.5 standard deviations of normal noise.
pub(super) const OUTLYING: f64 = 3.5 * 1.4826;

/// The entries of M that lie far from X.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outliers {
    /// (row, column) with row ≥ column, row by row.
    pub places: Vec<(u32, u32)>,
    /// The residual that they exceed.
    pub threshold: f64,
    /// How many entries on or below the diagonal were observed.
    pub observed: usize,
}

impl Outliers {
    /// From a solve of robust PCA or completion on `matrix`, to the tolerance `tol`.
    ///
    /// An outlier's residual exceeds both the noise, which the median residual measures, and what
    /// the solve leaves uncertain.
    pub fn new(matrix: &Matrix, factor: &Factor, report: &Report, tol: f64) -> Result<Self> {
        factor.check_rows(matrix.dimension())?;
        let rows = FactorRows::new(factor)?;
        let norm = factor.eigenvalues().map(|value| value * value).sum::<f64>().sqrt();
        let typical_entry = norm / factor.dimension() as f64;
        let mut sizes = Vec::new();
        matrix.for_each_lower(|row, column, value| {
            sizes.push(upper_half((value.re - rows.product(row, column)).abs()));
        });
        let observed = sizes.len();
        if observed == 0 {
            fail!(Input, "no entry is observed; give the matrix that was solved");
        }
        let median =
            f64::from_bits(u64::from(*sizes.select_nth_unstable((observed - 1) / 2).1) << 32);
        drop(sizes);
        let threshold = (typical_entry * accuracy(report, tol)).max(OUTLYING * median);
        let mut places = Vec::new();
        matrix.for_each_lower(|row, column, value| {
            if (value.re - rows.product(row, column)).abs() > threshold {
                places.push((row as u32, column as u32));
            }
        });
        places.sort_unstable();
        Ok(Self { places, threshold, observed })
    }
}

/// Six digits of a size, with its whole range and its order, in half the memory.
fn upper_half(size: f64) -> u32 {
    (size.to_bits() >> 32) as u32
}

/// A real factor, row by row, for forming entries of X.
pub struct FactorRows {
    rank: usize,
    values: Vec<f64>,
}

impl FactorRows {
    pub fn new(factor: &Factor) -> Result<Self> {
        let (n, rank) = (factor.dimension(), factor.rank());
        let values = memory::collect((0..n * rank).map(|i| factor.get(i / rank, i % rank).re))?;
        Ok(Self { rank, values })
    }

    pub fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.rank..][..self.rank]
    }

    /// An entry of X.
    pub fn product(&self, row: usize, column: usize) -> f64 {
        self.row(row).iter().zip(self.row(column)).map(|(a, b)| a * b).sum()
    }
}
