//! What `collect` writes and says.

use std::fs;

use serde_json::Value;

use crate::support::*;

#[test]
fn every_missing_point_is_named_from_the_folder_alone() {
    let scratch = Scratch::with_plan(&GENERATED.replace("150", "30"));
    scratch.run(0, "sweep plan.toml --out out --shard 1/3");
    fs::remove_file(scratch.path("plan.toml")).unwrap();
    fs::rename(scratch.path("out"), scratch.path("moved")).unwrap();
    let said = scratch.run(3, "collect moved");
    assert_says(&said, "4 of 12 point(s) solved (4 optimal), 8 missing");

    let (rows, records) = (scratch.table("moved"), scratch.records("moved"));
    assert_eq!(rows.len(), 12);
    for (index, row) in rows.iter().enumerate() {
        let (lambda, n) = (["0.002", "0.004"][index / 6], ["20", "30"][index / 3 % 2]);
        let seed = (index % 3 + 1).to_string();
        assert_eq!([&row["lambda"], &row["n"], &row["seed"]], [lambda, n, &seed]);
        let missing = !records.contains_key(&format!("{index:05}.json"));
        let line = format!("point {index} (lambda={lambda} n={n} seed={seed}): missing");
        assert_eq!(said.contains(&line), missing, "{line}");
        assert_eq!((row["status"] == "missing", row["objective"].is_empty()), (missing, missing));
    }
    let plot = scratch.read("moved/results.svg");
    ["recovery_error, median over seeds", "n=30"].iter().for_each(|part| assert_says(&plot, part));
}

#[test]
fn a_users_text_stays_text_in_the_table_and_the_plot() {
    let names = ["=1+1.csv", "@SUM(1),\"<b>\".csv"];
    let scratch = Scratch::with_plan(&format!("model = 'sparse-pca'\n[grid]\ninput = {names:?}"));
    for name in names {
        scratch.write(name, "=cmd(),plain\n4,0\n0,1\n");
    }
    let rows = scratch.serial_figures();
    assert_eq!(column(&rows, "input"), names.map(|name| format!("'{name}")));
    assert_eq!(column(&rows, "variables"), ["'=cmd()"; 2]);
    // A negative number starts like a formula, but is to stay a number.
    assert!(rows[0]["objective"].starts_with('-'));
    assert_says(&scratch.read("serial/results.svg"), "&lt;b&gt;");
}

#[test]
fn a_key_and_a_figure_of_one_name_get_a_column_each() {
    let scratch = Scratch::with_plan(&format!("{ON_FILE}\nrank = [2]"));
    let rows = scratch.serial_figures();
    assert_eq!(column(&rows, "rank"), ["2", "2"]);
    assert_eq!(column(&rows, "result_rank"), ["1", "1"]);
    let table = scratch.read("serial/results.csv");
    assert_eq!(table.lines().next().unwrap().split(',').count(), rows[0].len() + 1);
}

#[test]
fn a_plan_without_a_grid_is_one_point() {
    let scratch = Scratch::with_plan("model = 'sparse-pca'\ninput = 'm.csv'");
    assert_eq!(column(&scratch.serial_figures(), "status"), ["optimal"]);
}

#[test]
fn the_columns_do_not_depend_on_what_has_finished() {
    let scratch = Scratch::with_plan(ON_FILE);
    let header = |code| {
        scratch.run(code, "collect out");
        scratch.read("out/results.csv").lines().next().unwrap().to_owned()
    };
    scratch.run(0, "sweep plan.toml --out out");
    let finished = header(0);
    assert!(finished.ends_with(",warnings,error"), "{finished}");
    fs::remove_dir_all(scratch.path("out/points")).unwrap();
    assert_eq!(header(3), finished);
}

#[test]
fn every_single_figure_of_a_report_has_a_column() {
    for source in [
        "model = 'sparse-pca'\ninput = 'm.csv'\n[options]",
        "model = 'maxcut'\ninput = 'path.edges'\n[options]",
        "experiment = 'robust-pca'\n[options]\nn = 10",
    ] {
        let scratch = Scratch::with_plan(&format!("{source}\ndiagnostics = true"));
        scratch.write("path.edges", "a b\nb c\nc d\n");
        let row = &scratch.serial_figures()[0];
        let record: Value =
            serde_json::from_str(&scratch.read("serial/points/00000.json")).unwrap();
        let report = &record["report"];
        for part in [report, &report["answer"], &report["diagnostics"]] {
            for (name, value) in part.as_object().unwrap() {
                let exempt = ["format_version", "seconds"].contains(&name.as_str());
                let single = !value.is_object() && !value.is_array();
                assert!(exempt || !single || row.contains_key(name), "{name} has no column");
            }
        }
    }
}

#[test]
fn the_plot_sets_unfinished_points_apart_and_leaves_infeasible_ones_out() {
    let plan = "experiment = 'robust-pca'\n[grid]\nn = [20]\nmax-iters = [1, 100000]";
    let scratch = Scratch::with_plan(plan);
    assert_eq!(column(&scratch.serial_figures(), "status"), ["iteration_limit", "optimal"]);
    let plot = scratch.read("serial/results.svg");
    ["status=iteration_limit", "status=optimal"].iter().for_each(|part| assert_says(&plot, part));

    let record = "serial/points/00000.json";
    scratch.write(record, &scratch.read(record).replace("iteration_limit", "infeasible"));
    scratch.run(0, "collect serial");
    let with_infeasible = scratch.read("serial/results.svg");
    fs::remove_file(scratch.path(record)).unwrap();
    scratch.run(3, "collect serial");
    assert_eq!(scratch.read("serial/results.svg"), with_infeasible);
}

#[test]
fn counts_subspaces_and_the_compact_form_can_be_swept() {
    for (grid, figure) in [("nonzeros = [1, '2,1']", "nonzeros"), ("subspace = [1, 2]", "trace")] {
        let plan = "model = 'sparse-pca'\ninput = 'own.csv'\n[options]\ncompact = true";
        let scratch = Scratch::with_plan(&format!("{plan}\n[grid]\n{grid}"));
        scratch.write("own.csv", "3,1.5,0\n1.5,2,0\n0,0,1\n");
        let rows = scratch.serial_figures();
        let column = [format!("result_{figure}"), figure.into()]
            .into_iter()
            .find(|name| rows[0].contains_key(name))
            .unwrap();
        let found: Vec<f64> = rows.iter().map(|row| row[&column].parse().unwrap()).collect();
        assert_eq!(found, [1.0, 2.0], "{grid}");
    }
}

#[test]
fn a_path_of_lambdas_on_a_rectangular_table_counts_its_outliers() {
    let scratch = Scratch::with_plan("model = 'pcp'\ninput = 'm.csv'\n[grid]\nlambda = [0.4, 2.0]");
    scratch.write("m.csv", &("1,1,1,1\n".repeat(8) + "1,1,11,1\n"));
    let rows = scratch.serial_figures();
    assert_eq!(column(&rows, "status"), ["optimal"; 2]);
    assert_eq!(
        (column(&rows, "rank"), column(&rows, "outliers")),
        (vec!["1", "2"], vec!["1", "0"])
    );
    // L is all ones, whose nuclear norm is 6.
    assert!((rows[0]["objective"].parse::<f64>().unwrap() - 10.0).abs() < 2e-5);
}
