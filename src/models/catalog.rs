//! Each built-in model, composed of a smooth term, a linear map and a dual set.

use num_complex::Complex64;

use super::affine::{Affine, DualSet};
use super::cost::{Cost, Form};
use super::entrywise::Entrywise;
use super::{Model, custom, diagonal, sdp, vectors};
use crate::data::{Storage, Stored};
use crate::eigen::Operator;
use crate::kernels::Smooth;
use crate::problem::Data;
use crate::scalar::Scalar;
use crate::{Problem, Result, fail};

pub enum AnyModel {
    Real(Box<dyn Model<f64>>),
    Complex(Box<dyn Model<Complex64>>),
}

/// Sets a model up, on `threads` where that is much work.
pub fn build(Problem { data, lambda, trace }: Problem, threads: usize) -> Result<AnyModel> {
    let penalty = lambda.unwrap_or(1.0);
    let set = if lambda.is_some() { DualSet::Ball } else { DualSet::Free };
    Ok(AnyModel::Real(match data {
        Data::SparsePca(m) => {
            Box::new(Entrywise::new(m, Smooth::Linear, penalty, trace.unwrap_or(1.0))?.screened()?)
        }
        Data::SparseLowRank(m) => {
            let trace = trace_or_own(trace, &m)?;
            Box::new(Entrywise::new(m, Smooth::Distance, penalty, trace)?)
        }
        Data::RobustPca(m) => {
            let trace = trace_or_own(trace, &m)?;
            Box::new(Entrywise::new(m, Smooth::Absent, penalty, trace)?)
        }
        Data::Completion(observed) => Box::new(Affine::completion(observed, trace)?),
        Data::PhaseSync(m) => match m.storage {
            Storage::Real(m) => {
                Box::new(unit_diagonal(Cost::new(m, Form::Negated)?, set, penalty, trace)?)
            }
            Storage::Complex(m) => {
                return Ok(AnyModel::Complex(Box::new(unit_diagonal(
                    Cost::new(m, Form::Negated)?,
                    set,
                    penalty,
                    trace,
                )?)));
            }
        },
        Data::Constrained(m, measurements) => {
            let (cost, map) = (
                Cost::new(m, Form::Negated)?,
                Box::new(vectors::Vectors::new(&measurements, threads)?),
            );
            let rhs = crate::memory::collect(measurements.rhs.iter().copied())?;
            Box::new(
                Affine::new(cost, map, rhs, set, penalty, trace.unwrap_or(1.0))?.with_mutable_rhs(),
            )
        }
        Data::LeastSquares(measurements) => Box::new(Entrywise::least_squares(
            &measurements,
            penalty,
            trace.unwrap_or(1.0),
            threads,
        )?),
        Data::MaxCut(graph) => {
            Box::new(unit_diagonal(Cost::new(graph, Form::Cut)?, set, penalty, trace)?.maximised())
        }
        Data::Community(graph) => Box::new(
            unit_diagonal(Cost::new(graph, Form::Modularity)?, set, penalty, trace)?.maximised(),
        ),
        Data::Sdp(program) => Box::new(sdp::build(&program, trace)?),
        Data::Custom(function) => Box::new(custom::Custom::new(function, trace.unwrap_or(1.0))?),
    }))
}

fn unit_diagonal<T: Scalar>(
    cost: Cost<T>,
    set: DualSet,
    lambda: f64,
    trace: Option<f64>,
) -> Result<Affine<T>> {
    let n = cost.dimension();
    let map = diagonal::Diagonal::new(
        crate::memory::collect(0..n)?,
        crate::memory::collect((0..n).map(|_| 1.0))?,
    )?;
    Affine::new(
        cost,
        Box::new(map),
        crate::memory::collect((0..n).map(|_| 1.0))?,
        set,
        lambda,
        trace.unwrap_or(n as f64),
    )
}

pub fn trace_or_own(trace: Option<f64>, m: &Stored<f64>) -> Result<f64> {
    match (trace, m.trace()) {
        (Some(trace), _) => Ok(trace),
        (None, own) if own > 0.0 => crate::problem::check_trace(own),
        (None, own) => fail!(
            Option,
            "the trace of the matrix is {own}, so it cannot be the default; set `trace` (--trace) to a positive value"
        ),
    }
}
