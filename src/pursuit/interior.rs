//! An interior-point method for an ℓ1 fit to a narrow table, on which first-order steps can crawl.
//!
//! With Z = λY the dual is max ⟨Z, M⟩ subject to |Zᵢⱼ| ≤ λ and S = I − ZᵀZ ⪰ 0. Let p and q be the
//! multipliers of the upper and lower bounds, and W/2 that of S. The central path is
//!
//! ```text
//! M − ZW = p − q,   p(λ − Z) = q(λ + Z) = μ,   WS = 2μI,
//! ```
//!
//! and L = ZW. Newton's equations give each row of ΔZ in terms of ΔW, which leaves a system in the
//! n(n + 1)/2 entries of ΔW. So the number of steps hardly depends on the table's condition, and
//! their cost is linear in its rows.

mod schur;

use self::schur::Schur;
use super::iteration::Pursuit;
use crate::clock::Deadline;
use crate::data::observations::Tall;
use crate::data::triangle::padded;
use crate::error::Result;
use crate::kernels::{Interval, add_scaled, dot};
use crate::lapack::{
    Decomposition, adjoint, cholesky, divide_by_factor, gemm, plain, solve_with_factor,
};
use crate::memory;

/// A step takes of the order of mn⁴ + n⁶ operations, and n⁴ + mn entries of memory.
const MOST_COLUMNS: usize = 48;
const MOST_CELLS: usize = 1 << 20;

/// About fifty are usual.
const MOST_STEPS: u64 = 300;

/// A step goes at most this share of the way to the boundary, and backs off by the same factor.
const STEP_SHARE: f64 = 0.8;
const SHORTEST_STEP: f64 = 1e-6;

/// One of the two bounds on an entry of Z. Its slack is kept apart from Z, since that of a huge
/// outlier lies far below the rounding of λ − Z.
#[derive(Clone, Copy)]
struct Bound {
    slack: f64,
    multiplier: f64,
}

impl Bound {
    /// Newton's change of the multiplier, for this change of the slack.
    fn response(self, change: f64, mu: f64) -> f64 {
        (mu - self.multiplier * change) / self.slack - self.multiplier
    }
}

#[derive(Clone, Copy)]
struct Entry {
    value: f64,
    upper: Bound,
    lower: Bound,
}

/// Arrays of the table's shape are stored row by row, and hold 0 where M is missing.
pub struct InteriorPoint {
    n: usize,
    entries: Vec<Option<Entry>>,
    z: Vec<f64>,
    w: Vec<f64>,
    /// W = V diag(w) Vᵀ.
    eigen: Decomposition<f64>,
    /// ZV and L = ZW.
    rotated: Vec<f64>,
    low_rank: Vec<f64>,
    z_step: Vec<f64>,
    w_step: Vec<f64>,
    /// The objective at L less the bound that Z gives.
    pub gap: f64,
    pub steps: u64,
}

impl InteriorPoint {
    pub fn suits(pursuit: &Pursuit) -> bool {
        let table = &pursuit.table.0;
        pursuit.penalty == Interval::UNIT
            && pursuit.x.effects.sides().count() == 0
            && table.columns <= MOST_COLUMNS
            && table.rows * table.columns <= MOST_CELLS
    }

    /// Follows the path until the gap is at most `wanted`, or rounding ends it. It gives `None` if
    /// the deadline comes first.
    pub fn solve(
        table: &Tall,
        lambda: f64,
        wanted: f64,
        deadline: Deadline,
    ) -> Result<Option<Self>> {
        let (mut point, mut schur) = (Self::start(table, lambda)?, Schur::new(table.columns)?);
        let mut length = 1.0;
        loop {
            let centre = point.measure()?;
            if point.gap <= wanted || point.steps == MOST_STEPS {
                return Ok(Some(point));
            }
            // A short step shows a point that is far from the path, and must return to it first.
            let mu = match length {
                0.9.. => 0.2 * centre,
                0.5.. => 0.5 * centre,
                _ => centre,
            };
            let found = point.find_direction(&mut schur, mu, deadline)?;
            if deadline.has_passed() {
                return Ok(None);
            }
            length = if found { point.step_length(mu)? } else { 0.0 };
            if length < SHORTEST_STEP {
                return Ok(Some(point));
            }
            point.advance(length, mu);
        }
    }

