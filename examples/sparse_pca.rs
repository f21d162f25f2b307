//! Sparse PCA along a path of penalties, each solve starting from the last.
//!
//! Run it with `cargo run --release --example sparse_pca`.

use spectraprox::{Matrix, Problem, Settings, Solver};

fn main() -> spectraprox::Result<()> {
    // The first five variables move together, and every pair is weakly related.
    let n = 40;
    let entry = |i: usize, j: usize| match (i == j, i < 5 && j < 5) {
        (true, _) => 1.0,
        (_, true) => 0.7,
        _ => 0.12 + 0.05 * ((i * j) as f64).cos(),
    };
    let correlation: Vec<f64> = (0..n * n).map(|index| entry(index / n, index % n)).collect();

    let problem = Problem::sparse_pca(Matrix::dense(n, &correlation)?, 0.0)?;
    let mut solver = Solver::new(problem, Settings::default())?;
    for lambda in [0.0, 0.05, 0.1, 0.2] {
        solver.set_lambda(lambda)?;
        let report = solver.solve()?;
        let factor = solver.solution()?.factor;
        let loadings = &factor.as_real().expect("the problem is real")[..n];
        let chosen = loadings.iter().filter(|loading| loading.abs() > 1e-3).count();
        let (status, objective, gap) = (report.status.name(), report.objective, report.gap);
        println!(
            "lambda {lambda:.2}: {chosen:2} variables, {status} at {objective:.6} with gap {gap:.1e}"
        );
    }
    Ok(())
}
