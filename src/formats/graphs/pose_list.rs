//! From measured poses, as a file lists them, to a pose graph.

use std::collections::HashMap;

use super::edge_list::List;
use crate::data::{PRINTED_ROUNDING, Pose, PoseEdge, PoseGraph};
use crate::error::Result;
use crate::formats::options::Repeats;
use crate::formats::reading::{Reading, counted, out_of_memory, shown};
use crate::{fail, memory};

/// A pose graph with the names of its nodes.
#[derive(Clone, Debug)]
pub struct NamedPoses {
    /// The measurements.
    pub graph: PoseGraph,
    /// `None` for the rows of a matrix that has no names.
    pub names: Option<Vec<String>>,
}

/// What a line says about a node.
#[derive(Clone, Copy)]
pub enum Mention {
    /// Where it is thought to be.
    Vertex(Pose),
    /// That it must stay there.
    Fixed,
}

#[derive(Default)]
pub struct PoseList {
    /// Numbers the nodes. It has an entry for each of `records`, and a mention is a loop in it.
    ends: List,
    records: Vec<Record>,
    /// The upper triangle of each measurement's information matrix, if the format has them.
    pub information: Vec<f64>,
    /// Whether the measurements are the rows of an array, and not lines.
    is_array: bool,
}

enum Record {
    Measurement { relative: Pose, weights: [f64; 2] },
    Mention(Mention),
}

/// A measurement, its line or row, and its place among the measurements.
struct Listed {
    edge: PoseEdge,
    line: usize,
    place: usize,
}

impl PoseList {
    pub fn of_rows() -> Self {
        Self { is_array: true, ..Self::default() }
    }

    /// For edges that are listed already, with their weights, and an angle for each.
    pub fn of_angles(ends: List, radians: impl Iterator<Item = f64>) -> Result<Self> {
        let records = ends.entries.iter().zip(radians).map(|(edge, radians)| Record::Measurement {
            relative: Pose::turned(radians),
            weights: [edge.value.re, 0.0],
        });
        Ok(Self { records: memory::collect(records)?, ends, ..Self::default() })
    }

    /// Adds a measurement with the `weights` κ and τ. If κ is 0, only its nodes count.
    pub fn measure(
        &mut self,
        line: usize,
        [from, to]: [&str; 2],
        relative: Pose,
        weights: [f64; 2],
        reading: &mut Reading,
    ) -> Result<()> {
        self.ends.add_neighbours(from, &[to], line, reading)?;
        reading.push(&mut self.records, Record::Measurement { relative, weights })
    }

    pub fn mention(
        &mut self,
        line: usize,
        node: &str,
        mention: Mention,
        reading: &mut Reading,
    ) -> Result<()> {
        self.ends.add_neighbours(node, &[node], line, reading)?;
        reading.push(&mut self.records, Record::Mention(mention))
    }

    /// The graph, and a phrase for it.
    pub fn into_graph(
        self,
        dimension: usize,
        has_translations: bool,
        reading: &mut Reading,
    ) -> Result<(NamedPoses, String)> {
        if self.records.is_empty() {
            fail!(Input, "there is no measurement; check the file");
        }
        let (ends, noun) =
            (self.ends.into_edges(reading)?, if self.is_array { "row" } else { "line" });
        let (mut listed, mut mentions) = (Vec::new(), Vec::new());
        for (entry, record) in ends.entries.iter().zip(self.records) {
            let (from, to, line) = (entry.row as usize, entry.column as usize, entry.line);
            match record {
                Record::Mention(mention) => reading.push(&mut mentions, (from, line, mention))?,
                Record::Measurement {
                    relative,
                    weights: [rotation_weight, translation_weight],
                } => {
                    let edge = PoseEdge { from, to, relative, rotation_weight, translation_weight };
                    let place = listed.len();
                    reading.push(&mut listed, Listed { edge, line, place })?;
                }
            }
        }
        let width = self.information.len() / listed.len().max(1);
        drop_idle(&mut listed, reading);
        for Listed { edge, line, .. } in &listed {
            edge.check_weights(has_translations)
                .map_err(|error| error.within(format!("{noun} {line}")))?;
        }
        settle_repeats(&mut listed, noun, reading)?;
        let edges = memory::collect(listed.iter().map(|listed| listed.edge))?;
        let mut graph = PoseGraph::new(dimension, ends.nodes, edges)?;
        if width > 0 {
            let triangle = |listed: &Listed| &self.information[listed.place * width..][..width];
            graph.information =
                Some(memory::collect(listed.iter().flat_map(triangle).copied())?.into());
        }
        let names = ends
            .names
            .map_or_else(|| memory::collect((1..=ends.nodes).map(|node| node.to_string())), Ok)?;
        let fixed = fixed_nodes(&graph, &mentions, |node| shown(&names[node]))?;
        let what = format!(
            "{} between {}",
            counted(
                listed.len(),
                &format!(
                    "{} {}",
                    if dimension == 2 { "planar" } else { "spatial" },
                    if has_translations { "pose" } else { "rotation" }
                )
            ),
            counted(ends.nodes, "node")
        );
        Ok((NamedPoses { graph: graph.with_fixed(fixed)?, names: Some(names) }, what))
    }
}

