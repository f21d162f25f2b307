//! The inverse of the Hessian of a small program, by Woodbury's identity.
//!
//! With Z = (S + shift I)⁻¹ and J D = A(R Dᵀ + D Rᵀ)/2, the Hessian is nearly Z⁻¹ + 2σ JᵀJ. Its inverse
//! is Z − Z Jᵀ K⁻¹ J Z, where Kₖₗ = tr(Aₖ X Aₗ Z) + δₖₗ/2σ. A sphere is a row with σ = ∞.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};

use super::lagrangian::{Cost, Lagrangian};
use super::spheres::Spheres;
use crate::data::triangle::padded;
use crate::eigen::{Blocks, Operator};
use crate::error::Result;
use crate::kernels::{add_scaled, dot};
use crate::lapack::{adjoint, cholesky, gemm, invert_with_factor, plain, solve_with_factor};
use crate::memory;
use crate::saddle::MapEntry;
use crate::scalar::Scalar;

/// The most constraints, and the largest order, that it is kept for.
const MOST_ROWS: usize = 2000;
const LARGEST_ORDER: usize = 500;

/// How many times faster a multiply-add is in BLAS than in a loop over entries.
const BLAS_SPEED: usize = 20;

/// An entry (row, column, value), whose mirror image is listed too.
type Entry = (u32, u32, f64);

pub struct Schur {
    /// The rows of the factor.
    order: usize,
    /// The constraints, longest first: each one's entries, and its place among the penalised rows and
    /// then the spheres.
    rows: Vec<(Range<usize>, usize)>,
    entries: Vec<Entry>,
    /// Z, X, and two more with room for those or for a factor.
    squares: [Vec<f64>; 4],
    complement: Vec<f64>,
    weights: Vec<f64>,
}

impl Schur {
    /// `None` if the program is too large. `map` holds `count` penalised rows, or nothing if those are dense.
    pub fn new(map: &[MapEntry], count: usize, spheres: &Spheres) -> Result<Option<Self>> {
        let (order, all) = (spheres.groups.len(), count + spheres.targets.len());
        let is_dense = map.is_empty() && count > 0 && spheres.constraints.is_empty();
        if (map.is_empty() && !is_dense) || order > LARGEST_ORDER || all > MOST_ROWS {
            return Ok(None);
        }
        if is_dense {
            let rows = memory::collect((0..all).map(|place| (0..0, place)))?;
            return Self::with_rows(order, rows, Vec::new()).map(Some);
        }
        let mirrored = map.iter().filter(|(_, i, j, _)| i != j).map(|&(k, i, j, v)| (k, j, i, v));
        let groups =
            spheres.groups.iter().enumerate().map(|(i, &g)| (count + g as usize, i, i, 1.0));
        let listed = map.iter().copied().chain(mirrored).chain(groups);
        // A counting sort by constraint and row. Within a row, the entries are listed by column.
        let mut places = memory::zeros::<usize>(all * order)?;
        listed.clone().for_each(|(k, i, ..)| places[k * order + i] += 1);
        let lengths = places.chunks_exact(order).map(|lines| 0..lines.iter().sum());
        let mut rows: Vec<(Range<usize>, usize)> =
            memory::collect(lengths.zip(0..).filter(|row| !row.0.is_empty()))?;
        rows.sort_unstable_by_key(|(span, k)| (usize::MAX - span.len(), *k));
        let mut end = 0;
        for (span, k) in &mut rows {
            *span = end..end + span.len();
            for place in &mut places[*k * order..][..order] {
                end += std::mem::replace(place, end);
            }
        }
        let mut entries = memory::collect((0..end).map(|_| (0, 0, 0.0)))?;
        for (k, i, j, value) in listed {
            entries[places[k * order + i]] = (i as u32, j as u32, value);
            places[k * order + i] += 1;
        }
        Self::with_rows(order, rows, entries).map(Some)
    }

    fn with_rows(
        order: usize,
        rows: Vec<(Range<usize>, usize)>,
        entries: Vec<Entry>,
    ) -> Result<Self> {
        let square = || memory::zeros(order * padded(order));
        Ok(Self {
            order,
            entries,
            squares: [square()?, square()?, square()?, square()?],
            complement: memory::zeros(rows.len() * rows.len())?,
            weights: memory::zeros(rows.len())?,
            rows,
        })
    }

