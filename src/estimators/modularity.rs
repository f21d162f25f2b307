//! The modularity of two groups of nodes.

use crate::data::{Stored, write_chance};
use crate::error::Result;
use crate::kernels::dot;
use crate::memory;

/// A modularity below this is rounding.
const ROUNDING: f64 = 1e-11;

/// The objective of [`Problem::community`](crate::Problem::community), W − uuᵀ without loops.
pub struct Modularity<'a> {
    graph: &'a Stored<f64>,
    /// u. Chance would give two nodes an edge of weight uᵢuⱼ.
    pub chance: Vec<f64>,
    /// Σ |Wᵢⱼ|.
    total: f64,
}

impl<'a> Modularity<'a> {
    pub fn new(graph: &'a Stored<f64>) -> Result<Self> {
        let (mut chance, mut total) = (memory::zeros(graph.dimension())?, 0.0);
        write_chance(graph, &mut chance);
        graph.for_each_lower(|from, to, weight| {
            total += if from == to { 0.0 } else { 2.0 * weight.abs() }
        });
        Ok(Self { graph, chance, total })
    }

    /// The sum of W − uuᵀ within the groups, over that of |W|. Without negative weights this is the
    /// modularity of Newman and Girvan (2004).
    pub fn of(&self, labels: &[u8]) -> f64 {
        let (mut within, mut sums) = (0.0, [0.0; 2]);
        self.graph.for_each_lower(|from, to, weight| {
            if from != to && labels[from] == labels[to] {
                within += 2.0 * weight;
            }
        });
        labels.iter().zip(&self.chance).for_each(|(&label, u)| sums[usize::from(label)] += u);
        let value = (within - dot(&sums, &sums)) / self.total;
        // This also gives 0 for a graph without edges.
        if value.abs() > ROUNDING { value } else { 0.0 }
    }
}
