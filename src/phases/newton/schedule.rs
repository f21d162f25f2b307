//! When a round of Newton steps ends, when the penalties grow, and when the phase is done or gives up.
//!
//! A round minimises the augmented Lagrangian at fixed multipliers and penalties.

use crate::archive::Archive;
use crate::error::Result;

/// The most steps in a round. With fewer, the multipliers come from too rough a minimum.
const ROUND_STEPS: u64 = 30;

/// A round ends once the gradient is this share of its part that the constraints' residuals cause.
/// The next multipliers change the gradient by that part, so more accuracy would be lost.
const INEXACTNESS: f64 = 0.1;

/// A penalty grows by `GROWTH` unless its residual has fallen to the share `EXPECTED_FALL`.
const GROWTH: f64 = 3.0;
const EXPECTED_FALL: f64 = 0.3;

/// The phase gives up after so many rounds without progress.
const IDLE_ROUNDS: u64 = 16;

/// Refining X ends after so many steps without progress, as rounding then limits the gradient.
const IDLE_REFINEMENTS: u64 = 6;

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

impl Errors {
    pub fn worst(self) -> f64 {
        self.gradient.max(self.curvature).max(self.rows).max(self.face)
    }
}

/// The least value of a figure that should fall, and how many values since have not been clearly less.
#[derive(Clone, Copy, Debug)]
struct Progress {
    best: f64,
    idle: u64,
}

impl Default for Progress {
    fn default() -> Self {
        Self { best: f64::MAX, idle: 0 }
    }
}

impl Progress {
    fn observe(&mut self, value: f64) {
        self.idle += 1;
        if value < 0.7 * self.best {
            *self = Self { best: value, idle: 0 };
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Schedule {
    /// What all errors must reach before a check is asked for.
    pub target: f64,
    /// Whether they have.
    pub ready: bool,
    /// Whether a proof has found a negative eigenvalue of S that the phase had missed.
    pub was_refuted: bool,
    /// The Newton steps and the Hessian products in this round.
    pub steps: u64,
    pub products: u64,
    /// Of the rows and of the face, after the last round.
    last_residuals: [f64; 2],
    error: Progress,
    gradient: Progress,
}

impl Schedule {
    pub fn new(tol: f64) -> Self {
        Self { target: 0.5 * tol, last_residuals: [f64::MAX; 2], ..Self::default() }
    }

    /// The gradient at which a round ends, given its part `from_residuals` and the gradient `unit` that
    /// would make an error of 1.
    pub fn wanted_gradient(&self, from_residuals: f64, unit: f64) -> f64 {
        (INEXACTNESS * from_residuals).max(0.3 * self.target * unit)
    }

    pub fn is_round_over(&self) -> bool {
        self.steps >= ROUND_STEPS
    }

    /// Takes note of a round's end. Returns the factors for the penalties of the rows and the face,
    /// given their residuals.
    pub fn end_round(&mut self, errors: Errors, residuals: [f64; 2]) -> [f64; 2] {
        self.error.observe(errors.worst());
        (self.steps, self.products) = (0, 0);
        let last = std::mem::replace(&mut self.last_residuals, residuals);
        // A large penalty slows the growth of new columns. So while negative curvature is the main
        // error, no penalty grows, and that of the rows may shrink.
        let growth = |error: f64, part: usize| {
            let matters = error > self.target.max(0.1 * errors.curvature);
            if matters && residuals[part] > EXPECTED_FALL * last[part] { GROWTH } else { 1.0 }
        };
        let shrinks = errors.rows < 0.01 * errors.curvature;
        [
            if shrinks { GROWTH.sqrt().recip() } else { growth(errors.rows, 0) },
            growth(errors.face, 1),
        ]
    }

    /// Whether more steps can still bring the gradient down to `wanted`.
    pub fn keeps_refining(&mut self, gradient: f64, wanted: f64) -> bool {
        self.gradient.observe(gradient);
        gradient > wanted && self.gradient.idle < IDLE_REFINEMENTS
    }

    /// Asks for more, after a check has rejected a point that was ready.
    pub fn tighten(&mut self, by_proof: bool) {
        self.target *= 0.3;
        self.was_refuted |= by_proof;
        (self.ready, self.gradient) = (false, Progress::default());
    }

    /// After the problem has changed.
    pub fn forget_best(&mut self) {
        (self.ready, self.error) = (false, Progress::default());
    }

    /// Whether this round has used all its steps, or the last one brought no progress.
    pub fn is_slow(&self) -> bool {
        self.is_round_over() || self.error.idle > 0
    }

    pub fn give_up(&mut self) {
        self.error.idle = IDLE_ROUNDS;
    }

    pub fn is_stuck(&self) -> bool {
        self.error.idle >= IDLE_ROUNDS
    }

    pub fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        archive.number("newton.optimality", &mut self.target)?;
        archive.flag("newton.refutations", &mut self.was_refuted)?;
        archive.flag("newton.ready", &mut self.ready)?;
        archive.count("newton.round_steps", &mut self.steps)?;
        archive.count("newton.round_products", &mut self.products)?;
        archive.array("newton.last_residuals", &mut self.last_residuals)?;
        archive.number("newton.best_error", &mut self.error.best)?;
        archive.count("newton.idle_rounds", &mut self.error.idle)?;
        archive.number("newton.best_gradient", &mut self.gradient.best)?;
        archive.count("newton.idle_refinements", &mut self.gradient.idle)
    }
}
