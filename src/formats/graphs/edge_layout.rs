//! What kind of graph file some text is, and which of its columns are the nodes and the weight.

use super::angle_headings::{check_weight_name, take_angle};
use super::edge_cells::{NOT_WEIGHTS, WEIGHTS, cell_count, named_ends};
use super::edge_marks::Marks;
use super::lookalikes;
use crate::error::Result;
use crate::fail;
use crate::formats::options::{AngleUnit, Format};
use crate::formats::reading::{Reading, shown};
use crate::formats::tables::preamble::note_ignored;
use crate::formats::text::columns::{flag_to_skip, key, note_skipped, skipped_columns};
use crate::formats::text::number::{Numbers, Value, index};
use crate::formats::text::rows::{BLANKS, Row, Rows};

/// What follows the two nodes of an edge.
#[derive(Clone, Copy, PartialEq)]
pub enum Values {
    /// Perhaps a weight.
    Weight,
    /// An angle, and perhaps a weight.
    Angle,
}

/// How to read the rows of an edge list.
pub struct EdgeLayout {
    pub ends: [usize; 2],
    /// The column of an angle, and the unit that the file names for it.
    pub angle: Option<(usize, Option<AngleUnit>)>,
    pub weight: Option<usize>,
    /// Whether most rows have a weight, so that an empty cell lacks one.
    pub weighted: bool,
    /// Rows must not be longer than this.
    pub width: usize,
    marks: Marks,
    /// Whether the format fixes the columns, so that no flag can move them.
    pub fixed: bool,
    pub has_header: bool,
    /// Whether the file begins with `0,1` or `0,1,2`, which may be the header that pandas writes.
    pub counts_columns: bool,
}

/// Whether the rows are written as `a -- b` or `a -> b`.
fn has_arrows(rows: &[&Row]) -> bool {
    const ARROWS: &[&str] = &["-", "--", "->", "-->", "<->", "=>", "–", "→"];
    let arrow = |row: &&Row| {
        ARROWS.contains(&row.cell(1))
            && row.cell(0) != row.cell(1)
            && matches!(cell_count(row), 3 | 4)
    };
    !rows.is_empty() && rows.iter().all(arrow)
}

/// Whether the text is an adjacency matrix rather than a list of edges.
pub fn is_adjacency(rows: &Rows, reading: &Reading) -> Result<bool> {
    if let Some(format) = reading.options.format {
        return Ok(format == Format::Table);
    }
    let sample: Vec<&Row> = rows.ahead.iter().filter(|row| Marks::NONE.holds_data(row)).collect();
    let numeric = |cell: &str| rows.numbers.read(cell) != Value::Text;
    let labelled = |top: usize| {
        let (header, below) = (sample[top], sample[top + 1..].iter().map(|row| row.cell(0)));
        header.filled() > 2
            && header.cell(0).is_empty()
            && header.cells().take(header.filled()).skip(1).eq(below)
    };
    if (0..sample.len().min(4)).any(labelled) {
        return Ok(true);
    }
    if has_arrows(&sample) {
        return Ok(false);
    }
    // V1 and V2, or i and j, may just as well be nodes of a matrix.
    let names_ends = |row: &&Row| {
        named_ends(row).is_some_and(|[from, _]| {
            ["source", "from", "src"].iter().any(|start| key(row.cell(from)).starts_with(start))
                || row.cells().any(|cell| key(cell) == "weight")
        })
    };
    if sample.iter().take(4).any(names_ends) {
        return Ok(false);
    }
    let mostly_numbers = |row: &&Row| {
        let cells = row.cells().take(cell_count(row)).skip(1);
        row.filled() > 1
            && numeric(row.cell(1))
            && 3 * cells.filter(|cell| numeric(cell)).count() + 2 >= 2 * cell_count(row)
    };
    let body: Vec<&Row> = sample.iter().copied().filter(mostly_numbers).collect();
    let width = body.iter().map(|row| cell_count(row)).max().unwrap_or(0);
    let skipped = reading.options.skip_columns.len();
    if width > 3 {
        // A list of edges with more columns has far more rows than a matrix of its width.
        let list = (skipped > 0
            || reading.options.row_names == Some(true)
            || sample[0].cell(0).is_empty())
            && sample.len() > width + 1;
        return Ok(!list && 2 * body.len() >= sample.len().min(width));
    }
    // A fourth row may be a header of node numbers.
    let (below_header, body) =
        if width == 3 && body.len() == 4 { (true, &body[1..]) } else { (false, &body[..]) };
    if width < 2 || body.len() != width || !body.iter().all(|row| row.cells().all(numeric)) {
        return Ok(false);
    }
    let value = |i: usize, j: usize| rows.numbers.read(body[i].cell(j));
    let symmetric = (0..width).all(|i| (0..i).all(|j| value(i, j) == value(j, i)));
    let hollow = (0..width).all(|i| matches!(value(i, i), Value::Real(0.0) | Value::Missing));
    if symmetric != hollow && width == 3 && !below_header {
        fail!(
            Input,
            "the three rows could be edges or an adjacency matrix; give --format edges or \
             --format table"
        );
    }
    Ok(symmetric && hollow)
}

