//! Pose graphs with planted poses and seeded noise.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use spectraprox::{Pose, PoseEdge, PoseGraph};

pub type Pairs = Vec<(usize, usize)>;

/// Node k is in row k / `side`.
pub fn lattice(side: usize) -> Pairs {
    let along = (0..side * side).filter(|k| (k + 1) % side != 0).map(|k| (k, k + 1));
    along.chain((side..side * side).map(|k| (k, k - side))).collect()
}

/// A ring, and so many more edges from each node to random others.
pub fn tangle(nodes: usize, more: usize) -> Pairs {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(nodes as u64);
    let chords =
        (0..nodes * more).map(|k| (k % nodes, (k + random.random_range(1..nodes)) % nodes));
    (0..nodes).map(|k| (k, (k + 1) % nodes)).chain(chords).collect()
}

/// Turns by up to about `size` radians, and moves by up to `size` along each axis.
fn random_pose(dimension: usize, size: f64, random: &mut Xoshiro256PlusPlus) -> Pose {
    let [a, b, c, x, y, z] = [(); 6].map(|()| size * random.random_range(-1.0..1.0));
    if dimension == 2 {
        return Pose::from_angle(a).unwrap().at([x, y, 0.0]).unwrap();
    }
    let length = (a * a + b * b + c * c + 4.0).sqrt();
    Pose::from_quaternion([a, b, c, 2.0].map(|part| part / length)).unwrap().at([x, y, z]).unwrap()
}

/// The graph, with unequal weights, and its true poses.
pub fn planted(dimension: usize, pairs: &[(usize, usize)], noise: f64) -> (PoseGraph, Vec<Pose>) {
    let nodes = pairs.iter().map(|&(i, j)| i.max(j) + 1).max().unwrap();
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let truth: Vec<_> = (0..nodes).map(|_| random_pose(dimension, 3.0, &mut random)).collect();
    let edges = pairs.iter().map(|&(from, to)| {
        let exact = truth[from].inverse().compose(&truth[to]);
        let relative = exact.compose(&random_pose(dimension, noise, &mut random));
        let [rotation_weight, translation_weight] =
            [4.0, 0.5].map(|w| w * random.random_range(0.5..2.0));
        PoseEdge { from, to, relative, rotation_weight, translation_weight }
    });
    (PoseGraph::new(dimension, nodes, edges.collect()).unwrap(), truth)
}
