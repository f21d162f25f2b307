//! The reader of phase synchronisation's input: a Hermitian matrix, a list of angles, or g2o.

use std::path::Path;

use super::angle_headings::is_angle_name;
use super::angle_list::AngleList;
use super::edge_cells::{cell_count, named_ends};
use super::edge_layout::{EdgeLayout, Values};
use super::edge_marks::{Marked, Marks};
use super::g2o;
use super::pose_list::NamedPoses;
use crate::data::PoseGraph;
use crate::error::{Error, ErrorKind, Result};
use crate::fail;
use crate::formats::loaded::Loaded;
use crate::formats::options::{Format, ReadOptions};
use crate::formats::reading::Reading;
use crate::formats::source::{Content, load};
use crate::formats::tables::named_matrix::NamedMatrix;
use crate::formats::tables::read::parse_matrix;
use crate::formats::tables::shape::Missing;
use crate::formats::text::lines::{Line, Lines};
use crate::formats::text::number::{Value, index};
use crate::formats::text::rows::{Row, Rows};

/// A matrix that is no wider than a list of angles has at most this many rows of numbers.
const SMALL_MATRIX: usize = 6;

/// A longer line belongs to a matrix.
const LONGEST_LINE: usize = 500;

/// Reads measurements of the differences between angles θ.
///
/// The file is a matrix as for [`read_matrix`](crate::formats::read_matrix), a list of
/// `i, j, θⱼ − θᵢ` with an optional weight w, or a g2o file of planar poses. A measurement adds
/// w exp(i(θⱼ − θᵢ)) to row j and column i.
pub fn read_angles(path: &Path, options: &ReadOptions) -> Result<Loaded<NamedMatrix>> {
    load(path, options, |content, reading| match parse(content, reading)? {
        Parsed::Matrix(found) => Ok(found),
        Parsed::List(list) => list.into_matrix(reading),
    })
}

/// Reads the same files as a planar graph. Repeated measurements stay apart, so that one can be wrong alone.
pub fn read_angle_graph(path: &Path, options: &ReadOptions) -> Result<Loaded<NamedPoses>> {
    load(path, options, |content, reading| match parse(content, reading)? {
        Parsed::Matrix((NamedMatrix { matrix, names, .. }, what)) => {
            Ok((NamedPoses { graph: PoseGraph::of_phases(&matrix)?, names }, what))
        }
        Parsed::List(list) => list.into_graph(reading),
    })
}

enum Parsed {
    /// With a phrase for it.
    Matrix((NamedMatrix, String)),
    List(AngleList),
}

fn parse(content: Content, reading: &mut Reading) -> Result<Parsed> {
    let Content::Text(lines) = content else { return matrix(content, reading) };
    match reading.options.format {
        Some(Format::G2o) => g2o::read(lines, reading).map(Parsed::List),
        Some(Format::Edges) => list(lines, reading),
        Some(_) => matrix(Content::Text(lines), reading),
        None if g2o::begins(lines.sample()?) => g2o::read(lines, reading).map(Parsed::List),
        None => list_or_matrix(lines, reading),
    }
}

fn matrix(content: Content, reading: &mut Reading) -> Result<Parsed> {
    if reading.options.angle_unit.is_some() || reading.options.repeats.is_some() {
        fail!(
            Option,
            "the file was read as a matrix; leave out --angle-unit and --repeated-edges, or give \
             --format edges if it is text that lists angles"
        );
    }
    parse_matrix(content, Missing::Refuse, reading).map(Parsed::Matrix)
}

fn list(lines: &mut Lines, reading: &mut Reading) -> Result<Parsed> {
    if reading.options.delimiter.is_none() {
        lines.drop_terminator(reading)?;
    }
    listed(Rows::new(lines, reading)?, reading).map(Parsed::List)
}

pub(super) fn listed(mut rows: Rows, reading: &mut Reading) -> Result<AngleList> {
    if reading.options.header != Some(false) {
        uncomment_header(&mut rows)?;
    }
    let layout = EdgeLayout::detect(&mut rows, Values::Angle, reading)?;
    let (mut list, mut row, mut marked) = (AngleList::default(), Row::default(), Marked::default());
    while rows.next(&mut row)? {
        let holds_data = layout.holds_data(&row);
        marked.record(&row, holds_data);
        if holds_data {
            list.add(&row, &layout, &rows.numbers, reading)?;
        }
    }
    marked.note(reading);
    if layout.counts_columns && !layout.has_header && reading.options.header.is_none() {
        list.doubt_first_line(reading)?;
    }
    rows.finish(reading)?;
    reading.format.insert_str(0, "a list of angles in ");
    Ok(list)
}

