//! A fixed suite for timing a node or a change, and its comparison with a baseline.

mod compare;
mod instances;
mod kernels;
mod record;
mod suite;

pub use compare::{Comparison, compare_counts, compare_times};
pub use kernels::{Kernel, Workload};
pub use record::{Measurement, Record};
pub use suite::{CASES, Case, median};
