//! When a round of Newton steps ends, when the penalties grow, and when the phase is done or gives up.

use crate::archive::Archive;
use crate::error::Result;

/// The most Newton steps between two updates of the multipliers.
const ROUND_STEPS: u64 = 30;

/// A round ends once the gradient is this share of what the multipliers' move adds to it.
const INEXACTNESS: f64 = 0.1;

/// A penalty grows by this factor unless its residual has fallen to this share.
const GROWTH: f64 = 3.0;
const EXPECTED_FALL: f64 = 0.3;

/// The rounds without a better point after which the phase gives up.
const IDLE_ROUNDS: u64 = 16;

/// Refining the point ends after so many steps without a smaller gradient, or so many in all.
const IDLE_REFINEMENTS: u64 = 6;
const REFINEMENTS: u64 = 40;

/// The errors at the end of a round, each relative to its own scale.
#[derive(Clone, Copy, Debug, Default)]
pub struct Errors {
    pub gradient: f64,
    /// From the negative eigenvalues of S.
    pub curvature: f64,
    /// From the penalised rows, and from the face.
    pub rows: f64,
    pub face: f64,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Schedule {
    /// What the errors of optimality and of feasibility must reach before a check is asked for.
    pub optimality: f64,
    pub feasibility: f64,
    /// How many checks found S less definite than the search did.
    pub refutations: u64,
    /// Whether they have been reached.
    pub ready: bool,
    /// In this round.
    pub steps: u64,
    pub products: u64,
    last_residuals: [f64; 2],
    /// The most that the next round may leave of the gradient's error.
    allowed_gradient: f64,
    best_error: f64,
    idle_rounds: u64,
    best_gradient: f64,
    idle_refinements: u64,
    refinements: u64,
}

impl Schedule {
    pub fn new(tol: f64) -> Self {
        Self {
            optimality: 0.5 * tol,
            feasibility: 0.3 * tol,
            last_residuals: [f64::MAX; 2],
            allowed_gradient: 1.0,
            best_error: f64::MAX,
            best_gradient: f64::MAX,
            ..Self::default()
        }
    }

    /// The least gradient that a round needs, given the [push](super::lagrangian::Lagrangian::push)
    /// and the gradient that would make an error of 1.
    pub fn wanted_gradient(&self, push: f64, unit: f64) -> f64 {
        (INEXACTNESS * push).min(self.allowed_gradient * unit).max(0.3 * self.optimality * unit)
    }

    pub fn is_round_over(&self) -> bool {
        self.steps >= ROUND_STEPS
    }

    pub fn is_met(&self, errors: Errors) -> bool {
        errors.gradient.max(errors.curvature) <= self.optimality
            && errors.rows.max(errors.face) <= self.feasibility
    }

    /// Takes note of a round's end. Returns the factors for the penalties of the rows and the face,
    /// given their residuals.
    pub fn end_round(&mut self, errors: Errors, residuals: [f64; 2]) -> [f64; 2] {
        let worst = errors.gradient.max(errors.curvature).max(errors.rows).max(errors.face);
        (self.best_error, self.idle_rounds) = match worst < 0.7 * self.best_error {
            true => (worst, 0),
            false => (self.best_error, self.idle_rounds + 1),
        };
        let converged = !self.is_round_over();
        let last = std::mem::replace(&mut self.last_residuals, residuals);
        (self.steps, self.products) = (0, 0);
        // A large penalty makes the push large, and multipliers from a rough minimum then diverge.
        self.allowed_gradient = worst;
        [0, 1].map(|part| {
            let error = [errors.rows, errors.face][part];
            let lags = error > self.feasibility.max(0.1 * errors.curvature);
            if lags && converged && residuals[part] > EXPECTED_FALL * last[part] {
                GROWTH
            } else if part == 0 && error < 0.01 * errors.curvature {
                GROWTH.sqrt().recip()
            } else {
                1.0
            }
        })
    }

    /// A wider factor starts a new descent, which may look worse for a while.
    pub fn excuse_round(&mut self) {
        self.idle_rounds = self.idle_rounds.saturating_sub(1);
    }

    /// Whether more steps can still bring the gradient down to `wanted`.
    pub fn keeps_refining(&mut self, gradient: f64, wanted: f64) -> bool {
        (self.best_gradient, self.idle_refinements) = match gradient < 0.7 * self.best_gradient {
            true => (gradient, 0),
            false => (self.best_gradient, self.idle_refinements + 1),
        };
        self.refinements += 1;
        gradient > wanted
            && self.idle_refinements < IDLE_REFINEMENTS
            && self.refinements < REFINEMENTS
    }

    /// After a check has found a ready point off by these multiples of the tolerance.
    pub fn tighten(&mut self, estimated: f64, proved: f64) {
        let cut = |excess: f64| (0.5 / excess).clamp(0.03, 0.5);
        if proved > estimated {
            self.optimality *= cut(proved).max(0.2);
            self.refutations += 1;
        } else {
            self.feasibility *= cut(estimated);
            self.optimality *= 0.5;
        }
        (self.ready, self.best_gradient) = (false, f64::MAX);
    }

    /// After the problem has changed.
    pub fn forget_best(&mut self) {
        (self.best_error, self.idle_rounds, self.ready) = (f64::MAX, 0, false);
    }

    /// Whether the last round was a long one, or brought nothing.
    pub fn is_slow(&self) -> bool {
        self.is_round_over() || self.idle_rounds > 0
    }

    pub fn give_up(&mut self) {
        self.idle_rounds = IDLE_ROUNDS;
    }

    pub fn is_stuck(&self) -> bool {
        self.idle_rounds >= IDLE_ROUNDS
    }

    pub fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        archive.number("newton.optimality", &mut self.optimality)?;
        archive.number("newton.feasibility", &mut self.feasibility)?;
        archive.count("newton.refutations", &mut self.refutations)?;
        archive.flag("newton.ready", &mut self.ready)?;
        archive.count("newton.round_steps", &mut self.steps)?;
        archive.count("newton.round_products", &mut self.products)?;
        archive.array("newton.last_residuals", &mut self.last_residuals)?;
        archive.number("newton.allowed_gradient", &mut self.allowed_gradient)?;
        archive.count("newton.refinements", &mut self.refinements)?;
        archive.number("newton.best_error", &mut self.best_error)?;
        archive.count("newton.idle_rounds", &mut self.idle_rounds)?;
        archive.number("newton.best_gradient", &mut self.best_gradient)?;
        archive.count("newton.idle_refinements", &mut self.idle_refinements)
    }
}
