//! A general semidefinite program, recognised as far as its structure helps.

use super::answer::{Answer, Solved};
use super::dataset::{BOUNDED_TRACE, RELEASE_1, RELEASE_2, Sizes, TRACE};
use super::entry::{Entry, Input};
use super::presolve::{self, Reading};
use super::residue;
use crate::data::{BlockPattern, Sdp};
use crate::error::Result;
use crate::estimators::Job;
use crate::estimators::resolution::unpinned;
use crate::problem::{Footprint, Problem};
use crate::report::{Report, Solution, Status};
use crate::saddle::{Program, Rows, RowsOnFactor};

/// A stall below this error needs no other solver.
const NEARLY_SOLVED: f64 = 1e-4;

pub const ENTRY: Entry = Entry {
    name: "sdp",
    objective: "max <F0, X> with <Fi, X> = ci",
    example: "theta1.dat-s --tol 1e-5 --json",
    input: Input::Program,
    options: &[TRACE, RELEASE_1, RELEASE_2],
    footprint,
    pose: |data, given| {
        let reading = Reading {
            release_1: given.is_on(RELEASE_1),
            release_2: given.is_on(RELEASE_2),
            bounds_trace: given.is_on(BOUNDED_TRACE),
        };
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

fn pose(program: Sdp, reading: Reading) -> Result<Problem> {
    let sizes =
        Sizes { n: program.n, entries: Some(program.entries.len()), vectors: 0, complex: false };
    Problem::new(footprint(sizes), None, move |setup| {
        Ok(presolve::instance(&program, reading, setup)?.maximising(true).into())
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
