//! Products of many long vectors with a few columns. `gemm` would spend its time packing the vectors.

use pulp::{Arch, Simd, WithSimd};

use super::simd::{lanes, load, store};
use crate::scalar::Scalar;

/// Up to this many columns, these kernels beat `gemm`.
pub const THIN_WIDTH: usize = 4;

/// The vectors that one pass takes. They stay in cache for the next column.
const GROUP: usize = 4;

/// Some vectors, each starting `stride` after the last. Their length is that of the column that they
/// meet, a whole number of tiles.
#[derive(Clone, Copy)]
pub struct Group<'a, T> {
    /// The number of the first among all.
    pub first: usize,
    count: usize,
    stride: usize,
    values: &'a [T],
}

/// Cuts `count` vectors into groups.
pub fn groups<T>(values: &[T], count: usize, stride: usize) -> impl Iterator<Item = Group<'_, T>> {
    (0..count).step_by(GROUP).map(move |first| Group {
        first,
        count: GROUP.min(count - first),
        stride,
        values: &values[first * stride..],
    })
}

impl<'a, T: Scalar> Group<'a, T> {
    /// vᴴ `column` for each vector v.
    pub fn overlaps(self, column: &[T]) -> impl Iterator<Item = T> + use<T> {
        Arch::new()
            .dispatch(Overlaps(self.filled(column.len()), column))
            .into_iter()
            .take(self.count)
    }

    /// Adds each vector times its coefficient to `column`.
    pub fn add_to(self, coefficients: impl Iterator<Item = T>, column: &mut [T]) {
        let mut own = [T::ZERO; GROUP];
        own[..self.count].iter_mut().zip(coefficients).for_each(|(own, given)| *own = given);
        Arch::new().dispatch(Combination(self.filled(column.len()), own, column));
    }

    /// A short group repeats its last vector.
    fn filled(self, len: usize) -> [&'a [T]; GROUP] {
        std::array::from_fn(|index| &self.values[index.min(self.count - 1) * self.stride..][..len])
    }
}

struct Overlaps<'a, T>([&'a [T]; GROUP], &'a [T]);

impl<T: Scalar> WithSimd for Overlaps<'_, T> {
    type Output = [T; GROUP];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self(vectors, column) = self;
        let mut sums = [T::splat(simd, T::ZERO); GROUP];
        for row in (0..column.len()).step_by(lanes::<T::Lanes<S>, T>()) {
            let given = load(column, row);
            for (sum, vector) in sums.iter_mut().zip(vectors) {
                *sum = T::conj_mul_add(simd, load(vector, row), given, *sum);
            }
        }
        let mut totals = [T::ZERO; GROUP];
        for (total, sum) in totals.iter_mut().zip(sums) {
            *total = T::reduce(simd, sum);
        }
        totals
    }
}

struct Combination<'a, T>([&'a [T]; GROUP], [T; GROUP], &'a mut [T]);

impl<T: Scalar> WithSimd for Combination<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(vectors, coefficients, column) = self;
        for row in (0..column.len()).step_by(lanes::<T::Lanes<S>, T>()) {
            let mut sum = load(column, row);
            for (vector, coefficient) in vectors.into_iter().zip(coefficients) {
                sum = T::mul_add(simd, load(vector, row), T::splat(simd, coefficient), sum);
            }
            store(column, row, sum);
        }
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;

    fn matches_plain_loops<T: Scalar>() {
        let (len, stride, count) = (24, 32, 7);
        let entry = |index: usize| T::new((index as f64).sin(), (3.0 * index as f64).cos());
        let values: Vec<T> = (0..stride * count).map(entry).collect();
        let column: Vec<T> = (500..500 + len).map(entry).collect();
        let (mut found, mut expected) = (column.clone(), column.clone());
        for group in groups(&values, count, stride) {
            group.add_to(group.overlaps(&column), &mut found);
        }
        for vector in values.chunks(stride) {
            let overlap: T = vector.iter().zip(&column).map(|(v, &own)| v.conj() * own).sum();
            expected.iter_mut().zip(vector).for_each(|(own, &v)| *own += v * overlap);
        }
        assert!(found.iter().zip(&expected).all(|(&a, &b)| (a - b).abs() < 1e-12));
    }

    #[test]
    fn overlaps_and_combinations_match_plain_loops() {
        matches_plain_loops::<f64>();
        matches_plain_loops::<Complex64>();
    }
}
