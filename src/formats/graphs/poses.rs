//! The reader of relative rotations and poses: g2o, a list with a header, or an array.

use std::path::Path;

use super::edge_cells::cell_count;
use super::edge_marks::{Marked, Marks};
use super::pose_columns::{Columns, is_header};
use super::pose_list::{NamedPoses, PoseList};
use super::{angles, g2o, g2o_poses};
use crate::error::Result;
use crate::fail;
use crate::formats::loaded::Loaded;
use crate::formats::options::{Format, ReadOptions};
use crate::formats::reading::{Reading, counted, shown};
use crate::formats::source::{Content, load};
use crate::formats::tables::preamble::note_ignored;
use crate::formats::tables::read::read_sheet;
use crate::formats::tables::shape::Shape;
use crate::formats::text::lines::{Line, Lines};
use crate::formats::text::rows::{Row, Rows};

/// Reads a pose graph. Without `translations`, it takes only the rotations.
///
/// Each edge from i to j measures the pose of j in the frame of i, so its rotation is RᵢᵀRⱼ.
pub fn read_poses(
    path: &Path,
    options: &ReadOptions,
    translations: bool,
) -> Result<Loaded<NamedPoses>> {
    load(path, options, |content, reading| match content {
        Content::Text(lines) => match options.format {
            Some(Format::G2o) => g2o_poses::read(lines, translations, reading),
            None if g2o::begins(lines.sample()?) => g2o_poses::read(lines, translations, reading),
            None | Some(Format::Edges | Format::Table) => list(lines, translations, reading),
            Some(_) => fail!(
                Option,
                "that --format holds no rotations; give g2o or edges, or leave it out"
            ),
        },
        Content::MatrixMarket(_) | Content::Xml(_) => fail!(
            Input,
            "this format holds no rotations; give a g2o file or a list, or use phase-sync for a matrix"
        ),
        array => rows_of_array(array, translations, reading),
    })
}

fn list(
    lines: &mut Lines,
    translations: bool,
    reading: &mut Reading,
) -> Result<(NamedPoses, String)> {
    if reading.options.delimiter.is_none() {
        lines.drop_terminator(reading)?;
    }
    let mut rows = Rows::new(lines, reading)?;
    let is_measurement = |row: &Row| {
        Marks::NONE.holds_data(row)
            && row.cells().filter(|cell| rows.numbers.read(cell).is_numeric()).count() > 2
    };
    let titles = rows.ahead.iter().take_while(|row| !is_measurement(row)).count();
    let width = rows.ahead.get(titles).map_or(0, cell_count);
    let mut above =
        rows.ahead.iter().take(titles).rev().filter(|_| reading.options.header != Some(false));
    let header = above.find_map(|row| {
        uncommented(row, rows.delimiter).filter(|row| is_header(row, translations))
    });
    let Some(header) = header else {
        if !translations && width <= 4 {
            return angles::listed(rows, reading)?.into_graph(reading);
        }
        fail!(
            Input,
            "no header names the columns of a rotation, and programs order a quaternion differently; add a first \
             line such as {}",
            if translations {
                "i,j,x,y,z,qx,qy,qz,qw or i,j,x,y,radians"
            } else {
                "i,j,qx,qy,qz,qw or i,j,qw,qx,qy,qz"
            }
        )
    };
    let ignored = rows
        .ahead
        .iter()
        .filter(|row| row.line.number < header.line.number && Marks::NONE.holds_data(row));
    note_ignored(&ignored.cloned().collect::<Vec<_>>(), reading);
    reading.note(format!(
        "Line {} is the header: {}.",
        header.line.number,
        shown(&header.line.text)
    ));
    let is_short = header.filled() + 1 == width && rows.ahead[titles].is_quoted(0);
    let columns = Columns::of_header(&header, is_short, translations, reading)?;

    let (mut list, mut row, mut marked) = (PoseList::default(), Row::default(), Marked::default());
    while rows.next(&mut row)? {
        let (line, holds_data) = (row.line.number, Marks::NONE.holds_data(&row));
        if line <= header.line.number {
            continue;
        }
        marked.record(&row, holds_data);
        if !holds_data {
            continue;
        }
        let (ends, expected) =
            (columns.ends.map(|end| row.cell(end)), header.filled() + usize::from(is_short));
        if cell_count(&row) > expected || ends.contains(&"") {
            fail!(
                Input,
                "line {line} ({}) has {}, not the {expected} of the header; correct it",
                shown(&row.line.text),
                counted(row.cells().filter(|cell| !cell.is_empty()).count(), "cell")
            );
        }
        let numbers = columns.numeric().map(|column| rows.numbers.real_on(line, row.cell(column)));
        let measured = columns.measurement(&numbers.collect::<Result<Vec<_>>>()?);
        let (pose, weights) = measured.map_err(|error| error.within(format!("line {line}")))?;
        list.measure(line, ends, pose, weights, reading)?;
    }
    marked.note(reading);
    rows.finish(reading)?;
    reading.format.insert_str(0, "a list in ");
    list.into_graph(columns.dimension(), translations, reading)
}

/// NumPy writes its header as a comment.
fn uncommented(row: &Row, delimiter: u8) -> Option<Row> {
    let text = row.line.text.trim_start_matches([' ', '#', '%', '/']).into();
    Row::new(Line { number: row.line.number, text }, delimiter).ok()
}

fn rows_of_array(
    array: Content,
    translations: bool,
    reading: &mut Reading,
) -> Result<(NamedPoses, String)> {
    let table = read_sheet(array, Shape::Any, reading)?.table;
    let Some(cells) = table.as_real() else {
        fail!(
            Input,
            "the array is complex; give real numbers, or use phase-sync for a Hermitian matrix"
        )
    };
    let (columns, mut list) =
        (Columns::of_width(table.columns, translations, reading)?, PoseList::of_rows());
    for (index, row) in cells.chunks_exact(table.columns).enumerate() {
        if let Some(node) = row[..2].iter().find(|node| node.fract() != 0.0) {
            fail!(Input, "row {index}: the node {node} is not a whole number; correct it");
        }
        let measured =
            columns.measurement(&columns.numeric().map(|column| row[column]).collect::<Vec<_>>());
        let (pose, weights) = measured.map_err(|error| error.within(format!("row {index}")))?;
        let [from, to] = columns.ends.map(|end| (row[end] + 0.0).to_string());
        list.measure(index, [&from, &to], pose, weights, reading)?;
    }
    list.into_graph(columns.dimension(), translations, reading)
}
