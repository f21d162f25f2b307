//! The smooth part ½‖A(X) − b‖².

use std::sync::Arc;

use super::cost::{Cost, Form};
use super::face::Face;
use super::factor_map::{LinearForm, Penalty};
use super::linear_map::LinearMap;
use super::quantities::SmoothScales;
use super::vectors::Vectors;
use crate::data::typical::size_quantile;
use crate::data::{Measurements, Stored};
use crate::eigen::Operator;
use crate::error::Result;
use crate::kernels::{LowRank, dot, norm};
use crate::memory;
use crate::scalar::Scalar;

/// A fit is exact if its residual is below the first share of the data, and each entry below the second
/// of its own measurement.
const EXACT: (f64, f64) = (1e-12, 1e-10);

pub struct Fit<T> {
    /// As an operator, the gradient A*(A(X) − b).
    pub map: Vectors<T>,
    pub rhs: Vec<f64>,
    map_norm: f64,
    image: Vec<f64>,
    residual: Vec<f64>,
    tilted: Vec<f64>,
    /// Whether the variables are in other units than the user's, which no ℓ1 penalty would know.
    pub is_rescaled: bool,
    /// What a [`LinearForm`] needs besides.
    no_cost: Cost<T>,
    no_face: Arc<Face>,
    row_norms: Vec<f64>,
}

impl<T: Scalar> Fit<T> {
    pub fn new(measurements: &Measurements, threads: usize) -> Result<Self> {
        let (mut map, count) = (Vectors::new(measurements, threads)?, measurements.rhs.len());
        let map_norm = map.norm_bound(&memory::collect((0..count).map(|_| 1.0))?)?;
        let rhs = memory::collect(measurements.rhs.iter().copied())?;
        let mut row_norms = memory::zeros(count)?;
        map.row_norms(&mut row_norms);
        Ok(Self {
            is_rescaled: false,
            no_cost: Cost::new(Stored::sparse(measurements.n, [])?, Form::Negated)?,
            no_face: Arc::default(),
            row_norms,
            map,
            rhs,
            map_norm,
            image: memory::zeros(count)?,
            residual: memory::zeros(count)?,
            tilted: memory::zeros(count)?,
        })
    }

    pub fn rescaled(self) -> Self {
        Self { is_rescaled: true, ..self }
    }

    pub fn linear_form(&mut self) -> LinearForm<'_, T> {
        LinearForm {
            cost: &mut self.no_cost,
            map: &self.map,
            rhs: &self.rhs,
            row_norms: &self.row_norms,
            penalty: Penalty::Squares,
            senses: &[],
            face: &self.no_face,
            refines: false,
        }
    }

    pub fn scales(&self, trace: f64) -> SmoothScales {
        let size = norm(&self.rhs);
        let size = if size > 0.0 { size } else { self.map_norm * trace };
        SmoothScales {
            curvature: self.map_norm.powi(2),
            gradient_bound: self.map_norm * size,
            value_bound: size * size,
            ..SmoothScales::default()
        }
    }

    pub fn gradient_bound(&self) -> f64 {
        self.map.operator_bound()
    }

    pub fn add_diagonal_terms(&self, sizes: &mut [f64]) {
        self.map.add_diagonal_terms(&[], sizes);
    }

    pub fn set_threads(&mut self, threads: usize) -> Result<()> {
        self.map.set_threads(threads)
    }

    /// The trace of the multiple of I whose measurements sum to Σ |bᵢ|.
    pub fn typical_trace(&self) -> f64 {
        let total: f64 = self.rhs.iter().map(|value| value.abs()).sum();
        let trace = self.map.dimension() as f64 * total / self.map.total_trace();
        if trace.is_normal() { trace } else { 1.0 }
    }

    /// Takes the gradient at `x`. Returns ‖A(ΔX)‖² since the last call.
    pub fn advance(&mut self, x: LowRank<T>) -> f64 {
        self.map.measure(x, &mut self.residual);
        let mut curvature = 0.0;
        for ((residual, image), rhs) in self.residual.iter_mut().zip(&mut self.image).zip(&self.rhs)
        {
            curvature += (*residual - *image).powi(2);
            (*image, *residual) = (*residual, *residual - rhs);
        }
        self.map.set_weights(1.0, &self.residual);
        curvature
    }

    /// Whether the last point meets every measurement to about its rounding. One that is 0 is judged
    /// beside the median of the others, so that a huge one cannot hide it.
    pub fn is_exact(&self) -> bool {
        if norm(&self.residual) > EXACT.0 * norm(&self.rhs) {
            return false;
        }
        let rows = self.rhs.iter().zip(&self.row_norms);
        let sizes = rows.clone().filter(|row| *row.1 > 0.0).map(|(rhs, norm)| rhs.abs() / norm);
        let rounding = f64::EPSILON * sizes.clone().fold(0.0, f64::max);
        let median = size_quantile(sizes.filter(|&size| size > rounding), 0.5).unwrap_or(0.0);
        let mut entries = self.residual.iter().zip(rows);
        entries.all(|(r, (rhs, norm))| r.abs() <= EXACT.1 * rhs.abs().max(norm * median))
    }

    /// Takes r + t as the multipliers in place of the residual r, for the t ≥ 0 that lowers the offset
    /// by `loss`. That adds t Σ vvᴴ to the gradient, which is definite if the vectors span the space.
    pub fn tilt(&mut self, loss: f64) {
        // The offset falls by t Σ A(X) + m t²/2.
        let (total, count) = (self.image.iter().sum::<f64>(), self.rhs.len() as f64);
        let t = if loss > 0.0 {
            2.0 * loss / (total + total.hypot((2.0 * count * loss).sqrt()))
        } else {
            0.0
        };
        self.tilted.iter_mut().zip(&self.residual).for_each(|(tilted, r)| *tilted = r + t);
        self.map.set_weights(1.0, &self.tilted);
    }

    /// h(X) and ⟨∇h, X⟩.
    pub fn value_and_slope(&self) -> (f64, f64) {
        (0.5 * dot(&self.residual, &self.residual), dot(&self.residual, &self.image))
    }
}
