//! The methods that hold Y itself, so that they touch only the observed entries.
//!
//! Each shrinks A = L + tȲ for a mixture Ȳ of two duals. The block Q spans the rows of L, so
//! AQ = left + tȲQ and AᵀB = Q leftᵀB + tȲᵀB.

use std::iter::repeat;

use crate::data::observations::Tall;
use crate::data::triangle::padded;
use crate::error::Result;
use crate::kernels::{DualStep, add_scaled, dot};
use crate::lapack::{adjoint, gemm, plain};
use crate::memory;
use crate::pursuit::effects::{centre_products, mean};
use crate::pursuit::iteration::Pursuit;
use crate::pursuit::point::ThinPoint;
use crate::pursuit::sweep::{Chunk, Pass};

/// The share of the longest stable dual step that extragradient takes.
const EXTRAGRADIENT_SHARE: f64 = 0.8;

/// A move below this share of L is rounding, and says nothing of the coupling.
const LEAST_MOVE: f64 = 1e-12;

/// After a dual step of this length, Y is the slope of the loss whatever it was before.
const ENDLESS: f64 = 1e200;

/// Measuring the coupling costs about half a step.
const OBSERVATION_INTERVAL: u64 = 3;

/// A listed entry's dual step is divided by the share observed in its row plus that in its column.
/// A low-rank move that is spread out then has a coupling near 1/2, however uneven the pattern.
pub fn weights(table: &Tall) -> Result<Vec<f64>> {
    let Some(list) = &table.list else { return Ok(Vec::new()) };
    let mut shares = memory::zeros::<f64>(table.columns)?;
    list.columns.iter().for_each(|&column| shares[column as usize] += 1.0 / table.rows as f64);
    let mut weights = memory::with_capacity(list.columns.len())?;
    for columns in list.starts.windows(2).map(|ends| &list.columns[ends[0]..ends[1]]) {
        let in_row = columns.len() as f64 / table.columns as f64;
        weights.extend(columns.iter().map(|&column| 1.0 / (in_row + shares[column as usize])));
    }
    Ok(weights)
}

impl Pursuit {
    /// Y⁺ is the dual step at L, then L⁺ = shrink(L + t(2Y⁺ − Y)).
    pub(super) fn primal_dual(&mut self) -> Result<()> {
        self.fit_block()?;
        let (step, dual) = self.step_sizes(1.0);
        self.descend(
            step,
            DualStep {
                penalty: self.penalty,
                step: dual,
                on_old: -step,
                on_new: 2.0 * step,
                commits: true,
            },
        )?;
        self.observe_move();
        std::mem::swap(&mut self.x, &mut self.next);
        Ok(())
    }

    /// (Z, W) is a step from (L, Y) along the gradient there, and (L⁺, Y⁺) one along that at (Z, W).
    pub(super) fn extragradient(&mut self) -> Result<()> {
        self.fit_block()?;
        let (step, dual) = self.step_sizes(EXTRAGRADIENT_SHARE);
        let ascent = DualStep {
            penalty: self.penalty,
            step: dual,
            on_old: step,
            on_new: 0.0,
            commits: false,
        };
        self.descend(step, ascent)?;
        self.observe_move();
        self.multiply(DualStep { on_old: 0.0, on_new: step, ..ascent })?;
        let Self { table, next, state, sweeper, weights, .. } = self;
        let weights = if self.settings.step.is_some() { &[] } else { &weights[..] };
        sweeper.run(&table.0, Pass::default(), state, &mut [], |mut chunk| {
            ascend(&mut chunk, next, weights, DualStep { commits: true, ..ascent });
        });
        self.shrink(step)?;
        std::mem::swap(&mut self.x, &mut self.next);
        Ok(())
    }

