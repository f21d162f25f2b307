//! Which edges the loops of a graph can tell apart.
//!
//! A wrong edge shows only as loops that fail to close. So nothing checks an edge that lies on no loop, and
//! of edges that lie on the same loops, any may be the wrong one.

use std::hash::{DefaultHasher, Hash, Hasher};

use crate::data::{Forest, PoseGraph};
use crate::error::Result;
use crate::memory;

/// For each edge, how many edges lie on exactly its loops, itself included, or 0 if it lies on none.
///
/// Each edge outside a spanning forest closes one loop, and gets a random label. An edge of the forest gets
/// the exclusive or of the labels of the loops through it (Pritchard and Thurimella, 2011).
pub fn in_series(graph: &PoseGraph) -> Result<Vec<usize>> {
    let (edges, mut forest) = (graph.edges(), Forest::new(graph.nodes())?);
    let mut labels = memory::zeros::<u64>(edges.len())?;
    let mut ends = memory::collect((0..graph.nodes()).map(|_| Ends::default()))?;
    for (index, edge) in edges.iter().enumerate() {
        let closes_loop = forest.root(edge.from) == forest.root(edge.to);
        forest.join(edge.from, edge.to);
        labels[index] = if closes_loop { random_label(index) } else { 0 };
        for node in [edge.from, edge.to] {
            ends[node].labels ^= labels[index];
            if !closes_loop {
                (ends[node].branches, ends[node].branch) =
                    (ends[node].branches + 1, ends[node].branch ^ index);
            }
        }
    }
    // Prune the forest from its leaves. The loops that end at a leaf go on through its only edge.
    for node in 0..graph.nodes() {
        let mut leaf = node;
        while ends[leaf].branches == 1 {
            let Ends { branch, labels: label, .. } = std::mem::take(&mut ends[leaf]);
            labels[branch] = label;
            leaf ^= edges[branch].from ^ edges[branch].to;
            let next = &mut ends[leaf];
            *next = Ends {
                branches: next.branches - 1,
                branch: next.branch ^ branch,
                labels: next.labels ^ label,
            };
        }
    }
    let mut sorted = memory::collect(labels.iter().copied())?;
    sorted.sort_unstable();
    let count =
        |label| sorted.partition_point(|&l| l <= label) - sorted.partition_point(|&l| l < label);
    memory::collect(labels.iter().map(|&label| if label == 0 { 0 } else { count(label) }))
}

/// The edges that end at a node.
#[derive(Default)]
struct Ends {
    /// How many belong to the forest, and the exclusive or of their indices: for a leaf, its edge.
    branches: usize,
    branch: usize,
    /// The exclusive or of the labels of the others.
    labels: u64,
}

fn random_label(index: usize) -> u64 {
    let mut hasher = DefaultHasher::new();
    index.hash(&mut hasher);
    hasher.finish()
}
