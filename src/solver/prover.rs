//! The smallest eigenvalue of the gradient: estimated to steer, and proved to stop.

use crate::data::triangle::padded;
use crate::eigen::{DenseCholesky, Extremes, Goal, Lanczos, Pairs, Path, SparseCholesky, Stepped};
use crate::kernels::{LowRank, add_scaled, norm};
use crate::methods::State;
use crate::models::Model;
use crate::scalar::Scalar;
use crate::spectrahedron::block_size;
use crate::{Proof, Result, fail};

/// Up to this order a dense factorisation is the quickest proof even for a sparse gradient.
const SMALL_ORDER: usize = 300;

/// The chance that one Lanczos bound is wrong.
const RISK: f64 = 1e-10;

enum Technique<T> {
    Dense(DenseCholesky<T>),
    Sparse(Box<SparseCholesky<T>>),
    Lanczos,
}

/// What to prove.
#[derive(Clone, Copy, Debug)]
pub struct Claim {
    /// The level below which a bound is of no use; −∞ if any must do.
    pub needed: f64,
    /// The change in the eigenvalue that moves the gap by the tolerance.
    pub tolerance: f64,
    /// A change too small to show in the bound's ninth digit.
    pub negligible: f64,
}

pub enum Outcome {
    Proved {
        lower: f64,
        proof: Proof,
    },
    /// The smallest eigenvalue is at most this, which is not enough.
    Refuted(f64),
}

/// Ritz vectors V that are lifted out of Lanczos's way. It then only has to show that the rest of
/// the spectrum lies well above them, which takes far fewer steps than to pin down its very end.
#[derive(Clone, Copy)]
struct Deflation {
    /// The smallest eigenvalue of Vᴴ G V.
    lowest: f64,
    /// An upper bound on the norm of the block of G that couples V to the rest.
    residual: f64,
}

impl Deflation {
    const NONE: Self = Self { lowest: f64::INFINITY, residual: 0.0 };

    /// The smaller eigenvalue of the 2 × 2 matrix that bounds the blocks of G from below.
    fn lower_bound(self, extremes: Extremes) -> f64 {
        let rest = extremes.lowest - extremes.error(RISK);
        let half_gap = 0.5 * (rest - self.lowest).abs();
        let pull = if self.residual > 0.0 {
            self.residual.powi(2) / (half_gap + half_gap.hypot(self.residual))
        } else {
            0.0
        };
        rest.min(self.lowest) - pull
    }
}

/// What a Lanczos run is for.
#[derive(Clone, Copy)]
enum Aim {
    /// The smallest eigenvalue, to this accuracy, for a factorisation to prove.
    Value(f64),
    /// A bound of its own.
    Bound(Deflation),
}

pub struct Prover<T> {
    technique: Technique<T>,
    lanczos: Lanczos<T>,
    /// The lowest pairs of the gradient, negated.
    pub probe: Pairs<T>,
    /// Lanczos runs so far: each has its own seed, and its own risk.
    pub runs: u64,
}

impl<T: Scalar> Prover<T> {
    pub fn new(model: &dyn Model<T>) -> Result<Self> {
        let shape = model.shape();
        let mut entries = 0;
        if shape.sparse {
            model.entries(&mut |_, _, _| entries += 1);
        }
        let nearly_dense = shape.n <= SMALL_ORDER || 16 * entries > shape.n * shape.n;
        let technique = if !shape.sparse || shape.stiff || nearly_dense {
            Technique::Dense(DenseCholesky::new(shape.n)?)
        } else {
            let analysed = SparseCholesky::analyse(shape.n, &|visit| model.entries(visit))?;
            analysed.map_or(Technique::Lanczos, |factor| Technique::Sparse(Box::new(factor)))
        };
        Ok(Self { technique, lanczos: Lanczos::new(shape.n)?, probe: Pairs::default(), runs: 0 })
    }

    pub fn is_probabilistic(&self) -> bool {
        matches!(self.technique, Technique::Lanczos)
    }

    /// The share of the tolerance that an estimate must reach to leave room for the proof.
    pub fn headroom(&self) -> f64 {
        if self.is_probabilistic() { 0.5 } else { 0.95 }
    }

    /// An estimate from above, to about `accuracy`. Row updates keep no block to improve, and get
    /// the best value within the range of X.
    pub fn estimate(
        &mut self,
        state: &mut State<T>,
        from_rows: bool,
        accuracy: f64,
    ) -> Result<f64> {
        let (n, count) = (state.shape.n, state.stepper.pairs.count());
        self.probe.reset(n);
        if from_rows {
            self.probe.extend(state.x.vectors())?;
            return self.refine(state, Path::Iterative, accuracy, 0);
        }
        let path = state.stepper.policy.path(n, count);
        let wanted = if path == Path::Iterative { count } else { 1 };
        self.probe.extend(&state.stepper.pairs.vectors()[..wanted * padded(n)])?;
        self.refine(state, if path == Path::Iterative { path } else { Path::Partial }, accuracy, 4)
    }

