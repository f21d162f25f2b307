//! The loop that every solve runs in: its checks, its observer, its pauses and its limits.

use std::sync::atomic::AtomicBool;
use std::time::Instant;

use super::monitor::Monitor;
use crate::clock::{Clock, Deadline, NO_STOP};
use crate::error::Result;
use crate::fail;
use crate::report::{Control, Progress, Report, Status};
use crate::settings::Settings;

pub type Observer<'a> = &'a mut dyn FnMut(&Progress) -> Control;

/// What an engine holds between calls.
#[derive(Clone, Copy, Debug, PartialEq)]
#[expect(clippy::large_enum_variant, reason = "a box would allocate at the end of each solve")]
pub enum Stage {
    /// Nothing: the next solve takes the model's start.
    Cold,
    /// A point to start from, with or without its y.
    Warm { dual: bool },
    /// A solve under way, which the observer has paused.
    Paused,
    /// A result, which is also the next start.
    Solved(Report),
}

impl Stage {
    pub fn report(self) -> Option<Report> {
        if let Self::Solved(report) = self { Some(report) } else { None }
    }

    pub fn result(self) -> Result<Report> {
        let Some(report) = self.report() else {
            fail!(Input, "there is no result to read; solve first")
        };
        Ok(report)
    }

    pub fn require_paused(self) -> Result<()> {
        if self != Self::Paused {
            fail!(Input, "no solve is paused; start one first");
        }
        Ok(())
    }
}

pub struct Timer {
    /// Seconds spent on this solve before `resumed`, and how many of them the time limit ignores.
    pub earlier_seconds: f64,
    pub excused_seconds: f64,
    resumed: Instant,
    /// When the caller's flag asked the paused solve to stop.
    stopped_at: Option<Instant>,
}

impl Timer {
    pub fn new() -> Self {
        Self {
            earlier_seconds: 0.0,
            excused_seconds: 0.0,
            resumed: Instant::now(),
            stopped_at: None,
        }
    }

    pub fn seconds(&self) -> f64 {
        self.earlier_seconds + self.resumed.elapsed().as_secs_f64()
    }
}

/// What the loop asks of an engine: that of a Hermitian X, or that of a rectangular table.
pub trait Driven {
    fn settings(&self) -> &Settings;
    fn stage(&self) -> Stage;
    fn timer(&mut self) -> &mut Timer;
    fn monitor(&mut self) -> &mut Monitor;

    /// The iterations taken, and the rank of the iterate.
    fn position(&self) -> (u64, usize);

    /// Whether it asks for a check before the next one is due.
    fn wants_check(&mut self) -> bool {
        false
    }

    /// Starts a solve, which is then [`Stage::Paused`].
    fn begin(&mut self, deadline: Deadline) -> Result<()>;

    fn step(&mut self, deadline: Deadline) -> Result<()>;

    /// Estimates the gap, and proves it if it looks small enough. Gives a report if the solve is
    /// over, and otherwise adapts and says when the next check is due.
    fn check(&mut self, clock: &Clock) -> Result<Option<Report>>;

    /// Returns the candidate with the best bound that there is time for.
    fn end(&mut self, status: Status, clock: &Clock) -> Result<Report>;

    /// Drops the point held, after an error.
    fn discard(&mut self);

    /// Iterates until the solve ends, or until the observer or `stop` pauses it, which gives `None`.
    fn run(&mut self, observer: Observer, stop: &AtomicBool) -> Result<Option<Report>> {
        let clock = start_clock(self, stop);
        let outcome = iterate(self, observer, &clock);
        match outcome {
            Ok(None) => {
                let timer = self.timer();
                (timer.earlier_seconds, timer.stopped_at) = (timer.seconds(), clock.stopped_at());
            }
            Ok(Some(_)) => {}
            Err(_) => self.discard(),
        }
        outcome
    }

    /// Ends a paused solve as interrupted, unless its point proves a better status.
    fn interrupt(&mut self) -> Result<Report> {
        self.stage().require_paused()?;
        let (clock, timer) = (start_clock(self, &NO_STOP), self.timer());
        clock.stop_at(timer.stopped_at.unwrap_or(timer.resumed));
        self.end(Status::Interrupted, &clock).inspect_err(|_| self.discard())
    }
}

fn start_clock<'a>(engine: &mut (impl Driven + ?Sized), stop: &'a AtomicBool) -> Clock<'a> {
    let (limit, paused) = (engine.settings().time_limit, engine.stage() == Stage::Paused);
    let timer = engine.timer();
    timer.resumed = Instant::now();
    let excused = if paused { timer.excused_seconds } else { 0.0 };
    Clock::new(limit, timer.earlier_seconds - excused, stop)
}

fn iterate(
    engine: &mut (impl Driven + ?Sized),
    observer: Observer,
    clock: &Clock,
) -> Result<Option<Report>> {
    let deadline = clock.work_deadline();
    // The observer has seen the point that a solve was paused at.
    let mut seen = engine.stage() == Stage::Paused;
    if !seen {
        engine.begin(deadline)?;
    }
    loop {
        let due = engine.position().0 >= engine.monitor().next_check;
        let checked = (due || engine.wants_check()) && !deadline.has_passed();
        let report = if checked { engine.check(clock)? } else { None };

        let limit = if engine.position().0 >= engine.settings().max_iters {
            Some(Status::IterationLimit)
        } else {
            clock.is_past_limit().then_some(Status::TimeLimit)
        };
        // The observer sees the last check too, though it can no longer stop anything.
        let observed = !std::mem::take(&mut seen);
        let paused =
            observed && observer(progress(engine, checked, limit.is_some())) == Control::Stop;
        if report.is_some() || paused || clock.stopped_at().is_some() {
            return Ok(report);
        }
        if let Some(status) = limit {
            return engine.end(status, clock).map(Some);
        }

        engine.step(deadline)?;
    }
}

fn progress(engine: &mut (impl Driven + ?Sized), checked: bool, at_limit: bool) -> &Progress {
    let ((iteration, rank), seconds) = (engine.position(), engine.timer().seconds());
    let rank = engine.stage().report().map_or(rank, |report| report.rank);
    let progress = &mut engine.monitor().progress;
    *progress = Progress { iteration, seconds, rank, checked, at_limit, ..*progress };
    progress
}
