//! How many columns the factor of row sweeps starts with.
//!
//! Too few leave the sweeps stuck, and each one more costs time. On random graphs the optimum's rank
//! grows like n^0.4, as measured from 5000 to 100 000 nodes. On lattices it hardly grows.

use crate::data::sparse::Sparse;
use crate::data::triangle::{TILE, padded};
use crate::eigen::Operator;
use crate::error::Result;
use crate::memory;
use crate::scalar::Scalar;

const NARROW_WIDTH: usize = 16;
pub const USUAL_WIDTH: usize = 24;
const WIDEST: usize = 96;

/// Up to this order, or from this tolerance on, the narrow width takes no more sweeps than the usual.
const SMALL_ORDER: usize = 500;
const LOOSE: f64 = 1e-3;

/// Up to this order the usual width suits a random graph too.
const LARGE_ORDER: usize = 5000;

/// A graph counts as random if one level of a breadth-first search holds at least one in so many of its
/// nodes. A lattice's levels hold about √n.
const NODES_PER_LEVEL: usize = 10;

/// Some optimum has at most this rank (Barvinok and Pataki).
pub fn ample_width(n: usize) -> usize {
    ((2 * n).isqrt() + 1).min(n)
}

pub fn first_width<T: Scalar>(gradient: &dyn Operator<T>, tol: f64) -> Result<usize> {
    let n = gradient.dimension();
    // Complex data is measured angles, whose optimum has a low rank.
    let is_narrow = T::PARTS > 1 || n <= SMALL_ORDER || tol >= LOOSE;
    let mut width = if is_narrow { NARROW_WIDTH } else { USUAL_WIDTH };
    if T::PARTS == 1 && n > LARGE_ORDER {
        let level = widest_cyclic_level(gradient)?;
        if NODES_PER_LEVEL * level >= n {
            // About 1.4 times the rank on a random graph, whose widest level holds 40% of it.
            let tiles = (1.15 * (level as f64).powf(0.4) / TILE as f64).round() as usize;
            width = (tiles * TILE).clamp(width, WIDEST);
        }
    }
    Ok(padded(ample_width(n).min(width)).min(n))
}

/// The most nodes at one distance from the first of their component, or the count of independent
/// cycles if that is less. It is 0 with the rank-one term of modularity, as communities have a low rank.
fn widest_cyclic_level<T: Scalar>(gradient: &dyn Operator<T>) -> Result<usize> {
    let (n, mut count, mut has_spike) = (gradient.dimension(), 0, false);
    gradient.entries(&mut |row, column, _| {
        (count, has_spike) = (count + usize::from(row != column), has_spike || row == n);
    });
    if has_spike {
        return Ok(0);
    }
    let mut edges = memory::with_capacity(count)?;
    gradient.entries(&mut |row, column, _| {
        edges.extend((row != column).then_some((
            row.max(column) as u32,
            row.min(column) as u32,
            0.0,
        )));
    });
    let graph = Sparse::from_lower(n, edges)?;
    let (mut seen, mut queue) = (memory::zeros::<u8>(n)?, memory::with_capacity(n)?);
    let (mut widest, mut components) = (0, 0);
    for root in 0..n {
        if std::mem::replace(&mut seen[root], 1) == 1 {
            continue;
        }
        components += 1;
        queue.push(root);
        let mut level = queue.len() - 1..queue.len();
        while !level.is_empty() {
            widest = widest.max(level.len());
            for at in level.clone() {
                let neighbours = graph.row(queue[at]).map(|entry| entry.0);
                queue.extend(neighbours.filter(|&node| std::mem::replace(&mut seen[node], 1) == 0));
            }
            level = level.end..queue.len();
        }
    }
    Ok(widest.min(graph.values.len() / 2 + components - n))
}