    /// Y = g′(M − L), then L⁺ = shrink(L + tY) with a t that diminishes.
    pub(super) fn subgradient(&mut self) -> Result<()> {
        self.fit_block()?;
        let table = &self.table.0;
        let share = table.observed as f64 / (table.rows as f64 * table.columns as f64);
        let diminishing =
            table.quartiles.1 / (share * self.typical_dual() * (self.iteration + 1) as f64);
        let step = self.settings.step.map_or(diminishing, |step| step * self.lambda);
        self.descend(
            step,
            DualStep {
                penalty: self.penalty,
                step: ENDLESS,
                on_old: 0.0,
                on_new: step,
                commits: true,
            },
        )?;
        std::mem::swap(&mut self.x, &mut self.next);
        Ok(())
    }

    /// Makes Y = g′(M − L).
    pub fn take_slope_as_dual(&mut self) {
        let slope = DualStep {
            penalty: self.penalty,
            step: ENDLESS,
            on_old: 0.0,
            on_new: 0.0,
            commits: true,
        };
        let Self { table, x, state, sweeper, .. } = self;
        sweeper.run(&table.0, Pass::default(), state, &mut [], |mut chunk| {
            ascend(&mut chunk, x, &[], slope)
        });
    }

    /// t and σ. A fixed step η is the same for both variables of the saddle function.
    fn step_sizes(&mut self, share: f64) -> (f64, f64) {
        if let Some(step) = self.settings.step {
            return (step * self.lambda, step * self.lambda);
        }
        let coupling = if self.weights.is_empty() { 1.0 } else { self.schedule.coupling };
        let step = self.schedule.advance();
        (step, share / (step * coupling))
    }

    /// Makes `next` the shrunk L + tȲ.
    fn descend(&mut self, step: f64, ascent: DualStep) -> Result<()> {
        self.multiply(ascent)?;
        self.shrink(step)
    }

    /// Leaves B in the triplets, and AᵀB in the sweeper.
    fn multiply(&mut self, ascent: DualStep) -> Result<()> {
        let ((m, n), pass) = (self.shape(), self.block_pass(self.x.count));
        self.sweeper.reserve(&self.table.0, pass)?;
        self.triplets.reserve_block((m, n), self.x.count)?;
        let Self { table, x, state, sweeper, triplets, weights, .. } = self;
        let weights = if self.settings.step.is_some() { &[] } else { &weights[..] };
        let (right, count, stride) = (x.right().by_row, x.count, pass.out);
        // A row's sum, times these, is what centring the row takes from its image.
        let scratch = &mut triplets.block[..stride];
        let means = x.block().chunks_exact(padded(n)).map(|vector| mean(vector[..n].iter()));
        scratch.iter_mut().zip(means.chain(repeat(0.0))).for_each(|(place, mean)| *place = mean);
        sweeper.run(&table.0, pass, state, &mut triplets.images, |mut chunk| {
            ascend(&mut chunk, x, weights, ascent);
            let Chunk { first, rows, values, out, sums, .. } = chunk;
            rows.multiply(values, right, count, (out, stride));
            rows.sum_rows(values, chunk.row_sums);
            rows.add_to_columns(values, chunk.column_sums);
            for (image, &sum) in out.chunks_exact_mut(stride).zip(&*chunk.row_sums) {
                add_scaled(image, -sum, scratch);
            }
            let left = x.left_from(first).0.chunks_exact(x.left_stride);
            for (image, left) in out.chunks_exact_mut(stride).zip(left) {
                image.iter_mut().zip(&left[..x.rank]).for_each(|(sum, entry)| *sum += entry);
            }
            rows.add_transposed(values, (out, stride), count, (sums, stride));
        });
        let (sums, lines) = sweeper.all_sums(pass.sums);
        centre_products(lines, &mut triplets.images[..m * stride], sums, scratch);
        let (images, left) = (plain(&triplets.images, stride), adjoint(&x.left, x.left_stride));
        gemm((count, x.rank, m), 1.0, images, left, 0.0, (&mut triplets.small, count));
        let overlaps = plain(&triplets.small, count);
        gemm((count, n, x.rank), 1.0, overlaps, plain(right.0, stride), 1.0, (sums, stride));
        self.work.block_products += 2;
        Ok(())
    }

