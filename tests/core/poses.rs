//! Rotations and poses, against closed forms, dense arithmetic and the other engine.

use std::f64::consts::TAU;
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;

use spectraprox::estimators::Poses;
use spectraprox::formats::{ReadOptions, read_poses};
use spectraprox::{
    Complex64, Control, ErrorKind, Factor, Matrix, Pose, PoseEdge, PoseGraph, Problem, Progress,
    Proof, Sdp, Solution, Solver, Status,
};

use crate::oracle::{Dense, assert_close};
use crate::plain::settings;
use crate::planted_poses::{lattice, planted, tangle};

type Model = fn(PoseGraph) -> spectraprox::Result<Problem>;

/// Each with whether its translations count.
const MODELS: [(Model, bool); 2] = [(Problem::rotation_sync, false), (Problem::pose_graph, true)];

fn solve(model: Model, graph: &PoseGraph) -> (Solution, Poses) {
    let solution = spectraprox::solve(model(graph.clone()).unwrap(), settings(&[])).unwrap();
    assert_eq!(solution.report.status, Status::Optimal, "{:?}", solution.report);
    let found = Poses::new(graph, &solution.factor).unwrap();
    assert!(found.value >= solution.report.bound);
    (solution, found)
}

fn with_edges(graph: &PoseGraph, nodes: usize, edges: impl Iterator<Item = PoseEdge>) -> PoseGraph {
    PoseGraph::new(graph.dimension(), nodes, edges.collect()).unwrap()
}

fn cost(graph: &PoseGraph, poses: &[Pose], translations: bool) -> f64 {
    let mut sum = 0.0;
    for edge in graph.edges() {
        let [from, to, by] = [poses[edge.from], poses[edge.to], edge.relative];
        for i in 0..3 {
            let turned = |of: &dyn Fn(usize) -> f64| {
                (0..3).map(|k| from.rotation()[i][k] * of(k)).sum::<f64>()
            };
            for j in 0..3 {
                sum += edge.rotation_weight
                    * (to.rotation()[i][j] - turned(&|k| by.rotation()[k][j])).powi(2);
            }
            let miss =
                to.translation()[i] - from.translation()[i] - turned(&|k| by.translation()[k]);
            sum += if translations { edge.translation_weight * miss * miss } else { 0.0 };
        }
    }
    sum
}

/// The matrix M of a spatial graph, as a sum of outer products, for nodes of `height` rows.
fn quadratic_form(graph: &PoseGraph, height: usize) -> Dense {
    let mut form = Dense::from_fn(graph.nodes() * height, |_, _| 0.0);
    for (edge, row) in graph.edges().iter().flat_map(|edge| (0..height).map(move |row| (edge, row)))
    {
        let (r, t) = (edge.relative.rotation(), edge.relative.translation());
        let mut terms = vec![(edge.to * height + row, 1.0)];
        terms.extend(
            (0..3).map(|k| (edge.from * height + k, -if row < 3 { r[k][row] } else { t[k] })),
        );
        terms.extend((row == 3).then_some((edge.from * height + 3, -1.0)));
        let weight = if row < 3 { edge.rotation_weight } else { edge.translation_weight };
        for &(i, a) in &terms {
            terms.iter().for_each(|&(j, b)| form.0[i][j] += weight * a * b);
        }
    }
    form
}

#[test]
fn a_ring_shares_its_error_equally() {
    let (nodes, error) = (40, 0.8);
    for dimension in [2, 3] {
        let angle = (TAU + error) / nodes as f64;
        let axis = if dimension == 2 { [0.0, 0.0, 1.0] } else { [0.6, 0.0, 0.8] };
        let [x, y, z] = axis.map(|part| part * (0.5 * angle).sin());
        let relative = Pose::from_quaternion([x, y, z, (0.5 * angle).cos()]).unwrap();
        let edge = |from| PoseEdge {
            from,
            to: (from + 1) % nodes,
            relative,
            rotation_weight: 3.0,
            translation_weight: 0.0,
        };
        let graph = PoseGraph::new(dimension, nodes, (0..nodes).map(edge).collect()).unwrap();
        let (Solution { report, .. }, found) = solve(Problem::rotation_sync, &graph);
        let optimum = 3.0 * nodes as f64 * 4.0 * (1.0 - (error / nodes as f64).cos());
        assert!(report.bound <= optimum && found.is_optimal(&report, 1e-6));
        assert_close(found.value, optimum, 1e-6 * optimum);
    }
}

