//! Models with a linear h and a vector y: phase synchronisation, constrained estimation, robust
//! completion, the graph relaxations and general semidefinite programs.

use super::cost::{Cost, Form};
use super::fixed_diagonal::FixedDiagonal;
use super::rows::Rows;
use super::{Ascent, Evaluation, LinearMap, Model, Response, Shape, Start, Update, Violation};
use crate::data::{Stored, check_rhs};
use crate::eigen::{Blocks, Operator};
use crate::kernels::{self, LowRank, dot, norm};
use crate::scalar::Scalar;
use crate::{Result, Smoothness, fail, memory};

/// Where y lives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DualSet {
    /// An ℓ1 penalty.
    Box,
    /// An ℓ2 penalty.
    Ball,
    /// Hard constraints.
    Free,
}

pub struct Affine<T> {
    cost: Cost<T>,
    map: Box<dyn LinearMap<T>>,
    rhs: Vec<f64>,
    set: DualSet,
    lambda: f64,
    trace: f64,
    /// With hard constraints the inverse norm of each row, and 0 for a pinned row; otherwise 1.
    scales: Vec<f64>,
    largest_row: f64,
    map_norm: f64,
    /// A(X) − b at the last point.
    residual: Vec<f64>,
    scratch: Vec<f64>,
    /// Constraints whose multiplier never moves, with its value.
    pinned: Vec<(usize, f64)>,
    fixed_diagonal: Option<FixedDiagonal>,
    /// The data of a completion problem, which b repeats.
    observed: Option<Stored<T>>,
    mutable_rhs: bool,
    maximises: bool,
    slack: bool,
    sparse: bool,
}

pub fn replace_rhs(own: &mut [f64], rhs: &[f64]) -> Result<()> {
    if own.len() != rhs.len() {
        fail!(Size, "there are {} right-hand sides for {} measurements", rhs.len(), own.len());
    }
    check_rhs(rhs)?;
    own.copy_from_slice(rhs);
    Ok(())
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
    pub fn completion(observed: Stored<f64>, trace: Option<f64>) -> Result<Self> {
        let Stored::Sparse(sparse) = &observed else {
            fail!(Input, "the observed entries must be a sparse matrix")
        };
        let n = sparse.n;
        let missing = (0..n).filter(|&i| sparse.position(i, i).is_none()).count();
        if trace.is_none() && missing > 0 {
            fail!(
                Option,
                "{missing} of the {n} diagonal entries are missing, so the trace is unknown; set `trace` (--trace)"
            );
        }
        let trace = super::catalog::trace_or_own(trace, &observed)?;
        let map = Rows::new(
            n,
            sparse.lower().enumerate().map(|(index, (row, column, _))| (index, row, column, 1.0)),
        )?;
        let mut rhs = memory::zeros(sparse.lower().count())?;
        write_observed(&observed, &mut rhs);
        let cost = Cost::new(Stored::sparse(n, [])?, Form::Negated)?;
        Ok(Self {
            observed: Some(observed),
            ..Self::new(cost, Box::new(map), rhs, DualSet::Box, 1.0, trace)?
        })
    }
}

impl<T: Scalar> Affine<T> {
    pub(super) fn new(
        cost: Cost<T>,
        mut map: Box<dyn LinearMap<T>>,
        rhs: Vec<f64>,
        set: DualSet,
        lambda: f64,
        trace: f64,
    ) -> Result<Self> {
        let mut scales = memory::zeros(rhs.len())?;
        map.row_norms(&mut scales);
        let largest_row = scales.iter().copied().fold(0.0, f64::max);
        scales.iter_mut().for_each(|scale| {
            *scale = if set == DualSet::Free && *scale > 0.0 { 1.0 / *scale } else { 1.0 }
        });
        let groups = map.groups().filter(|_| set == DualSet::Free);
        Ok(Self {
            fixed_diagonal: groups
                .map(|groups| FixedDiagonal::new(groups, &cost, &rhs, &scales))
                .transpose()?,
            map_norm: map.norm_bound(&scales)?,
            sparse: matches!(cost.matrix, Stored::Sparse(_)) && map.entries(&mut |_, _, _| {}),
            residual: memory::zeros(rhs.len())?,
            scratch: memory::zeros(rhs.len())?,
            cost,
            map,
            rhs,
            set,
            lambda,
            trace,
            scales,
            largest_row,
            pinned: Vec::new(),
            observed: None,
            mutable_rhs: false,
            maximises: false,
            slack: false,
        })
    }

