//! Sums of unsquared norms, against planted rotations and a search over all answers.

use std::f64::consts::{PI, SQRT_2};

use spectraprox::estimators::RobustRotations;
use spectraprox::{Control, Pose, PoseEdge, PoseGraph, Problem, Report, Solver, Status};

use crate::plain::{settings, uniform};

/// A rotation by up to about `size` radians, from four numbers between −1 and 1.
fn rotation(dimension: usize, numbers: &[f64], size: f64) -> Pose {
    let (axis, angle) = (&numbers[..3], size * numbers[3]);
    let sine = (0.5 * angle).sin() / axis.iter().map(|x| x * x).sum::<f64>().sqrt();
    match dimension {
        2 => Pose::from_angle(angle),
        _ => Pose::from_quaternion([
            axis[0] * sine,
            axis[1] * sine,
            axis[2] * sine,
            (0.5 * angle).cos(),
        ]),
    }
    .unwrap()
}

fn edge(from: usize, to: usize, relative: Pose) -> PoseEdge {
    PoseEdge { from, to, relative, rotation_weight: 1.0, translation_weight: 0.0 }
}

/// The truth with its first node at I, a graph with about half of all edges, and the wrong ones among them.
fn planted(dimension: usize, nodes: usize, noise: f64) -> (Vec<Pose>, PoseGraph, Vec<usize>) {
    let mut truth: Vec<Pose> =
        uniform(4 * nodes, 1).chunks(4).map(|numbers| rotation(dimension, numbers, PI)).collect();
    truth[0] = Pose::IDENTITY;
    let (mut edges, mut wrong) = (Vec::new(), Vec::new());
    let pairs = (0..nodes)
        .flat_map(|j| (0..j).map(move |i| if (i + j) % 2 == 0 { (i, j) } else { (j, i) }));
    for ((from, to), draw) in
        pairs.zip(uniform(3 * nodes * nodes, 2).chunks(6)).filter(|pair| pair.1[4] > 0.0)
    {
        let is_wrong = draw[5] > 0.6;
        let error = if is_wrong {
            rotation(dimension, &[draw[0], draw[1], draw[2], 2.0 + draw[3]], 1.0)
        } else {
            rotation(dimension, draw, noise)
        };
        wrong.extend(is_wrong.then_some(edges.len()));
        edges.push(edge(from, to, truth[from].inverse().compose(&truth[to]).compose(&error)));
    }
    (truth, PoseGraph::new(dimension, nodes, edges).unwrap(), wrong)
}

fn distance(a: &Pose, b: &Pose) -> f64 {
    let (a, b) = (a.rotation(), b.rotation());
    a.as_flattened().iter().zip(b.as_flattened()).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}

fn cost(graph: &PoseGraph, rotations: &[Pose]) -> f64 {
    let of_edge = |edge: &PoseEdge| {
        edge.rotation_weight
            * distance(&rotations[edge.from].compose(&edge.relative), &rotations[edge.to])
    };
    graph.edges().iter().map(of_edge).sum()
}

fn solver(graph: &PoseGraph) -> Solver {
    Solver::new(Problem::robust_rotation_sync(graph.clone()).unwrap(), settings(&[])).unwrap()
}

fn solve(graph: &PoseGraph) -> (RobustRotations, Report) {
    let mut solver = solver(graph);
    let report = solver.solve().unwrap();
    let found = RobustRotations::new(graph, &solver.factor().unwrap()).unwrap();
    assert!((found.value - cost(graph, &found.rotations)).abs() <= 1e-9 * (1.0 + found.value));
    (found, report)
}

#[test]
fn exact_measurements_are_recovered_and_proved_beside_wrong_ones() {
    for dimension in [2, 3] {
        let (truth, graph, wrong) = planted(dimension, 60, 0.0);
        let (found, report) = solve(&graph);
        assert!(found.rotations.iter().zip(&truth).all(|(a, b)| distance(a, b) < 1e-8));
        assert_eq!(found.outliers().collect::<Vec<_>>(), wrong);
        assert_eq!(report.status, Status::Optimal);
        assert!((0.0..1e-6).contains(&(1.0 - report.bound / cost(&graph, &truth))));
    }
}

