//! A Newton step, and what follows at the end of a round of them: the multipliers, the penalties and
//! the width of the factor change.

use super::descent::{Descent, Limits};
use super::lagrangian::{Cost, Lagrangian};
use super::pose::pose;
use super::preconditioner::{Preconditioner, has_sparse_hessian};
use super::rank::{Rank, widen};
use super::schedule::{Errors, Schedule};
use super::schur::Schur;
use crate::clock::Deadline;
use crate::data::triangle::padded;
use crate::domain::Prox;
use crate::error::Result;
use crate::kernels::{dot, norm};
use crate::memory;
use crate::proof::Prover;
use crate::saddle::{LinearForm, Penalty, RowLayout};
use crate::scalar::Scalar;

/// The most Hessian products in a step, and the share of the gradient that they may leave.
const PRODUCTS: usize = 200;
const FACTORISED_PRODUCTS: usize = 40;
const FORCING: f64 = 0.1;

/// A preconditioner's shift is at least ‖S R‖/‖R‖, lest it magnify the rotations of R, which change
/// nothing. A factor of S alone knows less of the Hessian, and takes this multiple.
const SHIFT: f64 = 10.0;

/// From this share of its scale on, the gradient of a point that is refined calls for a factorisation.
const REFINING_GRADIENT: f64 = 1e-4;

/// The block products of a search for new directions. Each refutation adds as many again.
const SEARCH_ROUNDS: usize = 25;

/// What a step needs to know of the problem, beside its data.
#[derive(Clone, Copy, Default)]
pub struct Scales {
    pub trace: f64,
    /// About ‖C‖₂.
    pub cost_norm: f64,
    /// The least that errors in the objective are measured against.
    pub floor: f64,
    pub tol: f64,
    /// The gradient to reach for the sake of X itself, or ∞ if only the gap matters.
    pub refined_gradient: f64,
}

/// What a step borrows from the solver.
pub struct Tools<'a, T> {
    pub cost: Cost<'a, T>,
    pub prox: &'a mut Prox<T>,
    pub prover: &'a mut Prover<T>,
    pub deadline: Deadline<'a>,
}

pub struct Iteration<T> {
    pub lagrangian: Lagrangian<T>,
    pub descent: Descent<T>,
    pub preconditioner: Preconditioner<T>,
    pub schedule: Schedule,
    pub scales: Scales,
    /// The multiple of the face's z that the dual point carries.
    pub face_multiple: f64,
    /// Whether the proof's rounding holds that multiple below what the tolerance needs.
    pub face_is_coarse: bool,
    /// Whether X has ever had a column to spare.
    pub had_spare: bool,
    /// A running mean of the time of a step, in multiply-adds of a loop over entries.
    pub step_cost: f64,
    /// Scratch for a search of the graph.
    pub queue: Vec<u32>,
    rank: Rank<T>,
}

impl<T: Scalar> Iteration<T> {
    pub fn new(form: &LinearForm<T>, rows: usize) -> Result<Self> {
        let posed = pose(form, rows)?;
        let is_real_program = T::PARTS == 1 && form.penalty == Penalty::Hard;
        let entries = if is_real_program { &posed.entries[..] } else { &[] };
        let schur = Schur::new(entries, posed.penalised.len(), &posed.spheres)?;
        Ok(Self {
            lagrangian: Lagrangian::new(form, posed)?,
            descent: Descent::default(),
            preconditioner: Preconditioner::new(rows, schur)?,
            schedule: Schedule::default(),
            scales: Scales::default(),
            face_multiple: 0.0,
            face_is_coarse: false,
            had_spare: false,
            step_cost: 0.0,
            queue: memory::with_capacity(if form.refines { rows } else { 0 })?,
            rank: Rank::default(),
        })
    }

    pub fn reserve(&mut self, width: usize) -> Result<()> {
        let own = &mut self.lagrangian;
        let rows = own.layout.rows.max(own.face.rank());
        own.reserve(width)?;
        self.rank.reserve(own, width)?;
        self.descent.reserve(RowLayout { rows, width }.entries())?;
        self.preconditioner.reserve(RowLayout { rows, width }.entries())
    }

    /// Whether X has taken up half of a bound on its trace, which a check will then move.
    pub fn presses_on_bound(&self) -> bool {
        let own = &self.lagrangian;
        let unused = &own.factor()[own.n * own.layout.stride()..];
        !unused.is_empty() && dot(unused, unused) < 0.5 * self.scales.trace
    }

    /// What errors in the objective are measured against.
    fn unit(&self) -> f64 {
        (self.lagrangian.cost + self.lagrangian.multipliers.penalty()).abs().max(self.scales.floor)
    }

