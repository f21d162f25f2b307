//! A block of approximate eigenpairs, and the seeded random vectors that fill it up.

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand_distr::{Distribution, StandardNormal};

use crate::archive::Archive;
use crate::data::triangle::padded;
use crate::error::Result;
use crate::memory::Aligned;
use crate::scalar::Scalar;

/// Fills `values` with normal deviates that depend on `seed` alone.
pub fn fill_random<T: Scalar>(values: &mut [T], seed: u64) {
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(seed);
    bytemuck::cast_slice_mut::<T, f64>(values).fill_with(|| StandardNormal.sample(&mut generator));
}

/// Approximate top eigenpairs, largest first: the result of one call and the start of the next.
#[derive(Default)]
pub struct Pairs<T> {
    pub(super) n: usize,
    pub(super) count: usize,
    pub(super) vectors: Aligned<T>,
    pub(super) values: Aligned<f64>,
    /// So many leading vectors are good enough: the block solver only mixes them with the others,
    /// which saves most of its time and memory.
    pub settled: usize,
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
        (self.n, self.count, self.settled, self.draws) = (n, 0, 0, 0);
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn vectors(&self) -> &[T] {
        &self.vectors[..padded(self.n) * self.count]
    }

    pub fn vectors_mut(&mut self) -> &mut [T] {
        &mut self.vectors[..self.count * padded(self.n)]
    }

    pub fn values(&self) -> &[f64] {
        &self.values[..self.count]
    }

    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values[..self.count]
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

    pub(super) fn randomise(&mut self, columns: std::ops::Range<usize>) {
        let len = padded(self.n);
        for vector in self.vectors[columns.start * len..columns.end * len].chunks_exact_mut(len) {
            vector[self.n..].fill(T::ZERO);
            fill_random(&mut vector[..self.n], self.draws);
            self.draws += 1;
        }
    }

    /// Takes the last `count` of LAPACK's ascending pairs.
    pub(super) fn take(&mut self, count: usize, values: &[f64], vectors: &[T]) -> Result<()> {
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
