//! The options that settle what a file leaves ambiguous.

use encoding_rs::Encoding;

use super::in_memory::HeldArrays;
use crate::error::Result;
use crate::fail;

/// One row of [`READ_OPTIONS`].
#[derive(Clone, Copy, Debug)]
pub struct ReadOption {
    /// The flag without its dashes, and the key in a plan.
    pub name: &'static str,
    /// What stands for the value in help text.
    pub placeholder: &'static str,
    /// One line of help.
    pub help: &'static str,
}

/// Every option that [`ReadOptions::set`] takes. The placeholder `BOOL` marks a switch.
pub const READ_OPTIONS: &[ReadOption] = &[
    ReadOption {
        name: "format",
        placeholder: "FORMAT",
        help: "The input's format: table, npy, matrix-market, edges, adjacency-list, gset, metis, pajek, gml, graphml, g2o or sdpa [default: detected]",
    },
    ReadOption {
        name: "sheet",
        placeholder: "NAME",
        help: "The sheet of a workbook, by name or by number from 1 [default: the only one in use]",
    },
    ReadOption {
        name: "array",
        placeholder: "NAME",
        help: "The array of an .npz file [default: the only one of a fitting shape]",
    },
    ReadOption {
        name: "transpose",
        placeholder: "BOOL",
        help: "The table holds one variable a row",
    },
    ReadOption {
        name: "header",
        placeholder: "yes|no",
        help: "Whether the first row holds names [default: detected]",
    },
    ReadOption {
        name: "row-names",
        placeholder: "yes|no",
        help: "Whether the first column holds names [default: detected]",
    },
    ReadOption {
        name: "skip-columns",
        placeholder: "LIST",
        help: "Columns to leave out, by name or by number from 1, such as id,class or 1,5-7",
    },
    ReadOption {
        name: "missing",
        placeholder: "CODE",
        help: "A number that stands for a missing cell, or several, such as -200 or -99,-999",
    },
    ReadOption {
        name: "skip-lines",
        placeholder: "N",
        help: "Lines to ignore at the top of the file [default: titles are detected]",
    },
    ReadOption {
        name: "delimiter",
        placeholder: "CHAR",
        help: "What separates cells: comma, semicolon, tab, space or one character [default: detected]",
    },
    ReadOption {
        name: "decimal",
        placeholder: "point|comma",
        help: "The decimal mark; the other mark may then group thousands [default: detected]",
    },
    ReadOption {
        name: "encoding",
        placeholder: "NAME",
        help: "The text encoding, such as windows-1250 or shift_jis [default: detected]",
    },
    ReadOption {
        name: "repeated-edges",
        placeholder: "sum|once",
        help: "Whether an edge listed several times adds up or counts once [default: detected]",
    },
    ReadOption {
        name: "angle-unit",
        placeholder: "radians|degrees",
        help: "The unit of the angles in a list [default: what the header says, or radians]",
    },
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    Table,
    Npy,
    MatrixMarket,
    Edges,
    AdjacencyList,
    Gset,
    Metis,
    Pajek,
    Gml,
    GraphMl,
    G2o,
    Sdpa,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Decimal {
    Point,
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Repeats {
    Sum,
    Once,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum AngleUnit {
    Radians,
    Degrees,
}

/// What the user has said about a file. The default detects everything.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ReadOptions {
    pub(super) format: Option<Format>,
    pub(super) sheet: Option<String>,
    pub(super) array: Option<String>,
    pub(super) transpose: bool,
    pub(super) header: Option<bool>,
    pub(super) row_names: Option<bool>,
    pub(super) skip_columns: Vec<String>,
    pub(super) skip_lines: usize,
    pub(super) missing_codes: Vec<f64>,
    /// A space stands for any run of blanks.
    pub(super) delimiter: Option<u8>,
    pub(super) decimal: Option<Decimal>,
    pub(super) encoding: Option<&'static Encoding>,
    pub(super) repeats: Option<Repeats>,
    pub(super) angle_unit: Option<AngleUnit>,
    /// Whether no flag for the layout reaches the file, so that none may be asked for.
    pub(super) companion: bool,
    /// Whether a message may suggest `--samples`.
    pub(super) offers_samples: bool,
    /// Whether to leave out the empty rows and columns without a name at the ends of a table.
    pub(super) trims: bool,
    /// What is read in place of the files of these names.
    pub(crate) held: HeldArrays,
}

impl ReadOptions {
    /// Whether `name` is in [`READ_OPTIONS`]. An underscore may stand for a hyphen.
    pub fn knows(name: &str) -> bool {
        READ_OPTIONS.iter().any(|option| option.name == name.replace('_', "-"))
    }

    /// Sets the option `name` of [`READ_OPTIONS`] from text.
    pub fn set(&mut self, name: &str, value: &str) -> Result<()> {
        let name = &*name.replace('_', "-");
        match name {
            "format" => {
                let formats = [
                    ("table", Format::Table),
                    ("npy", Format::Npy),
                    ("matrix-market", Format::MatrixMarket),
                    ("edges", Format::Edges),
                    ("adjacency-list", Format::AdjacencyList),
                    ("gset", Format::Gset),
                    ("metis", Format::Metis),
                    ("pajek", Format::Pajek),
                    ("gml", Format::Gml),
                    ("graphml", Format::GraphMl),
                    ("g2o", Format::G2o),
                    ("sdpa", Format::Sdpa),
                ];
                self.format = choose(name, value, &formats)?;
            }
            "sheet" => self.sheet = Some(value.into()),
            "array" => self.array = Some(value.into()),
            "transpose" => self.transpose = switch(name, value)?,
            "header" => self.header = yes_or_no(name, value)?,
            "row-names" => self.row_names = yes_or_no(name, value)?,
            "skip-columns" => {
                let items = value.split(',').map(str::trim).filter(|item| !item.is_empty());
                self.skip_columns = items.map(String::from).collect();
            }
            "missing" => {
                let codes = value.split(',').map(|code| code.trim().replace('−', "-").parse().ok());
                match codes.map(|code| code.filter(|code: &f64| code.is_finite())).collect() {
                    Some(codes) => self.missing_codes = codes,
                    None => fail!(
                        Option,
                        "--missing is `{value}`; give a number, such as -999. Empty cells and words \
                         such as NA are missing anyway"
                    ),
                }
            }
            "skip-lines" => match value.parse() {
                Ok(count) => self.skip_lines = count,
                Err(_) => fail!(Option, "--skip-lines is `{value}`; give a whole number"),
            },
            "delimiter" => self.delimiter = delimiter(value)?,
            "decimal" => {
                let marks = [("point", Decimal::Point), ("comma", Decimal::Comma)];
                self.decimal = match value {
                    "." => Some(Decimal::Point),
                    "," => Some(Decimal::Comma),
                    _ => choose(name, value, &marks)?,
                };
            }
            "encoding" => self.encoding = encoding(value)?,
            "repeated-edges" => {
                self.repeats =
                    choose(name, value, &[("sum", Repeats::Sum), ("once", Repeats::Once)])?;
            }
            "angle-unit" => {
                let units = [("radians", AngleUnit::Radians), ("degrees", AngleUnit::Degrees)];
                self.angle_unit = choose(name, value, &units)?;
            }
            _ => fail!(Option, "there is no option `{name}` for reading files"),
        }
        Ok(())
    }

    /// The options that also suit a second file from the same hand, such as `--rhs`: the encoding
    /// and the decimal mark, but nothing about the layout. What could be names or data is then data,
    /// with a note.
    #[must_use]
    pub fn for_companion(&self) -> Self {
        let (decimal, encoding, held) = (self.decimal, self.encoding, self.held.clone());
        Self { decimal, encoding, held, companion: true, ..Self::default() }
    }

    /// The same options, with whether to leave out the empty rows and columns that pad a table.
    #[must_use]
    pub fn trimming(&self, trims: bool) -> Self {
        Self { trims, ..self.clone() }
    }

    /// The same options, with whether to suggest `--samples` for a table that is not a matrix.
    #[must_use]
    pub fn offering_samples(&self, offers_samples: bool) -> Self {
        Self { offers_samples, ..self.clone() }
    }
}

/// The choice that `value` names, or `None` for `auto`.
fn choose<T: Copy>(name: &str, value: &str, choices: &[(&str, T)]) -> Result<Option<T>> {
    let chosen = choices.iter().find(|choice| choice.0.eq_ignore_ascii_case(value));
    if chosen.is_none() && value != "auto" {
        let words: Vec<_> = choices.iter().map(|choice| choice.0).collect();
        fail!(Option, "--{name} is `{value}`; choose from {}, auto", words.join(", "));
    }
    Ok(chosen.map(|choice| choice.1))
}

fn yes_or_no(name: &str, value: &str) -> Result<Option<bool>> {
    match value.parse() {
        Ok(truth) => Ok(Some(truth)),
        Err(_) => choose(name, value, &[("yes", true), ("no", false)]),
    }
}

fn switch(name: &str, value: &str) -> Result<bool> {
    match &*value.to_ascii_lowercase() {
        "true" | "yes" | "on" | "1" => Ok(true),
        "false" | "no" | "off" | "0" => Ok(false),
        _ => fail!(Option, "--{name} is `{value}`; give true or false"),
    }
}

fn delimiter(value: &str) -> Result<Option<u8>> {
    match *value.as_bytes() {
        [b'\t'] | [b'\\', b't'] => Ok(Some(b'\t')),
        [mark] if mark == b' ' || mark.is_ascii_punctuation() && !b"\"+-.".contains(&mark) => {
            Ok(Some(mark))
        }
        _ => {
            let names = [("comma", b','), ("semicolon", b';'), ("tab", b'\t'), ("space", b' ')];
            choose("delimiter", value, &names)
        }
    }
}

fn encoding(value: &str) -> Result<Option<&'static Encoding>> {
    let label = value.to_ascii_lowercase();
    let label = match &*label {
        "auto" => return Ok(None),
        "latin-1" => "latin1",
        "mac-roman" | "macroman" => "macintosh",
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        label => label,
    };
    match Encoding::for_label_no_replacement(label.as_bytes()) {
        None => fail!(
            Option,
            "--encoding is `{value}`, which is not known; try utf-8, utf-16le, windows-1252, \
             windows-1250, macintosh, shift_jis or gbk"
        ),
        known => Ok(known),
    }
}
