//! The state of a solve, its start, and the choice of each step's method, path and block.

mod ascent;
mod splitting;

use super::effects::{Effects, Sides};
use super::point::ThinPoint;
use super::schedule::{Pace, Schedule};
use super::sweep::{Pass, Sweeper};
use super::triplets::{SPARE, Shrinkage, Triplets, block_size};
use crate::archive::Archive;
use crate::data::Observations;
use crate::data::triangle::{TILE, padded};
use crate::error::Result;
use crate::kernels::{Held, Interval, read_dual};
use crate::lapack::{adjoint, gemm, plain};
use crate::saddle::positive_or;
use crate::settings::{Eigen, Method, Settings};
use crate::work::Work;
use crate::{fail, memory};

/// The Gram path is exact where the block lags, so it may cost this multiple.
const GRAM_PREFERENCE: f64 = 1.5;

/// The block widens after this many truncated steps in a row.
const PATIENCE: u64 = 3;

/// The problem.
#[derive(Clone)]
pub struct TableFit {
    pub table: Observations,
    /// The conjugate of g. It holds 0, has no half-width, and is no constraint. With effects it is symmetric.
    pub penalty: Interval,
    pub lambda: f64,
    /// Of the caller's rows and columns.
    pub effects: Sides,
    /// Whether callers see the objective over λ, and know 1/λ as the weight of the nuclear norm.
    pub weighs_norm: bool,
}

/// See [`TableFit`] for the first fields.
pub struct Pursuit {
    pub table: Observations,
    pub penalty: Interval,
    pub lambda: f64,
    pub weighs_norm: bool,
    pub settings: Settings,
    pub method: Method,
    pub x: ThinPoint,
    /// A value for each stored entry, and what it means.
    pub state: Vec<f64>,
    pub held: Held,
    pub schedule: Schedule,
    pub iteration: u64,
    pub work: Work,
    /// How far below the threshold the last step's first unused singular value lay, relatively.
    pub certificate: f64,
    pub(super) sweeper: Sweeper,
    pub(super) triplets: Triplets,
    /// The other point of the methods that hold Y.
    next: ThinPoint,
    /// For a listed table, what each entry's dual step is multiplied by.
    weights: Vec<f64>,
    effect_paces: Effects,
    /// How many steps in a row the block was too narrow to certify.
    truncated: u64,
}

impl Pursuit {
    pub fn new(fit: TableFit) -> Result<Self> {
        let TableFit { table, penalty, lambda, effects, weighs_norm } = fit;
        let sides = effects.oriented(&table.0);
        Ok(Self {
            penalty,
            lambda,
            weighs_norm,
            settings: Settings::default(),
            method: Method::PrimalDual,
            x: ThinPoint::new(&table.0, sides)?,
            state: memory::streamed(table.0.values.len())?,
            held: Held::Dual,
            schedule: Schedule::default(),
            iteration: 0,
            work: Work::default(),
            certificate: 0.0,
            sweeper: Sweeper::default(),
            triplets: Triplets::default(),
            next: ThinPoint::new(&table.0, sides)?,
            weights: ascent::weights(&table.0)?,
            effect_paces: Effects::paces(&table.0, sides)?,
            truncated: 0,
            table,
        })
    }

    /// The entries that a solve takes, with its data. `listed` counts the entries if only they are stored.
    pub fn workspace((m, n): (usize, usize), listed: Option<usize>, settings: &Settings) -> f64 {
        let count = Self::reserved_count(n, settings);
        let (point, cells) = (ThinPoint::workspace(m, n, count), m as f64 * n as f64);
        let thin = point + Triplets::workspace(m, n, count) + (n * padded(count)) as f64;
        match listed {
            // The value, its column, its place in the caller's order, its weight and its Y.
            Some(entries) => 4.5 * entries as f64 + m as f64 + thin + point,
            None if prefers_gram((m, n), count) => 2.0 * cells + thin + 4.0 * (n as f64).powi(2),
            None => 2.0 * cells + thin,
        }
    }

    /// The method that these settings stand for.
    pub fn choose_method(settings: &Settings) -> Result<Method> {
        if settings.average {
            fail!(
                Option,
                "a table's L is held as a thin factor, which an average is not; leave `average` out"
            );
        }
        match settings.method {
            Method::Entropic => fail!(
                Option,
                "the entropic method needs a fixed trace, which a table has not; choose another method"
            ),
            Method::Auto if settings.step.is_some() => Ok(Method::Extragradient),
            Method::Auto => Ok(Method::PrimalDual),
            method => Ok(method),
        }
    }

