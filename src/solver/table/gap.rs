//! The gap of a low-rank fit to a table.
//!
//! Any Y with entries in the penalty's interval, and 0 where M is missing, gives the bound
//! λ(⟨Y, M⟩ − g*(Y)) / s with s = max(1, λ‖Y‖₂). That is at most the dual value of Y/s, as g* is
//! convex and 0 at 0. With effects, Y must also sum to 0 along their lines.
//!
//! Here λ weighs the loss. `impute` puts its λ on the norm, so its λ is the reciprocal of this one.

use crate::pursuit::{Balance, Evaluation, NormClaim, Pursuit};
use crate::report::Proof;
use crate::solver::figures::{Figures, Reading, Standing};

/// From this multiple of the unit on, outliers swell the objective so much that dividing the bound
/// by λ‖Y‖₂ would cost more than keeping that norm below 1.
const SWOLLEN: f64 = 3.0;

/// The share of the tolerance that is given up for that, and the most that the norm is lowered by.
const MARGIN_SHARE: f64 = 0.3;
const WIDEST_MARGIN: f64 = 1e-3;

#[derive(Clone, Copy, Debug)]
pub struct Gap {
    pub evaluation: Evaluation,
    /// λ‖Y‖₂, as estimated or as proved.
    pub norm: f64,
    pub proof: Proof,
    /// The misfit of L = 0, if every entry had the typical size.
    pub typical_misfit: f64,
    pub floor: f64,
    /// What the bound gives up since the sums of Y are not exactly 0. An estimate leaves it out.
    pub imbalance: f64,
    /// What the caller's objective is a multiple of this one.
    pub price: f64,
}

impl Gap {
    pub fn new(pursuit: &Pursuit, evaluation: Evaluation) -> Self {
        let (table, lambda) = (&pursuit.table.0, pursuit.lambda);
        let price = if pursuit.weighs_norm { 1.0 / lambda } else { 1.0 };
        Self {
            evaluation,
            norm: evaluation.dual_norm,
            proof: Proof::Proved,
            typical_misfit: lambda * table.observed as f64 * pursuit.typical_penalty(),
            floor: (1e-6 * (lambda * pursuit.typical_dual()).min(1.0) * table.quartiles.0)
                .max(f64::MIN_POSITIVE / price.min(1.0)),
            imbalance: 0.0,
            price,
        }
    }

    /// Allows for sums of Y along `lines` lines, whose sizes total at most ρ.
    ///
    /// Passing them along a spanning forest of the observed cells cancels them exactly. That changes at most
    /// `lines` cells, each by at most ρ, which bounds what ⟨Y, M⟩, g*(Y), ‖Y‖₂ and max |Yᵢⱼ| can change by.
    pub fn with_imbalance(self, pursuit: &Pursuit, rho: f64, lines: usize) -> Self {
        let (Pursuit { table, penalty, lambda, .. }, lines) = (pursuit, lines as f64);
        let sizes = table.0.values.iter().filter(|value| !value.is_nan()).map(|value| value.abs());
        let (total, largest) = sizes.fold((0.0, 0f64), |(sum, most), x| (sum + x, most.max(x)));
        // Over ρ: the change in λg*(Y) for c = 1, in λ(⟨Y, M⟩ − g*(Y)), and in the s that Y is divided by.
        let conjugate = lines.sqrt() * self.evaluation.dual_size + lambda * rho * lines;
        let value = lambda * total.min(lines * largest) + penalty.curvature * conjugate;
        let scaling = lambda * lines.sqrt() + 1.0 / penalty.radius();
        Self { imbalance: rho * (value + scaling * self.unscaled_bound()), ..self }
    }

    pub fn with_norm(self, norm: f64) -> Self {
        Self { norm, ..self }
    }

    pub fn objective(&self) -> f64 {
        self.evaluation.nuclear_norm + self.evaluation.misfit
    }

    /// λ(⟨Y, M⟩ − g*(Y)), less what rounding may have added.
    fn unscaled_bound(&self) -> f64 {
        let Evaluation { misfit, slack, alignment, alignment_size, rounding, .. } = self.evaluation;
        let allowance = rounding * (misfit + slack + alignment_size) + self.imbalance;
        (misfit - slack + alignment - allowance).max(0.0)
    }

