//! A model of one's own: a linear cost plus any terms.

use std::sync::Arc;

use num_complex::Complex64;

use super::constraints::lagrangian;
use super::entry::Entry;
use super::joining::{as_program, can_join, cost_entries, is_program, joined_term};
use super::presolve::{self, Reading};
use crate::data::{MapKind, Matrix, Penalty, Sense, Stored, Term, check_dimension, check_trace};
use crate::domain::Domain;
use crate::error::Result;
use crate::kernels::Interval;
use crate::problem::{Footprint, Instance, Problem, Setup, TraceRole};
use crate::reduction::{ImpliedTrace, RowMap, Unreduced};
use crate::saddle::{
    self, Cost, Diagonal, DualSet, FactoredRows, Mixed, Product, Program, Rows, RowsOnFactor,
    Shape, Smooth, Terms, TileTerm, Vectors,
};
use crate::scalar::Scalar;
use crate::{fail, memory};

/// It reads no file, so only a front end that holds the problem can name it.
pub const ENTRY: Entry = Entry {
    name: "terms",
    objective: "min <C, X> + sum of g(A(X) - b)",
    pose: |data, _| data.problem(),
    ..Entry::USUAL
};

impl Problem {
    /// min ⟨C, X⟩ + Σₖ gₖ(Aₖ X − bₖ) over the positive semidefinite X of order `n`, for the `cost` C and
    /// any number of `terms`. X is Hermitian if it is `complex`, and otherwise real.
    ///
    /// [`Self::with_trace`] fixes tr X, and so may the equations among the terms. Otherwise the solver
    /// finds a bound on it: see [`Report::conditional`](crate::Report::conditional).
    ///
    /// The dual holds the multipliers of the terms in their order, with those on all entries last, and
    /// each complex one as two numbers.
    ///
    /// ```
    /// use spectraprox::{Map, Matrix, Penalty, Problem, Settings, Term};
    ///
    /// // Sparse PCA in which the entries off the diagonal cost 0.5 each.
    /// let cost = Matrix::dense(2, &[-2.0, -1.5, -1.5, -2.0])?;
    /// let sparsity = Term::new(Penalty::L1, Map::all_entries(2)?).with_weights([0.0, 0.5, 0.5, 0.0])?;
    /// let problem = Problem::of_terms(2, false, Some(cost), [sparsity])?.with_trace(1.0)?;
    /// assert!((spectraprox::solve(problem, Settings::default())?.report.objective + 3.0).abs() < 1e-5);
    /// # Ok::<(), spectraprox::Error>(())
    /// ```
    pub fn of_terms(
        n: usize,
        complex: bool,
        cost: Option<Matrix>,
        terms: impl IntoIterator<Item = Term>,
    ) -> Result<Self> {
        pose(n, complex, cost, memory::collect(terms)?)
    }
}

/// It is not generic, so that the solver is compiled here and not in the caller's crate.
fn pose(n: usize, complex: bool, cost: Option<Matrix>, terms: Vec<Term>) -> Result<Problem> {
    check_dimension(n)?;
    let cost = cost.map_or_else(|| Matrix::sparse(n, []), Ok)?;
    if cost.dimension() != n {
        fail!(Size, "the cost has order {}, but X has order {n}", cost.dimension());
    }
    if cost.is_complex() && !complex {
        fail!(Input, "the cost is complex, but X is real; make X complex");
    }
    if terms.is_empty() {
        fail!(Input, "there is no term; for a linear cost alone, take its lowest eigenvector");
    }
    for (term, number) in terms.iter().zip(1..) {
        term.check(n, complex).map_err(|error| error.within(format_args!("term {number}")))?;
    }
    Problem::new(footprint(&cost, complex, &terms), None, move |setup| match complex {
        true => build(&cost, &terms, Matrix::to_complex, setup).map(Into::into),
        false if setup.trace.is_none() && is_program(&terms) => {
            presolve::instance(&as_program(&cost, &terms)?, Reading::default(), setup)
                .map(Into::into)
        }
        false => build(&cost, &terms, Matrix::require_real, setup).map(Into::into),
    })
}

