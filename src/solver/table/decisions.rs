//! How the engine of a table answers the loop.

use super::engine::TableEngine;
use super::gap::Gap;
use crate::clock::{Clock, Deadline};
use crate::error::Result;
use crate::pursuit::{InteriorPoint, NormOutcome, Pursuit};
use crate::report::{Report, Status};
use crate::settings::{Method, Settings};
use crate::solver::driven::{Course, Driven, Finding};
use crate::solver::figures::Figures;
use crate::solver::monitor::Monitor;
use crate::solver::session::{Session, Stage};
use crate::work::Work;

/// A check costs about one step.
const CHECK_INTERVAL: u64 = 10;

/// Singular values below this many tolerances may be dropped from an optimal L, if it stays optimal.
const NEGLIGIBLE: f64 = 10.0;

/// A cold start passes this error within a few checks, and in better shape than a point that is further off.
const FAR: f64 = 0.08;

/// After this many steps for each column, they have cost about as much as a whole interior-point solve.
const STEPS_BEFORE_INTERIOR: u64 = 200;

/// The share of the tolerance that such a solve aims at. Its last digits cost a few steps, and tell
/// the singular values and residuals that vanish from those that are small.
const INTERIOR_SHARE: f64 = 1e-3;

impl Driven for TableEngine {
    type Figures = Gap;

    fn settings(&self) -> &Settings {
        &self.pursuit.settings
    }

    fn session(&mut self) -> &mut Session {
        &mut self.session
    }

    fn lanczos_runs(&mut self) -> &mut u64 {
        &mut self.norm.prover.runs
    }

    fn headroom(&self) -> f64 {
        self.norm.prover.headroom()
    }

    fn work(&mut self) -> &mut Work {
        &mut self.pursuit.work
    }

    fn iteration(&self) -> u64 {
        self.pursuit.iteration
    }

    fn rank(&self) -> usize {
        self.pursuit.x.rank
    }

    fn begin(&mut self, _: Deadline) -> Result<()> {
        self.prepare();
        if self.session.stage == Stage::Cold || !self.start_warm()? {
            self.prepare();
            self.pursuit.clear_dual();
            self.pursuit.start_cold()?;
        }
        Ok(())
    }

    fn step(&mut self, _: Deadline) -> Result<()> {
        self.pursuit.step()
    }

    fn reset(&mut self) {
        self.session.leave_for(Stage::Cold);
    }

    fn estimate_candidate(&mut self, _: Deadline) -> Result<Gap> {
        self.estimate()
    }

    /// Where the steps crawl on a narrow table, solves afresh by the interior-point method, and keeps
    /// the better point.
    fn change_course(&mut self, held: Gap, clock: &Clock) -> Result<Course<Gap>> {
        if !self.is_time_for_interior(&held) {
            return Ok(Course::Onward(held));
        }
        let (pursuit, unit) = (&mut self.pursuit, held.unit());
        let allowed = pursuit.settings.tol * unit;
        // The same margin below λ‖Y‖₂ = 1 as the steps keep.
        let (lambda, deadline) =
            (pursuit.lambda / (1.0 - pursuit.schedule.margin), clock.work_deadline());
        let found =
            InteriorPoint::solve(&pursuit.table.0, lambda, INTERIOR_SHARE * allowed, deadline)?;
        let Some(found) = found else { return Ok(Course::OutOfTime) };
        pursuit.work.newton_steps += found.steps.max(1);
        if found.gap < held.error() * unit {
            found.hand_to(pursuit, 0.1 * allowed)?;
        }
        let better = self.estimate()?;
        self.session.monitor.record(self.pursuit.iteration, better.reading());
        Ok(Course::Onward(better))
    }

    fn is_stalled(&mut self, gap: &Gap) -> bool {
        self.pursuit.settings.step.is_none()
            && self.session.monitor.is_stalled(self.pursuit.iteration, 1, 10.0 * gap.resolution())
    }

    fn prove_candidate(&mut self, gap: Gap, _: Status, deadline: Deadline) -> Result<Finding<Gap>> {
        let (tol, gap) = (self.pursuit.settings.tol, self.balanced(gap)?);
        if self.zero_sums.lines() > 0 && gap.error() > self.norm.prover.headroom() * tol {
            return Ok(Finding::Unproved(gap));
        }
        let claim = |norm| gap.with_norm(norm).claim(tol);
        Ok(
            match self.norm.prove(&mut self.pursuit, gap.evaluation.dual_size, &claim, deadline)? {
                NormOutcome::Proved(norm, proof) => Finding::Proved(Gap { norm, proof, ..gap }),
                NormOutcome::Refuted(norm) => {
                    if let Some(missed) = self.norm.missed_direction(self.pursuit.x.columns) {
                        self.pursuit.add_direction(missed)?;
                    }
                    Finding::Refuted(gap.with_norm(norm))
                }
                NormOutcome::OutOfTime => Finding::OutOfTime,
            },
        )
    }

    fn adapt(&mut self, _: &Gap, gap: &Gap, _: bool, _: Deadline) -> Result<u64> {
        let Pursuit { schedule, iteration, settings: Settings { tol, .. }, .. } = &mut self.pursuit;
        schedule.review(gap.balance(*tol), *iteration, CHECK_INTERVAL, *tol);
        Ok(CHECK_INTERVAL)
    }

