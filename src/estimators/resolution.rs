//! Which parts of a solution can be told from 0.

use crate::data::Factor;
use crate::report::{Report, Status};

/// The user is warned if the gap leaves more than this share of the trace of X undetermined.
pub const NOTABLE_SHARE: f64 = 0.1;

/// The relative size below which a part of X cannot be told from 0.
///
/// Near a strictly complementary optimum the objective grows at least quadratically, so a relative
/// gap of ε leaves X uncertain by about √ε.
pub fn accuracy(report: &Report, tol: f64) -> f64 {
    report.gap.max(report.kkt_error).max(tol).sqrt().clamp(1e-7, 0.03)
}

/// The share of the trace of X in its largest eigenvalue.
pub fn leading_share(factor: &Factor) -> f64 {
    factor.eigenvalues().fold(0.0, f64::max) / factor.eigenvalues().sum::<f64>()
}

/// The rows of X that a solve to the tolerance `tol` can tell from 0, largest diagonal entry first.
pub fn support(factor: &Factor, report: &Report, tol: f64) -> Vec<usize> {
    let lengths = row_lengths(factor);
    let mut rows: Vec<_> = (0..factor.dimension()).collect();
    rows.sort_by(|&a, &b| lengths[b].total_cmp(&lengths[a]));
    let least = accuracy(report, tol) * lengths[rows[0]];
    rows.retain(|&row| lengths[row] >= least);
    rows
}

/// The rows of a factor that are longer than this share of the longest, in order.
pub fn rows_in_use(factor: &Factor, share: f64) -> Vec<usize> {
    let lengths = row_lengths(factor);
    let least = share * lengths.iter().copied().fold(0.0, f64::max);
    (0..lengths.len()).filter(|&row| lengths[row] > least).collect()
}

fn row_lengths(factor: &Factor) -> Vec<f64> {
    let length =
        |row| (0..factor.rank()).map(|k| factor.get(row, k).norm_sqr()).sum::<f64>().sqrt();
    (0..factor.dimension()).map(length).collect()
}

/// A warning if the gap leaves the range of X open. A point within the gap ε can have ε/eigengap of its
/// trace outside that range.
pub fn unpinned(factor: &Factor, report: &Report) -> Option<String> {
    let outside = (report.objective - report.bound).abs() / report.eigengap;
    let is_open = outside > NOTABLE_SHARE * factor.eigenvalues().sum::<f64>();
    (report.status == Status::Optimal && factor.rank() < factor.dimension() && is_open).then(|| {
        format!(
            "The eigengap, about {:.0e}, is too small to pin X down: the value is proved, but a \
             quite different X may be as good. A lower --tol narrows that, unless the optimum is \
             not unique.",
            report.eigengap
        )
    })
}
