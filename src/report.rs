//! What a solve tells its caller, while it runs and when it ends.

use crate::data::Factor;
use crate::settings::Method;
use crate::work::Work;

/// Why a solve ended. The point is valid and the bound holds whatever the status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The gap, and the residual of hard constraints, are proved within the tolerance.
    Optimal,
    /// The iteration limit came first.
    IterationLimit,
    /// The time limit came first.
    TimeLimit,
    /// The caller asked to stop.
    Interrupted,
    /// The iterates stopped moving, or the tolerance is below what rounding lets us prove.
    Stalled,
    /// No X of this trace meets the hard constraints. The dual is a ray that proves it.
    Infeasible,
    /// X meets the constraints, and the last [`Report::ray_rank`] columns of its factor are a ray
    /// along which the objective improves without end.
    Unbounded,
    /// No proof was asked for. The point comes from local search, and its bound is loose.
    Unproved,
}

impl Status {
    #[doc(hidden)]
    pub const ALL: [Self; 8] = [
        Self::Optimal,
        Self::IterationLimit,
        Self::TimeLimit,
        Self::Interrupted,
        Self::Stalled,
        Self::Infeasible,
        Self::Unbounded,
        Self::Unproved,
    ];

    /// Whether the caller's time ran out, so that no further solve should start.
    pub(crate) fn is_stop(self) -> bool {
        matches!(self, Self::Interrupted | Self::TimeLimit)
    }

    /// The name in reports, such as `iteration_limit`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Optimal => "optimal",
            Self::IterationLimit => "iteration_limit",
            Self::TimeLimit => "time_limit",
            Self::Interrupted => "interrupted",
            Self::Stalled => "stalled",
            Self::Unproved => "unproved",
            Self::Infeasible => "infeasible",
            Self::Unbounded => "unbounded",
        }
    }
}

/// What stands behind a bound.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Proof {
    /// A Cholesky factorisation, with an allowance for its rounding errors.
    Proved,
    /// Lanczos from a random start, where a sparse factorisation would fill in too much.
    Probabilistic {
        /// The most that the chance of a wrong bound can be.
        failure_probability: f64,
    },
}

/// The phases of a solve that took at least one step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Phases {
    pub(crate) row_sweeps: bool,
    pub(crate) newton: bool,
    pub(crate) method: Option<Method>,
    pub(crate) clarabel: bool,
    /// Whether Newton steps went on from where Clarabel fell short, and the method that did.
    pub(crate) polished: bool,
    pub(crate) resumed: Option<Method>,
}

impl Phases {
    /// Their names, in the order in which they ran: `row-sweeps`, `newton`, the name of a [`Method`], or
    /// `clarabel` for that crate's interior-point solver.
    pub fn names(self) -> impl Iterator<Item = &'static str> {
        let names = [
            self.row_sweeps.then_some("row-sweeps"),
            self.newton.then_some("newton"),
            self.method.map(Method::name),
            self.clarabel.then_some("clarabel"),
            self.polished.then_some("newton"),
            self.resumed.map(Method::name),
        ];
        names.into_iter().flatten()
    }

    /// Takes in the phases of another solve.
    pub(crate) fn add(&mut self, more: Self) {
        self.row_sweeps |= more.row_sweeps;
        self.method = self.method.or(more.method);
        self.newton |= more.newton;
        self.polished |= more.polished;
        self.clarabel |= more.clarabel;
        self.resumed = self.resumed.or(more.resumed);
    }
}

/// The figures of a finished solve. They belong to the returned point.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// Why the solve ended.
    pub status: Status,
    /// The objective at X.
    pub objective: f64,
    /// A bound on the optimum: from below if the model minimises, from above if it maximises.
    pub bound: f64,
    /// |objective − bound| / max(|objective|, |bound|, `gap_floor`).
    pub gap: f64,
    /// A tiny multiple of the scale of the typical variables, which lets an optimum of 0 end.
    pub gap_floor: f64,
    /// The least tolerance that the point is proved to meet. It is the gap, or more where a constraint
    /// or the dual is off on its own scale, or where outliers swell the gap's denominator.
    pub kkt_error: f64,
    /// Whether the solve fell short of a tolerance that is near or below what double precision
    /// resolves on this data.
    pub limited_by_rounding: bool,
    /// Whether a [`Status::Stalled`] solve came to its normal end: it served to bound a known answer, such
    /// as clusters, and that bound has stopped rising.
    pub settled: bool,
    /// What stands behind the bound.
    pub proof: Proof,
    /// ‖A(X) − b‖₂ relative to ‖b‖₂, if the model has hard constraints.
    pub residual: Option<f64>,
    /// The rank of X.
    pub rank: usize,
    /// An estimate of eigenvalue rank + 1 of the gradient less its smallest, or 0 at full rank.
    /// Strict complementarity holds when it is positive. For a subspace of dimension K, eigenvalue K
    /// takes the place of the smallest. Rotations and poses do not estimate it, and give 0.
    pub eigengap: f64,
    /// Iterations taken.
    pub iterations: u64,
    /// Seconds from data in memory to proved result.
    pub seconds: f64,
    /// The first-order method that was chosen; never [`Method::Auto`]. It may not have been needed.
    pub method: Method,
    /// The phases that ran.
    pub phases: Phases,
    /// The τ that was used. For least squares of any trace, tr X.
    pub trace: f64,
    /// If τ is only an upper bound: whether X reaches it, so that a larger τ may do better.
    pub trace_bound_active: Option<bool>,
    /// If the solver found a bound on the trace: `bound`, or infeasibility, is proved for every X
    /// within it. A program's slack variables do not count in that trace.
    pub trace_bound: Option<f64>,
    /// For a larger X, `bound` is worse by this much for each unit of trace beyond `trace_bound`.
    pub bound_slope: Option<f64>,
    /// Whether `bound`, or infeasibility, is proved only within `trace_bound`, and not for every X.
    pub conditional: bool,
    /// If the status is [`Status::Unbounded`], how many of the factor's last columns are the ray.
    pub ray_rank: Option<usize>,
    /// How many variables sparse PCA dropped before it iterated.
    pub screened: usize,
    /// If sparse PCA iterated on a working set, how many variables that ended with.
    pub working_set: Option<usize>,
    /// Counts of work done.
    pub work: Work,
}

