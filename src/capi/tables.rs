//! Principal component pursuit on a rectangular table.

use std::ffi::c_int;

use super::arguments::{Layout, input, output, required, size};
use super::error::{Outcome, refuse};
use super::models::{SPECTRAPROX_DEFAULT_TRACE, create};
use super::options::OptionsHandle;
use super::results::{copy_of_factor, report};
use super::solver::{SolverHandle, with_solver};
use crate::data::Observations;
use crate::estimators::{Outlier, Separation};
use crate::problem::Problem;

/// As the `lambda` of `spectraprox_pcp`: `1 / sqrt(p max(m, n))`, where p is the share observed.
pub const SPECTRAPROX_DEFAULT_LAMBDA: f64 = -1.0;

fn pose(table: Observations, lambda: f64) -> crate::error::Result<Problem> {
    Problem::pcp(table, (lambda != SPECTRAPROX_DEFAULT_LAMBDA).then_some(lambda))
}

pub(super) unsafe fn dense_table(
    (m, n): (i64, i64),
    values: *const f64,
    ld: i64,
) -> Outcome<Observations> {
    let (m, n) = (size(m, "m")?, size(n, "n")?);
    let cells = unsafe { Layout::new(m, n, ld, false)?.by_row(values, "values") }?;
    Ok(Observations::dense(m, n, &cells)?)
}

/// `count` pairs of a row and a column.
pub(super) unsafe fn places(
    count: i64,
    [rows, columns]: [*const i64; 2],
) -> Outcome<impl Iterator<Item = (usize, usize)>> {
    let count = size(count, "count")?;
    let (rows, columns) =
        unsafe { (input(rows, count, "rows")?, input(columns, count, "columns")?) };
    rows.iter().chain(columns).try_for_each(|&index| size(index, "an index").map(drop))?;
    Ok(rows.iter().zip(columns).map(|(&row, &column)| (row as usize, column as usize)))
}

pub(super) unsafe fn listed_table(
    (m, n): (i64, i64),
    count: i64,
    lines: [*const i64; 2],
    values: *const f64,
) -> Outcome<Observations> {
    let (places, values) =
        unsafe { (places(count, lines)?, input(values, count as usize, "values")?) };
    let entries = places.zip(values).map(|((row, column), &value)| (row, column, value));
    Ok(Observations::entries(size(m, "m")?, size(n, "n")?, entries)?)
}

/// Stores how many there are, and the first `len`.
pub(super) unsafe fn write_outliers(
    found: &[Outlier],
    [rows, columns]: [*mut i64; 2],
    residuals: *mut f64,
    len: i64,
    count: *mut i64,
) -> Outcome<()> {
    let taken = size(len, "len")?.min(found.len());
    let (count, rows) = unsafe { (required(count, "count")?, output(rows, len, taken, "rows")?) };
    let columns = unsafe { output(columns, len, taken, "columns") }?;
    let residuals = unsafe { output(residuals, len, taken, "residuals") }?;
    for (at, outlier) in found[..taken].iter().enumerate() {
        (rows[at], columns[at]) = (outlier.row.into(), outlier.column.into());
        residuals[at] = outlier.residual();
    }
    *count = found.len() as i64;
    Ok(())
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
    let pose = || Ok(pose(unsafe { dense_table((m, n), values, ld) }?, lambda)?);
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
    let table = || unsafe { listed_table((m, n), count, [rows, columns], values) };
    let pose = || Ok(pose(table()?, lambda)?);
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
            let tol = state.solver.settings().tol;
            let found = Separation::new(table, &copy_of_factor(state)?, &report(state)?, tol)?;
            write_outliers(&found.outliers, [rows, columns], residuals, len, count)
        })
    }
}
