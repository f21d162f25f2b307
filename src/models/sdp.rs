//! A general semidefinite program, recognised as far as its structure helps.

use super::answer::{Answer, Solved};
use super::dataset::{BOUNDED_TRACE, RELEASE_1, Sizes, TRACE};
use super::entry::{Entry, Input};
use super::residue;
use crate::clock::Deadline;
use crate::data::{BlockPattern, Sdp, Sense, Stored, check_trace};
use crate::domain::Domain;
use crate::error::Result;
use crate::estimators::Job;
use crate::estimators::resolution::unpinned;
use crate::problem::{Footprint, Instance, Problem, Setup, TraceRole};
use crate::reduction::{
    ImpliedTrace, Inequalities, ScaledVariables, SlackRow, Slacks, Units, Vanishing,
    WithoutVanishing,
};
use crate::report::{Report, Solution, Status};
use crate::saddle::{
    Cost, Diagonal, DualSet, Face, Form, Program, ProgramTrace, Rows, RowsOnFactor, Term, Terms,
    constraint_entries, equations,
};
use crate::{fail, memory};

/// Newton steps keep to the [`Face`] of a constraint ⟨vvᵀ, X⟩ = 0, but a first-order method cannot.
/// It holds the multiplier at this multiple of ‖C‖/√n, which deflates v from every step. That costs
/// the bound the inverse of the multiple, and a larger one would cost it more in rounding.
const PINNED_MULTIPLE: f64 = 5e6;

/// Pinning needs the dense eigen paths, which only a small program can afford.
const PINNED_ORDER: usize = 2000;

/// A stall below this error needs no other solver.
const NEARLY_SOLVED: f64 = 1e-4;

pub const ENTRY: Entry = Entry {
    name: "sdp",
    objective: "max <F0, X> with <Fi, X> = ci",
    example: "theta1.dat-s --tol 1e-5 --json",
    input: Input::Program,
    options: &[TRACE, RELEASE_1],
    footprint,
    pose: |data, given| {
        let reading =
            Reading { release_1: given.is_on(RELEASE_1), bounds_trace: given.is_on(BOUNDED_TRACE) };
        pose(data.program()?, reading)
    },
    doubts: |solved| Ok(residue::warnings(&solved.data.program()?, solved.solution)),
    answer,
    ..Entry::USUAL
};

fn answer(job: &mut Job, solved: &Solved) -> Result<Answer> {
    let Solution { factor, report, .. } = solved.solution;
    job.warnings.extend(advice(report));
    // Where blocks share the columns of the factor, the eigenvalue after its rank is not the gap.
    if let Some(warning) = unpinned(factor, report)
        && BlockPattern::new(&solved.data.program()?)?.iter().len() == 1
    {
        job.warn(warning);
    }
    Ok(Answer::default())
}

fn advice(report: &Report) -> Option<String> {
    let (active, trace) = (report.trace_bound_active == Some(true), report.trace);
    let stalled = report.status == Status::Stalled && !report.limited_by_rounding;
    if stalled && report.kkt_error < NEARLY_SOLVED {
        return Some(format!(
            "The result is proved to {:.0e}, and no closer. A program that is badly conditioned or \
             has no interior point often allows no more in double precision; raise --tol.",
            report.kkt_error
        ));
    }
    if stalled && report.phases.clarabel {
        return Some(
            "Clarabel's interior-point method fell short too. The program is badly conditioned, \
             has no interior point, does not attain its optimum, or is unbounded without a ray. \
             Raise --tol, or use an interior-point solver in extended precision, such as SDPA-GMP."
                .into(),
        );
    }
    if stalled {
        return Some(
            "Low-rank steps make no progress on this program. Use an interior-point solver, such \
             as CSDP, SDPA or MOSEK."
                .into(),
        );
    }
    (active && report.trace_bound.is_none()).then(|| {
        format!(
            "The trace bound {trace} is active: the result holds for tr X <= {trace} only. A larger \
             --trace may do better, and the program may be unbounded."
        )
    })
}

