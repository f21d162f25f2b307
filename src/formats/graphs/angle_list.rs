//! From measured differences of angles to a Hermitian matrix, or to a graph.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::edge_layout::EdgeLayout;
use super::edge_list::List;
use super::pose_list::{NamedPoses, PoseList};
use crate::data::PRINTED_ROUNDING;
use crate::error::Result;
use crate::fail;
use crate::formats::options::{AngleUnit, Repeats};
use crate::formats::reading::{Reading, counted, shown};
use crate::formats::tables::coordinates::{self, Entry, pairs};
use crate::formats::tables::named_matrix::NamedMatrix;
use crate::formats::text::number::Numbers;
use crate::formats::text::rows::Row;

/// Measurements as a file lists them.
#[derive(Default)]
pub struct AngleList {
    /// An edge from i to j for each, with its weight.
    pub edges: List,
    /// θⱼ − θᵢ for each edge.
    angles: Vec<f64>,
    /// The unit that the header or the format names.
    unit: Option<AngleUnit>,
}

impl AngleList {
    pub fn add(
        &mut self,
        row: &Row,
        layout: &EdgeLayout,
        numbers: &Numbers,
        reading: &mut Reading,
    ) -> Result<()> {
        let (line, (column, unit)) = (row.line.number, layout.angle.unwrap_or_default());
        if row.cell(column).is_empty() {
            fail!(
                Input,
                "line {line} ({}) has no angle; give two nodes, an angle and perhaps a weight",
                shown(&row.line.text)
            );
        }
        let angle = numbers.real_on(line, row.cell(column))?;
        self.edges.add(row, layout, numbers, reading)?;
        if let Some(edge) = self.edges.entries.last().filter(|edge| edge.value.re < 0.0) {
            fail!(
                Input,
                "line {line} has the weight {}, and none may be negative; correct it, or check the \
                 order of the columns",
                edge.value.re
            );
        }
        self.unit = unit;
        reading.push(&mut self.angles, angle)
    }

    /// For a first line of `0,1,2`, which pandas writes as the header of unnamed columns.
    pub fn doubt_first_line(&self, reading: &mut Reading) -> Result<()> {
        let Some((first, others)) = self.edges.entries.first().zip(self.angles.get(1..)) else {
            return Ok(());
        };
        if 2 * others.iter().filter(|angle| angle.fract() != 0.0).count() > others.len() {
            fail!(
                Input,
                "line {} counts from 0, so it could be a header or a measurement; give --header \
                 yes or --header no",
                first.line
            );
        }
        reading.note_kept(&format!("Line {}", first.line), "it is pandas' header", "--header yes");
        Ok(())
    }

    /// The matrix, and a phrase for it.
    pub fn into_matrix(self, reading: &mut Reading) -> Result<(NamedMatrix, String)> {
        let unit = self.settle_unit(reading)?;
        self.edges.note_missing_weights(reading);
        let mut edges = self.edges.into_edges(reading)?;
        let name = |node: u32| match &edges.names {
            Some(names) => shown(&names[node as usize]),
            None => format!("`{}`", node + 1),
        };
        let Entry { row, column, line, value } = edges.entries[0];
        let (word, in_radians) = match unit {
            AngleUnit::Radians => ("radians", 1.0),
            AngleUnit::Degrees => ("degrees", TAU / 360.0),
        };
        reading.note(format!(
            "By line {line}, the angle of {} less that of {} is {} {word}, with the weight {}.",
            name(column),
            name(row),
            self.angles[0],
            value.re
        ));
        for (edge, angle) in edges.entries.iter_mut().zip(&self.angles) {
            // From here on a value is that of the entry below the diagonal.
            let sign = if edge.column > edge.row { 1.0 } else { -1.0 };
            edge.value = Complex64::from_polar(edge.value.re, sign * angle * in_radians);
        }
        let entries = &mut edges.entries;
        entries.retain(|edge| edge.row != edge.column);
        let loops = self.angles.len() - entries.len();
        reading.tally(loops, "Measurements from a node to itself, which are ignored");
        coordinates::sort(entries);
        check_repeats(entries, reading)?;
        let once = reading.options.repeats == Some(Repeats::Once);
        let merged = pairs(entries).map(|pair| {
            let ((row, column), sum) =
                (pair[0].lower(), pair.iter().map(|edge| edge.value).sum::<Complex64>());
            (row as usize, column as usize, if once { sum / pair.len() as f64 } else { sum })
        });
        let matrix = coordinates::sparse(edges.nodes, true, merged)?;
        let what =
            format!("{} between {}", counted(entries.len(), "angle"), counted(edges.nodes, "node"));
        Ok((NamedMatrix { matrix, names: edges.names, missing: 0, dense_file: false }, what))
    }

