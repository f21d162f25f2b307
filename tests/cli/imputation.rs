//! `impute` from files to results.

use crate::support::{Scratch, assert_near, noise, real};

const SHAPE: (usize, usize) = (120, 6);
const SPIKE: (usize, usize) = (17, 0);

fn unit(column: usize) -> f64 {
    10f64.powi(column as i32 - 2)
}

fn clean(i: usize, j: usize) -> f64 {
    unit(j) * (5.0 + 2.0 * noise(i, 100) * if j.is_multiple_of(3) { -1.0 } else { 1.0 })
}

fn observed(i: usize, j: usize) -> Option<f64> {
    let error = if (i, j) == SPIKE { 20.0 } else { 0.05 * noise(i, j) };
    (!(i * 7 + j).is_multiple_of(11)).then(|| clean(i, j) + unit(j) * error)
}

fn cells() -> impl Iterator<Item = (usize, usize)> {
    (0..SHAPE.0).flat_map(|i| (0..SHAPE.1).map(move |j| (i, j)))
}

/// Sensors in different units, as a table with a code in its gaps and as a list of entries.
fn scratch() -> Scratch {
    let (scratch, mut table) = (Scratch::new(), String::from("day,s0,s1,s2,s3,s4,s5"));
    let mut entries = Vec::new();
    for (i, j) in cells() {
        table.extend((j == 0).then(|| format!("\nd{i}")));
        table += &format!(",{}", observed(i, j).unwrap_or(-999.0));
        entries.extend(observed(i, j).map(|value| format!("{} {} {value}\n", i + 1, j + 1)));
    }
    let head = format!("%%MatrixMarket matrix coordinate real general\n120 6 {}\n", entries.len());
    scratch.write("t.csv", table);
    scratch.write("t.mtx", head + &entries.concat());
    scratch
}

#[test]
fn the_result_keeps_the_observed_cells_fills_the_others_and_verifies() {
    let scratch = scratch();
    let ran = scratch.run("solve impute t.csv --missing -999 --out csv --picture parts.png");
    ran.exits(0).says("row d17, column s0").says("expected to be off by").says("only validated");
    scratch.solve("impute t.mtx --npy --out npy");
    let (filled, fit) =
        (scratch.named_numbers("csv/filled.csv"), scratch.named_numbers("csv/low-rank.csv"));
    let [array, left, right] =
        ["npy/filled", "csv/left", "csv/right"].map(|name| scratch.array(&format!("{name}.npy")));
    for (i, j) in cells() {
        assert_eq!(filled[i][j], array[i][j].re);
        match observed(i, j) {
            Some(value) => assert_eq!(filled[i][j], value),
            None => assert!((filled[i][j] - clean(i, j)).abs() < 0.1 * unit(j)),
        }
        assert_near(left[i].iter().zip(&right[j]).map(|(a, b)| (a * b).re).sum(), fit[i][j], 1e-12);
    }
    let answer = &scratch.report("csv")["answer"];
    assert!(answer["outliers"] == 1 && real(&answer["validation_error"]) < 0.1);
    scratch.run("verify csv").exits(0);
    scratch.run("verify npy").exits(0);

    let report = scratch.text("csv/report.json");
    scratch.write(
        "csv/report.json",
        report.replace("\"row-effects\": \"no\"", "\"row-effects\": \"yes\""),
    );
    assert_ne!(scratch.run("verify csv").code, Some(0));
}

#[test]
fn a_code_that_is_not_declared_gets_a_warning_from_both_models() {
    for model in ["impute", "pcp"] {
        scratch()
            .run(&format!("solve {model} t.csv --tol 1e-2"))
            .exits(0)
            .says("give --missing -999");
    }
    scratch().run("solve impute t.csv --missing none").exits(2).says("give a number");
}

#[test]
fn given_options_are_kept_and_each_loss_verifies() {
    let scratch = scratch();
    for (options, loss) in
        [("", "squared"), (" --huber-threshold 0.2", "huber"), (" --tol 1e-4", "l1")]
    {
        let posed = format!("--lambda 6 --row-effects yes --refit no --loss {loss}{options}");
        let report = scratch.solve(&format!("impute t.mtx {posed} --out out"));
        let answer = &report["answer"];
        assert!(report["lambda"] == 6.0 && answer["loss"] == loss && answer["effects"] == "both");
        assert!(answer["refit"] == "none" && (loss != "huber" || answer["huber_threshold"] == 0.2));
        scratch.run("verify out").exits(0);
    }
    scratch.run("solve impute t.mtx --lambda 0").exits(2).says("positive");
}

#[test]
fn the_cells_that_are_asked_for_are_predicted_in_their_order() {
    let scratch = scratch();
    scratch.write("wanted.csv", "row,column\n23,1\n1,1\n2,5\n");
    scratch.solve("impute t.mtx --predict wanted.csv --out out");
    let (filled, predicted) = (
        scratch.named_numbers("out/filled.csv"),
        scratch.numbers_below_header("out/predictions.csv"),
    );
    assert_eq!(
        predicted,
        [[23.0, 1.0, filled[22][0]], [1.0, 1.0, filled[0][0]], [2.0, 5.0, filled[1][4]]]
    );
    scratch.write("wanted.csv", "3,0\n");
    scratch.run("verify out").exits(0);
    scratch
        .run("solve impute t.mtx --predict wanted.csv")
        .exits(2)
        .says("row 3, column 0 is no cell");
}

#[test]
fn a_run_resumes_from_either_stage_to_the_same_answer() {
    let scratch = scratch();
    let whole = scratch.solve("impute t.mtx --out whole");
    for limit in ["--max-iters 7", "--time-limit 1e-9"] {
        let _ = std::fs::remove_file(scratch.path("state"));
        scratch.run(&format!("solve impute t.mtx {limit} --checkpoint state")).exits(3);
        assert_eq!(
            scratch.solve("impute t.mtx --resume state --out resumed")["objective"],
            whole["objective"]
        );
        assert_eq!(scratch.bytes("resumed/filled.csv"), scratch.bytes("whole/filled.csv"));
    }
    assert_eq!(
        scratch.solve("impute t.mtx --warm-start whole --tol 1e-5 --out warm")["iterations"],
        0
    );
}
