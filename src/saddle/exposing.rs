//! The search for a z with W = A*(z) ⪰ 0 and ⟨z, b⟩ = 0, which exposes a [face](super::face).

use crate::clock::Deadline;
use crate::error::Result;
use crate::kernels::{ConjugateGradients, add_scaled, dot, norm};
use crate::lapack::{Decomposition, adjoint, gemm, plain};
use crate::memory;

/// The search converges fast or not at all. It ends when this many rounds have not gained a factor 2.
const PATIENCE: usize = 6;

/// Beside the largest eigenvalue of W: the most negative one from which its rank can be read, one
/// that counts as rounding, and the least that counts as positive.
const NEAR: f64 = 1e-7;
const ROUNDING: f64 = 1e-13;
const POSITIVE: f64 = 1e-4;

/// A refinement doubles the digits of W, or at a double root divides its error by 4.
const REFINEMENTS: usize = 12;

/// An entry (constraint, row, column, value) of a sparse map, with row ≥ column.
pub type MapEntry = (usize, usize, usize, f64);

pub struct Exposing {
    /// z.
    pub combination: Vec<f64>,
    /// The positive eigenpairs of W, ascending.
    pub values: Vec<f64>,
    pub vectors: Vec<f64>,
}

/// Among all combinations of these equations, whose rows have unit norm.
pub fn search(
    n: usize,
    entries: &[MapEntry],
    rhs: &[f64],
    deadline: Deadline,
) -> Result<Option<Exposing>> {
    let (mut space, mut dense) =
        (Combinations::new(n, entries, rhs, deadline)?, Decomposition::default());
    let Some(mut z) = approach(&mut space, &mut dense, deadline)? else { return Ok(None) };
    // Gauss–Newton steps on Nᵀ W N = 0, for the eigenvectors N of the small eigenvalues.
    let (mut matrix, mut change) = (memory::zeros(n * n)?, memory::zeros(rhs.len())?);
    for _ in 0..=REFINEMENTS {
        let (values, vectors) = (&dense.values[..n], &dense.matrix[..n * n]);
        let nullity = values.partition_point(|&value| value < POSITIVE * values[n - 1]);
        if nullity == 0 || deadline.has_passed() {
            break;
        }
        if values[0].abs().max(values[nullity - 1]) <= ROUNDING * values[n - 1] {
            let copy = |part: &[f64]| memory::collect(part.iter().copied());
            let (values, vectors) = (copy(&values[nullity..])?, copy(&vectors[nullity * n..])?);
            return Ok(Some(Exposing { combination: z, values, vectors }));
        }
        write_sum(&values[..nullity], vectors, &mut matrix);
        space.fit(&mut matrix, Some(&vectors[..nullity * n]), &mut change);
        add_scaled(&mut z, -1.0, &change);
        // The last step of conjugate gradients magnifies rounding, which has a part along b.
        remove_along(rhs, &mut z);
        space.combine(&z, &mut dense.matrix[..n * n]);
        dense.all(n)?;
    }
    Ok(None)
}

/// Moves W towards the cone by Polyak's steps on its distance, within the combinations of one trace.
/// Leaves the eigenpairs of W in `dense`.
fn approach(
    space: &mut Combinations,
    dense: &mut Decomposition<f64>,
    deadline: Deadline,
) -> Result<Option<Vec<f64>>> {
    let (n, count) = (space.n, space.rhs.len());
    let (mut start_matrix, mut start) = (memory::zeros(n * n)?, memory::zeros(count)?);
    start_matrix.iter_mut().step_by(n + 1).for_each(|entry| *entry = 1.0);
    space.fit(&mut start_matrix, None, &mut start);
    // The nearest W to I has ‖W‖ ≥ 1 if any is semidefinite.
    let start_squares = dot(&start_matrix, &start_matrix);
    if start_squares < 0.99 {
        return Ok(None);
    }
    let (mut z, mut change) = (memory::collect(start.iter().copied())?, memory::zeros(count)?);
    let (mut matrix, mut best, mut idle) = (memory::zeros(n * n)?, f64::INFINITY, 0);
    dense.reserve_all(n)?;
    while idle < PATIENCE && !deadline.has_passed() {
        space.combine(&z, &mut dense.matrix[..n * n]);
        dense.all(n)?;
        let (values, vectors) = (&dense.values[..n], &dense.matrix[..n * n]);
        let miss = -values[0] / values[n - 1];
        if miss <= NEAR {
            return Ok(Some(z));
        }
        (best, idle) = if 2.0 * miss < best { (miss, 0) } else { (best, idle + 1) };
        write_sum(&values[..values.partition_point(|&value| value < 0.0)], vectors, &mut matrix);
        let distance = norm(&matrix);
        space.fit(&mut matrix, None, &mut change);
        let along_start = dot(&matrix, &start_matrix) / start_squares;
        add_scaled(&mut matrix, -along_start, &start_matrix);
        add_scaled(&mut change, -along_start, &start);
        let length = norm(&matrix);
        if length < 0.01 * distance {
            break;
        }
        add_scaled(&mut z, -(distance / length).powi(2), &change);
    }
    Ok(None)
}

