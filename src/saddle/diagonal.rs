//! The map that sums disjoint groups of diagonal entries; most often each group is one entry.

use super::exposing::MapEntry;
use super::factor_map::Factorable;
use super::linear_map::LinearMap;
use crate::data::triangle::padded;
use crate::eigen::{Blocks, Operator};
use crate::error::Result;
use crate::kernels::{LowRank, add_diagonal_product};
use crate::memory;
use crate::scalar::Scalar;

/// A(X) for group g is `coefficients[g]` times the sum of its diagonal entries.
pub struct Diagonal {
    groups: Vec<usize>,
    coefficients: Vec<f64>,
    /// The diagonal of the operator.
    weights: Vec<f64>,
}

impl Diagonal {
    /// A(X) = diag X.
    pub fn identity(n: usize) -> Result<Self> {
        Self::new(memory::collect(0..n)?, memory::collect((0..n).map(|_| 1.0))?)
    }

    pub fn new(groups: Vec<usize>, coefficients: Vec<f64>) -> Result<Self> {
        Ok(Self { weights: memory::zeros(groups.len())?, groups, coefficients })
    }
}

impl<T: Scalar> Operator<T> for Diagonal {
    fn dimension(&self) -> usize {
        self.groups.len()
    }

    fn apply(&mut self, scale: f64, block: &[T], out: &mut [T]) {
        add_diagonal_product(&self.weights, scale, block, out);
    }

    fn add_to_dense(&mut self, scale: f64, dense: &mut Blocks<T>) {
        for (i, weight) in self.weights.iter().enumerate() {
            *dense.entry(i, i) += T::real(scale * weight);
        }
    }

    fn entries(&self, visit: &mut dyn FnMut(usize, usize, T)) -> bool {
        self.weights.iter().enumerate().for_each(|(i, &weight)| visit(i, i, T::real(weight)));
        true
    }
}

impl<T: Scalar> Factorable<T> for Diagonal {
    fn list_entries(&self, visit: &mut dyn FnMut(MapEntry)) -> bool {
        let rows = self.groups.iter().enumerate();
        rows.for_each(|(row, &group)| visit((group, row, row, self.coefficients[group])));
        true
    }
}

impl<T: Scalar> LinearMap<T> for Diagonal {
    fn measure(&mut self, x: LowRank<T>, out: &mut [f64]) {
        out.fill(0.0);
        // Short runs of rows keep the sums in registers and the loop over vectors vectorised.
        const RUN: usize = 64;
        for (run, groups) in self.groups.chunks(RUN).enumerate() {
            let mut sums = [x.floor; RUN];
            for (vector, weight) in x.vectors.chunks_exact(padded(self.groups.len())).zip(x.weights)
            {
                sums.iter_mut()
                    .zip(&vector[run * RUN..])
                    .for_each(|(sum, entry)| *sum += weight * entry.abs2());
            }
            groups
                .iter()
                .zip(sums)
                .for_each(|(&group, sum)| out[group] += self.coefficients[group] * sum);
        }
    }

    fn set_weights(&mut self, scale: f64, y: &[f64]) {
        for (weight, &group) in self.weights.iter_mut().zip(&self.groups) {
            *weight = scale * self.coefficients[group] * y[group];
        }
    }

    fn row_norms(&self, out: &mut [f64]) {
        out.fill(0.0);
        self.groups.iter().for_each(|&group| out[group] += self.coefficients[group].powi(2));
        out.iter_mut().for_each(|norm| *norm = norm.sqrt());
    }

    fn add_diagonal_terms(&self, _: &[f64], sizes: &mut [f64]) {
        sizes.iter_mut().zip(&self.weights).for_each(|(size, weight)| *size += weight.abs());
    }

    fn norm_bound(&mut self, scales: &[f64]) -> Result<f64> {
        let mut norms = memory::zeros(scales.len())?;
        LinearMap::<T>::row_norms(self, &mut norms);
        Ok(norms.iter().zip(scales).map(|(norm, scale)| norm * scale).fold(0.0, f64::max))
    }

    fn operator_bound(&self) -> f64 {
        self.weights.iter().fold(0.0, |largest, weight| weight.abs().max(largest))
    }

    fn groups(&self) -> Option<&[usize]> {
        Some(&self.groups)
    }
}
