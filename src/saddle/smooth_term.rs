//! The smooth term h of a sum of terms.

use super::update::Update;
use crate::eigen::Operator;
use crate::error::Result;
use crate::kernels::{LowRank, RowCost};

/// The scales of h, for X of a given trace.
#[derive(Clone, Copy, Debug, Default)]
pub struct TermScales {
    /// The Lipschitz constant of ∇h.
    pub curvature: f64,
    /// An upper bound on the spectral norm of ∇h.
    pub gradient_bound: f64,
    /// About ‖y⋆‖ under hard constraints with rows of unit norm.
    pub multiplier_scale: f64,
    /// An upper bound on |h|.
    pub value_bound: f64,
    /// About |h| if no variable were in large units.
    pub typical_value: f64,
    /// Whether h favours points of high rank.
    pub high_rank: bool,
}

/// As an [`Operator`] it is ∇h at the last point that it was moved to.
pub trait SmoothTerm<T>: Operator<T> + Send {
    fn scales(&self, trace: f64) -> TermScales;

    fn move_to(&mut self, x: LowRank<T>);

    /// h(X) and h(X) − ⟨∇h(X), X⟩ at the last point, which is `x`.
    fn value_and_offset(&mut self, x: LowRank<T>) -> (f64, f64);

    /// An upper bound on the spectral norm of ∇h at the last point.
    fn operator_bound(&self) -> f64;

    fn update(&mut self, update: Update<T>) -> Result<()>;

    /// Adds the moduli of the diagonal of ∇h. Only a function of any trace is asked.
    fn add_diagonal_terms(&self, _sizes: &mut [f64]) {}

    fn set_threads(&mut self, _threads: usize) -> Result<()> {
        Ok(())
    }

    /// Makes the objective of a program 0, or itself again. The pattern of its entries stays.
    fn set_ignored(&mut self, _ignored: bool) {}

    /// Present if h is linear and sparse, so that it can be minimised over one row of a factor.
    fn row_cost(&self) -> Option<RowCost<'_, T>> {
        None
    }
}
