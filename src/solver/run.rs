//! The algorithm: step, estimate the gap, prove it when it looks small enough, and adapt.

use std::sync::atomic::AtomicBool;
use std::time::Instant;

use super::engine::{Engine, Stage};
use super::residuals::Residuals;
use crate::clock::{Clock, Deadline, NO_STOP};
use crate::error::Result;
use crate::phases::{Feedback, Origin, Review};
use crate::proof::Outcome;
use crate::report::{Control, Progress, Proof, Report, Status};
use crate::scalar::Scalar;

pub type Observer<'a> = &'a mut dyn FnMut(&Progress) -> Control;

impl<T: Scalar> Engine<T> {
    /// Iterates until the solve ends, or until the observer or `stop` pauses it, which gives `None`.
    pub fn run(&mut self, observer: Observer, stop: &AtomicBool) -> Result<Option<Report>> {
        let clock = self.start_clock(stop);
        let outcome = self.iterate(observer, &clock);
        match outcome {
            Ok(None) => {
                (self.earlier_seconds, self.stopped_at) = (self.seconds(), clock.stopped_at())
            }
            Ok(Some(_)) => {}
            Err(_) => self.reset(),
        }
        outcome
    }

    /// Ends a paused solve with this status, unless its point proves a better one.
    pub fn end_paused(&mut self, status: Status) -> Result<Report> {
        let clock = self.start_clock(&NO_STOP);
        clock.stop_at(self.stopped_at.unwrap_or(self.resumed));
        self.end(status, &clock).inspect_err(|_| self.reset())
    }

    fn start_clock<'a>(&mut self, stop: &'a AtomicBool) -> Clock<'a> {
        self.resumed = Instant::now();
        let excused = if self.stage == Stage::Paused { self.excused_seconds } else { 0.0 };
        Clock::new(self.state.settings.time_limit, self.earlier_seconds - excused, stop)
    }

    fn iterate(&mut self, observer: Observer, clock: &Clock) -> Result<Option<Report>> {
        let deadline = clock.work_deadline();
        // The observer has seen the point that a solve was paused at.
        let mut seen = self.stage == Stage::Paused;
        if !seen {
            self.begin(deadline)?;
        }
        loop {
            let due = self.state.iteration >= self.monitor.next_check;
            let checked = (due || self.phases.current().wants_check()) && !deadline.has_passed();
            let report = if checked { self.check(clock)? } else { None };

            let limit = self.limit_reached(clock);
            // The observer sees the last check too, though it can no longer stop anything.
            let observed = !std::mem::take(&mut seen);
            let paused =
                observed && observer(self.progress(checked, limit.is_some())) == Control::Stop;
            if report.is_some() || paused || clock.stopped_at().is_some() {
                return Ok(report);
            }
            if let Some(status) = limit {
                return self.end(status, clock).map(Some);
            }

            self.phases.current().step(&mut self.state, deadline)?;
            self.state.iteration += 1;
        }
    }

    /// Judges the phase's candidate. Gives a report if the solve is over, and otherwise lets the
    /// phase adapt.
    fn check(&mut self, clock: &Clock) -> Result<Option<Report>> {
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
        if stalled && !self.phases.interior_point.is_available() {
            return self.prove_and_finish(Status::Stalled, estimate, clock).map(Some);
        }

        // A proof costs as much as many steps, so it waits until the estimate expects it to succeed.
        let mut expected = estimate.verdict(target).filter(|_| may_prove && !is_ray);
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
            match self.prove(estimate.claim(tol, Some(expected)), deadline)? {
                Outcome::Proved { lower, proof } => {
                    let proved = estimate.with_lowest(lower);
                    // Here the proof's allowance for rounding alone is more than the tolerance.
                    let unprovable = estimate.error() < 0.1 * tol
                        && proof == Proof::Proved
                        && proved.strict_gap() < 1e-9_f64.max(100.0 * proved.resolution());
                    if let Some(status) =
                        proved.verdict(tol).or(unprovable.then_some(Status::Stalled))
                    {
                        return self.finish(status, proved, proof, clock).map(Some);
                    }
                }
                Outcome::Refuted(lowest) => {
                    corrected = estimate.with_lowest(lowest);
                    self.monitor.correct(iteration, &corrected);
                    if let Some(missed) =
                        self.state.prover.missed_direction(&self.probe, self.state.constants.n)
                    {
                        self.state.prox.add_direction(missed)?;
                    }
                }
                Outcome::OutOfTime => {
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

    /// Returns the candidate with the best bound that there is time for.
    fn end(&mut self, status: Status, clock: &Clock) -> Result<Report> {
        let (estimate, _) = self.estimate_candidate(clock.work_deadline())?;
        self.prove_and_finish(status, estimate, clock)
    }

    fn prove_and_finish(
        &mut self,
        status: Status,
        mut estimate: Residuals,
        clock: &Clock,
    ) -> Result<Report> {
        let restored =
            self.phases.interior_point.restore_better(&mut self.state, estimate.error())?;
        if restored || self.rays.seeks_feasibility() {
            self.rays.clear(&mut self.state);
            self.phases.clear();
            self.state.linearise();
            (estimate, _) = self.estimate_candidate(clock.work_deadline())?;
        }
        let tol = self.state.settings.tol;
        let (lower, proof) = self.any_bound(estimate.claim(tol, None), clock.final_deadline())?;
        let proved = estimate.with_lowest(lower);
        self.finish(proved.verdict(tol).unwrap_or(status), proved, proof, clock)
    }

    fn limit_reached(&self, clock: &Clock) -> Option<Status> {
        if self.state.iteration >= self.state.settings.max_iters {
            Some(Status::IterationLimit)
        } else {
            clock.is_past_limit().then_some(Status::TimeLimit)
        }
    }

    fn progress(&mut self, checked: bool, at_limit: bool) -> &Progress {
        let (iteration, seconds) = (self.state.iteration, self.seconds());
        let rank = self.report().map_or(self.state.x.rank(), |report| report.rank);
        self.monitor.progress =
            Progress { iteration, seconds, rank, checked, at_limit, ..self.monitor.progress };
        &self.monitor.progress
    }
}
