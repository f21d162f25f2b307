use num_complex::Complex64;

use super::*;
use crate::data::triangle::Triangle;
use crate::eigen::{Packed, blocked_len, fill_random, write_dense};

const ORDER: usize = LEAST_ORDER + 3;

/// Tries H diag(`spectrum`) H for a dense reflection H. It is given the first eigenvectors, each plus its
/// tilt times one of the last, and values that are `error` too high.
fn attempt<T: Scalar>(spectrum: impl Fn(usize) -> f64, tilts: &[f64], error: f64) -> Option<f64> {
    let (n, side, mut w) = (ORDER, 272, vec![T::ZERO; ORDER]);
    fill_random(&mut w, 7);
    let length = norm(&w);
    w.iter_mut().for_each(|entry| *entry *= 1.0 / length);
    let along: f64 = (0..n).map(|i| spectrum(i) * w[i].abs2()).sum();
    let mut operator = Packed::new(Triangle::zeros(n).unwrap());
    operator.set_threads(1).unwrap();
    triangle::fill(n, &mut operator.triangle.values, |i, j| {
        w[i] * w[j].conj() * (4.0 * along - 2.0 * (spectrum(i) + spectrum(j)))
            + T::real(f64::from(i == j) * spectrum(i))
    });
    let reflected = |i: usize, j: usize| T::real(f64::from(i == j)) - w[i] * w[j].conj() * 2.0;
    let (mut vectors, mut negated) = (vec![T::ZERO; tilts.len() * padded(n)], Vec::new());
    for (k, (vector, &tilt)) in vectors.chunks_mut(padded(n)).zip(tilts).enumerate() {
        let (far, length) = (n - 1 - k, tilt.hypot(1.0));
        (0..n).for_each(|i| {
            vector[i] = (reflected(i, k) + reflected(i, far) * tilt) * length.recip()
        });
        negated.push(-(spectrum(k) + tilt * tilt * spectrum(far)) / length.powi(2) - error);
    }

    let values = &mut vec![T::ZERO; blocked_len(n, side)];
    let mut blocks = Blocks { n, side, threads: 1, values };
    let matrix = &mut blocks;
    // Both ways to the mean and the squares agree.
    write_dense(&mut operator, matrix);
    let (mean, squares) = moments(n, &operator.triangle.values, 1);
    assert!((matrix.shift(0.0) / n as f64 - mean).abs() < 1e-12);
    assert!((squared_distance(matrix, mean) / squares - 1.0).abs() < 1e-12);
    matrix.values.fill(T::real(f64::NAN));
    let outer = &mut OuterProducts::new(n).unwrap();
    let (negated_values, enough) = (&negated[..], -negated[0] - 1e-2);
    let cluster = Cluster { vectors: &vectors, negated_values, width: 0.0, enough, outer };
    let copy = &mut DenseCopy::new(&mut operator, blocks);
    WideGap::new(n).unwrap().prove(copy, cluster, Deadline::NEVER)
}

fn bounds_hold<T: Scalar>() {
    // The first is proved by its norm alone, and the second needs the factor.
    for radius in [1e-2, 0.5] {
        let spectrum = |i: usize| if i == 0 { -1.0 } else { radius * (i as f64).sin() };
        for (tilt, error, slack) in [(0.0, 0.0, 1e-9), (1e-3, 0.0, 1e-4), (0.0, 1e-4, 1e-5)] {
            let found = attempt::<T>(spectrum, &[tilt], error);
            assert!(
                matches!(found, Some(lower) if (-1.0 - slack..=-1.0).contains(&lower)),
                "{found:?}"
            );
        }
        // An eigenvalue that the cluster lacks, barely below it or far.
        for hidden in [-1.0 - 1e-8, -3.0] {
            let found = attempt::<T>(|i| if i == 400 { hidden } else { spectrum(i) }, &[0.0], 0.0);
            assert!(!matches!(found, Some(lower) if lower > hidden), "{found:?}");
        }
    }
}

#[test]
fn a_bound_across_a_gap_is_tight_and_never_above_the_spectrum() {
    bounds_hold::<f64>();
    bounds_hold::<Complex64>();
}

#[test]
fn a_close_second_pair_joins_the_cluster_and_may_be_rough() {
    let spectrum = |i: usize| [-1.0, -0.995].get(i).copied().unwrap_or(0.5 * (i as f64).sin());
    let found = attempt::<f64>(spectrum, &[0.0, 2e-3, 0.3], 0.0);
    assert!(found.is_some_and(|lower| (-1.0 - 1e-9..=-1.0).contains(&lower)), "{found:?}");
    // The second Ritz value is above the first, but stands for a lower eigenvalue.
    let spectrum = |i: usize| if i == 1 { -1.0 - 1e-6 } else { spectrum(i) };
    let found = attempt::<f64>(spectrum, &[0.0, 2e-3, 0.3], 0.0);
    assert!(found.is_some_and(|lower| lower <= -1.0 - 1e-6), "{found:?}");
}

/// diag(−1, −2, 0, 0, …), whose rough copy lacks the second entry.
struct Misleading(Packed<f64>);

impl Operator<f64> for Misleading {
    fn dimension(&self) -> usize {
        ORDER
    }

    fn apply(&mut self, scale: f64, block: &[f64], out: &mut [f64]) {
        self.0.apply(scale, block, out);
    }

    fn add_to_dense(&mut self, scale: f64, dense: &mut Blocks<f64>) {
        self.0.add_to_dense(scale, dense);
    }

    fn write_roughly(&mut self, dense: &mut Blocks<f64>) -> Option<f64> {
        write_dense(&mut self.0, dense);
        Some(-std::mem::take(dense.entry(1, 1)))
    }
}

#[test]
fn the_error_of_a_rough_copy_counts_against_the_bound() {
    let (n, side, mut vectors) = (ORDER, 272, vec![0.0; padded(ORDER)]);
    let mut operator = Misleading(Packed::new(Triangle::zeros(n).unwrap()));
    let entry = |i: usize, j: usize| if i == j && i < 2 { -1.0 - i as f64 } else { 0.0 };
    triangle::fill(n, &mut operator.0.triangle.values, entry);
    vectors[0] = 1.0;
    let (values, outer) =
        (&mut vec![0.0; blocked_len(n, side)], &mut OuterProducts::new(n).unwrap());
    let copy = &mut DenseCopy::new(&mut operator, Blocks { n, side, threads: 1, values });
    let cluster =
        Cluster { vectors: &vectors, negated_values: &[1.0], width: 0.0, enough: -1.5, outer };
    assert_eq!(WideGap::new(n).unwrap().prove(copy, cluster, Deadline::NEVER), None);
    assert_eq!(*copy.take_exact().entry(1, 1), -2.0);
}
