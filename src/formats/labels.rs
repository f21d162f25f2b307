//! Names that look like numbers: pandas' header 0, 1, 2, a column of identifiers, years.
//!
//! Taking them for data, or data for them, changes the answer without any other sign. So these
//! rules decide only on strong evidence, and otherwise ask for `--header` or `--row-names`.

use super::grid::Grid;
use super::number::index;
use super::reading::{Reading, listed, shown};
use super::rows::Row;
use crate::{Result, fail, memory};

/// From this length on, consecutive numbers are no accident.
const LONG_RUN: usize = 8;

/// Whether programs or people give this name to a column that identifies rows.
pub fn is_index_name(name: &str) -> bool {
    const NAMES: &[&str] = &[
        "",
        "#",
        "id",
        "idx",
        "index",
        "no",
        "no.",
        "nr",
        "nr.",
        "obs",
        "observation",
        "row",
        "rowid",
        "rowname",
        "rownames",
        "row.names",
        "sample",
        "subject",
        "name",
        "node",
        "...1",
    ];
    let name = name.to_lowercase();
    NAMES.contains(&&*name)
        || name.starts_with("unnamed: ")
        || ["_id", " id", ".id", "sampleid", "subjectid", "patientid"]
            .iter()
            .any(|end| name.ends_with(end))
}

/// Distinct whole numbers, as identifiers are.
pub struct Identifiers(Vec<i64>);

impl Identifiers {
    pub fn new(numbers: impl Iterator<Item = Option<i64>> + Clone) -> Result<Option<Self>> {
        if numbers.clone().any(|number| number.is_none()) {
            return Ok(None);
        }
        let numbers = memory::collect(numbers.flatten())?;
        let mut sorted = memory::collect(numbers.iter().copied())?;
        sorted.sort_unstable();
        Ok((!numbers.is_empty() && sorted.is_sorted_by(|a, b| a < b)).then_some(Self(numbers)))
    }

    fn parse<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> Result<Option<Self>> {
        Self::new(cells.map(|cell| cell.parse().ok()))
    }

    /// The difference between neighbours, if it is always the same.
    fn step(&self) -> Option<i64> {
        let mut steps = self.0.windows(2).map(|pair| pair[1].saturating_sub(pair[0]));
        let step = steps.next().unwrap_or(1);
        steps.all(|other| other == step).then_some(step)
    }

    fn counts_from(&self, start: i64) -> bool {
        self.0[0] == start && self.step() == Some(1)
    }

    fn counts(&self) -> bool {
        self.counts_from(0) || self.counts_from(1)
    }

    /// Whether these are names, given that the rest is square without them.
    fn label_a_matrix(&self, among_fractions: bool) -> bool {
        let count = self.0.len();
        count >= 2 && self.counts_from(0)
            || count >= 3 && among_fractions
            || count >= 4 && self.counts()
    }
}

/// Whether most numbers after the first column are not whole.
fn mostly_fractions(grid: &Grid) -> bool {
    let columns = grid.columns.iter().skip(1);
    let fractions: usize = columns.clone().map(|column| column.fractions).sum();
    fractions > 0 && 2 * fractions >= columns.map(|column| column.numbers).sum()
}

/// Whether the first row is a header, although it has numbers where the other rows do.
pub fn first_row_is_header(grid: &Grid, square: bool, reading: &mut Reading) -> Result<bool> {
    let (first, below) = (&grid.first, grid.filled_rows().skip(1));
    let (line, rows_below) = (first.line.number, below.clone().count());
    if rows_below == 0 {
        return Ok(false);
    }
    let side = Identifiers::parse(below.map(|row| grid.label(row)))?;
    let empty_corner = first.cell(0).is_empty();
    let side_counts =
        side.as_ref().is_some_and(|side| side.counts() && (rows_below > 1 || side.0 == [0]));
    if empty_corner && (grid.columns[0].is_text() || side_counts) {
        return Ok(true);
    }
    if !square && is_axis(grid) {
        return ask_for_header(first);
    }
    let cells =
        first.cells().take(first.filled()).zip(&grid.columns).skip(usize::from(empty_corner));
    let above_text =
        cells.clone().any(|(cell, column)| column.is_text() && cell.parse::<i64>().is_ok());
    let names = cells.filter(|(cell, column)| !column.is_text() || cell.parse::<i64>().is_ok());
    let Some(names) = Identifiers::parse(names.map(|pair| pair.0))? else { return Ok(false) };
    let (count, fractions) = (names.0.len(), mostly_fractions(grid));
    let one_short = first.len() + 1 == grid.columns.len() && count > 1;
    let doubtful = if empty_corner && side.is_some() {
        if fractions {
            return Ok(true);
        }
        true
    } else if square {
        let repeated = one_short && side.is_some_and(|side| side.0 == names.0);
        if rows_below == count && (repeated || names.label_a_matrix(fractions)) {
            return Ok(true);
        }
        // A corner of 0 leaves a matrix with numbered rows and columns square and symmetric.
        side_counts && names.counts_from(0) && count > 3 && fractions
    } else if names.counts_from(0) && count > 1 {
        if count >= 5 || count >= 3 && fractions || above_text || one_short {
            return Ok(true);
        }
        true
    } else if one_short && side_counts {
        return Ok(true);
    } else {
        let years = names.0[0] >= 100 && names.step().is_some_and(|step| (1..=10).contains(&step));
        count >= 3 && (years || fractions && (count >= 5 || names.0.is_sorted()))
            || count >= LONG_RUN && names.counts()
    };
    if doubtful {
        return ask_for_header(first);
    }
    if names.counts_from(0) && fractions_only(grid) {
        reading.note(format!(
            "The 0 on line {line} was read as data; if it is a name, give --header yes."
        ));
    }
    Ok(false)
}