#[test]
fn a_tight_relaxation_gives_poses_that_beat_the_truth_and_meet_the_bound() {
    for (dimension, (model, translations)) in
        [2, 3].into_iter().flat_map(|d| MODELS.map(|m| (d, m)))
    {
        // Some edges are repeated, and some run both ways.
        let (graph, truth) = planted(dimension, &[lattice(9), tangle(81, 0)].concat(), 0.1);
        let (Solution { report, .. }, found) = solve(model, &graph);
        assert_close(found.value, cost(&graph, &found.poses, translations), 1e-10 * found.value);
        assert!(
            found.is_optimal(&report, 1e-6) && found.value < cost(&graph, &truth, translations)
        );
        assert_eq!((report.proof, report.rank), (Proof::Proved, 2 * dimension - 3));
        assert_eq!(found.poses[0], Pose::IDENTITY);
        assert!(report.work.block_products < 30, "{:?}", report.work);
    }
}

#[test]
fn the_relaxation_of_rotations_has_the_optimum_of_the_generic_program() {
    let (graph, _) = planted(3, &tangle(12, 2), 4.0);
    let (Solution { report, .. }, found) = solve(Problem::rotation_sync, &graph);
    let form = quadratic_form(&graph, 3);
    let lower = || (0..36).flat_map(|i| (0..=i).map(move |j| (i, j)));
    let fixed: Vec<_> = lower().filter(|(i, j)| i / 3 == j / 3).collect();
    let rhs: Vec<_> = fixed.iter().map(|(i, j)| f64::from(i == j)).collect();
    let constraints = fixed.iter().enumerate().map(|(k, &(i, j))| (k + 1, i, j, 1.0));
    let program =
        Sdp::new(36, &rhs, lower().map(|(i, j)| (0, i, j, -form.0[i][j])).chain(constraints));
    let generic =
        spectraprox::solve(Problem::sdp(program.unwrap()).unwrap(), settings(&[])).unwrap();
    assert_close(report.bound, -generic.report.objective, 1e-5 * report.bound);
    assert!(report.rank > 3 && !found.is_optimal(&report, 1e-4));
}

#[test]
fn the_bound_is_the_least_value_of_the_lagrangian_by_dense_arithmetic() {
    for (noise, is_tight) in [(0.2, true), (3.0, false)] {
        let (graph, _) = planted(3, &tangle(9, 2), noise);
        let (Solution { report, factor, dual, .. }, found) = solve(Problem::pose_graph, &graph);
        assert_eq!(found.is_optimal(&report, 1e-6), is_tight);
        let form = quadratic_form(&graph, 4);
        assert_close(
            form.dot(&Dense::of_factor(&factor)),
            report.objective,
            1e-9 * report.objective,
        );
        let multiplier = |i: usize, j: usize| match i / 4 == j / 4 && i % 4 < 3 && j % 4 < 3 {
            true => dual[9 * (i / 4) + 3 * (i % 4) + j % 4],
            false => 0.0,
        };
        let slack = form.plus(-1.0, &Dense::from_fn(36, multiplier));
        // The solver holds one node, and does not say which. Each whose slack is definite gives a bound.
        let bounds = (0..9).filter_map(|held| {
            let free: Vec<_> = (0..36).filter(|row| row / 4 != held).collect();
            let pairs = Dense::from_fn(32, |i, j| slack.0[free[i]][free[j]]).eigen();
            let mut bound: f64 = (0..36).map(|row| multiplier(row, row)).sum();
            for row in 4 * held..4 * held + 3 {
                let pull = |vector: &[f64]| {
                    free.iter().zip(vector).map(|(&i, v)| slack.0[row][i] * v).sum::<f64>()
                };
                let fall: f64 =
                    pairs.iter().map(|(value, vector)| pull(vector).powi(2) / value).sum();
                bound += slack.0[row][row] - fall;
            }
            pairs.iter().all(|pair| pair.0 > 0.0).then_some(bound)
        });
        let best = bounds.fold(0.0, f64::max);
        assert!(report.bound <= best * (1.0 + 1e-10) && best <= report.objective * (1.0 + 1e-10));
    }
}

