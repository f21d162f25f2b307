//! Rotations that resist wrong measurements, and the edges in doubt.

mod loops;
mod reweighting;
mod starts;
mod system;

use std::f64::consts::SQRT_2;

use crate::clock::Deadline;
use crate::data::{Factor, Pose, PoseGraph};
use crate::error::Result;
use crate::memory;
pub(crate) use reweighting::Fit;
use reweighting::Reweighting;

/// Polishing discounts residuals from this multiple of the noise, and doubt begins at the second.
const POLISHING_SCALE: f64 = 3.0;
const DOUBTFUL: f64 = 5.0;

/// No smaller error is in doubt, as printing a rotation with four digits can cause it.
const LEAST_DOUBTFUL_RADIANS: f64 = 1e-3;

/// The answer of [`Problem::robust_rotation_sync`](crate::Problem::robust_rotation_sync).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RobustRotations {
    /// One for each node, placed as [`PoseGraph`] says.
    pub rotations: Vec<Pose>,
    /// Their Σ w‖Rⱼ − RᵢR̃‖. No rotations cost less than the solution's bound.
    pub value: f64,
    /// For each edge, the angle between its measurement and the answer.
    pub errors: Vec<f64>,
    /// The error above which an edge is in doubt: five times the noise of the better edges.
    pub threshold: f64,
    /// For each edge, how many edges lie on exactly its loops, itself included, or 0 if it lies on none.
    /// Only where this is 1 can the measurements show that this very edge is wrong.
    pub in_series: Vec<usize>,
}

impl RobustRotations {
    /// Rounds the `factor` of a solution to a local minimum of the sum of norms, and polishes that with a
    /// loss that ignores large errors. Polishing raises the value a little, and brings the rotations nearer
    /// the truth.
    pub fn new(graph: &PoseGraph, factor: &Factor) -> Result<Self> {
        Self::until(graph, factor, Deadline::NEVER)
    }

    pub(crate) fn until(graph: &PoseGraph, factor: &Factor, deadline: Deadline) -> Result<Self> {
        let mut reweighting = Reweighting::new(graph, deadline)?;
        let rounded = reweighting.sum_of_norms(starts::rounded(graph, factor)?)?;
        // A loose relaxation can round to less than the start that it was given.
        let local = reweighting.sum_of_norms(starts::least_squares(graph, deadline)?)?;
        let best = if local.value < rounded.value { local } else { rounded };
        let Fit { mut rotations, residuals, value, .. } =
            reweighting.polish(best.rotations, POLISHING_SCALE * best.noise)?;
        graph.anchor(&mut rotations)?;
        Ok(Self {
            rotations,
            value,
            errors: memory::collect(residuals.into_iter().map(angle))?,
            threshold: (DOUBTFUL * angle(best.noise)).max(LEAST_DOUBTFUL_RADIANS),
            in_series: loops::in_series(graph)?,
        })
    }

    /// The indices of the edges in doubt, ascending.
    pub fn outliers(&self) -> impl Iterator<Item = usize> {
        (0..self.errors.len()).filter(|&edge| self.errors[edge] > self.threshold)
    }
}

/// A local minimum of the smoothed sum of norms.
pub(crate) fn local_optimum(graph: &PoseGraph, deadline: Deadline) -> Result<Fit> {
    Reweighting::new(graph, deadline)?.sum_of_norms(starts::least_squares(graph, deadline)?)
}

/// Rotations that are θ apart differ by 2√2 sin(θ/2).
fn angle(residual: f64) -> f64 {
    2.0 * (residual / (2.0 * SQRT_2)).min(1.0).asin()
}
