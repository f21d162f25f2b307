//! Reading a result: its status, its figures by name, and its arrays.

use std::ffi::{c_char, c_int};

use super::arguments::{Layout, offer, output, parts, required, text};
use super::error::{Outcome, refuse};
use super::solver::{SolverHandle, State, with_solver};
use crate::{Factor, Proof, Report, Status, memory};

/// The solve failed with an error code.
pub const SPECTRAPROX_STATUS_UNSOLVED: c_int = 0;
/// The gap, and the residual of hard constraints, are proved within the tolerance.
pub const SPECTRAPROX_STATUS_OPTIMAL: c_int = 1;
/// The iteration limit came first. Here and in the next three, the point and its bound are valid.
pub const SPECTRAPROX_STATUS_ITERATION_LIMIT: c_int = 2;
/// The time limit came first.
pub const SPECTRAPROX_STATUS_TIME_LIMIT: c_int = 3;
/// The progress callback asked to stop.
pub const SPECTRAPROX_STATUS_INTERRUPTED: c_int = 4;
/// The iterates stopped moving, or the tolerance is below what rounding lets us prove.
pub const SPECTRAPROX_STATUS_STALLED: c_int = 5;
/// No X of this trace meets the hard constraints. The dual is a ray that proves it.
pub const SPECTRAPROX_STATUS_INFEASIBLE: c_int = 6;

/// The figure "proof": a Cholesky factorisation proves the bound.
pub const SPECTRAPROX_PROOF_PROVED: c_int = 1;
/// The figure "proof": the chance that the bound is wrong is at most "failure_probability".
pub const SPECTRAPROX_PROOF_PROBABILISTIC: c_int = 2;

pub(super) fn status_code(status: Status) -> c_int {
    match status {
        Status::Optimal => SPECTRAPROX_STATUS_OPTIMAL,
        Status::IterationLimit => SPECTRAPROX_STATUS_ITERATION_LIMIT,
        Status::TimeLimit => SPECTRAPROX_STATUS_TIME_LIMIT,
        Status::Interrupted => SPECTRAPROX_STATUS_INTERRUPTED,
        Status::Stalled => SPECTRAPROX_STATUS_STALLED,
        Status::Infeasible => SPECTRAPROX_STATUS_INFEASIBLE,
    }
}

#[derive(Clone, Copy)]
enum Figure {
    /// A whole number that is known before any solve.
    Shape(fn(&State) -> usize),
    Whole(fn(&Report) -> u64),
    Real(fn(&Report) -> f64),
}

static FIGURES: [(&str, Figure); 25] = [
    ("n", Figure::Shape(|state| state.n)),
    ("is_complex", Figure::Shape(|state| state.solver.is_complex().into())),
    ("dual_rows", Figure::Shape(|state| state.solver.dual_shape().0)),
    ("dual_columns", Figure::Shape(|state| state.solver.dual_shape().1)),
    ("status", Figure::Whole(|report| status_code(report.status) as u64)),
    ("proof", Figure::Whole(|report| proof(report).0 as u64)),
    ("rank", Figure::Whole(|report| report.rank as u64)),
    ("iterations", Figure::Whole(|report| report.iterations)),
    (
        "trace_bound_active",
        Figure::Whole(|report| (report.trace_bound_active == Some(true)).into()),
    ),
    ("screened", Figure::Whole(|report| report.screened as u64)),
    ("projections", Figure::Whole(|report| report.work.projections)),
    ("failed_certificates", Figure::Whole(|report| report.work.failed_certificates)),
    ("block_products", Figure::Whole(|report| report.work.block_products)),
    ("decompositions", Figure::Whole(|report| report.work.decompositions)),
    ("factorizations", Figure::Whole(|report| report.work.factorizations)),
    ("max_rank", Figure::Whole(|report| report.work.max_rank)),
    ("objective", Figure::Real(|report| report.objective)),
    ("bound", Figure::Real(|report| report.bound)),
    ("gap", Figure::Real(|report| report.gap)),
    ("gap_floor", Figure::Real(|report| report.gap_floor)),
    ("residual", Figure::Real(|report| report.residual.unwrap_or_default())),
    ("failure_probability", Figure::Real(|report| proof(report).1)),
    ("eigengap", Figure::Real(|report| report.eigengap)),
    ("trace", Figure::Real(|report| report.trace)),
    ("seconds", Figure::Real(|report| report.seconds)),
];

fn proof(report: &Report) -> (c_int, f64) {
    match report.proof {
        Proof::Proved => (SPECTRAPROX_PROOF_PROVED, 0.0),
        Proof::Probabilistic { failure_probability } => {
            (SPECTRAPROX_PROOF_PROBABILISTIC, failure_probability)
        }
    }
}

fn figure(name: &str) -> Outcome<Figure> {
    match FIGURES.iter().find(|figure| figure.0 == name) {
        Some(figure) => Ok(figure.1),
        None => refuse!(
            SPECTRAPROX_ERROR_OPTION,
            "there is no figure `{name}`; choose from {}",
            FIGURES.map(|figure| figure.0).join(", ")
        ),
    }
}

fn report(state: &State) -> Outcome<Report> {
    match state.solver.report() {
        Some(report) => Ok(report),
        None => refuse!(
            SPECTRAPROX_ERROR_NO_RESULT,
            "there is no result for the problem as it stands; call spectraprox_solve first"
        ),
    }
}

