//! Kernels on plain vectors of any length: sums, and the dual updates for ℓ1 and ℓ2 penalties.

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Arch, Simd, WithSimd};

use crate::data::triangle::{TILE, TILE_LEN, padded, panel_start, stored_len};
use crate::scalar::Scalar;

/// The real part of aᴴ b.
pub fn dot<T: Scalar>(a: &[T], b: &[T]) -> f64 {
    Arch::new().dispatch(Dot(cast_slice(a), cast_slice(b)))
}

pub fn norm<T: Scalar>(a: &[T]) -> f64 {
    dot(a, a).sqrt()
}

/// That of the Hermitian matrix of order `n` whose triangle these `values` are.
pub fn frobenius_norm<T: Scalar>(n: usize, values: &[T]) -> f64 {
    let values = &values[..stored_len(n)];
    let diagonal_tiles = (0..n.div_ceil(TILE))
        .map(|panel| norm(&values[panel_start(n, panel)..][..TILE_LEN]).powi(2));
    (2.0 * dot(values, values) - diagonal_tiles.sum::<f64>()).sqrt()
}

/// `y += factor x`.
pub fn add_scaled<T: Scalar>(y: &mut [T], factor: f64, x: &[T]) {
    Arch::new().dispatch(Update::<false> {
        y: cast_slice_mut(y),
        step: factor,
        direction: cast_slice(x),
    });
}

pub fn scale<T: Scalar>(y: &mut [T], factor: f64) {
    y.iter_mut().for_each(|entry| *entry *= factor);
}

/// `out += scale diag(diagonal) block`.
pub fn add_diagonal_product<T: Scalar>(diagonal: &[f64], scale: f64, block: &[T], out: &mut [T]) {
    let len = padded(diagonal.len());
    for (vector, out) in block.chunks_exact(len).zip(out.chunks_exact_mut(len)) {
        out.iter_mut()
            .zip(vector)
            .zip(diagonal)
            .for_each(|((out, &entry), weight)| *out += entry * (scale * weight));
    }
}

/// `y + step direction`, projected onto the unit ball of the ∞-norm.
pub fn box_update(y: &mut [f64], step: f64, direction: &[f64]) {
    Arch::new().dispatch(Update::<true> { y, step, direction });
}

/// `y + step direction`, projected onto the unit ball of the 2-norm.
pub fn ball_update(y: &mut [f64], step: f64, direction: &[f64]) {
    let length = Arch::new().dispatch(Update::<false> { y, step, direction }).sqrt();
    if length > 1.0 {
        scale(y, 1.0 / length);
    }
}

pub(super) struct Dot<'a>(pub &'a [f64], pub &'a [f64]);

impl WithSimd for Dot<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        assert_eq!(self.0.len(), self.1.len());
        let ((a, a_tail), (b, b_tail)) = (S::as_simd_f64s(self.0), S::as_simd_f64s(self.1));
        let ((a_fours, a_rest), (b_fours, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
        // Four sums hide the latency of the multiply-add.
        let mut sums = [simd.splat_f64s(0.0); 4];
        for (a, b) in a_fours.iter().zip(b_fours) {
            for lane in 0..4 {
                sums[lane] = simd.mul_add_e_f64s(a[lane], b[lane], sums[lane]);
            }
        }
        let mut sum =
            simd.add_f64s(simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3]));
        for (&a, &b) in a_rest.iter().zip(b_rest) {
            sum = simd.mul_add_e_f64s(a, b, sum);
        }
        simd.reduce_sum_f64s(sum) + a_tail.iter().zip(b_tail).map(|(a, b)| a * b).sum::<f64>()
    }
}

/// `y += step direction`, clamped to [−1, 1] on request. Gives ‖y‖².
pub(super) struct Update<'a, const CLAMP: bool> {
    pub y: &'a mut [f64],
    pub step: f64,
    pub direction: &'a [f64],
}

impl<const CLAMP: bool> WithSimd for Update<'_, CLAMP> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        assert_eq!(self.y.len(), self.direction.len());
        let ((y, y_tail), (direction, direction_tail)) =
            (S::as_mut_simd_f64s(self.y), S::as_simd_f64s(self.direction));
        let step = simd.splat_f64s(self.step);
        let mut squares = simd.splat_f64s(0.0);
        for (y, &direction) in y.iter_mut().zip(direction) {
            let moved = simd.mul_add_e_f64s(step, direction, *y);
            *y = if CLAMP { clamp_to_unit(simd, moved) } else { moved };
            squares = simd.mul_add_e_f64s(*y, *y, squares);
        }
        let mut squares = simd.reduce_sum_f64s(squares);
        for (y, direction) in y_tail.iter_mut().zip(direction_tail) {
            let moved = *y + self.step * direction;
            *y = if CLAMP { moved.clamp(-1.0, 1.0) } else { moved };
            squares += *y * *y;
        }
        squares
    }
}

#[inline(always)]
pub(super) fn clamp_to_unit<S: Simd>(simd: S, values: S::f64s) -> S::f64s {
    simd.min_f64s(simd.max_f64s(values, simd.splat_f64s(-1.0)), simd.splat_f64s(1.0))
}
