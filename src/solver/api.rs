//! The solver as callers hold it.

use std::sync::atomic::AtomicBool;
use std::time::Instant;

use num_complex::Complex64;

use super::driven::Driven;
use super::engine::Engine;
use super::exchange::Iterate;
use super::poses::PoseEngine;
use super::run::{interrupt, run};
use super::table::TableEngine;
use crate::archive::{Archive, Snapshot};
use crate::clock::{Clock, NO_STOP};
use crate::data::sparse::Entries;
use crate::data::{Factor, Observations, check_lambda, check_trace};
use crate::error::Result;
use crate::problem::{AnyInstance, Problem};
use crate::report::{Control, Progress, Report, Solution, Verification};
use crate::saddle::{DualLayout, Smoothness, Update};
use crate::settings::Settings;
use crate::thread_pool::Threads;
use crate::{fail, memory};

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
    Table(Box<TableEngine>),
    Planar(Box<PoseEngine<Complex64, 1>>),
    Spatial(Box<PoseEngine<f64, 3>>),
}

/// Evaluates one expression on the engine, whichever it is. A second serves those that are not of a
/// Hermitian X, and a third those of poses.
macro_rules! either {
    ($any:expr, $engine:ident => $body:expr) => {
        either!($any, $engine => $body, $engine => $body)
    };
    ($any:expr, $engine:ident => $body:expr, $other:pat => $otherwise:expr) => {
        either!($any, $engine => $body, $other => $otherwise, $other => $otherwise)
    };
    ($any:expr, $engine:ident => $body:expr, $table:pat => $on_table:expr, $poses:pat => $on_poses:expr) => {
        match $any {
            AnyEngine::Real($engine) => $body,
            AnyEngine::Complex($engine) => $body,
            AnyEngine::Table($table) => $on_table,
            AnyEngine::Planar($poses) => $on_poses,
            AnyEngine::Spatial($poses) => $on_poses,
        }
    };
}

/// The same on the solver's threads, for a call that computes.
macro_rules! compute {
    ($solver:expr, $($arms:tt)+) => {
        $solver.pool.run(|| either!(&mut $solver.engine, $($arms)+))
    };
}

fn not_for_tables<T>(what: &str) -> Result<T> {
    fail!(Option, "the fit to a table has no {what}")
}

fn not_for_poses<T>(what: &str) -> Result<T> {
    fail!(Option, "a problem of rotations or poses has no {what}")
}

