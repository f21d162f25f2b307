//! Newton steps on the factor, against closed forms and enumeration.

use std::f64::consts::PI;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use spectraprox::experiments::{Experiment, Recipe};
use spectraprox::{
    Complex64, Control, Matrix, Measurements, Method, Problem, Sdp, Settings, Solution, Solver,
    Status, solve,
};

use crate::oracle::instance;
use crate::plain::uniform;

type Entry = (usize, usize, usize, f64);

fn by_newton(problem: Problem, tol: f64) -> Solution {
    let mut settings = Settings::default();
    settings.tol = tol;
    let solution = solve(problem.clone(), settings).unwrap();
    let report = solution.report;
    assert_eq!(report.status, Status::Optimal, "{report:?}");
    assert_eq!(report.phases.names().collect::<Vec<_>>(), ["newton"]);
    let checked = Solver::new(problem, settings).unwrap().verify(&solution.factor, &solution.dual);
    assert!(checked.unwrap().kkt_error <= 1.07 * tol);
    solution
}

fn assert_optimum(program: Sdp, tol: f64, optimum: f64) {
    let report = by_newton(Problem::sdp(program).unwrap(), tol).report;
    assert!((report.objective - optimum).abs() <= tol * optimum.abs(), "{report:?}, not {optimum}");
    assert!(report.bound >= optimum - 1e-12 * optimum.abs(), "{report:?}, not {optimum}");
}

fn assert_angles(measurements: Matrix, truth: &[f64]) {
    let found = by_newton(Problem::phase_sync(measurements, None).unwrap(), 1e-6).factor.angles();
    let errors = found.iter().zip(truth).map(|(found, truth)| Complex64::cis(found - truth).arg());
    let worst = errors.map(f64::abs).fold(0.0, f64::max).to_degrees();
    assert!(worst < 0.01, "{worst} degrees off on {} nodes", truth.len());
}

#[test]
fn the_angles_of_a_chain_are_the_sums_of_its_measurements() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    for (n, spread) in [(2, 1.0), (40, 1e4), (3000, 1.0), (3000, 1e3)] {
        let (mut truth, mut entries) = (vec![0.0], Vec::new());
        for node in 1..n {
            let (turn, weight) =
                (random.random_range(-3.0..3.0), f64::powf(spread, random.random()));
            truth.push(truth[node - 1] + turn);
            entries.push((node, node - 1, Complex64::cis(turn) * weight));
        }
        assert_angles(Matrix::sparse_complex(n, entries).unwrap(), &truth);
    }
}

#[test]
fn a_ring_shares_its_misclosure_evenly() {
    for (n, misclosure) in [(5, 0.5), (150, -1.0), (2000, 2.0)] {
        let turn = |node| if node == 0 { misclosure - 0.3 * (n - 1) as f64 } else { 0.3 };
        let truth: Vec<_> =
            (0..n).map(|node| node as f64 * (0.3 - misclosure / n as f64)).collect();
        let entries = (0..n).map(|node| (node, (node + n - 1) % n, Complex64::cis(turn(node))));
        assert_angles(Matrix::sparse_complex(n, entries.clone()).unwrap(), &truth);
        if n < 200 {
            let mut dense = vec![Complex64::ZERO; n * n];
            for (i, j, value) in entries {
                (dense[j * n + i], dense[i * n + j]) = (value, value.conj());
            }
            assert_angles(Matrix::dense_complex(n, &dense).unwrap(), &truth);
        }
    }
}

fn lovasz(n: usize, adjacent: impl Fn(usize, usize) -> bool) -> Sdp {
    let (mut rhs, mut entries) = (vec![1.0], Vec::<Entry>::new());
    for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        entries.push((0, i, j, 1.0));
        if i == j {
            entries.push((1, i, i, 1.0));
        } else if adjacent(i, j) {
            rhs.push(0.0);
            entries.push((rhs.len(), i, j, 1.0));
        }
    }
    Sdp::new(n, &rhs, entries).unwrap()
}

#[test]
fn lovasz_numbers_of_cycles_and_paley_graphs() {
    let cosine = (PI / 21.0).cos();
    assert_optimum(
        lovasz(21, |i, j| i - j == 1 || i - j == 20),
        1e-6,
        21.0 * cosine / (1.0 + cosine),
    );
    // Its optimum has rank 31, so the factor must grow.
    assert_optimum(lovasz(61, |i, j| (1..61).any(|k| k * k % 61 == i - j)), 1e-6, 61f64.sqrt());
}

