//! Bad input gets an error that names its cause.

use spectraprox::{
    ErrorKind, Factor, Matrix, Measurements, Problem, Result, Sdp, Settings, Solver,
};

use crate::plain::{dense, identity, settings, spiked};

#[track_caller]
fn refused<T: std::fmt::Debug>(result: Result<T>, kind: ErrorKind, words: &str) {
    let error = result.unwrap_err();
    assert!(error.kind() == kind && error.to_string().contains(words), "{error:?}");
}

#[test]
fn matrices_are_checked_with_the_place() {
    for n in [3, 75] {
        let with = |value: f64| {
            let mut values = spiked(n, 0.1, 1).0.concat();
            values[(n - 1) * n + 1] += value;
            Matrix::dense(n, &values)
        };
        refused(with(f64::NAN), ErrorKind::NonFinite, &format!("row 2, column {n} is NaN"));
        refused(with(f64::NEG_INFINITY), ErrorKind::NonFinite, "finite");
        refused(with(1e200), ErrorKind::NonFinite, "rescale");
        refused(with(0.1), ErrorKind::Asymmetric, &format!("row {n}, column 2"));
        let (exact, rounded) = (with(0.0).unwrap(), with(1e-5).unwrap());
        assert!((rounded.get(n - 1, 1) - exact.get(1, n - 1) - 5e-6).abs() < 1e-15);
    }
    refused(Matrix::dense(2, &[1.0; 6]), ErrorKind::Size, "2 × 2");
    refused(Matrix::dense(0, &[]), ErrorKind::Size, "dimension");
    refused(Matrix::dense(1, &[1e-300]), ErrorKind::NonFinite, "rescale");
    refused(Sdp::new(1, &[0.0], [(1, 0, 0, 1e-200)]), ErrorKind::NonFinite, "matrix 1");
    refused(Matrix::sparse(2, [(2, 0, 1.0)]), ErrorKind::Size, "(2, 0)");
    refused(Measurements::new(2, &[1.0; 6], 2, &[1.0; 2]), ErrorKind::Size, "3 vectors");
    refused(Sdp::new(2, &[1.0], [(2, 0, 0, 1.0)]), ErrorKind::Size, "matrix 2");
}

#[test]
fn a_size_beyond_memory_is_refused_before_it_is_taken() {
    let problem =
        Problem::sparse_pca(Matrix::sparse(3_000_000, [(0, 0, 1.0)]).unwrap(), 0.1).unwrap();
    refused(Solver::new(problem, Settings::default()), ErrorKind::Memory, "TB");
}

#[test]
fn options_are_checked_by_name() {
    let m = || dense(&identity(3));
    for (name, value) in [
        ("tol", "-1"),
        ("tol", "nan"),
        ("rank", "0"),
        ("rank", "1.5"),
        ("step", "0"),
        ("method", "newton"),
        ("speed", "1"),
    ] {
        refused(Settings::default().set(name, value), ErrorKind::Option, name);
    }
    let mut direct = Settings::default();
    direct.threads = 0;
    refused(Solver::new(Problem::robust_pca(m()).unwrap(), direct), ErrorKind::Option, "threads");
    refused(Problem::sparse_pca(m(), -1.0), ErrorKind::Option, "lambda");
    refused(Problem::robust_pca(m()).unwrap().with_trace(0.0), ErrorKind::Option, "trace");
    let negative = Problem::robust_pca(dense(&identity(3).map(|entry| -entry))).unwrap();
    refused(Solver::new(negative, Settings::default()), ErrorKind::Option, "--trace");
    let exact = || Problem::phase_sync(m(), None).unwrap();
    refused(
        Solver::new(exact(), settings(&[("method", "subgradient")])),
        ErrorKind::Option,
        "lambda",
    );
    let mut solver = Solver::new(exact(), Settings::default()).unwrap();
    refused(solver.set_lambda(1.0), ErrorKind::Option, "lambda");
    refused(solver.solution(), ErrorKind::Input, "solve first");
    refused(
        solver.warm_start(&Factor::real(2, vec![1.0; 2]).unwrap(), None),
        ErrorKind::Size,
        "2 rows",
    );
}

#[test]
fn an_absurd_step_ends_without_a_panic_or_a_false_claim() {
    for (step, method) in
        [("1e70", "extragradient"), ("1e70", "entropic"), ("1e-70", "primal-dual")]
    {
        let problem =
            Problem::phase_sync(dense(&spiked(40, 0.5, 1).map(|entry| entry * 1e60)), None)
                .unwrap();
        match spectraprox::solve(
            problem,
            settings(&[("step", step), ("method", method), ("max-iters", "30")]),
        ) {
            Ok(solution) => assert_eq!(solution.report.status, spectraprox::Status::IterationLimit),
            Err(error) => assert_eq!(error.kind(), ErrorKind::Numerical),
        }
    }
}
