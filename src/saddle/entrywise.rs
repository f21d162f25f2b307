//! Saddle functions with the penalty λ‖X − B‖₁. Y and the gradient are triangles, which one fused
//! pass keeps up to date. Each entry of Y has a modulus of at most 1.

use std::sync::Arc;

use bytemuck::cast_slice_mut;

use super::climb::Climb;
use super::dual_layout::{DualLayout, import_triangle};
use super::dual_set::cancelling;
use super::factor_map::LinearForm;
use super::fit::Fit;
use super::function::{Ascent, CLIP, Constants, Evaluation, Response, RobustGap, Saddle, Start};
use super::linear_map::LinearMap;
use super::program_gradient::scale_for;
use super::smoothness::Smoothness;
use super::update::{Update, replace_rhs};
use crate::clock::Deadline;
use crate::data::triangle::{self, Triangle, stored_len};
use crate::data::typical::typical_total;
use crate::data::{Stored, replace_triangle};
use crate::eigen::{Blocks, Operator};
use crate::error::Result;
use crate::fail;
use crate::kernels::threads::{for_each_part, parts};
use crate::kernels::{
    self, BoxKernel, BoxPass, BoxSums, LowRank, Multiplier, Smooth, frobenius_norm,
};
use crate::memory::Aligned;
use crate::scalar::Scalar;

/// A sum of squares is the rounding of an exact fit if it is below the first share of its scale, and
/// below the second of the scale that variables in ordinary units have.
const EXACT_FIT: (f64, f64) = (1e-26, 1e-16);

pub struct Entrywise<T> {
    /// M. A reduction may put a principal submatrix in its place for the length of a solve.
    pub data: Arc<Triangle<T>>,
    /// The order and the Frobenius norm of the whole M.
    order: usize,
    data_norm: f64,
    /// The most that its trace could be if no variable were in large units.
    typical_trace: f64,
    smooth: Smooth,
    lambda: f64,
    gradient: Aligned<T>,
    sums: BoxSums,
    multiplier: Multiplier<T>,
    fit: Option<Fit<T>>,
    climb: Climb<T>,
}

impl<T: BoxKernel> Entrywise<T> {
    /// The entries that it takes: M and the gradient, a triangle each.
    pub fn workspace(n: usize) -> f64 {
        (n as f64).powi(2)
    }

    pub fn new(data: &Stored<T>, smooth: Smooth, lambda: f64) -> Result<Self> {
        let data = data.to_dense()?;
        Ok(Self {
            order: data.n,
            data_norm: frobenius_norm(data.n, &data.values),
            typical_trace: typical_trace(&data),
            gradient: Aligned::streamed(stored_len(data.n))?,
            climb: Climb::new(data.n)?,
            data,
            smooth,
            lambda,
            sums: BoxSums::default(),
            multiplier: Multiplier::default(),
            fit: None,
        })
    }

    /// With h = ½‖A(X) − b‖².
    pub fn fitting(fit: Fit<T>, lambda: f64) -> Result<Self> {
        let zero = Stored::Dense(Arc::new(Triangle::zeros(fit.map.dimension())?));
        Ok(Self { fit: Some(fit), ..Self::new(&zero, Smooth::Linear, lambda)? })
    }

    pub fn lambda(&self) -> f64 {
        self.lambda
    }

    /// The gradient's array, to use as scratch. The gradient must then be taken anew.
    pub fn scratch(&mut self) -> &mut [T] {
        &mut self.gradient
    }

    /// Whether the data alone gives a first X near the last, so that y has much the further to go.
    /// It does not when λ is about as large as a typical entry, and wipes most of them out.
    fn starts_close(&self) -> bool {
        self.fit.is_some()
            || self.smooth == Smooth::Absent
            || self.lambda * (self.order as f64) < 0.7 * self.data_norm
    }
}

fn typical_trace<T: Scalar>(m: &Triangle<T>) -> f64 {
    typical_total(m.n, (0..m.n).map(|i| m.get(i, i).re()))
}

impl<T: BoxKernel> Operator<T> for Entrywise<T> {
    fn dimension(&self) -> usize {
        self.data.n
    }

    fn apply(&mut self, scale: f64, block: &[T], out: &mut [T]) {
        self.multiplier.apply(self.data.n, &self.gradient, scale, block, out);
        if let Some(fit) = &mut self.fit {
            fit.map.apply(scale, block, out);
        }
    }

    fn add_to_dense(&mut self, scale: f64, dense: &mut Blocks<T>) {
        dense.add_triangle(scale, &self.gradient);
        if let Some(fit) = &mut self.fit {
            fit.map.add_to_dense(scale, dense);
        }
    }
}

