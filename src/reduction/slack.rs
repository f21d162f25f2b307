//! A bound tr X ≤ τ as a fixed trace: X gets one more row, whose diagonal entry takes up the rest.

use super::map::Reduction;
use crate::eigen::Operator;
use crate::error::Result;
use crate::point::{Geometry, RawFactor};
use crate::saddle::{Saddle, Terms};

/// The function must not involve the last row of its X.
pub struct SlackRow(pub Terms<f64>);

impl Reduction<f64> for SlackRow {
    fn saddle(&self) -> &dyn Saddle<f64> {
        &self.0
    }

    fn saddle_mut(&mut self) -> &mut dyn Saddle<f64> {
        &mut self.0
    }

    fn order(&self) -> usize {
        self.0.dimension() - 1
    }

    fn restrict(
        &mut self,
        user: &RawFactor<f64>,
        trace: f64,
        out: &mut RawFactor<f64>,
    ) -> Result<()> {
        let (n, unused) = (self.order(), trace - user.trace());
        out.gather(user, n + 1, (0..n).map(|row| (row, row)))?;
        if unused > 0.0 {
            out.push_column()?[n] = unused.sqrt();
        }
        Ok(())
    }

    fn extend(
        &self,
        own: &mut RawFactor<f64>,
        geometry: &mut Geometry<f64>,
        user: &mut RawFactor<f64>,
    ) -> Result<()> {
        user.gather(own, self.order(), (0..self.order()).map(|row| (row, row)))?;
        std::mem::swap(own, user);
        geometry.orthogonalise(own, false, user)
    }
}
