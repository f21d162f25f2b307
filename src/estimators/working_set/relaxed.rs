//! A point of the relaxation with its figures, and those that need no solve.

use super::dual::CompactDual;
use super::rank_one::RankOne;
use crate::data::{Covariance, Factor};
use crate::error::Result;
use crate::kernels::norm;
use crate::report::{Report, Status};
use crate::settings::Method;

/// The relaxation's solution at one λ.
#[derive(Clone, Debug)]
pub struct Relaxed {
    pub lambda: f64,
    pub report: Report,
    pub factor: Factor,
}

impl Relaxed {
    /// X = `trace` vvᵀ for v = `loadings`, and its dual, with a bound that needs no pass over samples.
    pub fn unproved(
        covariance: &Covariance,
        loadings: &[(usize, f64)],
        lambda: f64,
        trace: f64,
    ) -> Result<(Self, CompactDual)> {
        let mut vector: Vec<_> = loadings.iter().map(|&(i, v)| (i, trace.sqrt() * v)).collect();
        vector.sort_unstable_by_key(|entry| entry.0);
        let n = covariance.dimension();
        let (factor, dual) = RankOne::point_of(&vector, n, lambda)?;
        let mut block = covariance.principal(&dual.members)?;
        block.iter_mut().zip(&dual.block).for_each(|(entry, y)| *entry -= lambda * y);
        let x = vector.iter().flat_map(|a| vector.iter().map(move |b| a.1 * b.1));
        let objective = -x.zip(&block).map(|(x, b)| x * b).sum::<f64>();
        let bound = -trace * crude_level(covariance, &block)?;
        let gap =
            (objective - bound).abs() / objective.abs().max(bound.abs()).max(f64::MIN_POSITIVE);
        let report = Report {
            gap,
            kkt_error: gap,
            screened: n - vector.len(),
            working_set: Some(vector.len()),
            ..bare_report(Status::Unproved, objective, bound, trace)
        };
        Ok((Self { lambda, report, factor }, dual))
    }
}

/// A level above the spectrum of B, which is `block` among the members and M less its clipped entries
/// elsewhere. Clipping makes no entry larger, and the trace of a Gram matrix bounds its Frobenius norm.
pub fn crude_level(covariance: &Covariance, block: &[f64]) -> Result<f64> {
    let whole = match covariance.source() {
        Ok(_) => covariance.diagonal().iter().sum(),
        Err(_) => covariance.squared_norm()?.sqrt(),
    };
    Ok((1.0 + 1e-6) * (whole + norm(block)))
}

/// The report on an X of rank one that took no work.
pub fn bare_report(status: Status, objective: f64, bound: f64, trace: f64) -> Report {
    Report { rank: 1, method: Method::PrimalDual, trace, ..Report::blank(status, objective, bound) }
}
