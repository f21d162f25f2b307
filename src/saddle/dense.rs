//! A dense matrix M as the data of a term on all entries, or of the smooth part beside one.

use std::sync::Arc;

use super::quantities::SmoothScales;
use crate::data::replace_triangle;
use crate::data::triangle::Triangle;
use crate::data::typical::typical_total;
use crate::error::Result;
use crate::kernels::{Slope, TileSums, frobenius_norm};
use crate::scalar::Scalar;

/// As a smooth part, `multiple` ⟨M, X⟩ or ½‖X − M‖².
pub struct Dense<T> {
    /// Screening may put a principal submatrix in its place. The figures below stay those of the whole.
    pub data: Arc<Triangle<T>>,
    /// 1 or −1: ∇h is this multiple of M, plus X for a distance.
    pub multiple: f64,
    pub is_distance: bool,
    /// Its Frobenius norm, and the most that its trace could be if no variable were in large units.
    pub norm: f64,
    pub typical_trace: f64,
}

impl<T: Scalar> Dense<T> {
    pub fn linear(multiple: f64, data: Arc<Triangle<T>>) -> Self {
        let mut dense = Self { data, multiple, is_distance: false, norm: 0.0, typical_trace: 0.0 };
        dense.measure();
        dense
    }

    pub fn distance(data: Arc<Triangle<T>>) -> Self {
        Self { is_distance: true, ..Self::linear(-1.0, data) }
    }

    fn measure(&mut self) {
        let (m, n) = (&self.data, self.data.n);
        self.norm = frobenius_norm(n, &m.values);
        self.typical_trace = typical_total(n, (0..n).map(|i| m.get(i, i).re()));
    }

    pub fn replace(&mut self, values: &[T], stride: usize) -> Result<()> {
        replace_triangle(&mut self.data, values, stride).map(|()| self.measure())
    }

    pub fn slope(&self) -> Slope<'_, T> {
        match self.is_distance {
            true => Slope::Distance(&self.data.values),
            false => Slope::Constant(self.multiple, &self.data.values),
        }
    }

    pub fn value_and_slope(&self, sums: TileSums) -> (f64, f64) {
        (if self.is_distance { 0.5 * sums.slope_squares } else { sums.slope }, sums.slope)
    }

    pub fn scales(&self, trace: f64) -> SmoothScales {
        let (norm, typical) = (self.norm, self.typical_trace);
        let (curvature, gradient_bound, value_bound, typical_value) = match self.is_distance {
            true => (1.0, norm + trace, (norm + trace).powi(2), typical * typical),
            false => (0.0, norm, trace * norm, trace * typical),
        };
        SmoothScales {
            curvature,
            gradient_bound,
            multiplier_scale: norm,
            value_bound,
            typical_value,
            high_rank: false,
        }
    }
}
