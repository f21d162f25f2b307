//! Quadratic measurements of X, kept as vectors.

use std::sync::Arc;

use super::triangle::padded;
use super::{
    MAX_DIMENSION, check_dimension, check_not_tiny, check_shape, check_strided, check_value,
};
use crate::memory::{self, Aligned};
use crate::{Result, fail};

/// Measurements A(X)ᵢ = Σ vᵀXv, summed over `terms` consecutive vectors, and their targets b.
/// Clones share their vectors.
#[derive(Clone, Debug)]
pub struct Measurements {
    pub(crate) n: usize,
    pub(crate) terms: usize,
    /// One vector after another, each padded to whole tiles.
    pub(crate) vectors: Arc<Aligned<f64>>,
    pub(crate) rhs: Arc<Vec<f64>>,
}

impl Measurements {
    /// `vectors` holds `terms` vectors of length `n`, one after another, for each entry of `rhs`.
    pub fn new(n: usize, vectors: &[f64], terms: usize, rhs: &[f64]) -> Result<Self> {
        check_dimension(n)?;
        check_shape(vectors.len(), vectors.len() / n, n)?;
        if Some(vectors.len() / n) != terms.checked_mul(rhs.len()) {
            fail!(
                Size,
                "there are {} vectors for {} right-hand sides of {terms} term(s) each; check the files and `terms`",
                vectors.len() / n,
                rhs.len()
            );
        }
        Self::strided(n, vectors, n, terms, rhs)
    }

    /// [`Self::new`] with vectors `stride` apart.
    #[doc(hidden)]
    pub fn strided(
        n: usize,
        vectors: &[f64],
        stride: usize,
        terms: usize,
        rhs: &[f64],
    ) -> Result<Self> {
        check_dimension(n)?;
        let count = terms.saturating_mul(rhs.len());
        if count == 0 || count > MAX_DIMENSION {
            fail!(
                Size,
                "there are {count} measurement vectors; there must be from 1 to {MAX_DIMENSION}"
            );
        }
        check_strided(vectors.len(), n, count, stride)?;
        check_rhs(rhs)?;
        memory::require(8.0 * count as f64 * padded(n) as f64, "the measurements")?;
        let mut stored = Aligned::zeros(count * padded(n))?;
        let mut largest = 0f64;
        for (index, target) in stored.chunks_exact_mut(padded(n)).enumerate() {
            target[..n].copy_from_slice(&vectors[index * stride..][..n]);
            for (entry, &value) in target.iter().enumerate() {
                check_value(value, || format!("entry {} of vector {}", entry + 1, index + 1))?;
                largest = largest.max(value * value);
            }
        }
        // The measurements are quadratic in the vectors, so the limits apply to their squares.
        check_value(largest, || "the square of the vectors' largest entry".into())?;
        check_not_tiny(largest)?;
        Ok(Self {
            n,
            terms,
            vectors: Arc::new(stored),
            rhs: Arc::new(memory::collect(rhs.iter().copied())?),
        })
    }
}

pub(crate) fn check_rhs(rhs: &[f64]) -> Result<()> {
    rhs.iter()
        .enumerate()
        .try_for_each(|(i, &value)| check_value(value, || format!("right-hand side {}", i + 1)))
}
