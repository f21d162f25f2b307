//! The algorithm on a Hermitian X: step, estimate the gap, prove it when it looks small enough, and adapt.

use super::attempt::Attempt;
use super::driver::{Driven, Stage, Timer};
use super::engine::Engine;
use super::monitor::Monitor;
use super::residuals::Residuals;
use crate::clock::{Clock, Deadline};
use crate::error::Result;
use crate::phases::{Feedback, Origin, Review};
use crate::report::{Proof, Report, Status};
use crate::scalar::Scalar;
use crate::settings::Settings;

impl<T: Scalar> Driven for Engine<T> {
    fn settings(&self) -> &Settings {
        &self.state.settings
    }

    fn stage(&self) -> Stage {
        self.stage
    }

    fn timer(&mut self) -> &mut Timer {
        &mut self.timer
    }

    fn monitor(&mut self) -> &mut Monitor {
        &mut self.monitor
    }

    fn position(&self) -> (u64, usize) {
        (self.state.iteration, self.state.x.rank())
    }

    fn wants_check(&mut self) -> bool {
        self.phases.current().wants_check()
    }

    fn begin(&mut self, deadline: Deadline) -> Result<()> {
        self.start(deadline)
    }

    fn step(&mut self, deadline: Deadline) -> Result<()> {
        self.phases.current().step(&mut self.state, deadline)?;
        self.state.iteration += 1;
        Ok(())
    }

    fn check(&mut self, clock: &Clock) -> Result<Option<Report>> {
        self.judge_candidate(clock)
    }

    fn end(&mut self, status: Status, clock: &Clock) -> Result<Report> {
        let (estimate, _) = self.estimate_candidate(clock.work_deadline())?;
        self.prove_and_finish(status, estimate, clock)
    }

    fn discard(&mut self) {
        self.reset();
    }
}

impl<T: Scalar> Engine<T> {
    /// Judges the phase's candidate. Gives a report if the solve is over, and otherwise lets the
    /// phase adapt.
    fn judge_candidate(&mut self, clock: &Clock) -> Result<Option<Report>> {
        let (iteration, tol, deadline) =
            (self.state.iteration, self.state.settings.tol, clock.work_deadline());
        let before = (self.monitor, self.state.prover.runs, self.state.prox.eigen.work);

        let (mut estimate, mut at_iterate) = self.estimate_candidate(deadline)?;
        self.monitor.record(iteration, &estimate);
        let one_step = self.phases.current().solves_in_one_step();
        let asked = one_step || self.phases.current().wants_check();
        let may_prove = tol > 0.0 && (asked || self.monitor.may_prove(iteration));
        let target = self.state.prover.headroom() * tol;

        let is_ray = self.state.domain.bounded().is_some() && estimate.excludes_domain();
        if self.rays.note_bound(self.state.domain) {
            self.monitor.forget_best(iteration, f64::MAX);
        }
        if self.rays.seeks_feasibility() && estimate.violation() <= target {
            return self.finish_unbounded(clock).map(Some);
        }
        if is_ray && may_prove {
            if let Some((proved, proof)) = self.prove_dual_ray(&estimate, deadline)? {
                return self.finish(Status::Infeasible, proved, proof, clock).map(Some);
            }
            self.monitor.defer_proof(iteration);
            at_iterate = false;
        }
        if tol > 0.0 && self.follow_improving_ray(deadline)? {
            return Ok(None);
        }

        let stalled = tol > 0.0 && self.is_stalled(&estimate);
        if stalled && !self.phases.has_fallback() {
            return self.prove_and_finish(Status::Stalled, estimate, clock).map(Some);
        }

        // A proof costs as much as many steps, so it waits until the estimate expects it to succeed.
        // An interior-point answer may only look short because its variables differ in size.
        let hoped =
            if one_step && self.is_free_program() { estimate.with_lowest(0.0) } else { estimate };
        let mut expected = hoped.verdict(target).filter(|_| may_prove && !is_ray);
        if expected == Some(Status::Optimal) && !self.phases.current().is_settled() {
            expected = None;
        }
        if expected == Some(Status::Optimal) && self.has_small_eigenvalues() {
            (estimate, at_iterate) =
                (self.drop_small_eigenvalues(estimate, target, deadline)?, false);
            expected = expected
                .filter(|_| iteration == 0 || one_step || !self.noise_may_vanish(&estimate));
        }
        let mut corrected = estimate;
        if let Some(expected) = expected {
            at_iterate &= !self.is_free_program();
            match self.try_proof(estimate, expected, deadline)? {
                Attempt::Conclusive(status, proved, proof) => {
                    return self.finish(status, proved, proof, clock).map(Some);
                }
                Attempt::Short(found) => corrected = found,
                Attempt::OutOfTime => {
                    // The check stays due, so that a resumed solve repeats it whole.
                    (self.monitor, self.state.prover.runs, self.state.prox.eigen.work) = before;
                    self.state.linearise();
                    return Ok(None);
                }
            }
            self.monitor.defer_proof(iteration);
        }

        self.adapt(&estimate, (corrected.error(), stalled), deadline)?;
        if !at_iterate {
            self.state.linearise();
        }
        Ok(None)
    }

