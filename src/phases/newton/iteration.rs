//! A Newton step, and what follows at the end of a round of them: the multipliers, the penalties and
//! the width of the factor change.

use super::descent::{Descent, Limits};
use super::lagrangian::{Cost, Lagrangian, Tools};
use super::pose::pose;
use super::preconditioner::{Preconditioner, product_cost};
use super::rank::{Rank, widen};
use super::schedule::{Errors, Schedule};
use super::schur::Schur;
use crate::data::triangle::padded;
use crate::eigen::Operator;
use crate::error::Result;
use crate::kernels::{add_scaled, dot, norm};
use crate::memory;
use crate::phases::state::State;
use crate::proof::Prover;
use crate::saddle::{LinearForm, Penalty, RowLayout};
use crate::scalar::Scalar;

/// Conjugate gradients end when their residual is this share of the gradient.
const FORCING: f64 = 0.1;

/// The most Hessian products in a step. A factorisation that needs many is better made anew.
const PRODUCTS: usize = 200;
const FACTORISED_PRODUCTS: usize = 40;

/// Where X itself is refined, a gradient below this share of its scale calls for a factorisation. The
/// slow modes of a long chain hardly show in the gradient, so conjugate gradients alone leave them in X.
const REFINING_GRADIENT: f64 = 1e-4;

/// Without one, that takes about so many products for each level of a breadth-first search.
const PRODUCTS_PER_LEVEL: f64 = 20.0;

/// The face's multiplier is at least this multiple of ‖C‖₂, which makes S positive on the range of U.
const LEAST_FACE_MULTIPLE: f64 = 100.0;

/// What a step needs to know of the problem, beside its data.
#[derive(Clone, Copy, Default)]
pub struct Scales {
    pub trace: f64,
    /// About ‖C‖₂.
    pub cost_norm: f64,
    /// The least that errors in the objective are measured against.
    pub floor: f64,
    /// The gradient to reach for the sake of X itself, or ∞ if only the gap matters.
    pub refined_gradient: f64,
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
    /// Whether the factor has ever had a column that X did not need.
    pub had_spare: bool,
    /// A running mean of the time of a step, in multiply-adds of a loop over entries.
    pub step_cost: f64,
    /// Scratch for a search of the graph.
    pub queue: Vec<u32>,
    /// Where X is refined and C is sparse, the depth of that search. Otherwise n.
    pub depth: usize,
    rank: Rank<T>,
}

