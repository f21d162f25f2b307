//! Ergodic averages of the iterates, which the O(1/t) theorems are about.

use crate::archive::Archive;
use crate::eigen::{Blocks, Eigensolver, OuterProducts, Pairs, Path};
use crate::error::Result;
use crate::kernels::{add_scaled, scale};
use crate::memory::Aligned;
use crate::point::Point;
use crate::scalar::Scalar;

#[derive(Default)]
pub struct Average<T> {
    count: u64,
    pub dual: Aligned<f64>,
    /// The order of `primal`, or 0 if only y is averaged.
    n: usize,
    /// The dense average of X.
    primal: Aligned<T>,
    pairs: Pairs<T>,
}

impl<T: Scalar> Average<T> {
    /// The entries that averaging X takes: the sum, its eigenvectors, and their decomposition.
    pub fn workspace(n: usize) -> f64 {
        2.0 * (n as f64).powi(2) + Eigensolver::<T>::workspace(Path::Full, n, n)
    }

    /// Makes room for a dual of `dual_len`, and for an X of order `n`, which may be 0.
    pub fn reserve(&mut self, n: usize, dual_len: usize) -> Result<()> {
        self.dual.reserve(dual_len)?;
        self.pairs.reserve(n, n)?;
        self.primal.reserve(n * n)
    }

    pub fn restart(&mut self, n: usize) {
        (self.count, self.n) = (0, n);
        self.dual.fill(0.0);
        self.primal.fill(T::ZERO);
    }

    /// The averaged dual if there is one, and otherwise `y`.
    pub fn dual_or<'a>(&'a mut self, y: &'a mut [f64]) -> &'a mut [f64] {
        if self.has_dual() { &mut self.dual } else { y }
    }

    pub fn has_primal(&self) -> bool {
        self.n > 0 && self.has_dual()
    }

    pub fn has_dual(&self) -> bool {
        self.count > 0
    }

    pub fn add(&mut self, x: &Point<T>, y: &[f64], outer: &mut OuterProducts<T>) {
        self.count += 1;
        let (share, n) = (1.0 / self.count as f64, self.n);
        scale(&mut self.dual[..y.len()], 1.0 - share);
        add_scaled(&mut self.dual[..y.len()], share, y);
        if n > 0 {
            scale(&mut self.primal[..n * n], 1.0 - share);
            outer.add_to_dense(x.view(), share, &mut Blocks::square(n, &mut self.primal));
        }
    }

    /// Writes the average X.
    pub fn write_primal(&mut self, eigen: &mut Eigensolver<T>, out: &mut Point<T>) -> Result<()> {
        let pairs = &mut self.pairs;
        pairs.reset(self.n);
        let write =
            |dense: &mut Blocks<T>| dense.values.copy_from_slice(&self.primal[..self.n * self.n]);
        eigen.decompose(write, self.n, pairs)?;
        let rank = pairs
            .values()
            .iter()
            .filter(|&&value| value > 1e-14 * pairs.values()[0])
            .count()
            .max(1);
        out.reshape(self.n, rank)?;
        let (vectors, weights, _) = out.parts_mut();
        vectors.copy_from_slice(&pairs.vectors()[..vectors.len()]);
        weights.copy_from_slice(&pairs.values()[..rank]);
        Ok(())
    }

    pub fn archive(&mut self, dual_len: usize, archive: &mut Archive) -> Result<()> {
        archive.count("average.count", &mut self.count)?;
        archive.array("average.dual", &mut self.dual[..dual_len])?;
        archive.array("average.primal", &mut self.primal[..self.n * self.n])
    }
}
