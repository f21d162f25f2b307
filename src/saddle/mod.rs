//! Saddle functions f(X, y), and the parts that models compose them of.
//!
//! [`Terms`] is a smooth part plus any terms. [`Entrywise`] fuses one smooth part with an ℓ1 norm of all
//! entries.

mod climb;
mod cost;
mod custom;
mod diagonal;
mod dual_layout;
mod dual_set;
mod entrywise;
mod exposing;
mod face;
mod factor_map;
mod fit;
mod fixed_diagonal;
mod function;
mod linear_map;
mod product;
mod program;
mod program_gradient;
mod rows;
mod smooth_term;
mod smoothness;
mod term;
mod terms;
mod tile_terms;
mod update;
mod user_function;
mod vectors;
mod violation;

pub use cost::{Cost, Form};
pub use custom::Custom;
pub use diagonal::Diagonal;
pub use dual_layout::DualLayout;
pub use dual_set::{DualSet, Shape, cancelling};
pub use entrywise::Entrywise;
pub use exposing::MapEntry;
pub use face::Face;
pub use factor_map::{FactorMap, LinearForm, Penalty, RowLayout};
pub use fit::Fit;
pub use function::{Ascent, Constants, Evaluation, Response, RobustGap, Saddle, Spectrum, Start};
pub use product::Product;
pub use program::{Program, ProgramTrace, constraint_entries};
pub use program_gradient::ProgramGradient;
pub use rows::{IDENTITY_ERROR, NormalEquations, Rows, RowsOnFactor, listed_entries};
pub use smooth_term::{SmoothTerm, TermScales};
pub use smoothness::Smoothness;
pub use term::Term;
pub use terms::Terms;
pub use tile_terms::{TileTerm, TileTerms};
pub use update::Update;
pub use user_function::SaddleFunction;
pub use vectors::{FactoredRows, Mixed, Vectors};
pub use violation::positive_or;
