//! Where no trace is given: making a bound, or a proof of infeasibility, hold for every X.
//!
//! The usual proof covers tr X ≤ τ, and beyond that loses λ_min(G) for each unit of trace. A tiny
//! λ_min(G) can still be all of the coefficient of a variable in small units, and then hides a far better
//! X. So G is judged beside each variable's own terms. If it is definite, the bound needs no τ.
//! Otherwise its violation counts in the error, and the result is marked as conditional.

use std::ops::RangeInclusive;

use super::dual_scratch::DualScratch;
use super::engine::Engine;
use super::interior_dual::Interior;
use super::residuals::Residuals;
use crate::clock::Deadline;
use crate::error::Result;
use crate::kernels::dot;
use crate::proof::Scaled;
use crate::saddle::{ProgramGradient, positive_or};
use crate::scalar::Scalar;

/// The violation that a dual ray may have. A multiplier with ten times that share in it may be noise.
pub const RAY_VIOLATION: f64 = 1e-7;

/// The share of the tolerance that the bound may give up for a definite G.
const BUDGET: f64 = 0.1;

/// What the multipliers of a program are to prove.
struct Goal {
    /// The weight of F₀ in G.
    objective: f64,
    /// The violation that will do if none cannot be had.
    allowed: f64,
    /// The values of −⟨y, c⟩ that will do, and how much of it may go for a definite G.
    offsets: RangeInclusive<f64>,
    budget: f64,
    /// A multiplier that changes G by less than this may be noise.
    noise: f64,
}

/// What tiny multipliers are taken for. One that should be 0 is noise of either sign, and may be all
/// that a variable has for terms. But it may also be right, so each reading gets a try.
#[derive(Clone, Copy, PartialEq)]
enum Tiny {
    /// Noise on multipliers that must be 0.
    Zero,
    /// Right in size, for variables in small units.
    Exact,
    /// Noise on multipliers that may grow: every variable counts as having terms of the usual size.
    Free,
}

impl<T: Scalar> Engine<T> {
    pub fn is_free_program(&self) -> bool {
        self.state.domain.bounded().is_some() && self.state.problem.saddle().program().is_some()
    }

    /// Whether τ is found for a function that is no program.
    pub fn is_free_function(&self) -> bool {
        self.state.domain.bounded().is_some() && !self.is_free_program()
    }

