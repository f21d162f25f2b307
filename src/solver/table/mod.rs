//! The engine of a rectangular table: principal component pursuit under the shared loop.

mod engine;
mod exchange;
mod gap;
mod run;

pub use engine::TableEngine;
