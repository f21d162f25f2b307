//! Mirror-prox: look ahead, then step from the same point with the gradient found there.

use super::first_order;
use super::phase::{Feedback, Origin, Phase, Review};
use super::state::State;
use crate::clock::Deadline;
use crate::domain::Mirror;
use crate::error::Result;
use crate::saddle::Ascent;
use crate::scalar::Scalar;
use crate::settings::Settings;

/// The paper's projected extragradient method.
#[derive(Default)]
pub struct Extragradient;

impl<T: Scalar> Phase<T> for Extragradient {
    fn reserve(&mut self, state: &mut State<T>, _: &Settings, rank: usize) -> Result<usize> {
        state.lookahead_dual.reserve(state.constants.dual_len).map(|()| rank)
    }

    fn start(&mut self, state: &mut State<T>, origin: Origin, deadline: Deadline) -> Result<()> {
        first_order::start(state, origin, deadline)
    }

    fn step(&mut self, state: &mut State<T>, deadline: Deadline) -> Result<()> {
        let (primal, dual) = state.step_sizes.sizes(2.0);
        mirror_prox(state, Mirror::Euclidean, primal, dual, deadline)
    }

    fn review(&mut self, state: &mut State<T>, feedback: Feedback) -> Result<Review> {
        first_order::review(state, feedback)
    }
}

/// (Z, w) = prox at (X, y) along ∇f(X, y), then (X⁺, y⁺) = prox at (X, y) along ∇f(Z, w).
pub fn mirror_prox<T: Scalar>(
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
