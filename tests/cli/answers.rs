//! What each model tells its user, against planted answers and closed forms.

use std::f64::consts::PI;

use serde_json::json;

use crate::support::{Rows, Scratch, assert_near, noise, real};

const WINE: &str = "sparse-pca wine.csv --samples --standardize";

/// The columns of `samples`, centred and of unit length.
fn standardized(samples: &Rows) -> Rows {
    let column = |j: usize| {
        let mean = samples.iter().map(|row| row[j]).sum::<f64>() / samples.len() as f64;
        let length = samples.iter().map(|row| (row[j] - mean).powi(2)).sum::<f64>().sqrt();
        samples.iter().map(|row| (row[j] - mean) / length).collect()
    };
    (0..samples[0].len()).map(column).collect()
}

#[test]
fn components_have_the_asked_size_and_the_variance_of_their_orthogonalised_scores() {
    let scratch = Scratch::with("examples/data");
    let report = scratch.solve(&format!("{WINE} --nonzeros 5 --components 3 --out out"));
    scratch.run("verify out").exits(0);
    let columns = standardized(&scratch.numbers_below_header("wine.csv"));
    let loadings = scratch.named_numbers("out/loadings.csv");
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let mut earlier: Rows = Vec::new();
    for k in 0..3 {
        let v: Vec<f64> = loadings.iter().map(|row| row[k]).collect();
        assert_eq!(v.iter().filter(|&&loading| loading != 0.0).count(), 5);
        assert_near(dot(&v, &v), 1.0, 1e-12);
        assert!(v.iter().max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap() > &0.0);
        let mut score: Vec<f64> =
            (0..178).map(|i| (0..13).map(|j| columns[j][i] * v[j]).sum()).collect();
        for other in &earlier {
            let share = dot(&score, other) / dot(other, other);
            score.iter_mut().zip(other).for_each(|(value, other)| *value -= share * other);
        }
        let reported = real(&report["answer"]["components"][k]["variance_explained"]);
        assert_near(reported, dot(&score, &score) / 13.0, 1e-10);
        earlier.push(score);
    }
}

#[test]
fn the_search_spans_one_variable_to_all() {
    let scratch = Scratch::with("examples/data");
    for wanted in [1, 2, 8, 13] {
        let report = scratch.solve(&format!("{WINE} --nonzeros {wanted}"));
        let again = scratch.solve(&format!("{WINE} --lambda {}", report["lambda"]));
        assert_eq!([&report["answer"]["nonzeros"], &again["answer"]["nonzeros"]], [wanted; 2]);
    }
}

#[test]
fn a_count_that_no_lambda_gives_is_admitted() {
    // Three variables that are alike enter together.
    let scratch = Scratch::new();
    scratch.write_rows("m.csv", 4, 4, |i, j| {
        [[1.0, 0.5], [0.5, 2.0]][usize::from(i == 0)][usize::from(j == 0)]
    });
    let ran = scratch.run("solve sparse-pca m.csv --nonzeros 2 --out out").exits(0);
    ran.says("chooses exactly 2 variable(s); the nearest is");
    scratch.run("verify out").exits(0);
}

#[test]
fn the_default_lambda_is_stated_with_its_range() {
    let scratch = Scratch::new();
    scratch.write("m.csv", "a,b,c\n2,1.5,0.1\n1.5,2,0.1\n0.1,0.1001,1\n");
    let ran = scratch.run("solve sparse-pca m.csv").exits(0).says("lambda = 0.75").says("to 1.5 (");
    ran.says("a   0.707").says("2 of 3 variables").says("70.0%").says("differ by up to 1.0e-4");
}

#[test]
fn a_relaxation_of_higher_rank_gets_a_warning() {
    // A cycle with an odd number of negative edges cannot be signed consistently.
    let scratch = Scratch::new();
    scratch.write_rows("m.csv", 3, 3, |i, j| if i == j { 0.0 } else { -1.0 });
    scratch.run("solve phase-sync m.csv").exits(0).says("not rank one");
    scratch.write_rows("m.csv", 20, 20, noise);
    let report = scratch.solve("sparse-pca m.csv --lambda 0.5 --out out");
    assert!(real(&report["answer"]["components"][0]["leading_share"]) < 0.99);
    assert!(report["warnings"][0].as_str().unwrap().contains("not rank one"));
}

#[test]
fn gaps_and_constant_columns_in_samples_are_treated_and_stated() {
    let scratch = Scratch::new();
    scratch.write("gaps.csv", "x,flat,y\n1,0.1,2\n2,0.1,NA\n3,,7\n6,0.1,9\n");
    scratch.write("filled.csv", "x,y\n1,2\n2,6\n3,7\n6,9\n");
    let ran = scratch.run("solve sparse-pca gaps.csv --samples --standardize --lambda 0.1 --json");
    let report = ran.exits(0).says("2 missing cell(s) by the mean").says("variable: flat.").json();
    let columns = standardized(&scratch.numbers_below_header("filled.csv"));
    let correlation: f64 = columns[0].iter().zip(&columns[1]).map(|(x, y)| x * y).sum();
    assert_near(real(&report["objective"]), 0.2 - 1.0 - correlation, 2e-6);
}

