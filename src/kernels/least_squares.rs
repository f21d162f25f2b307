//! Linear least squares by conjugate gradients (CGLS), for a matrix that is only known by its products.

use super::conjugate_gradients::ConjugateGradients;
use super::{add_scaled, dot};
use crate::clock::Deadline;
use crate::error::Result;
use crate::memory::Aligned;

/// A solve that needs more steps is too badly conditioned to be of use.
const MOST_STEPS: usize = 300;

/// A matrix J. Both products overwrite `out`.
pub trait Jacobian {
    fn apply(&mut self, step: &[f64], out: &mut [f64]);
    fn apply_transposed(&mut self, residual: &[f64], out: &mut [f64]);
}

/// When to stop.
#[derive(Clone, Copy)]
pub struct FitLimits<'a> {
    /// A residual of this norm will do.
    pub residual: f64,
    /// No entry of the step may pass this. It keeps the step where a linear model holds.
    pub entry: f64,
    pub deadline: Deadline<'a>,
}

#[derive(Default)]
pub struct LeastSquares {
    gradient: Aligned<f64>,
    direction: Aligned<f64>,
    image: Aligned<f64>,
}

impl LeastSquares {
    pub fn reserve(&mut self, rows: usize, columns: usize) -> Result<()> {
        self.gradient.reserve(columns)?;
        self.direction.reserve(columns)?;
        self.image.reserve(rows)
    }

    /// Writes the shortest `step` that minimises ‖J step − `residual`‖, and takes J step off `residual`.
    pub fn solve(
        &mut self,
        jacobian: &mut dyn Jacobian,
        residual: &mut [f64],
        step: &mut [f64],
        limits: FitLimits,
    ) -> Result<()> {
        self.reserve(residual.len(), step.len())?;
        let gradient = &mut self.gradient[..step.len()];
        let direction = &mut self.direction[..step.len()];
        let image = &mut self.image[..residual.len()];
        jacobian.apply_transposed(residual, gradient);
        let mut solver = ConjugateGradients::new(step, gradient, direction);
        let rounding = 1e-20 * solver.squares;
        for _ in 0..MOST_STEPS {
            let is_met = dot(residual, residual) <= limits.residual.powi(2);
            if is_met || solver.squares <= rounding || limits.deadline.has_passed() {
                break;
            }
            jacobian.apply(solver.direction, image);
            let curvature = dot(image, image);
            let length = solver.squares / curvature;
            let mut moves = solver.solution.iter().zip(&*solver.direction);
            if !moves.all(|(entry, change)| (entry + length * change).abs() <= limits.entry) {
                break;
            }
            // Taking the gradient from the residual of the fit is more stable than a recurrence for it.
            solver.step_with(curvature, |length, gradient| {
                add_scaled(residual, -length, image);
                jacobian.apply_transposed(residual, gradient);
            });
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The values at 0, 1 and 2 of a line whose slope is the sum of two unknowns.
    struct Line;

    impl Jacobian for Line {
        fn apply(&mut self, step: &[f64], out: &mut [f64]) {
            (0..3).for_each(|t| out[t] = step[0] + t as f64 * (step[1] + step[2]));
        }

        fn apply_transposed(&mut self, residual: &[f64], out: &mut [f64]) {
            let moment = residual[1] + 2.0 * residual[2];
            out.copy_from_slice(&[residual.iter().sum(), moment, moment]);
        }
    }

    #[test]
    fn it_finds_the_shortest_best_fit() {
        let (mut residual, mut step) = ([0.0, 3.0, 3.0], [0.0; 3]);
        let limits = FitLimits { residual: 0.0, entry: 10.0, deadline: Deadline::NEVER };
        LeastSquares::default().solve(&mut Line, &mut residual, &mut step, limits).unwrap();
        let expected = [0.5, 0.75, 0.75, -0.5, 1.0, -0.5];
        assert!(step.iter().chain(&residual).zip(expected).all(|(a, b)| (a - b).abs() < 1e-12));
    }
}
