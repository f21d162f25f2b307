//! A model of one's own: maps, the terms on them, and the solver of their sum.

use std::ffi::c_int;
use std::sync::Mutex;

use bytemuck::cast_slice;
use num_complex::Complex64;

use super::arguments::{Layout, dimension, input, size};
use super::error::{Outcome, guard, refuse};
use super::handle::{self, Handle};
use super::matrix::{MatrixHandle, shared};
use super::models::create;
use super::options::OptionsHandle;
use super::programs::{SPECTRAPROX_AT_LEAST, SPECTRAPROX_AT_MOST, SPECTRAPROX_EQUAL};
use super::solver::SolverHandle;
use crate::data::{Map, Penalty, Term};
use crate::memory;
use crate::problem::Problem;
use crate::scalar::Scalar;

/// As the penalty of a term with the residuals r and the weights w: the sum of `w |r|`. Here and
/// below, `|r|` is the modulus of a complex value, or the 2-norm of a group.
pub const SPECTRAPROX_L1: c_int = 3;
/// `w |r|_2`, over all values and with one weight.
pub const SPECTRAPROX_L2: c_int = 4;
/// The sum of `w |r|^2`.
pub const SPECTRAPROX_SQUARES: c_int = 5;
/// The same up to a threshold d, and `w (2 d |r| - d^2)` beyond.
pub const SPECTRAPROX_HUBER: c_int = 6;
/// The sum of `w max(r, 0)`.
pub const SPECTRAPROX_HINGE: c_int = 7;
/// The largest `w r`.
pub const SPECTRAPROX_MAXIMUM: c_int = 8;
/// The constraints `|r| <= w`: a box around the offset.
pub const SPECTRAPROX_WITHIN: c_int = 9;
/// The constraint that the sum of `w |r|` is at most a radius.
pub const SPECTRAPROX_L1_BALL: c_int = 10;
/// The constraint that `w |r|_2` is at most a radius.
pub const SPECTRAPROX_L2_BALL: c_int = 11;

/// A linear map from X to a list of values. It never changes, and the terms made from it share its
/// data, so it may be freed as soon as they exist.
pub struct MapHandle(Map);

impl Handle for MapHandle {
    const NAME: &str = "map";
    const TAG: [u8; 8] = *b"spx:lmap";
}

/// A penalty or constraint on the residuals `r = A(X) - b` of a map A. A solver keeps the term as it
/// was when the solver was created.
pub struct TermHandle(Mutex<Term>);

impl Handle for TermHandle {
    const NAME: &str = "term";
    const TAG: [u8; 8] = *b"spx:term";
}

unsafe fn create_map(map: *mut *mut MapHandle, make: impl FnOnce() -> Outcome<Map>) -> c_int {
    unsafe { handle::create(map, || make().map(MapHandle)) }
}

/// `count` entries of type `T`.
unsafe fn numbers<'a, T: Scalar>(values: *const f64, count: usize, name: &str) -> Outcome<&'a [T]> {
    Ok(cast_slice(unsafe { input(values, count.saturating_mul(T::PARTS), name) }?))
}

unsafe fn sizes<'a>(
    values: *const i64,
    count: usize,
    name: &str,
) -> Outcome<impl Iterator<Item = usize> + use<'a>> {
    let values: &'a [i64] = unsafe { input(values, count, name) }?;
    if let Some(at) = values.iter().position(|&value| usize::try_from(value).is_err()) {
        refuse!(SPECTRAPROX_ERROR_SIZE, "{name}[{at}] is {}; it must be 0 or more", values[at]);
    }
    Ok(values.iter().map(|&value| value as usize))
}

unsafe fn sparse_rows<T: Scalar + Into<Complex64>>(
    n: i64,
    m: i64,
    count: i64,
    [indices, rows, columns]: [*const i64; 3],
    coefficients: *const f64,
) -> Outcome<Map> {
    let (n, m, count) = (dimension(n)?, size(m, "m")?, size(count, "count")?);
    let places = unsafe { sizes(rows, count, "rows")?.zip(sizes(columns, count, "columns")?) };
    let places = unsafe { sizes(indices, count, "indices") }?.zip(places);
    let listed = places.zip(unsafe { numbers::<T>(coefficients, count, "coefficients") }?);
    Ok(Map::rows(n, m, listed.map(|((k, (i, j)), &a)| (k, i, j, a)))?)
}

/// All n x n entries of X, column by column. It takes one pass over a triangle, and its offset and
/// weights must be Hermitian. Free this and each map below with `spectraprox_map_free`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spectraprox_map_all_entries(map: *mut *mut MapHandle, n: i64) -> c_int {
    unsafe { create_map(map, || Ok(Map::all_entries(dimension(n)?)?)) }
}