    /// The most vectors that the settings ask to have room for.
    pub fn reserved_count(columns: usize, settings: &Settings) -> usize {
        match settings.eigen {
            Eigen::Partial | Eigen::Full => columns,
            _ => block_size(columns, settings.rank.unwrap_or(settings.reserve_rank)),
        }
    }

    /// Reserves all that a solve within the reserved rank needs.
    pub fn reserve(&mut self, threads: usize) -> Result<()> {
        let (table, shape, settings) = (&*self.table.0, self.shape(), self.settings);
        let count = Self::reserved_count(shape.1, &settings);
        self.sweeper.set_threads(table, self.x.effects.sides(), threads)?;
        self.triplets.threads = threads;
        self.x.reserve(count)?;
        self.triplets.reserve_block(shape, count)?;
        if !self.splits() {
            self.next.reserve(count)?;
        } else if settings.eigen != Eigen::Iterative && prefers_gram(shape, count) {
            self.sweeper.reserve(table, self.gram_pass())?;
            self.triplets.eigen.reserve_all(shape.1)?;
        }
        self.next.reserve_right(count)?;
        // Narrower blocks may be shared among more threads.
        for count in (1..=count.div_ceil(TILE)).map(|tiles| count.min(tiles * TILE)) {
            self.sweeper.reserve(table, self.block_pass(count))?;
            self.sweeper.reserve(table, Self::evaluation_pass(count))?;
        }
        Ok(())
    }

    fn shape(&self) -> (usize, usize) {
        (self.x.rows, self.x.columns)
    }

    /// Whether steps take the relaxed form of primal-dual, which needs a value for every cell.
    fn splits(&self) -> bool {
        self.method == Method::PrimalDual
            && self.table.0.list.is_none()
            && self.settings.step.is_none()
    }

    /// A pass that writes B = AQ and adds up AᵀB, for `count` vectors.
    pub(super) fn block_pass(&self, count: usize) -> Pass {
        let width = padded(count);
        Pass {
            rows: None,
            sums: self.x.columns * width,
            images: width,
            out: width,
            sums_lines: true,
        }
    }

    /// |Y| at a residual that has the typical size of the data. It is 1 for the ℓ1 penalty.
    pub fn typical_dual(&self) -> f64 {
        let unclipped = positive_or(self.table.0.quartiles.0, 1.0) / self.penalty.curvature;
        unclipped.min(self.penalty.radius())
    }

    /// g at such a residual, of the sign that costs more.
    pub fn typical_penalty(&self) -> f64 {
        let size = self.table.0.quartiles.0;
        self.penalty.value(size, 1.0).max(self.penalty.value(-size, 1.0))
    }

    /// Clears all that the last solve left but its point.
    pub fn restart(&mut self) {
        let pace = if self.table.0.list.is_some() { Pace::ASCENT } else { Pace::SPLITTING };
        self.schedule.restart(&self.table.0, self.lambda, self.typical_dual(), pace);
        if self.penalty.curvature > 0.0 {
            self.schedule.settle(&self.table.0, self.lambda, self.penalty.curvature);
        }
        (self.iteration, self.work, self.truncated) = (0, Work::default(), 0);
        (self.certificate, self.triplets.draws) = (0.0, 0);
    }

    fn first_count(&self, rank: usize) -> usize {
        match self.settings.eigen {
            Eigen::Partial | Eigen::Full => self.x.columns,
            _ => block_size(self.x.columns, rank.max(self.settings.rank.unwrap_or(0))),
        }
    }

    pub fn clear_dual(&mut self) {
        self.state.fill(0.0);
        self.held = Held::Dual;
    }

    /// Starts from L = 0.
    pub fn start_cold(&mut self) -> Result<()> {
        self.x.count = 0;
        self.x.set_rank(0)?;
        self.x.effects.clear();
        let count = self.first_count(0);
        self.triplets.resize(&mut self.x, 0, count)
    }

    /// Starts from the L held, whatever its factors: it is shrunk by 0, from a basis of its rows.
    pub fn start_warm(&mut self) -> Result<()> {
        let ((m, n), rank, count) = (self.shape(), self.x.rank, self.first_count(self.x.rank));
        let (len, stride) = (padded(n), padded(count));
        self.triplets.reserve_block((m, n), count)?;
        self.sweeper.reserve(&self.table.0, self.block_pass(count))?;
        let Self { x, next, triplets, .. } = self;
        next.count = x.count.min(count);
        next.reserve_right(count)?;
        next.vectors[..next.count * len].copy_from_slice(&x.vectors[..next.count * len]);
        triplets.resize(next, 0, count)?;
        let overlaps = (&mut triplets.small[..], count);
        gemm(
            (count, rank, n),
            1.0,
            adjoint(next.block(), len),
            plain(&x.vectors, len),
            0.0,
            overlaps,
        );
        let (overlaps, images) =
            (plain(&triplets.small, count), (&mut triplets.images[..], stride));
        gemm((count, m, rank), 1.0, overlaps, plain(&x.left, x.left_stride), 0.0, images);
        triplets.gram_of_images(m, count);
        let (products, _) = self.sweeper.all_sums(n * stride);
        let (gram, basis) = (plain(&triplets.eigen.matrix, count), adjoint(next.block(), len));
        gemm((count, n, count), 1.0, gram, basis, 0.0, (products, stride));
        triplets
            .shrink_block(count, products, Shrinkage { threshold: 0.0, most: rank }, x)
            .map(drop)
    }

