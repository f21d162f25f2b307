//! Graphs as text: edge lists, and Gset files, which begin with their size.

use std::borrow::Cow;
use std::collections::HashMap;

use super::edge_cells::cell_count;
use super::edge_layout::{EdgeLayout, Values};
use super::edge_marks::Marked;
use super::edges::{Edges, note_odd_names};
use super::lookalikes::{self, IF_NEIGHBOURS};
use crate::error::Result;
use crate::formats::options::Format;
use crate::formats::reading::{Reading, check_claim, counted, out_of_memory, shown};
use crate::formats::tables::coordinates::Entry;
use crate::formats::text::columns::flag_to_skip;
use crate::formats::text::lines::Line;
use crate::formats::text::number::{Numbers, Value, index};
use crate::formats::text::rows::{Row, Rows};
use crate::{fail, memory};

/// A line that gives the numbers of nodes and edges.
#[derive(Clone, Copy)]
pub struct Size {
    pub line: usize,
    nodes: usize,
    pub edges: usize,
}

impl Size {
    pub fn parse(row: &Row, first_cell: usize) -> Option<Self> {
        let (nodes, edges) = (index(row.cell(first_cell))?, index(row.cell(first_cell + 1))?);
        (cell_count(row) == first_cell + 2).then_some(Self { line: row.line.number, nodes, edges })
    }

    pub fn check(self) -> Result<Self> {
        check_claim(self.nodes, self.edges)
            .map_err(|error| error.within(format!("line {}", self.line)))?;
        Ok(self)
    }
}

/// Edges between nodes that are numbered as they first appear.
#[derive(Default)]
pub struct List {
    nodes: HashMap<String, u32>,
    /// For the names that are small numbers, a faster way to the same nodes.
    by_number: Vec<Option<u32>>,
    pub entries: Vec<Entry>,
    /// For each entry, whether the file gives its weight.
    weighted: Vec<bool>,
}

pub fn read(mut rows: Rows, reading: &mut Reading) -> Result<Edges> {
    let layout = EdgeLayout::detect(&mut rows, Values::Weight, reading)?;
    if reading.options.format.is_none()
        && reading.options.skip_columns.is_empty()
        && !layout.has_header
    {
        lookalikes::check_rows(&rows)?;
    }
    let mut sample = rows.ahead.iter().filter(|row| layout.holds_data(row));
    let first = sample.next();
    let mut size = first.and_then(|row| Size::parse(row, 0)).filter(|_| !layout.has_header);
    let only_weighted = sample.clone().next().is_some() && sample.all(|row| cell_count(row) == 3);
    let certain = match reading.options.format {
        Some(Format::Gset) if size.is_none() => fail!(
            Input,
            "a Gset file begins with its numbers of nodes and edges; add them, or leave out \
             --format"
        ),
        Some(Format::Gset) => true,
        Some(_) => {
            size = None;
            false
        }
        None => size.is_some_and(|size| {
            only_weighted || size.edges == 0 && rows.ahead.len() == 1 && size.nodes > 1
        }),
    };
    let declared = size.filter(|_| certain).map(Size::check).transpose()?;
    let (mut list, mut row, mut marked) = (List::default(), Row::default(), Marked::default());
    while rows.next(&mut row)? {
        let holds_data = layout.holds_data(&row);
        marked.record(&row, holds_data);
        if holds_data && declared.is_none_or(|size| size.line != row.line.number) {
            list.add(&row, &layout, &rows.numbers, reading)?;
        }
    }
    marked.note(reading);
    rows.finish(reading)?;
    let declared = match (declared, size) {
        (None, Some(size)) => list.take_size_line(size)?,
        _ => declared,
    };
    list.note_missing_weights(reading);
    match declared {
        Some(size) => {
            reading.format = "a Gset file".into();
            let cure = format!(" (if line {} is an edge, give --format edges)", size.line);
            list.numbered(size, &cure, reading)
        }
        None => list.named(&layout, reading),
    }
}

