//! The convex set that X lives in, and the steps that stay in it.
//!
//! Every domain is defined by eigenvalues alone, so its file holds arithmetic on a sorted list.
//! [`Prox`] finds the eigenpairs that such arithmetic needs.

mod any;
mod bounded_trace;
mod entropy;
mod fantope;
mod fixed_trace;
mod penalised_trace;
mod prox;
mod set;

pub use any::Domain;
pub use bounded_trace::BoundedTrace;
pub use entropy::move_inside;
pub use fantope::Fantope;
pub use penalised_trace::PenalisedTrace;
pub use prox::{Mirror, Prox, ProxStep, RankRule};
pub use set::Cut;
