//! Saddle functions with a vector y: h(X) + λ⟨y, A(X) − b⟩ for a smooth term h and a linear map A.

mod figures;

use std::sync::Arc;

use super::cost::{Cost, Form};
use super::diagonal::Diagonal;
use super::dual_layout::DualLayout;
use super::dual_set::{DualSet, keep_multipliers};
use super::face::Face;
use super::factor_map::{LinearForm, Penalty};
use super::fixed_diagonal::FixedDiagonal;
use super::function::{
    Ascent, CLIP, Constants, Evaluation, FixedRows, Response, Saddle, Spectrum, Start,
};
use super::linear_map::LinearMap;
use super::program::{Program, ProgramTrace};
use super::rows::Rows;
use super::smooth_term::SmoothTerm;
use super::smoothness::Smoothness;
use super::update::{Update, replace_rhs};
use super::violation::{positive_or, scaled_norm};
use crate::data::Stored;
use crate::eigen::{Blocks, Operator};
use crate::error::Result;
use crate::kernels::{LowRank, dot, norm};
use crate::scalar::Scalar;
use crate::{fail, memory};

pub struct Affine<T> {
    smooth: Box<dyn SmoothTerm<T>>,
    map: Box<dyn LinearMap<T>>,
    rhs: Vec<f64>,
    set: DualSet,
    lambda: f64,
    /// With hard constraints the inverse norm of each row, and 0 for a pinned row; otherwise 1.
    scales: Vec<f64>,
    row_norms: Vec<f64>,
    map_norm: f64,
    /// Whether that is only the Frobenius norm, until [`Saddle::tighten_bounds`].
    norm_is_loose: bool,
    /// A(X) at the last point. Kept apart from b, its changes keep their digits beside a huge b.
    image: Vec<f64>,
    /// With hard constraints, scratch for each row of X.
    roots: Vec<f64>,
    scratch: Vec<f64>,
    /// Constraints whose multiplier never moves, with its value.
    pinned: Vec<(usize, f64)>,
    face: Arc<Face>,
    fixed_diagonal: Option<FixedDiagonal>,
    /// The data of a completion problem, which b repeats.
    observed: Option<Stored<T>>,
    mutable_rhs: bool,
    program: Option<Box<Program>>,
    sparse: bool,
    refines: bool,
}

/// An entry off the diagonal counts twice in ‖X − M‖₁.
fn write_observed<T: Scalar>(observed: &Stored<T>, rhs: &mut [f64]) {
    let mut index = 0;
    observed.for_each_lower(|row, column, value| {
        rhs[index] = value.re() * if row == column { 1.0 } else { 2.0 };
        index += 1;
    });
}

impl Affine<f64> {
    /// ‖X − M‖₁ over the entries that the sparse M stores.
    pub fn completion(observed: Stored<f64>) -> Result<Self> {
        let Stored::Sparse(sparse) = &observed else {
            fail!(Input, "the observed entries must be a sparse matrix")
        };
        let n = sparse.n;
        let map = Rows::new(
            n,
            sparse.lower().enumerate().map(|(index, (row, column, _))| (index, row, column, 1.0)),
        )?;
        let mut rhs = memory::zeros(sparse.lower().count())?;
        write_observed(&observed, &mut rhs);
        let cost = Cost::new(Stored::sparse(n, [])?, Form::Negated)?;
        Ok(Self { observed: Some(observed), ..Self::new(cost, map, rhs, (DualSet::Box, 1.0))? })
    }
}

impl<T: Scalar> Affine<T> {
    /// The doubles that it takes beside its smooth term and its map, for `count` rows of A.
    pub fn workspace(count: usize) -> f64 {
        7.0 * count as f64
    }

    /// With A(X) = diag X and b = 1.
    pub fn unit_diagonal(
        smooth: impl SmoothTerm<T> + 'static,
        lambda: Option<f64>,
    ) -> Result<Self> {
        let n = smooth.dimension();
        let ones = memory::collect((0..n).map(|_| 1.0))?;
        Self::new(smooth, Diagonal::identity(n)?, ones, DualSet::with_weight(lambda))
    }

