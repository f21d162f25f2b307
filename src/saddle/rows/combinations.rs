//! What combinations of the equations A(X) = b show: a fixed trace, or a contradiction.

use super::Rows;
use crate::clock::Deadline;
use crate::error::Result;
use crate::kernels::{ConjugateGradients, add_scaled, dot, norm};
use crate::memory;
use crate::saddle::linear_map::LinearMap;

/// Passes over this many entries take a tenth of a second or so, and need not see a deadline.
const UNHURRIED_WORK: usize = 30_000_000;

/// A part of b beyond the range of A may be rounding, up to this share.
const CONSISTENT: f64 = 1e-10;

/// The most that a combination may differ from I, in the Frobenius norm, and count as fixing the trace.
pub const IDENTITY_ERROR: f64 = 1e-10;

/// A residual r is as short as it gets once ‖A(r)‖² is below this share of ‖r‖², for rows of unit norm.
const ORTHOGONAL: f64 = 1e-6;

/// A A*(z) = A(M), which gives the least combination A*(z) that is nearest to a matrix M.
pub struct NormalEquations {
    /// A(M).
    pub target: Vec<f64>,
    /// ‖M‖², if z is of use only where A*(z) = M.
    pub target_squares: Option<f64>,
    /// About the entries that a product passes over.
    pub product_cost: usize,
}

impl NormalEquations {
    /// By conjugate gradients, given the product with A A*. `None` if time runs out, or z is of no use.
    pub fn solve(
        self,
        deadline: Deadline,
        mut multiply: impl FnMut(&[f64], &mut [f64]),
    ) -> Result<Option<Vec<f64>>> {
        let (count, mut residual) = (self.target.len(), self.target);
        let (mut z, mut image) = (memory::zeros(count)?, memory::zeros(count)?);
        let mut direction = memory::zeros(count)?;
        let mut solver = ConjugateGradients::new(&mut z, &mut residual, &mut direction);
        let first = solver.squares;
        // ‖M − A*(z)‖², less its rounding.
        let mut unexplained = (1.0 - CONSISTENT) * self.target_squares.unwrap_or(0.0);
        for round in 0..(4 * count).min(2000) {
            let is_late = round * self.product_cost > UNHURRIED_WORK && deadline.has_passed();
            if is_late || solver.squares < ORTHOGONAL * unexplained {
                return Ok(None);
            }
            multiply(solver.direction, &mut image);
            let curvature = dot(solver.direction, &image);
            if solver.squares <= 1e-28 * first || curvature <= 0.0 {
                break;
            }
            unexplained -= solver.squares.powi(2) / curvature;
            solver.step(curvature, &image);
        }
        Ok(Some(z))
    }
}

impl Rows {
    /// A z with A*(z) = I for these `count` rows, if there is one: A(X) = b then fixes tr X at ⟨z, b⟩.
    /// Past `deadline` it may miss one.
    pub fn combination_for_trace(
        &mut self,
        count: usize,
        deadline: Deadline,
    ) -> Result<Option<Vec<f64>>> {
        let place = |i| Some(self.places[self.sum.position(i, i)?] as usize);
        let Some(diagonal) = (0..self.sum.n).map(place).collect::<Option<Vec<_>>>() else {
            return Ok(None);
        };
        let scales = self.unit_scales(count, 0.0)?;
        self.lower.fill(0.0);
        diagonal.iter().for_each(|&place| self.lower[place] = 1.0);
        let Some(mut z) = self.nearest_combination(&scales, deadline)? else { return Ok(None) };
        z.iter_mut().zip(&scales).for_each(|(z, scale)| *z *= scale);
        self.scatter(|i| z[i], |value| value);
        diagonal.iter().for_each(|&place| self.lower[place] -= 1.0);
        self.mirror();
        Ok((norm(&self.sum.values) <= IDENTITY_ERROR).then_some(z))
    }

    /// A y with A*(y) ≈ 0 and ⟨y, b⟩ < 0, if no matrix at all has A(X) = `rhs`.
    pub fn contradiction(&mut self, rhs: &[f64], deadline: Deadline) -> Result<Option<Vec<f64>>> {
        let scales = self.unit_scales(rhs.len(), 1.0)?;
        let mut y = memory::collect(rhs.iter().zip(&scales).map(|(rhs, scale)| -rhs * scale))?;
        let size = norm(&y);
        // The second round removes the rounding of the first, which is large beside a small y.
        for _ in 0..2 {
            self.scatter(|i| scales[i] * y[i], |value| value);
            let Some(z) = self.nearest_combination(&scales, deadline)? else { return Ok(None) };
            add_scaled(&mut y, -1.0, &z);
        }
        let found = norm(&y) > CONSISTENT * size;
        y.iter_mut().zip(&scales).for_each(|(y, scale)| *y *= scale);
        Ok(found.then_some(y))
    }

    /// The inverse norm of each of `count` rows, or `for_empty`.
    fn unit_scales(&self, count: usize, for_empty: f64) -> Result<Vec<f64>> {
        let mut scales = memory::zeros(count)?;
        self.row_norms(&mut scales);
        scales
            .iter_mut()
            .for_each(|norm| *norm = if *norm > 0.0 { 1.0 / *norm } else { for_empty });
        Ok(scales)
    }

    /// The least combination of the scaled rows that is nearest to `lower`. `None` if time runs out.
    fn nearest_combination(
        &mut self,
        scales: &[f64],
        deadline: Deadline,
    ) -> Result<Option<Vec<f64>>> {
        let (mut target, product_cost) = (memory::zeros(scales.len())?, self.entries.len());
        self.gather(|i| scales[i], |value| value, &mut target);
        NormalEquations { target, target_squares: None, product_cost }.solve(deadline, |z, out| {
            self.scatter(|i| scales[i] * z[i], |value| value);
            self.gather(|i| scales[i], |value| value, out);
        })
    }
}
