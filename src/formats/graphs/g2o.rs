//! The headings of planar pose graphs in g2o's format.
//!
//! `EDGE_SE2 i j dx dy dθ` is followed by the upper triangle of its information matrix, row by row.
//! The last of those six numbers is the information on dθ.

use super::angle_list::AngleList;
use super::edge_cells::cell_count;
use super::edge_layout::EdgeLayout;
use crate::error::{Error, ErrorKind, Result};
use crate::fail;
use crate::formats::reading::{Reading, counted, listed, shown};
use crate::formats::text::lines::{Line, Lines};
use crate::formats::text::number::index;
use crate::formats::text::rows::{Row, Rows};

/// How the tags of g2o and of its forerunner TORO begin.
const TAGS: &[&str] =
    &["VERTEX_SE", "EDGE_SE", "VERTEX_XY", "VERTEX2", "EDGE2", "VERTEX3", "EDGE3"];

/// Whether the first lines are those of a pose graph.
pub fn begins(sample: &[Line]) -> bool {
    sample.iter().any(|line| {
        let mut words = line.text.split([' ', '\t', ',', ';', '"']).filter(|word| !word.is_empty());
        let tag = words.next().unwrap_or_default();
        let is_whole_tag =
            |start: &&str| tag == *start || start.contains('_') && tag.starts_with(start);
        TAGS.iter().any(is_whole_tag) && words.next().and_then(index).is_some()
    })
}

pub fn read(lines: &mut Lines, reading: &mut Reading) -> Result<AngleList> {
    reading.format = "a g2o file".into();
    let mut rows = Rows::new(lines, reading)?;
    let (mut list, mut row) = (AngleList::default(), Row::default());
    let (mut begun, mut ignored) = (false, Ignored::default());
    while rows.next(&mut row)? {
        if row.filled() == 0 || row.is_comment() || row.line.begins("#") {
            continue;
        }
        let (line, tag) = (row.line.number, row.cell(0).to_ascii_uppercase());
        match &*tag {
            "EDGE_SE2" => {
                check_edge(&row)?;
                list.add(&row, &EdgeLayout::G2O, &rows.numbers, reading)?;
            }
            "VERTEX_SE2" => {
                check_node(&row, 1)?;
                list.edges.add_neighbours(row.cell(1), &[], line, reading)?;
            }
            "EDGE2" | "VERTEX2" => return Err(refuse_toro(line)),
            _ if tag.contains("_SE3") || tag == "EDGE3" || tag == "VERTEX3" => fail!(
                Input,
                "line {line} ({}) is a pose in space, whose rotation is more than one angle; use \
                 rotation-sync or pose-graph, or give planar poses (EDGE_SE2)",
                shown(row.cell(0))
            ),
            _ => {
                ignored.add(&row, begun)?;
                continue;
            }
        }
        begun = true;
    }
    rows.finish(reading)?;
    if list.edges.entries.is_empty() {
        fail!(Input, "there is no line EDGE_SE2, so no angle is measured; check the file");
    }
    reading.note("Each angle is weighted by its rotational information. Positions are not used.");
    ignored.note(reading);
    Ok(list)
}

pub fn refuse_toro(line: usize) -> Error {
    let message = format!(
        "line {line} is in TORO's format, which orders the information differently; convert the \
         file to g2o, or give the edges as a list"
    );
    Error::new(ErrorKind::Input, message)
}

/// The lines of kinds that a reader does not use.
#[derive(Default)]
pub struct Ignored {
    count: usize,
    tags: Vec<String>,
}

impl Ignored {
    /// Titles may come first. Once the records have `begun`, a line that is none shows damage.
    pub fn add(&mut self, row: &Row, begun: bool) -> Result<()> {
        let tag = row.cell(0);
        if begun && (!is_tag(tag) || "EDGE_SE2".starts_with(tag)) {
            let (line, text) = (row.line.number, shown(&row.line.text));
            fail!(Input, "line {line} ({text}) is no record of g2o; correct it");
        }
        self.count += 1;
        if self.tags.len() < 5 && !self.tags.contains(&shown(tag)) {
            self.tags.push(shown(tag));
        }
        Ok(())
    }

    pub fn note(self, reading: &mut Reading) {
        let kinds = listed(self.tags);
        reading.tally(self.count, &format!("Lines of other kinds ({kinds}), which are ignored"));
    }
}

fn is_tag(word: &str) -> bool {
    word.starts_with(|letter: char| letter.is_ascii_uppercase())
        && word.chars().all(|letter| matches!(letter, 'A'..='Z' | '0'..='9' | '_' | ':'))
}

fn check_edge(row: &Row) -> Result<()> {
    if cell_count(row) != EdgeLayout::G2O.width {
        fail!(
            Input,
            "line {} has {} after EDGE_SE2, not 11: two nodes, dx, dy, the angle, and six of the \
             information matrix; the file may be cut short, so copy it again or correct the line",
            row.line.number,
            counted(cell_count(row) - 1, "number")
        );
    }
    check_node(row, 1).and_then(|()| check_node(row, 2))
}

pub fn check_node(row: &Row, column: usize) -> Result<()> {
    if row.cell(column).parse::<i128>().is_err() && index(row.cell(column)).is_none() {
        let (line, node) = (row.line.number, shown(row.cell(column)));
        fail!(Input, "line {line}: the node {node} is not a whole number; correct it");
    }
    Ok(())
}
