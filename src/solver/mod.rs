//! The one loop, and the solver as callers hold it.

mod api;
mod blocks;
mod driver;
mod engine;
mod exchange;
mod finish;
mod footprint;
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

pub use api::{Solver, solve};
pub use exchange::Iterate;
pub use platform::Platform;