fn copy_of_factor(state: &State) -> Outcome<Factor> {
    let complex = state.solver.is_complex();
    let mut values = memory::zeros(state.n * report(state)?.rank * parts(complex))?;
    state.solver.write_factor(&mut values, state.n)?;
    Ok(Factor::from_parts(state.n, complex, values)?)
}

/// A status as reports spell it, such as "iteration_limit". The string is static, and never null.
#[unsafe(no_mangle)]
pub extern "C" fn spectraprox_status_name(status: c_int) -> *const c_char {
    let name = match status {
        SPECTRAPROX_STATUS_UNSOLVED => c"unsolved",
        SPECTRAPROX_STATUS_OPTIMAL => c"optimal",
        SPECTRAPROX_STATUS_ITERATION_LIMIT => c"iteration_limit",
        SPECTRAPROX_STATUS_TIME_LIMIT => c"time_limit",
        SPECTRAPROX_STATUS_INTERRUPTED => c"interrupted",
        SPECTRAPROX_STATUS_STALLED => c"stalled",
        SPECTRAPROX_STATUS_INFEASIBLE => c"infeasible",
        _ => c"unknown",
    };
    name.as_ptr()
}

/// Reads a whole figure by name.
///
/// At any time: n, is_complex, dual_rows, dual_columns. After a solve: status, proof, rank,
/// iterations, trace_bound_active, screened, projections, failed_certificates, block_products,
/// decompositions, factorizations, max_rank.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spectraprox_get_integer(
    solver: *const SolverHandle,
    name: *const c_char,
    value: *mut i64,
) -> c_int {
    unsafe {
        with_solver(solver, |state| {
            let (name, value) = (text(name, "name")?, required(value, "value")?);
            *value = match figure(name)? {
                Figure::Shape(read) => read(state) as i64,
                Figure::Whole(read) => read(&report(state)?) as i64,
                Figure::Real(_) => refuse!(
                    SPECTRAPROX_ERROR_OPTION,
                    "{name} is not a whole number; read it with spectraprox_get_number"
                ),
            };
            Ok(())
        })
    }
}

/// Reads any figure by name: the whole ones, and after a solve objective, bound, gap, gap_floor,
/// residual (0 without hard constraints), failure_probability, eigengap, trace and seconds.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spectraprox_get_number(
    solver: *const SolverHandle,
    name: *const c_char,
    value: *mut f64,
) -> c_int {
    unsafe {
        with_solver(solver, |state| {
            let (name, value) = (text(name, "name")?, required(value, "value")?);
            *value = match figure(name)? {
                Figure::Shape(read) => read(state) as f64,
                Figure::Whole(read) => read(&report(state)?) as f64,
                Figure::Real(read) => read(&report(state)?),
            };
            Ok(())
        })
    }
}

/// Writes the n x rank factor F, with X = F F', to a buffer of `len` doubles. It is complex if M
/// is. The columns are eigenvectors of X, longest first; their squared lengths are the eigenvalues.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spectraprox_get_factor(
    solver: *const SolverHandle,
    factor: *mut f64,
    ld: i64,
    len: i64,
) -> c_int {
    unsafe {
        with_solver(solver, |state| {
            let layout = Layout::new(state.n, report(state)?.rank, ld, state.solver.is_complex())?;
            Ok(state.solver.write_factor(layout.output(factor, len, "factor")?, layout.stride)?)
        })
    }
}

/// Writes the real dual_rows x dual_columns dual to a buffer of `len` doubles. It is n x n for an
/// l1 term over all entries. Otherwise it is a vector, and `ld` is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spectraprox_get_dual(
    solver: *const SolverHandle,
    dual: *mut f64,
    ld: i64,
    len: i64,
) -> c_int {
    unsafe {
        with_solver(solver, |state| {
            report(state)?;
            let layout = state.dual_layout(ld)?;
            Ok(state.solver.write_dual(layout.output(dual, len, "dual")?, layout.stride)?)
        })
    }
}

/// Rounds the result of maxcut or community to a label, 0 or 1, for each of the n nodes. Stores the
/// weight of the edges between the two groups in `cut` unless that is null. It allocates.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spectraprox_get_labels(
    solver: *const SolverHandle,
    labels: *mut c_int,
    len: i64,
    cut: *mut f64,
) -> c_int {
    unsafe {
        with_solver(solver, |state| {
            let Some(graph) = &state.graph else {
                refuse!(SPECTRAPROX_ERROR_INPUT, "only maxcut and community have labels")
            };
            let labels = output(labels, len, state.n, "labels")?;
            let partition = graph.round(&copy_of_factor(state)?)?;
            for (target, &label) in labels.iter_mut().zip(&partition.labels) {
                *target = label.into();
            }
            offer(cut, partition.cut);
            Ok(())
        })
    }
}

/// Writes the n angles of the leading eigenvector of X, in radians and relative to the first: the
/// answer of phase synchronisation. It allocates.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spectraprox_get_angles(
    solver: *const SolverHandle,
    angles: *mut f64,
    len: i64,
) -> c_int {
    unsafe {
        with_solver(solver, |state| {
            let angles = output(angles, len, state.n, "angles")?;
            for (target, angle) in angles.iter_mut().zip(copy_of_factor(state)?.angles()) {
                *target = angle;
            }
            Ok(())
        })
    }
}
