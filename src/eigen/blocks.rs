//! The lower triangle of a Hermitian matrix as BLAS reads it: square column-major blocks, one
//! column of blocks after another from the diagonal down. A single block is a plain n × n array.

use std::ops::Range;

use crate::data::triangle::{self, TILE};
use crate::kernels::threads::sum_chunks;
use crate::scalar::Scalar;

pub struct Blocks<'a, T> {
    pub n: usize,
    /// The stride within a block. Unless it is n, it is a whole number of tiles.
    pub side: usize,
    pub threads: usize,
    pub values: &'a mut [T],
}

/// The rows and columns of the matrix that a block holds.
pub struct Place {
    pub rows: Range<usize>,
    pub columns: Range<usize>,
}

impl Place {
    fn of(index: usize, n: usize, side: usize) -> Self {
        let span = |index: usize| index * side..n.min((index + 1) * side);
        let (mut left, mut below) = (0, index);
        while left + below >= n.div_ceil(side) {
            (left, below) = (left + 1, left + below - n.div_ceil(side));
        }
        Self { rows: span(left + below), columns: span(left) }
    }

    /// Each column of the matrix here, with its rows on or below the diagonal and the place in the
    /// block of the first.
    pub fn lower(&self, side: usize) -> impl Iterator<Item = (usize, Range<usize>, usize)> {
        self.columns.clone().map(move |column| {
            let top = self.rows.start.max(column);
            let start = (column - self.columns.start) * side + top - self.rows.start;
            (column, top..self.rows.end, start)
        })
    }
}

/// How many entries the blocks of order `n` take.
pub fn blocked_len(n: usize, side: usize) -> usize {
    let count = n.div_ceil(side);
    count * (count + 1) / 2 * side * side
}

impl<'a, T: Scalar> Blocks<'a, T> {
    /// The front of `values` as one block.
    pub fn square(n: usize, values: &'a mut [T]) -> Self {
        Self { n, side: n, threads: 1, values: &mut values[..n * n] }
    }

    /// An entry on or below the diagonal.
    pub fn entry(&mut self, row: usize, column: usize) -> &mut T {
        let (side, count) = (self.side, self.n.div_ceil(self.side));
        let (top, left) = (row / side, column / side);
        let block = left * (2 * count - 1 - left) / 2 + top;
        &mut self.values[(block * side + column % side) * side + row % side]
    }

    pub fn for_each(&mut self, visit: impl Fn(Place, &mut [T]) + Sync) {
        self.sum(|place, block| {
            visit(place, block);
            0.0
        });
    }

    pub fn sum(&mut self, visit: impl Fn(Place, &mut [T]) -> f64 + Sync) -> f64 {
        let (n, side) = (self.n, self.side);
        sum_chunks(self.threads > 1, self.values, side * side, |start, block| {
            visit(Place::of(start / (side * side), n, side), block)
        })
    }

    pub fn iter(&self) -> impl Iterator<Item = (Place, &[T])> {
        let blocks = self.values.chunks_exact(self.side * self.side).enumerate();
        blocks.map(|(index, block)| (Place::of(index, self.n, self.side), block))
    }

    /// Adds `amount` to the diagonal, and returns the trace.
    pub fn shift(&mut self, amount: f64) -> f64 {
        let shifted = (0..self.n).map(|index| {
            let entry = self.entry(index, index);
            *entry += T::real(amount);
            entry.re()
        });
        shifted.sum()
    }

    /// Adds `scale` times a stored triangle of the same order.
    pub fn add_triangle(&mut self, scale: f64, values: &[T]) {
        let (n, side) = (self.n, self.side);
        self.for_each(|Place { rows, columns }, block| {
            for (column, target) in columns.zip(block.chunks_exact_mut(side)) {
                let top = rows.start.max(column / TILE * TILE);
                let source = values[triangle::position(n, top, column)..].as_chunks::<TILE>().0;
                let target = target[top - rows.start..rows.len()].chunks_mut(TILE);
                for (target, source) in target.zip(source.iter().step_by(TILE)) {
                    target.iter_mut().zip(source).for_each(|(sum, &entry)| *sum += entry * scale);
                }
            }
        });
    }
}
