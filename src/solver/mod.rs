//! The one loop, and the solver as callers hold it.

mod any_trace;
mod api;
mod blocks;
mod candidate;
mod decisions;
mod driven;
mod engine;
mod exchange;
mod figures;
mod finish;
mod footprint;
mod interior_dual;
mod monitor;
mod multipliers;
mod platform;
mod poses;
mod ray_search;
mod rays;
mod residuals;
mod run;
mod session;
mod start;
mod table;
mod trim;
mod verify;

pub use api::{Solver, solve};
pub use exchange::Iterate;
pub use platform::Platform;
pub use table::Trial;
