//! The gradient of a program at any y, straight from its data, and the size of its terms.

use crate::data::Sdp;
use crate::data::triangle::padded;
use crate::eigen::{Blocks, Operator};
use crate::scalar::Scalar;

/// Σ yᵢ Fᵢ − `objective` F₀.
#[derive(Clone, Copy)]
pub struct ProgramGradient<'a> {
    pub data: &'a Sdp,
    pub y: &'a [f64],
    /// 1 for a bound, and 0 for a ray.
    pub objective: f64,
}

impl ProgramGradient<'_> {
    /// Each nonzero term (row, column, value) on or below the diagonal.
    pub fn terms(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let weight = |matrix: usize| matrix.checked_sub(1).map_or(-self.objective, |k| self.y[k]);
        let terms = self.data.entries.iter().map(move |&(matrix, row, column, value)| {
            (row as usize, column as usize, weight(matrix as usize) * value)
        });
        terms.filter(|term| term.2 != 0.0)
    }

    /// Writes 1/√dⱼ, where dⱼ sums the moduli of the terms on diagonal entry j, or 0 for a row without
    /// terms. A row that has terms only off the diagonal gets the dⱼ that would just dominate each.
    pub fn write_scales(&self, scales: &mut [f64]) {
        scales.fill(0.0);
        self.terms().filter(|term| term.0 == term.1).for_each(|(i, _, v)| scales[i] += v.abs());
        // The sizes of those other rows are kept negative, so that they do not feed each other.
        for (i, j, value) in self.terms() {
            for (row, other) in [(i, j), (j, i)] {
                if scales[row] <= 0.0 {
                    let partner = if scales[other] > 0.0 { scales[other] } else { value.abs() };
                    scales[row] = scales[row].min(-value * (value / partner));
                }
            }
        }
        scales.iter_mut().for_each(|size| *size = scale_for(size.abs()));
    }

    /// A bound on the norm of the error of summing the terms, with these `scales` on both sides. Terms
    /// that cancel off the diagonal can be far larger than any on it. `row_sums` is scratch.
    pub fn rounding(&self, scales: &[f64], row_sums: &mut [f64]) -> f64 {
        row_sums.fill(0.0);
        for (i, j, value) in self.terms() {
            let size = value.abs() * scales[i] * scales[j];
            row_sums[i] += size;
            row_sums[j] += if i == j { 0.0 } else { size };
        }
        0.5 * f64::EPSILON
            * (self.y.len() + 2) as f64
            * row_sums.iter().copied().fold(0.0, f64::max)
    }
}

/// What brings a diagonal entry of this `size` to 1, from both sides.
pub fn scale_for(size: f64) -> f64 {
    if size > 0.0 { size.clamp(1e-150, 1e150).sqrt().recip() } else { 0.0 }
}

impl<T: Scalar> Operator<T> for ProgramGradient<'_> {
    fn dimension(&self) -> usize {
        self.data.n
    }

    fn apply(&mut self, scale: f64, block: &[T], out: &mut [T]) {
        let len = padded(self.data.n);
        for (vector, out) in block.chunks_exact(len).zip(out.chunks_exact_mut(len)) {
            for (i, j, value) in self.terms() {
                out[i] += vector[j] * (scale * value);
                if i != j {
                    out[j] += vector[i] * (scale * value);
                }
            }
        }
    }

    fn add_to_dense(&mut self, scale: f64, dense: &mut Blocks<T>) {
        self.terms().for_each(|(i, j, value)| *dense.entry(i, j) += T::real(scale * value));
    }

    fn entries(&self, visit: &mut dyn FnMut(usize, usize, T)) -> bool {
        self.terms().for_each(|(i, j, value)| visit(i, j, T::real(value)));
        true
    }
}
