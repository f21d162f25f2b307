//! Primal-dual on a dense table, where it is Douglas–Rachford splitting and can be over-relaxed.
//!
//! ```text
//! Y = clip((M − U)/(t + c)),   L = shrink(U + 2tY),   U⁺ = U + α(L − U − tY)
//! ```

use crate::error::Result;
use crate::kernels::{Held, Split, read_reflection};
use crate::lapack::add_gram;
use crate::pursuit::effects::{centre_gram, centre_products, centre_rows};
use crate::pursuit::iteration::{Pursuit, prefers_gram};
use crate::pursuit::sweep::{BLAS_ROWS, Chunk, Pass};
use crate::settings::Eigen;

/// The Gram path's error in λY must stay below this share of the error that is left.
const GRAM_ERROR: f64 = 1e-2;

impl Pursuit {
    pub(super) fn split(&mut self) -> Result<()> {
        self.fit_block()?;
        let (step, n, count) = (self.schedule.advance(), self.x.columns, self.x.count);
        let gram = self.takes_gram(step);
        let pass = if gram { self.gram_pass() } else { self.block_pass(count) };
        let shrinkage = self.shrinkage(step, if gram { n } else { count });
        self.sweeper.reserve(&self.table.0, pass)?;
        if !gram {
            self.triplets.reserve_block(self.shape(), count)?;
        }
        let Self { table, x, state, sweeper, triplets, .. } = self;
        let gaps = table.observed() < state.len();
        let split = Split {
            penalty: self.penalty,
            held: self.held,
            relaxation: self.schedule.relaxation,
            next: step,
            gaps,
        };
        let right = x.right();
        sweeper.run(&table.0, pass, state, &mut triplets.images, |chunk| {
            let Chunk { rows, values, out, sums, .. } = chunk;
            x.sample(chunk.first, rows, values);
            split.take(chunk.data, chunk.state, values);
            rows.sum_rows(values, chunk.row_sums);
            centre_rows(values, chunk.row_sums);
            rows.add_to_columns(values, chunk.column_sums);
            if gram {
                return add_gram(n, 1.0, values, sums);
            }
            rows.multiply(values, right.by_row, count, (out, pass.out));
            rows.add_transposed(values, (out, pass.out), count, (sums, pass.out));
        });
        self.held = Held::Splitting(step);
        let (m, (sums, lines)) = (x.rows, sweeper.all_sums(pass.sums));
        x.effects.clear();
        x.effects.add_means(lines, &self.effect_paces, (m, n));
        let unused = if gram {
            centre_gram(sums, lines.columns, m);
            let unused = triplets.shrink_gram(sums, shrinkage, x)?;
            self.write_left(step, shrinkage.threshold);
            self.work.decompositions += 1;
            unused
        } else {
            self.work.block_products += 2;
            let (images, scratch) = (&mut triplets.images[..m * pass.out], &mut triplets.block);
            centre_products(lines, images, sums, &mut scratch[..pass.out]);
            triplets.shrink_block(count, sums, shrinkage, x)?
        };
        self.certify(unused, shrinkage);
        Ok(())
    }

    pub(super) fn gram_pass(&self) -> Pass {
        Pass {
            rows: Some(BLAS_ROWS),
            sums: self.x.columns.pow(2),
            sums_lines: true,
            ..Pass::default()
        }
    }

    fn takes_gram(&self, step: f64) -> bool {
        let condition =
            1.0 + self.x.values[..self.x.rank].first().unwrap_or(&0.0) * self.lambda / step;
        let accurate = f64::EPSILON * condition.powi(2) <= GRAM_ERROR * self.schedule.error;
        accurate
            && self.settings.eigen != Eigen::Iterative
            && prefers_gram(self.shape(), self.x.count)
    }

    /// The Gram path's second pass: left = A V diag(1 − τ/σ).
    fn write_left(&mut self, step: f64, threshold: f64) {
        let (mut left, x) = (std::mem::take(&mut self.x.left), &self.x);
        let pass = Pass { out: x.left_stride, ..Pass::default() };
        let shares = &mut self.triplets.eigen.values[..x.rank];
        shares
            .iter_mut()
            .zip(&*x.values)
            .for_each(|(share, value)| *share = value / (value + threshold));
        self.sweeper.run(&self.table.0, pass, &mut self.state, &mut left, |chunk| {
            read_reflection(self.penalty, step, chunk.data, chunk.state, chunk.values);
            x.effects.add_to(-1.0, chunk.first, chunk.rows, chunk.values);
            chunk.rows.multiply(chunk.values, x.right().by_row, x.rank, (chunk.out, pass.out));
            for row in chunk.out.chunks_exact_mut(pass.out) {
                row.iter_mut().zip(&*shares).for_each(|(entry, share)| *entry *= share);
            }
        });
        self.x.left = left;
    }
}
