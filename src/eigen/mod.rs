//! The top eigenpairs of an operator, by LAPACK or by a warm-started block solver, and lower
//! bounds on the smallest eigenvalue.

mod blocks;
mod dense_cholesky;
mod lanczos;
mod lobpcg;
mod operator;
mod orthonormal;
mod sparse_cholesky;

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand_distr::{Distribution, StandardNormal};

pub use blocks::Blocks;
pub use dense_cholesky::DenseCholesky;
pub use lanczos::{Extremes, Lanczos};
pub use lobpcg::Goal;
use operator::write_dense;
pub use operator::{CHUNK, Operator, OuterProducts, Packed, Stepped, apply_outer, inner_product};
pub use sparse_cholesky::SparseCholesky;

use crate::archive::Archive;
use crate::data::triangle::padded;
use crate::lapack::{Decomposition, with_blas_threads};
use crate::memory::Aligned;
use crate::scalar::Scalar;
use crate::{Result, Work};
use lobpcg::Lobpcg;

/// How to find eigenpairs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Path {
    Iterative,
    Partial,
    Full,
}

/// The block solver is the fastest while the order is at least this many times its pairs. Beyond
/// that its Rayleigh–Ritz steps, of three times the block's width, cost as much as one decomposition.
pub const ORDER_PER_PAIR: usize = 4;

impl Path {
    /// The fastest path to `count` pairs of order `n`. `benches/projection.rs` shows the crossovers.
    pub fn fastest(n: usize, count: usize) -> Self {
        if ORDER_PER_PAIR * count <= n { Self::Iterative } else { Self::Full }
    }

    /// On an index range `dsyevr` finds vectors by inverse iteration, which loses on a wide one.
    pub fn fastest_dense(n: usize, count: usize) -> Self {
        if 5 * count <= n { Self::Partial } else { Self::Full }
    }
}

/// Below this order neither LAPACK nor a kernel is faster on several threads.
pub const THREADED_ORDER: usize = 1000;

/// Fills `values` with normal deviates that depend on `seed` alone.
pub fn fill_random<T: Scalar>(values: &mut [T], seed: u64) {
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(seed);
    bytemuck::cast_slice_mut::<T, f64>(values).fill_with(|| StandardNormal.sample(&mut generator));
}

/// Approximate top eigenpairs, largest first: the result of one call and the start of the next.
#[derive(Default)]
pub struct Pairs<T> {
    n: usize,
    count: usize,
    vectors: Aligned<T>,
    values: Aligned<f64>,
    /// How many random vectors were drawn, which seeds the next.
    draws: u64,
}

impl<T: Scalar> Pairs<T> {
    pub fn reserve(&mut self, n: usize, count: usize) -> Result<()> {
        self.vectors.grow(padded(n) * count)?;
        self.values.grow(count)
    }

    /// Empties the block, for vectors of length `n`.
    pub fn reset(&mut self, n: usize) {
        (self.n, self.count, self.draws) = (n, 0, 0);
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn vectors(&self) -> &[T] {
        &self.vectors[..padded(self.n) * self.count]
    }

    pub fn values(&self) -> &[f64] {
        &self.values[..self.count]
    }

    /// Drops the last vectors, or adds random ones.
    pub fn resize(&mut self, count: usize) -> Result<()> {
        self.reserve(self.n, count)?;
        self.randomise(self.count.min(count)..count);
        self.count = count;
        Ok(())
    }

    /// Adds vectors to start from, as far as n allows.
    pub fn extend(&mut self, vectors: &[T]) -> Result<()> {
        let len = padded(self.n);
        let added = (vectors.len() / len).min(self.n - self.count);
        self.reserve(self.n, self.count + added)?;
        self.vectors[self.count * len..][..added * len].copy_from_slice(&vectors[..added * len]);
        self.count += added;
        Ok(())
    }

    pub fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        archive.count("block.draws", &mut self.draws)?;
        archive.size("block.count", &mut self.count, self.n)?;
        self.reserve(self.n, self.count)?;
        archive.array("block.vectors", &mut self.vectors[..padded(self.n) * self.count])
    }

    fn randomise(&mut self, columns: std::ops::Range<usize>) {
        let len = padded(self.n);
        for vector in self.vectors[columns.start * len..columns.end * len].chunks_exact_mut(len) {
            vector[self.n..].fill(T::ZERO);
            fill_random(&mut vector[..self.n], self.draws);
            self.draws += 1;
        }
    }

    /// Takes the last `count` of LAPACK's ascending pairs.
    fn take(&mut self, count: usize, values: &[f64], vectors: &[T]) -> Result<()> {
        self.reserve(self.n, count)?;
        self.count = count;
        let targets =
            self.vectors.chunks_exact_mut(padded(self.n)).zip(self.values.iter_mut()).take(count);
        for ((target, slot), (vector, &value)) in
            targets.zip(vectors.chunks_exact(self.n).zip(values).rev())
        {
            target[..self.n].copy_from_slice(vector);
            target[self.n..].fill(T::ZERO);
            *slot = value;
        }
        Ok(())
    }
}

/// The workspace of all three paths.
#[derive(Default)]
pub struct Eigensolver<T> {
    dense: Decomposition<T>,
    pub threads: usize,
    pub work: Work,
    iterative: Lobpcg<T>,
}

impl<T: Scalar> Eigensolver<T> {
    /// Makes room for `count` pairs on `path`.
    pub fn reserve(&mut self, path: Path, n: usize, count: usize) -> Result<()> {
        match path {
            Path::Iterative => self.iterative.reserve(n, count),
            Path::Partial => self.dense.reserve_top(n, count),
            Path::Full => self.dense.reserve_all(n),
        }
    }

    /// Replaces `pairs` by as many top eigenpairs of `operator`; on the full path, by all of them.
    pub fn top(
        &mut self,
        path: Path,
        operator: &mut dyn Operator<T>,
        goal: Goal,
        pairs: &mut Pairs<T>,
    ) -> Result<()> {
        let (n, count) = (pairs.n, pairs.count);
        self.reserve(path, n, count)?;
        if path == Path::Iterative {
            self.work.block_products += self.iterative.refine(operator, goal, pairs)?;
            return Ok(());
        }
        if path == Path::Partial {
            self.work.decompositions += 1;
            write_dense(operator, &mut Blocks::square(n, &mut self.dense.matrix));
            if with_blas_threads(self.blas_threads(n), || self.dense.top(n, count))? {
                let (values, vectors) = (&self.dense.values, &self.dense.vectors);
                return pairs.take(count, &values[..count], &vectors[..n * count]);
            }
        }
        let count = if path == Path::Full { n } else { count };
        self.decompose(|dense| write_dense(operator, dense), count, pairs)
    }

    /// Replaces `pairs` by the top `count` of all the pairs of the matrix that `write` writes.
    pub fn decompose(
        &mut self,
        write: impl FnOnce(&mut Blocks<T>),
        count: usize,
        pairs: &mut Pairs<T>,
    ) -> Result<()> {
        let n = pairs.n;
        self.dense.reserve_all(n)?;
        self.work.decompositions += 1;
        write(&mut Blocks::square(n, &mut self.dense.matrix));
        with_blas_threads(self.blas_threads(n), || self.dense.all(n))?;
        pairs.take(count, &self.dense.values[..n], &self.dense.matrix[..n * n])
    }

    fn blas_threads(&self, n: usize) -> usize {
        if n >= THREADED_ORDER { self.threads } else { 1 }
    }
}
