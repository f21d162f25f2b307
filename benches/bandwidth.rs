//! One sparse PCA iteration at n = 4000 against the memory floor: `cargo bench --bench bandwidth`.
//!
//! An iteration must read M, read and write Y, write the gradient, and read the gradient once for
//! each block product. Each of those is one triangle.

use std::error::Error;
use std::hint::black_box;
use std::time::Instant;

use spectraprox::experiments::{Experiment, Recipe};
use spectraprox::{Control, Settings, Solver, kernels};

const N: usize = 4000;
const TRIANGLE: usize = N * (N + 1) / 2;

/// Bytes a second: the better of reading and of updating in place, on as much memory as a solve.
fn bandwidth(a: &mut [f64], b: &[f64]) -> f64 {
    let rate = |arrays: usize, call: &mut dyn FnMut()| {
        let began = Instant::now();
        call();
        (arrays * size_of_val(b)) as f64 / began.elapsed().as_secs_f64()
    };
    rate(2, &mut || _ = black_box(kernels::dot(a, b)))
        .max(rate(3, &mut || kernels::add_scaled(a, 1e-9, b)))
}

fn main() -> Result<(), Box<dyn Error>> {
    // `cargo test --all-targets` runs this too, without the flag.
    if !std::env::args().any(|argument| argument == "--bench") {
        return Ok(());
    }
    let recipe =
        Recipe::new(Experiment::SparsePca, N, 1).with(&[("noise", "normal"), ("snr", "0.05")])?;
    let mut settings = Settings::default();
    settings.tol = 0.0;
    let mut solver = Solver::new(recipe.generate()?.problem()?, settings)?;
    let (mut a, b) = (vec![1.0; 3 * TRIANGLE / 2], vec![1.0; 3 * TRIANGLE / 2]);
    let mut run_to = |iteration: u64| -> Result<(f64, f64), Box<dyn Error>> {
        let began = Instant::now();
        solver.advance(|progress| {
            if progress.iteration < iteration { Control::Continue } else { Control::Stop }
        })?;
        Ok((began.elapsed().as_secs_f64(), solver.snapshot()?.0["work.block_products"][0]))
    };
    // Forty iterations with their gap checks, in four spells, with the bandwidth taken in between.
    let (mut seconds, mut rates, first) = (0.0, Vec::new(), run_to(0)?.1);
    let mut products = 0.0;
    for iteration in [10, 20, 30, 40] {
        let spell = run_to(iteration)?;
        (seconds, products) = (seconds + spell.0 / 40.0, (spell.1 - first) / 40.0);
        rates.extend([(); 3].map(|()| bandwidth(&mut a, &b)));
    }
    rates.sort_by(f64::total_cmp);
    let (rate, bytes) = (rates[rates.len() / 2], (4.0 + products) * 8.0 * TRIANGLE as f64);
    let figures = serde_json::json!({ "seconds": seconds, "products": products, "bytes": bytes, "bandwidth": rate, "ratio": seconds * rate / bytes });
    println!("{figures}");
    Ok(())
}
