//! A caller's own saddle function, which sees X and its gradient as dense arrays.

use std::sync::Arc;

use super::dual_layout::DualLayout;
use super::function::Saddle;
use super::quantities::{Ascent, Constants, Evaluation, Response, Start};
use super::smoothness::Smoothness;
use super::terms::Terms;
use super::update::Update;
use super::user_function::SaddleFunction;
use crate::data::pack;
use crate::data::triangle::Triangle;
use crate::eigen::{Blocks, Operator, OuterProducts, Packed};
use crate::error::Result;
use crate::kernels::{LowRank, add_scaled, dot, norm};
use crate::memory;

pub struct Custom {
    function: Arc<dyn SaddleFunction>,
    n: usize,
    smoothness: Smoothness,
    gradient_scale: f64,
    x: Vec<f64>,
    dense_gradient: Vec<f64>,
    gradient: Packed<f64>,
    /// ∇_y f at the last point.
    ascent: Vec<f64>,
    outer: OuterProducts<f64>,
}

impl Custom {
    /// The doubles that it takes: X and its gradient whole, and the gradient as a triangle.
    pub fn workspace(n: usize, dual_len: usize) -> f64 {
        2.5 * (n as f64).powi(2) + dual_len as f64 + OuterProducts::<f64>::workspace(n)
    }

    pub fn new(function: Arc<dyn SaddleFunction>, trace: f64) -> Result<Self> {
        let n = function.dimension();
        let mut model = Self {
            n,
            smoothness: function.smoothness(),
            gradient_scale: 0.0,
            x: memory::zeros(n * n)?,
            dense_gradient: memory::zeros(n * n)?,
            gradient: Packed::new(Triangle::zeros(n)?),
            ascent: memory::zeros(function.dual_len())?,
            outer: OuterProducts::new(n)?,
            function,
        };
        model.start(trace, &mut memory::zeros(model.ascent.len())?, false);
        model.gradient_scale = norm(&model.dense_gradient);
        Ok(model)
    }
}

impl Operator<f64> for Custom {
    fn dimension(&self) -> usize {
        self.n
    }

    fn apply(&mut self, scale: f64, block: &[f64], out: &mut [f64]) {
        self.gradient.apply(scale, block, out);
    }

    fn add_to_dense(&mut self, scale: f64, dense: &mut Blocks<f64>) {
        self.gradient.add_to_dense(scale, dense);
    }
}

impl Saddle<f64> for Custom {
    fn constants(&self, trace: f64) -> Constants {
        let radius = self.function.dual_radius();
        let gradient_scale = self.gradient_scale + self.smoothness.x * trace;
        Constants {
            n: self.n,
            dual_len: self.ascent.len(),
            smoothness: self.smoothness,
            primal_weight: if radius > 0.0 { radius } else { 1.0 } / trace,
            gradient_scale,
            value_scale: trace * (gradient_scale + self.smoothness.xy * radius),
            nonlinear_coupling: true,
            ..Constants::default()
        }
    }

    fn dual_layout(&self) -> DualLayout {
        DualLayout::Vector(self.ascent.len())
    }

    fn gradient_bound(&self) -> f64 {
        norm(&self.dense_gradient)
    }

    fn set_threads(&mut self, threads: usize) -> Result<()> {
        self.gradient.set_threads(threads)
    }

    fn start(&mut self, trace: f64, y: &mut [f64], _: bool) -> Start {
        y.fill(0.0);
        self.move_to(LowRank { floor: trace / self.n as f64, ..LowRank::ZERO }, y);
        Start::Vertex
    }

    fn advance(
        &mut self,
        _: LowRank<f64>,
        next: LowRank<f64>,
        ascent: Ascent,
        y: &mut [f64],
    ) -> Response {
        self.x.fill(0.0);
        self.outer.add_to_dense(next, 1.0, &mut Blocks::square(self.n, &mut self.x));
        if ascent.step > 0.0 {
            add_scaled(y, ascent.step * ascent.on_previous, &self.ascent);
            if ascent.on_next != 0.0 {
                self.function.gradient_y(&self.x, y, &mut self.ascent);
                add_scaled(y, ascent.step * ascent.on_next, &self.ascent);
            }
            self.function.project_dual(y);
        }
        self.function.gradient_y(&self.x, y, &mut self.ascent);
        self.function.gradient_x(&self.x, y, &mut self.dense_gradient);
        pack(self.n, &self.dense_gradient, self.n, &mut self.gradient.triangle.values);
        Response::default()
    }

    fn evaluate(&mut self, _: f64, _: LowRank<f64>, y: &[f64]) -> Evaluation {
        let offset = self.function.value(&self.x, y) - dot(&self.dense_gradient, &self.x);
        Evaluation::new(self.function.objective(&self.x), offset)
    }

    fn import_dual(&self, values: &[f64], y: &mut [f64]) -> f64 {
        y.copy_from_slice(values);
        self.function.project_dual(y);
        y.iter().zip(values).map(|(inside, value)| (inside - value).abs()).fold(0.0, f64::max)
    }

    fn update(&mut self, update: Update<f64>, _: &mut [f64]) -> Result<()> {
        update.refuse()
    }

    fn terms(&self) -> Option<&Terms<f64>> {
        None
    }

    fn terms_mut(&mut self) -> Option<&mut Terms<f64>> {
        None
    }
}
