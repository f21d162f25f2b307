//! What the solver asks of a saddle function.

use super::dual_layout::DualLayout;
use super::factor_map::LinearForm;
use super::program::Program;
use super::smoothness::Smoothness;
use super::update::Update;
use crate::clock::Deadline;
use crate::eigen::Operator;
use crate::error::Result;
use crate::kernels::LowRank;
use crate::scalar::Scalar;

/// The start of an ℓ1 fit cuts the data off at this multiple of the mean diagonal entry of X.
pub const CLIP: f64 = 4.0;

/// The sizes and scales of a saddle function, for X of a given trace.
#[derive(Clone, Copy, Debug, Default)]
pub struct Constants {
    /// The order of the X that is iterated on.
    pub n: usize,
    /// The doubles in y.
    pub dual_len: usize,
    /// Upper bounds.
    pub smoothness: Smoothness,
    /// A guess at ‖y⋆ − y₀‖ / ‖X⋆ − X₀‖: the first primal weight of the step sizes.
    pub primal_weight: f64,
    /// About the norm of ∇h.
    pub gradient_scale: f64,
    /// About the largest that the objective can be.
    pub value_scale: f64,
    /// With hard constraints: a value that h cannot reach, so a bound above it proves infeasibility.
    pub ceiling: Option<f64>,
    /// Whether f may be other than h(X) plus a bilinear term.
    pub nonlinear_coupling: bool,
    /// Whether it is a sum of squares and an ℓ1 norm, and so never negative.
    pub is_fit: bool,
    pub spectrum: Spectrum,
}

impl Constants {
    /// A value that the bound of a dual ray must pass well.
    pub fn highest_value(&self) -> f64 {
        self.ceiling.unwrap_or(0.0) + self.value_scale
    }
}

/// What is known beforehand of the spectrum of X − ηG, which decides how to find its top.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Spectrum {
    #[default]
    LowRank,
    /// G has a huge eigenvalue, which defeats the block solver.
    Stiff,
    /// Most eigenpairs survive the projection.
    HighRank,
}

/// A dual step of length `step` along a mix of ∇_y f at the next and the previous point.
#[derive(Clone, Copy, Debug)]
pub struct Ascent {
    pub step: f64,
    pub on_next: f64,
    pub on_previous: f64,
}

impl Ascent {
    pub const NONE: Self = Self { step: 0.0, on_next: 0.0, on_previous: 0.0 };
}

/// How much the gradients changed between the previous X and the next, where that can be far
/// less than the bounds in [`Constants::smoothness`] allow.
#[derive(Clone, Copy, Debug, Default)]
pub struct Response {
    /// ‖Δ∇_y f‖.
    pub coupling: Option<f64>,
    /// ⟨Δ∇h, ΔX⟩.
    pub curvature: Option<f64>,
}

/// The figures of a point, in the minimising sense.
#[derive(Clone, Copy, Debug)]
pub struct Evaluation {
    pub objective: f64,
    /// f(X, y) − ⟨G, X⟩. By convexity, the optimum is at least this plus the least ⟨G, ·⟩ on the domain.
    pub offset: f64,
    pub violation: Option<Violation>,
    /// What [`Constants::value_scale`] would be if no variable were in large units and no entry an
    /// outlier, or ∞. An optimum counts as 0 only beside this.
    pub typical_value: f64,
    pub robust: Option<RobustGap>,
}

impl Evaluation {
    /// With no constraints, and nothing known of the data's scales.
    pub fn new(objective: f64, offset: f64) -> Self {
        Self { objective, offset, violation: None, typical_value: f64::INFINITY, robust: None }
    }
}

/// What one term adds to an [`Evaluation`].
pub struct TermFigures {
    /// g(A(X) − b), and ⟨y, b⟩ + g*(y).
    pub value: f64,
    pub dual_cost: f64,
    pub violation: Option<Violation>,
}

/// The gap of an ℓ1 fit, in terms that stay as they are when an outlier moves further out.
#[derive(Clone, Copy, Debug)]
pub struct RobustGap {
    /// The objective less the offset, summed so that outliers cancel exactly.
    pub excess: f64,
    /// About ‖X‖₁ over the observed entries. The gap must be small beside this too.
    pub size: f64,
}

/// How far hard constraints are from being met.
#[derive(Clone, Copy, Debug)]
pub struct Violation {
    /// ‖A(X) − b‖ / ‖b‖.
    pub residual: f64,
    /// About how far the rounding of X moves that.
    pub rounding: f64,
    /// The residual with every row scaled to unit norm.
    pub scaled_residual: f64,
    /// The largest residual of a row relative to that row's own scale.
    pub worst_row: f64,
    /// Σ |yᵢ (A(X) − b)ᵢ|: about how much the objective gains by the violation.
    pub gain: f64,
}

impl Violation {
    /// Of the constraints of both.
    pub fn joined(self, other: Self) -> Self {
        Self {
            residual: self.residual.max(other.residual),
            rounding: self.rounding.max(other.rounding),
            scaled_residual: self.scaled_residual.max(other.scaled_residual),
            worst_row: self.worst_row.max(other.worst_row),
            gain: self.gain + other.gain,
        }
    }
}