impl<T: BoxKernel> Saddle<T> for Entrywise<T> {
    fn constants(&self, trace: f64) -> Constants {
        let (n, norm) = (self.data.n, self.data_norm);
        let (curvature, gradient_scale, value_scale) = match (&self.fit, self.smooth) {
            (Some(fit), _) => fit.scales(trace),
            (None, Smooth::Linear) => (0.0, norm, trace * norm),
            (None, Smooth::Distance) => (1.0, norm + trace, (norm + trace).powi(2)),
            (None, Smooth::Absent) => (0.0, 0.0, self.order as f64 * (norm + trace)),
        };
        Constants {
            n,
            dual_len: stored_len(n) * T::PARTS,
            smoothness: Smoothness { x: curvature, y: 0.0, xy: self.lambda, yx: self.lambda },
            primal_weight: if self.starts_close() { 12.0 } else { 2.0 } * n as f64 / trace,
            gradient_scale,
            is_fit: self.fit.is_some(),
            value_scale: if value_scale > 0.0 { value_scale } else { self.lambda * trace },
            ..Constants::default()
        }
    }

    fn dual_layout(&self) -> DualLayout {
        DualLayout::Hermitian { n: self.order, complex: T::PARTS == 2 }
    }

    fn set_threads(&mut self, threads: usize) -> Result<()> {
        if let Some(fit) = &mut self.fit {
            fit.map.set_threads(threads)?;
        }
        self.multiplier.reserve(self.order, threads)
    }

    fn start(&mut self, trace: f64, y: &mut [f64], as_in_paper: bool) -> Start {
        let (n, data, lambda) = (self.data.n, &self.data.values, self.lambda);
        let parts = parts(self.multiplier.threads(), y.len());
        let write = |values: &mut [T], from_data: &(dyn Fn(&mut [T], &[T]) + Sync)| {
            for_each_part(parts, values, |start, part| from_data(part, &data[start..]));
        };
        let dual: &mut [T] = cast_slice_mut(y);
        if as_in_paper || self.starts_close() {
            write(dual, &|y, _| y.fill(T::ZERO));
        } else {
            // This leaves the soft-thresholded matrix, whose top eigenvectors are already sparse.
            write(dual, &|y, data| {
                y.iter_mut().zip(data).for_each(|(y, &m)| *y = cancelling(m, lambda))
            });
            (0..n).for_each(|i| dual[triangle::position(n, i, i)] = T::ONE);
        }
        if self.smooth == Smooth::Absent {
            // Otherwise the first X would follow the outliers, the more the further out they lie.
            // No X has a norm above its trace, so data within that may be an exact fit.
            let beyond_reach = !as_in_paper && frobenius_norm(n, data) > 2.0 * trace;
            let limit = if beyond_reach { CLIP * trace / n as f64 } else { f64::INFINITY };
            let clipped = |m: T| if m.abs() <= limit { m } else { m * (limit / m.abs()) };
            write(&mut self.gradient[..dual.len()], &|gradient, data| {
                gradient.iter_mut().zip(data).for_each(|(gradient, &m)| *gradient = -clipped(m));
            });
            return Start::ExactProjection;
        }
        self.move_to(LowRank::ZERO, y);
        if self.smooth == Smooth::Distance { Start::Projection } else { Start::Vertex }
    }

    fn climb(
        &mut self,
        trace: f64,
        vectors: &mut [T],
        y: &mut [f64],
        warm: bool,
        deadline: Deadline,
    ) -> bool {
        let (m, lambda) = (&*self.data, self.lambda);
        let lead = if self.smooth == Smooth::Distance { trace } else { 0.0 };
        let moved = self.fit.is_none()
            && self.smooth != Smooth::Absent
            && lambda > 0.0
            && self.climb.run((m, &mut self.multiplier), (lambda, lead), (vectors, warm), deadline);
        if moved {
            self.climb.write_dual(m, lambda, cast_slice_mut(y));
        }
        moved
    }

    fn advance(
        &mut self,
        previous: LowRank<T>,
        next: LowRank<T>,
        ascent: Ascent,
        y: &mut [f64],
    ) -> Response {
        let (n, data) = (self.data.n, &self.data.values[..]);
        let (smooth, lambda, step) = (self.smooth, self.lambda, ascent.step * self.lambda);
        let (on_next, on_previous) = (step * ascent.on_next, step * ascent.on_previous);
        let previous = if on_previous == 0.0 { LowRank::ZERO } else { previous };
        let pass = BoxPass { n, smooth, lambda, data, next, previous, on_next, on_previous };
        self.sums = pass.run(self.multiplier.threads(), cast_slice_mut(y), &mut self.gradient);
        // Only the entries of Y that are free to move couple to X.
        let coupling =
            (on_previous != 0.0).then(|| lambda * self.sums.felt_move.sqrt() / on_previous.abs());
        Response { coupling, curvature: self.fit.as_mut().map(|fit| fit.advance(next)) }
    }

