//! Filling and cleaning a noisy table, with a model that held-out cells choose.

mod files;
mod summary;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use super::answer::{Answer, Names};
use super::dataset::{HUBER_THRESHOLD, LAMBDA, LOSS, ModelOption, Parameters};
use super::entry::{Entry, Given, Input, Tuned};
use super::parts::{LOW_RANK, OUTLIERS};
use super::pcp::{self, LEFT, LOW_RANK_ARRAY, NPY, RIGHT};
use super::table_warnings::warn_of_entry_list;
use crate::clock::NO_STOP;
use crate::data::{Loss, Observations};
use crate::error::Result;
use crate::estimators::impute::{Model, column_scales, scaled_table};
use crate::estimators::{Event, Imputation, Imputer, Job};
use crate::problem::Problem;
use crate::report::Control;
use crate::settings::Settings;
use crate::settings::options::Range;
use files::{COLUMNS, FILLED, FILLED_ARRAY, PREDICTIONS, REFIT_TABLE};

const NO_OR_YES: Range = Range::Choice(&["no", "yes"]);

const ROW_EFFECTS: ModelOption = ModelOption {
    name: "row-effects",
    placeholder: "yes|no",
    range: NO_OR_YES,
    help: "Whether each row has an unpenalised offset, as each column does [default: validated]",
};

const REFIT: ModelOption = ModelOption {
    name: "refit",
    placeholder: "yes|no",
    range: NO_OR_YES,
    help: "Whether to fill the gaps from a covariance of the columns, which undoes the shrinking \
           [default: validated]",
};

const SPLIT_SEED: ModelOption = ModelOption {
    name: "split-seed",
    placeholder: "SEED",
    range: Range::Whole(0.0, 1e15),
    help: "Decides which cells are held out [default: 0]",
};

pub const ENTRY: Entry = Entry {
    name: "impute",
    objective: "min lambda |L|_* + loss(M - L - effects) on scaled columns; fills the gaps of a noisy table",
    example: "table.csv --missing -999 --out result",
    input: Input::Table,
    options: &[LAMBDA, LOSS, HUBER_THRESHOLD, ROW_EFFECTS, REFIT, SPLIT_SEED, NPY],
    tables: &[
        FILLED,
        FILLED_ARRAY,
        PREDICTIONS,
        OUTLIERS,
        COLUMNS,
        REFIT_TABLE,
        LOW_RANK,
        LOW_RANK_ARRAY,
        LEFT,
        RIGHT,
    ],
    fills_gaps: true,
    check: |given| imputer(given).map(drop),
    footprint: pcp::ENTRY.footprint,
    pose: |data, given| {
        let (table, imputer) = (data.table()?, imputer(given)?);
        let scaled = scaled_table(&table, &column_scales(&table)?)?;
        let model = imputer.default_model(&scaled);
        pose(scaled, model)
    },
    tune,
    ..Entry::USUAL
};

impl Problem {
    /// A low-rank fit to a noisy table: min λ‖L‖_* + Σ loss(M − L − effects) over the observed entries.
    /// Each column has an unpenalised effect, and with `row_effects` each row does. The table is taken
    /// as it is; [`Imputer`] scales it, and chooses the rest.
    ///
    /// The solution is laid out as that of [`Self::pcp`], but its factor ends in a column for the rows'
    /// effects, if there are any, and one for the columns'. So its top times the transpose of its bottom
    /// is the whole fit. The report's rank is that of L. The dual is the slope of the loss in each cell.
    pub fn impute(table: Observations, lambda: f64, loss: Loss, row_effects: bool) -> Result<Self> {
        Model::check(Some(lambda), Some(loss))?;
        let model = Model::new(&table, Some(lambda), loss, row_effects);
        pose(table, model)
    }
}

fn pose(table: Observations, model: Model) -> Result<Problem> {
    Problem::table_fit(model.on(&table), model.lambda)
}

