//! Lines of text in any encoding and with any line end. All text formats read through this.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, Read};
use std::mem;

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::Result;
use crate::fail;
use crate::formats::options::ReadOptions;
use crate::formats::reading::{Reading, out_of_memory, shown, unreadable};

pub const MAX_LINE: usize = 64 << 20;
/// Detection looks at this many lines, or at fewer if they are long.
const SAMPLE_LINES: usize = 1000;
const SAMPLE_BYTES: usize = 1 << 20;
const FEWEST_SAMPLE_LINES: usize = 6;

#[derive(Clone, Debug, Default)]
pub struct Line {
    /// Counted from 1, blank lines included.
    pub number: usize,
    pub text: String,
}

impl Line {
    /// Whether the line begins with `mark`, which a spreadsheet may have put in quotes.
    pub fn begins(&self, mark: &str) -> bool {
        self.text.trim_start_matches([' ', '"']).starts_with(mark)
    }
}

/// The lines of a file that hold more than spaces.
pub struct Lines<'a> {
    bytes: Box<dyn BufRead + 'a>,
    /// `None` if the file does not say: UTF-8, with Windows-1252 for bytes that are not.
    encoding: Option<&'static Encoding>,
    /// The first line that needed Windows-1252, with the word that did.
    guess: Option<Line>,
    /// The first line that Windows-1252 does not explain either.
    undecodable: Option<usize>,
    skip: usize,
    count: usize,
    after_carriage_return: bool,
    ahead: VecDeque<Line>,
    /// Lines that were put back, which follow `ahead`.
    returned: VecDeque<Line>,
    /// What ends a line without being part of its last cell.
    terminator: Option<char>,
    /// What begins the line after the last.
    end_mark: Option<&'static str>,
    ended: bool,
    /// Whether the text stands for a sheet, and so has tabs between its cells.
    pub tabbed: bool,
}

impl<'a> Lines<'a> {
    /// `head` is a copy of the first of `bytes`.
    pub fn new(
        mut bytes: Box<dyn BufRead + 'a>,
        head: &[u8],
        options: &ReadOptions,
    ) -> Result<Self> {
        let marked = Encoding::for_bom(head).map(|(encoding, _)| encoding);
        let encoding = marked
            .or(options.encoding)
            .or_else(|| unmarked_utf16(head))
            .or_else(|| declared_in_xml(head));
        if let Some(encoding) = encoding.filter(|&encoding| encoding != UTF_8) {
            let decoder = encoding.new_decoder_with_bom_removal();
            bytes = Box::new(BufReader::new(Transcoded { bytes, decoder, finished: false }));
        } else if head.iter().filter(|&&byte| byte < 9).count() > 2 + head.len() / 50 {
            fail!(Input, "this is binary data of an unknown kind; save it as .npy or as text");
        }
        Ok(Self { encoding, ..Self::from_utf8(bytes, options) })
    }

    /// Only these lines, which were read before, for a trial that leaves their source as it is.
    pub fn replay(sample: Vec<Line>, tabbed: bool, options: &ReadOptions) -> Self {
        Self { ahead: sample.into(), tabbed, ..Self::from_sheet(Vec::new(), options) }
    }

    /// The lines of a sheet that was turned into text.
    pub fn from_sheet(text: Vec<u8>, options: &ReadOptions) -> Self {
        Self { tabbed: true, ..Self::from_utf8(Box::new(io::Cursor::new(text)), options) }
    }

    fn from_utf8(bytes: Box<dyn BufRead + 'a>, options: &ReadOptions) -> Self {
        Self {
            bytes,
            encoding: None,
            guess: None,
            undecodable: None,
            skip: options.skip_lines,
            count: 0,
            after_carriage_return: false,
            ahead: VecDeque::new(),
            returned: VecDeque::new(),
            terminator: None,
            end_mark: None,
            ended: false,
            tabbed: false,
        }
    }

    /// The next lines, without using them up.
    pub fn sample(&mut self) -> Result<&[Line]> {
        let mut bytes: usize = self.ahead.iter().map(|line| line.text.len()).sum();
        let telling = |line: &Line| usize::from(!is_comment(&line.text));
        let mut count: usize = self.ahead.iter().map(telling).sum();
        while self.ahead.len() < FEWEST_SAMPLE_LINES || count < SAMPLE_LINES && bytes < SAMPLE_BYTES
        {
            let mut line = Line::default();
            if !self.read(&mut line)? {
                break;
            }
            bytes += line.text.len();
            count += telling(&line);
            self.ahead.push_back(line);
        }
        Ok(self.ahead.make_contiguous())
    }