#[test]
fn deflation_stops_when_no_variance_is_left() {
    let scratch = Scratch::new();
    scratch.write_rows("m.csv", 3, 3, |i, j| ((i + 1) * (j + 1)) as f64);
    scratch
        .run("solve sparse-pca m.csv --lambda 0.1 --components 3")
        .exits(0)
        .says("No variance is left");
}

/// A rank-one matrix with two gross errors, and a fifth of its off-diagonal entries missing.
fn damaged(i: usize, j: usize) -> f64 {
    let outlier = [(7, 2), (11, 10)].contains(&(i.max(j), i.min(j)));
    match i != j && !outlier && noise(i, j) > 0.6 {
        true => f64::NAN,
        false => planted(i, j) + 9.0 * f64::from(outlier),
    }
}

fn planted(i: usize, j: usize) -> f64 {
    (1.0 + noise(i, 99) / 2.0) * (1.0 + noise(j, 99) / 2.0)
}

#[test]
fn robust_pca_fills_gaps_and_lists_outliers() {
    let (scratch, n) = (Scratch::new(), 20);
    scratch.write_rows("dense.csv", n, n, damaged);
    let cells = || (0..n).flat_map(|i| (0..n).map(move |j| (i, j)));
    let observed = cells().filter(|&(i, j)| i >= j && !damaged(i, j).is_nan());
    let lines: Vec<_> =
        observed.map(|(i, j)| format!("{} {} {}\n", i + 1, j + 1, damaged(i, j))).collect();
    let banner = "%%MatrixMarket matrix coordinate real symmetric";
    scratch.write("sparse.mtx", format!("{banner}\n{n} {n} {}\n{}", lines.len(), lines.concat()));
    let missing = cells().filter(|&(i, j)| damaged(i, j).is_nan()).count();

    for (input, out) in [("dense.csv", "dense"), ("sparse.mtx", "sparse")] {
        let ran = scratch.run(&format!("solve robust-pca {input} --out {out}")).exits(0);
        ran.says(&format!("{missing} of the 400 entries were treated as missing"));
        assert_near(real(&scratch.report(out)["objective"]), 36.0, 2e-6);
        let outliers = scratch.text(&format!("{out}/outliers.csv"));
        let places: Vec<_> =
            outliers.lines().map(|line| line.rsplitn(4, ',').last().unwrap()).collect();
        assert_eq!(places, ["row,column", "8,3", "12,11"]);
        scratch.run(&format!("verify {out}")).exits(0);
        scratch.solve(&format!("robust-pca {input} --warm-start {out}"));
    }
    let (low_rank, dual) =
        (scratch.named_numbers("dense/low-rank.csv"), scratch.array("dense/dual.npy"));
    for (i, j) in cells() {
        assert_near(low_rank[i][j], planted(i, j), 1e-4);
        assert!(dual[i][j] == dual[j][i] && (dual[i][j].re == 0.0 || !damaged(i, j).is_nan()));
    }
    assert_eq!(scratch.array("sparse/dual.npy").concat().len(), lines.len());
    assert!(!scratch.path("sparse/low-rank.csv").exists());
}

#[test]
fn phase_sync_recovers_planted_angles() {
    let (scratch, angles) = (Scratch::new(), [0.0, 1.0, -2.0, 3.0]);
    let entry = |i: usize, j: usize| spectraprox::Complex64::cis(angles[i] - angles[j]).to_string();
    let row = |i| (0..4).map(|j| entry(i, j)).collect::<Vec<_>>().join(",") + "\n";
    scratch.write("m.csv", (0..4).map(row).collect::<String>());
    scratch.run("solve phase-sync m.csv --out out").exits(0).says("3  -2.0000");
    for (row, angle) in scratch.named_numbers("out/angles.csv").iter().zip(angles) {
        assert!((row[0] - angle).abs() < 1e-3 && (row[1] - angle * 180.0 / PI).abs() < 0.1);
    }
    scratch.run("verify out").exits(0);
}

#[test]
fn angles_of_groups_that_no_measurement_joins_are_found_within_each() {
    let (scratch, angles) = (Scratch::new(), [0.0, 1.0, -2.0, 0.0, 0.7]);
    let joined = |i: usize, j: usize| f64::from((i < 3) == (j < 3));
    let entry =
        |i, j| (spectraprox::Complex64::cis(angles[i] - angles[j]) * joined(i, j)).to_string();
    let row = |i: usize| (0..5).map(|j: usize| entry(i, j)).collect::<Vec<_>>().join(",") + "\n";
    scratch.write("m.csv", (0..5).map(row).collect::<String>());
    scratch.run("solve phase-sync m.csv --out out").exits(0).says("form 2 groups");
    for (row, angle) in scratch.named_numbers("out/angles.csv").iter().zip(angles) {
        assert!((row[0] - angle).abs() < 1e-2, "{row:?} is not {angle}");
    }
}

