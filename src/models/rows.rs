//! The map A(X)ᵢ = ⟨Aᵢ, X⟩ for sparse real Aᵢ.

use super::{LinearMap, perron_bound};
use crate::data::sparse::Sparse;
use crate::data::triangle::padded;
use crate::eigen::Operator;
use crate::kernels::{LowRank, add_scaled, dot, norm, sparse_product};
use crate::{Result, fail, memory};

/// An entry of some Aᵢ on or below the diagonal.
#[derive(Clone, Copy)]
struct Entry {
    constraint: u32,
    row: u32,
    column: u32,
    /// Where it and its mirror image stand in the sum.
    positions: [u32; 2],
    /// Halved on the diagonal, where both positions are the same.
    value: f64,
}

pub struct Rows {
    entries: Vec<Entry>,
    /// Σ yᵢ Aᵢ.
    sum: Sparse<f64>,
    threads: usize,
}

impl Rows {
    /// From distinct (constraint, row, column, value) with row ≥ column.
    pub fn new(
        n: usize,
        given: impl Iterator<Item = (usize, usize, usize, f64)> + Clone,
    ) -> Result<Self> {
        let sum = Sparse::from_lower(
            n,
            memory::collect(given.clone().map(|(_, i, j, _)| (i as u32, j as u32, 0.0)))?,
        )?;
        if u32::try_from(sum.values.len()).is_err() {
            fail!(
                Size,
                "the constraints touch {} entries; the limit is {}",
                sum.values.len(),
                u32::MAX
            );
        }
        let position =
            |row, column| sum.position(row, column).expect("the pattern holds every entry") as u32;
        let mut entries = memory::with_capacity(given.clone().count())?;
        entries.extend(given.map(|(constraint, row, column, value)| Entry {
            constraint: constraint as u32,
            row: row as u32,
            column: column as u32,
            positions: [position(row, column), position(column, row)],
            value: if row == column { 0.5 * value } else { value },
        }));
        Ok(Self { entries, sum, threads: 1 })
    }

    /// The sum becomes Σ weight(i) Aᵢ, with `shape` applied to each entry of the Aᵢ.
    fn scatter(&mut self, weight: impl Fn(usize) -> f64, shape: impl Fn(f64) -> f64) {
        self.sum.values.fill(0.0);
        for entry in &self.entries {
            let value = shape(entry.value) * weight(entry.constraint as usize);
            entry
                .positions
                .iter()
                .for_each(|&position| self.sum.values[position as usize] += value);
        }
    }

    /// The scaled rows' inner products with the sum.
    fn gather(&self, scales: &[f64], shape: impl Fn(f64) -> f64, out: &mut [f64]) {
        out.fill(0.0);
        for entry in &self.entries {
            let constraint = entry.constraint as usize;
            out[constraint] += 2.0
                * scales[constraint]
                * shape(entry.value)
                * self.sum.values[entry.positions[0] as usize];
        }
    }

    /// The trace that A(X) = `rhs` fixes, if it does: then some A*(z) is I, and tr X = ⟨z, b⟩.
    pub fn implied_trace(&mut self, rhs: &[f64]) -> Result<Option<f64>> {
        let (n, count) = (self.sum.n, rhs.len());
        let Some(diagonal) = (0..n).map(|i| self.sum.position(i, i)).collect::<Option<Vec<_>>>()
        else {
            return Ok(None);
        };
        let mut scales = memory::zeros(count)?;
        self.row_norms(&mut scales);
        scales.iter_mut().for_each(|scale| *scale = if *scale > 0.0 { 1.0 / *scale } else { 0.0 });
        // Conjugate gradients on the normal equations of the scaled rows.
        let (mut z, mut residual, mut image) =
            (memory::zeros(count)?, memory::zeros(count)?, memory::zeros(count)?);
        self.sum.values.fill(0.0);
        diagonal.iter().for_each(|&position| self.sum.values[position] = 1.0);
        self.gather(&scales, |value| value, &mut residual);
        let mut direction = memory::collect(residual.iter().copied())?;
        let first = dot(&residual, &residual);
        let mut squares = first;
        for _ in 0..(4 * count).min(2000) {
            self.scatter(|i| scales[i] * direction[i], |value| value);
            self.gather(&scales, |value| value, &mut image);
            let curvature = dot(&direction, &image);
            if squares <= 1e-28 * first || curvature <= 0.0 {
                break;
            }
            add_scaled(&mut z, squares / curvature, &direction);
            add_scaled(&mut residual, -squares / curvature, &image);
            let previous = std::mem::replace(&mut squares, dot(&residual, &residual));
            direction
                .iter_mut()
                .zip(&residual)
                .for_each(|(entry, residual)| *entry = residual + squares / previous * *entry);
        }
        self.scatter(|i| scales[i] * z[i], |value| value);
        diagonal.iter().for_each(|&position| self.sum.values[position] -= 1.0);
        Ok((norm(&self.sum.values) <= 1e-10)
            .then(|| (0..count).map(|i| scales[i] * z[i] * rhs[i]).sum()))
    }
}

impl Operator<f64> for Rows {
    fn dimension(&self) -> usize {
        self.sum.n
    }

    fn apply(&mut self, scale: f64, block: &[f64], out: &mut [f64]) {
        sparse_product(&self.sum, self.threads, scale, block, out);
    }

    fn add_to_dense(&mut self, scale: f64, dense: &mut [f64]) {
        self.sum
            .lower()
            .for_each(|(row, column, value)| dense[column * self.sum.n + row] += scale * value);
    }
}

impl LinearMap<f64> for Rows {
    fn measure(&mut self, x: LowRank<f64>, out: &mut [f64]) {
        let len = padded(self.sum.n);
        out.fill(0.0);
        for entry in &self.entries {
            let (row, column) = (entry.row as usize, entry.column as usize);
            let mut value = if row == column { x.floor } else { 0.0 };
            for (index, weight) in x.weights.iter().enumerate() {
                value += weight * x.vectors[index * len + row] * x.vectors[index * len + column];
            }
            out[entry.constraint as usize] += 2.0 * entry.value * value;
        }
    }

    fn set_weights(&mut self, scale: f64, y: &[f64]) {
        self.scatter(|i| scale * y[i], |value| value);
    }

    fn row_norms(&self, out: &mut [f64]) {
        out.fill(0.0);
        for entry in &self.entries {
            out[entry.constraint as usize] +=
                if entry.row == entry.column { 4.0 } else { 2.0 } * entry.value.powi(2);
        }
        out.iter_mut().for_each(|norm| *norm = norm.sqrt());
    }

    fn norm_bound(&mut self, scales: &[f64]) -> Result<f64> {
        // Taking absolute values can only raise the norm. Rows that share no entry need one round.
        let disjoint = self.entries.len() == self.sum.lower().count();
        let squared = perron_bound(
            memory::collect(scales.iter().map(|_| 1.0))?,
            if disjoint { 1 } else { 10 },
            |w, out| {
                self.scatter(|i| scales[i] * w[i], f64::abs);
                self.gather(scales, f64::abs, out);
            },
        )?;
        Ok(squared.sqrt())
    }

    fn entries(&self, visit: &mut dyn FnMut(usize, usize, f64)) -> bool {
        self.sum.lower().for_each(|(row, column, value)| visit(row, column, value));
        true
    }

    fn set_threads(&mut self, threads: usize) {
        self.threads = threads;
    }
}
