//! A general semidefinite program, recognised as far as its structure helps.

use super::affine::{Affine, DualSet};
use super::cost::{Cost, Form};
use super::diagonal::Diagonal;
use super::rows::Rows;
use crate::data::Stored;
use crate::{Result, Sdp, fail, memory};

/// A constraint ⟨vvᵀ, X⟩ = 0 leaves no interior point, and its best multiplier is infinite, which
/// no step reaches. Held at this multiple of ‖C‖/√n, it deflates v from every step. That costs the
/// bound the inverse of the multiple, and a larger one would cost it more in rounding.
const PINNED_MULTIPLE: f64 = 5e6;

/// Pinning needs the dense eigen paths, which only a small program can afford.
const PINNED_ORDER: usize = 2000;

pub fn build(program: &Sdp, trace: Option<f64>) -> Result<Affine<f64>> {
    let rhs = memory::collect(program.rhs.iter().copied())?;
    let cost = |n| Cost::new(Stored::sparse(n, program.matrix(0))?, Form::Negated);
    let constraints = program.entries.iter().filter(|entry| entry.0 > 0);
    let rows = |n| {
        Rows::new(
            n,
            constraints
                .clone()
                .map(|&(k, i, j, value)| (k as usize - 1, i as usize, j as usize, value)),
        )
    };
    memory::require(200.0 * program.n as f64, "the program")?;

    let mut map = rows(program.n)?;
    let implied = map.implied_trace(&rhs)?;
    // A bound below the fixed trace stays a bound, and the solve proves it infeasible.
    let fixed = implied
        .filter(|&fixed| fixed > 0.0 && trace.is_none_or(|bound| fixed <= bound * (1.0 + 1e-9)));
    let (n, trace) = match (fixed, trace, implied) {
        (Some(fixed), ..) => (program.n, crate::problem::check_trace(fixed)?),
        (None, Some(bound), _) => (program.n + 1, bound),
        // The trace is fixed at 0 or below, so any bound gives the right answer.
        (None, None, Some(_)) => (program.n + 1, 1.0),
        (None, None, None) => fail!(
            Option,
            "the constraints do not fix the trace of X; set `trace` (--trace) to an upper bound on it, no larger than needed"
        ),
    };
    if n > program.n {
        map = rows(n)?;
    } else if let Some(diagonal) = as_diagonal(program)? {
        return Ok(
            Affine::new(cost(n)?, Box::new(diagonal), rhs, DualSet::Free, 1.0, trace)?.maximised()
        );
    }
    let candidates = (0..rhs.len()).filter(|&k| rhs[k] == 0.0 && n <= PINNED_ORDER);
    let pinned =
        memory::collect(candidates.filter_map(|k| Some((k, rank_one_sign(program, k + 1)?))))?;
    let model = Affine::new(cost(n)?, Box::new(map), rhs, DualSet::Free, 1.0, trace)?;
    model.maximised().with_slack(n > program.n).pin(&pinned, PINNED_MULTIPLE / (n as f64).sqrt())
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

/// The sign s for which matrix `index` is s vvᵀ, if it is.
fn rank_one_sign(program: &Sdp, index: usize) -> Option<f64> {
    let entries = program.matrix(index);
    let (pivot, first_column, corner) = entries.clone().next()?;
    // The entries are sorted, so the first column of vvᵀ comes by increasing row.
    let column: Vec<_> = entries
        .clone()
        .filter(|entry| entry.1 == pivot)
        .map(|(row, _, value)| (row, value))
        .collect();
    let at = |row: usize| {
        column.binary_search_by_key(&row, |entry| entry.0).map_or(0.0, |found| column[found].1)
    };
    let full = pivot == first_column && entries.len() == column.len() * (column.len() + 1) / 2;
    let matches = |(row, column, value): (usize, usize, f64)| {
        (at(row) * at(column) / corner - value).abs() <= 1e-12 * value.abs()
    };
    (full && entries.clone().all(matches)).then_some(corner.signum())
}