/// How the first X comes from the gradient G that [`Saddle::start`] leaves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    /// The minimiser of ⟨G, X⟩.
    Vertex,
    /// The projection of −G, at the rank of the steps.
    Projection,
    /// The same, but at any rank in the paper's algorithm.
    ExactProjection,
    /// All of the trace on this diagonal entry, whatever G is.
    Entry(usize),
}

/// A function that is convex in X and concave in y. As an [`Operator`] it is G, its gradient in X at
/// the last point that it was advanced to.
pub trait Saddle<T: Scalar>: Operator<T> + Send {
    fn constants(&self, trace: f64) -> Constants;

    /// Finds the costly bounds on smoothness that only first-order steps need, which spoils the
    /// gradient. Returns whether there are such.
    fn tighten_bounds(&mut self) -> Result<bool> {
        Ok(false)
    }

    fn dual_layout(&self) -> DualLayout;

    fn set_threads(&mut self, threads: usize) -> Result<()>;

    /// Sets the first y, and a gradient from which the first X follows.
    fn start(&mut self, trace: f64, y: &mut [f64], as_in_paper: bool) -> Start;

    /// Moves the first of X's `vectors` to a local optimum among the X = τvvᴴ, and y to its exact dual,
    /// if the function has a quick way to those. A `warm` point that is there already stays as it is.
    fn climb(
        &mut self,
        _trace: f64,
        _vectors: &mut [T],
        _y: &mut [f64],
        _warm: bool,
        _: Deadline,
    ) -> bool {
        false
    }

    /// Moves y by `ascent`, then takes the gradient at (`next`, y). `previous` is the `next` of the
    /// last call, or anything if `ascent` gives it no weight.
    fn advance(
        &mut self,
        previous: LowRank<T>,
        next: LowRank<T>,
        ascent: Ascent,
        y: &mut [f64],
    ) -> Response;

    /// Takes the gradient at (`x`, `y`).
    fn move_to(&mut self, x: LowRank<T>, y: &mut [f64]) {
        self.advance(LowRank::ZERO, x, Ascent::NONE, y);
    }

    /// The figures of the point last advanced to, which is (`x`, `y`).
    fn evaluate(&mut self, trace: f64, x: LowRank<T>, y: &[f64]) -> Evaluation;

    /// An upper bound on the spectral norm of G, at the cost of one pass. It stands in for the
    /// proof when there is no time for one.
    fn gradient_bound(&self) -> f64;

    /// Reads a caller's dual and moves it into its set. Returns the largest change.
    fn import_dual(&self, values: &[f64], y: &mut [f64]) -> f64;

    /// Applies a change and fits `y` to it, or leaves all as it was.
    fn update(&mut self, update: Update<T>, y: &mut [f64]) -> Result<()>;

    /// The diagonal preconditioner s of the dual step, yᵢ += σ sᵢ² ∂f/∂yᵢ. It is the plain step on
    /// yᵢ/sᵢ, so distances in y are measured on that. The sᵢ beyond its end are 1.
    fn dual_scales(&self) -> &[f64] {
        &[]
    }

    /// Present if the objective is linear, but for a smooth or 2-norm penalty on a linear map.
    fn linear_form(&mut self) -> Option<LinearForm<'_, T>> {
        None
    }

    /// Present if hard constraints fix the diagonal of X, in agreement with `trace`.
    fn fixed_rows(&mut self, _trace: f64) -> Option<&mut dyn FixedRows<T>> {
        None
    }

    /// Where τ is found: the trace that the data suggests for X, and the largest that it may suggest.
    fn trace_scales(&self) -> (f64, f64) {
        (1.0, 1.0)
    }

    /// Where τ is found, may make the operator that of a dual point near `y`, until the next call.
    /// If that plus the returned multiple of I is semidefinite, no X is more than `loss` below the
    /// offset. Writes the inverse root of each variable's terms to `scales`.
    fn tilt(&mut self, _loss: f64, _y: &[f64], _scales: &mut [f64]) -> f64 {
        0.0
    }

    /// Present if the function is the Lagrangian of a semidefinite program.
    fn program(&self) -> Option<&Program> {
        None
    }

    /// Sets the objective of such a program to 0, which leaves the question of feasibility.
    fn ignore_objective(&mut self) -> Result<()> {
        Ok(())
    }

    fn restore_objective(&mut self) {}
}

/// Constraints that fix the length of each row of a factor of X.
pub trait FixedRows<T> {
    /// Rescales the rows of a factor, given by columns, so that it meets the constraints exactly.
    fn repair(&mut self, factor: &mut [T]);

    /// The length of each row, if [`Self::sweep`] applies.
    fn sweepable_lengths(&self) -> Option<&[f64]>;

    /// One [`crate::kernels::RowSweep`] on a factor, given by rows. It also sets y to the rows'
    /// multipliers.
    fn sweep(&mut self, relaxation: f64, factor: &mut [T], scratch: &mut [T], y: &mut [f64]);
}
