//! Counts of work done.

/// Counts of work done. They do not depend on the clock.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Work {
    /// Projections or entropic steps.
    pub projections: u64,
    /// Those whose certificate from eigenvalue r + 1 failed, so that the step was truncated.
    pub failed_certificates: u64,
    /// Products of a matrix with a block of vectors.
    pub block_products: u64,
    /// LAPACK eigendecompositions of order n, partial or full.
    pub decompositions: u64,
    /// Cholesky factorisations of order n, dense or sparse.
    pub factorizations: u64,
    /// Sweeps of row updates on a unit-diagonal model.
    pub row_sweeps: u64,
    /// The largest rank of an iterate.
    pub max_rank: u64,
}
