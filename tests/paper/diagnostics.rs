//! The theorems' quantities against closed forms.

use std::f64::consts::SQRT_2;

use spectraprox::experiments::Experiment;
use spectraprox::{Matrix, Problem, Settings, Smoothness, Solver};

use crate::oracle::{Dense, assert_close, instance};

fn solved(problem: Problem) -> Solver {
    let mut settings = Settings::default();
    settings.tol = 1e-10;
    let mut solver = Solver::new(problem, settings).unwrap();
    solver.solve().unwrap();
    solver
}

fn diagonal(values: &[f64]) -> Matrix {
    Matrix::from_fn(values.len(), |i, j| if i == j { values[i] } else { 0.0 }).unwrap()
}

#[test]
fn each_term_of_the_step_sizes_can_bind() {
    let primal = Smoothness { x: 3.0, y: 0.0, xy: 1.0, yx: 4.0 };
    assert_close(primal.extragradient_step(), 0.1, 1e-15);
    assert_close(primal.entropic_step(1.0), 0.1 / SQRT_2, 1e-15);
    assert_close(primal.entropic_step(4.0), 1.0 / (2.0 * SQRT_2 * 208f64.sqrt()), 1e-15);
    let dual = Smoothness { x: 0.0, y: 12.0, xy: 5.0, yx: 1.0 };
    assert_close(dual.extragradient_step(), 1.0 / 26.0, 1e-15);
    assert_close(dual.entropic_step(1.0), 1.0 / 26.0, 1e-15);
}

#[test]
fn a_linear_objective_has_the_gaps_of_its_matrix() {
    let problem = Problem::sparse_pca(diagonal(&[1.0, 7.0, 4.0, 6.0]), 0.0).unwrap();
    let diagnostics = solved(problem).diagnostics().unwrap();
    assert_eq!((diagnostics.multiplicity, diagnostics.ranks), (1, 1..4));
    for (gap, expected) in diagnostics.eigengaps.iter().zip([1.0, 3.0, 6.0]) {
        assert_close(*gap, expected, 1e-8);
    }
    assert!(diagnostics.warm_start_radii.iter().all(|radius| radius.is_infinite()));
}

#[test]
fn a_projection_of_rank_two_has_the_radii_of_the_theorem() {
    // X = diag(0.6, 0.4, 0, 0, 0), so the gradient X − M is −diag(1.4, 1.4, 1, 0.4, 0).
    let problem = Problem::sparse_low_rank(diagonal(&[2.0, 1.8, 1.0, 0.4, 0.0]), 0.0).unwrap();
    let diagnostics = solved(problem.with_trace(1.0).unwrap()).diagnostics().unwrap();
    assert_eq!(diagnostics.smoothness, Smoothness { x: 1.0, y: 0.0, xy: 0.0, yx: 0.0 });
    assert_eq!((diagnostics.multiplicity, diagnostics.ranks), (2, 2..5));
    let scale = 0.5 / ((1.0 + SQRT_2) * (1.0 + (2.0 + SQRT_2) * 0.5));
    let margins = [0.4, 1.0, 1.4].map(|gap| gap / (1.0 + 1.0 / SQRT_2));
    for (radius, margin) in diagnostics.warm_start_radii.iter().zip(margins) {
        assert_close(*radius, scale * margin, 1e-5);
    }
}

#[test]
fn a_tie_beyond_the_rank_leaves_no_radius() {
    // X = diag(1, 0, 0), and the gradient is −diag(1, 1, 0).
    let problem = Problem::sparse_low_rank(diagonal(&[2.0, 1.0, 0.0]), 0.0).unwrap();
    let diagnostics = solved(problem.with_trace(1.0).unwrap()).diagnostics().unwrap();
    assert_eq!((diagnostics.multiplicity, diagnostics.ranks), (2, 1..3));
    assert_eq!(diagnostics.warm_start_radii[0], 0.0);
    assert!(diagnostics.warm_start_radii[1] > 0.0);
}

#[test]
fn sparse_pca_has_the_papers_step_and_the_gaps_of_its_gradient() {
    let instance = instance(Experiment::SparsePca, 30, 2, &[("noise", "normal")]);
    let lambda = instance.lambda.unwrap();
    let mut solver = solved(instance.problem().unwrap());
    let dual = solver.solution().unwrap().dual;
    let diagnostics = solver.diagnostics().unwrap();
    assert_close(diagnostics.extragradient_step, 0.5 / lambda, 1e-9);

    let matrix = instance.matrix.unwrap();
    let descent = Dense::from_fn(30, |i, j| matrix.get(i, j) - lambda * dual[30 * i + j]);
    let spectrum = descent.eigenvalues();
    assert_eq!(diagnostics.ranks, 1..6);
    for (index, rank) in diagnostics.ranks.enumerate() {
        let gap = spectrum[0] - spectrum[rank];
        assert_close(diagnostics.eigengaps[index], gap, 1e-6);
        let radius = gap / (2.0 * (1.0 + SQRT_2) * (4.0 + SQRT_2) * lambda);
        assert_close(diagnostics.warm_start_radii[index], radius, 1e-5);
    }
}

#[test]
fn there_are_no_diagnostics_before_a_solve_and_no_gaps_at_full_rank() {
    let problem = Problem::sparse_low_rank(diagonal(&[1.0, 2.0]), 0.0).unwrap();
    assert!(Solver::new(problem.clone(), Settings::default()).unwrap().diagnostics().is_err());
    assert!(solved(problem).diagnostics().unwrap().eigengaps.is_empty());
}
