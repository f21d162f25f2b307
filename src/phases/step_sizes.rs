//! Step sizes, from a primal weight and from local smoothness.
//!
//! X has a norm of about τ and y of up to n, so one step for both is far too short for one of them.
//! With a primal weight ω, a coupling L ≥ ‖λA‖ and a curvature β of h, the steps
//!
//! ```text
//! η = 1 / (ωL + β),   σ = ω / L
//! ```
//!
//! meet Condat and Vũ's condition 1/η − σL² ≥ β/2. ω follows ‖Δy‖ / ‖ΔX‖ over an epoch, as in PDLP
//! (Applegate et al., 2021). L and β follow what recent steps showed.

use crate::archive::Archive;
use crate::error::Result;
use crate::kernels::threads::{parts, sum_chunks};
use crate::kernels::{add_scaled, dot};
use crate::memory::Aligned;
use crate::point::{Distance, Geometry, Point};
use crate::saddle::{Constants, Response, Smoothness};
use crate::scalar::Scalar;

/// The share of the longest stable step that is taken.
const SAFETY: f64 = 0.95;

/// An epoch ends when the gap falls to the first share of its start, or when the epoch holds the second
/// share of all iterations. Both are PDLP's.
const SUFFICIENT_DECAY: f64 = 0.2;
const LONGEST_EPOCH: f64 = 0.36;

/// An epoch that ends on this multiple of its first gap does not raise the weight: y has then moved far
/// because it overshot, not because it has far to go.
const OVERSHOOT: f64 = 1.2;

/// The weight stays within this factor of its start, and changes by at most the second in an epoch. They
/// only bind when X or y has stopped moving.
const WEIGHT_RANGE: f64 = 1e8;
const LARGEST_CHANGE: f64 = 10.0;

/// L and β are this multiple of what a step showed, or else `DECAY` times what they were.
const MARGIN: f64 = 1.3;
const DECAY: f64 = 0.95;

/// At first they may fall to this share of their proved bounds.
const FIRST_CAUTION: f64 = 1e-3;

/// To save a copy of y, ‖Δy‖ is measured on a count sketch of this length: entries that lie this
/// far apart are summed with random signs, which preserves squared distances in expectation.
const SKETCH_LEN: usize = 1 << 19;

/// The point at a check, and its gap.
pub struct Check<'a, T> {
    pub iteration: u64,
    pub gap: f64,
    pub x: &'a Point<T>,
    pub y: &'a [f64],
    /// The units of the first entries of y. The others have the unit 1.
    pub dual_scales: &'a [f64],
}

#[derive(Default)]
pub struct StepSizes<T> {
    fixed: Option<f64>,
    bounds: Smoothness,
    first_weight: f64,
    subgradient_step: f64,
    trace: f64,
    weight: f64,
    /// The largest recent ‖Δ∇_y f‖ / ‖ΔX‖ and ⟨Δ∇h, ΔX⟩ / ‖ΔX‖², with a margin.
    coupling: f64,
    curvature: f64,
    /// The least share of their bounds that those two may be. It grows while there is no progress.
    caution: f64,
    epoch_start: u64,
    /// The gap, X and the sketch of y at the start of the epoch. The gap is NaN before the first check.
    first_gap: f64,
    anchor: Point<T>,
    dual_anchor: Aligned<f64>,
}

impl<T: Scalar> StepSizes<T> {
    pub fn reserve(&mut self, n: usize, rank: usize, dual_len: usize) -> Result<()> {
        if self.dual_anchor.len() < dual_len.min(SKETCH_LEN) {
            self.dual_anchor = Aligned::streamed(dual_len.min(SKETCH_LEN))?;
        }
        self.anchor.reserve(n, rank)
    }

    pub fn restart(&mut self, constants: &Constants, trace: f64, fixed: Option<f64>) {
        let radius = constants.primal_weight * trace;
        // With λ near 0 the primal step would be endless.
        let least = if constants.gradient_scale > 0.0 {
            1e-6 * constants.gradient_scale / radius
        } else {
            0.0
        };
        let coupling = constants.smoothness.xy.max(constants.smoothness.yx).max(least);
        let coupling = if coupling > 0.0 { coupling } else { 1.0 };
        self.bounds = Smoothness { xy: coupling, yx: coupling, ..constants.smoothness };
        self.subgradient_step = trace / (constants.gradient_scale + coupling * radius);
        (self.fixed, self.trace, self.first_weight, self.weight) =
            (fixed, trace, constants.primal_weight, constants.primal_weight);
        (self.coupling, self.curvature, self.caution) =
            (coupling, constants.smoothness.x, FIRST_CAUTION);
        (self.epoch_start, self.first_gap) = (0, f64::NAN);
    }

