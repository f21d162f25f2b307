//! How far G is from semidefinite, whatever the units of the variables.
//!
//! Let Dⱼⱼ sum the moduli of the terms that make up Gⱼⱼ, and S = D^(−1/2). Then SGS is semidefinite exactly
//! if G is, but neither its least eigenvalue nor the rounding of its factorisation depends on the units.

use super::{Prover, Technique};
use crate::clock::Deadline;
use crate::data::sparse::Entries;
use crate::data::triangle::padded;
use crate::eigen::{Blocks, Eigensolver, Operator};
use crate::error::Result;
use crate::scalar::Scalar;

/// The Lanczos steps of an estimate.
const STEPS: usize = 100;

/// The rounding of a sparse factor grows with its longest row, which is seldom longer than this.
const LONG_ROW: usize = 2000;

/// S (G + `shift` I) S. Where S is 0, G has no terms, and the diagonal is 1.
pub struct Scaled<'a, T> {
    pub operator: &'a mut dyn Operator<T>,
    pub scales: &'a [f64],
    pub shift: f64,
    /// How far the rounding of its entries may move an eigenvalue, beyond what entries up to 1 have.
    pub rounding: f64,
    /// Two padded vectors, whose padding is 0.
    pub scratch: &'a mut [T],
}

impl<T: Scalar> Scaled<'_, T> {
    fn diagonal(&self, row: usize) -> f64 {
        if self.scales[row] > 0.0 { self.shift * self.scales[row].powi(2) } else { 1.0 }
    }
}

impl<T: Scalar> Operator<T> for Scaled<'_, T> {
    fn dimension(&self) -> usize {
        self.scales.len()
    }

    fn apply(&mut self, scale: f64, block: &[T], out: &mut [T]) {
        let len = padded(self.scales.len());
        for (vector, out) in block.chunks_exact(len).zip(out.chunks_exact_mut(len)) {
            let (scaled, image) = self.scratch[..2 * len].split_at_mut(len);
            self.scales.iter().enumerate().for_each(|(row, &s)| scaled[row] = vector[row] * s);
            image.fill(T::ZERO);
            self.operator.apply(1.0, scaled, image);
            for (row, &s) in self.scales.iter().enumerate() {
                out[row] +=
                    (self.scratch[len + row] * s + vector[row] * self.diagonal(row)) * scale;
            }
        }
    }

    /// `dense` must hold zeros.
    fn add_to_dense(&mut self, scale: f64, dense: &mut Blocks<T>) {
        self.operator.add_to_dense(scale, dense);
        let (scales, side) = (self.scales, dense.side);
        dense.for_each(|place, block| {
            for (column, rows, start) in place.lower(side) {
                let entries = block[start..].iter_mut().zip(&scales[rows]);
                entries.for_each(|(entry, s)| *entry *= s * scales[column]);
            }
        });
        (0..scales.len()).for_each(|i| *dense.entry(i, i) += T::real(scale * self.diagonal(i)));
    }

    fn entries(&self, visit: &mut dyn FnMut(usize, usize, T)) -> bool {
        (0..self.scales.len()).for_each(|i| visit(i, i, T::real(self.diagonal(i))));
        let scales = self.scales;
        self.operator.entries(&mut |i, j, value| visit(i, j, value * (scales[i] * scales[j])))
    }
}

impl<T: Scalar> Prover<T> {
    /// The least eigenvalue that a [`Scaled`] of order `n` needs for a proof that it is definite.
    pub fn scaled_margin(&self, n: usize) -> f64 {
        let order = if matches!(self.technique, Technique::Dense(_)) { n } else { n.min(LONG_ROW) };
        f64::EPSILON * (T::PARTS * (order + 8) * (order + 8)) as f64
    }

    /// Whether a factorisation proves that no eigenvalue of `scaled` is below −`violation`.
    pub fn proves_scaled(
        &mut self,
        scaled: &mut Scaled<T>,
        violation: f64,
        eigen: &mut Eigensolver<T>,
        deadline: Deadline,
    ) -> bool {
        let needed = scaled.rounding - violation;
        let shift = self.scaled_margin(scaled.dimension()) + needed;
        eigen.work.factorizations += u64::from(!self.is_probabilistic());
        let lower = match (&mut self.technique, &mut self.sparse) {
            (Technique::Dense(factor), _) => factor.prove(scaled, shift, eigen.threads, deadline),
            (Technique::Sparse, Some(factor)) => {
                let entries: Entries<T> = &|visit| _ = scaled.entries(visit);
                factor.prove(entries, shift, eigen.threads, deadline)
            }
            _ => None,
        };
        lower.is_some_and(|lower| lower >= needed)
    }

    /// How far below 0 the eigenvalues of `scaled` reach. It is 0 only if they are proved not to, and
    /// at most `allowed` only if that is proved. Where no factor is affordable it is an estimate.
    pub fn scaled_violation(
        &mut self,
        scaled: &mut Scaled<T>,
        allowed: f64,
        eigen: &mut Eigensolver<T>,
        deadline: Deadline,
    ) -> Result<f64> {
        if self.proves_scaled(scaled, 0.0, eigen, deadline) {
            return Ok(0.0);
        }
        let extremes = self.lanczos.run(scaled, 0, deadline, &mut |now| now.steps >= STEPS)?;
        eigen.work.block_products += extremes.steps as u64;
        let margin = self.scaled_margin(scaled.dimension()) + scaled.rounding;
        let estimate = (-extremes.lowest).max(0.0) + 2.0 * margin;
        if estimate > allowed || (self.is_probabilistic() && !deadline.has_passed()) {
            return Ok(estimate);
        }
        let mut levels = [(2.0 * estimate).min(allowed), allowed].into_iter();
        let proved = levels.find(|&level| self.proves_scaled(scaled, level, eigen, deadline));
        Ok(proved.unwrap_or(2.0 * allowed))
    }
}
