//! The Euclidean projection, on eigenvalues: subtract a threshold and drop what falls below 0.

use super::{Cut, Point};
use crate::scalar::Scalar;

/// Projects the first `most` of the descending `values` onto the simplex of size `trace`.
pub fn cut(values: &[f64], trace: f64, most: usize) -> Cut {
    // Differences from the largest keep their digits when a long step makes the values huge.
    let (mut rank, mut sum) = (1, 0.0);
    for value in values[1..most].iter().map(|value| value - values[0]) {
        if value * rank as f64 <= sum - trace {
            break;
        }
        (rank, sum) = (rank + 1, sum + value);
    }
    let below_largest = (sum - trace) / rank as f64;
    // This is the paper's Σᵢ λᵢ ≥ τ + r λᵣ₊₁.
    let certified = values.get(rank).is_some_and(|next| next - values[0] <= below_largest);
    Cut { rank, threshold: values[0] + below_largest, certified, exact: false }
}

pub fn write_weights<T: Scalar>(values: &[f64], trace: f64, out: &mut Point<T>) {
    let (_, weights, logs) = out.parts_mut();
    let values = &values[..weights.len()];
    let below_largest =
        (values.iter().map(|value| value - values[0]).sum::<f64>() - trace) / values.len() as f64;
    weights
        .iter_mut()
        .zip(values)
        .for_each(|(weight, value)| *weight = (value - values[0] - below_largest).max(0.0));
    logs.fill(0.0);
    out.rescale_to(trace);
}
