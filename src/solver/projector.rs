//! The projection onto the spectrahedron as a call of its own.

use std::time::{Duration, Instant};

use super::engine::policy;
use super::exchange;
use super::team::Team;
use crate::data::triangle::Triangle;
use crate::data::{check_dimension, pack_checked};
use crate::eigen::{DenseCholesky, Lanczos, Packed, Stepped};
use crate::kernels::LowRank;
use crate::problem::check_trace;
use crate::scalar::Scalar;
use crate::spectrahedron::{Cut, Point, Rank, Request, Rule, Stepper};
use crate::{Complex64, Factor, Result, Settings, fail, memory};

/// The most block products for one projection; a cold start can take hundreds.
const MAX_ROUNDS: usize = 1000;

/// Missed directions to look for before a dense decomposition settles the matter.
const MAX_SEARCHES: u64 = 3;

/// Whether a low-rank projection is the exact one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Certificate {
    /// Eigenvalue r + 1 is proved to lie below the threshold.
    Proved,
    /// The iterative estimate of eigenvalue r + 1 lies below the threshold; no proof was asked for.
    Estimated,
    /// The fixed rank is too small: the result is the truncated projection.
    Failed,
}

/// The outcome of one projection.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Projection {
    /// The rank of the result.
    pub rank: usize,
    /// The amount taken off each eigenvalue.
    pub threshold: f64,
    /// Whether the result is the exact projection.
    pub certificate: Certificate,
}

/// Projects Hermitian matrices onto the spectrahedron, each call warm-started from the last.
pub struct Projector {
    workspace: AnyWorkspace,
    team: Team,
}

enum AnyWorkspace {
    Real(Box<Workspace<f64>>),
    Complex(Box<Workspace<Complex64>>),
}

impl std::fmt::Debug for Projector {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Projector").finish_non_exhaustive()
    }
}

impl Projector {
    /// For real matrices of order `n`. Of the settings it uses `tol` (the error in the result,
    /// relative to the trace), `eigen`, `rank`, `reserve_rank` and `threads`.
    pub fn new(n: usize, settings: Settings) -> Result<Self> {
        let mut team = Team::default();
        Ok(Self { workspace: AnyWorkspace::Real(Workspace::new(n, settings, &mut team)?), team })
    }

    /// For complex matrices.
    pub fn new_complex(n: usize, settings: Settings) -> Result<Self> {
        let mut team = Team::default();
        Ok(Self { workspace: AnyWorkspace::Complex(Workspace::new(n, settings, &mut team)?), team })
    }

    /// Projects the column-major matrix whose columns are `stride` apart onto trace `trace`. With
    /// `prove`, a Cholesky factorisation confirms the certificate, at n³/3 operations.
    pub fn project(
        &mut self,
        values: &[f64],
        stride: usize,
        trace: f64,
        prove: bool,
    ) -> Result<Projection> {
        match &mut self.workspace {
            AnyWorkspace::Real(workspace) => {
                self.team.run(|| workspace.project(values, stride, trace, prove))
            }
            AnyWorkspace::Complex(_) => {
                fail!(Input, "this projector is for complex matrices; create a real one")
            }
        }
    }

    /// The same for a complex matrix.
    pub fn project_complex(
        &mut self,
        values: &[Complex64],
        stride: usize,
        trace: f64,
        prove: bool,
    ) -> Result<Projection> {
        match &mut self.workspace {
            AnyWorkspace::Complex(workspace) => {
                self.team.run(|| workspace.project(values, stride, trace, prove))
            }
            AnyWorkspace::Real(_) => {
                fail!(Input, "this projector is for real matrices; create a complex one")
            }
        }
    }

    /// A real [`Self::project`] that gives the time of the projection alone, without that of checking and
    /// packing the array. That is all that a step inside a solve pays.
    #[doc(hidden)]
    pub fn time_projection(
        &mut self,
        values: &[f64],
        trace: f64,
    ) -> Result<(Projection, Duration)> {
        let AnyWorkspace::Real(workspace) = &mut self.workspace else {
            fail!(Input, "only a real projector can be timed")
        };
        self.team.run(|| {
            workspace.load(values, workspace.matrix.triangle.n)?;
            let began = Instant::now();
            Ok((workspace.project_loaded(trace, false)?, began.elapsed()))
        })
    }

    /// The factor of the last projection.
    pub fn factor(&self) -> Result<Factor> {
        match &self.workspace {
            AnyWorkspace::Real(workspace) => {
                exchange::factor(workspace.result()?, workspace.matrix.triangle.n)
            }
            AnyWorkspace::Complex(workspace) => {
                exchange::factor(workspace.result()?, workspace.matrix.triangle.n)
            }
        }
    }