    pub fn new(
        smooth: impl SmoothTerm<T> + 'static,
        mut map: impl LinearMap<T> + 'static,
        rhs: Vec<f64>,
        (set, lambda): (DualSet, f64),
    ) -> Result<Self> {
        let mut scales = memory::zeros(rhs.len())?;
        map.row_norms(&mut scales);
        let row_norms = memory::collect(scales.iter().copied())?;
        scales.iter_mut().for_each(|scale| {
            *scale = if set == DualSet::Free && *scale > 0.0 { 1.0 / *scale } else { 1.0 }
        });
        let groups = map.groups().filter(|_| set == DualSet::Free);
        // Without a smooth term the norm gives the gap its floor, which must not change later.
        let norm_is_loose = map.has_costly_norm() && smooth.scales(1.0).value_bound > 0.0;
        Ok(Self {
            norm_is_loose,
            fixed_diagonal: groups
                .map(|groups| FixedDiagonal::new(groups, smooth.row_cost(), &rhs, &scales))
                .transpose()?,
            map_norm: match norm_is_loose {
                true => scaled_norm(row_norms.iter().copied(), &scales),
                false => map.norm_bound(&scales)?,
            },
            sparse: smooth.row_cost().is_some() && map.entries(&mut |_, _, _| {}),
            image: memory::zeros(rhs.len())?,
            roots: memory::zeros(if set == DualSet::Free { smooth.dimension() } else { 0 })?,
            scratch: memory::zeros(rhs.len())?,
            smooth: Box::new(smooth),
            map: Box::new(map),
            rhs,
            set,
            lambda,
            scales,
            row_norms,
            pinned: Vec::new(),
            face: Arc::default(),
            observed: None,
            mutable_rhs: false,
            program: None,
            refines: false,
        })
    }

    pub fn with_mutable_rhs(self) -> Self {
        Self { mutable_rhs: true, ..self }
    }

    /// Names the program that the function stands for, whose senses then hold y to their signs.
    pub fn with_program(self, program: Program) -> Self {
        Self { program: Some(Box::new(program)), ..self }
    }

    /// Asks for an accurate X under hard constraints, beside a small gap.
    pub fn refining(self) -> Self {
        Self { refines: self.set == DualSet::Free, ..self }
    }

    pub fn on_face(self, face: Face) -> Self {
        Self { face: Arc::new(face), ..self }
    }

    fn has_trace(&self, trace: ProgramTrace) -> bool {
        self.program.as_ref().is_some_and(|program| program.trace == trace)
    }

    /// Holds the multipliers of these constraints at `multiple` times the size of ∇h, with a sign.
    pub fn pin(mut self, constraints: &[(usize, f64)], multiple: f64) -> Result<Self> {
        let size = positive_or(self.smooth.operator_bound(), 1.0);
        for &(constraint, sign) in constraints {
            self.pinned.push((
                constraint,
                sign * multiple * size * std::mem::take(&mut self.scales[constraint]),
            ));
        }
        if !constraints.is_empty() && !self.norm_is_loose {
            self.map_norm = self.map.norm_bound(&self.scales)?;
        }
        Ok(self)
    }

    fn hold_pinned(&self, y: &mut [f64]) {
        self.pinned.iter().for_each(|&(constraint, multiplier)| y[constraint] = multiplier);
    }

    fn project(&self, y: &mut [f64], step: f64, direction: &[f64]) {
        self.set.advance(y, step, direction);
        self.program.iter().for_each(|program| program.clip(y));
    }
}

impl<T: Scalar> Operator<T> for Affine<T> {
    fn dimension(&self) -> usize {
        self.smooth.dimension()
    }

    fn apply(&mut self, scale: f64, block: &[T], out: &mut [T]) {
        self.smooth.apply(scale, block, out);
        self.map.apply(scale, block, out);
    }

    fn add_to_dense(&mut self, scale: f64, dense: &mut Blocks<T>) {
        self.smooth.add_to_dense(scale, dense);
        self.map.add_to_dense(scale, dense);
    }

    fn entries(&self, visit: &mut dyn FnMut(usize, usize, T)) -> bool {
        self.sparse && self.smooth.entries(visit) && self.map.entries(visit)
    }
}

