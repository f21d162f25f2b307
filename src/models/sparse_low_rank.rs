//! Recovering a matrix that is both sparse and of low rank.

use super::dataset::{Dataset, LAMBDA, Parameters, TRACE};
use super::entry::{Entry, Input};
use super::parts::{FACTOR_TABLE, recovery_answer, trace_or_own};
use crate::data::{Matrix, Storage, Stored};
use crate::error::Result;
use crate::estimators::relaxation::largest_off_diagonal;
use crate::fail;
use crate::kernels::{BoxKernel, Smooth};
use crate::problem::{Footprint, Instance, Problem, Setup};
use crate::saddle::Entrywise;

pub const ENTRY: Entry = Entry {
    name: "sparse-low-rank",
    objective: "min |X - M|^2 / 2 + lambda |X|_1",
    example: "noisy.npy --lambda 0.005 --trace 0.7 --out result",
    input: Input::Covariance,
    options: &[LAMBDA, TRACE],
    tables: &[FACTOR_TABLE],
    footprint: |sizes| Footprint::entrywise(sizes.n, sizes.complex),
    pose,
    answer: recovery_answer,
    ..Entry::USUAL
};

impl Problem {
    /// Low-rank and sparse recovery: min ½‖X − M‖² + λ‖X‖₁. By default τ = tr M.
    ///
    /// X is complex if M is.
    pub fn sparse_low_rank(m: Matrix, lambda: f64) -> Result<Self> {
        let footprint = Footprint::entrywise(m.dimension(), m.is_complex());
        Self::new(footprint, Some(lambda), move |setup| match &m.storage {
            Storage::Real(m) => build(m, lambda, setup).map(Into::into),
            Storage::Complex(m) => build(m, lambda, setup).map(Into::into),
        })
    }
}

fn build<T: BoxKernel>(m: &Stored<T>, lambda: f64, setup: Setup) -> Result<Instance<T>> {
    let trace = trace_or_own(setup.trace, m)?;
    Ok(Instance::new(Entrywise::new(m, Smooth::Distance, lambda)?, trace))
}

fn pose(data: &Dataset, given: &Parameters) -> Result<Problem> {
    let m = data.matrix()?;
    let Some(lambda) = given.number(LAMBDA) else {
        fail!(
            Option,
            "sparse-low-rank needs --lambda, about the size of the noise in an entry; the useful \
             range is from 0 (no sparsity) to {:.3e} (X is diagonal)",
            largest_off_diagonal(&m)
        )
    };
    Problem::sparse_low_rank(m, lambda)
}
