//! Each real model written out in dense arithmetic, to recompute what the solver reports.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use spectraprox::{Matrix, Measurements, Problem, Sdp, Settings, Solution, Solver, Status};

use crate::oracle::{Dense, assert_close};

pub fn settings(options: &[(&str, &str)]) -> Settings {
    let mut settings = Settings::default();
    options.iter().for_each(|(name, value)| settings.set(name, value).unwrap());
    settings
}

/// Uniform on (−1, 1).
pub fn uniform(len: usize, seed: u64) -> Vec<f64> {
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(seed);
    (0..len).map(|_| generator.random_range(-1.0..1.0)).collect()
}

/// A rank-one matrix of trace about n/3, with symmetric noise.
pub fn spiked(n: usize, noise: f64, seed: u64) -> Dense {
    let (spike, entries) = (uniform(n, seed), uniform(n * n, seed + 1));
    Dense::from_fn(n, |i, j| spike[i] * spike[j] + noise * entries[i.max(j) * n + i.min(j)])
}

pub fn identity(n: usize) -> Dense {
    Dense::from_fn(n, |i, j| f64::from(i == j))
}

pub fn trace(matrix: &Dense) -> f64 {
    matrix.dot(&identity(matrix.0.len()))
}

pub fn dense(matrix: &Dense) -> Matrix {
    Matrix::dense(matrix.0.len(), &matrix.0.concat()).unwrap()
}

fn lower(n: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
    (0..n).flat_map(|i| (0..=i).map(move |j| (i, j)))
}

pub fn sparse(matrix: &Dense) -> Matrix {
    let n = matrix.0.len();
    Matrix::sparse(n, lower(n).map(|(i, j)| (i, j, matrix.0[i][j])).filter(|entry| entry.2 != 0.0))
        .unwrap()
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    SparsePca,
    SparseLowRank,
    RobustPca,
    Completion,
    PhaseSync,
    ExactPhaseSync,
    Constrained,
    ExactConstrained,
    LeastSquares,
    MaxCut,
    Community,
    Sdp,
}

use Kind::*;

pub const KINDS: [Kind; 12] = [
    SparsePca,
    SparseLowRank,
    RobustPca,
    Completion,
    PhaseSync,
    ExactPhaseSync,
    Constrained,
    ExactConstrained,
    LeastSquares,
    MaxCut,
    Community,
    Sdp,
];

/// One problem of any kind, made from a matrix.
#[derive(Clone, Debug)]
pub struct Plain {
    pub kind: Kind,
    pub m: Dense,
    pub lambda: f64,
    pub trace: f64,
    pub vectors: Vec<Vec<f64>>,
    pub rhs: Vec<f64>,
}

impl Plain {
    /// Hard constraints are met by τI/n, so every problem is feasible. The size of M is the size
    /// of X in the models that fit X to it.
    pub fn new(kind: Kind, m: Dense, lambda: f64) -> Self {
        let n = m.0.len();
        let trace = match kind {
            SparseLowRank | RobustPca | Completion | LeastSquares if m.norm() > 0.0 => {
                0.8 * m.norm()
            }
            PhaseSync | ExactPhaseSync | MaxCut | Community => n as f64,
            _ => 1.0,
        };
        let count = if kind == LeastSquares { 6 * n } else { n.div_ceil(3) };
        let vectors: Vec<_> = (0..count).map(|i| uniform(n, 100 + i as u64)).collect();
        let measured = if kind == LeastSquares {
            m.clone()
        } else {
            identity(n).map(|entry| entry * trace / n as f64)
        };
        let rhs =
            vectors.iter().map(|v| Dense::from_fn(n, |i, j| v[i] * v[j]).dot(&measured)).collect();
        let m = if kind == Community { m.map(f64::abs) } else { m };
        Self { kind, m, lambda, trace, vectors, rhs }
    }

    fn n(&self) -> usize {
        self.m.0.len()
    }

    fn observed(&self) -> impl Iterator<Item = (usize, usize)> + Clone {
        lower(self.n()).filter(|(i, j)| (i + 2 * j) % 5 != 1)
    }

