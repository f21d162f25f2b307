//! Delimited text as rows of cells: finding the delimiter, and splitting at it.
//!
//! The `csv` crate cannot do this part: cells here may be separated by runs of blanks, a quote may
//! follow a space, and comments and titles need not obey the quoting rules.

use std::collections::VecDeque;
use std::ops::Range;

use super::lines::{Line, Lines, is_comment};
use super::number::Numbers;
use crate::error::Result;
use crate::fail;
use crate::formats::options::Decimal;
use crate::formats::reading::{Reading, out_of_memory};

/// As a delimiter, any run of spaces and tabs.
pub const BLANKS: u8 = b' ';
/// The delimiter of a single column: no line holds one.
const UNDIVIDED: u8 = b'\n';
const MAX_CELLS: usize = 1 << 22;
/// The most line breaks inside the quoted cells of one row.
const MAX_BREAKS: usize = 100;

#[derive(Clone, Debug, Default)]
pub struct Row {
    pub line: Line,
    /// Without quotes or surrounding blanks.
    cells: Vec<Range<u32>>,
}

impl Row {
    /// Splits one line, whether or not its quotes are closed.
    pub fn new(line: Line, delimiter: u8) -> Result<Self> {
        let mut row = Self { line, cells: Vec::new() };
        row.split(delimiter)?;
        Ok(row)
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// The length without the empty cells at the end.
    pub fn filled(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    /// A cell, which is empty beyond the end of the row.
    #[inline]
    pub fn cell(&self, index: usize) -> &str {
        self.cells
            .get(index)
            .map_or("", |cell| &self.line.text[cell.start as usize..cell.end as usize])
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> + Clone {
        (0..self.len()).map(|index| self.cell(index))
    }

    /// Whether a cell that is not empty stands in quotes.
    pub fn is_quoted(&self, index: usize) -> bool {
        self.cells
            .get(index)
            .is_some_and(|cell| self.line.text[..cell.start as usize].ends_with('"'))
    }

    pub fn is_comment(&self) -> bool {
        is_comment(&self.line.text)
    }

    /// Finds the cells, and returns false if the last one opens a quote and does not close it.
    fn split(&mut self, delimiter: u8) -> Result<bool> {
        let (text, bytes) = (&self.line.text, self.line.text.as_bytes());
        let blank = |byte: u8| byte == b' ' || byte == b'\t' && delimiter != b'\t';
        let ends = |byte: u8| byte == delimiter || delimiter == BLANKS && byte == b'\t';
        let find = |from: usize, stop: &dyn Fn(u8) -> bool| {
            bytes[from..].iter().position(|&byte| stop(byte)).map_or(bytes.len(), |at| from + at)
        };
        self.cells.clear();
        let mut start = 0;
        loop {
            start += bytes[start..].iter().take_while(|&&byte| blank(byte)).count();
            if delimiter == BLANKS && start == bytes.len() {
                return Ok(true);
            }
            let mut end = start + bytes[start..].iter().take_while(|&&byte| !ends(byte)).count();
            let mut cell = start..end;
            if bytes.get(start) == Some(&b'"') {
                let Some(close) = closing_quote(bytes, start) else { return Ok(false) };
                let after = find(close + 1, &|byte| ends(byte) || !blank(byte));
                if bytes.get(after).is_none_or(|&byte| ends(byte)) {
                    (cell, end) = (start + 1..close, after);
                } else {
                    end = find(after, &ends);
                    cell.end = end;
                }
            }
            if self.cells.len() == MAX_CELLS {
                fail!(Size, "line {} has more than {MAX_CELLS} cells; use .npy", self.line.number);
            }
            let inner = text[cell.clone()].trim_start();
            let first = cell.end - inner.len();
            self.cells.try_reserve(1).map_err(out_of_memory)?;
            self.cells.push(first as u32..(first + inner.trim_end().len()) as u32);
            if end == bytes.len() {
                return Ok(true);
            }
            start = end + 1;
        }
    }
}

/// The quote that closes the one at `open`. Inside, CSV writes a quote as `""` and R as `\"`.
fn closing_quote(bytes: &[u8], open: usize) -> Option<usize> {
    let mut at = open + 1;
    loop {
        at += match bytes.get(at..)? {
            [b'"', b'"', ..] => 2,
            [b'\\', b'"', next, ..] if !b",;\t".contains(next) => 2,
            [b'"', ..] => return Some(at),
            _ => 1,
        };
    }
}

/// The rows of delimited text, comments included.
pub struct Rows<'a, 'b> {
    lines: &'a mut Lines<'b>,
    pub delimiter: u8,
    pub numbers: Numbers,
    /// The next rows, for detection to look at.
    pub ahead: VecDeque<Row>,
}

impl<'a, 'b> Rows<'a, 'b> {
    pub fn new(lines: &'a mut Lines<'b>, reading: &mut Reading) -> Result<Self> {
        let options = reading.options;
        let declared = lines.sample()?.first().and_then(|line| declared_delimiter(&line.text));
        if declared.is_some() {
            lines.next(&mut Line::default())?;
        }
        let lines_are_tabbed = lines.tabbed;
        let sample = lines.sample()?;
        let last = sample.last().map_or(0, |line| line.number);
        let delimiter = match lines_are_tabbed.then_some(b'\t').or(options.delimiter).or(declared) {
            Some(delimiter) => delimiter,
            None => detect_delimiter(sample, options.decimal)?,
        };
        // A format that is known already writes its numbers with a point.
        let known = !reading.format.is_empty();
        let mark = options.decimal.or((known && delimiter != b';').then_some(Decimal::Point));
        reading.format = match delimiter {
            _ if known => std::mem::take(&mut reading.format),
            b',' => "comma-separated text".into(),
            b';' => "semicolon-separated text".into(),
            b'\t' => "tab-separated text".into(),
            BLANKS => "space-separated text".into(),
            UNDIVIDED => "text".into(),
            other => format!("text separated by `{}`", other as char),
        };
        let numbers = Numbers::new(mark, delimiter);
        let mut rows = Self { lines, delimiter, numbers, ahead: VecDeque::new() };
        let mut row = Row::default();
        while rows.ahead.back().is_none_or(|row| row.line.number < last) && rows.read(&mut row)? {
            rows.ahead.push_back(std::mem::take(&mut row));
        }
        // From the end, where no title is.
        rows.numbers
            .vote(rows.ahead.iter().rev().filter(|row| !row.is_comment()).flat_map(Row::cells));
        Ok(rows)
    }

    /// Notes how the text and the numbers of the rows read so far were understood.
    pub fn finish(self, reading: &mut Reading) -> Result<()> {
        self.numbers.finish(reading);
        self.lines.vouch_for_names(reading)
    }

    /// Replaces `row` by the next one, or returns false at the end.
    pub fn next(&mut self, row: &mut Row) -> Result<bool> {
        match self.ahead.pop_front() {
            Some(next) => *row = next,
            None => return self.read(row),
        }
        Ok(true)
    }

    fn read(&mut self, row: &mut Row) -> Result<bool> {
        if !self.lines.next(&mut row.line)? {
            return Ok(false);
        }
        let (mut more, mut breaks) = (Line::default(), 0);
        while !row.split(self.delimiter)? && !row.is_comment() {
            breaks += 1;
            if breaks > MAX_BREAKS
                || row.line.text.len() > 1 << 24
                || !self.lines.next(&mut more)?
            {
                fail!(
                    Input,
                    "line {} opens a quote and does not close it; correct it",
                    row.line.number
                );
            }
            row.line.text.try_reserve(more.text.len() + 1).map_err(out_of_memory)?;
            row.line.text.extend([" ", &more.text]);
        }
        Ok(true)
    }
}

/// The delimiter in Excel's first line `sep=;`.
fn declared_delimiter(line: &str) -> Option<u8> {
    match line.trim_matches('"').as_bytes() {
        [b's', b'e', b'p', b'=', mark] if *mark != b'"' => Some(*mark),
        _ => None,
    }
}

/// Of the delimiters that divide most lines, the one that leaves the least text.
fn detect_delimiter(sample: &[Line], decimal: Option<Decimal>) -> Result<u8> {
    const LINES: usize = 100;
    const LETTERS_OF_A_LINE: usize = 2000;
    let telling = |line: &&Line| !is_comment(&line.text) && !line.text.trim().is_empty();
    // Titles are at the top, so the later lines tell more.
    let count = (sample.iter().filter(telling).count() / 2).clamp(4, LINES);
    let later: Vec<&Line> = sample.iter().rev().filter(telling).take(count).collect();
    let split = |delimiter: u8| -> Result<Vec<Row>> {
        let start = |line: &Line| line.text.chars().take(LETTERS_OF_A_LINE).collect();
        later
            .iter()
            .map(|line| Row::new(Line { number: 0, text: start(line) }, delimiter))
            .collect()
    };
    let quoted_cells =
        later.iter().any(|line| line.text.contains("\",") || line.text.contains(",\""));
    let mut best = (usize::MAX, UNDIVIDED);
    for delimiter in [b'\t', b';', b',', b'|', BLANKS] {
        let (rows, numbers) = (split(delimiter)?, Numbers::new(None, delimiter));
        let divides = 2 * rows.iter().filter(|row| row.len() > 1).count() >= rows.len();
        if !divides || delimiter == b',' && decimal == Some(Decimal::Comma) && !quoted_cells {
            continue;
        }
        let texts = rows.iter().flat_map(Row::cells).filter(|cell| !numbers.could_read(cell));
        // A cell may list numbers, as `100;250;900` does the starts of a gene's exons.
        let is_list = |cell: &str| {
            cell.matches(';').count() > 1 && cell.split(';').all(|part| numbers.could_read(part))
        };
        let strays = |cell: &str| cell.matches(['\t', ';', ',', '|']).count();
        let cost = texts.map(|cell| if is_list(cell) { 1 } else { 1 + strays(cell) }).sum();
        // In `a b 1,5` the comma leaves less text, but is a decimal mark.
        let decimal_commas = |row: &Row| {
            row.cells().all(|cell| !cell.contains(',') || row.len() > 2 && numbers.could_read(cell))
        };
        if cost < best.0 || delimiter == BLANKS && best.1 == b',' && rows.iter().all(decimal_commas)
        {
            best = (cost, delimiter);
        }
    }
    Ok(best.1)
}
