//! The paper's claims about the methods, checked with dense arithmetic.

use spectraprox::experiments::{Experiment, Instance, Trajectory, bregman_distance};
use spectraprox::{Eigen, Factor, Method, Settings, Solver};

use crate::oracle::{Dense, assert_close, instance};

fn fixed(method: Method, step: f64, rank: Option<usize>) -> Settings {
    let mut settings = Settings::default();
    (settings.method, settings.step, settings.rank, settings.tol) = (method, Some(step), rank, 0.0);
    settings.eigen = if rank.is_some() { Eigen::Partial } else { Eigen::Full };
    settings
}

/// Sparse PCA's M and λ.
fn data(instance: &Instance) -> (Dense, f64) {
    (Dense::of_matrix(instance.matrix.as_ref().unwrap()), instance.lambda.unwrap())
}

/// The duality gap of the averages after `iterations` steps of sparse PCA.
fn gap_of_average(instance: &Instance, mut settings: Settings, iterations: u64) -> f64 {
    (settings.average, settings.max_iters) = (true, iterations);
    let solution = spectraprox::solve(instance.problem().unwrap(), settings).unwrap();
    assert_eq!(solution.report.iterations, iterations);
    let ((m, lambda), n) = (data(instance), instance.recipe.n);
    let x = Dense::of_factor(&solution.factor);
    let y = Dense::from_fn(n, |i, j| solution.dual[n * i + j]);
    lambda * x.dot(&x.sign()) - m.dot(&x) + m.plus(-lambda, &y).eigenvalues()[0]
}

#[test]
fn averages_converge_as_one_over_t() {
    let n = 20;
    let instance = instance(Experiment::SparsePca, n, 1, &[("noise", "normal")]);
    let smoothness =
        Solver::new(instance.problem().unwrap(), Settings::default()).unwrap().smoothness();
    let (offset, dual_diameter) = (9.0, 4.0 * (n * n) as f64);
    let mut entropic = fixed(Method::Entropic, smoothness.entropic_step(1.0), None);
    entropic.epsilon_offset = Some(offset);
    // The entropic start has no eigenvalue below ε₀/n, which bounds its distance to any X.
    let entropic_radius = (n as f64 * (offset + 1.0).powi(3)).ln();
    let extragradient = fixed(Method::Extragradient, smoothness.extragradient_step(), None);

    for (settings, primal_radius) in [(extragradient, 1.0), (entropic, entropic_radius)] {
        let constant = (primal_radius + dual_diameter / 2.0) / settings.step.unwrap();
        let scaled =
            [10, 100, 1000, 4000].map(|t| t as f64 * gap_of_average(&instance, settings, t));
        assert!(scaled.iter().all(|&gap| 0.0 < gap && gap <= constant), "{scaled:?} {constant}");
        // The constant is loose, so check the rate too: t times the gap levels off.
        assert!(scaled[3] < 1.3 * scaled[2], "{scaled:?}");
    }
}

#[test]
fn a_subgradient_step_raises_the_rank_where_extragradient_does_not() {
    let instance = instance(Experiment::CounterExample, 24, 0, &[]);
    let ((m, lambda), start) = (data(&instance), instance.start_near_truth());
    let scale = start.eigenvalues().sum::<f64>().recip();
    let x = Dense::of_factor(&start).map(|value| value * scale);
    assert!(x.dot(&Dense::of_factor(&instance.truth)) >= 1.0 - 2.0 * lambda * lambda);
    let begin = |settings| Trajectory::new(instance.problem().unwrap(), settings, &start).unwrap();

    for step in [1e-3, 0.1, 0.6] {
        let mut descent = begin(fixed(Method::Subgradient, step, None));
        descent.advance_to(1).unwrap();
        let next = descent.iterate().unwrap();
        assert_eq!(next.weights.len(), 2, "{:?}", next.weights);
        let exact = x.plus(step, &m.plus(-lambda, &x.sign())).projected();
        assert_close(Dense::of_iterate(&next).plus(-1.0, &exact).norm(), 0.0, 1e-10);
    }

    // The theorem asks for a dual near the optimal one too, which is 1 on both diagonal blocks.
    let mut settings = fixed(Method::Extragradient, 0.5 / lambda, None);
    settings.max_iters = 200;
    let mut solver = Solver::new(instance.problem().unwrap(), settings).unwrap();
    solver.warm_start(&start, Some(&m.sign().0.concat())).unwrap();
    let report = solver.solve().unwrap();
    assert_eq!(report.work.max_rank, 1);
    assert_close(report.objective, -0.5, 1e-9);
}

