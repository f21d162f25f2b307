//! The job of one point.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use serde_json::{Value, json};

use super::grid::{self, Grid};
use crate::error::Result;
use crate::estimators::Event;
use crate::experiments::{Experiment, Instance, Recipe};
use crate::fail;
use crate::models::{Dataset, LAMBDA, TRACE};
use crate::report::Control;
use crate::workflows::{
    self, Checkpoints, Controls, Inputs, OptionGroup, OptionSpec, Request, ResultFolder, Takes,
};

/// The seed of a plan that names none, as for `generate`.
const DEFAULT_SEED: u64 = 0;

/// The problem options that only make sense for data from files.
const FILE_OPTIONS: [&str; 5] = ["input", "samples", "standardize", "vectors", "rhs"];

#[derive(Clone, Debug)]
pub(super) struct Task {
    pub request: Request,
    /// What generates the data, if it comes from no file.
    pub recipe: Option<Recipe>,
}

impl Task {
    /// The task of a point, with all that can be checked without its data.
    pub fn new(grid: &Grid, index: usize, base: &Path) -> Result<Self> {
        let values = grid.values(index);
        let options: Vec<_> = grid.options.clone().into_iter().chain(values.clone()).collect();
        let has = |name: &str| options.iter().any(|(key, _)| key == name);
        let mut task = match (&grid.model, &grid.experiment) {
            (Some(model), None) if has("input") => {
                Self { request: Request::new(model.parse()?, ""), recipe: None }
            }
            (None, Some(name)) if has("n") => {
                let experiment: Experiment = name.parse()?;
                let recipe = Some(Recipe::new(experiment, 1, DEFAULT_SEED));
                Self { request: Request::new(experiment.model(), name), recipe }
            }
            (Some(_), None) => fail!(Option, "the plan has no input; add input = \"FILE\""),
            (None, Some(_)) => fail!(Option, "the experiment has no size; add n = [100] to [grid]"),
            _ => fail!(Option, "a plan needs either `model` and `input`, or `experiment`"),
        };
        for (key, value) in &options {
            task.set(&grid::option_name(key), &grid::text(value), base)?;
        }
        task.check().map_err(|error| match values.is_empty() {
            true => error,
            false => error.within(format_args!("at {}", grid::label(&values))),
        })?;
        Ok(task)
    }

    fn set(&mut self, name: &str, value: &str, base: &Path) -> Result<()> {
        let option = OptionSpec::find(name);
        let reads = option.as_ref().is_ok_and(|option| option.group == OptionGroup::Reading);
        match &mut self.recipe {
            Some(recipe) if Recipe::OPTIONS.contains(&name) => return recipe.set(name, value),
            Some(_) if reads || FILE_OPTIONS.contains(&name) => {
                fail!(Option, "an experiment reads no file, so `{name}` does not apply; remove it")
            }
            None if name == "input" => self.request.input = resolve(base, value),
            None if option.is_err() && Recipe::OPTIONS.contains(&name) => {
                fail!(Option, "`{name}` applies only to a plan with `experiment`; remove it")
            }
            _ if matches!(option?.takes, Takes::Path) => {
                self.request.set_path(name, resolve(base, value))?;
            }
            _ => self.request.set(name, value)?,
        }
        Ok(())
    }

    fn check(&self) -> Result<()> {
        if self.request.settings.threads != 1 {
            fail!(
                Option,
                "each point runs on one thread, so that its figures are the same everywhere; \
                 remove `threads`, and set the number of workers with --threads"
            );
        }
        let Some(recipe) = &self.recipe else { return self.request.check() };
        recipe.validate()?;
        self.generated_request(Some(1.0), 1.0).check()
    }

    /// The request on generated data, where the instance's λ and τ are the defaults.
    fn generated_request(&self, lambda: Option<f64>, trace: f64) -> Request {
        let mut request = self.request.clone();
        let problem = &mut request.problem;
        let given = &mut problem.parameters.0;
        if let Some(lambda) = lambda.filter(|_| !given.contains_key("nonzeros")) {
            given.entry(LAMBDA.name).or_insert(lambda);
        }
        if !given.contains_key("subspace") {
            given.entry(TRACE.name).or_insert(trace);
        }
        // The measurements come with the instance, so these are named but never opened.
        problem.vectors = Some(request.input.clone());
        problem.rhs = Some(request.input.clone());
        request
    }

    /// Solves on `inputs`, or on the generated instance, and stores the solution in `keep`. Gives
    /// the report, or `None` if `stop` cut the solve short.
    pub fn solve(
        &self,
        inputs: Option<&Inputs>,
        keep: Option<&Path>,
        stop: &AtomicBool,
    ) -> Result<Option<Value>> {
        let instance = self.recipe.as_ref().map(Recipe::generate).transpose()?;
        let (request, inputs) = match (&instance, inputs) {
            (Some(instance), _) => {
                (self.generated_request(instance.lambda, instance.trace), data(instance).into())
            }
            (None, Some(inputs)) => (inputs.adapt(&self.request)?, inputs.clone()),
            (None, None) => fail!(Input, "{} was not read", self.request.input.display()),
        };
        let (checkpoints, observer) = (&Checkpoints::default(), &mut |_: Event| Control::Continue);
        let controls = Controls { checkpoints, began: Instant::now(), stop, observer };
        let outcome = workflows::run(&request, &inputs, controls);
        // The status cannot tell: a solve that is cut short may prove optimal, at another point.
        if stop.load(Ordering::Relaxed) {
            return Ok(None);
        }
        let mut outcome = outcome?;
        if let Some(instance @ Instance { recipe, .. }) = &instance {
            let error = instance.recovery_error(&outcome.solution.factor);
            let generated = json!({
                "experiment": recipe.experiment.name(),
                "n": recipe.n,
                "seed": recipe.seed,
                "options": recipe.variant(),
            });
            outcome.extras.insert("recovery_error".into(), error.into());
            outcome.extras.insert("generated".into(), generated);
        }
        if let Some(folder) = keep {
            ResultFolder::prepare(folder, &request)?.store(&outcome, stop)?;
        }
        Ok(Some(outcome.to_json(None)))
    }
}

fn data(instance: &Instance) -> Dataset {
    let (matrix, measurements) = (instance.matrix.clone(), instance.measurements.clone());
    Dataset { matrix, measurements, ..Dataset::default() }
}

/// A plan's path. It never means standard input, which a second run could not read again.
pub(super) fn resolve(base: &Path, path: &str) -> PathBuf {
    base.join(if path == "-" { "./-" } else { path })
}
