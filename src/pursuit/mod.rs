//! A low-rank fit to a table, min ‖L‖_* + λ Σ g(Mᵢⱼ − Lᵢⱼ). The ℓ1 penalty makes it principal component
//! pursuit. With g* = cy²/2 on an interval, it is the saddle problem
//!
//! ```text
//! min over L, max over Yᵢⱼ in the interval, of ‖L‖_* + λ(⟨Y, M − L⟩ − c‖Y‖²/2)
//! ```
//!
//! on an m × n table with m ≥ n. It is the low-rank step of the Hermitian models with singular
//! triplets for eigenpairs: L is a thin factor, and triplet r + 1 certifies a step of rank r.
//! The fit may also have [`effects`], which cost nothing.

mod dual_norm;
mod effects;
mod evaluation;
mod interior;
mod iteration;
mod point;
mod schedule;
mod sweep;
mod triplets;
mod zero_sums;

pub use dual_norm::{DualNorm, NormClaim, NormOutcome};
pub use effects::Sides;
pub use evaluation::Evaluation;
pub use interior::InteriorPoint;
pub use iteration::{Pursuit, TableFit};
pub use schedule::Balance;
pub use zero_sums::ZeroSums;
