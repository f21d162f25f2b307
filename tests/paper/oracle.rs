//! Plain dense linear algebra that shares no code with the solver.

use spectraprox::experiments::{Experiment, Instance, Recipe};
use spectraprox::{Factor, Iterate, Matrix};

pub fn instance(experiment: Experiment, n: usize, seed: u64, options: &[(&str, &str)]) -> Instance {
    Recipe::new(experiment, n, seed).with(options).unwrap().generate().unwrap()
}

#[track_caller]
pub fn assert_close(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance, "{actual} is not {expected} ± {tolerance}");
}

/// A real symmetric matrix.
#[derive(Clone, Debug)]
pub struct Dense(pub Vec<Vec<f64>>);

impl Dense {
    pub fn from_fn(n: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        Self((0..n).map(|i| (0..n).map(|j| entry(i, j)).collect()).collect())
    }

    pub fn of_matrix(matrix: &Matrix) -> Self {
        Self::from_fn(matrix.dimension(), |i, j| matrix.get(i, j))
    }

    pub fn of_factor(factor: &Factor) -> Self {
        Self::weighted(factor, &vec![1.0; factor.rank()], 0.0)
    }

    pub fn of_iterate(iterate: &Iterate) -> Self {
        Self::weighted(&iterate.vectors, &iterate.weights, iterate.rest)
    }

    /// The logarithm of an entropic iterate, from the eigenvalues that it states.
    pub fn log_of_iterate(iterate: &Iterate) -> Self {
        let rest = if iterate.rest > 0.0 { iterate.rest.ln() } else { 0.0 };
        Self::weighted(&iterate.vectors, &iterate.log_weights, rest)
    }

    fn weighted(vectors: &Factor, weights: &[f64], rest: f64) -> Self {
        Self::from_fn(vectors.dimension(), |i, j| {
            let term = |k: usize| (weights[k] - rest) * vectors.get(i, k).re * vectors.get(j, k).re;
            (0..weights.len()).map(term).sum::<f64>() + rest * f64::from(i == j)
        })
    }

    pub fn map(&self, function: impl Fn(f64) -> f64) -> Self {
        Self::from_fn(self.0.len(), |i, j| function(self.0[i][j]))
    }

    /// self + scale · other.
    pub fn plus(&self, scale: f64, other: &Self) -> Self {
        Self::from_fn(self.0.len(), |i, j| self.0[i][j] + scale * other.0[i][j])
    }

    pub fn dot(&self, other: &Self) -> f64 {
        self.0.iter().flatten().zip(other.0.iter().flatten()).map(|(a, b)| a * b).sum()
    }

    pub fn norm(&self) -> f64 {
        self.dot(self).sqrt()
    }

    pub fn sign(&self) -> Self {
        self.map(|value| f64::from(value > 0.0) - f64::from(value < 0.0))
    }

    /// Eigenvalues in descending order with their vectors, by cyclic Jacobi rotations.
    pub fn eigen(&self) -> Vec<(f64, Vec<f64>)> {
        let n = self.0.len();
        let (mut a, mut vectors) = (self.0.clone(), Self::from_fn(n, |i, j| f64::from(i == j)).0);
        let negligible = 1e-18 * self.norm();
        let pairs = || (0..n).flat_map(|q| (0..q).map(move |p| (p, q)));
        for (p, q) in (0..30).flat_map(|_| pairs()) {
            if a[p][q].abs() <= negligible {
                continue;
            }
            let (sin, cos) = (0.5 * (2.0 * a[p][q] / (a[q][q] - a[p][p])).atan()).sin_cos();
            let turn = |x: f64, y: f64| (cos * x - sin * y, sin * x + cos * y);
            for row in &mut a {
                (row[p], row[q]) = turn(row[p], row[q]);
            }
            for rows in [&mut a, &mut vectors] {
                let [first, second] = rows.get_disjoint_mut([p, q]).unwrap();
                first.iter_mut().zip(second).for_each(|(x, y)| (*x, *y) = turn(*x, *y));
            }
        }
        let mut eigen: Vec<_> = (0..n).map(|i| a[i][i]).zip(vectors).collect();
        eigen.sort_by(|a, b| b.0.total_cmp(&a.0));
        eigen
    }

    /// In descending order.
    pub fn eigenvalues(&self) -> Vec<f64> {
        self.eigen().into_iter().map(|pair| pair.0).collect()
    }

    /// Applies a function to the eigenvalues.
    pub fn spectral(&self, function: impl Fn(f64) -> f64) -> Self {
        let eigen: Vec<_> = self.eigen().into_iter().map(|(e, v)| (function(e), v)).collect();
        Self::from_fn(self.0.len(), |i, j| eigen.iter().map(|(e, v)| e * v[i] * v[j]).sum())
    }

    /// The projection onto the spectrahedron of trace 1.
    pub fn projected(&self) -> Self {
        let values = self.eigenvalues();
        let candidate = |k: usize| (values[..k].iter().sum::<f64>() - 1.0) / k as f64;
        let threshold = (1..=values.len()).map(candidate).fold(f64::MIN, f64::max);
        self.spectral(|value| (value - threshold).max(0.0))
    }
}

#[test]
fn jacobi_finds_the_spectrum_of_a_path() {
    let n = 9;
    let path = Dense::from_fn(n, |i, j| f64::from(i.abs_diff(j) == 1));
    for (k, value) in path.eigenvalues().into_iter().enumerate() {
        let angle = std::f64::consts::PI * (k + 1) as f64 / (n + 1) as f64;
        assert_close(value, 2.0 * angle.cos(), 1e-13);
    }
    assert_close(path.spectral(|value| value).plus(-1.0, &path).norm(), 0.0, 1e-13);
}
