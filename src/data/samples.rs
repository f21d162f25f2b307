//! Observations, centred and scaled so that their Gram matrix is the covariance or correlation.

use std::borrow::Cow;

use super::checks::{check_dimension, check_shape, check_value};
use super::matrix::Matrix;
use super::triangle::TILE;
use crate::error::Result;
use crate::lapack::{SerialBlas, adjoint, gemm, plain};
use crate::{fail, memory};

/// Columns of the result that one matrix product makes.
const STRIP: usize = 16 * TILE;

#[derive(Debug)]
pub struct Samples {
    pub n: usize,
    pub count: usize,
    /// One variable after another.
    centred: Vec<f64>,
    pub means: Vec<f64>,
    /// What each variable was divided by: its standard deviation, or 1.
    pub scales: Vec<f64>,
    standardized: bool,
}

impl Samples {
    /// From observations of `n` variables, one after another. A constant variable becomes 0.
    pub fn new(n: usize, values: &[f64], standardized: bool) -> Result<Self> {
        check_dimension(n)?;
        let count = values.len() / n;
        check_shape(values.len(), count, n)?;
        Self::from_fn((count, n), |row, column| values[row * n + column], standardized)
    }

    /// The same from `value(observation, variable)`.
    pub fn from_fn(
        (count, n): (usize, usize),
        value: impl Fn(usize, usize) -> f64,
        standardized: bool,
    ) -> Result<Self> {
        check_dimension(n)?;
        check_dimension(count.max(1))?;
        if count < 2 {
            fail!(
                Size,
                "a covariance needs at least 2 observations, but there are {count}; give one a row"
            );
        }
        for (row, column) in (0..count).flat_map(|row| (0..n).map(move |column| (row, column))) {
            check_value(value(row, column), || {
                format!("the value in row {}, column {}", row + 1, column + 1)
            })?;
        }
        let (mut centred, degrees) = (memory::zeros::<f64>(count * n)?, count as f64 - 1.0);
        let (mut means, mut scales) = (memory::with_capacity(n)?, memory::with_capacity(n)?);
        for (i, variable) in centred.chunks_exact_mut(count).enumerate() {
            // Taking off the first observation makes a constant variable exactly 0.
            let first = value(0, i);
            let observed = (0..count).map(|row| value(row, i) - first);
            variable.iter_mut().zip(observed).for_each(|(out, value)| *out = value);
            let mean: f64 = variable.iter().map(|value| value / count as f64).sum();
            variable.iter_mut().for_each(|value| *value -= mean);
            let squares = product(variable, variable);
            let scale = if standardized && squares > 0.0 { squares } else { degrees }.sqrt();
            variable.iter_mut().for_each(|value| *value /= scale);
            means.push(mean + first);
            scales.push(scale / degrees.sqrt());
        }
        Ok(Self { n, count, centred, means, scales, standardized })
    }

    /// The observations of one variable.
    pub fn variable(&self, index: usize) -> &[f64] {
        &self.centred[index * self.count..][..self.count]
    }

    fn variables(&self) -> impl Iterator<Item = &[f64]> {
        self.centred.chunks_exact(self.count)
    }

    fn on_diagonal(&self, value: f64) -> f64 {
        if self.standardized { value.round() } else { value }
    }

    pub fn variances(&self) -> Result<Vec<f64>> {
        memory::collect(self.variables().map(|values| self.on_diagonal(product(values, values))))
    }

    /// The whole Gram matrix.
    pub fn gram(&self) -> Result<Matrix> {
        let (n, _blas) = (self.n, SerialBlas::enter());
        let (mut strip, mut left) = (memory::zeros(n * STRIP)?, usize::MAX);
        // The triangle is filled by columns, so no n × n array is needed.
        Matrix::from_fn(n, |row, column| {
            if left != column / STRIP * STRIP {
                left = column / STRIP * STRIP;
                let shape = (n - left, STRIP.min(n - left), self.count);
                let (rest, count) = (&self.centred[left * self.count..], self.count);
                gemm(shape, 1.0, adjoint(rest, count), plain(rest, count), 0.0, (&mut strip, n));
            }
            let value = strip[(column - left) * n + row - left];
            if row == column { self.on_diagonal(value) } else { value }
        })
    }

    /// The Gram matrix of the observations has the same norm, and is small.
    pub fn squared_norm_of_gram(&self) -> Result<f64> {
        let (count, values, _blas) = (self.count, &self.centred, SerialBlas::enter());
        let mut small = memory::zeros(count * count)?;
        gemm(
            (count, count, self.n),
            1.0,
            plain(values, count),
            adjoint(values, count),
            0.0,
            (&mut small, count),
        );
        Ok(product(&small, &small))
    }

    /// These variables only, one after another. A run of neighbours needs no copy.
    pub fn gather(&self, variables: &[usize]) -> Result<Cow<'_, [f64]>> {
        let (first, len) = (variables.first().map_or(0, |&first| first), variables.len());
        if variables.iter().copied().eq(first..first + len) {
            return Ok(self.centred[first * self.count..][..len * self.count].into());
        }
        let mut values = memory::with_capacity(len * self.count)?;
        variables.iter().for_each(|&i| values.extend_from_slice(self.variable(i)));
        Ok(values.into())
    }

    /// Each observation's product with a sparse vector.
    pub fn along(&self, vector: &[(usize, f64)]) -> Vec<f64> {
        let mut scores = vec![0.0; self.count];
        for &(i, v) in vector {
            scores.iter_mut().zip(self.variable(i)).for_each(|(score, value)| *score += v * value);
        }
        scores
    }

    /// The sum of the observations with these weights.
    pub fn combine(&self, weights: &[f64]) -> Result<Vec<f64>> {
        memory::collect(self.variables().map(|values| product(values, weights)))
    }

    /// What is left of each variable after regressing it on the scores along `vector`.
    pub fn residuals(&self, vector: &[(usize, f64)]) -> Result<Self> {
        let scores = self.along(vector);
        let (variance, mut centred) =
            (product(&scores, &scores), memory::with_capacity(self.centred.len())?);
        for values in self.variables() {
            let slope = product(values, &scores) / variance;
            centred.extend(values.iter().zip(&scores).map(|(value, score)| value - slope * score));
        }
        Ok(Self { centred, means: Vec::new(), scales: Vec::new(), standardized: false, ..*self })
    }
}

/// In several running sums, which vectorise.
fn product(a: &[f64], b: &[f64]) -> f64 {
    let ((a_runs, a_rest), (b_runs, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a_runs.iter().zip(b_runs) {
        (0..8).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}
