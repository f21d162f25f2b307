//! The linear maps that a term can take of X.

use std::cmp::Ordering;
use std::sync::Arc;

use num_complex::Complex64;

use super::values::check_finite;
use crate::data::checks::{MAX_DIMENSION, check_dimension, check_value};
use crate::data::measurements::Measurements;
use crate::error::Result;
use crate::scalar::Scalar;
use crate::{fail, memory};

/// A linear map from a matrix X of order n to a list of values. Clones share their data.
///
/// If X is complex, so are the values of [`Self::all_entries`], [`Self::entries`] and [`Self::product`].
#[derive(Clone, Debug)]
pub struct Map {
    pub(crate) n: usize,
    pub(crate) kind: MapKind,
}

/// (k, row, column, value), on or below the diagonal of the Hermitian Aₖ for which value k is ⟨Aₖ, X⟩.
type Entry = (u32, u32, u32, Complex64);

/// The real part of a Xᵢⱼ is ⟨A, X⟩ for the A with ā/2 at (i, j) and a/2 at (j, i).
fn lower_entry(k: usize, i: usize, j: usize, a: Complex64) -> Entry {
    let value = match i.cmp(&j) {
        Ordering::Equal => a.re.into(),
        Ordering::Greater => a.conj() * 0.5,
        Ordering::Less => a * 0.5,
    };
    (k as u32, i.max(j) as u32, i.min(j) as u32, value)
}

#[derive(Clone, Debug)]
pub(crate) enum MapKind {
    AllEntries,
    Entries(Arc<Vec<(usize, usize)>>),
    /// So many values, and their entries: sorted, distinct and nonzero.
    Rows(usize, Arc<Vec<Entry>>),
    Diagonal,
    Quadratic(Measurements),
    Product(Arc<Vec<Complex64>>),
}

impl Map {
    fn new(n: usize, kind: MapKind) -> Result<Self> {
        check_dimension(n)?;
        let map = Self { n, kind };
        if map.count() == 0 {
            fail!(Size, "the map has no values; leave its term out");
        }
        Ok(map)
    }

    /// All n² entries, column by column.
    pub fn all_entries(n: usize) -> Result<Self> {
        Self::new(n, MapKind::AllEntries)
    }

    /// The entries at these (row, column), counted from 0.
    pub fn entries(n: usize, places: impl IntoIterator<Item = (usize, usize)>) -> Result<Self> {
        let places = memory::collect(places)?;
        places.iter().try_for_each(|&(row, column)| check_place(n, row, column))?;
        Self::new(n, MapKind::Entries(Arc::new(places)))
    }

    /// `count` real values. Each (k, i, j, a) adds the real part of a Xᵢⱼ to value k, and says nothing of
    /// Xⱼᵢ.
    pub fn rows<V: Into<Complex64>>(
        n: usize,
        count: usize,
        coefficients: impl IntoIterator<Item = (usize, usize, usize, V)>,
    ) -> Result<Self> {
        if count > MAX_DIMENSION {
            fail!(Size, "the map has {count} values; the limit is {MAX_DIMENSION}");
        }
        let mut fault = Ok(());
        let mut entries = memory::collect(coefficients.into_iter().map_while(|(k, i, j, a)| {
            let a = a.into();
            fault = check_coefficient(n, count, k, i, j, a);
            fault.is_ok().then(|| lower_entry(k, i, j, a))
        }))?;
        fault?;
        // Most often the values come in order, and then each is sorted within the cache.
        entries.sort_unstable_by_key(|entry| entry.0);
        for matrix in entries.chunk_by_mut(|a, b| a.0 == b.0) {
            matrix.sort_unstable_by_key(|entry| (entry.1, entry.2));
        }
        entries.dedup_by(|repeat, first| {
            let is_repeat = (repeat.0, repeat.1, repeat.2) == (first.0, first.1, first.2);
            first.3 += if is_repeat { repeat.3 } else { Complex64::ZERO };
            is_repeat
        });
        entries.retain(|entry| entry.3 != Complex64::ZERO);
        entries.shrink_to_fit();
        Self::new(n, MapKind::Rows(count, Arc::new(entries)))
    }

    /// The n entries of the diagonal.
    pub fn diagonal(n: usize) -> Result<Self> {
        Self::new(n, MapKind::Diagonal)
    }

    /// vᵀXv for each of the `vectors` of length `n`, which follow each other.
    pub fn quadratic(n: usize, vectors: &[f64]) -> Result<Self> {
        let zeros = memory::zeros(vectors.len() / n.max(1))?;
        Self::new(n, MapKind::Quadratic(Measurements::new(n, vectors, 1, &zeros)?))
    }

