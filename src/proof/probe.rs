//! Estimates of the lowest eigenpairs. Ritz values lie above the true ones, so they prove nothing.

use std::cell::Cell;

use crate::clock::Deadline;
use crate::data::triangle::padded;
use crate::eigen::{Eigensolver, Goal, Negated, Operator, Pairs, Path, block_size};
use crate::error::Result;
use crate::scalar::Scalar;

/// The block products that an estimate may take.
const ESTIMATE_ROUNDS: usize = 4;

/// From this relative accuracy on, [`Probe::find_lowest`] is asked only for a rough eigengap.
const ROUGH: f64 = 1e-3;

/// From the order `LARGE` on, a rough eigengap is accepted once its value is within `EDGE_ERROR`. At the
/// edge of a dense spectrum the vector would take far longer to converge.
const LARGE: usize = 1000;
const EDGE_ERROR: f64 = 0.02;

/// Vectors to start from.
#[derive(Clone, Copy)]
pub enum Subspace<'a, T> {
    /// A block that has followed the lowest eigenvectors, so that iterating on it pays.
    Tracked(&'a [T]),
    /// Vectors that may miss the lowest eigenvectors. The estimate is the best within their span.
    Fixed(&'a [T]),
}

/// What [`Probe::find_lowest`] is to find.
#[derive(Clone, Copy)]
pub struct Wanted {
    pub count: usize,
    /// That of the last value, as a share of its distance from the first.
    pub accuracy: f64,
    pub max_rounds: usize,
}

#[derive(Default)]
pub struct Probe<T> {
    /// The top pairs of the negated operator.
    pub pairs: Pairs<T>,
    tracked: bool,
    /// Whether the pairs come from the block solver, and can be improved.
    iterative: bool,
    /// The index of the last value that the estimate averages.
    last: usize,
}

impl<T: Scalar> Probe<T> {
    /// Ritz value number `index`, ascending from 0.
    pub fn value(&self, index: usize) -> Option<f64> {
        self.pairs.values().get(index).map(|value| -value)
    }

    pub fn lowest(&self) -> f64 {
        -self.pairs.values()[0]
    }

    /// Whether the last estimate came from a [`Subspace::Tracked`].
    pub fn is_tracked(&self) -> bool {
        self.tracked
    }

    /// How many of the smallest eigenvalues the last estimate averages.
    pub fn averaged(&self) -> usize {
        self.last + 1
    }

    /// Turns the estimate of a mean into one of the smallest eigenvalue, for the operator in which
    /// the averaged values are lifted to the largest of them.
    pub fn lift(&mut self) {
        let (values, last) = (self.pairs.values_mut(), std::mem::take(&mut self.last));
        let level = values[last];
        values[..last].fill(level);
    }

    /// The mean of the `count` smallest eigenvalues, to about `accuracy`.
    pub fn estimate_mean(
        &mut self,
        operator: &mut dyn Operator<T>,
        eigen: &mut Eigensolver<T>,
        start: Subspace<T>,
        count: usize,
        accuracy: f64,
        deadline: Deadline,
    ) -> Result<f64> {
        let n = operator.dimension();
        let (Subspace::Tracked(vectors) | Subspace::Fixed(vectors)) = start;
        self.tracked = matches!(start, Subspace::Tracked(_));
        self.last = count - 1;
        let given = vectors.len() / padded(n);
        let width = if given < count { block_size(n, count) } else { given };
        self.iterative = !self.tracked || eigen.choice.path(n, width) == Path::Iterative;
        self.pairs.reset(n);
        self.pairs.extend(if self.iterative { vectors } else { &vectors[..padded(n)] })?;
        if self.pairs.count() < count {
            self.pairs.resize(if self.iterative { width } else { count })?;
        }
        let rounds = if self.tracked { ESTIMATE_ROUNDS } else { 0 };
        self.converge(operator, eigen, accuracy, rounds, deadline)?;
        Ok(-self.pairs.values()[..count].iter().sum::<f64>() / count as f64)
    }

    /// Improves the last estimate, if that can pay.
    pub fn sharpen(
        &mut self,
        operator: &mut dyn Operator<T>,
        eigen: &mut Eigensolver<T>,
        accuracy: f64,
        max_rounds: usize,
        deadline: Deadline,
    ) -> Result<()> {
        if self.tracked && self.iterative && !deadline.has_passed() {
            self.converge(operator, eigen, accuracy, max_rounds, deadline)?;
        }
        Ok(())
    }

    /// Lets an estimate within a fixed span look beyond it for a few block products.
    pub fn look_beyond(
        &mut self,
        operator: &mut dyn Operator<T>,
        eigen: &mut Eigensolver<T>,
        accuracy: f64,
        deadline: Deadline,
    ) -> Result<()> {
        let path = eigen.choice.path(operator.dimension(), self.pairs.count());
        if !self.tracked && path == Path::Iterative && !deadline.has_passed() {
            self.converge(operator, eigen, accuracy, ESTIMATE_ROUNDS, deadline)?;
        }
        Ok(())
    }

    fn converge(
        &mut self,
        operator: &mut dyn Operator<T>,
        eigen: &mut Eigensolver<T>,
        accuracy: f64,
        max_rounds: usize,
        deadline: Deadline,
    ) -> Result<()> {
        let last = self.last;
        let tolerances = |values: &[f64], tolerances: &mut [f64]| {
            // A Ritz value is off by about residual² / gap. Another pair only has to be accurate
            // enough to show that it will not overtake those that are wanted.
            let wanted =
                (accuracy * (values[last] - values[values.len() - 1])).sqrt().max(accuracy);
            for (tolerance, value) in tolerances.iter_mut().zip(values) {
                *tolerance = wanted.max(values[last] - value);
            }
        };
        let path = if self.iterative { Path::Iterative } else { Path::Partial };
        let goal = Goal { tolerances: &tolerances, max_rounds, deadline };
        eigen.top(path, &mut Negated(operator), goal, &mut self.pairs)
    }

    /// Finds the lowest pairs. Where the first block of `starts` runs out of vectors, those of the
    /// second follow.
    pub fn find_lowest(
        &mut self,
        operator: &mut dyn Operator<T>,
        eigen: &mut Eigensolver<T>,
        starts: [&[T]; 2],
        Wanted { count, accuracy, max_rounds }: Wanted,
        deadline: Deadline,
    ) -> Result<()> {
        let n = operator.dimension();
        let block = block_size(n, count - 1);
        let path = match eigen.choice.path(n, block) {
            Path::Iterative => Path::Iterative,
            _ => Path::fastest_dense(n, count),
        };
        self.pairs.reset(n);
        for vectors in starts {
            let missing = self.pairs.vectors().len()..vectors.len().min(padded(n) * block);
            self.pairs.extend(vectors.get(missing).unwrap_or_default())?;
        }
        self.pairs.resize(if path == Path::Iterative { block } else { count })?;
        if !self.tracked && accuracy >= ROUGH {
            // The first block spans the range of a factor, which is accurate enough. Iterate on the rest.
            self.pairs.settled = (starts[0].len() / padded(n)).min(count - 1);
        }
        let last = Cell::new((0, f64::INFINITY));
        let tolerances = |values: &[f64], tolerances: &mut [f64]| {
            let distance = values[0] - values[count - 1];
            let (round, before) = last.replace((last.get().0 + 1, distance));
            // At the edge of a dense spectrum, the error after k rounds is about k/2 times the last fall.
            let error = 0.5 * round as f64 * (before - distance);
            tolerances.fill(f64::INFINITY);
            if accuracy < ROUGH || n < LARGE || round < 4 || error > EDGE_ERROR * distance {
                tolerances[..count].fill(accuracy * distance);
            }
        };
        let goal = Goal { tolerances: &tolerances, max_rounds, deadline };
        eigen.top(path, &mut Negated(operator), goal, &mut self.pairs)
    }
}