impl<T: Scalar> Saddle<T> for Affine<T> {
    fn constants(&self, trace: f64) -> Constants {
        let (count, coupling) = (self.rhs.len(), self.lambda * self.map_norm);
        let size = self.size_of_x(trace);
        let smooth = self.smooth.scales(trace);
        let (primal_weight, penalty_scale) = match self.set {
            DualSet::Box => {
                ((count as f64).sqrt() / trace, (count as f64).sqrt() * norm(&self.rhs))
            }
            DualSet::Ball => (1.0 / trace, self.lambda * norm(&self.rhs)),
            DualSet::Free => {
                let distance = self.free_size().unwrap_or_else(|| self.target_size(trace));
                (positive_or(smooth.multiplier_scale, 1.0) / distance, 0.0)
            }
        };
        let spectrum = match (self.pinned.is_empty(), smooth.high_rank) {
            (false, _) => Spectrum::Stiff,
            (true, true) => Spectrum::HighRank,
            (true, false) => Spectrum::LowRank,
        };
        Constants {
            n: self.dimension(),
            dual_len: count,
            smoothness: Smoothness { x: smooth.curvature, y: 0.0, xy: coupling, yx: coupling },
            primal_weight,
            gradient_scale: smooth.gradient_bound,
            value_scale: positive_or(
                self.spread() * self.smooth.scales(size).value_bound,
                positive_or(penalty_scale, coupling * self.free_size().unwrap_or(trace)),
            ),
            ceiling: (self.set == DualSet::Free).then_some(smooth.value_bound),
            nonlinear_coupling: false,
            spectrum,
        }
    }

    fn tighten_bounds(&mut self) -> Result<bool> {
        if self.norm_is_loose {
            (self.map_norm, self.norm_is_loose) = (self.map.norm_bound(&self.scales)?, false);
        }
        Ok(self.map.has_costly_norm())
    }

    fn dual_layout(&self) -> DualLayout {
        DualLayout::Vector(self.rhs.len())
    }

    fn set_threads(&mut self, threads: usize) -> Result<()> {
        self.map.set_threads(threads)?;
        self.smooth.set_threads(threads)
    }

    fn start(&mut self, trace: f64, y: &mut [f64], _: bool) -> Start {
        y.fill(0.0);
        self.hold_pinned(y);
        let Some(observed) = &self.observed else {
            self.move_to(LowRank::ZERO, y);
            // A trace bound is often far too large, so X then starts at 0.
            return match (self.has_trace(ProgramTrace::Imposed), self.smooth.scales(1.0).high_rank)
            {
                (true, _) => Start::Entry(self.dimension() - 1),
                (false, true) => Start::Projection,
                (false, false) => Start::Vertex,
            };
        };
        // The spectral start: the observed entries, scaled up by the share that they are of all.
        let share = (2.0 * self.rhs.len() as f64 / (self.dimension() as f64).powi(2)).min(1.0);
        let (mut index, limit) = (0, CLIP * trace / self.dimension() as f64);
        observed.for_each_lower(|row, column, value| {
            self.scratch[index] =
                value.re().clamp(-limit, limit) / if row == column { 1.0 } else { share };
            index += 1;
        });
        self.map.set_weights(-1.0, &self.scratch);
        Start::Projection
    }

    fn advance(
        &mut self,
        _: LowRank<T>,
        next: LowRank<T>,
        ascent: Ascent,
        y: &mut [f64],
    ) -> Response {
        self.smooth.move_to(next);
        self.map.measure(next, &mut self.scratch);
        let mut squares = 0.0;
        let rows =
            self.scratch.iter_mut().zip(&mut self.image).zip(self.rhs.iter().zip(&self.scales));
        for ((direction, image), (rhs, scale)) in rows {
            let previous = std::mem::replace(image, *direction);
            squares += (scale * (*image - previous)).powi(2);
            *direction = scale
                * scale
                * (ascent.on_next * (*image - rhs) + ascent.on_previous * (previous - rhs));
        }
        if ascent.step > 0.0 {
            self.project(y, ascent.step * self.lambda, &self.scratch);
            self.hold_pinned(y);
        }
        self.map.set_weights(self.lambda, y);
        Response { coupling: Some(self.lambda * squares.sqrt()), curvature: None }
    }