    fn evaluate(&mut self, trace: f64, x: LowRank<T>, _: &[f64]) -> Evaluation {
        let (smooth, offset) =
            self.fit.as_ref().map_or((self.sums.smooth, self.sums.offset), Fit::value_and_offset);
        let plain = Evaluation::new(smooth + self.lambda * self.sums.penalty, offset);
        let (n, scale) = (self.order as f64, self.constants(trace).value_scale);
        let of_squares = |typical: f64| match self.lambda {
            // ‖X‖₁ ≥ tr X, so with a penalty the optimum is not 0.
            0.0 if plain.objective <= (EXACT_FIT.0 * scale).min(EXACT_FIT.1 * typical) => scale,
            0.0 => typical,
            lambda => typical.min(lambda * trace),
        };
        let typical_value = match (&self.fit, self.smooth) {
            (Some(fit), _) if self.lambda == 0.0 && fit.is_exact() => scale,
            // Only X shows the units of the variables.
            (Some(_), _) => of_squares(
                scale * (typical_total(self.order, x.diagonal(self.order)) / trace).powi(2),
            ),
            (None, Smooth::Linear) => trace * self.typical_trace,
            (None, Smooth::Distance) => of_squares(self.typical_trace.powi(2)),
            (None, Smooth::Absent) => 2.0 * n * trace.min(self.typical_trace),
        };
        let size = n * kernels::norm(x.weights).min(self.typical_trace);
        let robust =
            (self.smooth == Smooth::Absent).then_some(RobustGap { excess: self.sums.excess, size });
        Evaluation { typical_value, robust, ..plain }
    }

    fn gradient_bound(&self) -> f64 {
        let fit = self.fit.as_ref().map_or(0.0, |fit| fit.map.operator_bound());
        frobenius_norm(self.data.n, &self.gradient) + fit
    }

    fn linear_form(&mut self) -> Option<LinearForm<'_, T>> {
        self.fit.as_mut().filter(|_| self.lambda == 0.0).map(Fit::linear_form)
    }

    fn trace_scales(&self) -> (f64, f64) {
        let trace = self.fit.as_ref().map_or(1.0, Fit::typical_trace);
        (trace, trace)
    }

    /// With a penalty, f(X) ≥ λ tr X too. So a gradient above −σI costs at most σ/λ of the offset, and
    /// half of the loss goes to that.
    fn tilt(&mut self, loss: f64, _: &[f64], scales: &mut [f64]) -> f64 {
        let Some(fit) = &mut self.fit else { return 0.0 };
        let for_penalty = if self.lambda > 0.0 { 0.5 * loss } else { 0.0 };
        fit.tilt(loss - for_penalty);
        scales.fill(self.lambda);
        fit.map.add_diagonal_terms(&[], scales);
        scales.iter_mut().for_each(|size| *size = scale_for(*size));
        self.lambda * for_penalty / fit.value_and_offset().1
    }

    fn import_dual(&self, values: &[f64], y: &mut [f64]) -> f64 {
        import_triangle(self.order, values, cast_slice_mut(y), |y: &mut [T]| {
            y.iter_mut().for_each(|entry| *entry = cancelling(*entry, 1.0));
        })
    }

    fn update(&mut self, update: Update<T>, y: &mut [f64]) -> Result<()> {
        match (update, &mut self.fit) {
            (Update::Lambda(lambda), Some(fit)) if fit.is_rescaled && lambda != 0.0 => fail!(
                Option,
                "this fit has variables of very different units, which it has rescaled for lambda = 0; create a new problem for another lambda"
            ),
            (Update::Lambda(lambda), _) if self.smooth != Smooth::Absent => {
                // An entry inside its set cancels its part of the gradient, and should go on doing
                // so. A complex one on its circle has a modulus of 1 only to rounding.
                let (old, boundary) = (self.lambda, if T::PARTS == 1 { 1.0 } else { 1.0 - 1e-14 });
                let inside = cast_slice_mut::<f64, T>(y).iter_mut().filter(|y| y.abs2() < boundary);
                inside.for_each(|y| *y = cancelling(*y * old, lambda));
                self.lambda = lambda;
            }
            (Update::Dense(values, stride), None) => {
                replace_triangle(&mut self.data, values, stride)?;
                self.data_norm = frobenius_norm(self.order, &self.data.values);
                self.typical_trace = typical_trace(&self.data);
            }
            (Update::Rhs(rhs), Some(fit)) => replace_rhs(&mut fit.rhs, rhs)?,
            _ => update.refuse()?,
        }
        Ok(())
    }
}
