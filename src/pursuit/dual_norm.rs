//! A proved upper bound on λ‖Y‖₂, whose square is minus the smallest eigenvalue of −λ²YᵀY.

use super::iteration::Pursuit;
use super::sweep::{BLAS_ROWS, Chunk, Pass, Sweeper};
use crate::clock::Deadline;
use crate::data::observations::Tall;
use crate::data::triangle::padded;
use crate::eigen::{Blocks, Eigensolver, Operator, Path, PathChoice, Place};
use crate::error::Result;
use crate::kernels::{Held, Interval, read_dual};
use crate::lapack::{add_gram, adjoint, gemm, plain};
use crate::memory::Aligned;
use crate::proof::{Claim, Outcome, Probe, Prover, Subject, Subspace};
use crate::report::Proof;

/// Beyond this many columns, the Gram matrix of a listed table would dwarf its entries.
const LISTED_GRAM_COLUMNS: usize = 2000;

/// Up to this many columns, forming the Gram matrix twice is quicker than iterating on it.
const DECOMPOSED_COLUMNS: usize = 600;

/// What to prove of the norm, given an estimate of it.
#[derive(Clone, Copy)]
pub struct NormClaim {
    /// The level above which a bound is of no use; ∞ if any must do.
    pub needed: f64,
    /// How far above the norm a bound may lie.
    pub tolerance: f64,
}

pub struct DualNorm {
    pub prover: Prover<f64>,
    probe: Probe<f64>,
    eigen: Eigensolver<f64>,
    /// A block row by row, or some rows of Y.
    scratch: Aligned<f64>,
}

fn has_gram(columns: usize, listed: bool) -> bool {
    !listed || columns <= LISTED_GRAM_COLUMNS
}

impl DualNorm {
    /// The entries that a proof takes with a block of `count` vectors.
    pub fn workspace(n: usize, listed: bool, count: usize) -> f64 {
        let factor = if has_gram(n, listed) { Prover::<f64>::workspace(n, None) } else { 0.0 };
        let path = if n <= DECOMPOSED_COLUMNS { Path::Partial } else { Path::fastest(n, count) };
        factor + Eigensolver::<f64>::workspace(path, n, count) + (3 * n * count) as f64
    }

    pub fn new(table: &Tall) -> Result<Self> {
        let n = table.columns;
        let prover = if has_gram(n, table.list.is_some()) {
            Prover::dense(n)
        } else {
            Prover::by_lanczos(n)
        }?;
        let mut eigen = Eigensolver::default();
        eigen.choice =
            if n <= DECOMPOSED_COLUMNS { PathChoice::FastestDense } else { PathChoice::Fastest };
        Ok(Self { prover, probe: Probe::default(), eigen, scratch: Aligned::default() })
    }

    pub fn reserve(&mut self, table: &Tall, count: usize, threads: usize) -> Result<()> {
        let (n, rows) = (table.columns, if table.list.is_some() { 0 } else { BLAS_ROWS });
        self.eigen.threads = threads;
        match self.eigen.choice.path(n, count) {
            Path::Iterative => self.eigen.reserve(Path::Iterative, n, count),
            _ => self.eigen.reserve(Path::Partial, n, 1),
        }?;
        self.probe.pairs.reserve(n, count)?;
        self.scratch.reserve(n * padded(count).max(rows))?;
        self.prover.reserve(n, count)
    }

    /// Bounds the norm of the Y held, whose Frobenius norm is `size`. `claim` is told an estimate.
    pub fn prove(
        &mut self,
        pursuit: &mut Pursuit,
        size: f64,
        claim: &dyn Fn(f64) -> NormClaim,
        deadline: Deadline,
    ) -> Result<NormOutcome> {
        let count = pursuit.x.count;
        let pass = Pass { out: 0, sums_lines: false, ..pursuit.block_pass(count) };
        let Pursuit { table, x, state, sweeper, held, penalty, lambda, .. } = pursuit;
        self.reserve(&table.0, count, self.eigen.threads)?;
        sweeper.reserve(&table.0, pass)?;
        let Self { prover, probe, eigen, scratch } = self;
        let (table, held, weight) = (&*table.0, *held, -*lambda * *lambda);
        let mut gram = Gram {
            table,
            penalty: *penalty,
            held,
            weight,
            state,
            sweeper,
            pass,
            scratch,
            deadline,
            cut_short: false,
        };
        eigen.work = pursuit.work;
        let (start, accuracy) = (Subspace::Tracked(x.block()), claim(1.0).tolerance);
        let lowest = probe.estimate_mean(&mut gram, eigen, start, 1, 0.1 * accuracy, deadline)?;
        let estimate = (-lowest).max(0.0).sqrt();
        let NormClaim { needed, tolerance } = claim(estimate);
        let tolerance = 2.0 * estimate.max(1.0) * tolerance;
        let claim = Claim { needed: -needed * needed, tolerance, negligible: 0.1 * tolerance };
        let mut subject = Subject { operator: &mut gram, eigen, probe, cluster: x.rank, deadline };
        let outcome = prover.prove(&mut subject, claim)?;
        pursuit.work = eigen.work;
        // An entry of the Gram matrix is off by at most γ|Y|ᵀ|Y|, whose norm is below γ size².
        let additions =
            if table.list.is_some() { table.rows } else { BLAS_ROWS + table.rows / BLAS_ROWS };
        let allowance = 0.5 * f64::EPSILON * (additions + 8) as f64 * size * size;
        Ok(match outcome {
            _ if gram.cut_short => NormOutcome::OutOfTime,
            Outcome::Proved { lower, proof } => {
                let square = (allowance - lower).max(0.0);
                NormOutcome::Proved(square.sqrt() * (1.0 + 2.0 * f64::EPSILON), proof)
            }
            Outcome::Refuted(lowest) => NormOutcome::Refuted((-lowest).max(0.0).sqrt()),
            Outcome::OutOfTime => NormOutcome::OutOfTime,
        })
    }

