//! Numbers in a program that may be the rounding residue of a computed 0.

use crate::data::Sdp;
use crate::report::{Report, Solution, Status};

/// A constraint below this share of the largest may be the rounding error of a computation.
const RESIDUE: f64 = 1e-13;

pub fn warnings(program: &Sdp, solution: &Solution) -> Vec<String> {
    doubtful_row(program, solution)
        .into_iter()
        .chain(doubtful_target(program, &solution.report))
        .collect()
}

/// A warning if the result depends on a constraint that is tiny in all its numbers. Only its source
/// could tell whether it is in small units or is rounding residue, so it counts as given.
fn doubtful_row(program: &Sdp, Solution { report, dual, .. }: &Solution) -> Option<String> {
    let size = |matrix| program.largest_entry(matrix);
    let largest = (1..=program.rhs.len()).map(size).fold(0.0, f64::max);
    let largest_target = program.rhs.iter().fold(largest, |most, rhs| most.max(rhs.abs()));
    // A multiplier that changes the gradient by less than this does not show in the result.
    let negligible = report.kkt_error.max(RESIDUE) * size(0);
    let mut rows = program.rhs.iter().zip(dual).zip(1..).filter(|&((rhs, y), row)| {
        let is_tiny = size(row) <= RESIDUE * largest && rhs.abs() <= RESIDUE * largest_target;
        let matters = report.status != Status::Optimal || y.abs() * size(row) > negligible;
        is_tiny && matters && (size(row) > 0.0 || *rhs != 0.0)
    });
    let (_, first) = rows.next()?;
    let others = match rows.count() {
        0 => String::new(),
        count => format!(", and so are {count} more"),
    };
    Some(format!(
        "Constraint {first} (counted from 1) is below {RESIDUE:e} of the others in all its \
         numbers{others}. It counts in full, and the result depends on it. If it is rounding residue, leave it out."
    ))
}

/// A warning if a program that was not solved has a target that is tiny beside the others. A computed 0
/// of −1e-17 on a diagonal entry is enough to make it infeasible.
fn doubtful_target(program: &Sdp, report: &Report) -> Option<String> {
    if !matches!(report.status, Status::Infeasible | Status::Stalled) {
        return None;
    }
    let rows =
        program.rhs.iter().zip(1..).map(|(rhs, row)| (row, rhs.abs() / program.largest_entry(row)));
    let mut rows = rows.filter(|row| row.1.is_normal());
    let largest = rows.clone().map(|row| row.1).fold(0.0, f64::max);
    let (row, _) = rows.find(|row| row.1 <= RESIDUE * largest)?;
    Some(format!(
        "The target of constraint {row} (counted from 1) is {:e}, below {RESIDUE:e} of what the others \
         ask of X. It counts in full. If it is the rounding residue of a 0, write 0.",
        program.rhs[row - 1]
    ))
}
