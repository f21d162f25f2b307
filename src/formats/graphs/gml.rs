//! GML: keys, each followed by a number, a string or a bracketed list of more keys.

use super::declared::{Declared, Item};
use super::edges::Edges;
use crate::error::Result;
use crate::fail;
use crate::formats::options::Decimal;
use crate::formats::reading::{Reading, shown};
use crate::formats::text::entities::unescaped;
use crate::formats::text::lines::{Line, Lines, MAX_LINE};
use crate::formats::text::number::Numbers;
use crate::formats::text::rows::BLANKS;

/// Whether the text reaches `graph [` before it has a line that is not a key with its value.
pub fn begins(sample: &[Line]) -> bool {
    let mut lines =
        sample.iter().map(|line| line.text.trim()).filter(|text| !text.starts_with('#'));
    while let Some(text) = lines.next() {
        let key = text.split([' ', '\t', '[']).next().unwrap_or_default();
        let rest = text[key.len()..].trim_start();
        match &*key.to_ascii_lowercase() {
            "graph" if rest.is_empty() => {
                return lines.next().is_some_and(|next| next.starts_with('['));
            }
            "graph" => return rest.starts_with('['),
            "creator" | "version" | "comment" => {}
            _ if rest.starts_with('"') => {}
            _ => break,
        }
    }
    false
}

pub fn read(lines: &mut Lines, reading: &mut Reading) -> Result<Edges> {
    let numbers = Numbers::new(reading.options.decimal.or(Some(Decimal::Point)), BLANKS);
    let mut parser = Parser { lines, line: Line::default(), at: 0, depth: 0 };
    let mut graph = None;
    while let Some((key, value)) = parser.pair()? {
        match (&*key, value) {
            ("graph", None) if graph.is_none() => graph = Some(parser.graph(&numbers, reading)?),
            ("graph", None) => fail!(
                Input,
                "line {} begins a second graph; keep one graph to a file",
                parser.line.number
            ),
            (_, None) => parser.skip_list()?,
            (_, Some(_)) => {}
        }
    }
    let Some(graph) = graph else {
        fail!(Input, "there is no `graph [` as in a GML file; check the file and --format");
    };
    reading.format = "a GML file".into();
    numbers.finish(reading);
    lines.vouch_for_names(reading)?;
    graph.into_edges(reading)
}

enum Token {
    Open,
    Close,
    Word(String),
    Quoted(String),
}

struct Parser<'a, 'b> {
    lines: &'a mut Lines<'b>,
    line: Line,
    at: usize,
    /// The lists that are open. They are counted, not recursed into, so any depth is safe.
    depth: usize,
}

impl Parser<'_, '_> {
    fn graph(&mut self, numbers: &Numbers, reading: &mut Reading) -> Result<Declared> {
        let mut graph = Declared::default();
        while let Some((key, value)) = self.pair()? {
            let line = self.line.number;
            let mut item = Item::on(line);
            match (&*key, value) {
                ("directed", Some(value)) => graph.directed = value != "0",
                ("multigraph", Some(value)) => graph.multigraph = value != "0",
                ("node", None) => {
                    let describe = |key: &str, value: &str| item.describe_node(key, value);
                    let [id] = self.attributes(line, ["id"], describe)?;
                    graph.add_node(&id, item, reading)?;
                }
                ("edge", None) => {
                    let describe =
                        |key: &str, value: &str| graph.describe_edge(&mut item, key, value);
                    let [from, to] = self.attributes(line, ["source", "target"], describe)?;
                    graph.add_edge([&from, &to], item, numbers, reading)?;
                }
                (_, None) => self.skip_list()?,
                (_, Some(_)) => {}
            }
        }
        Ok(graph)
    }

    /// Closes the list that began on `line`. Returns the values of the `required` keys, and gives
    /// the others to `describe`.
    fn attributes<const N: usize>(
        &mut self,
        line: usize,
        required: [&str; N],
        mut describe: impl FnMut(&str, &str),
    ) -> Result<[String; N]> {
        let mut found = [const { None }; N];
        while let Some((key, value)) = self.pair()? {
            match (required.iter().position(|name| *name == key), value) {
                (_, None) => self.skip_list()?,
                (Some(place), Some(_)) if found[place].is_some() => {
                    fail!(Input, "the list on line {line} has `{key}` twice; give it once")
                }
                (Some(place), value) => found[place] = value,
                (None, Some(value)) => describe(&key, &value),
            }
        }
        if let Some(place) = found.iter().position(Option::is_none) {
            fail!(Input, "the list on line {line} has no `{}`; add it", required[place]);
        }
        Ok(found.map(Option::unwrap_or_default))
    }

