//! Sparse constraints on a factor. They are real, so a complex row counts as a real one of twice
//! the length.

use bytemuck::{cast_slice, cast_slice_mut};

use super::{Entry, Rows};
use crate::data::triangle::padded;
use crate::eigen::{Blocks, Operator};
use crate::error::Result;
use crate::kernels::{add_row_products, sample_products};
use crate::memory;
use crate::saddle::exposing::MapEntry;
use crate::saddle::factor_map::{FactorMap, Factorable, RowLayout};
use crate::saddle::linear_map::LinearMap;
use crate::scalar::Scalar;

impl<T: Scalar> Rows<T> {
    /// The real parts of the entries.
    pub fn real_entries(&self) -> impl Iterator<Item = MapEntry> {
        self.entries.iter().map(|&Entry { constraint, row, column, value, .. }| {
            (constraint as usize, row as usize, column as usize, value.re())
        })
    }
}

impl<T: Scalar> Factorable<T> for Rows<T> {
    fn is_factorable(&self) -> bool {
        T::PARTS == 1 || self.entries.iter().all(|entry| entry.value.im() == 0.0)
    }

    fn list_entries(&self, visit: &mut dyn FnMut(MapEntry)) -> bool {
        self.real_entries().for_each(visit);
        self.is_factorable()
    }
}

/// The entries of a map that is sparse and real, sorted by constraint.
pub fn listed_entries<T: Scalar>(map: &dyn LinearMap<T>) -> Result<Option<Vec<MapEntry>>> {
    let mut count = 0;
    if !map.list_entries(&mut |_| count += 1) {
        return Ok(None);
    }
    let mut entries = memory::with_capacity(count)?;
    map.list_entries(&mut |entry| entries.push(entry));
    entries.sort_unstable_by_key(|&(constraint, row, column, _)| (constraint, row, column));
    Ok(Some(entries))
}

pub struct RowsOnFactor {
    /// Its sum is A*(u).
    rows: Rows,
    /// The row and column of each entry of the sum on and below the diagonal.
    positions: Vec<(u32, u32)>,
    /// A*(w), and Σₖ Aₖ ∘ Aₖ, in the pattern of the sum.
    second_sum: Vec<f64>,
    squares: Vec<f64>,
}

impl RowsOnFactor {
    /// The doubles that it takes for so many entries.
    pub fn workspace(entries: usize) -> f64 {
        Rows::<f64>::workspace(entries) + 5.0 * entries as f64
    }

    /// See [`Rows::new`].
    pub fn new(n: usize, entries: &[MapEntry]) -> Result<Self> {
        let mut rows = Rows::new(n, entries.iter().copied())?;
        rows.scatter(|_| 1.0, |value| value * value);
        rows.mirror();
        Ok(Self {
            positions: memory::collect(rows.sum.lower().map(|(i, j, _)| (i as u32, j as u32)))?,
            second_sum: memory::zeros(rows.sum.values.len())?,
            squares: memory::collect(rows.sum.values.iter().copied())?,
            rows,
        })
    }

    fn set_second_sum(&mut self, w: &[f64]) {
        std::mem::swap(&mut self.rows.sum.values, &mut self.second_sum);
        self.rows.set_weights(1.0, w);
        std::mem::swap(&mut self.rows.sum.values, &mut self.second_sum);
    }

    fn add_products<T: Scalar, const TERMS: usize>(
        &self,
        layout: RowLayout,
        terms: [(&[f64], &[T]); TERMS],
        out: &mut [T],
    ) {
        let terms = terms.map(|(values, rows)| (values, cast_slice(rows)));
        let out = (cast_slice_mut(out), layout.stride() * T::PARTS);
        add_row_products((&self.rows.sum, 1.0), terms, out, self.rows.multiplier.threads);
    }
}

impl<T: Scalar> Operator<T> for RowsOnFactor {
    fn dimension(&self) -> usize {
        self.rows.sum.n
    }

    fn apply(&mut self, scale: f64, block: &[T], out: &mut [T]) {
        if T::PARTS == 1 {
            return self.rows.apply(scale, cast_slice(block), cast_slice_mut(out));
        }
        let (sum, len) = (&self.rows.sum, padded(self.rows.sum.n));
        for (vector, out) in block.chunks_exact(len).zip(out.chunks_exact_mut(len)) {
            for (row, out) in out[..sum.n].iter_mut().enumerate() {
                *out += sum.row(row).map(|(j, value)| vector[j] * (scale * value)).sum::<T>();
            }
        }
    }

    fn add_to_dense(&mut self, scale: f64, dense: &mut Blocks<T>) {
        self.entries(&mut |row, column, value: T| *dense.entry(row, column) += value * scale);
    }

    fn entries(&self, visit: &mut dyn FnMut(usize, usize, T)) -> bool {
        self.rows.entries(&mut |row, column, value| visit(row, column, T::real(value)))
    }
}

impl<T: Scalar> FactorMap<T> for RowsOnFactor {
    fn reserve(&mut self, _: usize) -> Result<()> {
        Ok(())
    }

    fn set_threads(&mut self, threads: usize) -> Result<()> {
        self.rows.set_threads(threads)
    }

    fn product_cost(&self) -> f64 {
        (3 * self.second_sum.len() + self.rows.entries.len()) as f64
    }

    fn measure(&mut self, layout: RowLayout, factor: &[T], out: &mut [f64]) {
        self.differentiate(layout, factor, factor, out);
    }

    fn differentiate(&mut self, layout: RowLayout, factor: &[T], direction: &[T], out: &mut [f64]) {
        let (rows, both) = (&mut self.rows, [cast_slice(factor), cast_slice(direction)]);
        let (stride, threads) = (layout.stride() * T::PARTS, rows.multiplier.threads);
        sample_products(&self.positions, both, stride, &mut rows.lower, threads);
        rows.gather(|_| 1.0, |value| value, out);
    }

    fn set_multipliers(&mut self, u: &[f64]) {
        self.rows.set_weights(1.0, u);
    }

    fn add_pull(&mut self, layout: RowLayout, w: &[f64], factor: &[T], out: &mut [T]) {
        self.set_second_sum(w);
        self.add_products(layout, [(&self.second_sum, factor)], out);
    }

    fn add_pulls(&mut self, layout: RowLayout, w: &[f64], both: [&[T]; 2], out: &mut [T]) {
        self.set_second_sum(w);
        let terms = [(&self.second_sum[..], both[0]), (&self.rows.sum.values[..], both[1])];
        self.add_products(layout, terms, out);
    }

    fn add_diagonal(&self, out: &mut [f64]) {
        let sum = &self.rows.sum;
        out[..sum.n].iter_mut().enumerate().for_each(|(row, out)| *out += sum.get(row, row));
    }

    fn add_stiffness(&mut self, layout: RowLayout, squares: &[T], out: &mut [T]) {
        self.add_products(layout, [(&self.squares, squares)], out);
    }
}
