//! The solver as callers hold it.
#![allow(unused_variables, missing_docs)]
use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;

use crate::{
    Complex64, Control, Factor, ModelKind, Problem, Progress, Report, Result, Settings, Smoothness,
    Solution, Verification,
};

/// Solves a problem once.
pub fn solve(problem: Problem, settings: Settings) -> Result<Solution> {
    let mut solver = Solver::new(problem, settings)?;
    solver.solve()?;
    solver.into_solution()
}

/// Everything that decides how a paused solve goes on, as named arrays.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Snapshot(pub BTreeMap<String, Vec<f64>>);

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
pub struct Solver {}

impl Solver {
    /// Checks the settings against the problem and allocates the workspace.
    pub fn new(problem: Problem, settings: Settings) -> Result<Self> {
        todo!()
    }
    /// Solves. A later call starts from the point that this one ends on.
    pub fn solve(&mut self) -> Result<Report> {
        todo!()
    }
    /// Solves until done, or until `stop` is set.
    pub fn solve_until(&mut self, stop: &AtomicBool) -> Result<Report> {
        todo!()
    }
    /// Solves, and calls `observer` before each iteration. With several threads the call comes
    /// from one of the solver's own, never from two at once.
    pub fn solve_with(
        &mut self,
        observer: impl FnMut(&Progress) -> Control + Send,
    ) -> Result<Report> {
        todo!()
    }
    /// A copy of the result of the last solve.
    pub fn solution(&self) -> Result<Solution> {
        todo!()
    }
    /// The result of the last solve. The workspace is freed first, which lowers peak memory.
    pub fn into_solution(self) -> Result<Solution> {
        todo!()
    }
    /// Starts the next solve from X = F Fᴴ, rescaled to trace τ, and from `dual` if given.
    pub fn warm_start(&mut self, factor: &Factor, dual: Option<&[f64]>) -> Result<()> {
        todo!()
    }
    /// Starts the next solve from the model's own start.
    pub fn cold_start(&mut self) {
        todo!()
    }
    /// Changes λ, without allocating. An error if the problem was posed without one.
    pub fn set_lambda(&mut self, lambda: f64) -> Result<()> {
        todo!()
    }
    /// Changes the settings. It allocates only if they need more workspace or other threads.
    pub fn set_settings(&mut self, settings: Settings) -> Result<()> {
        todo!()
    }
    /// Recomputes the figures of a given point. The solver's own point is lost.
    pub fn verify(&mut self, factor: &Factor, dual: &[f64]) -> Result<Verification> {
        todo!()
    }
}

/// For the front ends.
#[doc(hidden)]
impl Solver {
    /// Changes τ, without allocating.
    pub fn set_trace(&mut self, trace: f64) -> Result<()> {
        todo!()
    }
    /// Replaces a dense data matrix; real and imaginary parts alternate if it is complex, and
    /// `stride` counts entries. No allocation unless a clone of the `Matrix` is still alive. τ stays.
    /// On an error nothing changes. Not for graphs (maxcut, community) or sdp.
    pub fn update_dense(&mut self, parts: &[f64], stride: usize) -> Result<()> {
        todo!()
    }
    /// Replaces the values of a sparse data matrix or a graph within its pattern. `entries` is
    /// called twice, and passes each (row, column, value) of one triangle to its argument.
    pub fn update_sparse(
        &mut self,
        entries: &dyn Fn(&mut dyn FnMut(usize, usize, Complex64)),
    ) -> Result<()> {
        todo!()
    }
    /// Replaces b of the constrained and least-squares models, without allocating.
    pub fn update_rhs(&mut self, rhs: &[f64]) -> Result<()> {
        todo!()
    }
    /// The report of the last solve, while its point is still held.
    pub fn report(&self) -> Option<Report> {
        todo!()
    }
    pub fn is_complex(&self) -> bool {
        todo!()
    }
    /// Rows and columns of the dual: (n, n) or (m, 1).
    pub fn dual_shape(&self) -> (usize, usize) {
        todo!()
    }
    /// Writes the n × rank factor of the last solve without allocating. Real and imaginary parts
    /// alternate if it is complex, and `stride` counts entries.
    pub fn write_factor(&self, parts: &mut [f64], stride: usize) -> Result<()> {
        todo!()
    }
    /// Writes the dual of the last solve without allocating, with columns `stride` apart.
    pub fn write_dual(&self, values: &mut [f64], stride: usize) -> Result<()> {
        todo!()
    }
    /// Like `solve_with`, but `Control::Stop` only pauses, and gives `None`. The next call goes on
    /// exactly as if there had been no pause: it takes a step before it calls the observer again.
    pub fn advance(
        &mut self,
        observer: impl FnMut(&Progress) -> Control + Send,
    ) -> Result<Option<Report>> {
        todo!()
    }
    /// Ends a paused solve as interrupted, with its true gap.
    pub fn interrupt(&mut self) -> Result<Report> {
        todo!()
    }
    /// The state of a paused solve.
    pub fn snapshot(&mut self) -> Result<Snapshot> {
        todo!()
    }
    /// Puts a solver for the same problem and settings (limits, `tol` and threads may differ) into
    /// that paused state. Iterations, seconds and work counts go on from the snapshot's; the time
    /// limit counts from now. A snapshot that does not fit is an `Input` error.
    pub fn restore(&mut self, snapshot: &Snapshot) -> Result<()> {
        todo!()
    }
    /// Xₜ of a paused solve. Needs `screen` off or a fixed step.
    pub fn iterate(&self) -> Result<Iterate> {
        todo!()
    }
    /// Zₜ, the look-ahead point of a paused mirror-prox solve that has taken a step.
    pub fn leading_iterate(&self) -> Result<Iterate> {
        todo!()
    }
    /// The objective at Xₜ of a paused solve; nearly free.
    pub fn iterate_objective(&mut self) -> f64 {
        todo!()
    }
    /// Proved upper bounds on the four constants, for y in the unit ball K.
    pub fn smoothness(&self) -> Smoothness {
        todo!()
    }
    /// The `count` (at most n) smallest eigenvalues of the gradient at the point held, ascending.
    pub fn gradient_spectrum(&mut self, count: usize) -> Result<Vec<f64>> {
        todo!()
    }
    /// Roughly the peak bytes of a solve, data included. `entries` is the number of stored entries
    /// of a sparse matrix or SDP, or `None` for a dense matrix; `vectors` counts measurement vectors.
    pub fn memory_estimate(
        model: ModelKind,
        n: usize,
        entries: Option<usize>,
        vectors: usize,
        complex: bool,
        settings: &Settings,
    ) -> f64 {
        todo!()
    }
    /// The same for a problem at hand.
    pub fn memory_needed(problem: &Problem, settings: &Settings) -> f64 {
        todo!()
    }
}