/// max −⟨L, X⟩/4 with diag X = 1 and ⟨J, X⟩ = 0, on a cycle.
fn bisection(n: usize) -> Sdp {
    let mut entries = Vec::<Entry>::new();
    for i in 0..n {
        entries.extend([(0, i, i, -0.5), (0, i, (i + 1) % n, 0.25), (i + 1, i, i, 1.0)]);
        entries.extend((0..=i).map(|j| (n + 1, i, j, 1.0)));
    }
    Sdp::new(n, &[vec![1.0; n], vec![0.0]].concat(), entries).unwrap()
}

#[test]
fn a_balance_constraint_leaves_no_interior() {
    for n in [8, 40] {
        assert_optimum(bisection(n), 1e-5, -0.5 * n as f64 * (1.0 - (2.0 * PI / n as f64).cos()));
    }
}

/// The lifted assignment polytope. No one constraint shows its face, but several together do.
fn assignment(size: usize, gain: impl Fn(usize, usize) -> f64) -> Sdp {
    let (mut rhs, mut entries) = (vec![1.0], vec![(1, 0, 0, 1.0)]);
    let cells = || (0..size).flat_map(|i| (0..size).map(move |j| (1 + i * size + j, [i, j])));
    for (own, [i, j]) in cells() {
        rhs.push(0.0);
        entries.extend([
            (0, own, own, gain(i, j)),
            (rhs.len(), own, own, 1.0),
            (rhs.len(), own, 0, -0.5),
        ]);
        for (other, _) in cells().filter(|&(other, [k, l])| other < own && (k == i || l == j)) {
            rhs.push(0.0);
            entries.push((rhs.len(), own, other, 1.0));
        }
    }
    for (side, line) in (0..2).flat_map(|side| (0..size).map(move |line| (side, line))) {
        rhs.push(1.0);
        let members = cells().filter(|cell| cell.1[side] == line);
        entries.extend(members.map(|(own, _)| (rhs.len(), own, own, 1.0)));
    }
    Sdp::new(1 + size * size, &rhs, entries).unwrap()
}

#[test]
fn a_face_that_several_constraints_make_together() {
    let gain = |i: usize, j: usize| ((7 * i + 3 * j * j + i * j) as f64).sin();
    let picks = (0..256).map(|code| [0, 2, 4, 6].map(|shift| code >> shift & 3));
    let permutations = picks.filter(|pick| (0..4).all(|j| pick.contains(&j)));
    let best =
        permutations.map(|pick| (0..4).map(|i| gain(i, pick[i])).sum()).fold(f64::MIN, f64::max);
    assert_optimum(assignment(4, gain), 1e-5, best);
}

#[test]
fn the_penalised_models_agree_with_primal_dual() {
    for experiment in [Experiment::PhaseSync, Experiment::Constrained] {
        let problem = Recipe::new(experiment, 80, 3).generate().unwrap().problem().unwrap();
        let mut settings = Settings::default();
        (settings.method, settings.tol) = (Method::PrimalDual, 1e-8);
        let convex = solve(problem.clone(), settings).unwrap().report.objective;
        let found = by_newton(problem, 1e-8).report.objective;
        assert!((found - convex).abs() <= 2e-8 * convex.abs(), "{found} and {convex}");
    }
}

#[test]
fn a_saved_solve_goes_on_bit_for_bit() {
    let cycle = lovasz(21, |i, j| i - j == 1 || i - j == 20);
    for program in [bisection(20), cycle, assignment(4, |i, j| ((i * j + i) as f64).cos())] {
        let (problem, mut settings) = (Problem::sdp(program).unwrap(), Settings::default());
        settings.tol = 1e-5;
        let whole = solve(problem.clone(), settings).unwrap();
        for pause in (0..whole.report.iterations).step_by(5) {
            let mut first = Solver::new(problem.clone(), settings).unwrap();
            let stop = |at| if at == pause { Control::Stop } else { Control::Continue };
            assert!(first.advance(|progress| stop(progress.iteration)).unwrap().is_none());
            let mut second = Solver::new(problem.clone(), settings).unwrap();
            second.restore(&first.snapshot().unwrap()).unwrap();
            assert_eq!(second.solve().unwrap().work, whole.report.work);
            let resumed = second.into_solution().unwrap();
            assert_eq!((&resumed.factor, &resumed.dual), (&whole.factor, &whole.dual));
        }
    }
}

