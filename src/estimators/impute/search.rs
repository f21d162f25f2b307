//! Choosing λ, the loss and the effects by the errors on held-out cells.
//!
//! Each loss and kind of effects follows a path of falling λ, on which a rough fit starts from the one before.

use std::iter::successors;

use super::held_out::{Errors, HeldOut};
use super::model::Model;
use crate::data::{Factor, Loss, Observations};
use crate::error::Result;
use crate::estimators::job::Job;
use crate::memory;
use crate::solver::Trial;

/// A path starts from the largest λ that noise could call for, and ends at the latest at
/// this [level](Model::at_level).
const LOWEST_LEVEL: f64 = 1e-4;

/// The ratio of one λ to the one before. The rank of a sparse table leaps, so its path takes shorter strides.
const STRIDE: f64 = 0.5;
const SPARSE_STRIDE: f64 = 0.75;

/// The held-out errors have settled well before the gap is this small.
const ROUGH_GAP: f64 = 0.05;

/// A path ends once a stride lowers the squared errors by less than this share.
pub const LEAST_GAIN: f64 = 0.004;

/// A robust fit must gain this share. The score caps the errors, so it overlooks what such a fit loses on
/// extreme values that are right.
pub const ROBUST_GAIN: f64 = 0.05;

/// Huber's path starts this many strides above the end of the path of squares.
const HEAD_START: usize = 3;

/// Huber's loss tends to ℓ1 as the level falls. Below this level, ℓ1 itself is tried.
const NOISELESS_LEVEL: f64 = 3e-3;

/// The factors of a sparse table may hold this share of its count of cells, or at least so many values, or
/// this rank. Memory and time then stay in proportion to the list.
const FACTOR_SHARE: f64 = 0.25;
const FACTOR_VALUES: f64 = 4e6;
const FACTOR_RANK: usize = 16;

/// One stride below the level of the noise, the rank has passed this share of the short side, though a rough
/// fit does not show it yet. If that is too much, a path keeps to this multiple of its held-out error, since some
/// lines are noisier than others. It ends once that allows no stride of this ratio.
const NOISE_RANK: f64 = 0.05;
const ABOVE_NOISE: f64 = 1.2;
const LEAST_STRIDE: f64 = 0.95;

/// The best point of a path.
pub struct Candidate {
    /// As it was asked for: without a threshold, Huber's follows the level.
    pub loss: Loss,
    pub row_effects: bool,
    pub level: f64,
    pub errors: Errors,
    /// The level and the score of each fit on the path.
    path: Vec<(f64, f64)>,
    /// To each fold.
    pub fits: Vec<Factor>,
    /// Whether the path ended while it still gained, as its rank would outgrow the table.
    pub is_at_rank_limit: bool,
}

/// What is not to be chosen.
#[derive(Clone, Copy)]
pub struct Fixed {
    pub level: Option<f64>,
    pub loss: Option<Loss>,
    pub row_effects: Option<bool>,
}

impl Candidate {
    fn yield_to(&mut self, rival: Option<Self>) {
        if let Some(rival) = rival.filter(|rival| rival.errors.gain_over(&self.errors) > LEAST_GAIN)
        {
            *self = rival;
        }
    }
}

#[derive(Clone, Copy)]
struct Path<'a> {
    loss: Loss,
    row_effects: bool,
    /// The first level.
    top: f64,
    /// Another path over the same levels, which this one must keep ahead of.
    pace: &'a [(f64, f64)],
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
    /// The level at which a fit has outgrown the table, or 0. No later path tries it again.
    pub too_low: f64,
}

impl Search<'_, '_> {
    /// `None` if a stop or the time limit comes before the first fit ends.
    pub fn run(&mut self) -> Result<Option<Found>> {
        let (Fixed { loss, level, .. }, row_effects) = (self.fixed, self.fixed.row_effects);
        let top = first_level(&self.held.folds[0].training)?;
        let plain = Path {
            loss: loss.unwrap_or(Loss::Squared),
            row_effects: row_effects == Some(true),
            top,
            pace: &[],
        };
        let Some(best) = self.follow(plain)? else { return Ok(None) };
        let mut found = Found { best, robust: None };
        if matches!(loss, None | Some(Loss::Squared)) {
            // Outliers call for a larger λ under the squared loss, so Huber's path need only start a few
            // strides above where that one ended.
            let top = found.best.path.iter().rev().nth(HEAD_START).map_or(top, |point| point.0);
            match self.follow(Path { loss: Loss::Huber(None), top, ..plain })? {
                Some(huber)
                    if loss.is_none()
                        && huber.errors.gain_over(&found.best.errors) > ROBUST_GAIN =>
                {
                    found.best = huber
                }
                huber => found.robust = huber,
            }
        }
        if row_effects.is_none() {
            // Unpenalised effects gain most where λ is large, so a path that falls behind stays behind.
            let Candidate { loss, ref path, .. } = found.best;
            let top = path.first().filter(|_| level.is_none()).map_or(top, |point| point.0);
            let rival = self.follow(Path { loss, row_effects: true, top, pace: path })?;
            found.best.yield_to(rival);
        }
        let is_noiseless = found.best.loss != Loss::Squared && found.best.level < NOISELESS_LEVEL;
        if loss.is_none() && level.is_none() && is_noiseless {
            let rival =
                self.follow(Path { loss: Loss::L1, row_effects: found.best.row_effects, ..plain })?;
            found.best.yield_to(rival);
        }
        Ok(Some(found))
    }