fn footprint(cost: &Matrix, complex: bool, terms: &[Term]) -> Footprint {
    let (n, triangle) = (cost.dimension(), 0.5 * (cost.dimension() as f64).powi(2));
    let vector_terms = terms.iter().filter(|term| !term.map.is_all_entries());
    let rows = vector_terms.map(|term| term.map.count()).sum();
    let mut footprint = Footprint::affine(n, complex, cost.sparse_entries(), rows);
    for term in terms {
        let listed = term.map.sparse_entries();
        let entries = match &term.map.kind {
            MapKind::AllEntries => {
                footprint.dual += triangle;
                let has_offset = term.offset_matrix.is_some() || term.offset[0] != Complex64::ZERO;
                (1.0 + f64::from(term.weight_matrix.is_some()) + f64::from(has_offset)) * triangle
            }
            MapKind::Entries(_) | MapKind::Rows(..) => Rows::<f64>::workspace(listed.unwrap_or(0)),
            MapKind::Diagonal => 0.0,
            MapKind::Quadratic(vectors) => Vectors::<f64>::workspace(n, vectors.count()),
            MapKind::Product(_) => 2.0 * n as f64,
        };
        footprint.sparse_entries =
            footprint.sparse_entries.zip(listed).map(|(sum, more)| sum + more);
        footprint = footprint.plus(entries);
    }
    if is_program(terms) {
        let listed = terms.iter().filter_map(|term| term.map.sparse_entries()).sum();
        let program = Program::workspace(n, listed + cost_entries(cost));
        footprint = footprint.plus(program + RowsOnFactor::workspace(listed));
    }
    footprint
}

/// Gives a matrix the entries of X.
type Convert<T> = fn(&Matrix) -> Result<Stored<T>>;

fn build<T: Scalar>(
    cost: &Matrix,
    terms: &[Term],
    convert: Convert<T>,
    setup: Setup,
) -> Result<Instance<T>> {
    let (n, cost) = (cost.dimension(), convert(cost)?);
    let (mut vectors, mut tiles) = (Vec::new(), Vec::new());
    let joins = can_join(terms);
    if joins {
        vectors.push(joined_term(n, terms)?);
    } else {
        for term in terms {
            match term.map.is_all_entries() {
                true => tiles.push(tile_term(term, convert)?),
                false => vectors.push(vector_term(term, setup.threads)?),
            }
        }
    }
    let implied = match setup.trace {
        Some(_) => None,
        None => ImpliedTrace::find(n, &mut vectors, setup.deadline)?,
    };
    let function = match vectors.pop_if(|_| joins) {
        Some(only) => lagrangian(Cost::of_caller(cost)?, only, setup.deadline)?,
        None => Terms::new(Smooth::of_cost(cost, !tiles.is_empty())?, vectors, tiles)?,
    };
    Ok(match (setup.trace, implied.filter(|implied| implied.trace > 0.0)) {
        (Some(trace), _) => Instance::new(function, trace),
        (None, Some(ImpliedTrace { trace, combination })) => {
            let function =
                RowMap::identity(n)?.around(function).with_trace_combination(combination);
            Instance::reduced(function, Domain::fixed_trace(check_trace(trace)?))
                .with_trace_role(TraceRole::Implied)
        }
        (None, None) => Instance::of_any_trace(Unreduced(function.of_any_trace())),
    })
}

