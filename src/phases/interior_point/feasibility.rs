//! Gauss–Newton steps that bring a factor onto the constraints, to the rounding of each one's terms.
//!
//! An interior-point solver meets a constraint to about 1e-9 of its terms. Where those are a million
//! times its target, that is not enough. Each row of the factor moves in units of its own length.

use crate::clock::Deadline;
use crate::data::triangle::padded;
use crate::data::{Sdp, Sense};
use crate::error::Result;
use crate::kernels::{FitLimits, Jacobian, LeastSquares, norm};
use crate::memory;
use crate::point::RawFactor;
use crate::saddle::constraint_entries;
use crate::scalar::Scalar;

const ROUNDS: usize = 5;

/// An inequality within this share of its terms is held as an equation.
const ACTIVE: f64 = 1e-6;

/// No row moves by more than this share of its length in a round.
const LARGEST_MOVE: f64 = 1e-2;

struct Linearised<'a> {
    data: &'a Sdp,
    /// By padded columns.
    factor: Vec<f64>,
    lengths: Vec<f64>,
    /// The inverse size of each constraint's terms, or 0 for an inequality that is slack.
    weights: Vec<f64>,
}

pub fn meet_constraints<T: Scalar>(
    data: &Sdp,
    factor: &mut RawFactor<T>,
    deadline: Deadline,
) -> Result<()> {
    let (mut solver, mut step) = (LeastSquares::default(), memory::zeros(factor.columns().len())?);
    for _ in 0..ROUNDS {
        let (mut weights, mut misses) =
            (memory::zeros(data.rhs.len())?, memory::zeros(data.rhs.len())?);
        for (k, (rhs, &sense)) in data.rhs.iter().zip(data.senses.iter()).enumerate() {
            let (value, terms) = data.measure(k + 1, |i, j| factor.entry(i, j));
            let (excess, size) = (value - rhs, terms + rhs.abs());
            let binds = sense == Sense::Equal || sense.clip(excess) != 0.0;
            if size > 0.0 && (binds || excess.abs() <= ACTIVE * size) {
                (weights[k], misses[k]) = (1.0 / size, -excess / size);
            }
        }
        let mut jacobian = Linearised {
            data,
            factor: memory::collect(factor.columns().iter().map(|entry| entry.re()))?,
            lengths: memory::collect((0..data.n).map(|row| factor.entry(row, row).sqrt()))?,
            weights,
        };
        let limits = FitLimits { residual: 1e-6 * norm(&misses), entry: LARGEST_MOVE, deadline };
        solver.solve(&mut jacobian, &mut misses, &mut step, limits)?;
        let len = padded(data.n);
        for (column, step) in factor.columns_mut().chunks_exact_mut(len).zip(step.chunks_exact(len))
        {
            for ((entry, step), length) in column.iter_mut().zip(step).zip(&jacobian.lengths) {
                *entry += T::real(step * length);
            }
        }
    }
    Ok(())
}

impl Linearised<'_> {
    /// Each nonzero of the Jacobian, as (constraint, place in the factor, value).
    fn for_each(&self, mut visit: impl FnMut(usize, usize, f64)) {
        let len = padded(self.data.n);
        for (k, i, j, value) in constraint_entries(self.data) {
            let value = self.weights[k] * if i == j { value } else { 2.0 * value };
            for start in (0..self.factor.len()).step_by(len) {
                visit(k, start + i, value * self.lengths[i] * self.factor[start + j]);
                visit(k, start + j, value * self.lengths[j] * self.factor[start + i]);
            }
        }
    }
}

impl Jacobian for Linearised<'_> {
    fn apply(&mut self, step: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        self.for_each(|k, place, value| out[k] += value * step[place]);
    }

    fn apply_transposed(&mut self, residual: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        self.for_each(|k, place, value| out[place] += value * residual[k]);
    }
}
