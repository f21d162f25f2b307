//! Programs and terms in forms that presolve rewrites. Each result is checked against the form as given.

use spectraprox::Penalty::{AtLeast, AtMost, Equal, Hinge, L1};
use spectraprox::{Complex64, Map, Matrix, Problem, Report, Sdp, Solution, Solver, Status, Term};

use crate::complex_recovery::random;
use crate::oracle::assert_close;
use crate::plain::{settings, uniform};

/// (matrix, row, column, value) on or below the diagonal. Matrix 0 is the objective.
type Entry = (usize, usize, usize, f64);

fn solve(problem: Problem) -> Solution {
    let solution = spectraprox::solve(problem, settings(&[("tol", "1e-6")])).unwrap();
    assert_eq!(solution.report.status, Status::Optimal, "{:?}", solution.report);
    solution
}

fn ran(report: &Report, phase: &str) -> bool {
    report.phases.names().any(|name| name == phase)
}

fn entry_of(solution: &Solution, i: usize, j: usize) -> Complex64 {
    let factor = &solution.factor;
    (0..factor.rank()).map(|k| factor.get(i, k) * factor.get(j, k).conj()).sum()
}

fn lower_triangle(n: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
    (0..n).flat_map(|i| (0..=i).map(move |j| (i, j)))
}

/// X meets the equations, the dual is feasible by a plain Cholesky factorisation, and their values agree.
fn assert_solves(n: usize, rhs: &[f64], entries: &[Entry], solution: &Solution) {
    let (mut images, mut gradient) = (vec![0.0; rhs.len() + 1], vec![vec![0.0; n]; n]);
    for &(k, i, j, value) in entries {
        images[k] += value * entry_of(solution, i, j).re * if i == j { 1.0 } else { 2.0 };
        gradient[i][j] += value * if k == 0 { -1.0 } else { solution.dual[k - 1] };
    }
    images[1..].iter().zip(rhs).for_each(|(&image, &rhs)| assert_close(image, rhs, 1e-4));
    assert_close(images[0], rhs.iter().zip(&solution.dual).map(|(c, y)| c * y).sum(), 1e-5);
    for (i, j) in lower_triangle(n) {
        let rest = gradient[i][j] - (0..j).map(|k| gradient[i][k] * gradient[j][k]).sum::<f64>();
        gradient[i][j] = if i == j { (rest + 1e-6).sqrt() } else { rest / gradient[j][j] };
        assert!(gradient[i][j].is_finite(), "the dual is not feasible in row {i}");
    }
}

#[test]
fn slacks_leave_a_program_whose_equations_fix_the_trace() {
    // Two clusters among n points: Z 1 = 1, and Zᵢⱼ − sᵢⱼ = 0 below the diagonal.
    let (n, points) = (9, uniform(9, 1));
    let pairs = Vec::from_iter(lower_triangle(n).filter(|(i, j)| i != j));
    let (mut entries, mut rhs) = (Vec::new(), vec![1.0; n]);
    entries.extend((0..n).map(|i| (1 + i, i, i, 1.0)));
    for (pair, &(i, j)) in pairs.iter().enumerate() {
        let (row, slack) = (1 + n + pair, n + pair);
        entries.extend([(1 + i, i, j, 0.5), (1 + j, i, j, 0.5), (row, i, j, 0.5)]);
        entries.extend([(row, slack, slack, -1.0), (0, i, j, -(points[i] - points[j]).powi(2))]);
        rhs.push(0.0);
    }
    let order = n + pairs.len();
    rhs.push(2.0);
    entries.extend((0..n).map(|i| (rhs.len(), i, i, 1.0)));
    // Given tr Z = 2, the equations fix the trace without the slacks. Given tr Z + 2t = 2, only with them.
    for spare in [None, Some((rhs.len(), order, order, 2.0))] {
        let (order, entries) =
            (order + spare.iter().count(), [&entries, spare.as_slice()].concat());
        let problem = Problem::sdp(Sdp::new(order, &rhs, entries.clone()).unwrap()).unwrap();
        let solution = solve(problem.clone());
        assert_solves(order, &rhs, &entries, &solution);
        let report = solution.report;
        assert!(report.rank <= n && report.trace_bound.is_none(), "{report:?}");
        assert_close(report.trace, (0..order).map(|i| entry_of(&solution, i, i).re).sum(), 1e-9);
        let mut solver = Solver::new(problem, settings(&[])).unwrap();
        let found = solver.verify(&solution.factor, &solution.dual).unwrap();
        assert!(found.kkt_error < 2e-6 && found.dual_error < 1e-12, "{found:?}");
    }
}

