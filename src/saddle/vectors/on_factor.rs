//! Measurements by vectors V on a factor. Everything follows from the overlaps VᴴR and VᴴD, so a
//! Hessian product passes over V twice.

use bytemuck::cast_slice;

use super::Vectors;
use crate::data::triangle::padded;
use crate::eigen::{Blocks, Operator, OuterProducts, is_thin};
use crate::error::Result;
use crate::kernels::thin::groups;
use crate::kernels::threads::{Shares, for_each_chunk};
use crate::lapack::{adjoint, gemm, inner_products, plain};
use crate::memory::{self, Aligned};
use crate::saddle::factor_map::{FactorMap, Factorable, RowLayout};
use crate::saddle::linear_map::LinearMap;
use crate::scalar::Scalar;

const SHORTEST_PIECE: usize = 1000;

impl<T: Scalar> Factorable<T> for Vectors<T> {
    fn dense_factor_map(&self, scales: &[f64]) -> Result<Option<Box<dyn FactorMap<T>>>> {
        let map = Self {
            vectors: self.vectors.clone(),
            weights: memory::zeros(self.weights.len())?,
            squared_lengths: Vec::new(),
            outer: OuterProducts::new(self.n)?,
            parts: 1,
            shares: Shares::default(),
            ..*self
        };
        let [columns, at_factor, at_direction, mixed] = Default::default();
        let scales = memory::collect(scales.iter().copied())?;
        Ok(Some(Box::new(VectorsOnFactor { map, scales, columns, at_factor, at_direction, mixed })))
    }
}

struct VectorsOnFactor<T> {
    /// Its weights are u.
    map: Vectors<T>,
    scales: Vec<f64>,
    columns: Aligned<T>,
    /// RᴴV, DᴴV and a weighted sum of the two, with a column for each vector.
    at_factor: Aligned<T>,
    at_direction: Aligned<T>,
    mixed: Aligned<T>,
}

impl<T: Scalar> VectorsOnFactor<T> {
    fn find_overlaps(&mut self, layout: RowLayout, rows: &[T]) {
        let (len, count, width) = (padded(self.map.n), self.map.weights.len(), layout.width);
        layout.write_columns(self.map.n, rows, &mut self.columns);
        let (columns, vectors) = (&self.columns[..len * width], cast_slice(&self.map.vectors));
        let (parts, out) = (self.map.parts, &mut self.at_direction[..count * width]);
        for_each_chunk(parts > 1, out, count.div_ceil(parts) * width, |start, out| {
            let vectors = &vectors[start / width * len..][..out.len() / width * len];
            if !is_thin(count, len, width) {
                return inner_products(len, columns, vectors, out);
            }
            for group in groups(vectors, vectors.len() / len, len) {
                for (place, column) in columns.chunks_exact(len).enumerate() {
                    for (index, overlap) in (group.first..).zip(group.overlaps(column)) {
                        out[index * width + place] = overlap.conj();
                    }
                }
            }
        });
    }

    fn sum_overlaps(&self, left: &[T], right: &[T], width: usize, out: &mut [f64]) {
        let len = width * self.map.terms;
        let pairs = left.chunks_exact(len).zip(right.chunks_exact(len));
        for ((out, scale), (a, b)) in out.iter_mut().zip(&self.scales).zip(pairs) {
            *out = scale * a.iter().zip(b).map(|(a, &b)| (a.conj() * b).re()).sum::<f64>();
        }
    }

    /// `out += V (diag(w) VᴴR + share diag(u) VᴴD)`.
    fn add_mix(&mut self, layout: RowLayout, w: &[f64], share: f64, out: &mut [T]) {
        let Vectors { n, terms, vectors, weights, parts, .. } = &self.map;
        let (len, count, width) = (padded(*n), weights.len(), layout.width);
        for (index, mixed) in self.mixed[..count * width].iter_mut().enumerate() {
            let vector = index / width;
            *mixed = self.at_factor[index] * (w[vector / terms] * self.scales[vector / terms])
                + self.at_direction[index] * (share * weights[vector]);
        }
        if is_thin(count, len, width) {
            return self.add_thin_mix(layout, out);
        }
        // A column-major V Mᴴ, cut by rows, would have threads share every column. So each takes
        // whole rows of its transpose, M Vᴴ, which is then conjugated.
        let (mixed, vectors, block) = (&self.mixed, cast_slice(vectors), &mut self.columns);
        let part = n.div_ceil(*parts) * width;
        for_each_chunk(*parts > 1, &mut block[..n * width], part, |start, piece| {
            let (shape, rows) = ((width, piece.len() / width, count), &vectors[start / width..]);
            gemm(shape, 1.0, plain(mixed, width), adjoint(rows, len), 0.0, (piece, width));
        });
        let rows = out.chunks_exact_mut(layout.stride()).zip(block.chunks_exact(width));
        for (out, row) in rows.take(*n) {
            out.iter_mut().zip(row).for_each(|(out, entry)| *out += entry.conj());
        }
    }

