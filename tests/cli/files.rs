//! Files as other programs write them give the right answer.

use serde_json::Value;

use crate::support::{Scratch, assert_near, real};

fn scratch() -> Scratch {
    Scratch::with("tests/cli/fixtures/files")
}

/// The first two columns of a result's table, below its header.
fn pairs(scratch: &Scratch, name: &str) -> Vec<(String, String)> {
    let text = scratch.text(name);
    let cells = text.lines().skip(1).map(|line| line.split(',').map(String::from));
    cells.map(|mut cells| (cells.next().unwrap(), cells.next().unwrap())).collect()
}

/// The variables of the first component, sorted.
fn chosen(report: &Value) -> Vec<String> {
    let variables = report["answer"]["components"][0]["variables"].as_array().unwrap();
    let mut names: Vec<_> = variables.iter().map(|name| name.as_str().unwrap().into()).collect();
    names.sort();
    names
}

#[test]
fn a_semicolon_at_the_end_of_a_line_is_not_part_of_a_node() {
    let scratch = scratch();
    let report = scratch.solve("maxcut triangle.txt --out out");
    assert_eq!(pairs(&scratch, "out/labels.csv").len(), 3);
    assert_eq!(real(&report["answer"]["cut"]), 2.0);
    assert_near(real(&report["bound"]), 2.25, 1e-4);
}

#[test]
fn two_triangles_are_two_groups_in_every_format() {
    let scratch = scratch();
    for end in ["metis", "gml", "graphml", "net"] {
        scratch.solve(&format!("community triangles.{end} --out {end}"));
        let (nodes, groups): (Vec<_>, Vec<_>) =
            pairs(&scratch, &format!("{end}/labels.csv")).into_iter().unzip();
        assert_eq!(nodes, ["1", "2", "3", "4", "5", "6"], "{end}");
        assert_eq!(groups, [0, 0, 0, 3, 3, 3].map(|node| groups[node].clone()), "{end}");
        assert_ne!(groups[0], groups[3], "{end}");
    }
}

#[test]
fn genes_in_rows_are_chosen_with_transpose() {
    let scratch = scratch();
    for name in ["genes.tsv", "series_matrix.txt"] {
        let report = scratch
            .solve(&format!("sparse-pca {name} --transpose --samples --nonzeros 4 --out out"));
        assert_eq!(chosen(&report), ["gene1", "gene2", "gene3", "gene4"]);
        scratch.run("verify out").exits(0);
        scratch
            .run(&format!("solve sparse-pca {name}"))
            .exits(2)
            .says("give --transpose --samples");
        scratch
            .run(&format!("solve sparse-pca {name} --samples"))
            .exits(0)
            .says("give --transpose");
    }
}

#[test]
fn a_workbook_and_an_npz_file_give_what_the_text_gives() {
    let scratch = scratch();
    let solve =
        |end: &str| scratch.solve(&format!("sparse-pca samples.{end} --samples --nonzeros 4"));
    let (text, workbook, arrays) = (solve("csv"), solve("xlsx"), solve("npz"));
    assert_eq!(chosen(&text), ["gene1", "gene2", "gene3", "gene4"]);
    assert_eq!(workbook["answer"], text["answer"]);
    assert_eq!(chosen(&arrays), ["1", "2", "3", "4"]);
    // The text is rounded to three decimals.
    assert_near(real(&arrays["objective"]), real(&text["objective"]), 1e-3);
    let piped = scratch
        .shell("cat samples.xlsx | spectraprox solve sparse-pca - --samples --nonzeros 4 --json");
    assert_eq!(piped.exits(0).json()["answer"], text["answer"]);
}

#[test]
fn robust_pca_is_not_sent_to_a_covariance_for_the_outliers_of_a_table() {
    let ran = scratch().run("solve robust-pca rectangular.csv");
    assert!(!ran.exits(0).says("row 3, column 6").stdout.contains("--samples"));
}
