//! The loop, and the judge of its candidates. Both serve every engine: see [`Driven`].
//!
//! The engine steps. Now and then a [`check`] takes its candidate and estimates how far that is from
//! optimal. An estimate is cheap but proves nothing, so no solve ends on one: every way out goes
//! through a proof and [`finish`], and [`Figures::verdict`] says what the proved figures show.

use std::sync::atomic::AtomicBool;

use super::driven::{Course, Driven, Finding};
use super::figures::Figures;
use super::monitor::Monitor;
use super::session::Stage;
use crate::clock::{Clock, Deadline};
use crate::error::Result;
use crate::report::{Control, Progress, Proof, Report, Status};
use crate::work::Work;

type Observer<'a> = &'a mut dyn FnMut(&Progress) -> Control;

/// Iterates until the solve ends, or until the observer or `stop` pauses it, which gives `None`.
pub fn run<E: Driven>(
    engine: &mut E,
    observer: Observer,
    stop: &AtomicBool,
) -> Result<Option<Report>> {
    let time_limit = engine.settings().time_limit;
    let clock = engine.session().resume(time_limit, stop);
    let report = iterate(engine, observer, &clock).inspect_err(|_| engine.reset())?;
    if report.is_none() {
        engine.session().pause(&clock);
    }
    Ok(report)
}

/// Ends a paused solve as interrupted, unless its point proves a better status.
pub fn interrupt<E: Driven>(engine: &mut E) -> Result<Report> {
    let time_limit = engine.settings().time_limit;
    let clock = engine.session().resume_to_stop(time_limit)?;
    end_at_limit(engine, Status::Interrupted, &clock).inspect_err(|_| engine.reset())
}

fn iterate<E: Driven>(engine: &mut E, observer: Observer, clock: &Clock) -> Result<Option<Report>> {
    let deadline = clock.work_deadline();
    // The observer has already seen the point that a solve was paused at.
    let mut already_seen = engine.session().stage == Stage::Paused;
    if !already_seen {
        engine.begin(deadline)?;
        engine.session().stage = Stage::Paused;
    }
    loop {
        let (iteration, next_check) = (engine.iteration(), engine.session().monitor.next_check);
        let checked = (iteration >= next_check || engine.wants_check()) && !deadline.has_passed();
        let report = if checked { check(engine, clock)? } else { None };

        let limit = if iteration >= engine.settings().max_iters {
            Some(Status::IterationLimit)
        } else {
            clock.is_past_limit().then_some(Status::TimeLimit)
        };
        // The observer sees the last check too, though it can no longer stop anything.
        let rank = report.map_or(engine.rank(), |report| report.rank);
        let progress = Progress {
            iteration,
            rank,
            checked,
            at_limit: limit.is_some(),
            ..engine.session().progress()
        };
        let paused = !std::mem::take(&mut already_seen) && observer(&progress) == Control::Stop;
        if report.is_some() || paused || clock.stopped_at().is_some() {
            return Ok(report);
        }
        if let Some(status) = limit {
            return end_at_limit(engine, status, clock).map(Some);
        }

        engine.step(deadline)?;
    }
}

/// The decisions of one check, in their order. Gives a report if the solve is over.
fn check<E: Driven>(engine: &mut E, clock: &Clock) -> Result<Option<Report>> {
    let (iteration, deadline, before) =
        (engine.iteration(), clock.work_deadline(), Tallies::of(engine));
    let estimate = engine.estimate_candidate(deadline)?;
    engine.session().monitor.record(iteration, estimate.reading());

    // Is stepping on the wrong thing to do? The problem may be infeasible or unbounded.
    let mut estimate = match engine.change_course(estimate, clock)? {
        Course::Onward(estimate) => estimate,
        Course::Restarted => return Ok(None),
        Course::Ended(status, proved, proof) => {
            return finish(engine, status, proved, proof, clock).map(Some);
        }
        Course::OutOfTime => return Ok(before.roll_back(engine)),
    };

    // Has progress ended, with no other phase left to try?
    let stalled = engine.settings().tol > 0.0 && engine.is_stalled(&estimate);
    if stalled && !engine.has_fallback() {
        return give_up(engine, Status::Stalled, estimate, clock).map(Some);
    }

    // Would a proof succeed? It costs as much as many steps, so it waits for that.
    let expected = expected_status(engine, &mut estimate, deadline)?;
    let mut corrected = estimate;
    if let Some(expected) = expected {
        match attempt_proof(engine, estimate, expected, deadline)? {
            Attempt::Conclusive(status, proved, proof) => {
                return finish(engine, status, proved, proof, clock).map(Some);
            }
            Attempt::Short(found) => corrected = found,
            Attempt::OutOfTime => return Ok(before.roll_back(engine)),
        }
        engine.retract_proof()?;
        engine.session().monitor.defer_proof(iteration);
    }

    // The solve goes on. The phase adapts its steps, or hands over to the next.
    let steps = engine.adapt(&estimate, &corrected, stalled, deadline)?;
    engine.session().monitor.next_check = iteration + steps;
    Ok(None)
}