    fn best_bound(&mut self, gap: Gap, _: Status, clock: &Clock) -> Result<Gap> {
        let (tol, gap) = (self.pursuit.settings.tol, self.balanced(gap)?);
        // Far from the optimum, a bound within a tenth of the gap is as good as a tight one.
        self.any_bound(gap, &|gap| (0.3 * tol).max(0.1 * gap.gap()), clock.final_deadline())
    }

    fn store_candidate(&mut self, proved: Gap, status: Status) -> Result<Gap> {
        let stored = if status == Status::Optimal { self.trim(proved)? } else { proved };
        self.pursuit.settle_dual();
        Ok(stored)
    }

    fn describe(&mut self, report: &mut Report, _: &Gap, _: Deadline) -> Result<()> {
        let Pursuit { x, method, iteration, work, certificate, .. } = &self.pursuit;
        (report.rank, report.trace) = (x.rank, x.trace());
        report.eigengap = if x.rank < x.columns { certificate.max(0.0) } else { 0.0 };
        report.method = *method;
        report.phases.method = (*iteration > 0).then_some(*method);
        report.phases.polished = work.newton_steps > 0;
        Ok(())
    }
}

impl TableEngine {
    /// Clears all that the last solve left but its point.
    pub(super) fn prepare(&mut self) {
        self.pursuit.restart();
        (self.session.monitor, self.norm.prover.runs) = (Monitor::new(), 0);
    }

    /// Fits the schedule to the point held. Returns whether that point is worth starting from.
    fn start_warm(&mut self) -> Result<bool> {
        let has_dual = self.session.stage != Stage::Warm { dual: false };
        if !has_dual {
            self.pursuit.clear_dual();
        }
        self.pursuit.start_warm()?;
        // Under a smooth loss, a point near the optimum has a slope near the dual.
        let is_smooth = self.pursuit.penalty.curvature > 0.0;
        if is_smooth && !has_dual {
            self.pursuit.take_slope_as_dual();
        }
        let (gap, Settings { step, max_iters, .. }) = (self.estimate()?, self.pursuit.settings);
        let error = match has_dual {
            true => gap.reading().steering_error,
            false if gap.objective() < self.pursuit.objective_at_zero() => FAR,
            false => 1.0,
        };
        self.pursuit.schedule.skip_to(error);
        Ok(error <= FAR || is_smooth || step.is_some() || max_iters == 0)
    }

    /// True once, when the steps have used up their allowance or stall before that. Settings that
    /// choose an algorithm keep it.
    fn is_time_for_interior(&mut self, gap: &Gap) -> bool {
        let Settings { method, step, rank, tol, .. } = self.pursuit.settings;
        let allowance = STEPS_BEFORE_INTERIOR * self.pursuit.x.columns as u64;
        (self.pursuit.iteration >= allowance || self.is_stalled(gap))
            && self.pursuit.work.newton_steps == 0
            && (method == Method::Auto && step.is_none() && rank.is_none() && tol > 0.0)
            && InteriorPoint::suits(&self.pursuit)
    }

    pub(super) fn estimate(&mut self) -> Result<Gap> {
        self.pursuit.evaluate().map(|evaluation| Gap::new(&self.pursuit, evaluation))
    }

    /// Where there are effects, makes the sums of Y zero, and gives the gap of that Y.
    fn balanced(&mut self, gap: Gap) -> Result<Gap> {
        if self.zero_sums.lines() == 0 {
            return Ok(gap);
        }
        self.pursuit.settle_dual();
        let Pursuit { table, penalty, state, .. } = &mut self.pursuit;
        self.zero_sums.balance(&table.0, *penalty, state);
        self.estimate_with_imbalance()
    }

    /// For a state that holds Y.
    pub(super) fn estimate_with_imbalance(&mut self) -> Result<Gap> {
        let (gap, lines) = (self.estimate()?, self.zero_sums.lines());
        if lines == 0 {
            return Ok(gap);
        }
        let (imbalance, _) = self.zero_sums.imbalance(&self.pursuit.table.0, &self.pursuit.state);
        Ok(gap.with_imbalance(&self.pursuit, imbalance, lines))
    }

    /// Proves the norm to within what adds `share` to the error. If time runs out, the Frobenius
    /// norm bounds it.
    pub(super) fn any_bound(
        &mut self,
        gap: Gap,
        share: &dyn Fn(&Gap) -> f64,
        deadline: Deadline,
    ) -> Result<Gap> {
        let size = gap.evaluation.dual_size * (1.0 + 1e-6);
        let claim = |norm| {
            let gap = gap.with_norm(norm);
            gap.any_claim(share(&gap))
        };
        Ok(match self.norm.prove(&mut self.pursuit, size, &claim, deadline)? {
            NormOutcome::Proved(norm, proof) if norm < size => Gap { norm, proof, ..gap },
            _ => gap.with_norm(size),
        })
    }

    /// Drops the singular values that only fit the last digits. Y, and so its norm, stays.
    fn trim(&mut self, proved: Gap) -> Result<Gap> {
        let (x, tol) = (&mut self.pursuit.x, self.pursuit.settings.tol);
        let (rank, least) = (x.rank, NEGLIGIBLE * tol * proved.unit());
        x.rank = x.values[..rank].partition_point(|&value| value > least);
        if x.rank < rank {
            let trimmed = Gap { evaluation: self.estimate()?.evaluation, ..proved };
            if trimmed.error() <= tol {
                return Ok(trimmed);
            }
            self.pursuit.x.rank = rank;
        }
        Ok(proved)
    }
}
