//! Variables in comparable units: X = D X̂ D for a diagonal D.
//!
//! A constraint Σ aⱼ Xⱼⱼ = b whose coefficients have one sign bounds each of its variables. If such
//! rows cover all variables, a combination z of them is a positive diagonal matrix P = A*(z). With
//! D = P^(−1/2) the same combination fixes the trace of X̂, whose diagonal entries are about 1. X̂ does
//! not depend on the units of the rows or of the variables.
//!
//! Where the trace is free, a variable with tiny coefficients may matter only far beyond the bound
//! that the solver finds. D ⪰ I then strengthens it, and tr X̂ ≤ τ still covers every X with tr X ≤ τ.

use std::sync::Arc;

use bytemuck::cast_slice_mut;

use crate::data::triangle::padded;
use crate::data::{Measurements, Sdp, Sense};
use crate::error::Result;
use crate::memory::{self, Aligned};
use crate::scalar::Scalar;

/// Scaling pays once the bounds on the diagonal entries differ by this factor.
const SPREAD: f64 = 1e3;

/// A variable is weak if its coefficients are below this share of the largest in every matrix.
const WEAK: f64 = 1e-4;

/// Each round takes at least the square root of a variable's weakness.
const ROUNDS: usize = 10;

#[derive(Clone)]
pub struct Units {
    /// The diagonal of D.
    lengths: Arc<Vec<f64>>,
}

impl Units {
    /// The units of a program's variables, if its rows show them and they differ much, and z.
    pub fn find(program: &Sdp) -> Result<Option<(Self, Vec<f64>)>> {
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
            diagonal.iter().fold((f64::INFINITY, 0f64), |(a, b), &p| (a.min(p), b.max(p)));
        diagonal.iter_mut().for_each(|entry| *entry = entry.sqrt().recip());
        Ok((least > 0.0 && most >= SPREAD * least)
            .then_some((Self { lengths: Arc::new(diagonal) }, combination)))
    }

    /// Units in which no variable of a program is weak, if some is (Ruiz, 2001).
    pub fn strengthening(program: &Sdp) -> Result<Option<Self>> {
        let mut lengths = memory::collect((0..program.n).map(|_| 1.0))?;
        let mut strengths = memory::zeros::<f64>(program.n)?;
        for round in 0..ROUNDS {
            strengths.fill(0.0);
            for matrix in program.entries.chunk_by(|a, b| a.0 == b.0) {
                let largest = matrix.iter().map(|entry| entry.3.abs()).fold(0.0, f64::max);
                for &(_, i, j, value) in matrix {
                    let [i, j] = [i as usize, j as usize];
                    let share = value.abs() * lengths[i] * lengths[j] / largest;
                    (strengths[i], strengths[j]) =
                        (strengths[i].max(share), strengths[j].max(share));
                }
            }
            if round == 0 && !has_weak(&strengths) {
                return Ok(None);
            }
            lengths
                .iter_mut()
                .zip(&strengths)
                .for_each(|(length, &weak)| *length *= length_for(weak));
        }
        Ok(Some(Self { lengths: Arc::new(lengths) }))
    }

    /// The same for the variables of a fit.
    pub fn strengthening_measured(measurements: &Measurements) -> Result<Option<Self>> {
        let (n, parts) = (measurements.n, 1 + usize::from(measurements.complex));
        let mut strengths = memory::zeros::<f64>(n)?;
        for vector in measurements.vectors.chunks_exact(padded(n) * parts) {
            for (strength, entry) in strengths.iter_mut().zip(vector.chunks_exact(parts)) {
                *strength += entry.iter().map(|part| part * part).sum::<f64>();
            }
        }
        let largest = strengths.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        strengths.iter_mut().for_each(|strength| *strength /= largest);
        let lengths = memory::collect(strengths.iter().map(|&weak| length_for(weak)))?;
        Ok(has_weak(&strengths).then_some(Self { lengths: Arc::new(lengths) }))
    }

    /// The measurements of X̂.
    pub fn apply_to_vectors<T: Scalar>(&self, measurements: &Measurements) -> Result<Measurements> {
        let mut vectors = Aligned::zeros(measurements.vectors.len())?;
        vectors.copy_from_slice(&measurements.vectors);
        self.multiply_rows::<T>(cast_slice_mut(&mut vectors));
        Ok(Measurements { vectors: Arc::new(vectors), ..measurements.clone() })
    }

    /// Multiplies padded columns by D.
    pub fn multiply_rows<T: Scalar>(&self, columns: &mut [T]) {
        self.scale_rows(columns, |length| length);
    }

    /// Divides them by D.
    pub fn divide_rows<T: Scalar>(&self, columns: &mut [T]) {
        self.scale_rows(columns, f64::recip);
    }

    fn scale_rows<T: Scalar>(&self, columns: &mut [T], factor: fn(f64) -> f64) {
        for column in columns.chunks_exact_mut(padded(self.lengths.len())) {
            let entries = column.iter_mut().zip(self.lengths.iter());
            entries.for_each(|(entry, &length)| *entry *= factor(length));
        }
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

fn has_weak(strengths: &[f64]) -> bool {
    strengths.iter().any(|&strength| strength > 0.0 && strength < WEAK)
}

/// The power of 2 that brings a diagonal coefficient of this strength nearest to 1 from below.
fn length_for(strength: f64) -> f64 {
    if strength > 0.0 { (-0.5 * strength.log2()).floor().max(0.0).exp2() } else { 1.0 }
}