    /// Makes the state hold Y.
    pub fn settle_dual(&mut self) {
        let held = std::mem::take(&mut self.held);
        if held != Held::Dual {
            self.sweeper.run(&self.table.0, Pass::default(), &mut self.state, &mut [], |chunk| {
                read_dual(self.penalty, held, chunk.data, chunk.state, chunk.values);
                chunk.state.copy_from_slice(chunk.values);
            });
        }
    }

    pub fn step(&mut self) -> Result<()> {
        match self.method {
            _ if self.splits() => self.split(),
            Method::Extragradient => self.extragradient(),
            Method::Subgradient => self.subgradient(),
            _ => self.primal_dual(),
        }?;
        self.iteration += 1;
        self.work.max_rank = self.work.max_rank.max(self.x.rank as u64);
        Ok(())
    }

    /// How a step of this length shrinks, if it sees `count` singular values.
    fn shrinkage(&self, step: f64, count: usize) -> Shrinkage {
        let certified = if count < self.x.columns { count - 1 } else { count };
        let most = certified.min(self.settings.rank.unwrap_or(count));
        Shrinkage { threshold: (1.0 - self.schedule.margin) * step / self.lambda, most }
    }

    /// Takes note of the first singular value that a step left out.
    fn certify(&mut self, unused: f64, Shrinkage { threshold, .. }: Shrinkage) {
        self.certificate = 1.0 - unused / threshold;
        self.truncated = if unused > threshold { self.truncated + 1 } else { 0 };
        self.work.projections += 1;
        self.work.failed_certificates += u64::from(unused > threshold);
    }

    /// Fits the block to the rank. It widens only if that stays truncated, as early steps overshoot.
    fn fit_block(&mut self) -> Result<()> {
        let (n, rank, count) = (self.x.columns, self.x.rank, self.x.count);
        let wanted = match self.truncated {
            _ if self.settings.rank.is_some() || self.first_count(0) == n => self.first_count(rank),
            0 if rank + SPARE > count => block_size(n, rank),
            0 => count.min(block_size(n, rank + SPARE)),
            PATIENCE.. => block_size(n, 2 * count - 2 * SPARE.min(count)).max(block_size(n, rank)),
            _ => count,
        };
        if wanted != count {
            self.truncated = 0;
            self.triplets.resize(&mut self.x, count, wanted)?;
        }
        Ok(())
    }

    /// Puts a vector that the block has missed in the place of its last.
    pub fn add_direction(&mut self, vector: &[f64]) -> Result<()> {
        let (x, len) = (&mut self.x, vector.len());
        let (last, count) = (x.count - 1, x.count);
        if x.rank > last || count == x.columns {
            return Ok(());
        }
        x.vectors[last * len..][..len].copy_from_slice(vector);
        self.triplets.resize(x, last, count)
    }

    /// All that the coming iterates depend on.
    pub fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        archive.count("iteration", &mut self.iteration)?;
        archive.count("table.truncated", &mut self.truncated)?;
        archive.count("table.draws", &mut self.triplets.draws)?;
        archive.number("table.certificate", &mut self.certificate)?;
        let mut step = if let Held::Splitting(step) = self.held { step } else { 0.0 };
        archive.number("table.splitting_step", &mut step)?;
        self.held = if step > 0.0 { Held::Splitting(step) } else { Held::Dual };
        archive.array("table.state", &mut self.state)?;
        self.x.archive(archive)?;
        self.schedule.archive(archive)?;
        self.work.archive(archive)
    }
}

/// Compares the multiply-adds for each cell, with LAPACK's weighted by their lower speed.
fn prefers_gram((m, n): (usize, usize), count: usize) -> bool {
    let (m, n, k) = (m as f64, n as f64, count as f64);
    let block = 3.0 * k + 3.0 * k * k / n + 12.0 * k * k / m;
    GRAM_PREFERENCE * block > 2.0 * k + 0.5 * n + 4.0 * n * n / m + 10.0
}
