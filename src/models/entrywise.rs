//! Models with the penalty λ‖X − B‖₁: sparse PCA, low-rank and sparse recovery, robust PCA and
//! least squares. Y and the gradient are triangles, which one fused pass keeps up to date.

use std::sync::Arc;

use super::least_squares::Fit;
use super::screening::Screen;
use super::{Ascent, Evaluation, Kept, LinearMap, Model, Response, Shape, Start, Update};
use crate::data::triangle::{self, Triangle, stored_len};
use crate::data::{Stored, replace_triangle};
use crate::eigen::{Blocks, Operator};
use crate::kernels::threads::{for_each_part, parts};
use crate::kernels::{self, BoxPass, BoxSums, LowRank, Multiplier, Smooth};
use crate::memory::Aligned;
use crate::{Measurements, Result, Smoothness};

pub struct Entrywise {
    data: Arc<Triangle<f64>>,
    data_norm: f64,
    smooth: Smooth,
    lambda: f64,
    trace: f64,
    gradient: Aligned<f64>,
    sums: BoxSums,
    multiplier: Multiplier<f64>,
    fit: Option<Fit>,
    screen: Option<Screen>,
}

impl Entrywise {
    pub fn new(data: Stored<f64>, smooth: Smooth, lambda: f64, trace: f64) -> Result<Self> {
        let data = data.to_dense()?;
        let (data_norm, gradient) = (frobenius_norm(&data), Aligned::streamed(stored_len(data.n))?);
        let (sums, multiplier) = Default::default();
        Ok(Self {
            data,
            data_norm,
            smooth,
            lambda,
            trace,
            gradient,
            sums,
            multiplier,
            fit: None,
            screen: None,
        })
    }

    /// Allows screening, which is exact for sparse PCA alone.
    pub fn screened(self) -> Result<Self> {
        Ok(Self { screen: Some(Screen::new(self.data.n)?), ..self })
    }

    /// Whether the data alone gives a first X near the last, so that y has much the further to go.
    /// It does not when λ is about as large as a typical entry, and wipes most of them out.
    fn starts_close(&self) -> bool {
        self.fit.is_some()
            || self.smooth == Smooth::Absent
            || self.lambda * (self.data.n as f64) < 0.7 * self.data_norm
    }

    pub fn least_squares(
        measurements: &Measurements,
        lambda: f64,
        trace: f64,
        threads: usize,
    ) -> Result<Self> {
        let zero = Stored::Dense(Arc::new(Triangle::zeros(measurements.n)?));
        Ok(Self {
            fit: Some(Fit::new(measurements, threads)?),
            ..Self::new(zero, Smooth::Linear, lambda, trace)?
        })
    }
}

/// The dimension and data that are iterated on.
fn active<'a>(data: &'a Triangle<f64>, screen: &'a Option<Screen>) -> (usize, &'a [f64]) {
    screen.as_ref().and_then(Screen::reduced).unwrap_or((data.n, &data.values))
}

fn frobenius_norm(matrix: &Triangle<f64>) -> f64 {
    let diagonal_tiles = (0..matrix.n.div_ceil(triangle::TILE)).map(|panel| {
        kernels::norm(
            &matrix.values[triangle::panel_start(matrix.n, panel)..][..triangle::TILE_LEN],
        )
        .powi(2)
    });
    (2.0 * kernels::dot(&matrix.values, &matrix.values) - diagonal_tiles.sum::<f64>()).sqrt()
}

/// The Y that cancels as much of `m` as it can.
pub fn cancelling(m: f64, lambda: f64) -> f64 {
    if m == 0.0 { 0.0 } else { (m / lambda).clamp(-1.0, 1.0) }
}

impl Operator<f64> for Entrywise {
    fn dimension(&self) -> usize {
        active(&self.data, &self.screen).0
    }

    fn apply(&mut self, scale: f64, block: &[f64], out: &mut [f64]) {
        self.multiplier.apply(self.dimension(), &self.gradient, scale, block, out);
        if let Some(fit) = &mut self.fit {
            fit.map.apply(scale, block, out);
        }
    }

    fn add_to_dense(&mut self, scale: f64, dense: &mut Blocks<f64>) {
        dense.add_triangle(scale, &self.gradient);
        if let Some(fit) = &mut self.fit {
            fit.map.add_to_dense(scale, dense);
        }
    }
}

impl Model<f64> for Entrywise {
    fn shape(&self) -> Shape {
        let (n, trace, norm) = (self.dimension(), self.trace, self.data_norm);
        let (curvature, gradient_scale, value_scale) = match (&self.fit, self.smooth) {
            (Some(fit), _) => fit.scales(trace),
            (None, Smooth::Linear) => (0.0, norm, trace * norm),
            (None, Smooth::Distance) => (1.0, norm + trace, (norm + trace).powi(2)),
            (None, Smooth::Absent) => (0.0, 0.0, self.data.n as f64 * (norm + trace)),
        };
        Shape {
            n,
            trace,
            dual_len: stored_len(n),
            dual_shape: (self.data.n, self.data.n),
            smoothness: Smoothness { x: curvature, y: 0.0, xy: self.lambda, yx: self.lambda },
            weight: if self.starts_close() { 12.0 } else { 2.0 } * n as f64 / trace,
            gradient_scale,
            value_scale: if value_scale > 0.0 { value_scale } else { self.lambda * trace },
            ..Shape::default()
        }
    }

