//! B = M − λY, the negated gradient: a dense block among the members, and sparse elsewhere.

use super::dual::{CompactDual, Shifts};
use crate::clock::Deadline;
use crate::data::Covariance;
use crate::data::sparse::Sparse;
use crate::error::Result;
use crate::estimators::spectrum::top_of_dense;
use crate::kernels::dot;
use crate::{fail, memory};

/// Rows of M against the support that are made at a time.
const BATCH: usize = 512;

/// Compressed rows, which grow at the end.
pub struct Rows {
    starts: Vec<usize>,
    entries: Vec<(u32, f64)>,
}

impl Rows {
    fn new() -> Self {
        Self { starts: vec![0], entries: Vec::new() }
    }

    pub fn row(&self, row: usize) -> &[(u32, f64)] {
        &self.entries[self.starts[row]..self.starts[row + 1]]
    }

    /// The sum of `term(column, value)` over a row, in four running sums that do not wait for each other.
    pub fn sum(&self, row: usize, mut term: impl FnMut(usize, f64) -> f64) -> f64 {
        let ((runs, rest), mut sums) = (self.row(row).as_chunks::<4>(), [0.0; 4]);
        for run in runs {
            (0..4).for_each(|k| sums[k] += term(run[k].0 as usize, run[k].1));
        }
        rest.iter().for_each(|&(column, value)| sums[0] += term(column as usize, value));
        (sums[0] + sums[1]) + (sums[2] + sums[3])
    }

    fn push(&mut self, column: usize, value: f64) -> Result<()> {
        if self.entries.try_reserve(1).is_err() {
            fail!(Memory, "the gradient does not fit in memory; choose a larger lambda");
        }
        self.entries.push((column as u32, value));
        Ok(())
    }
}

pub struct Slack {
    pub members: Vec<usize>,
    /// Each variable's place among the members.
    pub places: Vec<Option<u32>>,
    pub block: Vec<f64>,
    /// For the variables outside, whose rows come in two parts: against the members, by their places,
    /// and against each other. The members' rows are empty.
    pub diagonal: Vec<f64>,
    pub border: Rows,
    pub rest: Rows,
}

impl Slack {
    /// With no rows yet. Add all n by [`Self::add_row`].
    pub fn new(n: usize, members: Vec<usize>, block: Vec<f64>) -> Result<Self> {
        let mut places = memory::collect((0..n).map(|_| None))?;
        members.iter().enumerate().for_each(|(place, &i)| places[i] = Some(place as u32));
        let diagonal = memory::with_capacity(n)?;
        Ok(Self { members, places, block, diagonal, border: Rows::new(), rest: Rows::new() })
    }

    /// The next variable's row, without its diagonal entry. A member's must be empty.
    pub fn add_row(
        &mut self,
        diagonal: f64,
        entries: impl Iterator<Item = (usize, f64)>,
    ) -> Result<()> {
        for (column, value) in entries {
            match self.places[column] {
                Some(place) => self.border.push(place as usize, value)?,
                None => self.rest.push(column, value)?,
            }
        }
        self.diagonal.push(diagonal);
        for rows in [&mut self.border, &mut self.rest] {
            rows.starts.push(rows.entries.len());
        }
        Ok(())
    }

