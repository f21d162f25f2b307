//! Deflation for the Lanczos bound.
//!
//! Lanczos needs many steps to pin down the end of a spectrum, but few to show that it lies above a
//! distant level. So split G along the Ritz vectors V of its lowest cluster. With θ = λ_min(VᴴGV),
//! ρ ≥ ‖GV − V(VᴴGV)‖, and μ ≤ λ_min(G) on the complement of V,
//!
//! ```text
//! λ_min(G) ≥ λ_min([θ ρ; ρ μ]).
//! ```
//!
//! Lanczos finds μ from G + c VVᴴ, with a c that moves the cluster above the next eigenvalue.

use super::probe::Probe;
use crate::data::triangle::padded;
use crate::eigen::Operator;
use crate::error::Result;
use crate::kernels::{LowRank, add_scaled, norm};
use crate::point::Point;
use crate::scalar::Scalar;

#[derive(Default)]
pub struct Deflation<T> {
    /// c VVᴴ.
    shift: Point<T>,
    /// θ and ρ, if anything is deflated.
    cluster: Option<(f64, f64)>,
}

impl<T: Scalar> Deflation<T> {
    pub fn reserve(&mut self, n: usize, rank: usize) -> Result<()> {
        self.shift.reserve(n, rank)
    }

    pub fn clear(&mut self) {
        self.cluster = None;
    }

    /// Deflates the probe's first `rank` pairs, if the next lies more than `least_gap` above them.
    pub fn choose(
        &mut self,
        operator: &mut dyn Operator<T>,
        probe: &Probe<T>,
        rank: usize,
        least_gap: f64,
    ) -> Result<()> {
        self.clear();
        let gap = probe.value(rank).map(|next| next - probe.lowest());
        let Some(gap) = gap.filter(|&gap| gap > least_gap) else { return Ok(()) };
        let residual = self.find_residual(operator, probe, rank)?;
        self.lift(probe, residual, 2.0 * gap);
        Ok(())
    }

    /// ρ for the probe's first `rank` pairs.
    pub fn find_residual(
        &mut self,
        operator: &mut dyn Operator<T>,
        probe: &Probe<T>,
        rank: usize,
    ) -> Result<f64> {
        let len = padded(operator.dimension());
        let vectors = &probe.pairs.vectors()[..rank * len];
        self.shift.reshape(operator.dimension(), rank)?;
        let (images, ..) = self.shift.parts_mut();
        images.fill(T::ZERO);
        operator.apply(1.0, vectors, images);
        let pairs = vectors.chunks_exact(len).zip(probe.pairs.values());
        for (image, (vector, &negated_value)) in images.chunks_exact_mut(len).zip(pairs) {
            add_scaled(image, negated_value, vector);
        }
        Ok(norm(images))
    }

    /// Follows [`Self::find_residual`], and deflates those pairs with c = `height`.
    pub fn lift(&mut self, probe: &Probe<T>, residual: f64, height: f64) {
        let (vectors, weights, _) = self.shift.parts_mut();
        vectors.copy_from_slice(&probe.pairs.vectors()[..vectors.len()]);
        weights.fill(height);
        self.cluster = Some((probe.lowest(), residual));
    }

    /// c VVᴴ.
    pub fn shift(&self) -> LowRank<'_, T> {
        if self.cluster.is_some() { self.shift.view() } else { LowRank::ZERO }
    }

    /// θ, or ∞.
    pub fn lowest(&self) -> f64 {
        self.cluster.map_or(f64::INFINITY, |cluster| cluster.0)
    }

    /// The bound on λ_min(G) for μ = `rest`.
    pub fn lower_bound(&self, rest: f64) -> f64 {
        match self.cluster {
            Some((lowest, residual)) => split_bound(lowest, residual, rest),
            None => rest,
        }
    }
}

/// λ_min([θ ρ; ρ μ]).
pub fn split_bound(lowest: f64, residual: f64, rest: f64) -> f64 {
    let half_gap = 0.5 * (rest - lowest).abs();
    let coupling = residual.powi(2) / (half_gap + half_gap.hypot(residual));
    rest.min(lowest) - if residual > 0.0 { coupling } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bound_is_the_smaller_eigenvalue_of_the_two_by_two_matrix() {
        // [1 2; 2 4] has the eigenvalues 0 and 5.
        let deflation = Deflation::<f64> { cluster: Some((1.0, 2.0)), ..Deflation::default() };
        assert_eq!(deflation.lower_bound(4.0), 0.0);
        assert_eq!(deflation.lower_bound(f64::NEG_INFINITY), f64::NEG_INFINITY);
        assert_eq!(Deflation::<f64>::default().lower_bound(4.0), 4.0);
    }
}
