//! The penalty or constraint g of a term with a vector y, known by its conjugate g*.

use std::ops::Range;

use crate::kernels::{self, Interval, largest_ratio, moduli_above, water_level};
use crate::scalar::Scalar;

/// What g does with the entries of its argument, or with the norms of their groups.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    /// It sums a function of each.
    Separable(Interval),
    /// It takes the largest, times its weight and this sign.
    Maximum(f64),
    /// Their weighted moduli may sum to at most this.
    Budget(f64),
}

/// Where y lives, and what it costs there.
#[derive(Clone, Debug, PartialEq)]
pub struct DualSet {
    pub shape: Shape,
    /// One for each group, or none if all are 1.
    pub weights: Vec<f64>,
    /// Where each group of entries ends, or none if every entry stands alone.
    pub ends: Vec<usize>,
}

impl DualSet {
    pub fn separable(interval: Interval) -> Self {
        Self { shape: Shape::Separable(interval), weights: Vec::new(), ends: Vec::new() }
    }

    /// For `count` rows: an ℓ2 penalty of weight `lambda`, or equations without one.
    pub fn with_weight(count: usize, lambda: Option<f64>) -> (Self, f64) {
        match lambda {
            Some(lambda) => (Self { ends: vec![count], ..Self::separable(Interval::UNIT) }, lambda),
            None => (Self::separable(Interval::FREE), 1.0),
        }
    }

    fn is_plain(&self, interval: Interval, groups: usize) -> bool {
        self.shape == Shape::Separable(interval)
            && self.weights.is_empty()
            && self.ends.len() == groups
    }

    /// Whether y is free, as for equations.
    pub fn is_free(&self) -> bool {
        self.is_plain(Interval::FREE, 0)
    }

    /// Whether g is the 2-norm.
    pub fn is_unit_ball(&self) -> bool {
        self.is_plain(Interval::UNIT, 1)
    }

    pub fn is_constraint(&self) -> bool {
        match self.shape {
            Shape::Separable(interval) => interval.is_constraint(),
            Shape::Maximum(_) => false,
            Shape::Budget(_) => true,
        }
    }

    /// The entries and the weight of each group, in a vector of length `len`.
    fn groups(&self, len: usize) -> impl Iterator<Item = (Range<usize>, f64)> + Clone {
        let end = |group: usize| self.ends.get(group).copied().unwrap_or(group + 1);
        (0..if self.ends.is_empty() { len } else { self.ends.len() }).map(move |group| {
            let start = group.checked_sub(1).map_or(0, end);
            (start..end(group), self.weights.get(group).copied().unwrap_or(1.0))
        })
    }

    /// An entry that stands alone, or the norm of a group.
    fn size(&self, group: &[f64]) -> f64 {
        match self.ends.is_empty() {
            true => group[0],
            false => group.iter().map(|entry| entry * entry).sum::<f64>().sqrt(),
        }
    }

    /// The size and the weight of each group.
    fn sizes(&self, values: &[f64]) -> impl Iterator<Item = (f64, f64)> + Clone {
        self.groups(values.len()).map(|(entries, weight)| (self.size(&values[entries]), weight))
    }

    /// Scales each group to the size that `change` gives for its size and weight.
    fn resize(&self, values: &mut [f64], change: impl Fn(f64, f64) -> f64) {
        for (entries, weight) in self.groups(values.len()) {
            match (self.size(&values[entries.clone()]), &mut values[entries]) {
                (size, [entry]) if self.ends.is_empty() => *entry = change(size, weight),
                (size, group) if size > 0.0 => kernels::scale(group, change(size, weight) / size),
                _ => {}
            }
        }
    }

    /// The dual update: y + `step` `direction`, and then the prox of `step` g*.
    pub fn advance(&self, y: &mut [f64], step: f64, direction: &[f64]) {
        if self.is_plain(Interval::UNIT, 0) {
            kernels::box_update(y, step, direction);
        } else if self.is_unit_ball() {
            kernels::ball_update(y, step, direction);
        } else if let (Shape::Budget(budget), []) = (self.shape, &self.ends[..]) {
            // The last level is a close guess at the next.
            let guess = largest_ratio(y, &self.weights);
            kernels::add_scaled(y, step, direction);
            let level = water_level(guess, step * budget, |at| moduli_above(y, &self.weights, at));
            Interval::UNIT.weighted(level.max(0.0)).prox_all(y, 0.0, &self.weights);
        } else {
            kernels::add_scaled(y, step, direction);
            self.prox(y, step);
        }
    }

    /// With a `step` of 0, the projection onto the set.
    pub fn prox(&self, y: &mut [f64], step: f64) {
        match self.shape {
            _ if self.is_free() => {}
            Shape::Separable(interval) if self.ends.is_empty() => {
                interval.prox_all(y, step, &self.weights)
            }
            Shape::Separable(interval) => interval.prox_groups(y, &self.ends, step, &self.weights),
            Shape::Maximum(sign) => kernels::project_on_simplex(y, &self.weights, sign),
            // By Moreau's identity, y keeps what the projection onto the ball of the budget takes off.
            Shape::Budget(budget) if step > 0.0 => {
                let sums_above = |level: f64| {
                    let above = self.sizes(y).filter(|&(size, w)| size.abs() > level * w);
                    above.fold((0.0, 0.0), |(a, b), (size, w)| (a + w * size.abs(), b + w * w))
                };
                let level = water_level(f64::MIN, step * budget, sums_above).max(0.0);
                self.resize(y, |size, w| size.clamp(-level * w, level * w));
            }
            Shape::Budget(_) => self.resize(y, |size, w| if w > 0.0 { size } else { 0.0 }),
        }
    }

