//! Shrinking the singular values of a matrix A by τ, from the products that one pass makes of it.
//!
//! The block path takes one step of subspace iteration from the last step's right vectors Q. With
//! B = AQ and an orthonormal basis W = BT of its range, it decomposes AᵀW = (AᵀB)T. The columns of B
//! are nearly orthogonal, so T is accurate and the errors are of order εσ₁.
//!
//! The Gram path decomposes AᵀA whole. That squares the condition: near τ the errors are εσ₁²/τ.

use super::point::ThinPoint;
use crate::data::triangle::padded;
use crate::eigen::{Orthonormaliser, THREADED_ORDER, fill_random};
use crate::error::Result;
use crate::kernels::scale;
use crate::lapack::{
    Decomposition, SingularDecomposition, adjoint, gemm, plain, with_blas_threads,
};
use crate::memory::Aligned;

/// A direction of B is dropped when it has less than this share of a column's squared length.
const DEPENDENT: f64 = 1e-10;

/// A singular value below this share of the largest is rounding.
const ROUNDING: f64 = 1e-14;

/// The least number of vectors beyond the rank: one certifies the step, and in the other a new
/// direction shows before it enters.
pub const SPARE: usize = 2;

/// How many vectors to track for this rank. The kernels take whole tiles at no extra cost.
pub fn block_size(columns: usize, rank: usize) -> usize {
    padded(rank.min(columns) + SPARE + rank.min(columns) / 16).min(columns)
}

/// The threshold τ, and the most triplets to keep.
#[derive(Clone, Copy)]
pub struct Shrinkage {
    pub threshold: f64,
    pub most: usize,
}

#[derive(Default)]
pub struct Triplets {
    /// B, row by row.
    pub images: Aligned<f64>,
    /// Scratch for a square array of the block's size, and for a block.
    pub small: Aligned<f64>,
    pub block: Aligned<f64>,
    pub eigen: Decomposition<f64>,
    singular: SingularDecomposition,
    orthonormaliser: Orthonormaliser<f64>,
    /// How many random vectors were drawn, which seeds the next.
    pub draws: u64,
    pub threads: usize,
}

impl Triplets {
    /// The entries that [`Self::reserve_block`] takes.
    pub fn workspace(rows: usize, columns: usize, count: usize) -> f64 {
        (rows as f64 + columns as f64 + 12.0 * count as f64) * padded(count) as f64
    }

    /// Makes room to change a block of `count` vectors.
    pub fn reserve_vectors(&mut self, columns: usize, count: usize) -> Result<()> {
        self.block.reserve(padded(columns) * count)?;
        self.orthonormaliser.reserve(count, count)?;
        self.eigen.reserve_all(count)
    }

    pub fn reserve_block(&mut self, (rows, columns): (usize, usize), count: usize) -> Result<()> {
        self.images.reserve(rows * padded(count))?;
        self.small.reserve(count * count)?;
        self.singular.reserve(columns, count)?;
        self.reserve_vectors(columns, count)
    }

    /// Makes the vectors of `point` after its first `fixed` orthonormal, and adds random ones up to
    /// `count`. With fewer, it drops the last.
    pub fn resize(&mut self, point: &mut ThinPoint, fixed: usize, count: usize) -> Result<()> {
        let (n, len) = (point.columns, padded(point.columns));
        point.reserve_right(count)?;
        self.reserve_vectors(n, count)?;
        let (mut fixed, mut given) = (fixed.min(count), point.count.min(count));
        while fixed < count {
            let block = &mut point.vectors[..count * len];
            for vector in block[given * len..].chunks_exact_mut(len) {
                fill_random(&mut vector[..n], self.draws);
                self.draws += 1;
            }
            fixed += self.orthonormaliser.run(len, block, fixed, &mut self.block);
            given = fixed;
        }
        point.count = count;
        point.arrange();
        Ok(())
    }