    /// Gives a program of any trace the multipliers that prove the most, until [`Self::restore_dual`].
    /// If they cover every X, the residuals are proved. Otherwise they are a new estimate.
    pub fn improve_dual(&mut self, estimate: Residuals, deadline: Deadline) -> Result<Residuals> {
        if !self.is_free_program() {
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
        if self.is_free_program() {
            self.load_given();
            self.move_to_candidate()?;
        }
        Ok(())
    }

    fn load_given(&mut self) {
        let y = self.state.candidate_dual();
        y.copy_from_slice(&self.dual_scratch.given[..y.len()]);
    }

    /// Returns the violation of the multipliers that it leaves.
    fn choose_dual(&mut self, goal: &Goal, deadline: Deadline) -> Result<f64> {
        let (len, mut has_other) = (self.state.constants.dual_len, false);
        self.dual_scratch.given[..len].copy_from_slice(self.state.candidate_dual());
        for reading in [Tiny::Zero, Tiny::Exact, Tiny::Free] {
            if reading == Tiny::Zero && !self.drop_noise(goal) {
                continue;
            }
            let is_inside = self.move_inside(goal, reading, deadline)?;
            if goal.offsets.contains(&self.dual_offset()) {
                if is_inside && self.program_violation(goal.objective, 0.0, deadline)? == 0.0 {
                    return Ok(0.0);
                }
                if !std::mem::replace(&mut has_other, true) {
                    self.dual_scratch.other[..len].copy_from_slice(self.state.candidate_dual());
                }
            }
            self.load_given();
        }
        let as_given = self.program_violation(goal.objective, goal.allowed, deadline)?;
        if as_given > goal.allowed && has_other {
            self.state.candidate_dual().copy_from_slice(&self.dual_scratch.other[..len]);
            let other = self.program_violation(goal.objective, goal.allowed, deadline)?;
            if other < as_given {
                return Ok(other);
            }
            self.load_given();
        }
        Ok(as_given)
    }

    /// Returns whether any multiplier was that small.
    fn drop_noise(&mut self, goal: &Goal) -> bool {
        let (saddle, y) = self.state.saddle_and_dual();
        let Some(program) = saddle.program() else { return false };
        // Without an objective, y = 0 proves all that there is to prove.
        let is_needless = goal.objective > 0.0 && program.data.matrix(0).len() == 0;
        let noise = if is_needless { f64::INFINITY } else { goal.noise };
        let is_noise = |(y, row): &(&mut f64, usize)| {
            let largest = program.data.largest_entry(*row);
            **y != 0.0 && largest > 0.0 && y.abs() * largest <= noise
        };
        y.iter_mut().zip(1..).filter(is_noise).map(|(y, _)| *y = 0.0).count() > 0
    }

    /// −⟨y, c⟩.
    fn dual_offset(&mut self) -> f64 {
        let (saddle, y) = self.state.saddle_and_dual();
        saddle.program().map_or(0.0, |program| -dot(y, &program.data.rhs))
    }

    fn move_inside(&mut self, goal: &Goal, reading: Tiny, deadline: Deadline) -> Result<bool> {
        let (state, DualScratch { scales, interior, row_sums, .. }) =
            (&mut self.state, &mut *self.dual_scratch);
        let Some(program) = state.problem.saddle().program() else { return Ok(false) };
        let (n, objective, budget) = (program.data.n, goal.objective, goal.budget);
        state.factor.set_from(&state.candidate)?;
        let y = &mut state.average.dual_or(&mut state.y)[..state.constants.dual_len];
        let gradient = ProgramGradient { data: &program.data, y, objective };
        gradient.write_scales(&mut scales[..n]);
        if reading == Tiny::Free {
            let widest = (goal.allowed / goal.noise).sqrt();
            for row in program.data.entries.iter().flat_map(|entry| [entry.1, entry.2]) {
                scales[row as usize] = positive_or(scales[row as usize], widest).min(widest);
            }
        }
        let keeps_zeros = reading == Tiny::Zero;
        let scales = &scales[..n];
        let margin = state.prover.scaled_margin(n) + gradient.rounding(scales, row_sums);
        let aim = Interior { objective, scales, margin, budget, keeps_zeros, deadline };
        interior.move_inside(program, &state.factor, y, aim)
    }

    /// [`Prover::scaled_violation`](crate::proof::Prover::scaled_violation) for the candidate's
    /// multipliers as they stand.
    pub fn program_violation(
        &mut self,
        objective: f64,
        allowed: f64,
        deadline: Deadline,
    ) -> Result<f64> {
        let (state, DualScratch { scales, scratch, row_sums, .. }) =
            (&mut self.state, &mut *self.dual_scratch);
        let Some(program) = state.problem.saddle().program() else { return Ok(0.0) };
        let y = &state.average.dual_or(&mut state.y)[..state.constants.dual_len];
        let (operator, scales) = (
            &mut ProgramGradient { data: &program.data, y, objective },
            &mut scales[..program.data.n],
        );
        operator.write_scales(scales);
        let rounding = operator.rounding(scales, row_sums);
        let scaled = &mut Scaled { operator, scales, shift: 0.0, rounding, scratch };
        state.prover.scaled_violation(scaled, allowed, &mut state.prox.eigen, deadline)
    }

    /// For any other function of any trace, tries to prove the bound of `proved` for every X too.
    pub fn extend_fit_bound(&mut self, proved: Residuals, deadline: Deadline) -> Result<Residuals> {
        if !self.is_free_function() {
            return Ok(proved);
        }
        // A definite G needs some room, even at an exact optimum.
        let share = (0.02 * self.state.settings.tol).min(1e-8);
        let proved = proved.with_lowest(proved.lowest().min(-proved.eigenvalue_change(share)));
        let violation = self.fit_violation(proved.offset(), proved.signed().1, deadline)?;
        Ok(proved.with_dual_violation(violation))
    }

    /// The violation of the dual point that gives such a function this `bound`, at or below its `offset`.
    pub fn fit_violation(&mut self, offset: f64, bound: f64, deadline: Deadline) -> Result<f64> {
        // No sum of squares is less.
        if bound <= 0.0 && self.state.constants.is_fit {
            return Ok(0.0);
        }
        let (state, DualScratch { scales, scratch, .. }) =
            (&mut self.state, &mut *self.dual_scratch);
        let (saddle, scales) = (state.problem.saddle_mut(), &mut scales[..state.constants.n]);
        let y = &state.average.dual_or(&mut state.y)[..state.constants.dual_len];
        let shift = saddle.tilt((offset - bound).max(0.0), y, scales);
        let scaled = &mut Scaled { operator: saddle, scales, shift, rounding: 0.0, scratch };
        let (tol, eigen) = (state.settings.tol, &mut state.prox.eigen);
        let violation = state.prover.scaled_violation(scaled, tol, eigen, deadline);
        saddle.tilt(0.0, y, scales);
        violation
    }
}
