//! Functions whose only term is an ℓ1 norm of all entries, as in the paper's first three models.

use std::sync::Arc;

use bytemuck::cast_slice_mut;

use super::Terms;
use crate::clock::Deadline;
use crate::data::Stored;
use crate::data::triangle::{self, Triangle, stored_len};
use crate::data::typical::typical_total;
use crate::error::Result;
use crate::fail;
use crate::kernels::LowRank;
use crate::kernels::threads::{for_each_part, parts};
use crate::saddle::climb::SparseObjective;
use crate::saddle::dense::Dense;
use crate::saddle::dual_set::cancelling;
use crate::saddle::quantities::{CLIP, Start};
use crate::saddle::smooth::Smooth;
use crate::saddle::tile_terms::{TileTerm, TileTerms};
use crate::saddle::update::Update;
use crate::scalar::Scalar;

/// A sum of squares is the rounding of an exact fit if it is below the first share of its scale, and
/// below the second of the scale that variables in ordinary units have.
const EXACT_FIT: (f64, f64) = (1e-26, 1e-16);

impl<T: Scalar> Terms<T> {
    /// h(X) + λ‖X‖₁.
    pub fn with_l1(smooth: Smooth<T>, lambda: f64) -> Result<Self> {
        Self::new(smooth, Vec::new(), vec![TileTerm::l1(lambda, None)]).map(Self::with_mutable_data)
    }

    /// −⟨M, X⟩ + λ‖X‖₁.
    pub fn sparse_pca(m: &Stored<T>, lambda: f64) -> Result<Self> {
        Self::with_l1(Smooth::Dense(Dense::linear(-1.0, m.to_dense()?)), lambda)
    }

    /// ‖X − M‖₁.
    pub fn robust_pca(m: &Stored<T>) -> Result<Self> {
        let zero = Smooth::of_cost(Stored::sparse(m.dimension(), [])?, true)?;
        let term = TileTerm::l1(1.0, Some(m.to_dense()?));
        Self::new(zero, Vec::new(), vec![term]).map(Self::with_mutable_data)
    }

    /// The only term, if it is such a norm.
    pub(super) fn only_l1(&self) -> Option<&TileTerm<T>> {
        let [term] = &self.tiles.as_ref()?.terms[..] else { return None };
        (self.terms.is_empty() && term.interval()?.is_l1()).then_some(term)
    }

    /// The λ of that term.
    pub fn lambda(&self) -> f64 {
        self.only_l1().map_or(0.0, |term| term.lambda)
    }

    /// M, if h is a function of its entries.
    pub fn data(&self) -> Option<&Triangle<T>> {
        if let Smooth::Dense(dense) = &self.smooth { Some(&dense.data) } else { None }
    }

    /// Exchanges M for a matrix that is no larger than the first was. Returns the gradient's array as
    /// scratch, so the gradient must be taken anew.
    pub fn swap_data(&mut self, other: &mut Arc<Triangle<T>>) -> &mut [T] {
        let (Smooth::Dense(dense), Some(tiles)) = (&mut self.smooth, &mut self.tiles) else {
            return &mut [];
        };
        std::mem::swap(&mut dense.data, other);
        tiles.n = dense.data.n;
        &mut tiles.gradient
    }

    /// Whether the data alone gives a first X near the last, so that y has much the further to go.
    /// It does not when the penalty on an entry is about as large as a typical entry of M.
    pub(super) fn starts_close(&self, term: &TileTerm<T>) -> bool {
        let Smooth::Dense(dense) = &self.smooth else { return true };
        term.lambda * term.steepness(self.order(), 1.0) < 0.7 * dense.norm
    }

    /// Sets the Y that soft-thresholds M, whose top eigenvectors are then sparse already.
    pub(super) fn start_thresholded(&mut self, y: &mut [f64]) {
        if self.only_l1().is_none_or(|term| self.starts_close(term)) {
            return;
        }
        let Some(objective) = sparse_objective(&self.smooth, &mut self.tiles) else { return };
        let (n, parts) = (objective.cost.data.n, parts(objective.multiplier.threads(), y.len()));
        let y = cast_slice_mut(y);
        for_each_part(parts, y, |start, part| objective.write_cancelling(start, part));
        for position in (0..n).map(|i| triangle::position(n, i, i)) {
            y[position] = T::real(objective.limit(position));
        }
    }

