//! Moving the multipliers of a program until its gradient G is definite, so that their bound holds for
//! every X.
//!
//! At an optimum G is singular, and a computed G has eigenvalues just below 0. With U the eigenvectors
//! of the small eigenvalues, each round solves Uᵀ A*(Δy) U = ε I − Uᵀ G U by least squares. That costs
//! the bound about ε ⟨D, X⟩ (Jansson, Chaykin and Keil, 2007), where D holds each variable's terms and G
//! is scaled by it. If the dual has no interior the equations have no solution. Nothing here is a proof.

use crate::clock::Deadline;
use crate::data::triangle::padded;
use crate::error::Result;
use crate::kernels::{FitLimits, Jacobian, LeastSquares, add_scaled, dot};
use crate::lapack::Decomposition;
use crate::memory::Aligned;
use crate::point::RawFactor;
use crate::saddle::{Program, ProgramGradient, constraint_entries};
use crate::scalar::Scalar;

/// A block up to this order is decomposed whole. In a larger one, U is sought in the range of X.
const SMALL_BLOCK: usize = 48;

const ROUNDS: usize = 6;

/// An eigenvalue is small up to this multiple of the largest change that a round asks for.
const SMALL: f64 = 10.0;

/// A larger change of G, beside its terms, is no longer a correction.
const LARGEST_CHANGE: f64 = 1e-2;

/// What to aim for, in the scaled G.
#[derive(Clone, Copy)]
pub struct Interior<'a> {
    /// The weight of F₀ in G.
    pub objective: f64,
    pub scales: &'a [f64],
    /// The least eigenvalue that can be proved positive.
    pub margin: f64,
    /// What the bound may lose.
    pub budget: f64,
    /// Whether multipliers of 0 must stay so.
    pub keeps_zeros: bool,
    pub deadline: Deadline<'a>,
}

#[derive(Default)]
pub struct InteriorDual {
    basis: Basis,
    /// Laid out as [`Basis::vectors`].
    squares: Aligned<f64>,
    /// Eigenvalue a of a block is at its row a.
    values: Aligned<f64>,
    step: Aligned<f64>,
    best: Aligned<f64>,
    eigen: Decomposition<f64>,
    least_squares: LeastSquares,
}

/// S U, for an orthonormal U in each block.
#[derive(Default)]
struct Basis {
    stride: usize,
    /// The columns of each block.
    widths: Aligned<usize>,
    /// Row by row. A square matrix for each block is stored likewise, in the first of the block's rows.
    vectors: Aligned<f64>,
    images: Aligned<f64>,
    /// The change of each multiplier that a step of 1 makes; 0 for one that must stay.
    units: Aligned<f64>,
}

impl InteriorDual {
    /// For an X of up to `width` columns.
    pub fn reserve(&mut self, program: &Program, width: usize) -> Result<()> {
        let (n, count, basis) = (program.data.n, program.data.rhs.len(), &mut self.basis);
        basis.stride = program.blocks.largest().min(width.max(SMALL_BLOCK));
        basis.widths.reserve(program.blocks.iter().len())?;
        for array in [&mut basis.vectors, &mut basis.images, &mut self.squares] {
            array.reserve(n * basis.stride)?;
        }
        for array in [&mut basis.units, &mut self.step, &mut self.best] {
            array.reserve(count)?;
        }
        self.values.reserve(n)?;
        self.eigen.reserve_all(basis.stride)?;
        self.least_squares.reserve(n * basis.stride, count)
    }

    /// Leaves the `y` whose G came nearest to definite, and returns whether it seems to be so.
    pub fn move_inside<T: Scalar>(
        &mut self,
        program: &Program,
        x: &RawFactor<T>,
        y: &mut [f64],
        aim: Interior,
    ) -> Result<bool> {
        self.reserve(program, x.width())?;
        let weighted = aim.scales.iter().enumerate().filter(|row| *row.1 > 0.0);
        let terms: f64 = weighted.map(|(row, scale)| x.entry(row, row) / scale.powi(2)).sum();
        let mut highest = f64::NEG_INFINITY;
        self.best[..y.len()].copy_from_slice(y);
        for round in 0..=ROUNDS {
            self.basis.choose(program, x, aim.scales);
            let gradient = ProgramGradient { data: &program.data, y, objective: aim.objective };
            let lowest = self.diagonalise(program, gradient)?;
            if lowest > highest {
                highest = lowest;
                self.best[..y.len()].copy_from_slice(y);
            }
            let is_hopeless = lowest < -LARGEST_CHANGE || aim.deadline.has_passed();
            if lowest > 2.0 * aim.margin || is_hopeless || round == ROUNDS {
                break;
            }
            let level = (-lowest).max(1e3 * aim.margin).min(aim.budget / terms);
            let level = level.max(5.0 * aim.margin);
            self.basis.set_units(program, y, aim, terms);
            self.lift(program, y, lowest, level, aim.deadline)?;
        }
        y.copy_from_slice(&self.best[..y.len()]);
        Ok(highest > aim.margin)
    }

