//! The models: min over X of max over y of h(X) + λ⟨y, A(X) − b⟩.
//!
//! Two families implement [`Model`]. In [`entrywise`], A is the identity and y a dense matrix. In
//! [`affine`], h is linear and y a vector. [`catalog`] composes the built-in models.

mod affine;
mod catalog;
mod cost;
mod custom;
mod diagonal;
mod entrywise;
mod fixed_diagonal;
mod least_squares;
mod rows;
mod screening;
mod sdp;
mod vectors;

pub use catalog::{AnyModel, build};

use crate::data::sparse::Entries;
use crate::eigen::Operator;
use crate::kernels::LowRank;
use crate::scalar::Scalar;
use crate::{Result, Smoothness, fail};

/// The sizes and constants of a model as it now stands.
#[derive(Clone, Copy, Debug, Default)]
pub struct Shape {
    /// The order of the X that is iterated on.
    pub n: usize,
    pub trace: f64,
    pub dual_len: usize,
    /// Rows and columns of the dual as callers see it.
    pub dual_shape: (usize, usize),
    /// Upper bounds.
    pub smoothness: Smoothness,
    /// The size of y over the size of X: the first weight between their steps.
    pub weight: f64,
    /// About the norm of ∇h.
    pub gradient_scale: f64,
    /// About the largest that the objective can be.
    pub value_scale: f64,
    /// With hard constraints: a value that h cannot reach, so a bound above it proves infeasibility.
    pub ceiling: Option<f64>,
    /// Callers see the negated objective.
    pub maximises: bool,
    /// The last row of X only takes up unused trace.
    pub slack: bool,
    /// [`Model::repair`] can make a point exactly feasible.
    pub repairs: bool,
    /// [`Model::entries`] lists the gradient.
    pub sparse: bool,
    /// The gradient has a huge eigenvalue, which defeats the iterative path.
    pub stiff: bool,
    /// The function may not be linear in y.
    pub general: bool,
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
/// less than the bounds in [`Shape::smoothness`] allow.
#[derive(Clone, Copy, Debug, Default)]
pub struct Response {
    /// ‖Δ∇_y f‖.
    pub coupling: Option<f64>,
    /// ⟨Δ∇h, ΔX⟩.
    pub curvature: Option<f64>,
}

/// The figures of a point, in the minimising sense.
#[derive(Clone, Copy, Debug, Default)]
pub struct Evaluation {
    pub objective: f64,
    /// The bound is this plus τ times the gradient's smallest eigenvalue.
    pub offset: f64,
    pub violation: Option<Violation>,
}

/// How far hard constraints are from being met.
#[derive(Clone, Copy, Debug)]
pub struct Violation {
    /// ‖A(X) − b‖ / ‖b‖.
    pub residual: f64,
    /// The same with every row scaled to unit norm, so that no row hides behind a large one.
    pub scaled_residual: f64,
    /// Σ |yᵢ (A(X) − b)ᵢ|: about how much the objective gains by the violation.
    pub gain: f64,
}

/// How the first X comes from the negated gradient that [`Model::start`] leaves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    TopEigenvector,
    /// Its projection, at the rank of the steps.
    Projection,
    /// Its projection, at any rank in the paper's algorithm.
    ExactProjection,
}

/// A change to a problem between solves.
#[derive(Clone, Copy)]
pub enum Update<'a, T> {
    Lambda(f64),
    Trace(f64),
    /// Column-major values and their stride.
    Dense(&'a [T], usize),
    Sparse(Entries<'a, T>),
    Rhs(&'a [f64]),
}

impl<T> Update<'_, T> {
    fn refuse(&self) -> Result<()> {
        match self {
            Self::Lambda(_) => {
                fail!(Option, "this problem was posed without a lambda; create a new one")
            }
            Self::Trace(_) => {
                fail!(Option, "the trace of this problem cannot change; create a new one")
            }
            Self::Dense(..) => {
                fail!(Input, "this problem holds no dense matrix to update; create a new one")
            }
            Self::Sparse(_) => {
                fail!(
                    Input,
                    "this problem holds no sparse matrix; update it with a dense array, or create a new one"
                )
            }
            Self::Rhs(_) => {
                fail!(Input, "this problem has no right-hand side to update; create a new one")
            }
        }
    }
}

/// The variables that screening kept.
#[derive(Clone, Copy)]
pub struct Kept<'a> {
    pub rows: &'a [usize],
    /// No eigenvalue of the gradient on the dropped variables is below this.
    pub dropped_floor: f64,
}

