//! The objective at L, the bound that Y gives, and an estimate of λ‖Y‖₂, in one pass.

use super::iteration::Pursuit;
use super::sweep::{Chunk, Pass};
use crate::data::triangle::{TILE, padded};
use crate::error::Result;
use crate::fail;
use crate::kernels::{TableRows, gap_sums, read_dual};

/// With R = M − L, in the units of the objective. Except in the norm, L includes the effects.
#[derive(Clone, Copy, Debug)]
pub struct Evaluation {
    pub nuclear_norm: f64,
    /// λΣg(R).
    pub misfit: f64,
    /// λΣ(g(R) + g*(Y) − YR), to which an outlier whose sign Y has adds exactly 0.
    pub slack: f64,
    /// λ⟨Y, L⟩, and the same without signs.
    pub alignment: f64,
    pub alignment_size: f64,
    /// ‖λY‖ in the Frobenius norm.
    pub dual_size: f64,
    /// λ‖Y‖₂ within the block, which is at most the true one.
    pub dual_norm: f64,
    /// The relative error that rounding may have given each sum.
    pub rounding: f64,
}

impl Pursuit {
    /// A tile of sums, and then the Gram matrix of YQ.
    pub(super) fn evaluation_pass(count: usize) -> Pass {
        let width = padded(count);
        Pass { sums: TILE + width * width, images: width, ..Pass::default() }
    }

    pub fn objective_at_zero(&self) -> f64 {
        let seen = self.table.0.values.iter().filter(|value| !value.is_nan());
        self.lambda * seen.map(|&value| self.penalty.value(value, 1.0)).sum::<f64>()
    }

    pub fn evaluate(&mut self) -> Result<Evaluation> {
        let (count, pass) = (self.x.count, Self::evaluation_pass(self.x.count));
        self.sweeper.reserve(&self.table.0, pass)?;
        self.x.measure();
        let Self { table, x, state, sweeper, triplets, held, penalty, .. } = self;
        // A sum runs along a chunk, in a single lane at worst, and then over the chunks.
        let additions = sweeper.longest_chunk + x.rows / sweeper.chunk_rows + 4 * TILE;
        let stride = pass.images;
        let sums = sweeper.run(&table.0, pass, state, &mut [], |chunk| {
            let Chunk { rows, data, values, spare: dual, images, .. } = chunk;
            let (sums, gram) = chunk.sums.split_at_mut(TILE);
            x.sample(chunk.first, rows, values);
            read_dual(*penalty, *held, data, chunk.state, dual);
            let parts = gap_sums(*penalty, data, values, dual);
            sums.iter_mut().zip(parts).for_each(|(sum, part)| *sum += part);
            rows.multiply(dual, x.right().by_row, count, (images, stride));
            TableRows::dense(chunk.count, stride).add_transposed(
                images,
                (images, stride),
                count,
                (gram, stride),
            );
        });
        if !sums.iter().all(|sum| sum.is_finite()) {
            fail!(
                Numerical,
                "the objective is not finite; use a smaller step, or rescale the data"
            );
        }
        triplets.eigen.reserve_all(count)?;
        let columns =
            triplets.eigen.matrix.chunks_exact_mut(count).zip(sums[TILE..].chunks(stride));
        columns.take(count).for_each(|(column, sums)| column.copy_from_slice(&sums[..count]));
        triplets.eigen.all(count)?;
        Ok(Evaluation {
            nuclear_norm: x.nuclear_norm(),
            misfit: self.lambda * sums[0],
            slack: self.lambda * sums[1],
            alignment: self.lambda * sums[2],
            alignment_size: self.lambda * sums[3],
            dual_size: self.lambda * sums[4].sqrt(),
            dual_norm: self.lambda * triplets.eigen.values[count - 1].max(0.0).sqrt(),
            rounding: 0.5 * f64::EPSILON * additions as f64,
        })
    }
}
