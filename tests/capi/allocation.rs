//! Solving again allocates nothing, and a refused allocation is an error code.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::null_mut;

// Only its exported symbols are used.
use spectraprox as _;

type Handle = *mut c_void;
type Progress = unsafe extern "C" fn(*mut c_void, i64, i64, f64, f64, f64, f64, f64) -> c_int;

#[rustfmt::skip]
unsafe extern "C" {
    fn spectraprox_last_error() -> *const c_char;
    fn spectraprox_options_new(out: *mut Handle) -> c_int;
    fn spectraprox_options_set(options: Handle, name: *const c_char, value: *const c_char) -> c_int;
    fn spectraprox_options_set_number(options: Handle, name: *const c_char, value: f64) -> c_int;
    fn spectraprox_options_free(options: Handle);
    fn spectraprox_matrix_dense(out: *mut Handle, n: i64, values: *const f64, ld: i64) -> c_int;
    fn spectraprox_matrix_sparse(out: *mut Handle, n: i64, starts: *const i64, rows: *const i64, values: *const f64) -> c_int;
    fn spectraprox_matrix_free(matrix: Handle);
    fn spectraprox_sparse_pca(out: *mut Handle, matrix: Handle, lambda: f64, trace: f64, options: Handle) -> c_int;
    fn spectraprox_least_squares(out: *mut Handle, n: i64, m: i64, terms: i64, vectors: *const f64, ld: i64, rhs: *const f64, lambda: f64, trace: f64, options: Handle) -> c_int;
    fn spectraprox_maxcut(out: *mut Handle, matrix: Handle, options: Handle) -> c_int;
    fn spectraprox_solve(solver: Handle, status: *mut c_int) -> c_int;
    fn spectraprox_set_progress(solver: Handle, callback: Progress, context: *mut c_void) -> c_int;
    fn spectraprox_set_options(solver: Handle, options: Handle) -> c_int;
    fn spectraprox_set_lambda(solver: Handle, lambda: f64) -> c_int;
    fn spectraprox_set_trace(solver: Handle, trace: f64) -> c_int;
    fn spectraprox_update_dense(solver: Handle, values: *const f64, ld: i64) -> c_int;
    fn spectraprox_update_sparse(solver: Handle, starts: *const i64, rows: *const i64, values: *const f64) -> c_int;
    fn spectraprox_update_rhs(solver: Handle, m: i64, rhs: *const f64) -> c_int;
    fn spectraprox_get_integer(solver: Handle, name: *const c_char, value: *mut i64) -> c_int;
    fn spectraprox_get_number(solver: Handle, name: *const c_char, value: *mut f64) -> c_int;
    fn spectraprox_get_factor(solver: Handle, values: *mut f64, ld: i64, len: i64) -> c_int;
    fn spectraprox_get_dual(solver: Handle, values: *mut f64, ld: i64, len: i64) -> c_int;
    fn spectraprox_solver_free(solver: Handle);
    fn spectraprox_projector_new(out: *mut Handle, n: i64, options: Handle) -> c_int;
    fn spectraprox_project(projector: Handle, values: *const f64, ld: i64, trace: f64, prove: c_int, rank: *mut i64, threshold: *mut f64, certificate: *mut c_int) -> c_int;
    fn spectraprox_projector_get_factor(projector: Handle, values: *mut f64, ld: i64, len: i64) -> c_int;
    fn spectraprox_projector_free(projector: Handle);
}

const ERROR_MEMORY: c_int = -8;
const STATUS_OPTIMAL: c_int = 1;
const N: i64 = 150;
/// Requests from this size up count as arrays, and may be refused.
const LARGE: usize = 4096;

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
    /// How many more large requests succeed.
    static LARGE_ALLOWED: Cell<usize> = const { Cell::new(usize::MAX) };
}

struct Metered;

