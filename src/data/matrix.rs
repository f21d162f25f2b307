//! The Hermitian data matrix of a problem.

use std::sync::Arc;

use num_complex::Complex64;

use super::checks::{check_dimension, check_not_tiny, check_shape, check_value};
use super::hermitian::{
    PRINTED_ROUNDING, check_hermitian, check_square, pack, pack_checked, place,
};
use super::sparse::{Entries, Sparse};
use super::triangle::{self, Triangle};
use crate::error::Result;
use crate::scalar::Scalar;
use crate::{fail, memory};

/// A symmetric or Hermitian matrix, dense or sparse. Clones share their entries.
#[derive(Clone, Debug)]
pub struct Matrix {
    pub(crate) storage: Storage,
    asymmetry: f64,
}

#[derive(Clone, Debug)]
pub(crate) enum Storage {
    Real(Stored<f64>),
    Complex(Stored<Complex64>),
}

#[derive(Clone, Debug)]
pub(crate) enum Stored<T> {
    Dense(Arc<Triangle<T>>),
    Sparse(Arc<Sparse<T>>),
}

/// Evaluates one expression on the stored matrix, whichever its scalar.
macro_rules! either {
    ($matrix:expr, $stored:ident => $body:expr) => {
        match &$matrix.storage {
            Storage::Real($stored) => $body,
            Storage::Complex($stored) => $body,
        }
    };
}

impl Matrix {
    /// A dense real matrix from its `n` × `n` entries.
    ///
    /// Mirrored entries that differ only by printed rounding are averaged. A larger difference,
    /// or an entry that is not finite, is an error that names the place.
    pub fn dense(n: usize, values: &[f64]) -> Result<Self> {
        check_shape(values.len(), n, n)?;
        Self::strided(n, values, n)
    }

    /// A dense Hermitian matrix from its `n` × `n` entries, column by column. See [`Self::dense`].
    pub fn dense_complex(n: usize, values: &[Complex64]) -> Result<Self> {
        check_shape(values.len(), n, n)?;
        Self::strided_complex(n, values, n)
    }

