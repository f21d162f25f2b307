//! The estimators through their public names, on planted answers.

use std::sync::atomic::AtomicBool;

use spectraprox::estimators::{Angles, Event, Outliers, SparsePca, support};
use spectraprox::{Complex64, Control, Covariance, ErrorKind, Matrix, Problem, Status};

use crate::oracle::{Dense, assert_close};
use crate::plain::{dense, settings, sparse, uniform};

/// Blocks of 4, 3 and 5 variables with the correlations 0.9, 0.8 and 0.1.
fn blocks() -> Covariance {
    let block = |i: usize| usize::from(i >= 4) + usize::from(i >= 7);
    let m = dense(&Dense::from_fn(12, |i, j| match block(i) == block(j) {
        _ if i == j => 1.0,
        true => [0.9, 0.8, 0.1][block(i)],
        false => 0.0,
    }));
    Covariance::from_matrix(&m).unwrap()
}

#[test]
fn components_are_the_planted_blocks_in_order() {
    let mut estimator = SparsePca::default();
    estimator.components = Some(2);
    let fit = estimator.fit(&blocks(), settings(&[])).unwrap();
    for (component, (variables, variance)) in fit.components.iter().zip([(0..4, 3.7), (4..7, 2.6)])
    {
        let mut chosen: Vec<_> = component.loadings.iter().map(|entry| entry.0).collect();
        chosen.sort();
        assert_eq!(chosen, variables.collect::<Vec<_>>());
        assert_close(component.variance, variance, 1e-5);
    }
    assert_eq!((fit.components.len(), fit.warnings.len()), (2, 0));
}

