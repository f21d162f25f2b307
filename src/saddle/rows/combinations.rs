//! What combinations of the equations A(X) = b show: a fixed trace, or a contradiction.

use super::Rows;
use crate::clock::Deadline;
use crate::error::Result;
use crate::kernels::{add_scaled, dot, norm};
use crate::memory;
use crate::saddle::linear_map::LinearMap;

/// Passes over this many entries take a tenth of a second or so, and need not see a deadline.
const UNHURRIED_WORK: usize = 30_000_000;

/// A part of b beyond the range of A may be rounding, up to this share.
const CONSISTENT: f64 = 1e-10;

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
        Ok((norm(&self.sum.values) <= 1e-10).then_some(z))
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
        scales.iter_mut().for_each(|own| *own = if *own > 0.0 { 1.0 / *own } else { for_empty });
        Ok(scales)
    }

    /// The least combination of the scaled rows that is nearest to `lower`, by conjugate gradients on
    /// the normal equations. `None` if time runs out.
    fn nearest_combination(
        &mut self,
        scales: &[f64],
        deadline: Deadline,
    ) -> Result<Option<Vec<f64>>> {
        let count = scales.len();
        let (mut z, mut residual, mut image) =
            (memory::zeros(count)?, memory::zeros(count)?, memory::zeros(count)?);
        self.gather(|i| scales[i], |value| value, &mut residual);
        let mut direction = memory::collect(residual.iter().copied())?;
        let first = dot(&residual, &residual);
        let mut squares = first;
        for round in 0..(4 * count).min(2000) {
            if round * self.entries.len() > UNHURRIED_WORK && deadline.has_passed() {
                return Ok(None);
            }
            self.scatter(|i| scales[i] * direction[i], |value| value);
            self.gather(|i| scales[i], |value| value, &mut image);
            let curvature = dot(&direction, &image);
            if squares <= 1e-28 * first || curvature <= 0.0 {
                break;
            }
            add_scaled(&mut z, squares / curvature, &direction);
            add_scaled(&mut residual, -squares / curvature, &image);
            let previous = std::mem::replace(&mut squares, dot(&residual, &residual));
            direction
                .iter_mut()
                .zip(&residual)
                .for_each(|(entry, residual)| *entry = residual + squares / previous * *entry);
        }
        Ok(Some(z))
    }
}