/// The first low-rank entropic step from `start`, beside the exact one: whether the certificate
/// holds, whether the solver counted a failure, and the step's error over ε.
fn entropic_step(instance: &Instance, start: &Factor, step: f64, offset: f64) -> (bool, bool, f64) {
    let ((m, lambda), n, rank) = (data(instance), instance.recipe.n, start.rank());
    let mut settings = fixed(Method::Entropic, step, Some(rank));
    settings.epsilon_offset = Some(offset);
    let mut run = Trajectory::new(instance.problem().unwrap(), settings, start).unwrap();
    let x = run.iterate().unwrap();
    run.advance_to(1).unwrap();
    let (z, next) = (run.leading_iterate().unwrap(), run.iterate().unwrap());
    let epsilon = next.rest * (n - rank) as f64;
    assert_close(epsilon * (offset + 2.0).powi(3), 1.0, 1e-9);

    let y = Dense::of_factor(start).sign();
    let w = y.plus(step * lambda, &Dense::of_iterate(&x)).map(|value| value.clamp(-1.0, 1.0));
    let (mut certified, mut error) = (true, 0f64);
    for (dual, low_rank) in [(y, z), (w, next)] {
        let exponent = Dense::log_of_iterate(&x).plus(step, &m.plus(-lambda, &dual));
        let powers: Vec<f64> = exponent.eigenvalues().into_iter().map(f64::exp).collect();
        let head: f64 = powers[..=rank].iter().sum();
        certified &= ((n - rank) as f64 * powers[rank] / (epsilon * head)).ln() <= 2.0 * epsilon;
        // The largest B(X, low-rank) − B(X, exact) over all X; X = exact gives the other bound.
        let excess = exponent.plus(-1.0, &Dense::log_of_iterate(&low_rank)).eigenvalues()[0];
        error = error.max(excess - powers.iter().sum::<f64>().ln());
    }
    (certified, run.finish().unwrap().failed_certificates > 0, error / epsilon)
}

#[test]
fn a_passed_entropic_certificate_bounds_the_error_by_two_epsilon() {
    let mut outcomes = Vec::new();
    for seed in 0..4 {
        let instance = instance(Experiment::SparsePca, 16, seed, &[("noise", "normal")]);
        let far = Factor::real(16, (1..=16).map(|i| f64::from(i).sin()).collect()).unwrap();
        for start in [instance.start_near_truth(), far] {
            for (step, offset) in [(0.5, 3.0), (2.0, 3.0), (0.5, 30.0), (2.0, 30.0)] {
                let (certified, failed, error) = entropic_step(&instance, &start, step, offset);
                assert_eq!(failed, !certified, "seed {seed}, step {step}, offset {offset}");
                assert!(failed || error <= 2.0, "the error is {error} ε");
                outcomes.push((failed, error));
            }
        }
    }
    assert!(outcomes.iter().any(|&(failed, _)| !failed), "no certificate passed");
    assert!(outcomes.iter().any(|&(_, error)| error > 2.0), "the bound never mattered");
}

#[test]
fn the_bregman_distance_is_the_dense_one() {
    let instance = instance(Experiment::SparseLowRank, 12, 1, &[("true-rank", "2")]);
    let [exact, low_rank] = [None, Some(2)].map(|rank| {
        let mut settings = fixed(Method::Entropic, 1.0, rank);
        settings.epsilon_offset = Some(2.0);
        let mut run =
            Trajectory::new(instance.problem().unwrap(), settings, &instance.truth).unwrap();
        run.advance_to(5).unwrap();
        run.iterate().unwrap()
    });
    for (a, b) in [(&exact, &low_rank), (&low_rank, &exact)] {
        let [x, y] = [a, b].map(Dense::of_iterate);
        let expected = x.dot(&x.spectral(f64::ln).plus(-1.0, &y.spectral(f64::ln)));
        assert!(expected > 1e-4);
        assert_close(bregman_distance(a, b), expected / instance.trace, 1e-10);
    }
}
