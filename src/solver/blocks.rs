//! Letting the diagonal blocks of a program share the columns of its factor, so that the rank of a
//! result is the largest of theirs and not the sum. No data touches the entries between blocks.

use crate::data::BlockPattern;
use crate::data::triangle::padded;
use crate::error::Result;
use crate::kernels::{add_scaled, dot, norm};
use crate::phases::State;
use crate::point::RawFactor;
use crate::saddle::Program;
use crate::scalar::Scalar;

#[derive(Default)]
pub struct SharedColumns<T> {
    block: RawFactor<T>,
    scratch: RawFactor<T>,
    whole: RawFactor<T>,
}

fn blocks_to_share(program: Option<&Program>) -> Option<&BlockPattern> {
    let program = program.filter(|program| program.shares_columns)?;
    (program.blocks.iter().len() > 1).then_some(&program.blocks)
}

impl<T: Scalar> SharedColumns<T> {
    pub fn reserve(&mut self, state: &State<T>, width: usize) -> Result<()> {
        let Some(blocks) = blocks_to_share(state.problem.saddle().program()) else { return Ok(()) };
        self.block.reserve(blocks.largest(), width)?;
        self.scratch.reserve(blocks.largest(), padded(width))?;
        self.whole.reserve(state.constants.n, width)
    }

    /// Changes the candidate between its blocks only. Returns whether there are several.
    pub fn apply(&mut self, state: &mut State<T>) -> Result<bool> {
        let Some(blocks) = blocks_to_share(state.problem.saddle().program()) else {
            return Ok(false);
        };
        let n = state.constants.n;
        state.factor.set_from(&state.candidate)?;
        self.whole.clear(n, state.factor.width().min(blocks.largest()))?;
        for rows in blocks.iter() {
            self.block.gather(&state.factor, rows.len(), rows.iter().copied().enumerate())?;
            if rows.len() < self.block.width() {
                self.make_square()?;
            }
            state.geometry.orthogonalise(&self.block, true, &mut self.scratch)?;
            let columns = self.whole.columns_mut().chunks_exact_mut(padded(n));
            for (column, shared) in
                columns.zip(self.scratch.columns().chunks_exact(padded(rows.len())))
            {
                rows.iter().zip(shared).for_each(|(&row, &entry)| column[row] = entry);
            }
        }
        state.geometry.diagonalise(&self.whole, &mut state.candidate)?;
        Ok(true)
    }

    /// Replaces a wide, real block by the L of its LQ decomposition, by modified Gram–Schmidt. Many
    /// small blocks would otherwise each take an eigendecomposition of the whole width.
    fn make_square(&mut self) -> Result<()> {
        let (order, width) = (self.block.dimension(), self.block.width());
        let rows = self.scratch.clear(width, order)?;
        for (index, column) in self.block.columns().chunks_exact(padded(order)).enumerate() {
            rows.chunks_exact_mut(padded(width))
                .zip(column)
                .for_each(|(row, &entry)| row[index] = entry);
        }
        let columns = self.block.clear(order, order)?.chunks_exact_mut(padded(order));
        for (index, column) in columns.enumerate() {
            let (pivot, later) = rows[index * padded(width)..].split_at_mut(padded(width));
            let length = norm(pivot);
            if length < f64::MIN_POSITIVE.sqrt() {
                continue;
            }
            column[index] = T::real(length);
            for (entry, row) in
                column[index + 1..].iter_mut().zip(later.chunks_exact_mut(padded(width)))
            {
                let overlap = dot(pivot, row) / length;
                *entry = T::real(overlap);
                add_scaled(row, -overlap / length, pivot);
            }
        }
        Ok(())
    }
}