// SAFETY: it passes each request to the system's allocator, or refuses it.
unsafe impl GlobalAlloc for Metered {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        if layout.size() >= LARGE {
            let Some(left) = LARGE_ALLOWED.get().checked_sub(1) else { return null_mut() };
            LARGE_ALLOWED.set(left);
        }
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Metered = Metered;

#[track_caller]
fn ok(code: c_int) {
    assert_eq!(code, 0, "{:?}", unsafe { CStr::from_ptr(spectraprox_last_error()) });
}

#[track_caller]
fn created(constructor: impl FnOnce(*mut Handle) -> c_int) -> Handle {
    let mut handle = null_mut();
    ok(constructor(&mut handle));
    handle
}

fn allocations_in(work: impl FnOnce()) -> usize {
    let before = ALLOCATIONS.get();
    work();
    ALLOCATIONS.get() - before
}

/// A block of ten correlated variables, with symmetric noise that depends on `seed`.
fn spiked(seed: i64) -> Vec<f64> {
    let entry = |i: i64, j: i64| {
        f64::from(i < 10 && j < 10) + 0.2 * (((i + seed) * (j + seed)) as f64).sin()
    };
    (0..N * N).map(|at| entry(at % N, at / N)).collect()
}

/// Options that reserve the full rank.
fn roomy_options() -> Handle {
    let options = created(|out| unsafe { spectraprox_options_new(out) });
    ok(unsafe { spectraprox_options_set_number(options, c"reserve-rank".as_ptr(), N as f64) });
    options
}

unsafe extern "C" fn count_calls(
    calls: *mut c_void,
    _: i64,
    _: i64,
    _: f64,
    _: f64,
    _: f64,
    _: f64,
    _: f64,
) -> c_int {
    unsafe { *calls.cast::<usize>() += 1 };
    0
}

/// Checks that `change` moves the optimum, and that changing, solving and reading allocate nothing.
/// It frees both handles.
unsafe fn assert_solves_again_in_place(solver: Handle, options: Handle, change: impl FnOnce()) {
    let mut buffer = vec![0.0; (N * N) as usize];
    let mut solve_and_read = || unsafe {
        let (mut status, mut rank, mut objective) = (0, 0, 0.0);
        ok(spectraprox_solve(solver, &mut status));
        ok(spectraprox_get_integer(solver, c"rank".as_ptr(), &mut rank));
        ok(spectraprox_get_number(solver, c"objective".as_ptr(), &mut objective));
        ok(spectraprox_get_factor(solver, buffer.as_mut_ptr(), N, N * rank));
        ok(spectraprox_get_dual(solver, buffer.as_mut_ptr(), N, N * N));
        assert_eq!(status, STATUS_OPTIMAL);
        objective
    };
    let mut calls = 0usize;
    let allocations = allocations_in(|| unsafe {
        ok(spectraprox_set_progress(solver, count_calls, (&raw mut calls).cast()));
        let before = solve_and_read();
        ok(spectraprox_options_set(options, c"tol".as_ptr(), c"1e-5".as_ptr()));
        ok(spectraprox_options_set_number(options, c"max_iters".as_ptr(), 5e4));
        ok(spectraprox_set_options(solver, options));
        change();
        assert!((solve_and_read() - before).abs() > 1e-3 * before.abs());
    });
    assert_eq!(allocations, 0);
    assert!(calls > 0);
    unsafe {
        spectraprox_solver_free(solver);
        spectraprox_options_free(options);
    }
}

#[test]
fn dense_data_lambda_and_trace_change_in_place() {
    let (first, second, options) = (spiked(1), spiked(2), roomy_options());
    unsafe {
        let matrix = created(|out| spectraprox_matrix_dense(out, N, first.as_ptr(), N));
        let solver = created(|out| spectraprox_sparse_pca(out, matrix, 0.15, 0.0, options));
        spectraprox_matrix_free(matrix);
        assert_solves_again_in_place(solver, options, || {
            ok(spectraprox_update_dense(solver, second.as_ptr(), N));
            ok(spectraprox_set_lambda(solver, 0.1));
            ok(spectraprox_set_trace(solver, 2.0));
        });
    }
}

#[test]
fn graph_weights_change_in_place() {
    // Both triangles of a cycle, so that the check for symmetry runs too.
    let n = 21;
    let starts: Vec<_> = (0..=n).map(|column| 2 * column).collect();
    let neighbours = |node: i64| [(node + 1) % n, (node + n - 1) % n];
    let rows: Vec<_> = (0..n).map(neighbours).flat_map(|[a, b]| [a.min(b), a.max(b)]).collect();
    let (ones, twos, options) = (vec![1.0; rows.len()], vec![2.0; rows.len()], roomy_options());
    let (starts, rows) = (starts.as_ptr(), rows.as_ptr());
    unsafe {
        let matrix = created(|out| spectraprox_matrix_sparse(out, n, starts, rows, ones.as_ptr()));
        let solver = created(|out| spectraprox_maxcut(out, matrix, options));
        spectraprox_matrix_free(matrix);
        assert_solves_again_in_place(solver, options, || {
            ok(spectraprox_update_sparse(solver, starts, rows, twos.as_ptr()));
        });
    }
}

#[test]
fn right_hand_side_changes_in_place() {
    let (vectors, first, second) = ([1.0, 0.0, 1.0, 1.0], [3.0, 1.0], [5.0, 0.5]);
    let (vectors, options) = (vectors.as_ptr(), roomy_options());
    unsafe {
        let solver = created(|out| {
            spectraprox_least_squares(out, 2, 2, 1, vectors, 2, first.as_ptr(), 0.1, 2.0, options)
        });
        assert_solves_again_in_place(solver, options, || {
            ok(spectraprox_update_rhs(solver, 2, second.as_ptr()));
        });
    }
}

#[test]
fn projections_do_not_allocate() {
    let (matrices, options) = ([spiked(1), spiked(2)], roomy_options());
    let (mut factor, mut rank) = (vec![0.0; N as usize], 0);
    let (threshold, certificate) = (null_mut(), null_mut());
    unsafe {
        let projector = created(|out| spectraprox_projector_new(out, N, options));
        let allocations = allocations_in(|| {
            for values in matrices.each_ref().map(Vec::as_ptr) {
                let rank = &raw mut rank;
                ok(spectraprox_project(projector, values, N, 1.0, 1, rank, threshold, certificate));
                ok(spectraprox_projector_get_factor(projector, factor.as_mut_ptr(), N, N));
            }
        });
        assert_eq!((allocations, rank), (0, 1));
        spectraprox_projector_free(projector);
        spectraprox_options_free(options);
    }
}

#[test]
fn each_refused_array_is_a_memory_error() {
    let values = spiked(1);
    // So small a reserve makes the solve allocate too.
    let options = created(|out| unsafe { spectraprox_options_new(out) });
    ok(unsafe { spectraprox_options_set_number(options, c"reserve-rank".as_ptr(), 1.0) });
    let attempt = |&allowed: &usize| unsafe {
        let (mut matrix, mut solver) = (null_mut(), null_mut());
        LARGE_ALLOWED.set(allowed);
        let mut code = spectraprox_matrix_dense(&mut matrix, N, values.as_ptr(), N);
        if code == 0 {
            code = spectraprox_sparse_pca(&mut solver, matrix, 0.15, 50.0, options);
        }
        if code == 0 {
            code = spectraprox_solve(solver, null_mut());
        }
        LARGE_ALLOWED.set(usize::MAX);
        if !solver.is_null() {
            let mut status = 0;
            ok(spectraprox_solve(solver, &mut status));
            assert_eq!(status, STATUS_OPTIMAL);
        }
        spectraprox_solver_free(solver);
        spectraprox_matrix_free(matrix);
        assert!(matches!(code, 0 | ERROR_MEMORY), "{code} with {allowed} arrays allowed");
        code == 0
    };
    let needed = (0..500).find(attempt).unwrap();
    assert!(needed >= 3);
    unsafe { spectraprox_options_free(options) };
}
