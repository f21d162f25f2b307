//! Two groups of nodes, from the factor of a graph relaxation.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::{Distribution, StandardNormal};

use super::modularity::Modularity;
use super::neighbours::{flip, sum_neighbours};
use crate::data::{Factor, Matrix, Stored};
use crate::error::Result;
use crate::{fail, memory};

/// How many random hyperplanes are tried.
const HYPERPLANES: usize = 32;

/// The most passes of local improvement over the nodes. A handful is usual.
const PASSES: usize = 50;

/// A tabu search takes this many steps for each node, but looks at no more nodes than this in all.
const SEARCH_STEPS_PER_NODE: usize = 100;
const SEARCH_WORK: usize = 20_000_000;

/// Two groups of nodes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Partition {
    /// The group of each node, 0 or 1. The first node is in group 0.
    pub labels: Vec<u8>,
    /// The total weight of the edges between the two groups.
    pub cut: f64,
}

impl Partition {
    /// A large cut, from the factor that solves [`Problem::max_cut`](crate::Problem::max_cut).
    ///
    /// The rows of the factor are split by random hyperplanes, after Goemans and Williamson, and
    /// each cut is improved by moving single nodes. The seed is fixed, so the cut is repeatable.
    pub fn max_cut(weights: &Matrix, factor: &Factor) -> Result<Self> {
        let (graph, columns) = real_parts(weights, factor)?;
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        let (mut sides, mut fields) = (memory::zeros(factor.n)?, memory::zeros(factor.n)?);
        let mut best = Self { labels: memory::zeros(factor.n)?, cut: 0.0 };
        for _ in 0..HYPERPLANES {
            split_at_random(columns, &mut random, &mut sides);
            improve(graph, &mut sides, &mut fields);
            let candidate = Self::by_sign(graph, &sides)?;
            if candidate.cut > best.cut {
                best = candidate;
            }
        }
        Ok(best)
    }

    /// Two communities, from the factor that solves
    /// [`Problem::community`](crate::Problem::community). Moving a single node cannot raise their
    /// modularity, and that is never below the modularity of one group.
    ///
    /// The rows of the factor are split by the signs of its leading column, and by random
    /// hyperplanes. Each split is improved by moving single nodes, and the best is kept. The seed is
    /// fixed, so the labels are repeatable.
    pub fn communities(weights: &Matrix, factor: &Factor) -> Result<Self> {
        let (graph, columns) = real_parts(weights, factor)?;
        let (modularity, mut fields) = (Modularity::new(graph)?, memory::zeros(factor.n)?);
        let mut improved = |sides: &mut [f64]| -> Result<(f64, Self)> {
            modularity.improve(sides, &mut fields);
            Self::by_sign(graph, sides).map(|found| (modularity.of(&found.labels), found))
        };
        let mut sides = memory::collect(columns[..factor.n].iter().map(|entry| entry.signum()))?;
        let mut best = improved(&mut sides)?;
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        for hyperplanes_left in (0..=if factor.rank() > 1 { HYPERPLANES } else { 0 }).rev() {
            match hyperplanes_left {
                0 => sides.fill(1.0),
                _ => split_at_random(columns, &mut random, &mut sides),
            }
            let candidate = improved(&mut sides)?;
            if candidate.0 > best.0 {
                best = candidate;
            }
        }
        Ok(best.1)
    }

    /// The modularity of these groups in the graph that they were found for.
    pub(crate) fn modularity(&self, weights: &Matrix) -> Result<f64> {
        Ok(Modularity::new(&weights.require_real()?)?.of(&self.labels))
    }

    /// Improves a cut by tabu search (Glover, 1989): each step makes the best single move, even one
    /// that loses, among the nodes that have not moved lately. So it climbs out of local optima.
    pub(super) fn searched(self, graph: &Stored<f64>) -> Result<Self> {
        let n = self.labels.len();
        let mut sides =
            memory::collect(self.labels.iter().map(|&label| 1.0 - 2.0 * f64::from(label)))?;
        let (mut fields, mut free_at) = (memory::zeros(n)?, memory::zeros::<usize>(n)?);
        improve(graph, &mut sides, &mut fields);
        let (mut best_sides, mut gained, mut best_gain) = (sides.clone(), 0.0, 0.0);
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        for step in 0..(SEARCH_STEPS_PER_NODE * n).min(SEARCH_WORK / n) {
            let gain = |node: usize| sides[node] * fields[node];
            let allowed = |&node: &usize| free_at[node] <= step || gained + gain(node) > best_gain;
            let chosen = (0..n).filter(allowed).max_by(|&a, &b| gain(a).total_cmp(&gain(b)));
            let Some(node) = chosen else { continue };
            gained += gain(node);
            flip(graph, node, &mut sides, &mut fields);
            free_at[node] = step + 2 + n / 100 + random.random_range(0..n.div_ceil(2).min(10));
            if gained > best_gain {
                best_gain = gained;
                best_sides.copy_from_slice(&sides);
            }
        }
        Self::by_sign(graph, &best_sides)
    }

