//! Settings, the one loop, stopping and proof, and the report.

mod api;
mod check;
mod engine;
mod exchange;
mod figures;
mod footprint;
mod monitor;
pub mod options;
mod platform;
mod projector;
mod prover;
mod report;
mod settings;
mod start;
mod team;

pub use api::{Iterate, Solver, solve};
pub use platform::Platform;
pub use projector::{Certificate, Projection, Projector};
pub use report::{Control, Progress, Proof, Report, Solution, Status, Verification};
pub use settings::{Eigen, Method, Settings};
