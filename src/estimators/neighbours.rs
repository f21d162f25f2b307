//! Nodes on the sides ±1, each with its local field: the weighted sum of its neighbours' sides.

use crate::data::Stored;

pub fn sum_neighbours(graph: &Stored<f64>, sides: &[f64], fields: &mut [f64]) {
    for (node, field) in fields.iter_mut().enumerate() {
        *field = 0.0;
        for_each_neighbour(graph, node, |other, weight| *field += weight * sides[other]);
    }
}

/// Moves a node to the other side.
pub fn flip(graph: &Stored<f64>, node: usize, sides: &mut [f64], fields: &mut [f64]) {
    sides[node] = -sides[node];
    let change = 2.0 * sides[node];
    for_each_neighbour(graph, node, |other, weight| fields[other] += change * weight);
}

fn for_each_neighbour(graph: &Stored<f64>, node: usize, mut visit: impl FnMut(usize, f64)) {
    let off_diagonal = |(other, weight)| {
        if other != node {
            visit(other, weight);
        }
    };
    match graph {
        Stored::Sparse(sparse) => sparse.row(node).for_each(off_diagonal),
        Stored::Dense(dense) => {
            (0..dense.n).map(|other| (other, dense.get(node, other))).for_each(off_diagonal);
        }
    }
}