    /// Writes that factor without allocating, as [`crate::Solver::write_factor`] does.
    #[doc(hidden)]
    pub fn write_factor(&self, parts: &mut [f64], stride: usize) -> Result<()> {
        match &self.workspace {
            AnyWorkspace::Real(own) => {
                exchange::write_factor(own.result()?, own.matrix.triangle.n, parts, stride)
            }
            AnyWorkspace::Complex(own) => {
                exchange::write_factor(own.result()?, own.matrix.triangle.n, parts, stride)
            }
        }
    }
}

struct Workspace<T> {
    settings: Settings,
    matrix: Packed<T>,
    stepper: Stepper<T>,
    lanczos: Lanczos<T>,
    proof: DenseCholesky<T>,
    x: Point<T>,
    /// X with larger weights, which lift the kept pairs clear of the threshold in the proof.
    lifted: Point<T>,
}

impl<T: Scalar> Workspace<T> {
    fn new(n: usize, settings: Settings, team: &mut Team) -> Result<Box<Self>> {
        check_dimension(n)?;
        settings.validate()?;
        memory::require(1.1 * (n as f64).powi(2) * size_of::<T>() as f64, "projecting")?;
        let mut matrix = Packed::new(Triangle::zeros(n)?);
        let (mut stepper, mut x, mut lifted) =
            (Stepper::new(n)?, Point::default(), Point::default());
        stepper.policy = policy(settings.eigen, false);
        stepper.eigen.threads = team.resize(settings.threads, n)?;
        matrix.set_threads(stepper.eigen.threads)?;
        let widest = stepper.reserve(
            stepper.policy,
            n,
            settings.rank.unwrap_or(settings.reserve_rank).min(n),
        )?;
        x.reserve(n, widest)?;
        lifted.reserve(n, widest)?;
        stepper.restart(n, &[])?;
        let (lanczos, proof) = (Lanczos::new(n)?, DenseCholesky::new(n)?);
        Ok(Box::new(Self { settings, matrix, stepper, lanczos, proof, x, lifted }))
    }

    fn result(&self) -> Result<&Point<T>> {
        if self.x.rank() == 0 {
            fail!(Input, "there is no result to read; project first");
        }
        Ok(&self.x)
    }

    fn project(
        &mut self,
        values: &[T],
        stride: usize,
        trace: f64,
        prove: bool,
    ) -> Result<Projection> {
        self.load(values, stride)?;
        self.project_loaded(trace, prove)
    }

    fn load(&mut self, values: &[T], stride: usize) -> Result<()> {
        pack_checked(self.matrix.triangle.n, values, stride, &mut self.matrix.triangle.values)
            .map(drop)
    }

    fn project_loaded(&mut self, trace: f64, prove: bool) -> Result<Projection> {
        check_trace(trace)?;
        let rank = self.settings.rank.map_or(Rank::Free, Rank::Fixed);
        let request = Request {
            rule: Rule::Euclidean,
            rank,
            trace,
            accuracy: self.settings.tol * trace,
            max_rounds: MAX_ROUNDS,
        };
        let policy = self.stepper.policy;
        let mut search = 0;
        loop {
            if search == MAX_SEARCHES {
                self.stepper.policy = crate::spectrahedron::Policy::FastestDense;
            }
            let cut =
                self.stepper.step(LowRank::ZERO, -1.0, &mut self.matrix, request, &mut self.x);
            self.stepper.policy = policy;
            let cut = cut?;
            let certificate = match (cut.certified, cut.exact) {
                (false, _) => Certificate::Failed,
                (true, true) => Certificate::Proved,
                (true, false) if !prove => Certificate::Estimated,
                (true, false) if self.confirm(cut, request.accuracy, search)? => {
                    Certificate::Proved
                }
                (true, false) => {
                    search += 1;
                    continue;
                }
            };
            return Ok(Projection { rank: cut.rank, threshold: cut.threshold, certificate });
        }
    }

    /// Proves that at most `cut.rank` eigenvalues pass the threshold: they cannot, if the matrix
    /// less a term of that rank stays below it. Otherwise finds the stepper the missed direction.
    fn confirm(&mut self, cut: Cut, accuracy: f64, search: u64) -> Result<bool> {
        self.lifted.copy_from(&self.x)?;
        let largest = self.x.weights()[0];
        self.lifted.parts_mut().1.iter_mut().for_each(|weight| *weight += largest);
        let stepper = &mut self.stepper;
        let rest = &mut Stepped {
            point: self.lifted.view(),
            step: 1.0,
            gradient: &mut self.matrix,
            outer: &mut stepper.outer,
        };
        let level = -cut.threshold - accuracy;
        if self.proof.prove(rest, level, stepper.eigen.threads).is_some() {
            return Ok(true);
        }
        self.lanczos.run(rest, search, &mut |now| now.lowest < level || now.steps > 500)?;
        let direction = self.lanczos.lowest_vector(rest, search)?;
        stepper.add_direction(direction)?;
        Ok(false)
    }
}
