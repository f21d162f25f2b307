//! The experiments of Garber and Kaplan (arXiv 2206.11523).
//!
//! A [`Recipe`] names an experiment, its variant, a size and a seed, and generates an [`Instance`].

mod generators;
mod instance;
mod published;
mod random;
mod recipe;

pub use instance::Instance;
pub use recipe::{Experiment, Noise, Recipe};