#[test]
fn under_noise_the_solve_stops_near_the_best_bound() {
    for dimension in [2, 3] {
        let (truth, graph, wrong) = planted(dimension, 40, 0.02);
        let (found, report) = solve(&graph);
        assert!(found.rotations.iter().zip(&truth).all(|(a, b)| distance(a, b) < 0.03));
        assert!(wrong.iter().all(|&edge| found.errors[edge] > found.threshold));
        assert!(report.status == Status::Stalled && report.iterations < 400, "{report:?}");
        assert!(
            (0.97 * found.value..cost(&graph, &truth).min(found.value)).contains(&report.bound)
        );
    }
}

/// In the plane, some optimum meets the edges of a spanning tree exactly, as the cost is concave between.
#[test]
fn the_bound_is_below_the_best_of_all_answers() {
    const PAIRS: [(usize, usize); 6] = [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)];
    for seed in 0..10 {
        let draws = uniform(12, seed);
        let measure = |k: usize| PoseEdge {
            rotation_weight: 1.5 + draws[6 + k],
            ..edge(PAIRS[k].0, PAIRS[k].1, Pose::from_angle(PI * draws[k]).unwrap())
        };
        let graph = PoseGraph::new(2, 4, (0..6).map(measure).collect()).unwrap();
        let along = |tree: u32| {
            let mut placed = [Some(Pose::IDENTITY), None, None, None];
            for edge in (0..18).filter(|k| tree >> (k % 6) & 1 == 1).map(|k| graph.edges()[k % 6]) {
                placed[edge.to] =
                    placed[edge.to].or(placed[edge.from].map(|pose| pose.compose(&edge.relative)));
                placed[edge.from] = placed[edge.from]
                    .or(placed[edge.to].map(|pose| pose.compose(&edge.relative.inverse())));
            }
            placed.into_iter().collect::<Option<Vec<_>>>().map(|rotations| cost(&graph, &rotations))
        };
        let best = (0..64).filter_map(along).fold(f64::INFINITY, f64::min);
        let (found, report) = solve(&graph);
        assert!(
            0.7 * best < report.bound && report.bound <= best && best <= found.value + 1e-9,
            "{seed}"
        );
    }
}

#[test]
fn edges_that_the_loops_cannot_tell_apart_are_counted() {
    // All edges among 0 to 3, a detour from 0 to 1, a tail, a doubled edge apart from those, and a lone node.
    let pairs = [
        (0, 1),
        (0, 2),
        (0, 3),
        (1, 2),
        (1, 3),
        (2, 3),
        (0, 4),
        (4, 5),
        (5, 1),
        (3, 6),
        (7, 8),
        (8, 7),
    ];
    let turn = Pose::from_angle(0.0).unwrap();
    let mut edges = pairs.map(|(from, to)| edge(from, to, turn));
    edges[5].relative = Pose::from_angle(PI / 3.0).unwrap();
    let (found, report) = solve(&PoseGraph::new(2, 10, edges.into()).unwrap());
    assert_eq!(found.in_series, [1, 1, 1, 1, 1, 1, 3, 3, 3, 0, 2, 2]);
    assert!(
        found.outliers().eq([5]) && (found.value - SQRT_2).abs() < 1e-6 && report.bound <= SQRT_2
    );
}

#[test]
fn a_paused_solve_resumes_bit_for_bit() {
    let graph = planted(3, 20, 0.02).1;
    let whole = solver(&graph).solve().unwrap();
    let (mut first, mut second) = (solver(&graph), solver(&graph));
    let pause = whole.iterations - 5;
    first
        .advance(
            |progress| if progress.iteration == pause { Control::Stop } else { Control::Continue },
        )
        .unwrap();
    second.restore(&first.snapshot().unwrap()).unwrap();
    let resumed = second.solve().unwrap();
    assert_eq!((resumed.iterations, resumed.bound), (whole.iterations, whole.bound));
}
