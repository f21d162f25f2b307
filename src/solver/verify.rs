//! Recomputing the figures of a caller's point.

use super::engine::{Engine, TraceKind};
use super::figures::Figures;
use super::multipliers::Multipliers;
use super::residuals::{Residuals, floor};
use crate::clock::Deadline;
use crate::data::Factor;
use crate::domain::BoundedTrace;
use crate::error::Result;
use crate::report::{AnyTraceFigures, Verification};
use crate::scalar::Scalar;

/// A checking proof gives away this share of the tolerance. That is less than a solve's own does, so
/// that a gap just inside the tolerance stays inside.
const MARGIN: f64 = 0.06;

/// A violation within this many margins of the proof is its rounding.
const ROUNDING_VIOLATION: f64 = 10.0;

impl<T: Scalar> Engine<T> {
    /// `stated` is the τ that a solver found and its bound on the optimum. Without them, a τ that is
    /// found is the least that is slack.
    pub fn verify(
        &mut self,
        factor: &Factor,
        dual: impl AsRef<[f64]>,
        stated: Option<(f64, f64)>,
    ) -> Result<Verification> {
        let dual_error = self.import(factor, Some(dual.as_ref()))?;
        drop(dual);
        self.state.prover.begin_verification();
        self.state.iteration = 0;
        self.state.average.restart(0);
        self.linearise_at_held()?;
        let (used, scales) = (self.state.x.trace(), self.state.problem.saddle().trace_scales());
        let least = BoundedTrace::new(scales).tightest_at(used);
        let (trace_bound, stated_bound) = stated.unzip();
        self.state
            .move_bound(|_| BoundedTrace { bound: trace_bound.unwrap_or(least.bound), ..least });

        let gapless = self.evaluate_iterate();
        let violation = self.dual_violation(&gapless, stated_bound)?;
        let proved = match violation == 0.0 && self.trace_kind == TraceKind::FreeProgram {
            true => gapless.with_lowest(0.0),
            false => self.prove_tightly(gapless)?,
        };
        let dropped = self.state.problem.dropped_error(&self.held);
        // Two proofs of one bound differ by their allowances, which huge multipliers make large.
        let is_program = self.state.problem.saddle().program().is_some();
        let size = if is_program { self.state.problem.saddle().gradient_bound() } else { 0.0 };
        let proof_rounding = self.state.constants.n as f64 * f64::EPSILON * size * proved.trace();
        let rounding_violation =
            ROUNDING_VIOLATION * self.state.prover.scaled_margin(self.state.constants.n);
        let mut found = Verification {
            first_gap_floor: floor(&self.state, f64::INFINITY),
            resolution: proved.resolution() * proved.unit() + proof_rounding,
            residual_resolution: proved.residual_rounding(),
            kkt_error: proved.error().max(dropped).max(violation),
            residual: proved.reading().residual.map(|residual| residual.max(dropped)),
            trace_error: self.state.domain.infeasibility(self.state.x.weights()),
            any_trace: proved.bound_slope().map(|slope| AnyTraceFigures {
                holds: slope == 0.0 || violation <= rounding_violation,
                error_within_bound: proved.error().max(dropped),
                excludes_reach: false,
            }),
            ..proved.reading().verification(dual_error)
        };
        if let Some(figures) = found.any_trace.as_mut().filter(|_| proved.excludes_domain()) {
            self.state.candidate.copy_from(&self.state.x)?;
            let ray = self.prove_dual_ray(&proved, Deadline::NEVER)?;
            found.infeasible = ray.is_some();
            figures.holds =
                ray.map_or(figures.holds, |ray| ray.dual_violation() <= rounding_violation);
            figures.excludes_reach =
                ray.is_some() || self.exclude_reach(proved.offset(), Deadline::NEVER)?.is_some();
        }
        Ok(found)
    }

    fn prove_tightly(&mut self, gapless: Residuals) -> Result<Residuals> {
        let (estimate, tol) = (self.estimate(gapless, Deadline::NEVER)?, self.state.settings.tol);
        let mut claim = estimate.claim(tol, None);
        claim.tolerance = match self.state.prover.is_probabilistic() {
            true => 0.2 * claim.tolerance,
            false => estimate.eigenvalue_change(MARGIN * tol.max(1e-7)),
        };
        self.any_bound(estimate, claim, Deadline::NEVER)
    }

    /// That of a problem of any trace, and otherwise 0. A fit's dual point follows from the bound that it
    /// is to prove: the `stated` one, or else the least that meets the tolerance.
    fn dual_violation(&mut self, gapless: &Residuals, stated: Option<f64>) -> Result<f64> {
        let tol = self.state.settings.tol;
        if self.trace_kind == TraceKind::Given {
            return Ok(0.0);
        }
        if let Some(mut multipliers) =
            Multipliers::of(&mut self.state, &mut self.dual_scratch, Deadline::NEVER)
        {
            return multipliers.violation(1.0, (1.0 + MARGIN) * tol);
        }
        let slack = tol * gapless.unit();
        let bound = stated.unwrap_or(gapless.objective() - slack) - MARGIN * slack;
        self.function_violation(gapless.offset(), bound, Deadline::NEVER)
    }
}