impl EdgeLayout {
    /// Lines such as `e 1 2`, with or without a weight.
    pub const DIMACS: Self = Self {
        ends: [1, 2],
        angle: None,
        weight: Some(3),
        weighted: false,
        width: 4,
        marks: Marks::NONE,
        fixed: true,
        has_header: true,
        counts_columns: false,
    };

    /// The lines `EDGE_SE2`.
    pub const G2O: Self = Self {
        angle: Some((5, None)),
        weight: Some(11),
        weighted: true,
        width: 12,
        ..Self::DIMACS
    };

    /// Takes titles and the header out of `rows`.
    pub fn detect(rows: &mut Rows, values: Values, reading: &mut Reading) -> Result<Self> {
        let data = |marks: Marks| -> Vec<&Row> {
            rows.ahead.iter().filter(|row| marks.holds_data(row)).collect()
        };
        let mut marks = Marks::detect(rows.ahead.iter());
        let mut sample = data(marks);
        let Some(usual) = sample.get(sample.len() * 2 / 3) else {
            fail!(Input, "there are no edges, only comments or blank lines; check the file");
        };
        lookalikes::refuse_announced(
            sample.iter().find(|row| !row.line.begins("/*")).unwrap_or(usual),
        )?;
        let width = cell_count(usual).max(2);
        let numbered = sample[sample.len() / 2..]
            .iter()
            .all(|row| row.cells().take(2).all(|cell| index(cell).is_some()));
        if rows.delimiter != BLANKS && !numbered {
            marks = marks.admitting(usual, rows.ahead.iter());
            sample = data(marks);
        }
        let titles = sample
            .windows(2)
            .filter(|_| reading.options.header != Some(false))
            .take_while(|two| is_title(two[0], two[1], width, numbered, &rows.numbers))
            .count();
        let (top, below) = (sample[titles], &sample[titles + 1..]);
        let has_header = reading
            .options
            .header
            .unwrap_or_else(|| is_header(top, below, numbered, &rows.numbers));
        let body = &sample[titles + usize::from(has_header)..];
        let header = has_header.then(|| top.clone());
        let mut layout =
            Self::with_columns(header.as_ref(), width, body, (marks, values), reading)?;
        layout.counts_columns = counts_columns(top) && top.line.number == rows.ahead[0].line.number;
        note_ignored(&sample[..titles].iter().copied().cloned().collect::<Vec<_>>(), reading);
        if let Some(title) = sample[..titles].iter().find(|row| cell_count(row) == width) {
            reading.note(format!("If line {} is an edge, give --header no.", title.line.number));
        }
        if has_header {
            reading.note(format!(
                "Line {} is the header: {}.",
                top.line.number,
                shown(&top.line.text)
            ));
        }
        let first_line = top.line.number + usize::from(has_header);
        rows.ahead.retain(|row| row.line.number >= first_line || !marks.holds_data(row));
        Ok(layout)
    }

