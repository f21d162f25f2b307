//! Delimited text as a table: which rows and columns are data, and what they are called.

use super::annotation::is_tally;
use super::grid::{Column, Grid};
use super::labels::{self, Evidence};
use super::layout::Layout;
use super::preamble::{self, Header};
use super::shape::Shape;
use super::sheet::Sheet;
use crate::error::Result;
use crate::formats::reading::{Reading, counted};
use crate::formats::text::columns::skipped_columns;
use crate::formats::text::rows::{BLANKS, Row, Rows};
use crate::{fail, memory};

pub fn read(mut rows: Rows, shape: Shape, reading: &mut Reading) -> Result<Sheet> {
    let square = shape.is_square();
    let Header { row: mut header, tentative } = preamble::take(&mut rows, reading)?;
    let mut grid = Grid::read(&mut rows, reading)?;
    if tentative && labels::header_evidence(&grid, square)? >= Evidence::Good {
        preamble::note_ignored(header.take().as_slice(), reading);
    }
    let first_is_header = match (&header, reading.options.header) {
        (Some(_), _) => false,
        (None, Some(told)) => told,
        (None, None) if is_tally(grid.first.cell(0)) => false,
        (None, None) => {
            let evidence = labels::header_evidence(&grid, square)?;
            labels::first_row_is_header(&grid.first, evidence, reading)?
        }
    };
    if first_is_header {
        header = Some(grid.remove_first());
    } else {
        grid.keep_first(&rows, reading)?;
    }
    grid.check_lengths(square)?;
    let short = align(&mut header, &mut grid, rows.delimiter, square, reading)?;
    let names = match &header {
        Some(header) => {
            let cells =
                short.then_some("").into_iter().chain(header.cells()).chain(std::iter::repeat(""));
            Some(reading.names(cells.take(grid.columns.len()))?)
        }
        None => None,
    };
    let skipped = skipped_columns(grid.columns.len(), names.as_deref(), reading)?;
    let labelled = match reading.options.row_names {
        Some(told) => told,
        None if skipped[0] => false,
        None if short => true,
        None => {
            let numeric = grid
                .columns
                .iter()
                .zip(&skipped)
                .filter(|(column, skip)| column.numbers > 0 && !**skip);
            let surplus = square.then_some(numeric.count() > grid.filled_rows().count());
            labels::first_column_is_labels(&grid, header.as_ref(), surplus, reading)?
        }
    };
    let mut layout = Layout { grid, names, labelled, rows: Vec::new(), columns: Vec::new() };
    layout.columns =
        memory::collect((usize::from(labelled)..skipped.len()).filter(|&index| !skipped[index]))?;
    // With more rows than columns it is no matrix, and its error should say only that.
    if !square || layout.grid.filled_rows().count() > skipped.len() {
        layout.drop_annotation(reading);
    }
    layout.note_names(header.as_ref(), reading);
    layout.drop_labels(square, reading)?;
    layout.drop_empty(shape, reading)?;
    if layout.columns.is_empty() {
        fail!(
            Input,
            "no column of numbers is left; check the file, --delimiter and --skip-columns"
        );
    }
    if !square {
        layout.drop_tallies(reading);
        layout.drop_summary(reading);
    }
    rows.finish(reading)?;
    layout.into_sheet(reading)
}

/// Fits the header to the columns, or drops it as a title. Returns whether it is one cell short.
fn align(
    header: &mut Option<Row>,
    grid: &mut Grid,
    delimiter: u8,
    square: bool,
    reading: &mut Reading,
) -> Result<bool> {
    let Some(names) = header else { return Ok(false) };
    let (line, width, told) = (names.line.number, grid.columns.len(), reading.options.row_names);
    let longest = grid.filled_rows().map(|row| row.len as usize).max().unwrap_or(0);
    let short = names.filled() + 1 == width && names.len() < longest;
    if short && told.map_or_else(|| labels::short_header_fits(grid, delimiter, square), Ok)? {
        return Ok(true);
    }
    let apart = grid.rows.first().is_some_and(|row| row.line > line + 1 || row.filled == 0);
    // The words of a title may happen to be as many as the columns.
    let heading = delimiter == BLANKS
        && apart
        && grid.rows.windows(2).any(|two| two[0].line + 1 == two[1].line)
        && reading.options.header.is_none();
    if !short && !heading && names.len() >= width && names.filled() <= longest {
        grid.columns.resize_with(width.max(names.filled()), Column::default);
        return Ok(false);
    }
    let complete = square && grid.filled_rows().count() == width;
    let sentence = delimiter == BLANKS && !short || width == 1;
    if reading.options.header.is_none() && (apart || complete || sentence) {
        preamble::note_ignored(header.take().as_slice(), reading);
        return Ok(false);
    }
    fail!(
        Input,
        "line {line} has {}, but the rows below have {}; give {}--skip-lines {line} if it is a title, \
         or --delimiter and --decimal if the cells were split wrongly",
        counted(names.filled(), "name"),
        counted(width, "cell"),
        if short { "--row-names yes if the first column holds names, " } else { "" }
    )
}
