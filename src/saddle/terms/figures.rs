//! The scales of a sum of terms, and the figures by which its points are judged.

use super::Terms;
use crate::data::typical::typical_total;
use crate::eigen::Operator;
use crate::kernels::{LowRank, dot, norm};
use crate::saddle::function::{Constants, Evaluation, RobustGap, Spectrum, TermFigures};
use crate::saddle::program::ProgramTrace;
use crate::saddle::program_gradient::scale_for;
use crate::saddle::smoothness::Smoothness;
use crate::saddle::term::{Term, Yardsticks};
use crate::saddle::tile_terms::TileTerm;
use crate::saddle::violation::{positive_or, scaled_norm};
use crate::scalar::Scalar;

/// Sums over the penalties, which leave out the constraints.
#[derive(Default)]
struct Penalties {
    /// The norm that their scaled y can have.
    dual_radius: f64,
    /// About their value at X = 0, and a bound on it in the domain.
    at_zero: f64,
    value_bound: f64,
}

impl<T: Scalar> Terms<T> {
    /// For X of any trace: τ is found, and the offsets suggest its size.
    pub fn of_any_trace(self) -> Self {
        let asked = self.terms.iter().map(Term::asked_size);
        let size = asked.chain(self.tile_terms().map(TileTerm::offset_norm)).fold(0.0, f64::max);
        Self { free_size: Some(positive_or(size, 1.0)), ..self }
    }

    fn tile_terms(&self) -> impl Iterator<Item = &TileTerm<T>> {
        self.tiles.iter().flat_map(|tiles| &tiles.terms)
    }

    fn is_constrained(&self) -> bool {
        !self.roots.is_empty() || self.tile_terms().any(TileTerm::is_constraint)
    }

    /// For a domain of this `trace`, whose points have about this `size`.
    fn penalties(&self, trace: f64, size: f64) -> Penalties {
        let mut sums = Penalties::default();
        // `largest` bounds the norm of the residual for a given trace.
        let mut add = |steepness: &dyn Fn(f64) -> f64,
                       largest: &dyn Fn(f64) -> f64,
                       lambda: f64,
                       scale: f64| {
            sums.dual_radius = sums.dual_radius.hypot(steepness(largest(size)) / scale);
            sums.at_zero += lambda * steepness(largest(0.0)) * largest(0.0);
            sums.value_bound += lambda * steepness(largest(trace)) * largest(trace);
        };
        for term in self.terms.iter().filter(|term| !term.set.is_constraint()) {
            let steepness = |norm| term.set.steepness(term.len(), norm);
            add(&steepness, &|trace| term.largest_residual(trace), term.lambda, term.balance);
        }
        for term in self.tile_terms().filter(|term| !term.is_constraint()) {
            let offset = term.offset_norm();
            add(&|norm| term.steepness(self.dimension(), norm), &|trace| trace + offset, 1.0, 1.0);
        }
        sums
    }

    pub(super) fn scales(&self, trace: f64) -> Constants {
        let (n, size, smooth) =
            (self.dimension(), self.free_size.unwrap_or(trace), self.smooth.scales(trace));
        let of_tiles = (self.tile_terms().count() as f64).sqrt();
        let coupling = self.terms.iter().map(Term::coupling).fold(of_tiles, f64::hypot);
        let (penalties, is_constrained) = (self.penalties(trace, size), self.is_constrained());
        // The multipliers of constraints must hold against the cost and the penalties.
        let force = positive_or(smooth.multiplier_scale.hypot(penalties.dual_radius), 1.0);
        let primal_weight = match is_constrained {
            true => force / self.free_size.unwrap_or_else(|| self.target_size(trace)),
            false => positive_or(penalties.dual_radius, 1.0) / size,
        };
        let spectrum = match (self.structure.pinned.is_empty(), smooth.high_rank) {
            (false, _) => Spectrum::Stiff,
            (true, true) => Spectrum::HighRank,
            (true, false) => Spectrum::LowRank,
        };
        let tiles_len = self.tiles.as_ref().map_or(0, |tiles| tiles.terms.len() * tiles.dual_len());
        Constants {
            n,
            dual_len: self.vector_len() + tiles_len,
            smoothness: Smoothness { x: smooth.curvature, y: 0.0, xy: coupling, yx: coupling },
            primal_weight,
            gradient_scale: smooth.gradient_bound,
            value_scale: positive_or(
                self.spread() * self.smooth.scales(self.size_of_x(trace)).value_bound,
                positive_or(penalties.at_zero, coupling * size),
            ),
            ceiling: is_constrained.then_some(smooth.value_bound + penalties.value_bound),
            spectrum,
            ..Constants::default()
        }
    }

