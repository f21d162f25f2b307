//! Recovering a matrix that is both sparse and of low rank.

use std::time::Instant;

use super::answer::Solved;
use super::dataset::{Dataset, LAMBDA, Parameters, TRACE};
use super::entry::{Entry, Given, Input, Origin, Ran};
use super::parts::{FACTOR_TABLE, recovery_answer, trace_or_own};
use super::sparse_pca::{COMPACT, begin};
use crate::data::{Matrix, Storage, Stored, check_trace};
use crate::error::Result;
use crate::estimators::Job;
use crate::estimators::relaxation::{Shape, largest_off_diagonal, recovery};
use crate::estimators::working_set::Relaxation;
use crate::fail;
use crate::problem::{Footprint, Instance, Problem, Setup};
use crate::report::Solution;
use crate::scalar::Scalar;

pub const ENTRY: Entry = Entry {
    name: "sparse-low-rank",
    objective: "min |X - M|^2 / 2 + lambda |X|_1",
    example: "noisy.npy --lambda 0.005 --trace 0.7 --out result",
    input: Input::Covariance,
    options: &[LAMBDA, TRACE, COMPACT],
    settings: &["screen"],
    tables: &[FACTOR_TABLE],
    footprint: |sizes| Footprint::entrywise(sizes.n, sizes.complex),
    pose,
    run,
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

fn build<T: Scalar>(m: &Stored<T>, lambda: f64, setup: Setup) -> Result<Instance<T>> {
    let trace = trace_or_own(setup.trace, m)?;
    recovery(m, lambda, trace)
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

/// Solves on a working set at a small trace. It declines a checkpoint that one solver wrote.
fn run(job: &mut Job, given: &Given, origin: &mut Origin) -> Result<Option<Ran>> {
    let (&Given { data, parameters, names }, began) = (given, Instant::now());
    let (compact, trace) = (parameters.is_on(COMPACT), parameters.number(TRACE));
    let covariance = match data.covariance() {
        Ok(covariance) => covariance,
        Err(error) if compact => return Err(error.within("--compact")),
        Err(_) => return Ok(None),
    };
    let trace = trace.unwrap_or_else(|| covariance.diagonal().iter().sum());
    // Posing the problem says what is missing.
    let Some(lambda) = parameters.number(LAMBDA).filter(|_| trace > 0.0) else { return Ok(None) };
    let shape = Shape::Recovery(check_trace(trace)?);
    let pays = Relaxation::pays(covariance.dimension(), &job.settings)
        && shape.may_be_sparse(covariance.diagonal());
    if origin.snapshot.as_ref().map_or(!pays && !compact, |saved| !Relaxation::wrote(saved)) {
        return Ok(None);
    }
    let mut relaxation = Relaxation::new(covariance, shape);
    begin(job, &mut relaxation, origin, pays)?;
    let mut relaxed = relaxation.solve(job, lambda, job.settings.tol)?;
    relaxed.report.seconds = began.elapsed().as_secs_f64();
    relaxation.keep_dual(false)?;
    let solution =
        &Solution { report: relaxed.report, factor: relaxed.factor.clone(), dual: Vec::new() };
    let answer =
        recovery_answer(job, &Solved { data, parameters, names, solution, lambda: Some(lambda) })?;
    Ok(Some(Ran { relaxed, dual: relaxation.into_dual()?, compact, answer }))
}