/// A saddle function. As an [`Operator`] it is its gradient in X at the last point advanced to.
pub trait Model<T: Scalar>: Operator<T> + Send {
    fn shape(&self) -> Shape;

    fn set_threads(&mut self, threads: usize) -> Result<()>;

    /// Sets the first y, and a gradient from which the first X follows.
    fn start(&mut self, y: &mut [f64], as_in_paper: bool) -> Start;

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
    fn evaluate(&mut self, x: LowRank<T>, y: &[f64]) -> Evaluation;

    /// Reads a caller's dual and moves it into its set. Returns the largest change.
    fn import_dual(&self, values: &[f64], y: &mut [f64]) -> f64;

    /// Applies a change and fits `y` to it, or leaves all as it was.
    fn update(&mut self, update: Update<T>, y: &mut [f64]) -> Result<()>;

    /// A scale for each entry of y, whose step it multiplies twice; empty if all are 1.
    fn dual_scales(&self) -> &[f64] {
        &[]
    }

    /// Lists a sparse gradient as [`crate::eigen::SparseCholesky`] reads it.
    fn entries(&self, _visit: &mut dyn FnMut(usize, usize, T)) {}

    /// Rescales the rows of a plain factor so that it meets the constraints exactly.
    fn repair(&mut self, _factor: &mut [T]) {}

    /// Whether [`Self::sweep_rows`] applies; if so, the length that each row of the factor has.
    fn row_lengths(&self) -> Option<&[f64]> {
        None
    }

    /// One [`crate::kernels::RowSweep`] on `factor`, which also sets y to the rows' multipliers.
    fn sweep_rows(
        &mut self,
        _relaxation: f64,
        _factor: &mut [T],
        _scratch: &mut [T],
        _y: &mut [f64],
    ) {
    }

    /// Drops the variables that cannot matter, from the model and from `y`.
    fn screen(&mut self, _y: &mut [f64]) {}

    /// What [`Self::screen`] kept, if it dropped any.
    fn kept(&self) -> Option<Kept<'_>> {
        None
    }

    /// Undoes [`Self::screen`], and extends `y` so that the dropped variables stay out.
    fn unscreen(&mut self, _y: &mut [f64]) {}
}

/// The map A of an [`affine::Affine`] model. As an [`Operator`] it is A*(weights).
trait LinearMap<T: Scalar>: Operator<T> + Send {
    fn measure(&mut self, x: LowRank<T>, out: &mut [f64]);

    /// Becomes the operator A*(`scale` y).
    fn set_weights(&mut self, scale: f64, y: &[f64]);

    /// The Frobenius norm of each Aᵢ.
    fn row_norms(&self, out: &mut [f64]);

    /// An upper bound on the norm of A once its rows are multiplied by `scales`.
    fn norm_bound(&mut self, scales: &[f64]) -> Result<f64>;

    /// Lists the operator, if it is sparse. Returns whether it is.
    fn entries(&self, visit: &mut dyn FnMut(usize, usize, T)) -> bool;

    fn set_threads(&mut self, _threads: usize) -> Result<()> {
        Ok(())
    }

    /// If A sums disjoint groups of diagonal entries: the group of each.
    fn groups(&self) -> Option<&[usize]> {
        None
    }
}

/// An upper bound on the largest eigenvalue of a symmetric matrix with entries ≥ 0, given its
/// product. For any positive w it is at most maxᵢ (Mw)ᵢ / wᵢ (Collatz and Wielandt), so unlike a
/// power estimate this cannot fall short, however few `rounds` are run.
fn perron_bound(
    mut w: Vec<f64>,
    rounds: usize,
    mut multiply: impl FnMut(&[f64], &mut [f64]),
) -> Result<f64> {
    let mut image = crate::memory::zeros(w.len())?;
    let mut bound = f64::INFINITY;
    for _ in 0..rounds {
        let largest = w.iter().fold(f64::MIN_POSITIVE, |largest, &entry| entry.max(largest));
        w.iter_mut().for_each(|entry| *entry = (*entry / largest).max(1e-12));
        multiply(&w, &mut image);
        bound = bound.min(image.iter().zip(&w).map(|(image, w)| image / w).fold(0.0, f64::max));
        std::mem::swap(&mut w, &mut image);
    }
    Ok(bound)
}
