//! Handing a small program to Clarabel's interior-point solver. Its answer is only a candidate, which
//! the loop judges like any other. Unlike the other phases, this one allocates.

#[cfg(feature = "clarabel")]
mod call;
#[cfg(feature = "clarabel")]
mod conic_form;
mod cost;
#[cfg(feature = "clarabel")]
mod feasibility;
#[cfg(feature = "clarabel")]
mod frame;
mod phase;

pub use phase::InteriorPoint;
