//! A graph whose file declares each node, as GML and GraphML do.

use std::collections::{HashMap, HashSet};

use super::edges::Edges;
use crate::error::Result;
use crate::formats::reading::{Reading, listed, out_of_memory, shown};
use crate::formats::tables::coordinates::Entry;
use crate::formats::text::number::Numbers;
use crate::{fail, memory};

/// The attribute that stands for the text which yEd draws on a node.
pub const DRAWN_LABEL: &str = "NodeLabel";
/// The attributes that name a node, the preferred one first.
const LABELS: [&str; 3] = ["label", "name", DRAWN_LABEL];
/// The same for the weight of an edge.
const WEIGHTS: [&str; 2] = ["weight", "value"];
const MOST_UNUSED: usize = 5;

/// A value for each attribute in [`LABELS`], and for each in [`WEIGHTS`].
type Labels = [Option<String>; LABELS.len()];
type Weights<T> = [Option<T>; WEIGHTS.len()];

/// A node or an edge, while its attributes are read.
pub struct Item {
    line: usize,
    /// The labels of a node, or the weights of an edge in the first places.
    values: Labels,
}

impl Item {
    pub fn on(line: usize) -> Self {
        Self { line, values: Labels::default() }
    }

    pub fn describe_node(&mut self, attribute: &str, value: &str) {
        self.take(&LABELS, attribute, value);
    }

    fn take(&mut self, names: &[&str], attribute: &str, value: &str) -> bool {
        let place = names.iter().position(|name| name.eq_ignore_ascii_case(attribute));
        place.inspect(|&place| self.values[place] = Some(value.into())).is_some()
    }
}

/// Whether an attribute can be a label or a weight.
pub fn is_used(attribute: &str) -> bool {
    LABELS.iter().chain(&WEIGHTS).any(|name| name.eq_ignore_ascii_case(attribute))
}

/// A node that an edge may have named before its declaration.
struct Mention {
    line: usize,
    /// Its place among the declarations.
    rank: Option<u32>,
}

#[derive(Default)]
pub struct Declared {
    by_id: HashMap<String, u32>,
    mentions: Vec<Mention>,
    /// The id and the labels of each declared node.
    nodes: Vec<(String, Labels)>,
    entries: Vec<Entry>,
    weights: Vec<Weights<f64>>,
    /// For each choice of weight, the first value that is not a number.
    faults: Weights<crate::Error>,
    /// Attributes of edges that hold numbers and are not weights.
    unused: Vec<String>,
    pub directed: bool,
    pub multigraph: bool,
}

impl Declared {
    pub fn describe_edge(&mut self, edge: &mut Item, attribute: &str, value: &str) {
        if !edge.take(&WEIGHTS, attribute, value)
            && !attribute.to_ascii_lowercase().ends_with("id")
            && attribute != "key"
            && self.unused.len() < MOST_UNUSED
            && value.parse::<f64>().is_ok()
            && !self.unused.contains(&shown(attribute))
        {
            self.unused.push(shown(attribute));
        }
    }

    pub fn add_node(&mut self, id: &str, node: Item, reading: &mut Reading) -> Result<()> {
        let mention = self.mention(id, node.line, reading)? as usize;
        if self.mentions[mention].rank.replace(self.nodes.len() as u32).is_some() {
            fail!(Input, "line {} declares the node {} again; give it once", node.line, shown(id));
        }
        let mut labels = node.values;
        for label in labels.iter_mut().flatten() {
            *label = reading.name(label)?;
        }
        let declaration = (reading.name(id)?, labels);
        reading.push(&mut self.nodes, declaration)
    }

    pub fn add_edge(
        &mut self,
        [from, to]: [&str; 2],
        Item { line, values }: Item,
        numbers: &Numbers,
        reading: &mut Reading,
    ) -> Result<()> {
        let (row, column) = (self.mention(from, line, reading)?, self.mention(to, line, reading)?);
        let mut weights = Weights::default();
        for ((text, weight), fault) in values.iter().zip(&mut weights).zip(&mut self.faults) {
            match text.as_ref().map(|text| numbers.real_on(line, text)) {
                Some(Ok(number)) => *weight = Some(number),
                Some(Err(error)) => _ = fault.get_or_insert(error),
                None => {}
            }
        }
        reading.push(&mut self.weights, weights)?;
        reading.push(&mut self.entries, Entry { row, column, line, value: 1.0.into() })
    }

