//! Cheaper proofs for a dense G whose lowest eigenvalues stand well apart from the others.
//!
//! G is [split](super::deflation) along the Ritz vectors V of that cluster, in double precision. A rough
//! bound μ on the rest of the spectrum is then enough. With m the mean eigenvalue, it comes from
//!
//! - one pass: no other eigenvalue is further from m than ‖G − mI‖_F less the cluster's share; or
//! - a Cholesky factor L of G + cVVᴴ − sI in single precision. It is exact for a matrix within
//!   k u |L||Lᴴ|, entry by entry, if a term meets at most k roundings (Higham, 2002, theorem 10.3). Here k is
//!   about the side of a block plus the number of blocks in a row: see [`single`].

use bytemuck::{cast_slice, cast_slice_mut};

use super::blocked::{Precision, factorise};
use super::deflation::split_bound;
use super::dense_copy::DenseCopy;
use crate::clock::Deadline;
use crate::data::triangle::{self, TILE, TILE_LEN, padded, panel_start};
use crate::eigen::{Blocks, Operator, OuterProducts};
use crate::error::Result;
use crate::kernels::thin::groups;
use crate::kernels::threads::sum_chunks;
use crate::kernels::{LowRank, add_scaled, dot, norm, vectorised};
use crate::lapack::single;
use crate::memory::{self, Aligned};
use crate::scalar::Scalar;

/// Below this order the further passes cost what the factorisation saves.
const LEAST_ORDER: usize = 800;
const LARGEST_CLUSTER: usize = 24;

/// s lies this share of the way from the cluster to m, and further by twice the expected allowance, up to
/// the second share.
const NEAREST: f64 = 0.02;
const FURTHEST: f64 = 0.25;

/// Ritz pairs of G.
pub struct Cluster<'a, T> {
    pub vectors: &'a [T],
    /// Those of −G, descending.
    pub negated_values: &'a [f64],
    /// Values this close to the lowest belong to the cluster.
    pub width: f64,
    /// The least bound that will do.
    pub enough: f64,
    pub outer: &'a mut OuterProducts<T>,
}

/// What is known of G on the span of V.
struct Split<'a> {
    /// The Ritz values Θ, negated, so descending.
    negated_values: &'a [f64],
    /// The length of each column of GV − VΘ.
    residuals: [f64; LARGEST_CLUSTER],
    /// ‖VᴴGV − Θ‖_F, for an orthonormal V.
    inside: f64,
    /// ‖VᴴV − I‖_F.
    skew: f64,
}

impl Split<'_> {
    /// The bound on λ_min(G) for μ = `rest`. The residuals R enter through RᴴR, which is at most ‖R‖²_F I, and
    /// at most its diagonal times its order. By the second, a pair that lies higher may be less accurate.
    fn bound(&self, rest: f64) -> f64 {
        let of_pair = |negated: f64, residual| split_bound(-negated - self.inside, residual, rest);
        let root = (self.negated_values.len() as f64).sqrt();
        let pairs = self.negated_values.iter().zip(self.residuals);
        let each = pairs.map(|(&negated, residual)| of_pair(negated, root * residual));
        let together = of_pair(self.negated_values[0], norm(&self.residuals));
        each.reduce(f64::min).map_or(together, |each| each.max(together))
    }
}

#[derive(Default)]
pub struct WideGap<T> {
    images: Aligned<T>,
    sums: [Vec<f32>; 2],
}

impl<T: Scalar> WideGap<T> {
    pub fn new(n: usize) -> Result<Self> {
        let n = if n < LEAST_ORDER { 0 } else { padded(n) };
        let sums = [memory::zeros(n)?, memory::zeros(n)?];
        Ok(Self { images: Aligned::zeros(n * LARGEST_CLUSTER)?, sums })
    }

