//! Settings, the one loop, stopping and proof, and the report.

mod api;
pub mod options;
mod platform;
mod projector;
mod report;
mod settings;

pub use api::{Iterate, Snapshot, Solver, solve};
pub use platform::Platform;
pub use projector::{Certificate, Projection, Projector};
pub use report::{Control, Progress, Proof, Report, Solution, Status, Verification, Work};
pub use settings::{Eigen, Method, Settings};
