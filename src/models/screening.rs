//! Exact screening for sparse PCA.
//!
//! Between the connected components of the graph |Mᵢⱼ| > λ, the dual Y = M/λ makes the gradient 0,
//! so the problem splits and its optimum lies in one component. A component is dropped when
//! Gershgorin's bound on its soft-thresholded block cannot beat the best single variable or pair.

use super::Kept;
use super::entrywise::cancelling;
use crate::Result;
use crate::data::Forest;
use crate::data::triangle::{self, Triangle, stored_len};
use crate::memory::{self, Aligned};

pub struct Screen {
    /// The variables kept; empty unless some were dropped.
    kept: Vec<usize>,
    components: Forest,
    /// For each variable, then each component, the most that it can gain per unit of trace.
    gains: Vec<f64>,
    dropped_gain: f64,
    reduced: Aligned<f64>,
}

impl Screen {
    pub fn new(n: usize) -> Result<Self> {
        let (kept, reduced) = (memory::with_capacity(n)?, Aligned::zeros(stored_len(n))?);
        Ok(Self {
            kept,
            components: Forest::new(n)?,
            gains: memory::zeros(n)?,
            dropped_gain: 0.0,
            reduced,
        })
    }

    pub fn kept(&self) -> Option<Kept<'_>> {
        (!self.kept.is_empty())
            .then_some(Kept { rows: &self.kept, dropped_floor: -self.dropped_gain })
    }

    /// The dimension and data of the screened problem.
    pub fn reduced(&self) -> Option<(usize, &[f64])> {
        (!self.kept.is_empty()).then(|| (self.kept.len(), &self.reduced[..]))
    }

    pub fn apply(&mut self, m: &Triangle<f64>, lambda: f64, y: &mut [f64], scratch: &mut [f64]) {
        self.kept.clear();
        self.join_components(m, lambda);
        if self.components.count > 1 {
            self.choose(m, lambda);
        }
        let (kept, n) = (&self.kept, self.kept.len());
        if n > 0 {
            triangle::fill(n, &mut self.reduced, |row, column| m.get(kept[row], kept[column]));
            triangle::fill(n, scratch, |row, column| {
                triangle::entry(m.n, y, kept[row], kept[column])
            });
            y[..stored_len(n)].copy_from_slice(&scratch[..stored_len(n)]);
        }
    }

    pub fn undo(&mut self, m: &Triangle<f64>, lambda: f64, y: &mut [f64], scratch: &mut [f64]) {
        let n = self.kept.len();
        if n == 0 {
            return;
        }
        scratch[..stored_len(n)].copy_from_slice(&y[..stored_len(n)]);
        y.iter_mut().zip(m.values.iter()).for_each(|(y, &m)| *y = cancelling(m, lambda));
        (0..m.n).for_each(|i| y[triangle::position(m.n, i, i)] = 1.0);
        triangle::for_each(n, |position, row, column| {
            let (row, column) = (self.kept[row], self.kept[column]);
            if row / triangle::TILE >= column / triangle::TILE {
                y[triangle::position(m.n, row, column)] = scratch[position];
            }
        });
        self.kept.clear();
    }

    fn join_components(&mut self, m: &Triangle<f64>, lambda: f64) {
        self.components.reset();
        // Most often one component holds everything, which the first few columns show.
        for column in 0..m.n {
            for row in (column + 1..m.n).filter(|&row| m.get(row, column).abs() > lambda) {
                self.components.join(row, column);
            }
            if self.components.count == 1 {
                return;
            }
        }
    }

    fn choose(&mut self, m: &Triangle<f64>, lambda: f64) {
        let alone = |i: usize| m.get(i, i) - lambda;
        let (mut best, mut winner) = (f64::NEG_INFINITY, 0);
        for i in 0..m.n {
            self.gains[i] = alone(i);
            if alone(i) > best {
                (best, winner) = (alone(i), i);
            }
        }
        triangle::for_each(m.n, |position, row, column| {
            let excess = m.values[position].abs() - lambda;
            if excess > 0.0 && row > column {
                self.gains[row] += excess;
                self.gains[column] += excess;
                let together = alone(row).midpoint(alone(column)) + excess;
                if together > best {
                    (best, winner) = (together, row);
                }
            }
        });
        for i in 0..m.n {
            let component = self.components.root(i);
            self.gains[component] = self.gains[component].max(self.gains[i]);
        }
        let winner = self.components.root(winner);
        self.dropped_gain = f64::NEG_INFINITY;
        for i in 0..m.n {
            let component = self.components.root(i);
            if component == winner || self.gains[component] > best {
                self.kept.push(i);
            } else {
                self.dropped_gain = self.dropped_gain.max(self.gains[component]);
            }
        }
        if self.kept.len() == m.n {
            self.kept.clear();
        }
    }
}
