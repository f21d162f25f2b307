//! The constructors of semidefinite programs.

use std::ffi::c_int;

use super::arguments::{dimension, input, size};
use super::compressed::sdp_entries;
use super::error::Outcome;
use super::models::create;
use super::options::OptionsHandle;
use super::solver::SolverHandle;
use crate::data::{Sdp, Sense};
use crate::error::Result;
use crate::problem::Problem;
use crate::{fail, memory};

/// As the sense of a constraint: `<Fi, X> = ci`.
pub const SPECTRAPROX_EQUAL: c_int = 0;
/// `<Fi, X> <= ci`. Its multiplier is at least 0.
pub const SPECTRAPROX_AT_MOST: c_int = 1;
/// `<Fi, X> >= ci`. Its multiplier is at most 0.
pub const SPECTRAPROX_AT_LEAST: c_int = 2;

fn read_senses(codes: &[c_int]) -> Result<Vec<Sense>> {
    let mut senses = memory::with_capacity(codes.len())?;
    for (index, &code) in codes.iter().enumerate() {
        senses.push(match code {
            SPECTRAPROX_EQUAL => Sense::Equal,
            SPECTRAPROX_AT_MOST => Sense::AtMost,
            SPECTRAPROX_AT_LEAST => Sense::AtLeast,
            _ => fail!(
                Input,
                "senses[{index}] is {code}; give SPECTRAPROX_EQUAL, SPECTRAPROX_AT_MOST or SPECTRAPROX_AT_LEAST"
            ),
        });
    }
    Ok(senses)
}

unsafe fn program(
    n: i64,
    m: i64,
    [matrix_starts, rows, columns]: [*const i64; 3],
    values: *const f64,
    rhs: *const f64,
) -> Outcome<Sdp> {
    let (n, rhs) = (dimension(n)?, unsafe { input(rhs, size(m, "m")?, "rhs") }?);
    let entries = unsafe { sdp_entries(n, rhs.len() + 1, matrix_starts, rows, columns, values) }?;
    Ok(Sdp::new(n, rhs, entries)?)
}

/// A semidefinite program: max `<F0, X>` with `<Fi, X> = ci` for i from 1 to m.
///
/// `rhs` holds c. The m + 2 items of `matrix_starts` mark where the entries of F0 to Fm lie in
/// `rows`, `columns` and `values`. Its first item, 0 or 1, is what all indices count from. Give one
/// triangle of each matrix; repeats are summed. Several blocks are one block-diagonal matrix.
///
/// The default trace is the one that the constraints fix. If they fix none, the solver finds an
/// upper bound that is slack, unless `trace` gives one. With the default, blocks share the columns
/// of the factor, so that entries of X between blocks mean nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spectraprox_sdp(
    solver: *mut *mut SolverHandle,
    n: i64,
    m: i64,
    matrix_starts: *const i64,
    rows: *const i64,
    columns: *const i64,
    values: *const f64,
    rhs: *const f64,
    trace: f64,
    options: *const OptionsHandle,
) -> c_int {
    let pose = || {
        Ok(Problem::sdp(unsafe { program(n, m, [matrix_starts, rows, columns], values, rhs) }?)?)
    };
    unsafe { create(solver, trace, options, pose) }
}

/// The same with inequalities: each of the m items of `senses` is `SPECTRAPROX_EQUAL`,
/// `SPECTRAPROX_AT_MOST` or `SPECTRAPROX_AT_LEAST`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spectraprox_sdp_inequalities(
    solver: *mut *mut SolverHandle,
    n: i64,
    m: i64,
    matrix_starts: *const i64,
    rows: *const i64,
    columns: *const i64,
    values: *const f64,
    rhs: *const f64,
    senses: *const c_int,
    trace: f64,
    options: *const OptionsHandle,
) -> c_int {
    let pose = || {
        let program = unsafe { program(n, m, [matrix_starts, rows, columns], values, rhs) }?;
        let senses = read_senses(unsafe { input(senses, program.rhs.len(), "senses") }?)?;
        Ok(Problem::sdp(program.with_senses(&senses)?)?)
    };
    unsafe { create(solver, trace, options, pose) }
}
