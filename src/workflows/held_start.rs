//! An earlier result that a caller holds, as a warm start.

use serde_json::Value;

use crate::data::Factor;
use crate::error::Result;
use crate::estimators::resolution::rows_in_use;
use crate::estimators::working_set::CompactDual;
use crate::memory;
use crate::models::Dataset;

/// What a result folder would hold.
#[derive(Clone, Debug, PartialEq)]
pub struct HeldStart {
    /// The report, of which `model`, `lambda`, `status` and `working_set` count.
    pub report: Value,
    /// F, with X = F Fᴴ.
    pub factor: Factor,
    /// y.
    pub dual: HeldDual,
}

/// The dual of a [`HeldStart`].
#[derive(Clone, Debug, PartialEq)]
pub enum HeldDual {
    /// As an outcome's solution has it.
    Whole(Vec<f64>),
    /// As a working set leaves it.
    Compact(CompactDual),
}

impl HeldDual {
    /// Every entry for order `n`, or none if it is compact and `data` cannot complete it.
    pub fn whole(&self, n: usize, data: &Dataset) -> Result<Vec<f64>> {
        match self {
            Self::Whole(dual) => memory::collect(dual.iter().copied()),
            Self::Compact(dual) => {
                memory::require(8.0 * (n as f64).powi(2), "the whole dual")?;
                let all = memory::collect(0..n)?;
                let covariance =
                    data.covariance().ok().filter(|covariance| covariance.dimension() == n);
                covariance
                    .map_or(Ok(Vec::new()), |covariance| dual.entries(&covariance, &all, &all))
            }
        }
    }
}

impl HeldStart {
    /// The dual among the variables in use, unless it is wanted `whole`. `None` if it is not n × n.
    pub(super) fn compact_dual(&self, lambda: f64, whole: bool) -> Result<Option<CompactDual>> {
        let n = self.factor.dimension();
        let dual = match &self.dual {
            HeldDual::Compact(dual) => dual.clone(),
            HeldDual::Whole(dual) if dual.len() == n * n => {
                let members = members_in_use(&self.report, &self.factor, whole)?;
                let rows = members.iter().map(|&row| &dual[row * n..][..n]);
                let block = memory::collect(rows.flat_map(|row| members.iter().map(|&i| row[i])))?;
                CompactDual::new(lambda, members, block)
            }
            HeldDual::Whole(_) => return Ok(None),
        };
        dual.check(n)?;
        Ok(Some(dual))
    }
}

/// The variables that the result with this report and factor involves, or all if `whole`.
pub(super) fn members_in_use(report: &Value, factor: &Factor, whole: bool) -> Result<Vec<usize>> {
    // Only a working set leaves the other rows of X at exactly 0.
    let least = if report["working_set"].is_number() { 0.0 } else { 1e-6 };
    if whole { memory::collect(0..factor.dimension()) } else { Ok(rows_in_use(factor, least)) }
}
