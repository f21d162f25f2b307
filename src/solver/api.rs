//! The solver as callers hold it.

use std::sync::atomic::AtomicBool;
use std::time::Instant;

use num_complex::Complex64;

use super::engine::Engine;
use super::exchange::Iterate;
use crate::archive::Snapshot;
use crate::clock::{Clock, NO_STOP};
use crate::data::sparse::Entries;
use crate::data::{Factor, check_lambda, check_trace};
use crate::error::Result;
use crate::memory;
use crate::problem::{AnyInstance, Problem};
use crate::report::{Control, Progress, Report, Solution, Verification};
use crate::saddle::{DualLayout, Smoothness, Update};
use crate::settings::Settings;
use crate::thread_pool::Threads;

/// Solves a problem once.
pub fn solve(problem: Problem, settings: Settings) -> Result<Solution> {
    let mut solver = Solver::new(problem, settings)?;
    solver.solve()?;
    solver.into_solution()
}

/// A problem with its workspace. It is `Send`.
pub struct Solver {
    engine: AnyEngine,
    pool: Threads,
}

enum AnyEngine {
    Real(Box<Engine<f64>>),
    Complex(Box<Engine<Complex64>>),
}

/// Evaluates one expression on the engine, whichever its scalar.
macro_rules! either {
    ($any:expr, $engine:ident => $body:expr) => {
        match $any {
            AnyEngine::Real($engine) => $body,
            AnyEngine::Complex($engine) => $body,
        }
    };
}

/// The same on the solver's threads, for a call that computes.
macro_rules! compute {
    ($solver:expr, $engine:ident => $body:expr) => {
        $solver.pool.run(|| either!(&mut $solver.engine, $engine => $body))
    };
}

impl std::fmt::Debug for Solver {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Solver").field("report", &self.report()).finish_non_exhaustive()
    }
}

impl Solver {
    /// Checks the settings against the problem and allocates the workspace.
    pub fn new(problem: Problem, settings: Settings) -> Result<Self> {
        Self::new_until(problem, settings, &NO_STOP)
    }

    /// The same, but once `stop` is set, or the time limit has passed, it skips what only a fast or
    /// tight solve needs.
    pub fn new_until(problem: Problem, settings: Settings, stop: &AtomicBool) -> Result<Self> {
        let (began, clock) = (Instant::now(), Clock::new(settings.time_limit, 0.0, stop));
        settings.validate()?;
        memory::require(Self::memory_needed(&problem, &settings), "solving this problem")?;
        let mut pool = Threads::default();
        let threads = pool.resize(settings.threads, problem.dimension())?;
        let engine = pool.run(|| {
            let deadline = clock.work_deadline().earlier(0.0);
            Ok::<_, crate::Error>(match problem.into_instance(threads, deadline)? {
                AnyInstance::Real(real) => AnyEngine::Real(Box::new(Engine::new(real, deadline)?)),
                AnyInstance::Complex(complex) => {
                    AnyEngine::Complex(Box::new(Engine::new(complex, deadline)?))
                }
            })
        })?;
        let mut solver = Self { engine, pool };
        solver.set_settings(settings)?;
        either!(&mut solver.engine, engine => engine.earlier_seconds = began.elapsed().as_secs_f64());
        Ok(solver)
    }

    /// Solves. A later call starts from the point that this one ends on.
    pub fn solve(&mut self) -> Result<Report> {
        self.solve_with(|_| Control::Continue)
    }

    /// Solves until done, or until `stop` is set. It then ends within about a second, with the best
    /// bound that this time affords.
    pub fn solve_until(&mut self, stop: &AtomicBool) -> Result<Report> {
        self.solve_until_with(stop, |_| Control::Continue)
    }

    /// Solves, and calls `observer` before each iteration. With several threads the call comes
    /// from one of the solver's own, never from two at once.
    pub fn solve_with(
        &mut self,
        observer: impl FnMut(&Progress) -> Control + Send,
    ) -> Result<Report> {
        self.solve_until_with(&NO_STOP, observer)
    }

    /// [`Self::solve_until`] and [`Self::solve_with`] together. The flag is seen within a long proof
    /// too, where the observer is not called.
    pub fn solve_until_with(
        &mut self,
        stop: &AtomicBool,
        observer: impl FnMut(&Progress) -> Control + Send,
    ) -> Result<Report> {
        self.advance_until(stop, observer)?.map_or_else(|| self.interrupt(), Ok)
    }

