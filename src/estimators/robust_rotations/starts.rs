//! Rotations to start reweighting from.

use std::array::from_fn;

use num_complex::Complex64;

use super::system::System;
use crate::clock::Deadline;
use crate::data::pose::{Square, transposed};
use crate::data::sparse::Entries;
use crate::data::{Factor, Pose, PoseEdge, PoseGraph};
use crate::error::Result;
use crate::memory;

/// Outliers make the first node's influence fade with distance, so that one solve leaves far nodes poorly
/// placed. The later ones let every node pull on the others.
const ROUNDS: usize = 6;

/// Nearly those of least squares, by inverse iteration with its matrix. Each round ends on rotations.
pub fn least_squares(graph: &PoseGraph, deadline: Deadline) -> Result<Vec<Pose>> {
    let (d, mut degrees) = (graph.dimension(), memory::zeros::<f64>(graph.nodes())?);
    for edge in graph.edges() {
        degrees[edge.from] += edge.rotation_weight;
        degrees[edge.to] += edge.rotation_weight;
    }
    let is_root = |node: usize| graph.roots()[node] == node;
    // The unknowns are the Rᵢᵀ. An anchor on each part's first node makes the matrix definite.
    let entries: Entries<f64> = &|visit| {
        for (node, &degree) in degrees.iter().enumerate() {
            let entry = if is_root(node) { anchored(degree) } else { degree };
            (d * node..d * (node + 1)).for_each(|row| visit(row, row, entry));
        }
        for PoseEdge { from, to, relative, rotation_weight, .. } in graph.edges() {
            for (a, b) in (0..d * d).map(|at| (at / d, at % d)) {
                visit(d * from + a, d * to + b, -rotation_weight * relative.rotation[a][b]);
            }
        }
    };
    let mut system = System::new(d * graph.nodes(), entries, deadline)?;
    system.set(entries, deadline);
    let mut rotations = memory::collect(degrees.iter().map(|_| Pose::IDENTITY))?;
    let mut rows = memory::zeros::<[f64; 3]>(d * graph.nodes())?;
    for round in (0..ROUNDS).take_while(|_| !deadline.has_passed()) {
        for (node, block) in rows.chunks_exact_mut(d).enumerate() {
            let pull = if round > 0 || is_root(node) { degrees[node] } else { 0.0 };
            let inverse = transposed(&rotations[node].rotation);
            block.copy_from_slice(&inverse.map(|row| row.map(|entry| pull * entry))[..d]);
        }
        system.solve(&mut rows)?;
        for (rotation, block) in rotations.iter_mut().zip(rows.chunks_exact(d)) {
            *rotation = Pose::nearest(d, &transposed(&from_fn(|a| block[a.min(d - 1)])));
        }
    }
    Ok(rotations)
}

/// The diagonal entry of a node that is tied to its place as firmly as to its neighbours.
pub fn anchored(degree: f64) -> f64 {
    if degree > 0.0 { 2.0 * degree } else { 1.0 }
}

/// From the relaxation's X = FFᴴ, whose block (i, j) stands for RᵢᵀRⱼ. Each Rⱼ is the rotation nearest
/// to Σ RᵢXᵢⱼ over its part, where at first only the part's first node counts.
pub fn rounded(graph: &PoseGraph, factor: &Factor) -> Result<Vec<Pose>> {
    let (d, nodes, roots) = (graph.dimension(), graph.nodes(), graph.roots());
    factor.check_rows(if d == 2 { nodes } else { 3 * nodes })?;
    // The node's rows in one real column. A complex column is two: itself, and i times itself.
    let rows = |node: usize, column: usize| match d {
        2 => {
            let z = factor.get(node, column / 2) * [Complex64::ONE, Complex64::I][column % 2];
            [z.re, -z.im, 0.0]
        }
        _ => from_fn(|a| factor.get(3 * node + a, column).re),
    };
    let mut rotations = memory::collect((0..nodes).map(|_| Pose::IDENTITY))?;
    for round in 0..ROUNDS {
        let mut sums = memory::zeros::<Square>(nodes)?;
        for column in 0..factor.rank() * if d == 2 { 2 } else { 1 } {
            let mut frames = memory::zeros::<[f64; 3]>(nodes)?;
            for node in (0..nodes).filter(|&node| round > 0 || roots[node] == node) {
                let (frame, turned) =
                    (&mut frames[roots[node]], rotations[node].turn(rows(node, column)));
                *frame = from_fn(|a| frame[a] + turned[a]);
            }
            for (node, sum) in sums.iter_mut().enumerate() {
                let (frame, entries) = (frames[roots[node]], rows(node, column));
                *sum = from_fn(|a| from_fn(|b| sum[a][b] + frame[a] * entries[b]));
            }
        }
        rotations
            .iter_mut()
            .zip(&sums)
            .for_each(|(rotation, sum)| *rotation = Pose::nearest(d, sum));
    }
    Ok(rotations)
}
