//! The one loop, and setting it up.

use std::time::Instant;

use super::monitor::Monitor;
use super::prover::Prover;
use crate::eigen::Path;
use crate::kernels::LowRank;
use crate::memory::Aligned;
use crate::methods::average::Average;
use crate::methods::entropic::{self, Schedule};
use crate::methods::row_updates::RowUpdates;
use crate::methods::{State, extragradient, primal_dual, subgradient};
use crate::models::{Model, Shape, Start};
use crate::scalar::Scalar;
use crate::spectrahedron::{Point, Policy, Rank, Request, Rule, Stepper};
use crate::{Control, Eigen, Method, Progress, Report, Result, Settings, Status, Work, fail};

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
                "subgradient needs a penalty that is linear in y; give a lambda, or use another method"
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
        let mut stepper = Stepper::new(shape.n)?;
        let prover = Prover::new(&*model, &mut stepper.eigen)?;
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
    fn sweeps_rows(settings: &Settings) -> bool {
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

    fn schedule(&self) -> Schedule {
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

    /// Screens the problem, and clears all that the last solve left but its point.
    pub fn prepare(&mut self) {
        let (state, settings) = (&mut self.state, &self.settings);
        if settings.screen && settings.step.is_none() {
            state.model.screen(&mut state.y);
        }
        state.shape = state.model.shape();
        state.steps.restart(&state.shape, settings.step, self.method == Method::Entropic);
        state.rank = settings.rank.map_or(Rank::Limited, Rank::Fixed);
        (state.iteration, state.stepper.eigen.work) = (0, Work::default());
        state.moved = if settings.step.is_some() { 0.0 } else { 0.1 * state.shape.trace };
        (self.monitor, self.prover.runs, self.excused_seconds) = (Monitor::new(), 0, 0.0);
        self.rows.stop();
        if self.averages() {
            self.average.restart(if self.settings.average { self.state.shape.n } else { 0 });
        }
    }

    fn begin(&mut self) -> Result<()> {
        self.prepare();
        let (as_in_paper, hard) =
            (self.settings.step.is_some(), self.state.shape.ceiling.is_some());
        let has_dual = matches!(self.phase, Phase::Solved(_) | Phase::Warm { dual: true });
        let warm = self.phase != Phase::Cold && self.adopt_point()?;
        let (schedule, state) = (self.schedule(), &mut self.state);
        let (n, y) = (state.shape.n, &mut state.y[..state.shape.dual_len]);
        let start = (!(warm && has_dual)).then(|| state.model.start(y, as_in_paper));

        let width = self.settings.rank.unwrap_or(RowUpdates::<T>::first_width(n).max(if warm {
            state.x.rank()
        } else {
            0
        }));
        if Self::sweeps_rows(&self.settings) && state.model.row_lengths().is_some() {
            // A warm point stands as it is until its first check has failed.
            self.rows.start(state, width.min(n), warm)?;
            state.stepper.restart(n, &[])?;
            if !warm {
                self.rows.write_x(state)?;
            }
        } else if let (false, Some(start)) = (warm, start) {
            self.project_start(start)?;
        } else {
            state.stepper.restart(n, state.x.vectors())?;
        }

        let state = &mut self.state;
        if self.method == Method::Subgradient
            || (!(warm && has_dual) && (as_in_paper || warm) && !hard)
        {
            state.respond_to_x();
        }
        if self.method == Method::Entropic {
            entropic::start(state, schedule);
        }
        state.linearise();
        self.phase = Phase::Paused;
        Ok(())
    }

    /// Makes the first X from the gradient that the model's start left.
    fn project_start(&mut self, start: Start) -> Result<()> {
        let (state, as_in_paper) = (&mut self.state, self.settings.step.is_some());
        let Shape { n, trace, .. } = state.shape;
        let rank = match start {
            Start::TopEigenvector => Rank::Fixed(1),
            Start::ExactProjection if as_in_paper => Rank::Free,
            _ => state.rank,
        };
        // The top eigenvector does not depend on the scale, so that may match the accuracy's.
        let top = start == Start::TopEigenvector && state.shape.gradient_scale > 0.0;
        let scale = if top { trace / state.shape.gradient_scale } else { 1.0 };
        let (accuracy, max_rounds) =
            if as_in_paper { (1e-12 * trace, 400) } else { (1e-3 * trace, 20) };
        let request = Request { rule: Rule::Euclidean, rank, trace, accuracy, max_rounds };
        state.stepper.restart(n, &[])?;
        state.stepper.step(LowRank::ZERO, scale, &mut *state.model, request, &mut state.x)?;
        Ok(())
    }

    /// Fits the point held to the problem as it now stands. False if nothing of it is left.
    fn adopt_point(&mut self) -> Result<bool> {
        let state = &mut self.state;
        let Shape { n, trace, slack, .. } = state.shape;
        match state.model.kept() {
            Some(kept) => {
                state.next.factor_from(&state.x, n, kept.rows.iter().copied().enumerate())?
            }
            None => state.next.factor_from(&state.x, n, (0..n).map(|row| (row, row)))?,
        }
        state.geometry.diagonalise(&state.next, &mut state.x)?;
        if state.x.trace() <= 1e-100 * trace {
            return Ok(false);
        }
        // Under a trace bound the first projection gives the rest to the slack.
        if !slack || state.x.trace() > trace {
            state.x.rescale_to(trace);
        }
        Ok(true)
    }

    /// Undoes screening, in the model and in the point.
    pub fn unscreen(&mut self) -> Result<()> {
        let state = &mut self.state;
        if let Some(kept) = state.model.kept() {
            let rows = kept.rows.iter().enumerate().map(|(reduced, &full)| (full, reduced));
            state.next.factor_from(&state.x, state.shape.dual_shape.0, rows)?;
            state.geometry.diagonalise(&state.next, &mut state.x)?;
            state.model.unscreen(&mut state.y);
            state.shape = state.model.shape();
            state.stepper.restart(state.shape.n, state.x.vectors())?;
            state.linearise();
        }
        Ok(())
    }

    /// Ends a paused solve without a result; its point becomes the next start.
    pub fn abandon(&mut self) -> Result<()> {
        if self.phase == Phase::Paused {
            self.unscreen()?;
            (self.phase, self.earlier_seconds) = (Phase::Warm { dual: true }, 0.0);
        }
        Ok(())
    }

    /// Drops the point held.
    pub fn reset(&mut self) {
        self.state.model.unscreen(&mut self.state.y);
        self.state.shape = self.state.model.shape();
        self.phase = Phase::Cold;
    }
}