const UPDATE: &str = "update of its data; create a new solver, and warm-start it";
const THEORY: &str = "figures of the theorems, which are about a Hermitian X of fixed trace";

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
                AnyInstance::Table(fit) => AnyEngine::Table(Box::new(TableEngine::new(fit)?)),
                AnyInstance::Poses(fit) if fit.graph.dimension() == 2 => {
                    AnyEngine::Planar(Box::new(PoseEngine::new(&fit, deadline)?))
                }
                AnyInstance::Poses(fit) => {
                    AnyEngine::Spatial(Box::new(PoseEngine::new(&fit, deadline)?))
                }
            })
        })?;
        let mut solver = Self { engine, pool };
        solver.set_settings(settings)?;
        either!(&mut solver.engine, engine => engine.session.earlier_seconds = began.elapsed().as_secs_f64());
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

    /// Starts the next solve from X = F Fᴴ, rescaled if the trace is fixed, and from `dual` if given.
    /// For a subspace, eigenvalues are also clipped at 1, and missing dimensions are drawn at random.
    pub fn warm_start(&mut self, factor: &Factor, dual: Option<&[f64]>) -> Result<()> {
        compute!(self, engine => engine.import(factor, dual)).map(drop)
    }

    /// Starts the next solve from the model's own start.
    pub fn cold_start(&mut self) {
        either!(&mut self.engine, engine => engine.reset());
    }

    /// Changes λ, without allocating. An error if the problem was posed without one.
    pub fn set_lambda(&mut self, lambda: f64) -> Result<()> {
        let lambda = check_lambda(lambda)?;
        either!(&mut self.engine, engine => engine.update(Update::Lambda(lambda)), table => {
            self.pool.run(|| table.set_lambda(lambda));
            Ok(())
        }, _ => not_for_poses("lambda"))
    }

    /// Changes τ, without allocating. An error if the constraints fix it, or the solver finds it.
    pub fn set_trace(&mut self, trace: f64) -> Result<()> {
        either!(&mut self.engine, engine => engine.set_trace(check_trace(trace)?),
            _ => not_for_tables("trace to set; change lambda"), _ => not_for_poses("trace to set"))
    }

    /// Replaces b of the constrained and least-squares models, without allocating.
    pub fn update_rhs(&mut self, rhs: &[f64]) -> Result<()> {
        either!(&mut self.engine, engine => engine.update(Update::Rhs(rhs)), _ => not_for_tables(UPDATE),
            _ => not_for_poses(UPDATE))
    }

    /// Changes the settings. It allocates only if they need more workspace or other threads.
    pub fn set_settings(&mut self, settings: Settings) -> Result<()> {
        settings.validate()?;
        either!(&mut self.engine, engine => engine.configure(settings),
            other => self.pool.run(|| other.configure(settings)))?;
        let threads = self.pool.resize(settings.threads, self.dimension())?;
        either!(&mut self.engine, engine => engine.set_threads(threads))
    }

    /// Recomputes the figures of a given point. The solver's own point is lost. Where the solver
    /// finds τ, the point is judged under the least bound that is slack, four times its trace.
    pub fn verify(&mut self, factor: &Factor, dual: &[f64]) -> Result<Verification> {
        compute!(self, engine => engine.verify(factor, dual, None), other => other.verify(factor, dual))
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
        either!(&mut self.engine, engine => engine.update(Update::Dense(bytemuck::cast_slice(whole), stride)),
            _ => not_for_tables(UPDATE),
            _ => not_for_poses(UPDATE))
    }

    /// Replaces the values of a sparse data matrix or a graph within its pattern. `entries` is
    /// called twice, and passes each (row, column, value) of one triangle to its argument.
    pub fn update_sparse(&mut self, entries: Entries<Complex64>) -> Result<()> {
        either!(&mut self.engine, engine => engine.update_sparse(entries), _ => not_for_tables(UPDATE),
            _ => not_for_poses(UPDATE))
    }

    /// The report of the last solve, while its point is still held.
    pub fn report(&self) -> Option<Report> {
        either!(&self.engine, engine => engine.session.report())
    }

    fn require_result(&self) -> Result<Report> {
        either!(&self.engine, engine => engine.session.result())
    }

    /// The data, if it is a rectangular table.
    pub fn observations(&self) -> Option<&Observations> {
        if let AnyEngine::Table(table) = &self.engine { Some(table.observations()) } else { None }
    }

    /// How many of the factor's last columns are the effects of a table, and no part of its rank.
    pub fn effect_columns(&self) -> usize {
        either!(&self.engine, _engine => 0, table => table.effect_columns(), _ => 0)
    }

    pub fn is_complex(&self) -> bool {
        matches!(self.engine, AnyEngine::Complex(_) | AnyEngine::Planar(_))
    }

    pub fn settings(&self) -> Settings {
        either!(&self.engine, engine => *engine.settings())
    }

    /// The number of rows of X.
    pub fn dimension(&self) -> usize {
        either!(&self.engine, engine => engine.state.problem.order(), other => other.dimension())
    }

    pub fn dual_layout(&self) -> DualLayout {
        either!(&self.engine, engine => engine.state.problem.saddle().dual_layout(),
            other => other.dual_layout())
    }

    /// Whether the objective is maximised, so that the bound lies above it.
    pub fn maximises(&self) -> bool {
        either!(&self.engine, engine => engine.maximises, _ => false)
    }

    /// Roughly the peak bytes of solving a problem, data included.
    pub fn memory_needed(problem: &Problem, settings: &Settings) -> f64 {
        problem.footprint.bytes(settings)
    }

    /// The factor of the last solve, without a copy of the dual.
    pub fn factor(&self) -> Result<Factor> {
        self.require_result()?;
        either!(&self.engine, engine => engine.held.export(), other => other.factor())
    }

    /// [`Self::verify`], which frees `dual` before the proof takes its memory. `stated` is the τ that a
    /// solver found, if one did, and its bound on the optimum.
    #[cfg(feature = "workflows")]
    pub(crate) fn verify_owned(
        &mut self,
        factor: &Factor,
        dual: Vec<f64>,
        stated: Option<(f64, f64)>,
    ) -> Result<Verification> {
        stated.map(|(trace, _)| check_trace(trace)).transpose()?;
        compute!(self, engine => engine.verify(factor, dual, stated), other => other.verify(factor, dual))
    }

    /// The least tolerance to which a point is feasible, and whether the last `ray_rank` columns of
    /// its factor are an improving ray. The solver's own point is lost.
    pub fn verify_ray(&mut self, factor: &Factor, ray_rank: usize) -> Result<(f64, bool)> {
        compute!(self, engine => engine.verify_ray(factor, ray_rank), _ => not_for_tables("rays"),
            _ => not_for_poses("rays"))
    }

    /// Writes the n × rank factor of the last solve without allocating. Real and imaginary parts
    /// alternate if it is complex, and `stride` counts entries.
    pub fn write_factor(&self, parts: &mut [f64], stride: usize) -> Result<()> {
        self.require_result()?;
        either!(&self.engine, engine => engine.held.write(parts, stride),
            other => other.write_factor(parts, stride))
    }

    /// Writes the dual of the last solve without allocating, with columns `stride` apart.
    pub fn write_dual(&self, values: &mut [f64], stride: usize) -> Result<()> {
        self.require_result()?;
        either!(&self.engine, engine => self.dual_layout().write(&engine.state.y, values, stride),
            other => other.write_dual(values, stride))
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
        compute!(self, engine => run(&mut **engine, &mut observer, stop))
    }

    /// Ends a paused solve as interrupted, with its true gap.
    pub fn interrupt(&mut self) -> Result<Report> {
        compute!(self, engine => interrupt(&mut **engine))
    }

    /// The state of a paused solve.
    pub fn snapshot(&mut self) -> Result<Snapshot> {
        let mut snapshot = Snapshot::default();
        either!(&mut self.engine, engine => engine.archive(&mut Archive::Save(&mut snapshot)))?;
        Ok(snapshot)
    }

    /// Puts a solver for the same problem and settings (limits, `tol` and threads may differ) into
    /// that paused state. Iterations, seconds and work counts go on from the snapshot's; the time
    /// limit counts from now. A snapshot that does not fit is an `Input` error.
    pub fn restore(&mut self, snapshot: &Snapshot) -> Result<()> {
        compute!(self, engine => engine.restore(snapshot))
    }

    /// Xₜ of a paused solve. Needs `screen` off or a fixed step.
    pub fn iterate(&self) -> Result<Iterate> {
        either!(&self.engine, engine => engine.raw_iterate(false), _ => not_for_tables(THEORY),
            _ => not_for_poses(THEORY))
    }

    /// Zₜ, the look-ahead point of a paused mirror-prox solve that has taken a step.
    pub fn leading_iterate(&self) -> Result<Iterate> {
        either!(&self.engine, engine => engine.raw_iterate(true), _ => not_for_tables(THEORY),
            _ => not_for_poses(THEORY))
    }

    /// The objective at Xₜ of a paused solve; nearly free.
    pub fn iterate_objective(&mut self) -> f64 {
        compute!(self, engine => engine.iterate_objective(), other => other.iterate_objective())
    }

    /// Proved upper bounds on the four constants, for y in the unit ball K.
    pub fn smoothness(&self) -> Smoothness {
        either!(&self.engine, engine => engine.state.constants.smoothness, other => other.smoothness())
    }

    /// The `count` (at most n) smallest eigenvalues of the gradient at the point held, ascending.
    pub fn gradient_spectrum(&mut self, count: usize) -> Result<Vec<f64>> {
        compute!(self, engine => engine.gradient_spectrum(count), _ => not_for_tables(THEORY),
            _ => not_for_poses(THEORY))
    }
}