#[test]
fn a_graph_without_two_communities_is_not_said_to_have_them() {
    let scratch = Scratch::with("examples/data");
    scratch.write("triangle.txt", "a b\nb c\nc a\n");
    scratch.run("solve community triangle.txt").exits(0).says("No split");
    scratch.run("solve community petersen.edges").exits(0).says("no clear split");
}

#[test]
fn a_later_component_that_is_not_proved_is_named() {
    let scratch = Scratch::with("examples/data");
    let arguments =
        "solve sparse-pca wine.csv --standardize --lambda 0.2 --components 2 --max-iters 2";
    scratch.run(arguments).exits(3).says("Component 2 ended as iteration_limit");
}

#[test]
fn maxcut_gives_a_bound_and_a_cut_with_the_nodes_names() {
    let scratch = Scratch::new();
    scratch.write("ring.txt", "a b\nb c\nc d\nd =e\n=e a\n");
    scratch
        .run("solve maxcut ring.txt --out out")
        .exits(0)
        .says("a cut of weight 4.")
        .says("upper bound, proved");
    assert_near(real(&scratch.report("out")["bound"]), 2.5 * (1.0 + (PI / 5.0).cos()), 2e-6);
    let labels = scratch.named_numbers("out/labels.csv");
    assert_eq!((0..5).filter(|&i| labels[i] != labels[(i + 1) % 5]).count(), 4);
    assert!(scratch.text("out/labels.csv").contains("'=e"));
    scratch.run("verify out").exits(0);
}

#[test]
fn community_separates_two_unequal_cliques() {
    let scratch = Scratch::new();
    let joined = |i: usize, j: usize| i != j && ((i < 4) == (j < 4) || i.min(j) == 0 && i + j == 9);
    scratch.write_rows("graph.csv", 11, 11, |i, j| f64::from(joined(i, j)));
    let report = scratch.solve("community graph.csv --out out");
    let answer = &report["answer"];
    assert_eq!((&answer["cut"], &answer["sizes"]), (&json!(1.0), &json!([4, 7])));
    // 27 of the 28 edges lie within the groups, whose degrees sum to 13 and 43.
    assert_near(real(&answer["modularity"]), 27.0 / 28.0 - (169.0 + 1849.0) / 3136.0, 1e-12);
    assert_eq!(scratch.named_numbers("out/labels.csv").concat()[3..5], [0.0, 1.0]);
    scratch.run("verify out").exits(0);
}

#[test]
fn sdp_says_when_its_trace_bound_is_active() {
    let scratch = Scratch::new();
    // max X₂₂ with X₁₁ = 1 is unbounded.
    scratch.write("p.dat-s", "1\n1\n2\n1.0\n0 1 2 2 1.0\n1 1 1 1 1.0\n");
    scratch.run("solve sdp p.dat-s --release-1-defaults").exits(2).says("trace");
    scratch.run("solve sdp p.dat-s").exits(5).says("unbounded");
    scratch.run("solve sdp p.dat-s --trace 5 --out out").exits(0).says("trace bound 5 is active");
    assert_near(real(&scratch.report("out")["objective"]), 4.0, 1e-5);
    scratch.run("verify out").exits(0);
}

#[test]
fn infeasibility_exits_4_and_verifies() {
    let scratch = Scratch::new();
    scratch.write_rows("identity.csv", 2, 2, |i, j| f64::from(i == j));
    scratch.write("b.csv", "2\n3\n");
    let command = "solve constrained identity.csv --vectors identity.csv --rhs b.csv";
    scratch.run(&format!("{command} --out out")).exits(4).says("infeasible");
    scratch.run("verify out").exits(0);
    scratch.run(&format!("{command} --trace 5")).exits(0).says("residual");
}

#[test]
fn terms_sum_consecutive_vectors() {
    let scratch = Scratch::new();
    scratch.write("v.csv", "1,0\n0,1\n");
    scratch.write("b.csv", "3\n");
    // The one measurement is the trace.
    let report = scratch.solve("least-squares v.csv --rhs b.csv --terms 2 --trace 1 --lambda 0.5");
    assert_near(real(&report["objective"]), 2.5, 2e-6);
}

#[test]
fn diagnostics_give_the_gap_of_a_plain_eigenproblem() {
    let scratch = Scratch::new();
    scratch.write("m.csv", "2,1\n1,2\n");
    scratch
        .run("solve sparse-pca m.csv --lambda 0 --diagnostics --out out")
        .exits(0)
        .says("delta(r)");
    assert_near(real(&scratch.report("out")["diagnostics"]["eigengaps"][0]), 2.0, 1e-6);
}
