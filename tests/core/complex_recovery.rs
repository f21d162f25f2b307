//! The recovery models on complex data, with every figure recomputed by plain loops.

use spectraprox::{Complex64, Control, Matrix, Measurements, Problem, Solution, Solver, Status};

use crate::oracle::{Dense, assert_close};
use crate::plain::{settings, uniform};

pub const N: usize = 11;
const TRACE: f64 = 3.0;

/// Column by column.
pub type Square = Vec<Complex64>;

pub fn square(entry: impl Fn(usize, usize) -> Complex64) -> Square {
    (0..N * N).map(|index| entry(index % N, index / N)).collect()
}

pub fn random(len: usize, seed: u64) -> Vec<Complex64> {
    uniform(2 * len, seed).chunks(2).map(|parts| Complex64::new(parts[0], parts[1])).collect()
}

pub fn inner(a: &Square, b: &Square) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a.conj() * b).re).sum()
}

pub fn lowest_eigenvalue(a: &Square) -> f64 {
    let embedded = Dense::from_fn(2 * N, |i, j| match (i / N, j / N, a[j % N * N + i % N]) {
        (0, 1, entry) => -entry.im,
        (1, 0, entry) => entry.im,
        (_, _, entry) => entry.re,
    });
    embedded.eigenvalues()[2 * N - 1]
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Model {
    SparseLowRank,
    LeastSquares,
    Constrained,
}

struct Case {
    model: Model,
    lambda: f64,
    m: Square,
    vectors: Vec<Complex64>,
    rhs: Vec<f64>,
}

impl Case {
    fn new(model: Model, lambda: f64) -> Self {
        let (spike, noise) = (random(N, 1), random(N * N, 2));
        let m = square(|i, j| {
            spike[i] * spike[j].conj() + (noise[i * N + j] + noise[j * N + i].conj()) * 0.1
        });
        let vectors = random(N * if model == Model::Constrained { 4 } else { 60 }, 3);
        let mut case = Self { model, lambda, m, vectors, rhs: Vec::new() };
        case.rhs = case.rows().map(|row| 0.4 * inner(&row, &case.m)).collect();
        case
    }

    /// Each v vᴴ.
    fn rows(&self) -> impl Iterator<Item = Square> {
        self.vectors.chunks(N).map(|v| square(|i, j| v[i] * v[j].conj()))
    }

    fn problem(&self) -> Problem {
        let m = Matrix::dense_complex(N, &self.m).unwrap();
        let measured = Measurements::complex(N, &self.vectors, 1, &self.rhs).unwrap();
        let problem = match self.model {
            Model::SparseLowRank => Problem::sparse_low_rank(m, self.lambda),
            Model::LeastSquares => Problem::least_squares(measured, self.lambda, TRACE),
            Model::Constrained => Problem::constrained(m, measured, Some(self.lambda)),
        };
        problem.unwrap().with_trace(TRACE).unwrap()
    }

    fn check(&self, Solution { report, factor, dual, .. }: &Solution) {
        let x = square(|i, j| {
            (0..factor.rank()).map(|k| factor.get(i, k) * factor.get(j, k).conj()).sum()
        });
        let errors: Vec<_> =
            self.rows().zip(&self.rhs).map(|(row, b)| inner(&row, &x) - b).collect();
        let squares: f64 = errors.iter().map(|error| error * error).sum();
        let adjoint = |weights: &[f64]| {
            let rows: Vec<_> = self.rows().collect();
            square(|i, j| {
                rows.iter().zip(weights).map(|(row, weight)| row[j * N + i] * weight).sum()
            })
        };
        let (value, slope) = match self.model {
            Model::SparseLowRank => {
                let error = square(|i, j| x[j * N + i] - self.m[j * N + i]);
                (0.5 * inner(&error, &error), error)
            }
            Model::LeastSquares => (0.5 * squares, adjoint(&errors)),
            Model::Constrained => (-inner(&self.m, &x), square(|i, j| -self.m[j * N + i])),
        };
        let (penalty, pull, target) = if self.model == Model::Constrained {
            (squares.sqrt(), adjoint(dual), dual.iter().zip(&self.rhs).map(|(y, b)| y * b).sum())
        } else {
            let y: Square =
                dual.chunks(2).map(|parts| Complex64::new(parts[0], parts[1])).collect();
            assert!(y.len() == N * N && y.iter().all(|entry| entry.norm() <= 1.0 + 1e-12));
            (x.iter().map(|entry| entry.norm()).sum(), y, 0.0)
        };
        let gradient = square(|i, j| slope[j * N + i] + pull[j * N + i] * self.lambda);
        let objective = value + self.lambda * penalty;
        let bound =
            value - inner(&slope, &x) - self.lambda * target + TRACE * lowest_eigenvalue(&gradient);
        assert_eq!(report.status, Status::Optimal, "{:?}", self.model);
        assert_close(factor.eigenvalues().sum(), TRACE, 1e-12);
        assert_close(report.objective, objective, 1e-10 * objective.abs());
        assert!(report.bound <= bound + 1e-11 * bound.abs());
        assert_close(bound, objective, 1e-5 * objective.abs());
    }
}

fn cases() -> [Case; 4] {
    [
        (Model::SparseLowRank, 0.2),
        (Model::LeastSquares, 0.0),
        (Model::LeastSquares, 2.0),
        (Model::Constrained, 0.7),
    ]
    .map(|(model, lambda)| Case::new(model, lambda))
}

#[test]
fn the_report_is_true_of_the_complex_point() {
    for case in cases() {
        for option in [
            ("method", "auto"),
            ("method", "extragradient"),
            ("method", "entropic"),
            ("eigen", "iterative"),
        ] {
            case.check(
                &spectraprox::solve(case.problem(), settings(&[option, ("tol", "1e-5")])).unwrap(),
            );
        }
    }
}

#[test]
fn a_complex_result_verifies_and_warm_starts() {
    for case in cases() {
        let solution = spectraprox::solve(case.problem(), settings(&[("tol", "1e-7")])).unwrap();
        let mut solver = Solver::new(case.problem(), settings(&[])).unwrap();
        let found = solver.verify(&solution.factor, &solution.dual).unwrap();
        assert!(found.gap < 2e-7 && found.dual_error < 1e-12, "{found:?}");
        solver.warm_start(&solution.factor, Some(&solution.dual)).unwrap();
        assert_eq!(solver.solve().unwrap().iterations, 0);
    }
}

#[test]
fn a_complex_solve_that_is_restored_at_every_step_equals_an_undisturbed_one() {
    let by = |method| cases().into_iter().map(move |case| (case, method));
    for (case, method) in by("auto").chain(by("primal-dual")) {
        let options = settings(&[("method", method), ("max-iters", "60")]);
        let new = || Solver::new(case.problem(), options).unwrap();
        let (mut undisturbed, mut restored) = (new(), new());
        undisturbed.solve().unwrap();
        while restored.advance(|_| Control::Stop).unwrap().is_none() {
            let snapshot = restored.snapshot().unwrap();
            restored = new();
            restored.restore(&snapshot).unwrap();
        }
        let [first, second] = [undisturbed, restored].map(|solver| solver.into_solution().unwrap());
        let same = first.factor == second.factor && first.dual == second.dual;
        assert!(same, "{:?} at {}, by {method}", case.model, case.lambda);
    }
}

#[test]
fn real_and_complex_parts_mix() {
    let mut case = Case::new(Model::Constrained, 0.7);
    case.m.iter_mut().for_each(|entry| entry.im = 0.0);
    let real = Matrix::dense(N, &case.m.iter().map(|entry| entry.re).collect::<Vec<_>>()).unwrap();
    let measured = Measurements::complex(N, &case.vectors, 1, &case.rhs).unwrap();
    let solve = |m, measured| {
        let problem =
            Problem::constrained(m, measured, Some(0.7)).unwrap().with_trace(TRACE).unwrap();
        spectraprox::solve(problem, settings(&[])).unwrap()
    };
    case.check(&solve(real, measured));

    let mut case = Case::new(Model::Constrained, 0.7);
    case.vectors.iter_mut().for_each(|entry| entry.im = 0.0);
    let real: Vec<_> = case.vectors.iter().map(|entry| entry.re).collect();
    case.check(&solve(
        Matrix::dense_complex(N, &case.m).unwrap(),
        Measurements::new(N, &real, 1, &case.rhs).unwrap(),
    ));
}
