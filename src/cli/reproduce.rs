//! The `reproduce` command.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::{Value, json};
use spectraprox::experiments::figures::{self, Curve, Figure};
use spectraprox::experiments::speed::{self, Comparison};
use spectraprox::experiments::tables::{Row, Table, Trial};
use spectraprox::experiments::{Experiment, Recipe, Selection, Study, markdown, report_json};
use spectraprox::formats::{Cell, write_csv, write_json};
use spectraprox::parallel::run_parallel;
use spectraprox::{Platform, Result, fail};

use crate::console;
use crate::generate::{Variant, create_folder};
use crate::plot::{Panel, Series, write_svg};

const AFTER_HELP: &str = "\
Tables, at n = 100, 200, 400 and 600:
  sparse-pca, sparse-low-rank, robust-pca, phase-sync, constrained
Figures:
  step-sizes         Euclidean against entropic steps on least-squares, at n = 100
  low-rank-entropic  exact against low-rank entropic steps on least-squares, at n = 100
  subgradient        subgradient descent against extragradient on sparse PCA, at n = 400
Beside the paper:
  time-to-gap        the paper's settings against the defaults at n = 400, one solve at a time

A whole table takes minutes, and robust-pca more than an hour of one core.

Examples:
  spectraprox reproduce sparse-pca --n 100
  spectraprox reproduce robust-pca --n 100,200 --true-rank 5 --runs 3 --out results
  spectraprox reproduce subgradient --runs 2 --out results";

const TABLE_KEY: &str = "Means over the runs, with the paper's in brackets. A row agrees if its \
    initial error is within 15% of the paper's and its recovery error within a factor of 1.5.";

/// Rerun one of the paper's tables or figures with the paper's settings
#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct Args {
    /// A table or figure from the list below
    experiment: String,
    /// The dimensions, separated by commas [default: the paper's]
    #[arg(long, value_delimiter = ',')]
    n: Vec<usize>,
    /// Instances to average over
    #[arg(long, value_name = "COUNT", default_value_t = 10)]
    runs: u64,
    /// The seed of the first instance; the others follow it
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// Write EXPERIMENT.json, .csv and .svg to this folder; a table is saved after every run
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Keep the runs of a table that DIR already holds, add the missing ones, and print them all
    #[arg(long, requires = "out")]
    resume: bool,
    /// Runs at once [default: all the processors]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Print the report as JSON in place of the table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    variant: Variant,
}

/// A study's results in every form.
struct Outcome {
    text: String,
    json: Value,
    /// Objects with the same keys: the lines of the CSV file.
    records: Value,
    panels: Vec<Panel>,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let study: Study = args.experiment.parse()?;
    let options = args.variant.options();
    let selection =
        Selection { sizes: &args.n, options: &options, seed: args.seed, runs: args.runs };
    let recipes = study.recipes(&selection)?;
    if args.resume && !matches!(study, Study::Table(_)) {
        fail!(Option, "only a table can be resumed; leave out --resume");
    }
    args.out.as_deref().map(create_folder).transpose()?;
    let stem = args.out.as_ref().map(|folder| folder.join(study.name()));
    let threads = args.threads.map_or_else(Platform::available_threads, usize::from);

    let outcome = match study {
        Study::Table(experiment) => {
            table(experiment, recipes, threads, stem.as_deref(), args.resume)?
        }
        Study::Figure(which) => figure(which, &recipes, threads)?,
        Study::TimeToGap => time_to_gap(&recipes)?,
    };
    // The results are printed even if they cannot be stored.
    let stored = stem.map(|stem| store(&stem, &outcome));
    if args.json {
        console::print_json(&outcome.json)?
    } else {
        console::print(&outcome.text)?
    }
    stored.transpose()?;
    if matches!(study, Study::Table(_)) && !args.json {
        console::note(format_args!("\n{TABLE_KEY}"));
    }
    Ok(ExitCode::SUCCESS)
}

