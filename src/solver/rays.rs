//! Telling an infeasible or unbounded program from one whose solution is only large, where no
//! trace is given.
//!
//! A dual ray must exclude every trace up to the domain's reach. An improving ray shows that the
//! program is unbounded only if it is feasible, so the solve then starts again without the objective.

use super::any_trace::RAY_VIOLATION;
use super::driven::Driven;
use super::engine::{Engine, TraceKind};
use super::ray_search::ignore_objective;
use super::residuals::Residuals;
use crate::clock::{Clock, Deadline};
use crate::data::triangle::padded;
use crate::data::{Factor, Sdp};
use crate::domain::BoundedTrace;
use crate::error::Result;
use crate::kernels::scale;
use crate::point::RawFactor;
use crate::proof::Outcome;
use crate::report::{Proof, Status};
use crate::scalar::Scalar;

/// A dual ray is scaled until ⟨y, b⟩ is this many times any value of the objective.
const DOMINANCE: f64 = 1e3;

/// X is tried as a ray from this multiple of the trace that the data suggests.
const SUSPECT: f64 = 1e2;

/// A ray may violate each constraint by this share of its terms, and a row of X that is this small
/// beside the largest is no part of it.
const RAY_TOLERANCE: f64 = 1e-7;
/// An optimum within the reach can meet that tolerance too, so a ray of our own must meet this.
/// Clarabel's are less exact, but it has not found an optimum.
const OWN_RAY_TOLERANCE: f64 = 1e-9;
/// Its gain, as a share of the objective's terms, must be this many times its worst violation.
const RAY_GAIN: f64 = 1e3;

/// Whether D = F Fᵀ raises the objective and keeps every constraint. Each row is judged beside its
/// own terms, so that the answer does not depend on the units of rows or variables.
fn is_improving<T: Scalar>(program: &Sdp, ray: &RawFactor<T>, tolerance: f64) -> bool {
    let share = |index: usize| {
        let (value, terms) = program.measure(index, |i, j| ray.entry(i, j));
        if terms > 0.0 { value / terms } else { 0.0 }
    };
    let gain = share(0);
    let allowed = tolerance.min(gain / RAY_GAIN);
    allowed > f64::EPSILON
        && program
            .senses
            .iter()
            .zip(1..)
            .all(|(sense, row)| sense.clip(share(row)).abs() <= allowed)
}

/// Clears the rows that stay bounded while the others grow.
fn drop_small_rows<T: Scalar>(factor: &mut RawFactor<T>) {
    let n = factor.dimension();
    let largest = (0..n).map(|row| factor.entry(row, row)).fold(0.0, f64::max);
    for row in 0..n {
        if factor.entry(row, row) <= RAY_TOLERANCE * largest {
            factor
                .columns_mut()
                .iter_mut()
                .skip(row)
                .step_by(padded(n))
                .for_each(|entry| *entry = T::ZERO);
        }
    }
}

impl<T: Scalar> Engine<T> {
    /// Follows an `estimate` by which no X within τ is feasible. Tries to prove that for the whole
    /// reach, by a ray that violates no variable's own terms. If it cannot, the candidate stays as it was.
    pub fn prove_dual_ray(
        &mut self,
        estimate: &Residuals,
        deadline: Deadline,
    ) -> Result<Option<(Residuals, Proof)>> {
        let Some(set) =
            self.state.domain.bounded().filter(|_| self.trace_kind == TraceKind::FreeProgram)
        else {
            return Ok(None);
        };
        let violation = self.improve_ray(estimate.offset(), set.size, deadline)?;
        if violation <= RAY_VIOLATION
            && let Some((proved, proof)) = self.exclude_reach(estimate.offset(), deadline)?
        {
            return Ok(Some((proved.of_dual_ray(violation), proof)));
        }
        if self.rays.seeks_feasibility() {
            self.state.problem.saddle_mut().ignore_objective()?;
        }
        self.state.move_bound(|_| set);
        self.restore_dual().map(|()| None)
    }

    /// Lengthens the candidate's y, which has this `offset`, and tries the usual proof with τ at the reach.
    pub fn exclude_reach(
        &mut self,
        offset: f64,
        deadline: Deadline,
    ) -> Result<Option<(Residuals, Proof)>> {
        // The ray must outweigh the true objective, as it is verified beside that.
        self.state.problem.saddle_mut().restore_objective();
        self.state.move_bound(|set| BoundedTrace { bound: set.reach.max(set.bound), ..set });
        let level = self.state.constants.highest_value();
        // A power of 2 leaves the digits of y as they are.
        let multiple = (DOMINANCE * level / offset).max(1.0).log2().ceil().exp2();
        scale(self.state.candidate_dual(), multiple);
        let gapless = self.move_to_candidate()?;
        let far = self.estimate(gapless, deadline)?;
        if !far.excludes_domain() {
            return Ok(None);
        }
        let claim = far.claim(self.state.settings.tol, Some(Status::Infeasible));
        let Outcome::Proved { lower, proof } = self.prove(claim, deadline)? else {
            return Ok(None);
        };
        Ok(Some((far.with_lowest(lower), proof)).filter(|proved| proved.0.excludes_domain()))
    }

