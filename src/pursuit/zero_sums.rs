//! A dual that suits unpenalised effects: it must sum to 0 along every line that has one.
//!
//! The steps reach that only in the limit, so before a proof Yᵢⱼ is lowered by wᵢⱼ(αᵢ + βⱼ), for the α
//! and β that cancel the sums. The weight w is the room that the cell has in its interval.

use super::effects::Sides;
use crate::data::observations::Tall;
use crate::error::Result;
use crate::kernels::{ConjugateGradients, Interval, dot, scale};
use crate::memory;

/// The weight of a cell at an end of its interval. It is small as that is where outliers lie, and moving
/// one costs the bound in proportion to its size.
const LEAST_ROOM: f64 = 1e-3;

/// Sums that total less than this share of Σ|Y| are rounding.
const BALANCED: f64 = 4.0 * f64::EPSILON;

/// Each round lowers the sums by this factor, which conjugate gradients reach before they drift.
const REDUCTION: f64 = 1e-7;
const ROUNDS: usize = 4;

/// Its vectors have an entry for each stored row with an effect, and then for each such column.
pub struct ZeroSums {
    sides: Sides,
    sums: Vec<f64>,
    shifts: Vec<f64>,
    direction: Vec<f64>,
    image: Vec<f64>,
    /// One over the root of each line's total weight, which preconditions the equations.
    scales: Vec<f64>,
}

impl ZeroSums {
    pub fn new(table: &Tall, sides: Sides) -> Result<Self> {
        let (rows, columns) = sides.lines(table);
        let vector = || memory::zeros(rows + columns);
        let (sums, shifts, direction) = (vector()?, vector()?, vector()?);
        Ok(Self { sides, sums, shifts, direction, image: vector()?, scales: vector()? })
    }

    /// How many sums there are.
    pub fn lines(&self) -> usize {
        self.sums.len()
    }

    /// Returns an upper bound on the total size of the exact sums of `dual`, and Σ|Y|.
    pub fn imbalance(&mut self, table: &Tall, dual: &[f64]) -> (f64, f64) {
        let (sums, lost, mut size) = (&mut self.sums, &mut self.image, 0.0);
        sums.fill(0.0);
        lost.fill(0.0);
        for_each_cell(table, self.sides, |at, lines| {
            size += dual[at].abs();
            for line in lines.into_iter().flatten() {
                // Knuth's two-sum, which finds the rounding error of an addition exactly.
                let (old, new) = (sums[line], sums[line] + dual[at]);
                let added = new - old;
                lost[line] += (old - (new - added)) + (dual[at] - added);
                sums[line] = new;
            }
        });
        sums.iter_mut().zip(&*lost).for_each(|(sum, lost)| *sum += lost);
        let total: f64 = sums.iter().map(|sum| sum.abs()).sum();
        // Each sum is off by its last bit, and by the rounding of the errors themselves, of second order.
        // The factor covers the first of those, and the rounding of the total.
        (1.001 * total + 2.0 * (table.rows as f64 * f64::EPSILON).powi(2) * size, size)
    }

    /// Makes the sums 0 to within rounding, and keeps `dual` in its interval. If they are, nothing changes.
    pub fn balance(&mut self, table: &Tall, penalty: Interval, dual: &mut [f64]) {
        let radius = penalty.radius();
        let room = |y: f64| (1.0 - y.abs() / radius).max(LEAST_ROOM);
        for _ in 0..ROUNDS {
            let (imbalance, size) = self.imbalance(table, dual);
            if imbalance <= BALANCED * size {
                return;
            }
            self.find_shifts(table, |at| room(dual[at]));
            let mut largest = 0f64;
            for_each_cell(table, self.sides, |at, lines| {
                let shift: f64 = lines.into_iter().flatten().map(|line| self.shifts[line]).sum();
                dual[at] -= room(dual[at]) * shift;
                largest = largest.max(dual[at].abs());
            });
            if largest > radius {
                scale(dual, (1.0 - f64::EPSILON) * radius / largest);
            }
        }
    }

    /// Solves for α and β by conjugate gradients. It uses up the sums.
    fn find_shifts(&mut self, table: &Tall, weight: impl Fn(usize) -> f64) {
        let Self { sides, sums, shifts, direction, image, scales } = self;
        let rescale = |vector: &mut [f64], scales: &[f64]| {
            vector.iter_mut().zip(scales).for_each(|(entry, scale)| *entry *= scale);
        };
        scales.fill(0.0);
        for_each_cell(table, *sides, |at, lines| {
            lines.into_iter().flatten().for_each(|line| scales[line] += weight(at));
        });
        scales
            .iter_mut()
            .filter(|total| **total > 0.0)
            .for_each(|total| *total = total.sqrt().recip());
        rescale(sums, scales);
        let mut solver = ConjugateGradients::new(shifts, sums, direction);
        let target = REDUCTION.powi(2) * solver.squares;
        // The equations have at most 2n + 1 distinct eigenvalues, for n columns.
        for _ in 0..=2 * table.columns {
            image.fill(0.0);
            for_each_cell(table, *sides, |at, lines| {
                let lines = lines.into_iter().flatten();
                let shift: f64 =
                    lines.clone().map(|line| scales[line] * solver.direction[line]).sum();
                lines.for_each(|line| image[line] += weight(at) * shift);
            });
            rescale(image, scales);
            let curvature = dot(solver.direction, image);
            if curvature <= f64::EPSILON * dot(solver.direction, solver.direction) {
                break;
            }
            solver.step(curvature, image);
            if solver.squares <= target {
                break;
            }
        }
        rescale(shifts, scales);
    }
}

/// Visits the place of each observed cell, and those of its row and its column among the sums.
#[inline(always)]
fn for_each_cell(table: &Tall, sides: Sides, mut visit: impl FnMut(usize, [Option<usize>; 2])) {
    let (first_column, _) = sides.lines(table);
    table.for_each(0..table.rows, |row, column, at| {
        let (row, column) = table.orient((row, column));
        visit(at, [sides.rows.then_some(row), sides.columns.then_some(first_column + column)]);
    });
}
