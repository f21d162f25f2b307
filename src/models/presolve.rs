//! From a semidefinite program to the instance that is iterated on: which rows go, in what units the
//! others are, and what holds the trace.

use super::constraints::{Constraints, lagrangian};
use crate::data::{Sdp, Stored, check_trace};
use crate::domain::Domain;
use crate::error::Result;
use crate::problem::{Instance, Setup, TraceRole};
use crate::reduction::{ImpliedTrace, Mapped, ReducedProgram, Units};
use crate::saddle::{
    Cost, FactoredRows, Form, Program, ProgramTrace, Term, Terms, constraint_entries,
};
use crate::{fail, memory};

/// How stored work read its program, where that differs from what a new solve would do.
#[derive(Clone, Copy, Default)]
pub struct Reading {
    /// It keeps the variables as they are, and needs a trace.
    pub release_1: bool,
    /// It keeps every constraint as a list of entries, and slack variables where the trace is fixed.
    pub release_2: bool,
    /// See [`BOUNDED_TRACE`](super::dataset::BOUNDED_TRACE).
    pub bounds_trace: bool,
}

impl Reading {
    fn is_current(self) -> bool {
        !(self.release_1 || self.release_2)
    }
}

/// Minimises −⟨F₀, X⟩. A trace in `setup` is an upper bound.
pub fn instance(program: &Sdp, reading: Reading, setup: Setup) -> Result<Instance<f64>> {
    memory::require(200.0 * program.n as f64, "the program")?;
    let whole = match reading.release_1 {
        true => ReducedProgram::new(program)?,
        false => ReducedProgram::without_vanishing(program)?,
    };
    Presolve { reading, setup }.choose(&whole)
}

struct Presolve<'a> {
    reading: Reading,
    setup: Setup<'a>,
}

/// One form of the program.
struct Candidate {
    reduced: ReducedProgram,
    term: Term<f64>,
    implied: Option<ImpliedTrace>,
}

impl Candidate {
    fn fixed_trace(&self) -> Option<f64> {
        self.implied.as_ref().map(|implied| implied.trace).filter(|&trace| trace > 0.0)
    }
}

