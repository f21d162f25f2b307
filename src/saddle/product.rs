//! The map A(X) = X u, as for the sums of rows. A complex entry is two rows, real and imaginary.

use bytemuck::{cast_slice, cast_slice_mut};

use super::factor_map::Factorable;
use super::linear_map::LinearMap;
use crate::data::triangle::padded;
use crate::eigen::{Blocks, Operator};
use crate::error::Result;
use crate::kernels::{LowRank, norm};
use crate::memory;
use crate::scalar::Scalar;

/// As an operator it is A*(y) = (y uᴴ + u yᴴ)/2.
pub struct Product<T> {
    u: Vec<T>,
    y: Vec<T>,
}

impl<T: Scalar> Product<T> {
    pub fn new(u: Vec<T>) -> Result<Self> {
        Ok(Self { y: memory::zeros(u.len())?, u })
    }
}

/// aᴴ b.
fn overlap<T: Scalar>(a: &[T], b: &[T]) -> T {
    a.iter().zip(b).map(|(a, &b)| a.conj() * b).sum()
}

fn add_multiple<T: Scalar>(out: &mut [T], multiple: T, vector: &[T]) {
    out.iter_mut().zip(vector).for_each(|(out, &entry)| *out += entry * multiple);
}

impl<T: Scalar> Operator<T> for Product<T> {
    fn dimension(&self) -> usize {
        self.u.len()
    }

    fn apply(&mut self, scale: f64, block: &[T], out: &mut [T]) {
        let len = padded(self.u.len());
        for (vector, out) in block.chunks_exact(len).zip(out.chunks_exact_mut(len)) {
            add_multiple(out, overlap(&self.u, vector) * (0.5 * scale), &self.y);
            add_multiple(out, overlap(&self.y, vector) * (0.5 * scale), &self.u);
        }
    }

    fn add_to_dense(&mut self, scale: f64, dense: &mut Blocks<T>) {
        let (u, y, side) = (&self.u, &self.y, dense.side);
        dense.for_each(|place, block| {
            for (column, rows, start) in place.lower(side) {
                let out = &mut block[start..];
                add_multiple(out, u[column].conj() * (0.5 * scale), &y[rows.clone()]);
                add_multiple(out, y[column].conj() * (0.5 * scale), &u[rows]);
            }
        });
    }
}

impl<T: Scalar> Factorable<T> for Product<T> {
    fn is_factorable(&self) -> bool {
        false
    }
}

impl<T: Scalar> LinearMap<T> for Product<T> {
    fn measure(&mut self, x: LowRank<T>, out: &mut [f64]) {
        let out: &mut [T] = cast_slice_mut(out);
        out.iter_mut().zip(&self.u).for_each(|(out, &u)| *out = u * x.floor);
        for (vector, &weight) in x.vectors.chunks_exact(padded(self.u.len())).zip(x.weights) {
            add_multiple(out, overlap(vector, &self.u) * weight, vector);
        }
    }

    fn set_weights(&mut self, scale: f64, y: &[f64]) {
        self.y.iter_mut().zip(cast_slice::<f64, T>(y)).for_each(|(held, &y)| *held = y * scale);
    }

    fn row_norms(&self, out: &mut [f64]) {
        let squares = norm(&self.u).powi(2);
        for (out, &u) in out.chunks_exact_mut(T::PARTS).zip(&self.u) {
            for (out, sign) in out.iter_mut().zip([1.0, -1.0]) {
                *out = (0.5 * (squares + sign * (u * u).re())).max(0.0).sqrt();
            }
        }
    }

    fn term_sizes(&self, roots: &[f64], out: &mut [f64]) {
        let total: f64 = self.u.iter().zip(roots).map(|(u, root)| u.abs() * root).sum();
        out.chunks_exact_mut(T::PARTS).zip(roots).for_each(|(out, root)| out.fill(total * root));
    }

    fn add_diagonal_terms(&self, _: &[f64], sizes: &mut [f64]) {
        let terms = self.y.iter().zip(&self.u).map(|(y, u)| y.abs() * u.abs());
        sizes.iter_mut().zip(terms).for_each(|(size, term)| *size += term);
    }

    fn norm_bound(&mut self, scales: &[f64]) -> Result<f64> {
        Ok(norm(&self.u) * scales.iter().copied().fold(0.0, f64::max))
    }

    fn operator_bound(&self) -> f64 {
        norm(&self.u) * norm(&self.y)
    }
}
