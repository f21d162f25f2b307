//! A sparse fit to quadratic measurements, as in tomography and phase retrieval.

use num_complex::Complex64;

use super::answer::{Answer, Solved};
use super::dataset::{HUBER_THRESHOLD, LAMBDA, LOSS, Parameters, Sizes, TRACE};
use super::entry::{Entry, Input};
use super::parts::{FACTOR_TABLE, recovery_answer};
use super::wording::number;
use crate::data::{Loss, Map, Measurements, Penalty, Term, check_lambda};
use crate::error::Result;
use crate::estimators::Job;
use crate::problem::{Footprint, Instance, Problem, Setup};
use crate::reduction::{RowMap, Units, Unreduced};
use crate::report::Status;
use crate::saddle::{Fit, Smooth, Terms, Vectors};
use crate::scalar::Scalar;
use crate::{fail, memory};

/// Huber's default threshold, as a share of the median size of the measurements. Noise of a few percent
/// then stays within it, and outliers cannot move it far.
const THRESHOLD_SHARE: f64 = 0.1;

pub const ENTRY: Entry = Entry {
    name: "least-squares",
    objective: "min |A(X) - b|^2 / 2 + lambda |X|_1",
    example: "v.csv --rhs b.csv --lambda 0.001",
    input: Input::Vectors,
    options: &[LAMBDA, TRACE, LOSS, HUBER_THRESHOLD],
    tables: &[FACTOR_TABLE],
    check: |given| required(given).map(drop),
    footprint,
    pose: |data, given| {
        let problem =
            Problem::least_squares_with_loss(data.measurements()?, required(given)?, loss(given)?)?;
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

    /// The same with any `loss`: min Σ loss(A(X) − b) + λ‖X‖₁. Huber's threshold is by default a tenth of
    /// the median of the |bᵢ| that are not 0. [`Self::with_trace`] fixes tr X.
    ///
    /// Under a loss that is not squared it is [a sum of terms](Self::of_terms), whose λ and b cannot change.
    /// The dual then holds a multiplier for each measurement, followed by λY if λ is positive.
    pub fn least_squares_with_loss(
        measurements: Measurements,
        lambda: f64,
        loss: Loss,
    ) -> Result<Self> {
        let (penalty, weight) = match loss {
            Loss::Squared => return Self::least_squares_untuned(measurements, lambda),
            Loss::Huber(given) => (Penalty::Huber(threshold(given, &measurements)?), 0.5),
            Loss::L1 => (Penalty::L1, 1.0),
        };
        let (lambda, Measurements { n, complex, rhs, .. }) =
            (check_lambda(lambda)?, measurements.clone());
        let fit = Term::new(penalty, Map::measuring(measurements));
        let mut terms = vec![fit.with_offset(rhs.iter().copied())?.with_weights([weight])?];
        if lambda > 0.0 {
            terms.push(Term::new(Penalty::L1, Map::all_entries(n)?).with_weights([lambda])?);
        }
        let mut problem = Self::of_terms(n, complex, None, terms)?;
        problem.lambda = Some(lambda);
        Ok(problem)
    }
}

fn threshold(given: Option<f64>, measurements: &Measurements) -> Result<f64> {
    let mut sizes = memory::collect(measurements.rhs.iter().map(|b| b.abs()).filter(|&b| b > 0.0))?;
    sizes.sort_unstable_by(f64::total_cmp);
    Ok(given.unwrap_or(THRESHOLD_SHARE * sizes.get(sizes.len() / 2).unwrap_or(&1.0)))
}

fn answer(job: &mut Job, solved: &Solved) -> Result<Answer> {
    let report = &solved.solution.report;
    let gave_up = matches!(report.status, Status::Stalled | Status::IterationLimit);
    if gave_up && report.trace_bound.is_some() {
        let weak = Units::strengthening_measured(&solved.data.measurements()?)?;
        let is_squared = loss(solved.parameters)? == Loss::Squared;
        if weak.is_some() && !(is_squared && solved.lambda == Some(0.0)) {
            job.warn(format!(
                "Some variables enter the measurements far more weakly than others, so a much larger \
                 X may fit better. Put the columns of the vectors in comparable units{}.",
                if is_squared { ", or use --lambda 0" } else { "" }
            ));
        } else if !report.limited_by_rounding {
            job.warn(
                "With few measurements and a small lambda, the trace of X settles slowly. Give --trace \
                 if you know it, or raise --lambda.",
            );
        }
    }
    let mut answer = recovery_answer(job, solved)?;
    if let Loss::Huber(given) = loss(solved.parameters)? {
        let threshold = threshold(given, &solved.data.measurements()?)?;
        answer
            .summary
            .push(format!("Huber's loss is linear for residuals beyond {}.", number(threshold, 4)));
        answer.fields.push(("huber_threshold", threshold.into()));
    }
    Ok(answer)
}

fn loss(given: &Parameters) -> Result<Loss> {
    Ok(given.loss()?.unwrap_or(Loss::Squared))
}

fn required(given: &Parameters) -> Result<f64> {
    match (given.number(LAMBDA), loss(given)?) {
        (Some(lambda), _) => Ok(lambda),
        (None, Loss::Squared) => fail!(Option, "least-squares needs --lambda; 0 means no penalty"),
        (None, _) => Ok(0.0),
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