/// The weight in NetworkX's `{'weight': 2.5}`.
fn attribute_weight(Line { text, .. }: &Line) -> Option<&str> {
    let attributes = text.split_once('{')?.1;
    let value = ["'weight':", "\"weight\":"].iter().find_map(|key| attributes.split_once(key))?.1;
    let value = value.split([',', '}']).next()?.trim();
    Some(value.split_once('(').map_or(value, |(_numpy_type, inner)| inner.trim_end_matches(')')))
}

impl List {
    pub fn add(
        &mut self,
        row: &Row,
        layout: &EdgeLayout,
        numbers: &Numbers,
        reading: &mut Reading,
    ) -> Result<()> {
        let (line, count) = (row.line.number, cell_count(row));
        let [from, to] = layout.ends.map(|column| row.cell(column));
        if from.is_empty() || to.is_empty() || count > layout.width {
            let flags =
                format!(", or give --delimiter, --skip-columns or --skip-lines; {IF_NEIGHBOURS}");
            fail!(
                Input,
                "line {line} ({}) has {}, not two nodes{} and perhaps a weight; correct it{}",
                shown(&row.line.text),
                counted(row.cells().filter(|cell| !cell.is_empty()).count(), "cell"),
                if layout.angle.is_some() { ", an angle" } else { "" },
                if layout.fixed || layout.angle.is_some() { "" } else { &flags }
            );
        }
        let cell = match layout.weight {
            _ if count < row.filled() && row.cell(count).starts_with('{') => {
                attribute_weight(&row.line)
            }
            Some(column)
                if column < count
                    || column < row.len() && count == row.filled() && layout.weighted =>
            {
                Some(row.cell(column))
            }
            _ => None,
        };
        if let Some(text) = cell.filter(|cell| {
            !layout.fixed && layout.angle.is_none() && numbers.read(cell) == Value::Text
        }) {
            fail!(
                Input,
                "line {line}: the weight {} is not a number; correct it, give {} if the \
                 column holds no weights, --format adjacency-list if it holds nodes, or quote names \
                 that hold spaces",
                shown(text),
                flag_to_skip(&(layout.weight.unwrap_or(count) + 1).to_string(), reading)
            );
        }
        let weight = cell.map_or(Ok(1.0), |cell| numbers.real_on(line, cell))?;
        reading.push(&mut self.weighted, cell.is_some())?;
        let (row, column) = (self.node(from, reading)?, self.node(to, reading)?);
        reading.push(&mut self.entries, Entry { row, column, line, value: weight.into() })
    }

    /// Adds a node, with an edge to each of its neighbours.
    pub fn add_neighbours(
        &mut self,
        node: &str,
        neighbours: &[&str],
        line: usize,
        reading: &mut Reading,
    ) -> Result<()> {
        let row = self.node(node, reading)?;
        for neighbour in neighbours {
            let column = self.node(neighbour, reading)?;
            reading.push(&mut self.weighted, false)?;
            reading.push(&mut self.entries, Entry { row, column, line, value: 1.0.into() })?;
        }
        Ok(())
    }

    pub fn note_missing_weights(&self, reading: &mut Reading) {
        if self.has_weights() {
            let bare = self.weighted.iter().filter(|&&given| !given).count();
            reading.tally(bare, "Edges without a weight, which count 1");
        }
    }

    fn has_weights(&self) -> bool {
        self.weighted.contains(&true)
    }

    fn node(&mut self, cell: &str, reading: &mut Reading) -> Result<u32> {
        let small = |number: &usize| {
            *number < 1000 + 64 * self.entries.len() && !cell.starts_with(['0', '+'])
        };
        let Some(number) = cell.parse().ok().filter(small) else {
            return self.look_up(cell, reading);
        };
        if let Some(more) = number.checked_sub(self.by_number.len()) {
            reading.reserve(&mut self.by_number, more + 1)?;
            self.by_number.resize(number + 1, None);
        }
        let node = self.by_number[number].map_or_else(|| self.look_up(cell, reading), Ok)?;
        self.by_number[number] = Some(node);
        Ok(node)
    }

