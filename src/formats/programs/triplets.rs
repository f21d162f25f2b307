//! A QUBO as lines `i j value` below a line that tells their layout: Biq Mac's, qbsolv's or
//! dimod's.

use crate::error::Result;
use crate::fail;
use crate::formats::reading::{Reading, check_claim, counted, shown};
use crate::formats::tables::coordinates::{self, Coordinates, Entry, Symmetry};
use crate::formats::text::lines::{Line, Lines};
use crate::formats::text::number::{Numbers, index};
use crate::formats::text::problem_line;
use crate::formats::text::rows::{BLANKS, Row, Rows};

/// The entries of a file, and whether it counts its variables from 0.
pub struct Triplets {
    pub listed: Coordinates,
    pub from_zero: bool,
}

/// What the line above the entries claims.
#[derive(Clone, Copy)]
pub struct Size {
    line: usize,
    variables: usize,
    entries: usize,
}

fn holds_data(row: &Row) -> bool {
    row.filled() > 0 && !row.line.text.trim_start().starts_with(['#', '%']) && !row.is_comment()
}

/// Biq Mac's first line, if the text begins with two counts above a row of three cells.
pub fn biq_mac_size(rows: &Rows) -> Option<Size> {
    let mut sample = rows.ahead.iter().filter(|row| holds_data(row));
    let first = sample.next().filter(|row| row.filled() == 2)?;
    let (variables, entries) = (index(first.cell(0))?, index(first.cell(1))?);
    let is_triplet = |row: &Row| row.filled() == 3 && index(row.cell(0)).is_some();
    // A lower triangle with numbered rows begins the same way, but its rows keep growing.
    let fits = sample.next().map_or(entries == 0, is_triplet)
        && sample.next().is_none_or(|third| third.filled() != 4);
    fits.then_some(Size { line: first.line.number, variables, entries })
}

pub fn read_biq_mac(rows: Rows, size: Size, reading: &mut Reading) -> Result<Triplets> {
    size.check()?;
    let entries = read_entries(rows, size.line, reading)?;
    let from_zero = entries.iter().any(|entry| entry.lower().1 == 0);
    let mut triplets = size.enclose(entries, from_zero, Symmetry::Symmetric)?;
    refuse_unequal_mirror_images(&mut triplets.listed.entries)?;
    reading.format = "Biq Mac triplets".into();
    Ok(triplets)
}

/// Reads the lines below `p qubo topology variables nodes couplers`.
pub fn read_qbsolv(lines: &mut Lines, problem: &Row, reading: &mut Reading) -> Result<Triplets> {
    let number = problem.line.number;
    let counts = [3, 4, 5].map(|cell| index(problem.cell(cell)));
    let [Some(variables), Some(nodes), Some(couplers)] = counts else {
        fail!(
            Input,
            "line {number} is {}; write `p qubo 0` and the numbers of variables, of diagonal \
             entries and of couplers",
            shown(&problem.line.text)
        );
    };
    let size = Size { line: number, variables, entries: nodes.saturating_add(couplers) };
    size.check()?;
    let numbers = Numbers::new(reading.options.decimal, BLANKS);
    let (mut entries, mut line) = (Vec::new(), Line::default());
    while lines.next(&mut line)? {
        if !problem_line::is_comment(&line) && line.number != number {
            let row = Row::new(line, BLANKS)?;
            reading.push(&mut entries, entry(&row, &numbers)?)?;
            line = row.line;
        }
    }
    numbers.finish(reading);
    reading.format = "a qbsolv file".into();
    size.enclose(entries, true, Symmetry::General)
}

/// The kind of variable in dimod's comment `# vartype=BINARY`, if that stands above triplets.
pub fn dimod_vartype(rows: &Rows) -> Option<String> {
    let first = rows.ahead.iter().find(|row| holds_data(row))?;
    if first.filled() != 3 && biq_mac_size(rows).is_none() {
        return None;
    }
    let mut comments = rows.ahead.iter().take_while(|row| row.line.number < first.line.number);
    comments.find_map(|row| {
        let text = row.line.text.to_ascii_uppercase();
        let value = text.split_once("VARTYPE")?.1.trim_start().strip_prefix(['=', ':'])?;
        Some(value.trim_start().chars().take_while(char::is_ascii_alphabetic).collect())
    })
}

