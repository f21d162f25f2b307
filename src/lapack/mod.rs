//! Checked wrappers of BLAS and LAPACK. All arrays are column-major, and nothing here allocates
//! once its workspace is reserved. Each wrapper holds a `BlasCall` while the library runs.

mod decomposition;
mod provider;
mod singular;
mod solve;
mod threads;

use bytemuck::{cast_slice, cast_slice_mut};
use cblas::{Diagonal, Layout, Part, Side, Transpose};
use num_complex::Complex64;

pub use decomposition::{Decomposition, Tridiagonal};
pub use provider::Build;
pub use singular::{SingularDecomposition, add_gram};
pub use solve::{invert_with_factor, solve_with_factor};
#[cfg(feature = "clarabel")]
pub use threads::as_blas_call;
pub use threads::{SerialBlas, describe_blas, with_blas_threads};

use self::threads::BlasCall;
use crate::scalar::Scalar;

/// One operand of [`gemm`]: its values, its leading dimension, and whether to take its adjoint.
#[derive(Clone, Copy)]
pub struct Operand<'a, T> {
    values: &'a [T],
    stride: usize,
    adjoint: bool,
}

pub fn plain<T>(values: &[T], stride: usize) -> Operand<'_, T> {
    Operand { values, stride, adjoint: false }
}

pub fn adjoint<T>(values: &[T], stride: usize) -> Operand<'_, T> {
    Operand { values, stride, adjoint: true }
}

fn adjoint_form<T: Scalar>() -> Transpose {
    if T::PARTS == 1 { Transpose::Ordinary } else { Transpose::Conjugate }
}

fn int(size: usize) -> i32 {
    i32::try_from(size).expect("sizes are checked against LAPACK's 32-bit range on entry")
}

fn assert_holds(len: usize, rows: usize, columns: usize, stride: usize) {
    assert!(
        stride >= rows && (columns == 0 || len >= (columns - 1) * stride + rows),
        "array too short for BLAS"
    );
}

/// `c = alpha a b + beta c`, where `shape` is (rows of c, columns of c, inner dimension).
pub fn gemm<T: Scalar>(
    (rows, columns, inner): (usize, usize, usize),
    alpha: f64,
    a: Operand<T>,
    b: Operand<T>,
    beta: f64,
    (c, c_stride): (&mut [T], usize),
) {
    if rows == 0 || columns == 0 {
        return;
    }
    let check = |operand: Operand<T>, rows: usize, columns: usize| {
        let (rows, columns) = if operand.adjoint { (columns, rows) } else { (rows, columns) };
        assert_holds(operand.values.len(), rows, columns, operand.stride);
        let form = if operand.adjoint { adjoint_form::<T>() } else { Transpose::None };
        (form, int(operand.stride.max(1)))
    };
    let ((a_form, lda), (b_form, ldb)) = (check(a, rows, inner), check(b, inner, columns));
    assert_holds(c.len(), rows, columns, c_stride);
    let (layout, m, n, k, ldc) =
        (Layout::ColumnMajor, int(rows), int(columns), int(inner), int(c_stride));
    let _call = BlasCall::begin();
    // SAFETY: each array was checked above to hold its shape.
    unsafe {
        if T::PARTS == 1 {
            let (a, b, c) = (cast_slice(a.values), cast_slice(b.values), cast_slice_mut(c));
            cblas::dgemm(layout, a_form, b_form, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc);
        } else {
            let (a, b, c) =
                (cast_slice(a.values), cast_slice(b.values), cast_slice_mut::<T, Complex64>(c));
            cblas::zgemm(
                layout,
                a_form,
                b_form,
                m,
                n,
                k,
                alpha.into(),
                a,
                lda,
                b,
                ldb,
                beta.into(),
                c,
                ldc,
            );
        }
    }
}

/// `out = aᴴ b` for two blocks of vectors of length `len`; `out` has no gaps between columns.
pub fn inner_products<T: Scalar>(len: usize, a: &[T], b: &[T], out: &mut [T]) {
    let rows = a.len() / len;
    gemm((rows, b.len() / len, len), 1.0, adjoint(a, len), plain(b, len), 0.0, (out, rows));
}

/// `out = alpha a coefficients + beta out` for two blocks of vectors of length `len`.
pub fn combine<T: Scalar>(
    len: usize,
    alpha: f64,
    a: &[T],
    coefficients: &[T],
    beta: f64,
    out: &mut [T],
) {
    let inner = a.len() / len;
    gemm(
        (len, out.len() / len, inner),
        alpha,
        plain(a, len),
        plain(coefficients, inner),
        beta,
        (out, len),
    );
}

/// Whether the Cholesky factorisation of the lower triangle of `matrix` runs to its end.
pub fn cholesky<T: Scalar>(n: usize, matrix: &mut [T], stride: usize) -> bool {
    assert_holds(matrix.len(), n, n, stride);
    let layout = lapacke::Layout::ColumnMajor;
    let _call = BlasCall::begin();
    // SAFETY: the array was checked above to hold its shape.
    let info = unsafe {
        if T::PARTS == 1 {
            lapacke::dpotrf_work(layout, b'L', int(n), cast_slice_mut(matrix), int(stride))
        } else {
            lapacke::zpotrf_work(layout, b'L', int(n), cast_slice_mut(matrix), int(stride))
        }
    };
    // OpenBLAS lets a NaN pivot pass.
    info == 0 && (0..n).all(|i| matrix[i * stride + i].re().is_finite())
}

/// `block = block L⁻ᴴ` for the lower triangle L of `factor`. Both have `side` columns, `side` apart.
pub fn divide_by_factor<T: Scalar>(rows: usize, side: usize, factor: &[T], block: &mut [T]) {
    assert_holds(factor.len(), side, side, side);
    assert_holds(block.len(), rows, side, side);
    let (layout, right, lower) = (Layout::ColumnMajor, Side::Right, Part::Lower);
    let (form, diagonal, m, n) = (adjoint_form::<T>(), Diagonal::Generic, int(rows), int(side));
    let _call = BlasCall::begin();
    // SAFETY: both arrays were checked above to hold their shapes.
    unsafe {
        if T::PARTS == 1 {
            let (a, b) = (cast_slice(factor), cast_slice_mut(block));
            cblas::dtrsm(layout, right, lower, form, diagonal, m, n, 1.0, a, n, b, n);
        } else {
            let (a, b, one) = (cast_slice(factor), cast_slice_mut(block), Complex64::ONE);
            cblas::ztrsm(layout, right, lower, form, diagonal, m, n, one, a, n, b, n);
        }
    }
}

/// `out -= block blockᴴ` in the lower triangle. `block` has `side` columns, and in both arrays
/// columns are `side` apart.
pub fn subtract_gram<T: Scalar>(rows: usize, side: usize, block: &[T], out: &mut [T]) {
    assert_holds(block.len(), rows, side, side);
    assert_holds(out.len(), rows, rows, side);
    let (layout, form, n, k) = (Layout::ColumnMajor, Transpose::None, int(rows), int(side));
    let _call = BlasCall::begin();
    // SAFETY: both arrays were checked above to hold their shapes.
    unsafe {
        if T::PARTS == 1 {
            let (a, c) = (cast_slice(block), cast_slice_mut(out));
            cblas::dsyrk(layout, Part::Lower, form, n, k, -1.0, a, k, 1.0, c, k);
        } else {
            let (a, c) = (cast_slice(block), cast_slice_mut(out));
            cblas::zherk(layout, Part::Lower, form, n, k, -1.0, a, k, 1.0, c, k);
        }
    }
}
