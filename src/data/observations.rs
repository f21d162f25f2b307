//! A rectangular table of which some entries may be missing, stored with its long side as rows.

use std::ops::Range;
use std::sync::Arc;

use super::checks::{check_dimension, check_not_tiny, check_shape, check_value};
use super::typical::size_quantile;
use crate::error::Result;
use crate::{fail, memory};

/// With fewer than one cell in this many observed, only the observed ones are stored.
const CELLS_PER_ENTRY: usize = 3;

/// The observed entries of a real table with any numbers of rows and columns. Clones share them.
#[derive(Clone)]
pub struct Observations(pub(crate) Arc<Tall>);

/// The table, or its transpose if that is taller.
pub(crate) struct Tall {
    pub rows: usize,
    pub columns: usize,
    pub transposed: bool,
    /// Row by row: every cell, with NaN for a missing one, or only those in `list`.
    pub values: Vec<f64>,
    pub list: Option<Arc<List>>,
    pub observed: usize,
    /// The lower and the upper quartile of the nonzero sizes, roughly. 0 if there are none.
    pub quartiles: (f64, f64),
    /// If the caller listed entries: where each is in `values`, in the caller's order of rows.
    pub positions: Option<Arc<Vec<usize>>>,
}

/// Compressed sparse rows.
pub(crate) struct List {
    pub starts: Vec<usize>,
    pub columns: Vec<u32>,
}

/// A row, a column and the value there.
pub(crate) type Triplet = (u32, u32, f64);

impl Observations {
    /// From all cells, row by row. NaN marks a missing one.
    pub fn dense(rows: usize, columns: usize, values: &[f64]) -> Result<Self> {
        check_sides(rows, columns)?;
        check_shape(values.len(), rows, columns)?;
        let seen = || values.iter().enumerate().filter(|cell| !cell.1.is_nan());
        seen().try_for_each(|(at, &value)| check_cell(at / columns, at % columns, value))?;
        let observed = seen().count();
        if Self::lists(rows, columns, observed) {
            let triplets =
                seen().map(|(at, &value)| ((at / columns) as u32, (at % columns) as u32, value));
            let (tall, _) = Tall::listed(rows, columns, &memory::collect(triplets)?)?;
            return tall.finish();
        }
        let mut tall = Tall::empty(rows, columns, observed);
        if tall.transposed {
            tall.values = transpose(values, columns)?;
        } else {
            tall.values = memory::streamed(values.len())?;
            tall.values.copy_from_slice(values);
        }
        tall.finish()
    }

    /// The same from `cell(row, column)`.
    #[doc(hidden)]
    pub fn from_fn(
        rows: usize,
        columns: usize,
        cell: impl Fn(usize, usize) -> f64,
    ) -> Result<Self> {
        check_sides(rows, columns)?;
        memory::require(8.0 * rows as f64 * columns as f64, "the table")?;
        let (mut tall, mut values) =
            (Tall::empty(rows, columns, 0), memory::streamed(rows * columns)?);
        for (stored_row, line) in values.chunks_exact_mut(tall.columns).enumerate() {
            for (stored_column, value) in line.iter_mut().enumerate() {
                let (row, column) = tall.orient((stored_row, stored_column));
                *value = cell(row, column);
                if !f64::is_nan(*value) {
                    check_cell(row, column, *value)?;
                    tall.observed += 1;
                }
            }
        }
        if Self::lists(rows, columns, tall.observed) {
            (0..values.len()).for_each(|at| values[at] = cell(at / columns, at % columns));
            return Self::dense(rows, columns, &values);
        }
        Tall { values, ..tall }.finish()
    }

