//! The gap, and what it takes to call a point optimal or a problem infeasible.

use crate::Status;
use crate::models::{Evaluation, Shape};

/// The objective may gain this many tolerances from violated constraints, summed without signs.
const GAIN_ALLOWANCE: f64 = 10.0;

/// A point's figures, in the minimising sense, for one value of the smallest eigenvalue.
#[derive(Clone, Copy, Debug)]
pub struct Figures {
    pub evaluation: Evaluation,
    pub lowest: f64,
    shape: Shape,
}

impl Figures {
    pub fn new(shape: Shape, evaluation: Evaluation, lowest: f64) -> Self {
        Self { evaluation, lowest, shape }
    }

    pub fn with_lowest(self, lowest: f64) -> Self {
        Self { lowest, ..self }
    }

    fn bound(&self) -> f64 {
        self.evaluation.offset + self.shape.trace * self.lowest
    }

    /// The objective and the bound in the caller's sense.
    pub fn signed(&self) -> (f64, f64) {
        let sign = if self.shape.maximises { -1.0 } else { 1.0 };
        (sign * self.evaluation.objective + 0.0, sign * self.bound() + 0.0)
    }

    /// The least denominator of the gap. It grows with n as the proof's rounding allowance does.
    pub fn floor(&self) -> f64 {
        let scale = if self.shape.value_scale > 0.0 { self.shape.value_scale } else { 1.0 };
        1e-8 * self.shape.n.max(self.shape.dual_shape.1).clamp(100, 2000) as f64 * scale
    }

    fn magnitude(&self) -> f64 {
        self.evaluation.objective.abs().max(self.bound().abs()).max(self.floor())
    }

    pub fn gap(&self) -> f64 {
        (self.evaluation.objective - self.bound()).abs() / self.magnitude()
    }

    pub fn residual(&self) -> Option<f64> {
        self.evaluation.violation.map(|violation| violation.residual)
    }

    /// The least tolerance that the point meets. A small residual can still buy a wrong value
    /// when the multipliers are large, so what it gains counts too.
    pub fn error(&self) -> f64 {
        self.evaluation.violation.map_or(self.gap(), |violation| {
            let gain = violation.gain / (GAIN_ALLOWANCE * self.magnitude());
            self.gap().max(violation.residual).max(violation.scaled_residual).max(gain)
        })
    }

    /// The share of the error that a better X would remove, given ⟨G, X⟩.
    pub fn share_on_x(&self, slope: f64) -> f64 {
        (slope - self.shape.trace * self.lowest) / (self.error() * self.magnitude())
    }

    /// The change in the smallest eigenvalue that moves the gap by `share`.
    pub fn eigenvalue_change(&self, share: f64) -> f64 {
        share * self.magnitude() / self.shape.trace
    }

    /// What these figures show, if they are proved.
    pub fn verdict(&self, tol: f64) -> Option<Status> {
        if self.infeasible_from().is_some_and(|level| self.lowest > level) {
            Some(Status::Infeasible)
        } else {
            (self.error() <= tol).then_some(Status::Optimal)
        }
    }

    /// The least that the smallest eigenvalue must be for `verdict` to stand.
    pub fn needed_for(&self, verdict: Status, tol: f64) -> f64 {
        match self.infeasible_from() {
            Some(level) if verdict == Status::Infeasible => level,
            _ => {
                (self.evaluation.objective - self.evaluation.offset) / self.shape.trace
                    - self.eigenvalue_change(tol)
            }
        }
    }

    /// The smallest eigenvalue above which the bound passes every value that the objective can
    /// take. Then τ λ_min(A*(y)) > ⟨y, b⟩, which no feasible X allows.
    fn infeasible_from(&self) -> Option<f64> {
        let ceiling = self.shape.ceiling?;
        Some(
            (ceiling + self.floor() + 1e-9 * self.evaluation.offset.abs() - self.evaluation.offset)
                / self.shape.trace,
        )
    }
}