fn ask_for_header(first: &Row) -> Result<bool> {
    fail!(
        Input,
        "line {} ({}) could be names or data; give --header yes or --header no",
        first.line.number,
        shown(&first.line.text)
    )
}

/// Whether the first row, unlike the second, is long and sorted, as wavelengths are.
fn is_axis(grid: &Grid) -> bool {
    const LONG: usize = 12;
    let mut rows = (0..grid.rows.len()).filter(|&row| grid.rows[row].filled > 0);
    let sorted = |row: usize| {
        let values = (1..grid.columns.len()).map(|column| grid.get(row, column).re);
        values.clone().is_sorted_by(|a, b| a < b) || values.is_sorted_by(|a, b| a > b)
    };
    grid.columns.len() > LONG
        && (grid.first.cell(0), grid.first.cell(1)) != ("0", "1")
        && rows.next().is_some_and(sorted)
        && rows.next().is_some_and(|row| !sorted(row))
}

fn fractions_only(grid: &Grid) -> bool {
    grid.columns.iter().all(|column| column.fractions == column.numbers)
}

/// Whether a header that is one cell short leaves out the row names, as R's does.
pub fn short_header_fits(grid: &Grid, delimiter: u8, square: bool) -> Result<bool> {
    // Unquoted, `1,5` below `x` is more likely a decimal comma than a name and a number.
    let distinct = delimiter != b',' || square || grid.first.line.text.starts_with('"');
    let side = Identifiers::parse(grid.filled_rows().map(|row| grid.label(row)))?;
    Ok(grid.columns[0].is_text() || distinct && side.is_some())
}

/// Whether the first column holds names. `surplus` is `Some` for a matrix, and says whether there
/// is one column too many.
pub fn first_column_is_labels(
    grid: &Grid,
    header: Option<&Row>,
    surplus: Option<bool>,
    reading: &mut Reading,
) -> Result<bool> {
    let (column, name) = (&grid.columns[0], header.map(|header| header.cell(0)));
    if column.is_empty() || grid.columns.len() == 1 {
        return Ok(false);
    }
    let labels = grid.filled_rows().map(|row| grid.label(row));
    let repeats_header = header
        .is_some_and(|header| header.cells().take(header.filled()).skip(1).eq(labels.clone()));
    if column.is_text() || name == Some("") || repeats_header {
        return Ok(true);
    }
    let named = name.is_some_and(is_index_name);
    if named && column.offender.is_some() && column.fractions == 0 {
        return Ok(surplus != Some(false));
    }
    let whole = labels.map(|label| label.parse().ok().or_else(|| Some(index(label)? as i64)));
    let Some(side) = Identifiers::new(whole)? else { return Ok(false) };
    if let Some(surplus) = surplus {
        return Ok(surplus && (named || side.label_a_matrix(mostly_fractions(grid))));
    }
    let (consecutive, long) = (side.step() == Some(1), side.0.len() >= LONG_RUN);
    if !named && (consecutive && side.0.len() > 2 || long && side.0.is_sorted()) {
        let start = listed(&side.0);
        if consecutive && long {
            fail!(
                Input,
                "the first column counts {start}, so it could be an index or data; give \
                 --row-names yes or --row-names no"
            );
        }
        reading.note(format!(
            "The first column ({start}) was read as data; if it is an index, give --row-names yes."
        ));
    }
    Ok(named)
}
