//! The solver as callers hold it.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use super::engine::Engine;
use super::exchange;
use super::team::Team;
use crate::archive::Snapshot;
use crate::data::sparse::Entries;
use crate::models::{self, AnyModel, Update};
use crate::problem::{check_lambda, check_trace};
use crate::{
    Complex64, Control, Factor, Problem, Progress, Report, Result, Settings, Smoothness, Solution,
    Verification, memory,
};

/// Solves a problem once.
pub fn solve(problem: Problem, settings: Settings) -> Result<Solution> {
    let mut solver = Solver::new(problem, settings)?;
    solver.solve()?;
    solver.into_solution()
}

/// A raw iterate: X = V diag(weights) Vᴴ + rest (I − V Vᴴ), with orthonormal V.
#[derive(Clone, Debug, PartialEq)]
pub struct Iterate {
    /// V.
    pub vectors: Factor,
    /// The eigenvalues along V.
    pub weights: Vec<f64>,
    /// The eigenvalue off V: 0 except in the low-rank entropic method.
    pub rest: f64,
    /// The logarithms of `weights`, exact even where those underflow. Entropic method only.
    pub log_weights: Vec<f64>,
}

/// A problem with its workspace. It is `Send`.
pub struct Solver {
    engine: AnyEngine,
    team: Team,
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
        $solver.team.run(|| either!(&mut $solver.engine, $engine => $body))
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
        let began = Instant::now();
        settings.validate()?;
        memory::require(Self::memory_needed(&problem, &settings), "solving this problem")?;
        let mut team = Team::default();
        let threads = team.resize(settings.threads, problem.dimension())?;
        let engine = team.run(|| {
            Ok::<_, crate::Error>(match models::build(problem, threads)? {
                AnyModel::Real(model) => AnyEngine::Real(Box::new(Engine::new(model)?)),
                AnyModel::Complex(model) => AnyEngine::Complex(Box::new(Engine::new(model)?)),
            })
        })?;
        let mut solver = Self { engine, team };
        solver.set_settings(settings)?;
        either!(&mut solver.engine, engine => engine.earlier_seconds = began.elapsed().as_secs_f64());
        Ok(solver)
    }

    /// Solves. A later call starts from the point that this one ends on.
    pub fn solve(&mut self) -> Result<Report> {
        self.solve_with(|_| Control::Continue)
    }

    /// Solves until done, or until `stop` is set.
    pub fn solve_until(&mut self, stop: &AtomicBool) -> Result<Report> {
        self.solve_with(|_| {
            if stop.load(Ordering::Relaxed) { Control::Stop } else { Control::Continue }
        })
    }

    /// Solves, and calls `observer` before each iteration. With several threads the call comes
    /// from one of the solver's own, never from two at once.
    pub fn solve_with(
        &mut self,
        observer: impl FnMut(&Progress) -> Control + Send,
    ) -> Result<Report> {
        self.advance(observer)?.map_or_else(|| self.interrupt(), Ok)
    }

    /// A copy of the result of the last solve.
    pub fn solution(&self) -> Result<Solution> {
        either!(&self.engine, engine => engine.solution())
    }

    /// The result of the last solve. The workspace is freed first, which lowers peak memory.
    pub fn into_solution(self) -> Result<Solution> {
        either!(self.engine, engine => engine.into_solution())
    }

    /// Starts the next solve from X = F Fᴴ, rescaled to trace τ, and from `dual` if given.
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

    /// Changes τ, without allocating.
    pub fn set_trace(&mut self, trace: f64) -> Result<()> {
        either!(&mut self.engine, engine => engine.update(Update::Trace(check_trace(trace)?)))
    }

    /// Replaces b of the constrained and least-squares models, without allocating.
    pub fn update_rhs(&mut self, rhs: &[f64]) -> Result<()> {
        either!(&mut self.engine, engine => engine.update(Update::Rhs(rhs)))
    }

    /// Changes the settings. It allocates only if they need more workspace or other threads.
    pub fn set_settings(&mut self, settings: Settings) -> Result<()> {
        settings.validate()?;
        either!(&mut self.engine, engine => engine.configure(settings))?;
        let n = either!(&self.engine, engine => engine.rows());
        let threads = self.team.resize(settings.threads, n)?;
        either!(&mut self.engine, engine => engine.set_threads(threads))
    }

    /// Recomputes the figures of a given point. The solver's own point is lost.
    pub fn verify(&mut self, factor: &Factor, dual: &[f64]) -> Result<Verification> {
        compute!(self, engine => engine.verify(factor, dual))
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

    /// Rows and columns of the dual: (n, n) or (m, 1).
    pub fn dual_shape(&self) -> (usize, usize) {
        either!(&self.engine, engine => engine.state.shape.dual_shape)
    }

    /// [`Self::verify`], which frees `dual` before the proof takes its memory.
    pub fn verify_owned(&mut self, factor: &Factor, dual: Vec<f64>) -> Result<Verification> {
        compute!(self, engine => engine.verify(factor, dual))
    }

    /// Writes the n × rank factor of the last solve without allocating. Real and imaginary parts
    /// alternate if it is complex, and `stride` counts entries.
    pub fn write_factor(&self, parts: &mut [f64], stride: usize) -> Result<()> {
        either!(&self.engine, engine => engine.result().and_then(|_| exchange::write_factor(&engine.state.x, engine.rows(), parts, stride)))
    }

    /// Writes the dual of the last solve without allocating, with columns `stride` apart.
    pub fn write_dual(&self, values: &mut [f64], stride: usize) -> Result<()> {
        either!(&self.engine, engine => engine.result().and_then(|_| exchange::write_dual(&engine.state.shape, &engine.state.y, values, stride)))
    }

    /// Like `solve_with`, but `Control::Stop` only pauses, and gives `None`. The next call goes on
    /// exactly as if there had been no pause: it takes a step before it calls the observer again.
    pub fn advance(
        &mut self,
        mut observer: impl FnMut(&Progress) -> Control + Send,
    ) -> Result<Option<Report>> {
        compute!(self, engine => engine.run(&mut observer))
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
        either!(&self.engine, engine => engine.state.shape.smoothness)
    }

    /// The `count` (at most n) smallest eigenvalues of the gradient at the point held, ascending.
    pub fn gradient_spectrum(&mut self, count: usize) -> Result<Vec<f64>> {
        compute!(self, engine => engine.gradient_spectrum(count))
    }
}
