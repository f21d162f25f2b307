//! Variables in comparable units: X = D X̂ D for a diagonal D.
//!
//! A constraint Σ aⱼ Xⱼⱼ = b whose coefficients have one sign bounds each of its variables. If such
//! rows cover all variables, a combination z of them is a positive diagonal matrix P = A*(z). With
//! D = P^(−1/2) the same combination fixes the trace of X̂, whose diagonal entries are about 1. X̂ does
//! not depend on the units of the rows or of the variables.

use std::sync::Arc;

use super::map::Reduction;
use crate::data::triangle::padded;
use crate::data::{Sdp, Sense};
use crate::error::Result;
use crate::kernels::add_scaled;
use crate::memory;
use crate::point::{Geometry, RawFactor};
use crate::saddle::{Affine, Saddle};

/// Scaling pays once the bounds on the diagonal entries differ by this factor.
const SPREAD: f64 = 1e3;

pub struct Units {
    /// The diagonal of D.
    lengths: Vec<f64>,
    /// z.
    combination: Vec<f64>,
}

impl Units {
    /// The units of a program's variables, if its rows show them and they differ much.
    pub fn find(program: &Sdp) -> Result<Option<Self>> {
        let (mut diagonal, mut combination) =
            (memory::zeros::<f64>(program.n)?, memory::zeros(program.rhs.len())?);
        for (index, (z, &rhs)) in combination.iter_mut().zip(program.rhs.iter()).enumerate() {
            let row = program.matrix(index + 1);
            let sign = row.clone().next().map_or(0.0, |entry| entry.2.signum());
            if rhs != 0.0
                && program.senses[index] == Sense::Equal
                && row.clone().all(|(i, j, value)| i == j && value.signum() == sign)
            {
                // A row of the wrong sign cannot be met, and must not cancel the others' trace.
                let weight = if rhs * sign > 0.0 {
                    row.len() as f64
                } else {
                    0.5 / program.rhs.len() as f64
                };
                *z = sign * weight / rhs.abs();
                row.for_each(|(i, _, value)| diagonal[i] += *z * value);
            }
        }
        let (least, most) =
            diagonal.iter().fold((f64::INFINITY, 0f64), |(a, b), &own| (a.min(own), b.max(own)));
        diagonal.iter_mut().for_each(|entry| *entry = entry.sqrt().recip());
        Ok((least > 0.0 && most >= SPREAD * least)
            .then_some(Self { lengths: diagonal, combination }))
    }

    /// The program for X̂.
    pub fn apply(&self, program: &Sdp) -> Result<Sdp> {
        let length = |index: u32| self.lengths[index as usize];
        let entries = program
            .entries
            .iter()
            .map(|&(k, i, j, value)| (k, i, j, value * length(i) * length(j)));
        Ok(Sdp { entries: Arc::new(memory::collect(entries)?), ..program.clone() })
    }
}

pub struct ScaledVariables {
    /// That of the program for X̂.
    pub saddle: Affine<f64>,
    pub units: Units,
}

impl ScaledVariables {
    fn scale_rows(&self, factor: &mut RawFactor<f64>, scale: fn(f64, f64) -> f64) {
        for column in factor.columns_mut().chunks_exact_mut(padded(self.units.lengths.len())) {
            column
                .iter_mut()
                .zip(&self.units.lengths)
                .for_each(|(entry, &length)| *entry = scale(*entry, length));
        }
    }
}

impl Reduction<f64> for ScaledVariables {
    fn saddle(&self) -> &dyn Saddle<f64> {
        &self.saddle
    }

    fn saddle_mut(&mut self) -> &mut dyn Saddle<f64> {
        &mut self.saddle
    }

    fn restrict(&self, user: &RawFactor<f64>, _: f64, out: &mut RawFactor<f64>) -> Result<()> {
        out.gather(user, user.dimension(), (0..user.dimension()).map(|row| (row, row)))?;
        self.scale_rows(out, |entry, length| entry / length);
        Ok(())
    }

    fn extend(
        &self,
        own: &mut RawFactor<f64>,
        geometry: &mut Geometry<f64>,
        user: &mut RawFactor<f64>,
    ) -> Result<()> {
        self.scale_rows(own, |entry, length| entry * length);
        geometry.orthogonalise(own, true, user)
    }

    /// y − `lowest` z gives the same bound, with a gradient that is positive semidefinite in any units.
    fn certify(&self, lowest: f64, y: &mut [f64]) {
        add_scaled(&mut y[..self.units.combination.len()], -lowest, &self.units.combination);
    }
}
