//! Projected subgradient descent: the baseline that the paper improves on.

use super::first_order;
use super::phase::{Feedback, Origin, Phase, Review};
use super::state::State;
use crate::clock::Deadline;
use crate::domain::Mirror;
use crate::error::Result;
use crate::scalar::Scalar;
use crate::settings::Settings;

#[derive(Default)]
pub struct Subgradient;

impl<T: Scalar> Phase<T> for Subgradient {
    fn reserve(&mut self, state: &mut State<T>, _: &Settings, rank: usize) -> Result<usize> {
        state.average.reserve(0, state.constants.dual_len).map(|()| rank)
    }

    fn start(&mut self, state: &mut State<T>, origin: Origin, deadline: Deadline) -> Result<()> {
        first_order::start(state, origin, deadline)?;
        first_order::maximise_dual(state);
        Ok(())
    }

    /// X⁺ = Π(X − η G) for the subgradient G that takes the sign of each entry.
    fn step(&mut self, state: &mut State<T>, deadline: Deadline) -> Result<()> {
        let length = state.step_sizes.diminishing(state.iteration);
        first_order::descend(state, Mirror::Euclidean, length, deadline)?;
        state.last_move = state.geometry.distance(&state.x, &state.next)?.euclidean;
        std::mem::swap(&mut state.x, &mut state.next);
        first_order::maximise_dual(state);
        // Each y is a corner of its set, so only their average gives a useful bound.
        state.average.add(&state.x, &state.y[..state.constants.dual_len], &mut state.prox.outer);
        Ok(())
    }

    fn review(&mut self, state: &mut State<T>, feedback: Feedback) -> Result<Review> {
        first_order::review(state, feedback)
    }

    fn patience(&self, _: &State<T>) -> Option<u64> {
        None
    }
}
