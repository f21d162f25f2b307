//! Discrete answers from a solution.

/// Two groups of nodes.
pub struct Partition {}
