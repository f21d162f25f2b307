//! The order in which nodes are stored, and whether a factorisation repays its cost.

use crate::clock::Deadline;
use crate::data::sparse::Sparse;
use crate::error::Result;
use crate::memory;
use crate::proof::{Allowance, Elimination};

/// A factor may hold this many entries, plus so many for each entry of M.
pub const FILL_ALLOWANCE: usize = 30_000_000;
const FILL_RATIO: usize = 40;

/// This many multiply-adds take a few hundredths of a second, which a proof without chance is worth.
const CHEAP_WORK: f64 = 1e9;

/// A solve without a factor takes about as long as a factorisation of so many multiply-adds, for each
/// entry of M and each unit of the square root of its condition number.
const ITERATIVE_WORK: f64 = 1e3;

pub enum Numbering {
    /// The order of a sparse factorisation.
    Eliminating(Elimination),
    /// The place of each node in a breadth-first search, where there is no factor.
    BreadthFirst(Vec<u32>),
}

impl Numbering {
    /// For a connected graph, whose nodes have `height` rows each.
    pub fn new(
        nodes: usize,
        edges: impl Iterator<Item = (u32, u32)>,
        (height, has_translations): (usize, bool),
        deadline: Deadline,
    ) -> Result<Self> {
        let ends = edges.chain((0..nodes as u32).map(|node| (node, node)));
        let lower = memory::collect(ends.map(|(i, j)| (i.max(j), i.min(j), 0.0)))?;
        let pattern = Sparse::from_lower(nodes, lower)?;
        let (places, depth) = pattern.breadth_first()?;
        // Rotations alone make M like a Laplacian. With translations it is like a Laplacian's square, as a
        // turn moves all that lies beyond.
        let root_of_condition = (depth as f64).powi(1 + i32::from(has_translations));
        let entries = pattern.columns.len().midpoint(nodes) * height.pow(2);
        let allowance = Allowance {
            entries: FILL_ALLOWANCE + FILL_RATIO * entries,
            multiply_adds: CHEAP_WORK + ITERATIVE_WORK * root_of_condition * entries as f64,
        };
        let elimination = Elimination::new(&pattern, height, allowance, deadline)?;
        Ok(elimination.map_or(Self::BreadthFirst(places), Self::Eliminating))
    }

    /// Where each node goes.
    pub fn places(&self) -> &[u32] {
        match self {
            Self::Eliminating(Elimination { places, .. }) | Self::BreadthFirst(places) => places,
        }
    }
}