    fn refine(
        &mut self,
        state: &mut State<T>,
        path: Path,
        accuracy: f64,
        max_rounds: usize,
    ) -> Result<f64> {
        let tolerances = |values: &[f64], tolerances: &mut [f64]| {
            // The value is off by about residual² / gap, and the pairs near it may overtake it.
            let near = (accuracy * (values[0] - values[values.len() - 1])).sqrt().max(accuracy);
            tolerances
                .iter_mut()
                .zip(values)
                .for_each(|(tolerance, value)| *tolerance = near.max(values[0] - value));
        };
        lowest_pairs(state, path, Goal { tolerances: &tolerances, max_rounds }, &mut self.probe)?;
        Ok(-self.probe.values()[0])
    }

    /// Follows [`Self::estimate`] at the same point. When it refutes the claim, the stepper gets
    /// the direction that it had missed.
    pub fn prove(
        &mut self,
        state: &mut State<T>,
        from_rows: bool,
        claim: Claim,
    ) -> Result<Outcome> {
        let dense = matches!(self.technique, Technique::Dense(_));
        let mut slack = if dense { claim.negligible } else { 0.01 * claim.tolerance };
        let path = state.stepper.policy.path(state.shape.n, state.stepper.pairs.count());
        if !from_rows && path == Path::Iterative {
            self.refine(state, path, 0.05 * slack, if dense { 60 } else { 20 })?;
        }
        let mut lowest = -self.probe.values()[0];
        if lowest < claim.needed {
            if !from_rows {
                state.stepper.add_direction(&self.probe.vectors()[..padded(state.shape.n)])?;
            }
            return Ok(Outcome::Refuted(lowest));
        }
        if dense
            && !from_rows
            && let Some(lower) = self.factorise(state, lowest - slack)
        {
            return Ok(Outcome::Proved { lower, proof: Proof::Proved });
        }

        if self.is_probabilistic() {
            return self.bound_by_lanczos(state, from_rows, claim, lowest);
        }

        let extremes = self.explore(state, from_rows, claim, Aim::Value(slack))?;
        lowest = lowest.min(extremes.lowest);
        slack = slack.max(4.0 * f64::EPSILON * extremes.lowest.abs().max(extremes.highest.abs()));
        while lowest >= claim.needed && (lowest - slack).is_finite() && slack > 0.0 {
            let Some(lower) = self.factorise(state, lowest - slack) else {
                (lowest, slack) = (lowest - slack, 8.0 * slack);
                continue;
            };
            // A bordered factor is indefinite, and a tiny pivot in it can make the bound useless.
            if !dense
                && lower < lowest - slack - claim.tolerance
                && let other @ Outcome::Proved { lower: better, .. } =
                    self.bound_by_lanczos(state, from_rows, claim, lowest)?
                && better > lower
            {
                return Ok(other);
            }
            return Ok(Outcome::Proved { lower, proof: Proof::Proved });
        }
        if lowest < claim.needed {
            return Ok(Outcome::Refuted(lowest));
        }
        fail!(Numerical, "no bound on the smallest eigenvalue could be proved; rescale the data")
    }

    fn bound_by_lanczos(
        &mut self,
        state: &mut State<T>,
        from_rows: bool,
        claim: Claim,
        lowest: f64,
    ) -> Result<Outcome> {
        let deflation = if from_rows { Deflation::NONE } else { self.deflation(state, claim)? };
        let extremes = self.explore(state, from_rows, claim, Aim::Bound(deflation))?;
        if extremes.lowest < claim.needed {
            return Ok(Outcome::Refuted(extremes.lowest));
        }
        let proof = Proof::Probabilistic { failure_probability: self.runs as f64 * RISK };
        Ok(Outcome::Proved { lower: lowest.min(deflation.lower_bound(extremes)), proof })
    }