/// 30 samples of 13 variables that share three factors, column by column.
fn overlapping_groups(seed: u64) -> Vec<Vec<f64>> {
    let (factors, weights) = (uniform(90, seed), uniform(39, seed + 100));
    let column = |j: usize| {
        let own = uniform(30, seed + 200 + j as u64);
        let entry = |i: usize| (0..3).map(|k| factors[3 * i + k] * weights[3 * j + k]).sum::<f64>();
        (0..30).map(|i| entry(i) + 0.4 * own[i]).collect()
    };
    (0..13).map(column).collect()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Returns the variance along `loadings`, and leaves the residuals of a regression on those scores.
fn regress_out(columns: &mut [Vec<f64>], loadings: &[(usize, f64)]) -> f64 {
    let score = |i: usize| loadings.iter().map(|&(j, v)| v * columns[j][i]).sum();
    let scores: Vec<f64> = (0..columns[0].len()).map(score).collect();
    for column in columns {
        let slope = dot(column, &scores) / dot(&scores, &scores);
        column.iter_mut().zip(&scores).for_each(|(entry, score)| *entry -= slope * score);
    }
    dot(&scores, &scores)
}

fn gram(columns: &[Vec<f64>]) -> Covariance {
    let m = Dense::from_fn(columns.len(), |i, j| dot(&columns[i], &columns[j]));
    Covariance::from_matrix(&dense(&m)).unwrap()
}

#[test]
fn each_component_and_each_refit_claims_only_what_it_adds() {
    for seed in 0..8 {
        let (mut relaxed, mut estimator) = (overlapping_groups(seed), SparsePca::default());
        let mut refitted = relaxed.clone();
        (estimator.components, estimator.nonzeros) = (Some(3), vec![2; seed as usize % 2]);
        let fit = estimator.fit(&gram(&relaxed), settings(&[])).unwrap();
        assert_eq!(fit.components.len(), 3);
        for component in fit.components {
            let refit = component.refit.unwrap();
            let of_pair = |(a, b): (&Vec<f64>, &Vec<f64>)| {
                let (first, second) = (dot(a, a), dot(b, b));
                0.5 * (first + second) + (0.5 * (first - second)).hypot(dot(a, b))
            };
            let pairs = (0..13).flat_map(|i| (0..i).map(move |j| (i, j)));
            let best =
                pairs.map(|(i, j)| of_pair((&refitted[i], &refitted[j]))).fold(0.0, f64::max);
            if refit.loadings.len() == 2 {
                assert_close(refit.variance, best, 1e-9);
                assert!(refit.variance_bound >= best * (1.0 - 1e-12));
            }
            assert_close(component.variance, regress_out(&mut relaxed, &component.loadings), 1e-9);
            assert_close(refit.variance, regress_out(&mut refitted, &refit.loadings), 1e-9);
        }
    }
}

#[test]
fn a_variable_in_huge_units_leaves_later_components_but_blurs_a_subspace() {
    let (mut columns, mut estimator) = (overlapping_groups(1), SparsePca::default());
    columns[12].iter_mut().for_each(|entry| *entry *= 1e7);
    estimator.nonzeros = vec![1, 2];
    assert_eq!(estimator.fit(&gram(&columns), settings(&[])).unwrap().components.len(), 2);
    (estimator.nonzeros, estimator.subspace, estimator.lambda) = (vec![], Some(2), Some(0.5));
    let warnings = estimator.fit(&gram(&columns), settings(&[])).unwrap().warnings;
    assert!(warnings.iter().any(|text| text.contains("From direction 2 on")), "{warnings:?}");
}

#[test]
fn the_rounding_of_a_spent_variable_is_no_component() {
    let m = Dense::from_fn(3, |i, j| if i == j { [3e17, 2.0, 1.0][i] } else { 0.0 });
    let mut estimator = SparsePca::default();
    estimator.nonzeros = vec![1; 3];
    for matrix in [dense(&m), sparse(&m)] {
        let fit = estimator.fit(&Covariance::from_matrix(&matrix).unwrap(), settings(&[])).unwrap();
        let chosen = fit.components.into_iter().map(|one| one.refit.unwrap().loadings[0].0);
        assert_eq!(chosen.collect::<Vec<_>>(), [0, 1, 2]);
    }
}

#[test]
fn a_search_tells_its_observer_and_can_be_stopped() {
    let (mut estimator, mut notes) = (SparsePca::default(), 0);
    (estimator.nonzeros, estimator.components) = (vec![4], Some(2));
    let observe = |event: Event| {
        notes += usize::from(matches!(event, Event::Note(_)));
        Control::Continue
    };
    let fit = estimator
        .fit_until_with(&blocks(), settings(&[("tol", "0")]), &AtomicBool::new(true), observe)
        .unwrap();
    assert_eq!((fit.components.len(), fit.components[0].report.status), (1, Status::Interrupted));
    assert!(notes > 0 && fit.warnings.iter().any(|text| text.contains("stopped")));
    estimator.components = Some(0);
    assert_eq!(estimator.fit(&blocks(), settings(&[])).unwrap_err().kind(), ErrorKind::Option);
}

#[test]
fn outliers_and_support_are_the_planted_ones() {
    let spike = |i, j| f64::from([(7, 2), (2, 7)].contains(&(i, j)));
    let m = dense(&Dense::from_fn(14, |i, j| f64::from(i < 12 && j < 12) + 5.0 * spike(i, j)));
    let solution =
        spectraprox::solve(Problem::robust_pca(m.clone()).unwrap(), settings(&[])).unwrap();
    assert_eq!(
        Outliers::new(&m, &solution.factor, &solution.report, 1e-6).unwrap().places,
        [(7, 2)]
    );
    assert_eq!(support(&solution.factor, &solution.report, 1e-6).into_iter().max(), Some(11));
    let other = Outliers::new(
        &dense(&crate::plain::identity(12)),
        &solution.factor,
        &solution.report,
        1e-6,
    );
    assert_eq!(other.unwrap_err().kind(), ErrorKind::Size);
}

#[test]
fn angles_count_from_the_first_node_of_each_group() {
    let m = Matrix::sparse_complex(4, [(1, 0, Complex64::cis(0.5)), (3, 2, Complex64::cis(-1.0))])
        .unwrap();
    let solution =
        spectraprox::solve(Problem::phase_sync(m.clone(), None).unwrap(), settings(&[])).unwrap();
    let angles = Angles::new(&m, &solution.factor).unwrap();
    assert_eq!(angles.groups, 2);
    angles
        .radians
        .iter()
        .zip([0.0, 0.5, 0.0, -1.0])
        .for_each(|(&own, true_one)| assert_close(own, true_one, 1e-3));
}
