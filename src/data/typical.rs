//! The typical size of some values, which a few huge ones do not move.

/// A size counts as being in large units from this multiple of the typical one.
pub const LARGE_UNITS: f64 = 30.0;

/// The lower quartile of the nonzero sizes, to within a factor of 1.5, or `None` if all are 0. It
/// counts binary exponents, so it takes one pass and no heap memory.
pub fn typical_size(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    size_quantile(values, 0.25)
}

/// The same for the size that this `share` of them do not exceed.
pub fn size_quantile(values: impl IntoIterator<Item = f64>, share: f64) -> Option<f64> {
    const MANTISSA_BITS: u32 = f64::MANTISSA_DIGITS - 1;
    let mut counts = [0u64; 2048];
    values
        .into_iter()
        .for_each(|value| counts[(value.abs().to_bits() >> MANTISSA_BITS) as usize] += 1);
    let nonzero = counts[1..].iter().sum::<u64>() as f64;
    let (wanted, mut seen) = (((share * nonzero).ceil() as u64).max(1), 0);
    let exponent = (1..2047).find(|&exponent| {
        seen += counts[exponent];
        seen >= wanted
    })?;
    Some(1.5 * f64::from_bits((exponent as u64) << MANTISSA_BITS))
}

/// What these `count` values could sum to if none were in large units; ∞ if all are 0.
pub fn typical_total(count: usize, values: impl IntoIterator<Item = f64>) -> f64 {
    typical_size(values).map_or(f64::INFINITY, |size| LARGE_UNITS * count as f64 * size)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn zeros_and_a_few_extremes_do_not_count() {
        assert_eq!(typical_size([0.0, 0.0, 0.0, 1e-30, -2.5, 3.0, 3.5, 1e9, 1e70]), Some(3.0));
        assert_eq!((typical_size([0.0; 3]), typical_total(3, [0.0; 3])), (None, f64::INFINITY));
    }
}