    /// A copy of the result of the last solve.
    pub fn solution(&self) -> Result<Solution> {
        either!(&self.engine, engine => engine.solution())
    }

    /// The result of the last solve. The workspace is freed first, which lowers peak memory.
    pub fn into_solution(self) -> Result<Solution> {
        either!(self.engine, engine => engine.into_solution())
    }

    /// Starts the next solve from X = F Fᴴ, rescaled to trace τ, and from `dual` if given. For a
    /// subspace, eigenvalues are also clipped at 1, and missing dimensions are drawn at random.
    pub fn warm_start(&mut self, factor: &Factor, dual: Option<&[f64]>) -> Result<()> {
        compute!(self, engine => engine.import(factor, dual)).map(drop)
    }

    /// Starts the next solve from the model's own start.
    pub fn cold_start(&mut self) {
        either!(&mut self.engine, engine => engine.reset());
    }

    /// Changes λ, without allocating. An error if the problem was posed without one.
    pub fn set_lambda(&mut self, lambda: f64) -> Result<()> {
        either!(&mut self.engine, engine => engine.update(Update::Lambda(check_lambda(lambda)?)))
    }

    /// Changes τ, without allocating. An error if the constraints fix it, or the solver finds it.
    pub fn set_trace(&mut self, trace: f64) -> Result<()> {
        either!(&mut self.engine, engine => engine.set_trace(check_trace(trace)?))
    }

    /// Replaces b of the constrained and least-squares models, without allocating.
    pub fn update_rhs(&mut self, rhs: &[f64]) -> Result<()> {
        either!(&mut self.engine, engine => engine.update(Update::Rhs(rhs)))
    }

    /// Changes the settings. It allocates only if they need more workspace or other threads.
    pub fn set_settings(&mut self, settings: Settings) -> Result<()> {
        settings.validate()?;
        either!(&mut self.engine, engine => engine.configure(settings))?;
        let threads = self.pool.resize(settings.threads, self.dimension())?;
        either!(&mut self.engine, engine => engine.set_threads(threads))
    }

    /// Recomputes the figures of a given point. The solver's own point is lost. Where the solver
    /// finds τ, the point is judged under the least bound that is slack, four times its trace.
    pub fn verify(&mut self, factor: &Factor, dual: &[f64]) -> Result<Verification> {
        compute!(self, engine => engine.verify(factor, dual, None))
    }
}

/// For the front ends.
#[doc(hidden)]
impl Solver {
    /// Replaces a dense data matrix; real and imaginary parts alternate if it is complex, and
    /// `stride` counts entries. No allocation unless a clone of the `Matrix` is still alive. τ stays.
    /// On an error nothing changes. Not for graphs (maxcut, community) or sdp.
    pub fn update_dense(&mut self, parts: &[f64], stride: usize) -> Result<()> {
        let whole = &parts[..parts.len() - if self.is_complex() { parts.len() % 2 } else { 0 }];
        either!(&mut self.engine, engine => engine.update(Update::Dense(bytemuck::cast_slice(whole), stride)))
    }

    /// Replaces the values of a sparse data matrix or a graph within its pattern. `entries` is
    /// called twice, and passes each (row, column, value) of one triangle to its argument.
    pub fn update_sparse(&mut self, entries: Entries<Complex64>) -> Result<()> {
        either!(&mut self.engine, engine => engine.update_sparse(entries))
    }

    /// The report of the last solve, while its point is still held.
    pub fn report(&self) -> Option<Report> {
        either!(&self.engine, engine => engine.report())
    }

    pub fn is_complex(&self) -> bool {
        matches!(self.engine, AnyEngine::Complex(_))
    }

    pub fn settings(&self) -> Settings {
        either!(&self.engine, engine => engine.state.settings)
    }

    /// The number of rows of X.
    pub fn dimension(&self) -> usize {
        either!(&self.engine, engine => engine.state.problem.order())
    }

    pub fn dual_layout(&self) -> DualLayout {
        either!(&self.engine, engine => engine.state.problem.saddle().dual_layout())
    }

    /// Whether the objective is maximised, so that the bound lies above it.
    pub fn maximises(&self) -> bool {
        either!(&self.engine, engine => engine.maximises)
    }

