//! Least squares on rotations and poses, through the relaxation of SE-Sync (Rosen et al., 2019).
//!
//! X = Y Yᴴ, where each node has D orthonormal rows of Y for its rotation, and perhaps one free row for its
//! translation. In space they are real, D is 3, and at rank 3 they are Rᵀ and tᵀ. In the plane they are
//! complex, and D is 1. The cost is ‖B Y‖² = ⟨M, X⟩, where B has a few rows for each edge.
//!
//! The cost is far smaller than the terms of ⟨M, X⟩, which grow with the square of the map's size. So
//! values and gradients come from the residuals B Y, and M itself is only ever factorised.
//!
//! Λ holds the multipliers of the orthonormal blocks, S = M − Λ is the dual slack, and G = S Y is half the
//! gradient on the manifold.

mod blocks;
mod bound;
mod columns;
mod curvature;
mod descent;
mod factors;
mod frame;
mod network;
mod numbering;
mod rounding;
mod start;
mod state;

pub use bound::Bound;
pub use network::PoseFit;
pub use rounding::{local_poses, nearest_poses, round};
pub use state::Synchroniser;
