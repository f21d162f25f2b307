//! The figures that every engine gives of a point, and the one rule that turns them into a status.

use crate::report::{Proof, Report, Status, Verification};

/// An engine's account of a point, as estimated or as proved.
pub trait Figures: Copy {
    fn reading(&self) -> Reading;

    /// What these figures show, if they are proved.
    fn verdict(&self, tol: f64) -> Option<Status> {
        let Reading { error, standing, .. } = self.reading();
        match standing {
            Standing::Ordinary => (error <= tol).then_some(Status::Optimal),
            Standing::Infeasible => Some(Status::Infeasible),
            Standing::Undecided => None,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Standing {
    /// The error decides.
    Ordinary,
    /// The bound is above every value that the objective can take.
    Infeasible,
    /// The solver's bound on the trace is in the way, so a larger one may change everything.
    Undecided,
}

/// The objective and the bound are in the caller's sense, and the errors are relative.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    pub objective: f64,
    pub bound: f64,
    pub gap: f64,
    /// The least denominator of the gap.
    pub floor: f64,
    pub residual: Option<f64>,
    /// The gap, or more where outliers swell its denominator.
    pub strict_gap: f64,
    /// The least tolerance that the point meets.
    pub error: f64,
    /// The error by which progress is measured. It still falls where `error` is stuck near 1.
    pub steering_error: f64,
    /// About the least error that double precision resolves.
    pub resolution: f64,
    pub standing: Standing,
    /// What stands behind the bound, once that is proved.
    pub proof: Proof,
}

impl Reading {
    /// Whether what is left of the gap is the allowance that a factorisation makes for its rounding.
    pub fn is_at_rounding(&self) -> bool {
        self.proof == Proof::Proved && self.strict_gap < 1e-9_f64.max(100.0 * self.resolution)
    }

    /// A report with these figures, and all else left blank.
    pub fn report(&self, status: Status, tol: f64) -> Report {
        let is_decided = matches!(status, Status::Optimal | Status::Infeasible | Status::Unbounded);
        Report {
            gap: self.gap,
            gap_floor: self.floor,
            kkt_error: self.error,
            limited_by_rounding: !is_decided && tol > 0.0 && self.resolution > 0.01 * tol,
            proof: self.proof,
            residual: self.residual,
            ..Report::blank(status, self.objective, self.bound)
        }
    }

    /// The same for a caller's point.
    pub fn verification(&self, dual_error: f64) -> Verification {
        Verification {
            objective: self.objective,
            bound: self.bound,
            gap: self.gap,
            gap_floor: self.floor,
            first_gap_floor: self.floor,
            resolution: 0.0,
            residual_resolution: 0.0,
            kkt_error: self.error,
            proof: self.proof,
            residual: self.residual,
            trace_error: 0.0,
            dual_error,
            infeasible: matches!(self.standing, Standing::Infeasible),
            any_trace: None,
        }
    }
}
