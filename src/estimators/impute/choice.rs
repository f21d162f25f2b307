//! All that is decided on held-out cells, before the one solve that is proved.

use super::gaussian::{Gaussian, Strictness};
use super::held_out::{Errors, HeldOut, outlier_distance};
use super::model::Model;
use super::scales::{ColumnScale, column_scales, scaled_table};
use super::search::{Candidate, Fixed, Found, LEAST_GAIN, ROBUST_GAIN, Search};
use crate::data::{Factor, Loss, Observations};
use crate::error::Result;
use crate::estimators::job::Job;
use crate::lapack::SerialBlas;

/// The refit has settled after so many rounds, if the held-out cells have not ended it before.
const MOST_ROUNDS: usize = 12;

/// Fills the gaps of a noisy table, and finds its outliers. Held-out cells choose whatever is left `None`.
///
/// Each column is first centred and scaled, so λ and Huber's threshold do not depend on the units.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Imputer {
    /// The weight of the nuclear norm.
    pub lambda: Option<f64>,
    /// What a residual costs. Without a threshold, Huber's follows λ.
    pub loss: Option<Loss>,
    /// Whether each row has an unpenalised offset, as each column does.
    pub row_effects: Option<bool>,
    /// Whether the gaps are filled from a covariance of the columns, which undoes the shrinking. It
    /// needs more rows than columns.
    pub refit: Option<bool>,
    /// Decides which cells are held out.
    pub seed: u64,
}

/// Root mean squares over the held-out cells that are no outliers, in units of each column's scale.
#[derive(Clone, Debug)]
pub struct Validation {
    pub cells: usize,
    /// Of what fills the gaps, of the low-rank fit alone, and of the column means.
    pub error: f64,
    pub low_rank_error: f64,
    pub mean_error: f64,
    /// The first of those for each column, or NaN.
    pub by_column: Vec<f64>,
    /// The steps of all fits that were compared.
    pub steps: u64,
}

pub struct Choice {
    pub scales: Vec<ColumnScale>,
    /// The scaled table.
    pub table: Observations,
    pub model: Model,
    /// A fit of that model to most of the cells.
    pub start: Option<Factor>,
    /// `None` if the table is too small, or time ran out.
    pub validation: Option<Validation>,
    pub refit: Option<Gaussian>,
    /// Its weight in a filled cell.
    pub refit_share: f64,
    /// Under the squared loss, which follows outliers, a robust fit by which to judge them.
    pub(super) judge: Option<Factor>,
    /// How far an outlier lies from a low-rank fit.
    pub(super) outlier_distance: f64,
}

impl Imputer {
    /// For a scaled table, with defaults in place of what held-out cells would choose.
    pub(crate) fn default_model(&self, table: &Observations) -> Model {
        let loss = self.loss.unwrap_or(Loss::Squared);
        Model::new(table, self.lambda, loss, self.row_effects == Some(true))
    }

    pub(crate) fn choose(&self, job: &mut Job, given: &Observations) -> Result<Choice> {
        Model::check(self.lambda, self.loss)?;
        let (scales, _blas) = (column_scales(given)?, SerialBlas::enter());
        let table = scaled_table(given, &scales)?;
        let mut choice = Choice {
            model: self.default_model(&table),
            scales: scales.clone(),
            table,
            start: None,
            validation: None,
            refit: None,
            refit_share: 0.0,
            judge: None,
            outlier_distance: outlier_distance(1.0),
        };
        match HeldOut::new(&choice.table, &scales, self.seed)? {
            Some(held) => self.validate(job, &held, &mut choice)?,
            None => job.warn(
                "The table has too few cells, rows or columns that vary to validate on, so the model \
                 has default settings, and the error of a filled cell is not known. Give a larger one.",
            ),
        }
        if job.limit().is_some() {
            job.warn(
                "The run was stopped before the held-out cells had chosen the model, so it is the \
                 best one that was tried.",
            );
        } else if self.refit == Some(true) && choice.refit.is_none() {
            job.warn(
                "There is no refit: it needs held-out cells, more rows than columns, and at most a \
                 few hundred columns.",
            );
        }
        Ok(choice)
    }

