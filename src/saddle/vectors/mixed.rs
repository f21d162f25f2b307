//! A map of which some rows are lists of entries, and the others sums Σ ±vᴴXv.

use std::sync::Arc;

use bytemuck::cast_slice;

use super::factoring::FactoredRows;
use super::{Vectors, squared_overlap, term_size};
use crate::data::Measurements;
use crate::data::triangle::padded;
use crate::eigen::{Blocks, Operator};
use crate::error::Result;
use crate::kernels::LowRank;
use crate::memory::{self, Aligned};
use crate::saddle::factor_map::{FactorMap, Factorable, RowLayout};
use crate::saddle::linear_map::LinearMap;
use crate::saddle::rows::{Rows, RowsOnFactor};
use crate::scalar::Scalar;

/// Both parts have all rows of the map, and each row is empty in one of them.
pub struct Mixed<S, V> {
    sparse: S,
    /// With one value for each vector.
    vectors: V,
    /// The row of each vector, and its sign there.
    owners: Vec<(usize, f64)>,
    /// Scratch for each vector.
    values: Vec<f64>,
}

impl<S, V> Mixed<S, V> {
    /// Adds each vector's value to its row.
    fn add_values(&self, out: &mut [f64]) {
        self.owners.iter().zip(&self.values).for_each(|(&(row, sign), v)| out[row] += sign * v);
    }

    /// The adjoint of that.
    fn set_values(&mut self, y: &[f64]) {
        self.owners.iter().zip(&mut self.values).for_each(|(&(row, sign), v)| *v = sign * y[row]);
    }
}

impl<T: Scalar> Mixed<Rows<T>, Vectors<T>> {
    /// For `count` rows. Those that are `factored` are left out of the `entries`.
    pub fn new(
        n: usize,
        count: usize,
        entries: impl Iterator<Item = (usize, usize, usize, T)> + Clone,
        factored: FactoredRows,
    ) -> Result<Self> {
        let mut is_listed = memory::collect(std::iter::repeat_n(true, count))?;
        factored.owners.iter().for_each(|&(row, _)| is_listed[row] = false);
        let mut vectors = Aligned::zeros(factored.vectors.len())?;
        vectors.copy_from_slice(&factored.vectors);
        let (vectors, complex, rhs) = (Arc::new(vectors), T::PARTS == 2, Arc::default());
        Ok(Self {
            sparse: Rows::new(n, entries.filter(|entry| is_listed[entry.0]))?,
            vectors: Vectors::new(&Measurements { n, terms: 1, complex, vectors, rhs }, 1)?,
            values: memory::zeros(factored.owners.len())?,
            owners: factored.owners,
        })
    }

    fn vector(&self, index: usize) -> &[T] {
        let len = padded(self.vectors.n);
        &cast_slice(&self.vectors.vectors)[index * len..][..len]
    }

    /// Each row that has vectors, with their places.
    fn factored_rows(&self) -> impl Iterator<Item = (usize, std::ops::Range<usize>)> {
        self.owners.chunk_by(|a, b| a.0 == b.0).scan(0, |end, owners| {
            *end += owners.len();
            Some((owners[0].0, *end - owners.len()..*end))
        })
    }
}

impl<T: Scalar> Operator<T> for Mixed<Rows<T>, Vectors<T>> {
    fn dimension(&self) -> usize {
        self.vectors.n
    }

    fn apply(&mut self, scale: f64, block: &[T], out: &mut [T]) {
        self.sparse.apply(scale, block, out);
        self.vectors.apply(scale, block, out);
    }

    fn add_to_dense(&mut self, scale: f64, dense: &mut Blocks<T>) {
        self.sparse.add_to_dense(scale, dense);
        self.vectors.add_to_dense(scale, dense);
    }
}

impl<T: Scalar> LinearMap<T> for Mixed<Rows<T>, Vectors<T>> {
    fn measure(&mut self, x: LowRank<T>, out: &mut [f64]) {
        self.sparse.measure(x, out);
        self.vectors.measure(x, &mut self.values);
        self.add_values(out);
    }

    fn set_weights(&mut self, scale: f64, y: &[f64]) {
        self.sparse.set_weights(scale, y);
        self.set_values(y);
        self.vectors.set_weights(scale, &self.values);
    }

    fn row_norms(&self, out: &mut [f64]) {
        self.sparse.row_norms(out);
        for (row, places) in self.factored_rows() {
            let pairs = places.clone().flat_map(|a| places.clone().map(move |b| (a, b)));
            let terms = pairs.map(|(a, b)| {
                let signs = self.owners[a].1 * self.owners[b].1;
                signs * squared_overlap(self.vector(a), self.vector(b))
            });
            out[row] = terms.sum::<f64>().sqrt();
        }
    }