    fn evaluate(&mut self, trace: f64, x: LowRank<T>, y: &[f64]) -> Evaluation {
        let (value, offset) = self.smooth.value_and_offset(x);
        let penalty = match self.set {
            DualSet::Box => self.residuals().map(f64::abs).sum(),
            DualSet::Ball => {
                self.residuals().map(|residual| residual * residual).sum::<f64>().sqrt()
            }
            DualSet::Free => 0.0,
        };
        let plain = Evaluation::new(
            value + self.lambda * penalty,
            offset - self.lambda * dot(y, &self.rhs),
        );
        match self.set {
            DualSet::Box => self.judge_fit(plain, trace, x, y),
            DualSet::Ball => Evaluation { typical_value: self.typical_value(trace), ..plain },
            DualSet::Free => self.judge_constraints(plain, trace, x, y),
        }
    }

    fn import_dual(&self, values: &[f64], y: &mut [f64]) -> f64 {
        y.fill(0.0);
        self.project(y, 1.0, values);
        y.iter().zip(values).map(|(inside, value)| (inside - value).abs()).fold(0.0, f64::max)
    }

    fn update(&mut self, update: Update<T>, y: &mut [f64]) -> Result<()> {
        match (update, &mut self.observed) {
            (Update::Lambda(lambda), _) if self.set == DualSet::Ball => {
                keep_multipliers(&mut y[..self.rhs.len()], self.lambda / lambda);
                self.lambda = lambda;
            }
            (Update::Rhs(rhs), _) if self.mutable_rhs => replace_rhs(&mut self.rhs, rhs)?,
            (Update::Sparse(entries), Some(observed)) => {
                observed.replace_sparse(entries)?;
                write_observed(observed, &mut self.rhs);
            }
            (_, None) => self.smooth.update(update)?,
            _ => update.refuse()?,
        }
        Ok(())
    }

    fn dual_scales(&self) -> &[f64] {
        if self.set == DualSet::Free { &self.scales } else { &[] }
    }

    fn gradient_bound(&self) -> f64 {
        self.smooth.operator_bound() + self.map.operator_bound()
    }

    fn linear_form(&mut self) -> Option<LinearForm<'_, T>> {
        let is_linear = self.set != DualSet::Box && self.smooth.scales(1.0).curvature == 0.0;
        is_linear.then_some(LinearForm {
            cost: &mut *self.smooth,
            map: &*self.map,
            rhs: &self.rhs,
            row_norms: &self.row_norms,
            penalty: if self.set == DualSet::Ball {
                Penalty::Norm(self.lambda)
            } else {
                Penalty::Hard
            },
            senses: self.program.as_ref().map_or(&[], |program| &program.data.senses),
            face: &self.face,
            refines: self.refines,
        })
    }

    fn fixed_rows(&mut self, trace: f64) -> Option<&mut dyn FixedRows<T>> {
        self.fixed_diagonal.as_ref()?.has_trace(trace).then_some(self)
    }

    fn trace_scales(&self) -> (f64, f64) {
        self.program.as_ref().map_or((1.0, 1.0), |program| program.trace_scales)
    }

    fn program(&self) -> Option<&Program> {
        self.program.as_deref()
    }

    fn ignore_objective(&mut self) -> Result<()> {
        self.program.iter_mut().try_for_each(|program| program.ignore_objective())?;
        self.smooth.set_ignored(true);
        Ok(())
    }

    fn restore_objective(&mut self) {
        if self.program.as_mut().is_some_and(|program| program.restore_objective()) {
            self.smooth.set_ignored(false);
        }
    }
}

impl<T: Scalar> FixedRows<T> for Affine<T> {
    fn repair(&mut self, factor: &mut [T]) {
        if let Some(diagonal) = &self.fixed_diagonal {
            diagonal.repair(factor, &mut self.scratch);
        }
    }

    fn sweepable_lengths(&self) -> Option<&[f64]> {
        self.fixed_diagonal.as_ref()?.sweepable_lengths()
    }

    fn sweep(&mut self, relaxation: f64, factor: &mut [T], scratch: &mut [T], y: &mut [f64]) {
        if let Some((diagonal, cost)) = self.fixed_diagonal.as_mut().zip(self.smooth.row_cost()) {
            diagonal.sweep(cost, &self.rhs, relaxation, factor, scratch, y);
        }
    }
}
