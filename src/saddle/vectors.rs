//! The map A(X)ᵢ = Σ vᴴXv over a measurement's vectors. No Aᵢ is ever formed.

mod factoring;
mod mixed;
mod on_factor;

pub use factoring::FactoredRows;
pub use mixed::Mixed;

use std::sync::Arc;

use bytemuck::cast_slice;

use super::linear_map::{LinearMap, perron_bound};
use crate::data::Measurements;
use crate::data::triangle::padded;
use crate::eigen::{Blocks, CHUNK, Operator, OuterProducts, apply_outer, is_thin};
use crate::error::Result;
use crate::kernels::thin::groups;
use crate::kernels::threads::{SHARED_WIDTH, Shares, for_each_part, parts};
use crate::kernels::{LowRank, dot};
use crate::lapack::{gemm, inner_products, plain};
use crate::memory::{self, Aligned};
use crate::scalar::Scalar;

/// The multiply-adds of some milliseconds.
const COSTLY: f64 = 1e8;

pub struct Vectors<T> {
    n: usize,
    terms: usize,
    /// The parts of entries of type `T`.
    vectors: Arc<Aligned<f64>>,
    /// One for each vector.
    weights: Vec<f64>,
    squared_lengths: Vec<f64>,
    outer: OuterProducts<T>,
    /// Into how many parts a pass over the vectors is cut.
    parts: usize,
    shares: Shares<T>,
}

impl<T: Scalar> Vectors<T> {
    /// The entries that it takes for `count` vectors, the data included.
    pub fn workspace(n: usize, count: usize) -> f64 {
        count as f64 * (n as f64 + 16.0) + OuterProducts::<T>::workspace(n)
    }

    /// The measurements must be complex if `T` is.
    pub fn new(
        Measurements { n, terms, vectors, .. }: &Measurements,
        threads: usize,
    ) -> Result<Self> {
        let squared_lengths = memory::collect(
            vectors.chunks_exact(padded(*n) * T::PARTS).map(|vector| dot(vector, vector)),
        )?;
        let mut map = Self {
            n: *n,
            terms: *terms,
            vectors: vectors.clone(),
            weights: memory::zeros(squared_lengths.len())?,
            outer: OuterProducts::for_terms(*n, squared_lengths.len())?,
            squared_lengths,
            parts: 1,
            shares: Shares::default(),
        };
        map.set_threads(threads)?;
        Ok(map)
    }

    /// Σ tr Aᵢ.
    pub fn total_trace(&self) -> f64 {
        self.squared_lengths.iter().sum()
    }

    /// A(A*(weights)), by whichever is the smaller: the vectors' Gram matrix or an n × n matrix.
    fn measure_operator(&mut self, dense: &mut [T], images: &mut [T], out: &mut [f64]) {
        let (n, len, vectors) = (self.n, padded(self.n), self.vectors.clone());
        let vectors: &[T] = cast_slice(&vectors);
        if dense.is_empty() {
            let weights = std::mem::take(&mut self.weights);
            self.measure(LowRank { vectors, weights: &weights, floor: 0.0 }, out);
            self.weights = weights;
            return;
        }
        dense.fill(T::ZERO);
        self.add_to_dense(1.0, &mut Blocks::square(n, dense));
        out.fill(0.0);
        for (chunk, vectors) in vectors.chunks(CHUNK * len).enumerate() {
            gemm(
                (n, vectors.len() / len, n),
                1.0,
                plain(dense, n),
                plain(vectors, len),
                0.0,
                (images, len),
            );
            for (index, (vector, image)) in
                vectors.chunks_exact(len).zip(images.chunks_exact(len)).enumerate()
            {
                out[(chunk * CHUNK + index) / self.terms] += dot(vector, image);
            }
        }
    }
}

/// |aᴴb|².
fn squared_overlap<T: Scalar>(a: &[T], b: &[T]) -> f64 {
    match T::PARTS {
        1 => dot(a, b).powi(2),
        _ => a.iter().zip(b).map(|(a, &b)| a.conj() * b).sum::<T>().abs2(),
    }
}

/// The part of vᴴXv that comes from the diagonal of X, given the `roots` of that.
fn term_size<T: Scalar>(vector: &[T], roots: &[f64]) -> f64 {
    vector.iter().zip(roots).map(|(entry, root)| entry.abs2() * root * root).sum()
}

impl<T: Scalar> Operator<T> for Vectors<T> {
    fn dimension(&self) -> usize {
        self.n
    }

    fn apply(&mut self, scale: f64, block: &[T], out: &mut [T]) {
        let (len, count, parts) = (padded(self.n), self.weights.len(), self.parts);
        let terms = |part: usize| {
            let (start, end) = (count * part / parts, count * (part + 1) / parts);
            LowRank {
                vectors: &cast_slice(&self.vectors)[start * len..end * len],
                weights: &self.weights[start..end],
                floor: 0.0,
            }
        };
        if parts == 1 {
            return self.outer.apply(self.n, terms(0), scale, block, out);
        }
        self.shares.add_up((parts, len), block, out, |part, block, out| {
            apply_outer(len, terms(part), scale, block, out, &mut [T::ZERO; CHUNK * SHARED_WIDTH]);
        });
    }

