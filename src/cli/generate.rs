//! The `generate` command.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::builder::PossibleValuesParser;
use spectraprox::experiments::{Experiment, Recipe};
use spectraprox::{Result, fail};

use crate::console;

const AFTER_HELP: &str = "\
DIR gets matrix.npy, or vectors.npy and rhs.npy, or all three; truth.npy, a factor F of the matrix
F F^H to recover; and instance.json, with the paper's parameters. A seed gives the same files on
every platform. An earlier instance in DIR is replaced; any other file is left alone.

Examples:
  spectraprox generate sparse-pca --n 400 --seed 1 --noise normal --snr 0.05 --out spca
  spectraprox generate robust-pca --n 1000 --true-rank 5 --out rpca";

/// Write one of the paper's random instances and its ground truth
#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct Args {
    /// The family of instances
    #[arg(value_parser = PossibleValuesParser::new(Experiment::ALL.map(Experiment::name)))]
    experiment: String,
    /// The dimension
    #[arg(long, default_value_t = 100)]
    n: usize,
    /// The seed
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// The folder to write to
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Print the description in place of the summary
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    variant: Variant,
}

/// The options that choose among an experiment's variants.
#[derive(clap::Args)]
#[command(next_help_heading = "Variant")]
pub struct Variant {
    /// The noise of sparse-pca
    #[arg(long, value_parser = ["uniform", "normal"])]
    noise: Option<String>,
    /// Squared norm of the signal over that of the noise: sparse-pca, sparse-low-rank, constrained
    #[arg(long, allow_negative_numbers = true)]
    snr: Option<String>,
    /// The rank of the ground truth: sparse-low-rank, robust-pca, least-squares
    #[arg(long, value_name = "R")]
    true_rank: Option<String>,
    /// Vectors in each measurement of least-squares
    #[arg(long, value_name = "K")]
    terms: Option<String>,
}

impl Variant {
    /// The options that were given, by name.
    pub fn options(&self) -> Vec<(&str, &str)> {
        let Self { noise, snr, true_rank, terms } = self;
        let all = [("noise", noise), ("snr", snr), ("true-rank", true_rank), ("terms", terms)];
        all.into_iter().filter_map(|(name, value)| Some((name, value.as_deref()?))).collect()
    }
}

pub fn run(args: Args) -> Result<ExitCode> {
    let recipe = Recipe::new(args.experiment.parse()?, args.n, args.seed);
    let instance = recipe.with(&args.variant.options())?.generate()?;
    create_folder(&args.out)?;
    let description = instance.write(&args.out)?;
    if args.json {
        console::print_json(&description)?;
    } else {
        let words: Vec<_> = instance.solve_arguments(&args.out).into_iter().map(quoted).collect();
        console::print(format_args!(
            "Wrote a {} instance with n = {} and its ground truth to {}. Solve it with\n  \
             spectraprox solve {}",
            args.experiment,
            args.n,
            args.out.display(),
            words.join(" ")
        ))?;
    }
    Ok(ExitCode::SUCCESS)
}

pub fn create_folder(folder: &Path) -> Result<()> {
    if let Err(error) = std::fs::create_dir_all(folder) {
        fail!(Write, "cannot create {}: {error}; write elsewhere", folder.display());
    }
    Ok(())
}

/// A word as a POSIX shell reads it back.
fn quoted(word: String) -> String {
    let plain = word.chars().all(|letter| letter.is_alphanumeric() || "-_./".contains(letter));
    if plain { word } else { format!("'{}'", word.replace('\'', r"'\''")) }
}