#[test]
fn rounding_a_loose_relaxation_finds_the_best_of_a_grid_of_angles() {
    // Random angles, for which the relaxation is not tight.
    let pairs = [(0, 1, -0.4), (0, 2, 1.7), (0, 3, 0.0), (1, 2, -2.0), (1, 3, -1.3), (2, 3, 0.5)];
    let edge = |&(from, to, angle): &(usize, usize, f64)| PoseEdge {
        from,
        to,
        relative: Pose::from_angle(angle).unwrap(),
        rotation_weight: 1.0,
        translation_weight: 0.0,
    };
    let graph = PoseGraph::new(2, 4, pairs.iter().map(edge).collect()).unwrap();
    let (Solution { report, .. }, found) = solve(Problem::rotation_sync, &graph);
    let at = |index: usize| {
        let angles = [0, index % 60, index / 60 % 60, index / 3600].map(|k| TAU * k as f64 / 60.0);
        pairs
            .iter()
            .map(|&(i, j, angle)| 4.0 - 4.0 * (angles[j] - angles[i] - angle).cos())
            .sum::<f64>()
    };
    let best = (0..60usize.pow(3)).map(at).fold(f64::INFINITY, f64::min);
    assert!(report.rank == 2 && report.bound < found.value - 1e-3, "{report:?}");
    assert!((best - 0.05..=best).contains(&found.value), "{} beside {best}", found.value);
}

#[test]
fn a_small_cost_on_a_large_map_is_proved_to_its_own_size() {
    // A circle of 3 km, whose terms τ‖t‖² are over 1e10 times the cost.
    let nodes = 2000;
    for dimension in [2, 3] {
        let edge = |from: usize| {
            let wobble = 1e-3 * ((from * from) as f64).sin();
            let relative = Pose::from_angle(TAU / nodes as f64 + wobble)
                .unwrap()
                .at([5.0, wobble, 0.0])
                .unwrap();
            PoseEdge {
                from,
                to: (from + 1) % nodes,
                relative,
                rotation_weight: 1e3,
                translation_weight: 1.0,
            }
        };
        let graph = PoseGraph::new(dimension, nodes, (0..nodes).map(edge).collect()).unwrap();
        let (Solution { report, .. }, found) = solve(Problem::pose_graph, &graph);
        assert!(report.trace > 1e10 * report.objective && report.gap_floor < report.objective);
        assert!(found.value - report.bound <= 1e-6 * found.value);
    }
}

#[test]
fn units_do_not_matter() {
    let (graph, _) = planted(3, &lattice(5), 0.1);
    let value = solve(Problem::pose_graph, &graph).1.value;
    for (weight, length) in [(1e-30, 1e15), (1e40, 1e-9)] {
        let scaled = graph.edges().iter().map(|edge| PoseEdge {
            relative: edge
                .relative
                .at(edge.relative.translation().map(|part| part * length))
                .unwrap(),
            rotation_weight: edge.rotation_weight * weight,
            translation_weight: edge.translation_weight * weight / (length * length),
            ..*edge
        });
        let found = solve(Problem::pose_graph, &with_edges(&graph, 25, scaled)).1;
        assert_close(found.value / weight, value, 1e-6 * value);
    }
}

#[test]
fn exact_measurements_are_recovered_even_on_a_tree_or_one_edge() {
    let chain: Vec<_> = (0..30).map(|k| (k, k + 1)).collect();
    for (dimension, pairs) in
        [2, 3].into_iter().flat_map(|d| [(d, lattice(6)), (d, chain.clone()), (d, vec![(1, 0)])])
    {
        let (graph, truth) = planted(dimension, &pairs, 0.0);
        let graph = graph.with_fixed(vec![(1, truth[1])]).unwrap();
        let (Solution { report, .. }, found) = solve(Problem::pose_graph, &graph);
        assert!(report.bound == 0.0 && found.is_optimal(&report, 1e-6));
        for (found, truth) in found.poses.iter().zip(&truth) {
            (0..3).for_each(|k| assert_close(found.translation()[k], truth.translation()[k], 1e-9));
        }
    }
}

#[test]
fn unconnected_parts_cost_what_they_cost_alone() {
    for (dimension, (model, _)) in [2, 3].into_iter().flat_map(|d| MODELS.map(|m| (d, m))) {
        let [first, second] =
            [lattice(4), tangle(20, 1)].map(|pairs| planted(dimension, &pairs, 0.1).0);
        // Node 16 has no edge.
        let moved = second.edges().iter().map(|edge| PoseEdge {
            from: edge.from + 17,
            to: edge.to + 17,
            ..*edge
        });
        let both = with_edges(&first, 37, first.edges().iter().copied().chain(moved));
        let (Solution { report, .. }, found) = solve(model, &both);
        assert_close(
            found.value,
            solve(model, &first).1.value + solve(model, &second).1.value,
            2e-6 * found.value,
        );
        assert!(found.is_optimal(&report, 1e-6));
        assert_eq!([found.poses[16], found.poses[17]], [Pose::IDENTITY; 2]);
    }
}