    fn skip_list(&mut self) -> Result<()> {
        let depth = self.depth;
        while self.depth >= depth {
            self.token()?;
        }
        Ok(())
    }

    /// The next key in lower case with its value, which is `None` if a list opens. There is no pair
    /// at the end of a list or of the file.
    fn pair(&mut self) -> Result<Option<(String, Option<String>)>> {
        let mut key = match self.token()? {
            None | Some(Token::Close) => return Ok(None),
            Some(Token::Word(key)) if !key.starts_with(|first: char| first.is_ascii_digit()) => key,
            Some(_) => fail!(
                Input,
                "line {} ({}) has a value without a key; correct it, and quote text that holds spaces",
                self.line.number,
                shown(&self.line.text)
            ),
        };
        let value = match self.token()? {
            Some(Token::Open) => None,
            // A string is never a key, so this is a key of two words, as in `Modularity Class "1"`.
            Some(Token::Word(word)) if self.line.text[self.at..].trim_start().starts_with('"') => {
                key.extend([" ", &word]);
                self.at = self.line.text.len() - self.line.text[self.at..].trim_start().len();
                Some(self.string()?)
            }
            Some(Token::Word(value) | Token::Quoted(value)) => Some(value),
            None | Some(Token::Close) => fail!(
                Input,
                "line {}: the key {} has no value; correct it, and quote text that holds spaces",
                self.line.number,
                shown(&key)
            ),
        };
        Ok(Some((key.to_ascii_lowercase(), value)))
    }

    fn token(&mut self) -> Result<Option<Token>> {
        loop {
            let rest = self.line.text[self.at..].trim_start();
            self.at = self.line.text.len() - rest.len();
            let (length, token) = match rest.chars().next() {
                None | Some('#') => match (self.next_line()?, self.depth) {
                    (true, _) => continue,
                    (false, 0) => return Ok(None),
                    _ => fail!(Input, "the file ends inside a list; copy or write it again"),
                },
                Some('"') => return Ok(Some(Token::Quoted(self.string()?))),
                Some('[') => {
                    self.depth += 1;
                    (1, Token::Open)
                }
                Some(']') if self.depth == 0 => {
                    fail!(
                        Input,
                        "line {} closes a list that is not open; correct it",
                        self.line.number
                    )
                }
                Some(']') => {
                    self.depth -= 1;
                    (1, Token::Close)
                }
                Some(_) => {
                    let ends = |letter: char| letter.is_whitespace() || "[]\"".contains(letter);
                    let word = self.line.text[self.at..].split(ends).next().unwrap_or_default();
                    (word.len(), Token::Word(word.into()))
                }
            };
            self.at += length;
            return Ok(Some(token));
        }
    }

    /// The string that opens here, which may go on over several lines.
    fn string(&mut self) -> Result<String> {
        let (mut text, line) = (String::new(), self.line.number);
        self.at += 1;
        loop {
            let rest = &self.line.text[self.at..];
            // GML has no `\"`, but some programs write it. The last quote of a line always closes.
            let closes = |&at: &usize| !rest[..at].ends_with('\\') || !rest[at + 1..].contains('"');
            if let Some(end) = rest.match_indices('"').map(|quote| quote.0).find(closes) {
                self.at += end + 1;
                return Ok(unescaped(&(text + &rest[..end])));
            }
            text.extend([rest, " "]);
            if text.len() > MAX_LINE || !self.next_line()? {
                fail!(Input, "line {line} opens a quote and does not close it; correct it");
            }
        }
    }

    fn next_line(&mut self) -> Result<bool> {
        self.at = 0;
        let more = self.lines.next(&mut self.line)?;
        if !more {
            self.line.text.clear();
        }
        Ok(more)
    }
}
