//! The saddle function of a sum of terms, h(X) + Σₖ λₖ gₖ(Aₖ X − bₖ):
//!
//! ```text
//! f(X, y) = h(X) + Σₖ λₖ (⟨yₖ, Aₖ X − bₖ⟩ − gₖ*(yₖ))
//! ```
//!
//! y holds the vectors of the [`Term`]s, and then the triangles of the terms on all entries.

mod figures;
mod structure;

use std::sync::Arc;

use bytemuck::cast_slice_mut;

use super::dual_layout::{DualLayout, import_triangle};
use super::dual_set::keep_multipliers;
use super::face::Face;
use super::factor_map::LinearForm;
use super::fixed_diagonal::FixedDiagonal;
use super::function::{Ascent, Constants, Evaluation, FixedRows, Response, Saddle, Start};
use super::program::{Program, ProgramTrace};
use super::smooth_term::SmoothTerm;
use super::term::Term;
use super::tile_terms::TileTerms;
use super::update::{Update, replace_rhs};
use crate::data::Stored;
use crate::eigen::{Blocks, Operator};
use crate::error::Result;
use crate::kernels::LowRank;
use crate::memory;
use crate::scalar::Scalar;

pub struct Terms<T> {
    smooth: Box<dyn SmoothTerm<T>>,
    terms: Vec<Term<T>>,
    tiles: Option<Box<TileTerms<T>>>,
    /// See [`Saddle::dual_scales`]. A single term has its own.
    shared_scales: Vec<f64>,
    /// Whether the only term's norm is its Frobenius norm, until [`Saddle::tighten_bounds`].
    norm_is_loose: bool,
    /// With constraints, scratch for each row of X.
    roots: Vec<f64>,
    sparse: bool,
    /// Where τ is found and moves, the trace that the data suggests. It stands for τ in the scales.
    free_size: Option<f64>,
    structure: Structure<T>,
}

/// What is known of a function with a single term, and gives it a faster method or a special start.
#[derive(Default)]
struct Structure<T> {
    /// Constraints whose multiplier never moves, with its value.
    pinned: Vec<(usize, f64)>,
    face: Arc<Face>,
    fixed_diagonal: Option<FixedDiagonal>,
    /// The data of a completion problem, which b repeats.
    observed: Option<Stored<T>>,
    program: Option<Box<Program>>,
    mutable_rhs: bool,
    refines: bool,
}

impl<T: Scalar> Terms<T> {
    pub fn new(
        smooth: impl SmoothTerm<T> + 'static,
        mut terms: Vec<Term<T>>,
        tiles: Option<TileTerms<T>>,
    ) -> Result<Self> {
        let (mut structure, mut shared_scales, mut norm_is_loose) =
            (Structure::default(), Vec::new(), false);
        if let ([term], None) = (&mut terms[..], &tiles) {
            // Without a smooth term the norm gives the gap its floor, which must not change later.
            norm_is_loose = term.map.has_costly_norm() && smooth.scales(1.0).value_bound > 0.0;
            if !norm_is_loose {
                term.tighten_norm()?;
            }
            structure.fixed_diagonal = FixedDiagonal::of_term(term, smooth.row_cost())?;
        } else {
            for term in &mut terms {
                term.tighten_norm()?;
                term.balance = if term.coupling() > 0.0 { 1.0 / term.coupling() } else { 1.0 };
            }
            let scales = terms.iter().flat_map(|term| term.scales.iter().map(|s| s * term.balance));
            shared_scales = memory::collect(scales)?;
        }
        let is_constrained = terms.iter().any(|term| term.set.is_constraint());
        let is_listed = |term: &Term<T>| term.map.entries(&mut |_, _, _| {});
        Ok(Self {
            sparse: smooth.row_cost().is_some() && tiles.is_none() && terms.iter().all(is_listed),
            roots: memory::zeros(if is_constrained { smooth.dimension() } else { 0 })?,
            smooth: Box::new(smooth),
            tiles: tiles.map(Box::new),
            free_size: None,
            terms,
            shared_scales,
            norm_is_loose,
            structure,
        })
    }

