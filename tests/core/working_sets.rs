//! Working sets and the refit, against the solver on all variables and against enumeration.

use std::f64::consts::PI;

use spectraprox::estimators::{Component, SparsePca};
use spectraprox::{Covariance, Matrix, Problem, Report, Status};

use crate::oracle::{Dense, assert_close};
use crate::plain::{dense, settings, uniform};

const N: usize = 520;
const ROWS: usize = 30;

/// Noise, with four groups that each share a signal. A `strength` of infinity makes duplicates.
fn samples(seed: u64, sizes: [usize; 4], strength: f64) -> Vec<f64> {
    let (noise, signals) = (uniform(ROWS * N, seed), uniform(ROWS * 4, seed + 1000));
    let value = |index: usize| {
        let (row, group, place) = (index / N, index % N % 4, index % N / 4);
        match place < sizes[group] {
            true => signals[row * 4 + group] + noise[index] / strength,
            false => noise[index],
        }
    };
    (0..ROWS * N).map(value).collect()
}

/// Five groups of a dozen, whose correlations have signs that no vector can follow all round. At moderate λ
/// the optimum has rank two, so that the solver must iterate.
fn frustrated(seed: u64) -> Vec<f64> {
    let mut values = uniform(ROWS * N, seed);
    for (row, values) in values.chunks_mut(N).enumerate() {
        let wave = |i: usize| (PI * (2.0 * row as f64 / ROWS as f64 + (i % 5) as f64 / 5.0)).cos();
        (0..60).for_each(|i| values[i] += 4.0 * wave(i));
    }
    values
}

/// By plain loops.
fn covariance(samples: &[f64], standardize: bool) -> Dense {
    let column = |i: usize| {
        let mean = samples.iter().skip(i).step_by(N).sum::<f64>() / ROWS as f64;
        let centred: Vec<_> = samples.iter().skip(i).step_by(N).map(|x| x - mean).collect();
        let divisor =
            if standardize { centred.iter().map(|x| x * x).sum() } else { ROWS as f64 - 1.0 };
        centred.into_iter().map(|x| x / divisor.sqrt()).collect::<Vec<_>>()
    };
    let columns: Vec<_> = (0..N).map(column).collect();
    Dense::from_fn(N, |i, j| columns[i].iter().zip(&columns[j]).map(|(a, b)| a * b).sum())
}

fn at(lambda: f64) -> SparsePca {
    let mut estimator = SparsePca::default();
    estimator.lambda = Some(lambda);
    estimator
}

fn first(estimator: &SparsePca, covariance: &Covariance, options: &[(&str, &str)]) -> Component {
    estimator.fit(covariance, settings(options)).unwrap().components.swap_remove(0)
}

#[track_caller]
fn assert_same_optimum(found: Report, whole: Report) {
    assert_eq!((found.status, whole.status), (Status::Optimal, Status::Optimal));
    assert!(found.working_set.is_some() && found.gap <= 1e-6, "{found:?}");
    let rounding = 1e-12 * whole.objective.abs();
    assert!(found.bound <= whole.objective + rounding && whole.bound <= found.objective + rounding);
}

#[test]
fn a_working_set_has_the_optimum_of_the_whole_problem() {
    let mut ranks = Vec::new();
    let grouped = [
        (1, [30, 28, 20, 5], 2.0, true, 0.6),
        (2, [110, 100, 0, 0], 1.5, true, 0.55),
        (3, [20, 20, 20, 20], 1.0, false, 0.25),
        (4, [12, 12, 12, 3], f64::INFINITY, true, 0.7),
        (5, [0, 0, 0, 0], 1.0, true, 0.5),
        (6, [0, 0, 0, 0], 1.0, true, 0.55),
        (7, [6, 0, 0, 0], 3.0, false, 5.0),
    ]
    .map(|(seed, sizes, strength, standardize, lambda)| {
        (samples(seed, sizes, strength), standardize, lambda)
    });
    for (samples, standardize, lambda) in grouped.into_iter().chain([(frustrated(1), true, 0.5)]) {
        let m = dense(&covariance(&samples, standardize));
        let whole =
            spectraprox::solve(Problem::sparse_pca(m.clone(), lambda).unwrap(), settings(&[]))
                .unwrap();
        for source in
            [Covariance::from_samples(N, &samples, standardize), Covariance::from_matrix(&m)]
        {
            let report = first(&at(lambda), &source.unwrap(), &[]).report;
            assert_same_optimum(report, whole.report);
            ranks.push(report.rank);
        }
    }
    assert!(ranks.iter().any(|&rank| rank > 1), "{ranks:?}");
}

#[test]
fn rival_groups_stay_out_of_the_working_set() {
    for (seed, strength, lambda) in
        [(11, 1.5, 0.6), (12, 1.2, 0.5), (13, 2.0, 0.75), (14, 1.0, 0.5)]
    {
        let samples = samples(seed, [60; 4], strength);
        let whole = Problem::sparse_pca(dense(&covariance(&samples, true)), lambda).unwrap();
        let data = Covariance::from_samples(N, &samples, true).unwrap();
        let report = first(&at(lambda), &data, &[]).report;
        assert_same_optimum(report, spectraprox::solve(whole, settings(&[])).unwrap().report);
        assert!(report.working_set < Some(70) && report.iterations == 0, "{seed}: {report:?}");
    }
}

