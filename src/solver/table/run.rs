//! The algorithm on a table: step, estimate the gap, prove it when it looks small enough, and adapt.

use super::engine::TableEngine;
use super::gap::Gap;
use crate::clock::{Clock, Deadline};
use crate::error::Result;
use crate::pursuit::{InteriorPoint, NormOutcome};
use crate::report::{Phases, Proof, Report, Status};
use crate::settings::{Method, Settings};
use crate::solver::driver::{Driven, Stage, Timer};
use crate::solver::monitor::Monitor;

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
    fn settings(&self) -> &Settings {
        &self.pursuit.settings
    }

    fn stage(&self) -> Stage {
        self.stage
    }

    fn timer(&mut self) -> &mut Timer {
        &mut self.timer
    }

    fn monitor(&mut self) -> &mut Monitor {
        &mut self.monitor
    }

    fn position(&self) -> (u64, usize) {
        (self.pursuit.iteration, self.pursuit.x.rank)
    }

    fn begin(&mut self, _: Deadline) -> Result<()> {
        self.prepare();
        if self.stage == Stage::Cold || !self.start_warm()? {
            self.prepare();
            self.pursuit.clear_dual();
            self.pursuit.start_cold()?;
        }
        self.stage = Stage::Paused;
        Ok(())
    }

    fn step(&mut self, _: Deadline) -> Result<()> {
        self.pursuit.step()
    }

    fn check(&mut self, clock: &Clock) -> Result<Option<Report>> {
        let (iteration, tol) = (self.pursuit.iteration, self.pursuit.settings.tol);
        let before = (self.monitor, self.norm.prover.runs, self.pursuit.work);
        let mut gap = self.estimate()?;
        if self.is_time_for_interior(&gap) {
            let Some(better) = self.solve_interior(gap, clock.work_deadline())? else {
                // Out of time. The check stays due, so that a resumed solve repeats it whole.
                return Ok(None);
            };
            gap = better;
        }
        self.monitor.record(iteration, gap.reading());
        let adapts = self.pursuit.settings.step.is_none();
        if tol > 0.0 && adapts && self.monitor.is_stalled(iteration, 1, 10.0 * gap.resolution()) {
            return self.prove_and_finish(Status::Stalled, gap, clock).map(Some);
        }

        // A proof costs as much as many steps, so it waits until the estimate expects it to succeed.
        let promising = gap.error() <= self.norm.prover.headroom() * tol;
        if tol > 0.0 && promising && self.monitor.may_prove(iteration) {
            let (size, claim) = (gap.evaluation.dual_size, |norm| gap.with_norm(norm).claim(tol));
            match self.norm.prove(&mut self.pursuit, (size, &claim), clock.work_deadline())? {
                NormOutcome::Proved(norm, proof) if gap.with_norm(norm).error() <= tol => {
                    return self.finish(Status::Optimal, gap.with_norm(norm), proof).map(Some);
                }
                NormOutcome::Proved(..) => {}
                NormOutcome::Refuted(norm) => {
                    gap = gap.with_norm(norm);
                    self.monitor.correct(iteration, gap.reading());
                    if let Some(missed) = self.norm.missed_direction(self.pursuit.x.columns) {
                        self.pursuit.add_direction(missed)?;
                    }
                }
                NormOutcome::OutOfTime => {
                    // The check stays due, so that a resumed solve repeats it whole.
                    (self.monitor, self.norm.prover.runs, self.pursuit.work) = before;
                    return Ok(None);
                }
            }
            self.monitor.defer_proof(iteration);
        }

        self.pursuit.schedule.review(gap.balance(tol), (iteration, CHECK_INTERVAL), tol);
        self.monitor.next_check = iteration + CHECK_INTERVAL;
        Ok(None)
    }

    fn end(&mut self, status: Status, clock: &Clock) -> Result<Report> {
        let gap = self.estimate()?;
        self.prove_and_finish(status, gap, clock)
    }

    fn discard(&mut self) {
        self.reset();
    }
}

impl TableEngine {
    /// Clears all that the last solve left but its point.
    pub(super) fn prepare(&mut self) {
        self.pursuit.restart();
        (self.monitor, self.norm.prover.runs, self.timer.excused_seconds) =
            (Monitor::new(), 0, 0.0);
    }

    /// Fits the schedule to the point held. Returns whether that point is worth starting from.
    fn start_warm(&mut self) -> Result<bool> {
        let has_dual = self.stage != Stage::Warm { dual: false };
        if !has_dual {
            self.pursuit.clear_dual();
        }
        self.pursuit.start_warm()?;
        let (gap, Settings { step, max_iters, .. }) = (self.estimate()?, self.pursuit.settings);
        let error = match has_dual {
            true => gap.reading().error,
            false if gap.objective() < self.pursuit.objective_at_zero() => FAR,
            false => 1.0,
        };
        self.pursuit.schedule.skip_to(&self.pursuit.table.0, error);
        Ok(error <= FAR || step.is_some() || max_iters == 0)
    }

