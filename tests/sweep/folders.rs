//! Whose folder it is, and what it may hold.

use std::fs;

use crate::support::*;

/// A copy of a folder of format version 1: one point solved, one failed and two missing.
fn version_1() -> Scratch {
    let read =
        |name: &str| fs::read_to_string(checkout("tests/sweep/fixtures").join(name)).unwrap();
    let scratch = Scratch::with_plan(&read("plan.toml"));
    for name in ["v1/sweep.json", "v1/points/00000.json", "v1/points/00003.json"] {
        scratch.write(name, &read(name));
    }
    scratch
}

#[test]
fn a_version_1_folder_is_collected_and_resumed() {
    let scratch = version_1();
    scratch.run(3, "collect v1");
    let rows = scratch.table("v1");
    assert_eq!(column(&rows, "status"), ["optimal", "missing", "missing", "failed"]);
    assert!((rows[0]["objective"].parse::<f64>().unwrap() + 3.0).abs() < 1e-5);
    assert_says(&scratch.run(1, "sweep plan.toml --out v1"), "1 solved earlier, 3 to run");
}

#[test]
fn a_newer_format_is_refused_by_name() {
    for name in ["v1/sweep.json", "v1/points/00000.json"] {
        let scratch = version_1();
        scratch.write(name, r#"{"format_version": 2}"#);
        for command in ["collect v1", "sweep plan.toml --out v1"] {
            assert_says(&scratch.run(2, command), &format!("{name} has format version 2"));
        }
    }
}

#[test]
fn another_plan_or_a_changed_input_is_refused_and_nothing_changes() {
    let scratch = Scratch::with_plan(ON_FILE);
    scratch.run(0, "sweep plan.toml --out out --shard 0/2");
    let before = (scratch.read("out/sweep.json"), scratch.records("out"));
    for (plan, cause) in [
        (ON_FILE.replace("0.5", "0.6"), "`lambda` is [0.25,0.5] there and [0.25,0.6] here"),
        (format!("{ON_FILE}\n[options]\ntol = 0.01"), "`tol` is not set there and 0.01 here"),
        (ON_FILE.replace("sparse-pca", "sparse-low-rank"), "another plan: `model`"),
    ] {
        scratch.write("other.toml", &plan);
        assert_says(&scratch.run(2, "sweep other.toml --out out"), cause);
    }
    scratch.write("m.csv", &MATRIX.replace("2,", "3,"));
    assert_says(&scratch.run(2, "sweep plan.toml --out out"), "m.csv has changed");
    assert_eq!((scratch.read("out/sweep.json"), scratch.records("out")), before);
}

#[test]
fn a_plan_may_be_moved_reordered_and_commented() {
    let scratch = Scratch::with_plan(&format!("{ON_FILE}\ntrace = [1, 2]"));
    scratch.run(0, "sweep plan.toml --out out");
    scratch.write("moved/m.csv", MATRIX);
    let reordered = ON_FILE.replace("[grid]", "# Two traces.\n[grid]\ntrace = [ 1, 2 ]");
    scratch.write("moved/study.toml", &reordered);
    assert_says(&scratch.run(0, "sweep moved/study.toml --out out"), "4 solved earlier, 0 to run");
}

#[test]
fn a_long_list_is_refused_with_its_first_difference() {
    let plan = |seeds| format!("experiment = 'robust-pca'\n[grid]\nn = [4]\nseed = {seeds}");
    let scratch = Scratch::with_plan(&plan("{ from = 1, to = 13 }"));
    scratch.run(0, "sweep plan.toml --out out --shard 0/13");
    for (seeds, cause) in [
        ("{ from = 2, to = 14 }", "value 1 of `seed` is 1 there and 2 here"),
        ("{ from = 1, to = 14 }", "value 14 of `seed` is not set there and 14 here"),
    ] {
        scratch.write("plan.toml", &plan(seeds));
        assert_says(&scratch.run(2, "sweep plan.toml --out out"), cause);
    }
}

#[test]
fn keys_and_numbers_may_be_spelt_either_way() {
    let plan = "experiment = 'robust-pca'\n[options]\nmax_iters = 1e1\n[grid]\nn = [1e1]\n\
                true_rank = [1.0, 2]";
    let scratch = Scratch::with_plan(plan);
    scratch.run(0, "sweep plan.toml --out out --shard 0/2");
    scratch.write("plan.toml", &plan.replace('_', "-").replace("1e1", "10").replace("1.0", "1"));
    assert_says(&scratch.run(0, "sweep plan.toml --out out"), "1 solved earlier, 1 to run");
    assert_eq!(column(&scratch.figures("out"), "true_rank"), ["1", "2"]);
    let results = spectraprox::sweep::collect(scratch.path("out")).unwrap();
    assert_eq!(results.points()[1].value("true-rank").unwrap(), "2");
}

#[test]
fn files_that_are_not_a_sweeps_are_left_alone() {
    let scratch = Scratch::with_plan(ON_FILE);
    scratch.write("mine/results.csv", "mine");
    assert_says(&scratch.run(2, "sweep plan.toml --out mine"), "holds `results.csv`");
    assert_says(&scratch.run(2, "collect mine"), "sweep.json");
    assert_eq!(scratch.read("mine/results.csv"), "mine");
    assert_says(&scratch.run(1, "sweep plan.toml --out m.csv"), "cannot write to m.csv");
}

#[test]
fn a_damaged_record_is_solved_again_and_a_foreign_one_is_refused() {
    let scratch = Scratch::with_plan(ON_FILE);
    let (expected, record) = (scratch.serial_figures(), "serial/points/00000.json");
    scratch.write(record, &scratch.read(record)[..200]);
    assert_says(&scratch.run(3, "collect serial"), "(lambda=0.25): missing: its record is damaged");
    assert_eq!(scratch.serial_figures(), expected);

    scratch.write(record, &version_1().read("v1/points/00000.json"));
    assert_says(&scratch.run(2, "collect serial"), "00000.json is the record of another sweep");
}
