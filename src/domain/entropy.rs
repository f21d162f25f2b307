//! The matrix exponentiated gradient step, on the eigenvalues of log X − η G.
//!
//! The low-rank form keeps r pairs with a share 1 − ε of the trace, and spreads ε evenly over the
//! other directions. Only differences of logarithms are exponentiated, so nothing overflows.

use super::set::Cut;
use crate::point::Point;
use crate::scalar::Scalar;

/// log Σ exp(value), for descending values.
pub fn log_sum_exp(values: &[f64]) -> f64 {
    values[0] + values.iter().map(|value| (value - values[0]).exp()).sum::<f64>().ln()
}

/// The least rank from `least` to `most` that passes the paper's certificate with k = r + 1,
/// log((n − r) λᵣ₊₁ / (ε Σᵢ λᵢ)) ≤ 2ε, or else `most`.
pub fn cut(values: &[f64], n: usize, epsilon: f64, least: usize, most: usize) -> Cut {
    let mut sum: f64 = values[..least].iter().map(|value| (value - values[0]).exp()).sum();
    let mut threshold = f64::NEG_INFINITY;
    for (rank, &next) in values.iter().enumerate().take(most + 1).skip(least) {
        sum += (next - values[0]).exp();
        threshold = values[0] + (epsilon * sum / (n - rank) as f64).ln() + 2.0 * epsilon;
        if next <= threshold {
            return Cut { rank, threshold, certified: true, exact: false };
        }
    }
    Cut { rank: most, threshold, certified: false, exact: false }
}

/// Sets the weights of `out` from the top `values`. A logarithm more than `depth` below the
/// largest is raised to that level.
pub fn write_weights<T: Scalar>(
    values: &[f64],
    trace: f64,
    epsilon: f64,
    depth: f64,
    out: &mut Point<T>,
) {
    let (n, rank) = (out.dimension(), out.rank());
    let epsilon = if rank == n { 0.0 } else { epsilon };
    let shift = (trace * (1.0 - epsilon)).ln() - log_sum_exp(&values[..rank]);
    if rank < n {
        out.floor = trace * epsilon / (n - rank) as f64;
        out.log_floor = out.floor.ln();
    }
    let (floor, log_floor) = (out.floor, out.log_floor);
    let (_, weights, logs) = out.parts_mut();
    for ((weight, log), value) in weights.iter_mut().zip(logs).zip(values) {
        let log_value = value.max(values[0] - depth) + shift;
        (*weight, *log) = (log_value.exp() - floor, log_value - log_floor);
    }
    out.rescale_to(trace);
}

/// Replaces X by (1 − ε) X + ε τ I / n, which has a logarithm.
pub fn move_inside<T: Scalar>(x: &mut Point<T>, epsilon: f64) {
    let floor = epsilon * x.trace() / x.dimension() as f64;
    (x.floor, x.log_floor) = (floor, floor.ln());
    let (_, weights, logs) = x.parts_mut();
    for (weight, log) in weights.iter_mut().zip(logs) {
        *weight *= 1.0 - epsilon;
        *log = (*weight / floor).ln_1p();
    }
}
