//! Principal component pursuit on a rectangular table.

use std::ffi::c_int;

use super::arguments::{Layout, input, output, required, size};
use super::error::refuse;
use super::models::{SPECTRAPROX_DEFAULT_TRACE, create};
use super::options::OptionsHandle;
use super::results::{copy_of_factor, report};
use super::solver::{SolverHandle, with_solver};
use crate::data::Observations;
use crate::estimators::Separation;
use crate::problem::Problem;

/// As the `lambda` of `spectraprox_pcp`: `1 / sqrt(p max(m, n))`, where p is the share observed.
pub const SPECTRAPROX_DEFAULT_LAMBDA: f64 = -1.0;

fn pose(table: Observations, lambda: f64) -> crate::error::Result<Problem> {
    Problem::pcp(table, (lambda != SPECTRAPROX_DEFAULT_LAMBDA).then_some(lambda))
}

/// Principal component pursuit: min `|L|_* + lambda |M - L|_1` over the observed entries of an
/// m x n table, which is copied. NaN marks a missing entry.
///
/// The factor has m + n rows, and L is its first m rows times the transpose of the others. Its rank
/// is 0 if L is. The dual is m x n. There is no trace to set, and the data cannot be updated.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spectraprox_pcp(
    solver: *mut *mut SolverHandle,
    m: i64,
    n: i64,
    values: *const f64,
    ld: i64,
    lambda: f64,
    options: *const OptionsHandle,
) -> c_int {
    let pose = || {
        let (m, n) = (size(m, "m")?, size(n, "n")?);
        let layout = Layout::new(m, n, ld, false)?;
        let cells = unsafe { layout.by_row(values, "values") }?;
        Ok(pose(Observations::dense(m, n, &cells)?, lambda)?)
    };
    unsafe { create(solver, SPECTRAPROX_DEFAULT_TRACE, options, pose) }
}

/// The same from `count` entries in any order, with rows and columns counted from 0. The others are
/// missing. The dual is a vector with a value for each entry, in the order of rows and then of columns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spectraprox_pcp_entries(
    solver: *mut *mut SolverHandle,
    m: i64,
    n: i64,
    count: i64,
    rows: *const i64,
    columns: *const i64,
    values: *const f64,
    lambda: f64,
    options: *const OptionsHandle,
) -> c_int {
    let pose = || {
        let count = size(count, "count")?;
        let (rows, columns, values) = unsafe {
            (
                input(rows, count, "rows")?,
                input(columns, count, "columns")?,
                input(values, count, "values")?,
            )
        };
        rows.iter().chain(columns).try_for_each(|&index| size(index, "an index").map(drop))?;
        let entries = (0..count).map(|at| (rows[at] as usize, columns[at] as usize, values[at]));
        Ok(pose(Observations::entries(size(m, "m")?, size(n, "n")?, entries)?, lambda)?)
    };
    unsafe { create(solver, SPECTRAPROX_DEFAULT_TRACE, options, pose) }
}

/// Finds the entries that the result of `spectraprox_pcp` leaves unexplained, largest residual first.
///
/// Stores their number in `count`. For the first `len`, it stores the places, counted from 0, and the
/// residuals M - L. Call it with a `len` of 0 to learn the number. It allocates.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spectraprox_get_table_outliers(
    solver: *const SolverHandle,
    rows: *mut i64,
    columns: *mut i64,
    residuals: *mut f64,
    len: i64,
    count: *mut i64,
) -> c_int {
    unsafe {
        with_solver(solver, |state| {
            let Some(table) = state.solver.observations() else {
                refuse!(
                    SPECTRAPROX_ERROR_INPUT,
                    "only pcp has a table; call spectraprox_get_outliers"
                )
            };
            let (count, tol) = (required(count, "count")?, state.solver.settings().tol);
            let found =
                Separation::new(table, &copy_of_factor(state)?, &report(state)?, tol)?.outliers;
            let taken = size(len, "len")?.min(found.len());
            let (rows, columns) =
                (output(rows, len, taken, "rows")?, output(columns, len, taken, "columns")?);
            let residuals = output(residuals, len, taken, "residuals")?;
            for (at, outlier) in found[..taken].iter().enumerate() {
                (rows[at], columns[at]) = (outlier.row.into(), outlier.column.into());
                residuals[at] = outlier.residual();
            }
            *count = found.len() as i64;
            Ok(())
        })
    }
}