fn table(
    experiment: Experiment,
    mut recipes: Vec<Recipe>,
    threads: usize,
    stem: Option<&Path>,
    resume: bool,
) -> Result<Outcome> {
    let file = stem.map(|stem| stem.with_extension("json"));
    let table = match &file {
        Some(file) if resume && file.exists() => Table::load(experiment, file)?,
        Some(file) if file.exists() => fail!(
            Input,
            "{} exists, and its runs would be lost; add --resume to keep them, or remove it to \
             start anew",
            file.display()
        ),
        _ => Table::new(experiment),
    };
    recipes.retain(|recipe| !table.has(recipe));
    let table = Mutex::new(table);
    let lock = || table.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
    run_all(&recipes, threads, |recipe| {
        let trial = Trial::run(recipe)?;
        let mut table = lock();
        table.add(trial);
        file.as_ref().map_or(Ok(()), |file| write_json(file, &table.to_json()))
    })?;
    let table = lock();
    let rows = table.rows();
    Ok(Outcome {
        text: markdown::table(&rows),
        json: table.to_json(),
        records: json!(rows),
        panels: rows.chunk_by(|a, b| a.variant == b.variant).map(error_panel).collect(),
    })
}

fn error_panel(rows: &[Row]) -> Panel {
    let series = |name: &str, value: fn(&Row) -> Option<f64>| Series {
        name: name.to_owned(),
        points: rows.iter().filter_map(|row| Some((row.n as f64, value(row)?))).collect(),
    };
    Panel {
        title: rows[0].variant.clone(),
        x_label: "n".into(),
        y_label: "relative squared error".into(),
        log_x: false,
        log_y: true,
        is_map: false,
        series: vec![
            series("start", |row| Some(row.init_error)),
            series("solution", |row| Some(row.recovery_error)),
            series("start, in the paper", |row| row.paper_init_error),
            series("solution, in the paper", |row| row.paper_recovery_error),
        ],
    }
}

fn figure(figure: Figure, recipes: &[Recipe], threads: usize) -> Result<Outcome> {
    let curves = figures::average(&run_all(recipes, threads, |r| figure.run(r))?.concat());
    let records =
        curves.iter().flat_map(|Curve { variant, n, quantity, series, points, .. }| {
            points.iter().map(move |(iteration, value)| {
                json!({
                    "variant": variant, "n": n, "quantity": quantity, "series": series,
                    "iteration": iteration, "value": value,
                })
            })
        });
    Ok(Outcome {
        text: markdown::figure(&curves),
        json: report_json(Study::Figure(figure).name(), &curves),
        records: records.collect(),
        panels: figures::panels(&curves).iter().map(|curves| curve_panel(curves)).collect(),
    })
}

fn curve_panel(curves: &[&Curve]) -> Panel {
    let series = curves.iter().map(|curve| Series {
        name: curve.label(),
        points: curve.points.iter().map(|&(iteration, value)| (iteration as f64, value)).collect(),
    });
    Panel {
        title: format!("{}; n = {}", curves[0].variant, curves[0].n),
        x_label: "iteration".into(),
        y_label: curves[0].quantity.label().into(),
        log_x: false,
        log_y: true,
        is_map: false,
        series: series.collect(),
    }
}

fn time_to_gap(recipes: &[Recipe]) -> Result<Outcome> {
    let rows = speed::average(&run_all(recipes, 1, Comparison::run)?);
    Ok(Outcome {
        text: markdown::time_to_gap(&rows),
        json: report_json(Study::TimeToGap.name(), &rows),
        records: json!(rows),
        panels: Vec::new(),
    })
}

/// Runs `job` on every recipe, with progress, until one fails. The results keep the recipes' order.
fn run_all<T: Send>(
    recipes: &[Recipe],
    threads: usize,
    job: impl Fn(&Recipe) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let (bar, failed) = (console::progress_bar(recipes.len() as u64), AtomicBool::new(false));
    let results = run_parallel(recipes, threads, &failed, Study::demand, job, |_, result| {
        failed.fetch_or(result.is_err(), Ordering::Relaxed);
        bar.inc(1);
    })?;
    results.into_iter().flatten().collect()
}

fn store(stem: &Path, outcome: &Outcome) -> Result<()> {
    write_json(&stem.with_extension("json"), &outcome.json)?;
    let records = outcome.records.as_array().into_iter().flatten().filter_map(Value::as_object);
    let header = records.clone().take(1).flat_map(|record| record.keys());
    let rows = records.map(|record| record.values().map(Cell::from));
    write_csv(&stem.with_extension("csv"), header, rows)?;
    if outcome.panels.is_empty() {
        return Ok(());
    }
    let columns = if outcome.panels.len() == 3 { 3 } else { 2 };
    write_svg(&stem.with_extension("svg"), &outcome.panels, columns)
}
