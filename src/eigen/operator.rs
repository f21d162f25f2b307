//! Hermitian matrices known by what they do.

use crate::Result;
use crate::data::triangle::{self, padded};
use crate::kernels::{LowRank, add_scaled};
use crate::lapack::{adjoint, combine, gemm, inner_products, plain};
use crate::memory::Aligned;
use crate::scalar::Scalar;

/// A Hermitian matrix A: dense, sparse, low-rank or a sum of those.
pub trait Operator<T> {
    fn dimension(&self) -> usize;

    /// `out += scale A block`.
    fn apply(&mut self, scale: f64, block: &[T], out: &mut [T]);

    /// Adds `scale A` to the lower triangle of an n × n array. The rest of it may be overwritten.
    fn add_to_dense(&mut self, scale: f64, dense: &mut [T]);
}

/// Writes `scale A` to the lower triangle only, which leaves half of a fresh array unpaged.
pub fn write_dense<T: Scalar>(operator: &mut dyn Operator<T>, scale: f64, dense: &mut [T]) {
    let n = operator.dimension();
    (0..n).for_each(|column| dense[column * n + column..(column + 1) * n].fill(T::ZERO));
    operator.add_to_dense(scale, &mut dense[..n * n]);
}

/// [`Operator::add_to_dense`] for a stored triangle.
pub fn add_triangle<T: Scalar>(n: usize, values: &[T], scale: f64, dense: &mut [T]) {
    triangle::for_each(n, |position, row, column| {
        dense[column * n + row] += values[position] * scale
    });
}

/// Vectors taken at a time: they stay in cache between their two products.
const CHUNK: usize = 64;

/// Scratch for sums of weighted outer products Σ wᵢ vᵢ vᵢᴴ.
#[derive(Default)]
pub struct OuterProducts<T> {
    scratch: Aligned<T>,
}

impl<T: Scalar> OuterProducts<T> {
    pub fn new(n: usize) -> Result<Self> {
        Ok(Self { scratch: Aligned::zeros(padded(n).max(CHUNK) * CHUNK)? })
    }

    /// [`Operator::apply`] for `x`.
    pub fn apply(&mut self, n: usize, x: LowRank<T>, scale: f64, block: &[T], out: &mut [T]) {
        let len = padded(n);
        for (vectors, weights) in x.vectors.chunks(CHUNK * len).zip(x.weights.chunks(CHUNK)) {
            for (block, out) in block.chunks(CHUNK * len).zip(out.chunks_mut(CHUNK * len)) {
                let overlaps = &mut self.scratch[..weights.len() * (block.len() / len)];
                inner_products(len, vectors, block, overlaps);
                for column in overlaps.chunks_exact_mut(weights.len()) {
                    column
                        .iter_mut()
                        .zip(weights)
                        .for_each(|(overlap, &weight)| *overlap *= weight);
                }
                combine(len, scale, vectors, overlaps, 1.0, out);
            }
        }
        if x.floor != 0.0 {
            add_scaled(out, scale * x.floor, block);
        }
    }

    /// [`Operator::add_to_dense`] for `x`; it writes both triangles.
    pub fn add_to_dense(&mut self, n: usize, x: LowRank<T>, scale: f64, dense: &mut [T]) {
        let len = padded(n);
        for (vectors, weights) in x.vectors.chunks(CHUNK * len).zip(x.weights.chunks(CHUNK)) {
            let scaled = &mut self.scratch[..vectors.len()];
            for ((scaled, vector), &weight) in
                scaled.chunks_exact_mut(len).zip(vectors.chunks_exact(len)).zip(weights)
            {
                scaled.iter_mut().zip(vector).for_each(|(scaled, &entry)| *scaled = entry * weight);
            }
            gemm(
                (n, n, weights.len()),
                scale,
                plain(scaled, len),
                adjoint(vectors, len),
                1.0,
                (dense, n),
            );
        }
        (0..n).for_each(|i| dense[i * n + i] += T::real(scale * x.floor));
    }
}

/// `point − step gradient`: the matrix whose top eigenpairs make a step.
pub struct Stepped<'a, T> {
    pub point: LowRank<'a, T>,
    pub step: f64,
    pub gradient: &'a mut dyn Operator<T>,
    pub outer: &'a mut OuterProducts<T>,
}

impl<T: Scalar> Operator<T> for Stepped<'_, T> {
    fn dimension(&self) -> usize {
        self.gradient.dimension()
    }

    fn apply(&mut self, scale: f64, block: &[T], out: &mut [T]) {
        self.gradient.apply(-scale * self.step, block, out);
        self.outer.apply(self.gradient.dimension(), self.point, scale, block, out);
    }

    fn add_to_dense(&mut self, scale: f64, dense: &mut [T]) {
        self.gradient.add_to_dense(-scale * self.step, dense);
        self.outer.add_to_dense(self.gradient.dimension(), self.point, scale, dense);
    }
}
