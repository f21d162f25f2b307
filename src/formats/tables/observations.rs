//! Reading a table that may have gaps, for robust PCA.

use std::path::Path;

use super::coordinates::{Coordinates, Symmetry, sum_repeats};
use super::named_matrix::NamedMatrix;
use super::read::{Array, matrix_of, read_array};
use super::shape::{Missing, Shape};
use super::table::Table;
use crate::data::Observations;
use crate::error::Result;
use crate::fail;
use crate::formats::loaded::Loaded;
use crate::formats::options::ReadOptions;
use crate::formats::reading::{Reading, counted};
use crate::formats::source::{Content, load};

/// A real table from a file.
#[derive(Clone, Debug)]
pub struct NamedTable {
    /// The entries that a list of coordinates leaves out are missing.
    pub table: Observations,
    /// The labels of the rows, if there are any.
    pub row_names: Option<Vec<String>>,
    /// The names in the header, if there is one.
    pub column_names: Option<Vec<String>>,
}

/// What a file for robust PCA holds.
#[derive(Clone, Debug)]
pub enum Incomplete {
    /// A symmetric matrix.
    Matrix(NamedMatrix),
    /// Any other table.
    Table(NamedTable),
}

/// Reads a table from the formats of [`read_matrix`](super::read::read_matrix). If it is square and
/// `square_is_symmetric`, it is read as a symmetric matrix.
pub fn read_incomplete(
    path: &Path,
    options: &ReadOptions,
    square_is_symmetric: bool,
) -> Result<Loaded<Incomplete>> {
    let read = |square| load(path, options, |content, reading| parse(content, square, reading));
    let mut file = read(square_is_symmetric)?;
    if file.data.is_none() && path != Path::new("-") && path.is_file() {
        file = read(false)?;
    }
    let Loaded { data: Some(data), sha256, mut notes } = file else {
        fail!(Input, "the table is not square, and a pipe cannot be read twice; solve it with pcp")
    };
    if square_is_symmetric && matches!(data, Incomplete::Table(_)) {
        notes.push("The table is not square, so pcp runs in place of robust-pca.".into());
    }
    Ok(Loaded { data, sha256, notes })
}

/// `None` for text that is not `square` as expected. Its names, indices and totals were told from
/// its data by the rules for a matrix, so it must be read anew.
fn parse(
    content: Content,
    square: bool,
    reading: &mut Reading,
) -> Result<(Option<Incomplete>, String)> {
    let is_text = matches!(content, Content::Text(_) | Content::Xml(_));
    let array = read_array(content, Shape::Incomplete { square }, reading)?;
    let (rows, columns) = match &array {
        Array::Dense(sheet) => (sheet.table.rows, sheet.table.columns),
        Array::Sparse(listed) => (listed.rows, listed.columns),
    };
    if square && rows == columns {
        let (matrix, what) = matrix_of(array, Missing::Allow, reading)?;
        return Ok((Some(Incomplete::Matrix(matrix)), what));
    }
    if square && is_text {
        return Ok((None, String::new()));
    }
    let named = match array {
        Array::Dense(mut sheet) => {
            if reading.options.trims {
                sheet.table.trim_padding(reading)?;
            }
            sheet.count_missing(Missing::Allow, reading)?;
            from_cells(sheet.table, reading)?
        }
        Array::Sparse(listed) => from_list(listed, reading)?,
    };
    if reading.options.transpose {
        reading.note("The table was transposed.");
    }
    let (rows, columns) = (named.table.rows(), named.table.columns());
    let what = format!("{} and {}", counted(rows, "row"), counted(columns, "column"));
    Ok((Some(Incomplete::Table(named)), what))
}

fn refuse_complex<T>() -> Result<T> {
    fail!(Input, "the numbers are complex; give real ones")
}

fn from_cells(mut table: Table, reading: &mut Reading) -> Result<NamedTable> {
    table.drop_zero_imaginary(reading);
    if table.complex {
        return refuse_complex();
    }
    if reading.options.transpose {
        table.transpose()?;
        std::mem::swap(&mut table.row_names, &mut table.column_names);
    }
    let Table { rows, columns, parts, row_names, column_names, .. } = table;
    Ok(NamedTable { table: Observations::dense(rows, columns, &parts)?, row_names, column_names })
}

fn from_list(mut listed: Coordinates, reading: &mut Reading) -> Result<NamedTable> {
    if listed.is_complex() {
        return refuse_complex();
    }
    if !reading.options.skip_columns.is_empty() {
        fail!(Option, "--skip-columns does not apply to a sparse matrix; leave it out");
    }
    let (mirrored, transpose) = (listed.symmetry != Symmetry::General, reading.options.transpose);
    listed.entries.retain(|entry| !entry.value.re.is_nan());
    for entry in listed.entries.iter_mut().filter(|_| mirrored) {
        (entry.row, entry.column) = entry.lower();
    }
    listed.entries.sort_unstable_by_key(|entry| (entry.row, entry.column, entry.line));
    let repeats = sum_repeats(&mut listed.entries);
    reading.tally(repeats, "Repeated entries summed");
    reading.note("Entries that the file leaves out are missing.");
    let entries = listed.entries.into_iter().flat_map(|entry| {
        let (row, column, value) = (entry.row as usize, entry.column as usize, entry.value.re);
        let own = if transpose { (column, row, value) } else { (row, column, value) };
        [Some(own), (mirrored && row != column).then_some((own.1, own.0, value))]
    });
    let (rows, columns) =
        if transpose { (listed.columns, listed.rows) } else { (listed.rows, listed.columns) };
    let table = Observations::entries(rows, columns, entries.flatten())?;
    Ok(NamedTable { table, row_names: None, column_names: None })
}
