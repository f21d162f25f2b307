//! One block of X in the coordinates that Clarabel gets: X = W Z Wᵀ, with Z as a vector.
//!
//! The vector holds the upper triangle column by column, with √2 on the entries off the diagonal.

use std::f64::consts::SQRT_2;

use crate::error::Result;
use crate::kernels::dot;
use crate::lapack::{Decomposition, adjoint, gemm, plain};
use crate::memory;

/// An eigenvalue of Z below this share of the largest is the solver's distance from the boundary.
const NOISE: f64 = 1e-7;

pub struct Frame {
    order: usize,
    /// W, by columns.
    basis: Vec<f64>,
}

impl Frame {
    pub fn diagonal(order: usize, entry: impl Fn(usize) -> f64) -> Result<Self> {
        let basis =
            (0..order * order).map(|k| if k % (order + 1) == 0 { entry(k / order) } else { 0.0 });
        Ok(Self { order, basis: memory::collect(basis)? })
    }

    /// The W with W Wᵀ = X + `floor` I, given the entries of X. It makes Z near I on the range of X,
    /// so that the solver's errors there are relative to each eigenvalue and not to the largest.
    pub fn around(order: usize, x: impl Fn(usize, usize) -> f64, floor: f64) -> Result<Self> {
        let entries = (0..order * order).map(|index| x(index % order, index / order));
        Ok(Self { order, basis: root(order, &memory::collect(entries)?, floor)? })
    }

    /// The length of its vector.
    pub fn len(&self) -> usize {
        self.order * (self.order + 1) / 2
    }

    /// Adds Wᵀ F W to `vector`, for the symmetric F that has `value` at (i, j) and its mirror image.
    pub fn add_entry(&self, (i, j, value): (usize, usize, f64), vector: &mut [f64]) {
        let value = if i == j { 0.5 * value } else { value };
        let pairs = || self.basis.chunks_exact(self.order).map(|column| (column[i], column[j]));
        for (column, (a, b)) in pairs().enumerate().filter(|pair| pair.1 != (0.0, 0.0)) {
            let entries = &mut vector[column * (column + 1) / 2..][..=column];
            for (row, (entry, (c, d))) in entries.iter_mut().zip(pairs()).enumerate() {
                *entry += value * (a * d + b * c) * if row == column { 1.0 } else { SQRT_2 };
            }
        }
    }

    /// Z, by columns.
    fn matrix(&self, vector: &[f64]) -> Result<Vec<f64>> {
        let k = self.order;
        memory::collect((0..k * k).map(|index| {
            let (row, column) = ((index % k).min(index / k), (index % k).max(index / k));
            vector[column * (column + 1) / 2 + row] / if row == column { 1.0 } else { SQRT_2 }
        }))
    }

    /// W times a root of Z without its noise. Each row keeps its digits, however the rows of W differ.
    pub fn essential_factor(&self, vector: &[f64]) -> Result<Vec<f64>> {
        let k = self.order;
        let (mut root, mut factor) = (root(k, &self.matrix(vector)?, 0.0)?, memory::zeros(k * k)?);
        let noise = NOISE * dot(&root[..k], &root[..k]);
        root.chunks_exact_mut(k)
            .filter(|column| dot(column, column) < noise)
            .for_each(|column| column.fill(0.0));
        gemm((k, k, k), 1.0, plain(&self.basis, k), plain(&root, k), 0.0, (&mut factor, k));
        Ok(factor)
    }

    /// A square factor of the X for this vector, with orthogonal columns and the longest first.
    pub fn factor(&self, vector: &[f64]) -> Result<Vec<f64>> {
        let (k, mut matrix) = (self.order, self.matrix(vector)?);
        let mut half = memory::zeros(k * k)?;
        gemm((k, k, k), 1.0, plain(&self.basis, k), plain(&matrix, k), 0.0, (&mut half, k));
        gemm((k, k, k), 1.0, plain(&half, k), adjoint(&self.basis, k), 0.0, (&mut matrix, k));
        root(k, &matrix, 0.0)
    }
}

/// The eigenvectors of `matrix`, each of length √(max(λ, 0) + `shift`), from the largest λ down.
fn root(order: usize, matrix: &[f64], shift: f64) -> Result<Vec<f64>> {
    let mut eigen = Decomposition::<f64>::default();
    eigen.reserve_all(order)?;
    eigen.matrix[..matrix.len()].copy_from_slice(matrix);
    eigen.all(order)?;
    let pairs = eigen.matrix[..matrix.len()].chunks_exact(order).zip(&eigen.values[..order]).rev();
    memory::collect(pairs.flat_map(|(vector, value)| {
        vector.iter().map(move |entry| entry * (value.max(0.0) + shift).sqrt())
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn inner_products_of_vectors_are_those_of_their_matrices() {
        let frame = Frame::around(3, |i, j| 1.0 / (1 + i + j) as f64, 0.1).unwrap();
        let z = [2.0, 0.5, 3.0, -0.7, 0.2, 1.0];
        let factor = frame.factor(&z).unwrap();
        for (i, j, copies) in [(1, 1, 1.0), (2, 0, 2.0)] {
            let mut vector = [0.0; 6];
            frame.add_entry((i, j, 5.0), &mut vector);
            let entry: f64 = factor.chunks(3).map(|column| column[i] * column[j]).sum();
            assert!((dot(&vector, &z) - 5.0 * copies * entry).abs() < 1e-12);
        }
    }
}
