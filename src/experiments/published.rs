//! The numbers that Garber and Kaplan print in their tables.

use super::Noise;

/// The dimensions of every table.
pub const SIZES: [usize; 4] = [100, 200, 400, 600];

/// One line of a table: a value for each of [`SIZES`].
#[derive(Clone, Copy, Debug)]
pub struct PerSize(pub [f64; 4]);

impl PerSize {
    /// The printed value, if the table has this n.
    pub fn printed(&self, n: usize) -> Option<f64> {
        SIZES.iter().position(|&size| size == n).map(|index| self.0[index])
    }

    /// A value for any n. Its ratio to `trend(n)` is linear between the table's sizes and constant
    /// beyond them.
    pub fn at(&self, n: usize, trend: fn(f64) -> f64) -> f64 {
        self.printed(n).unwrap_or_else(|| {
            let above = SIZES.partition_point(|&size| size < n).clamp(1, SIZES.len() - 1);
            let [(low, first), (high, second)] = [above - 1, above]
                .map(|index| (SIZES[index] as f64, self.0[index] / trend(SIZES[index] as f64)));
            let share = ((n as f64 - low) / (high - low)).clamp(0.0, 1.0);
            (first + share * (second - first)) * trend(n as f64)
        })
    }
}

/// λ of the variant whose SNR, 1 or 0.05, is nearer on a logarithmic scale.
pub fn sparse_pca_lambda(noise: Noise, snr: f64) -> PerSize {
    PerSize(match (noise, snr * snr > 0.05) {
        (Noise::Uniform, true) => [0.008, 0.004, 0.002, 0.0013],
        (Noise::Uniform, false) => [0.04, 0.02, 0.01, 0.0067],
        (Noise::Normal, true) => [0.006, 0.003, 0.0015, 0.001],
        (Noise::Normal, false) => [0.04, 0.02, 0.01, 0.005],
    })
}

/// λ of the variant whose rank, 1, 5 or 10, is nearest.
pub fn sparse_low_rank_lambda(rank: usize) -> PerSize {
    PerSize(match rank {
        // The paper prints 0.0012 at n = 100, which fits neither its line nor its results.
        ..=2 => [0.007, 0.0035, 0.0016, 0.001],
        3..=7 => [0.0012, 0.0006, 0.0003, 0.0002],
        _ => [0.0007, 0.0004, 0.0002, 0.0001],
    })
}