    pub fn maximised(self) -> Self {
        Self { maximises: true, ..self }
    }

    pub fn with_mutable_rhs(self) -> Self {
        Self { mutable_rhs: true, ..self }
    }

    /// Marks the last row of X as slack.
    pub fn with_slack(self, slack: bool) -> Self {
        Self { slack, ..self }
    }

    /// Holds the multipliers of these constraints at `multiple` times the size of C, with a sign.
    pub fn pin(mut self, constraints: &[(usize, f64)], multiple: f64) -> Result<Self> {
        let size = if self.cost.norm_bound > 0.0 { self.cost.norm_bound } else { 1.0 };
        for &(constraint, sign) in constraints {
            self.pinned.push((
                constraint,
                sign * multiple * size * std::mem::take(&mut self.scales[constraint]),
            ));
        }
        if !constraints.is_empty() {
            self.map_norm = self.map.norm_bound(&self.scales)?;
        }
        Ok(self)
    }

    /// Hard constraints on the diagonal, if they agree with the trace.
    fn feasible_diagonal(&self) -> Option<&FixedDiagonal> {
        self.fixed_diagonal.as_ref().filter(|diagonal| diagonal.has_trace(self.trace))
    }

    fn hold_pinned(&self, y: &mut [f64]) {
        self.pinned.iter().for_each(|&(constraint, multiplier)| y[constraint] = multiplier);
    }

    fn scaled_norm(&self, values: &[f64]) -> f64 {
        values
            .iter()
            .zip(&self.scales)
            .map(|(value, scale)| (value * scale).powi(2))
            .sum::<f64>()
            .sqrt()
    }

    fn project(&self, y: &mut [f64], step: f64, direction: &[f64]) {
        match self.set {
            DualSet::Box => kernels::box_update(y, step, direction),
            DualSet::Ball => kernels::ball_update(y, step, direction),
            DualSet::Free => kernels::add_scaled(y, step, direction),
        }
    }
}

fn positive_or(value: f64, fallback: f64) -> f64 {
    if value > 0.0 { value } else { fallback }
}

impl<T: Scalar> Operator<T> for Affine<T> {
    fn dimension(&self) -> usize {
        self.cost.dimension()
    }

    fn apply(&mut self, scale: f64, block: &[T], out: &mut [T]) {
        self.cost.apply(scale, block, out);
        self.map.apply(scale, block, out);
    }

    fn add_to_dense(&mut self, scale: f64, dense: &mut Blocks<T>) {
        self.cost.add_to_dense(scale, dense);
        self.map.add_to_dense(scale, dense);
    }
}

impl<T: Scalar> Model<T> for Affine<T> {
    fn shape(&self) -> Shape {
        let (count, coupling, trace) = (self.rhs.len(), self.lambda * self.map_norm, self.trace);
        // A dense proof's rounding grows with the sum of the eigenvalues, not with the largest.
        let spread =
            if self.sparse { 1.0 } else { (self.dimension() as f64 / 100.0).clamp(1.0, 20.0) };
        // A loose trace bound must not loosen the gap, so the constraints then give X its scale.
        let size = if self.slack {
            positive_or(self.scaled_norm(&self.rhs), trace).min(trace)
        } else {
            trace
        };
        let (weight, penalty_scale) = match self.set {
            DualSet::Box => {
                ((count as f64).sqrt() / trace, (count as f64).sqrt() * norm(&self.rhs))
            }
            DualSet::Ball => (1.0 / trace, self.lambda * norm(&self.rhs)),
            DualSet::Free => (
                positive_or(self.cost.frobenius_norm, 1.0)
                    / positive_or(self.scaled_norm(&self.rhs), trace),
                0.0,
            ),
        };
        Shape {
            n: self.dimension(),
            trace,
            dual_len: count,
            dual_shape: (count, 1),
            smoothness: Smoothness { x: 0.0, y: 0.0, xy: coupling, yx: coupling },
            weight,
            gradient_scale: self.cost.norm_bound,
            value_scale: positive_or(
                size * spread * self.cost.norm_bound,
                positive_or(penalty_scale, coupling * trace),
            ),
            ceiling: (self.set == DualSet::Free).then_some(trace * self.cost.norm_bound),
            maximises: self.maximises,
            slack: self.slack,
            repairs: self.feasible_diagonal().is_some(),
            sparse: self.sparse,
            stiff: !self.pinned.is_empty(),
            general: false,
        }
    }