    /// The time of [`Self::factorise`], in multiply-adds of a loop over entries, given that of a product
    /// with the Hessian.
    pub fn cost(&self, per_product: f64) -> f64 {
        let products = if self.entries.is_empty() { self.rows.len() as f64 } else { 0.0 };
        let forming: usize = self
            .rows
            .iter()
            .map(|(span, _)| self.row_costs(span).into_iter().min().unwrap_or(0))
            .sum();
        products * per_product
            + (forming + (self.rows.len().pow(3) / 6 + self.order.pow(3)) / BLAS_SPEED) as f64
    }

    /// The time to form a row of K in each of two ways: by pairs of entries, and through X Aₖ Z.
    fn row_costs(&self, span: &Range<usize>) -> [usize; 2] {
        let (n, rest) = (self.order, self.entries.len() - span.start);
        [span.len() * rest, rest + (span.len() * n * 4 + span.len().min(n) * n * n) / BLAS_SPEED]
    }

    /// Finds Z. False unless half the `shift` makes S positive definite, which keeps ‖Z‖ below 2/`shift`.
    pub fn invert_slack<T: Scalar>(
        &mut self,
        lagrangian: &mut Lagrangian<T>,
        cost: Cost<T>,
        shift: f64,
    ) -> bool {
        let (n, order, [inverse, _, slack, _]) = (lagrangian.n, self.order, &mut self.squares);
        let (inverse, slack) = (&mut inverse[..order * order], &mut slack[..order * order]);
        slack.fill(0.0);
        let mut dense = Blocks { n, side: order, threads: 1, values: cast_slice_mut(slack) };
        lagrangian.slack(cost).add_to_dense(1.0, &mut dense);
        (n..order).for_each(|row| slack[row * order + row] = -lagrangian.spheres.multiplier(row));
        let (basis, len) = (&lagrangian.face.face.basis, padded(n));
        if !basis.is_empty() {
            let (shape, sigma) = ((n, n, lagrangian.face.rank()), lagrangian.face.sigma);
            gemm(shape, sigma, plain(basis, len), adjoint(basis, len), 1.0, (slack, order));
        }
        [0.5 * shift, shift].into_iter().all(|shift| {
            inverse.copy_from_slice(slack);
            inverse.iter_mut().step_by(order + 1).for_each(|entry| *entry += shift);
            cholesky(order, inverse, order)
        }) && invert_with_factor(order, inverse)
    }

    /// Follows [`Self::invert_slack`]. False if K is singular to rounding.
    pub fn factorise<T: Scalar>(&mut self, lagrangian: &mut Lagrangian<T>) -> bool {
        let (n, count, stride) = (self.order, self.rows.len(), lagrangian.stride());
        let factor: &[f64] = cast_slice(lagrangian.factor());
        let (left, right) = (adjoint(factor, stride), plain(factor, stride));
        gemm((n, n, stride), 1.0, left, right, 0.0, (&mut self.squares[1], n));
        for index in 0..count {
            match self.entries.is_empty() {
                true => self.form_row_by_products(index, lagrangian),
                false => self.form_row(index),
            }
            let (place, pivot) = (self.rows[index].1, &mut self.complement[index * count + index]);
            // 1/2σ, where an inactive inequality has σ = 0 and a sphere σ = ∞.
            let softness = match place < lagrangian.change.len() {
                true if lagrangian.multipliers.is_active(place) => {
                    0.5 / lagrangian.multipliers.sigma
                }
                true => 1e100,
                false => f64::MIN_POSITIVE,
            };
            *pivot = (1.0 + 1e-13) * *pivot + softness;
        }
        cholesky(count, &mut self.complement, count)
    }

