//! The steps of a blocked Cholesky factorisation in single precision. Each block is square, and lies
//! in the front half of the double-precision block that it was rounded from.
//!
//! A product is summed apart, in the back half, and then added. So in any order of summation, a term meets at
//! most one rounding for each term of its product and one for each product. The last triangular solve adds
//! none, since its error can be charged to its own terms (Higham, 2002, lemma 8.4).

use bytemuck::{cast_slice, cast_slice_mut};
use cblas::{Diagonal, Layout, Part, Side, Transpose};
use num_complex::Complex32;

use super::threads::BlasCall;
use super::{adjoint_form, int};
use crate::scalar::Scalar;

const LAYOUT: Layout = Layout::ColumnMajor;

/// A bound on the relative error of so many roundings in a sum of products, to first order. A part of a complex
/// sum has twice the terms, and the two parts make an error up to √2 times as large.
pub fn rounding<T: Scalar>(count: usize) -> f64 {
    count as f64 * if T::PARTS == 1 { 0.5 } else { 1.42 } * f64::from(f32::EPSILON)
}

/// Adds to the front half of `block` what `write` writes to the back half. Beyond the matrix's edge, both hold
/// values that nothing reads.
fn add_apart<T: Scalar>(block: &mut [T], write: impl FnOnce(&mut [f32])) {
    let len = block.len() * T::PARTS;
    let (sums, product) = cast_slice_mut::<T, f32>(block).split_at_mut(len);
    write(product);
    pulp::Arch::new()
        .dispatch(|| sums.iter_mut().zip(&*product).for_each(|(sum, more)| *sum += more));
}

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
    add_apart(out, |c| {
        // BLAS leaves the upper triangle alone.
        c.fill(0.0);
        let _call = BlasCall::begin();
        // SAFETY: both arrays were checked above to hold their shapes.
        unsafe {
            if T::PARTS == 1 {
                let a = cast_slice(block);
                cblas::ssyrk(LAYOUT, Part::Lower, form, n, k, -1.0, a, k, 1.0, c, k);
            } else {
                let (a, c) = (cast_slice(block), cast_slice_mut(c));
                cblas::cherk(LAYOUT, Part::Lower, form, n, k, -1.0, a, k, 1.0, c, k);
            }
        }
    });
}

/// `out += scale left rightᴴ`. The factors are the parts of `depth` columns, `stride` entries apart.
pub fn add_product<T: Scalar>(
    [rows, columns, depth]: [usize; 3],
    scale: f32,
    ([left, right], stride): ([&[f32]; 2], usize),
    (out, side): (&mut [T], usize),
) {
    let holds = |parts: &[f32], rows: usize| {
        rows <= stride && parts.len() >= ((depth - 1) * stride + rows) * T::PARTS
    };
    assert!(depth > 0 && holds(left, rows) && holds(right, columns));
    assert_blocks(side, [rows, columns], &[out.len()]);
    let ([m, n, k, ld, side], plain, form) =
        ([rows, columns, depth, stride, side].map(int), Transpose::None, adjoint_form::<T>());
    add_apart(out, |c| {
        let _call = BlasCall::begin();
        // SAFETY: all arrays were checked above to hold their shapes.
        unsafe {
            if T::PARTS == 1 {
                cblas::sgemm(
                    LAYOUT, plain, form, m, n, k, scale, left, ld, right, ld, 0.0, c, side,
                );
            } else {
                let (a, b, c) = (cast_slice(left), cast_slice(right), cast_slice_mut(c));
                let (scale, zero) = (scale.into(), Complex32::ZERO);
                cblas::cgemm(LAYOUT, plain, form, m, n, k, scale, a, ld, b, ld, zero, c, side);
            }
        }
    });
}