    /// From (row, column, value), counted from 0 and in any order. The entries left out are missing,
    /// as are those whose value is NaN.
    pub fn entries(
        rows: usize,
        columns: usize,
        entries: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self> {
        check_sides(rows, columns)?;
        let entries = entries.into_iter();
        let mut triplets = memory::with_capacity(entries.size_hint().0)?;
        for (row, column, value) in entries.filter(|entry| !entry.2.is_nan()) {
            if row >= rows || column >= columns {
                fail!(
                    Size,
                    "the entry ({row}, {column}) lies outside the {rows} × {columns} table; count \
                     rows and columns from 0"
                );
            }
            check_cell(row, column, value)?;
            triplets.push((row as u32, column as u32, value));
        }
        Self::from_triplets(rows, columns, triplets)
    }

    fn from_triplets(rows: usize, columns: usize, mut triplets: Vec<Triplet>) -> Result<Self> {
        triplets.sort_unstable_by_key(|&(row, column, _)| (row, column));
        let repeats = |pair: &&[Triplet]| (pair[0].0, pair[0].1) == (pair[1].0, pair[1].1);
        if let Some(&[(row, column, _), _]) = triplets.windows(2).find(repeats) {
            fail!(Input, "row {}, column {} is given twice; give it once", row + 1, column + 1);
        }
        let (tall, positions) = match Self::lists(rows, columns, triplets.len()) {
            true => Tall::listed(rows, columns, &triplets)?,
            false => Tall::spread(rows, columns, &triplets)?,
        };
        Tall { positions: Some(Arc::new(positions)), ..tall }.finish()
    }

    /// Whether a table with so many observed entries stores only those.
    pub(crate) fn lists(rows: usize, columns: usize, observed: usize) -> bool {
        observed.saturating_mul(CELLS_PER_ENTRY) < rows.saturating_mul(columns)
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.0.orient((self.0.rows, self.0.columns)).0
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.0.orient((self.0.rows, self.0.columns)).1
    }

    /// How many entries are observed.
    pub fn observed(&self) -> usize {
        self.0.observed
    }

    /// The entry in this row and column, unless it is missing or outside the table.
    pub fn get(&self, row: usize, column: usize) -> Option<f64> {
        let (tall, (row, column)) = (&*self.0, self.0.orient((row, column)));
        let span = (row < tall.rows && column < tall.columns).then(|| tall.span(row..row + 1))?;
        let offset = match &tall.list {
            Some(list) => list.columns[span.clone()].binary_search(&(column as u32)).ok()?,
            None => column,
        };
        Some(tall.values[span.start + offset]).filter(|value| !value.is_nan())
    }

    /// The λ of Candès, Li, Ma and Wright (2011): 1/√(p max(rows, columns)), where p is the share of
    /// the entries that are observed.
    pub fn default_lambda(&self) -> f64 {
        (self.0.columns as f64 / self.0.observed as f64).sqrt()
    }

    /// The table with `change(row, column, value)` in each observed cell. NaN makes the cell missing, but
    /// it keeps its place, so that the two tables share their pattern.
    pub(crate) fn map(&self, mut change: impl FnMut(usize, usize, f64) -> f64) -> Result<Self> {
        let (tall, mut observed) = (&*self.0, 0);
        let mut values = memory::streamed(tall.values.len())?;
        values.fill(f64::NAN);
        tall.for_each(0..tall.rows, |row, column, at| {
            values[at] = change(row, column, tall.values[at]);
            observed += usize::from(!values[at].is_nan());
        });
        let (list, positions) = (tall.list.clone(), tall.positions.clone());
        Tall { values, observed, list, positions, ..*tall }.finish()
    }

    /// Visits the row, the column and the value of each observed entry.
    pub(crate) fn for_each(&self, mut visit: impl FnMut(usize, usize, f64)) {
        self.0.for_each(0..self.0.rows, |row, column, at| visit(row, column, self.0.values[at]));
    }

    /// Writes a whole row, with NaN in its gaps.
    pub(crate) fn read_row(&self, row: usize, out: &mut [f64]) {
        let tall = &*self.0;
        if tall.transposed {
            (0..out.len())
                .for_each(|column| out[column] = self.get(row, column).unwrap_or(f64::NAN));
        } else if tall.list.is_some() {
            out.fill(f64::NAN);
            tall.for_each(row..row + 1, |_, column, at| out[column] = tall.values[at]);
        } else {
            out.copy_from_slice(&tall.values[tall.span(row..row + 1)]);
        }
    }

    /// Whether it came as a list of entries, so that no result may have a value for every cell.
    #[doc(hidden)]
    pub fn is_listed(&self) -> bool {
        self.0.positions.is_some()
    }
}

impl std::fmt::Debug for Observations {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = formatter.debug_struct("Observations");
        fields.field("rows", &self.rows()).field("columns", &self.columns());
        fields.field("observed", &self.observed()).finish_non_exhaustive()
    }
}

impl Tall {
    fn empty(rows: usize, columns: usize, observed: usize) -> Self {
        Self {
            rows: rows.max(columns),
            columns: rows.min(columns),
            transposed: rows < columns,
            values: Vec::new(),
            list: None,
            observed,
            quartiles: (0.0, 0.0),
            positions: None,
        }
    }

