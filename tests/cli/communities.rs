//! The labels of `community`, against plain sums.

use crate::support::{Rows, Scratch, noise, real};

/// As docs/models.md defines it.
fn modularity(weights: &Rows, labels: &[f64]) -> f64 {
    let sum = |of: fn(f64) -> f64| weights.iter().flatten().map(|&w| of(w)).sum::<f64>();
    let degrees: Vec<f64> =
        weights.iter().map(|row| row.iter().map(|w| w.max(0.0)).sum()).collect();
    let chance = sum(|w| w).max(0.0) / sum(|w| w.max(0.0)).powi(2);
    let mut within = 0.0;
    for (i, row) in weights.iter().enumerate() {
        for j in (0..row.len()).filter(|&j| labels[i] == labels[j]) {
            within += row[j] - chance * degrees[i] * degrees[j];
        }
    }
    within / sum(f64::abs)
}

#[test]
fn a_ring_of_cliques_is_cut_in_two_edges() {
    let scratch = Scratch::with("tests/faults");
    scratch.run("solve community ring-of-cliques.edges --out out").exits(0).says("is 0.470");
    let answer = &scratch.report("out")["answer"];
    assert_eq!(answer["cut"], 2.0);
    assert!((real(&answer["modularity"]) - (0.5 - 2.0 / 66.0)).abs() < 1e-12);
}

#[test]
fn rings_of_other_sizes_are_halved_between_cliques() {
    let scratch = Scratch::new();
    for (cliques, size) in [(4, 6), (8, 4), (10, 7), (16, 5)] {
        let mut edges = String::new();
        for (clique, first) in (0..cliques).map(|clique| (clique, clique * size)) {
            let pairs = (0..size).flat_map(|i| (0..i).map(move |j| (first + i, first + j)));
            let link = (first, (clique + 1) % cliques * size + 1);
            edges.extend(pairs.chain([link]).map(|(i, j)| format!("n{i} n{j}\n")));
        }
        scratch.write("ring.edges", edges);
        let answer = &scratch.solve("community ring.edges --tol 1e-4")["answer"];
        assert!(answer["cut"] == 2.0 && answer["sizes"][0] == answer["sizes"][1], "{answer}");
    }
}

#[test]
fn no_single_move_raises_the_stated_modularity() {
    let scratch = Scratch::new();
    for seed in 0..16 {
        let n = 12 + 3 * seed;
        let weight = |i: usize, j: usize| {
            let size = noise(i + 1000, j + 1000);
            match seed % 4 {
                _ if i == j || noise(i + 50 * seed, j + 50 * seed) < 0.5 => 0.0,
                0 => 1.0,
                1 => (3.0 * size).exp(),
                2 => size + 0.5,
                _ => size - 0.3,
            }
        };
        let weights: Rows = (0..n).map(|i| (0..n).map(|j| weight(i, j)).collect()).collect();
        // The loop must be ignored.
        scratch.write_rows("w.csv", n, n, |i, j| if i + j == 0 { 5.0 } else { weights[i][j] });
        let report = scratch.solve("community w.csv --tol 1e-3 --out out");
        let mut labels = scratch.named_numbers("out/labels.csv").concat();
        let found = modularity(&weights, &labels);
        assert!((real(&report["answer"]["modularity"]) - found).abs() < 1e-12, "{seed}");
        for node in 0..n {
            labels[node] = 1.0 - labels[node];
            assert!(modularity(&weights, &labels) < found + 1e-10, "{seed}: node {node}");
            labels[node] = 1.0 - labels[node];
        }
    }
}

#[test]
fn a_complete_graph_is_one_group() {
    let scratch = Scratch::new();
    scratch.write_rows("w.csv", 7, 7, |i, j| f64::from(i != j));
    scratch.run("solve community w.csv --max-iters 50 --out out").says("No split into two");
    assert_eq!(scratch.report("out")["answer"]["modularity"], 0.0);
}
