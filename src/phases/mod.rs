//! The iterations, a file each, and what they share.

mod average;
mod entropic;
mod extragradient;
mod first_order;
mod interior_point;
mod newton;
mod phase;
mod primal_dual;
mod row_sweeps;
mod sequence;
mod state;
mod step_sizes;
mod subgradient;
mod sweep_width;

pub use phase::{Feedback, Origin, Review};
pub use sequence::Sequence;
pub use state::State;