    fn with_columns(
        header: Option<&Row>,
        usual: usize,
        below: &[&Row],
        (marks, values): (Marks, Values),
        reading: &mut Reading,
    ) -> Result<Self> {
        // R leaves out the name of its index column, and pandas leaves it empty.
        let counts = |from: usize| {
            below.iter().zip(from..).all(|(row, count)| index(row.cell(0)) == Some(count))
        };
        let names_all = |header: &Row| header.filled() > 2 || counts(0) || counts(1);
        let short = header
            .is_some_and(|header| header.filled() + 1 == usual && usual > 2 && names_all(header));
        let names = header
            .map(|header| {
                reading.names(
                    short.then_some("").into_iter().chain(header.cells().take(header.filled())),
                )
            })
            .transpose()?;
        let indexed = reading
            .options
            .row_names
            .unwrap_or(names.as_ref().is_some_and(|names| names[0].is_empty()));
        let width = match &names {
            Some(names) => usual.max(names.len()),
            None if reading.options.skip_columns.is_empty() => usual,
            // The column to skip may be one that few rows have.
            None => below.iter().map(|row| cell_count(row)).fold(3, usize::max),
        };
        let mut skipped = skipped_columns(width, names.as_deref(), reading)?;
        skipped[1] |= has_arrows(below);
        let mut free: Vec<usize> =
            (usize::from(indexed)..width).filter(|&column| !skipped[column]).collect();
        let named =
            header.and_then(named_ends).map(|ends| ends.map(|end| end + usize::from(short)));
        let named = named.filter(|ends| ends.iter().all(|end| free.contains(end)));
        let ends = match (named, &free[..]) {
            (Some(ends), _) => ends,
            (None, &[from, to, ..]) => [from, to],
            _ => fail!(
                Input,
                "an edge needs two columns of nodes; check the file, --delimiter and --skip-columns"
            ),
        };
        free.retain(|column| !ends.contains(column));
        let angle = match values {
            Values::Angle => Some(take_angle(&mut free, names.as_deref(), reading)?),
            Values::Weight => None,
        };
        let is_weight = |&column: &usize| {
            names
                .as_ref()
                .and_then(|names| names.get(column))
                .is_some_and(|name| WEIGHTS.contains(&&*key(name)) || key(name) == "value")
        };
        if angle.is_some() && header.is_some() {
            let is_word = |cell: &str| cell.starts_with(char::is_alphabetic);
            let is_remark = |column: usize| below.iter().all(|row| is_word(row.cell(column)));
            let remarks: Vec<usize> =
                free.extract_if(.., |column| !is_weight(column) && is_remark(*column)).collect();
            note_skipped(remarks.into_iter(), names.as_deref(), "that hold text", reading);
        }
        // A header that names both ends, and every other column, heads a table of attributes.
        let attributes = names
            .as_deref()
            .filter(|names| named.is_some() && angle.is_none() && names.len() == width)
            .unwrap_or_default();
        let weight = match (free.iter().copied().find(is_weight), &free[..]) {
            (None, _) if !attributes.is_empty() => {
                unnamed_weight(&free, attributes, below, reading)?
            }
            (Some(column), _) | (None, &[column]) => Some(column),
            (None, []) => None,
            (None, _) if angle.is_some() => fail!(
                Input,
                "the rows have {width} columns, and it is not clear which are the two nodes, the \
                 angle and the weight; leave out the others with --skip-columns"
            ),
            (None, _) => fail!(
                Input,
                "the rows have {width} columns, and it is not clear which are the two nodes and the \
                 weight; leave out the others with --skip-columns, give --delimiter if names hold \
                 spaces, or --format adjacency-list if each row is a node and its neighbours"
            ),
        };
        if let Some(name) = weight
            .filter(|column| angle.is_some() && !is_weight(column))
            .and_then(|column| names.as_ref()?.get(column))
        {
            check_weight_name(name, reading)?;
        }
        let unused = indexed
            .then_some(0)
            .into_iter()
            .chain(free.iter().copied().filter(|&column| Some(column) != weight));
        note_skipped(unused, names.as_deref(), "beside the nodes and the weight", reading);
        // Later rows of a bare list may add a weight.
        let bare = weight.is_none() && header.is_none() && !skipped[width - 1];
        Ok(Self {
            ends,
            angle,
            weight: weight.or(bare.then_some(width)),
            weighted: weight.is_some_and(|column| column < usual),
            width: width + usize::from(bare),
            marks,
            fixed: false,
            has_header: header.is_some(),
            counts_columns: false,
        })
    }

