//! The semidefinite relaxation of sparse PCA (d'Aspremont et al., 2007), as a problem.

use super::fantope::subspace_relaxation;
use crate::data::Matrix;
use crate::domain::Domain;
use crate::error::Result;
use crate::kernels::Smooth;
use crate::problem::{Footprint, Instance, Problem};
use crate::reduction::Screening;
use crate::saddle::Entrywise;

/// min −⟨M, X⟩ + λ‖X‖₁.
pub fn relaxation(m: Matrix, lambda: f64) -> Result<Problem> {
    let m = m.require_real()?;
    Problem::new(Footprint::entrywise(m.dimension(), false), Some(lambda), move |setup| {
        let screened = Screening::new(Entrywise::new(&m, Smooth::Linear, lambda)?)?;
        Ok(Instance::reduced(screened, Domain::fixed_trace(setup.trace.unwrap_or(1.0))).into())
    })
}

/// From this λ on, an ℓ1 penalty leaves X diagonal.
pub fn largest_off_diagonal(matrix: &Matrix) -> f64 {
    scan_off_diagonal(matrix, |_, _, _| {})
}

/// Visits the real parts below the diagonal, and returns the largest modulus there.
pub fn scan_off_diagonal(matrix: &Matrix, mut visit: impl FnMut(usize, usize, f64)) -> f64 {
    let mut largest = 0f64;
    matrix.for_each_lower(|row, column, value| {
        if row != column {
            largest = largest.max(if value.im == 0.0 { value.re.abs() } else { value.norm() });
            visit(row, column, value.re);
        }
    });
    largest
}

/// The set that X ranges over.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    /// One component, with this trace.
    Component(f64),
    /// The Fantope of this dimension.
    Subspace(usize),
}

impl Shape {
    pub fn dimension(self) -> usize {
        if let Self::Subspace(dimension) = self { dimension } else { 1 }
    }

    #[cfg(feature = "workflows")]
    pub fn trace(self) -> f64 {
        if let Self::Component(trace) = self { trace } else { self.dimension() as f64 }
    }

    pub fn problem(self, m: Matrix, lambda: f64) -> Result<Problem> {
        match self {
            Self::Component(trace) => relaxation(m, lambda)?.with_trace(trace),
            Self::Subspace(dimension) => subspace_relaxation(m, lambda, dimension),
        }
    }
}
