//! A model of one's own: a linear cost plus any terms.

use std::sync::Arc;

use bytemuck::cast_slice;
use num_complex::Complex64;

use super::entry::Entry;
use crate::data::triangle::{self, Triangle};
use crate::data::{
    Coefficient, MapKind, Matrix, Penalty, Sense, Stored, Term, check_dimension, check_trace,
};
use crate::error::Result;
use crate::kernels::Interval;
use crate::problem::{Footprint, Instance, Problem, Setup, TraceRole};
use crate::reduction::Unreduced;
use crate::saddle::{
    self, Cost, Diagonal, DualSet, Form, Product, Rows, Shape, Terms, TileTerm, TileTerms, Vectors,
};
use crate::scalar::Scalar;
use crate::{fail, memory};

/// Mirrored offsets or weights may differ by this share, which is rounding.
const ASYMMETRY: f64 = 1e-12;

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
    /// [`Self::with_trace`] fixes tr X, and so does an equation on the diagonal. Otherwise the solver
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
        let checked = term.check(n, complex).and_then(|()| check_hermitian(term));
        checked.map_err(|error| error.within(format_args!("term {number}")))?;
    }
    Problem::new(footprint(&cost, complex, &terms), None, move |setup| match complex {
        true => build(cost.to_complex()?, &terms, setup).map(Into::into),
        false => build(cost.require_real()?, &terms, setup).map(Into::into),
    })
}

fn is_on_all_entries(term: &Term) -> bool {
    matches!(term.map.kind, MapKind::AllEntries)
}

/// Only one triangle of a term on all entries is kept.
fn check_hermitian(term: &Term) -> Result<()> {
    let n = term.map.n;
    let pairs = || (0..n).flat_map(|j| (j..n).map(move |i| (i, j)));
    let find = |name: &str, entry: &dyn Fn(usize) -> Complex64| {
        let largest = (0..n * n).map(|k| entry(k).l1_norm()).fold(0.0, f64::max);
        let differs = |&(i, j): &(usize, usize)| {
            (entry(j * n + i) - entry(i * n + j).conj()).l1_norm() > ASYMMETRY * largest
        };
        match pairs().find(differs) {
            Some((i, j)) => fail!(
                Input,
                "its {name} at ({i}, {j}), counted from 0, is not the conjugate of that at ({j}, {i}); make it Hermitian, or list the entries"
            ),
            None => Ok(()),
        }
    };
    if is_on_all_entries(term) && (term.offset.len() > 1 || term.offset[0].im != 0.0) {
        find("offset", &|k| each(&term.offset, k))?;
    }
    if is_on_all_entries(term) && term.weights.len() > 1 {
        find("weight", &|k| term.weights[k].into())?;
    }
    Ok(())
}

/// Entry `index` of values of which one may stand for all.
fn each<V: Copy>(values: &[V], index: usize) -> V {
    values[if values.len() == 1 { 0 } else { index }]
}

fn footprint(cost: &Matrix, complex: bool, terms: &[Term]) -> Footprint {
    let (n, triangle) = (cost.dimension(), 0.5 * (cost.dimension() as f64).powi(2));
    let rows =
        terms.iter().filter(|term| !is_on_all_entries(term)).map(|term| term.map.count()).sum();
    let mut footprint = Footprint::affine(n, complex, cost.sparse_entries(), rows);
    for term in terms {
        let (entries, listed) = match &term.map.kind {
            MapKind::AllEntries => {
                footprint.dual += triangle;
                let arrays = 1
                    + usize::from(term.weights.len() > 1)
                    + usize::from(*term.offset != [Complex64::ZERO]);
                (arrays as f64 * triangle, None)
            }
            MapKind::Entries(places) => (Rows::<f64>::workspace(places.len()), Some(places.len())),
            MapKind::Rows(_, listed) => (Rows::<f64>::workspace(listed.len()), Some(listed.len())),
            MapKind::Diagonal => (0.0, Some(n)),
            MapKind::Quadratic(vectors) => (Vectors::<f64>::workspace(n, vectors.count()), None),
            MapKind::Product(_) => (2.0 * n as f64, None),
        };
        footprint.sparse_entries =
            footprint.sparse_entries.zip(listed).map(|(sum, more)| sum + more);
        footprint = footprint.plus(entries);
    }
    footprint
}

fn build<T: Scalar>(cost: Stored<T>, terms: &[Term], setup: Setup) -> Result<Instance<T>> {
    let (n, mut vectors, mut tiles) = (cost.dimension(), Vec::new(), Vec::new());
    for term in terms {
        match is_on_all_entries(term) {
            true => tiles.push(tile_term(term)?),
            false => vectors.push(vector_term(term, setup.threads)?),
        }
    }
    let dense = if let Stored::Dense(dense) = &cost { Some((1.0, dense.clone())) } else { None };
    let tiles = (!tiles.is_empty()).then(|| TileTerms::new(n, tiles, dense)).transpose()?;
    let function = Terms::new(Cost::new(cost, Form::Negated)?.turned().frozen(), vectors, tiles)?;
    Ok(match (setup.trace, implied_trace(terms)) {
        (Some(trace), _) => Instance::new(function, trace),
        (None, Some(trace)) => {
            Instance::new(function, check_trace(trace)?).with_trace_role(TraceRole::Implied)
        }
        (None, None) => Instance::of_any_trace(Unreduced(function.of_any_trace())),
    })
}

