//! Lower bounds on the mean of the K smallest eigenvalues, from a bound on one eigenvalue.
//!
//! If Z ⪰ 0 and G + Z − σI ⪰ 0, then every X with 0 ⪯ X ⪯ I and tr X = K has
//!
//! ```text
//! ⟨G, X⟩ = ⟨G + Z, X⟩ − ⟨Z, X⟩ ≥ Kσ − tr Z.
//! ```
//!
//! Any such Z is valid. The tight one lifts the first K − 1 Ritz values of G to the level of the Kth.

use super::probe::Probe;
use super::prover::{Claim, Outcome, Prover, Subject};
use crate::data::triangle::padded;
use crate::eigen::{LowRankPlus, OuterProducts};
use crate::error::Result;
use crate::kernels::dot;
use crate::point::Point;
use crate::scalar::Scalar;

/// The block products that the Ritz pairs may take before Z is made from them.
const ROUNDS: usize = 60;

/// The share of the time to a deadline by which they must be done.
const SHARPENING: f64 = 0.2;

#[derive(Default)]
pub struct Lift<T> {
    z: Point<T>,
}

impl<T: Scalar> Lift<T> {
    /// The entries that [`Self::reserve`] takes.
    pub fn workspace(n: usize, count: usize) -> f64 {
        Point::<T>::workspace(n, count.saturating_sub(1))
    }

    /// Makes room for a mean of `count` eigenvalues.
    pub fn reserve(&mut self, n: usize, count: usize) -> Result<()> {
        self.z.reserve(n, count - 1)
    }

    /// [`Prover::prove`] for the mean that the probe last estimated. The prover must be one for dense
    /// operators, and `norm` at least the spectral norm of G.
    pub fn prove(
        &mut self,
        prover: &mut Prover<T>,
        Subject { operator, eigen, probe, cluster, deadline }: Subject<T>,
        claim: Claim,
        norm: f64,
        outer: &mut OuterProducts<T>,
    ) -> Result<Outcome> {
        let (n, count) = (operator.dimension(), probe.averaged());
        // The errors of all the pairs can add up in the smallest eigenvalue of G + Z.
        let accuracy = 0.05 * claim.negligible / count as f64;
        probe.sharpen(operator, eigen, accuracy, ROUNDS, deadline.earlier(SHARPENING))?;
        let trace = self.choose(n, probe)?;
        probe.lift();
        // Each entry of G + Z is a rounded sum of K terms, and tr Z is one of n + K. The Frobenius
        // norm of G, which bounds what the first does, is at most √n times the spectral one.
        let (terms, order) = ((count + 2) as f64, n as f64);
        let rounding = terms * (order.sqrt() * norm + trace) + order * trace / count as f64;
        let cost = trace / count as f64 + f64::EPSILON * rounding;

        let operator = &mut LowRankPlus { low_rank: self.z.view(), multiple: 1.0, operator, outer };
        let lifted = &mut Subject { operator, eigen, probe, cluster, deadline };
        Ok(match prover.prove(lifted, Claim { needed: claim.needed + cost, ..claim })? {
            Outcome::Proved { lower, proof } => Outcome::Proved { lower: lower - cost, proof },
            Outcome::Refuted(lowest) => Outcome::Refuted(lowest - cost),
            Outcome::OutOfTime => Outcome::OutOfTime,
        })
    }

    /// Sets Z from the probe's pairs. Returns tr Z, without trusting the vectors to have length 1.
    fn choose(&mut self, n: usize, probe: &Probe<T>) -> Result<f64> {
        let (rank, negated) = (probe.averaged() - 1, probe.pairs.values());
        self.z.reshape(n, rank)?;
        let (vectors, weights, _) = self.z.parts_mut();
        vectors.copy_from_slice(&probe.pairs.vectors()[..vectors.len()]);
        for (weight, value) in weights.iter_mut().zip(negated) {
            *weight = (value - negated[rank]).max(0.0);
        }
        let pairs = vectors.chunks_exact(padded(n)).zip(weights);
        Ok(pairs.map(|(vector, weight)| *weight * dot(vector, vector)).sum())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clock::Deadline;
    use crate::data::triangle::{self, Triangle};
    use crate::eigen::{Eigensolver, Packed};
    use crate::proof::probe::Subspace;

    /// Proves the mean of three for diag(0, 1, 2, …), from the unit vectors of these rows.
    fn prove_from(rows: [usize; 5], needed: f64) -> Outcome {
        let (n, deadline) = (40, Deadline::NEVER);
        let operator = &mut Packed::new(Triangle::zeros(n).unwrap());
        triangle::fill(n, &mut operator.triangle.values, |i, j| f64::from(i == j) * i as f64);
        operator.set_threads(1).unwrap();
        let start: Vec<_> =
            rows.iter().flat_map(|&row| (0..n).map(move |i| f64::from(i == row))).collect();
        let (eigen, probe) = (&mut Eigensolver::default(), &mut Probe::default());
        probe.estimate_mean(operator, eigen, Subspace::Tracked(&start), 3, 1e-9, deadline).unwrap();
        let prover = &mut Prover::new(operator, true, deadline).unwrap();
        let subject = Subject { operator, eigen, probe, cluster: 3, deadline };
        let claim = Claim { needed, tolerance: 1e-6, negligible: 1e-9 };
        let outer = &mut OuterProducts::new(n).unwrap();
        Lift::default().prove(prover, subject, claim, 40.0, outer).unwrap()
    }

    #[test]
    fn the_lowest_pairs_prove_their_mean() {
        let outcome = prove_from([0, 1, 2, 3, 4], 0.99);
        assert!(matches!(outcome, Outcome::Proved { lower: 0.999_999..1.0, .. }), "{outcome:?}");
    }

    #[test]
    fn a_missed_pair_refutes_the_estimate_and_leaves_a_valid_bound() {
        assert!(matches!(prove_from([0, 2, 3, 4, 5], 1.5), Outcome::Refuted(..1.5)));
        let outcome = prove_from([0, 2, 3, 4, 5], f64::NEG_INFINITY);
        assert!(matches!(outcome, Outcome::Proved { lower: -1.0..1.0, .. }), "{outcome:?}");
    }
}