impl Problem {
    /// A semidefinite program. Its trace is the one that the constraints fix. If they fix none,
    /// [`Self::with_trace`] may give an upper bound. Otherwise the solver finds one that is slack:
    /// see [`Report::trace_bound`].
    ///
    /// Without a given trace, diagonal blocks share the columns of the factor, so that entries of X
    /// between blocks mean nothing.
    pub fn sdp(program: Sdp) -> Result<Self> {
        pose(program, Reading::default())
    }
}

/// How a stored result read its program, where that differs from what a new solve would do.
#[derive(Clone, Copy, Default)]
struct Reading {
    release_1: bool,
    /// See [`BOUNDED_TRACE`].
    bounds_trace: bool,
}

fn pose(program: Sdp, reading: Reading) -> Result<Problem> {
    let sizes =
        Sizes { n: program.n, entries: Some(program.entries.len()), vectors: 0, complex: false };
    Problem::new(footprint(sizes), None, move |setup| {
        memory::require(200.0 * program.n as f64, "the program")?;
        let instance = match if reading.release_1 { None } else { Vanishing::find(&program)? } {
            Some((vanishing, rest)) => {
                let instance = build(&rest, reading, setup)?;
                let reduction = Box::new(WithoutVanishing::new(instance.reduction, vanishing));
                Instance { reduction, ..instance }
            }
            None => build(&program, reading, setup)?,
        };
        Ok(instance.maximising(true).into())
    })
}

fn footprint(Sizes { n, entries, .. }: Sizes) -> Footprint {
    // There are at most as many constraints as entries.
    let count = entries.unwrap_or(0);
    Footprint::affine(n, false, entries, count).plus(
        Rows::<f64>::workspace(count)
            + RowsOnFactor::workspace(count)
            + Program::workspace(n, count),
    )
}

fn build(
    program: &Sdp,
    Reading { release_1, bounds_trace }: Reading,
    Setup { trace, deadline, .. }: Setup,
) -> Result<Instance<f64>> {
    let shares_columns = !release_1 && trace.is_none();
    let (implied, combination, map) = implied_trace(program, deadline)?;
    // A bound below the fixed trace stays a bound, and the solve proves it infeasible.
    let fixed = implied
        .filter(|_| !bounds_trace)
        .filter(|&fixed| fixed > 0.0 && trace.is_none_or(|bound| fixed <= bound * (1.0 + 1e-9)));
    // A bound that may bind is one in the user's units, and holds the variables to those.
    if !(release_1 || bounds_trace)
        && (fixed.is_some() || trace.is_none())
        && let Some(instance) = scaled(program, shares_columns, deadline)?
    {
        return Ok(instance);
    }
    if let Some(fixed) = fixed {
        let program = Program::new(program.clone(), ProgramTrace::Implied, shares_columns)?;
        let whole = ImpliedTrace { saddle: saddle(program, map, true, deadline)?, combination };
        let instance = Instance::reduced(whole, Domain::fixed_trace(check_trace(fixed)?));
        return Ok(instance.with_trace_role(TraceRole::Implied));
    }
    drop(map);
    let bound = match (trace, implied) {
        (Some(bound), _) => bound,
        (None, _) if !release_1 => return of_any_trace(program, deadline),
        // The trace is fixed at 0 or below, so any bound gives the right answer.
        (None, Some(_)) => 1.0,
        (None, None) => fail!(
            Option,
            "the constraints do not fix the trace of X{}; set `trace` (--trace) to an upper bound on it, no larger than needed",
            if deadline.has_passed() { ", as far as there was time to tell" } else { "" }
        ),
    };
    let wider = Sdp { n: program.n + 1, ..program.clone() };
    let map = rows(&wider)?;
    let slack =
        SlackRow(saddle(Program::new(wider, ProgramTrace::Imposed, false)?, map, true, deadline)?);
    Ok(Instance::reduced(slack, Domain::fixed_trace(bound)).with_trace_role(TraceRole::Bound))
}