    /// Turns the basis into Ritz vectors of the scaled `gradient`. Returns the lowest value.
    fn diagonalise(&mut self, program: &Program, gradient: ProgramGradient) -> Result<f64> {
        let (stride, mut lowest) = (self.basis.stride, f64::INFINITY);
        self.basis.compress(program, gradient.terms(), &mut self.squares);
        for (rows, &width) in program.blocks.iter().zip(&*self.basis.widths).filter(|b| *b.1 > 0) {
            let places = || (0..width * width).map(|k| (k, rows[k % width] * stride + k / width));
            places().for_each(|(k, place)| self.eigen.matrix[k] = self.squares[place]);
            self.eigen.all(width)?;
            places().for_each(|(k, place)| self.squares[place] = self.eigen.matrix[k]);
            (0..width).for_each(|a| self.values[rows[a]] = self.eigen.values[a]);
            lowest = lowest.min(self.eigen.values[0]);
        }
        self.basis.multiply(program, &self.squares);
        std::mem::swap(&mut self.basis.vectors, &mut self.basis.images);
        Ok(lowest)
    }

    /// One step that raises the eigenvalues from `lowest` to `level`, and holds those just above it.
    fn lift(
        &mut self,
        program: &Program,
        y: &mut [f64],
        lowest: f64,
        level: f64,
        deadline: Deadline,
    ) -> Result<()> {
        let (stride, cutoff) = (self.basis.stride, SMALL * level.max(-lowest));
        let (wanted, step) =
            (&mut self.squares[..program.data.n * stride], &mut self.step[..y.len()]);
        wanted.fill(0.0);
        for (rows, width) in program.blocks.iter().zip(self.basis.widths.iter_mut()) {
            *width = rows[..*width].partition_point(|&row| self.values[row] < cutoff);
            for (a, &row) in rows[..*width].iter().enumerate() {
                wanted[row * stride + a] = (level - self.values[row]).max(0.0);
            }
        }
        let (mut map, senses) = (Compressed(program, &mut self.basis), &program.data.senses);
        // The multiplier of an inequality cannot leave 0 in the wrong direction.
        map.apply_transposed(wanted, step);
        for k in (0..y.len()).filter(|&k| y[k] == 0.0 && senses[k].clip(step[k]) == 0.0) {
            map.1.units[k] = 0.0;
        }
        let limits = FitLimits { residual: 0.3 * level, entry: LARGEST_CHANGE, deadline };
        self.least_squares.solve(&mut map, wanted, step, limits)?;
        (0..y.len()).for_each(|k| y[k] = senses[k].clip(y[k] + self.basis.units[k] * step[k]));
        Ok(())
    }
}

impl Basis {
    /// In each block, all rows that have terms if they fit, and otherwise the range of the scaled X.
    fn choose<T: Scalar>(&mut self, program: &Program, x: &RawFactor<T>, scales: &[f64]) {
        let (n, stride, vectors) = (program.data.n, self.stride, &mut self.vectors);
        vectors[..n * stride].fill(0.0);
        for (rows, width) in program.blocks.iter().zip(self.widths.iter_mut()) {
            let used = || rows.iter().copied().filter(|&row| scales[row] > 0.0);
            if rows.len() <= stride {
                used().enumerate().for_each(|(a, row)| vectors[row * stride + a] = scales[row]);
                *width = used().count();
                continue;
            }
            *width = 0;
            for column in x.columns().chunks_exact(padded(n)) {
                let new = *width;
                let inner = |all: &[f64], a: usize| -> f64 {
                    used().map(|row| all[row * stride + a] * all[row * stride + new]).sum()
                };
                used().for_each(|row| vectors[row * stride + new] = column[row].re() / scales[row]);
                let given = inner(vectors, new);
                // Gram–Schmidt, twice.
                for a in (0..new).chain(0..new) {
                    let overlap = inner(vectors, a);
                    used().map(|row| row * stride).for_each(|start| {
                        vectors[start + new] -= overlap * vectors[start + a];
                    });
                }
                let left = inner(vectors, new);
                if left > 1e-20 * given {
                    used().for_each(|row| vectors[row * stride + new] /= left.sqrt());
                    *width += 1;
                }
            }
            for row in used() {
                vectors[row * stride..][..*width]
                    .iter_mut()
                    .for_each(|entry| *entry *= scales[row]);
            }
        }
    }