    /// Roughly the peak bytes of solving a problem, data included.
    pub fn memory_needed(problem: &Problem, settings: &Settings) -> f64 {
        problem.footprint.bytes(settings)
    }

    /// The factor of the last solve, without a copy of the dual.
    pub fn factor(&self) -> Result<Factor> {
        either!(&self.engine, engine => engine.result().and_then(|_| engine.held.export()))
    }

    /// [`Self::verify`], which frees `dual` before the proof takes its memory. `bound` is the τ that a
    /// solver found, if one did.
    pub fn verify_owned(
        &mut self,
        factor: &Factor,
        dual: Vec<f64>,
        bound: Option<f64>,
    ) -> Result<Verification> {
        let bound = bound.map(check_trace).transpose()?;
        compute!(self, engine => engine.verify(factor, dual, bound))
    }

    /// The least tolerance to which a point is feasible, and whether the last `ray_rank` columns of
    /// its factor are an improving ray. The solver's own point is lost.
    pub fn verify_ray(&mut self, factor: &Factor, ray_rank: usize) -> Result<(f64, bool)> {
        compute!(self, engine => engine.verify_ray(factor, ray_rank))
    }

    /// Writes the n × rank factor of the last solve without allocating. Real and imaginary parts
    /// alternate if it is complex, and `stride` counts entries.
    pub fn write_factor(&self, parts: &mut [f64], stride: usize) -> Result<()> {
        either!(&self.engine, engine => engine.result().and_then(|_| engine.held.write(parts, stride)))
    }

    /// Writes the dual of the last solve without allocating, with columns `stride` apart.
    pub fn write_dual(&self, values: &mut [f64], stride: usize) -> Result<()> {
        either!(&self.engine, engine => engine.result().and_then(|_| self.dual_layout().write(&engine.state.y, values, stride)))
    }

    /// Like `solve_with`, but `Control::Stop` only pauses, and gives `None`. The next call goes on
    /// exactly as if there had been no pause: it takes a step before it calls the observer again.
    pub fn advance(
        &mut self,
        observer: impl FnMut(&Progress) -> Control + Send,
    ) -> Result<Option<Report>> {
        self.advance_until(&NO_STOP, observer)
    }

    /// The same, and `stop` pauses too.
    pub fn advance_until(
        &mut self,
        stop: &AtomicBool,
        mut observer: impl FnMut(&Progress) -> Control + Send,
    ) -> Result<Option<Report>> {
        compute!(self, engine => engine.run(&mut observer, stop))
    }

    /// Ends a paused solve as interrupted, with its true gap.
    pub fn interrupt(&mut self) -> Result<Report> {
        compute!(self, engine => engine.interrupt())
    }

    /// The state of a paused solve.
    pub fn snapshot(&mut self) -> Result<Snapshot> {
        either!(&mut self.engine, engine => engine.snapshot())
    }

    /// Puts a solver for the same problem and settings (limits, `tol` and threads may differ) into
    /// that paused state. Iterations, seconds and work counts go on from the snapshot's; the time
    /// limit counts from now. A snapshot that does not fit is an `Input` error.
    pub fn restore(&mut self, snapshot: &Snapshot) -> Result<()> {
        compute!(self, engine => engine.restore(snapshot))
    }

    /// Xₜ of a paused solve. Needs `screen` off or a fixed step.
    pub fn iterate(&self) -> Result<Iterate> {
        either!(&self.engine, engine => engine.raw_iterate(false))
    }

    /// Zₜ, the look-ahead point of a paused mirror-prox solve that has taken a step.
    pub fn leading_iterate(&self) -> Result<Iterate> {
        either!(&self.engine, engine => engine.raw_iterate(true))
    }

    /// The objective at Xₜ of a paused solve; nearly free.
    pub fn iterate_objective(&mut self) -> f64 {
        compute!(self, engine => engine.iterate_objective())
    }

    /// Proved upper bounds on the four constants, for y in the unit ball K.
    pub fn smoothness(&self) -> Smoothness {
        either!(&self.engine, engine => engine.state.constants.smoothness)
    }

    /// The `count` (at most n) smallest eigenvalues of the gradient at the point held, ascending.
    pub fn gradient_spectrum(&mut self, count: usize) -> Result<Vec<f64>> {
        compute!(self, engine => engine.gradient_spectrum(count))
    }
}
