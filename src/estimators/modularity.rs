//! The modularity of two groups of nodes, and the moves of single nodes that raise it.

use super::neighbours::{flip, sum_neighbours};
use crate::data::{Stored, write_chance};
use crate::error::Result;
use crate::kernels::dot;
use crate::memory;

/// A move must gain this share of the node's total weight, so that rounding cannot move it back.
const LEAST_GAIN: f64 = 1e-11;

/// The objective of [`Problem::community`](crate::Problem::community), W − uuᵀ without loops.
pub struct Modularity<'a> {
    graph: &'a Stored<f64>,
    /// u. Chance would give two nodes an edge of weight uᵢuⱼ.
    chance: Vec<f64>,
    /// Σⱼ |Wᵢⱼ| for each node.
    strengths: Vec<f64>,
}

impl<'a> Modularity<'a> {
    pub fn new(graph: &'a Stored<f64>) -> Result<Self> {
        let n = graph.dimension();
        let (mut chance, mut strengths) = (memory::zeros(n)?, memory::zeros::<f64>(n)?);
        write_chance(graph, &mut chance);
        graph.for_each_lower(|from, to, weight| {
            for end in [from, to].into_iter().filter(|_| from != to) {
                strengths[end] += weight.abs();
            }
        });
        Ok(Self { graph, chance, strengths })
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
        let total: f64 = self.strengths.iter().sum();
        let value = (within - dot(&sums, &sums)) / total;
        // This also gives 0 for a graph without edges.
        if value.abs() > LEAST_GAIN { value } else { 0.0 }
    }

    /// Moves single nodes across until none gains. `sides` holds ±1, and `fields` is scratch.
    pub fn improve(&self, sides: &mut [f64], fields: &mut [f64]) {
        sum_neighbours(self.graph, sides, fields);
        let mut moved = true;
        while std::mem::take(&mut moved) {
            let mut imbalance = dot(&self.chance, sides);
            for (node, u) in self.chance.iter().enumerate() {
                // A quarter of the change in sᵀ(W − uuᵀ)s.
                let gain = sides[node] * (u * imbalance - fields[node]) - u * u;
                if gain > LEAST_GAIN * self.strengths[node] {
                    flip(self.graph, node, sides, fields);
                    imbalance += 2.0 * u * sides[node];
                    moved = true;
                }
            }
        }
    }
}
