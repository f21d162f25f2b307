//! A cheap guess at the λ that chooses a given number of variables.

use super::loadings::Loadings;
use super::spectrum::largest_indices;
use crate::data::Covariance;
use crate::data::sparse::Sparse;
use crate::error::Result;

/// Steps of the power iteration behind a prediction.
const POWER_STEPS: usize = 50;
/// How many columns are weighed when the strong entries are not at hand.
const SAMPLED: usize = 512;
const BATCH: usize = 64;

/// The sum of the `count` largest squares.
fn weigh(column: impl Iterator<Item = f64>, count: usize) -> f64 {
    let mut squares: Vec<_> = column.map(|value| value * value).collect();
    if count < squares.len() {
        squares.select_nth_unstable_by(count, |a, b| b.total_cmp(a));
    }
    squares.iter().take(count).sum()
}

/// The `wanted` variables whose `count` largest covariances are largest, among the `strong` entries or
/// else in a sample of the columns.
pub fn heavy_columns(
    covariance: &Covariance,
    strong: Option<&Sparse<f64>>,
    count: usize,
    wanted: usize,
) -> Result<Vec<usize>> {
    let (n, diagonal) = (covariance.dimension(), covariance.diagonal());
    let mut weights: Vec<_> =
        diagonal.iter().map(|value| (value * value).max(f64::MIN_POSITIVE)).collect();
    if let Some(strong) = strong {
        for (i, weight) in weights.iter_mut().enumerate() {
            *weight += weigh(strong.row(i).map(|entry| entry.1), count - 1);
        }
    } else {
        let sampled = if n <= SAMPLED { n } else { SAMPLED / 4 };
        let mut columns = largest_indices(&weights, sampled / 2);
        columns.extend((0..sampled).map(|k| k * n / sampled));
        let all: Vec<_> = (0..n).collect();
        for batch in columns.chunks(BATCH) {
            for (&i, column) in batch.iter().zip(covariance.block(&all, batch)?.chunks_exact(n)) {
                weights[i] = weigh(column.iter().copied(), count).max(f64::MIN_POSITIVE);
            }
        }
    }
    Ok(largest_indices(&weights, wanted))
}

/// The λ at which a rank-one X = vvᵀ near `vector` has `count` variables, if those are fewer than n.
///
/// Such a v is stationary when it is proportional to Mv soft-thresholded at λ‖v‖₁. Iterating with
/// the threshold that keeps `count` entries therefore gives λ. The threshold lies just above the
/// largest entry that is dropped, as the smallest such λ shrinks the loadings least.
pub fn predict(covariance: &Covariance, count: usize, mut vector: Loadings) -> Result<Option<f64>> {
    let mut lambda = None;
    for _ in (0..POWER_STEPS).filter(|_| count < covariance.dimension()) {
        let image = covariance.times(&vector)?;
        let sizes: Vec<_> = image.iter().map(|value| value.abs().max(f64::MIN_POSITIVE)).collect();
        let top = largest_indices(&sizes, count + 1);
        let threshold = 0.1 * image[top[count - 1]].abs() + 0.9 * image[top[count]].abs();
        let previous = lambda.replace(threshold / vector.iter().map(|v| v.1.abs()).sum::<f64>());
        let largest = image[top[0]].abs() - threshold;
        if largest <= 0.0 || previous.zip(lambda).is_some_and(|(a, b)| (a - b).abs() < 1e-5 * b) {
            break;
        }
        let shrink = |&i: &usize| (i, (image[i] - threshold.copysign(image[i])) / largest);
        vector = top[..count].iter().map(shrink).collect();
    }
    Ok(lambda)
}