    /// The gradient that makes a relative gap of about 1.
    fn gradient_unit(&self) -> f64 {
        self.unit() / self.scales.trace.sqrt()
    }

    fn wanted_gradient(&mut self) -> f64 {
        let len = self.lagrangian.layout.entries();
        let push = self.lagrangian.push(&mut self.descent.image[..len]);
        self.schedule.wanted_gradient(push, self.gradient_unit())
    }

    pub fn step(&mut self, tools: &mut Tools<T>) -> Result<()> {
        if self.schedule.is_stuck() {
            return Ok(());
        }
        let wanted = self.wanted_gradient().min(self.scales.refined_gradient);
        self.descend(wanted, tools);
        self.schedule.steps += 1;
        let (gradient, wanted) = (norm(self.lagrangian.gradient()), self.wanted_gradient());
        let converged = gradient <= wanted
            && !self.schedule.keeps_refining(gradient, self.scales.refined_gradient);
        if (converged || self.schedule.is_round_over()) && !tools.deadline.has_passed() {
            self.end_round(converged, tools)?;
        }
        Ok(())
    }

    fn descend(&mut self, wanted: f64, Tools { cost, prox, prover, deadline }: &mut Tools<T>) {
        let Self { lagrangian: own, descent, preconditioner, scales, .. } = self;
        let (gradient, radius) = (norm(own.gradient()), scales.trace.sqrt());
        let refines = scales.refined_gradient.is_finite();
        // A slow mode hardly shows in the gradient, and only a factorisation is sure to remove it.
        preconditioner.factorises |= refines
            && has_sparse_hessian(own)
            && prover.solve_cost().is_some()
            && gradient < REFINING_GRADIENT * scales.cost_norm * radius;
        let least_shift = (if own.change.is_empty() { SHIFT } else { 1.0 } * gradient / radius)
            .max(1e-15 * scales.cost_norm);
        let scratch = &mut descent.image[..own.layout.entries()];
        let factorisations =
            preconditioner.update((own, *cost), prover, (least_shift, *deadline), scratch);
        let products = match preconditioner.is_factorised() {
            true => FACTORISED_PRODUCTS,
            false if refines => PRODUCTS.max(2 * own.n),
            false => PRODUCTS,
        };
        let residual = (FORCING * gradient).max(0.5 * wanted.min(gradient));
        let bends = preconditioner.is_factorised() && !own.change.is_empty();
        let precondition = &mut |own: &mut _, given: &_, out: &mut _| {
            preconditioner.apply(own, prover, given, out)
        };
        let limits = Limits { residual, products, deadline: *deadline };
        let mut direction = descent.find_direction((own, *cost), precondition, limits);
        if bends {
            descent.bend(own, precondition, &mut direction);
        }
        descent.advance((own, *cost), direction, radius);

        let stored = cost.row_cost().map_or(own.n * own.n, |cost| cost.sparse.values.len());
        let each = (stored + 12 * own.n) as f64 + own.map.product_cost();
        self.schedule.products += direction.products as u64 + 2;
        let counts = [direction.products + 2, self.schedule.products as usize];
        let spent = preconditioner.observe(own, prover, counts, each);
        self.step_cost += 0.1 * (spent - self.step_cost);
        let work = &mut prox.eigen.work;
        work.block_products += direction.products as u64 + 1;
        work.factorizations += factorisations;
        work.newton_steps += 1;
    }

    fn end_round(&mut self, converged: bool, tools: &mut Tools<T>) -> Result<()> {
        let own = &mut self.lagrangian;
        self.rank.rotate(own, &mut self.descent.image)?;
        own.linearise(tools.cost);
        self.had_spare |= self.rank.has_spare(own.layout.width);
        let (mut errors, residuals) = self.errors();
        let (own, unit, Scales { trace, cost_norm, .. }) =
            (&self.lagrangian, self.unit(), self.scales);
        // With a spare column, a stationary point is most often optimal, and the proof will tell. But
        // new multipliers can call for new directions.
        let is_sparse_program = tools.cost.row_cost().is_some() && !own.change.is_empty();
        let is_full = match self.schedule.is_slow() {
            true => !self.rank.has_spare(own.layout.width),
            false => !self.had_spare && errors.rows.max(errors.face) < 1e-3,
        };
        let mut lowest = 0.0;
        if is_sparse_program || is_full || self.schedule.refutations > 0 {
            let level = self.schedule.optimality * unit / trace;
            let rounds = SEARCH_ROUNDS * (1 + self.schedule.refutations as usize);
            let (both, limits) =
                ((&mut self.lagrangian, &mut *tools.cost), (rounds, tools.deadline));
            lowest = self.rank.search(both, tools.prox, (cost_norm, 0.1 * level), limits)?;
            errors.curvature = -lowest * trace / unit;
        }
        self.choose_face_multiple();
        self.schedule.ready = self.schedule.is_met(errors) && converged;
        let [for_rows, for_face] = self.schedule.end_round(errors, residuals);
        if self.schedule.ready {
            // A face's multiplier makes turning R a slight descent, which a long step would follow.
            if self.lagrangian.face.rank() > 0 {
                self.descent.shorten_radius();
            }
            return Ok(());
        }
        let own = &mut self.lagrangian;
        own.multipliers.advance(for_rows);
        own.face.y.copy_from_slice(&own.face.u);
        own.face.sigma *= for_face;
        own.linearise(tools.cost);
        if errors.curvature > (3.0 * errors.gradient).max(0.5 * self.schedule.optimality) {
            self.add_directions(lowest, tools)?;
        }
        Ok(())
    }

