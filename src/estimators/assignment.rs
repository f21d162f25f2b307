//! A binary vector, from the relaxation of a quadratic form.

use num_complex::Complex64;

use super::annealing::Effort;
use super::partition::Partition;
use crate::data::{Factor, Matrix};
use crate::error::Result;
use crate::memory;

/// A value of 0 or 1 for each variable.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Assignment {
    /// x.
    pub labels: Vec<u8>,
    /// xᵀQx.
    pub value: f64,
}

impl Assignment {
    /// A good x, from the factor that solves [`Problem::qubo`](crate::Problem::qubo).
    ///
    /// The factor is rounded and annealed as in [`Partition::max_cut`], so the result is repeatable.
    pub fn new(q: &Matrix, maximize: bool, factor: &Factor) -> Result<Self> {
        Self::with(q, maximize, factor, Effort::USUAL)
    }

    pub(crate) fn with(
        q: &Matrix,
        maximize: bool,
        factor: &Factor,
        effort: Effort,
    ) -> Result<Self> {
        // Σ Cᵢⱼ sᵢ sⱼ is least where the cut with the weights C is largest.
        let weights = homogenise(q, if maximize { -1.0 } else { 1.0 })?;
        let sides = Partition::max_cut_with(&weights, factor, effort)?.labels;
        let n = q.dimension();
        let labels = memory::collect(sides[..n].iter().map(|&side| u8::from(side == sides[n])))?;
        let mut value = 0.0;
        q.for_each_lower(|row, column, entry| {
            if labels[row] & labels[column] == 1 {
                value += if row == column { entry.re } else { 2.0 * entry.re };
            }
        });
        Ok(Self { labels, value })
    }
}

/// The C of order n + 1 with `sign` xᵀQx = sᵀCs, for signs s and xᵢ = (1 + sᵢsₙ)/2:
/// C = [Q, Q1; 1ᵀQ, 1ᵀQ1]/4.
pub fn homogenise(q: &Matrix, sign: f64) -> Result<Matrix> {
    let (n, sparse) = (q.dimension(), q.require_real()?.into_sparse()?);
    let mut entries = memory::with_capacity(sparse.sparse_entries().unwrap_or(0) + 2 * n + 1)?;
    let mut sums = memory::zeros::<f64>(n)?;
    sparse.for_each_lower(|row, column, value| {
        entries.push((row, column, value));
        sums[row] += value;
        sums[column] += if row == column { 0.0 } else { value };
    });
    entries.extend(sums.iter().enumerate().map(|(column, &sum)| (n, column, sum)));
    entries.push((n, n, sums.iter().sum()));
    let quarter = |(row, column, value): (usize, usize, f64)| {
        (row, column, Complex64::from(0.25 * sign * value))
    };
    Matrix::summed(n + 1, false, entries.into_iter().map(quarter))
}
