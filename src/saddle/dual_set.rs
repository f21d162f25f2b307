//! The sets that y lives in.

use crate::kernels;
use crate::scalar::Scalar;

/// Where y lives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DualSet {
    /// An ℓ1 penalty.
    Box,
    /// An ℓ2 penalty.
    Ball,
    /// Hard constraints.
    Free,
}

impl DualSet {
    /// An ℓ2 penalty of weight `lambda`, or hard constraints without one.
    pub fn with_weight(lambda: Option<f64>) -> (Self, f64) {
        lambda.map_or((Self::Free, 1.0), |lambda| (Self::Ball, lambda))
    }

    /// Moves y by `step` along `direction`, and back into the set.
    pub(super) fn advance(self, y: &mut [f64], step: f64, direction: &[f64]) {
        match self {
            Self::Box => kernels::box_update(y, step, direction),
            Self::Ball => kernels::ball_update(y, step, direction),
            Self::Free => kernels::add_scaled(y, step, direction),
        }
    }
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
