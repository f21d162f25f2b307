//! A linear objective and its constraints, as functions of a factor R of X = R Rᴴ.

use std::sync::Arc;

use super::cost::Cost;
use super::exposing::MapEntry;
use super::face::Face;
use crate::data::Sense;
use crate::data::triangle::padded;
use crate::eigen::Operator;
use crate::error::Result;
use crate::scalar::Scalar;

/// The shape of a factor that is stored row by row, each row padded with zeros to whole tiles.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RowLayout {
    pub rows: usize,
    pub width: usize,
}

impl RowLayout {
    pub fn stride(self) -> usize {
        padded(self.width)
    }

    pub fn entries(self) -> usize {
        self.rows * self.stride()
    }

    /// Writes the first `n` rows as a block of padded columns.
    pub fn write_columns<T: Scalar>(self, n: usize, rows: &[T], columns: &mut [T]) {
        for (index, column) in columns.chunks_exact_mut(padded(n)).take(self.width).enumerate() {
            let entries = rows[index..].iter().step_by(self.stride());
            column[..n].iter_mut().zip(entries).for_each(|(own, &entry)| *own = entry);
            column[n..].fill(T::ZERO);
        }
    }

    /// Adds a block of padded columns to the first `n` rows, from column `first` on.
    pub fn add_columns<T: Scalar>(self, (n, first): (usize, usize), block: &[T], rows: &mut [T]) {
        for (index, column) in block.chunks_exact(padded(n)).take(self.width - first).enumerate() {
            let entries = rows[first + index..].iter_mut().step_by(self.stride());
            entries.zip(&column[..n]).for_each(|(own, &entry)| *own += entry);
        }
    }
}

/// What a residual r = A(X) − b costs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Penalty {
    /// It must be 0, or of the right sign.
    Hard,
    /// λ‖r‖.
    Norm(f64),
    /// ‖r‖²/2. The problem's y is then no multiplier of r.
    Squares,
}

/// min ⟨C, X⟩ plus a penalty on A(X) − b.
pub struct LinearForm<'a, T> {
    pub cost: &'a mut Cost<T>,
    pub map: &'a dyn Factorable<T>,
    pub rhs: &'a [f64],
    pub row_norms: &'a [f64],
    pub penalty: Penalty,
    /// Empty if all rows are equations.
    pub senses: &'a [Sense],
    pub face: &'a Arc<Face>,
    /// Whether the answer is read from X, so that a small gap is not enough.
    pub refines: bool,
}

impl<T> LinearForm<'_, T> {
    pub fn sense(&self, row: usize) -> Sense {
        self.senses.get(row).copied().unwrap_or(Sense::Equal)
    }
}

/// A linear map that can work on a factor.
pub trait Factorable<T> {
    /// Whether one of the two ways below applies.
    fn is_factorable(&self) -> bool {
        true
    }

    /// Lists the entries, if the map is sparse. Returns whether it is.
    fn list_entries(&self, _visit: &mut dyn FnMut(MapEntry)) -> bool {
        false
    }

    /// The map on a factor with its rows multiplied by their scales, if it is not sparse.
    fn dense_factor_map(&self, _scales: &[f64]) -> Result<Option<Box<dyn FactorMap<T>>>> {
        Ok(None)
    }
}

/// R ↦ A(R Rᴴ), with its derivatives at the R last measured. As an [`Operator`] it is A*(u).
pub trait FactorMap<T>: Operator<T> + Send {
    fn reserve(&mut self, width: usize) -> Result<()>;

    fn set_threads(&mut self, threads: usize) -> Result<()>;

    /// The multiply-adds of a Hessian product, for each column.
    fn product_cost(&self) -> f64;

    /// A(R Rᴴ).
    fn measure(&mut self, layout: RowLayout, factor: &[T], out: &mut [f64]);

    /// A(R Dᴴ + D Rᴴ)/2.
    fn differentiate(&mut self, layout: RowLayout, factor: &[T], direction: &[T], out: &mut [f64]);

    fn set_multipliers(&mut self, u: &[f64]);

    /// `out += A*(w) R`.
    fn add_pull(&mut self, layout: RowLayout, w: &[f64], factor: &[T], out: &mut [T]);

    /// `out += A*(w) R + A*(u) D`, for the D last differentiated along.
    fn add_pulls(&mut self, layout: RowLayout, w: &[f64], both: [&[T]; 2], out: &mut [T]);

    /// Adds the diagonal of A*(u) to `out`, if that is cheap.
    fn add_diagonal(&self, _out: &mut [f64]) {}

    /// Given the squares of the parts of R, adds Σₖ (Aₖ R)² entry by entry, without its cross terms,
    /// if that is cheap.
    fn add_stiffness(&mut self, _layout: RowLayout, _squares: &[T], _out: &mut [T]) {}
}