    /// All but the curvature, and the residuals of the rows and the face.
    fn errors(&self) -> (Errors, [f64; 2]) {
        let (own, unit) = (&self.lagrangian, self.unit());
        let (rows, len) = (&own.multipliers, own.face.rank() * own.stride());
        let (violation, outside) = (rows.violation(), norm(&own.face.residual[..len]));
        let hard = if rows.is_hard() { violation / self.size_of_targets() } else { 0.0 };
        let face_gap =
            2.0 * norm(&own.face.u[..len]) * outside + self.face_multiple * outside * outside;
        let errors = Errors {
            gradient: norm(own.gradient()) / self.gradient_unit(),
            curvature: 0.0,
            rows: hard.max(rows.gap() / unit),
            face: (face_gap / unit).max(outside * outside / self.scales.trace),
        };
        (errors, [violation, outside])
    }

    /// ‖b‖ for rows of unit norm, the spheres included.
    pub fn size_of_targets(&self) -> f64 {
        let (own, rhs) = (&self.lagrangian, &self.lagrangian.multipliers.rhs);
        let fixed = &own.spheres.targets[..own.spheres.constraints.len()];
        let mean_group = (own.n as f64 / fixed.len().max(1) as f64).max(1.0);
        let size = (dot(rhs, rhs) + dot(fixed, fixed) / mean_group).sqrt();
        if size > 0.0 { size } else { self.scales.trace }
    }

    /// With t z in the dual, the gradient is S + t W. A unit v in the range of X then lowers its least
    /// eigenvalue by ‖UᵀS v‖²/t, and the proof's rounding by about n ε t tr W.
    fn choose_face_multiple(&mut self) {
        let (own, Scales { trace, cost_norm, tol, .. }) = (&self.lagrangian, self.scales);
        let (weights, stride) = (self.rank.weights(own.layout.width), own.stride());
        let least = 1e-6 * weights[weights.len() - 1];
        let pulls = own.face.u[..own.face.rank() * stride].chunks_exact(stride);
        let coupling: f64 = pulls
            .flat_map(|row| row.iter().zip(weights).map(|(u, &weight)| u * u / weight.max(least)))
            .sum();
        let for_gap = coupling * trace / (self.schedule.optimality.min(tol) * self.unit());
        let rounding = own.n as f64 * f64::EPSILON * own.face.face.trace;
        let best = (2.0 * coupling / rounding).sqrt();
        self.face_is_coarse = best < for_gap;
        // `min` passes over the NaN of a face that nothing pulls at.
        self.face_multiple = for_gap.min(best).max(0.0) + 100.0 * cost_norm;
    }

    fn add_directions(&mut self, lowest: f64, tools: &mut Tools<T>) -> Result<()> {
        let (n, width) = (self.lagrangian.n, self.lagrangian.layout.width);
        let (values, vectors) = (tools.prox.pairs.values(), tools.prox.pairs.vectors());
        let count = values.partition_point(|&negated| negated > -0.1 * lowest).min(n - width);
        if count > 0 {
            self.reserve(width + count)?;
            let found = (&vectors[..count * padded(n)], -values[..count].iter().sum::<f64>());
            let length = widen((&mut self.lagrangian, tools.cost), found, &mut self.descent.image);
            self.descent.radius = self.descent.radius.max(length);
            if width + count > tools.prox.eigen.work.max_rank as usize {
                self.schedule.excuse_round();
            }
            let work = &mut tools.prox.eigen.work;
            work.max_rank = work.max_rank.max((width + count) as u64);
        }
        Ok(())
    }
}
