//! A quick subset of the paper's tables at n = 100.

use spectraprox::experiments::tables::{Row, Table, Trial};
use spectraprox::experiments::{Experiment, Selection, Study};

fn row(experiment: Experiment, options: &[(&str, &str)], runs: u64) -> Row {
    let selection = Selection { sizes: &[100], options, seed: 0, runs };
    let mut table = Table::new(experiment);
    for recipe in Study::Table(experiment).recipes(&selection).unwrap() {
        table.add(Trial::run(&recipe).unwrap());
    }
    let [row] = table.rows().try_into().unwrap();
    row
}

#[track_caller]
fn assert_agrees(row: Row) {
    assert_eq!(row.agrees(), Some(true), "{row:#?}");
    assert!((0.5..2.0).contains(&(row.eigengap / row.paper_eigengap.unwrap())), "{row:#?}");
}

#[test]
fn sparse_pca() {
    assert_agrees(row(Experiment::SparsePca, &[("noise", "uniform"), ("snr", "1")], 10));
    assert_agrees(row(Experiment::SparsePca, &[("noise", "normal"), ("snr", "0.05")], 10));
}

#[test]
fn sparse_low_rank() {
    assert_agrees(row(Experiment::SparseLowRank, &[("true-rank", "5")], 3));
}

#[test]
fn robust_pca() {
    assert_agrees(row(Experiment::RobustPca, &[("true-rank", "1")], 10));
}

#[test]
fn phase_sync() {
    assert_agrees(row(Experiment::PhaseSync, &[], 3));
}

#[test]
fn constrained() {
    assert_agrees(row(Experiment::Constrained, &[], 10));
}