    /// g(r), or 0 for a constraint.
    pub fn value(&self, residual: &[f64]) -> f64 {
        match self.shape {
            _ if self.is_constraint() => 0.0,
            _ if self.is_plain(Interval::UNIT, 0) => residual.iter().map(|r| r.abs()).sum(),
            Shape::Separable(interval) => {
                self.sizes(residual).map(|(r, w)| interval.value(r, w)).sum()
            }
            Shape::Maximum(sign) => {
                self.sizes(residual).map(|(r, w)| sign * r * w).fold(f64::MIN, f64::max)
            }
            Shape::Budget(_) => 0.0,
        }
    }

    /// What each group of a penalty costs at residuals of these `moduli`.
    pub fn typical_values(&self, moduli: &[f64]) -> impl Iterator<Item = f64> {
        self.sizes(moduli).map(|(size, weight)| match self.shape {
            Shape::Separable(interval) => interval.value_of_size(size, weight),
            Shape::Maximum(_) | Shape::Budget(_) => size * weight,
        })
    }

    /// g*(y), for a y in the set.
    pub fn conjugate(&self, y: &[f64]) -> f64 {
        match self.shape {
            Shape::Separable(Interval { curvature: 0.0, half_width: 0.0, .. })
            | Shape::Maximum(_) => 0.0,
            Shape::Separable(interval) => {
                self.sizes(y).map(|(y, w)| interval.conjugate(y, w)).sum()
            }
            // `max` passes over the NaN of a weight of 0.
            Shape::Budget(budget) => {
                budget * self.sizes(y).map(|(y, w)| y.abs() / w).fold(0.0, f64::max)
            }
        }
    }

    /// g(r) + g*(y) − ⟨y, r⟩, entry by entry where it can be, so that a huge r cancels exactly.
    pub fn slack(&self, residual: &[f64], y: &[f64]) -> f64 {
        let Shape::Separable(interval) = self.shape else {
            return self.value(residual) + self.conjugate(y) - kernels::dot(y, residual);
        };
        if self.is_plain(Interval::UNIT, 0) {
            return residual.iter().zip(y).map(|(r, y)| r.abs() - y * r).sum();
        }
        let slack = |(entries, weight): (Range<usize>, f64)| {
            let (residual, y) = (&residual[entries.clone()], &y[entries]);
            let product: f64 = y.iter().zip(residual).map(|(y, r)| y * r).sum();
            interval.value(self.size(residual), weight) - product
                + interval.conjugate(self.size(y), weight)
        };
        self.groups(y.len()).map(slack).sum()
    }

    /// Leaves the part of the residual of a constraint that violates it.
    pub fn keep_excess(&self, residual: &mut [f64]) {
        if let Shape::Budget(budget) = self.shape {
            let spent: f64 = self.sizes(residual).map(|(r, w)| r.abs() * w).sum();
            kernels::scale(residual, (1.0 - budget / spent).max(0.0));
        } else {
            self.prox(residual, 1.0);
        }
    }

    /// Adds to each of `sizes` about how large a constraint lets that entry of the residual be.
    pub fn add_room(&self, sizes: &mut [f64]) {
        let len = sizes.len();
        for (entries, weight) in self.groups(len) {
            let room = match self.shape {
                Shape::Separable(interval) => {
                    interval.half_width * weight / (entries.len() as f64).sqrt()
                }
                Shape::Budget(budget) if weight > 0.0 => budget / (weight * len as f64),
                _ => 0.0,
            };
            sizes[entries].iter_mut().for_each(|size| *size += room);
        }
    }

    /// For a penalty on `len` entries, a bound on ‖∇g‖ at residuals up to this `norm`.
    pub fn steepness(&self, len: usize, norm: f64) -> f64 {
        let weights = self.groups(len).map(|group| group.1);
        let (largest, squares) =
            (weights.clone().fold(0.0, f64::max), weights.map(|w| w * w).sum());
        match self.shape {
            Shape::Separable(interval) => steepness(interval, largest, f64::sqrt(squares), norm),
            Shape::Maximum(_) | Shape::Budget(_) => largest,
        }
    }
}

/// [`DualSet::steepness`], given the largest weight and the norm of all.
pub fn steepness(interval: Interval, largest: f64, weights: f64, norm: f64) -> f64 {
    // `min` passes over the NaN that no curvature gives at a norm of 0.
    (interval.radius() * weights).min(largest * norm / interval.curvature.max(0.0))
}

/// The Y of modulus at most 1 that makes |m − λY| least.
pub fn cancelling<T: Scalar>(m: T, lambda: f64) -> T {
    let divisor = m.abs().max(lambda);
    if m == T::ZERO { T::ZERO } else { T::new(m.re() / divisor, m.im() / divisor) }
}

/// Follows a weight that was divided by `ratio`. A y inside the ball stands for multipliers of
/// constraints that hold, and those do not depend on the weight.
pub fn keep_multipliers(y: &mut [f64], ratio: f64) {
    let length = kernels::norm(y);
    if length > 1e-100 && length < 1.0 - 1e-9 {
        kernels::scale(y, ratio.min(1.0 / length));
    }
}
