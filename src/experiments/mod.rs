//! The experiments of Garber and Kaplan (arXiv 2206.11523).
//!
//! A [`Recipe`] names an experiment, its variant, a size and a seed, and generates an [`Instance`].
//! A [`Study`] is one of the paper's tables or figures: a list of recipes and what to measure.

mod export;
pub mod figures;
mod generators;
mod instance;
pub mod markdown;
mod paper_run;
mod published;
mod random;
mod recipe;
pub mod speed;
mod starts;
mod study;
pub mod tables;
mod trajectory;

pub use instance::Instance;
pub use recipe::{Experiment, Noise, Recipe};
pub use study::{Selection, Study};
pub use trajectory::{Trajectory, bregman_distance};

/// The version of the JSON that `generate` and `reproduce` write.
const FORMAT_VERSION: u64 = 1;

/// What every report of a study has.
pub fn report_json(name: &str, rows: &[impl serde::Serialize]) -> serde_json::Value {
    serde_json::json!({ "format_version": FORMAT_VERSION, "experiment": name, "rows": rows })
}