    /// vᴴXv for complex vectors.
    pub fn quadratic_complex(n: usize, vectors: &[Complex64]) -> Result<Self> {
        let zeros = memory::zeros(vectors.len() / n.max(1))?;
        Self::new(n, MapKind::Quadratic(Measurements::complex(n, vectors, 1, &zeros)?))
    }

    /// The A(X) of `measurements`, whose targets play no part.
    pub(crate) fn measuring(measurements: Measurements) -> Self {
        Self { n: measurements.n, kind: MapKind::Quadratic(measurements) }
    }

    /// The n entries of X u.
    pub fn product<V: Into<Complex64>>(u: impl IntoIterator<Item = V>) -> Result<Self> {
        let u = memory::collect(u.into_iter().map(Into::into))?;
        let check = check_finite("u");
        u.iter().enumerate().try_for_each(|(index, &entry)| check(index, entry))?;
        Self::new(u.len(), MapKind::Product(Arc::new(u)))
    }

    /// How many values it has.
    pub fn count(&self) -> usize {
        match &self.kind {
            MapKind::AllEntries => self.n * self.n,
            MapKind::Entries(places) => places.len(),
            MapKind::Rows(count, _) => *count,
            MapKind::Diagonal | MapKind::Product(_) => self.n,
            MapKind::Quadratic(measurements) => measurements.rhs.len(),
        }
    }

    /// Whether a complex X gives it complex values.
    pub(crate) fn keeps_phases(&self) -> bool {
        matches!(self.kind, MapKind::AllEntries | MapKind::Entries(_) | MapKind::Product(_))
    }

    pub(crate) fn is_all_entries(&self) -> bool {
        matches!(self.kind, MapKind::AllEntries)
    }

    /// How many entries [`Self::entries_of_rows`] gives for real values, if the map is sparse.
    pub(crate) fn sparse_entries(&self) -> Option<usize> {
        match &self.kind {
            MapKind::Entries(_) | MapKind::Diagonal => Some(self.count()),
            MapKind::Rows(_, entries) => Some(entries.len()),
            _ => None,
        }
    }

    /// The real numbers in each value, for an X with entries `T`.
    pub(crate) fn parts<T: Scalar>(&self) -> usize {
        if self.keeps_phases() { T::PARTS } else { 1 }
    }

    /// For a sparse map, the sorted entries (k, row, column, value) on and below the diagonal of each Aₖ.
    /// A complex value takes two rows k, as the imaginary part of x is the real part of −i x.
    pub(crate) fn entries_of_rows<T: Scalar>(
        &self,
    ) -> impl Iterator<Item = (usize, usize, usize, T)> + Clone {
        let (places, listed, diagonal) = match &self.kind {
            MapKind::Entries(places) => (&places[..], &[][..], 0),
            MapKind::Rows(_, listed) => (&[][..], &listed[..], 0),
            MapKind::Diagonal => (&[][..], &[][..], self.n),
            _ => (&[][..], &[][..], 0),
        };
        let picked = places.iter().enumerate().flat_map(|(k, &(i, j))| {
            let units = [Complex64::ONE, -Complex64::I];
            (0..T::PARTS).map(move |part| lower_entry(T::PARTS * k + part, i, j, units[part]))
        });
        let entries = (picked.filter(|entry| entry.3 != Complex64::ZERO))
            .chain(listed.iter().copied())
            .chain((0..diagonal).map(|i| lower_entry(i, i, i, Complex64::ONE)));
        entries.map(|(k, i, j, a)| (k as usize, i as usize, j as usize, T::new(a.re, a.im)))
    }

    pub(super) fn is_complex(&self) -> bool {
        match &self.kind {
            MapKind::Rows(_, coefficients) => coefficients.iter().any(|entry| entry.3.im != 0.0),
            MapKind::Quadratic(vectors) => vectors.complex,
            MapKind::Product(u) => u.iter().any(|entry| entry.im != 0.0),
            _ => false,
        }
    }
}

fn check_coefficient(
    n: usize,
    count: usize,
    k: usize,
    i: usize,
    j: usize,
    a: Complex64,
) -> Result<()> {
    check_place(n, i, j)?;
    if k >= count {
        fail!(Size, "a coefficient belongs to value {k}, counted from 0, but the map has {count}");
    }
    check_value(a, || format!("the coefficient of ({i}, {j}) in value {k}"))
}

fn check_place(n: usize, row: usize, column: usize) -> Result<()> {
    if row >= n || column >= n {
        fail!(
            Size,
            "the entry ({row}, {column}), counted from 0, is outside a matrix of order {n}"
        );
    }
    Ok(())
}
