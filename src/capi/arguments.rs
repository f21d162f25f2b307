//! The caller's sizes and pointers, checked and turned into Rust's types.
//!
//! Every `unsafe` function here asks the same: a pointer that is not null covers the stated
//! extent for as long as the result is used.

use std::ffi::{CStr, c_char};
use std::slice;

use super::error::{Outcome, refuse};
use crate::data::check_dimension;

/// No array is larger than this, so a size beyond it is a mistake, such as an unset variable.
const MAX_BYTES: u64 = if isize::BITS > 48 { 1 << 48 } else { isize::MAX as u64 };

pub(super) fn size(value: i64, name: &str) -> Outcome<usize> {
    match usize::try_from(value) {
        Ok(size) => Ok(size),
        Err(_) => {
            refuse!(SPECTRAPROX_ERROR_SIZE, "{name} is {value}; it must be a size of 0 or more")
        }
    }
}

pub(super) fn dimension(n: i64) -> Outcome<usize> {
    let n = size(n, "n")?;
    check_dimension(n)?;
    Ok(n)
}

pub(super) fn check_pointer<T>(pointer: *const T, name: &str) -> Outcome {
    if pointer.is_null() {
        refuse!(SPECTRAPROX_ERROR_POINTER, "`{name}` is null");
    }
    if !pointer.is_aligned() {
        refuse!(SPECTRAPROX_ERROR_POINTER, "`{name}` is not aligned to {} bytes", align_of::<T>());
    }
    Ok(())
}

fn check_extent<T>(len: usize, name: &str) -> Outcome {
    if len as u64 > MAX_BYTES / size_of::<T>() as u64 {
        refuse!(SPECTRAPROX_ERROR_SIZE, "the size of `{name}` overflows; check the sizes given");
    }
    Ok(())
}

/// An array to read. An empty one may be null.
pub(super) unsafe fn input<'a, T>(pointer: *const T, len: usize, name: &str) -> Outcome<&'a [T]> {
    if len == 0 {
        return Ok(&[]);
    }
    check_extent::<T>(len, name)?;
    check_pointer(pointer, name)?;
    Ok(unsafe { slice::from_raw_parts(pointer, len) })
}

/// The first `needed` items of a buffer that holds `len`.
pub(super) unsafe fn output<'a, T>(
    pointer: *mut T,
    len: i64,
    needed: usize,
    name: &str,
) -> Outcome<&'a mut [T]> {
    if needed == 0 {
        return Ok(&mut []);
    }
    check_extent::<T>(needed, name)?;
    check_pointer(pointer, name)?;
    if size(len, "len")? < needed {
        refuse!(SPECTRAPROX_ERROR_BUFFER, "`{name}` holds {len} values, but {needed} are needed");
    }
    Ok(unsafe { slice::from_raw_parts_mut(pointer, needed) })
}

/// A single value that the caller must take.
pub(super) unsafe fn required<'a, T>(pointer: *mut T, name: &str) -> Outcome<&'a mut T> {
    check_pointer(pointer, name)?;
    Ok(unsafe { &mut *pointer })
}

/// Stores a single value that the caller may decline with a null pointer.
pub(super) unsafe fn offer<T>(pointer: *mut T, value: T) {
    if !pointer.is_null() {
        unsafe { pointer.write_unaligned(value) };
    }
}

pub(super) unsafe fn text<'a>(pointer: *const c_char, name: &str) -> Outcome<&'a str> {
    check_pointer(pointer, name)?;
    match unsafe { CStr::from_ptr(pointer) }.to_str() {
        Ok(text) => Ok(text),
        Err(_) => {
            refuse!(SPECTRAPROX_ERROR_OPTION, "`{name}` is not text; end it with a zero byte")
        }
    }
}

/// How many doubles make one entry.
pub(super) fn parts(complex: bool) -> usize {
    1 + usize::from(complex)
}

/// The shape of a column-major array of doubles.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    /// The leading dimension, in entries.
    pub stride: usize,
    column_len: usize,
    column_stride: usize,
    columns: usize,
}

impl Layout {
    pub fn new(rows: usize, columns: usize, ld: i64, complex: bool) -> Outcome<Self> {
        let stride = size(ld, "the leading dimension")?;
        if stride < rows {
            refuse!(
                SPECTRAPROX_ERROR_SIZE,
                "the leading dimension {stride} is less than the {rows} rows"
            );
        }
        let column_stride = stride.saturating_mul(parts(complex));
        Ok(Self { stride, column_len: rows * parts(complex), column_stride, columns })
    }

    /// The doubles from the first entry to the last. An overflow saturates, and is refused later.
    fn span(self) -> usize {
        self.columns.checked_sub(1).map_or(0, |before| {
            before.saturating_mul(self.column_stride).saturating_add(self.column_len)
        })
    }

    pub unsafe fn input<'a>(self, pointer: *const f64, name: &str) -> Outcome<&'a [f64]> {
        unsafe { input(pointer, self.span(), name) }
    }

    pub unsafe fn output<'a>(
        self,
        pointer: *mut f64,
        len: i64,
        name: &str,
    ) -> Outcome<&'a mut [f64]> {
        unsafe { output(pointer, len, self.span(), name) }
    }

    /// A copy of the array without the gaps between its columns.
    pub unsafe fn packed(self, pointer: *const f64, name: &str) -> Outcome<Vec<f64>> {
        let values = unsafe { self.input(pointer, name) }?;
        let mut packed = crate::memory::with_capacity(self.column_len * self.columns)?;
        for column in values.chunks(self.column_stride.max(1)) {
            packed.extend_from_slice(&column[..self.column_len]);
        }
        Ok(packed)
    }

    /// A copy of a real array, row by row.
    pub unsafe fn by_row(self, pointer: *const f64, name: &str) -> Outcome<Vec<f64>> {
        let values = unsafe { self.input(pointer, name) }?;
        let len = self.column_len.saturating_mul(self.columns);
        crate::memory::require(8.0 * len as f64, "the table")?;
        let cell = |at: usize| values[at % self.columns * self.stride + at / self.columns];
        Ok(crate::memory::collect((0..len).map(cell))?)
    }
}