    /// A sparse real matrix from (row, column, value), counted from 0.
    ///
    /// Each entry stands for its mirror image too, so give one triangle. Repeats are summed,
    /// but giving both (i, j) and (j, i) is an error.
    pub fn sparse(
        n: usize,
        entries: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self> {
        Ok(Self { storage: Storage::Real(Stored::one_sided(n, entries)?), asymmetry: 0.0 })
    }

    /// A sparse Hermitian matrix. See [`Self::sparse`].
    pub fn sparse_complex(
        n: usize,
        entries: impl IntoIterator<Item = (usize, usize, Complex64)>,
    ) -> Result<Self> {
        Ok(Self { storage: Storage::Complex(Stored::one_sided(n, entries)?), asymmetry: 0.0 })
    }

    /// A sparse matrix, real unless `complex`, in which an entry and its mirror image add up.
    pub(crate) fn summed(
        n: usize,
        complex: bool,
        entries: impl Iterator<Item = (usize, usize, Complex64)>,
    ) -> Result<Self> {
        let storage = if complex {
            Storage::Complex(Stored::sparse(n, entries)?)
        } else {
            Storage::Real(Stored::sparse(n, entries.map(|(i, j, value)| (i, j, value.re)))?)
        };
        Ok(Self { storage, asymmetry: 0.0 })
    }

    /// A dense matrix, which is real if all its entries are.
    pub(crate) fn narrowed(dense: Triangle<Complex64>) -> Result<Self> {
        let storage = if dense.values.iter().any(|value| value.im != 0.0) {
            Storage::Complex(Stored::Dense(Arc::new(dense)))
        } else {
            let mut real = allocate::<f64>(dense.n)?;
            real.values.iter_mut().zip(dense.values.iter()).for_each(|(re, value)| *re = value.re);
            Storage::Real(Stored::Dense(Arc::new(real)))
        };
        Ok(Self { storage, asymmetry: 0.0 })
    }

    /// The number of rows.
    pub fn dimension(&self) -> usize {
        either!(self, stored => stored.dimension())
    }

    /// [`Self::dense`] with columns `stride` apart.
    #[doc(hidden)]
    pub fn strided(n: usize, values: &[f64], stride: usize) -> Result<Self> {
        let (stored, asymmetry) = Stored::dense(n, values, stride)?;
        Ok(Self { storage: Storage::Real(stored), asymmetry })
    }

    /// [`Self::dense_complex`] with columns `stride` apart.
    #[doc(hidden)]
    pub fn strided_complex(n: usize, values: &[Complex64], stride: usize) -> Result<Self> {
        let (stored, asymmetry) = Stored::dense(n, values, stride)?;
        Ok(Self { storage: Storage::Complex(stored), asymmetry })
    }

    /// A dense real matrix from `entry(row, column)`, called with `row >= column` only.
    #[doc(hidden)]
    pub fn from_fn(n: usize, entry: impl FnMut(usize, usize) -> f64) -> Result<Self> {
        Ok(Self { storage: Storage::Real(Stored::from_fn(n, entry)?), asymmetry: 0.0 })
    }

    /// The same for a Hermitian matrix. `entry` must be real on the diagonal.
    #[doc(hidden)]
    pub fn from_fn_complex(n: usize, entry: impl FnMut(usize, usize) -> Complex64) -> Result<Self> {
        Ok(Self { storage: Storage::Complex(Stored::from_fn(n, entry)?), asymmetry: 0.0 })
    }

    #[doc(hidden)]
    pub fn is_complex(&self) -> bool {
        matches!(self.storage, Storage::Complex(_))
    }

    #[doc(hidden)]
    pub fn is_sparse(&self) -> bool {
        self.sparse_entries().is_some()
    }

    /// The largest difference between mirrored entries that was averaged away.
    #[doc(hidden)]
    pub fn asymmetry(&self) -> f64 {
        self.asymmetry
    }

    /// The real part of an entry.
    #[doc(hidden)]
    pub fn get(&self, row: usize, column: usize) -> f64 {
        either!(self, stored => stored.get(row, column).re())
    }

    /// Visits the stored entries with `row >= column`; row by row if the matrix is sparse.
    #[doc(hidden)]
    pub fn for_each_lower(&self, mut visit: impl FnMut(usize, usize, Complex64)) {
        either!(self, stored => stored.for_each_lower(|row, column, value| {
            visit(row, column, Complex64::new(value.re(), value.im()));
        }));
    }

    pub(crate) fn sparse_entries(&self) -> Option<usize> {
        either!(self, stored => stored.sparse_entries())
    }

    /// The stored form for a model that takes real data only.
    pub(crate) fn require_real(&self) -> Result<Stored<f64>> {
        let Some(stored) = self.real() else {
            fail!(
                Input,
                "the matrix is complex, which only phase-sync, sparse-low-rank and constrained \
                 take; give a real matrix"
            )
        };
        Ok(stored.clone())
    }

    /// The stored form with complex entries: shared if the matrix has them, and otherwise a copy.
    pub(crate) fn to_complex(&self) -> Result<Stored<Complex64>> {
        match &self.storage {
            Storage::Complex(stored) => Ok(stored.clone()),
            Storage::Real(Stored::Sparse(sparse)) => {
                Stored::sparse(sparse.n, sparse.lower().map(|(i, j, value)| (i, j, value.into())))
            }
            Storage::Real(Stored::Dense(real)) => {
                let mut dense = allocate::<Complex64>(real.n)?;
                dense
                    .values
                    .iter_mut()
                    .zip(real.values.iter())
                    .for_each(|(entry, &re)| entry.re = re);
                Ok(Stored::Dense(Arc::new(dense)))
            }
        }
    }

    pub(crate) fn real(&self) -> Option<&Stored<f64>> {
        match &self.storage {
            Storage::Real(stored) => Some(stored),
            Storage::Complex(_) => None,
        }
    }
}

fn allocate<T: Scalar>(n: usize) -> Result<Triangle<T>> {
    check_dimension(n)?;
    memory::require(triangle::stored_len(n) as f64 * size_of::<T>() as f64, "the matrix")?;
    Triangle::zeros(n)
}

impl<T: Scalar> Stored<T> {
    fn dense(n: usize, values: &[T], stride: usize) -> Result<(Self, f64)> {
        check_square(n, values.len(), stride)?;
        let mut dense = allocate(n)?;
        let asymmetry = pack_checked(n, values, stride, &mut dense.values)?;
        Ok((Self::Dense(Arc::new(dense)), asymmetry))
    }

