//! The shifts at which a proof factorises.

use std::ops::Range;

use super::{
    Aim, Claim, ESTIMATING, Outcome, Prover, RISK, Subject, TINY_WORK, Technique, VERIFYING,
};
use crate::data::sparse::Entries;
use crate::error::Result;
use crate::fail;
use crate::proof::sparse_cholesky::SparseCholesky;
use crate::proof::wide_gap::Cluster;
use crate::report::Proof;
use crate::scalar::Scalar;

/// Up to this order a search for the smallest eigenvalue takes no time to speak of.
const TINY_ORDER: usize = 64;

/// The share of the time to a deadline by which factorising must end.
const FACTORISING: f64 = 0.8;

/// Ends a bisection whose tolerance is below the rounding of its shifts.
const MOST_HALVINGS: usize = 20;

impl<T: Scalar> Prover<T> {
    /// An estimate is most often close, and then no search is needed. This tries `slack` below it,
    /// and then further below, as far as the claim allows.
    pub(super) fn factorise_below_estimate(
        &mut self,
        subject: &mut Subject<T>,
        claim: Claim,
        slack: f64,
    ) -> Option<f64> {
        let (lowest, tracked) = (subject.probe.lowest(), subject.probe.is_tracked());
        // The rounding of a bordered factor can make its bound useless.
        let is_useful =
            |shift: f64, lower: f64| lower >= claim.needed.max(shift - 0.1 * claim.tolerance);
        if tracked && let Some(lower) = self.factorise(subject, lowest - slack) {
            // A search would not lessen the rounding of a dense factor.
            if is_useful(lowest - slack, lower) || matches!(self.technique, Technique::Dense(_)) {
                return Some(lower);
            }
        }
        // A dense bound is tight to rounding, unless a search for it would delay the end of a solve.
        let may_be_loose =
            !tracked && claim.needed.is_finite() && subject.operator.dimension() > TINY_ORDER;
        if matches!(self.technique, Technique::Dense(_)) && !may_be_loose {
            return None;
        }
        // Each try that fails shows the next to be within the tolerance too.
        let (room, mut failed) = (0.9 * (lowest - claim.needed), if tracked { slack } else { 0.0 });
        for _ in 0..if room.is_finite() { 3 } else { 1 } {
            let distance = room.min(failed + claim.tolerance);
            // Near a deadline, the time that is left belongs to a bound that cannot fail.
            if distance <= failed || subject.deadline.earlier(0.5 * ESTIMATING).has_passed() {
                break;
            }
            let Some(lower) = self.factorise(subject, lowest - distance) else {
                failed = distance;
                continue;
            };
            let closer = lowest - failed - 0.1 * (distance - failed);
            let closer = (self.work <= TINY_WORK).then(|| self.factorise(subject, closer));
            let lower = closer.flatten().map_or(lower, |closer| closer.max(lower));
            return is_useful(lowest - distance, lower).then_some(lower);
        }
        None
    }

    /// Finds the smallest eigenvalue from a random start, and factorises ever further below it.
    pub(super) fn search_and_factorise(
        &mut self,
        subject: &mut Subject<T>,
        claim: Claim,
        slack: f64,
    ) -> Result<Outcome> {
        // Where a factorisation is costly, the search goes on until one is all but sure to succeed.
        let accuracy = if self.work > self.cheap_work { 0.02 * slack } else { slack };
        let extremes = self.run_lanczos(subject, claim, Aim::Value(accuracy))?;
        let mut lowest = subject.probe.lowest().min(extremes.lowest);
        let mut slack =
            slack.max(4.0 * f64::EPSILON * extremes.lowest.abs().max(extremes.highest.abs()));
        let own_bound = extremes.lowest - extremes.error(RISK);
        if subject.deadline.earlier(ESTIMATING).has_passed() {
            // The search was cut short, and there is time for one try at most.
            slack = slack.max(0.1 * (lowest - own_bound)).min(extremes.highest - extremes.lowest);
        }
        let mut may_narrow = true;
        while lowest >= claim.needed && (lowest - slack).is_finite() && slack > 0.0 {
            // One try stays just above the level that is needed, before any goes below it.
            let room = 0.9 * (lowest - claim.needed);
            if slack > room && room > 0.01 * slack && std::mem::take(&mut may_narrow) {
                slack = room;
            }
            let Some(lower) = self.factorise(subject, lowest - slack) else {
                if subject.deadline.earlier(FACTORISING).has_passed() {
                    break;
                }
                let limit = if slack < claim.tolerance { claim.tolerance } else { f64::INFINITY };
                (lowest, slack) = (lowest - slack, limit.min(8.0 * slack));
                continue;
            };
            // A bordered factor is indefinite, and a tiny pivot in it can make the bound useless.
            if matches!(self.technique, Technique::Sparse)
                && lower < lowest - slack - claim.tolerance
                && let other @ Outcome::Proved { lower: better, .. } =
                    self.bound_by_lanczos(subject, claim, lowest)?
                && better > lower
            {
                return Ok(other);
            }
            let is_verifying = self.runs >= VERIFYING;
            let lower = match is_verifying {
                true => self.bisect(subject, lowest - slack..lowest, claim.tolerance).max(lower),
                false => lower,
            };
            return Ok(Outcome::Proved { lower, proof: Proof::Proved });
        }
        if lowest < claim.needed {
            return Ok(Outcome::Refuted(lowest));
        }
        if subject.deadline.earlier(ESTIMATING).has_passed() {
            return Ok(self.lanczos_outcome(own_bound.min(lowest), claim, true));
        }
        fail!(Numerical, "no bound on the smallest eigenvalue could be proved; rescale the data")
    }

    /// The best bound from `shifts`, which hold the smallest eigenvalue, to within `tolerance`. A search
    /// that settles on a cluster above that eigenvalue leaves them far apart, and a check that is looser
    /// than the solve's own proof would refuse a true result.
    fn bisect(&mut self, subject: &mut Subject<T>, mut shifts: Range<f64>, tolerance: f64) -> f64 {
        let mut best = f64::NEG_INFINITY;
        for _ in 0..MOST_HALVINGS {
            if shifts.end - shifts.start <= 1.001 * tolerance {
                break;
            }
            let middle = shifts.start.midpoint(shifts.end);
            match self.factorise(subject, middle) {
                Some(lower) => (shifts.start, best) = (middle, lower),
                None => shifts.end = middle,
            }
        }
        best
    }

    fn factorise(&mut self, subject: &mut Subject<T>, shift: f64) -> Option<f64> {
        let Subject { operator, eigen, probe, deadline, .. } = subject;
        let deadline = deadline.earlier(FACTORISING);
        if deadline.has_passed() {
            return None;
        }
        eigen.work.factorizations += 1;
        let entries: Entries<T> = &|visit| _ = operator.entries(visit);
        let is_quicker = |sparse: &SparseCholesky<T>| {
            4.0 * sparse.cost().0 < self.work
                && operator.entries(&mut |_, _, _| {})
                && sparse.is_plain_for(operator.dimension(), entries)
        };
        match &mut self.technique {
            Technique::Dense(factor) if !self.sparse.as_deref().is_some_and(is_quicker) => {
                let cluster = self.across_gap.take().map(|(width, enough)| Cluster {
                    vectors: probe.pairs.vectors(),
                    negated_values: probe.pairs.values(),
                    width,
                    enough: enough.min(shift),
                    outer: &mut self.outer,
                });
                factor.prove_near(*operator, (shift, cluster), eigen.threads, deadline)
            }
            _ => self.sparse.as_mut()?.prove(entries, shift, eigen.threads, deadline),
        }
    }
}
