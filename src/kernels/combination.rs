//! A weighted sum of a few short rows, for which a call to BLAS, or one for each row, costs more than the sum.

use pulp::{Arch, Simd, WithSimd};

use super::simd::{lanes, load, store};
use crate::data::triangle::TILE;

/// Adds to `out` the start of each of `rows`, which lie `stride` apart, times its weight. `out` is a whole
/// number of tiles long.
pub fn add_combination(out: &mut [f64], weights: &[f64], rows: &[f64], stride: usize) {
    Arch::new().dispatch(Combination { out, weights, rows, stride });
}

struct Combination<'a> {
    out: &'a mut [f64],
    weights: &'a [f64],
    rows: &'a [f64],
    stride: usize,
}

impl Combination<'_> {
    /// Sums strips of `REGISTERS` from `start` on, while they fit. Returns where it got to.
    #[inline(always)]
    fn strips<S: Simd, const REGISTERS: usize>(&mut self, simd: S, mut start: usize) -> usize {
        let step = lanes::<S::f64s, f64>();
        while let Some(out) = self.out.get_mut(start..start + REGISTERS * step) {
            let mut sums = [simd.splat_f64s(0.0); REGISTERS];
            for (index, sum) in sums.iter_mut().enumerate() {
                *sum = load(out, index * step);
            }
            for (row, &weight) in self.weights.iter().enumerate() {
                let strip = &self.rows[row * self.stride + start..][..REGISTERS * step];
                for (index, sum) in sums.iter_mut().enumerate() {
                    *sum = simd.mul_add_e_f64s(
                        simd.splat_f64s(weight),
                        load(strip, index * step),
                        *sum,
                    );
                }
            }
            for (index, &sum) in sums.iter().enumerate() {
                store(out, index * step, sum);
            }
            start += REGISTERS * step;
        }
        start
    }
}

impl WithSimd for Combination<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        debug_assert!(self.out.len().is_multiple_of(TILE));
        let start = self.strips::<S, 8>(simd, 0);
        let start = self.strips::<S, 4>(simd, start);
        let start = self.strips::<S, 2>(simd, start);
        self.strips::<S, 1>(simd, start);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_width_matches_a_plain_loop() {
        let (rows, weights) = (Vec::from_iter((0..3 * 128).map(f64::from)), [2.0, -1.0, 0.5]);
        for len in (0..=120).step_by(TILE) {
            let mut out = vec![1.0; len];
            add_combination(&mut out, &weights, &rows, 128);
            let plain = |at: usize| 1.0 + 2.0 * rows[at] - rows[128 + at] + 0.5 * rows[256 + at];
            assert_eq!(out, Vec::from_iter((0..len).map(plain)));
        }
    }
}