/// The status that a proof is expected to give, if it is time for one.
fn expected_status<E: Driven>(
    engine: &mut E,
    estimate: &mut E::Figures,
    deadline: Deadline,
) -> Result<Option<Status>> {
    if !engine.may_prove() {
        return Ok(None);
    }
    // A proof gives a little away, so the estimate must meet less than the tolerance.
    let target = engine.prover().headroom() * engine.settings().tol;
    engine.expectation(estimate, target, deadline)
}

enum Attempt<F> {
    Conclusive(Status, F, Proof),
    /// The solve goes on, and the candidate is no better than this.
    Short(F),
    OutOfTime,
}

fn attempt_proof<E: Driven>(
    engine: &mut E,
    estimate: E::Figures,
    expected: Status,
    deadline: Deadline,
) -> Result<Attempt<E::Figures>> {
    let (iteration, tol) = (engine.iteration(), engine.settings().tol);
    Ok(match engine.prove_candidate(estimate, expected, deadline)? {
        Finding::Proved(proved, proof) => match proved.verdict(tol) {
            Some(status) => Attempt::Conclusive(status, proved, proof),
            // The point is far better than asked, and only the proof's own rounding hides that.
            None if estimate.reading().error < 0.1 * tol
                && proved.reading().is_at_rounding(proof) =>
            {
                Attempt::Conclusive(Status::Stalled, proved, proof)
            }
            None => Attempt::Short(estimate),
        },
        Finding::Refuted(corrected) => {
            engine.session().monitor.correct(iteration, corrected.reading());
            Attempt::Short(corrected)
        }
        Finding::Unproved(found) => Attempt::Short(found),
        Finding::OutOfTime => Attempt::OutOfTime,
    })
}

fn end_at_limit<E: Driven>(engine: &mut E, status: Status, clock: &Clock) -> Result<Report> {
    let estimate = engine.estimate_candidate(clock.work_deadline())?;
    give_up(engine, status, estimate, clock)
}

/// Ends with the best bound that there is time for, and with `status` unless that proves a better one.
fn give_up<E: Driven>(
    engine: &mut E,
    status: Status,
    estimate: E::Figures,
    clock: &Clock,
) -> Result<Report> {
    let (proved, proof) = engine.best_bound(estimate, status, clock)?;
    let status = proved.verdict(engine.settings().tol).unwrap_or(status);
    finish(engine, status, proved, proof, clock)
}

/// Makes a proved candidate the result.
fn finish<E: Driven>(
    engine: &mut E,
    status: Status,
    proved: E::Figures,
    proof: Proof,
    clock: &Clock,
) -> Result<Report> {
    let (stored, tol) = (engine.store_candidate(proved, status)?, engine.settings().tol);
    // Storing rounds, which can lose a proof that had no margin.
    let is_lost = status == Status::Optimal && stored.verdict(tol) != Some(status);
    let mut report =
        stored.reading().report(if is_lost { Status::Stalled } else { status }, proof, tol);
    engine.describe(&mut report, &stored, clock.final_deadline())?;
    (report.iterations, report.work) = (engine.iteration(), *engine.work());
    Ok(engine.session().conclude(report, stored.reading()))
}

/// What a check changes besides the candidate.
struct Tallies {
    monitor: Monitor,
    proof_runs: u64,
    work: Work,
}

impl Tallies {
    fn of<E: Driven>(engine: &mut E) -> Self {
        Self {
            monitor: engine.session().monitor,
            proof_runs: engine.prover().runs,
            work: *engine.work(),
        }
    }

    /// Undoes a check that a deadline has cut short. It stays due, so a resumed solve repeats it whole,
    /// and no iterate depends on the clock. There is no report yet.
    fn roll_back<E: Driven>(self, engine: &mut E) -> Option<Report> {
        engine.session().monitor = self.monitor;
        engine.prover().runs = self.proof_runs;
        *engine.work() = self.work;
        None
    }
}