/// Drops the measurements that cannot move any node.
fn drop_idle(listed: &mut Vec<Listed>, reading: &mut Reading) {
    let mut drop = |is_idle: fn(&PoseEdge) -> bool, which: &str| {
        let count = listed.len();
        listed.retain(|listed| !is_idle(&listed.edge));
        reading.tally(count - listed.len(), &format!("Measurements {which}, which are ignored"));
    };
    drop(|edge| edge.from == edge.to, "from a node to itself");
    drop(|edge| edge.rotation_weight == 0.0 && edge.translation_weight == 0.0, "of weight 0");
}

/// Notes the pairs of nodes that are measured more than once, and refuses those that cannot be meant.
fn settle_repeats(listed: &mut Vec<Listed>, noun: &str, reading: &mut Reading) -> Result<()> {
    let mut firsts = HashMap::new();
    firsts.try_reserve(listed.len()).map_err(out_of_memory)?;
    let mut repeats = Vec::new();
    for later in listed.iter() {
        let PoseEdge { from, to, .. } = later.edge;
        let first: &Listed = firsts.entry((from.min(to), from.max(to))).or_insert(later);
        if first.place != later.place {
            reading.push(&mut repeats, (first, later))?;
        }
    }
    let is_reversed = |(first, later): &&(&Listed, &Listed)| first.edge.from != later.edge.from;
    let differ = |pair: &&(&Listed, &Listed)| {
        let later = pair.1.edge.relative;
        !agree(&pair.0.edge.relative, &if is_reversed(pair) { later.inverse() } else { later })
    };
    if reading.options.repeats == Some(Repeats::Once) {
        if let Some((first, later)) = repeats.iter().find(differ) {
            fail!(
                Asymmetric,
                "{noun}s {} and {} measure the same two nodes, and differ; make them agree, or give \
                 --repeated-edges sum to use both",
                first.line,
                later.line
            );
        }
        reading.tally(repeats.len(), "Repeated measurements, which count once");
        let places = memory::collect(repeats.iter().map(|(_, later)| later.place))?;
        listed.retain(|listed| places.binary_search(&listed.place).is_err());
        return Ok(());
    }
    let mut reversed = repeats.iter().filter(is_reversed).filter(differ);
    if let Some((first, later)) = reversed.clone().next()
        && reading.options.repeats.is_none()
        && reversed.all(|(first, later)| first.edge.relative == later.edge.relative)
    {
        fail!(
            Asymmetric,
            "{noun}s {} and {} give one measurement for both directions, but the way back is its \
             inverse; invert or delete one of each such pair, or give --repeated-edges sum to use both",
            first.line,
            later.line
        );
    }
    reading.tally(repeats.len(), "Further measurements of a pair of nodes, which all count");
    Ok(())
}

/// Whether two poses are the same but for rounding in print.
fn agree(a: &Pose, b: &Pose) -> bool {
    let close = |a: &[f64], b: &[f64]| {
        let size = a.iter().map(|entry| entry.abs()).sum::<f64>();
        a.iter().zip(b).all(|(a, b)| (a - b).abs() <= PRINTED_ROUNDING * size)
    };
    close(a.rotation.as_flattened(), b.rotation.as_flattened())
        && close(&a.translation, &b.translation)
}

/// In each connected part, the node that a line fixes, or else the first if it has a vertex. The answer is
/// then in the frame of the file.
fn fixed_nodes(
    graph: &PoseGraph,
    mentions: &[(usize, usize, Mention)],
    name: impl Fn(usize) -> String,
) -> Result<Vec<(usize, Pose)>> {
    let mut vertices = memory::collect((0..graph.nodes()).map(|_| None))?;
    let mut holders = memory::collect((0..graph.nodes()).map(|_| None))?;
    for &(node, line, mention) in mentions {
        match mention {
            Mention::Vertex(pose) => match vertices[node].replace((pose, line)) {
                Some((other, first)) if !agree(&other, &pose) => fail!(
                    Input,
                    "lines {first} and {line} give the node {} two different poses; delete one, or \
                     renumber the nodes if two graphs were joined",
                    name(node)
                ),
                _ => {}
            },
            Mention::Fixed => match holders[graph.roots()[node]].replace((node, line)) {
                Some((other, first)) if other != node => fail!(
                    Input,
                    "line {line} fixes the node {}, which is connected to the node {} that line \
                     {first} fixes; fix only one, and join the two by an edge of large information",
                    name(node),
                    name(other)
                ),
                _ => {}
            },
        }
    }
    let mut is_measured = memory::zeros::<u8>(graph.nodes())?;
    graph.edges().iter().for_each(|edge| (is_measured[edge.from], is_measured[edge.to]) = (1, 1));
    let is_unknown =
        |&&(node, _): &&(usize, usize)| is_measured[node] == 0 && vertices[node].is_none();
    if let Some(&(node, line)) = holders.iter().flatten().find(is_unknown) {
        fail!(
            Input,
            "line {line} fixes the node {}, which no other line has; correct it",
            name(node)
        );
    }
    let mut fixed = memory::with_capacity(graph.parts())?;
    for root in (0..graph.nodes()).filter(|&node| graph.roots()[node] == node) {
        match (holders[root], vertices[holders[root].map_or(root, |(node, _)| node)]) {
            (Some((node, _)), vertex) => fixed.push((node, vertex.map_or(Pose::IDENTITY, |v| v.0))),
            (None, Some((pose, _))) if pose != Pose::IDENTITY => fixed.push((root, pose)),
            (None, _) => {}
        }
    }
    Ok(fixed)
}
