//! The engine of a rectangular table: principal component pursuit under the shared loop.

mod decisions;
mod engine;
mod exchange;
mod gap;

pub use engine::TableEngine;