    fn term_sizes(&self, roots: &[f64], out: &mut [f64]) {
        self.sparse.term_sizes(roots, out);
        for (index, &(row, _)) in self.owners.iter().enumerate() {
            out[row] += term_size(self.vector(index), roots);
        }
    }

    fn add_diagonal_terms(&self, y: &[f64], sizes: &mut [f64]) {
        self.sparse.add_diagonal_terms(y, sizes);
        self.vectors.add_diagonal_terms(y, sizes);
    }

    fn norm_bound(&mut self, scales: &[f64]) -> Result<f64> {
        // A sum of k values has at most √k times their norm.
        let mut of_vectors = memory::zeros(self.owners.len())?;
        for (row, places) in self.factored_rows() {
            of_vectors[places.clone()].fill(scales[row] * (places.len() as f64).sqrt());
        }
        Ok(self.sparse.norm_bound(scales)?.hypot(self.vectors.norm_bound(&of_vectors)?))
    }

    fn has_costly_norm(&self) -> bool {
        self.sparse.has_costly_norm() || self.vectors.has_costly_norm()
    }

    fn operator_bound(&self) -> f64 {
        self.sparse.operator_bound() + self.vectors.operator_bound()
    }

    fn set_threads(&mut self, threads: usize) -> Result<()> {
        self.sparse.set_threads(threads)?;
        self.vectors.set_threads(threads)
    }
}

impl<T: Scalar> Factorable<T> for Mixed<Rows<T>, Vectors<T>> {
    fn is_factorable(&self) -> bool {
        self.sparse.is_factorable()
    }

    fn dense_factor_map(&self, scales: &[f64]) -> Result<Option<Box<dyn FactorMap<T>>>> {
        let entries = self.sparse.real_entries().map(|(k, i, j, a)| (k, i, j, a * scales[k]));
        let sparse = RowsOnFactor::new(self.vectors.n, &memory::collect(entries)?)?;
        let scales = memory::collect(self.owners.iter().map(|&(row, _)| scales[row]))?;
        let Some(vectors) = self.vectors.dense_factor_map(&scales)? else { return Ok(None) };
        let owners = memory::collect(self.owners.iter().copied())?;
        Ok(Some(Box::new(Mixed { sparse, vectors, values: memory::zeros(owners.len())?, owners })))
    }
}

type MixedOnFactor<T> = Mixed<RowsOnFactor, Box<dyn FactorMap<T>>>;

impl<T: Scalar> Operator<T> for MixedOnFactor<T> {
    fn dimension(&self) -> usize {
        self.vectors.dimension()
    }

    fn apply(&mut self, scale: f64, block: &[T], out: &mut [T]) {
        self.sparse.apply(scale, block, out);
        self.vectors.apply(scale, block, out);
    }

    fn add_to_dense(&mut self, scale: f64, dense: &mut Blocks<T>) {
        self.sparse.add_to_dense(scale, dense);
        self.vectors.add_to_dense(scale, dense);
    }
}

impl<T: Scalar> FactorMap<T> for MixedOnFactor<T> {
    fn reserve(&mut self, width: usize) -> Result<()> {
        self.vectors.reserve(width)
    }

    fn set_threads(&mut self, threads: usize) -> Result<()> {
        FactorMap::<T>::set_threads(&mut self.sparse, threads)?;
        self.vectors.set_threads(threads)
    }

    fn product_cost(&self) -> f64 {
        FactorMap::<T>::product_cost(&self.sparse) + self.vectors.product_cost()
    }

    fn measure(&mut self, layout: RowLayout, factor: &[T], out: &mut [f64]) {
        self.sparse.measure(layout, factor, out);
        self.vectors.measure(layout, factor, &mut self.values);
        self.add_values(out);
    }

    fn differentiate(&mut self, layout: RowLayout, factor: &[T], direction: &[T], out: &mut [f64]) {
        self.sparse.differentiate(layout, factor, direction, out);
        self.vectors.differentiate(layout, factor, direction, &mut self.values);
        self.add_values(out);
    }

    fn set_multipliers(&mut self, u: &[f64]) {
        FactorMap::<T>::set_multipliers(&mut self.sparse, u);
        self.set_values(u);
        self.vectors.set_multipliers(&self.values);
    }

    fn add_pull(&mut self, layout: RowLayout, w: &[f64], factor: &[T], out: &mut [T]) {
        self.sparse.add_pull(layout, w, factor, out);
        self.set_values(w);
        self.vectors.add_pull(layout, &self.values, factor, out);
    }

    fn add_pulls(&mut self, layout: RowLayout, w: &[f64], both: [&[T]; 2], out: &mut [T]) {
        self.sparse.add_pulls(layout, w, both, out);
        self.set_values(w);
        self.vectors.add_pulls(layout, &self.values, both, out);
    }
}