    fn is_stalled(&mut self, estimate: &Residuals) -> bool {
        let (state, iteration) = (&self.state, self.state.iteration);
        self.phases.is_spent(state, estimate.error())
            || self.phases.current().patience(state).is_some_and(|patience| {
                self.monitor.is_stalled(iteration, patience, estimate.resolution())
                    || (state.is_open_program(&state.settings)
                        && self.monitor.is_crawling(iteration))
            })
    }

    /// Tells the phase what the check found, and starts the next phase if it hands over.
    fn adapt(
        &mut self,
        estimate: &Residuals,
        (error, stalled): (f64, bool),
        deadline: Deadline,
    ) -> Result<()> {
        let (iteration, state) = (self.state.iteration, &mut self.state);
        loop {
            let feedback = Feedback {
                error,
                estimated_error: estimate.error(),
                absolute_error: estimate.absolute_error(),
                least_slope: estimate.least_slope(),
                stagnating: self.monitor.is_stagnating(iteration),
                stalled,
            };
            if let Review::Continue(steps) = self.phases.review(state, feedback)? {
                self.monitor.next_check = iteration + steps;
                return Ok(());
            }
            self.phases.current().start(state, Origin::HandedOver { error }, deadline)?;
            self.monitor.forget_best(iteration, f64::MAX);
        }
    }

    fn prove_and_finish(
        &mut self,
        status: Status,
        mut estimate: Residuals,
        clock: &Clock,
    ) -> Result<Report> {
        if status == Status::Stalled
            && let Some((proved, proof)) = self.prove_contradiction(clock.work_deadline())?
        {
            return self.finish(Status::Infeasible, proved, proof, clock);
        }
        let restored = self.phases.restore_better(&mut self.state, estimate.error())?;
        if restored || self.rays.seeks_feasibility() {
            self.rays.clear(&mut self.state);
            self.phases.clear();
            self.state.linearise();
            (estimate, _) = self.estimate_candidate(clock.work_deadline())?;
        }
        let tol = self.state.settings.tol;
        let deadline = clock.final_deadline();
        // A stall is often taken as nearly optimal, so its error must be complete too.
        let may_be_close =
            tol > 0.0 && (status == Status::Stalled || estimate.with_lowest(0.0).error() <= tol);
        if may_be_close {
            estimate = self.improve_dual(estimate, deadline.earlier(0.3))?;
        }
        let (mut proved, mut proof) = (estimate, Proof::Proved);
        if !estimate.covers_every_trace() {
            let lower;
            (lower, proof) = self.any_bound(estimate.claim(tol, None), deadline)?;
            proved = estimate.with_lowest(lower);
        }
        if tol > 0.0 && (status == Status::Stalled || proved.error() <= tol) {
            proved = self.extend_fit_bound(proved, deadline)?;
        }
        self.finish(proved.verdict(tol).unwrap_or(status), proved, proof, clock)
    }
}
