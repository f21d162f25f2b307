//! The arrays that it takes to judge a dual point where no trace is given.

use super::interior_dual::InteriorDual;
use crate::data::triangle::padded;
use crate::error::Result;
use crate::memory::Aligned;
use crate::phases::State;
use crate::scalar::Scalar;

#[derive(Default)]
pub struct DualScratch<T> {
    /// See [`Scaled`](crate::proof::Scaled).
    pub scales: Aligned<f64>,
    pub scratch: Aligned<T>,
    pub row_sums: Aligned<f64>,
    /// The multipliers as the phase gave them, and the first other ones that were tried.
    pub given: Aligned<f64>,
    pub other: Aligned<f64>,
    pub interior: InteriorDual,
}

impl<T: Scalar> DualScratch<T> {
    /// For an X of up to `width` columns.
    pub fn reserve(&mut self, state: &State<T>, width: usize) -> Result<()> {
        if state.domain.bounded().is_none() {
            return Ok(());
        }
        self.scales.reserve(state.constants.n)?;
        self.scratch.grow(2 * padded(state.constants.n))?;
        let Some(program) = state.problem.saddle().program() else { return Ok(()) };
        self.row_sums.reserve(state.constants.n)?;
        self.given.reserve(state.constants.dual_len)?;
        self.other.reserve(state.constants.dual_len)?;
        self.interior.reserve(program, width)
    }
}