    /// At the point last advanced to. The bound is the offset plus the least ⟨G, ·⟩ over the domain, with
    /// offset = h(X) − ⟨∇h, X⟩ − Σₖ λₖ (⟨yₖ, bₖ⟩ + gₖ*(yₖ)).
    pub(super) fn figures(&mut self, trace: f64, x: LowRank<T>, y: &[f64]) -> Evaluation {
        let (value, offset) = self.smooth.value_and_offset(x);
        let mut sum = Evaluation::new(value, offset);
        let mut add = |TermFigures { value, dual_cost, violation }| {
            (sum.objective, sum.offset) = (sum.objective + value, sum.offset - dual_cost);
            sum.violation = sum.violation.into_iter().chain(violation).reduce(|a, b| a.joined(b));
        };
        let diagonal = x.diagonal(self.dimension());
        self.roots.iter_mut().zip(diagonal).for_each(|(root, entry)| *root = entry.max(0.0).sqrt());
        let yardsticks = Yardsticks {
            roots: &self.roots,
            used: x.weights.iter().sum(),
            trace: self.free_size.unwrap_or(trace),
            face: &self.structure.face,
        };
        let mut rest = y;
        for term in &mut self.terms {
            add(term.figures(rest.split_off(..term.len()).unwrap_or_default(), yardsticks));
        }
        for (term, y) in self.tiles.iter().flat_map(|tiles| tiles.with_duals(rest)) {
            add(term.figures(self.dimension(), x, y));
        }
        if self.structure.observed.is_some() {
            return self.judge_completion(sum, trace, x, y);
        }
        let constraints = self.terms.iter().filter(|term| term.set.is_constraint());
        let asked = constraints.map(|term| term.constraints().typical_trace(self.dimension()));
        let size = self.size_of_x(trace).min(asked.reduce(f64::max).unwrap_or(f64::INFINITY));
        Evaluation { typical_value: self.typical_value(size), ..sum }
    }

    /// Writes the inverse root of the moduli of each variable's terms on the diagonal of the gradient.
    /// A variable without any may have some beside the diagonal, and gets the least of the others.
    pub(super) fn write_scales(&self, mut y: &[f64], scales: &mut [f64]) {
        scales.fill(0.0);
        self.smooth.add_diagonal_terms(scales);
        for term in &self.terms {
            term.map.add_diagonal_terms(y.split_off(..term.len()).unwrap_or_default(), scales);
        }
        self.tiles.iter().for_each(|tiles| tiles.add_diagonal_terms(y, scales));
        let least = scales.iter().copied().filter(|&size| size > 0.0).reduce(f64::min);
        scales.iter_mut().for_each(|size| *size = scale_for(size.max(least.unwrap_or(1.0))));
    }

    /// A loose trace bound must not loosen the gap, so the constraints then give X its scale.
    fn size_of_x(&self, trace: f64) -> f64 {
        match self.has_trace(ProgramTrace::Imposed) {
            true => self.target_size(trace).min(trace),
            false => self.free_size.unwrap_or(trace),
        }
    }

    /// A dense proof's rounding grows with the sum of the eigenvalues, not with the largest.
    fn spread(&self) -> f64 {
        if self.sparse { 1.0 } else { (self.dimension() as f64 / 100.0).clamp(1.0, 20.0) }
    }

    fn typical_value(&self, size: f64) -> f64 {
        let scales = self.smooth.scales(size);
        positive_or(self.spread() * scales.typical_value.min(scales.value_bound), f64::INFINITY)
    }

    /// Adds the figures of an ℓ1 fit to observed entries.
    fn judge_completion(
        &self,
        plain: Evaluation,
        trace: f64,
        x: LowRank<T>,
        y: &[f64],
    ) -> Evaluation {
        let (n, term) = (self.dimension() as f64, &self.terms[0]);
        let typical_trace = typical_total(self.dimension(), term.rhs.iter().copied());
        // ‖X‖₁ is at most n ‖X‖_F, of which the observed entries hold their share.
        let weight = 2.0 * term.len() as f64 / n;
        let slack = term.residuals().zip(y).map(|(residual, y)| residual.abs() - y * residual);
        let excess = slack.sum::<f64>() + dot(y, &term.image);
        let robust = Some(RobustGap { excess, size: weight * norm(x.weights).min(typical_trace) });
        Evaluation { typical_value: 2.0 * weight * trace.min(typical_trace), robust, ..plain }
    }

    /// The norm of the equations' b with their rows scaled, or `trace` if that is 0.
    fn target_size(&self, trace: f64) -> f64 {
        let equations = self.terms.iter().filter(|term| term.set.is_free());
        let norms = equations.map(|term| scaled_norm(term.rhs.iter().copied(), &term.scales));
        positive_or(norms.fold(0.0, f64::hypot), trace)
    }
}
