//! Changing the width of the factor.
//!
//! At a stationary R, the projection of X − ηS differs from X along the eigenvectors of S whose
//! eigenvalues are negative, and nowhere else. Those become new columns; there are none only if X
//! is optimal. Columns that have died away are dropped.

use bytemuck::{cast_slice, cast_slice_mut};

use super::lagrangian::{Cost, Lagrangian, Slack};
use crate::clock::Deadline;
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

/// Beside the largest eigenvalue of X: one that is dropped, and one whose vector the search for new
/// directions leaves to the Newton steps.
const DEAD: f64 = 1e-11;
const ALIVE: f64 = 1e-4;

/// The most directions that one search finds.
pub const DIRECTIONS: usize = 12;

/// Up to this order LAPACK finds them faster than the block solver does.
const DENSE_ORDER: usize = 350;

#[derive(Default)]
pub struct Rank<T> {
    /// After [`Self::rotate`], its values are the squared lengths of the columns, ascending.
    gram: Decomposition<T>,
    /// The columns that the last rotation dropped.
    dropped: usize,
    /// What is added to S to hide the range of X and the face's U from the search.
    lift: Point<T>,
    overlaps: Aligned<T>,
}

impl<T: Scalar> Rank<T> {
    pub fn reserve(&mut self, own: &Lagrangian<T>, width: usize) -> Result<()> {
        self.overlaps.reserve(own.face.rank().pow(2))?;
        self.lift.reserve(own.n, width + 2 * own.face.rank())?;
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
    pub fn weights(&self, width: usize) -> &[f64] {
        &self.gram.values[self.dropped..][..width]
    }

    /// Whether the last rotation found a column that X does not need.
    pub fn has_spare(&self, width: usize) -> bool {
        let weights = self.weights(width);
        self.dropped > 0 || weights[0] < ALIVE * weights[width - 1]
    }

    /// Makes the columns orthogonal, and drops the dead ones. `scratch` is a block.
    pub fn rotate(&mut self, own: &mut Lagrangian<T>, scratch: &mut [T]) -> Result<()> {
        let (old, n) = (own.layout, own.n);
        let (left, right) =
            (plain(own.factor(), old.stride()), adjoint(own.factor(), old.stride()));
        gemm((old.width, old.width, n), 1.0, left, right, 0.0, (&mut self.gram.matrix, old.width));
        self.gram.all(old.width)?;
        let values = &self.gram.values[..old.width];
        let dead = values.partition_point(|&value| value <= DEAD * values[old.width - 1]);
        self.dropped = dead.min(old.width - 1);
        own.layout.width -= self.dropped;
        let (new, rotation) = (own.layout, &self.gram.matrix[self.dropped * old.width..]);
        let mut rotate = |rows: &mut [T], count: usize| {
            let (shape, out) =
                ((new.width, count, old.width), &mut scratch[..count * new.stride()]);
            out.fill(T::ZERO);
            let (left, right) = (adjoint(rotation, old.width), plain(rows, old.stride()));
            gemm(shape, 1.0, left, right, 0.0, (out, new.stride()));
            rows[..out.len()].copy_from_slice(out);
        };
        let unused = norm(&own.factor[n * old.stride()..old.entries()]);
        rotate(&mut own.factor, n);
        if let count @ 1.. = own.face.rank() {
            rotate(cast_slice_mut(&mut own.face.y), count);
        }
        if new.rows > n {
            // The row that takes up unused trace meets no other. It is kept alive, in case it is needed.
            let rest = own.spheres.targets[own.spheres.constraints.len()];
            let wanted =
                if own.spheres.trace_multiplier() > 0.0 { 1e-3 * rest.sqrt() } else { 0.0 };
            own.factor[n * new.stride()..new.entries()].fill(T::ZERO);
            own.factor[n * new.stride()] = T::real(unused.max(wanted));
        }
        own.retract();
        Ok(())
    }

    /// Follows [`Self::rotate`]. Leaves the lowest pairs of S beside X and U in `prox`, negated, and
    /// returns the lowest value. `size` is about ‖S‖, and values above −`level` do not matter.
    pub fn search(
        &mut self,
        (own, cost): (&mut Lagrangian<T>, Cost<T>),
        prox: &mut Prox<T>,
        (size, level): (f64, f64),
        (max_rounds, deadline): (usize, Deadline),
    ) -> Result<f64> {
        let (n, len, width) = (own.n, padded(own.n), own.layout.width);
        self.lift.reshape(n, width + 2 * own.face.rank())?;
        let (vectors, weights, _) = self.lift.parts_mut();
        own.layout.write_columns(n, &own.factor, vectors);
        let lengths = &self.gram.values[self.dropped..][..width];
        for (weight, length) in weights.iter_mut().zip(lengths) {
            *weight = size / length.max(ALIVE * lengths[width - 1]).max(f64::MIN_POSITIVE.sqrt());
        }
        let slack = &mut Slack { cost, map: &mut *own.map, spheres: &own.spheres };
        if own.face.rank() > 0 {
            let both = (&mut vectors[width * len..], &mut weights[width..]);
            hide_face(slack, cast_slice(&own.face.face.basis), size, &mut self.overlaps, both);
        }
        weights.iter_mut().for_each(|weight| *weight = -*weight);
        let (low_rank, outer) = (self.lift.view(), &mut prox.outer);
        let negated = &mut LowRankPlus { low_rank, multiple: -1.0, operator: slack, outer };
        let tolerances = |values: &[f64], tolerances: &mut [f64]| {
            for (tolerance, value) in tolerances.iter_mut().zip(values) {
                *tolerance = (0.3 * value.abs()).max(level);
            }
        };
        let (path, count) = search_path(n);
        prox.pairs.resize(count)?;
        let goal = Goal { tolerances: &tolerances, max_rounds, deadline };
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
    (vectors, weights): (&mut [T], &mut [f64]),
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

/// Adds the orthonormal `directions` as columns, as long as lowers the value by a fair share of
/// `slope` times their squared length. Returns their joint length. `scratch` is a block of the new size.
pub fn widen<T: Scalar>(
    (own, cost): (&mut Lagrangian<T>, Cost<T>),
    (directions, slope): (&[T], f64),
    scratch: &mut [T],
) -> f64 {
    let (old, count) = (own.layout, directions.len() / padded(own.n));
    let (new, before) = (RowLayout { width: old.width + count, ..old }, own.value);
    spread(&mut own.factor, old.rows, old.stride(), new.stride());
    let face_rows = own.face.rank();
    spread(&mut own.face.y, face_rows, old.stride(), new.stride());
    own.layout = new;
    let origin = &mut scratch[..new.entries()];
    origin.copy_from_slice(own.factor());
    new.add_columns((own.n, old.width), directions, origin);
    let mut squared = 0.1 * dot(own.factor(), own.factor()) / count as f64;
    for _ in 0..20 {
        own.factor[..origin.len()].copy_from_slice(origin);
        for row in own.factor[..origin.len()].chunks_exact_mut(new.stride()) {
            scale(&mut row[old.width..], squared.sqrt());
        }
        own.retract();
        own.evaluate(cost);
        if own.value - before <= 0.2 * slope * squared + own.noise {
            break;
        }
        // The value is nearly quadratic in the squared length.
        let curvature = (own.value - before - 0.5 * slope * squared) / (squared * squared);
        squared = (-0.25 * slope / curvature).max(1e-3 * squared).min(0.5 * squared);
    }
    own.differentiate();
    (squared * count as f64).sqrt()
}

/// Moves rows further apart, in place.
fn spread<V: bytemuck::Pod>(values: &mut [V], rows: usize, old: usize, new: usize) {
    for row in (0..rows).rev() {
        values.copy_within(row * old..(row + 1) * old, row * new);
        values[row * new + old..(row + 1) * new].fill(V::zeroed());
    }
}
