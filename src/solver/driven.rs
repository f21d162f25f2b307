//! What the loop asks of an engine: that of a Hermitian X, or that of a rectangular table.

use super::figures::Figures;
use super::session::Session;
use crate::clock::{Clock, Deadline};
use crate::error::Result;
use crate::report::{Report, Status};
use crate::settings::Settings;
use crate::work::Work;

/// What a decision of a check makes of the solve.
pub enum Course<F> {
    /// It goes on, with a candidate that has these figures.
    Onward(F),
    /// The engine has started on another problem, and has set the next check.
    Restarted,
    /// It ends with this status, and these proved figures.
    Ended(Status, F),
    /// A deadline has cut the decision short. The engine is ready to step, as if it had not tried.
    OutOfTime,
}

/// What an attempt at a proof has found.
pub enum Finding<F> {
    Proved(F),
    /// The estimate missed a direction, which the steps now know. The candidate is no better than this.
    Refuted(F),
    /// The dual point is too poor for a proof. The candidate is no better than this.
    Unproved(F),
    /// The engine is ready to step, as if it had not tried.
    OutOfTime,
}

pub trait Driven {
    type Figures: Figures;

    fn settings(&self) -> &Settings;
    fn session(&mut self) -> &mut Session;
    fn work(&mut self) -> &mut Work;
    fn iteration(&self) -> u64;
    fn rank(&self) -> usize;

    /// The Lanczos runs so far, which seed the next.
    fn lanczos_runs(&mut self) -> &mut u64;

    /// The share of the tolerance that an estimate must reach to leave room for the proof.
    fn headroom(&self) -> f64;

    /// Starts a solve from the point held, if there is one.
    fn begin(&mut self, deadline: Deadline) -> Result<()>;

    fn step(&mut self, deadline: Deadline) -> Result<()>;

    /// Drops the point held.
    fn reset(&mut self);

    /// Whether it asks for a check before the next one is due.
    fn wants_check(&mut self) -> bool {
        false
    }

    /// Makes the point that it would return the candidate, and estimates its figures.
    fn estimate_candidate(&mut self, deadline: Deadline) -> Result<Self::Figures>;

    fn change_course(
        &mut self,
        estimate: Self::Figures,
        clock: &Clock,
    ) -> Result<Course<Self::Figures>>;

    fn is_stalled(&mut self, estimate: &Self::Figures) -> bool;

    /// Whether another method would take over from one that has stalled.
    fn has_fallback(&self) -> bool {
        false
    }

    /// Whether a proof should be tried even though the last one failed only just now.
    fn is_proof_urgent(&mut self) -> bool {
        false
    }

    fn may_prove(&mut self) -> bool {
        let iteration = self.iteration();
        self.settings().tol > 0.0
            && (self.is_proof_urgent() || self.session().monitor.may_prove(iteration))
    }

    /// The status that `estimate` suggests at the tolerance `target`, if a proof should follow now.
    /// It may simplify the candidate first, and then updates `estimate`.
    fn expectation(
        &mut self,
        estimate: &mut Self::Figures,
        target: f64,
        _: Deadline,
    ) -> Result<Option<Status>> {
        Ok(estimate.verdict(target))
    }

    fn prove_candidate(
        &mut self,
        estimate: Self::Figures,
        expected: Status,
        deadline: Deadline,
    ) -> Result<Finding<Self::Figures>>;

    /// Undoes what a proof that has not ended the solve changed of the candidate.
    fn retract_proof(&mut self) -> Result<()> {
        Ok(())
    }

    /// Learns from a check, whose `estimate` a proof may have `corrected`. Returns the steps until the next.
    fn adapt(
        &mut self,
        estimate: &Self::Figures,
        corrected: &Self::Figures,
        stalled: bool,
        deadline: Deadline,
    ) -> Result<u64>;

    /// Proves what there is time for, for a solve that must end with `status`.
    fn best_bound(
        &mut self,
        estimate: Self::Figures,
        status: Status,
        clock: &Clock,
    ) -> Result<Self::Figures>;

    /// Makes the candidate the point held, without the rank that an optimal one can spare. Returns the
    /// figures of that point.
    fn store_candidate(&mut self, proved: Self::Figures, status: Status) -> Result<Self::Figures>;

    /// Fills in what a report says beyond the figures.
    fn describe(
        &mut self,
        report: &mut Report,
        stored: &Self::Figures,
        deadline: Deadline,
    ) -> Result<()>;
}
