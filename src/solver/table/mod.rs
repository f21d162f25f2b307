//! The engine of a rectangular table: a low-rank fit under the shared loop.

mod decisions;
mod engine;
mod exchange;
mod gap;
mod trial;

pub use engine::TableEngine;
pub use trial::Trial;