#[test]
fn variables_in_any_units_give_the_largest_covariance_and_the_optimum() {
    for magnitude in [1e-30, 1.0, 1e30] {
        let mut samples = samples(15, [25, 20, 10, 0], 2.0);
        let unit = |index: usize| [1.0, 1e-25, 0.9, 0.0, 1.1, 0.3, 1.0][index % N % 7] * magnitude;
        samples.iter_mut().enumerate().for_each(|(index, value)| *value *= unit(index));
        let (m, lambda) = (covariance(&samples, false), 0.2 * magnitude * magnitude);
        let found = first(&at(lambda), &Covariance::from_samples(N, &samples, false).unwrap(), &[]);
        let below = m.0.iter().enumerate().flat_map(|(i, row)| &row[..i]);
        assert_close(found.lambda_max / below.fold(0.0, |most, m| m.abs().max(most)), 1.0, 1e-12);
        let whole = Problem::sparse_pca(dense(&m), lambda).unwrap();
        assert_same_optimum(found.report, spectraprox::solve(whole, settings(&[])).unwrap().report);
    }
}

#[test]
fn a_subspace_on_a_working_set_is_that_of_the_whole_problem() {
    for (seed, dimension) in [(1, 2), (2, 3), (3, 4)] {
        let (samples, mut estimator) = (samples(seed, [40, 30, 25, 20], 2.0), at(0.6));
        estimator.subspace = Some(dimension);
        let whole =
            Problem::sparse_subspace(dense(&covariance(&samples, true)), 0.6, dimension).unwrap();
        let fit = estimator
            .fit(&Covariance::from_samples(N, &samples, true).unwrap(), settings(&[]))
            .unwrap();
        assert_eq!(fit.components.len(), dimension);
        assert_same_optimum(
            fit.components[0].report,
            spectraprox::solve(whole, settings(&[])).unwrap().report,
        );
    }
}

#[test]
fn a_bound_at_any_limit_covers_all_variables() {
    let data = Covariance::from_samples(N, &frustrated(2), true).unwrap();
    let optimum = first(&at(0.5), &data, &[]).report.objective;
    for limit in [("max-iters", "0"), ("max-iters", "2"), ("max-iters", "5"), ("time-limit", "0")] {
        let report = first(&at(0.5), &data, &[limit]).report;
        assert!(
            report.status != Status::Optimal
                && report.bound <= optimum
                && report.objective >= optimum * (1.0 + 1e-6),
            "{report:?}"
        );
    }
}

#[test]
fn further_components_and_threads_change_nothing() {
    let (samples, mut estimator) = (samples(8, [30, 25, 20, 15], 2.5), at(0.6));
    estimator.components = Some(3);
    let data = Covariance::from_samples(N, &samples, true).unwrap();
    let [own, threaded, whole] = [("threads", "1"), ("threads", "3"), ("screen", "false")]
        .map(|option| estimator.fit(&data, settings(&[option])).unwrap().components);
    assert_eq!(own.len(), 3);
    for ((own, threaded), whole) in own.iter().zip(threaded).zip(whole) {
        assert!(own.report.working_set.is_some() && whole.report.working_set.is_none());
        assert_close(own.report.objective, threaded.report.objective, 1e-8);
        assert_close(own.report.objective, whole.report.objective, 1e-4);
        assert_close(own.lambda_max, whole.lambda_max, 1e-4);
    }
}

#[test]
fn a_sparse_matrix_of_many_variables_stays_sparse() {
    let n = 200_000;
    let clique = (0..6).flat_map(|i| (0..i).map(move |j| (1000 * i + 7, 1000 * j + 7, 0.8)));
    let chain = (1..n).map(|i| (i, i - 1, 0.1));
    let m = Matrix::sparse(n, (0..n).map(|i| (i, i, 1.0)).chain(clique).chain(chain)).unwrap();
    let mut estimator = at(0.3);
    estimator.components = Some(2);
    let found = first(&estimator, &Covariance::from_matrix(&m).unwrap(), &[]);
    assert_close(found.report.objective, -(5.0 - 0.3 * 6.0), 1e-5);
    assert_close(found.refit.unwrap().variance, 5.0, 1e-9);
}

/// The best variance of each number of variables, from 1.
pub fn enumerate(m: &Dense) -> Vec<f64> {
    let (n, mut best) = (m.0.len(), vec![f64::MIN; m.0.len()]);
    for set in 1..1usize << n {
        let chosen: Vec<_> = (0..n).filter(|i| set >> i & 1 == 1).collect();
        let top = Dense::from_fn(chosen.len(), |i, j| m.0[chosen[i]][chosen[j]]).eigenvalues()[0];
        best[chosen.len() - 1] = top.max(best[chosen.len() - 1]);
    }
    best
}

#[track_caller]
pub fn assert_refits_are_the_best(m: &Dense) {
    let data = Covariance::from_matrix(&dense(m)).unwrap();
    for (best, count) in enumerate(m).into_iter().zip(1..) {
        let mut estimator = SparsePca::default();
        estimator.nonzeros = vec![count];
        let refit = first(&estimator, &data, &[]).refit.unwrap();
        let along = |i: usize| refit.loadings.iter().map(|&(j, v)| m.0[i][j] * v).sum::<f64>();
        assert_close(refit.loadings.iter().map(|&(i, v)| along(i) * v).sum(), best, 1e-9);
        assert_close(refit.variance, best, 1e-9);
        assert!(refit.loadings.len() == count && refit.variance_bound >= best - 1e-12, "{count}");
    }
}

#[test]
fn a_refit_is_the_best_that_enumeration_finds() {
    for seed in 0..4 {
        let values = uniform(9 * 12, seed);
        assert_refits_are_the_best(&Dense::from_fn(9, |i, j| {
            (0..12).map(|k| values[12 * i + k] * values[12 * j + k]).sum()
        }));
    }
}
