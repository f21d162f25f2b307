//! Warnings where the solve is right and the answer is of no use, their cures, and silence elsewhere.

use serde_json::Value;

use crate::support::{Rows, Scratch, assert_near, noise, real};

const TOO_SMALL: &str = "lambda is too small";

/// The report's warning that holds these words.
fn warning<'a>(report: &'a Value, words: &str) -> Option<&'a str> {
    let all = report["warnings"].as_array().unwrap();
    all.iter().filter_map(Value::as_str).find(|text| text.contains(words))
}

#[track_caller]
fn assert_silent(report: &Value) {
    assert_eq!(report["warnings"], serde_json::json!([]));
}

/// Raises λ as the warnings say, until there is none. Returns the report of that solve.
#[track_caller]
fn follow_the_cure(scratch: &Scratch, posed: &str) -> Value {
    let mut report = scratch.solve(&format!("{posed} --out out"));
    for _ in 0..4 {
        let Some(text) = warning(&report, TOO_SMALL) else { return report };
        let lambda = text.split("--lambda to ").nth(1).unwrap().split(',').next().unwrap();
        report = scratch.solve(&format!("{posed} --lambda {lambda} --out out"));
    }
    panic!("the warning stays: {report}")
}

fn write(scratch: &Scratch, name: &str, rows: &Rows) {
    scratch.write_rows(name, rows.len(), rows[0].len(), |i, j| rows[i][j]);
}

#[test]
fn a_covariance_is_no_correlation_until_it_is_scaled() {
    let scratch = Scratch::with("tests/faults");
    scratch.run("solve nearest-correlation covariance.csv").exits(0).says("warning: The diagonal");
    let m = scratch.named_numbers("covariance.csv");
    for unit in [1.0, 1e4, 1e8] {
        scratch.write_rows("m.csv", 4, 4, |i, j| unit * m[i][j]);
        let ran = scratch.run("solve nearest-correlation m.csv --max-iters 50 --json");
        assert!(warning(&ran.json(), "by sqrt(M[i,i] M[j,j])").is_some());
    }
    scratch.write_rows("m.csv", 4, 4, |i, j| m[i][j] / (m[i][i] * m[j][j]).sqrt());
    let report = scratch.solve("nearest-correlation m.csv --out out");
    assert!(warning(&report, "The diagonal").is_none());
    assert_near(scratch.named_numbers("out/correlation.csv")[0][1], 0.7744, 1e-3);

    for (diagonal, warns) in [(0.0, true), (0.97, false), (1.0, false)] {
        scratch.write_rows("m.csv", 6, 6, |i, j| if i == j { diagonal } else { noise(i, j) });
        let report = scratch.solve("nearest-correlation m.csv");
        assert_eq!(warning(&report, "The diagonal").is_some(), warns);
        assert_eq!(warning(&report, "put 1 on the diagonal").is_some(), warns);
    }
}

#[test]
fn unlinked_groups_are_named_and_a_few_rows_link_them() {
    let scratch = Scratch::with("tests/faults");
    let ran = scratch.run("solve pcp unlinked-blocks.csv").exits(0);
    ran.says("2 groups that share no row or column").says("6 rows and 4 columns (v1, v2, v3, v4)");

    // Three interleaved groups, an empty row that is no group, and then the `links`.
    let clean = |i, j| (3.0 + noise(i, 100)) * (3.0 + noise(j, 200));
    for links in [0, 12] {
        scratch.write_rows("t.csv", 31 + links, 18, |i, j| {
            if i > 30 || (i < 30 && i % 3 == j % 3) { clean(i, j) } else { f64::NAN }
        });
        let report = scratch.solve("pcp t.csv --lambda 0.5 --out out");
        assert_eq!(warning(&report, "groups").is_some(), links == 0);
        assert_eq!(warning(&report, "form 3 groups").is_some(), links == 0);
    }
    assert_near(scratch.named_numbers("out/low-rank.csv")[0][1], clean(0, 1), 1e-3);
}

#[test]
fn the_clean_narrow_table_loses_its_outliers_at_the_named_lambda() {
    let scratch = Scratch::with("tests/faults");
    scratch.run("solve pcp clean-narrow.csv").exits(0).says(TOO_SMALL);
    let report = follow_the_cure(&scratch, "pcp clean-narrow.csv");
    assert!(report["answer"]["outliers"] == 0 && report["rank"] == 2);
}

#[test]
fn no_clean_table_has_outliers_without_a_warning() {
    let (scratch, mut warned) = (Scratch::new(), 0);
    for seed in 0..24 {
        let (m, n, rank) = (30 + 10 * (seed % 5), 5 + seed % 4, 1 + seed % 3);
        let offset = if seed % 2 == 0 { 0.0 } else { 1.0 };
        let factor = |line: usize, k: usize| offset + noise(line, 1000 + 10 * seed + k);
        scratch.write_rows("t.csv", m, n, |i, j| match rank == 1 && (i + 3 * j) % 11 == 0 {
            true => f64::NAN,
            false => (0..rank).map(|k| factor(i, k) * factor(500 + j, k)).sum(),
        });
        let posed = if seed % 5 == 0 { "pcp t.csv --transpose" } else { "pcp t.csv" };
        warned += usize::from(warning(&scratch.solve(posed), TOO_SMALL).is_some());
        assert_eq!(follow_the_cure(&scratch, posed)["answer"]["outliers"], 0, "{seed}");
    }
    assert!(warned >= 8, "{warned}");
}