    fn add_to_dense(&mut self, scale: f64, dense: &mut Blocks<T>) {
        let sum =
            LowRank { vectors: cast_slice(&self.vectors), weights: &self.weights, floor: 0.0 };
        self.outer.add_to_dense(sum, scale, dense);
    }

    fn write_roughly(&mut self, dense: &mut Blocks<T>) -> Option<f64> {
        let sum =
            LowRank { vectors: cast_slice(&self.vectors), weights: &self.weights, floor: 0.0 };
        self.outer.write_roughly(sum, dense)
    }
}

impl<T: Scalar> LinearMap<T> for Vectors<T> {
    fn measure(&mut self, x: LowRank<T>, out: &mut [f64]) {
        let (len, terms) = (padded(self.n), self.terms);
        for (out, lengths) in out.iter_mut().zip(self.squared_lengths.chunks_exact(terms)) {
            *out = x.floor * lengths.iter().sum::<f64>();
        }
        for_each_part(self.parts, out, |first, out| {
            let measuring: &[T] =
                &cast_slice(&self.vectors)[first * terms * len..][..out.len() * terms * len];
            if is_thin(measuring.len() / len, len, x.weights.len()) {
                for group in groups(measuring, measuring.len() / len, len) {
                    for (column, weight) in x.vectors.chunks_exact(len).zip(x.weights) {
                        for (index, overlap) in (group.first..).zip(group.overlaps(column)) {
                            out[index / terms] += weight * overlap.abs2();
                        }
                    }
                }
                return;
            }
            let mut overlaps = [T::ZERO; CHUNK * CHUNK];
            for (chunk, measuring) in measuring.chunks(CHUNK * len).enumerate() {
                let mut sums = [0.0; CHUNK];
                for (vectors, weights) in x.vectors.chunks(CHUNK * len).zip(x.weights.chunks(CHUNK))
                {
                    inner_products(len, measuring, vectors, &mut overlaps);
                    for (overlaps, weight) in
                        overlaps.chunks_exact(measuring.len() / len).zip(weights)
                    {
                        sums.iter_mut().zip(overlaps).for_each(|(sum, overlap)| {
                            *sum += (overlap.conj() * *weight * *overlap).re()
                        });
                    }
                }
                for (index, sum) in sums[..measuring.len() / len].iter().enumerate() {
                    out[(chunk * CHUNK + index) / terms] += sum;
                }
            }
        });
    }

    fn set_weights(&mut self, scale: f64, y: &[f64]) {
        self.weights
            .chunks_exact_mut(self.terms)
            .zip(y)
            .for_each(|(weights, y)| weights.fill(scale * y));
    }

    fn row_norms(&self, out: &mut [f64]) {
        let len = padded(self.n);
        let vectors: &[T] = cast_slice(&self.vectors);
        for (out, row) in out.iter_mut().zip(vectors.chunks_exact(self.terms * len)) {
            let pairs = row
                .chunks_exact(len)
                .flat_map(|a| row.chunks_exact(len).map(move |b| squared_overlap(a, b)));
            *out = pairs.sum::<f64>().sqrt();
        }
    }

    fn term_sizes(&self, roots: &[f64], out: &mut [f64]) {
        let (len, vectors) = (padded(self.n), cast_slice::<f64, T>(&self.vectors));
        for (out, row) in out.iter_mut().zip(vectors.chunks_exact(self.terms * len)) {
            *out = row.chunks_exact(len).map(|vector| term_size(vector, roots)).sum();
        }
    }

    fn add_diagonal_terms(&self, _: &[f64], sizes: &mut [f64]) {
        let vectors = cast_slice::<f64, T>(&self.vectors).chunks_exact(padded(self.n));
        for (vector, weight) in vectors.zip(&self.weights) {
            sizes
                .iter_mut()
                .zip(vector)
                .for_each(|(size, entry)| *size += weight.abs() * entry.abs2());
        }
    }

    fn norm_bound(&mut self, scales: &[f64]) -> Result<f64> {
        // The Gram matrix of the Aᵢ has entries ≥ 0, and their norms are close to its top vector.
        let mut start = memory::zeros(scales.len())?;
        self.row_norms(&mut start);
        start.iter_mut().zip(scales).for_each(|(norm, scale)| *norm *= scale);
        let mut dense =
            memory::zeros(if self.weights.len() > 2 * self.n { self.n * self.n } else { 0 })?;
        let mut images = memory::zeros(CHUNK * padded(self.n))?;
        let squared = perron_bound(start, 1, |w, out| {
            out.iter_mut().zip(w).zip(scales).for_each(|((out, w), scale)| *out = w * scale);
            self.set_weights(1.0, out);
            self.measure_operator(&mut dense, &mut images, out);
            out.iter_mut().zip(scales).for_each(|(out, scale)| *out *= scale);
        })?;
        Ok(squared.sqrt())
    }

    fn has_costly_norm(&self) -> bool {
        self.vectors.len() as f64 * self.weights.len().min(self.n) as f64 > COSTLY
    }

    fn set_threads(&mut self, threads: usize) -> Result<()> {
        let parts = parts(threads, self.vectors.len());
        self.shares.reserve(parts, padded(self.n))?;
        self.parts = parts;
        Ok(())
    }

    fn operator_bound(&self) -> f64 {
        self.weights.iter().zip(&self.squared_lengths).map(|(w, length)| w.abs() * length).sum()
    }
}
