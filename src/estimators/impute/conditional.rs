//! The mean and covariance of a normal row's unknown cells, given the others.
//!
//! With x the row less its mean, and K the inverse covariance, those cells minimise xᵀKx. Each is eliminated in
//! turn, by a step of Cholesky's method on K. What is then left of (Kx)ⱼ/Kⱼⱼ is how far a known cell j lies from
//! its own conditional mean, and 1/Kⱼⱼ is its conditional variance. So an outlier shows, and one more step
//! makes it unknown too.

use super::held_out::outlier_distance;
use crate::data::triangle::padded;
use crate::kernels::add_combination;

/// A row while it is filled. Its other vectors of that length are padded to whole tiles.
#[derive(Default)]
pub struct Row {
    /// NaN marks a gap.
    pub values: Vec<f64>,
    /// The columns of the gaps, and then of the outliers.
    unknown: Vec<usize>,
    gaps: usize,
    /// For each of those, a column of the Cholesky factor of K, and the step's length or later the cell's move.
    factor: Vec<f64>,
    moves: Vec<f64>,
    /// What the steps leave of Kx and of the diagonal of K. An unknown cell has ∞ on that diagonal.
    gradient: Vec<f64>,
    diagonal: Vec<f64>,
    weights: Vec<f64>,
    inverse: Vec<f64>,
}

impl Row {
    pub fn new(n: usize) -> Self {
        Self { values: vec![0.0; n], ..Self::default() }
    }

    /// Their columns.
    pub fn outliers(&self) -> &[usize] {
        &self.unknown[self.gaps..]
    }

    pub fn has_known_cells(&self) -> bool {
        self.unknown.len() < self.values.len()
    }

    /// Replaces the gaps and the outliers. Where a row has several, they must lie `together` times as far off.
    pub fn fill(&mut self, mean: &[f64], precision: &[f64], together: f64) {
        let (n, len) = (mean.len(), padded(mean.len()));
        self.unknown.clear();
        self.unknown.extend((0..n).filter(|&column| self.values[column].is_nan()));
        self.unknown.iter().for_each(|&column| self.values[column] = mean[column]);
        self.gaps = self.unknown.len();
        self.eliminate_all(mean, precision, 1.0);
        if together > 1.0 && self.outliers().len() > 1 {
            self.eliminate_all(mean, precision, together);
        }
        for last in (0..self.unknown.len()).rev() {
            let factor = &self.factor[last * len..][..n];
            let later = self.unknown.iter().zip(&self.moves).skip(last + 1);
            let from_later: f64 = later.map(|(&column, moved)| factor[column] * moved).sum();
            self.moves[last] = -(self.moves[last] + from_later) / factor[self.unknown[last]];
            self.values[self.unknown[last]] += self.moves[last];
        }
    }

    /// The gaps, and then the cells that lie `distances` times as far off as an outlier does.
    fn eliminate_all(&mut self, mean: &[f64], precision: &[f64], distances: f64) {
        let (n, len) = (mean.len(), padded(mean.len()));
        self.unknown.truncate(self.gaps);
        self.factor.clear();
        self.moves.clear();
        refill(&mut self.diagonal, (0..n).map(|column| precision[column * len + column]));
        refill(&mut self.weights, self.values.iter().zip(mean).map(|(value, mean)| value - mean));
        refill(&mut self.gradient, std::iter::repeat_n(0.0, len));
        add_combination(&mut self.gradient, &self.weights, precision, len);
        (0..self.gaps).for_each(|index| self.eliminate(precision, self.unknown[index]));
        while let Some(column) = self.worst_outlier(distances) {
            self.unknown.push(column);
            self.eliminate(precision, column);
        }
    }

    fn eliminate(&mut self, precision: &[f64], column: usize) {
        let (len, steps) = (self.gradient.len(), self.moves.len());
        refill(&mut self.weights, (0..steps).map(|step| -self.factor[step * len + column]));
        self.factor.extend_from_slice(&precision[column * len..][..len]);
        let (earlier, new) = self.factor.split_at_mut(steps * len);
        add_combination(new, &self.weights, earlier, len);
        let share = new[column].max(f64::MIN_POSITIVE).sqrt().recip();
        let length = share * self.gradient[column];
        for ((entry, slope), curvature) in
            new.iter_mut().zip(&mut self.gradient).zip(&mut self.diagonal)
        {
            *entry *= share;
            *slope -= length * *entry;
            *curvature -= *entry * *entry;
        }
        self.diagonal[column] = f64::INFINITY;
        self.moves.push(length);
    }

    /// A wrong cell makes the cells that it predicts look wrong too. It is the one that is furthest off in
    /// standard errors.
    fn worst_outlier(&self, distances: f64) -> Option<usize> {
        let cells = self.gradient.iter().zip(&self.diagonal).enumerate();
        let outlying = cells.filter_map(|(column, (slope, curvature))| {
            let variance = curvature.recip();
            let (distance, standard_error) = (slope.abs() * variance, variance.sqrt());
            let is_outlier = distance > distances * outlier_distance(standard_error);
            is_outlier.then(|| (column, distance / standard_error))
        });
        outlying.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(column, _)| column)
    }

    /// Adds the covariance of the unknown cells to the lower triangle of `sums`. It is L⁻ᵀL⁻¹, where L is the
    /// factor's rows of those cells.
    pub fn add_uncertainty(&mut self, sums: &mut [f64]) {
        let Self { values, unknown, factor, weights, inverse, .. } = self;
        let (n, count, width) = (values.len(), unknown.len(), padded(unknown.len()));
        refill(inverse, std::iter::repeat_n(0.0, (count + 1) * width));
        for (index, &column) in unknown.iter().enumerate() {
            let entry = |step: usize| factor[step * padded(n) + column];
            let ((earlier, new), share) =
                (inverse.split_at_mut(index * width), entry(index).recip());
            refill(weights, (0..index).map(|step| -share * entry(step)));
            add_combination(&mut new[..padded(index)], weights, earlier, width);
            new[index] = share;
        }
        let (inverse, covariances) = inverse.split_at_mut(count * width);
        for (index, &first) in unknown.iter().enumerate() {
            let (later, covariances) =
                (&inverse[index * width..], &mut covariances[..padded(index + 1)]);
            refill(weights, (0..count - index).map(|row| later[row * width + index]));
            covariances.fill(0.0);
            add_combination(covariances, weights, later, width);
            for (&second, value) in unknown[..=index].iter().zip(&*covariances) {
                sums[first.min(second) * n + first.max(second)] += value;
            }
        }
    }
}

fn refill(vector: &mut Vec<f64>, values: impl Iterator<Item = f64>) {
    vector.clear();
    vector.extend(values);
}