    /// True once, when the steps have used up their allowance or stall before that. Settings that
    /// choose an algorithm keep it.
    fn is_time_for_interior(&self, gap: &Gap) -> bool {
        let Settings { method, step, rank, tol, .. } = self.pursuit.settings;
        let (iteration, table) = (self.pursuit.iteration, &*self.pursuit.table.0);
        let is_slow = iteration >= STEPS_BEFORE_INTERIOR * table.columns as u64
            || self.monitor.is_stalled(iteration, 1, 10.0 * gap.resolution());
        is_slow
            && self.pursuit.work.newton_steps == 0
            && (method == Method::Auto && step.is_none() && rank.is_none() && tol > 0.0)
            && InteriorPoint::suits(table)
    }

    /// Solves afresh by the interior-point method, and keeps the better of its point and the one
    /// that has the gap `held`. It gives `None`, and changes nothing, if time runs out.
    fn solve_interior(&mut self, held: Gap, deadline: Deadline) -> Result<Option<Gap>> {
        let (pursuit, unit) = (&mut self.pursuit, held.unit());
        let allowed = pursuit.settings.tol * unit;
        // The same margin below λ‖Y‖₂ = 1 as the steps keep.
        let lambda = pursuit.lambda / (1.0 - pursuit.schedule.margin);
        let found =
            InteriorPoint::solve(&pursuit.table.0, lambda, INTERIOR_SHARE * allowed, deadline)?;
        let Some(found) = found else { return Ok(None) };
        pursuit.work.newton_steps += found.steps.max(1);
        if found.gap < held.error() * unit {
            found.hand_to(pursuit, 0.1 * allowed)?;
        }
        self.estimate().map(Some)
    }

    pub(super) fn estimate(&mut self) -> Result<Gap> {
        self.pursuit.evaluate().map(|evaluation| Gap::new(&self.pursuit, evaluation))
    }

    /// Proves the norm to within what adds `share` to the error. If time runs out, the Frobenius
    /// norm bounds it.
    pub(super) fn any_bound(
        &mut self,
        gap: Gap,
        share: &dyn Fn(&Gap) -> f64,
        deadline: Deadline,
    ) -> Result<(Gap, Proof)> {
        let size = gap.evaluation.dual_size * (1.0 + 1e-6);
        let claim = |norm| {
            let gap = gap.with_norm(norm);
            gap.any_claim(share(&gap))
        };
        Ok(match self.norm.prove(&mut self.pursuit, (size, &claim), deadline)? {
            NormOutcome::Proved(norm, proof) if norm < size => (gap.with_norm(norm), proof),
            _ => (gap.with_norm(size), Proof::Proved),
        })
    }

    fn prove_and_finish(&mut self, status: Status, gap: Gap, clock: &Clock) -> Result<Report> {
        let tol = self.pursuit.settings.tol;
        // Far from the optimum, a bound within a tenth of the gap is as good as a tight one.
        let share = |gap: &Gap| (0.3 * tol).max(0.1 * gap.gap());
        let (proved, proof) = self.any_bound(gap, &share, clock.final_deadline())?;
        self.finish(if proved.error() <= tol { Status::Optimal } else { status }, proved, proof)
    }

    /// Drops the singular values that only fit the last digits. Y, and so its norm, stays.
    fn trim(&mut self, proved: Gap) -> Result<Gap> {
        let (x, tol) = (&mut self.pursuit.x, self.pursuit.settings.tol);
        let (rank, least) = (x.rank, NEGLIGIBLE * tol * proved.unit());
        x.rank = x.values[..rank].partition_point(|&value| value > least);
        if x.rank < rank {
            let trimmed = self.estimate()?.with_norm(proved.norm);
            if trimmed.error() <= tol {
                return Ok(trimmed);
            }
            self.pursuit.x.rank = rank;
        }
        Ok(proved)
    }

    fn finish(&mut self, status: Status, mut proved: Gap, proof: Proof) -> Result<Report> {
        if status == Status::Optimal {
            proved = self.trim(proved)?;
        }
        self.pursuit.settle_dual();
        self.monitor.show(proved.reading());
        let (pursuit, tol) = (&self.pursuit, self.pursuit.settings.tol);
        let report = Report {
            status,
            objective: proved.objective(),
            bound: proved.bound(),
            gap: proved.gap(),
            gap_floor: proved.floor,
            kkt_error: proved.error(),
            limited_by_rounding: status != Status::Optimal
                && tol > 0.0
                && proved.resolution() > 0.01 * tol,
            proof,
            residual: None,
            rank: pursuit.x.rank,
            eigengap: if pursuit.x.rank < pursuit.x.columns {
                pursuit.certificate.max(0.0)
            } else {
                0.0
            },
            iterations: pursuit.iteration,
            seconds: self.timer.seconds(),
            method: pursuit.method,
            phases: Phases {
                method: (pursuit.iteration > 0).then_some(pursuit.method),
                polished: pursuit.work.newton_steps > 0,
                ..Phases::default()
            },
            trace: 2.0 * proved.evaluation.nuclear_norm,
            trace_bound_active: None,
            trace_bound: None,
            bound_slope: None,
            conditional: false,
            ray_rank: None,
            screened: 0,
            working_set: None,
            work: pursuit.work,
        };
        (self.stage, self.timer.earlier_seconds) = (Stage::Solved(report), 0.0);
        Ok(report)
    }
}