/// Whether each row is spelled as dimod spells it, `0 5 -4.000000`. No matrix is written so.
pub fn resembles_dimod(rows: &Rows) -> bool {
    let fits = |row: &Row| {
        row.filled() == 3
            && row.cells().take(2).all(|cell| cell.parse::<u32>().is_ok())
            && row.cell(2).split_once('.').is_some_and(|(_, decimals)| decimals.len() == 6)
    };
    let mut sample = rows.ahead.iter().filter(|row| holds_data(row)).peekable();
    sample.peek().is_some() && sample.all(fits)
}

/// Reads dimod's COO format, with the names of the variables: only those that occur exist.
pub fn read_dimod(
    rows: Rows,
    vartype: &str,
    reading: &mut Reading,
) -> Result<(Coordinates, Vec<String>)> {
    if vartype != "BINARY" {
        // The energy of spins is a QUBO plus a constant, for which xᵀQx has no place.
        fail!(
            Input,
            "the variables are {}, but a QUBO's are 0 or 1; in dimod, write \
             `bqm.change_vartype(\"BINARY\", inplace=False)`, and add its `offset` to the value \
             that is found",
            shown(vartype)
        );
    }
    let mut entries = read_entries(rows, 0, reading)?;
    let names = coordinates::close_gaps(&mut entries, reading)?;
    reading.format = "dimod's COO format".into();
    let (n, symmetry) = (names.len(), Symmetry::General);
    Ok((Coordinates { rows: n, columns: n, symmetry, pattern: false, entries }, names))
}

/// The entries below the line with the number `above`.
fn read_entries(mut rows: Rows, above: usize, reading: &mut Reading) -> Result<Vec<Entry>> {
    let (mut entries, mut row) = (Vec::new(), Row::default());
    while rows.next(&mut row)? {
        if holds_data(&row) && row.line.number > above {
            reading.push(&mut entries, entry(&row, &rows.numbers)?)?;
        }
    }
    rows.finish(reading)?;
    Ok(entries)
}

/// An entry with its indices as they are written.
fn entry(row: &Row, numbers: &Numbers) -> Result<Entry> {
    let line = row.line.number;
    let indices = [0, 1].map(|cell| u32::try_from(index(row.cell(cell))?).ok());
    let ([Some(i), Some(j)], 3) = (indices, row.filled()) else {
        fail!(
            Input,
            "line {line} is {}, not the numbers of two variables and a value; correct it",
            shown(&row.line.text)
        );
    };
    Ok(Entry { row: i, column: j, line, value: numbers.real_on(line, row.cell(2))?.into() })
}

/// An entry stands for both triangles, so its mirror image can only repeat it.
fn refuse_unequal_mirror_images(entries: &mut [Entry]) -> Result<()> {
    coordinates::sort(entries);
    for pair in coordinates::pairs(entries) {
        let (below, above) = pair.split_at(pair.partition_point(|entry| entry.row >= entry.column));
        let sum = |side: &[Entry]| side.iter().map(|entry| entry.value.re).sum::<f64>();
        if let ([one, ..], [other, ..]) = (below, above)
            && sum(below) != sum(above)
        {
            fail!(
                Asymmetric,
                "lines {} and {} give two values to one pair of variables, but an entry stands for \
                 both triangles; list the pair once, with their mean",
                one.line.min(other.line),
                one.line.max(other.line)
            );
        }
    }
    Ok(())
}

impl Size {
    fn check(self) -> Result<()> {
        check_claim(self.variables, self.entries)
            .map_err(|error| error.within(format!("line {}", self.line)))
    }

    /// Checks the entries against this size, and counts their indices from 0.
    fn enclose(
        self,
        mut entries: Vec<Entry>,
        from_zero: bool,
        symmetry: Symmetry,
    ) -> Result<Triplets> {
        let (Self { line, variables, .. }, first) = (self, u32::from(!from_zero));
        if entries.len() != self.entries {
            fail!(
                Input,
                "line {line} claims {}, but {} follow; the file may be cut short, so copy it again \
                 or correct the line",
                counted(self.entries, "triplet"),
                entries.len()
            );
        }
        for entry in &mut entries {
            let largest = entry.lower().0;
            if (largest - first) as usize >= variables {
                fail!(
                    Size,
                    "line {} has the variable {largest}, but by line {line} the variables are \
                     {first} to {}; correct either",
                    entry.line,
                    variables + first as usize - 1
                );
            }
            (entry.row, entry.column) = (entry.row - first, entry.column - first);
        }
        let listed =
            Coordinates { rows: variables, columns: variables, symmetry, pattern: false, entries };
        Ok(Triplets { listed, from_zero })
    }
}