    fn follow(&mut self, Path { loss, row_effects, top, pace }: Path) -> Result<Option<Candidate>> {
        let (held, clock) = (self.held, self.job.clock());
        let (table, deadline) = (&held.folds[0].training, clock.work_deadline());
        let stride = if table.0.list.is_some() { SPARSE_STRIDE } else { STRIDE };
        let fit = |table, level| Model::at_level(table, level, loss, row_effects).on(table);
        let threads = if held.folds.len() == 1 { self.job.settings.threads } else { 1 };
        let trials = held.folds.iter().map(|fold| Trial::new(fit(&fold.training, top), threads));
        let mut trials = trials.collect::<Result<Vec<_>>>()?;
        let most_rank = if self.fixed.level.is_some() { usize::MAX } else { most_rank(table) };
        let gives_up = |rank| rank > most_rank || deadline.has_passed();
        let (mut best, mut path, mut had_rank) = (None::<Candidate>, Vec::new(), false);
        let lowest = self.fixed.level.unwrap_or(LOWEST_LEVEL);
        let above =
            successors(Some(top), |level| Some(level * stride)).take_while(|&level| level > lowest);
        let shuns_noise = (most_rank as f64) < NOISE_RANK * table.0.columns as f64;
        'path: for mut level in above.chain([lowest]) {
            if let Some((&(last, score), best)) =
                path.last().zip(best.as_mut()).filter(|_| shuns_noise)
            {
                level = level.max(ABOVE_NOISE * f64::sqrt(score));
                if level > LEAST_STRIDE * last {
                    best.is_at_rank_limit = true;
                    break;
                }
            }
            for (trial, fold) in trials.iter_mut().zip(&held.folds) {
                if level > self.too_low
                    && let Some(steps) =
                        trial.approach(&fit(&fold.training, level), ROUGH_GAP, &gives_up)?
                {
                    self.steps += steps;
                    continue;
                }
                if level <= self.too_low || trial.rank() > most_rank {
                    self.too_low = level;
                    best.iter_mut().for_each(|best| best.is_at_rank_limit = true);
                }
                break 'path;
            }
            if self.fixed.level.is_some() && level > lowest {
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
            let is_behind = pace.get(path.len()).is_some_and(|point| errors.score > point.1);
            path.push((level, errors.score));
            let gain = best.as_ref().map_or(f64::INFINITY, |best| errors.gain_over(&best.errors));
            if gain > 0.0 {
                let (path, is_at_rank_limit) = (Vec::new(), false);
                best = Some(Candidate {
                    loss,
                    row_effects,
                    level,
                    errors,
                    path,
                    fits,
                    is_at_rank_limit,
                });
            }
            // A path is flat before it gains, while L is 0 or λ is above the noise.
            let (has_turned, is_under_way) = (gain < -LEAST_GAIN, level < 1.0);
            let has_settled = had_rank && gain < LEAST_GAIN;
            if has_turned || is_under_way && (has_settled || is_behind) {
                break;
            }
            had_rank = rank > 0;
        }
        Ok(best.map(|best| {
            let around = path.windows(3).find(|points| points[1].0 == best.level);
            let strides = around.map_or(0.0, |points| vertex([0, 1, 2].map(|at| points[at].1)));
            let last = path.last().map_or(0.0, |point| point.0);
            Candidate { level: (best.level * stride.powf(strides)).max(last), path, ..best }
        }))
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
    Ok((root_of_most(&counts[..m]) + root_of_most(&counts[m..])) / table.0.noise_norm())
}

fn most_rank(table: &Observations) -> usize {
    let values = (FACTOR_SHARE * table.observed() as f64).max(FACTOR_VALUES);
    match table.0.list {
        Some(_) => (values as usize / (table.rows() + table.columns())).max(FACTOR_RANK),
        None => usize::MAX,
    }
}