    /// Stores only these entries, which are sorted, and says where each went.
    fn listed(rows: usize, columns: usize, triplets: &[Triplet]) -> Result<(Self, Vec<usize>)> {
        let mut tall = Self::empty(rows, columns, triplets.len());
        let mut starts = memory::zeros::<usize>(tall.rows + 2)?;
        for &(row, column, _) in triplets {
            starts[tall.orient((row, column)).0 as usize + 2] += 1;
        }
        (1..starts.len()).for_each(|row| starts[row] += starts[row - 1]);
        let (mut indices, mut positions) =
            (memory::zeros(triplets.len())?, memory::with_capacity(triplets.len())?);
        tall.values = memory::streamed(triplets.len())?;
        for &(row, column, value) in triplets {
            let (row, column) = tall.orient((row, column));
            let next = &mut starts[row as usize + 1];
            (indices[*next], tall.values[*next]) = (column, value);
            positions.push(*next);
            *next += 1;
        }
        starts.pop();
        Ok((Self { list: Some(Arc::new(List { starts, columns: indices })), ..tall }, positions))
    }

    /// The same, with a place for every cell.
    fn spread(rows: usize, columns: usize, triplets: &[Triplet]) -> Result<(Self, Vec<usize>)> {
        let mut tall = Self::empty(rows, columns, triplets.len());
        let positions = memory::collect(triplets.iter().map(|&(row, column, _)| {
            let (row, column) = tall.orient((row as usize, column as usize));
            row * tall.columns + column
        }))?;
        tall.values = memory::streamed(rows * columns)?;
        tall.values.fill(f64::NAN);
        positions.iter().zip(triplets).for_each(|(&at, entry)| tall.values[at] = entry.2);
        Ok((tall, positions))
    }

    fn finish(self) -> Result<Observations> {
        if self.observed == 0 {
            fail!(Input, "no entry is observed; give at least one");
        }
        check_not_tiny(self.values.iter().fold(0.0, |largest, value| value.abs().max(largest)))?;
        let quartile = |share| {
            let seen = self.values.iter().copied().filter(|value| !value.is_nan());
            size_quantile(seen, share).unwrap_or(0.0)
        };
        let quartiles = (quartile(0.25), quartile(0.75));
        Ok(Observations(Arc::new(Self { quartiles, ..self })))
    }

    /// About the spectral norm of unit noise in the observed cells, if they are spread evenly.
    pub fn noise_norm(&self) -> f64 {
        let per_line = |lines: usize| (self.observed as f64 / lines as f64).sqrt();
        per_line(self.rows) + per_line(self.columns)
    }

    /// From the caller's (row, column) to the stored one, or back.
    pub fn orient<T>(&self, (row, column): (T, T)) -> (T, T) {
        if self.transposed { (column, row) } else { (row, column) }
    }

    /// Where these rows are in `values`.
    pub fn span(&self, rows: Range<usize>) -> Range<usize> {
        match &self.list {
            Some(list) => list.starts[rows.start]..list.starts[rows.end],
            None => rows.start * self.columns..rows.end * self.columns,
        }
    }

    /// Visits the caller's row and column, and the place in `values`, of each observed entry in
    /// these stored rows.
    pub fn for_each(&self, rows: Range<usize>, mut visit: impl FnMut(usize, usize, usize)) {
        for row in rows {
            let span = self.span(row..row + 1);
            for at in span.clone().filter(|&at| !self.values[at].is_nan()) {
                let column =
                    self.list.as_ref().map_or(at - span.start, |list| list.columns[at] as usize);
                let (row, column) = self.orient((row, column));
                visit(row, column, at);
            }
        }
    }
}

fn check_sides(rows: usize, columns: usize) -> Result<()> {
    check_dimension(rows).and(check_dimension(columns))?;
    check_dimension(rows + columns)
}

fn check_cell(row: usize, column: usize, value: f64) -> Result<()> {
    check_value(value, || format!("row {}, column {}", row + 1, column + 1))
}

/// The transpose of an array whose rows have this many `columns`.
pub(crate) fn transpose(values: &[f64], columns: usize) -> Result<Vec<f64>> {
    const BAND: usize = 16;
    let (rows, mut out) = (values.len() / columns, memory::streamed(values.len())?);
    for top in (0..rows).step_by(BAND) {
        for (column, out) in out.chunks_exact_mut(rows).enumerate() {
            (top..rows.min(top + BAND)).for_each(|row| out[row] = values[row * columns + column]);
        }
    }
    Ok(out)
}
