//! The projection onto the spectrahedron, for callers who need it without a solve.

use std::time::{Duration, Instant};

use num_complex::Complex64;

use crate::clock::Deadline;
use crate::data::triangle::Triangle;
use crate::data::{Factor, check_dimension, check_trace, pack_checked};
use crate::domain::{Cut, Domain, Mirror, Prox, ProxStep, RankRule};
use crate::eigen::{Lanczos, LowRankPlus, Packed, PathChoice};
use crate::error::Result;
use crate::kernels::LowRank;
use crate::point::{Point, RawFactor};
use crate::proof::DenseCholesky;
use crate::scalar::Scalar;
use crate::settings::Settings;
use crate::thread_pool::Threads;
use crate::{fail, memory};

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
    pool: Threads,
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
        let mut pool = Threads::default();
        Ok(Self { workspace: AnyWorkspace::Real(Workspace::new(n, settings, &mut pool)?), pool })
    }

    /// For complex matrices.
    pub fn new_complex(n: usize, settings: Settings) -> Result<Self> {
        let mut pool = Threads::default();
        Ok(Self { workspace: AnyWorkspace::Complex(Workspace::new(n, settings, &mut pool)?), pool })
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
                self.pool.run(|| workspace.project(values, stride, trace, prove))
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
                self.pool.run(|| workspace.project(values, stride, trace, prove))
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
        self.pool.run(|| {
            workspace.load(values, workspace.matrix.triangle.n)?;
            let began = Instant::now();
            Ok((workspace.project_loaded(trace, false)?, began.elapsed()))
        })
    }

    /// The factor of the last projection.
    pub fn factor(&self) -> Result<Factor> {
        match &self.workspace {
            AnyWorkspace::Real(workspace) => workspace.result()?.export(),
            AnyWorkspace::Complex(workspace) => workspace.result()?.export(),
        }
    }

    /// Writes that factor without allocating, as [`crate::Solver::write_factor`] does.
    #[doc(hidden)]
    pub fn write_factor(&self, parts: &mut [f64], stride: usize) -> Result<()> {
        match &self.workspace {
            AnyWorkspace::Real(workspace) => workspace.result()?.write(parts, stride),
            AnyWorkspace::Complex(workspace) => workspace.result()?.write(parts, stride),
        }
    }
}

struct Workspace<T> {
    settings: Settings,
    matrix: Packed<T>,
    prox: Prox<T>,
    lanczos: Lanczos<T>,
    proof: DenseCholesky<T>,
    x: Point<T>,
    /// X as callers get it.
    factor: RawFactor<T>,
    /// X with larger weights, which lift the kept pairs clear of the threshold in the proof.
    lifted: Point<T>,
}

impl<T: Scalar> Workspace<T> {
    fn new(n: usize, settings: Settings, pool: &mut Threads) -> Result<Box<Self>> {
        check_dimension(n)?;
        settings.validate()?;
        memory::require(1.1 * (n as f64).powi(2) * size_of::<T>() as f64, "projecting")?;
        let mut matrix = Packed::new(Triangle::zeros(n)?);
        let (mut prox, mut x, mut lifted) = (Prox::new(n)?, Point::default(), Point::default());
        prox.eigen.choice = settings.eigen.path_choice(false);
        prox.eigen.threads = pool.resize(settings.threads, n)?;
        matrix.set_threads(prox.eigen.threads)?;
        let widest = prox.reserve(
            prox.eigen.choice,
            n,
            settings.rank.unwrap_or(settings.reserve_rank).min(n),
        )?;
        x.reserve(n, widest)?;
        lifted.reserve(n, widest)?;
        let mut factor = RawFactor::default();
        factor.reserve(n, widest)?;
        prox.restart(n, &[])?;
        let (lanczos, proof) = (Lanczos::new(n)?, DenseCholesky::new(n)?);
        Ok(Box::new(Self { settings, matrix, prox, lanczos, proof, x, factor, lifted }))
    }

    fn result(&self) -> Result<&RawFactor<T>> {
        if self.factor.width() == 0 {
            fail!(Input, "there is no result to read; project first");
        }
        Ok(&self.factor)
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
        let rank = self.settings.rank.map_or(RankRule::Free, RankRule::Fixed);
        let step = ProxStep {
            mirror: Mirror::Euclidean,
            rank,
            domain: Domain::fixed_trace(trace),
            // The matrix stands in the gradient's place.
            length: -1.0,
            deadline: Deadline::NEVER,
            accuracy: self.settings.tol * trace,
            max_rounds: MAX_ROUNDS,
        };
        let choice = self.prox.eigen.choice;
        let mut search = 0;
        loop {
            if search == MAX_SEARCHES {
                self.prox.eigen.choice = PathChoice::FastestDense;
            }
            let cut = self.prox.step(LowRank::ZERO, &mut self.matrix, step, &mut self.x);
            self.prox.eigen.choice = choice;
            let cut = cut?;
            let certificate = match (cut.certified, cut.exact) {
                (false, _) => Certificate::Failed,
                (true, true) => Certificate::Proved,
                (true, false) if !prove => Certificate::Estimated,
                (true, false) if self.confirm(cut, step.accuracy, search)? => Certificate::Proved,
                (true, false) => {
                    search += 1;
                    continue;
                }
            };
            self.factor.set_from(&self.x)?;
            return Ok(Projection { rank: cut.rank, threshold: cut.threshold, certificate });
        }
    }

    /// Proves that at most `cut.rank` eigenvalues pass the threshold: they cannot, if the matrix
    /// less a term of that rank stays below it. Otherwise hands the next step a missed direction.
    fn confirm(&mut self, cut: Cut, accuracy: f64, search: u64) -> Result<bool> {
        self.lifted.copy_from(&self.x)?;
        let largest = self.x.weights()[0];
        self.lifted.parts_mut().1.iter_mut().for_each(|weight| *weight += largest);
        let prox = &mut self.prox;
        let rest = &mut LowRankPlus {
            low_rank: self.lifted.view(),
            multiple: -1.0,
            operator: &mut self.matrix,
            outer: &mut prox.outer,
        };
        let level = -cut.threshold - accuracy;
        if self.proof.prove(rest, level, prox.eigen.threads, Deadline::NEVER).is_some() {
            return Ok(true);
        }
        self.lanczos
            .run(rest, search, Deadline::NEVER, &mut |now| now.lowest < level || now.steps > 500)?;
        self.lanczos.find_lowest_vector(rest, search, Deadline::NEVER)?;
        prox.add_direction(self.lanczos.lowest_vector(self.x.dimension()))?;
        Ok(false)
    }
}