    fn by_sign(graph: &Stored<f64>, values: &[f64]) -> Result<Self> {
        let first = values[0] < 0.0;
        let labels = memory::collect(values.iter().map(|&value| u8::from((value < 0.0) != first)))?;
        let mut cut = 0.0;
        graph.for_each_lower(|from, to, weight| {
            if labels[from] != labels[to] {
                cut += weight;
            }
        });
        Ok(Self { labels, cut })
    }
}

fn real_parts<'a>(weights: &'a Matrix, factor: &'a Factor) -> Result<(&'a Stored<f64>, &'a [f64])> {
    factor.check_rows(weights.dimension())?;
    match (weights.real(), factor.as_real()) {
        (Some(graph), Some(columns)) => Ok((graph, columns)),
        _ => fail!(Input, "the weights or the factor are complex; a partition needs real ones"),
    }
}

/// Writes ±1 for the side of a random hyperplane that each row of a factor lies on.
fn split_at_random(columns: &[f64], random: &mut Xoshiro256PlusPlus, sides: &mut [f64]) {
    sides.fill(0.0);
    for column in columns.chunks_exact(sides.len()) {
        let normal: f64 = StandardNormal.sample(random);
        sides.iter_mut().zip(column).for_each(|(side, entry)| *side += normal * entry);
    }
    sides.iter_mut().for_each(|side| *side = side.signum());
}

/// Moves single nodes across while that enlarges the cut. `sides` holds ±1, and `fields` is scratch
/// for each node's weighted sum of its neighbours' sides.
fn improve(graph: &Stored<f64>, sides: &mut [f64], fields: &mut [f64]) {
    sum_neighbours(graph, sides, fields);
    for _ in 0..PASSES {
        let mut moved = false;
        for node in 0..sides.len() {
            if sides[node] * fields[node] > 0.0 {
                flip(graph, node, sides, fields);
                moved = true;
            }
        }
        if !moved {
            break;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    fn cycle(n: usize) -> Matrix {
        Matrix::sparse(n, (0..n).map(|node| (node, (node + 1) % n, 1.0))).unwrap()
    }

    #[test]
    fn an_odd_cycle_is_cut_in_all_edges_but_one() {
        // The relaxation's optimum puts neighbours 4π/5 apart on a circle.
        let turn = |node: usize| 0.8 * PI * node as f64;
        let columns = (0..5).map(|i| turn(i).cos()).chain((0..5).map(|i| turn(i).sin()));
        let factor = Factor::real(5, columns.collect()).unwrap();
        let dense = Matrix::from_fn(5, |i, j| f64::from(i == j) + cycle(5).get(i, j)).unwrap();
        for weights in [cycle(5), dense] {
            let partition = Partition::max_cut(&weights, &factor).unwrap();
            let crossing = (0..5).filter(|&i| partition.labels[i] != partition.labels[(i + 1) % 5]);
            assert_eq!((partition.cut, crossing.count(), partition.labels[0]), (4.0, 4, 0));
        }
    }

    #[test]
    fn single_moves_repair_a_useless_factor() {
        let star = Matrix::sparse(6, (1..6).map(|leaf| (0, leaf, 2.0))).unwrap();
        let partition = Partition::max_cut(&star, &Factor::real(6, vec![1.0; 6]).unwrap()).unwrap();
        assert_eq!((partition.cut, partition.labels), (10.0, vec![0, 1, 1, 1, 1, 1]));
    }

    #[test]
    fn communities_follow_the_leading_column() {
        let factor = Factor::real(4, vec![-1.0, -0.9, 0.8, 1.0, 0.1, -0.1, 0.1, -0.1]).unwrap();
        let partition = Partition::communities(&cycle(4), &factor).unwrap();
        assert_eq!((partition.cut, partition.labels), (2.0, vec![0, 0, 1, 1]));
        assert!(Partition::communities(&cycle(5), &factor).is_err());
    }
}
