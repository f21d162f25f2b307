//! The paper's theory as diagnostics.

/// What the theorems say about a solved problem.
pub struct Diagnostics {}