    /// A stored triangle that one pass proves is never copied.
    pub fn prove(
        &mut self,
        copy: &mut DenseCopy<T>,
        Cluster { vectors, negated_values, width, enough, outer }: Cluster<T>,
        deadline: Deadline,
    ) -> Option<f64> {
        let within =
            |reach: f64| negated_values.partition_point(|&v| v >= negated_values[0] - reach);
        let Blocks { n, side, threads, .. } = copy.blocks;
        if n < LEAST_ORDER || !(1..=LARGEST_CLUSTER).contains(&within(width)) {
            return None;
        }
        let of_triangle = copy.operator.triangle().map(|values| moments(n, values, threads));
        // The proof needs only that `squares` is at least ‖G − mI‖²_F, for whatever m.
        let (mean, squares) = of_triangle.unwrap_or_else(|| {
            let (error, mean) = (copy.write(), copy.blocks.shift(0.0) / n as f64);
            (mean, (squared_distance(&mut copy.blocks, mean).sqrt() + error).powi(2))
        });
        let spread = mean + negated_values[0];
        if !(1e-100..1e100).contains(&spread) {
            return None;
        }

        let unit = single::rounding::<T>(side + n.div_ceil(side) + 8);
        // About what the allowance is for a random matrix of this norm, in units of the spread.
        let beside = (squares / spread.powi(2) - within(width) as f64).max(0.0);
        let expected = unit * (1.0 + 0.8 * beside.sqrt()).powi(2);
        let share = NEAREST + 2.0 * expected;
        // Pairs that crowd s join the cluster, unless all do: then more are likely to follow.
        let count = within(width.max(1.5 * share * spread));
        let is_crowded = count > within(width) && count == negated_values.len();
        if share > FURTHEST || is_crowded || count > LARGEST_CLUSTER {
            return None;
        }
        let (vectors, values) = (&vectors[..count * padded(n)], &negated_values[..count]);
        let split = self.split(copy.operator, vectors, values);
        let size = squares.sqrt() + (n as f64).sqrt() * mean.abs() + spread;
        let rounding = size * (4.0 * split.skew + ((n + 4) * count) as f64 * f64::EPSILON);
        let bound = |rest: f64| Some(split.bound(rest) - rounding).filter(|&lower| lower >= enough);

        // Each true value of the cluster is within the residual of the one given.
        let error = norm(&split.residuals) + rounding;
        let distance = |negated: &f64| ((mean + negated).abs() - error).max(0.0);
        let of_cluster: f64 = values.iter().map(|negated| distance(negated).powi(2)).sum();
        let radius = ((1.0 + 1e-6) * squares - of_cluster).max(0.0).sqrt();
        if let Some(lower) = bound(mean - radius) {
            return Some(lower);
        }

        let level = share * spread - values[0];
        bound(level - expected * spread)?;
        let proved_level = level - copy.write();
        bound(proved_level - expected * spread)?;
        let mut matrix = copy.take();
        let lift = LowRank { vectors, weights: &[1.0; LARGEST_CLUSTER][..count], floor: 0.0 };
        outer.add_to_dense(lift, spread, &mut matrix);
        matrix.shift(-level);
        matrix.for_each(|_, block| round_in_place(cast_slice_mut(block), spread.recip()));
        let whole = Blocks { values: &mut *matrix.values, ..matrix };
        if !factorise(whole, Precision::Single, deadline) {
            return None;
        }
        // The margins cover the rounding of that norm, terms of second order, and underflow.
        let allowance = 1.1 * unit * self.norm_of_moduli(&matrix) + 1e-20;
        bound(proved_level - allowance * spread).filter(|_| allowance.is_finite())
    }

