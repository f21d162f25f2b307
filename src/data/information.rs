//! The information matrix of a measured pose, and the two weights that stand for it.

use std::ops::Range;

use crate::error::Result;
use crate::fail;

/// The inverse of a measurement's covariance, with the translation before the rotation.
pub struct Information {
    dimension: usize,
    matrix: [[f64; 6]; 6],
}

impl Information {
    /// The degrees of freedom of a pose.
    fn order(dimension: usize) -> usize {
        dimension * (dimension + 1) / 2
    }

    /// The row and column of each entry of the upper triangle, row by row.
    fn places(dimension: usize) -> impl Iterator<Item = (usize, usize)> {
        let order = Self::order(dimension);
        (0..order).flat_map(move |row| (row..order).map(move |column| (row, column)))
    }

    /// The length of the upper triangle.
    pub fn entries(dimension: usize) -> usize {
        Self::places(dimension).count()
    }

    pub fn new(dimension: usize, triangle: &[f64]) -> Self {
        let mut matrix = [[0.0; 6]; 6];
        for ((row, column), &entry) in Self::places(dimension).zip(triangle) {
            (matrix[row][column], matrix[column][row]) = (entry, entry);
        }
        Self { dimension, matrix }
    }

    /// The diagonal one that has these [weights](Self::weights).
    pub fn of_weights(dimension: usize, kappa: f64, tau: f64) -> Self {
        let mut matrix = [[0.0; 6]; 6];
        for (k, row) in matrix.iter_mut().enumerate() {
            row[k] = if k < dimension { tau } else { (dimension - 1) as f64 * kappa };
        }
        Self { dimension, matrix }
    }

    pub fn triangle(self) -> impl Iterator<Item = f64> {
        Self::places(self.dimension).map(move |(row, column)| self.matrix[row][column])
    }

    /// Other solvers fail on an indefinite one. Such a matrix loses the entries that tie rotation to
    /// translation, which leaves its weights as they are.
    pub fn made_definite(mut self) -> Self {
        if !self.is_definite() {
            let (translation, rotation) = self.matrix.split_at_mut(self.dimension);
            translation.iter_mut().for_each(|row| row[self.dimension..].fill(0.0));
            rotation.iter_mut().for_each(|row| row[..self.dimension].fill(0.0));
        }
        self
    }

    /// κ and τ as Rosen et al. (2019) take them: each block is replaced by the multiple of I that has the
    /// same total variance. Without `translations`, τ is 0.
    pub fn weights(&self, translations: bool) -> Result<[f64; 2]> {
        let d = self.dimension;
        let precision = |block: Range<usize>, name: &str| match self.variance(block.clone()) {
            Some(variance) => Ok(block.len() as f64 / variance),
            None if block.clone().all(|k| self.matrix[k][k] == 0.0) => fail!(
                Input,
                "the information on the {name} is 0; give a positive one, or delete the edge"
            ),
            None => fail!(
                Input,
                "the information on the {name} is not positive definite; give the upper triangle of \
                 the inverse covariance, row by row and with the translation first"
            ),
        };
        let kappa = precision(d..Self::order(d), "rotation")? / (d - 1) as f64;
        Ok([kappa, if translations { precision(0..d, "translation")? } else { 0.0 }])
    }

    pub fn is_definite(&self) -> bool {
        self.variance(0..Self::order(self.dimension)).is_some()
    }

    /// The trace of the inverse of a diagonal block, if that is positive definite.
    fn variance(&self, block: Range<usize>) -> Option<f64> {
        // Gauss–Jordan elimination in place. Its pivots are those of Cholesky's.
        let mut a = self.matrix;
        for k in block.clone() {
            let pivot = Some(a[k][k]).filter(|&pivot| pivot > 0.0)?;
            a[k][k] = 1.0;
            a[k] = a[k].map(|entry| entry / pivot);
            for row in block.clone().filter(|&row| row != k) {
                let factor = std::mem::take(&mut a[row][k]);
                a[row] = std::array::from_fn(|column| a[row][column] - factor * a[k][column]);
            }
        }
        Some(block.map(|k| a[k][k]).sum())
    }
}
