//! Penalties that act on each entry alone, known by their conjugates, and their dual update.

use pulp::{Arch, Simd, WithSimd};

use super::entries::change_registers;
use super::vector::Dot;
use crate::scalar::Scalar;

/// The conjugate g*(y) = `curvature` y²/2w + `half_width` w|y| on [`lower` w, `upper` w], for an entry
/// of weight w.
///
/// | g(r) | interval | curvature | half-width |
/// |---|---|---|---|
/// | \|r\| | [−1, 1] | 0 | 0 |
/// | max(r, 0) | [0, 1] | 0 | 0 |
/// | r² | all | ½ | 0 |
/// | Huber's, r² up to δ | [−2δ, 2δ] | ½ | 0 |
/// | r = 0, r ≤ 0 | all, y ≥ 0 | 0 | 0 |
/// | \|r\| ≤ w | all | 0 | 1 |
///
/// The interval of a constraint does not follow the weight.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub lower: f64,
    pub upper: f64,
    pub curvature: f64,
    pub half_width: f64,
}

impl Interval {
    /// Stands for ∞, and gives 0 at a weight of 0.
    pub const ENDLESS: f64 = f64::MAX;
    pub const FREE: Self = Self::between(-Self::ENDLESS, Self::ENDLESS);
    pub const UNIT: Self = Self::between(-1.0, 1.0);

    pub const fn between(lower: f64, upper: f64) -> Self {
        Self { lower, upper, curvature: 0.0, half_width: 0.0 }
    }

    /// The same with one `weight` for all entries.
    pub fn weighted(self, weight: f64) -> Self {
        if self.is_constraint() {
            return Self { half_width: self.half_width * weight, ..self };
        }
        if weight == 0.0 {
            return Self::between(0.0, 0.0);
        }
        let end = |end: f64| if end.abs() == Self::ENDLESS { end } else { end * weight };
        let curvature = self.curvature / weight;
        Self { lower: end(self.lower), upper: end(self.upper), curvature, half_width: 0.0 }
    }

    /// The largest |y| at a weight of 1.
    pub fn radius(self) -> f64 {
        self.upper.max(-self.lower)
    }

    pub fn is_constraint(self) -> bool {
        self.curvature == 0.0 && self.radius() == Self::ENDLESS
    }

    #[inline(always)]
    fn clamp(self, y: f64, weight: f64) -> f64 {
        let weight = if self.is_constraint() { 1.0 } else { weight };
        y.max(self.lower * weight).min(self.upper * weight)
    }

    /// The y that minimises `step` g*(y) + (y − `moved`)²/2.
    #[inline(always)]
    pub fn prox(self, moved: f64, step: f64, weight: f64) -> f64 {
        let (threshold, damping) = (step * self.half_width * weight, step * self.curvature);
        let shrunk = moved - moved.max(-threshold).min(threshold);
        self.clamp(
            if damping > 0.0 { shrunk * weight / (weight + damping) } else { shrunk },
            weight,
        )
    }

    /// [`Self::prox`] on a register.
    #[inline(always)]
    pub(super) fn prox_lanes<S: Simd>(
        self,
        simd: S,
        mut y: S::f64s,
        step: f64,
        weight: S::f64s,
    ) -> S::f64s {
        if self.half_width > 0.0 {
            let threshold = simd.mul_f64s(simd.splat_f64s(step * self.half_width), weight);
            y = simd
                .sub_f64s(y, simd.min_f64s(simd.max_f64s(y, simd.neg_f64s(threshold)), threshold));
        }
        if step * self.curvature > 0.0 {
            let damped = simd.add_f64s(weight, simd.splat_f64s(step * self.curvature));
            y = simd.div_f64s(simd.mul_f64s(y, weight), damped);
        }
        let weight = if self.is_constraint() { simd.splat_f64s(1.0) } else { weight };
        self.clamp_lanes(simd, y, weight)
    }

    /// Into `scale` times the interval.
    #[inline(always)]
    pub(super) fn clamp_lanes<S: Simd>(self, simd: S, y: S::f64s, scale: S::f64s) -> S::f64s {
        let lower = simd.mul_f64s(simd.splat_f64s(self.lower), scale);
        simd.min_f64s(simd.max_f64s(y, lower), simd.mul_f64s(simd.splat_f64s(self.upper), scale))
    }

    /// [`Self::prox`] on each entry of `y`, or on its modulus. `weights` is empty if all are 1.
    pub fn prox_all<T: Scalar>(self, y: &mut [T], step: f64, weights: &[f64]) {
        Arch::new().dispatch(Prox { interval: self, y, step, weights });
    }

    /// The same on the norm of each group of entries, given where the groups end.
    pub fn prox_groups(self, y: &mut [f64], ends: &[usize], step: f64, weights: &[f64]) {
        Arch::new().dispatch(GroupProx { prox: Prox { interval: self, y, step, weights }, ends });
    }

    /// [`Self::value`] on a register, for a penalty.
    #[inline(always)]
    pub(super) fn value_lanes<S: Simd>(self, simd: S, r: S::f64s, weight: S::f64s) -> S::f64s {
        let lower = simd.mul_f64s(simd.splat_f64s(self.lower), weight);
        let upper = simd.mul_f64s(simd.splat_f64s(self.upper), weight);
        if self.curvature == 0.0 {
            return simd.max_f64s(simd.mul_f64s(lower, r), simd.mul_f64s(upper, r));
        }
        let free = simd.mul_f64s(simd.mul_f64s(r, weight), simd.splat_f64s(1.0 / self.curvature));
        let best = simd.min_f64s(simd.max_f64s(free, lower), upper);
        simd.sub_f64s(simd.mul_f64s(best, r), self.conjugate_lanes(simd, best, weight))
    }

