//! Kernels on a factor that is stored row by row. A row is a whole number of tiles wide.

use pulp::{Arch, Simd, WithSimd};

use super::simd::{lanes, load, store};
use super::threads::{for_each_chunk, parts};
use crate::data::sparse::Sparse;
use crate::scalar::Scalar;

/// The values of a sparse matrix, and the rows that it multiplies.
pub type RowTerm<'a, T> = (&'a [T], &'a [T]);

/// `out += scale Σ matrix rows`, for matrices that share a pattern. Threads do not change the result.
pub fn add_row_products<T: Scalar, const TERMS: usize>(
    (pattern, scale): (&Sparse<T>, f64),
    terms: [RowTerm<T>; TERMS],
    (out, stride): (&mut [T], usize),
    threads: usize,
) {
    let parts = parts(threads, TERMS * pattern.columns.len() * stride / 4);
    let len = pattern.n.div_ceil(parts) * stride;
    for_each_chunk(parts > 1, &mut out[..pattern.n * stride], len, |start, out| {
        let first = start / stride;
        Arch::new().dispatch(RowProducts { pattern, scale, terms, first, stride, out });
    });
}

pub(super) struct RowProducts<'a, T, const TERMS: usize> {
    pub pattern: &'a Sparse<T>,
    pub scale: f64,
    pub terms: [RowTerm<'a, T>; TERMS],
    pub first: usize,
    pub stride: usize,
    pub out: &'a mut [T],
}

impl<T: Scalar, const TERMS: usize> RowProducts<'_, T, TERMS> {
    /// The `REGISTERS` registers of each row from entry `start` on.
    #[inline(always)]
    fn strip<S: Simd, const REGISTERS: usize>(&mut self, simd: S, start: usize) {
        let step = lanes::<T::Lanes<S>, T>();
        let scale = T::splat(simd, T::real(self.scale));
        for (row, out) in self.out.chunks_exact_mut(self.stride).enumerate() {
            let span = self.pattern.span(self.first + row);
            let mut sums = [[T::splat(simd, T::ZERO); REGISTERS]; TERMS];
            for (position, &column) in span.clone().zip(&self.pattern.columns[span]) {
                for (sums, (values, rows)) in sums.iter_mut().zip(self.terms) {
                    let value = T::splat(simd, values[position]);
                    let row = &rows[column as usize * self.stride + start..][..REGISTERS * step];
                    for (index, sum) in sums.iter_mut().enumerate() {
                        *sum = T::mul_add(simd, value, load(row, index * step), *sum);
                    }
                }
            }
            for sums in sums {
                for (index, sum) in sums.into_iter().enumerate() {
                    let at = start + index * step;
                    store(out, at, T::mul_add(simd, scale, sum, load(out, at)));
                }
            }
        }
    }
}

impl<T: Scalar, const TERMS: usize> WithSimd for RowProducts<'_, T, TERMS> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let step = lanes::<T::Lanes<S>, T>();
        for start in (0..self.stride).step_by(4 * step) {
            match (self.stride - start) / step {
                1 => self.strip::<S, 1>(simd, start),
                2 => self.strip::<S, 2>(simd, start),
                3 => self.strip::<S, 3>(simd, start),
                _ => self.strip::<S, 4>(simd, start),
            }
        }
    }
}

/// The entries of (L Rᵀ + R Lᵀ)/2 at these places (row, column).
pub fn sample_products(
    places: &[(u32, u32)],
    factors: [&[f64]; 2],
    stride: usize,
    out: &mut [f64],
    threads: usize,
) {
    let parts = parts(threads, places.len() * stride / 2);
    for_each_chunk(parts > 1, out, places.len().div_ceil(parts).max(1), |start, out| {
        Arch::new().dispatch(Samples { places: &places[start..], factors, stride, out });
    });
}

pub(super) struct Samples<'a> {
    pub places: &'a [(u32, u32)],
    pub factors: [&'a [f64]; 2],
    pub stride: usize,
    pub out: &'a mut [f64],
}

impl WithSimd for Samples<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { places, factors: [left, right], stride, out } = self;
        for (out, &(i, j)) in out.iter_mut().zip(places) {
            let (i, j) = (i as usize * stride, j as usize * stride);
            let one = lane_products(simd, &left[i..][..stride], &right[j..][..stride]);
            let other = lane_products(simd, &right[i..][..stride], &left[j..][..stride]);
            *out = 0.5 * simd.reduce_sum_f64s(simd.add_f64s(one, other));
        }
    }
}

