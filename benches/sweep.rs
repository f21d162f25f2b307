//! Two workers against one, on a sweep at n = 400: `cargo bench --bench sweep`.
//!
//! The time is that of the whole sweep, with generation, set-up and the synced records.

use std::error::Error;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use spectraprox::sweep::{self, Options, Plan};

const PLAN: &str = r#"
experiment = "sparse-pca"
[grid]
n = [400]
lambda = [0.001, 0.002, 0.004]
seed = { from = 1, to = 16 }
"#;

/// The two settings take turns, so that a drift in the machine's speed reaches both.
const ROUNDS: usize = 5;

fn seconds(plan: &Plan, workers: usize) -> Result<f64, Box<dyn Error>> {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    let mut options = Options::default();
    options.workers = workers;
    let began = Instant::now();
    let tally = sweep::run(plan, &folder, &options, &AtomicBool::new(false), |_| ())?;
    let seconds = began.elapsed().as_secs_f64();
    assert_eq!(tally.optimal, plan.size());
    Ok(seconds)
}

fn main() -> Result<(), Box<dyn Error>> {
    // `cargo test --all-targets` runs this too, without the flag.
    if !std::env::args().any(|argument| argument == "--bench") {
        return Ok(());
    }
    let plan = Plan::parse(PLAN, ".")?;
    let cores = Options::default().workers;
    println!("{} sparse PCA solves at n = 400, with {cores} core(s) available", plan.size());
    seconds(&plan, 2)?;
    println!("one worker  two workers  ratio");
    let mut ratios = Vec::new();
    for _ in 0..ROUNDS {
        let (one, two) = (seconds(&plan, 1)?, seconds(&plan, 2)?);
        println!("{one:8.3} s  {two:9.3} s  {:5.2}", one / two);
        ratios.push(one / two);
    }
    ratios.sort_by(f64::total_cmp);
    println!("Two workers are {:.2} times as fast as one (median).", ratios[ROUNDS / 2]);
    Ok(())
}
