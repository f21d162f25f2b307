//! The Fantope relaxation of a sparse principal subspace (Vu, Cho, Lei and Rohe, 2013), as a problem.

use crate::data::Matrix;
use crate::domain::{Domain, Fantope};
use crate::error::Result;
use crate::fail;
use crate::problem::{Footprint, Instance, Problem, TraceRole};
use crate::reduction::Unreduced;
use crate::saddle::Terms;

/// min −⟨M, X⟩ + λ‖X‖₁ over 0 ⪯ X ⪯ I with tr X = `dimension`.
pub fn subspace_relaxation(m: Matrix, lambda: f64, dimension: usize) -> Result<Problem> {
    let m = m.require_real()?;
    let n = m.dimension();
    if !(1..=n).contains(&dimension) {
        fail!(
            Option,
            "the dimension of the subspace is {dimension}; choose one from 1 to {n}, the number of variables"
        );
    }
    let footprint = Footprint { least_rank: dimension, ..Footprint::entrywise(n, false) };
    let problem = Problem::new(footprint, Some(lambda), move |_| {
        let saddle = Unreduced(Terms::sparse_pca(&m, lambda)?);
        let instance = Instance::reduced(saddle, Domain::Fantope(Fantope { dimension }));
        Ok(instance.with_trace_role(TraceRole::Dimension).into())
    });
    problem.map(Problem::with_dimension_as_trace)
}
