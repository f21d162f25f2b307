//! Mirror-prox: look ahead, then step from where we stood with the gradient found there.

use super::State;
use crate::Result;
use crate::models::Ascent;
use crate::scalar::Scalar;
use crate::spectrahedron::Rule;

/// The paper's projected extragradient step.
pub fn step<T: Scalar>(state: &mut State<T>) -> Result<()> {
    let (primal, dual) = state.steps.sizes(2.0);
    mirror_prox(state, Rule::Euclidean, primal, dual)
}

pub(super) fn mirror_prox<T: Scalar>(
    state: &mut State<T>,
    rule: Rule,
    primal: f64,
    dual: f64,
) -> Result<()> {
    let len = state.shape.dual_len;
    // Both dual steps use the gradient at the point that the model leaves: first X, then Z.
    let ascent = Ascent { step: dual, on_next: 0.0, on_previous: 1.0 };

    state.descend(rule, primal)?;
    std::mem::swap(&mut state.lead, &mut state.next);
    state.lead_dual[..len].copy_from_slice(&state.y[..len]);
    let response =
        state.model.advance(state.x.view(), state.lead.view(), ascent, &mut state.lead_dual[..len]);
    let ahead = state.geometry.distance(&state.x, &state.lead)?;
    state.steps.observe(response, ahead);

    state.descend(rule, primal)?;
    let response =
        state.model.advance(state.lead.view(), state.next.view(), ascent, &mut state.y[..len]);
    let correction = state.geometry.distance(&state.lead, &state.next)?;
    state.steps.observe(response, correction);
    state.moved = ahead.euclidean.max(correction.euclidean);
    std::mem::swap(&mut state.x, &mut state.next);
    Ok(())
}
