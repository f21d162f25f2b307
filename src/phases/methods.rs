//! The first-order methods: a step of each, and the few other ways in which they differ.

use super::first_order;
use super::phase::{Feedback, Origin, Phase, Review};
use super::state::State;
use crate::clock::Deadline;
use crate::domain::{Mirror, move_inside};
use crate::error::Result;
use crate::saddle::Ascent;
use crate::scalar::Scalar;
use crate::settings::{Eigen, Method, Settings};

impl<T: Scalar> Phase<T> for Method {
    fn reserve(&mut self, state: &mut State<T>, _: &Settings, rank: usize) -> Result<usize> {
        let len = state.constants.dual_len;
        match self {
            Self::Auto | Self::PrimalDual => {}
            Self::Extragradient | Self::Entropic => state.lookahead_dual.reserve(len)?,
            Self::Subgradient => state.average.reserve(0, len)?,
        }
        Ok(rank)
    }

    fn start(&mut self, state: &mut State<T>, origin: Origin, deadline: Deadline) -> Result<()> {
        first_order::start(state, origin, deadline)?;
        match self {
            Self::Entropic => move_inside(&mut state.x, epsilon(&state.settings, 0)),
            Self::Subgradient => first_order::maximise_dual(state),
            _ => {}
        }
        Ok(())
    }

    fn step(&mut self, state: &mut State<T>, deadline: Deadline) -> Result<()> {
        match self {
            Self::Auto | Self::PrimalDual => primal_dual(state, deadline),
            Self::Extragradient => extragradient(state, deadline),
            Self::Entropic => entropic(state, deadline),
            Self::Subgradient => subgradient(state, deadline),
        }
    }

    fn propose(&mut self, state: &mut State<T>) -> Result<bool> {
        let is_iterate = state.propose_iterate()?;
        if *self != Self::Entropic {
            return Ok(is_iterate);
        }
        // An entropic iterate has full rank. The candidate leaves its ε part out.
        state.candidate.drop_floor(1e-3 * state.settings.tol.min(1e-6) * state.domain.trace());
        Ok(false)
    }

    fn review(&mut self, state: &mut State<T>, feedback: Feedback) -> Result<Review> {
        first_order::review(state, feedback)
    }

    fn patience(&self, state: &State<T>) -> Option<u64> {
        match self {
            _ if state.step_sizes.is_fixed() => None,
            Self::Subgradient => None,
            // An eigenvalue that starts near ε grows for many steps before the gap shows it.
            Self::Entropic => Some(10),
            _ => Some(1),
        }
    }
}

/// X⁺ = Π(X − η G), then y moves along its gradient at 2X⁺ − X. This is Chambolle and Pock's method, in
/// the form of Condat and Vũ, which allows a smooth term.
fn primal_dual<T: Scalar>(state: &mut State<T>, deadline: Deadline) -> Result<()> {
    let (primal, dual) = state.step_sizes.sizes(1.0);
    first_order::descend(state, Mirror::Euclidean, primal, deadline)?;
    let ascent = Ascent { step: dual, on_next: 2.0, on_previous: -1.0 };
    let y = &mut state.y[..state.constants.dual_len];
    let response = state.problem.saddle_mut().advance(state.x.view(), state.next.view(), ascent, y);
    let distance = state.geometry.distance(&state.x, &state.next)?;
    state.step_sizes.observe(response, distance);
    state.last_move = distance.euclidean;
    std::mem::swap(&mut state.x, &mut state.next);
    if state.settings.average {
        state.average.add(&state.x, y, &mut state.prox.outer);
    }
    Ok(())
}

/// The paper's projected extragradient method.
fn extragradient<T: Scalar>(state: &mut State<T>, deadline: Deadline) -> Result<()> {
    let (primal, dual) = state.step_sizes.sizes(2.0);
    mirror_prox(state, Mirror::Euclidean, primal, dual, deadline)
}

/// Mirror-prox with matrix exponentiated gradient steps for X and Euclidean steps for y.
fn entropic<T: Scalar>(state: &mut State<T>, deadline: Deadline) -> Result<()> {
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

/// The paper's εₜ = 1/(t + c + 1)³: the share of the trace that is spread outside the kept pairs.
/// By default it starts a thousand times below the tolerance, so that it never shows in the gap.
fn epsilon(settings: &Settings, iteration: u64) -> f64 {
    let default = || (1e-3 * settings.tol.clamp(1e-12, 1e-6)).cbrt().recip();
    (iteration as f64 + settings.epsilon_offset.unwrap_or_else(default) + 1.0).powi(-3)
}

/// Looks ahead, and then steps from the same point with the gradient found there:
/// (Z, w) = prox at (X, y) along ∇f(X, y), and (X⁺, y⁺) = prox at (X, y) along ∇f(Z, w).
fn mirror_prox<T: Scalar>(
    state: &mut State<T>,
    mirror: Mirror,
    primal: f64,
    dual: f64,
    deadline: Deadline,
) -> Result<()> {
    let len = state.constants.dual_len;
    // Each dual step uses the gradient at the point that `advance` leaves: first X, then Z.
    let ascent = Ascent { step: dual, on_next: 0.0, on_previous: 1.0 };

    first_order::descend(state, mirror, primal, deadline)?;
    std::mem::swap(&mut state.lookahead, &mut state.next);
    let w = &mut state.lookahead_dual[..len];
    w.copy_from_slice(&state.y[..len]);
    let response =
        state.problem.saddle_mut().advance(state.x.view(), state.lookahead.view(), ascent, w);
    let ahead = state.geometry.distance(&state.x, &state.lookahead)?;
    state.step_sizes.observe(response, ahead);

    first_order::descend(state, mirror, primal, deadline)?;
    let (z, y) = (&state.lookahead, &mut state.y[..len]);
    let response = state.problem.saddle_mut().advance(z.view(), state.next.view(), ascent, y);
    let correction = state.geometry.distance(z, &state.next)?;
    state.step_sizes.observe(response, correction);
    state.last_move = ahead.euclidean.max(correction.euclidean);
    std::mem::swap(&mut state.x, &mut state.next);
    // The O(1/t) theorems are about the average of the look-ahead points.
    if state.settings.average {
        state.average.add(z, &state.lookahead_dual[..len], &mut state.prox.outer);
    }
    Ok(())
}

/// X⁺ = Π(X − η G) for the subgradient G that takes the sign of each entry: the baseline that the paper
/// improves on.
fn subgradient<T: Scalar>(state: &mut State<T>, deadline: Deadline) -> Result<()> {
    let length = state.step_sizes.diminishing(state.iteration);
    first_order::descend(state, Mirror::Euclidean, length, deadline)?;
    state.last_move = state.geometry.distance(&state.x, &state.next)?.euclidean;
    std::mem::swap(&mut state.x, &mut state.next);
    first_order::maximise_dual(state);
    // Each y is a corner of its set, so only their average gives a useful bound.
    state.average.add(&state.x, &state.y[..state.constants.dual_len], &mut state.prox.outer);
    Ok(())
}
