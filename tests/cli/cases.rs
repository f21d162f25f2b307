//! The known optima, with the objective and the bound recomputed from the stored arrays.

use spectraprox::Complex64;

use crate::support::{Rows, Scratch, assert_near, real};

type Square = Rows<Complex64>;

fn square(n: usize, at: impl Fn(usize, usize) -> Complex64) -> Square {
    (0..n).map(|i| (0..n).map(|j| at(i, j)).collect()).collect()
}

fn inner(a: &Square, b: &Square) -> f64 {
    a.iter().flatten().zip(b.iter().flatten()).map(|(a, b)| (a.conj() * b).re).sum()
}

fn l1(a: &Square) -> f64 {
    a.iter().flatten().map(|entry| entry.norm()).sum()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// By bisection on whether elimination meets only positive pivots.
fn smallest_eigenvalue(g: &Square) -> f64 {
    let (n, mut high) = (g.len(), inner(g, g).sqrt());
    let mut low = -high;
    for _ in 0..60 {
        let shift = (low + high) / 2.0;
        let mut a = square(n, |i, j| g[i][j] - shift * f64::from(i == j));
        let definite = (0..n).all(|k| {
            a = square(
                n,
                |i, j| if i > k { a[i][j] - a[i][k] * a[k][j] / a[k][k] } else { a[i][j] },
            );
            a[k][k].re > 0.0
        });
        *if definite { &mut low } else { &mut high } = shift;
    }
    low
}

/// The objective at the stored X, and the bound f(X, y) − ⟨G, X⟩ + τ λ_min(G).
fn recompute(scratch: &Scratch, model: &str, lambda: f64, trace: f64) -> (f64, f64) {
    let (factor, dual) = (scratch.array("out/factor.npy"), scratch.array("out/dual.npy"));
    let n = factor.len();
    let x = square(n, |i, j| factor[i].iter().zip(&factor[j]).map(|(a, b)| a * b.conj()).sum());
    assert_near((0..n).map(|i| x[i][i].re).sum(), trace, 1e-10);
    let y: Vec<f64> = dual.iter().flatten().map(|entry| entry.re).collect();
    let radius =
        if y.len() == n * n { y.iter().fold(0.0, |r, v| v.abs().max(r)) } else { dot(&y, &y) };
    assert!(radius <= 1.0 + 1e-12);

    let file = |name: &str| scratch.numbers(&format!("{model}/{name}.csv"));
    let m = match model {
        "phase-sync" => scratch.array("phase-sync/input.npy"),
        "least-squares" => square(n, |_, _| 0.0.into()),
        _ => Some(file("input")).map(|m| square(n, |i, j| m[i][j].into())).unwrap(),
    };
    let (vectors, rhs): (Rows, Vec<f64>) = match model {
        "constrained" => (file("vectors"), file("rhs").concat()),
        "least-squares" => (file("input"), file("rhs").concat()),
        _ => ((0..n).map(|i| (0..n).map(|j| f64::from(i == j)).collect()).collect(), vec![1.0; n]),
    };
    let measure = |v: &Vec<f64>| inner(&square(n, |i, j| (v[i] * v[j]).into()), &x);
    let residual: Vec<f64> = vectors.iter().zip(&rhs).map(|(v, b)| measure(v) - b).collect();
    let adjoint = |weights: &[f64], i: usize, j: usize| {
        vectors.iter().zip(weights).map(|(v, weight)| weight * v[i] * v[j]).sum::<f64>()
    };
    let error = square(n, |i, j| x[i][j] - m[i][j]);
    let sparse = |smooth: f64, gradient: &dyn Fn(usize, usize) -> Complex64| {
        let gradient = square(n, |i, j| gradient(i, j) + lambda * dual[i][j]);
        (smooth + lambda * l1(&x), smooth + lambda * inner(&dual, &x), gradient)
    };
    let (objective, saddle, gradient) = match model {
        "sparse-pca" => sparse(-inner(&m, &x), &|i, j| -m[i][j]),
        "sparse-low-rank" => sparse(inner(&error, &error) / 2.0, &|i, j| error[i][j]),
        "least-squares" => {
            sparse(dot(&residual, &residual) / 2.0, &|i, j| adjoint(&residual, i, j).into())
        }
        "robust-pca" => (l1(&error), inner(&dual, &error), dual.clone()),
        _ => (
            lambda * dot(&residual, &residual).sqrt() - inner(&m, &x),
            lambda * dot(&y, &residual) - inner(&m, &x),
            square(n, |i, j| lambda * adjoint(&y, i, j) - m[i][j]),
        ),
    };
    (objective, saddle - inner(&gradient, &x) + trace * smallest_eigenvalue(&gradient))
}

fn each_case(mut check: impl FnMut(&Scratch, &str, f64)) {
    let scratch = Scratch::with("tests/cases");
    let table = scratch.text("expected.tsv");
    assert_eq!(table.lines().count(), 7);
    for (arguments, optimum) in table.lines().skip(1).map(|line| line.split_once('\t').unwrap()) {
        println!("{arguments}");
        check(&scratch, arguments, optimum.parse().unwrap());
    }
}

#[track_caller]
fn assert_figures_belong_to_the_arrays(scratch: &Scratch) {
    let report = scratch.report("out");
    let (model, lambda) = (report["model"].as_str().unwrap(), report["lambda"].as_f64());
    let (objective, bound) =
        recompute(scratch, model, lambda.unwrap_or(1.0), real(&report["trace"]));
    let scale = objective.abs().max(bound.abs());
    assert_near(real(&report["objective"]), objective, 1e-10);
    let margin = (bound - real(&report["bound"])) / scale;
    assert!((-1e-12..1e-7).contains(&margin), "the reported bound is off by {margin:e}");
    assert!((real(&report["gap"]) - (objective - bound) / scale).abs() < 1e-7);
    scratch.run("verify out").exits(0).says("Verified");
}

#[test]
fn every_case_reaches_its_optimum() {
    each_case(|scratch, arguments, optimum| {
        let report = scratch.solve(&format!("{arguments} --out out"));
        assert_eq!(report, scratch.report("out"));
        assert_eq!((&report["status"], &report["proof"]), (&"optimal".into(), &"proved".into()));
        assert!(real(&report["gap"]) <= 1e-6);
        assert_near(real(&report["objective"]), optimum, 1.05e-6);
        assert_figures_belong_to_the_arrays(scratch);
    });
}

#[test]
fn a_limit_gives_a_valid_point_and_exit_3() {
    each_case(|scratch, arguments, optimum| {
        for (limit, status) in
            [("--max-iters 2", "iteration_limit"), ("--time-limit 0", "time_limit")]
        {
            scratch.run(&format!("solve {arguments} {limit} --out out")).exits(3).says(status);
            let report = scratch.report("out");
            assert!(real(&report["bound"]) < optimum && optimum < real(&report["objective"]));
            assert_figures_belong_to_the_arrays(scratch);
        }
    });
}

#[test]
fn a_warm_start_at_the_answer_saves_iterations() {
    each_case(|scratch, arguments, _| {
        let cold = scratch.solve(&format!("{arguments} --tol 1e-7 --out out"));
        let warm = scratch.solve(&format!("{arguments} --warm-start out --out out"));
        assert!(real(&warm["iterations"]) <= real(&cold["iterations"]) / 2.0, "{warm}");
    });
}

#[test]
fn a_warm_start_of_a_large_dense_problem_takes_no_more_work_than_a_cold_one() {
    for (model, variant, files, lambda) in [
        ("sparse-pca", "--noise normal --snr 0.05", "", 0.003),
        ("constrained", "", "--vectors made/vectors.npy --rhs made/rhs.npy", 2.0),
    ] {
        let scratch = Scratch::new();
        scratch.run(&format!("generate {model} --n 1000 --seed 1 {variant} --out made")).exits(0);
        let posed = format!("{model} made/matrix.npy {files} --trace 1 --threads 1 --lambda");
        let cold = scratch.solve(&format!("{posed} {lambda} --out same"));
        scratch.solve(&format!("{posed} {} --out near", 1.05 * lambda));
        for start in ["same", "near"] {
            let warm = scratch.solve(&format!("{posed} {lambda} --warm-start {start}"));
            for count in ["iterations", "factorizations"] {
                assert!(real(&warm[count]) <= real(&cold[count]), "{count} from {start}: {warm}");
            }
        }
    }
}
