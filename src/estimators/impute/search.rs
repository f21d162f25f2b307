//! Choosing λ, the loss and the effects by the errors on held-out cells.
//!
//! Each loss and kind of effects follows a path of falling λ, on which a rough fit starts from the one before.

use super::held_out::{Errors, HeldOut};
use super::model::Model;
use crate::data::{Factor, Loss, Observations};
use crate::error::Result;
use crate::estimators::job::Job;
use crate::memory;
use crate::solver::Trial;

/// A path starts from this multiple of the largest λ that noise could call for, and ends at the latest at
/// this [level](Model::at_level).
const FIRST: f64 = 1.5;
const LOWEST_LEVEL: f64 = 1e-4;

/// The ratio of one λ to the one before. The rank of a sparse table leaps, so its path takes shorter strides.
const STRIDE: f64 = 0.6;
const SPARSE_STRIDE: f64 = 0.75;

/// The held-out errors have settled well before the gap is this small.
const ROUGH_GAP: f64 = 1e-2;

/// A path ends once a stride lowers the squared errors by less than this share.
pub const LEAST_GAIN: f64 = 0.004;

/// A robust fit must gain this share. The score caps the errors, so it overlooks what such a fit loses on
/// extreme values that are right.
pub const ROBUST_GAIN: f64 = 0.02;

/// Huber's loss tends to ℓ1 as the level falls. Below this level, ℓ1 itself is tried.
const NOISELESS_LEVEL: f64 = 1e-2;

/// The factors of a sparse table may hold this share of its count of cells, or at least so many values, or
/// this rank. Memory then stays in proportion to the list.
const FACTOR_SHARE: f64 = 0.5;
const FACTOR_VALUES: f64 = 4e6;
const FACTOR_RANK: usize = 16;

/// The best point of a path.
pub struct Candidate {
    /// As it was asked for: without a threshold, Huber's follows the level.
    pub loss: Loss,
    pub row_effects: bool,
    pub level: f64,
    pub errors: Errors,
    /// To each fold.
    pub fits: Vec<Factor>,
    /// Whether the path ended while it still gained, as its rank outgrew the table.
    pub is_at_rank_limit: bool,
}

/// What is not to be chosen.
#[derive(Clone, Copy)]
pub struct Fixed {
    pub level: Option<f64>,
    pub loss: Option<Loss>,
    pub row_effects: Option<bool>,
}

pub struct Found {
    pub best: Candidate,
    /// If that has the squared loss, which follows outliers, a candidate that does not.
    pub robust: Option<Candidate>,
}

pub struct Search<'a, 'job> {
    pub job: &'a mut Job<'job>,
    pub held: &'a HeldOut<'a>,
    pub fixed: Fixed,
    /// The steps of all fits so far.
    pub steps: u64,
}

impl Search<'_, '_> {
    /// `None` if a stop or the time limit comes before the first fit ends.
    pub fn run(&mut self) -> Result<Option<Found>> {
        let (Fixed { loss, level, .. }, row_effects) = (self.fixed, self.fixed.row_effects);
        let first = self.path(loss.unwrap_or(Loss::Squared), row_effects.unwrap_or(false))?;
        let Some(best) = first else { return Ok(None) };
        let mut found = Found { best, robust: None };
        if loss.is_none() {
            match self.path(Loss::Huber(None), found.best.row_effects)? {
                Some(huber) if huber.errors.gain_over(&found.best.errors) > ROBUST_GAIN => {
                    found.best = huber;
                }
                huber => found.robust = huber,
            }
        }
        if row_effects.is_none() {
            self.challenge(&mut found.best, None, true)?;
        }
        let is_noiseless = found.best.loss != Loss::Squared && found.best.level < NOISELESS_LEVEL;
        if loss.is_none() && level.is_none() && is_noiseless {
            let row_effects = found.best.row_effects;
            self.challenge(&mut found.best, Some(Loss::L1), row_effects)?;
        }
        Ok(Some(found))
    }

    fn challenge(&mut self, best: &mut Candidate, loss: Option<Loss>, rows: bool) -> Result<()> {
        let rival = self.path(loss.unwrap_or(best.loss), rows)?;
        if let Some(rival) = rival.filter(|rival| rival.errors.gain_over(&best.errors) > LEAST_GAIN)
        {
            *best = rival;
        }
        Ok(())
    }

