//! The loop, and the stopping test of its candidates. Both serve every engine: see [`Driven`].
//!
//! The engine steps. Now and then a [`check`] takes its candidate and estimates how far that is from
//! optimal. An estimate is cheap but proves nothing, so no solve ends on one: every way out goes
//! through a proof and [`finish`], and [`Figures::verdict`] says what the proved figures show.

use std::sync::atomic::AtomicBool;

use super::driven::{Course, Driven, Finding};
use super::figures::Figures;
use super::session::Stage;
use crate::clock::{Clock, Deadline};
use crate::error::Result;
use crate::report::{Control, Progress, Report, Status};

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

/// Gives a report if the solve is over.
fn check<E: Driven>(engine: &mut E, clock: &Clock) -> Result<Option<Report>> {
    let before = (engine.session().monitor, *engine.lanczos_runs(), *engine.work());
    match decide(engine, clock)? {
        Course::Onward(_) | Course::Restarted => {}
        Course::Ended(status, proved) => return finish(engine, status, proved, clock).map(Some),
        // Roll back. The check stays due, so a resumed solve repeats it whole, and no iterate depends
        // on the clock.
        Course::OutOfTime => {
            (engine.session().monitor, *engine.lanczos_runs(), *engine.work()) = before
        }
    }
    Ok(None)
}

/// The decisions of one check, in their order.
fn decide<E: Driven>(engine: &mut E, clock: &Clock) -> Result<Course<E::Figures>> {
    let (iteration, deadline) = (engine.iteration(), clock.work_deadline());
    let estimate = engine.estimate_candidate(deadline)?;
    engine.session().monitor.record(iteration, estimate.reading());

    // Is there something better to do than to step on? The problem may be infeasible or unbounded.
    let course = engine.change_course(estimate, clock)?;
    let Course::Onward(mut estimate) = course else { return Ok(course) };

    // Has progress ended, with no other phase left to try?
    let stalled = engine.settings().tol > 0.0 && engine.is_stalled(&estimate);
    if stalled && !engine.has_fallback() {
        let (status, proved) = give_up(engine, Status::Stalled, estimate, clock)?;
        return Ok(Course::Ended(status, proved));
    }

    // Would a proof succeed? It costs as much as many steps, so one is tried only when it is likely to.
    let course = match expected_status(engine, &mut estimate, deadline)? {
        Some(expected) => attempt_proof(engine, estimate, expected, deadline)?,
        None => Course::Onward(estimate),
    };
    let Course::Onward(corrected) = course else { return Ok(course) };

    // The solve goes on. The phase adapts its steps, or hands over to the next.
    let steps = engine.adapt(&estimate, &corrected, stalled, deadline)?;
    engine.session().monitor.next_check = iteration + steps;
    Ok(course)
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
    // A proof loosens the bound a little, so the estimate needs a margin.
    let target = engine.headroom() * engine.settings().tol;
    engine.expectation(estimate, target, deadline)
}

/// If the solve goes on, gives the estimate as the proof has corrected it.
fn attempt_proof<E: Driven>(
    engine: &mut E,
    estimate: E::Figures,
    expected: Status,
    deadline: Deadline,
) -> Result<Course<E::Figures>> {
    let (iteration, tol) = (engine.iteration(), engine.settings().tol);
    let corrected = match engine.prove_candidate(estimate, expected, deadline)? {
        Finding::Proved(proved) => {
            // A point may be far better than asked, with only the proof's rounding to hide that.
            let is_unprovable =
                estimate.reading().error < 0.1 * tol && proved.reading().is_at_rounding();
            match proved.verdict(tol).or(is_unprovable.then_some(Status::Stalled)) {
                Some(status) => return Ok(Course::Ended(status, proved)),
                None => estimate,
            }
        }
        Finding::Refuted(corrected) => {
            engine.session().monitor.correct(iteration, corrected.reading());
            corrected
        }
        Finding::Unproved(found) => found,
        Finding::OutOfTime => return Ok(Course::OutOfTime),
    };
    engine.retract_proof()?;
    engine.session().monitor.defer_proof(iteration);
    Ok(Course::Onward(corrected))
}

fn end_at_limit<E: Driven>(engine: &mut E, status: Status, clock: &Clock) -> Result<Report> {
    let estimate = engine.estimate_candidate(clock.work_deadline())?;
    let (status, proved) = give_up(engine, status, estimate, clock)?;
    finish(engine, status, proved, clock)
}

/// Proves the best bound that there is time for. `status` stands unless that shows a better one.
fn give_up<E: Driven>(
    engine: &mut E,
    status: Status,
    estimate: E::Figures,
    clock: &Clock,
) -> Result<(Status, E::Figures)> {
    let proved = engine.best_bound(estimate, status, clock)?;
    Ok((proved.verdict(engine.settings().tol).unwrap_or(status), proved))
}

/// Makes a proved candidate the result.
fn finish<E: Driven>(
    engine: &mut E,
    status: Status,
    proved: E::Figures,
    clock: &Clock,
) -> Result<Report> {
    let (stored, tol) = (engine.store_candidate(proved, status)?, engine.settings().tol);
    // Storing rounds, which can lose a proof that had no margin.
    let is_lost = status == Status::Optimal && stored.verdict(tol) != Some(status);
    let mut report = stored.reading().report(if is_lost { Status::Stalled } else { status }, tol);
    engine.describe(&mut report, &stored, clock.final_deadline())?;
    (report.iterations, report.work) = (engine.iteration(), *engine.work());
    Ok(engine.session().conclude(report, stored.reading()))
}
