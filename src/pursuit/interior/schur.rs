//! The system for ΔW, in the basis where W is diagonal. It is the symmetric part of
//!
//! ```text
//! Σ zzᵀ ΔW B + ½ S ΔW W⁻¹ = Σ z (Br)ᵀ + μW⁻¹ − ½S,
//! ```
//!
//! where the sums run over the rows z of Z, and B is the inverse of that row's W + D.

use crate::error::Result;
use crate::lapack::{adjoint, cholesky, gemm, plain, solve_with_factor};
use crate::memory;

/// The rows that one matrix product adds.
const BATCH: usize = 64;

pub struct Schur {
    n: usize,
    /// The (a, b) with a ≥ b, in the order of [`place`].
    pairs: Vec<(usize, usize)>,
    /// For each term A ΔW B of the left side that is not yet in `products`, the triangles of A and B.
    lefts: Vec<f64>,
    rights: Vec<f64>,
    /// Σ A_ab B_cd over the terms, for every two pairs.
    products: Vec<f64>,
    matrix: Vec<f64>,
    /// The right side, n × n, and its symmetric part by pairs.
    rhs: Vec<f64>,
    packed: Vec<f64>,
}

/// Where (a, b) or (b, a) is in a packed triangle.
fn place(a: usize, b: usize) -> usize {
    a.max(b) * (a.max(b) + 1) / 2 + a.min(b)
}

/// Writes S = I − ZᵀZ, for a Z with rows of length `n`.
pub fn write_slack(n: usize, z: &[f64], out: &mut [f64]) {
    gemm((n, n, z.len() / n), -1.0, plain(z, n), adjoint(z, n), 0.0, (out, n));
    out.iter_mut().step_by(n + 1).for_each(|entry| *entry += 1.0);
}

impl Schur {
    pub fn new(n: usize) -> Result<Self> {
        let size = place(n, 0);
        Ok(Self {
            n,
            pairs: memory::collect((0..n).flat_map(|a| (0..=a).map(move |b| (a, b))))?,
            lefts: memory::with_capacity(BATCH * size)?,
            rights: memory::with_capacity(BATCH * size)?,
            products: memory::zeros(size * size)?,
            matrix: memory::zeros(size * size)?,
            rhs: memory::zeros(n * n)?,
            packed: memory::zeros(size)?,
        })
    }

    /// Starts with the terms in S, from Z and the diagonal of W.
    pub fn restart(&mut self, z: &[f64], w: &[f64], mu: f64) {
        let Self { n, pairs, lefts, rights, products, rhs, .. } = self;
        write_slack(*n, z, rhs);
        products.fill(0.0);
        lefts.clear();
        rights.clear();
        lefts.extend(pairs.iter().map(|(a, b)| 0.5 * rhs[a * *n + b]));
        rights.extend(pairs.iter().map(|&(a, b)| if a == b { 1.0 / w[a] } else { 0.0 }));
        rhs.iter_mut().for_each(|entry| *entry *= -0.5);
        rhs.iter_mut().step_by(*n + 1).zip(w).for_each(|(entry, w)| *entry += mu / w);
    }

    /// Adds a row's terms, from z, B and Br.
    pub fn add_row(&mut self, z: &[f64], inverse: &[f64], free_step: impl Iterator<Item = f64>) {
        if self.lefts.len() == BATCH * self.pairs.len() {
            self.add_batch();
        }
        self.lefts.extend(self.pairs.iter().map(|&(a, b)| z[a] * z[b]));
        self.rights.extend(self.pairs.iter().map(|&(a, b)| inverse[a * self.n + b]));
        for (column, step) in self.rhs.chunks_exact_mut(self.n).zip(free_step) {
            column.iter_mut().zip(z).for_each(|(entry, z)| *entry += z * step);
        }
    }

    fn add_batch(&mut self) {
        let size = self.pairs.len();
        let (lefts, rights) = (plain(&self.lefts, size), adjoint(&self.rights, size));
        let shape = (size, size, self.lefts.len() / size);
        gemm(shape, 1.0, lefts, rights, 1.0, (&mut self.products, size));
        self.lefts.clear();
        self.rights.clear();
    }

    /// Writes ΔW, as a lower triangle plus its transpose. False if rounding has left the system
    /// indefinite.
    pub fn solve(&mut self, step: &mut [f64]) -> bool {
        self.add_batch();
        let Self { n, pairs, products, matrix, rhs, packed, .. } = self;
        let (n, size) = (*n, pairs.len());
        let both =
            |one: usize, other: usize| products[one * size + other] + products[other * size + one];
        for (column, &(a, c)) in pairs.iter().enumerate() {
            for (row, &(b, d)) in pairs.iter().enumerate().skip(column) {
                matrix[column * size + row] =
                    both(place(a, b), place(c, d)) + both(place(c, b), place(a, d));
            }
            packed[column] = rhs[a * n + c] + rhs[c * n + a];
        }
        if !cholesky(size, matrix, size) {
            return false;
        }
        solve_with_factor(matrix, packed);
        step.fill(0.0);
        for (&(a, b), value) in pairs.iter().zip(&*packed) {
            step[a * n + b] += value;
            step[b * n + a] += value;
        }
        true
    }
}
