//! The Rust side of `report/binding.py`, which starts it.
//!
//! Each line of standard input is a model, a `.npy` file and options as `NAME=VALUE`, with tabs
//! between them. It answers with the objective, and the seconds from the array in memory to the
//! result.

use std::io::stdin;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use spectraprox::formats::{Missing, ReadOptions, Table, read_table};
use spectraprox::models::{Dataset, Input};
use spectraprox::workflows::{self, Checkpoints, Controls, Request};
use spectraprox::{Control, Covariance, Matrix, Result};

fn main() -> Result<()> {
    // `cargo bench` runs every benchmark, and must not wait for input.
    if !std::env::args().any(|argument| argument == "--serve") {
        return Ok(());
    }
    let mut held = (String::new(), Table::default());
    for line in stdin().lines().map_while(|line| line.ok()) {
        let words: Vec<_> = line.split('\t').collect();
        let mut request = Request::new(words[0].parse()?, words[1]);
        for (name, value) in words.iter().skip(2).filter_map(|word| word.split_once('=')) {
            request.set(name, value)?;
        }
        if held.0 != words[1] {
            let table = read_table(&request.input, &ReadOptions::default(), Missing::Refuse)?;
            held = (words[1].into(), table.data);
        }
        let (objective, seconds) = solve(&request, &held.1)?;
        println!("{objective} {seconds}");
    }
    Ok(())
}

fn solve(request: &Request, table: &Table) -> Result<(f64, f64)> {
    let (began, n, mut data) = (Instant::now(), table.columns, Dataset::default());
    if request.model.entry().input == Input::Graph {
        let edges = table.parts.chunks(3).map(|edge| (edge[0] as usize, edge[1] as usize, edge[2]));
        let nodes = edges.clone().map(|edge| edge.0.max(edge.1) + 1).max().unwrap_or_default();
        data.matrix = Some(Matrix::sparse(nodes, edges)?);
    } else if request.problem.samples {
        data.samples = Some(Covariance::from_samples(n, &table.parts, false)?);
    } else {
        data.matrix = Some(Matrix::dense(n, &table.parts)?);
    }
    let controls = Controls {
        checkpoints: &Checkpoints::default(),
        began,
        stop: &AtomicBool::new(false),
        observer: &mut |_| Control::Continue,
    };
    let objective = workflows::run(request, &data.into(), controls)?.solution.report.objective;
    Ok((objective, began.elapsed().as_secs_f64()))
}
