//! One sparse PCA iteration at n = 4000 against the memory floor: `cargo bench --bench bandwidth`.
//!
//! An iteration must read M, read and write Y, write the gradient, and read the gradient once for
//! each block product. Each of those is one triangle. It prints the median round on one thread,
//! and on two.

use std::error::Error;
use std::hint::black_box;
use std::time::Instant;

use serde_json::{Value, json};
use spectraprox::experiments::{Experiment, Recipe};
use spectraprox::{Control, Method, Problem, Settings, Solver, kernels};

const N: usize = 4000;
const ROUNDS: usize = 5;
const TRIANGLE: usize = N * (N + 1) / 2;

/// Bytes a second: the better of reading and of updating in place, on as much memory as a solve.
fn bandwidth(threads: usize, a: &mut [f64], b: &[f64]) -> f64 {
    let len = b.len().div_ceil(threads);
    let mut rate = |arrays: usize, call: fn(&mut [f64], &[f64])| {
        let began = Instant::now();
        std::thread::scope(|scope| {
            for (a, b) in a.chunks_mut(len).zip(b.chunks(len)) {
                scope.spawn(move || call(a, b));
            }
        });
        (arrays * size_of_val(b)) as f64 / began.elapsed().as_secs_f64()
    };
    let reading = rate(2, |a, b| _ = black_box(kernels::dot(a, b)));
    reading.max(rate(3, |a, b| kernels::add_scaled(a, 1e-9, b)))
}

/// Forty iterations with their gap checks, in four spells, with the bandwidth taken in between.
fn measure(problem: Problem, threads: usize) -> Result<Value, Box<dyn Error>> {
    let mut settings = Settings::default();
    // Under `auto` this problem starts at its optimum.
    (settings.tol, settings.threads, settings.method) = (0.0, threads, Method::PrimalDual);
    let mut solver = Solver::new(problem, settings)?;
    let (mut a, b) = (vec![1.0; 3 * TRIANGLE / 2], vec![1.0; 3 * TRIANGLE / 2]);
    let mut run_to = |iteration: u64| -> Result<(f64, f64), Box<dyn Error>> {
        let began = Instant::now();
        solver.advance(|progress| {
            if progress.iteration < iteration { Control::Continue } else { Control::Stop }
        })?;
        Ok((began.elapsed().as_secs_f64(), solver.snapshot()?.0["work.block_products"][0]))
    };
    let (mut seconds, mut rates, first) = (0.0, Vec::new(), run_to(0)?.1);
    let mut products = 0.0;
    for iteration in [10, 20, 30, 40] {
        let spell = run_to(iteration)?;
        (seconds, products) = (seconds + spell.0 / 40.0, (spell.1 - first) / 40.0);
        rates.extend([(); 3].map(|()| bandwidth(threads, &mut a, &b)));
    }
    rates.sort_by(f64::total_cmp);
    let (rate, bytes) = (rates[rates.len() / 2], (4.0 + products) * 8.0 * TRIANGLE as f64);
    Ok(json!({
        "threads": threads,
        "seconds": seconds,
        "products": products,
        "bytes": bytes,
        "bandwidth": rate,
        "ratio": seconds * rate / bytes,
    }))
}

fn main() -> Result<(), Box<dyn Error>> {
    // `cargo test --all-targets` runs this too, without the flag.
    if !std::env::args().any(|argument| argument == "--bench") {
        return Ok(());
    }
    let options = [("noise", "normal"), ("snr", "0.05")];
    let problem = Recipe::new(Experiment::SparsePca, N, 1).with(&options)?.generate()?.problem()?;
    let mut rounds = [Vec::new(), Vec::new()];
    for _ in 0..ROUNDS {
        for (threads, rounds) in (1..).zip(&mut rounds) {
            rounds.push(measure(problem.clone(), threads)?);
        }
    }
    for mut rounds in rounds {
        let ratio = |round: &Value| round["ratio"].as_f64().unwrap_or(f64::NAN);
        rounds.sort_by(|a, b| ratio(a).total_cmp(&ratio(b)));
        println!("{}", rounds[ROUNDS / 2]);
    }
    Ok(())
}
