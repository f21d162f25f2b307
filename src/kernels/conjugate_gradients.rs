//! The recurrence of conjugate gradients, for N x = b with a positive semidefinite N.
//!
//! The caller multiplies by N and decides when to stop, as each use has its own rule for that.

use super::{add_scaled, dot, scale};

pub struct ConjugateGradients<'a> {
    pub solution: &'a mut [f64],
    /// The vector d that N must multiply next.
    pub direction: &'a mut [f64],
    /// ‖b − N x‖².
    pub squares: f64,
    residual: &'a mut [f64],
}

impl<'a> ConjugateGradients<'a> {
    /// Starts from x = 0, so that a singular N gives the shortest solution. `residual` holds b.
    pub fn new(solution: &'a mut [f64], residual: &'a mut [f64], direction: &'a mut [f64]) -> Self {
        solution.fill(0.0);
        direction.copy_from_slice(residual);
        Self { solution, direction, squares: dot(residual, residual), residual }
    }

    /// Takes a step, given the `curvature` dᵀN d and the `image` N d.
    pub fn step(&mut self, curvature: f64, image: &[f64]) {
        self.step_with(curvature, |length, residual| add_scaled(residual, -length, image));
    }

    /// The same, where `update` gets the step's length and brings the residual up to date.
    pub fn step_with(&mut self, curvature: f64, update: impl FnOnce(f64, &mut [f64])) {
        let length = self.squares / curvature;
        add_scaled(self.solution, length, self.direction);
        update(length, self.residual);
        let previous = std::mem::replace(&mut self.squares, dot(self.residual, self.residual));
        scale(self.direction, self.squares / previous);
        add_scaled(self.direction, 1.0, self.residual);
    }
}
