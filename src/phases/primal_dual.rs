//! The primal-dual hybrid gradient method of Chambolle and Pock, in the form of Condat and Vũ,
//! which allows a smooth term. It takes one projection a step.

use super::first_order;
use super::phase::{Feedback, Origin, Phase, Review};
use super::state::State;
use crate::clock::Deadline;
use crate::domain::Mirror;
use crate::error::Result;
use crate::saddle::Ascent;
use crate::scalar::Scalar;

#[derive(Default)]
pub struct PrimalDual;

impl<T: Scalar> Phase<T> for PrimalDual {
    fn start(&mut self, state: &mut State<T>, origin: Origin, deadline: Deadline) -> Result<()> {
        first_order::start(state, origin, deadline)
    }

    /// X⁺ = Π(X − η G), then y moves along its gradient at 2X⁺ − X.
    fn step(&mut self, state: &mut State<T>, deadline: Deadline) -> Result<()> {
        let (primal, dual) = state.step_sizes.sizes(1.0);
        first_order::descend(state, Mirror::Euclidean, primal, deadline)?;
        let ascent = Ascent { step: dual, on_next: 2.0, on_previous: -1.0 };
        let y = &mut state.y[..state.constants.dual_len];
        let response =
            state.problem.saddle_mut().advance(state.x.view(), state.next.view(), ascent, y);
        let distance = state.geometry.distance(&state.x, &state.next)?;
        state.step_sizes.observe(response, distance);
        state.last_move = distance.euclidean;
        std::mem::swap(&mut state.x, &mut state.next);
        if state.settings.average {
            state.average.add(&state.x, y, &mut state.prox.outer);
        }
        Ok(())
    }

    fn review(&mut self, state: &mut State<T>, feedback: Feedback) -> Result<Review> {
        first_order::review(state, feedback)
    }
}