    /// Z = 0, at a μ so large that this is near the path.
    fn start(table: &Tall, lambda: f64) -> Result<Self> {
        let (n, cells) = (table.columns, table.rows * table.columns);
        let largest = table.values.iter().fold(0.0, |most, value| value.abs().max(most));
        let bound = Bound { slack: lambda, multiplier: largest };
        let mut entries = memory::collect((0..cells).map(|_| None))?;
        table.for_each(0..table.rows, |row, column, at| {
            let (row, column) = table.orient((row, column));
            entries[row * n + column] =
                Some(Entry { value: table.values[at], upper: bound, lower: bound });
        });
        let mut w = memory::zeros(n * n)?;
        w.iter_mut().step_by(n + 1).for_each(|entry| *entry = 2.0 * lambda * largest);
        let mut eigen = Decomposition::default();
        eigen.reserve_all(n)?;
        Ok(Self {
            n,
            entries,
            z: memory::zeros(cells)?,
            w,
            eigen,
            rotated: memory::zeros(cells)?,
            low_rank: memory::zeros(cells)?,
            z_step: memory::zeros(cells)?,
            w_step: memory::zeros(n * n)?,
            gap: f64::INFINITY,
            steps: 0,
        })
    }

    /// Derives V, ZV, L and the gap from Z and W. Returns the μ of this point: the mean product of
    /// a slack and its multiplier.
    fn measure(&mut self) -> Result<f64> {
        let n = self.n;
        self.eigen.matrix[..n * n].copy_from_slice(&self.w);
        self.eigen.all(n)?;
        let (shape, z) = ((n, self.z.len() / n, n), plain(&self.z, n));
        gemm(shape, 1.0, adjoint(&self.eigen.matrix, n), z, 0.0, (&mut self.rotated, n));
        gemm(shape, 1.0, plain(&self.w, n), z, 0.0, (&mut self.low_rank, n));

        let (mut gap, mut products, mut count) = (0.0, 0.0, n);
        for (k, value) in self.eigen.values[..n].iter().enumerate() {
            // The term w(Zv)vᵀ of L adds at most w‖Zv‖ to ‖L‖_*, and w‖Zv‖² to ⟨Z, L⟩.
            let square: f64 = self.rotated[k..].iter().step_by(n).map(|z| z * z).sum();
            gap += value * (square.sqrt() - square);
            products += 0.5 * value * (1.0 - square);
        }
        for (entry, fitted) in self.entries.iter().zip(&self.low_rank) {
            let Some(Entry { value, upper, lower }) = entry else { continue };
            gap += ((value - fitted) * upper.slack).max((fitted - value) * lower.slack);
            products += upper.slack * upper.multiplier + lower.slack * lower.multiplier;
            count += 2;
        }
        self.gap = gap;
        Ok(products / count as f64)
    }

    /// Newton's equation for a row is (W + D)Δz = r − ΔW z on its observed entries, for a diagonal D.
    /// Writes the Cholesky factor of W + D, and r. False if there is none.
    fn row_equation(&self, row: usize, mu: f64, factor: &mut [f64], rhs: &mut [f64]) -> bool {
        let n = self.n;
        factor.copy_from_slice(&self.w);
        for (j, entry) in self.entries[row * n..][..n].iter().enumerate() {
            if let Some(Entry { value, upper, lower }) = entry {
                factor[j * n + j] +=
                    upper.multiplier / upper.slack + lower.multiplier / lower.slack;
                rhs[j] = value - self.low_rank[row * n + j] - mu / upper.slack + mu / lower.slack;
            } else {
                (0..n).for_each(|k| (factor[j * n + k], factor[k * n + j]) = (0.0, 0.0));
                (factor[j * n + j], rhs[j]) = (1.0, 0.0);
            }
        }
        cholesky(n, factor, n)
    }

    /// Sets ΔW and ΔZ. False if rounding or the deadline prevents that.
    ///
    /// The system for ΔW is formed in the basis V. Its entries range from μ to 1/μ, and only there
    /// do the large ones not swamp the small.
    fn find_direction(&mut self, schur: &mut Schur, mu: f64, deadline: Deadline) -> Result<bool> {
        let (n, m) = (self.n, self.z.len() / self.n);
        let square = || memory::zeros::<f64>(n * n);
        let (mut factor, mut half, mut inverse) = (square()?, square()?, square()?);
        let (mut rhs, basis) = (memory::zeros(n)?, &self.eigen.matrix[..n * n]);
        schur.restart(&self.rotated, &self.eigen.values[..n], mu);
        for (row, entries) in self.entries.chunks_exact(n).enumerate() {
            if deadline.has_passed() || !self.row_equation(row, mu, &mut factor, &mut rhs) {
                return Ok(false);
            }
            for (at, entry) in half.iter_mut().enumerate() {
                *entry = entries[at / n].map_or(0.0, |_| basis[at % n * n + at / n]);
            }
            divide_by_factor(n, n, &factor, &mut half);
            gemm((n, n, n), 1.0, plain(&half, n), adjoint(&half, n), 0.0, (&mut inverse, n));
            solve_with_factor(&factor, &mut rhs);
            let free_step = basis.chunks_exact(n).map(|vector| dot(vector, &rhs));
            schur.add_row(&self.rotated[row * n..][..n], &inverse, free_step);
        }
        if !schur.solve(&mut inverse) {
            return Ok(false);
        }
        gemm((n, n, n), 1.0, plain(basis, n), plain(&inverse, n), 0.0, (&mut half, n));
        gemm((n, n, n), 1.0, plain(&half, n), adjoint(basis, n), 0.0, (&mut self.w_step, n));

        let (w_step, z) = (plain(&self.w_step, n), plain(&self.z, n));
        gemm((n, m, n), -1.0, w_step, z, 0.0, (&mut self.z_step, n));
        for row in 0..m {
            self.row_equation(row, mu, &mut factor, &mut rhs);
            let step = &mut self.z_step[row * n..][..n];
            for ((step, rhs), entry) in step.iter_mut().zip(&rhs).zip(&self.entries[row * n..]) {
                *step = entry.map_or(0.0, |_| *step + rhs);
            }
            solve_with_factor(&factor, step);
        }
        Ok(true)
    }

