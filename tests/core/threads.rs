//! Problems large enough to be shared among threads, against the serial code.

use spectraprox::experiments::Experiment;
use spectraprox::{Matrix, Problem, Solver};

use crate::oracle::{assert_close, instance};
use crate::plain::{settings, uniform};

const N: usize = 1030;

fn completion() -> Problem {
    let truth = uniform(N, 1);
    let places = (0..N).flat_map(|i| (0..=i).map(move |j| (i, j)));
    let observed = places.filter(|(i, j)| i == j || (i * i + 3 * j) % 7 < 2);
    let entries = observed.map(|(i, j)| (i, j, truth[i] * truth[j]));
    Problem::robust_completion(Matrix::sparse(N, entries).unwrap()).unwrap()
}

#[test]
fn threads_repeat_their_own_result_and_take_the_serial_steps() {
    use Experiment::*;
    let paper = |experiment| instance(experiment, N, 1, &[]).problem().unwrap();
    let problems = [paper(SparsePca), paper(PhaseSync), paper(Constrained), completion()];
    // Its second step searches eigenvalues of noise that nearly tie, which magnifies rounding.
    let robust = (paper(RobustPca), "1");
    for (problem, steps) in problems.map(|own| (own, "12")).into_iter().chain([robust]) {
        let solver = |threads| {
            Solver::new(problem.clone(), settings(&[("threads", threads), ("max-iters", steps)]))
                .unwrap()
        };
        let [first, again, serial] = ["3", "3", "1"].map(|threads| {
            let mut solver = solver(threads);
            solver.solve().unwrap();
            solver.into_solution().unwrap()
        });
        assert!(first.factor == again.factor && first.dual == again.dual, "{problem:?}");
        let (found, expected) = (first.report, serial.report);
        let tolerance = 1e-8 * expected.objective.abs().max(expected.bound.abs());
        assert_close(found.objective, expected.objective, tolerance);
        assert_close(found.bound, expected.bound, tolerance);
    }
}
