//! The iterates themselves, and the work that the defaults take.

use spectraprox::experiments::Experiment;
use spectraprox::{Problem, SaddleFunction, Smoothness, Status};

use crate::oracle::{Dense, assert_close, instance};
use crate::plain::{Kind, Plain, settings, spiked};

#[test]
fn fixed_rank_and_step_give_the_exact_extragradient_iterates() {
    let instance = instance(Experiment::SparsePca, 40, 3, &[]);
    let (m, lambda) =
        (Dense::of_matrix(instance.matrix.as_ref().unwrap()), instance.lambda.unwrap());
    let step = 0.5 / lambda;
    let top = &m.eigen()[0].1;
    let mut x = Dense::from_fn(40, |i, j| top[i] * top[j]);
    let mut y = x.sign();
    for _ in 0..12 {
        let descend = |y: &Dense| x.plus(step, &m).plus(-step * lambda, y).projected();
        let ascend = |x: &Dense| y.plus(step * lambda, x).map(|entry| entry.clamp(-1.0, 1.0));
        (x, y) = (descend(&ascend(&x)), ascend(&descend(&y)));
    }
    for (eigen, accuracy) in [("full", 1e-10), ("partial", 1e-10), ("iterative", 1e-4)] {
        let options = [
            ("rank", "1"),
            ("step", &step.to_string()),
            ("max-iters", "12"),
            ("tol", "0"),
            ("eigen", eigen),
        ];
        let solution = spectraprox::solve(instance.problem().unwrap(), settings(&options)).unwrap();
        assert_eq!(
            (solution.report.work.projections, solution.report.work.failed_certificates),
            (24, 0)
        );
        assert_close(Dense::of_factor(&solution.factor).plus(-1.0, &x).norm(), 0.0, accuracy);
        assert_close(
            Dense::from_fn(40, |i, j| solution.dual[i * 40 + j]).plus(-1.0, &y).norm(),
            0.0,
            10.0 * accuracy,
        );
    }
}

#[test]
fn a_rank_that_is_too_low_is_counted_and_never_called_optimal() {
    let plain = Plain::new(Kind::SparseLowRank, spiked(12, 1.0, 5), 0.01);
    assert!(plain.solve_to_optimality(&[]).report.rank > 1);
    for eigen in ["iterative", "partial", "full"] {
        let report = plain
            .solve(&[("rank", "1"), ("step", "0.5"), ("max-iters", "50"), ("eigen", eigen)])
            .report;
        assert_eq!((report.status, report.rank), (Status::IterationLimit, 1));
        assert!(report.work.failed_certificates > 50);
    }
}

#[test]
fn the_rank_grows_and_shrinks_again() {
    let problem = instance(Experiment::RobustPca, 150, 1, &[("true-rank", "5")]).problem().unwrap();
    let report = spectraprox::solve(problem, settings(&[])).unwrap().report;
    assert_eq!((report.status, report.rank), (Status::Optimal, 5));
    assert!(report.work.max_rank > 5);
}

/// The limits are twice what the weighted primal-dual recipe takes without local steps.
#[test]
fn the_papers_instances_take_few_projections() {
    let normal = ("noise", "normal");
    let limits: [(_, &[_], u64); 7] = [
        (Experiment::SparsePca, &[normal, ("snr", "1")], 80),
        (Experiment::SparsePca, &[normal, ("snr", "0.05")], 120),
        (Experiment::SparseLowRank, &[("true-rank", "5")], 1140),
        (Experiment::RobustPca, &[], 160),
        (Experiment::RobustPca, &[("true-rank", "5")], 1580),
        (Experiment::PhaseSync, &[], 480),
        (Experiment::Constrained, &[], 320),
    ];
    for (experiment, variant, limit) in limits {
        for seed in 1..=3 {
            let report = spectraprox::solve(
                instance(experiment, 200, seed, variant).problem().unwrap(),
                settings(&[]),
            )
            .unwrap()
            .report;
            assert!(
                report.status == Status::Optimal && report.work.projections <= limit,
                "{experiment:?}, seed {seed}: {report:?}"
            );
        }
    }
}

