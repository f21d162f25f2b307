//! The weight that chance would put between two nodes of a graph: the null model of modularity.

use super::matrix::Stored;
use crate::scalar::Scalar;

/// Writes the u for which that weight is uᵢuⱼ. With the weights W without loops, and the degrees d in
/// positive edges, u = d √(Σ W) / Σ d. It is 0 if Σ W < 0.
pub fn write_chance<T: Scalar>(graph: &Stored<T>, u: &mut [T]) {
    let mut negative = 0.0;
    u.fill(T::ZERO);
    graph.for_each_lower(|from, to, weight| {
        if from != to {
            negative -= 2.0 * weight.re().min(0.0);
            u[from] += T::real(weight.re().max(0.0));
            u[to] += T::real(weight.re().max(0.0));
        }
    });
    let volume: f64 = u.iter().map(|degree| degree.re()).sum();
    if volume > 0.0 {
        let net_share = (1.0 - negative / volume).max(0.0);
        u.iter_mut()
            .for_each(|entry| *entry = T::real(net_share.sqrt() * entry.re() / volume.sqrt()));
    }
}
