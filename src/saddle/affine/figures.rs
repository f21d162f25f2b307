//! The scales and residuals by which a point of an [`Affine`] is judged.

use super::Affine;
use crate::data::typical::typical_total;
use crate::eigen::Operator;
use crate::kernels::{LowRank, dot, norm};
use crate::saddle::function::{Evaluation, RobustGap, Saddle};
use crate::saddle::program::ProgramTrace;
use crate::saddle::violation::{Constraints, positive_or, scaled_norm};
use crate::scalar::Scalar;

impl<T: Scalar> Affine<T> {
    /// A loose trace bound must not loosen the gap, so the constraints then give X its scale.
    pub(super) fn size_of_x(&self, trace: f64) -> f64 {
        match self.has_trace(ProgramTrace::Imposed) {
            true => self.target_size(trace).min(trace),
            false => self.free_size().unwrap_or(trace),
        }
    }

    /// What stands for a τ that moves, so that it shapes neither the steps nor the tolerances.
    pub(super) fn free_size(&self) -> Option<f64> {
        self.has_trace(ProgramTrace::Free).then(|| self.trace_scales().0)
    }

    /// A dense proof's rounding grows with the sum of the eigenvalues, not with the largest.
    pub(super) fn spread(&self) -> f64 {
        if self.sparse { 1.0 } else { (self.dimension() as f64 / 100.0).clamp(1.0, 20.0) }
    }

    pub(super) fn typical_value(&self, size: f64) -> f64 {
        let scales = self.smooth.scales(size);
        positive_or(self.spread() * scales.typical_value.min(scales.value_bound), f64::INFINITY)
    }

    /// Adds the figures of an ℓ1 fit to observed entries.
    pub(super) fn judge_fit(
        &self,
        plain: Evaluation,
        trace: f64,
        x: LowRank<T>,
        y: &[f64],
    ) -> Evaluation {
        let n = self.dimension() as f64;
        let typical_trace = typical_total(self.dimension(), self.rhs.iter().copied());
        // ‖X‖₁ is at most n ‖X‖_F, of which the observed entries hold their share.
        let weight = 2.0 * self.rhs.len() as f64 / n;
        let slack = self.residuals().zip(y).map(|(residual, y)| residual.abs() - y * residual);
        let excess = slack.sum::<f64>() + dot(y, &self.image);
        let robust = Some(RobustGap { excess, size: weight * norm(x.weights).min(typical_trace) });
        Evaluation { typical_value: 2.0 * weight * trace.min(typical_trace), robust, ..plain }
    }

    /// Adds the figures of hard constraints.
    pub(super) fn judge_constraints(
        &mut self,
        plain: Evaluation,
        trace: f64,
        x: LowRank<T>,
        y: &[f64],
    ) -> Evaluation {
        let diagonal = x.diagonal(self.roots.len());
        self.roots.iter_mut().zip(diagonal).for_each(|(root, entry)| *root = entry.max(0.0).sqrt());
        self.map.term_sizes(&self.roots, &mut self.scratch);
        let Self { image, rhs, row_norms, scales, scratch: term_sizes, .. } = &*self;
        let senses = self.program.as_ref().map_or(&[][..], |program| &program.data.senses);
        let rows = Constraints { image, rhs, senses, row_norms, scales, term_sizes };
        let size = self.size_of_x(trace).min(rows.typical_trace(self.dimension()));
        let (used, scale) = (x.weights.iter().sum(), self.free_size().unwrap_or(trace));
        Evaluation {
            typical_value: self.typical_value(size),
            violation: Some(rows.violation(used, scale, y, &self.face)),
            ..plain
        }
    }

    pub(super) fn residuals(&self) -> impl Iterator<Item = f64> {
        self.image.iter().zip(&self.rhs).map(|(image, rhs)| image - rhs)
    }

    /// ‖b‖ with the rows scaled, or `trace` if that is 0.
    pub(super) fn target_size(&self, trace: f64) -> f64 {
        positive_or(scaled_norm(self.rhs.iter().copied(), &self.scales), trace)
    }
}
