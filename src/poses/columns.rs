//! Changing the rank of Y: it grows along a direction of negative curvature, and loses the columns that
//! have died away.

use super::blocks::Layout;
use super::state::Synchroniser;
use crate::clock::Deadline;
use crate::error::Result;
use crate::kernels::{dot, scale};
use crate::lapack::Decomposition;
use crate::scalar::Scalar;

/// Columns below each of these shares of the longest are dropped in turn, until that raises no cost.
const DYING: [f64; 2] = [1e-5, 1e-10];

/// Writes the first `rank` columns of `point`, turned so that they are orthogonal over the first `height`
/// rows of each node and the longest comes first. Their squared lengths stay in `gram`, ascending.
pub fn orthogonalise<T: Scalar, const D: usize>(
    layout: Layout<D>,
    (rank, height): (usize, usize),
    point: &[T],
    gram: &mut Decomposition<T>,
    out: &mut [T],
) -> Result<()> {
    for (i, j) in (0..rank).flat_map(|j| (j..rank).map(move |i| (i, j))) {
        gram.matrix[j * rank + i] = layout.column_product(height, (point, i), (point, j));
    }
    gram.all(rank)?;
    out.fill(T::ZERO);
    for (column, vector) in gram.matrix[..rank * rank].chunks_exact(rank).rev().enumerate() {
        for (source, &weight) in vector.iter().enumerate() {
            let (from, to) = (&point[layout.at(0, source)..], &mut out[layout.at(0, column)..]);
            (0..layout.rows()).for_each(|row| to[row * D] += from[row * D] * weight);
        }
    }
    Ok(())
}

impl<T: Scalar, const D: usize> Synchroniser<T, D> {
    /// Makes the columns orthogonal over so many rows of each node. X stays.
    fn turn_columns(&mut self, height: usize) -> Result<()> {
        let (layout, len) = (self.layout(), self.layout().len());
        let (point, turned) = (&mut self.point[..len], &mut self.scratch[1][..len]);
        orthogonalise(layout, (self.rank, height), point, &mut self.gram, turned)?;
        point.copy_from_slice(turned);
        Ok(())
    }

    /// Gives Y the form of a solution's factor, and evaluates it.
    pub fn finish_columns(&mut self) -> Result<()> {
        self.turn_columns(self.network.layout.height).map(|()| self.evaluate())
    }

    /// Makes the columns orthogonal over the rotation rows, as they are anyway at rank D.
    pub fn align_columns(&mut self) -> Result<()> {
        if self.rank > D { self.turn_columns(D) } else { Ok(()) }
    }

    /// Follows [`Self::evaluate`], and leaves the point evaluated and its columns aligned.
    pub(super) fn drop_columns(&mut self) -> Result<()> {
        if self.rank == D {
            return Ok(());
        }
        self.turn_columns(D)?;
        let (layout, rank, allowed) = (self.layout(), self.rank, self.cost + self.noise());
        let mut tried = rank;
        for share in DYING {
            let lengths = &self.gram.values[..rank];
            let kept = D.max(rank - lengths.partition_point(|&l| l < share * lengths[rank - 1]));
            if kept == rank || std::mem::replace(&mut tried, kept) == kept {
                continue;
            }
            for column in kept..rank {
                (0..layout.rows()).for_each(|row| self.point[layout.at(row, column)] = T::ZERO);
            }
            self.rank = kept;
            self.retract();
            self.evaluate();
            if self.cost <= allowed {
                return Ok(());
            }
            self.point[..layout.len()].copy_from_slice(&self.scratch[1][..layout.len()]);
            self.rank = rank;
        }
        self.evaluate();
        Ok(())
    }

    /// Adds the strip that [the search](Self::search_curvature) has found, if that lowers the cost.
    pub fn add_columns(&mut self, deadline: Deadline) -> Result<bool> {
        let (old, rank, before) = (self.layout(), self.rank, self.cost);
        let (strip, wider) = (old.strip_len(), (old.strips + 1) * D);
        if wider > self.rows() {
            return Ok(false);
        }
        self.reserve(wider)?;
        let [step, image, direction, _] = &mut self.scratch;
        let (direction, image) = (&mut direction[..strip], &mut image[..strip]);
        // The line search starts at the length at which ‖B V‖² is the whole cost.
        let length = (before / self.network.multiply(direction, image)).sqrt();
        self.network.layout.subtract_multipliers(&self.multipliers, direction, image);
        let promise = -dot(direction, image) * length * length;
        scale(direction, length);
        step[..old.len()].fill(T::ZERO);
        step[old.len()..][..strip].copy_from_slice(direction);
        self.point[old.len()..][..strip].fill(T::ZERO);
        let least = self.noise();
        self.rank = wider;
        let share = self
            .search_line(&|share, cost| before - cost > least.max(0.3 * promise * share * share));
        if share == 0.0 {
            self.rank = rank;
        } else {
            self.drop_columns()?;
            self.radius = self.radius.max(share * before.sqrt());
            self.work.max_rank = self.work.max_rank.max(self.rank as u64);
        }
        self.differentiate(deadline);
        Ok(share > 0.0)
    }
}
