//! The entry of X that violates a constraint on all entries the most, beside that entry's own scale.

use pulp::{Arch, Simd, WithSimd};

use super::entries::Entries;
use super::interval::Interval;
use super::low_rank::LowRank;
use super::simd::load;
use super::tile_pass::form_entries;
use crate::data::triangle::{TILE, position};
use crate::scalar::Scalar;

/// An entry's scale is |Bᵢⱼ| plus the half-width of its box, or `fallback` if that is 0. It is at least
/// `share` √(XᵢᵢXⱼⱼ).
pub struct WorstEntry<'a, T> {
    pub n: usize,
    pub x: LowRank<'a, T>,
    pub interval: Interval,
    /// B and the weights, as triangles; empty for 0 and for 1.
    pub offset: &'a [T],
    pub weights: &'a [f64],
    /// The roots of the diagonal of X, padded.
    pub roots: &'a [f64],
    pub share: f64,
    pub fallback: f64,
}

impl<T: Scalar> WorstEntry<'_, T> {
    /// The largest violation over its scale.
    pub fn find(self) -> f64 {
        Arch::new().dispatch(self)
    }
}

impl<T: Scalar> WithSimd for WorstEntry<'_, T> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let Self { n, x, interval, offset, weights, roots, share, fallback } = self;
        let (zero, half_width) = (simd.splat_f64s(0.0), simd.splat_f64s(interval.half_width));
        let mut worst = zero;
        for left in (0..n).step_by(TILE) {
            for top in (left..n).step_by(S::F64_LANES) {
                for (column, x) in (left..).zip(form_entries(simd, n, x, 1.0, top, left)) {
                    let place = position(n, top, column);
                    let b = match offset {
                        [] => Entries::real(simd, zero),
                        _ => Entries::load(simd, offset, place),
                    };
                    let w = if weights.is_empty() {
                        simd.splat_f64s(1.0)
                    } else {
                        load(weights, place)
                    };
                    let excess =
                        simd.abs_f64s(interval.prox_lanes(simd, x.minus(b).size(), 1.0, w));
                    let target = simd.mul_add_e_f64s(half_width, w, b.modulus());
                    let target = simd.select_f64s(
                        simd.equal_f64s(target, zero),
                        simd.splat_f64s(fallback),
                        target,
                    );
                    let least =
                        simd.mul_f64s(load(roots, top), simd.splat_f64s(share * roots[column]));
                    worst =
                        simd.max_f64s(worst, simd.div_f64s(excess, simd.max_f64s(target, least)));
                }
            }
        }
        simd.reduce_max_f64s(worst)
    }
}
