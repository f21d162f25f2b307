//! Linear maps from matrices to vectors.

use super::factor_map::Factorable;
use crate::eigen::Operator;
use crate::error::Result;
use crate::kernels::LowRank;
use crate::scalar::Scalar;

/// The map A of a term. As an [`Operator`] it is A*(weights).
pub trait LinearMap<T: Scalar>: Operator<T> + Factorable<T> + Send {
    fn measure(&mut self, x: LowRank<T>, out: &mut [f64]);

    /// Becomes the operator A*(`scale` y).
    fn set_weights(&mut self, scale: f64, y: &[f64]);

    /// The Frobenius norm of each Aᵢ.
    fn row_norms(&self, out: &mut [f64]);

    /// The size of the terms that each ⟨Aᵢ, X⟩ sums, given the square roots of the diagonal of X.
    /// It follows any change in the units of a row or a variable. 0 will do where no terms cancel.
    fn term_sizes(&self, _roots: &[f64], out: &mut [f64]) {
        out.fill(0.0);
    }

    /// Adds the moduli of the terms on the diagonal of A*(`y`), which the operator is.
    fn add_diagonal_terms(&self, y: &[f64], sizes: &mut [f64]);

    /// An upper bound on the norm of A once its rows are multiplied by `scales`.
    fn norm_bound(&mut self, scales: &[f64]) -> Result<f64>;

    /// Whether that bound costs so much that it should wait until a step needs it.
    fn has_costly_norm(&self) -> bool {
        false
    }

    /// An upper bound on the spectral norm of the operator.
    fn operator_bound(&self) -> f64;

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
pub fn perron_bound(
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
