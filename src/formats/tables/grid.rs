//! The cells of delimited text, before it is known which rows and columns are data.

use num_complex::Complex64;

use crate::error::Result;
use crate::fail;
use crate::formats::reading::{Reading, counted, out_of_memory, shown};
use crate::formats::text::geo;
use crate::formats::text::number::Value;
use crate::formats::text::rows::{Row, Rows};

/// Where one row's cells are stored.
#[derive(Clone, Copy)]
pub struct Span {
    pub line: usize,
    start: usize,
    label: (usize, usize),
    first_text: (usize, usize),
    pub len: u32,
    /// The length without the empty cells at the end. 0 marks a row of bare delimiters.
    pub filled: u32,
}

/// A cell that is not a usable number.
pub struct Offender {
    pub line: usize,
    pub shown: String,
    pub reason: &'static str,
}

/// What a column holds.
#[derive(Default)]
pub struct Column {
    /// Cells that are meant as numbers.
    pub numbers: usize,
    /// Numbers that are not whole.
    pub fractions: usize,
    /// The first cell that is neither missing nor usable.
    pub offender: Option<Box<Offender>>,
}

impl Column {
    pub fn is_text(&self) -> bool {
        self.numbers == 0 && self.offender.is_some()
    }

    pub fn is_empty(&self) -> bool {
        self.numbers == 0 && self.offender.is_none()
    }

    #[inline]
    fn record(
        &mut self,
        value: Value,
        line: usize,
        cell: &str,
        reading: &mut Reading,
    ) -> Result<()> {
        self.numbers += usize::from(value.is_numeric());
        let reason = match value {
            Value::Real(real) => {
                self.fractions += usize::from(real != real as i64 as f64);
                return Ok(());
            }
            Value::Complex(_) => {
                self.fractions += 1;
                return Ok(());
            }
            Value::Missing => return Ok(()),
            Value::Text => "is not a number; correct it",
            Value::Faulty(reason) => reason,
        };
        if self.offender.as_ref().is_none_or(|first| line < first.line) {
            reading.charge(256)?;
            self.offender = Some(Box::new(Offender { line, shown: shown(cell), reason }));
        }
        Ok(())
    }
}

/// Rows of any length, with NaN for every cell that is not a number.
#[derive(Default)]
pub struct Grid {
    pub rows: Vec<Span>,
    /// These leave out `first` until [`Self::keep_first`].
    pub columns: Vec<Column>,
    /// The first row that is not blank: it may be a header of numbers.
    pub first: Row,
    /// Whether a later row has its last number in quotes.
    pub quotes_numbers: bool,
    real: Vec<f64>,
    /// Ends at the last complex cell.
    imaginary: Vec<f64>,
    /// The first cell of every row, and its first cell of text.
    labels: String,
    /// Whether the rows form a triangle.
    pub triangle: bool,
    /// For rows that start at the diagonal, how many cells of labels precede it.
    upper: Option<usize>,
}

impl Grid {
    pub fn read(rows: &mut Rows, reading: &mut Reading) -> Result<Self> {
        let (mut grid, mut row, mut comments) = (Self::default(), Row::default(), 0);
        while rows.next(&mut row)? {
            let remark = row.line.text.starts_with(['#', '%'])
                && rows.numbers.read(row.cell(0)) == Value::Text
                && !row.cells().any(|cell| rows.numbers.read(cell).is_numeric());
            if remark || row.is_comment() || geo::is_end_mark(&row.line) {
                comments += 1;
            } else {
                grid.add(&row, rows, reading)?;
            }
        }
        reading.tally(comments, "Comment lines skipped among the data");
        if grid.first.filled() == 0 {
            fail!(
                Input,
                "there is a header but no data below it; check the file, or give --header no"
            );
        }
        Ok(grid)
    }

    fn add(&mut self, row: &Row, rows: &Rows, reading: &mut Reading) -> Result<()> {
        let (line, filled, label) = (row.line.number, row.filled(), row.cell(0));
        let mut span = Span {
            line,
            start: self.real.len(),
            label: store(&mut self.labels, label, reading)?,
            first_text: (0, 0),
            len: row.len() as u32,
            filled: filled as u32,
        };
        let known = self.columns.len();
        if filled > known {
            reading.reserve(&mut self.columns, filled - known)?;
            self.columns.resize_with(filled, Column::default);
        }
        let is_first = known == 0;
        if is_first {
            self.first = row.clone();
        }
        reading.reserve(&mut self.real, filled)?;
        for (cell, column) in row.cells().take(filled).zip(&mut self.columns) {
            let value = rows.numbers.read(cell);
            if !is_first {
                column.record(value, line, cell, reading)?;
            }
            if value == Value::Text && span.first_text == (0, 0) {
                span.first_text = store(&mut self.labels, cell, reading)?;
            }
            self.real.push(match value {
                Value::Real(real) => real,
                Value::Complex(complex) => {
                    let gap = self.real.len() - self.imaginary.len();
                    reading.reserve(&mut self.imaginary, gap + 1)?;
                    self.imaginary.resize(self.real.len(), 0.0);
                    self.imaginary.push(complex.im);
                    complex.re
                }
                _ => f64::NAN,
            });
        }
        if !is_first && !self.quotes_numbers {
            let last = self.real[span.start..].iter().rposition(|value| !value.is_nan());
            self.quotes_numbers = last.is_some_and(|last| row.is_quoted(last));
        }
        reading.push(&mut self.rows, span)
    }

