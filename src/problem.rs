//! A problem as callers hold it, and the form in which a model hands it to the solver.

use std::sync::Arc;

use num_complex::Complex64;

use crate::clock::Deadline;
use crate::data::{check_lambda, check_trace};
use crate::domain::{BoundedTrace, Domain};
use crate::error::Result;
use crate::fail;
use crate::poses::PoseFit;
use crate::pursuit::TableFit;
use crate::reduction::{Reduction, Unreduced};
use crate::saddle::{Cost, Saddle, Spectrum, Term};
use crate::scalar::Scalar;

/// A convex problem over the Hermitian positive semidefinite matrices X of trace τ, or
/// [one over a rectangular matrix](Self::pcp).
///
/// ‖·‖₁ sums the moduli of all n² entries. Clones share their data.
#[derive(Clone)]
pub struct Problem {
    pub(crate) footprint: Footprint,
    pub(crate) lambda: Option<f64>,
    trace: Option<f64>,
    /// Whether τ has the role [`TraceRole::Dimension`].
    trace_is_dimension: bool,
    build: Arc<Builder>,
}

type Builder = dyn Fn(Setup) -> Result<AnyInstance> + Send + Sync;

/// What a model needs to build its instance, beside its data.
#[derive(Clone, Copy)]
pub(crate) struct Setup<'a> {
    /// τ, if the caller gave one.
    pub trace: Option<f64>,
    pub threads: usize,
    pub deadline: Deadline<'a>,
}

/// The sizes that decide how much memory a solve takes. Counts are in entries of the scalar type.
#[derive(Clone, Copy, Debug, Default)]
pub struct Footprint {
    /// The order of X.
    pub n: usize,
    pub complex: bool,
    /// What the saddle function takes, its data included.
    pub saddle: f64,
    pub dual: f64,
    /// Those of one triangle of the gradient, if that is sparse.
    pub sparse_entries: Option<usize>,
    pub spectrum: Spectrum,
    /// That of the domain, where it can be above 1.
    pub least_rank: usize,
    /// For a rectangular table, its short side. Then `n` is the sum of both, and `sparse_entries`
    /// counts the observed entries if only they are stored.
    pub short_side: Option<usize>,
    /// For rotations or poses, the rows of X that each node has. Then `sparse_entries` counts the edges.
    pub rows_per_node: Option<usize>,
}

impl Footprint {
    /// With an ℓ1 penalty on all entries.
    pub(crate) fn entrywise(n: usize, complex: bool) -> Self {
        // M, the gradient and Y are a triangle each.
        let triangle = 0.5 * (n as f64).powi(2);
        Self { n, complex, saddle: 2.0 * triangle, dual: triangle, ..Self::default() }
    }

    /// With a linear term of so many entries, if it is sparse, and a map of so many `rows`.
    pub(crate) fn affine(
        n: usize,
        complex: bool,
        sparse_entries: Option<usize>,
        rows: usize,
    ) -> Self {
        let saddle = Cost::<f64>::workspace(n, sparse_entries) + Term::<f64>::workspace(rows);
        Self { n, complex, saddle, dual: rows as f64, sparse_entries, ..Self::default() }
    }

    /// With a further part of the saddle function.
    pub(crate) fn plus(self, entries: f64) -> Self {
        Self { saddle: self.saddle + entries, ..self }
    }
}

/// What may be done with τ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TraceRole {
    /// The caller may change it.
    Parameter,
    /// The constraints imply it.
    Implied,
    /// The same, but it is that of scaled variables or leaves slacks out, so reports give the trace of the user's X.
    Scaled,
    /// It is only an upper bound, which the caller may change.
    Bound,
    /// It is an upper bound that the solver keeps slack.
    Found,
    /// It is the dimension of a subspace, which the domain holds.
    Dimension,
}

pub(crate) fn refuse_trace_of_subspace() -> Result<()> {
    fail!(
        Option,
        "the trace of a subspace is its dimension, and cannot be set; leave it out, or create a problem of another dimension"
    )
}

/// A problem that is ready to iterate on.
pub(crate) struct Instance<T> {
    pub reduction: Box<dyn Reduction<T>>,
    pub domain: Domain,
    pub trace_role: TraceRole,
    /// Callers see the negated objective.
    pub maximises: bool,
}

pub(crate) enum AnyInstance {
    Real(Instance<f64>),
    Complex(Instance<Complex64>),
    Table(TableFit),
    Poses(PoseFit),
}

impl<T: Scalar> Instance<T> {
    /// Minimises `saddle` as it is, over the matrices of this trace.
    pub fn new(saddle: impl Saddle<T> + 'static, trace: f64) -> Self {
        Self::reduced(Unreduced(saddle), Domain::fixed_trace(trace))
    }

    pub fn reduced(reduction: impl Reduction<T> + 'static, domain: Domain) -> Self {
        let (reduction, trace_role) = (Box::new(reduction), TraceRole::Parameter);
        Self { reduction, domain, trace_role, maximises: false }
    }

    /// Over all positive semidefinite matrices, as far as a bound on their trace can follow.
    pub fn of_any_trace(reduction: impl Reduction<T> + 'static) -> Self {
        let domain = Domain::BoundedTrace(BoundedTrace::new(reduction.saddle().trace_scales()));
        Self::reduced(reduction, domain).with_trace_role(TraceRole::Found)
    }

    pub fn with_trace_role(self, trace_role: TraceRole) -> Self {
        Self { trace_role, ..self }
    }

    pub fn maximising(self, maximises: bool) -> Self {
        Self { maximises, ..self }
    }
}

impl From<Instance<f64>> for AnyInstance {
    fn from(instance: Instance<f64>) -> Self {
        Self::Real(instance)
    }
}

impl From<Instance<Complex64>> for AnyInstance {
    fn from(instance: Instance<Complex64>) -> Self {
        Self::Complex(instance)
    }
}

impl Problem {
    /// `build` runs once for each solver, and holds a share in the data.
    pub(crate) fn new(
        footprint: Footprint,
        lambda: Option<f64>,
        build: impl Fn(Setup) -> Result<AnyInstance> + Send + Sync + 'static,
    ) -> Result<Self> {
        let lambda = lambda.map(check_lambda).transpose()?;
        Ok(Self {
            footprint,
            lambda,
            trace: None,
            trace_is_dimension: false,
            build: Arc::new(build),
        })
    }

    /// Makes [`Self::with_trace`] an error.
    pub(crate) fn with_dimension_as_trace(self) -> Self {
        Self { trace_is_dimension: true, ..self }
    }

    /// Sets τ. An error for a subspace, whose trace is its dimension.
    pub fn with_trace(self, trace: f64) -> Result<Self> {
        if self.trace_is_dimension {
            refuse_trace_of_subspace()?;
        }
        Ok(Self { trace: Some(check_trace(trace)?), ..self })
    }

    /// The number of rows of X.
    pub fn dimension(&self) -> usize {
        self.footprint.n
    }

    /// Gives up this share in the data, so that the instance can update it in place.
    pub(crate) fn into_instance(self, threads: usize, deadline: Deadline) -> Result<AnyInstance> {
        (self.build)(Setup { trace: self.trace, threads, deadline })
    }
}

impl std::fmt::Debug for Problem {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = formatter.debug_struct("Problem");
        fields
            .field("n", &self.dimension())
            .field("lambda", &self.lambda)
            .field("trace", &self.trace);
        fields.finish_non_exhaustive()
    }
}