#[test]
fn newton_steps_finish_what_sweeps_cannot() {
    // A penalty on the number of ones makes one direction far stiffer than the rest.
    let (n, mut random) = (40, Xoshiro256PlusPlus::seed_from_u64(3));
    let mut costs = vec![0.0; n * n];
    for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let cost = random.random_range(-1.0..1.0) + 300.0 * if i == j { -9.0 } else { 1.0 };
        (costs[i * n + j], costs[j * n + i]) = (cost, cost);
    }
    let problem = Problem::qubo(Matrix::dense(n, &costs).unwrap(), false).unwrap();
    let mut settings = Settings::default();
    settings.tol = 1e-8;
    let whole = solve(problem.clone(), settings).unwrap().report;
    assert_eq!(whole.status, Status::Optimal);
    assert_eq!(whole.phases.names().collect::<Vec<_>>(), ["row-sweeps", "newton"]);

    let mut first = Solver::new(problem.clone(), settings).unwrap();
    let pause = whole.work.row_sweeps + 2;
    let stop = |at| if at == pause { Control::Stop } else { Control::Continue };
    assert!(first.advance(|progress| stop(progress.iteration)).unwrap().is_none());
    let mut second = Solver::new(problem, settings).unwrap();
    second.restore(&first.snapshot().unwrap()).unwrap();
    assert_eq!(second.solve().unwrap().objective, whole.objective);
}

#[test]
fn an_exact_penalty_keeps_its_optimum_at_a_larger_weight() {
    let problem = instance(Experiment::PhaseSync, 200, 1, &[]).problem().unwrap();
    let mut solver = Solver::new(problem, Settings::default()).unwrap();
    solver.set_lambda(1e4).unwrap();
    let first = solver.solve().unwrap();
    solver.set_lambda(1.5e4).unwrap();
    let second = solver.solve().unwrap();
    assert_eq!((second.status, second.iterations), (first.status, 0));
}

/// M = zzᴴ + diag(d) with |zᵢ| = 1. On diag X = 1 the optimum is −n² − Σ d, and its multipliers are d less its mean.
#[test]
fn a_norm_on_the_diagonal_is_exact_above_the_norm_of_the_multipliers_and_not_below() {
    let n = 304;
    let extra = |i: usize| if i.is_multiple_of(2) { 25.0 } else { 5.0 };
    let entry = |i: usize, j: usize| {
        Complex64::cis((i * i) as f64 - (j * j) as f64) + f64::from(i == j) * extra(i)
    };
    let m = Matrix::from_fn_complex(n, entry).unwrap();
    let (size, threshold) = (n as f64, 10.0 * (n as f64).sqrt());
    for share in [0.0, 0.5, 0.99, 1.01, 50.0] {
        let report =
            by_newton(Problem::phase_sync(m.clone(), Some(share * threshold)).unwrap(), 1e-8)
                .report;
        // With diag X = 1 ± t, the objective is −n²(1 + √(1 − t²))/2 − 15n − 10nt(1 − share).
        let pull = 10.0 * size * f64::max(1.0 - share, 0.0);
        let optimum = -0.5 * size * size - 15.0 * size - pull.hypot(0.5 * size * size);
        assert!((report.objective / optimum - 1.0).abs() <= 1e-8, "{report:?}, not {optimum}");
        assert!(report.bound <= optimum * (1.0 - 1e-13), "{report:?}, not {optimum}");
        assert_eq!(report.iterations == 0, share > 1.0);
    }
}

/// M = zzᵀ + A*(y) with ‖y‖ < λ, and b = A(zzᵀ). So zzᵀ is optimal, and the proof meets every vector.
#[test]
fn many_measurements_of_a_large_matrix_get_a_true_bound() {
    let (n, count) = (808, 300);
    let (z, vectors, y) = (uniform(n, 1), uniform(n * count, 2), uniform(count, 3));
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let rhs: Vec<_> = vectors.chunks(n).map(|v| dot(v, &z).powi(2)).collect();
    let of_rows =
        |i: usize, j: usize| vectors.chunks(n).zip(&y).map(|(v, y)| y * v[i] * v[j]).sum::<f64>();
    let m = Matrix::from_fn(n, |i, j| z[i] * z[j] + 0.1 * of_rows(i, j)).unwrap();
    let measurements = Measurements::new(n, &vectors, 1, &rhs).unwrap();
    let problem = Problem::constrained(m, measurements, Some(2.0)).unwrap();
    let report = by_newton(problem.with_trace(dot(&z, &z)).unwrap(), 1e-6).report;
    let optimum = -dot(&z, &z).powi(2) - 0.1 * dot(&y, &rhs);
    assert!(report.bound <= optimum && optimum <= report.objective, "{report:?}, not {optimum}");
}
