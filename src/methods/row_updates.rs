//! Row-by-row updates of a factor under diagonal constraints: the mixing method of Wang, Chang and
//! Kolter (arXiv 1706.00476), with over-relaxation.
//!
//! It is not convex and proves nothing. It is the warm start that the low-rank theory asks for, and
//! often so good that the proof succeeds at once.

use super::State;
use crate::Result;
use crate::archive::Archive;
use crate::data::triangle::padded;
use crate::eigen::fill_random;
use crate::kernels::{norm, scale};
use crate::memory::Aligned;
use crate::scalar::Scalar;

/// The real columns to start with; more come if they prove too few.
const FIRST_WIDTH: usize = 24;

/// The relaxation is 2 − DAMPING / (sweeps + DAMPING). The best value nears 2 as the slowest mode
/// gets slower, and the sweeps taken so far are the measure of that.
const DAMPING: f64 = 12.0;

#[derive(Default)]
pub struct RowUpdates<T> {
    /// The columns in use, or 0 if this is not the running method.
    width: usize,
    sweeps: u64,
    /// Row by row, each padded to whole tiles.
    factor: Aligned<T>,
    scratch: Aligned<T>,
}

/// Some optimum has at most this rank (Barvinok and Pataki).
fn ample_width(n: usize) -> usize {
    ((2 * n).isqrt() + 1).min(n)
}

impl<T: Scalar> RowUpdates<T> {
    pub fn first_width(n: usize) -> usize {
        padded(ample_width(n).min(FIRST_WIDTH / T::PARTS)).min(n)
    }

    pub fn reserve(&mut self, n: usize, width: usize) -> Result<()> {
        self.factor.grow(n * padded(width))?;
        self.scratch.reserve(2 * padded(width))
    }

    pub fn is_running(&self) -> bool {
        self.width > 0
    }

    pub fn stop(&mut self) {
        self.width = 0;
    }

    pub fn sweeps(&self) -> u64 {
        self.sweeps
    }

    /// Starts from random rows, or from x and a little noise if `warm`.
    pub fn start(&mut self, state: &State<T>, width: usize, warm: bool) -> Result<()> {
        let n = state.shape.n;
        (self.width, self.sweeps) = (width, 0);
        self.reserve(n, width)?;
        let lengths = state.model.row_lengths().unwrap_or_default();
        let factor = &mut self.factor[..n * padded(width)];
        fill_random(factor, u64::MAX / 2 + width as u64);
        for (index, (row, &length)) in
            factor.chunks_exact_mut(padded(width)).zip(lengths).enumerate()
        {
            row[width..].fill(T::ZERO);
            if warm {
                scale(row, 1e-3 * length);
                let pairs = state.x.vectors().chunks_exact(padded(n)).zip(state.x.weights());
                row[..width]
                    .iter_mut()
                    .zip(pairs)
                    .for_each(|(entry, (vector, weight))| *entry += vector[index] * weight.sqrt());
            }
            scale(row, if length > 0.0 { length / norm(row) } else { 0.0 });
        }
        Ok(())
    }

    /// Starts again from x with more columns. False if it has enough for any problem.
    pub fn widen(&mut self, state: &State<T>) -> Result<bool> {
        let wider = padded(self.width + self.width / 2).min(state.shape.n);
        let may = self.width < ample_width(state.shape.n);
        if may {
            self.start(state, wider, true)?;
        }
        Ok(may)
    }

    /// One sweep. It sets y, but leaves x to [`Self::write_x`].
    pub fn step(&mut self, state: &mut State<T>) {
        let (stride, relaxation) =
            (padded(self.width), 2.0 - DAMPING / (self.sweeps as f64 + DAMPING));
        let (factor, scratch) =
            (&mut self.factor[..state.shape.n * stride], &mut self.scratch[..2 * stride]);
        state.model.sweep_rows(relaxation, factor, scratch, &mut state.y[..state.shape.dual_len]);
        self.sweeps += 1;
        state.stepper.eigen.work.row_sweeps += 1;
    }

    pub fn write_x(&self, state: &mut State<T>) -> Result<()> {
        let n = state.shape.n;
        let columns = state.next.as_blank_factor(n, self.width)?;
        for (index, row) in self.factor.chunks_exact(padded(self.width)).take(n).enumerate() {
            row[..self.width]
                .iter()
                .enumerate()
                .for_each(|(column, &entry)| columns[column * padded(n) + index] = entry);
        }
        state.geometry.diagonalise(&state.next, &mut state.x)?;
        let work = &mut state.stepper.eigen.work;
        work.max_rank = work.max_rank.max(state.x.rank() as u64);
        Ok(())
    }

    pub fn archive(&mut self, n: usize, archive: &mut Archive) -> Result<()> {
        archive.size("rows.width", &mut self.width, n)?;
        archive.count("rows.sweeps", &mut self.sweeps)?;
        self.reserve(n, self.width)?;
        archive.array("rows.factor", &mut self.factor[..n * padded(self.width)])
    }
}
