//! The iterations, a file each, and what they share.

pub mod average;
pub mod entropic;
pub mod extragradient;
pub mod primal_dual;
pub mod row_updates;
pub mod steps;
pub mod subgradient;

use crate::Result;
use crate::memory::Aligned;
use crate::models::{Ascent, Model, Shape};
use crate::scalar::Scalar;
use crate::spectrahedron::{Geometry, Point, Rank, Request, Rule, Stepper};
use steps::Steps;

/// The error that the iterative path may leave in a step, as a share of the last step's length.
const ACCURACY: f64 = 0.08;
/// The same with a fixed step, where the run stands for the exact algorithm.
const FIXED_STEP_ACCURACY: f64 = 1e-4;
/// The most block products that one step may take.
const MAX_ROUNDS: usize = 24;

/// What a method works on. Between steps the model holds the gradient at (x, y).
pub struct State<T> {
    pub model: Box<dyn Model<T>>,
    pub shape: Shape,
    pub x: Point<T>,
    /// Only the first `shape.dual_len` entries are in use.
    pub y: Aligned<f64>,
    /// Where a step puts the next X.
    pub next: Point<T>,
    /// The look-ahead point (Z, w) of mirror-prox.
    pub lead: Point<T>,
    pub lead_dual: Aligned<f64>,
    pub stepper: Stepper<T>,
    pub geometry: Geometry<T>,
    pub steps: Steps<T>,
    pub rank: Rank,
    pub iteration: u64,
    /// ‖ΔX‖_F of the last step.
    pub moved: f64,
}

impl<T: Scalar> State<T> {
    /// Sets `next` to the step from x along the gradient that the model holds.
    fn descend(&mut self, rule: Rule, step: f64) -> Result<()> {
        let share = if self.steps.is_fixed() { FIXED_STEP_ACCURACY } else { ACCURACY };
        let request = Request {
            rule,
            rank: self.rank,
            trace: self.shape.trace,
            accuracy: share * self.moved,
            max_rounds: MAX_ROUNDS,
        };
        let from = if matches!(rule, Rule::Euclidean) { self.x.view() } else { self.x.log_view() };
        let cut = self.stepper.step(from, step, &mut *self.model, request, &mut self.next)?;
        let work = &mut self.stepper.eigen.work;
        work.projections += 1;
        work.failed_certificates += u64::from(!cut.certified);
        work.max_rank = work.max_rank.max(cut.rank as u64);
        Ok(())
    }

    /// Takes the gradient at (x, y).
    pub fn linearise(&mut self) {
        self.model.move_to(self.x.view(), &mut self.y[..self.shape.dual_len]);
    }

    /// Sets y to the maximiser at x, which makes the gradient a subgradient of the objective.
    /// Entries of A(X) − b at rounding level count as 0.
    pub fn respond_to_x(&mut self) {
        let y = &mut self.y[..self.shape.dual_len];
        y.fill(0.0);
        let step = 1e14 / (self.steps.coupling_bound() * self.shape.trace);
        self.model.advance(
            self.x.view(),
            self.x.view(),
            Ascent { step, on_next: 1.0, on_previous: 0.0 },
            y,
        );
    }
}