fn remove_along(direction: &[f64], vector: &mut [f64]) {
    let along = dot(vector, direction) / dot(direction, direction).max(f64::MIN_POSITIVE);
    add_scaled(vector, -along, direction);
}

/// Σ λᵢ vᵢvᵢᵀ over these values, and as many of the n vectors.
fn write_sum(values: &[f64], vectors: &[f64], matrix: &mut [f64]) {
    let n = matrix.len().isqrt();
    matrix.fill(0.0);
    for (value, vector) in values.iter().zip(vectors.chunks_exact(n)) {
        for (column, entry) in matrix.chunks_exact_mut(n).zip(vector) {
            add_scaled(column, value * entry, vector);
        }
    }
}

/// The matrices A*(z) with ⟨z, b⟩ = 0, held whole.
struct Combinations<'a> {
    n: usize,
    entries: &'a [MapEntry],
    rhs: &'a [f64],
    scratch: [Vec<f64>; 4],
    deadline: Deadline<'a>,
}

impl<'a> Combinations<'a> {
    fn new(
        n: usize,
        entries: &'a [MapEntry],
        rhs: &'a [f64],
        deadline: Deadline<'a>,
    ) -> Result<Self> {
        let zeros = || memory::zeros(rhs.len());
        Ok(Self {
            n,
            entries,
            rhs,
            deadline,
            scratch: [zeros()?, zeros()?, zeros()?, memory::zeros(n * n)?],
        })
    }

    /// Writes A*(z).
    fn combine(&self, z: &[f64], matrix: &mut [f64]) {
        matrix.fill(0.0);
        for &(constraint, i, j, value) in self.entries {
            matrix[j * self.n + i] += z[constraint] * value;
            matrix[i * self.n + j] = matrix[j * self.n + i];
        }
    }

    /// A(matrix), less its part along b.
    fn measure(&self, matrix: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        for &(constraint, i, j, value) in self.entries {
            out[constraint] += if i == j { value } else { 2.0 * value } * matrix[j * self.n + i];
        }
        remove_along(self.rhs, out);
    }

    /// Replaces `matrix` by the A*(z) that is nearest to it, or nearest `within` the span of these
    /// orthonormal vectors. By conjugate gradients on the normal equations, as far as there is time.
    fn fit(&mut self, matrix: &mut [f64], within: Option<&[f64]>, z: &mut [f64]) {
        let [mut residual, mut direction, mut image, mut half] = std::mem::take(&mut self.scratch);
        // What is fitted within a span is partly rounding, which no z matches.
        let goal = if within.is_some() { 1e-6 } else { 1e-22 } * dot(matrix, matrix);
        self.measure(matrix, &mut residual);
        let mut solver = ConjugateGradients::new(z, &mut residual, &mut direction);
        for _ in (0..200).take_while(|_| !self.deadline.has_passed()) {
            self.combine(solver.direction, matrix);
            within.into_iter().for_each(|span| compress(self.n, span, matrix, &mut half));
            let curvature = dot(matrix, matrix);
            let is_flat = curvature <= 1e-12 * dot(solver.direction, solver.direction);
            if solver.squares <= goal || is_flat {
                break;
            }
            self.measure(matrix, &mut image);
            solver.step(curvature, &image);
        }
        self.combine(z, matrix);
        self.scratch = [residual, direction, image, half];
    }
}

/// `matrix = P matrix P`, for the projection P onto the `span` of orthonormal vectors.
fn compress(n: usize, span: &[f64], matrix: &mut [f64], half: &mut [f64]) {
    let count = span.len() / n;
    // Each pass multiplies by P from one side, and transposes.
    for _ in 0..2 {
        gemm((n, count, n), 1.0, adjoint(matrix, n), plain(span, n), 0.0, (half, n));
        gemm((n, n, count), 1.0, plain(half, n), adjoint(span, n), 0.0, (matrix, n));
    }
}
