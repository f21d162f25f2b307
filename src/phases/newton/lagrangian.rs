//! Half the augmented Lagrangian, as a function of the factor R on its spheres.
//!
//! With S = C + A*(u) − diag(μ), its gradient is S R. Its Hessian takes D to the tangent part of
//! S D + A*(u′) R, where u′ is the change of u along D.

use bytemuck::{cast_slice, cast_slice_mut};

use super::face_term::FaceTerm;
use super::multipliers::Multipliers;
use super::pose::Posed;
use super::spheres::Spheres;
use crate::clock::Deadline;
use crate::data::triangle::padded;
use crate::domain::Prox;
use crate::eigen::{Blocks, Operator};
use crate::error::Result;
use crate::kernels::{RowCost, add_row_products, add_weighted_rows, dot, norm, scale};
use crate::memory::{self, Aligned};
use crate::proof::Prover;
use crate::saddle::{FactorMap, LinearForm, RowLayout};
use crate::scalar::Scalar;

pub type Cost<'a, T> = &'a mut crate::saddle::Cost<T>;

/// What a step borrows from the solver.
pub struct Tools<'a, T> {
    pub cost: Cost<'a, T>,
    pub prox: &'a mut Prox<T>,
    pub prover: &'a mut Prover<T>,
    pub deadline: Deadline<'a>,
}

pub struct Lagrangian<T> {
    /// The order of X. If the trace is only bounded, a slack row of the factor takes up the rest.
    pub n: usize,
    pub layout: RowLayout,
    pub threads: usize,
    pub factor: Aligned<T>,
    pub spheres: Spheres,
    pub map: Box<dyn FactorMap<T>>,
    pub multipliers: Multipliers,
    pub face: FaceTerm,
    /// C R after [`Self::evaluate`], and S R after [`Self::differentiate`].
    pub gradient: Aligned<T>,
    pub value: f64,
    /// About the rounding error of the value.
    pub noise: f64,
    /// ⟨C, X⟩.
    pub cost: f64,
    /// Scratch for each penalised row.
    pub change: Vec<f64>,
    /// Scratch for a dense C, which multiplies columns.
    columns: [Aligned<T>; 2],
}

impl<T: Scalar> Lagrangian<T> {
    pub fn new(form: &LinearForm<T>, posed: Posed<T>) -> Result<Self> {
        let n = form.cost.dimension();
        Ok(Self {
            n,
            layout: RowLayout { rows: posed.spheres.groups.len(), width: 0 },
            threads: 1,
            factor: Aligned::default(),
            spheres: posed.spheres,
            map: posed.map,
            change: memory::zeros(posed.penalised.len())?,
            multipliers: Multipliers::new(posed.penalised)?,
            face: FaceTerm::new(n, form.face.clone()),
            gradient: Aligned::default(),
            value: 0.0,
            noise: 0.0,
            cost: 0.0,
            columns: Default::default(),
        })
    }

    pub fn reserve(&mut self, width: usize) -> Result<()> {
        let layout = RowLayout { width, ..self.layout };
        self.factor.grow(layout.entries())?;
        self.gradient.grow(layout.entries())?;
        self.columns.iter_mut().try_for_each(|block| block.reserve(padded(self.n) * width))?;
        self.face.reserve(layout.stride())?;
        self.map.reserve(width)
    }

    /// The doubles in a row.
    pub fn stride(&self) -> usize {
        self.layout.stride() * T::PARTS
    }

    pub fn factor(&self) -> &[T] {
        &self.factor[..self.layout.entries()]
    }

    pub fn gradient(&self) -> &[T] {
        &self.gradient[..self.layout.entries()]
    }

    /// Empty if the trace is fixed.
    pub fn slack_row(&self) -> &[T] {
        &self.factor()[self.n * self.layout.stride()..]
    }

