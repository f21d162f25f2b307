//! The one loop, and setting it up.

use std::time::Instant;

use super::monitor::Monitor;
use super::prover::Prover;
use crate::eigen::Path;
use crate::memory::Aligned;
use crate::methods::average::Average;
use crate::methods::entropic::{self, Schedule};
use crate::methods::row_updates::RowUpdates;
use crate::methods::{State, extragradient, primal_dual, subgradient};
use crate::models::{Model, Shape};
use crate::scalar::Scalar;
use crate::spectrahedron::{Point, Policy, Rank, Stepper};
use crate::{Control, Eigen, Method, Progress, Report, Result, Settings, Status, fail};

/// What the state holds between calls.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Phase {
    /// Nothing: the next solve takes the model's start.
    Cold,
    /// A point to start from, with or without its y.
    Warm { dual: bool },
    /// A solve under way, which the observer has paused.
    Paused,
    /// A result, which is also the next start.
    Solved(Report),
}

pub struct Engine<T> {
    pub state: State<T>,
    pub settings: Settings,
    pub method: Method,
    pub phase: Phase,
    pub prover: Prover<T>,
    pub monitor: Monitor,
    pub rows: RowUpdates<T>,
    pub average: Average<T>,
    /// The point that a check judges, when it is not the iterate itself.
    pub candidate: Point<T>,
    /// Seconds spent on this solve before `resumed`, and how many of them the time limit ignores.
    pub earlier_seconds: f64,
    pub excused_seconds: f64,
    pub resumed: Instant,
}

pub fn policy(eigen: Eigen, stiff: bool) -> Policy {
    match eigen {
        Eigen::Auto if stiff => Policy::FastestDense,
        Eigen::Auto => Policy::Fastest,
        Eigen::Iterative => Policy::Always(Path::Iterative),
        Eigen::Partial => Policy::Always(Path::Partial),
        Eigen::Full => Policy::Always(Path::Full),
    }
}

/// The method that runs, or why the one asked for cannot.
fn choose_method(settings: &Settings, shape: &Shape) -> Result<Method> {
    let method = match settings.method {
        Method::Auto if settings.step.is_some() || shape.general => Method::Extragradient,
        Method::Auto => Method::PrimalDual,
        Method::PrimalDual if shape.general => {
            fail!(
                Option,
                "primal-dual needs a function that is bilinear in X and y; use extragradient or entropic"
            )
        }
        Method::Subgradient if shape.ceiling.is_some() || shape.smoothness.y > 0.0 => {
            fail!(
                Option,
                "subgradient needs a penalty that is linear in y; use another method, or a lambda if the model takes one"
            )
        }
        method => method,
    };
    if settings.epsilon_offset.is_some() && method != Method::Entropic {
        fail!(
            Option,
            "epsilon-offset only applies to the entropic method; set method to entropic, or leave it out"
        );
    }
    Ok(method)
}

impl<T: Scalar> Engine<T> {
    pub fn new(model: Box<dyn Model<T>>) -> Result<Self> {
        let shape = model.shape();
        let (stepper, prover) = (Stepper::new(shape.n)?, Prover::new(&*model)?);
        let (x, next, lead, lead_dual, geometry, steps) = Default::default();
        let y = Aligned::streamed(shape.dual_len)?;
        let state = State {
            model,
            shape,
            x,
            y,
            next,
            lead,
            lead_dual,
            stepper,
            geometry,
            steps,
            rank: Rank::Limited,
            iteration: 0,
            moved: 0.0,
        };
        let (settings, method, monitor, rows, average, candidate) = Default::default();
        let (phase, resumed) = (Phase::Cold, Instant::now());
        Ok(Self {
            state,
            settings,
            method,
            phase,
            prover,
            monitor,
            rows,
            average,
            candidate,
            earlier_seconds: 0.0,
            excused_seconds: 0.0,
            resumed,
        })
    }