    fn mention(&mut self, id: &str, line: usize, reading: &mut Reading) -> Result<u32> {
        if let Some(&known) = self.by_id.get(id) {
            return Ok(known);
        }
        let next = self.mentions.len();
        crate::data::check_dimension(next + 1)?;
        reading.charge(id.len() + 4 * size_of::<(String, u32)>())?;
        reading.push(&mut self.mentions, Mention { line, rank: None })?;
        self.by_id.try_reserve(1).map_err(out_of_memory)?;
        self.by_id.insert(id.into(), next as u32);
        Ok(next as u32)
    }

    pub fn into_edges(mut self, reading: &mut Reading) -> Result<Edges> {
        let undeclared =
            |(_, node): &(&String, &u32)| self.mentions[**node as usize].rank.is_none();
        if let Some((id, &node)) = self.by_id.iter().filter(undeclared).min_by_key(|pair| pair.1) {
            fail!(
                Input,
                "the edge on line {} has the node {}, which is not declared; add the node, or \
                 correct the edge",
                self.mentions[node as usize].line,
                shown(id)
            );
        }
        if self.nodes.is_empty() {
            fail!(Input, "the graph has no nodes; check the step that wrote it");
        }
        for edge in &mut self.entries {
            let rank = |node: u32| self.mentions[node as usize].rank.unwrap_or_default();
            (edge.row, edge.column) = (rank(edge.row), rank(edge.column));
        }
        if self.directed {
            reading.note(DIRECTED);
        }
        let weighted = self.weigh(reading)?;
        let names = self.names(reading)?;
        let edges = Edges::named(names, weighted, self.entries);
        Ok(if self.multigraph { edges.into_multigraph(self.directed) } else { edges })
    }

    /// Gives the edges their weights, and returns whether there are any.
    fn weigh(&mut self, reading: &mut Reading) -> Result<bool> {
        let given = |choice: usize| self.weights.iter().filter(|all| all[choice].is_some()).count();
        // A `value` that is never a number is a kind of edge, whereas a `weight` must be a number.
        let choice = usize::from(given(0) == 0 && self.faults[0].is_none());
        let count = given(choice);
        if let Some(fault) = self.faults[choice].take().filter(|_| choice == 0 || count > 0) {
            return Err(fault);
        }
        if count == 0 {
            reading.note(match &self.unused[..] {
                [] => "No edge has a weight.".into(),
                unused => format!(
                    "No edge has a weight; to use one of their attributes ({}), rename it to \
                     `weight`.",
                    listed(unused)
                ),
            });
            return Ok(false);
        }
        for (edge, weights) in self.entries.iter_mut().zip(&self.weights) {
            edge.value = weights[choice].unwrap_or(1.0).into();
        }
        reading.note(format!("The weights are the attribute `{}`.", WEIGHTS[choice]));
        reading.tally(self.entries.len() - count, "Edges without a weight, which count 1");
        Ok(true)
    }

    /// The labels if they tell the nodes apart and the ids only count them, or else the ids.
    fn names(&mut self, reading: &mut Reading) -> Result<Vec<String>> {
        let counts = |id: &str| id.strip_prefix('n').unwrap_or(id).parse::<i64>().is_ok();
        // yEd calls a node in a group `n3::n0`.
        let ids_count = self.nodes.iter().all(|node| node.0.split("::").all(counts));
        for (choice, attribute) in LABELS.iter().enumerate().filter(|_| ids_count) {
            let labels = self.nodes.iter().filter_map(|node| node.1[choice].as_deref());
            if distinct(labels.clone())? == self.nodes.len() {
                reading.note(format!("The nodes are named by their attribute `{attribute}`."));
                return memory::collect(
                    self.nodes.drain(..).filter_map(|mut node| node.1[choice].take()),
                );
            }
            if labels.count() > 0 {
                reading.note(format!(
                    "The attribute `{attribute}` is missing or repeated, so it does not name the nodes."
                ));
            }
        }
        memory::collect(self.nodes.drain(..).map(|node| node.0))
    }
}

pub const DIRECTED: &str = "The file has directed edges; their direction is ignored.";

/// How many different names there are, the empty one aside.
pub fn distinct<'a>(names: impl Iterator<Item = &'a str>) -> Result<usize> {
    let mut seen = HashSet::new();
    for name in names.filter(|name| !name.is_empty()) {
        seen.try_reserve(1).map_err(out_of_memory)?;
        seen.insert(name);
    }
    Ok(seen.len())
}