    /// The same for few columns, once they are mixed. Each thread sums its own rows of every column.
    fn add_thin_mix(&mut self, layout: RowLayout, out: &mut [T]) {
        let Vectors { n, vectors, weights, parts, .. } = &self.map;
        let (len, width, vectors) = (padded(*n), layout.width, cast_slice::<f64, T>(vectors));
        // Short pieces of the vectors would defeat the prefetcher.
        let part = padded(n.div_ceil((*parts).min(n.div_ceil(SHORTEST_PIECE)))) * width;
        let (mixed, block) = (&self.mixed, &mut self.columns[..len * width]);
        for_each_chunk(*parts > 1, block, part, |start, piece| {
            piece.fill(T::ZERO);
            let rows = piece.len() / width;
            for group in groups(&vectors[start / width..], weights.len(), len) {
                for (place, column) in piece.chunks_exact_mut(rows).enumerate() {
                    let coefficients = mixed[group.first * width + place..].iter().step_by(width);
                    group.add_to(coefficients.map(|entry| entry.conj()), column);
                }
            }
        });
        for (piece, first) in block.chunks(part).zip((0..*n).step_by(part / width)) {
            let rows = (piece.len() / width).min(n - first);
            layout.add_columns((rows, 0), piece, &mut out[first * layout.stride()..]);
        }
    }
}

impl<T: Scalar> Operator<T> for VectorsOnFactor<T> {
    fn dimension(&self) -> usize {
        self.map.n
    }

    fn apply(&mut self, scale: f64, block: &[T], out: &mut [T]) {
        self.map.apply(scale, block, out);
    }

    fn add_to_dense(&mut self, scale: f64, dense: &mut Blocks<T>) {
        self.map.add_to_dense(scale, dense);
    }
}

impl<T: Scalar> FactorMap<T> for VectorsOnFactor<T> {
    fn reserve(&mut self, width: usize) -> Result<()> {
        for overlaps in [&mut self.at_factor, &mut self.at_direction, &mut self.mixed] {
            overlaps.reserve(self.map.weights.len() * width)?;
        }
        self.columns.reserve(padded(self.map.n) * width)
    }

    fn set_threads(&mut self, threads: usize) -> Result<()> {
        self.map.set_threads(threads)
    }

    fn product_cost(&self) -> f64 {
        2.0 * self.map.vectors.len() as f64
    }

    fn measure(&mut self, layout: RowLayout, factor: &[T], out: &mut [f64]) {
        self.find_overlaps(layout, factor);
        let len = self.map.weights.len() * layout.width;
        self.at_factor[..len].copy_from_slice(&self.at_direction[..len]);
        self.sum_overlaps(&self.at_factor, &self.at_factor, layout.width, out);
    }

    fn differentiate(&mut self, layout: RowLayout, factor: &[T], direction: &[T], out: &mut [f64]) {
        self.find_overlaps(layout, direction);
        // The first is the factor last measured, but for the term A(D Dᴴ) of second order.
        let left =
            if std::ptr::eq(factor, direction) { &self.at_direction } else { &self.at_factor };
        self.sum_overlaps(left, &self.at_direction, layout.width, out);
    }

    fn set_multipliers(&mut self, u: &[f64]) {
        for (index, weight) in self.map.weights.iter_mut().enumerate() {
            *weight = u[index / self.map.terms] * self.scales[index / self.map.terms];
        }
    }

    fn add_pull(&mut self, layout: RowLayout, w: &[f64], _: &[T], out: &mut [T]) {
        self.add_mix(layout, w, 0.0, out);
    }

    fn add_pulls(&mut self, layout: RowLayout, w: &[f64], _: [&[T]; 2], out: &mut [T]) {
        self.add_mix(layout, w, 1.0, out);
    }
}