    /// A step of 1 changes the scaled G by at most 1, and the bound by at most `terms`, which is ⟨D, X⟩.
    fn set_units(&mut self, program: &Program, y: &[f64], aim: Interior, terms: f64) {
        let units = &mut self.units[..y.len()];
        units.fill(0.0);
        for (k, i, j, value) in constraint_entries(&program.data) {
            let scale = aim.scales[i] * aim.scales[j];
            // A row of G without terms is exactly 0, and must stay so.
            units[k] += if scale > 0.0 { (value * scale).powi(2) } else { f64::INFINITY };
        }
        for ((unit, y), rhs) in units.iter_mut().zip(y).zip(program.data.rhs.iter()) {
            let size = unit.sqrt().max(aim.objective * rhs.abs() / terms);
            *unit = if size > 0.0 && !(aim.keeps_zeros && *y == 0.0) { 1.0 / size } else { 0.0 };
        }
    }

    /// The part of `vectors` or `images` that a row uses.
    fn span(&self, program: &Program, row: usize) -> std::ops::Range<usize> {
        row * self.stride..row * self.stride + self.widths[program.blocks.locate(row).0]
    }

    /// Writes Uᵀ S A S U for the symmetric A that has these `terms`.
    fn compress(
        &mut self,
        program: &Program,
        terms: impl Iterator<Item = (usize, usize, f64)>,
        squares: &mut [f64],
    ) {
        let len = program.data.n * self.stride;
        self.images[..len].fill(0.0);
        for (i, j, value) in terms {
            let (row, column) = (self.span(program, i), self.span(program, j));
            add_scaled(&mut self.images[row.clone()], value, &self.vectors[column.clone()]);
            if i != j {
                add_scaled(&mut self.images[column], value, &self.vectors[row]);
            }
        }
        squares[..len].fill(0.0);
        for rows in program.blocks.iter() {
            for span in rows.iter().map(|&row| self.span(program, row)) {
                for (&weight, &a) in self.vectors[span.clone()].iter().zip(rows) {
                    add_scaled(
                        &mut squares[self.span(program, a)],
                        weight,
                        &self.images[span.clone()],
                    );
                }
            }
        }
    }

    /// Sets `images` to the vectors times `squares`.
    fn multiply(&mut self, program: &Program, squares: &[f64]) {
        self.images[..program.data.n * self.stride].fill(0.0);
        for rows in program.blocks.iter() {
            for &row in rows {
                let span = self.span(program, row);
                for (&weight, &a) in self.vectors[span.clone()].iter().zip(rows) {
                    let square = &squares[self.span(program, a)];
                    add_scaled(&mut self.images[span.clone()], weight, square);
                }
            }
        }
    }
}

/// The map from a step in y to the change of Uᵀ S G S U.
struct Compressed<'a>(&'a Program, &'a mut Basis);

impl Jacobian for Compressed<'_> {
    fn apply(&mut self, step: &[f64], out: &mut [f64]) {
        let Self(program, basis) = self;
        let units = std::mem::take(&mut basis.units);
        let terms = constraint_entries(&program.data).filter(|entry| units[entry.0] > 0.0);
        basis.compress(program, terms.map(|(k, i, j, v)| (i, j, units[k] * step[k] * v)), out);
        basis.units = units;
    }

    fn apply_transposed(&mut self, residual: &[f64], out: &mut [f64]) {
        let Self(program, basis) = self;
        basis.multiply(program, residual);
        out.fill(0.0);
        for (k, i, j, value) in constraint_entries(&program.data) {
            let (row, column) = (basis.span(program, i), basis.span(program, j));
            let entry = dot(&basis.images[row], &basis.vectors[column]);
            out[k] += basis.units[k] * value * if i == j { entry } else { 2.0 * entry };
        }
    }
}
