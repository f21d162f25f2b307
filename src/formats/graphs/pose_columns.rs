//! Which columns of a list hold the nodes, the rotation, the translation and the weights.

use super::angle_headings::{is_angle_name, take_angle};
use super::edge_cells::{WEIGHTS, named_ends};
use crate::data::Pose;
use crate::error::Result;
use crate::fail;
use crate::formats::options::AngleUnit;
use crate::formats::reading::{Reading, shown};
use crate::formats::text::columns::{key, note_skipped, skipped_columns};
use crate::formats::text::rows::Row;

/// What may stand before the letter of an axis, in lower case and without punctuation.
const QUATERNIONS: &[&str] = &["q", "quat", "quaternion", "rot", "rotation", "orientation", ""];
const TRANSLATIONS: &[&str] = &["t", "d", "", "p", "translation", "position"];

pub struct Columns {
    pub ends: [usize; 2],
    /// An angle, a quaternion (x, y, z, w), or a 3 × 3 matrix row by row.
    rotation: Vec<usize>,
    /// Empty if only rotations are wanted.
    translation: Vec<usize>,
    /// Those of κ and τ.
    weights: [Option<usize>; 2],
    unit: AngleUnit,
}

/// The columns of the first of the `prefixes` that the `keys` have with all of the `suffixes`.
fn find(keys: &[String], prefixes: &[&str], suffixes: &[&str]) -> Option<Vec<usize>> {
    let column = |prefix: &str, suffix: &str| {
        keys.iter().position(|key| key.strip_prefix(prefix) == Some(suffix))
    };
    prefixes
        .iter()
        .find_map(|prefix| suffixes.iter().map(|suffix| column(prefix, suffix)).collect())
}

fn spatial_rotation(keys: &[String]) -> Option<Vec<usize>> {
    let matrix = |entries: &str| find(keys, &["r"], &entries.split(' ').collect::<Vec<_>>());
    find(keys, QUATERNIONS, &["x", "y", "z", "w"])
        .or_else(|| matrix("11 12 13 21 22 23 31 32 33"))
        .or_else(|| matrix("00 01 02 10 11 12 20 21 22"))
}

/// Whether this row names a rotation in space, or with `translations` a planar pose.
pub fn is_header(row: &Row, translations: bool) -> bool {
    let keys: Vec<String> = row.cells().take(64).map(key).collect();
    let is_planar = || {
        let has = |axes: &[&str]| find(&keys, TRANSLATIONS, axes).is_some();
        has(&["x", "y"]) && !has(&["z"]) && row.cells().any(is_angle_name)
    };
    spatial_rotation(&keys).is_some() || translations && is_planar()
}

