//! Dense arrays, whatever format they came from.

use num_complex::Complex64;

use crate::error::Result;
use crate::formats::reading::Reading;
use crate::formats::text::columns::skipped_columns;
use crate::{fail, memory};

/// A rectangular array with at least one row and one column.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table {
    /// The number of rows. A one-dimensional `.npy` array is one column.
    pub rows: usize,
    /// The number of columns.
    pub columns: usize,
    /// Whether real and imaginary parts alternate in `parts`.
    pub complex: bool,
    /// One row after another. A missing cell is NaN, and all others are finite.
    pub parts: Vec<f64>,
    /// The names in the header, if there is one.
    pub column_names: Option<Vec<String>>,
    /// The labels of the rows, if there are any.
    pub row_names: Option<Vec<String>>,
    /// The number of missing cells.
    pub missing: usize,
}

impl Table {
    /// The entries of a real table, row by row.
    pub fn as_real(&self) -> Option<&[f64]> {
        (!self.complex).then_some(&self.parts)
    }

    /// The entries of a complex table, row by row.
    pub fn as_complex(&self) -> Option<&[Complex64]> {
        self.complex.then(|| bytemuck::cast_slice(&self.parts))
    }

    /// A table of this shape, with room for its entries but none in it.
    pub(in crate::formats) fn with_room(
        rows: usize,
        columns: usize,
        complex: bool,
    ) -> Result<Self> {
        let table = Self { rows, columns, complex, ..Self::default() };
        let parts = rows.saturating_mul(columns).saturating_mul(table.stride());
        memory::require(8.0 * parts as f64, &format!("a {rows} × {columns} array"))?;
        let mut parts = memory::streamed(parts)?;
        parts.clear();
        Ok(Self { parts, ..table })
    }

    pub(in crate::formats) fn zeros(rows: usize, columns: usize, complex: bool) -> Result<Self> {
        let mut table = Self::with_room(rows, columns, complex)?;
        table.parts.resize(rows * columns * table.stride(), 0.0);
        Ok(table)
    }

    /// How many of `parts` make an entry.
    pub(in crate::formats) fn stride(&self) -> usize {
        1 + usize::from(self.complex)
    }

    #[inline]
    pub(in crate::formats) fn get(&self, row: usize, column: usize) -> Complex64 {
        let at = (row * self.columns + column) * self.stride();
        Complex64::new(self.parts[at], if self.complex { self.parts[at + 1] } else { 0.0 })
    }

    #[inline]
    pub(in crate::formats) fn set(&mut self, row: usize, column: usize, value: Complex64) {
        let at = (row * self.columns + column) * self.stride();
        self.parts[at] = value.re;
        if self.complex {
            self.parts[at + 1] = value.im;
        }
    }

    /// Exchanges rows and columns, in place if the table is square. Names stay as they are.
    pub(in crate::formats) fn transpose(&mut self) -> Result<()> {
        const BLOCK: usize = 32;
        let (rows, columns) = (self.rows, self.columns);
        if rows == columns {
            for top in (0..rows).step_by(BLOCK) {
                for column in 0..rows.min(top + BLOCK) {
                    for row in top.max(column + 1)..rows.min(top + BLOCK) {
                        let (below, above) = (self.get(row, column), self.get(column, row));
                        self.set(row, column, above);
                        self.set(column, row, below);
                    }
                }
            }
        } else if rows > 1 && columns > 1 {
            let mut transposed = Self::zeros(columns, rows, self.complex)?;
            for row in 0..rows {
                (0..columns).for_each(|column| transposed.set(column, row, self.get(row, column)));
            }
            self.parts = transposed.parts;
        }
        (self.rows, self.columns) = (columns, rows);
        Ok(())
    }

    /// Keeps these columns, in this order.
    pub(in crate::formats) fn select(&mut self, columns: &[usize]) -> Result<()> {
        let mut selected = Self::zeros(self.rows, columns.len(), self.complex)?;
        for row in 0..self.rows {
            for (target, &source) in columns.iter().enumerate() {
                selected.set(row, target, self.get(row, source));
            }
        }
        (self.parts, self.columns) = (selected.parts, selected.columns);
        Ok(())
    }

    /// Applies `--skip-columns` to an array that has no names.
    pub(in crate::formats) fn skip_columns(mut self, reading: &mut Reading) -> Result<Self> {
        if !reading.options.skip_columns.is_empty() {
            let skipped = skipped_columns(self.columns, None, reading)?;
            let kept = memory::collect((0..self.columns).filter(|&column| !skipped[column]))?;
            if kept.is_empty() {
                fail!(Option, "--skip-columns leaves no column; skip fewer");
            }
            self.select(&kept)?;
        }
        Ok(self)
    }

    /// Drops the last rows and columns while they have neither a value nor a name, though the others do
    /// have names. A spreadsheet leaves such padding behind.
    pub(in crate::formats) fn trim_padding(&mut self, reading: &mut Reading) -> Result<()> {
        let is_gap = |row, column| self.get(row, column).re.is_nan();
        let kept = |names: &Option<Vec<String>>, count: usize, is_empty: &dyn Fn(usize) -> bool| {
            let is_stand_in = |name: &str| {
                name.strip_prefix("column ").map_or(name.is_empty(), |at| at.parse::<u64>().is_ok())
            };
            let is_padding = |&line: &usize| {
                names.as_ref().is_some_and(|all| is_stand_in(&all[line])) && is_empty(line)
            };
            count - (1..count).rev().take_while(is_padding).count()
        };
        let rows = kept(&self.row_names, self.rows, &|i| (0..self.columns).all(|j| is_gap(i, j)));
        let columns = kept(&self.column_names, self.columns, &|j| (0..rows).all(|i| is_gap(i, j)));
        reading.tally(self.rows - rows, "Empty rows skipped at the end");
        reading.tally(self.columns - columns, "Empty columns skipped at the end");
        if (rows, columns) != (self.rows, self.columns) {
            self.rows = rows;
            self.select(&memory::collect(0..columns)?)?;
            self.row_names.iter_mut().for_each(|names| names.truncate(rows));
            self.column_names.iter_mut().for_each(|names| names.truncate(columns));
        }
        Ok(())
    }

    /// Makes the table real if every imaginary part is 0.
    pub(in crate::formats) fn drop_zero_imaginary(&mut self, reading: &mut Reading) {
        if self
            .as_complex()
            .is_some_and(|values| values.iter().all(|z| z.im == 0.0 || z.re.is_nan()))
        {
            let count = self.parts.len() / 2;
            (0..count).for_each(|index| self.parts[index] = self.parts[2 * index]);
            self.parts.truncate(count);
            self.complex = false;
            reading.note("Every imaginary part is 0, so the data is real.");
        }
    }
}
