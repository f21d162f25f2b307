//! The engine of rotations and poses.

mod decisions;
mod engine;

pub use engine::PoseEngine;