/// The m entries at these `rows` and `columns`, counted from 0. They are complex if X is.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spectraprox_map_entries(
    map: *mut *mut MapHandle,
    n: i64,
    m: i64,
    rows: *const i64,
    columns: *const i64,
) -> c_int {
    let make = || {
        let m = size(m, "m")?;
        let places = unsafe { sizes(rows, m, "rows")?.zip(sizes(columns, m, "columns")?) };
        Ok(Map::entries(dimension(n)?, places)?)
    };
    unsafe { create_map(map, make) }
}

/// m real values, from four arrays of `count` items. Item t adds `coefficients[t]` times the entry
/// (`rows[t]`, `columns[t]`) to the value `indices[t]`, and says nothing of its mirror image. All count
/// from 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spectraprox_map_rows(
    map: *mut *mut MapHandle,
    n: i64,
    m: i64,
    count: i64,
    indices: *const i64,
    rows: *const i64,
    columns: *const i64,
    coefficients: *const f64,
) -> c_int {
    let places = [indices, rows, columns];
    unsafe { create_map(map, || sparse_rows::<f64>(n, m, count, places, coefficients)) }
}

/// The same with complex coefficients. Each value is the real part of its sum.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spectraprox_map_rows_complex(
    map: *mut *mut MapHandle,
    n: i64,
    m: i64,
    count: i64,
    indices: *const i64,
    rows: *const i64,
    columns: *const i64,
    coefficients: *const f64,
) -> c_int {
    let places = [indices, rows, columns];
    unsafe { create_map(map, || sparse_rows::<Complex64>(n, m, count, places, coefficients)) }
}

/// The n entries of the diagonal, which are real.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spectraprox_map_diagonal(map: *mut *mut MapHandle, n: i64) -> c_int {
    unsafe { create_map(map, || Ok(Map::diagonal(dimension(n)?)?)) }
}

/// `v'Xv` for each column v of the n x m array `vectors`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spectraprox_map_quadratic(
    map: *mut *mut MapHandle,
    n: i64,
    m: i64,
    vectors: *const f64,
    ld: i64,
) -> c_int {
    let make = || {
        let n = dimension(n)?;
        let layout = Layout::new(n, size(m, "m")?, ld, false)?;
        Ok(Map::quadratic(n, &unsafe { layout.packed(vectors, "vectors") }?)?)
    };
    unsafe { create_map(map, make) }
}

/// The same for complex vectors.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spectraprox_map_quadratic_complex(
    map: *mut *mut MapHandle,
    n: i64,
    m: i64,
    vectors: *const f64,
    ld: i64,
) -> c_int {
    let make = || {
        let n = dimension(n)?;
        let layout = Layout::new(n, size(m, "m")?, ld, true)?;
        Ok(Map::quadratic_complex(n, cast_slice(&unsafe { layout.packed(vectors, "vectors") }?))?)
    };
    unsafe { create_map(map, make) }
}

/// The n entries of `X u`. They are complex if X is.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spectraprox_map_product(
    map: *mut *mut MapHandle,
    n: i64,
    u: *const f64,
) -> c_int {
    let u = || unsafe { numbers::<f64>(u, dimension(n)?, "u") };
    unsafe { create_map(map, || Ok(Map::product(u()?.iter().copied())?)) }
}

/// The same for a complex u.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spectraprox_map_product_complex(
    map: *mut *mut MapHandle,
    n: i64,
    u: *const f64,
) -> c_int {
    let u = || unsafe { numbers::<Complex64>(u, dimension(n)?, "u") };
    unsafe { create_map(map, || Ok(Map::product(u()?.iter().copied())?)) }
}

/// Frees a map. Null is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spectraprox_map_free(map: *mut MapHandle) {
    unsafe { handle::free(map) }
}

fn read_penalty(code: c_int, parameter: f64) -> Outcome<Penalty> {
    let penalty = match code {
        SPECTRAPROX_HUBER => return Ok(Penalty::Huber(parameter)),
        SPECTRAPROX_L1_BALL => return Ok(Penalty::L1Ball(parameter)),
        SPECTRAPROX_L2_BALL => return Ok(Penalty::L2Ball(parameter)),
        SPECTRAPROX_EQUAL => Penalty::Equal,
        SPECTRAPROX_AT_MOST => Penalty::AtMost,
        SPECTRAPROX_AT_LEAST => Penalty::AtLeast,
        SPECTRAPROX_L1 => Penalty::L1,
        SPECTRAPROX_L2 => Penalty::L2,
        SPECTRAPROX_SQUARES => Penalty::Squares,
        SPECTRAPROX_HINGE => Penalty::Hinge,
        SPECTRAPROX_MAXIMUM => Penalty::Maximum,
        SPECTRAPROX_WITHIN => Penalty::Within,
        _ => refuse!(
            SPECTRAPROX_ERROR_INPUT,
            "there is no penalty {code}; give a constant such as SPECTRAPROX_L1 or SPECTRAPROX_EQUAL"
        ),
    };
    if parameter != 0.0 {
        refuse!(
            SPECTRAPROX_ERROR_INPUT,
            "{penalty:?} has no threshold or radius; give 0, and a weight with spectraprox_term_set_weights"
        );
    }
    Ok(penalty)
}

