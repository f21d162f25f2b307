//! Variables that the constraints hold at 0.
//!
//! Σ aⱼ Xⱼⱼ = 0 with coefficients of one sign makes those rows and columns of X vanish. No finite
//! multiplier proves that, and Xⱼⱼ ≈ ε would leave √ε in the rest of the row. So they are taken out,
//! which is exact, and may expose more such constraints. Every constraint keeps its place in y.

use super::map::Reduction;
use crate::data::Sdp;
use crate::error::Result;
use crate::memory;
use crate::point::{Geometry, RawFactor};
use crate::saddle::{Saddle, Update};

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

/// An entry of a vanishing row: (row, column, matrix, value).
type Dropped = (u32, u32, u32, f64);

pub struct Vanishing {
    /// In the order in which they were found.
    held: Vec<Held>,
    /// Where each of the user's rows is among those that stay.
    places: Vec<Option<u32>>,
    /// Sorted by row.
    dropped: Vec<Dropped>,
}

impl Vanishing {
    /// With the program on the other rows, if any vanishes. If all do, the last constraint's stay.
    pub fn find(program: &Sdp) -> Result<Option<(Self, Sdp)>> {
        let mut places = memory::collect((0..program.n).map(|_| Some(0)))?;
        let mut held = held_at_zero(program, &mut places)?;
        if let Some(last) =
            held.last().map(|own| own.constraint).filter(|_| held.len() == program.n)
        {
            held.extract_if(.., |own| own.constraint == last)
                .for_each(|own| places[own.row] = Some(0));
        }
        if held.is_empty() {
            return Ok(None);
        }
        let rest = program.on_rows(&mut places)?;
        let both_ways = program.entries.iter().flat_map(|&(matrix, i, j, value)| {
            [(i, j, matrix, value), (j, i, matrix, value)].into_iter().take(1 + usize::from(i != j))
        });
        let mut dropped =
            memory::collect(both_ways.filter(|own| places[own.0 as usize].is_none()))?;
        dropped.sort_unstable_by_key(|own| (own.0, own.1, own.2));
        Ok(Some((Self { held, places, dropped }, rest)))
    }

    /// (the user's row, its place).
    fn kept(&self) -> impl Iterator<Item = (usize, usize)> + Clone {
        self.places.iter().enumerate().filter_map(|(row, place)| Some((row, (*place)? as usize)))
    }

    /// Writes the rows that stay.
    fn gather(&self, user: &RawFactor<f64>, rest: &mut RawFactor<f64>) -> Result<()> {
        let n = self.places.len() - self.held.len();
        rest.gather(user, n, self.kept().map(|(row, place)| (place, row)))
    }
}

/// Clears their `places`.
fn held_at_zero(program: &Sdp, places: &mut [Option<u32>]) -> Result<Vec<Held>> {
    let mut open = memory::collect((0..program.rhs.len()).filter(|&own| program.rhs[own] == 0.0))?;
    let mut held = memory::with_capacity(if open.is_empty() { 0 } else { program.n })?;
    loop {
        let known = held.len();
        open.retain(|&constraint| {
            let stays = |&(i, j, _): &(usize, usize, f64)| places[i].and(places[j]).is_some();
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
            held[first..].iter().for_each(|own| places[own.row] = None);
            false
        });
        if held.len() == known {
            return Ok(held);
        }
    }
}

pub struct WithoutVanishing {
    /// That of the program on the other rows.
    rest: Box<dyn Reduction<f64>>,
    vanishing: Vanishing,
    kept_rows: RawFactor<f64>,
}

impl WithoutVanishing {
    pub fn new(rest: Box<dyn Reduction<f64>>, vanishing: Vanishing) -> Self {
        Self { rest, vanishing, kept_rows: RawFactor::default() }
    }
}

impl Reduction<f64> for WithoutVanishing {
    fn saddle(&self) -> &dyn Saddle<f64> {
        self.rest.saddle()
    }

    fn saddle_mut(&mut self) -> &mut dyn Saddle<f64> {
        self.rest.saddle_mut()
    }

    fn order(&self) -> usize {
        self.vanishing.places.len()
    }

    fn reserve(&mut self, width: usize) -> Result<()> {
        self.kept_rows.reserve(self.rest.order(), width)
    }

    fn update(&mut self, update: Update<f64>, y: &mut [f64]) -> Result<()> {
        let Update::Sparse(entries) = update else { return self.rest.update(update, y) };
        // An index beyond the matrix stays as it is, to be refused.
        let places = &self.vanishing.places;
        let place =
            |row: usize| places.get(row).map_or(Some(row), |own| own.map(|own| own as usize));
        let kept = |visit: &mut dyn FnMut(usize, usize, f64)| {
            entries(&mut |i, j, value| {
                place(i).zip(place(j)).into_iter().for_each(|(i, j)| visit(i, j, value))
            });
        };
        self.rest.update(Update::Sparse(&kept), y)
    }

    fn restrict(
        &mut self,
        user: &RawFactor<f64>,
        trace: f64,
        out: &mut RawFactor<f64>,
    ) -> Result<()> {
        self.vanishing.gather(user, &mut self.kept_rows)?;
        self.rest.restrict(&self.kept_rows, trace, out)
    }

    fn extend(
        &self,
        own: &mut RawFactor<f64>,
        geometry: &mut Geometry<f64>,
        user: &mut RawFactor<f64>,
    ) -> Result<()> {
        self.rest.extend(own, geometry, user)?;
        std::mem::swap(own, user);
        user.gather(own, self.order(), self.vanishing.kept())
    }

    fn dropped_error(&self, user: &RawFactor<f64>) -> f64 {
        let mut rest = RawFactor::default();
        let within =
            self.vanishing.gather(user, &mut rest).map_or(1.0, |()| self.rest.dropped_error(&rest));
        let outside: f64 = self.vanishing.held.iter().map(|own| user.entry(own.row, own.row)).sum();
        // X = 0 gives NaN, which `max` passes over.
        (outside / user.trace()).sqrt().max(within)
    }

    /// Raises the multipliers of the emptied constraints, whose targets are 0, for a caller who checks
    /// the dual against the whole program.
    fn certify(&self, lowest: f64, y: &mut [f64]) {
        self.rest.certify(lowest, y);
        let Vanishing { held, dropped, .. } = &self.vanishing;
        for &Held { row, constraint, coefficient } in held.iter().rev() {
            let own = &dropped[dropped.partition_point(|own| (own.0 as usize) < row)..];
            let terms =
                own.iter().take_while(|own| own.0 as usize == row).map(|&(i, j, k, value)| {
                    let term = value * if k == 0 { -1.0 } else { y[k as usize - 1] };
                    if i == j { -term } else { DOMINANCE * term.abs() }
                });
            let raised = y[constraint] + terms.sum::<f64>().max(0.0) / coefficient;
            y[constraint] = raised.clamp(-LARGEST_MULTIPLIER, LARGEST_MULTIPLIER);
        }
    }
}