    /// Lifts the probe's pairs that span X, if a clear gap lies behind them, into `state.next`.
    fn deflation(&mut self, state: &mut State<T>, claim: Claim) -> Result<Deflation> {
        let (n, rank, values) = (state.shape.n, state.x.rank(), self.probe.values());
        let Some(gap) = values
            .get(rank)
            .map(|next| values[0] - next)
            .filter(|&gap| gap > 100.0 * claim.tolerance)
        else {
            return Ok(Deflation::NONE);
        };
        let (len, vectors) = (padded(n), &self.probe.vectors()[..rank * padded(n)]);
        let images = state.next.as_blank_factor(n, rank)?;
        state.model.apply(1.0, vectors, images);
        for ((image, vector), &value) in
            images.chunks_exact_mut(len).zip(vectors.chunks_exact(len)).zip(values)
        {
            add_scaled(image, value, vector);
        }
        let residual = norm(images);
        images.copy_from_slice(vectors);
        state.next.parts_mut().1.fill(2.0 * gap);
        Ok(Deflation { lowest: -values[0], residual })
    }

    /// Lanczos from a random start, which sees what a warm start is orthogonal to.
    fn explore(
        &mut self,
        state: &mut State<T>,
        from_rows: bool,
        claim: Claim,
        aim: Aim,
    ) -> Result<Extremes> {
        let deflates = matches!(aim, Aim::Bound(deflation) if deflation.lowest.is_finite());
        let point = if deflates { state.next.view() } else { LowRank::ZERO };
        let lifted = &mut Stepped {
            point,
            step: -1.0,
            gradient: &mut *state.model,
            outer: &mut state.stepper.outer,
        };
        let (steered, mut last) = (-self.probe.values()[0], f64::INFINITY);
        self.runs += 1;
        let extremes = self.lanczos.run(lifted, self.runs, &mut |now| {
            let fall = std::mem::replace(&mut last, now.lowest) - now.lowest;
            match aim {
                // The direction only has to be clearly downhill.
                _ if now.lowest < claim.needed => fall <= 0.2 * (claim.needed - now.lowest),
                Aim::Value(slack) => fall <= 0.3 * slack,
                Aim::Bound(deflation) => {
                    let estimate = now.lowest.min(deflation.lowest);
                    let allowed = if claim.needed.is_finite() {
                        0.98 * (estimate - claim.needed)
                    } else {
                        // What Lanczos finds below the estimate widens the gap, and so the margin.
                        claim.tolerance + 0.02 * (steered - estimate).max(0.0)
                    };
                    estimate - deflation.lower_bound(now) <= allowed
                        || now.error(RISK) <= 0.1 * allowed
                }
            }
        })?;
        state.stepper.eigen.work.block_products += extremes.steps as u64;
        if extremes.lowest < claim.needed && !from_rows {
            let direction = self.lanczos.lowest_vector(lifted, self.runs)?;
            state.stepper.add_direction(direction)?;
        }
        Ok(extremes)
    }

    fn factorise(&mut self, state: &mut State<T>, shift: f64) -> Option<f64> {
        let eigen = &mut state.stepper.eigen;
        eigen.work.factorizations += 1;
        match &mut self.technique {
            Technique::Dense(factor) => factor.prove(&mut *state.model, shift, eigen.threads),
            Technique::Sparse(factor) => factor.prove(&|visit| state.model.entries(visit), shift),
            Technique::Lanczos => None,
        }
    }

    /// Leaves the `count` lowest pairs in the probe, the last to about `accuracy` of its distance
    /// from the first.
    pub fn spectrum(
        &mut self,
        state: &mut State<T>,
        count: usize,
        accuracy: f64,
        max_rounds: usize,
    ) -> Result<()> {
        let n = state.shape.n;
        let block = block_size(n, count - 1);
        let path = match state.stepper.policy.path(n, block) {
            Path::Iterative => Path::Iterative,
            _ => Path::fastest_dense(n, count),
        };
        self.probe.reset(n);
        self.probe.extend(&state.x.vectors()[..padded(n) * state.x.rank().min(block)])?;
        let spare =
            state.stepper.pairs.vectors().get(padded(n) * self.probe.count()..).unwrap_or_default();
        self.probe.extend(&spare[..spare.len().min(padded(n) * (block - self.probe.count()))])?;
        self.probe.resize(if path == Path::Iterative { block } else { count })?;
        let tolerances = |values: &[f64], tolerances: &mut [f64]| {
            tolerances.fill(f64::INFINITY);
            tolerances[..count].fill(accuracy * (values[0] - values[count - 1]));
        };
        lowest_pairs(state, path, Goal { tolerances: &tolerances, max_rounds }, &mut self.probe)
    }
}

fn lowest_pairs<T: Scalar>(
    state: &mut State<T>,
    path: Path,
    goal: Goal,
    pairs: &mut Pairs<T>,
) -> Result<()> {
    let negated = &mut Stepped {
        point: LowRank::ZERO,
        step: 1.0,
        gradient: &mut *state.model,
        outer: &mut state.stepper.outer,
    };
    state.stepper.eigen.top(path, negated, goal, pairs)
}