    pub fn problem(&self) -> Problem {
        let (n, m, lambda) = (self.n(), dense(&self.m), self.lambda);
        let measurements = || Measurements::new(n, &self.vectors.concat(), 1, &self.rhs).unwrap();
        let problem = match self.kind {
            SparsePca => Problem::sparse_pca(m, lambda),
            SparseLowRank => Problem::sparse_low_rank(m, lambda),
            RobustPca => Problem::robust_pca(m),
            Completion => Problem::robust_completion(
                Matrix::sparse(n, self.observed().map(|(i, j)| (i, j, self.m.0[i][j]))).unwrap(),
            ),
            PhaseSync => Problem::phase_sync(m, Some(lambda)),
            ExactPhaseSync => Problem::phase_sync(m, None),
            Constrained => Problem::constrained(m, measurements(), Some(lambda)),
            ExactConstrained => Problem::constrained(m, measurements(), None),
            LeastSquares => Problem::least_squares(measurements(), lambda, self.trace),
            MaxCut => Problem::max_cut(sparse(&self.m)),
            Community => Problem::community(sparse(&self.m)),
            Sdp => {
                let (rows, rhs): (Vec<_>, Vec<_>) = self.rows().into_iter().unzip();
                let matrices = [&self.m].into_iter().chain(&rows).enumerate();
                let entries = matrices
                    .flat_map(|(k, matrix)| lower(n).map(move |(i, j)| (k, i, j, matrix.0[i][j])));
                Problem::sdp(Sdp::new(n, &rhs, entries).unwrap())
            }
        };
        problem.unwrap().with_trace(self.trace).unwrap()
    }

    /// The (Aᵢ, bᵢ) of a model with a vector y, or of least squares.
    fn rows(&self) -> Vec<(Dense, f64)> {
        let n = self.n();
        let unit = |row, column| {
            Dense::from_fn(n, |i, j| f64::from((i.max(j), i.min(j)) == (row, column)))
        };
        let measured = self
            .vectors
            .iter()
            .map(|v| Dense::from_fn(n, |i, j| v[i] * v[j]))
            .zip(self.rhs.clone());
        match self.kind {
            Completion => {
                self.observed().map(|(i, j)| (unit(i, j), unit(i, j).dot(&self.m))).collect()
            }
            PhaseSync | ExactPhaseSync | MaxCut | Community => {
                (0..n).map(|i| (unit(i, i), 1.0)).collect()
            }
            Sdp => measured.chain([(identity(n), self.trace)]).collect(),
            _ => measured.collect(),
        }
    }

    /// h(X) and its gradient, in the minimising sense.
    fn smooth(&self, x: &Dense) -> (f64, Dense) {
        let (n, m) = (self.n(), &self.m.0);
        let degree = |i: usize| {
            m[i].iter().enumerate().filter(|entry| entry.0 != i).map(|entry| entry.1).sum::<f64>()
        };
        let edge = |i: usize, j: usize| if i == j { 0.0 } else { m[i][j] };
        let volume = (0..n).map(degree).sum::<f64>().max(f64::MIN_POSITIVE);
        let cost = match self.kind {
            SparseLowRank => {
                return (0.5 * x.plus(-1.0, &self.m).norm().powi(2), x.plus(-1.0, &self.m));
            }
            LeastSquares => {
                return self.rows().iter().fold(
                    (0.0, x.map(|_| 0.0)),
                    |(value, gradient), (row, target)| {
                        let error = row.dot(x) - target;
                        (value + 0.5 * error * error, gradient.plus(error, row))
                    },
                );
            }
            RobustPca | Completion => x.map(|_| 0.0),
            MaxCut => Dense::from_fn(n, |i, j| 0.25 * (edge(i, j) - f64::from(i == j) * degree(i))),
            Community => Dense::from_fn(n, |i, j| degree(i) * degree(j) / volume - edge(i, j)),
            _ => self.m.map(|entry| -entry),
        };
        (cost.dot(x), cost)
    }

