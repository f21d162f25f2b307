//! What the cells of one row of an edge list say.

use crate::formats::options::AngleUnit;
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

/// Names of a column of angles, in the same form and without a unit.
const ANGLES: &[&str] = &[
    "angle",
    "angles",
    "theta",
    "dtheta",
    "deltatheta",
    "θ",
    "δθ",
    "phase",
    "offset",
    "heading",
    "yaw",
    "rotation",
];

const DEGREES: [&str; 3] = ["deg", "degree", "degrees"];
const RADIANS: [&str; 3] = ["rad", "radian", "radians"];

/// A name in lower case and without punctuation.
pub fn key(cell: &str) -> String {
    cell.chars()
        .take(32)
        .filter(|letter| letter.is_alphanumeric())
        .collect::<String>()
        .to_lowercase()
}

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

/// The unit that a heading such as `angle (deg)` ends in.
pub fn named_unit(cell: &str) -> Option<AngleUnit> {
    let (key, says) =
        (key(cell), |key: &str, words: [&str; 3]| words.iter().any(|word| key.ends_with(word)));
    if cell.contains('°') || says(&key, DEGREES) {
        return Some(AngleUnit::Degrees);
    }
    says(&key, RADIANS).then_some(AngleUnit::Radians)
}

/// Whether a heading is that of a column of angles.
pub fn is_angle_name(cell: &str) -> bool {
    let key = key(cell);
    let mut units = DEGREES.iter().chain(&RADIANS);
    ANGLES.contains(&&*key)
        || units.any(|unit| {
            key.strip_suffix(unit).is_some_and(|name| name.is_empty() || ANGLES.contains(&name))
        })
}