    /// After a refutation, a right vector on which Y is too large.
    pub fn missed_direction(&self, columns: usize) -> Option<&[f64]> {
        self.prover.missed_direction(&self.probe, columns)
    }
}

#[derive(Clone, Copy, Debug)]
pub enum NormOutcome {
    /// The norm is at most this.
    Proved(f64, Proof),
    /// It is at least this, which is more than was needed.
    Refuted(f64),
    OutOfTime,
}

/// `weight` YᵀY.
struct Gram<'a> {
    table: &'a Tall,
    penalty: Interval,
    held: Held,
    weight: f64,
    state: &'a mut [f64],
    sweeper: &'a mut Sweeper,
    /// That of the widest block.
    pass: Pass,
    scratch: &'a mut [f64],
    deadline: Deadline<'a>,
    /// Whether the deadline left a dense copy unfinished, so that nothing follows from it.
    cut_short: bool,
}

impl Gram<'_> {
    /// For one vector, on which a tile's width would be wasted.
    fn apply_listed(
        &mut self,
        scale: f64,
        starts: &[usize],
        columns: &[u32],
        vector: &[f64],
        out: &mut [f64],
    ) {
        let pass = Pass { sums: self.table.columns, ..Pass::default() };
        let sums = self.sweeper.run(self.table, pass, self.state, &mut [], |chunk| {
            for ends in starts[chunk.first..=chunk.first + chunk.count].windows(2) {
                let dual = &chunk.state[ends[0] - chunk.span.start..];
                let entries = || columns[ends[0]..ends[1]].iter().zip(dual);
                let image: f64 = entries().map(|(&column, y)| y * vector[column as usize]).sum();
                entries().for_each(|(&column, y)| chunk.sums[column as usize] += y * image);
            }
        });
        out.iter_mut().zip(sums).for_each(|(out, sum)| *out += scale * *sum);
    }
}

impl Operator<f64> for Gram<'_> {
    fn dimension(&self) -> usize {
        self.table.columns
    }

    fn apply(&mut self, scale: f64, block: &[f64], out: &mut [f64]) {
        let (n, len, scale) = (self.table.columns, padded(self.table.columns), scale * self.weight);
        if let Some(list) = self.table.list.as_ref().filter(|_| block.len() == len) {
            return self.apply_listed(scale, &list.starts, &list.columns, block, out);
        }
        let (stride, held) = (self.pass.images, self.held);
        for (block, out) in block.chunks(stride * len).zip(out.chunks_mut(stride * len)) {
            let (count, by_row) = (block.len() / len, &mut self.scratch[..n * stride]);
            for (index, row) in by_row.chunks_exact_mut(stride).enumerate() {
                let entries = block[index..].iter().step_by(len).chain(std::iter::repeat(&0.0));
                row.iter_mut().zip(entries).for_each(|(place, &entry)| *place = entry);
            }
            let sums = self.sweeper.run(self.table, self.pass, self.state, &mut [], |chunk| {
                let Chunk { rows, values, images, sums, .. } = chunk;
                read_dual(self.penalty, held, chunk.data, chunk.state, values);
                rows.multiply(values, (by_row, stride), count, (images, stride));
                rows.add_transposed(values, (images, stride), count, (sums, stride));
            });
            for (column, out) in out.chunks_exact_mut(len).enumerate() {
                let sums = sums[column..].iter().step_by(stride);
                out.iter_mut().zip(sums).for_each(|(out, sum)| *out += scale * sum);
            }
        }
    }

    fn add_to_dense(&mut self, scale: f64, dense: &mut Blocks<f64>) {
        let (table, side, scale) = (self.table, dense.side, scale * self.weight);
        for first in (0..table.rows).step_by(BLAS_ROWS) {
            if self.deadline.has_passed() {
                self.cut_short = true;
                return;
            }
            let rows = first..table.rows.min(first + BLAS_ROWS);
            if let Some(list) = &table.list {
                for span in rows.map(|row| table.span(row..row + 1)) {
                    let (columns, dual) = (&list.columns[span.clone()], &self.state[span]);
                    add_outer_product(scale, columns, dual, dense);
                }
                continue;
            }
            let (n, count, span) = (table.columns, rows.len(), table.span(rows));
            let dual = &mut self.scratch[..span.len()];
            read_dual(
                self.penalty,
                self.held,
                &table.values[span.clone()],
                &mut self.state[span],
                dual,
            );
            if side == n {
                add_gram(n, scale, dual, dense.values);
                continue;
            }
            dense.for_each(|Place { rows, columns }, block| {
                let (left, right) =
                    (plain(&dual[rows.start..], n), adjoint(&dual[columns.start..], n));
                gemm((rows.len(), columns.len(), count), scale, left, right, 1.0, (block, side));
            });
        }
    }
}

/// Adds `scale` y yᵀ for the y that has these values in these ascending places.
fn add_outer_product(scale: f64, places: &[u32], values: &[f64], dense: &mut Blocks<f64>) {
    for (index, (&column, value)) in places.iter().zip(values).enumerate() {
        for (&row, other) in places[index..].iter().zip(&values[index..]) {
            *dense.entry(row as usize, column as usize) += scale * value * other;
        }
    }
}