    fn set_threads(&mut self, threads: usize) -> Result<()> {
        if let Some(fit) = &mut self.fit {
            fit.map.set_threads(threads)?;
        }
        self.multiplier.reserve(self.data.n, threads)
    }

    fn start(&mut self, y: &mut [f64], as_in_paper: bool) -> Start {
        let (n, data) = active(&self.data, &self.screen);
        let parts = parts(self.multiplier.threads(), y.len());
        let write = |values: &mut [f64], from_data: &(dyn Fn(&mut [f64], &[f64]) + Sync)| {
            for_each_part(parts, values, |start, part| from_data(part, &data[start..]));
        };
        if as_in_paper || self.starts_close() {
            write(y, &|y, _| y.fill(0.0));
        } else {
            // This leaves the soft-thresholded matrix, whose top eigenvectors are already sparse.
            let lambda = self.lambda;
            write(y, &|y, data| {
                y.iter_mut().zip(data).for_each(|(y, &m)| *y = cancelling(m, lambda))
            });
            (0..n).for_each(|i| y[triangle::position(n, i, i)] = 1.0);
        }
        if self.smooth == Smooth::Absent {
            write(&mut self.gradient[..y.len()], &|gradient, data| {
                gradient.iter_mut().zip(data).for_each(|(gradient, m)| *gradient = -m);
            });
            return Start::ExactProjection;
        }
        self.move_to(LowRank::ZERO, y);
        if self.smooth == Smooth::Distance { Start::Projection } else { Start::TopEigenvector }
    }

    fn advance(
        &mut self,
        previous: LowRank<f64>,
        next: LowRank<f64>,
        ascent: Ascent,
        y: &mut [f64],
    ) -> Response {
        let (n, data) = active(&self.data, &self.screen);
        let (smooth, lambda, step) = (self.smooth, self.lambda, ascent.step * self.lambda);
        let (on_next, on_previous) = (step * ascent.on_next, step * ascent.on_previous);
        let previous = if on_previous == 0.0 { LowRank::ZERO } else { previous };
        let pass = BoxPass { n, smooth, lambda, data, next, previous, on_next, on_previous };
        self.sums = pass.run(self.multiplier.threads(), y, &mut self.gradient);
        // Entries of Y that stay clamped do not feel X move.
        let coupling =
            (on_previous != 0.0).then(|| lambda * self.sums.felt_move.sqrt() / on_previous.abs());
        Response { coupling, curvature: self.fit.as_mut().map(|fit| fit.advance(next)) }
    }

    fn evaluate(&mut self, _: LowRank<f64>, _: &[f64]) -> Evaluation {
        let (smooth, offset) =
            self.fit.as_ref().map_or((self.sums.smooth, self.sums.offset), Fit::value_and_offset);
        Evaluation { objective: smooth + self.lambda * self.sums.penalty, offset, violation: None }
    }

    fn import_dual(&self, values: &[f64], y: &mut [f64]) -> f64 {
        let (n, mut change) = (self.data.n, 0f64);
        triangle::fill(n, y, |row, column| {
            let (value, mirror) = (values[column * n + row], values[row * n + column]);
            let inside = value.midpoint(mirror).clamp(-1.0, 1.0);
            change = change.max((inside - value).abs()).max((inside - mirror).abs());
            inside
        });
        change
    }

    fn update(&mut self, update: Update<f64>, y: &mut [f64]) -> Result<()> {
        match (update, &mut self.fit) {
            (Update::Lambda(lambda), _) if self.smooth != Smooth::Absent => {
                // An entry inside the box cancels its part of the gradient, and should go on doing so.
                let old = std::mem::replace(&mut self.lambda, lambda);
                y.iter_mut()
                    .filter(|y| y.abs() < 1.0)
                    .for_each(|y| *y = cancelling(*y * old, lambda));
            }
            (Update::Trace(trace), _) => self.trace = trace,
            (Update::Dense(values, stride), None) => {
                replace_triangle(&mut self.data, values, stride)?;
                self.data_norm = frobenius_norm(&self.data);
            }
            (Update::Rhs(rhs), Some(fit)) => super::affine::replace_rhs(&mut fit.rhs, rhs)?,
            _ => update.refuse()?,
        }
        Ok(())
    }

    fn screen(&mut self, y: &mut [f64]) {
        if let Some(screen) = &mut self.screen {
            screen.apply(&self.data, self.lambda, y, &mut self.gradient);
        }
    }

    fn kept(&self) -> Option<Kept<'_>> {
        self.screen.as_ref()?.kept()
    }

    fn unscreen(&mut self, y: &mut [f64]) {
        if let Some(screen) = &mut self.screen {
            screen.undo(&self.data, self.lambda, y, &mut self.gradient);
        }
    }
}