#[test]
fn screening_drops_variables_and_keeps_the_answer() {
    // Three groups of five that are tied within, and weak links everywhere.
    let noise = spiked(23, 0.5, 2);
    let strength =
        |i: usize, j: usize| if i / 5 == j / 5 && i < 15 { [0.5, 0.9, 0.4][i / 5] } else { 0.0 };
    let m = Dense::from_fn(23, |i, j| f64::from(i == j) + strength(i, j) + 0.1 * noise.0[i][j]);
    let plain = Plain::new(Kind::SparsePca, m, 0.2);
    let (screened, whole) = (
        plain.solve_to_optimality(&[]).report,
        plain.solve_to_optimality(&[("screen", "false")]).report,
    );
    assert!(screened.screened >= 8 && whole.screened == 0);
    assert_close(screened.objective, whole.objective, 2e-6 * whole.objective.abs());
}

#[test]
fn a_changed_problem_solves_from_the_last_point() {
    let mut plain = Plain::new(Kind::SparsePca, spiked(60, 0.3, 4), 0.2);
    let mut solver = spectraprox::Solver::new(plain.problem(), settings(&[])).unwrap();
    solver.solve().unwrap();
    assert!(solver.solve().unwrap().iterations <= 10, "a solved problem stays solved");
    for lambda in [0.21, 0.6, 5.0, 0.05] {
        plain.lambda = lambda;
        solver.set_lambda(lambda).unwrap();
        assert_eq!(solver.solve().unwrap().status, Status::Optimal);
        plain.check(&solver.solution().unwrap(), 1e-6);
    }
}

/// ⟨C, X⟩ + ⟨y, diag X⟩ − ½‖y‖² over a large box: concave, and not linear, in y.
struct SquaredDiagonal(Vec<f64>);

impl SaddleFunction for SquaredDiagonal {
    fn dimension(&self) -> usize {
        self.0.len()
    }

    fn dual_len(&self) -> usize {
        self.0.len()
    }

    fn dual_radius(&self) -> f64 {
        2.0
    }

    fn smoothness(&self) -> Smoothness {
        Smoothness { x: 0.0, y: 1.0, xy: 1.0, yx: 1.0 }
    }

    fn value(&self, x: &[f64], y: &[f64]) -> f64 {
        x.iter()
            .step_by(y.len() + 1)
            .zip(y)
            .zip(&self.0)
            .map(|((x, y), c)| (c + y) * x - 0.5 * y * y)
            .sum()
    }

    fn objective(&self, x: &[f64]) -> f64 {
        self.value(x, &x.iter().step_by(self.0.len() + 1).copied().collect::<Vec<_>>())
    }

    fn gradient_x(&self, _: &[f64], y: &[f64], gradient: &mut [f64]) {
        gradient.fill(0.0);
        (0..y.len()).for_each(|i| gradient[i * (y.len() + 1)] = self.0[i] + y[i]);
    }

    fn gradient_y(&self, x: &[f64], y: &[f64], gradient: &mut [f64]) {
        (0..y.len()).for_each(|i| gradient[i] = x[i * (y.len() + 1)] - y[i]);
    }

    fn project_dual(&self, y: &mut [f64]) {
        y.iter_mut().for_each(|y| *y = y.clamp(-1.0, 1.0));
    }
}

#[test]
fn a_custom_function_reaches_its_closed_form() {
    // The diagonal is the projection of −c onto the simplex: (0.6, 0.4, 0, 0).
    let optimum = 0.2 * 0.4 + 0.5 * (0.36 + 0.16);
    for method in ["auto", "entropic"] {
        let problem = Problem::custom(SquaredDiagonal(vec![0.0, 0.2, 0.9, 2.0])).unwrap();
        let report = spectraprox::solve(problem, settings(&[("method", method)])).unwrap().report;
        assert_eq!(report.status, Status::Optimal);
        assert!(report.bound <= optimum && optimum <= report.objective + 1e-12);
    }
}