    pub fn single(smooth: impl SmoothTerm<T> + 'static, term: Term<T>) -> Result<Self> {
        Self::new(smooth, vec![term], None)
    }

    /// The only term, if there is no other.
    fn only(&self) -> Option<&Term<T>> {
        self.terms.first().filter(|_| self.terms.len() == 1 && self.tiles.is_none())
    }

    /// The doubles in y before the triangles.
    fn vector_len(&self) -> usize {
        self.terms.iter().map(Term::len).sum()
    }

    /// The operators whose sum is the gradient.
    fn for_each_part(&mut self, mut visit: impl FnMut(&mut dyn Operator<T>)) {
        if self.tiles.as_ref().is_none_or(|tiles| tiles.cost.is_none()) {
            visit(&mut *self.smooth);
        }
        self.terms.iter_mut().for_each(|term| visit(&mut *term.map));
        self.tiles.iter_mut().for_each(|tiles| visit(&mut **tiles));
    }
}

impl<T: Scalar> Operator<T> for Terms<T> {
    fn dimension(&self) -> usize {
        self.smooth.dimension()
    }

    fn apply(&mut self, scale: f64, block: &[T], out: &mut [T]) {
        self.for_each_part(|part| part.apply(scale, block, out));
    }

    fn add_to_dense(&mut self, scale: f64, dense: &mut Blocks<T>) {
        self.for_each_part(|part| part.add_to_dense(scale, dense));
    }

    fn entries(&self, visit: &mut dyn FnMut(usize, usize, T)) -> bool {
        self.sparse
            && self.smooth.entries(visit)
            && self.terms.iter().all(|term| term.map.entries(visit))
    }
}

impl<T: Scalar> Saddle<T> for Terms<T> {
    fn constants(&self, trace: f64) -> Constants {
        self.scales(trace)
    }

    fn tighten_bounds(&mut self) -> Result<bool> {
        if std::mem::take(&mut self.norm_is_loose) {
            self.terms[0].tighten_norm()?;
        }
        Ok(self.only().is_some_and(|term| term.map.has_costly_norm()))
    }

    fn dual_layout(&self) -> DualLayout {
        let (rows, n, complex) = (self.vector_len(), self.dimension(), T::PARTS == 2);
        match &self.tiles {
            Some(tiles) => DualLayout::Stacked { rows, matrices: tiles.terms.len(), n, complex },
            None => DualLayout::Vector(rows),
        }
    }

    fn set_threads(&mut self, threads: usize) -> Result<()> {
        self.terms.iter_mut().try_for_each(|term| term.map.set_threads(threads))?;
        self.tiles.iter_mut().try_for_each(|tiles| tiles.set_threads(threads))?;
        self.smooth.set_threads(threads)
    }

    fn start(&mut self, trace: f64, y: &mut [f64], _: bool) -> Start {
        y.fill(0.0);
        // The set of a maximum does not hold 0.
        let mut rest = &mut y[..];
        for term in &self.terms {
            term.project(rest.split_off_mut(..term.len()).unwrap_or_default());
        }
        self.structure.hold_pinned(y);
        if self.start_from_observed(trace) {
            return Start::Projection;
        }
        self.move_to(LowRank::ZERO, y);
        // A trace bound is often far too large, so X then starts at 0.
        match (self.has_trace(ProgramTrace::Imposed), self.smooth.scales(1.0).high_rank) {
            (true, _) => Start::Entry(self.dimension() - 1),
            (false, true) => Start::Projection,
            (false, false) => Start::Vertex,
        }
    }