fn is_header(row: &Row) -> bool {
    named_ends(row).is_some() && row.cells().any(is_angle_name)
}

/// NumPy writes its header as a comment, and that names the order of the columns and the unit.
fn uncomment_header(rows: &mut Rows) -> Result<()> {
    let comments = rows.ahead.iter().take_while(|row| row.is_comment()).count();
    let (Some(last), Some(below)) = (comments.checked_sub(1), rows.ahead.get(comments)) else {
        return Ok(());
    };
    let Line { number, text } = &rows.ahead[last].line;
    let text = text.trim_start_matches([' ', '#', '%', '/']).into();
    let header = Row::new(Line { number: *number, text }, rows.delimiter)?;
    let is_measurement = rows.numbers.read(below.cell(2)).is_numeric();
    if is_measurement && is_header(&header) && header.filled() == cell_count(below) {
        rows.ahead[last] = header;
    }
    Ok(())
}

/// What the first rows of delimited text suggest.
enum Likeness {
    List,
    Matrix,
    /// So few rows of numbers that they could be either.
    Both,
}

fn list_or_matrix(lines: &mut Lines, reading: &mut Reading) -> Result<Parsed> {
    if lines.sample()?.last().is_none_or(|line| line.text.len() > LONGEST_LINE) {
        return matrix(Content::Text(lines), reading);
    }
    let sample = lines.sample()?.to_vec();
    let replay = |lines: &Lines| Lines::replay(sample.clone(), lines.tabbed, reading.options);
    let (mut first, mut second) = (replay(lines), replay(lines));
    let trial = &mut Reading::new(reading.options);
    let likeness = Rows::new(&mut first, trial).map_or(Likeness::Matrix, |rows| likeness(&rows));
    match likeness {
        Likeness::List => list(lines, reading),
        Likeness::Matrix => matrix(Content::Text(lines), reading).map_err(suggest_list),
        Likeness::Both => {
            let trial = &mut Reading::new(reading.options);
            if matrix(Content::Text(&mut second), trial).is_ok() {
                reading.note(
                    "The rows were read as a matrix; if they are angles, give --format edges.",
                );
                return matrix(Content::Text(lines), reading);
            }
            list(lines, reading)
        }
    }
}

fn likeness(rows: &Rows) -> Likeness {
    let sample: Vec<&Row> = rows.ahead.iter().filter(|row| Marks::NONE.holds_data(row)).collect();
    let has_attributes = |row: &&Row| row.cell(2).starts_with('{');
    if sample.iter().take(8).any(|row| is_header(row) || has_attributes(row)) {
        return Likeness::List;
    }
    let value = |row: &Row, column| rows.numbers.read(row.cell(column));
    let has_number = |row: &&Row| (0..row.len().min(8)).any(|at| value(row, at).is_numeric());
    let body: Vec<&Row> = sample.into_iter().filter(has_number).collect();
    let is_node = |row: &Row, at| index(row.cell(at)).is_some() || value(row, at) == Value::Text;
    let is_measurement = |row: &&&Row| {
        // pandas and R put an index before the nodes.
        let last = cell_count(row).saturating_sub(1);
        (2..=4).contains(&last)
            && is_node(row, 0)
            && is_node(row, 1)
            && matches!(value(row, last), Value::Real(_) | Value::Faulty(_))
    };
    let count = body.iter().filter(is_measurement).count();
    let has_named_ends =
        body.iter().all(|row| value(row, 0) == Value::Text && value(row, 1) == Value::Text);
    let few = count <= SMALL_MATRIX;
    let is_narrow = body.iter().all(|row| cell_count(row) <= 5);
    let is_loop = |row: &&Row| row.cell(0) == row.cell(1);
    // Mistakes in a small matrix must not turn it into a list.
    let suits_list =
        || body.iter().rev().take(2).all(|row| is_measurement(&row)) && !body.iter().any(is_loop);
    match few {
        _ if 2 * count <= body.len() => Likeness::Matrix,
        false if is_narrow || 10 * count > 9 * body.len() => Likeness::List,
        true if has_named_ends => Likeness::List,
        true if suits_list() => Likeness::Both,
        _ => Likeness::Matrix,
    }
}

/// Adds the other reading to the error of a table that is not a Hermitian matrix.
fn suggest_list(error: Error) -> Error {
    if !matches!(error.kind(), ErrorKind::Size | ErrorKind::Asymmetric) {
        return error;
    }
    let other = "Or, if each row is two nodes, an angle and perhaps a weight, give --format edges.";
    Error::new(error.kind(), format!("{error}\n  {other}"))
}