    fn from_fn(n: usize, mut entry: impl FnMut(usize, usize) -> T) -> Result<Self> {
        let mut dense = allocate(n)?;
        triangle::fill(n, &mut dense.values, |row, column| {
            let lower = entry(row.max(column), row.min(column));
            if row < column { lower.conj() } else { lower }
        });
        let stored = Self::Dense(Arc::new(dense));
        stored.check_values()?;
        Ok(stored)
    }

    /// An entry and its mirror image add up, as repeats do.
    pub fn sparse(n: usize, entries: impl IntoIterator<Item = (usize, usize, T)>) -> Result<Self> {
        Self::folded(n, checked_entries(n, entries)?)
    }

    fn one_sided(n: usize, entries: impl IntoIterator<Item = (usize, usize, T)>) -> Result<Self> {
        let mut entries = checked_entries(n, entries)?;
        refuse_mirror_images(&mut entries, |entry| (entry.0, entry.1))?;
        Self::folded(n, entries)
    }

    fn folded(n: usize, mut entries: Vec<(u32, u32, T)>) -> Result<Self> {
        for entry in entries.iter_mut().filter(|entry| entry.0 < entry.1) {
            *entry = (entry.1, entry.0, entry.2.conj());
        }
        let stored = Self::Sparse(Arc::new(Sparse::from_lower(n, entries)?));
        stored.check_values()?;
        Ok(stored)
    }

    fn check_values(&self) -> Result<()> {
        let (mut largest, mut fault) = (0f64, Ok(()));
        self.for_each_lower(|row, column, value| {
            largest = largest.max(value.abs());
            if fault.is_ok() {
                fault = check_value(value, || place(row, column));
            }
        });
        fault.and_then(|()| check_not_tiny(largest))
    }

    pub fn dimension(&self) -> usize {
        match self {
            Self::Dense(dense) => dense.n,
            Self::Sparse(sparse) => sparse.n,
        }
    }

    /// If the matrix is sparse, about how many entries one triangle has.
    pub fn sparse_entries(&self) -> Option<usize> {
        match self {
            Self::Dense(_) => None,
            Self::Sparse(sparse) => Some(sparse.values.len().div_ceil(2)),
        }
    }

    pub fn get(&self, row: usize, column: usize) -> T {
        match self {
            Self::Dense(dense) => dense.get(row, column),
            Self::Sparse(sparse) => sparse.get(row, column),
        }
    }

    pub fn trace(&self) -> f64 {
        (0..self.dimension()).map(|i| self.get(i, i).re()).sum()
    }

    #[inline]
    pub fn for_each_lower(&self, mut visit: impl FnMut(usize, usize, T)) {
        match self {
            Self::Dense(dense) => triangle::for_each(dense.n, |position, row, column| {
                if row >= column {
                    visit(row, column, dense.values[position]);
                }
            }),
            Self::Sparse(sparse) => {
                sparse.lower().for_each(|(row, column, value)| visit(row, column, value))
            }
        }
    }

    /// The dense form, shared if the matrix is stored so.
    pub fn to_dense(&self) -> Result<Arc<Triangle<T>>> {
        match self {
            Self::Dense(dense) => Ok(dense.clone()),
            Self::Sparse(sparse) => {
                let mut dense = allocate(sparse.n)?;
                triangle::fill(sparse.n, &mut dense.values, |row, column| sparse.get(row, column));
                Ok(Arc::new(dense))
            }
        }
    }

    /// The sparse form, without a dense matrix's zeros.
    pub fn into_sparse(self) -> Result<Self> {
        let Self::Dense(dense) = &self else { return Ok(self) };
        let lower = (0..dense.n)
            .flat_map(|row| (0..=row).map(move |column| (row, column, dense.get(row, column))));
        Self::sparse(dense.n, lower.filter(|entry| entry.2 != T::ZERO))
    }

    /// Replaces the entries of a dense matrix, in place unless it is shared.
    pub fn replace_dense(&mut self, values: &[T], stride: usize) -> Result<()> {
        match self {
            Self::Dense(dense) => replace_triangle(dense, values, stride),
            Self::Sparse(_) => fail!(Input, "the matrix is sparse; update it with sparse entries"),
        }
    }

