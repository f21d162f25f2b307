//! Which variables a working set starts with, and whether it needs more.

use super::certificate::Certificate;
use super::slack::Slack;
use crate::clock::Deadline;
use crate::data::sparse::Sparse;
use crate::eigen::fill_random;
use crate::error::Result;
use crate::estimators::spectrum::{Pair, largest_indices, top_by_lanczos};
use crate::kernels::{add_scaled, norm};
use crate::memory;

const LANCZOS_STEPS: usize = 30;
/// The size of a first working set, and the least that any may grow by.
pub const FIRST_SIZE: usize = 100;

/// The `size` variables that weigh most in the Perron vector of |M| thresholded at λ.
pub fn first_members(
    diagonal: &[f64],
    strong: Option<&Sparse<f64>>,
    lambda: f64,
    size: usize,
) -> Vec<usize> {
    let lowest = diagonal.iter().copied().fold(lambda, f64::min);
    let mut weights = vec![1.0; diagonal.len()];
    for _ in 0..8 {
        let row_product = |i: usize| {
            let row = strong.into_iter().flat_map(|strong| strong.row(i));
            let others = row.map(|(j, value)| (value.abs() - lambda).max(0.0) * weights[j]);
            (diagonal[i] - lowest) * weights[i] + others.sum::<f64>()
        };
        let image: Vec<_> = (0..diagonal.len()).map(row_product).collect();
        let largest = image.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        weights = image.into_iter().map(|value| (value / largest).max(1e-100)).collect();
    }
    let mut members = largest_indices(&weights, size);
    members.sort_unstable();
    members
}

/// Estimates the rivals of X: the largest eigenpairs of B in the complement of `known`, which spans
/// the range of X. The `suspects` are earlier estimates to start from.
pub fn rivals(slack: &Slack, known: &[Vec<f64>], suspects: &[Pair]) -> Result<Vec<Pair>> {
    let mut start = memory::zeros(slack.places.len())?;
    fill_random(&mut start, slack.members.len() as u64);
    let weight = norm(&start);
    suspects.iter().for_each(|pair| add_scaled(&mut start, weight, &pair.1));
    top_by_lanczos(|x, out| slack.apply(x, out), vec![start], known, 4, LANCZOS_STEPS)
}

/// The variables that must join W because no dual makes their row of B orthogonal to X, worst first.
/// `misses` is how far each row is from that. Some that are strongly coupled to W come along.
pub fn violators(slack: &Slack, misses: &[f64], lambda: f64) -> Vec<usize> {
    let count = misses.iter().filter(|&&miss| miss > 1e-6 * lambda).count();
    let coupling =
        |i: usize| slack.border.row(i).iter().map(|entry| entry.1 * entry.1).sum::<f64>();
    let wanted =
        if count == 0 { 0 } else { (count + 30).min(2 * slack.members.len().max(FIRST_SIZE)) };
    // A variable that must join scores above 1, and any other below.
    let score = |i: usize| {
        if misses[i] > 1e-6 * lambda {
            1.0 + misses[i] / lambda
        } else {
            1.0 - 1.0 / (1.0 + coupling(i) / lambda / lambda)
        }
    };
    largest_indices(&(0..misses.len()).map(score).collect::<Vec<_>>(), wanted)
}

/// The variables outside `members` that have the largest entries in the `rivals` above `level`.
pub fn behind_rivals(n: usize, members: &[usize], rivals: &[Pair], level: f64) -> Vec<usize> {
    let mut weights = vec![0.0; n];
    for (value, vector) in rivals.iter().filter(|pair| pair.0 > level) {
        weights.iter_mut().zip(vector).for_each(|(weight, v)| *weight += (value - level) * v * v);
    }
    members.iter().for_each(|&i| weights[i] = 0.0);
    // Variables that weigh next to nothing would only slow the next solve.
    let least = 1e-3 * weights.iter().copied().fold(0.0, f64::max);
    weights.iter_mut().filter(|weight| **weight < least).for_each(|weight| *weight = 0.0);
    largest_indices(&weights, members.len().max(FIRST_SIZE))
}

/// An upper bound on λ_max(B) for a solve that ends early. X has `reached` a value below the `estimate`
/// of λ_max(B), so the bound only needs to be accurate to a small share of that gap.
pub fn loose_bound(
    slack: &Slack,
    estimate: f64,
    reached: f64,
    least_margin: f64,
    deadline: Deadline,
) -> Result<f64> {
    let margin = (0.05 * (estimate - reached)).max(least_margin);
    let levels = (0..40).map(|power| estimate + margin * 3f64.powi(power));
    Certificate::new(slack, (4 * slack.members.len()).max(2000), deadline).first_of(levels)
}
