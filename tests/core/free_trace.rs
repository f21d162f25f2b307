//! Problems of any trace whose data is badly scaled, inconsistent, or barely enough.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use spectraprox::{ErrorKind, Measurements, Problem, Sdp, Settings, Solution, Solver, Status};

use crate::oracle::assert_close;

fn solve_and_verify(problem: Problem) -> (Solution, spectraprox::Verification) {
    let solution = spectraprox::solve(problem.clone(), Settings::default()).unwrap();
    let mut checker = Solver::new(problem, Settings::default()).unwrap();
    let found = checker.verify(&solution.factor, &solution.dual).unwrap();
    (solution, found)
}

fn entry(solution: &Solution, i: usize, j: usize) -> f64 {
    let factor = &solution.factor;
    (0..factor.rank()).map(|k| factor.get(i, k).re * factor.get(j, k).re).sum()
}

#[test]
fn a_variable_in_tiny_units_is_not_overlooked() {
    for unit in [1e-5, 1e-8, 1e-14] {
        // max x + unit z, with x ≤ 1 and unit z ≤ 1 + x.
        let objective = [(0, 0, 0, 1.0), (0, 1, 1, unit)];
        let rows =
            [(1, 0, 0, 1.0), (1, 2, 2, 1.0), (2, 0, 0, -1.0), (2, 1, 1, unit), (2, 3, 3, 1.0)];
        let program = Sdp::new(4, &[1.0, 1.0], objective.into_iter().chain(rows)).unwrap();
        let (solution, found) = solve_and_verify(Problem::sdp(program).unwrap());
        assert_eq!(solution.report.status, Status::Optimal);
        assert_close(solution.report.objective, 3.0, 1e-5);
        assert_close(unit * entry(&solution, 1, 1), 2.0, 1e-4);
        assert!(found.kkt_error < 1.1e-6, "{found:?}");

        // Without its constraint, z grows for ever.
        let program = Sdp::new(3, &[1.0], objective.into_iter().chain(rows[..2].to_vec())).unwrap();
        let solution = spectraprox::solve(Problem::sdp(program).unwrap(), Settings::default());
        assert_eq!(solution.unwrap().report.status, Status::Unbounded);
    }
}

#[test]
fn equations_that_contradict_each_other_are_infeasible() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(5);
    for excess in [1.0, 1e-2] {
        // The third matrix is the sum of the first two, but its target is not.
        let mut entries = Vec::new();
        for (i, j) in (0..5).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let [a, b] = [0; 2].map(|_| random.random_range(-1.0..1.0));
            entries.extend([
                (0, i, j, -f64::from(i == j)),
                (1, i, j, a),
                (2, i, j, b),
                (3, i, j, a + b),
            ]);
        }
        let program = Sdp::new(5, &[1.0, 2.0, 3.0 + excess], entries).unwrap();
        let (solution, found) = solve_and_verify(Problem::sdp(program).unwrap());
        assert_eq!(solution.report.status, Status::Infeasible);
        assert!(found.infeasible);
    }
}

/// Squared inner products with `signal`, by vectors whose first entry is in this `unit`.
fn intensities(signal: &[f64], count: usize, unit: f64) -> Measurements {
    let (n, mut random) = (signal.len(), Xoshiro256PlusPlus::seed_from_u64(count as u64));
    let mut vectors: Vec<f64> = (0..count * n).map(|_| random.random_range(-1.0..1.0)).collect();
    let square = |own: &[f64]| own.iter().zip(signal).map(|(a, b)| a * b).sum::<f64>().powi(2);
    let rhs: Vec<f64> = vectors.chunks(n).map(square).collect();
    vectors.iter_mut().step_by(n).for_each(|entry| *entry *= unit);
    Measurements::new(n, &vectors, 1, &rhs).unwrap()
}

#[test]
fn a_fit_retrieves_a_signal_from_few_intensities_in_any_units() {
    let signal: Vec<f64> = (0..16).map(|i| (f64::from(i) * 2.1).cos()).collect();
    for (count, unit) in [(80, 1.0), (96, 1e-3), (96, 1e-8)] {
        let problem = Problem::least_squares_untuned(intensities(&signal, count, unit), 0.0);
        let (solution, _) = solve_and_verify(problem.unwrap());
        assert_eq!(solution.report.status, Status::Optimal);
        for (j, own) in signal.iter().enumerate().skip(1) {
            assert_close(unit * entry(&solution, 0, j), signal[0] * own, 1e-4);
        }
    }
}

#[test]
fn a_rescaled_fit_refuses_a_penalty() {
    let problem = Problem::least_squares_untuned(intensities(&[1.0, 2.0], 9, 1e-6), 0.0).unwrap();
    let error = Solver::new(problem, Settings::default()).unwrap().set_lambda(0.1).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Option);
}

#[test]
fn a_large_optimum_is_not_taken_for_a_ray() {
    // max tr X with ⟨F, X⟩ = 1, where the least eigenvalue of F is 1e-7.
    let row = [(1, 0, 0, 1.0 + 1e-7), (1, 1, 1, 1.0 + 1e-7), (1, 1, 0, -1.0)];
    let program = Sdp::new(2, &[1.0], [(0, 0, 0, 1.0), (0, 1, 1, 1.0)].into_iter().chain(row));
    let (solution, _) = solve_and_verify(Problem::sdp(program.unwrap()).unwrap());
    assert_ne!(solution.report.status, Status::Unbounded);
    assert_close(solution.report.objective / 1e7, 1.0, Settings::default().tol);
}

#[test]
fn a_program_in_other_units_refuses_an_update() {
    let entries = [(0, 1, 0, 1.0), (1, 0, 0, 1.0), (2, 1, 1, 1.0)];
    let problem = Problem::sdp(Sdp::new(2, &[1.0, 1e6], entries).unwrap()).unwrap();
    let mut solver = Solver::new(problem, Settings::default()).unwrap();
    assert_eq!(solver.update_sparse(&|_| ()).unwrap_err().kind(), ErrorKind::Input);
    assert_close(solver.solve().unwrap().objective, 2000.0, 1e-5);
}
