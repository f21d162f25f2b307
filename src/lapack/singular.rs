//! Real singular value decompositions of tall arrays, and Gram matrices.

use cblas::{Layout, Part, Transpose};

use super::threads::BlasCall;
use super::{assert_holds, int};
use crate::error::Result;
use crate::fail;
use crate::memory::Aligned;

/// The most columns whose `dgesdd` workspace a 32-bit integer can count.
const MAX_COLUMNS: usize = 14_000;

/// `out += scale block blockᵀ` in the lower triangle of an n × n array, for vectors of length `n`.
pub fn add_gram(n: usize, scale: f64, block: &[f64], out: &mut [f64]) {
    assert_holds(out.len(), n, n, n);
    let (layout, form, n, k) = (Layout::ColumnMajor, Transpose::None, int(n), int(block.len() / n));
    let _call = BlasCall::begin();
    // SAFETY: `out` was checked above to hold its shape, and that of `block` follows from its length.
    unsafe { cblas::dsyrk(layout, Part::Lower, form, n, k, scale, block, n, 1.0, out, n) };
}

/// Room for the result of `dgesdd`, other than the left vectors.
#[derive(Default)]
pub struct SingularDecomposition {
    /// Descending.
    pub values: Aligned<f64>,
    /// The right vectors as rows, without gaps between columns.
    pub right: Aligned<f64>,
    work: Aligned<f64>,
    integers: Aligned<i32>,
}

/// The documented least, with room for a block size of 64.
fn work_len(rows: usize, columns: usize) -> usize {
    5 * columns * columns + 200 * columns + rows
}

impl SingularDecomposition {
    pub fn reserve(&mut self, rows: usize, columns: usize) -> Result<()> {
        if columns > MAX_COLUMNS {
            fail!(
                Size,
                "a rank of {columns} is beyond LAPACK's 32-bit sizes; use a smaller lambda"
            );
        }
        self.values.reserve(columns)?;
        self.right.reserve(columns * columns)?;
        self.work.reserve(work_len(rows, columns))?;
        self.integers.reserve(8 * columns)
    }

    /// Decomposes `matrix`, which it spends, and writes the left vectors to `left`. In both, columns
    /// are `stride` apart.
    pub fn run(
        &mut self,
        (rows, columns, stride): (usize, usize, usize),
        matrix: &mut [f64],
        left: &mut [f64],
    ) -> Result<()> {
        assert!(rows >= columns);
        assert_holds(matrix.len().min(left.len()), rows, columns, stride);
        // A NaN can make LAPACK loop for ever.
        if !matrix.chunks(stride).take(columns).flat_map(|own| &own[..rows]).all(|x| x.is_finite())
        {
            fail!(Numerical, "the iteration overflowed; use a smaller step, or rescale the data");
        }
        self.reserve(rows, columns)?;
        let (m, n, stride, work_len) =
            (int(rows), int(columns), int(stride), int(work_len(rows, columns)));
        let Self { values, right, work, integers } = self;
        let layout = lapacke::Layout::ColumnMajor;
        let _call = BlasCall::begin();
        // SAFETY: every array was checked or reserved above at its documented length.
        let info = unsafe {
            lapacke::dgesdd_work(
                layout, b'S', m, n, matrix, stride, values, left, stride, right, n, work, work_len,
                integers,
            )
        };
        if info != 0 {
            fail!(Numerical, "LAPACK's SVD failed (info = {info}); rescale the data");
        }
        Ok(())
    }
}
