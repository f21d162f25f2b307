//! Projected subgradient descent: the baseline that the paper improves on.

use super::State;
use crate::Result;
use crate::scalar::Scalar;
use crate::spectrahedron::Rule;

/// X⁺ = Π(X − η G) for the subgradient G that takes the sign of each entry.
pub fn step<T: Scalar>(state: &mut State<T>) -> Result<()> {
    let step = state.steps.diminishing(state.iteration);
    state.descend(Rule::Euclidean, step)?;
    state.moved = state.geometry.distance(&state.x, &state.next)?.euclidean;
    std::mem::swap(&mut state.x, &mut state.next);
    state.respond_to_x();
    Ok(())
}