/// The program with its variables in comparable units, if they are not already.
fn scaled(
    program: &Sdp,
    shares_columns: bool,
    deadline: Deadline,
) -> Result<Option<Instance<f64>>> {
    let Some(units) = Units::find(program)? else { return Ok(None) };
    let program = units.apply(program)?;
    let (implied, _, map) = implied_trace(&program, deadline)?;
    let Some(trace) = implied.filter(|&trace| trace > 0.0) else { return Ok(None) };
    let program = Program::new(program, ProgramTrace::Implied, shares_columns)?;
    let scaled = ScaledVariables { saddle: saddle(program, map, false, deadline)?, units };
    Ok(Some(
        Instance::reduced(scaled, Domain::fixed_trace(trace)).with_trace_role(TraceRole::Scaled),
    ))
}

fn of_any_trace(program: &Sdp, deadline: Deadline) -> Result<Instance<f64>> {
    let slacks = Slacks::find(program)?;
    let units = Units::strengthening(&slacks.reduced)?;
    let program = match &units {
        Some(units) => units.apply(&slacks.reduced)?,
        None => slacks.reduced.clone(),
    };
    let map = rows(&program)?;
    let saddle = saddle(Program::new(program, ProgramTrace::Free, true)?, map, false, deadline)?;
    Ok(Instance::of_any_trace(Inequalities { saddle, slacks, units }))
}

/// The trace that the equations fix, if they do; the combination of them that does, or nothing; and the
/// map of all constraints.
fn implied_trace(program: &Sdp, deadline: Deadline) -> Result<(Option<f64>, Vec<f64>, Rows)> {
    let mut equations = equations(program)?;
    let combination = equations.combination_for_trace(program.rhs.len(), deadline)?;
    let trace = combination.as_ref().map(|z| z.iter().zip(&*program.rhs).map(|(z, c)| z * c).sum());
    let map = if program.has_inequalities() { rows(program)? } else { equations };
    Ok((trace, combination.unwrap_or_default(), map))
}

fn rows(program: &Sdp) -> Result<Rows> {
    Rows::new(program.n, constraint_entries(program))
}

/// An objective that is not `in_given_variables` refuses updates, which are in those.
fn saddle(
    program: Program,
    map: Rows,
    in_given_variables: bool,
    deadline: Deadline,
) -> Result<Terms<f64>> {
    let data = &program.data;
    let (n, rhs) = (data.n, memory::collect(data.rhs.iter().copied())?);
    let cost = Cost::new(Stored::sparse(n, data.matrix(0))?, Form::Negated)?;
    let cost = if in_given_variables { cost } else { cost.frozen() };
    let hard = DualSet::with_weight(rhs.len(), None);
    if program.trace == ProgramTrace::Implied
        && !data.has_inequalities()
        && let Some(diagonal) = as_diagonal(data)?
    {
        return Ok(Terms::single(cost, Term::new(diagonal, rhs, hard)?)?.with_program(program));
    }
    let is_equation = |row: usize| data.senses[row] == Sense::Equal;
    let face = Face::find(n, constraint_entries(data), &rhs, is_equation, deadline)?;
    let pinnable = face.implied.iter().filter(|_| n <= PINNED_ORDER);
    let pinned = memory::collect(pinnable.map(|&row| (row, face.combination[row].signum())))?;
    let saddle =
        Terms::single(cost, Term::new(map, rhs, hard)?)?.with_program(program).on_face(face);
    saddle.pin(&pinned, PINNED_MULTIPLE / (n as f64).sqrt())
}

/// The constraints as sums of disjoint groups of diagonal entries with positive targets, if they are.
fn as_diagonal(program: &Sdp) -> Result<Option<Diagonal>> {
    let mut groups = memory::collect((0..program.n).map(|_| usize::MAX))?;
    let mut coefficients = memory::with_capacity(program.rhs.len())?;
    for (group, &target) in program.rhs.iter().enumerate() {
        let Some((_, _, coefficient)) = program.matrix(group + 1).next() else { return Ok(None) };
        for (row, column, value) in program.matrix(group + 1) {
            if row != column
                || value != coefficient
                || value < 0.0
                || target <= 0.0
                || groups[row] != usize::MAX
            {
                return Ok(None);
            }
            groups[row] = group;
        }
        coefficients.push(coefficient);
    }
    if groups.contains(&usize::MAX) {
        Ok(None)
    } else {
        Diagonal::new(groups, coefficients).map(Some)
    }
}
