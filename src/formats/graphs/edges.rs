//! From listed edges or an adjacency matrix to an undirected graph.

use std::collections::HashMap;

use super::graph::Graph;
use crate::data::PRINTED_ROUNDING;
use crate::error::{Error, ErrorKind, Result};
use crate::fail;
use crate::formats::options::Repeats;
use crate::formats::reading::{Reading, out_of_memory, shown};
use crate::formats::tables::coordinates::{self, Coordinates, Entry, pairs};
use crate::formats::tables::sheet::Sheet;
use crate::formats::tables::square::{align_names, flag_for_names};

/// Edges as a file lists them: perhaps repeated, in both directions, or from a node to itself.
pub struct Edges {
    pub nodes: usize,
    pub names: Option<Vec<String>>,
    pub weighted: bool,
    /// Whether the entries are the nonzero cells of a dense matrix.
    pub adjacency: bool,
    pub entries: Vec<Entry>,
}

const COMPLEX: &str =
    "the weights are complex; a graph needs real ones (for complex data, use phase-sync)";

const IF_EDGES: &str = "if the file lists edges, give it as text with --format edges, and \
                        --skip-columns for all but two nodes and a weight";

fn not_square(rows: usize, columns: usize, flag: Option<&str>) -> Error {
    let message = format!(
        "the file was read as an adjacency matrix, which is not square but {rows} × {columns}; \
         {IF_EDGES}{}",
        flag.map_or(String::new(), |flag| format!("; or give {flag}"))
    );
    Error::new(ErrorKind::Size, message)
}

impl Edges {
    pub fn numbered(nodes: usize, weighted: bool, entries: Vec<Entry>) -> Self {
        Self { nodes, names: None, weighted, adjacency: false, entries }
    }

    /// Names that only count from 1 are dropped.
    pub fn named(names: Vec<String>, weighted: bool, entries: Vec<Entry>) -> Self {
        let from_one =
            names.iter().zip(1..).all(|(name, count): (_, usize)| *name == count.to_string());
        Self {
            nodes: names.len(),
            names: (!from_one).then_some(names),
            weighted,
            adjacency: false,
            entries,
        }
    }

    /// For a file that declares parallel edges: each one adds to the weight, even if it gives none.
    /// Unless they are `directed`, `b a` is parallel to `a b`, and not its way back.
    pub fn into_multigraph(mut self, directed: bool) -> Self {
        for edge in self.entries.iter_mut().filter(|_| !directed) {
            (edge.row, edge.column) = edge.lower();
        }
        Self { weighted: true, ..self }
    }

    pub fn from_coordinates(listed: Coordinates) -> Result<Self> {
        if listed.rows != listed.columns {
            return Err(not_square(listed.rows, listed.columns, None));
        }
        listed.refuse_missing()?;
        if listed.is_complex() {
            fail!(Input, "{COMPLEX}");
        }
        Ok(Self::numbered(listed.rows, !listed.pattern, listed.entries))
    }

    pub fn from_adjacency(sheet: Sheet, reading: &mut Reading) -> Result<Self> {
        let flag = flag_for_names(&sheet);
        let Sheet { mut table, lines, .. } = sheet;
        let nodes = table.rows;
        if nodes != table.columns {
            return Err(reading.explain(not_square(nodes, table.columns, flag)));
        }
        table.drop_zero_imaginary(reading);
        if table.complex {
            fail!(Input, "{COMPLEX}");
        }
        let names = align_names(&mut table, reading)?;
        let (mut entries, mut gaps) = (Vec::new(), 0);
        for (at, &weight) in table.parts.iter().enumerate().filter(|cell| *cell.1 != 0.0) {
            let (row, column) = (at / nodes, at % nodes);
            if weight.is_nan() {
                gaps += usize::from(row != column && table.get(column, row).re.is_nan());
            } else {
                let line = lines.get(row).copied().unwrap_or(0);
                reading.push(
                    &mut entries,
                    Entry { row: row as u32, column: column as u32, line, value: weight.into() },
                )?;
            }
        }
        reading.format.insert_str(0, "an adjacency matrix in ");
        reading.tally(gaps, "Missing cells taken as no edge");
        Ok(Self { nodes, names, weighted: true, adjacency: true, entries })
    }