    /// [`Self::conjugate`] on a register.
    #[inline(always)]
    pub(super) fn conjugate_lanes<S: Simd>(self, simd: S, y: S::f64s, weight: S::f64s) -> S::f64s {
        let mut sum = simd.splat_f64s(0.0);
        if self.curvature > 0.0 {
            let slope = simd.div_f64s(y, simd.max_f64s(weight, simd.splat_f64s(f64::MIN_POSITIVE)));
            sum = simd.mul_f64s(simd.mul_f64s(simd.splat_f64s(0.5 * self.curvature), y), slope);
        }
        if self.half_width > 0.0 {
            let width = simd.mul_f64s(simd.splat_f64s(self.half_width), weight);
            sum = simd.mul_add_e_f64s(width, simd.abs_f64s(y), sum);
        }
        sum
    }

    /// Whether g is a multiple of |r|.
    pub fn is_l1(self) -> bool {
        self == Self::between(-self.upper, self.upper) && !self.is_constraint()
    }

    /// g(r), or 0 for a constraint.
    #[inline(always)]
    pub fn value(self, residual: f64, weight: f64) -> f64 {
        if self.is_constraint() {
            return 0.0;
        }
        let best = match self.curvature > 0.0 {
            true => self.clamp(residual * weight / self.curvature, weight),
            false => weight * if residual > 0.0 { self.upper } else { self.lower },
        };
        best * residual - self.conjugate(best, weight)
    }

    /// The larger of g(`size`) and g(−`size`).
    pub fn value_of_size(self, size: f64, weight: f64) -> f64 {
        self.value(size, weight).max(self.value(-size, weight))
    }

    /// g*(y), for a y in the interval.
    #[inline(always)]
    pub fn conjugate(self, y: f64, weight: f64) -> f64 {
        let squares = if weight > 0.0 { 0.5 * self.curvature * y * y / weight } else { 0.0 };
        squares + self.half_width * weight * y.abs()
    }

    /// The part of a residual that violates a constraint, or 0 for a penalty.
    #[inline(always)]
    pub fn excess(self, residual: f64, weight: f64) -> f64 {
        if self.is_constraint() { self.prox(residual, 1.0, weight) } else { 0.0 }
    }
}

struct Prox<'a, T> {
    interval: Interval,
    y: &'a mut [T],
    step: f64,
    weights: &'a [f64],
}

impl<T: Scalar> WithSimd for Prox<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { interval, y, step, weights } = self;
        change_registers(
            simd,
            y,
            weights,
            T::ZERO,
            #[inline(always)]
            |y, weight| y.resized(interval.prox_lanes(simd, y.size(), step, weight)),
        );
    }
}

struct GroupProx<'a> {
    prox: Prox<'a, f64>,
    ends: &'a [usize],
}

impl WithSimd for GroupProx<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (Prox { interval, y, step, weights }, mut start) = (self.prox, 0);
        for (index, &end) in self.ends.iter().enumerate() {
            let group = &mut y[std::mem::replace(&mut start, end)..end];
            let length = Dot(group, group).with_simd(simd).sqrt();
            let kept = interval.prox(length, step, weights.get(index).copied().unwrap_or(1.0));
            if kept != length && length > 0.0 {
                let (factor, (registers, rest)) = (kept / length, S::as_mut_simd_f64s(group));
                for register in registers {
                    *register = simd.mul_f64s(*register, simd.splat_f64s(factor));
                }
                rest.iter_mut().for_each(|entry| *entry *= factor);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HUBER: Interval = Interval { curvature: 0.5, ..Interval::between(-3.0, 3.0) };
    const SQUARE: Interval = Interval { curvature: 0.5, ..Interval::FREE };
    const WITHIN: Interval = Interval { half_width: 1.0, ..Interval::FREE };

    #[test]
    fn the_values_are_the_penalties() {
        for (r, w) in [(-2.5, 1.0), (0.7, 4.0), (3.0, 0.5), (1.0, 0.0f64)] {
            let huber = if f64::abs(r) <= 1.5 { r * r } else { 3.0 * r.abs() - 2.25 };
            let hinge = Interval::between(0.0, 1.0);
            for (interval, plain) in
                [(Interval::UNIT, r.abs()), (hinge, r.max(0.0)), (SQUARE, r * r), (HUBER, huber)]
            {
                assert!((interval.value(r, w) - w * plain).abs() < 1e-12, "{interval:?}");
                assert!((interval.weighted(w).value(r, 1.0) - w * plain).abs() < 1e-12);
            }
            assert_eq!(WITHIN.excess(r, w), r - r.clamp(-w, w));
        }
    }

    #[test]
    fn the_update_minimises_its_objective_in_every_lane() {
        let moved = Vec::from_iter((0..19).map(|k| 0.7 * f64::from(k) - 6.0));
        let weights = Vec::from_iter((0..19).map(|k| 0.5 * f64::from(k % 4)));
        for interval in [Interval::UNIT, HUBER, SQUARE, WITHIN, Interval::between(0.0, f64::MAX)] {
            let mut y = moved.clone();
            interval.prox_all(&mut y, 0.8, &weights);
            for ((y, &moved), &w) in y.into_iter().zip(&moved).zip(&weights) {
                let cost = |y: f64| 0.8 * interval.conjugate(y, w) + 0.5 * (y - moved).powi(2);
                let grid = (-700..=700).map(|k| interval.clamp(0.01 * f64::from(k), w));
                assert_eq!(interval.clamp(y, w), y);
                assert!(cost(y) <= grid.map(cost).fold(f64::MAX, f64::min) + 1e-12, "{interval:?}");
            }
        }
    }
}
