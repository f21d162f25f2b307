//! Hermitian matrices known by what they do.

use super::blocks::{Blocks, Place};
use super::rough_sum;
use crate::data::triangle::{Triangle, padded};
use crate::error::Result;
use crate::kernels::thin::{THIN_WIDTH, groups};
use crate::kernels::{LowRank, Multiplier, add_scaled, dot};
use crate::lapack::{adjoint, combine, gemm, inner_products, plain};
use crate::memory::Aligned;
use crate::scalar::Scalar;

/// A Hermitian matrix A: dense, sparse, low-rank or a sum of those.
pub trait Operator<T> {
    fn dimension(&self) -> usize;

    /// `out += scale A block`.
    fn apply(&mut self, scale: f64, block: &[T], out: &mut [T]);

    /// Adds `scale A` to `dense`. Entries above the diagonal may change too.
    fn add_to_dense(&mut self, scale: f64, dense: &mut Blocks<T>);

    /// Overwrites `dense` with A, if single precision is much quicker at that. Returns a bound on the
    /// Frobenius norm of the error.
    fn write_roughly(&mut self, _dense: &mut Blocks<T>) -> Option<f64> {
        None
    }

    /// If A is S + u uᴴ with a sparse S, lists the lower triangle of S, and uᴴ as row n. Repeats add
    /// up. Returns whether it is.
    fn entries(&self, _visit: &mut dyn FnMut(usize, usize, T)) -> bool {
        false
    }

    /// The stored triangle that A is, if it is one.
    fn triangle(&mut self) -> Option<&[T]> {
        None
    }
}

pub fn write_dense<T: Scalar>(operator: &mut dyn Operator<T>, dense: &mut Blocks<T>) {
    dense.for_each(|_, block| block.fill(T::ZERO));
    operator.add_to_dense(1.0, dense);
}

/// ⟨A, X⟩ without the floor of X. `images` is scratch for one vector or more.
pub fn inner_product<T: Scalar>(a: &mut dyn Operator<T>, x: LowRank<T>, images: &mut [T]) -> f64 {
    let (len, mut sum) = (padded(a.dimension()), 0.0);
    let groups = x.vectors.chunks(images.len()).zip(x.weights.chunks(images.len() / len));
    for (vectors, weights) in groups {
        let images = &mut images[..vectors.len()];
        images.fill(T::ZERO);
        a.apply(1.0, vectors, images);
        let pairs = vectors.chunks_exact(len).zip(images.chunks_exact(len)).zip(weights);
        sum += pairs.map(|((vector, image), weight)| weight * dot(vector, image)).sum::<f64>();
    }
    sum
}

/// A stored triangle as an operator.
pub struct Packed<T> {
    pub triangle: Triangle<T>,
    multiplier: Multiplier<T>,
}

impl<T: Scalar> Packed<T> {
    pub fn new(triangle: Triangle<T>) -> Self {
        Self { triangle, multiplier: Multiplier::default() }
    }

    pub fn set_threads(&mut self, threads: usize) -> Result<()> {
        self.multiplier.reserve(self.triangle.n, threads)
    }
}

impl<T: Scalar> Operator<T> for Packed<T> {
    fn dimension(&self) -> usize {
        self.triangle.n
    }

    fn apply(&mut self, scale: f64, block: &[T], out: &mut [T]) {
        self.multiplier.apply(self.triangle.n, &self.triangle.values, scale, block, out);
    }

    fn add_to_dense(&mut self, scale: f64, dense: &mut Blocks<T>) {
        dense.add_triangle(scale, &self.triangle.values);
    }

    fn triangle(&mut self) -> Option<&[T]> {
        Some(&self.triangle.values)
    }
}

/// Vectors taken at a time: they stay in cache between their two products.
pub const CHUNK: usize = 64;

/// [`Operator::apply`] for `x`, on vectors of length `len`. `overlaps` is scratch of a multiple of
/// [`CHUNK`].
pub fn apply_outer<T: Scalar>(
    len: usize,
    x: LowRank<T>,
    scale: f64,
    block: &[T],
    out: &mut [T],
    overlaps: &mut [T],
) {
    if x.floor != 0.0 {
        add_scaled(out, scale * x.floor, block);
    }
    if is_thin(x.weights.len(), len, block.len() / len) {
        for group in groups(x.vectors, x.weights.len(), len) {
            for (column, out) in block.chunks_exact(len).zip(out.chunks_exact_mut(len)) {
                let overlaps = group.overlaps(column).zip(&x.weights[group.first..]);
                group.add_to(overlaps.map(|(overlap, weight)| overlap * (scale * weight)), out);
            }
        }
        return;
    }
    let width = overlaps.len() / CHUNK * len;
    for (vectors, weights) in x.vectors.chunks(CHUNK * len).zip(x.weights.chunks(CHUNK)) {
        for (block, out) in block.chunks(width).zip(out.chunks_mut(width)) {
            let overlaps = &mut overlaps[..weights.len() * (block.len() / len)];
            inner_products(len, vectors, block, overlaps);
            for column in overlaps.chunks_exact_mut(weights.len()) {
                column.iter_mut().zip(weights).for_each(|(overlap, &weight)| *overlap *= weight);
            }
            combine(len, scale, vectors, overlaps, 1.0, out);
        }
    }
}