    /// A planar graph, in which each measurement stays an edge of its own.
    pub fn into_graph(self, reading: &mut Reading) -> Result<(NamedPoses, String)> {
        let in_radians =
            if self.settle_unit(reading)? == AngleUnit::Degrees { TAU / 360.0 } else { 1.0 };
        self.edges.note_missing_weights(reading);
        PoseList::of_angles(self.edges, self.angles.iter().map(|angle| angle * in_radians))?
            .into_graph(2, false, reading)
    }

    /// Radians, unless the user or the file says otherwise, or the sizes make that doubtful. It
    /// also refuses a list that cannot be used.
    fn settle_unit(&self, reading: &mut Reading) -> Result<AngleUnit> {
        if reading.options.transpose {
            fail!(Option, "a list of angles has no rows of variables; leave out --transpose");
        }
        if self.angles.is_empty() {
            fail!(Input, "there is no measurement of an angle; check the file");
        }
        if let Some(unit) = reading.options.angle_unit.or(self.unit) {
            return Ok(unit);
        }
        let beyond = |size: f64| self.angles.iter().filter(|angle| angle.abs() > size).count();
        let largest = self.angles.iter().fold(0.0, |largest, angle| angle.abs().max(largest));
        if 2 * beyond(2.0 * TAU) > self.angles.len() && largest <= 360.0 {
            fail!(
                Input,
                "the angles reach {largest}, and most are beyond two turns in radians; give \
                 --angle-unit degrees or --angle-unit radians"
            );
        }
        if let count @ 1.. = beyond((1.0 + PRINTED_ROUNDING) * TAU) {
            reading.note(format!(
                "The angles were read as radians, but {count} of {} lie beyond a whole turn, up to \
                 {largest}; if they are degrees, give --angle-unit degrees.",
                self.angles.len()
            ));
        }
        Ok(AngleUnit::Radians)
    }
}

/// Notes the pairs of nodes that the sorted `entries` measure more than once, and refuses those
/// that cannot be meant.
fn check_repeats(entries: &[Entry], reading: &mut Reading) -> Result<()> {
    let agree = |a: Complex64, b: Complex64| (a - b).norm() <= PRINTED_ROUNDING * a.norm();
    let repeats = entries.len() - pairs(entries).count();
    if reading.options.repeats == Some(Repeats::Once) {
        for pair in pairs(entries) {
            if let Some(other) = pair.iter().find(|other| !agree(other.value, pair[0].value)) {
                fail!(
                    Asymmetric,
                    "lines {} and {} measure the same two nodes, and differ; make them agree, or \
                     give --repeated-edges sum to use both",
                    pair[0].line.min(other.line),
                    pair[0].line.max(other.line)
                );
            }
        }
        reading.tally(repeats, "Repeated measurements, which count once");
        return Ok(());
    }
    // Copied without a change of sign, an angle and its reverse would cancel.
    let mut reversed = pairs(entries)
        .map(|pair| (&pair[0], &pair[pair.len() - 1]))
        .filter(|(one, other)| one.row != other.row && !agree(one.value, other.value));
    let is_copy = |(one, other): (&Entry, &Entry)| one.value == other.value.conj();
    if let Some((one, other)) = reversed.clone().next()
        && reading.options.repeats.is_none()
        && reversed.all(is_copy)
    {
        fail!(
            Asymmetric,
            "lines {} and {} give one angle for both directions, but the way back has the opposite \
             sign; negate or delete one of each such pair, or give --repeated-edges sum to use both",
            one.line.min(other.line),
            one.line.max(other.line)
        );
    }
    reading.tally(repeats, "Further measurements of a pair of nodes, which all count");
    Ok(())
}
