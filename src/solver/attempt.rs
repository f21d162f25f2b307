//! One attempt to prove what an estimate expects.

use super::engine::Engine;
use super::residuals::Residuals;
use crate::clock::Deadline;
use crate::error::Result;
use crate::proof::Outcome;
use crate::report::{Proof, Status};
use crate::scalar::Scalar;

pub enum Attempt {
    /// The solve is over.
    Conclusive(Status, Residuals, Proof),
    /// It goes on, and the candidate is no better than this.
    Short(Residuals),
    OutOfTime,
}

impl<T: Scalar> Engine<T> {
    /// Unless it is conclusive, the candidate stays as it was.
    pub fn try_proof(
        &mut self,
        estimate: Residuals,
        expected: Status,
        deadline: Deadline,
    ) -> Result<Attempt> {
        let improved = self.improve_dual(estimate, deadline)?;
        let attempt = match improved.verdict(self.state.settings.tol) {
            Some(status) if improved.covers_every_trace() => {
                Attempt::Conclusive(status, improved, Proof::Proved)
            }
            None if self.is_free_program() => Attempt::Short(improved),
            _ => self.prove_within_trace(improved, expected, deadline)?,
        };
        // What a deadline may have cut short must not steer the solve, or end it on a lesser result.
        let attempt = match attempt {
            Attempt::Conclusive(_, proved, _) if proved.covers_every_trace() => attempt,
            _ if self.state.domain.bounded().is_some() && deadline.has_passed() => {
                Attempt::OutOfTime
            }
            _ => attempt,
        };
        if !matches!(attempt, Attempt::Conclusive(..)) {
            self.restore_dual()?;
        }
        Ok(attempt)
    }

    fn prove_within_trace(
        &mut self,
        estimate: Residuals,
        expected: Status,
        deadline: Deadline,
    ) -> Result<Attempt> {
        let tol = self.state.settings.tol;
        Ok(match self.prove(estimate.claim(tol, Some(expected)), deadline)? {
            Outcome::Proved { lower, proof } => {
                let proved = self.extend_fit_bound(estimate.with_lowest(lower), deadline)?;
                if proved.dual_violation() > tol {
                    return Ok(Attempt::Short(proved));
                }
                // Here the proof's allowance for rounding alone is more than the tolerance.
                let unprovable = estimate.error() < 0.1 * tol
                    && proof == Proof::Proved
                    && proved.strict_gap() < 1e-9_f64.max(100.0 * proved.resolution());
                match proved.verdict(tol).or(unprovable.then_some(Status::Stalled)) {
                    Some(status) => Attempt::Conclusive(status, proved, proof),
                    None => Attempt::Short(estimate),
                }
            }
            Outcome::Refuted(lowest) => {
                let (corrected, state) = (estimate.with_lowest(lowest), &mut self.state);
                self.monitor.correct(state.iteration, &corrected);
                if let Some(missed) = state.prover.missed_direction(&self.probe, state.constants.n)
                {
                    state.prox.add_direction(missed)?;
                }
                Attempt::Short(corrected)
            }
            Outcome::OutOfTime => Attempt::OutOfTime,
        })
    }
}
