//! The dual updates that couple all entries through one level: those of a maximum and of an ℓ1 ball.
//!
//! `weights` are empty if all are 1.

use pulp::{Arch, Simd, WithSimd};

use super::entries::{Entries, change_registers, for_each_register};
use super::vector::scale;
use crate::scalar::Scalar;

/// The θ at which Σ u max(v − θu, 0) = `volume`, by Newton's method from `guess` (Michelot, 1986).
/// `above(θ)` gives Σ uv and Σ u² over the entries with v > θu.
#[inline(always)]
pub fn water_level(guess: f64, volume: f64, mut above: impl FnMut(f64) -> (f64, f64)) -> f64 {
    // The function is convex, so a step from anywhere lands below θ, and from there the steps rise to it.
    let (mut level, mut is_below) = (guess, false);
    loop {
        let (sum, squares) = above(level);
        let next = if squares > 0.0 { (sum - volume) / squares } else { f64::MIN };
        if is_below && (next.is_nan() || next <= level) {
            return level;
        }
        (level, is_below) = (next, true);
    }
}

/// The sums for [`water_level`], with v the moduli of `values` and u their weights.
pub fn moduli_above<T: Scalar>(values: &[T], weights: &[f64], level: f64) -> (f64, f64) {
    Arch::new().dispatch(ModuliAbove { values, weights, level: level.max(0.0) })
}

/// The largest modulus over its weight, among the entries that have a weight.
pub fn largest_ratio<T: Scalar>(values: &[T], weights: &[f64]) -> f64 {
    Arch::new().dispatch(LargestRatio { values, weights })
}

/// Projects `sign` y onto the set y ≥ 0 with Σ yᵢ/wᵢ = 1, and takes the sign off again.
pub fn project_on_simplex(y: &mut [f64], weights: &[f64], sign: f64) {
    let total = Arch::new().dispatch(Simplex { y, weights, sign });
    scale(y, sign / total);
}

#[inline(always)]
fn add_above<S: Simd>(simd: S, v: S::f64s, u: S::f64s, level: f64, sums: &mut [S::f64s; 2]) {
    let is_above = simd.greater_than_f64s(v, simd.mul_f64s(simd.splat_f64s(level), u));
    let u = simd.select_f64s(is_above, u, simd.splat_f64s(0.0));
    *sums = [simd.mul_add_e_f64s(u, v, sums[0]), simd.mul_add_e_f64s(u, u, sums[1])];
}

struct ModuliAbove<'a, T> {
    values: &'a [T],
    weights: &'a [f64],
    level: f64,
}

impl<T: Scalar> WithSimd for ModuliAbove<'_, T> {
    type Output = (f64, f64);

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> (f64, f64) {
        let mut sums = [simd.splat_f64s(0.0); 2];
        for_each_register(
            simd,
            self.values,
            self.weights,
            T::ZERO,
            #[inline(always)]
            |v, w| add_above(simd, v.modulus(), w, self.level, &mut sums),
        );
        (simd.reduce_sum_f64s(sums[0]), simd.reduce_sum_f64s(sums[1]))
    }
}

struct LargestRatio<'a, T> {
    values: &'a [T],
    weights: &'a [f64],
}

impl<T: Scalar> WithSimd for LargestRatio<'_, T> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let (zero, mut largest) = (simd.splat_f64s(0.0), simd.splat_f64s(0.0));
        for_each_register(
            simd,
            self.values,
            self.weights,
            T::ZERO,
            #[inline(always)]
            |v, w| {
                let ratio = simd.div_f64s(v.modulus(), w);
                let ratio = simd.select_f64s(simd.greater_than_f64s(w, zero), ratio, zero);
                largest = simd.max_f64s(largest, ratio);
            },
        );
        simd.reduce_max_f64s(largest)
    }
}

/// All of [`project_on_simplex`] but the last scaling. Gives Σ yᵢ/wᵢ, which is 1 but for rounding.
struct Simplex<'a> {
    y: &'a mut [f64],
    weights: &'a [f64],
    sign: f64,
}

impl WithSimd for Simplex<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        const LOW: f64 = -1e300;
        let Self { y, weights, sign } = self;
        let (zero, one, signs) =
            (simd.splat_f64s(0.0), simd.splat_f64s(1.0), simd.splat_f64s(sign));
        let (mut top, mut total) = (simd.splat_f64s(LOW), zero);
        for_each_register(
            simd,
            y,
            weights,
            sign * LOW,
            #[inline(always)]
            |y, w| top = simd.max_f64s(top, simd.mul_f64s(y.times(signs).re, w)),
        );
        // Moving along the set's normal first keeps the digits.
        let top = simd.splat_f64s(simd.reduce_max_f64s(top));
        change_registers(
            simd,
            y,
            weights,
            0.0,
            #[inline(always)]
            |y, w| y.times(signs).minus(Entries::real(simd, simd.div_f64s(top, w))),
        );
        let level = water_level(
            f64::MIN,
            1.0,
            #[inline(always)]
            |level| {
                let mut sums = [zero; 2];
                for_each_register(
                    simd,
                    y,
                    weights,
                    f64::MIN,
                    #[inline(always)]
                    |y, w| add_above(simd, y.re, simd.div_f64s(one, w), level, &mut sums),
                );
                (simd.reduce_sum_f64s(sums[0]), simd.reduce_sum_f64s(sums[1]))
            },
        );
        change_registers(
            simd,
            y,
            weights,
            LOW,
            #[inline(always)]
            |y, w| {
                let normal = simd.div_f64s(one, w);
                let kept =
                    simd.max_f64s(y.plus_scaled(-level, Entries::real(simd, normal)).re, zero);
                total = simd.mul_add_e_f64s(kept, normal, total);
                Entries::real(simd, kept)
            },
        );
        simd.reduce_sum_f64s(total)
    }
}
