//! Newton steps on a factor R of X = R Rᴴ, inside an augmented Lagrangian (Burer and Monteiro, 2003).
//!
//! It applies to a linear objective, and to a sum of squares. Like the row sweeps it is not convex and proves nothing, but its
//! multipliers are a dual point, which the proof judges as it does any other.

mod angles;
mod descent;
mod exact_penalty;
mod face_term;
mod iteration;
mod lagrangian;
mod multipliers;
mod phase;
mod pose;
mod preconditioner;
mod rank;
mod schedule;
mod schur;
mod spheres;
mod start;

pub use phase::Newton;