    /// Whether a row is neither blank nor a comment.
    pub fn holds_data(&self, row: &Row) -> bool {
        self.marks.holds_data(row)
    }
}

/// The weight among the `free` columns of a table of attributes, such as Gephi's, if none is headed
/// as one. Only a column that stands alone beside the nodes is taken for it.
fn unnamed_weight(
    free: &[usize],
    names: &[String],
    below: &[&Row],
    reading: &mut Reading,
) -> Result<Option<usize>> {
    let could_weigh = |&column: &usize| {
        let (name, mut cells) = (key(&names[column]), below.iter().map(|row| row.cell(column)));
        let is_number = |cell: &str| Numbers::new(None, BLANKS).read(cell).is_numeric();
        !NOT_WEIGHTS.contains(&&*name)
            && (name != "label" || free.len() == 1)
            && cells.any(is_number)
    };
    let Some(column) = free.iter().copied().find(could_weigh) else { return Ok(None) };
    let (name, flag) = (shown(&names[column]), flag_to_skip(&(column + 1).to_string(), reading));
    if free.len() > 1 {
        fail!(
            Input,
            "no column is headed `weight`, but {name} holds numbers; rename it if they are the \
             weights, or give {flag} if they are not"
        );
    }
    reading.note(format!("The weights are the column {name}; if it holds none, give {flag}."));
    Ok(Some(column))
}

fn is_title(row: &Row, next: &Row, width: usize, numbered: bool, numbers: &Numbers) -> bool {
    let (count, apart) = (cell_count(row), next.line.number > row.line.number + 1);
    let words =
        |row: &Row| row.cells().take(2).filter(|cell| numbers.read(cell) == Value::Text).count();
    let fits = count == width || count == 2 || count == 3 && numbers.read(row.cell(2)).is_numeric();
    // `hub 1` is an edge among numbered ones, unless a header follows it.
    let edge = count == width
        && index(row.cell(1)).is_some()
        && (count == 2 || numbers.read(row.cell(2)).is_numeric());
    let header =
        count + 1 == width || named_ends(row).is_some() && count <= next.len().max(width + 1);
    numbers.read(row.cell(0)) == Value::Text
        && (count == 1
            || row.cell(1).is_empty() && named_ends(next).is_some()
            || !fits && !header && (numbered || apart)
            || numbered && words(next) > usize::from(edge || named_ends(row).is_some()))
}

fn counts_columns(row: &Row) -> bool {
    row.cells().take(row.filled()).zip(0..).all(|(cell, count)| cell.parse() == Ok(count))
}

fn is_header(top: &Row, below: &[&Row], numbered: bool, numbers: &Numbers) -> bool {
    let text = |row: &Row, column: usize| numbers.read(row.cell(column)) == Value::Text;
    let recurs = |name: &str| below.iter().any(|row| row.cells().any(|cell| cell == name));
    let new_names = !recurs(top.cell(0)) && !recurs(top.cell(1));
    let weighted = |row: &&Row| numbers.read(row.cell(2)).is_numeric();
    top.cell(0).is_empty() && top.filled() > 2
        || new_names && named_ends(top).is_some()
        || !below.is_empty()
            && new_names
            && (text(top, 0)
                && text(top, 1)
                && (numbered || text(top, 2) && below.iter().all(weighted))
                || counts_columns(top) && below.iter().all(|row| text(row, 0)))
}