    /// Writes column `index` of K from its diagonal down, without δₖₗ/2σ.
    fn form_row(&mut self, index: usize) {
        let (n, count, span) = (self.order, self.rows.len(), self.rows[index].0.clone());
        let [by_pairs, by_matrix] = self.row_costs(&span);
        let [z, x, half, whole] = &mut self.squares;
        let out =
            self.complement[index * count..][index..count].iter_mut().zip(&self.rows[index..]);
        let matrix = &self.entries[span];
        if by_pairs <= by_matrix {
            let at = |i: usize, j: usize| -> f64 {
                matrix
                    .iter()
                    .map(|&(p, q, v)| v * x[p as usize * n + i] * z[q as usize * n + j])
                    .sum()
            };
            return out
                .for_each(|(out, other)| *out = pair_with(&self.entries[other.0.clone()], at));
        }
        // Aₖ Z has a row for each row of Aₖ, which meets one column of X.
        whole.fill(0.0);
        let mut lines = matrix.chunk_by(|a, b| a.0 == b.0).peekable();
        while lines.peek().is_some() {
            let (columns, rows) = half[..n * n].split_at_mut(n * (n / 2));
            let mut taken = 0;
            for ((column, row), line) in
                columns.chunks_exact_mut(n).zip(rows.chunks_exact_mut(n)).zip(&mut lines)
            {
                column.copy_from_slice(&x[line[0].0 as usize * n..][..n]);
                row.fill(0.0);
                line.iter().for_each(|&(_, q, v)| add_scaled(row, v, &z[q as usize * n..][..n]));
                taken += 1;
            }
            gemm((n, n, taken), 1.0, plain(columns, n), adjoint(rows, n), 1.0, (whole, n));
        }
        let at = |i: usize, j: usize| whole[j * n + i];
        out.for_each(|(out, other)| *out = pair_with(&self.entries[other.0.clone()], at));
    }

    /// The same for a dense map, as Kₖₗ = ⟨Aₗ R, Z Aₖ R⟩. Its only sphere, the trace, comes last.
    fn form_row_by_products<T: Scalar>(&mut self, index: usize, lagrangian: &mut Lagrangian<T>) {
        let (n, count, stride) = (self.order, self.rows.len(), lagrangian.stride());
        let Lagrangian { map, change: unit, layout, factor, .. } = lagrangian;
        let [z, _, pull, divided] = &mut self.squares;
        let (factor, pull) = (&factor[..layout.entries()], &mut pull[..n * stride]);
        if index < unit.len() {
            unit.fill(0.0);
            unit[index] = 1.0;
            pull.fill(0.0);
            map.add_pull(*layout, unit, factor, cast_slice_mut(pull));
        } else {
            pull.copy_from_slice(cast_slice(factor));
        }
        gemm((stride, n, n), 1.0, plain(pull, stride), plain(z, n), 0.0, (divided, stride));
        let (divided, column) =
            (cast_slice(&divided[..n * stride]), &mut self.complement[index * count..]);
        map.differentiate(*layout, factor, divided, &mut column[..count - 1]);
        column[count - 1] = dot(factor, divided);
    }

    /// Multiplies `given` by the inverse. `scratch` has the factor's size.
    pub fn apply<T: Scalar>(
        &mut self,
        lagrangian: &mut Lagrangian<T>,
        given: &[T],
        scratch: &mut [T],
        out: &mut [T],
    ) {
        let (n, count, stride) = (self.order, lagrangian.change.len(), lagrangian.stride());
        let divide = |rows: &[T], weight: f64, kept: f64, out: &mut [T]| {
            let (rows, z) = (plain(cast_slice(rows), stride), plain(&self.squares[0], n));
            gemm((stride, n, n), weight, rows, z, kept, (cast_slice_mut(out), stride));
        };
        divide(given, 1.0, 0.0, out);
        let factor = &lagrangian.factor[..out.len()];
        lagrangian.map.differentiate(lagrangian.layout, factor, out, &mut lagrangian.change);
        let sums = lagrangian.spheres.dots([cast_slice(factor), cast_slice(out)], stride);
        for (weight, &(_, place)) in self.weights.iter_mut().zip(&self.rows) {
            *weight = if place < count { lagrangian.change[place] } else { sums[place - count] };
        }
        solve_with_factor(&self.complement, &mut self.weights);
        for (&weight, &(_, place)) in self.weights.iter().zip(&self.rows) {
            *(if place < count {
                &mut lagrangian.change[place]
            } else {
                &mut sums[place - count]
            }) = weight;
        }
        scratch.fill(T::ZERO);
        lagrangian.map.add_pull(lagrangian.layout, &lagrangian.change, factor, scratch);
        lagrangian.spheres.add_normals(1.0, cast_slice(factor), cast_slice_mut(scratch), stride);
        divide(scratch, -1.0, 1.0, out);
    }
}

/// ⟨A, B⟩, given the entries of A and those of B by row and column.
fn pair_with(entries: &[Entry], at: impl Fn(usize, usize) -> f64) -> f64 {
    entries.iter().map(|&(i, j, value)| value * at(i as usize, j as usize)).sum()
}
