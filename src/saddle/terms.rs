//! The saddle function of a sum of terms, h(X) + Σₖ λₖ gₖ(Aₖ X − bₖ):
//!
//! ```text
//! f(X, y) = h(X) + Σₖ λₖ (⟨yₖ, Aₖ X − bₖ⟩ − gₖ*(yₖ))
//! ```
//!
//! y holds the vectors of the [`Term`]s, and then the triangles of the terms on all entries.

mod any_trace;
mod figures;
mod guess;
mod iterate;
mod sparse;
mod structure;
mod unit_row_sums;

pub use guess::Guess;

use std::sync::Arc;

use super::climb::Climb;
use super::face::Face;
use super::fixed_diagonal::FixedDiagonal;
use super::program::Program;
use super::smooth::Smooth;
use super::term::Term;
use super::tile_terms::{TileTerm, TileTerms};
use crate::data::Stored;
use crate::data::triangle::padded;
use crate::eigen::{Blocks, Operator};
use crate::error::Result;
use crate::memory::{self, Aligned};
use crate::scalar::Scalar;

pub struct Terms<T> {
    smooth: Smooth<T>,
    terms: Vec<Term<T>>,
    tiles: Option<Box<TileTerms<T>>>,
    /// See [`Self::dual_scales`]. A single term has its own.
    shared_scales: Vec<f64>,
    /// Whether the only term's norm is its Frobenius norm, until [`Self::tighten_bounds`].
    norm_is_loose: bool,
    /// With constraints, scratch for each row of X, padded.
    roots: Vec<f64>,
    sparse: bool,
    /// Where τ is found and moves, the trace that the data suggests. It stands for τ in the scales.
    free_size: Option<f64>,
    structure: Structure<T>,
}

/// What is known of a function, and gives it a faster method or a special start.
#[derive(Default)]
struct Structure<T> {
    /// Constraints whose multiplier never moves, with its value.
    pinned: Vec<(usize, f64)>,
    face: Arc<Face>,
    fixed_diagonal: Option<FixedDiagonal>,
    /// The data of a completion problem, which b repeats.
    observed: Option<Stored<T>>,
    program: Option<Box<Program>>,
    climb: Option<Climb<T>>,
    guess: Option<Guess>,
    plain_bound: Option<f64>,
    /// Under X 1 = 1, the vector 1 and scratch of its length.
    unit_row_sums: Option<[Aligned<T>; 2]>,
    /// Whether updates may change b, or the data and λ of an ℓ1 norm of all entries.
    mutable_data: bool,
    refines: bool,
}

impl<T: Scalar> Terms<T> {
    pub fn new(
        smooth: Smooth<T>,
        mut terms: Vec<Term<T>>,
        tiles: Vec<TileTerm<T>>,
    ) -> Result<Self> {
        let n = smooth.dimension();
        let tiles = (!tiles.is_empty()).then(|| TileTerms::new(n, tiles)).transpose()?;
        let (mut structure, mut shared_scales, mut norm_is_loose) =
            (Structure::default(), Vec::new(), false);
        if let ([term], None) = (&mut terms[..], &tiles) {
            // Without a smooth term the norm gives the gap its floor, which must not change later.
            norm_is_loose = term.map.has_costly_norm() && !smooth.is_zero();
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
        let is_constrained = terms.iter().any(|term| term.set.is_constraint())
            || tiles.iter().flat_map(|tiles| &tiles.terms).any(TileTerm::is_constraint);
        let is_listed = |term: &Term<T>| term.map.entries(&mut |_, _, _| {});
        let mut function = Self {
            sparse: smooth.row_cost().is_some() && tiles.is_none() && terms.iter().all(is_listed),
            roots: memory::zeros(if is_constrained { padded(n) } else { 0 })?,
            smooth,
            tiles: tiles.map(Box::new),
            free_size: None,
            terms,
            shared_scales,
            norm_is_loose,
            structure,
        };
        if function.only_l1().is_some() && function.data().is_some() {
            function.structure.climb = Some(Climb::new(n)?);
        }
        Ok(function)
    }

    pub fn single(smooth: impl Into<Smooth<T>>, term: Term<T>) -> Result<Self> {
        Self::new(smooth.into(), vec![term], Vec::new())
    }

    /// The only term, if there is no other.
    fn only(&self) -> Option<&Term<T>> {
        self.terms.first().filter(|_| self.terms.len() == 1 && self.tiles.is_none())
    }

    /// The order of the caller's X.
    fn order(&self) -> usize {
        self.tiles.as_ref().map_or(self.dimension(), |tiles| tiles.order)
    }

    /// Finds the costly bounds on smoothness that only first-order steps need, which spoils the
    /// gradient. Returns whether there are such.
    pub fn tighten_bounds(&mut self) -> Result<bool> {
        if std::mem::take(&mut self.norm_is_loose) {
            self.terms[0].tighten_norm()?;
        }
        Ok(self.only().is_some_and(|term| term.map.has_costly_norm()))
    }

    /// The diagonal preconditioner s of the dual step, yᵢ += σ sᵢ² ∂f/∂yᵢ. It is the plain step on
    /// yᵢ/sᵢ, so distances in y are measured on that. The sᵢ beyond its end are 1.
    pub fn dual_scales(&self) -> &[f64] {
        self.only()
            .filter(|term| term.set.is_free())
            .map_or(&self.shared_scales, |term| &term.scales)
    }

    /// The doubles in y before the triangles.
    fn vector_len(&self) -> usize {
        self.terms.iter().map(Term::len).sum()
    }

    /// The operators whose sum is the gradient.
    fn for_each_part(&mut self, mut visit: impl FnMut(&mut dyn Operator<T>)) {
        self.smooth.gradient().into_iter().for_each(&mut visit);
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

    /// The first part that can is written so, and the others are added to it.
    fn write_roughly(&mut self, dense: &mut Blocks<T>) -> Option<f64> {
        let (mut error, mut before) = (None, 0);
        self.for_each_part(|part| match error {
            Some(_) => part.add_to_dense(1.0, dense),
            None => (error, before) = (part.write_roughly(dense), before + 1),
        });
        let mut skipped = 0..error.map_or(0, |_| before - 1);
        self.for_each_part(|part| skipped.next().map_or((), |_| part.add_to_dense(1.0, dense)));
        error
    }

    fn entries(&self, visit: &mut dyn FnMut(usize, usize, T)) -> bool {
        self.sparse
            && matches!(&self.smooth, Smooth::Linear(cost) if cost.entries(visit))
            && self.terms.iter().all(|term| term.map.entries(visit))
    }

    fn triangle(&mut self) -> Option<&[T]> {
        let mut parts = 0;
        self.for_each_part(|_| parts += 1);
        self.tiles.as_mut().filter(|_| parts == 1)?.triangle()
    }
}