    /// Solves, and checks that the point is valid and that the report is true of it.
    #[track_caller]
    pub fn solve(&self, options: &[(&str, &str)]) -> Solution {
        let mut solver = Solver::new(self.problem(), settings(options)).unwrap();
        solver.solve().unwrap();
        let solution = solver.into_solution().unwrap();
        self.check(&solution, settings(options).tol);
        solution
    }

    #[track_caller]
    pub fn solve_to_optimality(&self, options: &[(&str, &str)]) -> Solution {
        let solution = self.solve(options);
        assert_eq!(
            solution.report.status,
            Status::Optimal,
            "{:?}, n = {}, {options:?}: {:?}",
            self.kind,
            self.n(),
            solution.report
        );
        solution
    }

    #[track_caller]
    pub fn check(&self, Solution { report, factor, dual, .. }: &Solution, tol: f64) {
        let (n, x) = (self.n(), Dense::of_factor(factor));
        let hard =
            matches!(self.kind, ExactPhaseSync | ExactConstrained | MaxCut | Community | Sdp);
        let lambda =
            if hard || matches!(self.kind, RobustPca | Completion) { 1.0 } else { self.lambda };
        let length = |values: &[f64]| values.iter().map(|value| value * value).sum::<f64>().sqrt();
        let (value, slope) = self.smooth(&x);
        let (mut gradient, mut rhs) = (slope.clone(), vec![0.0; dual.len()]);
        let mut residual = x.0.concat();
        if matches!(self.kind, SparsePca | SparseLowRank | RobustPca | LeastSquares) {
            gradient = gradient.plus(lambda, &Dense::from_fn(n, |i, j| dual[j * n + i]));
            rhs = if self.kind == RobustPca { self.m.0.concat() } else { rhs };
        } else {
            let rows = self.rows();
            gradient =
                rows.iter().zip(dual).fold(gradient, |sum, (row, y)| sum.plus(lambda * y, &row.0));
            (residual, rhs) = rows.iter().map(|(row, target)| (row.dot(&x), *target)).unzip();
        }
        residual.iter_mut().zip(&rhs).for_each(|(entry, target)| *entry -= target);
        let (penalty, dual_size) = match self.kind {
            _ if hard => (0.0, 0.0),
            PhaseSync | Constrained => (length(&residual), length(dual)),
            _ => (
                residual.iter().map(|entry| entry.abs()).sum(),
                dual.iter().fold(0.0, |most, y| y.abs().max(most)),
            ),
        };
        let offset =
            value - slope.dot(&x) - lambda * dual.iter().zip(&rhs).map(|(y, b)| y * b).sum::<f64>();
        let (objective, bound) =
            (value + lambda * penalty, offset + self.trace * gradient.eigenvalues()[n - 1]);

        let sign = if matches!(self.kind, MaxCut | Community | Sdp) { -1.0 } else { 1.0 };
        let size = objective.abs().max(bound.abs()).max(report.gap_floor);
        let rounding = 1e-8 * size + 1e-13 * (offset.abs() + self.trace * gradient.norm());
        assert!(dual_size <= 1.0 + 1e-12, "the dual is outside its set: {dual_size}");
        assert_close(trace(&x), self.trace, 1e-10 * self.trace);
        assert_close(sign * report.objective, objective, rounding);
        assert!(
            sign * report.bound <= bound + 0.01 * rounding,
            "{:?}: {} passes the true bound {bound}",
            self.kind,
            report.bound
        );
        assert_close(sign * report.bound, bound, rounding.max(tol * size));
        assert_close(report.gap, (report.objective - report.bound).abs() / size, 1e-6 * report.gap);
        assert_eq!((report.rank, report.residual.is_some()), (factor.rank(), hard));
        if let Some(reported) = report.residual {
            assert_close(reported, length(&residual) / length(&rhs), 1e-10);
        }
        if report.status == Status::Optimal {
            assert!(report.gap <= tol && report.residual.unwrap_or(0.0) <= tol, "{report:?}");
        }
        assert_ne!(report.status, Status::Infeasible, "{:?} is feasible", self.kind);
    }
}
