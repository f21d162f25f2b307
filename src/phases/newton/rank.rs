//! Changing the width of the factor.
//!
//! At a stationary R, the projection of X − ηS differs from X along the eigenvectors of S whose
//! eigenvalues are negative, and nowhere else. Those become new columns; there are none only if X
//! is optimal. Columns that have died away are dropped.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};

use super::lagrangian::{Cost, Lagrangian, Tools};
use crate::data::triangle::padded;
use crate::domain::Prox;
use crate::eigen::{Goal, LowRankPlus, Operator, Path};
use crate::error::Result;
use crate::kernels::{add_scaled, dot, norm, scale};
use crate::lapack::{Decomposition, adjoint, combine, gemm, inner_products, plain};
use crate::memory::Aligned;
use crate::point::Point;
use crate::saddle::RowLayout;
use crate::scalar::Scalar;

/// A column is dropped once its squared length is below this share of the largest.
const DEAD: f64 = 1e-11;

/// Below this share it counts as spare, and the search may find its direction again.
const ALIVE: f64 = 1e-4;

/// The most directions that one search finds, and the most block products that it takes.
pub const DIRECTIONS: usize = 12;
const SEARCH_ROUNDS: usize = 25;

/// Up to this order LAPACK finds them faster than the block solver does.
const DENSE_ORDER: usize = 350;

#[derive(Default)]
pub struct Rank<T> {
    /// After [`Self::rotate`], its values are the squared lengths of the columns, ascending.
    gram: Decomposition<T>,
    /// Those of its values whose columns the last rotation kept.
    kept: Range<usize>,
    /// What is added to S to hide the range of X and the face's U from the search.
    lift: Point<T>,
    overlaps: Aligned<T>,
}

impl<T: Scalar> Rank<T> {
    pub fn reserve(&mut self, lagrangian: &Lagrangian<T>, width: usize) -> Result<()> {
        self.overlaps.reserve(lagrangian.face.rank().pow(2))?;
        self.lift.reserve(lagrangian.n, width + 2 * lagrangian.face.rank())?;
        self.gram.reserve_all(width)
    }

    pub fn reserve_search(n: usize, prox: &mut Prox<T>) -> Result<()> {
        let (path, count) = search_path(n);
        prox.pairs.reserve(n, if path == Path::Full { n } else { count })?;
        // `dsyevd` takes over from `dsyevr` at a tie.
        prox.eigen.reserve(if path == Path::Partial { Path::Full } else { path }, n, count)?;
        prox.eigen.reserve(path, n, count)
    }

    /// The squared lengths of the columns, as the last rotation left them.
    pub fn weights(&self) -> &[f64] {
        &self.gram.values[self.kept.clone()]
    }

    /// Whether the last rotation found a column that X does not need.
    pub fn has_spare(&self) -> bool {
        self.kept.start > 0 || self.gram.values[0] < ALIVE * self.gram.values[self.kept.end - 1]
    }

    /// Makes the columns orthogonal, and drops the dead ones. `scratch` is a block.
    pub fn rotate(&mut self, lagrangian: &mut Lagrangian<T>, scratch: &mut [T]) -> Result<()> {
        let (old, n) = (lagrangian.layout, lagrangian.n);
        let (factor, unused) = (lagrangian.factor(), norm(lagrangian.slack_row()));
        let (left, right) = (plain(factor, old.stride()), adjoint(factor, old.stride()));
        gemm((old.width, old.width, n), 1.0, left, right, 0.0, (&mut self.gram.matrix, old.width));
        self.gram.all(old.width)?;
        let values = &self.gram.values[..old.width];
        let dead = values.partition_point(|&value| value <= DEAD * values[old.width - 1]);
        self.kept = dead.min(old.width - 1)..old.width;
        lagrangian.layout.width = self.kept.len();
        let (new, rotation) = (lagrangian.layout, &self.gram.matrix[self.kept.start * old.width..]);
        let mut rotate = |rows: &mut [T], count: usize| {
            let (shape, out) =
                ((new.width, count, old.width), &mut scratch[..count * new.stride()]);
            out.fill(T::ZERO);
            let (left, right) = (adjoint(rotation, old.width), plain(rows, old.stride()));
            gemm(shape, 1.0, left, right, 0.0, (out, new.stride()));
            rows[..out.len()].copy_from_slice(out);
        };
        rotate(&mut lagrangian.factor, n);
        if let count @ 1.. = lagrangian.face.rank() {
            rotate(cast_slice_mut(&mut lagrangian.face.y), count);
        }
        if new.rows > n {
            lagrangian.set_slack_row(unused);
        }
        lagrangian.retract();
        Ok(())
    }