/// The conjugate of a term's penalty, with a weight that all entries share folded in.
fn shape(term: &Term) -> Shape {
    let shared = if let [weight] = term.weights[..] { weight } else { 1.0 };
    let interval = match term.penalty {
        Penalty::Maximum => return Shape::Maximum(if term.is_negated { -1.0 } else { 1.0 }),
        Penalty::L1Ball(radius) => return Shape::Budget(radius / shared),
        Penalty::L2Ball(radius) => {
            return Shape::Separable(Interval { half_width: radius / shared, ..Interval::FREE });
        }
        Penalty::L1 | Penalty::L2 => Interval::UNIT,
        Penalty::Squares => Interval { curvature: 0.5, ..Interval::FREE },
        Penalty::Huber(threshold) => {
            Interval { curvature: 0.5, ..Interval::UNIT.weighted(2.0 * threshold) }
        }
        Penalty::Hinge => Interval::between(0.0, 1.0),
        Penalty::Equal => Interval::FREE,
        Penalty::AtMost => Interval::between(0.0, Interval::ENDLESS),
        Penalty::AtLeast => Interval::between(-Interval::ENDLESS, 0.0),
        Penalty::Within => Interval { half_width: 1.0, ..Interval::FREE },
    };
    let reflected = Interval { lower: -interval.upper, upper: -interval.lower, ..interval };
    Shape::Separable(if term.is_negated { reflected } else { interval }.weighted(shared))
}

fn tile_term<T: Scalar>(term: &Term, convert: Convert<T>) -> Result<TileTerm<T>> {
    let constant = || Matrix::from_fn(term.map.n, |_, _| term.offset[0].re);
    let constant = (term.offset[0] != Complex64::ZERO).then(constant).transpose()?;
    let offset = term.offset_matrix.as_ref().or(constant.as_ref());
    let offset = offset.map(|offset| convert(offset)?.to_dense()).transpose()?;
    Ok(TileTerm::new(shape(term), term.is_one_group(), offset, term.weight_matrix.clone()))
}

pub(super) fn vector_term<T: Scalar>(term: &Term, threads: usize) -> Result<saddle::Term<T>> {
    let (n, count) = (term.map.n, term.row_count::<T>());
    let rhs = memory::collect(term.offset_of_rows::<T>())?;
    let set = match term.sense() {
        Some(_) => (DualSet::separable(Interval::FREE), 1.0),
        None => (dual_set(term, term.map.parts::<T>())?, 1.0),
    };
    let mut built = match &term.map.kind {
        MapKind::Entries(_) | MapKind::Rows(..) => {
            let entries = term.map.entries_of_rows();
            match FactoredRows::find(n, entries.clone())? {
                none if none.is_empty() => saddle::Term::new(Rows::new(n, entries)?, rhs, set),
                factored => saddle::Term::new(Mixed::new(n, count, entries, factored)?, rhs, set),
            }
        }
        MapKind::Quadratic(vectors) => {
            saddle::Term::new(Vectors::new(&vectors.with_entries::<T>()?, threads)?, rhs, set)
        }
        MapKind::Product(u) => {
            let u = memory::collect(u.iter().map(|u| T::new(u.re, u.im)))?;
            saddle::Term::new(Product::new(u)?, rhs, set)
        }
        MapKind::Diagonal | MapKind::AllEntries => {
            saddle::Term::new(Diagonal::identity(n)?, rhs, set)
        }
    }?;
    if let Some(sense) = term.sense().filter(|&sense| sense != Sense::Equal) {
        built.senses = Arc::new(memory::collect(std::iter::repeat_n(sense, count))?);
    }
    Ok(built)
}

/// For a map whose values take so many `parts` each.
fn dual_set(term: &Term, parts: usize) -> Result<DualSet> {
    let count = term.map.count();
    let ends = match (term.is_one_group(), &term.groups[..]) {
        (true, _) => vec![parts * count],
        (false, []) if parts == 1 => Vec::new(),
        (false, []) => memory::collect((1..=count).map(|k| parts * k))?,
        (false, sizes) => memory::collect(sizes.iter().scan(0, |end, size| {
            *end += parts * size;
            Some(*end)
        }))?,
    };
    // A weight that all share is part of the shape, unless that is a maximum.
    let listed = match term.weights.len() {
        _ if term.penalty == Penalty::Maximum => count,
        1 => 0,
        listed => listed,
    };
    Ok(DualSet {
        shape: shape(term),
        weights: memory::collect((0..listed).map(|k| term.weight(k)))?,
        ends,
    })
}
