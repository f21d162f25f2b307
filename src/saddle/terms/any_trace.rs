//! A sum of terms over X of any trace: its scales, and the dual point that bounds it for every X.

use super::Terms;
use crate::saddle::program_gradient::scale_for;
use crate::saddle::smooth::Smooth;
use crate::saddle::term::Term;
use crate::saddle::tile_terms::TileTerm;
use crate::saddle::violation::positive_or;
use crate::scalar::Scalar;

impl<T: Scalar> Terms<T> {
    /// For X of any trace: τ is found, and the offsets suggest its size.
    pub fn of_any_trace(self) -> Self {
        let asked = self.terms.iter().map(Term::asked_size);
        let size = asked.chain(self.tile_terms().map(TileTerm::asked_size)).fold(0.0, f64::max);
        Self { free_size: Some(positive_or(size, 1.0)), ..self }
    }

    /// Where τ is found: the trace that the data suggests for X, and the largest that it may suggest.
    pub fn trace_scales(&self) -> (f64, f64) {
        match (self.program(), &self.smooth) {
            (Some(program), _) => program.trace_scales,
            (_, Smooth::Fit(fit)) => [fit.typical_trace(); 2].into(),
            _ => [self.free_size.unwrap_or(1.0); 2].into(),
        }
    }

    /// Makes the operator the gradient at a dual point near `y` that is more likely to be definite, until
    /// the next call. If that plus the returned multiple of I is semidefinite, no X is more than `loss`
    /// below the offset. Writes the inverse root of each variable's terms on the diagonal to `scales`.
    pub fn tilt(&mut self, loss: f64, y: &[f64], scales: &mut [f64]) -> f64 {
        let lambda = self.lambda();
        if let Smooth::Fit(fit) = &mut self.smooth {
            // With a penalty, f(X) ≥ λ tr X too. So a gradient above −σI costs at most σ/λ of the
            // offset, and half of the loss goes to that.
            let for_penalty = if lambda > 0.0 { 0.5 * loss } else { 0.0 };
            fit.tilt(loss - for_penalty);
            scales.fill(lambda);
            fit.add_diagonal_terms(scales);
            scales.iter_mut().for_each(|size| *size = scale_for(*size));
            let (value, slope) = fit.value_and_slope();
            return lambda * for_penalty / (value - slope);
        }
        scales.fill(0.0);
        self.smooth.add_diagonal_terms(scales);
        // Where the objective grows in every direction, its gradient far out is definite. The offset is
        // concave in y, so a share of the way there loses at most that share of the whole.
        let (vectors, triangles) = y.split_at(self.vector_len());
        let (mut rest, mut whole_loss) = (vectors, 0.0);
        for term in &mut self.terms {
            whole_loss += term.find_outer_dual(rest.split_off(..term.len()).unwrap_or_default());
        }
        let (mut rest, share) = (vectors, if whole_loss > loss { loss / whole_loss } else { 0.0 });
        for term in &mut self.terms {
            term.tilt(share, rest.split_off(..term.len()).unwrap_or_default(), scales);
        }
        self.tiles.iter().for_each(|tiles| tiles.add_diagonal_terms(triangles, scales));
        // A variable without any may have some beside the diagonal, and gets the least of the others.
        let least = scales.iter().copied().filter(|&size| size > 0.0).reduce(f64::min);
        scales.iter_mut().for_each(|size| *size = scale_for(size.max(least.unwrap_or(1.0))));
        0.0
    }
}