    /// The length of a move in the method's own geometry. Only entropic steps give a point its
    /// logarithm, so for the others the second term is 0.
    fn measure(&self, distance: Distance) -> f64 {
        distance.euclidean.max((self.trace * distance.symmetric_entropy).sqrt())
    }

    pub fn is_fixed(&self) -> bool {
        self.fixed.is_some()
    }

    /// A positive bound on how strongly X and y are coupled.
    pub fn coupling_bound(&self) -> f64 {
        self.bounds.xy
    }

    /// The primal step 1/(ωL + `multiple` β) and the dual step. Half the multiple would be stable, but
    /// only just: with a weak penalty the error would not decay.
    pub fn sizes(&self, multiple: f64) -> (f64, f64) {
        if let Some(step) = self.fixed {
            return (step, step);
        }
        let coupling = self.coupling / SAFETY;
        (
            1.0 / (self.weight * coupling + multiple * self.curvature),
            1.0 / (coupling / self.weight + self.bounds.y),
        )
    }

    /// The step of subgradient descent.
    pub fn diminishing(&self, iteration: u64) -> f64 {
        self.fixed.unwrap_or(self.subgradient_step / (iteration as f64 + 1.0).sqrt())
    }

    /// Updates L and β from how much the gradients changed when X moved by `distance`.
    ///
    /// Low-rank moves stretch far less under A than its norm allows. Should a step be too long, the
    /// unstable direction soon dominates the move, and the estimate jumps up to meet it.
    pub fn observe(&mut self, response: Response, distance: Distance) {
        let (euclidean, distance) = (distance.euclidean, self.measure(distance));
        if distance <= 1e-13 * self.trace {
            return;
        }

        let follow = |estimate: f64, seen: f64, bound: f64| {
            (DECAY * estimate).max(MARGIN * seen).clamp(self.caution * bound, bound)
        };
        let coupling = response.coupling.unwrap_or(self.bounds.xy * euclidean) / distance;
        let curvature =
            response.curvature.unwrap_or(self.bounds.x * euclidean.powi(2)) / distance.powi(2);
        (self.coupling, self.curvature) = (
            follow(self.coupling, coupling, self.bounds.xy),
            follow(self.curvature, curvature, self.bounds.x),
        );
    }

    /// Moves the steps towards those that the bounds guarantee. After a few calls they are those.
    pub fn grow_cautious(&mut self) {
        let share = (self.coupling / self.bounds.xy).min(if self.bounds.x > 0.0 {
            self.curvature / self.bounds.x
        } else {
            1.0
        });
        self.caution = (2.0 * share.max(self.caution)).min(1.0);
    }

    /// Takes note of the gap at a check, and moves the weight if an epoch ends.
    pub fn review(
        &mut self,
        check: Check<T>,
        geometry: &mut Geometry<T>,
        threads: usize,
    ) -> Result<()> {
        let (Check { iteration, gap, x, y, dual_scales }, first) = (check, self.first_gap.is_nan());
        let ends = gap <= SUFFICIENT_DECAY * self.first_gap
            || (iteration - self.epoch_start) as f64 >= LONGEST_EPOCH * iteration as f64;
        if self.is_fixed() || !(first || ends) {
            return Ok(());
        }
        let dual_distance = self.move_dual_anchor(y, dual_scales, threads);
        if !first {
            let ratio = dual_distance / self.measure(geometry.distance(&self.anchor, x)?);
            let most = if gap > OVERSHOOT * self.first_gap { 1.0 } else { LARGEST_CHANGE };
            // The new weight is the geometric mean of the old one and the ratio.
            let change = (ratio / self.weight).sqrt().clamp(1.0 / LARGEST_CHANGE, most);
            if !change.is_nan() {
                self.weight = (self.weight * change)
                    .clamp(self.first_weight / WEIGHT_RANGE, self.first_weight * WEIGHT_RANGE);
            }
        }
        (self.epoch_start, self.first_gap) = (iteration, gap);
        self.anchor.copy_from(x)
    }