#[test]
fn a_graph_whose_factor_would_fill_in_takes_few_products() {
    for (dimension, (model, _)) in [2, 3].into_iter().flat_map(|d| MODELS.map(|m| (d, m))) {
        let (graph, _) = planted(dimension, &tangle(4000 / (dimension - 1), 4), 0.1);
        let (Solution { report, factor, dual, .. }, found) = solve(model, &graph);
        assert!(
            matches!(report.proof, Proof::Probabilistic { .. }) && found.is_optimal(&report, 1e-6)
        );
        assert!(report.work.block_products < 1000, "{:?}", report.work);
        let mut solver = Solver::new(model(graph).unwrap(), settings(&[])).unwrap();
        assert_close(
            solver.verify(&factor, &dual).unwrap().bound,
            report.bound,
            5e-8 * report.bound,
        );
    }
}

#[test]
fn phase_sync_agrees_on_headings_and_takes_few_products() {
    let chain: Vec<_> =
        tangle(3000, 0).into_iter().chain((0..20).map(|k| (100 * k, 2999 - 37 * k))).collect();
    for (pairs, most_products) in [(chain, 40), (tangle(9000, 4), 400)] {
        let (graph, _) = planted(2, &pairs, 0.05);
        let entry = |edge: &PoseEdge| {
            let value = Complex64::from_polar(2.0 * edge.rotation_weight, edge.relative.radians());
            if edge.to > edge.from {
                (edge.to, edge.from, value)
            } else {
                (edge.from, edge.to, value.conj())
            }
        };
        let matrix =
            Matrix::sparse_complex(graph.nodes(), graph.edges().iter().map(entry)).unwrap();
        let phases =
            spectraprox::solve(Problem::phase_sync(matrix, None).unwrap(), settings(&[])).unwrap();
        assert_eq!(phases.report.status, Status::Optimal);
        assert!(phases.report.work.block_products < most_products, "{:?}", phases.report.work);
        let angles: Vec<_> =
            phases.factor.angles().into_iter().map(|a| Pose::from_angle(a).unwrap()).collect();
        let value = solve(Problem::rotation_sync, &graph).1.value;
        assert_close(cost(&graph, &angles, false), value, 2e-6 * value);
    }
}

/// One that is tight, and one whose rank grows, in the plane and in space.
fn problems() -> impl Iterator<Item = Problem> {
    let graphs = [2, 3]
        .into_iter()
        .flat_map(|d| [planted(d, &lattice(12), 0.3), planted(d, &tangle(25, 2), 3.0)]);
    graphs.flat_map(|(graph, _)| MODELS.map(|(model, _)| model(graph.clone()).unwrap()))
}

#[test]
fn a_restored_or_repeated_solve_equals_an_undisturbed_one_bit_for_bit() {
    let untimed = |solver: &Solver| {
        let mut solution = solver.solution().unwrap();
        solution.report.seconds = 0.0;
        solution
    };
    for problem in problems() {
        let new = || Solver::new(problem.clone(), settings(&[])).unwrap();
        let mut solver = new();
        solver.solve().unwrap();
        let undisturbed = untimed(&solver);
        solver.cold_start();
        solver.solve().unwrap();
        assert!(untimed(&solver) == undisturbed, "{problem:?}");
        solver = new();
        while solver.advance(|_: &Progress| Control::Stop).unwrap().is_none() {
            let snapshot = solver.snapshot().unwrap();
            solver = new();
            solver.restore(&snapshot).unwrap();
        }
        assert!(untimed(&solver) == undisturbed, "{problem:?}");
    }
}

#[test]
fn every_way_to_end_gives_a_bound_that_verification_repeats() {
    for problem in problems() {
        let optimum = spectraprox::solve(problem.clone(), settings(&[])).unwrap().report.objective;
        let limits = [
            ("tol", "1e-6"),
            ("max-iters", "1"),
            ("time-limit", "0"),
            ("tol", "1e-16"),
            ("tol", "0.1"),
        ];
        let expected = [
            Status::Optimal,
            Status::IterationLimit,
            Status::TimeLimit,
            Status::Stalled,
            Status::Optimal,
        ];
        for (limit, status) in limits.into_iter().zip(expected) {
            let mut solver = Solver::new(problem.clone(), settings(&[limit])).unwrap();
            let report = solver.solve().unwrap();
            assert!(report.status == status && report.bound <= optimum, "{limit:?}: {report:?}");
            let Solution { factor, dual, .. } = solver.solution().unwrap();
            let mut checker = Solver::new(problem.clone(), settings(&[limit])).unwrap();
            let found = checker.verify(&factor, &dual).unwrap();
            assert_close(found.objective, report.objective, 1e-10 * optimum);
            assert_close(found.bound, report.bound, 1e-8 * optimum);
            assert!(found.trace_error < 1e-12 && found.dual_error == 0.0);
        }
        let mut solver = Solver::new(problem, settings(&[])).unwrap();
        let report = solver.solve_until(&AtomicBool::new(true)).unwrap();
        assert!(report.status == Status::Interrupted && report.bound <= optimum);
        assert_close(solver.solve().unwrap().objective, optimum, 2e-6 * optimum);
    }
}