    pub fn bound(&self) -> f64 {
        self.unscaled_bound() / self.norm.max(1.0)
    }

    /// What rounding may hide of [`Self::unscaled_excess`].
    fn allowance(&self) -> f64 {
        let Evaluation { nuclear_norm, slack, alignment_size, rounding, .. } = self.evaluation;
        rounding * (nuclear_norm + slack + alignment_size)
    }

    /// The objective less that bound, from terms in which no outlier's size appears.
    fn unscaled_excess(&self) -> f64 {
        let Evaluation { nuclear_norm, slack, alignment, .. } = self.evaluation;
        nuclear_norm - alignment + slack + self.allowance() + self.imbalance
    }

    /// The share of the bound that the norm takes.
    fn loss(&self) -> f64 {
        1.0 - 1.0 / self.norm.max(1.0)
    }

    /// What errors are measured against: the objective, less what outliers add.
    pub fn unit(&self) -> f64 {
        self.objective().min(self.evaluation.nuclear_norm + self.typical_misfit).max(self.floor)
    }

    pub fn gap(&self) -> f64 {
        // From the figures that callers see, so that it follows from them exactly.
        let [objective, bound, floor] =
            [self.objective(), self.bound(), self.floor].map(|x| self.price * x);
        (objective - bound).abs() / objective.max(bound).max(floor)
    }

    /// The least tolerance that the point meets.
    pub fn error(&self) -> f64 {
        let excess = self.unscaled_excess() + self.loss() * self.unscaled_bound();
        (excess.min(self.objective()) / self.unit()).max(self.gap())
    }

    /// About the least error that can be proved in double precision.
    pub fn resolution(&self) -> f64 {
        2.0 * self.allowance() / self.unit() + 2.0 * self.evaluation.rounding
    }

    /// The error in two parts, with the norm's on a scale that outliers do not set.
    pub fn balance(&self, tol: f64) -> Balance {
        let (unit, Evaluation { nuclear_norm, slack, alignment, .. }) =
            (self.unit(), self.evaluation);
        let margin = match self.objective() > SWOLLEN * unit {
            true => (MARGIN_SHARE * tol * unit / nuclear_norm.max(self.floor)).min(WIDEST_MARGIN),
            false => 0.0,
        };
        let scaled = self.loss() * self.unscaled_bound().min(SWOLLEN * unit);
        Balance {
            slack: slack / unit,
            rest: ((nuclear_norm - alignment).abs() + scaled) / unit,
            margin,
        }
    }

    /// Asks for a bound on the norm that adds at most this `share` to the error.
    pub fn any_claim(&self, share: f64) -> NormClaim {
        let through_bound = share * self.unit() / self.unscaled_bound().max(self.unit());
        // Below 1 the norm does not enter, and above it the error is no less than its excess.
        let room = if self.norm < 1.0 { 0.5 } else { share } * (1.0 - self.norm).abs();
        NormClaim { needed: f64::INFINITY, tolerance: through_bound.max(room).max(1e-14) }
    }

    /// What must be proved for the point to be optimal, with a bound near the estimate.
    pub fn claim(&self, tol: f64) -> NormClaim {
        let loss =
            (tol * self.unit() - self.unscaled_excess()) / self.unscaled_bound().max(self.floor);
        let needed =
            (1.0 / (1.0 - loss.clamp(0.0, 0.5))).min(self.norm.max(1.0) * (1.0 + 0.4 * tol));
        let tolerance = self.any_claim(0.3 * tol).tolerance.min(needed - self.norm).max(1e-14);
        NormClaim { needed, tolerance }
    }
}

impl Figures for Gap {
    fn reading(&self) -> Reading {
        let Balance { slack, rest, .. } = self.balance(0.0);
        Reading {
            objective: self.price * self.objective(),
            bound: self.price * self.bound(),
            gap: self.gap(),
            floor: self.price * self.floor,
            residual: None,
            strict_gap: self.error(),
            error: self.error(),
            steering_error: slack + rest,
            resolution: self.resolution(),
            standing: Standing::Ordinary,
            proof: self.proof,
        }
    }
}