/// A term on `map`, with an offset b of 0 and weights of 1. Free it with `spectraprox_term_free`.
///
/// `penalty` is one of `SPECTRAPROX_L1` to `SPECTRAPROX_L2_BALL`, or compares each value with its
/// offset: `SPECTRAPROX_EQUAL`, `SPECTRAPROX_AT_MOST` or `SPECTRAPROX_AT_LEAST`. `parameter` is Huber's
/// threshold or the radius of a ball, and otherwise 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spectraprox_term_new(
    term: *mut *mut TermHandle,
    map: *const MapHandle,
    penalty: c_int,
    parameter: f64,
) -> c_int {
    let make = || {
        let map = unsafe { handle::borrow(map) }?.0.clone();
        Ok(TermHandle(Mutex::new(Term::new(read_penalty(penalty, parameter)?, map))))
    };
    unsafe { handle::create(term, make) }
}

/// The body of a function that changes a term, or on an error leaves it as it was.
unsafe fn change(term: *mut TermHandle, change: impl FnOnce(Term) -> Outcome<Term>) -> c_int {
    guard(|| {
        let mut term = handle::lock(&unsafe { handle::borrow(term) }?.0)?;
        *term = change(term.clone())?;
        Ok(())
    })
}

/// Sets b. `count` is 1 for a number that all values share, or else the number of values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spectraprox_term_set_offset(
    term: *mut TermHandle,
    count: i64,
    offset: *const f64,
) -> c_int {
    let offset = || unsafe { numbers::<f64>(offset, size(count, "count")?, "offset") };
    unsafe { change(term, |term| Ok(term.with_offset(offset()?.iter().copied())?)) }
}

/// The same for `count` complex numbers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spectraprox_term_set_offset_complex(
    term: *mut TermHandle,
    count: i64,
    offset: *const f64,
) -> c_int {
    let offset = || unsafe { numbers::<Complex64>(offset, size(count, "count")?, "offset") };
    unsafe { change(term, |term| Ok(term.with_offset(offset()?.iter().copied())?)) }
}

/// Sets the weights: one for all, or one for each value or group. None may be negative.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spectraprox_term_set_weights(
    term: *mut TermHandle,
    count: i64,
    weights: *const f64,
) -> c_int {
    let weights = || unsafe { input(weights, size(count, "count")?, "weights") };
    unsafe { change(term, |term| Ok(term.with_weights(weights()?.iter().copied())?)) }
}

/// Cuts the values into `count` consecutive groups of these sizes, whose 2-norms take their place. So
/// `SPECTRAPROX_L1` becomes a sum of norms.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spectraprox_term_set_groups(
    term: *mut TermHandle,
    count: i64,
    group_sizes: *const i64,
) -> c_int {
    let groups = || unsafe { sizes(group_sizes, size(count, "count")?, "group_sizes") };
    unsafe { change(term, |term| Ok(term.with_groups(groups()?)?)) }
}

/// Puts `b - A(X)` in place of `A(X) - b`. That matters to a hinge, a maximum and an inequality.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spectraprox_term_negate(term: *mut TermHandle) -> c_int {
    unsafe { change(term, |term| Ok(term.negated())) }
}

/// Frees a term. Null is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spectraprox_term_free(term: *mut TermHandle) {
    unsafe { handle::free(term) }
}

/// A model of your own: min `<C, X>` plus the `count` terms, over the X of order n. X is Hermitian unless
/// `is_complex` is 0, and the `cost` C may be null. An error names a term by its place, from 1.
///
/// The default trace is the one that the equations among the terms fix. If they fix none, the solver finds
/// an upper bound that is slack. The dual is one vector of doubles: the multipliers of the terms in their
/// order, with those on all entries last, and each complex one as two.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spectraprox_of_terms(
    solver: *mut *mut SolverHandle,
    n: i64,
    is_complex: c_int,
    cost: *const MatrixHandle,
    count: i64,
    terms: *const *mut TermHandle,
    trace: f64,
    options: *const OptionsHandle,
) -> c_int {
    let pose = || {
        let cost = (!cost.is_null()).then(|| unsafe { shared(cost) }).transpose()?;
        let handles = unsafe { input(terms, size(count, "count")?, "terms") }?;
        let mut terms = memory::with_capacity(handles.len())?;
        for &term in handles {
            terms.push(handle::lock(&unsafe { handle::borrow(term) }?.0)?.clone());
        }
        Ok(Problem::of_terms(dimension(n)?, is_complex != 0, cost, terms)?)
    };
    unsafe { create(solver, trace, options, pose) }
}
