//! Row sweeps on graphs large enough for threads, and for a width that depends on their shape.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use spectraprox::{Complex64, Matrix, Problem, Proof, Solution, Solver, Status};

use crate::plain::settings;

const SIDE: usize = 96;
const N: usize = SIDE * SIDE;

fn torus() -> impl Iterator<Item = (usize, usize)> {
    (0..N).flat_map(|i| [(i, i / SIDE * SIDE + (i + 1) % SIDE), (i, (i + SIDE) % N)])
}

fn random_edges(n: usize) -> impl Iterator<Item = (usize, usize)> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    (0..3 * n)
        .map(move |_| [(); 2].map(|()| random.random_range(0..n)))
        .map(|[i, j]| (i.max(j), i.min(j)))
}

fn max_cut(n: usize, edges: impl Iterator<Item = (usize, usize)>) -> Problem {
    Problem::max_cut(Matrix::sparse(n, edges.map(|(i, j)| (i, j, 1.0))).unwrap()).unwrap()
}

fn solve(problem: &Problem, options: &[(&str, &str)]) -> Solution {
    spectraprox::solve(problem.clone(), settings(options)).unwrap()
}

#[test]
fn sweeps_on_threads_repeat_and_reach_a_known_optimum() {
    // The torus is bipartite, so all its edges can be cut. Consistent angles can all be met.
    let cut = max_cut(N, torus());
    let phases = torus().map(|(i, j)| (i, j, Complex64::cis((i * i) as f64 - (j * j) as f64)));
    let angles = Problem::phase_sync(Matrix::sparse_complex(N, phases).unwrap(), None).unwrap();
    for (problem, optimum) in [(cut, 2.0 * N as f64), (angles, 4.0 * N as f64)] {
        let [first, again] =
            [(); 2].map(|()| solve(&problem, &[("threads", "3"), ("tol", "1e-4")]));
        assert!(first.factor == again.factor && first.dual == again.dual);
        let report = first.report;
        assert_eq!((report.status, report.proof), (Status::Optimal, Proof::Proved));
        let feasible = (1.0 - 1e-13) * report.objective.abs();
        assert!((feasible..=report.bound.abs()).contains(&optimum), "{report:?}");
    }
}

#[test]
fn a_random_graph_starts_wider_than_a_lattice() {
    let n = 20_000;
    let width =
        |problem| solve(&problem, &[("max-iters", "1"), ("tol", "1e-2")]).report.work.max_rank;
    let ladder = (2..n).flat_map(|i| [(i, i - 1), (i, i - 2)]);
    let star = (1..n).map(|leaf| (leaf, 0));
    assert_eq!([width(max_cut(n, ladder)), width(max_cut(n, star))], [16, 16]);
    assert!(width(max_cut(n, random_edges(n))) >= 32);
}

#[test]
fn a_factor_that_is_too_narrow_gets_more_columns() {
    // At this order a graph starts with 24 columns, and one this dense has an optimum of more.
    let (n, mut random) = (5000, Xoshiro256PlusPlus::seed_from_u64(2));
    let edges = (0..60 * n).map(|_| [(); 2].map(|()| random.random_range(0..n)));
    let problem = max_cut(n, edges.map(|[i, j]| (i.max(j), i.min(j))));
    let report = solve(&problem, &[("tol", "3e-5")]).report;
    assert!(report.status == Status::Optimal && report.rank > 24, "{report:?}");
    assert_eq!(report.work.projections, 0);
}

#[test]
fn the_optimum_of_another_graph_costs_no_more_sweeps_than_no_start() {
    let problem = max_cut(2000, random_edges(2000));
    let earlier = solve(&max_cut(2000, random_edges(2000).skip(100)), &[("tol", "1e-4")]);
    let mut solver = Solver::new(problem.clone(), settings(&[("tol", "1e-4")])).unwrap();
    solver.warm_start(&earlier.factor, Some(&earlier.dual)).unwrap();
    let (warm, cold) = (solver.solve().unwrap(), solve(&problem, &[("tol", "1e-4")]).report);
    assert!(warm.status == Status::Optimal && warm.iterations <= cold.iterations, "{warm:?}");
}
