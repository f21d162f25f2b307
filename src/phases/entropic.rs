//! Mirror-prox with matrix exponentiated gradient steps for X and Euclidean steps for y.

use super::extragradient::{Extragradient, mirror_prox};
use super::first_order;
use super::phase::{Feedback, Origin, Phase, Review};
use super::state::State;
use crate::clock::Deadline;
use crate::domain::{Mirror, move_inside};
use crate::error::Result;
use crate::scalar::Scalar;
use crate::settings::{Eigen, Settings};

#[derive(Default)]
pub struct Entropic;

/// The paper's εₜ = 1/(t + c + 1)³: the share of the trace that is spread outside the kept pairs.
/// By default it starts a thousand times below the tolerance, so that it never shows in the gap.
fn epsilon(settings: &Settings, iteration: u64) -> f64 {
    let default = || (1e-3 * settings.tol.clamp(1e-12, 1e-6)).cbrt().recip();
    (iteration as f64 + settings.epsilon_offset.unwrap_or_else(default) + 1.0).powi(-3)
}

impl<T: Scalar> Phase<T> for Entropic {
    fn reserve(&mut self, state: &mut State<T>, settings: &Settings, rank: usize) -> Result<usize> {
        Extragradient.reserve(state, settings, rank)
    }

    fn start(&mut self, state: &mut State<T>, origin: Origin, deadline: Deadline) -> Result<()> {
        first_order::start(state, origin, deadline)?;
        move_inside(&mut state.x, epsilon(&state.settings, 0));
        Ok(())
    }

    fn step(&mut self, state: &mut State<T>, deadline: Deadline) -> Result<()> {
        let epsilon = epsilon(&state.settings, state.iteration + 1);
        let ((mut primal, dual), mut depth) = (state.step_sizes.sizes(2.0), f64::INFINITY);
        if !state.step_sizes.is_fixed() {
            // By Pinsker's inequality, τ times the relative entropy of X/τ is at least ‖ΔX‖² / 2τ,
            // so the Euclidean step divided by τ is stable.
            primal /= state.domain.around(state.x.trace()).trace();
            // Without a lower limit, the logarithm of an unused eigenvalue falls for ever, and it would
            // take ever longer to come back.
            depth = (state.constants.n as f64 / epsilon).ln();
        }
        // With all n pairs the step is exact, and needs ε only to start.
        let exact = state.settings.eigen == Eigen::Full && state.settings.rank.is_none();
        let mirror = Mirror::Entropic {
            epsilon: if exact { 0.0 } else { epsilon },
            depth,
            log_shift: state.x.log_floor,
        };
        mirror_prox(state, mirror, primal, dual, deadline)
    }

    /// The iterate has full rank. The candidate leaves its ε part out.
    fn propose(&mut self, state: &mut State<T>) -> Result<bool> {
        state.propose_iterate()?;
        state.candidate.drop_floor(1e-3 * state.settings.tol.min(1e-6) * state.domain.trace());
        Ok(false)
    }

    fn review(&mut self, state: &mut State<T>, feedback: Feedback) -> Result<Review> {
        first_order::review(state, feedback)
    }

    fn patience(&self, state: &State<T>) -> Option<u64> {
        (!state.step_sizes.is_fixed()).then_some(10)
    }
}
