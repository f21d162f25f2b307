//! Filling and cleaning a noisy table.
//!
//! The columns are put on one scale (`scales`), and some cells are held out (`held_out`). Those choose a
//! low-rank model (`search`), and whether a Gaussian refit of the rows does better (`gaussian`). The chosen
//! model is then solved on all cells, with a proof. `choice` takes these steps up to that solve, and
//! `imputation` makes the answer from it.

mod choice;
mod conditional;
mod gaussian;
mod held_out;
mod imputation;
mod model;
mod new_rows;
mod scales;
mod search;

pub use choice::{Choice, Imputer, Validation};
pub use gaussian::{Gaussian, Strictness};
pub use imputation::Imputation;
pub use model::Model;
pub use new_rows::Filler;
pub use scales::{ColumnScale, column_scales, scaled_table};
