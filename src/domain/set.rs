//! What the solver asks of a domain.

/// Where the spectrum of X − ηG was cut.
#[derive(Clone, Copy, Debug)]
pub struct Cut {
    /// How many eigenpairs the step keeps.
    pub rank: usize,
    /// The level that eigenvalue `rank` + 1 must not pass.
    pub threshold: f64,
    /// It does not, so the low-rank step equals the exact one.
    pub certified: bool,
    /// The eigenvalues are LAPACK's, so none was missed.
    pub exact: bool,
}

/// A convex set of positive semidefinite matrices that is defined by their eigenvalues.
pub trait SpectralSet {
    /// The trace of its points: the size of X, by which steps and tolerances are scaled.
    fn trace(&self) -> f64;

    /// The least rank of its points. Every method but [`Self::infeasibility`] is given at least so
    /// many eigenvalues.
    fn least_rank(&self) -> usize {
        1
    }

    /// The most that an eigenvalue may be, if more than the trace limits it.
    fn eigenvalue_cap(&self) -> Option<f64> {
        None
    }

    /// The rank of the Euclidean projection of X − `step` G, from its top eigenvalues in descending
    /// order. It is at most `most`.
    fn cut(&self, values: &[f64], step: f64, most: usize) -> Cut;

    /// The eigenvalues of that projection, from as many of `values` as the cut kept.
    fn project(&self, values: &[f64], step: f64, weights: &mut [f64]);

    /// The trace of the entropic step, given that of exp(log X − `step` G) as its logarithm.
    fn entropic_trace(&self, _log_trace: f64, _step: f64) -> f64 {
        self.trace()
    }

    /// The step η and the rank for which the projection of −ηG is a vertex that minimises ⟨G, ·⟩. At the
    /// least rank any η gives it, and this one makes ηG as large as X.
    fn vertex(&self, gradient_norm: f64) -> (f64, usize) {
        (if gradient_norm > 0.0 { self.trace() / gradient_norm } else { 1.0 }, self.least_rank())
    }

    /// Moves the eigenvalues of a nonzero point, such as a warm start, into the set.
    fn normalise(&self, weights: &mut [f64]);

    /// How far a point with these eigenvalues lies outside the set, relative to its trace.
    fn infeasibility(&self, weights: &[f64]) -> f64;

    /// A lower bound on ⟨G, X⟩ over the set, from one on the mean of the [`Self::least_rank`]
    /// smallest eigenvalues of G.
    fn lower_bound(&self, lowest: f64) -> f64;

    /// Where the trace is free: the value that λ_min(G) has at a nonzero optimum.
    fn optimal_lowest(&self) -> Option<f64> {
        None
    }
}