    fn validate(&self, job: &mut Job, held: &HeldOut, choice: &mut Choice) -> Result<()> {
        let table = &choice.table;
        let level = self.lambda.map(|lambda| lambda / table.0.noise_norm());
        let fixed = Fixed { level, loss: self.loss, row_effects: self.row_effects };
        let mut search = Search { job, held, fixed, steps: 0, too_low: 0.0 };
        let Some(Found { best, robust }) = search.run()? else { return Ok(()) };
        let steps = search.steps;
        if best.is_at_rank_limit {
            job.warn(
                "A smaller lambda might predict better, but its factors would outgrow the list of \
                 entries. Give one with --lambda if there is memory for it.",
            );
        }
        let lambda = self.lambda.unwrap_or(best.level * table.0.noise_norm());
        choice.model = Model::new(table, Some(lambda), best.loss, best.row_effects);
        let judge = robust.as_ref().unwrap_or(&best);
        choice.outlier_distance = judge.errors.outlier_distance();

        let mut blend = None;
        if self.refit != Some(false) && Gaussian::suits(table) && job.limit().is_none() {
            let refit = Refit::best(job, held, judge, choice.outlier_distance)?;
            let (share, errors) = refit.blend(&best.errors);
            if errors.gain_over(&best.errors) > 0.0 || self.refit == Some(true) {
                // One more round brings in the held-out cells.
                choice.refit = Some(refit.used.round(table, |_, _| {})?);
                (choice.refit_share, blend) = (share, Some(errors));
            }
        }
        let errors = blend.as_ref().unwrap_or(&best.errors);
        choice.validation = Some(Validation::new(held, errors, &best.errors, steps)?);
        choice.start = best.fits.into_iter().next();
        choice.judge = robust.and_then(|robust| robust.fits.into_iter().next());
        Ok(())
    }
}

/// The refit of every fold, after some rounds.
struct Refit {
    /// The first fold's distribution, which gave the errors.
    used: Gaussian,
    errors: Errors,
    next: Vec<Gaussian>,
}

impl Refit {
    /// Starts a plain refit and a robust one from a robust fit. The better goes on while it gains.
    fn best(job: &Job, held: &HeldOut, start: &Candidate, distance: f64) -> Result<Self> {
        let first = |strictness| {
            let fits = held.folds.iter().zip(&start.fits);
            let of_fit =
                fits.map(|(fold, fit)| Gaussian::of_fit(&fold.training, fit, distance, strictness));
            Self::round(held, &of_fit.collect::<Result<Vec<_>>>()?)
        };
        let (plain, robust) = (first(Strictness::Plain)?, first(Strictness::Robust)?);
        let mut best =
            if robust.errors.gain_over(&plain.errors) > ROBUST_GAIN { robust } else { plain };
        for _ in 1..MOST_ROUNDS {
            let next = Self::round(held, &best.next)?;
            let gain = next.errors.gain_over(&best.errors);
            if gain > 0.0 {
                best = next;
            }
            if gain < LEAST_GAIN || job.limit().is_some() {
                break;
            }
        }
        Ok(best)
    }

    /// Its best share in a mixture with the low-rank fit, and the errors of that.
    fn blend(&self, low_rank: &Errors) -> (f64, Errors) {
        let mixed = |share: f64| {
            let pairs = self.errors.values.iter().zip(&low_rank.values);
            (share, Errors::new(pairs.map(|(own, other)| other + share * (own - other)).collect()))
        };
        let better = |best: (f64, Errors), next: (f64, Errors)| {
            if next.1.score < best.1.score { next } else { best }
        };
        [0.75, 0.5, 0.25].map(mixed).into_iter().fold(mixed(1.0), better)
    }

    fn round(held: &HeldOut, gaussians: &[Gaussian]) -> Result<Self> {
        let (mut errors, mut next) = (Vec::new(), Vec::new());
        for (fold, gaussian) in held.folds.iter().zip(gaussians) {
            let mut cells = fold.cells.iter().peekable();
            next.push(gaussian.round(&fold.training, |index, row| {
                while let Some(cell) = cells.next_if(|cell| cell.row == index) {
                    errors.push(held.error(cell, row.values[cell.column]));
                }
            })?);
        }
        Ok(Self { used: gaussians[0].clone(), errors: Errors::new(errors), next })
    }
}

impl Validation {
    fn new(held: &HeldOut, errors: &Errors, low_rank: &Errors, steps: u64) -> Result<Self> {
        let far = outlier_distance(f64::INFINITY);
        let ordinary = || (0..errors.values.len()).filter(|&at| errors.values[at].abs() <= far);
        let size = |of: &Errors| {
            let squares: f64 = ordinary().map(|at| of.values[at].powi(2)).sum();
            (squares / ordinary().count().max(1) as f64).sqrt()
        };
        let mut sums = vec![(0.0, 0.0); held.folds[0].training.columns()];
        for (cell, error) in held.cells().zip(&errors.values).filter(|pair| pair.1.abs() <= far) {
            let (squares, count) = sums[cell.column];
            sums[cell.column] = (squares + error * error, count + 1.0);
        }
        Ok(Self {
            cells: errors.values.len(),
            error: size(errors),
            low_rank_error: size(low_rank),
            mean_error: size(&held.errors_of_means()?),
            by_column: sums.into_iter().map(|(squares, count)| (squares / count).sqrt()).collect(),
            steps,
        })
    }
}