#[test]
fn recovered_tables_get_no_warning() {
    let scratch = Scratch::new();
    for seed in 0..16 {
        let ((m, n), rank) = ([(60, 60), (150, 30), (30, 100), (40, 24)][seed % 4], 1 + seed % 2);
        let (size, noisy) = ([10.0, 1e6][seed / 4 % 2], [0.0, 0.05][seed / 8]);
        let factor = |line: usize, k: usize| 2.0 + noise(line, 1000 + 10 * seed + k);
        let clean = |i, j| (0..rank).map(|k| factor(i, k) * factor(500 + j, k)).sum::<f64>();
        // The spikes all point one way.
        let spike = |i, j| if noise(i * n + j, 9000 + seed) > 0.92 { size } else { 0.0 };
        let cell = |i, j| clean(i, j) + spike(i, j) + noisy * noise(i * n + j, 20000);
        scratch.write_rows("t.csv", m, n, cell);
        let report = scratch.solve("pcp t.csv --tol 1e-5 --out out");
        assert_near(scratch.named_numbers("out/low-rank.csv")[3][5], clean(3, 5), 0.03);
        assert!(warning(&report, TOO_SMALL).is_none(), "{seed}: {}", report["warnings"]);
    }
    let examples = Scratch::with("examples/data");
    for lambda in ["", "--lambda 0.08"] {
        assert_silent(
            &examples.solve(&format!("pcp sea-temperatures.csv --row-names yes {lambda}")),
        );
    }
}

/// Checks the warning on a table whose `column` is shrunk, and both of its cures.
fn check_bias(table: &Rows, column: usize) {
    let scratch = Scratch::new();
    let observed = |j: usize| (0..table.len()).filter(move |&i| !table[i][j].is_nan());
    let kept = |offset: f64| {
        let fitted = scratch.named_numbers("out/low-rank.csv");
        observed(column).map(|i| fitted[i][column] + offset).sum::<f64>()
            / observed(column).map(|i| table[i][column]).sum::<f64>()
    };
    write(&scratch, "t.csv", table);
    let report = scratch.solve("pcp t.csv --tol 1e-4 --out out");
    let text = warning(&report, &format!("in column {} it keeps about ", column + 1)).unwrap();
    let stated: f64 =
        text.split("about ").nth(1).unwrap().split('%').next().unwrap().parse().unwrap();
    assert!(kept(0.0) < 0.6 && (stated / 100.0 - kept(0.0)).abs() < 0.08, "{}: {text}", kept(0.0));

    follow_the_cure(&scratch, "pcp t.csv --tol 1e-4");
    // The rest of a skewed column's sum lies in its outliers.
    assert!(kept(0.0) > 0.8, "{}", kept(0.0));

    let median = |j: usize| {
        let mut values: Vec<_> = observed(j).map(|i| table[i][j]).collect();
        values.sort_by(f64::total_cmp);
        values[values.len() / 2]
    };
    let medians: Vec<_> = (0..table[0].len()).map(median).collect();
    scratch.write_rows("t.csv", table.len(), medians.len(), |i, j| table[i][j] - medians[j]);
    let centred = scratch.solve("pcp t.csv --tol 1e-4 --out out");
    assert!(kept(medians[column]) > 0.8, "{}", kept(medians[column]));
    assert!(text.contains("median") && warning(&centred, "median").is_none());
    assert!(real(&centred["rank"]) < medians.len() as f64);
}

#[test]
fn a_biased_column_is_named_and_both_cures_restore_it() {
    let cell = |i: usize, j: usize| {
        let unit = if j == 2 { 30.0 } else { 1.0 };
        unit * (0.6 * noise(i, 900) + 0.7 * noise(i * 8 + j, 9000)).exp()
    };
    check_bias(&(0..200).map(|i| (0..8).map(|j| cell(i, j)).collect()).collect(), 2);
}

#[test]
#[ignore = "needs SPECTRAPROX_DATA"]
fn the_air_of_queens_is_biased_and_the_street_video_is_not() {
    let data = std::env::var("SPECTRAPROX_DATA").unwrap();
    let text = std::fs::read_to_string(format!("{data}/tables/queens.csv")).unwrap();
    let row = |line: &str| line.split(',').skip(1).map(|c| c.parse().unwrap_or(f64::NAN)).collect();
    // Organic carbon.
    check_bias(&text.lines().skip(1).map(row).collect(), 16);
    for share in [0.3, 1.0] {
        let lambda = share / 19200f64.sqrt();
        let posed = format!("pcp {data}/street-video.npy --lambda {lambda} --tol 1e-3");
        assert!(warning(&Scratch::new().solve(&posed), TOO_SMALL).is_none());
    }
}