impl Columns {
    /// `is_short` tells that the rows have an index which the `header` leaves out, as R writes them.
    pub fn of_header(
        header: &Row,
        is_short: bool,
        translations: bool,
        reading: &mut Reading,
    ) -> Result<Self> {
        let cells = is_short.then_some("").into_iter().chain(header.cells().take(header.filled()));
        let names = reading.names(cells)?;
        let skipped = skipped_columns(names.len(), Some(&names), reading)?;
        let unless_skipped =
            |(name, &skip): (&String, &bool)| if skip { String::new() } else { key(name) };
        let mut keys: Vec<String> = names.iter().zip(&skipped).map(unless_skipped).collect();
        let used = keys.iter().filter(|key| !key.is_empty()).take(64);
        if let Some(twice) =
            used.clone().find(|name| used.clone().filter(|other| other == name).count() > 1)
        {
            fail!(
                Input,
                "the header has two columns called {}; rename one, or leave it out with --skip-columns",
                shown(twice)
            );
        }
        let take = |keys: &mut [String], columns: Vec<usize>| {
            columns.iter().for_each(|&column| keys[column].clear());
            columns
        };
        let (rotation, unit) = match spatial_rotation(&keys) {
            Some(columns) => (columns, None),
            None => {
                let mut angles = (0..keys.len()).filter(|&at| is_angle_name(&keys[at])).collect();
                take_angle(&mut angles, Some(&names), reading).map(|(at, unit)| (vec![at], unit))?
            }
        };
        let rotation = take(&mut keys, rotation);
        let axes = &["x", "y", "z"][..if rotation.len() == 1 { 2 } else { 3 }];
        let translation = match find(&keys, TRANSLATIONS, axes) {
            _ if !translations => Vec::new(),
            Some(columns) => take(&mut keys, columns),
            None => fail!(
                Input,
                "the header names no translation; add the columns {}, or use rotation-sync",
                axes.join(", ")
            ),
        };
        let named = |names: &[&str]| find(&keys, names, &[""]).map(|columns| columns[0]);
        let kappa = named(&["kappa", "κ", "rotationweight"]).or(named(WEIGHTS));
        let tau =
            named(&["tau", "τ", "translationweight"]).or(named(WEIGHTS)).filter(|_| translations);
        take(&mut keys, kappa.into_iter().chain(tau).collect());
        let free: Vec<usize> = (0..keys.len()).filter(|&column| !keys[column].is_empty()).collect();
        let named = named_ends(header).map(|ends| ends.map(|end| end + usize::from(is_short)));
        let ends = match (named.filter(|ends| ends.iter().all(|end| free.contains(end))), &free[..])
        {
            (Some(ends), _) => ends,
            (None, &[from, to]) => [from, to],
            (None, [] | [_]) => fail!(
                Input,
                "an edge needs two columns of nodes; give each measurement as that of node j relative to node i"
            ),
            _ => fail!(Input, "it is not clear which columns are the two nodes; call them i and j"),
        };
        let others = free.iter().copied().filter(|column| !ends.contains(column));
        note_skipped(others, Some(&names), "whose name is not known", reading);
        let unit = reading.options.angle_unit.or(unit).unwrap_or(AngleUnit::Radians);
        Ok(Self { ends, rotation, translation, weights: [kappa, tau], unit })
    }

    /// For an array: two nodes, the translation if one is wanted, the rotation, and perhaps a weight for each.
    pub fn of_width(width: usize, translations: bool, reading: &Reading) -> Result<Self> {
        let weights = 1 + usize::from(translations);
        let layouts = [(2, 1), (3, 4), (3, 9)]
            .map(|(axes, entries)| (2 + axes * usize::from(translations), entries));
        let fits = |&(first, entries): &(usize, usize)| {
            [0, weights].map(|more| first + entries + more).contains(&width)
        };
        let Some((first, entries)) = layouts.into_iter().find(fits) else {
            fail!(
                Size,
                "the array has {width} columns; give two nodes, {}an angle or qx, qy, qz, qw or the nine entries of a \
                 matrix, and perhaps {}",
                if translations { "the translation, " } else { "" },
                if translations { "two weights" } else { "a weight" }
            )
        };
        let end = first + entries;
        Ok(Self {
            ends: [0, 1],
            rotation: (first..end).collect(),
            translation: (2..first).collect(),
            weights: [end, end + 1].map(|column| (column < width).then_some(column)),
            unit: reading.options.angle_unit.unwrap_or(AngleUnit::Radians),
        })
    }

    pub fn dimension(&self) -> usize {
        if self.rotation.len() == 1 { 2 } else { 3 }
    }

    /// The columns that hold numbers, in the order that [`Self::measurement`] takes them.
    pub fn numeric(&self) -> impl Iterator<Item = usize> {
        self.rotation.iter().chain(&self.translation).chain(self.weights.iter().flatten()).copied()
    }

    /// The pose, and its weights κ and τ.
    pub fn measurement(&self, numbers: &[f64]) -> Result<(Pose, [f64; 2])> {
        let (rotation, rest) = numbers.split_at(self.rotation.len());
        let (translation, weights) = rest.split_at(self.translation.len());
        let rotation = match *rotation {
            [angle] if self.unit == AngleUnit::Degrees => Pose::from_angle(angle.to_radians()),
            [angle] => Pose::from_angle(angle),
            [x, y, z, w] => Pose::from_quaternion([x, y, z, w]),
            _ => Pose::from_matrix(rotation),
        }?;
        let pose = rotation
            .at(std::array::from_fn(|axis| translation.get(axis).copied().unwrap_or(0.0)))?;
        let mut weights = weights.iter().copied();
        let [kappa, tau] =
            self.weights.map(|column| column.and_then(|_| weights.next()).unwrap_or(1.0));
        Ok((pose, [kappa, if translation.is_empty() { 0.0 } else { tau }]))
    }
}
