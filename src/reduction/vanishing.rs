//! Variables that the constraints hold at 0.
//!
//! Σ aⱼ Xⱼⱼ = 0 with coefficients of one sign makes those rows and columns of X vanish. No finite
//! multiplier proves that, and Xⱼⱼ ≈ ε would leave √ε in the rest of the row. So they are taken out,
//! which is exact, and may expose more such constraints.

use crate::data::Sdp;
use crate::error::Result;
use crate::memory;
use crate::point::RawFactor;
use crate::scalar::Scalar;

/// A result's gradient has this multiple of the rest of a vanishing row on its diagonal. The bound
/// then holds over all rows, to about the inverse, unless one constraint has exposed another.
const DOMINANCE: f64 = 1e8;
const LARGEST_MULTIPLIER: f64 = 1e60;

/// A variable, and the constraint that holds it at 0 by this coefficient.
struct Held {
    row: usize,
    constraint: usize,
    coefficient: f64,
}

#[derive(Default)]
pub struct Vanishing {
    /// In the order in which they were found.
    held: Vec<Held>,
    /// The entries (row, column, matrix, value) of their rows, sorted.
    entries: Vec<(u32, u32, u32, f64)>,
}

impl Vanishing {
    /// If all rows vanish, those of the last constraint stay.
    pub fn find(program: &Sdp) -> Result<Self> {
        let mut vanishes = memory::collect(std::iter::repeat_n(false, program.n))?;
        let mut held = held_at_zero(program, &mut vanishes)?;
        if held.len() == program.n {
            let last = held[program.n - 1].constraint;
            held.extract_if(.., |held| held.constraint == last)
                .for_each(|held| vanishes[held.row] = false);
        }
        let both_ways = program.entries.iter().flat_map(|&(matrix, i, j, value)| {
            [(i, j, matrix, value), (j, i, matrix, value)].into_iter().take(1 + usize::from(i != j))
        });
        let mut entries = memory::collect(both_ways.filter(|entry| vanishes[entry.0 as usize]))?;
        entries.sort_unstable_by_key(|&(row, column, matrix, _)| (row, column, matrix));
        Ok(Self { held, entries })
    }

    pub fn rows(&self) -> impl Iterator<Item = usize> {
        self.held.iter().map(|held| held.row)
    }

    /// The length of their rows in a factor, beside that of all rows.
    pub fn error<T: Scalar>(&self, user: &RawFactor<T>) -> f64 {
        let squares: f64 = self.rows().map(|row| user.entry(row, row)).sum();
        if squares > 0.0 { (squares / user.trace()).sqrt() } else { 0.0 }
    }

    /// Raises the multipliers of the emptied constraints, whose targets are 0, for a caller who checks
    /// the dual against the whole program.
    pub fn raise_multipliers(&self, y: &mut [f64]) {
        for &Held { row, constraint, coefficient } in self.held.iter().rev() {
            let start = |row| self.entries.partition_point(|entry| (entry.0 as usize) < row);
            let terms = self.entries[start(row)..start(row + 1)].iter().map(|&(i, j, k, value)| {
                let term = value * if k == 0 { -1.0 } else { y[k as usize - 1] };
                if i == j { -term } else { DOMINANCE * term.abs() }
            });
            let raised = y[constraint] + terms.sum::<f64>().max(0.0) / coefficient;
            y[constraint] = raised.clamp(-LARGEST_MULTIPLIER, LARGEST_MULTIPLIER);
        }
    }
}

/// Marks them in `vanishes`.
fn held_at_zero(program: &Sdp, vanishes: &mut [bool]) -> Result<Vec<Held>> {
    let mut open = memory::collect((0..program.rhs.len()).filter(|&k| program.rhs[k] == 0.0))?;
    let mut held = memory::with_capacity(if open.is_empty() { 0 } else { program.n })?;
    loop {
        let known = held.len();
        open.retain(|&constraint| {
            let stays = |&(i, j, _): &(usize, usize, f64)| !(vanishes[i] || vanishes[j]);
            let left = program.matrix(constraint + 1).filter(stays);
            let Some(sign) = left.clone().next().map(|entry| entry.2.signum()) else {
                return false;
            };
            let binds = program.senses[constraint].clip(sign) != 0.0;
            if !(binds && left.clone().all(|(i, j, value)| i == j && value.signum() == sign)) {
                return true;
            }
            let first = held.len();
            held.extend(left.map(|(row, _, coefficient)| Held { row, constraint, coefficient }));
            held[first..].iter().for_each(|held| vanishes[held.row] = true);
            false
        });
        if held.len() == known {
            return Ok(held);
        }
    }
}