    /// Gives the slack row this length, in its first column.
    pub fn set_slack_row(&mut self, length: f64) {
        let row = &mut self.factor[self.n * self.layout.stride()..self.layout.entries()];
        row.fill(T::ZERO);
        row[0] = T::real(length);
    }

    pub fn has_penalised_rows(&self) -> bool {
        !self.change.is_empty()
    }

    /// Whether the Hessian is S on the spheres, and nothing else.
    pub fn has_sparse_hessian(&self) -> bool {
        !self.has_penalised_rows() && self.face.rank() == 0 && self.layout.rows == self.n
    }

    pub fn slack<'a>(&'a mut self, cost: Cost<'a, T>) -> Slack<'a, T> {
        Slack { cost, map: &mut *self.map, spheres: &self.spheres }
    }

    /// Moves the factor onto its spheres.
    pub fn retract(&mut self) {
        let (stride, len) = (self.stride(), self.layout.entries());
        self.spheres.retract(cast_slice_mut(&mut self.factor[..len]), stride);
    }

    /// Makes `block` tangent at the factor.
    pub fn project(&mut self, block: &mut [T]) {
        let (stride, factor) = (self.stride(), cast_slice(&self.factor[..block.len()]));
        self.spheres.project(factor, cast_slice_mut(block), stride);
    }

    /// Finds the value and u at the factor.
    pub fn evaluate(&mut self, cost: Cost<T>) {
        let (layout, stride) = (self.layout, self.stride());
        let (factor, image) =
            (&self.factor[..layout.entries()], &mut self.gradient[..layout.entries()]);
        multiply_cost(cost, layout, self.threads, factor, &mut self.columns, image);
        self.cost = dot(factor, image);
        self.map.measure(layout, factor, &mut self.multipliers.residual);
        self.value = 0.5 * (self.cost + self.multipliers.evaluate())
            + self.face.evaluate(cast_slice(factor), stride);
        self.noise = 50.0 * f64::EPSILON * (norm(factor) * norm(image) + self.multipliers.size());
    }

    /// Follows [`Self::evaluate`].
    pub fn differentiate(&mut self) {
        let (layout, stride, u) = (self.layout, self.stride(), &self.multipliers.u);
        let (factor, gradient) =
            (&self.factor[..layout.entries()], &mut self.gradient[..layout.entries()]);
        if !u.is_empty() {
            self.map.set_multipliers(u);
            self.map.add_pull(layout, u, factor, gradient);
        }
        self.face.add_adjoint(1.0, &self.face.u, stride, cast_slice_mut(gradient));
        self.spheres.project_gradient(cast_slice(factor), cast_slice_mut(gradient), stride);
    }

    pub fn linearise(&mut self, cost: Cost<T>) {
        self.evaluate(cost);
        self.differentiate();
    }

    pub fn multiply_hessian(&mut self, cost: Cost<T>, direction: &[T], out: &mut [T]) {
        let (layout, stride, factor) = (self.layout, self.stride(), &self.factor[..out.len()]);
        multiply_cost(cost, layout, self.threads, direction, &mut self.columns, out);
        if self.has_penalised_rows() {
            self.map.differentiate(layout, factor, direction, &mut self.change);
            self.multipliers.differentiate(&mut self.change);
            self.map.add_pulls(layout, &self.change, [factor, direction], out);
        }
        let (direction, parts) = (cast_slice(direction), cast_slice_mut(out));
        self.face.add_curvature(direction, stride, parts);
        add_weighted_rows(|row| -self.spheres.multiplier(row), direction, stride, parts);
        self.project(out);
    }

