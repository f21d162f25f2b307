//! The projection onto the spectrahedron as a call of its own.
#![allow(unused_variables, missing_docs)]
use crate::{Complex64, Factor, Result, Settings};

/// Whether a low-rank projection is the exact one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Certificate {
    /// Eigenvalue r + 1 is proved to lie below the threshold.
    Proved,
    /// The iterative estimate of eigenvalue r + 1 lies below the threshold; no proof was asked for.
    Estimated,
    /// The fixed rank is too small: the result is the truncated projection.
    Failed,
}

/// The outcome of one projection.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Projection {
    /// The rank of the result.
    pub rank: usize,
    /// The amount taken off each eigenvalue.
    pub threshold: f64,
    /// Whether the result is the exact projection.
    pub certificate: Certificate,
}

/// Projects Hermitian matrices onto the spectrahedron, each call warm-started from the last.
pub struct Projector {}

impl Projector {
    /// For real matrices of order `n`. Of the settings it uses `tol` (the eigenpairs' relative
    /// residual), `eigen`, `rank`, `reserve_rank` and `threads`.
    pub fn new(n: usize, settings: Settings) -> Result<Self> {
        todo!()
    }
    /// For complex matrices.
    pub fn new_complex(n: usize, settings: Settings) -> Result<Self> {
        todo!()
    }
    /// Projects the column-major matrix whose columns are `stride` apart onto trace `trace`. With
    /// `prove`, a Cholesky factorisation confirms the certificate, at n³/3 operations.
    pub fn project(
        &mut self,
        values: &[f64],
        stride: usize,
        trace: f64,
        prove: bool,
    ) -> Result<Projection> {
        todo!()
    }
    /// The same for a complex matrix.
    pub fn project_complex(
        &mut self,
        values: &[Complex64],
        stride: usize,
        trace: f64,
        prove: bool,
    ) -> Result<Projection> {
        todo!()
    }
    /// The factor of the last projection.
    pub fn factor(&self) -> Result<Factor> {
        todo!()
    }
    /// Writes that factor without allocating, as [`crate::Solver::write_factor`] does.
    #[doc(hidden)]
    pub fn write_factor(&self, parts: &mut [f64], stride: usize) -> Result<()> {
        todo!()
    }
}
