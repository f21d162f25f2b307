//! Arrays that a caller holds, which the readers take in place of files.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use num_complex::Complex64;

/// An array with at least one row and one column. NaN marks a missing cell, and none is infinite.
#[derive(Debug)]
pub struct InMemory {
    /// The number of rows.
    pub rows: usize,
    /// The number of columns.
    pub columns: usize,
    /// The values.
    pub cells: Cells,
}

/// The values of an [`InMemory`] array.
#[derive(Debug)]
pub enum Cells {
    /// One row after another.
    Real(Vec<f64>),
    /// The same, with real and imaginary parts in turn.
    Complex(Vec<f64>),
    /// (row, column, value) within the shape, read as a general coordinate file is.
    Listed(Vec<(u32, u32, Complex64)>),
}

/// Arrays by the path that stands for each. Reading one takes it, which saves a copy.
#[derive(Clone, Debug, Default)]
pub struct HeldArrays(Arc<Mutex<BTreeMap<PathBuf, InMemory>>>);

impl HeldArrays {
    pub fn insert(&self, path: PathBuf, array: InMemory) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).insert(path, array);
    }

    pub fn take(&self, path: &Path) -> Option<InMemory> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).remove(path)
    }
}

/// They are data, and so make no difference between two sets of options.
impl PartialEq for HeldArrays {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}
