//! Ergodic averages of the iterates, which the O(1/t) theorems are about.

use crate::Result;
use crate::archive::Archive;
use crate::eigen::{Goal, Operator, OuterProducts, Path};
use crate::kernels::{add_scaled, scale};
use crate::memory::Aligned;
use crate::scalar::Scalar;
use crate::spectrahedron::{Point, Stepper};

#[derive(Default)]
pub struct Average<T> {
    pub count: u64,
    pub dual: Aligned<f64>,
    /// The dense average of X, or empty if only y is averaged.
    primal: Dense<T>,
}

#[derive(Default)]
struct Dense<T> {
    n: usize,
    values: Aligned<T>,
}

impl<T: Scalar> Operator<T> for Dense<T> {
    fn dimension(&self) -> usize {
        self.n
    }

    fn apply(&mut self, _: f64, _: &[T], _: &mut [T]) {
        unreachable!("the average is only decomposed in full");
    }

    fn add_to_dense(&mut self, scale: f64, dense: &mut [T]) {
        add_scaled(dense, scale, &self.values[..self.n * self.n]);
    }
}

impl<T: Scalar> Average<T> {
    /// Makes room for a dual of `dual_len`, and for an X of order `n`, which may be 0.
    pub fn reserve(&mut self, n: usize, dual_len: usize) -> Result<()> {
        self.dual.reserve(dual_len)?;
        self.primal.values.reserve(n * n)
    }

    pub fn restart(&mut self, n: usize) {
        (self.count, self.primal.n) = (0, n);
        self.dual.fill(0.0);
        self.primal.values.fill(T::ZERO);
    }

    pub fn has_primal(&self) -> bool {
        self.primal.n > 0
    }

    pub fn add(&mut self, x: &Point<T>, y: &[f64], outer: &mut OuterProducts<T>) {
        self.count += 1;
        let (share, n) = (1.0 / self.count as f64, self.primal.n);
        scale(&mut self.dual[..y.len()], 1.0 - share);
        add_scaled(&mut self.dual[..y.len()], share, y);
        if n > 0 {
            scale(&mut self.primal.values[..n * n], 1.0 - share);
            outer.add_to_dense(n, x.view(), share, &mut self.primal.values);
        }
    }

    /// Writes the average X, using `pairs` as scratch.
    pub fn primal(
        &mut self,
        stepper: &mut Stepper<T>,
        pairs: &mut crate::eigen::Pairs<T>,
        out: &mut Point<T>,
    ) -> Result<()> {
        pairs.reset(self.primal.n);
        stepper.eigen.top(
            Path::Full,
            &mut self.primal,
            Goal { tolerances: &|_, _| {}, max_rounds: 0 },
            pairs,
        )?;
        let rank = pairs
            .values()
            .iter()
            .filter(|&&value| value > 1e-14 * pairs.values()[0])
            .count()
            .max(1);
        out.reshape(self.primal.n, rank)?;
        let (vectors, weights, _) = out.parts_mut();
        vectors.copy_from_slice(&pairs.vectors()[..vectors.len()]);
        weights.copy_from_slice(&pairs.values()[..rank]);
        Ok(())
    }

    pub fn archive(&mut self, dual_len: usize, archive: &mut Archive) -> Result<()> {
        archive.count("average.count", &mut self.count)?;
        archive.array("average.dual", &mut self.dual[..dual_len])?;
        archive.array("average.primal", &mut self.primal.values[..self.primal.n * self.primal.n])
    }
}
