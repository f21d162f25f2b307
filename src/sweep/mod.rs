//! Grids of solves.

mod parallel;

#[doc(hidden)]
pub use parallel::{Demand, run_parallel};