#[test]
fn dense_constraints_of_rank_one_give_the_program_its_own_solution() {
    let (n, count) = (36, 180);
    let (signal, vectors) = (uniform(n, 2), uniform(n * count, 3));
    let mut entries = Vec::from_iter((0..n).map(|i| (0, i, i, -1.0)).chain([(1, 0, 0, 1.0)]));
    let mut rhs = vec![signal[0].powi(2)];
    for (v, sign) in vectors.chunks(n).zip([1.0, -3.0].into_iter().cycle()) {
        rhs.push(sign * v.iter().zip(&signal).map(|(v, x)| v * x).sum::<f64>().powi(2));
        entries.extend(lower_triangle(n).map(|(i, j)| (rhs.len(), i, j, sign * v[i] * v[j])));
    }
    let solution = solve(Problem::sdp(Sdp::new(n, &rhs, entries.clone()).unwrap()).unwrap());
    assert_solves(n, &rhs, &entries, &solution);
    assert_close(entry_of(&solution, 5, 2).re, signal[5] * signal[2], 1e-4);
}

#[test]
fn few_dense_constraints_are_solved_by_newton_steps_alone() {
    // Far fewer measurements than recovery needs leave the Hessian badly conditioned.
    let (n, count) = (60, 70);
    let (signal, vectors) = (uniform(n, 6), uniform(n * count, 7));
    let (mut entries, mut rhs) = (Vec::from_iter((0..n).map(|i| (0, i, i, -1.0))), Vec::new());
    for v in vectors.chunks(n) {
        rhs.push(v.iter().zip(&signal).map(|(v, x)| v * x).sum::<f64>().powi(2));
        entries.extend(lower_triangle(n).map(|(i, j)| (rhs.len(), i, j, v[i] * v[j])));
    }
    let solution = solve(Problem::sdp(Sdp::new(n, &rhs, entries.clone()).unwrap()).unwrap());
    assert_solves(n, &rhs, &entries, &solution);
    let report = solution.report;
    assert!(
        report.phases.names().eq(["newton"]) && report.work.block_products < 3000,
        "{report:?}"
    );
}

#[test]
fn differences_of_squares_are_the_rows_that_were_written_out() {
    let (n, count) = (30, 230);
    for complex in [false, true] {
        let narrow = |z: Complex64| if complex { z } else { z.re.into() };
        let vectors = Vec::from_iter(random(2 * n * count, 4).into_iter().map(narrow));
        let coefficient = |k: usize, i: usize, j: usize| {
            let (near, far) = vectors[2 * n * k..].split_at(n);
            let weight =
                if i < 3 || j < 3 { 3.0 } else { 1.0 } * if i < 3 && j < 3 { 3.0 } else { 1.0 };
            match k {
                0 => f64::from((i, j) == (1, 0)).into(),
                _ => near[i].conj() * near[j] - weight * far[i].conj() * far[j],
            }
        };
        let places = (0..count).flat_map(|k| (0..n * n).map(move |at| (k, at % n, at / n)));
        let map = Map::rows(n, count, places.map(|(k, i, j)| (k, i, j, coefficient(k, i, j))));
        let hinge = Term::new(Hinge, map.unwrap()).with_offset([-1.0]).unwrap();
        let problem =
            Problem::of_terms(n, complex, None, [hinge]).unwrap().with_trace(1.0).unwrap();
        let solution = spectraprox::solve(problem, settings(&[("tol", "1e-3")])).unwrap();
        let x = Vec::from_iter((0..n * n).map(|at| entry_of(&solution, at % n, at / n)));
        let value =
            |k| (0..n * n).map(|at| (coefficient(k, at % n, at / n) * x[at]).re).sum::<f64>();
        assert_eq!(solution.report.status, Status::Optimal);
        assert_close(
            solution.report.objective,
            (0..count).map(|k| (value(k) + 1.0).max(0.0)).sum(),
            1e-10,
        );
    }
}

