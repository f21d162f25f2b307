//! Where no trace is given: making a bound, or a proof of infeasibility, hold for every X.
//!
//! The usual proof covers tr X ≤ τ, and beyond that loses λ_min(G) for each unit of trace. A tiny
//! λ_min(G) can still be all of the coefficient of a variable in small units, and then hides a far better
//! X. So G is judged beside each variable's own terms. If it is definite, the bound needs no τ.
//! Otherwise its violation counts in the error, and the result is marked as conditional.

use super::engine::{Engine, TraceKind};
use super::multipliers::{DualScratch, Goal, Multipliers};
use super::residuals::Residuals;
use crate::clock::Deadline;
use crate::error::Result;
use crate::proof::Scaled;
use crate::scalar::Scalar;

/// The violation that a dual ray may have. A multiplier with ten times that share in it may be noise.
pub const RAY_VIOLATION: f64 = 1e-7;

/// The share of the tolerance that the bound may give up for a definite G.
const BUDGET: f64 = 0.1;

impl<T: Scalar> Engine<T> {
    /// Gives a program of any trace the multipliers that prove the most, until [`Self::restore_dual`].
    /// If they cover every X, the residuals are proved. Otherwise they are a new estimate.
    pub fn improve_dual(&mut self, estimate: Residuals, deadline: Deadline) -> Result<Residuals> {
        if self.trace_kind != TraceKind::FreeProgram {
            return Ok(estimate);
        }
        let (tol, unit, objective) =
            (self.state.settings.tol, estimate.unit(), estimate.objective());
        let widest = (0.99 * tol).max(estimate.error()) * unit;
        let room = widest - (objective - estimate.offset());
        let goal = Goal {
            objective: 1.0,
            allowed: tol,
            offsets: objective - widest..=objective + widest,
            budget: (BUDGET * tol * unit).min(0.5 * room),
            noise: tol * unit / self.state.candidate.trace().max(0.1 * estimate.trace()),
        };
        let violation = self.choose_dual(&goal, deadline)?;
        let gapless = self.move_to_candidate()?;
        let judged = if violation == 0.0 {
            gapless.with_lowest(0.0)
        } else {
            self.estimate(gapless, deadline)?
        };
        Ok(judged.with_dual_violation(violation))
    }

    /// The same for a dual ray with this `offset`, in a program whose data suggests this `size` of X.
    /// Returns its violation.
    pub fn improve_ray(&mut self, offset: f64, size: f64, deadline: Deadline) -> Result<f64> {
        let goal = Goal {
            objective: 0.0,
            allowed: RAY_VIOLATION,
            offsets: 0.5 * offset..=f64::INFINITY,
            budget: BUDGET * offset,
            noise: 10.0 * RAY_VIOLATION * offset / size,
        };
        self.choose_dual(&goal, deadline)
    }

    /// Gives the phase its multipliers back.
    pub fn restore_dual(&mut self) -> Result<()> {
        if self.trace_kind == TraceKind::FreeProgram { self.load_given_dual() } else { Ok(()) }
    }

    pub fn load_given_dual(&mut self) -> Result<()> {
        let y = self.state.candidate_dual();
        y.copy_from_slice(&self.dual_scratch.given[..y.len()]);
        self.move_to_candidate().map(drop)
    }

    /// Returns the violation of the multipliers that it leaves.
    fn choose_dual(&mut self, goal: &Goal, deadline: Deadline) -> Result<f64> {
        self.state.factor.set_from(&self.state.candidate)?;
        let multipliers = Multipliers::of(&mut self.state, &mut self.dual_scratch, deadline);
        multipliers.map_or(Ok(f64::INFINITY), |multipliers| multipliers.choose(goal))
    }

    /// For a function of any trace that is no program, tries to prove the bound of `proved` for every X too.
    pub fn extend_to_every_trace(
        &mut self,
        proved: Residuals,
        deadline: Deadline,
    ) -> Result<Residuals> {
        if self.trace_kind != TraceKind::FreeFunction {
            return Ok(proved);
        }
        // A definite G needs some room, even at an exact optimum.
        let share = (0.02 * self.state.settings.tol).min(1e-8);
        let proved = proved.with_lowest(proved.lowest().min(-proved.eigenvalue_change(share)));
        let violation = self.function_violation(proved.offset(), proved.bound(), deadline)?;
        Ok(proved.with_dual_violation(violation))
    }

    /// The violation of the dual point that gives such a function this `bound`, at or below its `offset`.
    pub fn function_violation(
        &mut self,
        offset: f64,
        bound: f64,
        deadline: Deadline,
    ) -> Result<f64> {
        // No sum of squares is less.
        if bound <= 0.0 && self.state.constants.is_fit {
            return Ok(0.0);
        }
        self.gradient_violation((offset - bound).max(0.0), self.state.settings.tol, 0.0, deadline)
    }

    /// [`Prover::scaled_violation`](crate::proof::Prover::scaled_violation) for a function's gradient,
    /// tilted at this `loss`. No variable's terms count as less than the `weakest` share of the largest.
    pub fn gradient_violation(
        &mut self,
        loss: f64,
        allowed: f64,
        weakest: f64,
        deadline: Deadline,
    ) -> Result<f64> {
        let (state, DualScratch { scales, vectors: scratch, .. }) =
            (&mut self.state, &mut *self.dual_scratch);
        let (saddle, scales) = (state.problem.saddle_mut(), &mut scales[..state.constants.n]);
        let y = &state.average.dual_or(&mut state.y)[..state.constants.dual_len];
        let shift = saddle.tilt(loss, y, scales);
        let narrowest =
            scales.iter().copied().filter(|&scale| scale > 0.0).fold(f64::INFINITY, f64::min);
        scales.iter_mut().for_each(|scale| *scale = scale.min(narrowest / weakest.sqrt()));
        let scaled = &mut Scaled { operator: saddle, scales, shift, rounding: 0.0, scratch };
        let violation =
            state.prover.scaled_violation(scaled, allowed, &mut state.prox.eigen, deadline);
        saddle.tilt(0.0, y, scales);
        violation
    }
}