/// Whether the [thin kernels](crate::kernels::thin) suit `count` vectors and `width` columns.
pub fn is_thin(count: usize, len: usize, width: usize) -> bool {
    count.min(len) >= CHUNK && width <= THIN_WIDTH
}

/// Scratch for sums of weighted outer products Σ wᵢ vᵢ vᵢᴴ.
#[derive(Default)]
pub struct OuterProducts<T> {
    scratch: Aligned<T>,
}

impl<T: Scalar> OuterProducts<T> {
    /// The entries that [`Self::new`] takes.
    pub fn workspace(n: usize) -> f64 {
        (n.max(CHUNK) * CHUNK) as f64
    }

    pub fn new(n: usize) -> Result<Self> {
        Self::for_terms(n, 0)
    }

    /// For sums of `count` terms. With many, fewer passes over a dense matrix repay more scratch.
    pub fn for_terms(n: usize, count: usize) -> Result<Self> {
        let depth = CHUNK * (count / (4 * CHUNK)).clamp(1, 4);
        Ok(Self { scratch: Aligned::zeros(padded(n).max(CHUNK) * depth)? })
    }

    /// [`Operator::apply`] for `x`.
    pub fn apply(&mut self, n: usize, x: LowRank<T>, scale: f64, block: &[T], out: &mut [T]) {
        apply_outer(padded(n), x, scale, block, out, &mut self.scratch);
    }

    /// [`Operator::add_to_dense`] for `x`; it writes both triangles of a block on the diagonal.
    pub fn add_to_dense(&mut self, x: LowRank<T>, scale: f64, dense: &mut Blocks<T>) {
        let (len, side) = (padded(dense.n), dense.side);
        let depth = (self.scratch.len() / len).clamp(1, 4 * CHUNK);
        for (vectors, weights) in x.vectors.chunks(depth * len).zip(x.weights.chunks(depth)) {
            let scaled = &mut self.scratch[..vectors.len()];
            for ((scaled, vector), &weight) in
                scaled.chunks_exact_mut(len).zip(vectors.chunks_exact(len)).zip(weights)
            {
                scaled.iter_mut().zip(vector).for_each(|(scaled, &entry)| *scaled = entry * weight);
            }
            dense.for_each(|Place { rows, columns }, block| {
                let (left, right) = (&scaled[rows.start..], &vectors[columns.start..]);
                let shape = (rows.len(), columns.len(), weights.len());
                gemm(shape, scale, plain(left, len), adjoint(right, len), 1.0, (block, side));
            });
        }
        if x.floor != 0.0 {
            (0..dense.n).for_each(|i| *dense.entry(i, i) += T::real(scale * x.floor));
        }
    }

    /// [`Operator::write_roughly`] for `x`, which has no floor.
    pub fn write_roughly(&mut self, x: LowRank<T>, dense: &mut Blocks<T>) -> Option<f64> {
        let is_worthwhile = x.weights.len() >= 4 * CHUNK;
        is_worthwhile.then(|| rough_sum::write(x, &mut self.scratch, dense))?
    }
}

/// `low_rank + multiple operator`. With X and −η G, its top eigenpairs make a step.
pub struct LowRankPlus<'a, T> {
    pub low_rank: LowRank<'a, T>,
    pub multiple: f64,
    pub operator: &'a mut dyn Operator<T>,
    pub outer: &'a mut OuterProducts<T>,
}

impl<T: Scalar> Operator<T> for LowRankPlus<'_, T> {
    fn dimension(&self) -> usize {
        self.operator.dimension()
    }

    fn apply(&mut self, scale: f64, block: &[T], out: &mut [T]) {
        self.operator.apply(scale * self.multiple, block, out);
        self.outer.apply(self.operator.dimension(), self.low_rank, scale, block, out);
    }

    fn add_to_dense(&mut self, scale: f64, dense: &mut Blocks<T>) {
        self.operator.add_to_dense(scale * self.multiple, dense);
        self.outer.add_to_dense(self.low_rank, scale, dense);
    }
}

/// −A, whose top eigenpairs are the lowest of A.
pub struct Negated<'a, T>(pub &'a mut dyn Operator<T>);

impl<T: Scalar> Operator<T> for Negated<'_, T> {
    fn dimension(&self) -> usize {
        self.0.dimension()
    }

    fn apply(&mut self, scale: f64, block: &[T], out: &mut [T]) {
        self.0.apply(-scale, block, out);
    }

    fn add_to_dense(&mut self, scale: f64, dense: &mut Blocks<T>) {
        self.0.add_to_dense(-scale, dense);
    }
}