    fn path(&mut self, loss: Loss, row_effects: bool) -> Result<Option<Candidate>> {
        let (held, clock) = (self.held, self.job.clock());
        let (table, deadline) = (&held.folds[0].training, clock.work_deadline());
        let stride = if table.0.list.is_some() { SPARSE_STRIDE } else { STRIDE };
        let fit = |table, level| Model::at_level(table, level, loss, row_effects).on(table);
        let (most_rank, mut level) = (most_rank(table), first_level(table)?);
        let threads = if held.folds.len() == 1 { self.job.settings.threads } else { 1 };
        let trials = held.folds.iter().map(|fold| Trial::new(fit(&fold.training, level), threads));
        let mut trials = trials.collect::<Result<Vec<_>>>()?;
        let (mut best, mut score_before, mut had_rank) = (None::<Candidate>, None, false);
        let limit = if self.fixed.level.is_some() { usize::MAX } else { most_rank };
        let gives_up = |rank| rank > limit || deadline.has_passed();
        loop {
            level = level.max(self.fixed.level.unwrap_or(LOWEST_LEVEL));
            for (trial, fold) in trials.iter_mut().zip(&held.folds) {
                match trial.approach(&fit(&fold.training, level), ROUGH_GAP, &gives_up)? {
                    Some(steps) => self.steps += steps,
                    None => {
                        let is_at_rank_limit = trial.rank() > limit;
                        return Ok(best.map(|best| Candidate { is_at_rank_limit, ..best }));
                    }
                }
            }
            if self.fixed.level.is_some_and(|fixed| level > fixed) {
                level *= stride;
                continue;
            }
            let fits = trials.iter().map(Trial::factor).collect::<Result<Vec<_>>>()?;
            let (errors, rank) = (held.errors_of_fits(&fits)?, trials[0].rank());
            self.job.note(&format!(
                "Tried the {} loss{} at lambda {:.4e}: rank {rank}, held-out score {:.5}.",
                loss.name(),
                if row_effects { " with row effects" } else { "" },
                level * table.0.noise_norm(),
                errors.score.sqrt()
            ));
            let gain = best.as_ref().map_or(f64::INFINITY, |best| errors.gain_over(&best.errors));
            // Above the noise, a path is flat before it gains.
            let has_settled = gain < -LEAST_GAIN || gain < LEAST_GAIN && had_rank && level < 1.0;
            match &mut best {
                Some(best) if gain <= 0.0 => {
                    if let Some(before) = score_before.take().filter(|_| has_settled) {
                        best.level *=
                            stride.powf(vertex([before, best.errors.score, errors.score]));
                    }
                }
                _ => {
                    score_before = best.map(|best| best.errors.score);
                    let is_at_rank_limit = false;
                    best = Some(Candidate {
                        loss,
                        row_effects,
                        level,
                        errors,
                        fits,
                        is_at_rank_limit,
                    });
                }
            }
            if has_settled || self.fixed.level.is_some() || level <= LOWEST_LEVEL {
                return Ok(best);
            }
            (level, had_rank) = (level * stride, rank > 0);
        }
    }
}

/// Where the parabola through three values at −1, 0 and 1 is least. The middle one is the lowest.
fn vertex([before, at, after]: [f64; 3]) -> f64 {
    0.5 * (before - after) / (before - 2.0 * at + after).max(f64::MIN_POSITIVE)
}

/// The norm of noise is set by the fullest row and the fullest column.
fn first_level(table: &Observations) -> Result<f64> {
    let (m, mut counts) = (table.rows(), memory::zeros::<usize>(table.rows() + table.columns())?);
    table.for_each(|row, column, _| [row, m + column].iter().for_each(|&line| counts[line] += 1));
    let root_of_most = |counts: &[usize]| (*counts.iter().max().unwrap_or(&0) as f64).sqrt();
    Ok(FIRST * (root_of_most(&counts[..m]) + root_of_most(&counts[m..])) / table.0.noise_norm())
}

fn most_rank(table: &Observations) -> usize {
    let values = (FACTOR_SHARE * table.observed() as f64).max(FACTOR_VALUES);
    match table.0.list {
        Some(_) => (values as usize / (table.rows() + table.columns())).max(FACTOR_RANK),
        None => usize::MAX,
    }
}