    /// Completes `dual`, whose directions are nonzero on `support`, with its shifts. `block` is B among
    /// the members. Also returns ‖Vᵀb‖ for each variable's row b, which is 0 where a shift exists.
    /// Past the deadline, the remaining rows get no shift.
    pub fn extend(
        covariance: &Covariance,
        strong: &Sparse<f64>,
        dual: &mut CompactDual,
        support: &[usize],
        block: Vec<f64>,
        deadline: Deadline,
    ) -> Result<(Self, Vec<f64>)> {
        let (n, lambda) = (covariance.dimension(), dual.lambda);
        let mut slack = Self::new(n, dual.members.clone(), block)?;
        let (mut supported, mut misses) = (vec![false; n], memory::zeros(n)?);
        support.iter().for_each(|&i| supported[i] = true);
        let thresholded = |i: usize| {
            let strong = strong.row(i).filter(move |entry| entry.1.abs() > lambda);
            strong.map(move |(j, value)| (j, value - lambda.copysign(value)))
        };
        // Any other row of B is 0 on the support as it stands.
        let is_neighbour = |&i: &usize| {
            slack.places[i].is_none() && thresholded(i).any(|entry| supported[entry.0])
        };
        let neighbours: Vec<_> = (0..n).filter(is_neighbour).collect();
        let add_plain_rows = |slack: &mut Self, end: usize| {
            (slack.diagonal.len()..end).try_for_each(|i| {
                let outside = slack.places[i].is_none();
                slack.add_row(
                    covariance.diagonal()[i] - lambda,
                    thresholded(i).take_while(|_| outside),
                )
            })
        };
        // Clear old shifts first: rows that the deadline cuts off get none, and the dual must agree.
        neighbours.iter().for_each(|&i| dual.vectors[i * dual.rank..][..dual.rank].fill(0.0));
        let mut shifts = Shifts::new(dual, support);
        for batch in neighbours.chunks(BATCH).take_while(|_| !deadline.has_passed()) {
            let mut rows = covariance.block(support, batch)?;
            for (&i, row) in batch.iter().zip(rows.chunks_exact_mut(support.len())) {
                add_plain_rows(&mut slack, i)?;
                misses[i] = shifts.solve(row, &mut dual.vectors[i * dual.rank..][..dual.rank]);
                let others = thresholded(i).filter(|entry| !supported[entry.0]);
                let shifted = support.iter().copied().zip(row.iter().copied());
                let entries = shifted.filter(|entry| entry.1 != 0.0).chain(others);
                slack.add_row(covariance.diagonal()[i] - lambda, entries)?;
            }
        }
        add_plain_rows(&mut slack, n)?;
        Ok((slack, misses))
    }

    pub fn outside(&self) -> impl Iterator<Item = usize> {
        (0..self.places.len()).filter(|&i| self.places[i].is_none())
    }

    /// Cuts the `count` largest eigenvalues of the block among these `places` down to the last of them.
    /// Returns that level, and the sum that was cut. As what is taken off is positive semidefinite, the
    /// `count` largest eigenvalues of B sum to at most that sum and `count` times the largest that is left.
    pub fn cut_top(&mut self, places: &[usize], count: usize) -> Result<(f64, f64)> {
        let (size, count) = (self.members.len(), count.min(places.len()));
        let cells = || places.iter().flat_map(|&j| places.iter().map(move |&i| j * size + i));
        let part = memory::collect(cells().map(|cell| self.block[cell]))?;
        let pairs = top_of_dense(places.len(), &part, count)?;
        let (level, mut cut) = (pairs[count - 1].0, 0.0);
        for (value, vector) in &pairs[..count - 1] {
            let products = vector.iter().flat_map(|a| vector.iter().map(move |b| a * b));
            cells()
                .zip(products)
                .for_each(|(cell, product)| self.block[cell] -= (value - level) * product);
            cut += (value - level) * dot(vector, vector);
        }
        Ok((level, cut))
    }

    /// out = B x.
    pub fn apply(&self, x: &[f64], out: &mut [f64]) {
        let inside: Vec<_> = self.members.iter().map(|&i| x[i]).collect();
        let mut image: Vec<_> =
            self.block.chunks_exact(inside.len()).map(|column| dot(column, &inside)).collect();
        for i in self.outside() {
            let entry = x[i];
            let border = self.border.sum(i, |place, value| {
                image[place] += value * entry;
                value * inside[place]
            });
            out[i] = self.diagonal[i] * entry + border + self.rest.sum(i, |j, value| value * x[j]);
        }
        self.members.iter().zip(image).for_each(|(&i, value)| out[i] = value);
    }

    /// Gershgorin's bound on the largest eigenvalue.
    pub fn row_sum_bound(&self) -> f64 {
        let size = self.members.len();
        let mut sums: Vec<_> = self
            .block
            .chunks_exact(size)
            .map(|column| column.iter().map(|v| v.abs()).sum::<f64>())
            .collect();
        let mut largest = 0f64;
        for i in self.outside() {
            self.border
                .row(i)
                .iter()
                .for_each(|&(place, value)| sums[place as usize] += value.abs());
            let row = self.border.row(i).iter().chain(self.rest.row(i));
            largest =
                largest.max(self.diagonal[i].abs() + row.map(|entry| entry.1.abs()).sum::<f64>());
        }
        (1.0 + 1e-9) * sums.into_iter().fold(largest, f64::max)
    }
}
