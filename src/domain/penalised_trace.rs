//! All X ⪰ 0, with `price` tr X added to the objective: the trace is found, not given.
//!
//! An optimum also solves the problem of fixed trace τ = tr X, with the same y, and its gradient has
//! λ_min(G) = −price. So a point is judged by the gap at its own trace, and by its error in that equation.

use super::set::{Cut, SpectralSet};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PenalisedTrace {
    pub price: f64,
    /// A guess at the optimum's, or that of the point being judged.
    pub trace: f64,
}

// The prox is max(λᵢ − η price, 0).
impl SpectralSet for PenalisedTrace {
    fn trace(&self) -> f64 {
        self.trace
    }

    fn cut(&self, values: &[f64], step: f64, most: usize) -> Cut {
        let threshold = step * self.price;
        // X = 0 is held as one pair of weight 0.
        let rank = values[..most].partition_point(|&value| value > threshold).max(1);
        let certified = values.get(rank).is_some_and(|&next| next <= threshold);
        Cut { rank, threshold, certified, exact: false }
    }

    fn project(&self, values: &[f64], step: f64, weights: &mut [f64]) {
        for (weight, value) in weights.iter_mut().zip(values) {
            *weight = (value - step * self.price).max(0.0);
        }
    }

    fn entropic_trace(&self, log_trace: f64, step: f64) -> f64 {
        // The limits keep a long step from overflowing, and a vanishing X from losing its logarithm.
        (log_trace - step * self.price).exp().clamp(1e-30 * self.trace, 1e9 * self.trace)
    }

    fn normalise(&self, _: &mut [f64]) {}

    fn infeasibility(&self, _: &[f64]) -> f64 {
        0.0
    }

    fn lower_bound(&self, lowest: f64) -> f64 {
        self.trace * lowest
    }

    fn optimal_lowest(&self) -> Option<f64> {
        Some(-self.price)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SET: PenalisedTrace = PenalisedTrace { price: 2.0, trace: 1.0 };

    #[test]
    fn the_prox_subtracts_the_step_times_the_price() {
        let (values, mut weights) = ([5.0, 4.0, 2.5], [0.0; 2]);
        let cut = SET.cut(&values, 1.5, 3);
        SET.project(&values, 1.5, &mut weights);
        assert_eq!((cut.rank, cut.certified, weights), (2, true, [2.0, 1.0]));
        assert!(!SET.cut(&values, 1.0, 3).certified);
    }

    #[test]
    fn nothing_may_be_left() {
        let (cut, mut weights) = (SET.cut(&[1.0, 0.0], 1.0, 2), [7.0]);
        SET.project(&[1.0, 0.0], 1.0, &mut weights);
        assert_eq!((cut.rank, cut.certified, weights), (1, true, [0.0]));
    }
}
