//! A program whose equations fix the trace: A*(z) = I for some z.
//!
//! On that spectrahedron y and y + tz prove the same bound, so a solve may end at any t.

use super::map::Reduction;
use crate::kernels::add_scaled;
use crate::saddle::{Saddle, Terms};

pub struct ImpliedTrace {
    pub saddle: Terms<f64>,
    /// z.
    pub combination: Vec<f64>,
}

impl Reduction<f64> for ImpliedTrace {
    fn saddle(&self) -> &dyn Saddle<f64> {
        &self.saddle
    }

    fn saddle_mut(&mut self) -> &mut dyn Saddle<f64> {
        &mut self.saddle
    }

    /// Takes the t at which y solves the dual program: the gradient is positive semidefinite, and
    /// ⟨y, c⟩ is the bound.
    fn certify(&self, lowest: f64, y: &mut [f64]) {
        add_scaled(&mut y[..self.combination.len()], -lowest, &self.combination);
    }
}
