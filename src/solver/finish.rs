//! From a proved candidate to a result.

use super::driver::Stage;
use super::engine::Engine;
use super::residuals::Residuals;
use crate::clock::{Clock, Deadline};
use crate::error::Result;
use crate::problem::TraceRole;
use crate::report::{Proof, Report, Status};
use crate::scalar::Scalar;

impl<T: Scalar> Engine<T> {
    pub fn finish(
        &mut self,
        mut status: Status,
        mut proved: Residuals,
        proof: Proof,
        clock: &Clock,
    ) -> Result<Report> {
        let shared = status != Status::Unbounded && self.shared_columns.apply(&mut self.state)?;
        if status == Status::Optimal && (shared || self.trims_after_proof()) {
            let (tol, before) = (self.state.settings.tol, proved.error());
            proved = self.trim_factor(proved)?;
            // Sharing columns rounds, which can lose a proof that had no margin.
            if proved.error() > tol.max(before) {
                status = Status::Stalled;
            }
        }
        let state = &mut self.state;
        std::mem::swap(&mut state.x, &mut state.candidate);
        state.x.truncate(state.x.weights().partition_point(|&weight| weight > 0.0).max(1));
        if state.average.has_dual() {
            std::mem::swap(&mut state.y, &mut state.average.dual);
        }
        self.hold_primal()?;
        if self.is_free_program() && proved.resolution() > 0.01 * self.state.settings.tol {
            // Storing X moves its figures by enough to matter, so they are taken from what is stored.
            self.load_held()?;
            self.state.linearise();
            proved = self.evaluate_iterate().with_proof_of(&proved);
            if status == Status::Optimal && proved.error() > self.state.settings.tol {
                status = Status::Stalled;
            }
        }
        let state = &mut self.state;
        state.problem.certify(proved.lowest(), &mut state.y);
        let (iterated_order, tol) = (state.constants.n, state.settings.tol);
        let eigengap = self.eigengap(proved.lowest(), clock.final_deadline())?;
        self.restore_problem();
        self.monitor.show(&proved);
        let (objective, bound) = proved.signed();
        let margin = (10.0 * tol).clamp(1e-6, 1e-2);
        // Only a program's τ stands for a bound in reports.
        let is_program = self.state.problem.saddle().program().is_some();
        let trace = match self.trace_role {
            TraceRole::Scaled => self.held.trace(),
            TraceRole::Found if !is_program => self.held.trace(),
            _ => proved.trace(),
        };
        let used = match self.trace_role {
            TraceRole::Bound => Some(self.held.trace()),
            TraceRole::Found if is_program => Some(self.state.x.trace()),
            _ => None,
        };
        let work = self.state.prox.eigen.work;
        let report = Report {
            status,
            objective,
            bound,
            gap: proved.gap(),
            gap_floor: proved.floor(),
            kkt_error: proved.error(),
            limited_by_rounding: ![Status::Optimal, Status::Infeasible, Status::Unbounded]
                .contains(&status)
                && proved.resolution() > 0.01 * tol
                && tol > 0.0,
            proof,
            residual: proved.residual(),
            rank: self.held.width(),
            eigengap,
            iterations: self.state.iteration,
            seconds: self.timer.seconds(),
            method: self.phases.method,
            phases: self.phases.that_ran(work),
            trace,
            trace_bound_active: used.map(|used| used >= (1.0 - margin) * trace),
            trace_bound: self.state.domain.bounded().map(|set| set.bound),
            bound_slope: proved.bound_slope(),
            conditional: match status {
                Status::Unbounded => false,
                Status::Infeasible => {
                    proved.bound_slope().is_some() && !proved.covers_every_trace()
                }
                _ => proved.bound_slope().is_some_and(|slope| slope > 0.0),
            },
            ray_rank: None,
            screened: self.state.constants.n - iterated_order,
            working_set: None,
            work,
        };
        (self.stage, self.timer.earlier_seconds) = (Stage::Solved(report), 0.0);
        Ok(report)
    }

    /// Ends on a feasible candidate of a program that has an improving ray.
    pub fn finish_unbounded(&mut self, clock: &Clock) -> Result<Report> {
        let (mut factor, ray_rank) = self.add_improving_ray()?;
        let gapless = self.move_to_candidate()?;
        let estimate = self.estimate(gapless, clock.work_deadline())?;
        let claim = estimate.claim(self.state.settings.tol, None);
        let (lower, proof) = self.any_bound(claim, clock.final_deadline())?;
        let report = self.finish(Status::Unbounded, estimate.with_lowest(lower), proof, clock)?;
        // The same X, but with the ray in columns of its own.
        self.state.problem.extend(&mut factor, &mut self.state.geometry, &mut self.held)?;
        let report = Report { rank: self.held.width(), ray_rank: Some(ray_rank), ..report };
        self.stage = Stage::Solved(report);
        Ok(report)
    }

    /// An estimate of eigenvalue rank + 1 of the gradient, less `lowest`; 0 if there is no time.
    /// Where `lowest` is a mean, the largest of its terms takes its place.
    fn eigengap(&mut self, mut lowest: f64, deadline: Deadline) -> Result<f64> {
        let (n, rank) = (self.state.constants.n, self.state.x.rank());
        if deadline.earlier(0.8).has_passed() {
            return Ok(0.0);
        }
        let mut next = self.state.problem.lowest_dropped();
        if rank < n {
            self.find_lowest((rank + 1, 5e-3), ((150 / (rank + 2)).max(4), deadline))?;
            next = next.into_iter().chain(self.probe.value(rank)).reduce(f64::min);
            if let least @ 2.. = self.state.domain.least_rank() {
                lowest = self.probe.value(least - 1).unwrap_or(lowest);
            }
        }
        Ok(next.map_or(0.0, |next| (next - lowest).max(0.0)))
    }

    /// [`Probe::find_lowest`](crate::proof::Probe::find_lowest) on the gradient, from X and the
    /// last step's block.
    pub fn find_lowest(&mut self, wanted: (usize, f64), limits: (usize, Deadline)) -> Result<()> {
        let state = &mut self.state;
        let starts = [state.x.vectors(), state.prox.pairs.vectors()];
        self.probe.find_lowest(
            state.problem.saddle_mut(),
            &mut state.prox.eigen,
            starts,
            wanted,
            limits,
        )
    }
}
