//! The largest eigenpairs and entries, for work between solves, which may allocate.

use crate::clock::Deadline;
use crate::data::triangle::padded;
use crate::eigen::{Blocks, Eigensolver, Goal, Operator, Pairs, Path};
use crate::error::Result;
use crate::kernels::{add_scaled, dot};
use crate::lapack::{Decomposition, SerialBlas};
use crate::memory;

/// An eigenvalue and its unit vector.
pub type Pair = (f64, Vec<f64>);

/// The indices of the `count` largest positive scores, largest first. Ties go to the first.
pub fn largest_indices(scores: &[f64], count: usize) -> Vec<usize> {
    let mut indices: Vec<_> = (0..scores.len()).filter(|&i| scores[i] > 0.0).collect();
    let order = |a: &usize, b: &usize| scores[*b].total_cmp(&scores[*a]).then(a.cmp(b));
    if count < indices.len() {
        indices.select_nth_unstable_by(count, order);
        indices.truncate(count);
    }
    indices.sort_unstable_by(order);
    indices
}

/// The `count` largest pairs of a dense symmetric matrix, largest first.
pub fn top_of_dense(n: usize, matrix: &[f64], count: usize) -> Result<Vec<Pair>> {
    let (mut work, _blas) = (Decomposition::<f64>::default(), SerialBlas::enter());
    work.reserve_top(n, count)?;
    work.matrix[..n * n].copy_from_slice(matrix);
    let (vectors, found) = if work.top(n, count)? {
        (&work.vectors, count)
    } else {
        work.reserve_all(n)?;
        work.matrix[..n * n].copy_from_slice(matrix);
        work.all(n)?;
        (&work.matrix, n)
    };
    Ok((found - count..found)
        .rev()
        .map(|k| (work.values[k], vectors[k * n..][..n].to_vec()))
        .collect())
}

/// Estimates the largest pairs in the complement of the orthonormal vectors `known`: one for each of the
/// `starts`, after so many `rounds` of the block solver. `apply` writes the matrix times a vector.
pub fn top_by_products(
    apply: impl FnMut(&[f64], &mut [f64]),
    starts: Vec<Vec<f64>>,
    known: &[Vec<f64>],
    rounds: usize,
) -> Result<Vec<Pair>> {
    let n = starts.first().map_or(0, Vec::len);
    let (mut pairs, _blas) = (Pairs::default(), SerialBlas::enter());
    pairs.reset(n);
    for mut start in starts.into_iter().take(n.saturating_sub(known.len())) {
        project_out(known, &mut start);
        start.resize(padded(n), 0.0);
        pairs.extend(&start)?;
    }
    if pairs.count() == 0 {
        return Ok(Vec::new());
    }
    let operator = &mut Projected { apply, known, scratch: [memory::zeros(n)?, memory::zeros(n)?] };
    let tolerances = &|_: &[f64], out: &mut [f64]| out.fill(0.0);
    let goal = Goal { tolerances, max_rounds: rounds, deadline: Deadline::NEVER };
    Eigensolver::default().top(Path::Iterative, operator, goal, &mut pairs)?;
    let vectors = pairs.vectors().chunks_exact(padded(n)).map(|vector| vector[..n].to_vec());
    Ok(pairs.values().iter().copied().zip(vectors).collect())
}

fn project_out(known: &[Vec<f64>], vector: &mut [f64]) {
    for direction in known {
        let along = dot(direction, vector);
        add_scaled(vector, -along, direction);
    }
}

/// P A P, where P projects out the `known` vectors.
struct Projected<'a, F> {
    apply: F,
    known: &'a [Vec<f64>],
    scratch: [Vec<f64>; 2],
}

impl<F: FnMut(&[f64], &mut [f64])> Operator<f64> for Projected<'_, F> {
    fn dimension(&self) -> usize {
        self.scratch[0].len()
    }

    fn apply(&mut self, scale: f64, block: &[f64], out: &mut [f64]) {
        let (n, [vector, image]) = (self.dimension(), &mut self.scratch);
        for (given, out) in block.chunks_exact(padded(n)).zip(out.chunks_exact_mut(padded(n))) {
            vector.copy_from_slice(&given[..n]);
            project_out(self.known, vector);
            (self.apply)(vector, image);
            project_out(self.known, image);
            add_scaled(&mut out[..n], scale, image);
        }
    }

    fn add_to_dense(&mut self, _: f64, _: &mut Blocks<f64>) {
        unreachable!("the iterative path only multiplies")
    }
}
