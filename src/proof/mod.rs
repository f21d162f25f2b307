//! The smallest eigenvalue of an operator, or the mean of its few smallest: estimated from above to
//! steer, and bounded from below to stop. Nothing here knows of the solver's state.

mod block_cholesky;
mod blocked;
mod deflation;
mod dense_cholesky;
mod dense_copy;
mod dissection;
mod lift;
mod minor;
mod ordering;
mod panels;
mod probe;
mod prover;
mod sparse_cholesky;
mod supernodes;
mod wide_gap;

pub use block_cholesky::{BlockCholesky, Elimination};
pub use dense_cholesky::DenseCholesky;
pub use lift::Lift;
pub use panels::LANES;
pub use probe::{Probe, Subspace, Wanted};
pub use prover::{Claim, Outcome, Prover, RISK, Scaled, Subject, VERIFYING};
pub use sparse_cholesky::SparseCholesky;
pub use supernodes::Allowance;