/// That of an equation on the diagonal, if it is positive.
fn implied_trace(terms: &[Term]) -> Option<f64> {
    let fixes =
        |term: &&Term| term.penalty == Penalty::Equal && matches!(term.map.kind, MapKind::Diagonal);
    let term = terms.iter().find(fixes)?;
    Some((0..term.map.n).map(|k| each(&term.offset, k).re).sum()).filter(|&trace| trace > 0.0)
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

fn tile_term<T: Scalar>(term: &Term) -> Result<TileTerm<T>> {
    fn pack<V: Scalar>(n: usize, entry: impl Fn(usize) -> V) -> Result<Arc<Triangle<V>>> {
        let mut packed = Triangle::zeros(n)?;
        triangle::fill(n, &mut packed.values, |i, j| {
            (entry(j * n + i) + entry(i * n + j).conj()) * 0.5
        });
        Ok(Arc::new(packed))
    }
    let (n, offset) = (term.map.n, |k| narrow::<T>(each(&term.offset, k)));
    Ok(TileTerm {
        shape: shape(term),
        is_one_group: term.is_one_group(),
        offset: (*term.offset != [Complex64::ZERO]).then(|| pack(n, offset)).transpose()?,
        weights: (term.weights.len() > 1).then(|| pack(n, |k| term.weights[k])).transpose()?,
    })
}

fn narrow<T: Scalar>(value: Complex64) -> T {
    T::new(value.re, value.im)
}

fn vector_term<T: Scalar>(term: &Term, threads: usize) -> Result<saddle::Term<T>> {
    // A complex value takes two rows.
    let (n, count) = (term.map.n, term.map.count());
    let parts = if term.map.keeps_phases() { T::PARTS } else { 1 };
    let offset = memory::collect((0..count).map(|k| each(&term.offset, k)))?;
    let rhs = memory::collect(
        cast_slice::<_, f64>(&offset).chunks(2).flat_map(|both| &both[..parts]).copied(),
    )?;
    let sense = match (term.penalty, term.is_negated) {
        (Penalty::AtMost, false) | (Penalty::AtLeast, true) => Some(Sense::AtMost),
        (Penalty::AtLeast, false) | (Penalty::AtMost, true) => Some(Sense::AtLeast),
        _ => None,
    };
    let set = match term.penalty == Penalty::Equal || sense.is_some() {
        true => (DualSet::separable(Interval::FREE), 1.0),
        false => (dual_set(term, parts)?, 1.0),
    };
    let mut built = match &term.map.kind {
        MapKind::Entries(places) => {
            // The imaginary part of x is the real part of −i x.
            let rows = places.iter().enumerate().flat_map(|(k, &(i, j))| {
                (0..parts).map(move |part| {
                    (parts * k + part, i, j, [Complex64::ONE, -Complex64::I][part])
                })
            });
            saddle::Term::new(sparse_rows(n, rows)?, rhs, set)
        }
        MapKind::Rows(_, listed) => {
            saddle::Term::new(sparse_rows(n, listed.iter().copied())?, rhs, set)
        }
        MapKind::Quadratic(vectors) if T::PARTS == 2 => {
            saddle::Term::new(Vectors::new(&vectors.clone().into_complex()?, threads)?, rhs, set)
        }
        MapKind::Quadratic(vectors) => saddle::Term::new(Vectors::new(vectors, threads)?, rhs, set),
        MapKind::Product(u) => saddle::Term::new(
            Product::new(memory::collect(u.iter().map(|&u| narrow(u)))?)?,
            rhs,
            set,
        ),
        MapKind::Diagonal | MapKind::AllEntries => {
            saddle::Term::new(Diagonal::identity(n)?, rhs, set)
        }
    }?;
    built.senses = Arc::new(memory::collect(
        sense.into_iter().flat_map(|sense| std::iter::repeat_n(sense, count)),
    )?);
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
        weights: memory::collect((0..listed).map(|k| each(&term.weights, k)))?,
        ends,
    })
}

/// The real part of a Xᵢⱼ is ⟨A, X⟩ for the Hermitian A with ā/2 at (i, j) and a/2 at (j, i).
fn sparse_rows<T: Scalar>(n: usize, listed: impl Iterator<Item = Coefficient>) -> Result<Rows<T>> {
    let mut entries = memory::collect(listed.map(|(k, i, j, a)| {
        let value = if i == j {
            a.re.into()
        } else if i > j {
            a.conj() * 0.5
        } else {
            a * 0.5
        };
        (k, i.max(j), i.min(j), narrow::<T>(value))
    }))?;
    entries.sort_by_key(|entry| (entry.0, entry.1, entry.2));
    entries.dedup_by(|repeat, first| {
        let is_repeat = (repeat.0, repeat.1, repeat.2) == (first.0, first.1, first.2);
        first.3 += if is_repeat { repeat.3 } else { T::ZERO };
        is_repeat
    });
    Rows::new(n, entries.iter().copied().filter(|entry| entry.3 != T::ZERO))
}