    /// A step D changes A(RRᴴ) by A(DDᴴ) more than its linearisation says, and the retraction adds a
    /// term of that order. Writes the gradient that the penalty gains by those.
    pub fn second_order_gradient(&mut self, step: &[T], scratch: &mut [T], out: &mut [T]) {
        let (layout, stride, factor) = (self.layout, self.stride(), &self.factor[..out.len()]);
        scratch.fill(T::ZERO);
        self.spheres.find_shares([cast_slice(step); 2], stride);
        self.spheres.add_normals(-1.0, cast_slice(factor), cast_slice_mut(scratch), stride);
        out.fill(T::ZERO);
        for [left, right] in [[step, step], [factor, scratch]] {
            self.map.differentiate(layout, left, right, &mut self.change);
            self.multipliers.differentiate(&mut self.change);
            self.map.add_pull(layout, &self.change, factor, out);
        }
        scale(out, 0.5);
        self.project(out);
    }

    /// ‖A*(u − y) R + σ UUᵀR‖: the part of the gradient that the constraints' residuals cause.
    pub fn gradient_from_residuals(&mut self, scratch: &mut [T]) -> f64 {
        if (!self.has_penalised_rows() && self.face.rank() == 0) || !self.multipliers.is_dual() {
            return 0.0;
        }
        let Multipliers { u, y, .. } = &self.multipliers;
        self.change.iter_mut().zip(u.iter().zip(y)).for_each(|(change, (u, y))| *change = u - y);
        scratch.fill(T::ZERO);
        self.map.add_pull(self.layout, &self.change, &self.factor[..scratch.len()], scratch);
        let face = &self.face;
        face.add_adjoint(face.sigma, &face.residual, self.stride(), cast_slice_mut(scratch));
        norm(scratch)
    }
}

/// `out = C rows`.
fn multiply_cost<T: Scalar>(
    cost: Cost<T>,
    layout: RowLayout,
    threads: usize,
    rows: &[T],
    [columns, images]: &mut [Aligned<T>; 2],
    out: &mut [T],
) {
    let (n, stride) = (cost.dimension(), layout.stride());
    out.fill(T::ZERO);
    if let Some(RowCost { sparse, scale, diagonal, spike: [] }) = cost.row_cost() {
        add_row_products((sparse, scale), [(&sparse.values[..], rows)], (out, stride), threads);
        let out = cast_slice_mut(&mut out[..diagonal.len() * stride]);
        return add_weighted_rows(|row| diagonal[row], cast_slice(rows), stride * T::PARTS, out);
    }
    let images = &mut images[..padded(n) * layout.width];
    layout.write_columns(n, rows, columns);
    images.fill(T::ZERO);
    cost.apply(1.0, &columns[..images.len()], images);
    layout.add_columns((n, 0), images, out);
}

/// The dual slack S, for blocks of columns.
pub struct Slack<'a, T> {
    cost: Cost<'a, T>,
    map: &'a mut dyn FactorMap<T>,
    spheres: &'a Spheres,
}

impl<T: Scalar> Operator<T> for Slack<'_, T> {
    fn dimension(&self) -> usize {
        self.cost.dimension()
    }

    fn apply(&mut self, scale: f64, block: &[T], out: &mut [T]) {
        let n = self.dimension();
        self.cost.apply(scale, block, out);
        self.map.apply(scale, block, out);
        for (vector, out) in block.chunks_exact(padded(n)).zip(out.chunks_exact_mut(padded(n))) {
            (0..n).for_each(|row| out[row] -= vector[row] * (scale * self.spheres.multiplier(row)));
        }
    }

    fn add_to_dense(&mut self, scale: f64, dense: &mut Blocks<T>) {
        self.cost.add_to_dense(scale, dense);
        self.map.add_to_dense(scale, dense);
        for row in 0..self.dimension() {
            *dense.entry(row, row) -= T::real(scale * self.spheres.multiplier(row));
        }
    }

    fn entries(&self, visit: &mut dyn FnMut(usize, usize, T)) -> bool {
        let sparse = self.cost.entries(visit) && self.map.entries(visit);
        (0..self.dimension())
            .for_each(|row| visit(row, row, T::real(-self.spheres.multiplier(row))));
        sparse
    }
}