    /// For an ℓ1 distance from B alone, makes the gradient −B.
    pub(super) fn start_from_offset(&mut self, trace: f64, as_in_paper: bool) -> Option<Start> {
        self.only_l1().filter(|_| self.smooth.is_zero())?;
        let TileTerms { n, terms, gradient, multiplier, .. } = &mut **self.tiles.as_mut()?;
        let offset = terms[0].offset.as_ref()?;
        // Unless it is clipped, the first X follows the outliers, the more the further out they lie.
        // No X has a norm above its trace, so data within that may be an exact fit.
        let beyond_reach = !as_in_paper && offset.norm > 2.0 * trace;
        let limit = if beyond_reach { CLIP * trace / *n as f64 } else { f64::INFINITY };
        let clipped = |m: T| if m.abs() <= limit { m } else { m * (limit / m.abs()) };
        let parts = parts(multiplier.threads(), gradient.len() * T::PARTS);
        for_each_part(parts, &mut gradient[..stored_len(*n)], |start, part| {
            let entries = part.iter_mut().zip(&offset.data.values[start..]);
            entries.for_each(|(gradient, &m)| *gradient = -clipped(m));
        });
        Some(Start::ExactProjection)
    }

    /// Moves the first of X's `vectors` to a local optimum among the X = τvvᴴ, and y to its exact dual,
    /// if there is a quick way to those. A point that `is_warm` and there already stays as it is.
    pub fn climb(
        &mut self,
        trace: f64,
        vectors: &mut [T],
        y: &mut [f64],
        is_warm: bool,
        deadline: Deadline,
    ) -> bool {
        let objective = sparse_objective(&self.smooth, &mut self.tiles);
        let (Some(mut objective), Some(climb)) = (objective, &mut self.structure.climb) else {
            return false;
        };
        let lead = if objective.cost.is_distance { trace } else { 0.0 };
        let moved =
            objective.lambda > 0.0 && climb.run(&mut objective, lead, vectors, is_warm, deadline);
        if moved {
            climb.write_dual(&objective, cast_slice_mut(y));
        }
        moved
    }

    /// [`Evaluation::typical_value`](crate::saddle::Evaluation::typical_value), if h is a sum of squares.
    pub(super) fn typical_squares(&self, trace: f64, x: LowRank<T>, objective: f64) -> Option<f64> {
        let (n, lambda, scales) = (self.order(), self.only_l1()?.lambda, self.smooth.scales(trace));
        let scale = scales.value_bound;
        let typical = match &self.smooth {
            Smooth::Fit(fit) if lambda == 0.0 && fit.is_exact() => return Some(scale),
            // Only X shows the units of the variables.
            Smooth::Fit(_) => scale * (typical_total(n, x.diagonal(n)) / trace).powi(2),
            Smooth::Dense(dense) if dense.is_distance => scales.typical_value,
            _ => return None,
        };
        Some(match lambda {
            0.0 if objective <= (EXACT_FIT.0 * scale).min(EXACT_FIT.1 * typical) => scale,
            0.0 => typical,
            // ‖X‖₁ ≥ tr X, so with a penalty the optimum is not 0.
            _ => typical.min(lambda * trace),
        })
    }

    /// [`Saddle::update`](crate::saddle::Saddle::update) for such a function.
    pub(super) fn update_l1(&mut self, update: Update<T>, y: &mut [f64]) -> Result<()> {
        let Some(term) = self.tiles.as_mut().map(|tiles| &mut tiles.terms[0]) else {
            return Ok(());
        };
        match (update, &mut term.offset, &self.smooth) {
            (Update::Lambda(lambda), _, Smooth::Fit(fit)) if fit.is_rescaled && lambda != 0.0 => {
                fail!(
                    Option,
                    "this fit has variables of very different units, which it has rescaled for lambda = 0; create a new problem for another lambda"
                )
            }
            (Update::Lambda(lambda), None, _) => {
                // An entry inside its set cancels its part of the gradient, and should go on doing
                // so. A complex one on its circle has a modulus of 1 only to rounding.
                let boundary = if T::PARTS == 1 { 1.0 } else { 1.0 - 1e-14 };
                let inside = cast_slice_mut::<f64, T>(y).iter_mut().filter(|y| y.abs2() < boundary);
                inside.for_each(|y| *y = cancelling(*y * term.lambda, lambda));
                term.lambda = lambda;
                Ok(())
            }
            (Update::Dense(values, stride), Some(offset), _) => offset.replace(values, stride),
            (_, Some(_), _) => update.refuse(),
            (_, None, _) => self.smooth.update(update),
        }
    }
}

/// Present for a dense h beside an ℓ1 norm without an offset.
fn sparse_objective<'a, T: Scalar>(
    smooth: &'a Smooth<T>,
    tiles: &'a mut Option<Box<TileTerms<T>>>,
) -> Option<SparseObjective<'a, T>> {
    let (Smooth::Dense(cost), TileTerms { terms, multiplier, .. }) =
        (smooth, &mut **tiles.as_mut()?)
    else {
        return None;
    };
    let term = terms.first().filter(|term| term.offset.is_none())?;
    let (lambda, radius, weights) = (term.lambda, term.interval()?.upper, term.weight_values());
    Some(SparseObjective { cost, multiplier, lambda, radius, weights })
}
