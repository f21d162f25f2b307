//! Equations and inequalities from several terms, joined into one term or into a program. Newton steps and
//! row sweeps take only a single term. The rows keep their order, and so the dual keeps its layout.

use std::sync::Arc;

use super::constraints::Constraints;
use crate::data::triangle::padded;
use crate::data::{MapKind, Matrix, Penalty, Sdp, Sense, Term, check_dimension};
use crate::error::Result;
use crate::scalar::Scalar;
use crate::{memory, saddle};

/// Whether they are equations and inequalities on sparse rows and on vectors, other than one on vectors.
pub fn can_join(terms: &[Term]) -> bool {
    let is_quadratic = |term: &Term| matches!(term.map.kind, MapKind::Quadratic(_));
    let has_rows = |term: &Term| term.map.sparse_entries().is_some() || is_quadratic(term);
    terms.iter().all(|term| term.sense().is_some() && has_rows(term))
        && !matches!(terms, [only] if is_quadratic(only))
}

/// Whether they are equations and inequalities on sparse rows. An equation on the diagonal alone needs no
/// presolve, and keeps a dense cost dense.
pub fn is_program(terms: &[Term]) -> bool {
    let is_diagonal =
        |term: &Term| term.penalty == Penalty::Equal && matches!(term.map.kind, MapKind::Diagonal);
    terms.iter().all(|term| term.sense().is_some() && term.map.sparse_entries().is_some())
        && !matches!(terms, [only] if is_diagonal(only))
}

pub fn as_program(cost: &Matrix, terms: &[Term]) -> Result<Sdp> {
    let (n, joined) = (cost.dimension(), Joined::new::<f64>(terms)?);
    check_dimension(joined.rhs.len())?;
    let listed = terms.iter().filter_map(|term| term.map.sparse_entries()).sum::<usize>();
    let mut entries = memory::with_capacity(listed + cost_entries(cost))?;
    cost.for_each_lower(|i, j, value| entries.push((0, i as u32, j as u32, -value.re)));
    entries.retain(|entry| entry.3 != 0.0);
    entries.sort_unstable_by_key(|entry| (entry.1, entry.2));
    entries.extend(joined_entries(terms).map(|(k, i, j, a)| (k as u32 + 1, i as u32, j as u32, a)));
    Ok(Sdp { n, rhs: Arc::new(joined.rhs), senses: joined.senses, entries: Arc::new(entries) })
}

/// At most so many are on and below its diagonal.
pub fn cost_entries(cost: &Matrix) -> usize {
    let n = cost.dimension();
    cost.sparse_entries().unwrap_or(n * (n - 1) / 2) + n
}

/// The rows of several equations and inequalities, one after another.
struct Joined {
    rhs: Vec<f64>,
    senses: Arc<Vec<Sense>>,
}

impl Joined {
    fn new<T: Scalar>(terms: &[Term]) -> Result<Self> {
        let senses = terms.iter().flat_map(|term| {
            std::iter::repeat_n(term.sense().unwrap_or(Sense::Equal), term.row_count::<T>())
        });
        let rhs = memory::collect(terms.iter().flat_map(Term::offset_of_rows::<T>))?;
        Ok(Self { rhs, senses: Arc::new(memory::collect(senses)?) })
    }
}

/// Each term, after the number of the rows before it.
fn numbered<T: Scalar>(terms: &[Term]) -> impl Iterator<Item = (usize, &Term)> + Clone {
    terms
        .iter()
        .scan(0, |end, term| Some((std::mem::replace(end, *end + term.row_count::<T>()), term)))
}

fn joined_entries<T: Scalar>(
    terms: &[Term],
) -> impl Iterator<Item = (usize, usize, usize, T)> + Clone {
    numbered::<T>(terms).flat_map(|(first, term)| {
        term.map.entries_of_rows().map(move |(k, i, j, value)| (first + k, i, j, value))
    })
}

/// For terms that [`can_join`].
pub fn joined_term<T: Scalar>(n: usize, terms: &[Term]) -> Result<saddle::Term<T>> {
    let Joined { rhs, senses } = &Joined::new::<T>(terms)?;
    let constraints = Constraints { n, entries: joined_entries(terms), rhs, senses };
    let mut factored = constraints.factored()?;
    for (first, term) in numbered::<T>(terms) {
        if let MapKind::Quadratic(vectors) = &term.map.kind {
            let vectors = vectors.with_entries::<T>()?.vectors;
            let mut rows = vectors.chunks_exact(padded(n) * T::PARTS).zip(first..);
            rows.try_for_each(|(vector, row)| factored.push(row, 1.0, vector))?;
        }
    }
    constraints.into_term(factored)
}
