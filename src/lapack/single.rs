//! The steps of a blocked Cholesky factorisation in single precision. Each block is square, and lies
//! in the front half of the double-precision block that it was rounded from.

use bytemuck::{cast_slice, cast_slice_mut};
use cblas::{Diagonal, Layout, Part, Side, Transpose};
use num_complex::Complex32;

use super::threads::BlasCall;
use super::{adjoint_form, int};
use crate::scalar::Scalar;

const LAYOUT: Layout = Layout::ColumnMajor;

fn assert_blocks(side: usize, sizes: [usize; 2], lens: &[usize]) {
    assert!(sizes.iter().all(|&size| size <= side) && lens.iter().all(|&len| len >= side * side));
}

/// See [`super::cholesky`]. The caller must look out for a NaN.
pub fn cholesky<T: Scalar>(n: usize, block: &mut [T], side: usize) -> bool {
    assert_blocks(side, [n; 2], &[block.len()]);
    let layout = lapacke::Layout::ColumnMajor;
    let _call = BlasCall::begin();
    // SAFETY: the array was checked above to hold its shape.
    0 == unsafe {
        if T::PARTS == 1 {
            lapacke::spotrf_work(layout, b'L', int(n), cast_slice_mut(block), int(side))
        } else {
            lapacke::cpotrf_work(layout, b'L', int(n), cast_slice_mut(block), int(side))
        }
    }
}

/// See [`super::divide_by_factor`].
pub fn divide_by_factor<T: Scalar>(rows: usize, side: usize, factor: &[T], block: &mut [T]) {
    assert_blocks(side, [rows; 2], &[factor.len(), block.len()]);
    let (right, lower, form) = (Side::Right, Part::Lower, adjoint_form::<T>());
    let (diagonal, m, n) = (Diagonal::Generic, int(rows), int(side));
    let _call = BlasCall::begin();
    // SAFETY: both arrays were checked above to hold their shapes.
    unsafe {
        if T::PARTS == 1 {
            let (a, b) = (cast_slice(factor), cast_slice_mut(block));
            cblas::strsm(LAYOUT, right, lower, form, diagonal, m, n, 1.0, a, n, b, n);
        } else {
            let (a, b, one) = (cast_slice(factor), cast_slice_mut(block), Complex32::ONE);
            cblas::ctrsm(LAYOUT, right, lower, form, diagonal, m, n, one, a, n, b, n);
        }
    }
}

/// See [`super::subtract_gram`].
pub fn subtract_gram<T: Scalar>(rows: usize, side: usize, block: &[T], out: &mut [T]) {
    assert_blocks(side, [rows; 2], &[block.len(), out.len()]);
    let (form, n, k) = (Transpose::None, int(rows), int(side));
    let _call = BlasCall::begin();
    // SAFETY: both arrays were checked above to hold their shapes.
    unsafe {
        if T::PARTS == 1 {
            let (a, c) = (cast_slice(block), cast_slice_mut(out));
            cblas::ssyrk(LAYOUT, Part::Lower, form, n, k, -1.0, a, k, 1.0, c, k);
        } else {
            let (a, c) = (cast_slice(block), cast_slice_mut(out));
            cblas::cherk(LAYOUT, Part::Lower, form, n, k, -1.0, a, k, 1.0, c, k);
        }
    }
}

/// `out -= left rightᴴ`, where `out` has this `shape`.
pub fn subtract_product<T: Scalar>(
    shape: [usize; 2],
    side: usize,
    [left, right]: [&[T]; 2],
    out: &mut [T],
) {
    assert_blocks(side, shape, &[left.len(), right.len(), out.len()]);
    let ([m, n], k, plain, form) =
        (shape.map(int), int(side), Transpose::None, adjoint_form::<T>());
    let _call = BlasCall::begin();
    // SAFETY: all arrays were checked above to hold their shapes.
    unsafe {
        if T::PARTS == 1 {
            let (a, b, c) = (cast_slice(left), cast_slice(right), cast_slice_mut(out));
            cblas::sgemm(LAYOUT, plain, form, m, n, k, -1.0, a, k, b, k, 1.0, c, k);
        } else {
            let (a, b, c) = (cast_slice(left), cast_slice(right), cast_slice_mut(out));
            let one = Complex32::ONE;
            cblas::cgemm(LAYOUT, plain, form, m, n, k, -one, a, k, b, k, one, c, k);
        }
    }
}