    fn look_up(&mut self, cell: &str, reading: &mut Reading) -> Result<u32> {
        // NumPy writes node 3 as 3.000e+00, and R writes node 100000 as 1e+05. But +4915 is a
        // telephone number.
        let respelled = cell.contains(['.', '+']) && !cell.starts_with('+');
        let number = respelled.then(|| index(cell)).flatten();
        let cell = number.map_or(Cow::from(cell), |number| number.to_string().into());
        if let Some(&node) = self.nodes.get(&*cell) {
            return Ok(node);
        }
        let (name, next) = (reading.name(&cell)?, self.nodes.len());
        crate::data::check_dimension(next + 1)?;
        reading.charge(4 * size_of::<(String, u32)>())?;
        self.nodes.try_reserve(1).map_err(out_of_memory)?;
        Ok(*self.nodes.entry(name).or_insert(next as u32))
    }

    /// The names in the order of their numbers.
    fn take_names(&mut self) -> Result<Vec<String>> {
        let mut names = memory::collect(std::iter::repeat_n(String::new(), self.nodes.len()))?;
        self.nodes.drain().for_each(|(name, node)| names[node as usize] = name);
        Ok(names)
    }

    fn renumber(&mut self, numbers: &[u32]) {
        for edge in &mut self.entries {
            (edge.row, edge.column) = (numbers[edge.row as usize], numbers[edge.column as usize]);
        }
    }

    /// Where no edge has a weight, a size line looks like an edge. Removes it if it is none.
    fn take_size_line(&mut self, size: Size) -> Result<Option<Size>> {
        let mut used = memory::zeros::<u8>(self.nodes.len())?;
        for edge in self.entries.iter().skip(1) {
            (used[edge.row as usize], used[edge.column as usize]) = (1, 1);
        }
        let others = self.nodes.iter().filter(|(_, node)| used[**node as usize] == 1);
        let largest = others.map(|(name, _)| index(name).unwrap_or(usize::MAX)).max();
        let Some(largest) = largest.filter(|&largest| largest <= size.nodes) else {
            return Ok(None);
        };
        let counts = size.edges + 1 == self.entries.len();
        if counts && size.edges > size.nodes {
            self.entries.remove(0);
            self.weighted.remove(0);
            return size.check().map(Some);
        }
        if counts || largest == size.nodes && size.edges > size.nodes.saturating_add(1) {
            let otherwise = if counts {
                " or --format gset"
            } else {
                " if it is an edge; if not, the file is cut short or the count is wrong"
            };
            fail!(
                Input,
                "line {} could be an edge, or say that there are {} nodes and {} edges; give \
                 --format edges{otherwise}",
                size.line,
                size.nodes,
                size.edges
            );
        }
        Ok(None)
    }

    /// The graph of a file that declares its size, and numbers its nodes from 1 or from 0.
    /// `other_cure` ends the message if the edges do not fit the size.
    pub fn numbered(
        mut self,
        size: Size,
        other_cure: &str,
        reading: &mut Reading,
    ) -> Result<Edges> {
        let Size { line, nodes, edges } = size;
        if self.entries.len() != edges {
            fail!(
                Input,
                "line {line} claims {}, but {} follow; the file may be cut short, so copy it again or \
                 correct the line{other_cure}",
                counted(edges, "edge"),
                self.entries.len()
            );
        }
        let first = usize::from(!self.nodes.contains_key("0"));
        let names = self.take_names()?;
        let number = |name: &String| index(name)?.checked_sub(first).filter(|&node| node < nodes);
        let numbers = memory::collect(
            names.iter().map(|name| number(name).map_or(u32::MAX, |node| node as u32)),
        )?;
        let mut ends = self
            .entries
            .iter()
            .flat_map(|edge| [edge.row, edge.column].map(|node| (edge.line, node as usize)));
        if let Some((at, node)) = ends.find(|&(_, node)| numbers[node] == u32::MAX) {
            fail!(
                Size,
                "line {at} has the node {}, but by line {line} the nodes are {first} to {}; correct \
                 either{other_cure}",
                shown(&names[node]),
                nodes + first - 1
            );
        }
        self.renumber(&numbers);
        let mut names = None;
        if first == 0 {
            reading.note("The nodes are numbered from 0.");
            reading.charge(nodes * 2 * size_of::<String>())?;
            names = Some(memory::collect((0..nodes).map(|node| node.to_string()))?);
        }
        Ok(Edges {
            nodes,
            names,
            weighted: self.has_weights(),
            adjacency: false,
            entries: self.entries,
        })
    }