    /// Trusts neither the values nor that the vectors are orthonormal.
    fn split<'a>(
        &mut self,
        operator: &mut dyn Operator<T>,
        vectors: &[T],
        negated_values: &'a [f64],
    ) -> Split<'a> {
        let (count, images) = (negated_values.len(), &mut self.images[..vectors.len()]);
        let len = vectors.len() / count;
        images.fill(T::ZERO);
        operator.apply(1.0, vectors, images);
        let (mut residuals, mut inside, mut skew) = ([0.0; LARGEST_CLUSTER], 0.0, 0.0);
        let columns = images.chunks_exact_mut(len).zip(vectors.chunks_exact(len));
        for (index, (image, vector)) in columns.enumerate() {
            add_scaled(image, negated_values[index], vector);
            residuals[index] = norm(image);
            for group in groups(vectors, count, len) {
                inside += group.overlaps(image).map(T::abs2).sum::<f64>();
                for (other, overlap) in (group.first..).zip(group.overlaps(vector)) {
                    skew += (overlap - T::real(f64::from(other == index))).abs2();
                }
            }
        }
        Split { negated_values, residuals, inside: inside.sqrt(), skew: skew.sqrt() }
    }

    /// ‖|L||Lᴴ|‖_∞ for a factor in single precision, or NaN if it holds one.
    fn norm_of_moduli(&mut self, factor: &Blocks<T>) -> f64 {
        let [of_columns, of_rows] = &mut self.sums;
        let modulus = |parts: &[f32]| match T::PARTS {
            1 => parts[0].abs(),
            _ => (parts[0] * parts[0] + parts[1] * parts[1]).sqrt(),
        };
        of_columns.fill(0.0);
        of_rows.fill(0.0);
        for second in [false, true] {
            for (place, block) in factor.iter() {
                for (column, rows, start) in place.lower(factor.side) {
                    let parts = &cast_slice(block)[start * T::PARTS..][..rows.len() * T::PARTS];
                    let weight = of_columns[column];
                    vectorised(|| match second {
                        false => of_columns[column] += sum_in_lanes::<T>(parts, modulus),
                        true => {
                            let entries =
                                of_rows[rows].iter_mut().zip(parts.chunks_exact(T::PARTS));
                            entries.for_each(|(sum, entry)| *sum += weight * modulus(entry));
                        }
                    });
                }
            }
        }
        let larger = |most: f32, &sum: &f32| if sum > most || sum.is_nan() { sum } else { most };
        f64::from(of_rows.iter().fold(0.0, larger))
    }
}

#[inline(always)]
fn sum_in_lanes<T: Scalar>(parts: &[f32], term: impl Fn(&[f32]) -> f32) -> f32 {
    let mut sums = [0f32; 16];
    for chunk in parts.chunks(16 * T::PARTS) {
        sums.iter_mut()
            .zip(chunk.chunks_exact(T::PARTS))
            .for_each(|(sum, entry)| *sum += term(entry));
    }
    sums.iter().sum()
}

/// The mean eigenvalue m of a stored triangle G, and ‖G − mI‖²_F.
fn moments<T: Scalar>(n: usize, values: &[T], threads: usize) -> (f64, f64) {
    let mean = (0..n).map(|i| triangle::entry(n, values, i, i).re()).sum::<f64>() / n as f64;
    let squares = sum_chunks(threads > 1, &mut vec![(); n.div_ceil(TILE)], 1, |panel, _| {
        let (corner, below) =
            values[panel_start(n, panel)..panel_start(n, panel + 1)].split_at(TILE_LEN);
        let of_corner = corner.iter().enumerate().map(|(place, &entry)| {
            let is_diagonal = place % (TILE + 1) == 0 && panel * TILE + place / TILE < n;
            (entry - T::real(f64::from(is_diagonal) * mean)).abs2()
        });
        2.0 * dot(below, below) + of_corner.sum::<f64>()
    });
    (mean, squares)
}

/// ‖G − `level` I‖²_F.
fn squared_distance<T: Scalar>(matrix: &mut Blocks<T>, level: f64) -> f64 {
    let side = matrix.side;
    matrix.sum(|place, block| {
        let columns = place.lower(side).map(|(column, rows, start)| {
            let (diagonal, below) =
                block[start..][..rows.len()].split_at(usize::from(rows.start == column));
            2.0 * dot(below, below)
                + diagonal.first().map_or(0.0, |entry| (entry.re() - level).powi(2))
        });
        columns.sum()
    })
}

/// Puts `scale` times the values, in single precision, in the front half of their array.
fn round_in_place(values: &mut [f64], scale: f64) {
    const RUN: usize = 64;
    for start in (0..values.len()).step_by(RUN) {
        let (mut rounded, len) = ([0f32; RUN], RUN.min(values.len() - start));
        rounded
            .iter_mut()
            .zip(&values[start..])
            .for_each(|(out, value)| *out = (value * scale) as f32);
        cast_slice_mut(values)[start..start + len].copy_from_slice(&rounded[..len]);
    }
}

#[cfg(test)]
mod tests;
