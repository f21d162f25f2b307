//! A low-rank fit to a table, min ‖L‖_* + λ Σ g(Mᵢⱼ − Lᵢⱼ). The ℓ1 penalty makes it principal component
//! pursuit. With g* = cy²/2 on an interval, it is the saddle problem
//!
//! ```text
//! min over L, max over Yᵢⱼ in the interval, of ‖L‖_* + λ(⟨Y, M − L⟩ − c‖Y‖²/2)
//! ```
//!
//! on an m × n table with m ≥ n. It is the low-rank step of the Hermitian models with singular
//! triplets for eigenpairs: L is a thin factor, and triplet r + 1 certifies a step of rank r.

mod dual_norm;
mod evaluation;
mod interior;
mod iteration;
mod point;
mod schedule;
mod sweep;
mod triplets;

pub use dual_norm::{DualNorm, NormClaim, NormOutcome};
pub use evaluation::Evaluation;
pub use interior::InteriorPoint;
pub use iteration::Pursuit;
pub use schedule::Balance;
