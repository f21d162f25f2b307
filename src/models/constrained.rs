//! A linear objective under quadratic measurements.

use super::dataset::{LAMBDA, Sizes, TRACE};
use super::entry::{Entry, Input};
use super::parts::{FACTOR_TABLE, recovery_answer};
use crate::data::{Matrix, Measurements, Stored};
use crate::error::Result;
use crate::estimators::resolution::unpinned;
use crate::problem::{Footprint, Instance, Problem, Setup};
use crate::saddle::{Cost, DualSet, Form, Term, Terms, Vectors};
use crate::scalar::Scalar;
use crate::{fail, memory};

pub const ENTRY: Entry = Entry {
    name: "constrained",
    objective: "min -<M, X> + lambda |A(X) - b|_2, or with A(X) = b",
    example: "m.csv --vectors v.csv --rhs b.csv --lambda 2",
    input: Input::MeasuredCovariance,
    options: &[LAMBDA, TRACE],
    tables: &[FACTOR_TABLE],
    footprint,
    pose: |data, given| {
        Problem::constrained(data.matrix()?, data.measurements()?, given.number(LAMBDA))
    },
    answer: |job, solved| {
        job.warnings.extend(unpinned(&solved.solution.factor, &solved.solution.report));
        recovery_answer(job, solved)
    },
    ..Entry::USUAL
};

impl Problem {
    /// Constrained estimation: min −⟨M, X⟩ + λ‖A(X) − b‖₂, or with A(X) = b exactly when `lambda`
    /// is `None`. By default τ = 1.
    ///
    /// X is complex if M or the measurements are.
    pub fn constrained(m: Matrix, measurements: Measurements, lambda: Option<f64>) -> Result<Self> {
        let (n, length) = (m.dimension(), measurements.n);
        if n != length {
            fail!(
                Size,
                "the matrix is {n} × {n}, but the vectors have length {length}; give one vector a row"
            );
        }
        let complex = m.is_complex() || measurements.complex;
        let sizes = Sizes { vectors: measurements.count(), complex, ..Sizes::of(&m) };
        Self::new(footprint(sizes), lambda, move |setup| {
            if complex {
                build(m.to_complex()?, &measurements.clone().into_complex()?, lambda, setup)
                    .map(Into::into)
            } else {
                build(m.require_real()?, &measurements, lambda, setup).map(Into::into)
            }
        })
    }
}

fn footprint(Sizes { n, entries, vectors, complex }: Sizes) -> Footprint {
    let affine =
        Footprint::affine(n, complex, entries, vectors).plus(Vectors::<f64>::workspace(n, vectors));
    // The measurements make the gradient dense.
    Footprint { sparse_entries: None, ..affine }
}

fn build<T: Scalar>(
    m: Stored<T>,
    measurements: &Measurements,
    lambda: Option<f64>,
    setup: Setup,
) -> Result<Instance<T>> {
    let (cost, map) = (Cost::new(m, Form::Negated)?, Vectors::new(measurements, setup.threads)?);
    let rhs = memory::collect(measurements.rhs.iter().copied())?;
    let set = DualSet::with_weight(rhs.len(), lambda);
    let saddle = Terms::single(cost, Term::new(map, rhs, set)?)?.with_mutable_data();
    Ok(Instance::new(saddle, setup.trace.unwrap_or(1.0)))
}