    /// Replaces the values of a sparse matrix, in place unless it is shared. Stored entries that
    /// `entries` leaves out become 0.
    pub fn replace_sparse(&mut self, entries: Entries<T>) -> Result<()> {
        let Self::Sparse(shared) = self else {
            fail!(Input, "the matrix is dense; update it with a dense array")
        };
        let (mut largest, mut fault) = (0f64, Ok(()));
        entries(&mut |row, column, value| {
            largest = largest.max(value.abs());
            if fault.is_ok() {
                fault = check_sparse_entry(shared.n, row, column, value).and_then(|()| {
                    if shared.position(row, column).is_none() {
                        fail!(
                            Input,
                            "{} is not in the matrix's pattern; create a new problem",
                            place(row, column)
                        );
                    }
                    Ok(())
                });
            }
        });
        fault.and_then(|()| check_not_tiny(largest))?;
        if Arc::get_mut(shared).is_none() {
            *shared = Arc::new(shared.try_clone()?);
        }
        if let Some(sparse) = Arc::get_mut(shared) {
            sparse.values.fill(T::ZERO);
            entries(&mut |row, column, value| {
                // On the diagonal the two halves meet, and their imaginary parts cancel.
                let value = if row == column { value * 0.5 } else { value };
                for (position, value) in [
                    (sparse.position(row, column), value),
                    (sparse.position(column, row), value.conj()),
                ] {
                    if let Some(position) = position {
                        sparse.values[position] += value;
                    }
                }
            });
        }
        Ok(())
    }
}

/// Replaces the entries of a dense matrix, in place unless it is shared.
pub(crate) fn replace_triangle<T: Scalar>(
    shared: &mut Arc<Triangle<T>>,
    values: &[T],
    stride: usize,
) -> Result<()> {
    check_hermitian(shared.n, values, stride)?;
    if Arc::get_mut(shared).is_none() {
        *shared = Arc::new(allocate(shared.n)?);
    }
    if let Some(dense) = Arc::get_mut(shared) {
        pack(dense.n, values, stride, &mut dense.values);
    }
    Ok(())
}

fn checked_entries<T: Scalar>(
    n: usize,
    entries: impl IntoIterator<Item = (usize, usize, T)>,
) -> Result<Vec<(u32, u32, T)>> {
    check_dimension(n)?;
    memory::require(16.0 * n as f64, "the matrix")?;
    let mut fault = Ok(());
    let entries = memory::collect(entries.into_iter().map_while(|(row, column, value)| {
        fault = check_sparse_entry(n, row, column, value);
        let value = if row == column { T::real(value.re()) } else { value };
        fault.is_ok().then_some((row as u32, column as u32, value))
    }))?;
    fault.map(|()| entries)
}

/// Refuses a place that is given on both sides of the diagonal. It sorts the entries by their
/// places in the lower triangle.
pub(super) fn refuse_mirror_images<E>(
    entries: &mut [E],
    indices: impl Fn(&E) -> (u32, u32),
) -> Result<()> {
    entries.sort_unstable_by_key(|entry| {
        let (row, column) = indices(entry);
        (row.max(column), row.min(column))
    });
    for two in entries.windows(2) {
        let (row, column) = indices(&two[0]);
        if row != column && indices(&two[1]) == (column, row) {
            fail!(
                Input,
                "the entries ({row}, {column}) and ({column}, {row}), counted from 0, are both \
                 given, but each stands for the other too; give one triangle"
            );
        }
    }
    Ok(())
}

fn check_sparse_entry<T: Scalar>(n: usize, row: usize, column: usize, value: T) -> Result<()> {
    if row >= n || column >= n {
        fail!(
            Size,
            "an entry has the indices ({row}, {column}), counted from 0, outside a {n} × {n} matrix"
        );
    }
    check_value(value, || place(row, column))?;
    if row == column && value.im().abs() > PRINTED_ROUNDING * value.re().abs() {
        fail!(
            Asymmetric,
            "the matrix is not Hermitian: {} is {value}; make the diagonal real",
            place(row, column)
        );
    }
    Ok(())
}
