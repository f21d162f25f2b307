//! A program written against release 2's Rust API. It uses every item that `cargo doc` showed and
//! release 1 lacked, and checks only what those pages promise, on problems with closed-form optima.

use std::f64::consts::PI;
use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering};

use spectraprox::estimators::{
    self, Angles, Assignment, Component, Event, Outlier, Outliers, PathPoint, Refit, Separation,
    SparsePca, SparsePcaFit,
};
use spectraprox::sweep::{Launch, Shard};
use spectraprox::{
    Complex64, Control, Covariance, ErrorKind, Factor, Matrix, Measurements, Method, Observations,
    Phases, Problem, Progress, Report, Result, Sdp, Sense, Settings, Solution, Solver, Status,
};

/// Compiles only if each of the types has all of the traits.
macro_rules! implements {
    ($($kind:ty),+ => $($bounds:tt)+) => {
        const _: fn() = || {
            fn has<T: $($bounds)+>() {}
            $(has::<$kind>();)+
        };
    };
}

implements!(
    Angles, Assignment, Component, Covariance, Event<'static>, Launch, Observations, Outlier,
    Outliers, PathPoint, Phases, Refit, Sense, Separation, SparsePca, SparsePcaFit
    => Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static
);
implements!(
    Angles, Assignment, Component, Outlier, Outliers, PathPoint, Refit, Separation, SparsePca,
    SparsePcaFit => PartialEq
);
implements!(Phases, Sense => Copy + Eq);
implements!(Event<'static>, Outlier => Copy);
implements!(Phases, SparsePca => Default);

/// For λ from 0.1 to 1.5, sparse PCA has the optimum 2λ − 3.5, on (1, 1, 0).
const COVARIANCE: [f64; 9] = [2.0, 1.5, 0.1, 1.5, 2.0, 0.1, 0.1, 0.1, 1.0];

/// Four samples. The covariance is 4/3 [4, 2; 2, 1] beside 4/3, and the means are 10, 0 and 0.
const SAMPLES: [f64; 12] = [12.0, 1.0, 1.0, 12.0, 1.0, -1.0, 8.0, -1.0, 1.0, 8.0, -1.0, -1.0];

/// z zᴴ for z = (1, i).
const PHASES: [Complex64; 4] =
    [Complex64::ONE, Complex64::I, Complex64::new(0.0, -1.0), Complex64::ONE];

#[track_caller]
fn assert_near(found: f64, expected: f64, error: f64) {
    assert!((found - expected).abs() <= error, "{found} is not {expected}");
}

#[track_caller]
fn solved(problem: Problem, optimum: f64) -> Solution {
    let solution = spectraprox::solve(problem, Settings::default()).unwrap();
    assert_eq!(solution.report.status, Status::Optimal);
    assert_near(solution.report.objective, optimum, 2e-5 * optimum.abs());
    assert_near(solution.report.bound, optimum, 2e-5 * optimum.abs());
    solution
}

/// An entry of X from these columns of a real factor.
fn entry(factor: &Factor, columns: std::ops::Range<usize>, i: usize, j: usize) -> f64 {
    let (values, n) = (factor.as_real().unwrap(), factor.dimension());
    columns.map(|k| values[k * n + i] * values[k * n + j]).sum()
}

fn variables(loadings: &[(usize, f64)]) -> Vec<usize> {
    let mut variables: Vec<_> = loadings.iter().map(|loading| loading.0).collect();
    variables.sort();
    variables
}

#[test]
fn a_report_has_its_new_figures() -> Result<()> {
    let problem = Problem::sparse_pca(Matrix::dense(3, &COVARIANCE)?, 0.25)?;
    let Solution { report, factor, dual, .. } = solved(problem.clone(), -3.0);
    let Report { kkt_error, limited_by_rounding, trace_bound, bound_slope, ray_rank, .. } = report;
    assert!(kkt_error <= 1e-6_f64 && !limited_by_rounding);
    assert_eq!([trace_bound, bound_slope], [None::<f64>; 2]);
    assert_eq!([ray_rank, report.working_set], [None::<usize>; 2]);
    let steps: u64 = report.work.newton_steps;
    assert_eq!(steps > 0, report.phases.names().any(|name: &'static str| name == "newton"));
    assert_eq!(Phases::default().names().count(), 0);
    let mut support: Vec<usize> = estimators::support(&factor, &report, 1e-6);
    support.sort();
    assert_eq!(support, [0, 1]);

    let found = Solver::new(problem, Settings::default())?.verify(&factor, &dual)?;
    assert!(found.kkt_error <= 2e-6_f64 && found.gap_floor >= 0.0_f64);
    assert_eq!(Status::Unbounded.name(), "unbounded");
    Ok(())
}

#[test]
fn a_solver_takes_a_flag_and_an_observer_at_once() -> Result<()> {
    let problem = Problem::sparse_pca(Matrix::dense(3, &COVARIANCE)?, 0.25)?;
    let (mut settings, stop) = (Settings::default(), AtomicBool::new(false));
    (settings.screen, settings.method, settings.max_iters) = (false, Method::Extragradient, 1);
    let mut solver = Solver::new_until(problem, settings, &stop)?;
    solver.warm_start(&Factor::real(3, vec![0.1, -0.2, 1.0])?, None)?;
    let mut at_limit: Vec<bool> = Vec::new();
    let report = solver.solve_until_with(&stop, |progress: &Progress| {
        at_limit.push(progress.at_limit);
        Control::Continue
    })?;
    assert_eq!((report.status, at_limit), (Status::IterationLimit, vec![false, true]));
    assert!(report.phases.names().eq(["extragradient"]));

    settings.max_iters = 1000;
    solver.set_settings(settings)?;
    solver.warm_start(&Factor::real(3, vec![0.1, -0.2, 1.0])?, None)?;
    let report = solver.solve_until_with(&stop, |_| {
        stop.store(true, Ordering::Relaxed);
        Control::Continue
    })?;
    assert!(report.status == Status::Interrupted && report.bound <= -3.0);
    Ok(())
}

#[test]
fn sparse_components_of_a_matrix() -> Result<()> {
    let covariance = Covariance::from_matrix(&Matrix::dense(3, &COVARIANCE)?)?;
    assert_eq!(covariance.dimension(), 3_usize);
    assert_eq!([covariance.means(), covariance.scales()], [None::<&[f64]>; 2]);

    let mut estimator = SparsePca::default();
    let SparsePca { lambda, nonzeros, components, subspace, path, .. } = estimator.clone();
    assert_eq!((lambda, nonzeros), (None::<f64>, Vec::<usize>::new()));
    assert_eq!([components, subspace, path], [None::<usize>; 3]);
    assert_near(estimator.fit(&covariance, Settings::default())?.components[0].lambda, 0.75, 1e-12);

    estimator.lambda = Some(0.25);
    let SparsePcaFit { components, path, warnings, .. } =
        estimator.fit(&covariance, Settings::default())?;
    let _: Vec<String> = warnings;
    assert!(components.len() == 1 && path.is_empty());
    let Component { lambda, lambda_max, variance, explained, leading_share, .. } = components[0];
    let Component { loadings, report, refit, scores, .. } = components[0].clone();
    assert_eq!((lambda, report.status, scores), (0.25, Status::Optimal, Vec::<f64>::new()));
    assert_eq!(variables(&loadings), [0, 1]);
    for (found, expected) in
        [(lambda_max, 1.5), (variance, 3.5), (explained.unwrap(), 0.7), (leading_share, 1.0)]
    {
        assert_near(found, expected, 1e-3);
    }
    let Refit { loadings, variance, variance_bound, .. } = refit.unwrap();
    assert_near(loadings[0].1, 0.5_f64.sqrt(), 1e-6);
    assert_near(variance, 3.5, 1e-9);
    assert!(variance_bound >= 3.5 - 1e-9);
    Ok(())
}

#[test]
fn sparse_components_of_samples_with_a_path() -> Result<()> {
    let covariance = Covariance::from_samples(3, &SAMPLES, false)?;
    assert_eq!((covariance.means().unwrap()[0], covariance.scales().unwrap()[0]), (10.0, 1.0));
    let standard = Covariance::from_samples(3, &SAMPLES, true)?;
    assert_near(standard.scales().unwrap()[0], (16.0_f64 / 3.0).sqrt(), 1e-12);

    let mut estimator = SparsePca::default();
    (estimator.nonzeros, estimator.components, estimator.path) = (vec![2, 1], Some(2), Some(2));
    let mut notes: Vec<String> = Vec::new();
    let observer = |event: Event<'_>| {
        match event {
            Event::Progress(progress) => assert!(progress.seconds >= 0.0),
            Event::Note(text) => notes.push(text.to_owned()),
            _ => {}
        }
        Control::Continue
    };
    let stop = AtomicBool::new(false);
    let fit = estimator.fit_until_with(&covariance, Settings::default(), &stop, observer)?;
    assert!(notes.iter().all(|note| !note.is_empty()));
    let [first, second] = [0, 1].map(|index| fit.components[index].refit.clone().unwrap());
    assert_eq!((variables(&first.loadings), variables(&second.loadings)), (vec![0, 1], vec![2]));
    assert_near(first.variance, 20.0 / 3.0, 1e-9);
    assert_near(second.variance, 4.0 / 3.0, 1e-9);
    assert_near(fit.components[0].scores[0], 5.0_f64.sqrt(), 1e-6);

    assert_eq!(fit.path.len(), 2);
    for (point, (count, best)) in fit.path.iter().zip([(1_usize, 16.0 / 3.0), (2, 20.0 / 3.0)]) {
        let PathPoint { lambda, nonzeros, variance, variance_bound, .. } = *point;
        assert!(nonzeros == count && lambda >= 0.0_f64 && variance_bound >= best - 1e-9);
        assert_near(variance, best, 1e-9);
    }
    Ok(())
}

#[test]
fn a_sparse_subspace() -> Result<()> {
    // The pair gives 2λ − 3.5, and the third variable λ − 1.
    let matrix = Matrix::dense(3, &COVARIANCE)?;
    let problem = Problem::sparse_subspace(matrix.clone(), 0.25, 2)?;
    assert!(problem.clone().with_trace(1.0).is_err());
    solved(problem, -3.75).factor.eigenvalues().take(2).for_each(|own| assert_near(own, 1.0, 1e-2));

    let mut estimator = SparsePca::default();
    (estimator.lambda, estimator.subspace) = (Some(0.25), Some(2));
    let fit = estimator.fit(&Covariance::from_matrix(&matrix)?, Settings::default())?;
    assert!(fit.components.len() == 2 && fit.components.iter().all(|own| own.refit.is_none()));
    assert_near(fit.components[0].report.objective, -3.75, 1e-4);
    Ok(())
}

#[test]
fn robust_pca_finds_its_trace_and_its_outlier() -> Result<()> {
    // All ones, but for the entry (5, 2) and its mirror image.
    let value = |i: usize, j: usize| if (i.max(j), i.min(j)) == (5, 2) { 9.0 } else { 1.0 };
    let dense = Matrix::dense(12, &(0..144).map(|k| value(k / 12, k % 12)).collect::<Vec<_>>())?;
    let below = (0..12).flat_map(|i| (0..i).map(move |j| (i, j, value(i, j))));
    let listed = Matrix::sparse(12, below)?;
    for (problem, matrix, count) in [
        (Problem::robust_pca_untuned(dense.clone())?, dense, 78_usize),
        (Problem::robust_completion_untuned(listed.clone())?, listed, 66),
    ] {
        let Solution { report, factor, .. } = solved(problem, 16.0);
        assert_near(report.trace, 12.0, 1e-2);
        let Outliers { places, threshold, observed, .. } =
            Outliers::new(&matrix, &factor, &report, 1e-6)?;
        assert_eq!((places, observed), (vec![(5_u32, 2_u32)], count));
        assert!((0.0..8.0_f64).contains(&threshold));
    }
    Ok(())
}

#[test]
fn principal_component_pursuit() -> Result<()> {
    // All ones, but for an outlier and a gap.
    let mut cells = [1.0; 8 * 12];
    (cells[2 * 12 + 5], cells[7]) = (40.0, f64::NAN);
    let listed = cells.iter().enumerate().rev().map(|(k, &value)| (k / 12, k % 12, value));
    for (table, given, dual_len) in [
        (Observations::dense(8, 12, &cells)?, None, 96),
        (Observations::entries(8, 12, listed)?, Some(0.3), 95),
    ] {
        assert_eq!([table.rows(), table.columns(), table.observed()], [8_usize, 12, 95]);
        assert_eq!([table.get(2, 5), table.get(0, 7), table.get(8, 0)], [Some(40.0), None, None]);
        assert_near(table.default_lambda(), (12.0_f64 * 95.0 / 96.0).powf(-0.5), 1e-12);
        let optimum = 96.0_f64.sqrt() + 39.0 * given.unwrap_or(table.default_lambda());
        let Solution { report, factor, dual, .. } =
            solved(Problem::pcp(table.clone(), given)?, optimum);
        assert_eq!((report.rank, factor.dimension(), dual.len()), (1, 20, dual_len));
        assert_near(report.trace, 2.0 * 96.0_f64.sqrt(), 1e-2);

        let Separation { singular_values, outliers, threshold, doubtful, .. } =
            Separation::new(&table, &factor, &report, 1e-6)?;
        assert_near(singular_values[0], 96.0_f64.sqrt(), 1e-2);
        assert!(outliers.len() == 1 && (0.0..39.0_f64).contains(&threshold) && doubtful < 95_usize);
        let Outlier { row, column, observed, low_rank, .. } = outliers[0];
        assert_eq!((row, column, observed), (2_u32, 5_u32, 40.0_f64));
        assert_near(low_rank, 1.0, 1e-2);
        assert_near(outliers[0].residual(), 39.0, 1e-2);
        let cleaned: Vec<f64> = Separation::low_rank(&table, &factor, 0..2)?;
        assert!(cleaned.len() == 24 && cleaned.iter().all(|cell| (cell - 1.0).abs() < 1e-2));
    }
    Ok(())
}

#[test]
fn complex_recovery_and_measurements() -> Result<()> {
    // At τ = 2, X = [1, c̄; c, 1] with |c| = 1 − λ.
    let matrix = Matrix::dense_complex(2, &PHASES)?;
    let Solution { factor, dual, .. } = solved(Problem::sparse_low_rank(matrix.clone(), 0.25)?, 0.9375);
    assert!(factor.as_complex().is_some() && dual.len() == 8);
    assert_near(dual[3], 1.0, 1e-2);

    // zᴴXz = 1/2 is ⟨M, X⟩ itself.
    let measured = Measurements::complex(2, &PHASES[..2], 1, &[0.5])?;
    solved(Problem::constrained(matrix, measured, None)?, -0.5);

    // The measurements are the diagonal, so X is diag(max(b − λ, 0)).
    let (zero, i) = (Complex64::ZERO, Complex64::I);
    let real = Measurements::new(2, &[1.0, 0.0, 0.0, 1.0], 1, &[3.0, 1.0])?;
    for measured in [real, Measurements::complex(2, &[i, zero, zero, i], 1, &[3.0, 1.0])?] {
        let report = solved(Problem::least_squares_untuned(measured, 0.5)?, 1.75).report;
        assert_near(report.trace, 3.0, 1e-2);
    }
    Ok(())
}

#[test]
fn angles_in_two_groups() -> Result<()> {
    let pairs = Matrix::sparse_complex(4, [(1, 0, Complex64::I), (3, 2, Complex64::cis(1.0))])?;
    let factor = solved(Problem::phase_sync(pairs.clone(), None)?, -4.0).factor;
    let Angles { radians, groups, .. } = Angles::new(&pairs, &factor)?;
    assert_eq!((groups, radians.len()), (2_usize, 4));
    for (found, expected) in radians.into_iter().zip([0.0, PI / 2.0, 0.0, 1.0]) {
        assert_near(found, expected, 1e-2);
    }
    Ok(())
}

#[test]
fn correlations_assignments_and_signed_communities() -> Result<()> {
    let matrix = Matrix::dense(2, &[1.0, 3.0, 3.0, 1.0])?;
    let factor = solved(Problem::nearest_correlation(matrix)?, 4.0).factor;
    assert_near(entry(&factor, 0..factor.rank(), 0, 1), 1.0, 1e-3);

    // Each variable stands alone, so the relaxation is exact.
    let q = Matrix::sparse(3, [(0, 0, -2.0), (1, 1, 3.0), (2, 2, -1.0)])?;
    for (maximize, best, x) in [(false, -3.0, [1_u8, 0, 1]), (true, 3.0, [0, 1, 0])] {
        let factor = solved(Problem::qubo(q.clone(), maximize)?, best).factor;
        let Assignment { labels, value, .. } = Assignment::new(&q, maximize, &factor)?;
        assert_eq!((factor.dimension(), labels, value), (4, x.to_vec(), best));
    }

    let signed = Matrix::sparse(4, [(0, 1, 1.0), (2, 3, 1.0), (1, 2, -1.0)])?;
    let factor = solved(Problem::community(signed.clone())?, 6.0).factor;
    assert_eq!(estimators::Partition::communities(&signed, &factor)?.labels, [0, 0, 1, 1]);
    Ok(())
}

#[test]
fn inequalities_have_multipliers_with_signs() -> Result<()> {
    // max 2 X₀₁ − 5 X₂₂ with X₀₀ ≤ 1, X₁₁ = 4 and X₂₂ ≥ 3.
    let entries = [(0, 0, 1, 1.0), (0, 2, 2, -5.0), (1, 0, 0, 1.0), (2, 1, 1, 1.0), (3, 2, 2, 1.0)];
    let program = Sdp::new(3, &[1.0, 4.0, 3.0], entries)?;
    assert_eq!(program.clone().with_senses(&[]).unwrap_err().kind(), ErrorKind::Size);
    let senses = [Sense::AtMost, Sense::Equal, Sense::AtLeast];
    let dual = solved(Problem::sdp(program.with_senses(&senses)?)?, -11.0).dual;
    dual.into_iter().zip([2.0, 0.5, -5.0]).for_each(|(y, expected)| assert_near(y, expected, 2e-2));

    // Callers may match a sense without a wildcard.
    let signs = senses.map(|sense| match sense {
        Sense::Equal => 0,
        Sense::AtMost => 1,
        Sense::AtLeast => -1,
    });
    assert_eq!(signs, [1, 0, -1]);
    Ok(())
}

#[test]
fn programs_without_a_trace() -> Result<()> {
    // max 4 X₀₁ − X₁₁ with X₀₀ = 1, which is 4 at a trace of 5.
    let parabola = Sdp::new(2, &[1.0], [(0, 0, 1, 2.0), (0, 1, 1, -1.0), (1, 0, 0, 1.0)])?;
    let report = solved(Problem::sdp(parabola)?, 4.0).report;
    assert!(report.trace_bound.is_none_or(|bound| bound >= 5.0));
    assert!(report.bound_slope.is_none_or(|slope| slope >= 0.0));

    // max X₁₁ with X₀₀ = `target`.
    let open = |target: f64| {
        let program = Sdp::new(2, &[target], [(0, 1, 1, 1.0), (1, 0, 0, 1.0)])?;
        spectraprox::solve(Problem::sdp(program)?, Settings::default())
    };
    assert_eq!(open(-2.0)?.report.status, Status::Infeasible);
    let Solution { report, factor, .. } = open(2.0)?;
    assert_eq!(report.status, Status::Unbounded);
    let ray = factor.rank() - report.ray_rank.unwrap()..factor.rank();
    assert!(entry(&factor, ray.clone(), 0, 0) < 1e-6 * entry(&factor, ray, 1, 1));
    assert_near(entry(&factor, 0..factor.rank(), 0, 0), 2.0, 1e-4);
    Ok(())
}

#[test]
fn a_launch_gives_the_shard() {
    let launch: Launch = Launch::detect();
    assert_eq!(launch.shard(), Shard::from_launcher());
    let warnings: Vec<String> = launch.warnings(Some(Shard::default()));
    assert!(warnings.iter().all(|warning| !warning.is_empty()));
}
