//! Whole pose graphs in g2o's format, planar or spatial.
//!
//! An edge has two nodes, the pose of the second in the frame of the first, and the upper triangle of the
//! information matrix, row by row. The translation comes before the rotation in both.

use super::edge_cells::cell_count;
use super::g2o::{Ignored, check_node, refuse_toro};
use super::pose_list::{Mention, NamedPoses, PoseList};
use crate::data::{Information, Pose};
use crate::error::{Error, Result};
use crate::fail;
use crate::formats::reading::{Reading, counted, shown};
use crate::formats::text::lines::Lines;
use crate::formats::text::number::Numbers;
use crate::formats::text::rows::{Row, Rows};

/// Without `translations`, only the rotations and their information are used.
pub fn read(
    lines: &mut Lines,
    translations: bool,
    reading: &mut Reading,
) -> Result<(NamedPoses, String)> {
    reading.format = "a g2o file".into();
    let mut rows = Rows::new(lines, reading)?;
    let (mut list, mut row, mut ignored) =
        (PoseList::default(), Row::default(), Ignored::default());
    let (mut first, mut measured, mut indefinite) = (None, false, 0);
    while rows.next(&mut row)? {
        if row.filled() == 0 || row.is_comment() || row.line.begins("#") {
            continue;
        }
        let (line, tag) = (row.line.number, row.cell(0).to_ascii_uppercase());
        let (dimension, nodes) = match &*tag {
            "EDGE_SE2" => (2, 2),
            "EDGE_SE3:QUAT" => (3, 2),
            "VERTEX_SE2" => (2, 1),
            "VERTEX_SE3:QUAT" => (3, 1),
            "FIX" => {
                for column in 1..cell_count(&row).max(2) {
                    check_node(&row, column)?;
                    list.mention(line, row.cell(column), Mention::Fixed, reading)?;
                }
                continue;
            }
            "EDGE2" | "VERTEX2" | "EDGE3" | "VERTEX3" => return Err(refuse_toro(line)),
            _ if tag.starts_with("EDGE_") => fail!(
                Input,
                "line {line} ({}) is no measurement that can be used; keep only EDGE_SE2 or \
                 EDGE_SE3:QUAT, and convert or delete the other edges",
                shown(row.cell(0))
            ),
            _ => {
                ignored.add(&row, first.is_some())?;
                continue;
            }
        };
        let (expected, since) = *first.get_or_insert((dimension, line));
        if dimension != expected {
            fail!(
                Input,
                "lines {since} and {line} mix planar and spatial poses; put them in separate files"
            );
        }
        let values = values(&row, dimension, nodes, &rows.numbers)?;
        let on_line = |error: Error| error.within(format!("line {line}"));
        let (pose, triangle) = pose(dimension, &values, translations).map_err(on_line)?;
        if nodes == 1 {
            list.mention(line, row.cell(1), Mention::Vertex(pose), reading)?;
            continue;
        }
        let information = Information::new(dimension, triangle);
        let weights = information.weights(translations).map_err(on_line)?;
        list.measure(line, [row.cell(1), row.cell(2)], pose, weights, reading)?;
        if translations {
            indefinite += usize::from(!information.is_definite());
            reading.reserve(&mut list.information, triangle.len())?;
            list.information.extend(triangle);
        }
        measured = true;
    }
    rows.finish(reading)?;
    let Some((dimension, _)) = first.filter(|_| measured) else {
        fail!(
            Input,
            "there is no line EDGE_SE2 or EDGE_SE3:QUAT, so nothing is measured; check the file"
        )
    };
    if !translations {
        reading.note("Each rotation is weighted by its information. Positions are not used.");
    }
    reading.tally(
        indefinite,
        "Information matrices that are indefinite only through the entries that tie rotation to \
         translation, which the cost does not use",
    );
    ignored.note(reading);
    list.into_graph(dimension, translations, reading)
}

/// The numbers after the tag and the `nodes`.
fn values(row: &Row, dimension: usize, nodes: usize, numbers: &Numbers) -> Result<Vec<f64>> {
    let (pose, in_words) =
        if dimension == 2 { (3, "x, y, the angle") } else { (7, "x, y, z, qx, qy, qz, qw") };
    let triangle = if nodes == 2 { Information::entries(dimension) } else { 0 };
    let (line, count) = (row.line.number, cell_count(row) - 1);
    if nodes == 2 && count == nodes + pose {
        fail!(
            Input,
            "line {line} has no information matrix; add the {triangle} numbers of its upper \
             triangle, or give the edges as a list with a header, in which weights are optional"
        );
    }
    if count != nodes + pose + triangle {
        fail!(
            Input,
            "line {line} has {} after {}, not {}: {}, {in_words}{}; the file may be cut short, so \
             copy it again or correct the line",
            counted(count, "number"),
            row.cell(0),
            nodes + pose + triangle,
            counted(nodes, "node"),
            if nodes == 2 {
                format!(", and {triangle} of the information matrix")
            } else {
                String::new()
            }
        );
    }
    (1..=nodes).try_for_each(|column| check_node(row, column))?;
    (nodes + 1..=count).map(|column| numbers.real_on(line, row.cell(column))).collect()
}

/// The pose with which the `values` begin, and the rest of them.
fn pose(dimension: usize, values: &[f64], translations: bool) -> Result<(Pose, &[f64])> {
    let (rotation, translation, rest) = match *values {
        [x, y, z, qx, qy, qz, qw, ref rest @ ..] if dimension == 3 => {
            (Pose::from_quaternion([qx, qy, qz, qw])?, [x, y, z], rest)
        }
        _ => (Pose::from_angle(values[2])?, [values[0], values[1], 0.0], &values[3..]),
    };
    Ok((if translations { rotation.at(translation)? } else { rotation }, rest))
}