    /// Where the equations contradict each other, the multipliers never point along the ray exactly
    /// enough, but linear algebra finds it. If that proves nothing, the candidate stays as it was.
    pub fn prove_contradiction(
        &mut self,
        deadline: Deadline,
    ) -> Result<Option<(Residuals, Proof)>> {
        let program = self.state.problem.saddle().program();
        let Some(program) = program.filter(|_| self.trace_kind == TraceKind::FreeProgram) else {
            return Ok(None);
        };
        let Some(mut ray) = program.contradiction(deadline)? else { return Ok(None) };
        self.state.candidate_dual().swap_with_slice(&mut ray);
        let gapless = self.move_to_candidate()?;
        if gapless.offset() > 0.0
            && let Some(proved) = self.prove_dual_ray(&gapless, deadline)?
        {
            return Ok(Some(proved));
        }
        self.state.candidate_dual().swap_with_slice(&mut ray);
        let gapless = self.move_to_candidate()?;
        self.estimate(gapless, deadline).map(|_| None)
    }

    /// If the candidate has grown into an improving ray, keeps that and starts the search for a
    /// feasible point.
    pub fn follow_improving_ray(&mut self, deadline: Deadline) -> Result<bool> {
        let state = &mut self.state;
        let large = |set: &BoundedTrace| state.candidate.trace() > SUSPECT * set.size;
        let (Some(program), Some(set)) =
            (state.problem.saddle().program(), state.domain.bounded().filter(large))
        else {
            return Ok(false);
        };
        let handed_over = self.phases.current().proposes_ray();
        state.factor.set_from(&state.candidate)?;
        drop_small_rows(&mut state.factor);
        let tolerance = if handed_over { RAY_TOLERANCE } else { OWN_RAY_TOLERANCE };
        if !is_improving(&program.data, &state.factor, tolerance) {
            return Ok(false);
        }
        state.geometry.diagonalise(&state.factor, &mut self.rays.improving)?;
        // So short that its violation does not show beside the tolerance.
        let share = (1e-3 * state.settings.tol / RAY_TOLERANCE).clamp(1e-6, 1.0);
        self.rays.improving.rescale_to(share * set.size);
        self.rays.largest_bound = 0.0;
        ignore_objective(state)?;
        self.start_first_phase(None, deadline)?;
        self.session.monitor.restart(self.state.iteration);
        Ok(true)
    }

    /// Follows a feasible candidate: adds the ray to it, and takes the objective back.
    pub fn add_improving_ray(&mut self, clock: &Clock) -> Result<(Residuals, Proof)> {
        let (state, ray) = (&mut self.state, &self.rays.improving);
        let (mut sum, rank) = (RawFactor::default(), ray.rank());
        sum.set_from(&state.candidate)?;
        state.factor.set_from(ray)?;
        for column in state.factor.columns().chunks_exact(padded(state.constants.n)) {
            sum.push_column()?.copy_from_slice(column);
        }
        state.geometry.diagonalise(&sum, &mut state.candidate)?;
        state.candidate_dual().fill(0.0);
        self.rays.clear(state);
        let trace = sum.trace();
        state.move_bound(|set| set.fitted_to(trace));
        self.rays.point_and_ray = (sum, rank);
        let gapless = self.move_to_candidate()?;
        let estimate = self.estimate(gapless, clock.work_deadline())?;
        self.any_bound(
            estimate,
            estimate.claim(self.state.settings.tol, None),
            clock.final_deadline(),
        )
    }

    /// The least tolerance to which a caller's point is feasible, and whether the last `ray_rank`
    /// columns of its factor are an improving ray.
    pub fn verify_ray(&mut self, factor: &Factor, ray_rank: usize) -> Result<(f64, bool)> {
        self.import(factor, None)?;
        self.state.y.fill(0.0);
        self.linearise_at_held()?;
        let violation = self.evaluate_iterate().violation();
        let state = &mut self.state;
        let violation = violation.max(state.problem.dropped_error(&self.held));
        let point = padded(self.held.dimension()) * self.held.width().saturating_sub(ray_rank);
        self.held.columns_mut()[..point].fill(T::ZERO);
        state.problem.restrict(&self.held, state.domain.trace(), &mut state.factor)?;
        let program =
            state.problem.saddle().program().filter(|_| self.trace_kind == TraceKind::FreeProgram);
        let improves = program
            .is_some_and(|program| is_improving(&program.data, &state.factor, RAY_TOLERANCE));
        self.reset();
        Ok((violation, improves))
    }
}