    /// Replaces `line` by the next one, or returns false at the end.
    pub fn next(&mut self, line: &mut Line) -> Result<bool> {
        match self.ahead.pop_front() {
            Some(next) => *line = next,
            None => return self.read(line),
        }
        Ok(true)
    }

    /// Makes these the next lines again.
    pub fn put_back(&mut self, lines: Vec<Line>) {
        let mut all = VecDeque::from(lines);
        all.append(&mut self.ahead);
        all.append(&mut self.returned);
        self.returned = all;
    }

    /// Takes only the lines from here to the one that begins with `mark`, which must come.
    pub fn end_at(&mut self, mark: &'static str) {
        self.end_mark = Some(mark);
        self.put_back(Vec::new());
        // No name depends on the encoding of the lines above.
        if self.returned.iter().all(|line| line.text.is_ascii()) {
            (self.guess, self.undecodable) = (None, None);
        }
    }

    /// Drops the `;` or `,` that ends lines, unless it also separates their cells.
    pub fn drop_terminator(&mut self, reading: &mut Reading) -> Result<()> {
        let sample = self.sample()?.iter().filter(|line| !is_comment(&line.text));
        let only_ends = |&mark: &char| {
            let mut rests = sample.clone().filter_map(|line| line.text.split_once(mark)).peekable();
            rests.peek().is_some() && rests.all(|(_, rest)| says_nothing(rest))
        };
        self.terminator = [';', ','].into_iter().find(only_ends);
        if let Some(mark) = self.terminator {
            reading.note(format!("The `{mark}` that ends a line is ignored."));
            self.put_back(Vec::new());
        }
        Ok(())
    }

    /// The encoding, if the file or the user named one.
    pub fn encoding(&self) -> Option<&'static str> {
        self.encoding.map(Encoding::name)
    }

    /// Notes or refuses a guess at the encoding of the lines read. Only names depend on it.
    pub fn vouch_for_names(&self, reading: &mut Reading) -> Result<()> {
        if let Some(number) = self.undecodable {
            fail!(
                Input,
                "line {number} is not UTF-8; name the file's code page with --encoding (such as \
                 windows-1251, shift_jis or gbk), or save it as UTF-8"
            );
        }
        if let Some(Line { number, text }) = &self.guess {
            reading.note(format!(
                "Line {number} is not UTF-8, so Windows-1252 was assumed; if {} looks wrong, give \
                 --encoding.",
                shown(text)
            ));
        }
        Ok(())
    }

    fn read(&mut self, line: &mut Line) -> Result<bool> {
        if self.ended {
            return Ok(false);
        }
        match (self.returned.pop_front(), self.end_mark) {
            (Some(next), _) => *line = next,
            _ if self.decode(line)? => {}
            (_, Some(mark)) => {
                fail!(Input, "the file ends before `{mark}`; copy or download it again")
            }
            (_, None) => return Ok(false),
        }
        self.ended = self.end_mark.is_some_and(|mark| line.begins(mark));
        let parts = self.terminator.and_then(|mark| line.text.split_once(mark));
        if let Some((kept, _)) = parts.filter(|(_, rest)| says_nothing(rest)) {
            line.text.truncate(kept.len());
        }
        Ok(!self.ended)
    }

    fn decode(&mut self, line: &mut Line) -> Result<bool> {
        // The end-of-file mark of DOS, and byte-order marks, which `cat` leaves in mid-file too.
        let invisible = ['\u{1a}', '\u{feff}'];
        loop {
            let mut bytes = mem::take(&mut line.text).into_bytes();
            if !self.read_bytes(&mut bytes)? {
                return Ok(false);
            }
            self.count += 1;
            if self.count <= self.skip {
                continue;
            }
            line.number = self.count;
            line.text = String::from_utf8(bytes).or_else(|error| self.repair(error.as_bytes()))?;
            if line.text.starts_with(invisible) || line.text.ends_with(invisible) {
                line.text.retain(|letter| !invisible.contains(&letter));
            }
            if !line.text.chars().all(|letter| letter != '\t' && letter.is_whitespace()) {
                return Ok(true);
            }
        }
    }

    fn read_bytes(&mut self, line: &mut Vec<u8>) -> Result<bool> {
        line.clear();
        loop {
            let buffer = self.bytes.fill_buf().map_err(unreadable)?;
            if buffer.is_empty() {
                return Ok(!line.is_empty());
            }
            if mem::take(&mut self.after_carriage_return) && buffer[0] == b'\n' {
                self.bytes.consume(1);
                continue;
            }
            let end = buffer.iter().position(|&byte| byte == b'\n' || byte == b'\r');
            let length = end.unwrap_or(buffer.len());
            if line.len() + length > MAX_LINE {
                fail!(
                    Size,
                    "line {} is longer than the limit of 64 MiB; break it up, or save an array as .npy",
                    self.count + 1
                );
            }
            line.try_reserve(length).map_err(out_of_memory)?;
            line.extend_from_slice(&buffer[..length]);
            self.after_carriage_return = end.is_some_and(|end| buffer[end] == b'\r');
            self.bytes.consume(length + usize::from(end.is_some()));
            if end.is_some() {
                return Ok(true);
            }
        }
    }

    /// Decodes a line that is not UTF-8.
    fn repair(&mut self, bytes: &[u8]) -> Result<String> {
        let mut text = String::new();
        text.try_reserve(3 * bytes.len()).map_err(out_of_memory)?;
        for chunk in bytes.utf8_chunks() {
            text += chunk.valid();
            text += &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0;
        }
        if is_comment(&text) {
            return Ok(text);
        }
        // Western languages have an accent here and there; other scripts have nothing else.
        let other_script = bytes.windows(4).any(|run| run.iter().all(|byte| !byte.is_ascii()));
        if other_script || self.encoding.is_some() {
            self.undecodable.get_or_insert(self.count);
        }
        let word = text.split([',', ';', '\t']).find(|word| !word.is_ascii()).unwrap_or_default();
        self.guess.get_or_insert_with(|| Line { number: self.count, text: word.into() });
        Ok(text)
    }
}

