//! Pajek's networks: `*Vertices N`, then sections of edges.

use super::declared::{DIRECTED, distinct};
use super::edges::Edges;
use crate::error::Result;
use crate::formats::options::Decimal;
use crate::formats::reading::{Reading, check_claim, shown};
use crate::formats::tables::coordinates::Entry;
use crate::formats::text::entities::unescaped;
use crate::formats::text::lines::{Line, Lines};
use crate::formats::text::number::{Numbers, Value, index};
use crate::formats::text::rows::{BLANKS, Row};
use crate::{fail, memory};

fn is_comment(line: &Line) -> bool {
    let text = line.text.trim_start();
    text.is_empty() || text.starts_with(['%', '#']) || text.starts_with("/*")
}

/// Whether the text begins with a heading of Pajek's, or has `*Vertices N` below other lines.
pub fn begins(sample: &[Line]) -> bool {
    let counts_vertices = |line: &Line| {
        let mut words = line.text.split_whitespace();
        words.next().is_some_and(|word| word.eq_ignore_ascii_case("*vertices"))
            && words.next().and_then(index).is_some()
    };
    let first = sample.iter().find(|line| !is_comment(line));
    let word = first.and_then(|line| line.text.split_whitespace().next()).unwrap_or_default();
    ["*vertices", "*network"].iter().any(|start| start.eq_ignore_ascii_case(word))
        || sample.iter().any(counts_vertices)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Section {
    /// Above the nodes, where any text may describe the network.
    Start,
    Vertices,
    /// Two nodes and perhaps a weight to a line.
    Pairs,
    /// A node and its neighbours to a line.
    Lists,
    /// A matrix, with how many of its cells have been read.
    Matrix(usize),
    /// A partition or a vector of a project file.
    Other,
}

struct Network {
    section: Section,
    numbers: Numbers,
    /// How many lines only describe the network.
    descriptions: usize,
    size_line: usize,
    nodes: usize,
    /// How many nodes are of the first kind, if there are two kinds.
    first_mode: Option<usize>,
    labels: Vec<(u32, String)>,
    /// What follows `:` in the heading of the edges.
    relation: Option<String>,
    entries: Vec<Entry>,
    weighted: usize,
    /// Whether the edges of this section are directed, and whether any so far was.
    arcs: bool,
    directed: bool,
}

pub fn read(lines: &mut Lines, reading: &mut Reading) -> Result<Edges> {
    let mut network = Network {
        section: Section::Start,
        numbers: Numbers::new(reading.options.decimal.or(Some(Decimal::Point)), BLANKS),
        descriptions: 0,
        size_line: 0,
        nodes: 0,
        first_mode: None,
        labels: Vec::new(),
        relation: None,
        entries: Vec::new(),
        weighted: 0,
        arcs: false,
        directed: false,
    };
    let mut line = Line::default();
    while lines.next(&mut line)? {
        if !is_comment(&line) {
            let row = Row::new(line, BLANKS)?;
            if row.cell(0).starts_with('*') {
                network.begin_section(&row)?;
            } else {
                network.add(&row, reading)?;
            }
            line = row.line;
        }
    }
    lines.vouch_for_names(reading)?;
    network.into_edges(reading)
}

impl Network {
    fn begin_section(&mut self, row: &Row) -> Result<()> {
        let (line, heading) = (row.line.number, row.cell(0).to_ascii_lowercase());
        if heading == "*description" {
            self.descriptions += 1;
            return Ok(());
        }
        self.end_section()?;
        self.section = match (&*heading, self.section) {
            ("*network", _) if self.nodes == 0 => Section::Start,
            ("*vertices", Section::Start) => {
                self.set_size(row)?;
                Section::Vertices
            }
            ("*partition" | "*vector" | "*permutation" | "*cluster" | "*hierarchy", _)
            | ("*vertices", Section::Other) => Section::Other,
            ("*network" | "*vertices", _) => {
                fail!(Input, "line {line} begins a second graph; keep one graph to a file")
            }
            ("*edges" | "*arcs" | "*edgeslist" | "*arcslist" | "*matrix", _) if self.nodes == 0 => {
                return no_vertices();
            }
            (_, Section::Start) => {
                self.descriptions += 1;
                return Ok(());
            }
            ("*edges" | "*arcs", _) => Section::Pairs,
            ("*edgeslist" | "*arcslist", _) => Section::Lists,
            ("*matrix", _) => Section::Matrix(0),
            _ => fail!(
                Input,
                "line {line} begins the section {}, which is not known; delete the section",
                shown(row.cell(0))
            ),
        };
        self.arcs = heading.starts_with("*arcs");
        if let Some(relation) = row.cell(1).strip_prefix(':')
            && self.relation.get_or_insert_with(|| relation.into()) != relation
        {
            fail!(
                Input,
                "line {line} begins a second relation; keep one, or delete the `:` and what follows \
                 it from the headings to merge them"
            );
        }
        Ok(())
    }

    fn set_size(&mut self, row: &Row) -> Result<()> {
        self.size_line = row.line.number;
        let Some(nodes) = index(row.cell(1)) else { return no_vertices() };
        crate::data::check_dimension(nodes)
            .map_err(|error| error.within(format!("line {}", self.size_line)))?;
        self.nodes = nodes;
        self.first_mode = index(row.cell(2)).filter(|first| (1..nodes).contains(first));
        Ok(())
    }

    /// The rows and columns of a matrix, and the node of its first column.
    fn matrix_shape(&self) -> (usize, usize, usize) {
        self.first_mode.map_or((self.nodes, self.nodes, 0), |rows| (rows, self.nodes - rows, rows))
    }

    fn end_section(&self) -> Result<()> {
        let (rows, columns, _) = self.matrix_shape();
        match self.section {
            Section::Matrix(cells) if cells != rows * columns => fail!(
                Input,
                "the matrix has {cells} cells, but by line {} it is {rows} × {columns}; correct either",
                self.size_line
            ),
            _ => Ok(()),
        }
    }

    fn add(&mut self, row: &Row, reading: &mut Reading) -> Result<()> {
        let line = row.line.number;
        match self.section {
            Section::Start => self.descriptions += 1,
            Section::Other => {}
            Section::Vertices => {
                let label = (self.node(row, 0)?, reading.name(&unescaped(row.cell(1)))?);
                reading.push(&mut self.labels, label)?;
            }
            Section::Pairs => {
                // How to draw the edge may follow its nodes, as in `c Blue`.
                let third = row.cell(2);
                let styled = row.len() > 3 && self.numbers.read(third) == Value::Text;
                let weight =
                    (!third.is_empty() && !styled).then(|| self.numbers.real_on(line, third));
                let ends = [self.node(row, 0)?, self.node(row, 1)?];
                self.push(ends, weight.transpose()?, line, reading)?;
            }
            Section::Lists => {
                let from = self.node(row, 0)?;
                for cell in 1..row.len() {
                    self.push([from, self.node(row, cell)?], None, line, reading)?;
                }
            }
            Section::Matrix(done) => {
                let (rows, columns, first) = self.matrix_shape();
                for (at, cell) in (done..rows * columns).zip(row.cells()) {
                    let weight = self.numbers.real_on(line, cell)?;
                    if weight != 0.0 {
                        let ends = [at / columns, first + at % columns].map(|node| node as u32);
                        self.push(ends, Some(weight), line, reading)?;
                    }
                }
                self.section = Section::Matrix(done + row.len());
            }
        }
        Ok(())
    }

    fn node(&self, row: &Row, cell: usize) -> Result<u32> {
        match index(row.cell(cell)).filter(|node| (1..=self.nodes).contains(node)) {
            Some(node) => Ok(node as u32 - 1),
            None => fail!(
                Input,
                "line {} has the node {}, but by line {} the nodes are 1 to {}; correct either",
                row.line.number,
                shown(row.cell(cell)),
                self.size_line,
                self.nodes
            ),
        }
    }

    fn push(
        &mut self,
        [row, column]: [u32; 2],
        weight: Option<f64>,
        line: usize,
        reading: &mut Reading,
    ) -> Result<()> {
        self.weighted += usize::from(weight.is_some());
        self.directed |= self.arcs;
        let value = weight.unwrap_or(1.0).into();
        reading.push(&mut self.entries, Entry { row, column, line, value })
    }

    fn into_edges(self, reading: &mut Reading) -> Result<Edges> {
        self.end_section()?;
        if self.nodes == 0 {
            return no_vertices();
        }
        check_claim(self.nodes, self.entries.len().max(self.labels.len()))
            .map_err(|error| error.within(format!("line {}", self.size_line)))?;
        reading.format = "a Pajek file".into();
        reading.tally(self.descriptions, "Lines of description skipped");
        self.numbers.finish(reading);
        if self.directed {
            reading.note(DIRECTED);
        }
        let weighted = self.weighted > 0;
        if weighted {
            reading
                .tally(self.entries.len() - self.weighted, "Edges without a weight, which count 1");
        }
        if !self.labels.is_empty() {
            reading.charge(self.nodes * 3 * size_of::<String>())?;
            let mut names = memory::collect((1..=self.nodes).map(|node| node.to_string()))?;
            for (node, label) in self.labels.into_iter().filter(|label| !label.1.is_empty()) {
                names[node as usize] = label;
            }
            if distinct(names.iter().map(String::as_str))? == self.nodes {
                return Ok(Edges::named(names, weighted, self.entries));
            }
            reading.note("Two nodes have the same label, so the nodes go by their numbers.");
        }
        Ok(Edges::numbered(self.nodes, weighted, self.entries))
    }
}

fn no_vertices<T>() -> Result<T> {
    fail!(Input, "a Pajek file has `*Vertices` and their number above its edges; add that line")
}
