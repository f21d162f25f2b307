//! Functions of a single term that have more structure: a fixed diagonal, a linear form, a program, or
//! observed entries.

use std::sync::Arc;

use super::{Structure, Terms};
use crate::data::Stored;
use crate::eigen::Operator;
use crate::error::Result;
use crate::kernels::Interval;
use crate::saddle::cost::{Cost, Form};
use crate::saddle::diagonal::Diagonal;
use crate::saddle::dual_set::DualSet;
use crate::saddle::face::Face;
use crate::saddle::factor_map::{LinearForm, Penalty};
use crate::saddle::function::{CLIP, FixedRows};
use crate::saddle::program::{Program, ProgramTrace};
use crate::saddle::rows::Rows;
use crate::saddle::smooth_term::SmoothTerm;
use crate::saddle::term::Term;
use crate::saddle::violation::positive_or;
use crate::scalar::Scalar;
use crate::{fail, memory};

impl<T> Structure<T> {
    pub(super) fn hold_pinned(&self, y: &mut [f64]) {
        self.pinned.iter().for_each(|&(constraint, multiplier)| y[constraint] = multiplier);
    }
}

/// An entry off the diagonal counts twice in ‖X − M‖₁.
pub(super) fn write_observed<T: Scalar>(observed: &Stored<T>, rhs: &mut [f64]) {
    let mut index = 0;
    observed.for_each_lower(|row, column, value| {
        rhs[index] = value.re() * if row == column { 1.0 } else { 2.0 };
        index += 1;
    });
}

impl Terms<f64> {
    /// ‖X − M‖₁ over the entries that the sparse M stores.
    pub fn completion(observed: Stored<f64>) -> Result<Self> {
        let Stored::Sparse(sparse) = &observed else {
            fail!(Input, "the observed entries must be a sparse matrix")
        };
        let entries =
            sparse.lower().enumerate().map(|(index, (row, column, _))| (index, row, column, 1.0));
        let mut rhs = memory::zeros(sparse.lower().count())?;
        write_observed(&observed, &mut rhs);
        let term = Term::new(
            Rows::new(sparse.n, entries)?,
            rhs,
            (DualSet::separable(Interval::UNIT), 1.0),
        )?;
        let mut function =
            Self::single(Cost::new(Stored::sparse(sparse.n, [])?, Form::Negated)?, term)?;
        function.structure.observed = Some(observed);
        Ok(function)
    }
}

impl<T: Scalar> Terms<T> {
    /// With the term diag X − 1, as a constraint or in a 2-norm of weight `lambda`.
    pub fn unit_diagonal(
        smooth: impl SmoothTerm<T> + 'static,
        lambda: Option<f64>,
    ) -> Result<Self> {
        let n = smooth.dimension();
        let ones = memory::collect((0..n).map(|_| 1.0))?;
        Self::single(
            smooth,
            Term::new(Diagonal::identity(n)?, ones, DualSet::with_weight(n, lambda))?,
        )
    }

    pub fn with_mutable_rhs(mut self) -> Self {
        self.structure.mutable_rhs = true;
        self
    }

    /// Names the program that the function stands for, whose senses then hold y to their signs.
    pub fn with_program(mut self, program: Program) -> Self {
        self.terms[0].senses = program.data.senses.clone();
        self.free_size = (program.trace == ProgramTrace::Free).then_some(program.trace_scales.0);
        self.structure.program = Some(Box::new(program));
        self
    }

    /// Asks for an accurate X under hard constraints, beside a small gap.
    pub fn refining(mut self) -> Self {
        self.structure.refines = self.terms[0].set.is_free();
        self
    }

    pub fn on_face(mut self, face: Face) -> Self {
        self.structure.face = Arc::new(face);
        self
    }

    pub(super) fn has_trace(&self, trace: ProgramTrace) -> bool {
        self.structure.program.as_ref().is_some_and(|program| program.trace == trace)
    }

    /// Holds the multipliers of these constraints at `multiple` times the size of ∇h, with a sign.
    pub fn pin(mut self, constraints: &[(usize, f64)], multiple: f64) -> Result<Self> {
        let (size, term) = (positive_or(self.smooth.operator_bound(), 1.0), &mut self.terms[0]);
        for &(constraint, sign) in constraints {
            let scale = std::mem::take(&mut term.scales[constraint]);
            self.structure.pinned.push((constraint, sign * multiple * size * scale));
        }
        if !constraints.is_empty() && !self.norm_is_loose {
            term.tighten_norm()?;
        }
        Ok(self)
    }

    /// For a completion problem, makes the gradient that of the spectral start: the observed entries,
    /// scaled up by the share that they are of all. Returns whether it is one.
    pub(super) fn start_from_observed(&mut self, trace: f64) -> bool {
        let n = self.dimension() as f64;
        let (Some(observed), [term]) = (&self.structure.observed, &mut self.terms[..]) else {
            return false;
        };
        let share = (2.0 * term.len() as f64 / n.powi(2)).min(1.0);
        let (mut index, limit) = (0, CLIP * trace / n);
        observed.for_each_lower(|row, column, value| {
            term.scratch[index] =
                value.re().clamp(-limit, limit) / if row == column { 1.0 } else { share };
            index += 1;
        });
        term.map.set_weights(-1.0, &term.scratch);
        true
    }

    pub(super) fn as_linear_form(&mut self) -> Option<LinearForm<'_, T>> {
        let term = self.only().filter(|term| term.map.is_factorable())?;
        let penalty = match (term.set.is_free(), term.set.is_unit_ball()) {
            _ if self.smooth.scales(1.0).curvature > 0.0 => return None,
            (true, _) => Penalty::Hard,
            (_, true) => Penalty::Norm(term.lambda),
            _ => return None,
        };
        let (term, Structure { face, refines, .. }) = (&self.terms[0], &self.structure);
        Some(LinearForm {
            cost: &mut *self.smooth,
            map: &*term.map,
            rhs: &term.rhs,
            row_norms: &term.row_norms,
            senses: &term.senses,
            refines: *refines,
            penalty,
            face,
        })
    }
}

impl<T: Scalar> FixedRows<T> for Terms<T> {
    fn repair(&mut self, factor: &mut [T]) {
        if let Some(diagonal) = &self.structure.fixed_diagonal {
            diagonal.repair(factor, &mut self.terms[0].scratch);
        }
    }

    fn sweepable_lengths(&self) -> Option<&[f64]> {
        self.structure.fixed_diagonal.as_ref()?.sweepable_lengths()
    }

    fn sweep(&mut self, relaxation: f64, factor: &mut [T], scratch: &mut [T], y: &mut [f64]) {
        if let Some((diagonal, cost)) =
            self.structure.fixed_diagonal.as_mut().zip(self.smooth.row_cost())
        {
            diagonal.sweep(cost, &self.terms[0].rhs, relaxation, factor, scratch, y);
        }
    }
}
