//! Dense arrays, whatever format they came from.

use num_complex::Complex64;

use super::columns::skipped_columns;
use super::reading::{Reading, shown};
use super::{Missing, Table};
use crate::{Result, fail, memory};

/// A table that can still say where a cell came from.
#[derive(Default)]
pub struct Sheet {
    pub table: Table,
    /// The line of each row, for delimited text.
    pub lines: Vec<usize>,
}

impl From<Table> for Sheet {
    fn from(table: Table) -> Self {
        Self { table, lines: Vec::new() }
    }
}

impl Sheet {
    pub fn place(&self, row: usize, column: usize) -> String {
        let name = self.table.column_names.as_ref().map(|names| shown(&names[column]));
        let line = self.lines.get(row).map(|line| format!("line {line}"));
        let details: Vec<String> = line.into_iter().chain(name).collect();
        let details =
            if details.is_empty() { String::new() } else { format!(" ({})", details.join(", ")) };
        format!("row {}, column {}{details}", row + 1, column + 1)
    }

    /// Counts the missing cells, or refuses the first.
    pub fn count_missing(&mut self, missing: Missing, reading: &mut Reading) -> Result<()> {
        let table = &self.table;
        let mut gaps =
            table.parts.iter().step_by(table.stride()).enumerate().filter(|cell| cell.1.is_nan());
        let Some((first, _)) = gaps.next() else { return Ok(()) };
        let (count, place) =
            (1 + gaps.count(), self.place(first / table.columns, first % table.columns));
        if missing == Missing::Refuse {
            fail!(NonFinite, "{place} is empty or NaN; fill in a number (missing cells: {count})");
        }
        reading.note(format!("Missing cells: {count}, the first in {place}."));
        self.table.missing = count;
        Ok(())
    }
}

impl Table {
    /// A table of this shape, with room for its entries but none in it.
    pub(super) fn with_room(rows: usize, columns: usize, complex: bool) -> Result<Self> {
        let table = Self { rows, columns, complex, ..Self::default() };
        let parts = rows.saturating_mul(columns).saturating_mul(table.stride());
        memory::require(8.0 * parts as f64, &format!("a {rows} × {columns} array"))?;
        Ok(Self { parts: memory::with_capacity(parts)?, ..table })
    }

    pub(super) fn zeros(rows: usize, columns: usize, complex: bool) -> Result<Self> {
        let mut table = Self::with_room(rows, columns, complex)?;
        table.parts.resize(rows * columns * table.stride(), 0.0);
        Ok(table)
    }

    /// How many of `parts` make an entry.
    pub(super) fn stride(&self) -> usize {
        1 + usize::from(self.complex)
    }

    #[inline]
    pub(super) fn get(&self, row: usize, column: usize) -> Complex64 {
        let at = (row * self.columns + column) * self.stride();
        Complex64::new(self.parts[at], if self.complex { self.parts[at + 1] } else { 0.0 })
    }

    #[inline]
    pub(super) fn set(&mut self, row: usize, column: usize, value: Complex64) {
        let at = (row * self.columns + column) * self.stride();
        self.parts[at] = value.re;
        if self.complex {
            self.parts[at + 1] = value.im;
        }
    }

    /// Exchanges rows and columns, in place if the table is square. Names stay as they are.
    pub(super) fn transpose(&mut self) -> Result<()> {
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
    pub(super) fn select(&mut self, columns: &[usize]) -> Result<()> {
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
    pub(super) fn skip_columns(mut self, reading: &mut Reading) -> Result<Self> {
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

    /// Makes the table real if every imaginary part is 0.
    pub(super) fn drop_zero_imaginary(&mut self, reading: &mut Reading) {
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