    pub fn into_graph(mut self, reading: &mut Reading) -> Result<Graph> {
        let listed = self.entries.len();
        self.entries.retain(|edge| edge.row != edge.column);
        reading
            .tally(listed - self.entries.len(), "Edges from a node to itself, which are ignored");
        coordinates::sort(&mut self.entries);
        let told = reading.options.repeats;
        let repeats = self
            .entries
            .windows(2)
            .filter(|two| (two[0].row, two[0].column) == (two[1].row, two[1].column))
            .count();
        if told == Some(Repeats::Sum) || told.is_none() && self.weighted {
            coordinates::sum_repeats(&mut self.entries);
            reading
                .tally(repeats, "Repeated edges, whose weights were summed (see --repeated-edges)");
        } else {
            reading.tally(repeats, "Repeated edges, which count once (see --repeated-edges)");
        }
        let summed = told == Some(Repeats::Sum);
        let (mut edges, mut both_ways) = (0, 0);
        for pair in pairs(&self.entries) {
            edges += 1;
            both_ways += usize::from(pair[0].row != pair[pair.len() - 1].row);
            let differs = |other: &&Entry| {
                (other.value - pair[0].value).re.abs() > PRINTED_ROUNDING * other.value.re.abs()
            };
            if let Some(other) = pair.iter().find(differs).filter(|_| !summed) {
                return Err(self.conflict(&pair[0], other));
            }
        }
        if both_ways > 0 {
            let treatment =
                if summed { "whose two weights were summed" } else { "which count once" };
            reading.note(format!(
                "Edges given in both directions, {treatment}: {both_ways} of {edges}."
            ));
        }
        if self.adjacency && both_ways < edges {
            reading.note(format!(
                "Edges that the matrix has in one direction only, which count as undirected: \
                 {} of {edges}.",
                edges - both_ways
            ));
        }
        let merged = pairs(&self.entries).map(|pair| {
            let first = pair[0].value;
            // Written so that equal weights come back exactly.
            let excess = pair.iter().map(|edge| edge.value - first).sum::<num_complex::Complex64>();
            let count = pair.len() as f64;
            let weight = if summed { first * count + excess } else { first + excess / count };
            (pair[0].row as usize, pair[0].column as usize, weight)
        });
        Ok(Graph {
            weights: coordinates::sparse(self.nodes, false, merged)?,
            names: self.names,
            edges,
        })
    }

    fn conflict(&self, one: &Entry, other: &Entry) -> Error {
        let node = |index: u32| match &self.names {
            Some(names) => shown(&names[index as usize]),
            None => (index + 1).to_string(),
        };
        let weight = |edge: &Entry| match edge.line {
            0 => edge.value.re.to_string(),
            line => format!("{} (line {line})", edge.value.re),
        };
        let mut message = format!(
            "the edge between {} and {} has the weights {} and {}; make them equal, or give \
             --repeated-edges sum to add them up",
            node(one.column),
            node(one.row),
            weight(one),
            weight(other)
        );
        if self.adjacency {
            message =
                format!("the file was read as an adjacency matrix, in which {message}; {IF_EDGES}");
        }
        Error::new(ErrorKind::Asymmetric, message)
    }
}

/// Points out names that are probably slips: text among numbers, or two spellings of one name.
pub fn note_odd_names(names: &[String], reading: &mut Reading) -> Result<()> {
    let words = names.iter().filter(|name| name.parse::<i64>().is_err());
    let count = words.clone().count();
    if let Some(word) = words.clone().next().filter(|_| 4 * count <= names.len()) {
        reading.note(format!(
            "Most nodes are numbers, but {} is not; it counts as a node too.",
            shown(word)
        ));
    }
    let mut seen = HashMap::new();
    seen.try_reserve(count).map_err(out_of_memory)?;
    for word in words {
        if let Some(twin) = seen.insert(outline(word), word) {
            reading.note(format!(
                "{} and {} look alike, but count as two nodes.",
                shown(twin),
                shown(word)
            ));
            break;
        }
    }
    Ok(())
}

/// A name without its case, its width, a final period and the way that its accents are stored.
fn outline(name: &str) -> String {
    const FULL_WIDTH_OFFSET: u32 = 'Ａ' as u32 - 'A' as u32;
    let mut outline = String::new();
    for letter in name.trim_end_matches('.').chars() {
        match letter {
            '\u{300}'..='\u{36f}' => {
                outline.pop();
                outline.push('?');
            }
            'À'..='ɏ' => outline.push('?'),
            '！'..='～' => outline
                .push(((letter as u32 - FULL_WIDTH_OFFSET) as u8).to_ascii_lowercase().into()),
            _ => outline.extend(letter.to_lowercase()),
        }
    }
    outline
}
