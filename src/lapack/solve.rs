//! Solving with a real Cholesky factor, which is the lower triangle of an n × n array.

use cblas::{Diagonal, Layout, Part, Transpose};

use super::threads::BlasCall;
use super::{assert_holds, int};

/// `vector = (L Lᵀ)⁻¹ vector`.
pub fn solve_with_factor(factor: &[f64], vector: &mut [f64]) {
    assert_holds(factor.len(), vector.len(), vector.len(), vector.len());
    let (layout, n) = (Layout::ColumnMajor, int(vector.len()));
    let _call = BlasCall::begin();
    for form in [Transpose::None, Transpose::Ordinary] {
        // SAFETY: the factor was checked above to hold its shape.
        unsafe {
            cblas::dtrsv(layout, Part::Lower, form, Diagonal::Generic, n, factor, n, vector, 1)
        };
    }
}

/// Replaces L by both triangles of (L Lᵀ)⁻¹. False if L is singular.
pub fn invert_with_factor(n: usize, matrix: &mut [f64]) -> bool {
    assert_holds(matrix.len(), n, n, n);
    let _call = BlasCall::begin();
    // SAFETY: the array was checked above to hold its shape.
    let info =
        unsafe { lapacke::dpotri_work(lapacke::Layout::ColumnMajor, b'L', int(n), matrix, int(n)) };
    for column in 0..n {
        (column + 1..n).for_each(|row| matrix[row * n + column] = matrix[column * n + row]);
    }
    info == 0
}