impl<T: Scalar> Iteration<T> {
    pub fn new(form: &LinearForm<T>, rows: usize) -> Result<Self> {
        let posed = pose(form, rows)?;
        let is_real_program = T::PARTS == 1 && form.penalty == Penalty::Hard;
        let schur = || Schur::new(&posed.entries, posed.penalised.len(), &posed.spheres);
        let schur = if is_real_program { schur()? } else { None };
        let graph = form.cost.row_cost().filter(|_| form.refines);
        let depth = graph.map(|cost| cost.sparse.breadth_first()).transpose()?;
        Ok(Self {
            depth: depth.map_or(form.cost.dimension(), |(_, depth)| depth.max(1)),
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
        let rows = self.lagrangian.layout.rows.max(self.lagrangian.face.rank());
        self.lagrangian.reserve(width)?;
        self.rank.reserve(&self.lagrangian, width)?;
        self.descent.reserve(RowLayout { rows, width }.entries())?;
        self.preconditioner.reserve(RowLayout { rows, width }.entries())
    }

    /// Forgets all that earlier steps have learnt.
    pub fn restart(&mut self, tol: f64) {
        (self.schedule, self.step_cost) = (Schedule::new(tol), 0.0);
        (self.had_spare, self.face_is_coarse) = (false, false);
        (self.preconditioner.factorises, self.preconditioner.shift) = (false, 0.0);
        self.face_multiple = LEAST_FACE_MULTIPLE * self.scales.cost_norm;
        self.descent.radius = 0.3 * self.scales.trace.sqrt();
    }

    /// Whether X has taken up half of a bound on its trace, which a check will then raise.
    pub fn nears_trace_bound(&self) -> bool {
        let unused = self.lagrangian.slack_row();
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
        let scratch = &mut self.descent.image[..self.lagrangian.layout.entries()];
        let from_residuals = self.lagrangian.gradient_from_residuals(scratch);
        self.schedule.wanted_gradient(from_residuals, self.gradient_unit())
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

    /// Writes the factor and the multipliers to the state's x and y.
    pub fn write_point(&self, state: &mut State<T>) -> Result<()> {
        let (lagrangian, y) = (&self.lagrangian, &mut state.y[..state.constants.dual_len]);
        let Lagrangian { n, layout, multipliers, spheres, face, .. } = lagrangian;
        y.fill(0.0);
        multipliers.write_dual(y);
        spheres.write_dual(y);
        if face.rank() > 0 {
            add_scaled(y, self.face_multiple, &face.face.combination);
        }
        layout.write_columns(*n, lagrangian.factor(), state.factor.clear(*n, layout.width)?);
        state.geometry.diagonalise(&state.factor, &mut state.x)?;
        let work = &mut state.prox.eigen.work;
        work.max_rank = work.max_rank.max(layout.width as u64);
        Ok(())
    }

    /// Whether X is refined, and a factorisation costs less than the products that would do that.
    pub fn is_factor_cheap(&self, cost: Cost<T>, prover: &Prover<T>) -> bool {
        let products = PRODUCTS_PER_LEVEL * self.depth as f64;
        self.scales.refined_gradient.is_finite()
            && self.lagrangian.has_sparse_hessian()
            && prover.solve_cost().is_some_and(|(factorising, _)| {
                factorising <= products * product_cost(&self.lagrangian, cost)
            })
    }

    fn descend(&mut self, wanted: f64, tools: &mut Tools<T>) {
        let is_factor_cheap = self.is_factor_cheap(tools.cost, tools.prover);
        let Self { lagrangian, descent, preconditioner, scales, depth, .. } = self;
        let (gradient, radius) = (norm(lagrangian.gradient()), scales.trace.sqrt());
        let refines = scales.refined_gradient.is_finite();
        preconditioner.factorises |=
            is_factor_cheap && gradient < REFINING_GRADIENT * scales.cost_norm * radius;
        let scratch = &mut descent.image[..lagrangian.layout.entries()];
        preconditioner.update(lagrangian, tools, scales.cost_norm, gradient / radius, scratch);
        let products = match preconditioner.is_factorised() {
            true => FACTORISED_PRODUCTS,
            // The root of the condition number, which is n on a chain.
            false if refines => PRODUCTS.max(2 * (lagrangian.n * *depth).isqrt()),
            false => PRODUCTS,
        };
        // Solving far beyond the gradient that ends the round would be wasted.
        let residual = (FORCING * gradient).max(0.5 * wanted.min(gradient));
        let is_near_exact = preconditioner.is_factorised() && lagrangian.has_penalised_rows();
        let precondition = &mut |lagrangian: &mut _, given: &_, out: &mut _| {
            preconditioner.apply(lagrangian, tools.prover, given, out)
        };
        let limits = Limits { residual, products, deadline: tools.deadline };
        let mut direction = descent.find_direction(lagrangian, tools.cost, precondition, limits);
        if is_near_exact {
            descent.correct(lagrangian, precondition, &mut direction);
        }
        descent.advance(lagrangian, tools.cost, direction, radius);

        // The value and the gradient cost about one product each.
        let products = direction.products + 2;
        self.schedule.products += products as u64;
        let spent = preconditioner.observe(lagrangian, tools, products, self.schedule.products);
        self.step_cost += 0.1 * (spent - self.step_cost);
        tools.prox.eigen.work.block_products += direction.products as u64 + 1;
        tools.prox.eigen.work.newton_steps += 1;
    }

    fn end_round(&mut self, converged: bool, tools: &mut Tools<T>) -> Result<()> {
        self.rank.rotate(&mut self.lagrangian, &mut self.descent.image)?;
        self.lagrangian.linearise(tools.cost);
        self.had_spare |= self.rank.has_spare();
        let (mut errors, residuals) = self.errors();
        let (unit, target, Scales { trace, cost_norm, .. }) =
            (self.unit(), self.schedule.target, self.scales);
        let mut lowest = 0.0;
        if self.may_lack_columns(tools.cost) {
            let accuracy = 0.1 * target * unit / trace;
            lowest = self.rank.search(&mut self.lagrangian, tools, cost_norm, accuracy)?;
            errors.curvature = -lowest * trace / unit;
        }
        self.choose_face_multiple();
        self.schedule.ready = converged && errors.worst() <= target;
        let [for_rows, for_face] = self.schedule.end_round(errors, residuals);
        if self.schedule.ready {
            return Ok(());
        }
        self.lagrangian.multipliers.advance(for_rows);
        self.lagrangian.face.advance(for_face);
        self.lagrangian.linearise(tools.cost);
        // Far from a stationary point, S has negative eigenvalues that more steps would remove.
        if errors.curvature > (3.0 * errors.gradient).max(0.5 * target) {
            self.add_directions(lowest, tools)?;
        }
        Ok(())
    }

    /// Whether to search S for negative eigenvalues. With a spare column, a stationary point is most
    /// often optimal, and the proof will tell. But a sparse program's new multipliers often call for
    /// new directions, and there a search is cheap.
    fn may_lack_columns(&self, cost: Cost<T>) -> bool {
        let is_sparse_program = cost.row_cost().is_some() && self.lagrangian.has_penalised_rows();
        let is_full = !self.rank.has_spare() && (!self.had_spare || self.schedule.is_slow());
        is_sparse_program || is_full || self.schedule.was_refuted
    }

    /// All but the curvature, and the residuals of the rows and the face.
    fn errors(&self) -> (Errors, [f64; 2]) {
        let (Lagrangian { multipliers: rows, face, .. }, unit) = (&self.lagrangian, self.unit());
        let len = face.rank() * self.lagrangian.stride();
        let (violation, outside) = (rows.violation(), norm(&face.residual[..len]));
        let hard = if rows.is_hard() { violation / self.size_of_targets() } else { 0.0 };
        let face_gap =
            2.0 * norm(&face.u[..len]) * outside + self.face_multiple * outside * outside;
        let errors = Errors {
            gradient: norm(self.lagrangian.gradient()) / self.gradient_unit(),
            curvature: 0.0,
            rows: hard.max(rows.gap() / unit),
            face: (face_gap / unit).max(outside * outside / self.scales.trace),
        };
        (errors, [violation, outside])
    }

    /// ‖b‖ for rows of unit norm, the spheres included.
    pub fn size_of_targets(&self) -> f64 {
        let Lagrangian { n, spheres, multipliers, .. } = &self.lagrangian;
        let (rhs, fixed) = (&multipliers.rhs, &spheres.targets[..spheres.constraints.len()]);
        let mean_group = (*n as f64 / fixed.len().max(1) as f64).max(1.0);
        let size = (dot(rhs, rhs) + dot(fixed, fixed) / mean_group).sqrt();
        if size > 0.0 { size } else { self.scales.trace }
    }

    /// With t z in the dual, the gradient is S + t W. A unit v in the range of X then lowers its least
    /// eigenvalue by ‖UᵀS v‖²/t, and the proof's rounding lowers it by about n ε t tr W. This takes the
    /// t that the target needs, or the one that makes the sum least if that is smaller.
    fn choose_face_multiple(&mut self) {
        let (Lagrangian { n, face, .. }, stride) = (&self.lagrangian, self.lagrangian.stride());
        let weights = self.rank.weights();
        let least = 1e-6 * weights[weights.len() - 1];
        let rows = face.u[..face.rank() * stride].chunks_exact(stride);
        let coupling: f64 = rows
            .flat_map(|row| row.iter().zip(weights).map(|(u, &weight)| u * u / weight.max(least)))
            .sum();
        let for_gap = coupling * self.scales.trace / (self.schedule.target * self.unit());
        let best = (2.0 * coupling / (*n as f64 * f64::EPSILON * face.face.trace)).sqrt();
        self.face_is_coarse = best < for_gap;
        // Without a face `best` is NaN, which `min` passes over.
        self.face_multiple =
            for_gap.min(best).max(0.0) + LEAST_FACE_MULTIPLE * self.scales.cost_norm;
    }

    /// Adds the eigenvectors that the search found, down to a tenth of the `lowest` eigenvalue.
    fn add_directions(&mut self, lowest: f64, tools: &mut Tools<T>) -> Result<()> {
        let (n, width) = (self.lagrangian.n, self.lagrangian.layout.width);
        let (values, vectors) = (tools.prox.pairs.values(), tools.prox.pairs.vectors());
        let count = values.partition_point(|&negated| negated > -0.1 * lowest).min(n - width);
        if count > 0 {
            self.reserve(width + count)?;
            let (vectors, slope) =
                (&vectors[..count * padded(n)], -values[..count].iter().sum::<f64>());
            widen(&mut self.lagrangian, tools.cost, vectors, slope, &mut self.descent.image);
            let work = &mut tools.prox.eigen.work;
            work.max_rank = work.max_rank.max((width + count) as u64);
        }
        Ok(())
    }
}