#[inline(always)]
fn lane_products<S: Simd>(simd: S, a: &[f64], b: &[f64]) -> S::f64s {
    let mut sum = simd.splat_f64s(0.0);
    for (&a, &b) in S::as_simd_f64s(a).0.iter().zip(S::as_simd_f64s(b).0) {
        sum = simd.mul_add_e_f64s(a, b, sum);
    }
    sum
}

/// `sums[groups[i]] += ⟨aᵢ, bᵢ⟩` for each row i.
pub fn add_row_dots(groups: &[u32], [a, b]: [&[f64]; 2], stride: usize, sums: &mut [f64]) {
    Arch::new().dispatch(RowDots { groups, a, b, stride, sums });
}

pub(super) struct RowDots<'a> {
    pub groups: &'a [u32],
    pub a: &'a [f64],
    pub b: &'a [f64],
    pub stride: usize,
    pub sums: &'a mut [f64],
}

impl WithSimd for RowDots<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let rows = self.a.chunks_exact(self.stride).zip(self.b.chunks_exact(self.stride));
        for ((a, b), &group) in rows.zip(self.groups) {
            self.sums[group as usize] += simd.reduce_sum_f64s(lane_products(simd, a, b));
        }
    }
}

/// `outᵢ += weight(i) rowsᵢ` for each row i.
pub fn add_weighted_rows(
    weight: impl Fn(usize) -> f64,
    rows: &[f64],
    stride: usize,
    out: &mut [f64],
) {
    vectorised(|| {
        let pairs = out.chunks_exact_mut(stride).zip(rows.chunks_exact(stride));
        for (index, (out, row)) in pairs.enumerate() {
            let weight = weight(index);
            for (out, row) in out.as_chunks_mut::<8>().0.iter_mut().zip(row.as_chunks::<8>().0) {
                *out = std::array::from_fn(|lane| out[lane] + weight * row[lane]);
            }
        }
    });
}

/// Compiles a plain loop for the widest registers that the processor has.
#[inline(always)]
pub fn vectorised<R>(plain_loop: impl FnOnce() -> R) -> R {
    Arch::new().dispatch(plain_loop)
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;
    use crate::eigen::fill_random;

    fn random<T: Scalar>(len: usize, seed: u64) -> Vec<T> {
        let mut values = vec![T::ZERO; len];
        fill_random(&mut values, seed);
        values
    }

    fn products_match_a_plain_loop<T: Scalar>(n: usize, stride: usize, threads: usize) {
        let lower = (0..n as u32).flat_map(|i| [i, i / 2, i * 7 % (i + 1)].map(|j| (i, j, T::ONE)));
        let pattern = Sparse::from_lower(n, lower.collect()).unwrap();
        let values = [1, 2].map(|seed| random::<T>(pattern.values.len(), seed));
        let rows = [3, 4].map(|seed| random::<T>(n * stride, seed));
        let (terms, start) =
            ([0, 1].map(|t| (&values[t][..], &rows[t][..])), random(n * stride, 5));
        let mut out = start.clone();
        add_row_products((&pattern, -0.5), terms, (&mut out, stride), threads);
        for (index, (&found, &start)) in out.iter().zip(&start).enumerate() {
            let source = |at: usize| pattern.columns[at] as usize * stride + index % stride;
            let sum =
                |at| values[0][at] * rows[0][source(at)] + values[1][at] * rows[1][source(at)];
            let expected = start + pattern.span(index / stride).map(sum).sum::<T>() * -0.5;
            assert!((found - expected).abs() < 1e-11);
        }
    }

    #[test]
    fn products_of_every_width_match_a_plain_loop() {
        for stride in [8, 16, 24, 32, 56] {
            products_match_a_plain_loop::<f64>(13, stride, 1);
            products_match_a_plain_loop::<Complex64>(13, stride, 1);
        }
        products_match_a_plain_loop::<f64>(9001, 32, 3);
    }

    #[test]
    fn samples_are_entries_of_the_symmetric_product() {
        let (left, right) = (random::<f64>(5 * 24, 1), random::<f64>(5 * 24, 2));
        let (places, mut out) = ([(0, 0), (3, 1), (4, 3)], [0.0; 3]);
        sample_products(&places, [&left, &right], 24, &mut out, 1);
        for (found, (i, j)) in out.into_iter().zip(places) {
            let entry = |i: u32, j: u32| -> f64 {
                (0..24).map(|k| left[i as usize * 24 + k] * right[j as usize * 24 + k]).sum()
            };
            assert!((found - 0.5 * (entry(i, j) + entry(j, i))).abs() < 1e-13);
        }
    }
}