#[test]
fn no_wrong_point_proves_too_much_and_a_right_one_starts_at_the_end() {
    for problem in problems() {
        let mut solver = Solver::new(problem, settings(&[])).unwrap();
        solver.solve().unwrap();
        let Solution { report, factor, dual, .. } = solver.solution().unwrap();
        let stretched = |by: f64| match factor.as_real() {
            Some(real) => Factor::real(factor.dimension(), real.iter().map(|x| x * by).collect()),
            None => Factor::complex(
                factor.dimension(),
                factor.as_complex().unwrap().iter().map(|x| x * by).collect(),
            ),
        };
        for (by, multiple) in
            [(1.0, 1.01), (1.0, 0.9), (1.0, -1.0), (1.01, 1.0), (0.5, 1.0), (1e3, 1.0)]
        {
            let dual: Vec<_> = dual.iter().map(|y| y * multiple).collect();
            let found = solver.verify(&stretched(by).unwrap(), &dual).unwrap();
            assert!(
                found.bound <= report.objective && found.kkt_error > 1e-5,
                "{by}, {multiple}: {found:?}"
            );
        }
        solver.warm_start(&factor, Some(&dual)).unwrap();
        let warm = solver.solve().unwrap();
        assert!(warm.status == Status::Optimal && warm.iterations <= 1, "{warm:?}");
        solver.warm_start(&stretched(0.0).unwrap(), None).unwrap();
        assert_close(solver.solve().unwrap().objective, report.objective, 2e-6 * report.objective);
    }
}

#[test]
fn what_does_not_apply_is_refused() {
    let (graph, _) = planted(3, &lattice(3), 0.1);
    let problem = Problem::pose_graph(graph.clone()).unwrap();
    let kind = |problem, options: &[_]| Solver::new(problem, settings(options)).unwrap_err().kind();
    assert_eq!(kind(problem.clone(), &[("method", "entropic")]), ErrorKind::Option);
    assert_eq!(kind(problem.clone().with_trace(2.0).unwrap(), &[]), ErrorKind::Option);
    let mut solver = Solver::new(problem, settings(&[])).unwrap();
    assert_eq!(solver.set_lambda(1.0).unwrap_err().kind(), ErrorKind::Option);
    for (rows, rank) in [(36, 2), (35, 3)] {
        let factor = Factor::real(rows, vec![1.0; rows * rank]).unwrap();
        assert_eq!(solver.warm_start(&factor, None).unwrap_err().kind(), ErrorKind::Size);
    }
    assert!(Poses::new(&graph, &Factor::real(35, vec![1.0; 105]).unwrap()).is_err());
    let edges = graph.edges().iter().map(|edge| PoseEdge { translation_weight: 0.0, ..*edge });
    assert_eq!(
        Problem::pose_graph(with_edges(&graph, 9, edges)).unwrap_err().kind(),
        ErrorKind::Input
    );
}

#[test]
#[ignore = "needs SPECTRAPROX_DATA"]
fn public_pose_graphs_reach_their_known_optima() {
    let folder =
        PathBuf::from(std::env::var_os("SPECTRAPROX_DATA").expect("SPECTRAPROX_DATA is not set"));
    // The first two are from Rosen et al. (2019), table 2, and the others are what SE-Sync prints.
    let optima = [
        ("sphere2500", 1687.0, 0.5),
        ("parking-garage", 1.263, 5e-4),
        ("smallGrid3D", 1025.4, 0.05),
        ("manhattan", 6431.39, 0.01),
        ("kitti_00", 125.698, 0.01),
    ];
    for (name, optimum, digits) in optima {
        let path = folder.join(format!("poses/{name}.g2o"));
        let graph = read_poses(&path, &ReadOptions::default(), true).unwrap().data.graph;
        let (Solution { report, .. }, found) = solve(Problem::pose_graph, &graph);
        assert_close(found.value, optimum, digits);
        assert!(
            found.value - report.bound <= 1e-6 * found.value && report.proof == Proof::Proved,
            "{name}"
        );
        assert!(report.work.block_products < 30, "{name}: {:?}", report.work);
    }
}