    /// How far the direction keeps every slack and multiplier well inside its cone, up to 1.
    fn step_length(&self, mu: f64) -> Result<f64> {
        let (n, mut reach) = (self.n, 1.0 / STEP_SHARE);
        for (entry, &step) in self.entries.iter().zip(&self.z_step) {
            let Some(Entry { upper, lower, .. }) = entry else { continue };
            for (bound, change) in [(upper, -step), (lower, step)] {
                let fall =
                    (-change / bound.slack).max(-bound.response(change, mu) / bound.multiplier);
                reach = reach.min(1.0 / fall.max(STEP_SHARE));
            }
        }
        let (mut z, mut square) = (memory::zeros(self.z.len())?, memory::zeros(n * n)?);
        while reach >= SHORTEST_STEP {
            square.copy_from_slice(&self.w);
            add_scaled(&mut square, reach, &self.w_step);
            if cholesky(n, &mut square, n) {
                z.copy_from_slice(&self.z);
                add_scaled(&mut z, reach, &self.z_step);
                schur::write_slack(n, &z, &mut square);
                if cholesky(n, &mut square, n) {
                    break;
                }
            }
            reach *= STEP_SHARE;
        }
        Ok(STEP_SHARE * reach)
    }

    fn advance(&mut self, length: f64, mu: f64) {
        for (entry, &step) in self.entries.iter_mut().zip(&self.z_step) {
            let Some(Entry { upper, lower, .. }) = entry else { continue };
            for (bound, change) in [(upper, -step), (lower, step)] {
                bound.multiplier += length * bound.response(change, mu);
                bound.slack += length * change;
            }
        }
        add_scaled(&mut self.z, length, &self.z_step);
        add_scaled(&mut self.w, length, &self.w_step);
        self.steps += 1;
    }

    /// Makes this the point of `pursuit`. Inside the cone L has full rank, so its smallest terms are
    /// left out, as far as they change the objective by less than `negligible`.
    pub fn hand_to(&self, pursuit: &mut Pursuit, negligible: f64) -> Result<()> {
        pursuit.clear_dual();
        let (n, table, x) = (self.n, &*pursuit.table.0, &mut pursuit.x);
        table.for_each(0..table.rows, |row, column, at| {
            let (row, column) = table.orient((row, column));
            pursuit.state[at] =
                self.entries[row * n + column].map_or(0.0, |Entry { upper, lower, .. }| {
                    (lower.slack - upper.slack) / (lower.slack + upper.slack)
                });
        });

        // A term of norm w changes λ‖M − L‖₁ by at most λw times the root of the number of entries.
        let least = negligible / (n as f64 * pursuit.lambda * (table.observed as f64).sqrt());
        let values = &self.eigen.values[..n];
        x.reserve_right(n)?;
        x.count = n;
        x.set_rank(values.iter().filter(|&&value| value > least).count())?;
        let vectors = self.eigen.matrix[..n * n].chunks_exact(n).rev();
        for (out, vector) in x.vectors.chunks_exact_mut(padded(n)).zip(vectors) {
            out[..n].copy_from_slice(vector);
        }
        x.arrange();
        for (left, row) in x.left.chunks_exact_mut(x.left_stride).zip(self.rotated.chunks_exact(n))
        {
            let terms = row.iter().zip(values).rev().take(x.rank);
            left.iter_mut().zip(terms).for_each(|(out, (z, value))| *out = z * value);
        }
        pursuit.start_warm()
    }
}
