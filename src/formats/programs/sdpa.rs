//! The sparse SDPA format, as SDPLIB describes it.

use std::path::Path;

use super::block_program::BlockProgram;
use crate::data::{MAX_DIMENSION, Sdp, check_dimension};
use crate::error::Result;
use crate::formats::loaded::Loaded;
use crate::formats::options::{Decimal, Format, ReadOptions};
use crate::formats::reading::{Reading, check_claim, counted, shown};
use crate::formats::source::{Content, load};
use crate::formats::text::lines::{Line, Lines};
use crate::formats::text::number::{Numbers, index};
use crate::{fail, memory};

struct Entry {
    /// The matrix, then the row and column on or above the diagonal.
    place: (u32, u32, u32),
    /// Whether the file gave the place below the diagonal.
    mirrored: bool,
    line: usize,
    value: f64,
}

/// The words of a line, up to a comment or a label such as `= mDIM`.
fn words(line: &Line) -> impl Iterator<Item = &str> {
    let ends_data = |letter| matches!(letter, '=' | '"' | '*' | '#' | '%' | '`');
    let separates = |letter: char| {
        matches!(letter, ',' | ';' | '{' | '}' | '(' | ')') || letter.is_whitespace()
    };
    let mut rest = line.text.as_str();
    std::iter::from_fn(move || {
        rest = rest.trim_start_matches(separates);
        // Most words are numbers, whose bytes need no decoding.
        let plain = rest.bytes().take_while(|byte| matches!(byte, b'-'..=b'9')).count();
        let more = rest[plain..].find(|letter| separates(letter) || ends_data(letter));
        let word;
        (word, rest) = rest.split_at(more.map_or(rest.len(), |more| plain + more));
        (!word.is_empty()).then_some(word)
    })
}

/// The count in `3`, `3.0` or `3:constraints`, but none in `3.5`.
fn leading_count(word: &str) -> Option<usize> {
    if word.parse::<f64>().is_ok() {
        return index(word);
    }
    word.split(|letter: char| !letter.is_ascii_digit()).next()?.parse().ok()
}

struct Parser<'a, 'b> {
    lines: &'a mut Lines<'b>,
    line: Line,
    numbers: Numbers,
}

/// Reads a semidefinite program in the sparse SDPA format.
pub fn read_sdpa(path: &Path, options: &ReadOptions) -> Result<Loaded<BlockProgram>> {
    load(path, options, |content, reading| match (content, options.format) {
        (Content::Text(lines), None | Some(Format::Sdpa)) => parse(lines, reading),
        (_, None | Some(Format::Sdpa)) => {
            fail!(Input, "this is a matrix or a graph; give a sparse SDPA file, or another model")
        }
        _ => fail!(Option, "a semidefinite program is read from SDPA only; leave out --format"),
    })
}

fn parse(lines: &mut Lines, reading: &mut Reading) -> Result<(BlockProgram, String)> {
    let numbers = Numbers::new(Some(Decimal::Point), b' ');
    let mut parser = Parser { lines, line: Line::default(), numbers };
    let constraints = parser.count("constraints", reading)?;
    let block_count = parser.count("blocks", reading)?;
    parse_body(parser, constraints, block_count, reading).map_err(|error| reading.explain(error))
}

fn parse_body(
    mut parser: Parser,
    constraints: usize,
    block_count: usize,
    reading: &mut Reading,
) -> Result<(BlockProgram, String)> {
    let blocks = parser.list(block_count, "block sizes", reading, |_, line, word| {
        let size = index(word.trim_start_matches('-')).filter(|size| (1..=MAX_DIMENSION).contains(size));
        match size {
            Some(size) => Ok(if word.starts_with('-') { -(size as i64) } else { size as i64 }),
            None => fail!(Size, "line {line}: {} is not a block size; give a whole number from 1 to {MAX_DIMENSION}, negative for a diagonal block", shown(word)),
        }
    })?;
    let sizes_line = format!("line {}", parser.line.number);
    let mut n = 0;
    let starts = memory::collect(blocks.iter().map(|size| {
        n += size.unsigned_abs() as usize;
        n - size.unsigned_abs() as usize
    }))?;
    check_dimension(n).map_err(|error| error.within(&sizes_line))?;
    let rhs = parser.list(constraints, "right-hand sides", reading, Numbers::real_on)?;
    let mut entries = Vec::new();
    while parser.advance()? {
        let entry = parser.entry(constraints, &blocks, &starts)?;
        reading.push(&mut entries, entry)?;
    }
    if entries.is_empty() {
        fail!(Input, "the file ends before the first entry of a matrix; copy or write it again");
    }
    check_claim(n, entries.len()).map_err(|error| error.within(&sizes_line))?;
    drop_mirror_images(&mut entries, reading)?;
    let listed = entries.iter().map(|&Entry { place: (matrix, row, column), value, .. }| {
        (matrix as usize, row as usize, column as usize, value)
    });
    let program = Sdp::new(n, &rhs, listed)?;
    reading.format = "a sparse SDPA file".into();
    let what = format!(
        "a program of dimension {n} with {} and {}",
        counted(block_count, "block"),
        counted(constraints, "constraint")
    );
    Ok((BlockProgram { program, blocks }, what))
}