/// Whether a line is a comment beyond doubt: `#N/A`, `#1` and `%fat` may be cells.
pub fn is_comment(line: &str) -> bool {
    let line = line.trim_start_matches(' ');
    let after_mark = line.strip_prefix(['#', '%']);
    after_mark.is_some_and(|rest| rest.is_empty() || rest.starts_with([' ', '#', '%']))
        || line.starts_with("//")
        || line.starts_with("```")
}

fn says_nothing(text: &str) -> bool {
    text.trim().is_empty() || is_comment(text.trim_start())
}

/// In UTF-16, every other byte of ASCII text is 0.
fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    let mostly_ascii = |low: usize| {
        let ascii = |unit: &&[u8]| unit[1 - low] == 0 && (9..127).contains(&unit[low]);
        head.chunks_exact(2).filter(ascii).count() * 3 > head.len()
    };
    [UTF_16LE, UTF_16BE]
        .into_iter()
        .zip(0..)
        .find(|&(_, low)| mostly_ascii(low))
        .map(|found| found.0)
}

/// The code page in `<?xml version="1.0" encoding="ISO-8859-1"?>`.
fn declared_in_xml(head: &[u8]) -> Option<&'static Encoding> {
    let text = String::from_utf8_lossy(head.strip_prefix(b"<?xml")?);
    let label = text.split_once("?>")?.0.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    Encoding::for_label(label.as_bytes())
        .filter(|found| found.is_ascii_compatible() && *found != UTF_8)
}

/// Text in another encoding, as UTF-8.
struct Transcoded<'a> {
    bytes: Box<dyn BufRead + 'a>,
    decoder: Decoder,
    finished: bool,
}

impl Read for Transcoded<'_> {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        while !self.finished {
            let input = self.bytes.fill_buf()?;
            self.finished = input.is_empty();
            let (outcome, read, written) =
                self.decoder.decode_to_utf8_without_replacement(input, output, self.finished);
            self.bytes.consume(read);
            if let DecoderResult::Malformed(..) = outcome {
                let name = self.decoder.encoding().name();
                let message =
                    format!("the text is not valid {name}; check the file and --encoding");
                return Err(io::Error::new(io::ErrorKind::InvalidData, message));
            }
            if written > 0 {
                return Ok(written);
            }
        }
        Ok(0)
    }
}