impl Imputer {
    /// Chooses a model on held-out cells, and solves it on all. The time limit covers both.
    ///
    /// ```
    /// use spectraprox::estimators::Imputer;
    /// use spectraprox::{Observations, Settings};
    ///
    /// // The same 60 temperatures in three units, with a gap and a slip.
    /// let celsius = (0..60).map(|day| f64::from(day * 7 % 30));
    /// let mut cells: Vec<f64> = celsius.flat_map(|t| [t, 1.8 * t + 32.0, t + 273.15]).collect();
    /// (cells[3 * 5 + 1], cells[3 * 9]) = (f64::NAN, 300.0);
    /// let found = Imputer::default().fit(&Observations::dense(60, 3, &cells)?, Settings::default())?;
    /// assert!((found.predict(&[(5, 1)])?[0] - 41.0).abs() < 1.0);
    /// assert_eq!((found.outliers[0].row, found.outliers[0].column), (9, 0));
    /// # Ok::<(), spectraprox::Error>(())
    /// ```
    pub fn fit(&self, table: &Observations, settings: Settings) -> Result<Imputation> {
        self.fit_until_with(table, settings, &NO_STOP, |_| Control::Continue)
    }

    /// The same, until `stop` is set. `observer` may stop the last solve.
    pub fn fit_until_with(
        &self,
        table: &Observations,
        settings: Settings,
        stop: &AtomicBool,
        mut observer: impl FnMut(Event<'_>) -> Control + Send,
    ) -> Result<Imputation> {
        settings.validate()?;
        self.fit_in(Job::new(settings, Instant::now(), stop, &mut observer), table)
    }

    fn fit_in(&self, mut job: Job, table: &Observations) -> Result<Imputation> {
        let began = Instant::now();
        let mut choice = self.choose(&mut job, table)?;
        let mut solver = job.solver(pose(choice.table.clone(), choice.model)?)?;
        choice.start.take().map_or(Ok(()), |start| solver.warm_start(&start, None))?;
        job.solve(&mut solver)?;
        let mut found = Imputation::new(table, choice, &solver.into_solution()?)?;
        let names = Names { from_zero: true, ..Names::default() };
        summary::warn(&mut job, &found, &names)?;
        (found.warnings, found.report.seconds) = (job.warnings, began.elapsed().as_secs_f64());
        Ok(found)
    }
}

fn imputer(given: &Parameters) -> Result<Imputer> {
    let switch = |option| given.number(option).map(|word| word == 1.0);
    let (lambda, loss) = (given.number(LAMBDA), given.loss()?);
    Model::check(lambda, loss)?;
    let seed = given.count(SPLIT_SEED).unwrap_or_default() as u64;
    Ok(Imputer { lambda, loss, row_effects: switch(ROW_EFFECTS), refit: switch(REFIT), seed })
}

fn tune(job: &mut Job, given: &Given) -> Result<Option<Tuned>> {
    let table = given.data.table()?;
    let mut choice = imputer(given.parameters)?.choose(job, &table)?;
    let (model, mut chosen) = (choice.model, Parameters::default());
    chosen.0.extend([(LAMBDA.name, model.lambda), (ROW_EFFECTS.name, model.row_effects.into())]);
    chosen.set_loss(model.loss);
    Ok(Some(Tuned {
        problem: pose(choice.table.clone(), model)?,
        chosen,
        start: choice.start.take(),
        answer: Box::new(move |job, solved| {
            let scaled = choice.table.clone();
            let found = Arc::new(Imputation::new(&table, choice, solved.solution)?);
            summary::warn(job, &found, solved.names)?;
            warn_of_entry_list(job, &table);
            Ok(Answer {
                summary: summary::lines(&found, solved.names),
                fields: summary::fields(&found, solved.solution),
                tables: files::tables(&found, solved)?,
                scaled: Some(scaled),
                ..Answer::default()
            })
        }),
    }))
}
