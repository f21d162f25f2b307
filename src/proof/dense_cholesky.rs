//! A proof that a dense matrix has no eigenvalue below a level, by a Cholesky factorisation.

use super::blocked::{Precision, factorise};
use super::dense_copy::DenseCopy;
use super::wide_gap::{Cluster, WideGap};
use crate::clock::Deadline;
use crate::data::triangle::padded;
use crate::eigen::{Blocks, Operator, blocked_len};
use crate::error::Result;
use crate::memory::{self, Aligned};
use crate::scalar::Scalar;

/// Long enough to repay the packing in each BLAS call, and short enough to keep threads busy.
const LONGEST_SIDE: usize = 320;

/// The side that cuts order `n` into blocks of about equal size.
fn side(n: usize) -> usize {
    padded(n.div_ceil(n.div_ceil(LONGEST_SIDE))).min(n)
}

pub struct DenseCholesky<T> {
    values: Aligned<T>,
    wide_gap: WideGap<T>,
}

impl<T: Scalar> DenseCholesky<T> {
    /// The entries that [`Self::new`] takes.
    pub fn workspace(n: usize) -> f64 {
        let side = LONGEST_SIDE.min(n);
        let blocks = n.div_ceil(side) as f64;
        0.5 * blocks * (blocks + 1.0) * (side * side) as f64
    }

    /// For every order up to `n`.
    pub fn new(n: usize) -> Result<Self> {
        let len = blocked_len(n, LONGEST_SIDE.min(n));
        memory::require(len as f64 * size_of::<T>() as f64, "the proof")?;
        Ok(Self { values: Aligned::streamed(len)?, wide_gap: WideGap::new(n)? })
    }

    /// A lower bound on the smallest eigenvalue, if `operator` less `shift` I has a Cholesky factor.
    /// That factor is exact for a matrix within (n + 1) u tr(A) of A, in any order of summation
    /// (Rump, 2006). Past `deadline` it gives up.
    pub fn prove(
        &mut self,
        operator: &mut dyn Operator<T>,
        shift: f64,
        threads: usize,
        deadline: Deadline,
    ) -> Option<f64> {
        self.prove_near(operator, shift, None, threads, deadline)
    }

    /// The same, but a wide gap above the `cluster` may prove its level more cheaply.
    pub(super) fn prove_near(
        &mut self,
        operator: &mut dyn Operator<T>,
        shift: f64,
        cluster: Option<Cluster<T>>,
        threads: usize,
        deadline: Deadline,
    ) -> Option<f64> {
        let (n, side) = (operator.dimension(), side(operator.dimension()));
        let values = &mut self.values[..blocked_len(n, side)];
        let copy = &mut DenseCopy::new(operator, Blocks { n, side, threads, values });
        let across_gap = cluster.and_then(|cluster| self.wide_gap.prove(copy, cluster, deadline));
        if across_gap.is_some() || deadline.has_passed() {
            return across_gap;
        }
        let mut matrix = copy.take_exact();
        let trace = matrix.shift(-shift);
        let allowance =
            f64::EPSILON * (0.5 * ((n + 4) * T::PARTS) as f64 * trace + 4.0 * shift.abs());
        factorise(matrix, Precision::Double, deadline).then_some(shift - allowance)
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;
    use crate::data::triangle::{self, Triangle};
    use crate::eigen::{Packed, fill_random};
    use crate::lapack::Decomposition;

    fn brackets_the_smallest_eigenvalue<T: Scalar>() {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
        let mut prover = DenseCholesky::<T>::new(3 * LONGEST_SIDE).unwrap();
        for n in [1, 7, LONGEST_SIDE, LONGEST_SIDE + 1, 2 * LONGEST_SIDE + 75] {
            let (mut random, mut oracle) = (vec![T::ZERO; n * n], Decomposition::default());
            fill_random(&mut random, n as u64);
            let entry = |i: usize, j: usize| random[i * n + j] + random[j * n + i].conj();
            oracle.reserve_all(n).unwrap();
            (0..n * n).for_each(|index| oracle.matrix[index] = entry(index % n, index / n));
            oracle.all(n).unwrap();
            let mut matrix = Packed::new(Triangle::zeros(n).unwrap());
            triangle::fill(n, &mut matrix.triangle.values, entry);
            for threads in [1, 3] {
                let lowest = oracle.values[0];
                let mut prove = |shift| {
                    pool.install(|| prover.prove(&mut matrix, shift, threads, Deadline::NEVER))
                };
                assert_eq!(prove(lowest + 1e-9), None);
                let bound = prove(lowest - 1e-9).unwrap();
                assert!((lowest - 1e-7..lowest - 1e-9).contains(&bound), "n = {n}");
            }
        }
    }

    #[test]
    fn a_level_just_below_the_spectrum_is_proved_and_one_just_inside_is_not() {
        brackets_the_smallest_eigenvalue::<f64>();
        brackets_the_smallest_eigenvalue::<Complex64>();
    }
}