    /// Makes `out` the shrunk A, from the `count` images held and AᵀB row by row. Returns the first
    /// singular value that is left out, or 0.
    pub fn shrink_block(
        &mut self,
        count: usize,
        products: &[f64],
        shrinkage: Shrinkage,
        out: &mut ThinPoint,
    ) -> Result<f64> {
        let (m, n, len, stride) = (out.rows, out.columns, padded(out.columns), padded(count));
        let (dropped, largest) = self.find_basis(m, count)?;
        let (transform, block) = (&self.eigen.matrix, &mut self.block[..len * count]);
        gemm(
            (n, count, count),
            1.0,
            adjoint(products, stride),
            plain(transform, count),
            0.0,
            (block, len),
        );
        // In place of zeros, for which LAPACK would choose unit vectors that A may annihilate.
        for vector in block.chunks_exact_mut(len).take(dropped) {
            fill_random(&mut vector[..n], self.draws);
            scale(vector, 0.1 * ROUNDING * largest / n as f64);
            self.draws += 1;
        }
        out.reserve_right(count)?;
        self.singular.run((n, count, len), block, &mut out.vectors)?;
        out.count = count;
        out.arrange();

        let values = &self.singular.values[..count];
        let rank = rank_of(values.iter().copied(), values[0], shrinkage);
        out.set_rank(rank)?;
        let (rotation, weights) = (adjoint(&self.singular.right, count), &mut self.small[..]);
        gemm((count, rank, count), 1.0, plain(transform, count), rotation, 0.0, (weights, count));
        for (column, weights) in weights.chunks_exact_mut(count).take(rank).enumerate() {
            out.values[column] = values[column] - shrinkage.threshold;
            scale(weights, out.values[column]);
        }
        let left = (&mut out.left[..], out.left_stride);
        gemm(
            (rank, m, count),
            1.0,
            adjoint(weights, count),
            plain(&self.images, stride),
            0.0,
            left,
        );
        Ok(values.get(rank).copied().unwrap_or(0.0))
    }

    /// Writes BᵀB to the matrix of `eigen`.
    pub fn gram_of_images(&mut self, rows: usize, count: usize) {
        let (images, stride) = (&self.images[..], padded(count));
        let gram = (&mut self.eigen.matrix[..], count);
        gemm((count, count, rows), 1.0, plain(images, stride), adjoint(images, stride), 0.0, gram);
    }

    /// Leaves T in the matrix of `eigen`. Returns how many of its first columns are 0, and the length
    /// of the longest image.
    fn find_basis(&mut self, rows: usize, count: usize) -> Result<(usize, f64)> {
        self.gram_of_images(rows, count);
        let (inverses, mut largest) = (&mut self.small[..count], 0f64);
        for (index, inverse) in inverses.iter_mut().enumerate() {
            let length = self.eigen.matrix[index * count + index].sqrt();
            *inverse = if length > 1e-140 { 1.0 / length } else { 0.0 };
            largest = largest.max(length);
        }
        let rescale = |column: &mut [f64], factor: f64| {
            column
                .iter_mut()
                .zip(&*inverses)
                .for_each(|(entry, inverse)| *entry = *entry * inverse * factor);
        };
        let columns = self.eigen.matrix.chunks_exact_mut(count);
        columns.zip(&*inverses).for_each(|(column, &inverse)| rescale(column, inverse));
        self.eigen.all(count)?;
        let values = &self.eigen.values[..count];
        for (column, &value) in self.eigen.matrix.chunks_exact_mut(count).zip(values) {
            rescale(column, if value > DEPENDENT { 1.0 / value.sqrt() } else { 0.0 });
        }
        Ok((values.partition_point(|&value| value <= DEPENDENT), largest))
    }

    /// Gives `out` the right vectors and the values of the shrunk A, from the lower triangle of AᵀA.
    /// Its left factor is then to be written. Returns the same as [`Self::shrink_block`].
    pub fn shrink_gram(
        &mut self,
        gram: &[f64],
        shrinkage: Shrinkage,
        out: &mut ThinPoint,
    ) -> Result<f64> {
        let (n, len) = (out.columns, padded(out.columns));
        self.eigen.reserve_all(n)?;
        self.eigen.matrix[..n * n].copy_from_slice(gram);
        let threads = if n >= THREADED_ORDER { self.threads } else { 1 };
        with_blas_threads(threads, || self.eigen.all(n))?;
        let value = |index: usize| self.eigen.values[n - 1 - index].max(0.0).sqrt();
        let rank = rank_of((0..n).map(value), value(0), shrinkage);
        out.count = block_size(n, rank);
        out.reserve_right(out.count)?;
        let vectors = self.eigen.matrix[..n * n].chunks_exact(n).rev().take(out.count);
        for (copy, vector) in out.vectors.chunks_exact_mut(len).zip(vectors) {
            copy[..n].copy_from_slice(vector);
        }
        out.arrange();
        (0..rank).for_each(|index| out.values[index] = value(index) - shrinkage.threshold);
        out.set_rank(rank)?;
        Ok(if rank < n { value(rank) } else { 0.0 })
    }
}

fn rank_of(descending: impl Iterator<Item = f64>, largest: f64, shrinkage: Shrinkage) -> usize {
    let least = shrinkage.threshold + ROUNDING * largest;
    descending.take(shrinkage.most).take_while(|&value| value > least).count()
}