/// Lets a file list both triangles, and refuses any other repeat: solvers disagree on its meaning.
fn drop_mirror_images(entries: &mut Vec<Entry>, reading: &mut Reading) -> Result<()> {
    entries.sort_unstable_by_key(|entry| (entry.place, entry.mirrored, entry.line));
    let clash = |two: &&[Entry]| {
        two[0].place == two[1].place
            && (two[0].mirrored == two[1].mirrored || two[0].value != two[1].value)
    };
    if let Some(two) = entries.windows(2).find(clash) {
        fail!(
            Input,
            "lines {} and {} give the same entry of matrix {}; give each entry once, in one \
             triangle",
            two[0].line,
            two[1].line,
            two[0].place.0
        );
    }
    let listed = entries.len();
    entries.dedup_by_key(|entry| entry.place);
    reading.tally(listed - entries.len(), "Entries listed in both triangles and counted once");
    Ok(())
}

impl Parser<'_, '_> {
    /// Moves to the next line that is not a comment.
    fn advance(&mut self) -> Result<bool> {
        while self.lines.next(&mut self.line)? {
            let extension = match self.line.text.trim() {
                "*INTEGER" => Some("integer variables"),
                "*RANK1" => Some("blocks of rank one"),
                _ => None,
            };
            if let Some(what) = extension {
                fail!(
                    Input,
                    "line {} declares {what}; delete that section to solve the relaxation",
                    self.line.number
                );
            }
            if words(&self.line).next().is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// A line of the header that begins with a number, after which any text is legal.
    fn count(&mut self, what: &str, reading: &mut Reading) -> Result<usize> {
        if !self.advance()? {
            fail!(Input, "the file ends before the number of {what}; give a sparse SDPA file");
        }
        let (mut words, number) = (words(&self.line), self.line.number);
        let count = words.next().and_then(leading_count);
        if count.is_some() && words.next().and_then(index).is_some() {
            reading.note(format!(
                "Line {number} ({}) begins with the number of {what}; the rest of it is ignored.",
                shown(&self.line.text)
            ));
        }
        match count {
            Some(count) if count > MAX_DIMENSION => fail!(
                Size,
                "line {number} claims {count} {what}, beyond the limit of {MAX_DIMENSION}; \
                 correct it"
            ),
            Some(count) if count > 0 || what == "constraints" => Ok(count),
            _ => fail!(
                Input,
                "line {number} is {}, where a sparse SDPA file has the number of {what}; correct \
                 it, or start a comment with *",
                shown(&self.line.text)
            ),
        }
    }

    /// A list of the header, which starts on a line of its own and may take several.
    fn list<T>(
        &mut self,
        count: usize,
        what: &str,
        reading: &mut Reading,
        parse: impl Fn(&Numbers, usize, &str) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while items.len() < count {
            if !self.advance()? {
                fail!(
                    Input,
                    "the file ends after {} of {count} {what}; copy it again, or correct the \
                     header",
                    items.len()
                );
            }
            let (line, mut words, wanted) =
                (self.line.number, words(&self.line), count - items.len());
            let continued = !items.is_empty();
            for word in words.by_ref().take(wanted) {
                reading.push(&mut items, parse(&self.numbers, line, word)?)?;
            }
            if words.next().is_some_and(|word| word.parse::<f64>().is_ok()) {
                let (amount, first) =
                    if continued { ("fewer", "before ") } else { ("more", "on ") };
                fail!(
                    Input,
                    "there are {amount} {what} {first}line {line} than the {count} that the \
                     header claims; correct either"
                );
            }
        }
        Ok(items)
    }

    fn entry(&self, constraints: usize, blocks: &[i64], starts: &[usize]) -> Result<Entry> {
        let (line, mut words) = (self.line.number, words(&self.line));
        let indices = [(); 4].map(|()| words.next().and_then(index));
        let ([Some(matrix), Some(block), Some(row), Some(column)], Some(value), None) =
            (indices, words.next(), words.next())
        else {
            fail!(
                Input,
                "line {line} is {}, where a sparse SDPA file has a matrix, a block, a row, a column \
                 and a value with a decimal point; correct it (the dense SDPA format is not read)",
                shown(&self.line.text)
            );
        };
        if matrix > constraints {
            fail!(
                Size,
                "line {line} is for matrix {matrix}, but the header allows 0 to {constraints}; \
                 correct either"
            );
        }
        let Some(&size) = blocks.get(block.wrapping_sub(1)) else {
            fail!(
                Size,
                "line {line} is for block {block}, but the header allows 1 to {}; correct either",
                blocks.len()
            );
        };
        let (first, last) = (row.min(column), row.max(column));
        if first == 0 || last as u64 > size.unsigned_abs() || size < 0 && row != column {
            fail!(
                Size,
                "line {line}: the entry ({row}, {column}) lies outside block {block}, which is \
                 {}of size {}; correct it, counting from 1",
                if size < 0 { "diagonal and " } else { "" },
                size.abs()
            );
        }
        let [first, last] = [first, last].map(|index| (starts[block - 1] + index - 1) as u32);
        Ok(Entry {
            place: (matrix as u32, first, last),
            mirrored: row > column,
            line,
            value: self.numbers.real_on(line, value)?,
        })
    }
}
