//! Sparse least squares from quadratic measurements, as in tomography and phase retrieval.

use num_complex::Complex64;

use super::answer::{Answer, Solved};
use super::dataset::{LAMBDA, Parameters, Sizes, TRACE};
use super::entry::{Entry, Input};
use super::parts::{FACTOR_TABLE, recovery_answer};
use crate::data::Measurements;
use crate::error::Result;
use crate::estimators::Job;
use crate::fail;
use crate::problem::{Footprint, Instance, Problem, Setup};
use crate::reduction::{RowMap, Units, Unreduced};
use crate::report::Status;
use crate::saddle::{Fit, Smooth, Terms, Vectors};
use crate::scalar::Scalar;

pub const ENTRY: Entry = Entry {
    name: "least-squares",
    objective: "min |A(X) - b|^2 / 2 + lambda |X|_1",
    example: "v.csv --rhs b.csv --lambda 0.001",
    input: Input::Vectors,
    options: &[LAMBDA, TRACE],
    tables: &[FACTOR_TABLE],
    check: |given| required(given).map(drop),
    footprint,
    pose: |data, given| {
        let problem = Problem::least_squares_untuned(data.measurements()?, required(given)?)?;
        given.number(TRACE).into_iter().try_fold(problem, Problem::with_trace)
    },
    answer,
    ..Entry::USUAL
};

impl Problem {
    /// Sparse least squares: min ½‖A(X) − b‖² + λ‖X‖₁, at the given τ.
    ///
    /// X is complex if the measurements are.
    pub fn least_squares(measurements: Measurements, lambda: f64, trace: f64) -> Result<Self> {
        Self::least_squares_untuned(measurements, lambda)?.with_trace(trace)
    }

    /// The same over X of any trace. The solver finds a slack bound on it, as for [`Self::sdp`].
    pub fn least_squares_untuned(measurements: Measurements, lambda: f64) -> Result<Self> {
        let Measurements { n, complex, .. } = measurements;
        let sizes = Sizes { n, entries: None, vectors: measurements.count(), complex };
        Self::new(footprint(sizes), Some(lambda), move |setup| match complex {
            true => build::<Complex64>(&measurements, lambda, setup).map(Into::into),
            false => build::<f64>(&measurements, lambda, setup).map(Into::into),
        })
    }
}

fn answer(job: &mut Job, solved: &Solved) -> Result<Answer> {
    let report = &solved.solution.report;
    let gave_up = matches!(report.status, Status::Stalled | Status::IterationLimit);
    if gave_up && report.trace_bound.is_some() {
        let weak = Units::strengthening_measured(&solved.data.measurements()?)?;
        if weak.is_some() && solved.lambda != Some(0.0) {
            job.warn(
                "Some variables enter the measurements far more weakly than others, so a much larger \
                 X may fit better. Put the columns of the vectors in comparable units, or use --lambda 0.",
            );
        } else if !report.limited_by_rounding {
            job.warn(
                "With few measurements and a small lambda, the trace of X settles slowly. Give --trace \
                 if you know it, or raise --lambda.",
            );
        }
    }
    recovery_answer(job, solved)
}

fn required(given: &Parameters) -> Result<f64> {
    match given.number(LAMBDA) {
        Some(lambda) => Ok(lambda),
        None => fail!(Option, "least-squares needs --lambda; 0 means no penalty"),
    }
}

fn footprint(Sizes { n, vectors, complex, .. }: Sizes) -> Footprint {
    Footprint::entrywise(n, complex).plus(Vectors::<f64>::workspace(n, vectors))
}

fn build<T: Scalar>(measurements: &Measurements, lambda: f64, setup: Setup) -> Result<Instance<T>> {
    // A penalty holds a weak variable down by itself, and would not keep its form in other units.
    if (lambda, setup.trace) == (0.0, None)
        && let Some(units) = Units::strengthening_measured(measurements)?
    {
        let fit = Fit::new(&units.apply_to_vectors::<T>(measurements)?, setup.threads)?;
        let saddle = Terms::with_l1(Smooth::Fit(Box::new(fit.rescaled())), 0.0)?;
        return Ok(Instance::of_any_trace(
            RowMap::identity(measurements.n)?.in_units(units).around(saddle),
        ));
    }
    let saddle =
        Terms::with_l1(Smooth::Fit(Box::new(Fit::new(measurements, setup.threads)?)), lambda)?;
    Ok(match setup.trace {
        Some(trace) => Instance::new(saddle, trace),
        None => Instance::of_any_trace(Unreduced(saddle)),
    })
}
