//! `pcp` from files to results.

use std::io::Read;

use crate::support::{Scratch, assert_near, noise, real};

const SPIKES: [(usize, usize, f64); 3] = [(4, 2, -50.0), (17, 9, 30.0), (0, 11, 8.0)];
const GAP: (usize, usize) = (6, 5);

fn clean(i: usize, j: usize) -> f64 {
    (3.0 + noise(i, 100)) * (3.0 + noise(j, 200))
}

fn observed(i: usize, j: usize) -> f64 {
    clean(i, j) + SPIKES.iter().find(|spike| (spike.0, spike.1) == (i, j)).map_or(0.0, |s| s.2)
}

/// 30 days of 12 sensors, as a table with names and as a list of entries.
fn scratch() -> Scratch {
    let (scratch, mut table) = (Scratch::new(), String::from("day"));
    let mut list = String::from("%%MatrixMarket matrix coordinate real general\n30 12 359\n");
    table.extend((0..12).map(|j| format!(",s{j}")));
    for i in 0..30 {
        table += &format!("\nd{i}");
        for j in 0..12 {
            table.push(',');
            if (i, j) != GAP {
                table += &observed(i, j).to_string();
                list += &format!("{} {} {}\n", i + 1, j + 1, observed(i, j));
            }
        }
    }
    scratch.write("t.csv", table);
    scratch.write("t.mtx", list);
    scratch
}

#[test]
fn the_result_holds_the_clean_table_and_names_the_outliers_largest_first() {
    let scratch = scratch();
    scratch.run("solve pcp t.csv --out csv").exits(0).says("rank 1").says("row d4, column s2");
    let outliers = scratch.text("csv/outliers.csv").replace('"', "");
    let places: Vec<Vec<_>> =
        outliers.lines().map(|line| line.split(',').take(2).collect()).collect();
    assert_eq!(places, [["row", "column"], ["d4", "s2"], ["d17", "s9"], ["d0", "s11"]]);
    let report = scratch.report("csv");
    assert!(report["answer"]["outliers"] == 3 && report["answer"]["missing"] == 1);
    assert_near(real(&report["lambda"]), (30.0 * 359.0 / 360f64).powf(-0.5), 1e-14);

    scratch.solve("pcp t.csv --npy --out npy");
    let [left, right, dual, array] =
        ["left", "right", "dual", "low-rank"].map(|name| scratch.array(&format!("npy/{name}.npy")));
    let (table, mut aligned) = (scratch.named_numbers("csv/low-rank.csv"), 0.0);
    for (i, j) in (0..30).flat_map(|i| (0..12).map(move |j| (i, j))) {
        for found in [table[i][j], array[i][j].re, (left[i][0] * right[j][0]).re] {
            assert_near(found, clean(i, j), 1e-4);
        }
        assert!(dual[i][j].re.abs() <= if (i, j) == GAP { 0.0 } else { 1.0 });
        aligned += dual[i][j].re * observed(i, j);
    }
    assert_near(real(&report["lambda"]) * aligned, real(&report["bound"]), 2e-6);
}

#[test]
fn every_form_of_one_table_has_one_optimum_and_verifies() {
    let scratch = scratch();
    let expected = real(&scratch.solve("pcp t.csv")["objective"]);
    for (posed, dual) in [
        ("pcp t.csv --transpose", (12, 30)),
        ("pcp t.mtx", (359, 1)),
        ("pcp t.mtx --transpose", (359, 1)),
        ("robust-pca t.csv", (30, 12)),
    ] {
        let report = scratch.solve(&format!("{posed} --out out"));
        assert_near(real(&report["objective"]), expected, 2e-6);
        assert_eq!(report["model"], "pcp");
        let found = scratch.array("out/dual.npy");
        assert_eq!((found.len(), found[0].len()), dual);
        scratch.run("verify out").exits(0);
        assert_eq!(scratch.solve(&format!("{posed} --warm-start out"))["iterations"], 0);
    }
    scratch.run("solve robust-pca t.csv").says("pcp runs in place of robust-pca");
    scratch.run("solve pcp t.csv --transpose --warm-start out").exits(2).says("12 rows");
    scratch.run("solve pcp t.csv --max-iters 3 --out early").exits(3);
    scratch.run("verify early").exits(0);
    scratch.write("out/left.npy", scratch.bytes("early/left.npy"));
    scratch.run("verify out").exits(1);
}

#[test]
fn robust_pca_reads_a_table_that_is_not_square_as_pcp_does() {
    let scratch = Scratch::new();
    let row = |i| (0..5).fold(format!("\n{}", i + 1), |row, j| format!("{row},{}", observed(i, j)));
    scratch.write("t.csv", (0..20).map(row).fold("id,a,b,c,d,e".to_owned(), |all, row| all + &row));
    let report = scratch.solve("robust-pca t.csv --out out");
    assert_eq!(report["answer"]["columns"], 5);
    assert_eq!(report["answer"], scratch.solve("pcp t.csv")["answer"]);
    scratch.run("verify out").exits(0);
    scratch.shell("cat t.csv | spectraprox solve robust-pca -").exits(2).says("solve it with pcp");
}

