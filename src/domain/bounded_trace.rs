//! The set {X ⪰ 0, tr X ≤ τ}, with a τ that follows X so that it ends up slack.

use super::fixed_trace::FixedTrace;
use super::set::{Cut, SpectralSet};

/// τ is slack from this multiple of tr X on.
const SLACK: f64 = 4.0;
/// A new τ is this multiple of tr X.
const ROOM: f64 = 8.0;
/// The gap grows with τ, so τ comes down once it is this multiple of tr X.
const LOOSE: f64 = 16.0;

/// A proof of infeasibility covers this multiple of the largest trace that the data suggests. The
/// rounding of a factorisation would not let it cover much more.
const REACH: f64 = 1e8;
/// τ grows to at most this multiple of the reach. An unbounded program's X is by then dominated by its ray.
const BEYOND_REACH: f64 = 1e4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BoundedTrace {
    /// τ.
    pub bound: f64,
    /// The trace that the data suggests, and the least τ.
    pub size: f64,
    /// The trace up to which a program must be infeasible to be called so.
    pub reach: f64,
}

impl BoundedTrace {
    /// For data that suggests a trace of `typical`, and at most one of `largest`.
    pub fn new((typical, largest): (f64, f64)) -> Self {
        Self { bound: ROOM * typical, size: typical, reach: REACH * largest }
    }

    pub fn is_slack_at(self, trace: f64) -> bool {
        SLACK * trace <= self.bound * (1.0 + 1e-9)
    }

    /// The set whose bound is slack at this trace without being loose.
    pub fn holding(self, trace: f64) -> Self {
        if SLACK * trace <= self.bound && self.bound <= (LOOSE * trace).max(self.size) {
            return self;
        }
        Self { bound: (ROOM * trace).max(self.size), ..self }
    }

    /// The same, but τ stops at its upper limit, since the iterate of an unbounded program never stops.
    pub fn fitted_to(self, trace: f64) -> Self {
        let most = self.bound.max(BEYOND_REACH * self.reach);
        Self { bound: self.holding(trace).bound.min(most), ..self }
    }

    /// The set with the least bound that is slack at this trace.
    pub fn tightest_at(self, trace: f64) -> Self {
        Self { bound: (SLACK * trace).max(self.size), ..self }
    }

    /// The set tr X = τ, if the positive values sum to more than τ, as their projection then lies in it.
    fn face(&self, values: &[f64]) -> Option<FixedTrace> {
        let sum: f64 = values.iter().map(|value| value.max(0.0)).sum();
        (sum > self.bound).then_some(FixedTrace { trace: self.bound })
    }
}

impl SpectralSet for BoundedTrace {
    fn trace(&self) -> f64 {
        self.bound
    }

    fn cut(&self, values: &[f64], step: f64, most: usize) -> Cut {
        if let Some(face) = self.face(&values[..most]) {
            return face.cut(values, step, most);
        }
        // X = 0 is held as one pair of weight 0.
        let rank = values[..most].partition_point(|&value| value > 0.0).max(1);
        let certified = values.get(rank).is_some_and(|&next| next <= 0.0);
        Cut { rank, threshold: 0.0, certified, exact: false }
    }

    fn project(&self, values: &[f64], step: f64, weights: &mut [f64]) {
        match self.face(&values[..weights.len()]) {
            Some(face) => face.project(values, step, weights),
            None => {
                weights.iter_mut().zip(values).for_each(|(weight, value)| *weight = value.max(0.0))
            }
        }
    }

    fn entropic_trace(&self, log_trace: f64, _: f64) -> f64 {
        // The lower limit keeps a vanishing X from losing its logarithm.
        log_trace.exp().clamp(1e-30 * self.bound, self.bound)
    }

    fn normalise(&self, weights: &mut [f64]) {
        self.face(weights).into_iter().for_each(|face| face.normalise(weights));
    }

    fn infeasibility(&self, weights: &[f64]) -> f64 {
        self.face(weights).map_or(0.0, |face| face.infeasibility(weights))
    }

    fn lower_bound(&self, lowest: f64) -> f64 {
        self.bound * lowest.min(0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SET: BoundedTrace = BoundedTrace { bound: 3.0, size: 0.5, reach: 1e3 };

    fn projection(values: &[f64]) -> Vec<f64> {
        let mut weights = vec![0.0; SET.cut(values, 1.0, values.len()).rank];
        SET.project(values, 1.0, &mut weights);
        weights
    }

    #[test]
    fn the_projection_shifts_the_values_only_when_the_bound_binds() {
        assert_eq!(projection(&[1.5, 1.0, -2.0]), [1.5, 1.0]);
        assert_eq!(projection(&[5.0, 4.0, 2.5, -1.0]), [2.0, 1.0]);
        assert_eq!(projection(&[-1.0, -2.0]), [0.0]);
    }

    #[test]
    fn a_positive_gradient_adds_nothing_to_the_bound() {
        assert_eq!([-2.0, 2.0].map(|lowest| SET.lower_bound(lowest)), [-6.0, 0.0]);
    }

    #[test]
    fn the_bound_follows_the_trace_within_its_limits() {
        let bounds = [0.0, 0.125, 0.5, 1.0, 1e9].map(|trace| SET.fitted_to(trace).bound);
        assert_eq!(bounds, [0.5, 1.0, 3.0, 8.0, 1e7]);
        assert!(!SET.fitted_to(1e9).is_slack_at(1e9));
        assert!(SET.holding(1e9).fitted_to(1e9).is_slack_at(1e9));
    }
}