    /// Follows [`Self::rotate`]. Finds the lowest pairs of S outside the range of X and of U, and leaves
    /// them in the prox, negated. Returns the lowest value. `size` is about ‖S‖.
    pub fn search(
        &mut self,
        lagrangian: &mut Lagrangian<T>,
        Tools { cost, prox, deadline, .. }: &mut Tools<T>,
        size: f64,
        accuracy: f64,
    ) -> Result<f64> {
        let (n, width, face) =
            (lagrangian.n, lagrangian.layout.width, lagrangian.face.face.clone());
        self.lift.reshape(n, width + 2 * lagrangian.face.rank())?;
        let (vectors, weights, _) = self.lift.parts_mut();
        lagrangian.layout.write_columns(n, &lagrangian.factor, vectors);
        let lengths = &self.gram.values[self.kept.clone()];
        for (weight, length) in weights.iter_mut().zip(lengths) {
            *weight = size / length.max(ALIVE * lengths[width - 1]).max(f64::MIN_POSITIVE.sqrt());
        }
        let slack = &mut lagrangian.slack(cost);
        if !face.basis.is_empty() {
            let (vectors, weights) = (&mut vectors[width * padded(n)..], &mut weights[width..]);
            hide_face(slack, cast_slice(&face.basis), size, &mut self.overlaps, vectors, weights);
        }
        weights.iter_mut().for_each(|weight| *weight = -*weight);
        let (low_rank, outer) = (self.lift.view(), &mut prox.outer);
        let negated = &mut LowRankPlus { low_rank, multiple: -1.0, operator: slack, outer };
        let tolerances = |values: &[f64], tolerances: &mut [f64]| {
            for (tolerance, value) in tolerances.iter_mut().zip(values) {
                *tolerance = (0.3 * value.abs()).max(accuracy);
            }
        };
        let (path, count) = search_path(n);
        prox.pairs.resize(count)?;
        let goal = Goal { tolerances: &tolerances, max_rounds: SEARCH_ROUNDS, deadline: *deadline };
        prox.eigen.top(path, negated, goal, &mut prox.pairs)?;
        prox.pairs.resize(count)?;
        Ok(-prox.pairs.values()[0])
    }
}

fn search_path(n: usize) -> (Path, usize) {
    let count = DIRECTIONS.min(n);
    (if n <= DENSE_ORDER { Path::fastest_dense(n, count) } else { Path::Iterative }, count)
}

/// Writes the term that turns S into P S P + `size` UUᵀ, for P = I − UUᵀ. It is −(U Bᵀ + B Uᵀ) for
/// B = S U − U (UᵀS U + `size` I)/2, and so a difference of squares.
fn hide_face<T: Scalar>(
    slack: &mut dyn Operator<T>,
    basis: &[T],
    size: f64,
    overlaps: &mut [T],
    vectors: &mut [T],
    weights: &mut [f64],
) {
    let (len, (sums, differences)) = (padded(slack.dimension()), vectors.split_at_mut(basis.len()));
    sums.fill(T::ZERO);
    slack.apply(1.0, basis, sums);
    inner_products(len, basis, sums, overlaps);
    combine(len, -0.5, basis, overlaps, 1.0, sums);
    add_scaled(sums, -0.5 * size, basis);
    differences.copy_from_slice(sums);
    add_scaled(sums, size, basis);
    add_scaled(differences, -size, basis);
    let (on_sums, on_differences) = weights.split_at_mut(basis.len() / len);
    on_sums.fill(-0.5 / size);
    on_differences.fill(0.5 / size);
}

/// Adds the orthonormal `directions` as columns. Along them the value falls by `slope`/2 times their
/// squared length at first, and a line search finds a length that keeps a fair share of that.
pub fn widen<T: Scalar>(
    lagrangian: &mut Lagrangian<T>,
    cost: Cost<T>,
    directions: &[T],
    slope: f64,
    scratch: &mut [T],
) {
    let (old, count) = (lagrangian.layout, directions.len() / padded(lagrangian.n));
    let (new, before) = (RowLayout { width: old.width + count, ..old }, lagrangian.value);
    spread(&mut lagrangian.factor, old.rows, old.stride(), new.stride());
    let face_rows = lagrangian.face.rank();
    spread(&mut lagrangian.face.y, face_rows, old.stride(), new.stride());
    lagrangian.layout = new;
    let origin = &mut scratch[..new.entries()];
    origin.copy_from_slice(lagrangian.factor());
    new.add_columns((lagrangian.n, old.width), directions, origin);
    let mut squared = 0.1 * dot(lagrangian.factor(), lagrangian.factor()) / count as f64;
    for _ in 0..20 {
        lagrangian.factor[..origin.len()].copy_from_slice(origin);
        for row in lagrangian.factor[..origin.len()].chunks_exact_mut(new.stride()) {
            scale(&mut row[old.width..], squared.sqrt());
        }
        lagrangian.retract();
        lagrangian.evaluate(cost);
        if lagrangian.value - before <= 0.2 * slope * squared + lagrangian.noise {
            break;
        }
        // The value is nearly quadratic in the squared length.
        let curvature = (lagrangian.value - before - 0.5 * slope * squared) / (squared * squared);
        squared = (-0.25 * slope / curvature).max(1e-3 * squared).min(0.5 * squared);
    }
    lagrangian.differentiate();
}

/// Moves rows further apart, in place.
fn spread<V: bytemuck::Pod>(values: &mut [V], rows: usize, old: usize, new: usize) {
    for row in (0..rows).rev() {
        values.copy_within(row * old..(row + 1) * old, row * new);
        values[row * new + old..(row + 1) * new].fill(V::zeroed());
    }
}