#[test]
fn spikes_on_a_large_offset_are_found_or_called_doubtful() {
    let scratch = Scratch::new();
    let pressure = |i, j| 101325.0 + noise(i, j) + if (i, j) == (7, 3) { 50.0 } else { 0.0 };
    let row = |i| (0..12).map(|j| pressure(i, j).to_string()).collect::<Vec<_>>().join(",") + "\n";
    scratch.write("t.csv", (0..60).map(row).collect::<String>());
    scratch.run("solve pcp t.csv").exits(0).says("1 cell in doubt");
    scratch.run("solve pcp t.csv --tol 1e-8").exits(0).says("row 8, column 4");
}

#[test]
fn spikes_far_within_the_tolerance_of_an_offset_are_doubtful_too() {
    let scratch = Scratch::new();
    scratch.write_rows("t.csv", 30, 12, |i, j| 1e6 + observed(i, j));
    scratch.run("solve pcp t.csv").exits(0).says("in doubt");
}

#[test]
fn a_result_at_a_tight_tolerance_verifies() {
    for tol in [1e-9, 1e-11] {
        let scratch = scratch();
        scratch.write_rows("t.csv", 30, 12, observed);
        scratch.run(&format!("solve pcp t.csv --tol {tol:e} --out out")).exits(0);
        scratch.run("verify out").exits(0);
    }
}

#[test]
fn odd_tables_get_an_answer_with_a_warning_or_a_clear_error() {
    let scratch = Scratch::new();
    for (table, code, words) in [
        ("1,2,3,40,5", 0, "A single row"),
        ("1\n2\n3\n40", 0, "A single column"),
        ("0,0,0\n0,0,0", 0, "L is 0"),
        ("day,a,b\nmon,1,2\ntue,,\nwed,2,4", 0, "No entry is observed in 1 row (tue)"),
        ("user,item,stars\n1,1,5\n1,2,3\n2,1,4.5\n3,2,1", 0, "Matrix Market"),
        ("1,2\n3,inf\n4,5", 2, "not finite"),
        ("1,2\n3,1+2j\n4,5", 2, "complex"),
    ] {
        scratch.write("t.csv", table);
        scratch.run("solve pcp t.csv --out out").exits(code).says(words);
        if code == 0 {
            scratch.run("verify out").exits(0);
        }
    }
}

#[test]
fn the_picture_colours_each_outlier_by_its_sign() {
    let scratch = scratch();
    scratch.solve("pcp t.csv --picture p.png");
    let file = scratch.bytes("p.png");
    let word = |at: usize| u32::from_be_bytes(file[at..at + 4].try_into().unwrap()) as usize;
    assert_eq!((&file[1..4], &file[37..41]), (&b"PNG"[..], &b"IDAT"[..]));
    let (width, mut rows) = (word(16), Vec::new());
    flate2::read::ZlibDecoder::new(&file[41..][..word(33)]).read_to_end(&mut rows).unwrap();
    assert_eq!(rows.len(), word(20) * (1 + 3 * width));
    // Panels are 480 pixels wide and high, within margins of 12.
    let redness = |i: usize, j: usize| {
        let at = (20 + 16 * i) * (1 + 3 * width) + 1 + 3 * (2 * 492 + 32 + 40 * j);
        (i32::from(rows[at]) - i32::from(rows[at + 2])).signum()
    };
    assert_eq!([redness(4, 2), redness(17, 9), redness(5, 5)], [-1, 1, 0]);
    scratch.solve("pcp t.csv --picture frames.png --frame-width 5");
    scratch.run("solve pcp t.csv --picture p.png --frame-width 7").exits(2).says("divides neither");
    scratch.run("solve pcp t.csv --picture p.jpg").exits(2).says(".png");
}

#[test]
fn a_solve_that_ended_on_a_limit_goes_on_to_the_same_bits() {
    let scratch = scratch();
    for (index, posed) in ["pcp t.csv", "pcp t.mtx", "robust-pca t.csv"].iter().enumerate() {
        let whole = scratch.solve(&format!("{posed} --out whole"));
        scratch.run(&format!("solve {posed} --max-iters 11 --checkpoint c{index}")).exits(3);
        let resumed = scratch.solve(&format!("{posed} --resume c{index} --out resumed"));
        assert!(whole["files"].is_object() && resumed["files"] == whole["files"]);
    }
}

#[test]
fn a_stored_result_and_checkpoint_of_version_1_still_serve() {
    let scratch = Scratch::with("tests/cli/fixtures/pcp-1");
    for (input, stored) in [("table.csv", "dense"), ("table.mtx", "listed")] {
        scratch.run(&format!("verify {stored}")).exits(0);
        let expected = real(&scratch.report(stored)["objective"]);
        for start in [format!("--warm-start {stored}"), format!("--resume {stored}.checkpoint")] {
            let report = scratch.solve(&format!("pcp {input} {start}"));
            assert_near(real(&report["objective"]), expected, 2e-6);
        }
    }
}

#[test]
#[ignore = "needs SPECTRAPROX_DATA"]
fn the_street_video_has_a_background_of_rank_5() {
    let video = format!("{}/street-video.npy", std::env::var("SPECTRAPROX_DATA").unwrap());
    let lambda = 0.3 / 19200f64.sqrt();
    let report = Scratch::new().solve(&format!("pcp {video} --lambda {lambda} --tol 1e-4"));
    // The optimum, from a primal and a dual point that NumPy found.
    assert!(real(&report["bound"]) <= 290239.51 && report["rank"] == 5);
    assert_near(real(&report["objective"]), 290239.50, 1e-5);
}