impl Report {
    /// With no gap, no point and no work.
    pub(crate) fn blank(status: Status, objective: f64, bound: f64) -> Self {
        Self {
            status,
            objective,
            bound,
            gap: 0.0,
            gap_floor: 0.0,
            kkt_error: 0.0,
            limited_by_rounding: false,
            settled: false,
            proof: Proof::Proved,
            residual: None,
            rank: 0,
            eigengap: 0.0,
            iterations: 0,
            seconds: 0.0,
            method: Method::Auto,
            phases: Phases::default(),
            trace: 0.0,
            trace_bound_active: None,
            trace_bound: None,
            bound_slope: None,
            conditional: false,
            ray_rank: None,
            screened: 0,
            working_set: None,
            work: Work::default(),
        }
    }
}

/// A point and its report.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// The figures.
    pub report: Report,
    /// F, with X = F Fᴴ.
    pub factor: Factor,
    /// y: all n × n entries for an ℓ1 term, a vector for an ℓ2 term, the multipliers for hard
    /// constraints. The gradient of the minimised function is ∇h(X) + λ A*(y).
    ///
    /// The n × n dual of a complex problem is complex: column by column, with real and imaginary
    /// parts in turn.
    pub dual: Vec<f64>,
}

/// The state of a running solve. The figures are estimates from the latest check, not proofs.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// Iterations taken.
    pub iteration: u64,
    /// Seconds so far.
    pub seconds: f64,
    /// The rank of the current iterate.
    pub rank: usize,
    /// Whether the figures below were refreshed at this iteration.
    pub checked: bool,
    /// Whether the iteration limit or the time limit ends the solve at this point.
    pub at_limit: bool,
    /// The objective.
    pub objective: f64,
    /// The estimated bound.
    pub bound: f64,
    /// The estimated relative gap.
    pub gap: f64,
    /// The relative residual of hard constraints, or 0.
    pub residual: f64,
}

/// An observer's answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Control {
    /// Go on.
    Continue,
    /// Return the current point with its true gap.
    Stop,
}

/// The figures of a given point, recomputed from the data.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Verification {
    /// The objective at X.
    pub objective: f64,
    /// The bound that the point gives.
    pub bound: f64,
    /// As [`Report::gap`].
    pub gap: f64,
    /// As [`Report::gap_floor`].
    pub gap_floor: f64,
    /// The floor by the rule of release 1, which the largest variables set.
    #[doc(hidden)]
    pub first_gap_floor: f64,
    /// About how far rounding alone moves the objective and the bound.
    #[doc(hidden)]
    pub resolution: f64,
    /// The same for the residual.
    #[doc(hidden)]
    pub residual_resolution: f64,
    /// As [`Report::kkt_error`].
    pub kkt_error: f64,
    /// What stands behind the bound.
    pub proof: Proof,
    /// As [`Report::residual`].
    pub residual: Option<f64>,
    /// How far tr X is from τ, or above it if τ is a bound, relative to τ. For a subspace, it is
    /// at least the most by which an eigenvalue of X exceeds 1.
    pub trace_error: f64,
    /// The largest change that moving y into its set took. The bound is for the moved y.
    pub dual_error: f64,
    /// Whether y proves that the hard constraints cannot be met.
    pub infeasible: bool,
    /// Present where the solver finds a bound on the trace.
    #[doc(hidden)]
    pub any_trace: Option<AnyTraceFigures>,
}

/// What a [`Verification`] shows beyond a trace bound, and what rule version 2 asked within it.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AnyTraceFigures {
    /// Whether the bound, or infeasibility, holds for every X.
    pub holds: bool,
    /// The error without the dual's violation.
    pub error_within_bound: f64,
    /// Whether the dual excludes every X within the reach, whatever its violation.
    pub excludes_reach: bool,
}