    /// Takes new settings, and reserves all that iterating under them can need.
    pub fn configure(&mut self, settings: Settings) -> Result<()> {
        let method = choose_method(&settings, &self.state.shape)?;
        self.abandon()?;
        let (Shape { n, dual_len, .. }, state) = (self.state.shape, &mut self.state);
        let mut rank = settings.rank.unwrap_or(settings.reserve_rank).min(n);
        if Self::sweeps_rows(&settings) && state.model.row_lengths().is_some() {
            rank = rank.max(settings.rank.map_or(RowUpdates::<T>::first_width(n), |_| 0));
            self.rows.reserve(n, (2 * rank).min(n))?;
            state.stepper.eigen.reserve(Path::Iterative, n, (2 * rank).min(n))?;
        }
        let mut widest =
            state.stepper.reserve(policy(settings.eigen, state.shape.stiff), n, rank)?;
        if settings.average {
            state.stepper.eigen.reserve(Path::Full, n, n)?;
            widest = n;
        }
        for point in [&mut state.x, &mut state.next, &mut state.lead, &mut self.candidate] {
            point.reserve(n, widest)?;
        }
        state.geometry.reserve(n, widest)?;
        state.steps.reserve(n, widest, dual_len)?;
        state.stepper.reserve_pairs(&mut self.prover.probe, n, widest)?;
        if matches!(method, Method::Extragradient | Method::Entropic) {
            state.lead_dual.reserve(dual_len)?;
        }
        if settings.average || method == Method::Subgradient {
            self.average.reserve(if settings.average { n } else { 0 }, dual_len)?;
        }
        state.stepper.policy = policy(settings.eigen, state.shape.stiff);
        (self.settings, self.method) = (settings, method);
        Ok(())
    }

    pub fn set_threads(&mut self, threads: usize) -> Result<()> {
        self.state.stepper.eigen.threads = threads;
        self.state.model.set_threads(threads)
    }

    /// Whether the settings leave enough open for a start by row updates.
    pub fn sweeps_rows(settings: &Settings) -> bool {
        settings.method == Method::Auto
            && settings.eigen == Eigen::Auto
            && settings.step.is_none()
            && !settings.average
    }

    pub fn averages(&self) -> bool {
        self.settings.average || self.method == Method::Subgradient
    }

    pub fn seconds(&self) -> f64 {
        self.earlier_seconds + self.resumed.elapsed().as_secs_f64()
    }

    /// Iterates until the solve ends, or until the observer pauses it, which gives `None`.
    pub fn run(
        &mut self,
        observer: &mut dyn FnMut(&Progress) -> Control,
    ) -> Result<Option<Report>> {
        let outcome = self.iterate(observer);
        match outcome {
            Ok(None) => self.earlier_seconds = self.seconds(),
            Ok(Some(_)) => {}
            Err(_) => self.reset(),
        }
        outcome
    }

    fn iterate(
        &mut self,
        observer: &mut dyn FnMut(&Progress) -> Control,
    ) -> Result<Option<Report>> {
        self.resumed = Instant::now();
        let mut resuming = self.phase == Phase::Paused;
        if !resuming {
            self.begin()?;
        }
        loop {
            let iteration = self.state.iteration;
            if !std::mem::take(&mut resuming) {
                let checked = iteration >= self.monitor.next_check;
                let report = if checked { self.check(None)? } else { None };
                let (seconds, rank) = (self.seconds(), self.state.x.rank());
                self.monitor.progress =
                    Progress { iteration, seconds, rank, checked, ..self.monitor.progress };
                // The observer sees the last check too, though it can no longer stop anything.
                if observer(&self.monitor.progress) == Control::Stop || report.is_some() {
                    return Ok(report);
                }
            }
            if iteration >= self.settings.max_iters {
                return self.check(Some(Status::IterationLimit));
            }
            if self
                .settings
                .time_limit
                .is_some_and(|limit| self.seconds() - self.excused_seconds >= limit)
            {
                return self.check(Some(Status::TimeLimit));
            }
            self.step()?;
        }
    }

    pub fn schedule(&self) -> Schedule {
        let exact = self.settings.eigen == Eigen::Full && self.settings.rank.is_none();
        Schedule::new(self.settings.epsilon_offset, self.settings.tol, exact)
    }

    fn step(&mut self) -> Result<()> {
        let (schedule, averages) = (self.schedule(), self.averages());
        let state = &mut self.state;
        match self.method {
            _ if self.rows.is_running() => self.rows.step(state),
            Method::Auto | Method::PrimalDual => primal_dual::step(state)?,
            Method::Extragradient => extragradient::step(state)?,
            Method::Entropic => entropic::step(state, schedule)?,
            Method::Subgradient => subgradient::step(state)?,
        }
        state.iteration += 1;
        if averages {
            let looks_ahead = matches!(self.method, Method::Extragradient | Method::Entropic);
            let (x, y) =
                if looks_ahead { (&state.lead, &state.lead_dual) } else { (&state.x, &state.y) };
            self.average.add(x, &y[..state.shape.dual_len], &mut state.stepper.outer);
        }
        Ok(())
    }
}
