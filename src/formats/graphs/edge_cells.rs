//! What the cells of one row of an edge list say.

use crate::formats::text::columns::key;
use crate::formats::text::rows::Row;

/// Names of the two ends of an edge, in lower case and without punctuation.
const ENDS: &[(&str, &str)] = &[
    ("source", "target"),
    ("source", "destination"),
    ("sourceid", "targetid"),
    ("from", "to"),
    ("fromnode", "tonode"),
    ("fromnodeid", "tonodeid"),
    ("src", "dst"),
    ("src", "dest"),
    ("node1", "node2"),
    ("nodea", "nodeb"),
    ("id1", "id2"),
    ("v1", "v2"),
    ("u", "v"),
    ("i", "j"),
];

/// Names of a column of weights, in the same form.
pub const WEIGHTS: &[&str] = &["weight", "weights", "w"];

/// Names of columns that identify or date an edge, and so are never its weight.
pub const NOT_WEIGHTS: &[&str] = &["id", "edgeid", "key", "timestamp", "timeset"];

/// The cells before an attribute dictionary or a trailing comment.
pub fn cell_count(row: &Row) -> usize {
    let end =
        row.cells().skip(2).position(|cell| cell.starts_with('{') || cell == "#" || cell == "%");
    end.map_or(row.filled(), |end| end + 2)
}

/// The columns that a header names as the two ends.
pub fn named_ends(row: &Row) -> Option<[usize; 2]> {
    let keys: Vec<String> = row.cells().take(32).map(key).collect();
    let find = |name: &str| keys.iter().position(|key| key == name);
    ENDS.iter().find_map(|&(from, to)| Some([find(from)?, find(to)?]))
}
