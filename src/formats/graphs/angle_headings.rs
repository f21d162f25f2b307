//! What the headings of a list of angles say about their columns.

use super::edge_cells::WEIGHTS;
use crate::error::Result;
use crate::fail;
use crate::formats::options::AngleUnit;
use crate::formats::reading::{Reading, shown};
use crate::formats::text::columns::key;

/// Names of a column of angles, in lower case and without punctuation or a unit.
const ANGLES: &[&str] = &[
    "angle",
    "angles",
    "theta",
    "dtheta",
    "deltatheta",
    "θ",
    "δθ",
    "phi",
    "dphi",
    "deltaphi",
    "φ",
    "δφ",
    "phase",
    "offset",
    "heading",
    "bearing",
    "azimuth",
    "yaw",
    "rotation",
];

const DEGREES: &[&str] = &["deg", "degree", "degrees"];
const RADIANS: &[&str] = &["rad", "radian", "radians"];
const OTHER_UNITS: &[&str] = &[
    "grad",
    "grads",
    "gradians",
    "gon",
    "mgon",
    "mrad",
    "urad",
    "µrad",
    "μrad",
    "milliradians",
    "mdeg",
    "millidegrees",
    "arcmin",
    "arcsec",
    "turns",
    "cycles",
];

/// How the words for what is larger in a worse measurement begin, and the words that turn that round.
const SPREADS: &[&str] =
    &["sigma", "σ", "sd", "std", "var", "covar", "err", "noise", "uncert", "distance"];
const SHORT_SPREADS: &[&str] = &["cov", "dist"];
const INVERSES: &[&str] = &["inv", "inverse", "reciprocal", "1", "over", "signal", "weight"];

/// In lower case. `angleDeg` has two.
fn words(heading: &str) -> Vec<String> {
    let mut spaced = String::new();
    for letter in heading.chars().take(200) {
        if letter.is_uppercase() && spaced.ends_with(char::is_lowercase) && !spaced.ends_with(" m")
        {
            spaced.push(' ');
        }
        spaced.push(if letter.is_alphanumeric() { letter } else { ' ' });
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

fn find_word(heading: &str, among: &[&str]) -> Option<String> {
    words(heading).into_iter().find(|word| among.contains(&&**word))
}

/// The last that a heading names.
fn named_unit(heading: &str) -> Option<AngleUnit> {
    let of_word = |word: &String| {
        let units = [(DEGREES, AngleUnit::Degrees), (RADIANS, AngleUnit::Radians)];
        units.into_iter().find(|unit| unit.0.iter().any(|name| word.ends_with(name)))
    };
    let by_word = words(heading).iter().rev().find_map(of_word).map(|unit| unit.1);
    heading.contains('°').then_some(AngleUnit::Degrees).or(by_word)
}

/// Whether a heading is a name for angles, a unit, or both, and nothing else.
pub fn is_angle_name(heading: &str) -> bool {
    let key = key(heading);
    ANGLES.contains(&&*key)
        || DEGREES.iter().chain(RADIANS).chain(OTHER_UNITS).any(|unit| {
            key.strip_suffix(unit).is_some_and(|name| name.is_empty() || ANGLES.contains(&name))
        })
}

fn is_spread(heading: &str) -> bool {
    let begins = words(heading).iter().any(|word| SPREADS.iter().any(|own| word.starts_with(own)));
    (begins || find_word(heading, SHORT_SPREADS).is_some())
        && find_word(heading, INVERSES).is_none()
}

/// Removes the column of angles from those that are `free`: the first whose heading suits best.
pub fn take_angle(
    free: &mut Vec<usize>,
    names: Option<&[String]>,
    reading: &Reading,
) -> Result<(usize, Option<AngleUnit>)> {
    let name = |column: usize| names.and_then(|names| names.get(column)).map_or("", String::as_str);
    // A word such as `phase` may as well begin the name of a weight, so it only keeps the first column.
    let suits = |&(at, &column): &(usize, &usize)| {
        let name = name(column);
        let has_unit = named_unit(name).is_some() && find_word(name, &["degree"]).is_none();
        let hints = has_unit && !is_spread(name) || at == 0 && find_word(name, ANGLES).is_some();
        let is_bare_spread = is_spread(name) && words(name).len() == 1;
        (is_angle_name(name), find_word(name, WEIGHTS).is_none(), hints, !is_bare_spread)
    };
    let others = free.iter().enumerate().filter(|own| !WEIGHTS.contains(&&*key(name(*own.1))));
    let Some((at, _)) = others.rev().max_by_key(suits) else {
        fail!(Input, "there is no column of angles; give two nodes, an angle and perhaps a weight")
    };
    let column = free.remove(at);
    if let Some(unit) = find_word(name(column), OTHER_UNITS)
        && reading.options.angle_unit.is_none()
    {
        fail!(
            Input,
            "the column {} is in {unit}; convert it to degrees or radians, and rename it",
            shown(name(column))
        );
    }
    Ok((column, named_unit(name(column))))
}

/// Refuses a column that is the reverse of a weight, or the angle again. Notes any other name.
pub fn check_weight_name(name: &str, reading: &mut Reading) -> Result<()> {
    if is_angle_name(name) || is_spread(name) {
        fail!(
            Input,
            "the column {} stands where the weight does, which is larger for a better measurement; \
             replace it by 1 / variance under the name `weight`, or leave it out with --skip-columns",
            shown(name)
        );
    }
    reading.note(format!("The column {} was read as the weight.", shown(name)));
    Ok(())
}
