//! The one loop, and the solver as callers hold it.

mod any_trace;
mod api;
mod attempt;
mod blocks;
mod driver;
mod dual_scratch;
mod engine;
mod exchange;
mod finish;
mod footprint;
mod interior_dual;
mod judge;
mod monitor;
mod platform;
mod ray_search;
mod rays;
mod residuals;
mod run;
mod start;
mod table;
mod trim;
mod verify;

pub use api::{Solver, solve};
pub use exchange::Iterate;
pub use platform::Platform;