    /// Replaces the anchor by the sketch of `y`, and returns how far it moved.
    fn move_dual_anchor(&mut self, y: &[f64], scales: &[f64], threads: usize) -> f64 {
        const RUN: usize = 512;
        let anchor = &mut self.dual_anchor[..y.len().min(SKETCH_LEN)];
        let squares = sum_chunks(parts(threads, y.len()) > 1, anchor, RUN, |first, anchor| {
            let mut sketch = [0.0; RUN];
            for start in (first..y.len()).step_by(SKETCH_LEN) {
                let hash = (start as u64 / RUN as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
                let sign = if hash.count_ones().is_multiple_of(2) { 1.0 } else { -1.0 };
                let scales = scales.get(start..).unwrap_or_default();
                let (scaled, plain) = sketch.split_at_mut(scales.len().min(RUN));
                let rest = y.get(start + scaled.len()..).unwrap_or_default();
                plain.iter_mut().zip(rest).for_each(|(sum, y)| *sum += sign * y);
                let scaled = scales.iter().zip(scaled.iter_mut().zip(&y[start..]));
                scaled
                    .filter(|entry| *entry.0 > 0.0)
                    .for_each(|(scale, (sum, y))| *sum += sign * y / scale);
            }
            let sketch = &sketch[..anchor.len()];
            add_scaled(anchor, -1.0, sketch);
            let squares = dot(anchor, anchor);
            anchor.copy_from_slice(sketch);
            squares
        });
        squares.sqrt()
    }

    pub fn archive(&mut self, constants: &Constants, archive: &mut Archive) -> Result<()> {
        archive.number("steps.weight", &mut self.weight)?;
        archive.number("steps.coupling", &mut self.coupling)?;
        archive.number("steps.curvature", &mut self.curvature)?;
        archive.number("steps.caution", &mut self.caution)?;
        archive.count("steps.epoch_start", &mut self.epoch_start)?;
        archive.number("steps.first_gap", &mut self.first_gap)?;
        if self.is_fixed() || self.first_gap.is_nan() {
            return Ok(());
        }
        self.anchor.archive("steps.anchor", constants.n, archive)?;
        archive
            .array("steps.dual_anchor", &mut self.dual_anchor[..constants.dual_len.min(SKETCH_LEN)])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn started(curvature: f64) -> StepSizes<f64> {
        let smoothness = Smoothness { x: curvature, y: 0.0, xy: 4.0, yx: 4.0 };
        let constants = Constants { smoothness, primal_weight: 10.0, ..Constants::default() };
        let mut sizes = StepSizes::default();
        sizes.reserve(2, 1, 1).unwrap();
        sizes.restart(&constants, 1.0, None);
        sizes
    }

    fn observe(sizes: &mut StepSizes<f64>, coupling: f64, times: usize) {
        let response = Response { coupling: Some(coupling), curvature: Some(0.0) };
        (0..times).for_each(|_| {
            sizes.observe(response, Distance { euclidean: 1.0, symmetric_entropy: 0.0 })
        });
    }

    #[test]
    fn the_first_steps_meet_the_stability_condition_at_the_given_weight() {
        let (primal, dual) = started(3.0).sizes(1.0);
        assert!(1.0 / primal - dual * 16.0 >= 3.0);
        let (primal, dual) = started(0.0).sizes(1.0);
        assert!((dual / primal - 100.0).abs() < 1e-12 && primal * dual * 16.0 < 1.0);
    }

    #[test]
    fn the_coupling_falls_slowly_and_jumps_back_but_not_past_its_bound() {
        let mut sizes = started(0.0);
        observe(&mut sizes, 1.0, 1);
        assert_eq!(sizes.coupling, 4.0 * DECAY);
        observe(&mut sizes, 1.0, 100);
        assert_eq!(sizes.coupling, MARGIN);
        observe(&mut sizes, 1e3, 1);
        assert_eq!(sizes.coupling, 4.0);
    }

    #[test]
    fn caution_ends_at_the_proved_steps() {
        let mut sizes = started(3.0);
        observe(&mut sizes, 0.0, 500);
        for _ in 0..11 {
            sizes.grow_cautious();
            observe(&mut sizes, 0.0, 1);
        }
        assert_eq!(sizes.sizes(1.0), started(3.0).sizes(1.0));
    }

    #[test]
    fn an_epoch_moves_the_weight_halfway_to_the_ratio_of_the_moves() {
        let (mut sizes, mut x, geometry) =
            (started(0.0), Point::default(), &mut Geometry::default());
        // X moves by √2, and y by 1000 times that.
        for (row, y, gap) in [(0, 0.0, 1.0), (1, 1e3 * 2f64.sqrt(), 0.1)] {
            x.set_to_vertex(2, row, 1.0).unwrap();
            let check = Check { iteration: 10 * row as u64, gap, x: &x, y: &[y], dual_scales: &[] };
            sizes.review(check, geometry, 1).unwrap();
        }
        assert!((sizes.weight - 100.0).abs() < 1e-10);
    }
}
