//! The step t, in the units of the data: L moves by tY, and its singular values shrink by t/λ.
//!
//! The gap has two parts. The slack λΣ(g(R) + g*(Y) − YR) of the residual R falls with t. The rest, chiefly
//! how far λ‖Y‖₂ exceeds 1, suffers when t is too small for L to reach its place. So t starts where
//! only the top triplet survives, falls geometrically as in Lin, Chen and Ma (2010), and then
//! follows the ratio of the two parts. Under a smooth loss a constant step converges linearly, so t
//! only falls to that.

use crate::archive::Archive;
use crate::data::observations::Tall;
use crate::error::Result;

/// Entries beyond this many upper quartiles do not lengthen the first step.
const OUTLYING: f64 = 4.0;

/// The step stays below the first of these, and above the second times the typical entry.
const LONGEST: f64 = 1e70;
const SHORTEST: f64 = 1e-10;

/// The step falls while the rest is below this multiple of the slack, and rises from `DEAD_ZONE`
/// times that on. Between two checks it rises by at most `STEEPEST_RISE`.
const AIM: f64 = 3.0;
const DEAD_ZONE: f64 = 10.0;
const STEEPEST_RISE: f64 = 4.0;

/// After this many iterations the changes shrink, since a step that keeps swinging never converges.
const FULL_SWING: f64 = 100.0;

/// A slack below this share of the tolerance is no reason to shorten the step.
const SETTLED: f64 = 0.3;

/// The constant step, in units of the geometric mean of the two steps that suit the observed cells and the gaps.
const STEADY: f64 = 1.5;

/// Splitting converges for any relaxation below 2.
const RELAXATION: f64 = 1.7;

/// The local coupling is taken as this multiple of what was seen, and forgotten at this rate.
const MARGIN: f64 = 1.3;
const DECAY: f64 = 0.95;
const FIRST_COUPLING: f64 = 2.0;
const LEAST_COUPLING: f64 = 0.3;

/// How fast the step may fall.
#[derive(Clone, Copy, Default)]
pub struct Pace {
    /// In each iteration before the first check, and at most between two checks.
    first_rate: f64,
    steepest_fall: f64,
    /// For about this many iterations the objective comes first, and the bound may lag.
    head_start: f64,
}

impl Pace {
    pub const SPLITTING: Self = Self { first_rate: 0.7, steepest_fall: 0.2, head_start: 400.0 };
    /// An unrelaxed step on a few entries moves a row less, and rows that are left behind are slow.
    pub const ASCENT: Self = Self { first_rate: 0.8, steepest_fall: 0.4, head_start: 120.0 };
}

/// What a check tells the schedule. The parts of the gap are relative, like the tolerance.
#[derive(Clone, Copy, Debug)]
pub struct Balance {
    pub slack: f64,
    pub rest: f64,
    /// The share by which λ‖Y‖₂ should stay below 1.
    pub margin: f64,
}

#[derive(Default)]
pub struct Schedule {
    pub step: f64,
    /// What each iteration multiplies the step by.
    rate: f64,
    /// The step that moves an entry of L by a typical entry of the table.
    typical: f64,
    shortest: f64,
    /// Whether the step falls to the shortest, and stays there.
    settles: bool,
    pace: Pace,
    pub relaxation: f64,
    /// For a listed table, the largest recent Σ weight ΔLᵢⱼ² / ‖ΔL‖², with a margin.
    pub coupling: f64,
    pub margin: f64,
    /// The relative error at the last check.
    pub error: f64,
}

impl Schedule {
    /// λ times a bound on the norm of the table, filled in and without its largest outliers.
    fn first_step(table: &Tall, lambda: f64) -> f64 {
        let cap = OUTLYING * table.quartiles.1;
        // A gap gives 0 without a branch, which its random places would defeat.
        let squares: f64 = table.values.iter().map(|x| x.abs().max(0.0).min(cap).powi(2)).sum();
        let share = table.observed as f64 / (table.rows as f64 * table.columns as f64);
        (0.5 * lambda.min(1.0) * (squares / share).sqrt()).max(f64::MIN_POSITIVE.sqrt())
    }

    /// For a Y whose entries have about the size `dual`.
    pub fn restart(&mut self, table: &Tall, lambda: f64, dual: f64, pace: Pace) {
        let (step, typical) =
            (Self::first_step(table, lambda * dual) / dual, table.quartiles.0 / dual);
        *self = Self {
            step,
            rate: pace.first_rate,
            pace,
            typical,
            shortest: SHORTEST * typical.min(step),
            settles: false,
            relaxation: 1.0,
            coupling: FIRST_COUPLING,
            margin: 0.0,
            error: 1.0,
        };
    }

    /// For a loss whose conjugate has this `curvature` c.
    ///
    /// An observed cell is best served by t = c. A gap moves only by the shrinking, so it wants t/λ near the
    /// singular values that noise of the data's size would have.
    pub fn settle(&mut self, table: &Tall, lambda: f64, curvature: f64) {
        let share = table.observed as f64 / (table.rows as f64 * table.columns as f64);
        let for_gaps = (lambda * table.quartiles.1 * table.noise_norm()).max(curvature);
        self.shortest = (STEADY * (curvature * for_gaps).sqrt() / share).min(LONGEST);
        (self.settles, self.relaxation) = (true, RELAXATION);
    }

    /// For a start that has this relative error already.
    pub fn skip_to(&mut self, error: f64) {
        let near = if self.settles { 0.0 } else { self.typical * error.sqrt() };
        (self.step, self.rate) = (self.step.min(near.max(self.shortest)), 1.0);
    }

    /// The step of the coming iteration.
    pub fn advance(&mut self) -> f64 {
        self.step = (self.step * self.rate).clamp(self.shortest, LONGEST);
        self.step
    }

    /// Sets the rate for the coming `steps`.
    pub fn review(&mut self, balance: Balance, iteration: u64, steps: u64, tol: f64) {
        (self.margin, self.error) = (balance.margin, balance.slack + balance.rest);
        if iteration == 0 || self.settles {
            return;
        }
        let aim = AIM + (self.pace.head_start / iteration as f64).powi(2);
        let ratio = (aim * balance.slack / balance.rest.max(1e-300)).max(1e-300);
        let mut factor = if ratio > 1.0 {
            ratio.sqrt().recip()
        } else {
            (ratio * DEAD_ZONE).min(1.0).sqrt().recip()
        };
        if balance.slack < SETTLED * tol {
            factor = factor.max(1.0);
        }
        let share = (FULL_SWING / iteration as f64).min(1.0) / steps as f64;
        self.rate = factor.clamp(self.pace.steepest_fall, STEEPEST_RISE).powf(share);
        self.relaxation = RELAXATION;
    }

    /// Fits the dual step to the coupling that a move showed. Should a step be too long, the unstable
    /// direction soon dominates the move, and the estimate jumps up to meet it.
    pub fn observe(&mut self, coupling: f64) {
        self.coupling = (DECAY * self.coupling).max(MARGIN * coupling).max(LEAST_COUPLING);
    }

    pub fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        archive.number("schedule.step", &mut self.step)?;
        archive.number("schedule.rate", &mut self.rate)?;
        archive.number("schedule.relaxation", &mut self.relaxation)?;
        archive.number("schedule.coupling", &mut self.coupling)?;
        archive.number("schedule.margin", &mut self.margin)?;
        archive.number("schedule.error", &mut self.error)
    }
}
