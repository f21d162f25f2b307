//! Mirror-prox with matrix exponentiated gradient steps for X and Euclidean steps for y.

use super::State;
use super::extragradient::mirror_prox;
use crate::Result;
use crate::scalar::Scalar;
use crate::spectrahedron::{Rule, move_inside};

/// The paper's schedule εₜ = 1/(t + c + 1)³, the share of the trace left outside the kept pairs.
#[derive(Clone, Copy, Debug, Default)]
pub struct Schedule {
    offset: f64,
    /// The exact form keeps all n pairs and needs ε only to start.
    exact: bool,
}

impl Schedule {
    /// By default ε starts a thousand times below the tolerance, so that it never shows in the gap.
    pub fn new(offset: Option<f64>, tol: f64, exact: bool) -> Self {
        Self {
            offset: offset.unwrap_or_else(|| (1e-3 * tol.clamp(1e-12, 1e-6)).cbrt().recip()),
            exact,
        }
    }

    fn epsilon(self, iteration: u64) -> f64 {
        (iteration as f64 + self.offset + 1.0).powi(-3)
    }
}

pub fn start<T: Scalar>(state: &mut State<T>, schedule: Schedule) {
    move_inside(&mut state.x, schedule.epsilon(0));
}

pub fn step<T: Scalar>(state: &mut State<T>, schedule: Schedule) -> Result<()> {
    let epsilon = schedule.epsilon(state.iteration + 1);
    let (mut primal, dual) = state.steps.sizes(2.0);
    let mut depth = f64::INFINITY;
    if !state.steps.is_fixed() {
        // τ times the relative entropy of X/τ is at least ‖ΔX‖² / τ, so the Euclidean step fits.
        primal /= state.shape.trace;
        // Left alone, the exact form's small eigenvalues sink for ever, and its steps with them.
        depth = (state.shape.n as f64 / epsilon).ln();
    }
    mirror_prox(
        state,
        Rule::Entropic { epsilon: if schedule.exact { 0.0 } else { epsilon }, depth },
        primal,
        dual,
    )
}