impl Presolve<'_> {
    fn choose(&self, whole: &ReducedProgram) -> Result<Instance<f64>> {
        let (Reading { release_1, bounds_trace, .. }, given) = (self.reading, self.setup.trace);
        let plain = self.candidate(whole.clone())?;
        // A bound below the fixed trace stays a bound, and the solve proves it infeasible.
        let is_within = |&fixed: &f64| given.is_none_or(|bound| fixed <= bound * (1.0 + 1e-9));
        let fixed = plain.fixed_trace().filter(|_| !bounds_trace).filter(is_within);
        // A bound that may bind is one on all of the user's variables, in the user's units.
        let may_change_trace = !(release_1 || bounds_trace) && (fixed.is_some() || given.is_none());
        if may_change_trace
            && self.reading.is_current()
            && let Some(instance) = self.fixed_without_slacks(&plain)?
        {
            return Ok(instance);
        }
        if may_change_trace && let Some(scaled) = self.scaled(whole)? {
            return self.with_fixed_trace(scaled);
        }
        if fixed.is_some() {
            return self.with_fixed_trace(plain);
        }
        let implies_trace = plain.implied.is_some();
        drop(plain);
        let bound = match given {
            Some(bound) => bound,
            None if !release_1 => return self.of_any_trace(whole),
            // The trace is fixed at 0 or below, so any bound gives the right answer.
            None if implies_trace => 1.0,
            None => fail!(
                Option,
                "the constraints do not fix the trace of X{}; set `trace` (--trace) to an upper bound on it, no larger than needed",
                if self.setup.deadline.has_passed() {
                    ", as far as there was time to tell"
                } else {
                    ""
                }
            ),
        };
        let function = self.with_spare_row(whole, false)?;
        Ok(Instance::reduced(function, Domain::fixed_trace(bound))
            .with_trace_role(TraceRole::Bound))
    }

    /// The program with inequalities in place of its slack variables, if it has those and a fixed trace.
    fn fixed_without_slacks(&self, whole: &Candidate) -> Result<Option<Instance<f64>>> {
        // Row sweeps solve Xᵢᵢ + sᵢ = 1 as it stands, and sooner than anything else.
        let is_diagonal = whole.term.map.groups().is_some();
        let Some(rest) = whole.reduced.without_slacks()?.filter(|_| !is_diagonal) else {
            return Ok(None);
        };
        let rest = self.scaled(&rest)?.map_or_else(|| self.candidate(rest), Ok)?;
        if rest.fixed_trace().is_some() {
            return self.with_fixed_trace(rest).map(Some);
        }
        // A trace that is fixed only with the slacks is a bound without them. Newton steps keep a fixed
        // trace exactly, which is worth a few more rows, but not an X of twice the order.
        let halves_order = 2 * rest.reduced.program.n < whole.reduced.program.n;
        let (true, Some(trace), Some(implied)) =
            (halves_order, whole.fixed_trace(), &whole.implied)
        else {
            return Ok(None);
        };
        let function = self.with_spare_row(&rest.reduced, self.shares_columns())?;
        let function =
            function.with_trace_combination(memory::collect(implied.combination.iter().copied())?);
        let instance = Instance::reduced(function, Domain::fixed_trace(check_trace(trace)?));
        Ok(Some(instance.with_trace_role(TraceRole::Scaled)))
    }

    fn shares_columns(&self) -> bool {
        !self.reading.release_1 && self.setup.trace.is_none()
    }

    fn term(&self, program: &Sdp) -> Result<Term<f64>> {
        let (entries, Sdp { n, rhs, senses, .. }) = (constraint_entries(program), program);
        let constraints = Constraints { n: *n, entries, rhs, senses };
        let factored = match self.reading.is_current() {
            true => constraints.factored()?,
            false => FactoredRows::default(),
        };
        constraints.into_term(factored)
    }

    fn candidate(&self, reduced: ReducedProgram) -> Result<Candidate> {
        let (mut term, deadline) = (self.term(&reduced.program)?, self.setup.deadline);
        let implied =
            ImpliedTrace::find(reduced.program.n, std::slice::from_mut(&mut term), deadline)?;
        Ok(Candidate { reduced, term, implied })
    }

    /// With the variables in comparable units, if they are not already and those fix the trace.
    fn scaled(&self, reduced: &ReducedProgram) -> Result<Option<Candidate>> {
        let Some((units, combination)) = Units::find(&reduced.program)? else { return Ok(None) };
        let mut scaled = self.candidate(reduced.in_units(units)?)?;
        // This combination is exact, and is 0 on every row that is not diagonal.
        if let Some(implied) = &mut scaled.implied {
            implied.combination = combination;
        }
        Ok(scaled.fixed_trace().is_some().then_some(scaled))
    }

    fn with_fixed_trace(&self, candidate: Candidate) -> Result<Instance<f64>> {
        let domain = Domain::fixed_trace(check_trace(candidate.fixed_trace().unwrap_or(0.0))?);
        let Candidate { reduced, term, implied } = candidate;
        let role = if reduced.rows.keeps_trace() { TraceRole::Implied } else { TraceRole::Scaled };
        let function =
            self.function(reduced, term, ProgramTrace::Implied, self.shares_columns())?;
        let combination = implied.map(|implied| implied.combination).unwrap_or_default();
        Ok(Instance::reduced(function.with_trace_combination(combination), domain)
            .with_trace_role(role))
    }

    fn with_spare_row(
        &self,
        reduced: &ReducedProgram,
        shares_columns: bool,
    ) -> Result<Mapped<Terms<f64>>> {
        let wider = reduced.with_spare_row();
        let term = self.term(&wider.program)?;
        self.function(wider, term, ProgramTrace::Imposed, shares_columns)
    }

    fn of_any_trace(&self, whole: &ReducedProgram) -> Result<Instance<f64>> {
        let mut reduced = whole.without_slacks()?.unwrap_or_else(|| whole.clone());
        if let Some(units) = Units::strengthening(&reduced.program)? {
            reduced = reduced.in_units(units)?;
        }
        let term = self.term(&reduced.program)?;
        Ok(Instance::of_any_trace(self.function(reduced, term, ProgramTrace::Free, true)?))
    }

    fn function(
        &self,
        ReducedProgram { program, rows, .. }: ReducedProgram,
        term: Term<f64>,
        trace: ProgramTrace,
        shares_columns: bool,
    ) -> Result<Mapped<Terms<f64>>> {
        let cost = Cost::new(Stored::sparse(program.n, program.matrix(0))?, Form::Negated)?;
        // An update is in the user's units, and would not reach the data that a free trace is proved on.
        let cost =
            if rows.is_scaled() || trace == ProgramTrace::Free { cost.frozen() } else { cost };
        let function = lagrangian(cost, term, self.setup.deadline)?;
        Ok(rows.around(function.with_program(Program::new(program, trace, shares_columns)?)))
    }
}