    fn shrink(&mut self, step: f64) -> Result<()> {
        let (count, shrinkage) = (self.x.count, self.shrinkage(step, self.x.count));
        let (shape, len) = (self.shape(), self.x.columns * padded(count));
        let (products, lines) = self.sweeper.all_sums(len);
        self.next.effects.copy_from(&self.x.effects);
        self.next.effects.add_means(lines, &self.effect_paces, shape);
        let unused = self.triplets.shrink_block(count, products, shrinkage, &mut self.next)?;
        self.certify(unused, shrinkage);
        Ok(())
    }

    /// Tells the schedule how much of the move from `x` to `next` fell on the entries of a listed table.
    fn observe_move(&mut self) {
        if self.weights.is_empty()
            || self.settings.step.is_some()
            || !self.iteration.is_multiple_of(OBSERVATION_INTERVAL)
        {
            return;
        }
        let (old, new) = (&self.x.effects, &self.next.effects);
        let moved = new.squared_move(old, &self.effect_paces, self.shape()) + self.squared_move();
        if moved <= (LEAST_MOVE * self.x.nuclear_norm()).powi(2) {
            return;
        }
        let Self { table, x, next, state, sweeper, weights, .. } = self;
        let pass = Pass { sums: 1, ..Pass::default() };
        let seen = sweeper.run(&table.0, pass, state, &mut [], |chunk| {
            let Chunk { first, rows, values, spare, .. } = chunk;
            x.sample(first, rows, values);
            next.sample(first, rows, spare);
            for ((old, new), &weight) in
                values.iter_mut().zip(&mut *spare).zip(&weights[chunk.span])
            {
                *old -= *new;
                *new = *old * weight;
            }
            chunk.sums[0] += dot(values, spare);
        });
        self.schedule.observe(seen[0] / moved);
    }

    /// ‖L⁺ − L‖², as the parts within the new right vectors V⁺ and outside them, so that nothing
    /// cancels: with C = V⁺ᵀV, it is ‖left⁺ − left Cᵀ‖² + ‖(V − V⁺C) Σ‖².
    fn squared_move(&mut self) -> f64 {
        let Self { x, next, triplets, .. } = self;
        let ((m, n), len, kept) = ((x.rows, x.columns), padded(x.columns), next.rank.max(1));
        let (new, overlaps) = (&next.vectors[..], &mut triplets.small[..]);
        gemm(
            (kept, x.rank, n),
            1.0,
            adjoint(new, len),
            plain(&x.vectors, len),
            0.0,
            (overlaps, kept),
        );
        let (overlaps, outside) = (plain(overlaps, kept), &mut triplets.block[..x.rank * len]);
        outside.copy_from_slice(&x.vectors[..x.rank * len]);
        gemm((n, x.rank, kept), -1.0, plain(new, len), overlaps, 1.0, (outside, len));
        let terms = outside.chunks_exact(len).zip(&*x.values);
        let outside: f64 = terms.map(|(vector, value)| value * value * dot(vector, vector)).sum();
        let within = &mut triplets.images[..m * kept];
        gemm((kept, m, x.rank), 1.0, overlaps, plain(&x.left, x.left_stride), 0.0, (within, kept));
        for (old, new) in
            within.chunks_exact_mut(kept).zip(next.left.chunks_exact(next.left_stride))
        {
            old.iter_mut().zip(&new[..next.rank]).for_each(|(old, new)| *old -= new);
        }
        outside + dot(within, within)
    }
}

/// Takes the dual step at `point`, and leaves its mixture in the chunk's values.
fn ascend(chunk: &mut Chunk, point: &ThinPoint, weights: &[f64], ascent: DualStep) {
    point.sample(chunk.first, chunk.rows, chunk.values);
    let weights = weights.get(chunk.span.clone()).unwrap_or_default();
    ascent.take(chunk.data, weights, chunk.state, chunk.values);
}