    fn set_threads(&mut self, threads: usize) -> Result<()> {
        self.map.set_threads(threads)?;
        self.cost.set_threads(threads)
    }

    fn start(&mut self, y: &mut [f64], _: bool) -> Start {
        y.fill(0.0);
        self.hold_pinned(y);
        let Some(observed) = &self.observed else {
            self.move_to(LowRank::ZERO, y);
            return Start::TopEigenvector;
        };
        // The spectral start: the observed entries, scaled up by the share that they are of all.
        let share = (2.0 * self.rhs.len() as f64 / (self.dimension() as f64).powi(2)).min(1.0);
        let mut index = 0;
        observed.for_each_lower(|row, column, value| {
            self.scratch[index] = value.re() / if row == column { 1.0 } else { share };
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
        self.map.measure(next, &mut self.scratch);
        let mut squares = 0.0;
        let rows =
            self.scratch.iter_mut().zip(&mut self.residual).zip(self.rhs.iter().zip(&self.scales));
        for ((direction, residual), (rhs, scale)) in rows {
            let previous = std::mem::replace(residual, *direction - rhs);
            squares += (scale * (*residual - previous)).powi(2);
            *direction =
                scale * scale * (ascent.on_next * *residual + ascent.on_previous * previous);
        }
        if ascent.step > 0.0 {
            self.project(y, ascent.step * self.lambda, &self.scratch);
            self.hold_pinned(y);
        }
        self.map.set_weights(self.lambda, y);
        Response { coupling: Some(self.lambda * squares.sqrt()), curvature: None }
    }

    fn evaluate(&mut self, x: LowRank<T>, y: &[f64]) -> Evaluation {
        let (linear, residual) = (self.cost.value(x), &self.residual);
        let (penalty, violation) = match self.set {
            DualSet::Box => (residual.iter().map(|entry| entry.abs()).sum(), None),
            DualSet::Ball => (norm(residual), None),
            DualSet::Free => {
                let violation = Violation {
                    residual: norm(residual)
                        / positive_or(
                            norm(&self.rhs),
                            positive_or(self.largest_row, 1.0) * self.trace,
                        ),
                    scaled_residual: self.scaled_norm(residual)
                        / positive_or(self.scaled_norm(&self.rhs), self.trace),
                    gain: residual.iter().zip(y).map(|(residual, y)| (residual * y).abs()).sum(),
                };
                (0.0, Some(violation))
            }
        };
        Evaluation {
            objective: linear + self.lambda * penalty,
            offset: -self.lambda * dot(y, &self.rhs),
            violation,
        }
    }

    fn import_dual(&self, values: &[f64], y: &mut [f64]) -> f64 {
        y.fill(0.0);
        self.project(y, 1.0, values);
        y.iter().zip(values).map(|(inside, value)| (inside - value).abs()).fold(0.0, f64::max)
    }

    fn update(&mut self, update: Update<T>, _: &mut [f64]) -> Result<()> {
        match (update, &mut self.observed) {
            (Update::Lambda(lambda), _) if self.set == DualSet::Ball => self.lambda = lambda,
            // The constraints of a graph model or a program fix its trace, unless it has a slack.
            (Update::Trace(trace), _) if self.slack || !self.maximises => self.trace = trace,
            (Update::Rhs(rhs), _) if self.mutable_rhs => replace_rhs(&mut self.rhs, rhs)?,
            (Update::Sparse(entries), Some(observed)) => {
                observed.replace_sparse(entries)?;
                write_observed(observed, &mut self.rhs);
            }
            (_, None) => self.cost.update(update)?,
            _ => update.refuse()?,
        }
        Ok(())
    }

    fn dual_scales(&self) -> &[f64] {
        if self.set == DualSet::Free { &self.scales } else { &[] }
    }

    fn entries(&self, visit: &mut dyn FnMut(usize, usize, T)) {
        self.cost.entries(visit);
        self.map.entries(visit);
    }

    fn repair(&mut self, factor: &mut [T]) {
        if let Some(diagonal) = &self.fixed_diagonal {
            diagonal.repair(factor, &mut self.scratch);
        }
    }

    fn row_lengths(&self) -> Option<&[f64]> {
        self.feasible_diagonal()?.sweepable_lengths()
    }

    fn sweep_rows(&mut self, relaxation: f64, factor: &mut [T], scratch: &mut [T], y: &mut [f64]) {
        if let Some(diagonal) = &mut self.fixed_diagonal {
            diagonal.sweep(&self.cost, &self.rhs, relaxation, factor, scratch, y);
        }
    }
}
