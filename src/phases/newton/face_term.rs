//! The equation UᵀR = 0 of a face, in the augmented Lagrangian: ⟨Λ, UᵀR⟩ + σ‖UᵀR‖²/2.

use std::sync::Arc;

use crate::data::triangle::padded;
use crate::error::Result;
use crate::kernels::{add_scaled, dot};
use crate::lapack::{adjoint, gemm, plain};
use crate::memory::Aligned;
use crate::saddle::Face;

/// Each array has a row for each column of U, stored as the factor's rows are.
#[derive(Default)]
pub struct FaceTerm {
    pub face: Arc<Face>,
    n: usize,
    /// Λ.
    pub y: Aligned<f64>,
    pub sigma: f64,
    /// UᵀR.
    pub residual: Aligned<f64>,
    /// Λ + σ UᵀR: the next Λ.
    pub u: Aligned<f64>,
    scratch: Aligned<f64>,
}

impl FaceTerm {
    pub fn new(n: usize, face: Arc<Face>) -> Self {
        Self { face, n, ..Self::default() }
    }

    /// The columns of U.
    pub fn rank(&self) -> usize {
        self.face.basis.len() / padded(self.n)
    }

    pub fn reserve(&mut self, stride: usize) -> Result<()> {
        let len = self.rank() * stride;
        [&mut self.y, &mut self.residual, &mut self.u, &mut self.scratch]
            .into_iter()
            .try_for_each(|rows| rows.grow(len))
    }

    fn find_overlaps(&mut self, rows: &[f64], stride: usize) {
        let (shape, basis) =
            ((stride, self.rank(), self.n), plain(&self.face.basis, padded(self.n)));
        gemm(shape, 1.0, plain(rows, stride), basis, 0.0, (&mut self.scratch, stride));
    }

    /// `out += weight U rows`.
    pub fn add_adjoint(&self, weight: f64, rows: &[f64], stride: usize, out: &mut [f64]) {
        if self.rank() > 0 {
            let basis = adjoint(&self.face.basis, padded(self.n));
            let shape = (stride, self.n, self.rank());
            gemm(shape, weight, plain(rows, stride), basis, 1.0, (out, stride));
        }
    }

    /// Moves to this factor, and returns the term's value.
    pub fn evaluate(&mut self, factor: &[f64], stride: usize) -> f64 {
        self.find_overlaps(factor, stride);
        let len = self.rank() * stride;
        let (y, residual, u) = (&self.y[..len], &mut self.residual[..len], &mut self.u[..len]);
        residual.copy_from_slice(&self.scratch[..len]);
        u.copy_from_slice(y);
        add_scaled(u, self.sigma, residual);
        dot(y, residual) + 0.5 * self.sigma * dot(residual, residual)
    }

    /// Takes u as the next Λ, and multiplies σ by `growth`.
    pub fn advance(&mut self, growth: f64) {
        self.y.copy_from_slice(&self.u);
        self.sigma *= growth;
    }

    /// `out += σ UUᵀ direction`.
    pub fn add_curvature(&mut self, direction: &[f64], stride: usize, out: &mut [f64]) {
        self.find_overlaps(direction, stride);
        self.add_adjoint(self.sigma, &self.scratch, stride, out);
    }
}
