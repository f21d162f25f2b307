//! The primal-dual hybrid gradient method of Chambolle and Pock, in the form of Condat and Vũ,
//! which allows a smooth term. It takes one projection a step.

use super::State;
use crate::Result;
use crate::models::Ascent;
use crate::scalar::Scalar;
use crate::spectrahedron::Rule;

/// X⁺ = Π(X − η G), then y moves along its gradient at 2X⁺ − X.
pub fn step<T: Scalar>(state: &mut State<T>) -> Result<()> {
    let (primal, dual) = state.steps.sizes(1.0);
    state.descend(Rule::Euclidean, primal)?;
    let ascent = Ascent { step: dual, on_next: 2.0, on_previous: -1.0 };
    let response = state.model.advance(
        state.x.view(),
        state.next.view(),
        ascent,
        &mut state.y[..state.shape.dual_len],
    );
    let distance = state.geometry.distance(&state.x, &state.next)?;
    state.steps.observe(response, distance);
    state.moved = distance.euclidean;
    std::mem::swap(&mut state.x, &mut state.next);
    Ok(())
}