    /// The graph of a file that does not declare its size, unless its reading is in doubt.
    fn named(mut self, layout: &EdgeLayout, reading: &mut Reading) -> Result<Edges> {
        let names = self.take_names()?;
        let Some(&Entry { row, column, line, value }) = self.entries.first() else {
            fail!(
                Input,
                "there is a header but no edge below it; check the file, or give --header no"
            );
        };
        let [from, to] = [row, column].map(|node| shown(&names[node as usize]));
        if reading.options.format.is_none() {
            lookalikes::check_packed_names(&names)?;
            lookalikes::check_names(&names)?;
            if !layout.has_header {
                lookalikes::check_weights(&names, &self.entries, &self.weighted)?;
            }
        }
        if !layout.has_header && reading.options.header.is_none() {
            let others = &self.entries[1..];
            let isolated = others.iter().all(|edge| edge.row.min(edge.column) > 1);
            // In a graph with this many edges, a pair of words on its own is more likely a header.
            let words = names[0].parse::<i64>().is_err()
                && !self.has_weights()
                && self.entries.len() + 2 >= names.len().max(5);
            let pandas = layout.counts_columns && others.len() > 2;
            let ask = "so it could be a header or an edge; give --header yes or --header no";
            if isolated && (words || pandas) {
                fail!(Input, "{from} and {to} occur on line {line} only, {ask}");
            }
            if pandas && others.iter().all(|edge| edge.value.re.fract() != 0.0) {
                fail!(Input, "line {line} counts from 0 and has the only whole weight, {ask}");
            }
            if layout.counts_columns {
                reading.note_kept(&format!("Line {line}"), "it is pandas' header", "--header yes");
            }
        }
        let weight = if self.has_weights() {
            format!("with the weight {}", value.re)
        } else {
            "and no edge has a weight".into()
        };
        reading.note(format!("The first edge, on line {line}, joins {from} and {to}, {weight}."));
        reading.format.insert_str(0, "an edge list in ");
        self.ordered(names, reading)
    }

    /// The graph of the nodes that occur.
    pub fn into_edges(mut self, reading: &mut Reading) -> Result<Edges> {
        let names = self.take_names()?;
        if names.is_empty() {
            fail!(Input, "there are no nodes, only comments or blank lines; check the file");
        }
        self.ordered(names, reading)
    }

    /// Puts the nodes in numerical order, or else leaves them as they first appear.
    fn ordered(mut self, mut names: Vec<String>, reading: &mut Reading) -> Result<Edges> {
        note_odd_names(&names, reading)?;
        let numbers = memory::collect(names.iter().map_while(|name| name.parse::<i64>().ok()))?;
        let nodes = names.len();
        if numbers.len() == nodes {
            let mut order = memory::collect(0..nodes)?;
            order.sort_unstable_by_key(|&node| (numbers[node], node));
            let mut ranks = memory::zeros::<u32>(nodes)?;
            order.iter().zip(0..).for_each(|(&node, rank)| ranks[node] = rank);
            self.renumber(&ranks);
            names = memory::collect(order.iter().map(|&node| std::mem::take(&mut names[node])))?;
        }
        Ok(Edges::named(names, self.has_weights(), self.entries))
    }
}
