//! Several solves that share one observer, one stop flag and one time limit.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use crate::archive::Snapshot;
use crate::clock::Clock;
use crate::error::{Error, Result};
use crate::problem::Problem;
use crate::report::{Control, Progress, Report, Status};
use crate::settings::Settings;
use crate::solver::Solver;

/// What a running estimator tells its observer.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// An iteration is about to be taken. Only the answer to this event counts.
    Progress(&'a Progress),
    /// A sentence for a log, such as which λ was tried.
    Note(&'a str),
}

/// Follows a job, and may stop it.
pub type Observer<'a> = &'a mut (dyn FnMut(Event<'_>) -> Control + Send);

/// Where a job saves its state, and when.
pub struct Saving<'a> {
    /// Seconds between periodic saves.
    pub every: f64,
    /// A flag that asks for a save now. The save clears it.
    pub demand: &'a AtomicBool,
    /// Stores a snapshot.
    pub save: &'a (dyn Fn(&Snapshot) -> Result<()> + Sync),
    /// What to call the place in a note.
    pub name: String,
}

/// Adds to a solver's snapshot what else the job needs to go on.
pub type Context<'a> = &'a dyn Fn(&mut Snapshot);

/// The solves behind one answer.
pub struct Job<'a> {
    /// Those of every solve, but the time limit covers them all.
    pub settings: Settings,
    /// Sentences on what the user should not overlook.
    pub warnings: Vec<String>,
    /// Without this, nothing is saved.
    pub saving: Option<Saving<'a>>,
    /// Why a save failed. That stops the job.
    pub save_error: Option<Error>,
    last_save: Instant,
    stopped_at: OnceLock<Instant>,
    stop: &'a AtomicBool,
    observer: Observer<'a>,
    began: Instant,
    /// The iterations, phases and work of all solves so far.
    total: Option<Report>,
}

impl<'a> Job<'a> {
    /// A job whose time limit counts from `began`.
    pub fn new(
        settings: Settings,
        began: Instant,
        stop: &'a AtomicBool,
        observer: Observer<'a>,
    ) -> Self {
        Self {
            settings,
            warnings: Vec::new(),
            saving: None,
            save_error: None,
            last_save: Instant::now(),
            stopped_at: OnceLock::new(),
            stop,
            observer,
            began,
            total: None,
        }
    }

    /// Tells the observer.
    pub fn note(&mut self, text: &str) {
        (self.observer)(Event::Note(text));
    }

    /// Adds to the warnings.
    pub fn warn(&mut self, text: impl Into<String>) {
        self.warnings.push(text.into());
    }

    fn stopped_at(&self) -> Option<Instant> {
        if self.stop.load(Ordering::Relaxed) {
            self.stopped_at.get_or_init(Instant::now);
        }
        self.stopped_at.get().copied()
    }

    /// The status to end with, if a stop or the time limit has come.
    pub fn limit(&self) -> Option<Status> {
        let late = (self.seconds_left() == Some(0.0)).then_some(Status::TimeLimit);
        self.stopped_at().map(|_| Status::Interrupted).or(late)
    }

    /// For the work between solves.
    pub(crate) fn clock(&self) -> Clock<'a> {
        let clock =
            Clock::new(self.settings.time_limit, self.began.elapsed().as_secs_f64(), self.stop);
        self.stopped_at().into_iter().for_each(|time| clock.stop_at(time));
        clock
    }

    /// The seconds to the time limit, if there is one.
    pub fn seconds_left(&self) -> Option<f64> {
        self.settings.time_limit.map(|limit| (limit - self.began.elapsed().as_secs_f64()).max(0.0))
    }

    fn settings_now(&self) -> Settings {
        Settings { time_limit: self.seconds_left(), ..self.settings }
    }

    /// A solver for what is left of the time.
    pub fn solver(&self, problem: Problem) -> Result<Solver> {
        Solver::new_until(problem, self.settings_now(), self.stop)
    }

    /// Solves within what is left of the time.
    pub fn solve(&mut self, solver: &mut Solver) -> Result<Report> {
        self.solve_saving(solver, self.settings.tol, self.settings.max_iters, &|_| {})
    }

    /// Gives a solver this tolerance and iteration limit, and what is left of the time.
    pub(crate) fn configure(&self, solver: &mut Solver, tol: f64, max_iters: u64) -> Result<()> {
        let (held, wanted) =
            (solver.settings(), Settings { tol, max_iters, ..self.settings_now() });
        let outdated = self.total.is_some() && wanted.time_limit.is_some();
        if outdated || (held.tol, held.max_iters) != (tol, max_iters) {
            solver.set_settings(wanted)?;
        }
        Ok(())
    }

    /// The same as [`Self::solve`], with a tolerance and an iteration limit of its own.
    pub(crate) fn solve_saving(
        &mut self,
        solver: &mut Solver,
        tol: f64,
        max_iters: u64,
        context: Context,
    ) -> Result<Report> {
        self.configure(solver, tol, max_iters)?;
        let report = if self.saving.is_some() {
            self.solve_with_pauses(solver, context)?
        } else {
            solver.solve_until_with(self.stop, |progress| {
                (self.observer)(Event::Progress(progress))
            })?
        };
        if report.status == Status::Interrupted {
            self.stopped_at.get_or_init(Instant::now);
        }
        match &mut self.total {
            Some(total) => {
                total.iterations += report.iterations;
                total.phases.add(report.phases);
                total.work.add(report.work);
            }
            None => self.total = Some(report),
        }
        Ok(report)
    }

    /// Pauses for each save. One that fails ends the solve.
    fn solve_with_pauses(&mut self, solver: &mut Solver, context: Context) -> Result<Report> {
        loop {
            // The solver's own clock stands still during a save.
            let (since, left) = (Instant::now(), self.seconds_left().unwrap_or(f64::INFINITY));
            let (mut last, mut stopped) = (Progress::default(), false);
            let finished = solver.advance_until(self.stop, |progress| {
                (last, stopped) =
                    (*progress, (self.observer)(Event::Progress(progress)) == Control::Stop);
                let due = self.saving.as_ref().is_some_and(|saving| {
                    saving.demand.swap(false, Ordering::Relaxed)
                        || self.last_save.elapsed().as_secs_f64() >= saving.every
                });
                let at_limit = progress.at_limit || since.elapsed().as_secs_f64() >= left;
                if due || at_limit || stopped { Control::Stop } else { Control::Continue }
            })?;
            if let Some(report) = finished {
                return Ok(report);
            }
            if stopped {
                self.stopped_at.get_or_init(Instant::now);
            }
            let limit = self.limit();
            self.save(solver.snapshot(), context, &format!("iteration {}", last.iteration));
            if last.at_limit || limit.is_some() {
                // Keep this checkpoint: a resumed job must go on from here, not from a later solve.
                self.saving = None;
            }
            if limit.is_some() || self.save_error.is_some() {
                let mut report = solver.interrupt()?;
                if report.status == Status::Interrupted {
                    report.status = limit.unwrap_or(report.status);
                }
                return Ok(report);
            }
        }
    }

    fn save(&mut self, snapshot: Result<Snapshot>, context: Context, what: &str) {
        let Some(saving) = &self.saving else { return };
        let saved = snapshot.and_then(|mut snapshot| {
            context(&mut snapshot);
            (saving.save)(&snapshot)
        });
        match saved {
            Ok(()) => self.note(&format!("Saved {what} to {}.", saving.name)),
            Err(error) => {
                (self.save_error, self.saving) = (Some(error), None);
                self.stopped_at.get_or_init(Instant::now);
            }
        }
        self.last_save = Instant::now();
    }

    /// Saves the finished solves and ends saving, so that a resumed job repeats the unfinished one.
    pub(crate) fn save_last(&mut self, context: Context) {
        self.save(Ok(Snapshot::default()), context, "the finished solves");
        self.saving = None;
    }

    pub(crate) fn count_factorizations(&mut self, count: u64) {
        self.total.iter_mut().for_each(|total| total.work.factorizations += count);
    }

    /// `report` with the iterations, phases and work of all solves.
    pub fn with_totals(&self, report: Report) -> Report {
        let Report { iterations, phases, work, .. } = self.total.unwrap_or(report);
        Report { iterations: iterations.max(report.iterations), phases, work, ..report }
    }
}
