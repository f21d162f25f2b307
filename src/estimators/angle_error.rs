//! How far the angles of a rank-one solution may lie from those of the optimum.
//!
//! Near the optimum the objective is a quadratic form in the angles: the Laplacian of the weights
//! wᵢⱼ = |x̄ᵢ Mᵢⱼ xⱼ|. With its eigengap δ, a slope g leaves the angles off by at most ‖g‖/δ, and a gap ε by
//! √(ε/δ). These are estimates, as δ is one.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use num_complex::Complex64;

use crate::data::sparse::Sparse;
use crate::data::{Factor, Matrix};
use crate::error::Result;
use crate::kernels::norm;
use crate::memory;
use crate::report::Report;

/// Beyond this many measurements a node, the graph mixes well and the report's eigengap estimates δ.
const SPARSE_DEGREE: usize = 64;

pub struct AngleError {
    /// The root mean square over the nodes.
    pub radians: f64,
    pub eigengap: f64,
}

impl AngleError {
    /// The measurements must connect all nodes.
    pub fn new(measurements: &Matrix, factor: &Factor, report: &Report) -> Result<Self> {
        let n = factor.dimension();
        let (mut slopes, mut degrees) = (memory::zeros::<f64>(n)?, memory::zeros::<f64>(n)?);
        let most = measurements.sparse_entries().unwrap_or(usize::MAX).min(SPARSE_DEGREE * n);
        let (mut edges, mut count) = (memory::with_capacity(most)?, 0);
        measurements.for_each_lower(|i, j, value| {
            let term = factor.get(i, 0).conj() * value * factor.get(j, 0);
            if i != j && term != Complex64::ZERO {
                let weight = term.norm_sqr().sqrt();
                (slopes[i], slopes[j]) = (slopes[i] + term.im, slopes[j] - term.im);
                (degrees[i], degrees[j]) = (degrees[i] + weight, degrees[j] + weight);
                count += 1;
                edges.extend((count <= most).then_some((i as u32, j as u32, weight)));
            }
        });
        let mut eigengap = report.eigengap * report.trace / n as f64;
        if count <= most {
            eigengap = eigengap.min(quotient_of_distances(&Sparse::from_lower(n, edges)?)?);
        }
        let slope = norm(&slopes) + f64::EPSILON * norm(&degrees);
        let gap = (report.objective - report.bound).abs();
        let length = (slope / eigengap).min((gap / eigengap).sqrt());
        Ok(Self { radians: length / (n as f64).sqrt(), eigengap })
    }
}

/// The Laplacian's Rayleigh quotient of each node's distance from the first, where an edge is as long
/// as its resistance. It finds the slow mode of a chain or a weak link, which a block solver would
/// need about n products to reach. ∞ if a node is out of reach.
fn quotient_of_distances(weights: &Sparse<f64>) -> Result<f64> {
    let mut distances = memory::collect((0..weights.n).map(|_| f64::INFINITY))?;
    // Dijkstra's method. Positive doubles are ordered as their bits are.
    let mut frontier = BinaryHeap::from(memory::with_capacity(weights.values.len() + 1)?);
    distances[0] = 0.0;
    frontier.push(Reverse((0, 0)));
    while let Some(Reverse((bits, node))) = frontier.pop() {
        if bits > distances[node].to_bits() {
            continue;
        }
        for (other, weight) in weights.row(node) {
            let further = distances[node] + weight.recip();
            if further < distances[other] {
                distances[other] = further;
                frontier.push(Reverse((further.to_bits(), other)));
            }
        }
    }
    let mean = distances.iter().sum::<f64>() / weights.n as f64;
    let squares: f64 = distances.iter().map(|distance| (distance - mean).powi(2)).sum();
    let energy: f64 =
        weights.lower().map(|(i, j, w)| w * (distances[i] - distances[j]).powi(2)).sum();
    Ok(Some(energy / squares).filter(|ratio| !ratio.is_nan()).unwrap_or(f64::INFINITY))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quotient_is_near_the_eigengap_of_a_chain_and_of_a_weak_link() {
        let chain = |n: u32, weight: &dyn Fn(u32) -> f64| {
            let edges = (1..n).map(|node| (node, node - 1, weight(node))).collect();
            quotient_of_distances(&Sparse::from_lower(n as usize, edges).unwrap()).unwrap()
        };
        let even = 2.0 - 2.0 * (std::f64::consts::PI / 1000.0).cos();
        assert!((1.0..1.25).contains(&(chain(1000, &|_| 1.0) / even)));
        let parted = chain(100, &|node| if node == 50 { 1e-12 } else { 1.0 });
        assert!((parted / (1e-12 * 2.0 / 50.0) - 1.0).abs() < 1e-6);
    }
}
