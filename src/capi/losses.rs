//! The fit to quadratic measurements, under a loss that resists outliers.

use std::ffi::c_int;

use num_complex::Complex64;

use super::arguments::dimension;
use super::error::{Outcome, refuse};
use super::models::{create, measurements};
use super::options::OptionsHandle;
use super::solver::SolverHandle;
use super::terms::{SPECTRAPROX_HUBER, SPECTRAPROX_L1, SPECTRAPROX_SQUARES};
use crate::data::Loss;
use crate::problem::Problem;

pub(super) fn read_loss(code: c_int, threshold: f64) -> Outcome<Loss> {
    Ok(match (code, (threshold != 0.0).then_some(threshold)) {
        (SPECTRAPROX_HUBER, threshold) => Loss::Huber(threshold),
        (SPECTRAPROX_SQUARES, None) => Loss::Squared,
        (SPECTRAPROX_L1, None) => Loss::L1,
        _ => refuse!(
            SPECTRAPROX_ERROR_OPTION,
            "the loss is {code} and its threshold {threshold}; give SPECTRAPROX_HUBER, or SPECTRAPROX_SQUARES or SPECTRAPROX_L1 with 0"
        ),
    })
}

/// `spectraprox_least_squares` with a `loss` on each residual r: `r^2 / 2` for `SPECTRAPROX_SQUARES`,
/// `|r|` for `SPECTRAPROX_L1`, and for `SPECTRAPROX_HUBER` `r^2 / 2` up to the `threshold` d and
/// `d |r| - d^2 / 2` beyond. A threshold of 0 takes a tenth of the median `|b|`; the other losses need 0.
///
/// Unless the loss is squared, lambda and b cannot change, and the dual is that of `spectraprox_of_terms`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spectraprox_least_squares_loss(
    solver: *mut *mut SolverHandle,
    n: i64,
    m: i64,
    terms: i64,
    vectors: *const f64,
    ld: i64,
    rhs: *const f64,
    lambda: f64,
    loss: c_int,
    threshold: f64,
    trace: f64,
    options: *const OptionsHandle,
) -> c_int {
    let pose = || {
        let measured = unsafe { measurements::<f64>(dimension(n)?, m, terms, vectors, ld, rhs) }?;
        Ok(Problem::least_squares_with_loss(measured, lambda, read_loss(loss, threshold)?)?)
    };
    unsafe { create(solver, trace, options, pose) }
}

/// The same with complex vectors, which make X complex.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spectraprox_least_squares_loss_complex(
    solver: *mut *mut SolverHandle,
    n: i64,
    m: i64,
    terms: i64,
    vectors: *const f64,
    ld: i64,
    rhs: *const f64,
    lambda: f64,
    loss: c_int,
    threshold: f64,
    trace: f64,
    options: *const OptionsHandle,
) -> c_int {
    let pose = || {
        let measured =
            unsafe { measurements::<Complex64>(dimension(n)?, m, terms, vectors, ld, rhs) }?;
        Ok(Problem::least_squares_with_loss(measured, lambda, read_loss(loss, threshold)?)?)
    };
    unsafe { create(solver, trace, options, pose) }
}