    /// Counts the first row as data.
    pub fn keep_first(&mut self, rows: &Rows, reading: &mut Reading) -> Result<()> {
        let line = self.first.line.number;
        let mut cells = self.first.cells().zip(&mut self.columns);
        cells.try_for_each(|(cell, column)| {
            column.record(rows.numbers.read(cell), line, cell, reading)
        })
    }

    /// Takes the first row out, as the header.
    pub fn remove_first(&mut self) -> Row {
        self.rows.retain(|row| row.line > self.first.line.number);
        let header = self.first.clone();
        self.columns.truncate(self.filled_rows().map(|row| row.filled as usize).max().unwrap_or(0));
        header
    }

    pub fn filled_rows(&self) -> impl Iterator<Item = &Span> + Clone {
        self.rows.iter().filter(|row| row.filled > 0)
    }

    pub fn is_complex(&self) -> bool {
        !self.imaginary.is_empty()
    }

    /// The first cell of a row, as written.
    pub fn label(&self, row: &Span) -> &str {
        &self.labels[row.label.0..row.label.1]
    }

    /// The first cell of text in a row, which names it even if an index stands before it.
    pub fn first_text(&self, row: &Span) -> &str {
        &self.labels[row.first_text.0..row.first_text.1]
    }

    /// The number in a column of the row with this index.
    #[inline]
    pub fn get(&self, index: usize, mut column: usize) -> Complex64 {
        let row = &self.rows[index];
        if let Some(labels) = self.upper {
            column = column.checked_sub(index).filter(|&cell| cell >= labels).unwrap_or(usize::MAX);
        }
        if column >= row.filled as usize {
            return f64::NAN.into();
        }
        let at = row.start + column;
        Complex64::new(self.real[at], self.imaginary.get(at).copied().unwrap_or(0.0))
    }

    /// Checks that every row has all its cells, or forms a triangle where `square` allows one.
    pub fn check_lengths(&mut self, square: bool) -> Result<()> {
        let width = self.columns.len();
        if self.filled_rows().all(|row| row.len as usize >= width) {
            return Ok(());
        }
        let n = self.filled_rows().count();
        let fits = |length: &dyn Fn(usize) -> usize| {
            let mut rows = self.filled_rows().enumerate();
            rows.all(|(index, row)| {
                (row.filled as usize..=row.len as usize).contains(&length(index))
            })
        };
        for labels in (0..2).filter(|_| square) {
            let (lower, upper) = (fits(&|i| labels + i + 1), fits(&|i| labels + n - i));
            if lower || upper {
                (self.triangle, self.upper) = (true, upper.then_some(labels));
                self.rows.retain(|row| row.filled > 0);
                self.columns.resize_with(labels + n, Column::default);
                return Ok(());
            }
        }
        let peers = |of: &Span| self.filled_rows().filter(|row| row.len == of.len).count();
        let usual = [0, n / 2, n - 1]
            .into_iter()
            .filter_map(|at| self.filled_rows().nth(at).copied())
            .max_by_key(peers);
        let odd = |usual: Span| {
            self.filled_rows().find(|row| row.len < usual.filled || row.filled > usual.len)
        };
        let longest = self.filled_rows().find(|row| row.filled as usize == width).copied();
        let found =
            [usual, longest].into_iter().flatten().find_map(|usual| Some((usual, odd(usual)?)));
        let Some((usual, odd)) = found else { return Ok(()) };
        let cure = if odd.line == self.first.line.number {
            format!("give --skip-lines {} if it is not data", odd.line)
        } else {
            "give --delimiter and --decimal if the cells were split wrongly".into()
        };
        fail!(
            Input,
            "line {} has {}, but line {} has {}; make the rows equally long, or {cure}",
            odd.line,
            counted(odd.len as usize, "cell"),
            usual.line,
            usual.len
        )
    }
}

/// Appends a cell to `all`, and returns where it begins and ends.
fn store(all: &mut String, cell: &str, reading: &mut Reading) -> Result<(usize, usize)> {
    reading.charge(cell.len())?;
    all.try_reserve(cell.len()).map_err(out_of_memory)?;
    *all += cell;
    Ok((all.len() - cell.len(), all.len()))
}