    fn advance(
        &mut self,
        previous: LowRank<T>,
        next: LowRank<T>,
        ascent: Ascent,
        mut y: &mut [f64],
    ) -> Response {
        self.smooth.move_to(next);
        let mut coupling = 0f64;
        for term in &mut self.terms {
            let y = y.split_off_mut(..term.len()).unwrap_or_default();
            coupling = coupling.hypot(term.advance(next, ascent, y));
            if ascent.step > 0.0 {
                self.structure.hold_pinned(y);
            }
            term.map.set_weights(term.lambda, y);
        }
        let of_tiles =
            self.tiles.as_mut().map_or(Some(0.0), |tiles| tiles.advance(previous, next, ascent, y));
        Response { coupling: of_tiles.map(|tiles| coupling.hypot(tiles)), curvature: None }
    }

    fn evaluate(&mut self, trace: f64, x: LowRank<T>, y: &[f64]) -> Evaluation {
        self.figures(trace, x, y)
    }

    fn import_dual(&self, mut values: &[f64], mut y: &mut [f64]) -> f64 {
        let mut change = 0f64;
        for term in &self.terms {
            let given = values.split_off(..term.len()).unwrap_or_default();
            let y = y.split_off_mut(..term.len()).unwrap_or_default();
            y.copy_from_slice(given);
            term.project(y);
            change = y.iter().zip(given).map(|(y, given)| (y - given).abs()).fold(change, f64::max);
        }
        let Some(tiles) = &self.tiles else { return change };
        let n = self.dimension();
        let parts = values.chunks_exact(n * n * T::PARTS).zip(y.chunks_exact_mut(tiles.dual_len()));
        for (term, (given, y)) in tiles.terms.iter().zip(parts) {
            change =
                change.max(import_triangle(n, given, cast_slice_mut(y), |y| term.project(n, y)));
        }
        change
    }

    fn update(&mut self, update: Update<T>, y: &mut [f64]) -> Result<()> {
        if self.only().is_none() {
            return update.refuse();
        }
        let (term, structure) = (&mut self.terms[0], &mut self.structure);
        match (update, &mut structure.observed) {
            (Update::Lambda(lambda), _) if term.set.is_unit_ball() => {
                keep_multipliers(&mut y[..term.len()], term.lambda / lambda);
                term.lambda = lambda;
            }
            (Update::Rhs(rhs), _) if structure.mutable_rhs => replace_rhs(&mut term.rhs, rhs)?,
            (Update::Sparse(entries), Some(observed)) => {
                observed.replace_sparse(entries)?;
                structure::write_observed(observed, &mut term.rhs);
            }
            (_, None) => self.smooth.update(update)?,
            _ => update.refuse()?,
        }
        Ok(())
    }

    fn dual_scales(&self) -> &[f64] {
        self.only()
            .filter(|term| term.set.is_free())
            .map_or(&self.shared_scales, |term| &term.scales)
    }

    fn gradient_bound(&self) -> f64 {
        let terms: f64 = self.terms.iter().map(|term| term.map.operator_bound()).sum();
        self.smooth.operator_bound()
            + terms
            + self.tiles.as_ref().map_or(0.0, |tiles| tiles.operator_bound())
    }

    fn tilt(&mut self, _: f64, y: &[f64], scales: &mut [f64]) -> f64 {
        self.write_scales(y, scales);
        0.0
    }

    fn linear_form(&mut self) -> Option<LinearForm<'_, T>> {
        self.as_linear_form()
    }

    fn fixed_rows(&mut self, trace: f64) -> Option<&mut dyn FixedRows<T>> {
        self.structure.fixed_diagonal.as_ref()?.has_trace(trace).then_some(self)
    }

    fn trace_scales(&self) -> (f64, f64) {
        let size = self.free_size.unwrap_or(1.0);
        self.program().map_or((size, size), |program| program.trace_scales)
    }

    fn program(&self) -> Option<&Program> {
        self.structure.program.as_deref()
    }

    fn ignore_objective(&mut self) -> Result<()> {
        self.structure.program.iter_mut().try_for_each(|program| program.ignore_objective())?;
        self.smooth.set_ignored(true);
        Ok(())
    }

    fn restore_objective(&mut self) {
        if self.structure.program.as_mut().is_some_and(|program| program.restore_objective()) {
            self.smooth.set_ignored(false);
        }
    }
}
