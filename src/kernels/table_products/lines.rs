//! Offsets and sums along the rows and columns of a few rows of a table.

use std::ops::Range;

use super::{TableRows, listed};

impl TableRows<'_> {
    /// Adds to each value `factor` times the offsets of its row and of its column. Either may be empty.
    pub fn add_offsets(self, factor: f64, of_rows: &[f64], of_columns: &[f64], values: &mut [f64]) {
        if of_rows.is_empty() && of_columns.is_empty() {
            return;
        }
        self.for_each(|row, span, columns| {
            let (values, of_row) = (&mut values[span], of_rows.get(row).unwrap_or(&0.0));
            let add =
                |(value, of_column): (&mut f64, &f64)| *value += factor * (of_row + of_column);
            match columns {
                _ if of_columns.is_empty() => values.iter_mut().map(|v| (v, &0.0)).for_each(add),
                None => values.iter_mut().zip(of_columns).for_each(add),
                Some(columns) => {
                    let offsets = columns.iter().map(|&column| &of_columns[column as usize]);
                    values.iter_mut().zip(offsets).for_each(add);
                }
            }
        });
    }

    /// Writes the sum of each row, unless `sums` is empty.
    pub fn sum_rows(self, values: &[f64], sums: &mut [f64]) {
        if !sums.is_empty() {
            self.for_each(|row, span, _| sums[row] = values[span].iter().sum());
        }
    }

    /// Adds each value to the sum of its column, unless `sums` is empty.
    pub fn add_to_columns(self, values: &[f64], sums: &mut [f64]) {
        if sums.is_empty() {
            return;
        }
        self.for_each(|_, span, columns| match columns {
            None => sums.iter_mut().zip(&values[span]).for_each(|(sum, value)| *sum += value),
            Some(columns) => (columns.iter().zip(&values[span]))
                .for_each(|(&column, value)| sums[column as usize] += value),
        });
    }

    /// Visits each row with its place among the values, and its columns if it is listed.
    #[inline(always)]
    fn for_each(self, mut visit: impl FnMut(usize, Range<usize>, Option<&[u32]>)) {
        match self.list {
            Some(list) => listed(list).for_each(|(row, span, at)| visit(row, span, Some(at))),
            None => (0..self.rows)
                .for_each(|row| visit(row, row * self.columns..(row + 1) * self.columns, None)),
        }
    }
}