#[test]
fn any_equations_can_fix_the_trace() {
    let (n, cost) = (12, uniform(12 * 12, 5));
    let cost = Matrix::from_fn(n, |i, j| cost[i * n + j]).unwrap();
    let equal = |map: spectraprox::Result<Map>, b: f64| {
        Term::new(Equal, map.unwrap()).with_offset([b]).unwrap()
    };
    let diagonal = |rows: std::ops::Range<usize>| Map::rows(n, 1, rows.map(|i| (0, i, i, 2.0)));
    // The first four columns of the reflection I − 11ᵀ/2, which mixes the first four variables.
    let basis = (0..4 * n).map(|at| f64::from(at % n == at / n) - 0.5 * f64::from(at % n < 4));
    let sparsity = Term::new(L1, Map::all_entries(n).unwrap()).with_weights([0.05]).unwrap();
    let first_four =
        [equal(diagonal(0..4), 2.0), equal(Map::quadratic(n, &Vec::from_iter(basis)), 0.25)];
    for (first, complex) in first_four.iter().flat_map(|first| [(first, false), (first, true)]) {
        for penalty in [None, Some(sparsity.clone())] {
            let terms =
                [first.clone(), equal(diagonal(4..n), 4.0)].into_iter().chain(penalty.clone());
            let report =
                solve(Problem::of_terms(n, complex, Some(cost.clone()), terms).unwrap()).report;
            assert!(
                report.trace_bound.is_none() && ran(&report, "newton") == penalty.is_none(),
                "{report:?}"
            );
            assert_close(report.trace, 3.0, 1e-12);
        }
    }
    let partial = Problem::of_terms(
        n,
        false,
        Matrix::from_fn(n, |i, j| f64::from(i == j)).ok(),
        [first_four[1].clone()],
    );
    assert!(solve(partial.unwrap()).report.trace_bound.is_some());
}

#[test]
fn constraints_in_several_terms_get_the_methods_of_one() {
    // The cut of an odd cycle: Σ Xᵢⱼ/2 over its edges is at least −n cos(π/n)/2.
    let n = 31;
    let cost = Matrix::sparse(n, (0..n).map(|i| ((i + 1) % n, i, 0.25))).unwrap();
    let term = |penalty, places: Vec<(usize, usize)>, b: f64| {
        Term::new(penalty, Map::entries(n, places).unwrap()).with_offset([b]).unwrap()
    };
    let halves = [0..9, 9..n].map(|rows| term(Equal, rows.map(|i| (i, i)).collect(), 1.0));
    let pose = |more: Option<Term>| {
        Problem::of_terms(n, false, Some(cost.clone()), halves.iter().cloned().chain(more)).unwrap()
    };
    for problem in [pose(None), pose(None).with_trace(n as f64).unwrap()] {
        let report = solve(problem).report;
        assert!(ran(&report, "row-sweeps"));
        assert_close(
            report.objective,
            -0.5 * n as f64 * (std::f64::consts::PI / n as f64).cos(),
            1e-5,
        );
    }
    let edges = Vec::from_iter((0..n).map(|i| ((i + 1) % n, i)));
    let report = solve(pose(Some(term(AtLeast, edges, -0.5)))).report;
    assert!(ran(&report, "newton"));
    assert_close(report.objective, -0.25 * n as f64, 1e-5);

    let unbounded =
        Problem::of_terms(n, false, Some(cost.clone()), [term(AtMost, vec![(0, 0)], 1.0)]);
    let report = spectraprox::solve(unbounded.unwrap(), settings(&[])).unwrap().report;
    assert_eq!(report.status, Status::Unbounded);
}
