//! KONECT's networks: a comment such as `% bip unweighted`, perhaps another with the numbers of
//! edges and nodes, then two numbered nodes to a line, perhaps with a weight and a time.

use super::declared::DIRECTED;
use super::edge_cells::cell_count;
use super::edge_marks::Marks;
use super::edges::Edges;
use crate::error::Result;
use crate::formats::reading::{Reading, check_claim, shown};
use crate::formats::tables::coordinates::{Entry, close_gaps, in_use, rank};
use crate::formats::text::columns::skipped_columns;
use crate::formats::text::lines::Line;
use crate::formats::text::number::index;
use crate::formats::text::rows::{Row, Rows};
use crate::{fail, memory};

/// The kinds of weights under which two nodes have one edge at most, and those with parallel edges.
const SIMPLE: &[&str] = &["unweighted", "posweighted", "signed", "weighted"];
const MULTIPLE: &[&str] =
    &["positive", "multiposweighted", "multisigned", "multiweighted", "dynamic"];

/// What the comments above the edges declare.
pub struct Banner {
    bipartite: bool,
    directed: bool,
    multigraph: bool,
    /// The numbers of edges, of left nodes and of right nodes.
    counts: Option<[usize; 3]>,
}

/// The banner, if the text begins with one above numbered nodes.
pub fn banner(sample: &[Line]) -> Option<Banner> {
    let mut comments = sample.iter().map_while(|line| line.text.trim_start().strip_prefix('%'));
    let edge = sample.get(comments.clone().count())?.text.trim_start();
    let mut banner = comments.find_map(|comment| {
        let mut words = words(comment);
        let (kind, weights) = (words.next()?, words.next().unwrap_or(SIMPLE[0]));
        let (bipartite, directed) = (kind == "bip", kind == "asym");
        let multigraph = MULTIPLE.contains(&weights);
        ((bipartite || directed || kind == "sym") && (multigraph || SIMPLE.contains(&weights)))
            .then_some(Banner { bipartite, directed, multigraph, counts: None })
    })?;
    let counts =
        comments.next().and_then(|line| words(line).map(index).collect::<Option<Vec<_>>>());
    banner.counts = counts.and_then(|counts| counts.try_into().ok());
    edge.starts_with(|first: char| first.is_ascii_digit()).then_some(banner)
}

fn words(comment: &str) -> impl Iterator<Item = &str> {
    comment.split([' ', '\t', ',', ';']).filter(|word| !word.is_empty()).take(4)
}

pub fn read(mut rows: Rows, banner: Banner, reading: &mut Reading) -> Result<Edges> {
    let skips_weights = skipped_columns(4, None, reading)?[2];
    let (mut entries, mut row) = (Vec::new(), Row::default());
    let (mut weighted, mut timed) = (false, 0);
    while rows.next(&mut row)? {
        if !Marks::NONE.holds_data(&row) {
            continue;
        }
        let (line, cells) = (row.line.number, cell_count(&row));
        let node = |cell| u32::try_from(index(row.cell(cell))?).ok();
        let (Some(from), Some(to)) = (node(0), node(1)) else {
            fail!(
                Input,
                "line {line} ({}) does not begin with the numbers of two nodes; correct it",
                shown(&row.line.text)
            );
        };
        let has_weight = cells > 2 && !skips_weights;
        let weight = if has_weight { rows.numbers.real_on(line, row.cell(2))? } else { 1.0 };
        weighted |= has_weight;
        timed += usize::from(cells > 3);
        reading.push(&mut entries, Entry { row: from, column: to, line, value: weight.into() })?;
    }
    rows.finish(reading)?;
    reading.format = "a KONECT file".into();
    reading.tally(timed, "Edges with a time, which is ignored");
    if banner.directed {
        reading.note(DIRECTED);
    }
    let [edges, left, right] = banner.counts.unwrap_or_default();
    if edges > entries.len() {
        reading.note(format!(
            "The file claims {edges} edges, but lists {}; it may be cut short.",
            entries.len()
        ));
    }
    let names = if banner.bipartite {
        check_claim(left.saturating_add(right).max(1), entries.len())?;
        reading.note(
            "Each side numbers its own nodes, so they are named `left 1`, `right 1` and so on.",
        );
        number_sides(&mut entries, left as u32, right as u32, reading)?
    } else {
        close_gaps(&mut entries, reading)?
    };
    let edges = Edges::named(names, weighted, entries);
    Ok(if banner.multigraph { edges.into_multigraph(banner.directed) } else { edges })
}

/// Puts the right nodes after the left ones, and returns their names. A side has the nodes that
/// occur and as many as were declared.
fn number_sides(
    entries: &mut [Entry],
    left: u32,
    right: u32,
    reading: &mut Reading,
) -> Result<Vec<String>> {
    let left = in_use(entries.iter().map(|edge| edge.row), left, reading)?;
    let right = in_use(entries.iter().map(|edge| edge.column), right, reading)?;
    for edge in entries {
        edge.row = rank(&left, edge.row);
        edge.column = left.len() as u32 + rank(&right, edge.column);
    }
    let left = left.iter().map(|number| format!("left {number}"));
    memory::collect(left.chain(right.iter().map(|number| format!("right {number}"))))
}
