//! Files with the conventions of other programs, from the command to the value and the names.

use serde_json::json;

use crate::support::{Scratch, assert_near, real};

fn scratch() -> Scratch {
    Scratch::with("tests/faults")
}

#[test]
fn graphs_have_their_cut_and_their_names() {
    let scratch = scratch();
    let side = |name: &'static str, count| (1..=count).map(move |node| format!("{name} {node}"));
    let sides = side("left", 6).chain(side("right", 5)).collect::<Vec<_>>().join(",");
    for (file, cut, nodes) in [
        ("two-mode.konect", 11.0, &*sides),
        ("parallel.gml", 5.0, "Müller & Søn,b,c"),
        ("yed.graphml", 4.0, "Ash,Birch,Cedar,Elm,Fir"),
        ("described.net", 4.0, "Ash,Birch,Cedar,Elm,Fir"),
        ("gephi-edges.csv", 4.0, "1,2,3,4,5"),
    ] {
        let report = scratch.solve(&format!("maxcut {file} --out {file}.out"));
        assert_eq!(real(&report["answer"]["cut"]), cut, "{file}");
        let labels = scratch.text(&format!("{file}.out/labels.csv"));
        let names =
            labels.lines().skip(1).map(|line| line.split(',').next().unwrap().trim_matches('"'));
        assert_eq!(names.collect::<Vec<_>>().join(","), nodes);
    }
}

#[test]
fn count_tables_give_the_same_genes_and_say_what_was_left_out() {
    let scratch = scratch();
    for (input, note) in [
        ("featurecounts.txt --transpose", "3 (`Start`), 4 (`End`), 6 (`Length`)"),
        ("counts-with-summary-rows.tsv --transpose", "Skipped 4 rows of summary"),
        ("dataset.soft --transpose", "a GEO data set"),
        ("zip-times.xlsx", "6 rows and 24 columns"),
    ] {
        let command = format!("solve sparse-pca {input} --samples --nonzeros 3 --json");
        let report = scratch.run(&command).exits(0).says(note).json();
        let component = &report["answer"]["components"][0]["refit"];
        assert_eq!(component["variables"], json!(["gene03", "gene10", "gene16"]), "{input}");
        assert_near(real(&component["variance"]), 12626.2, 1e-5);
    }
}

#[test]
fn a_formula_that_was_never_calculated_is_refused() {
    let command = "solve sparse-pca uncalculated.xlsx --samples";
    scratch().run(command).exits(2).says("the formula in C4 was never calculated");
}

#[test]
fn dimod_counts_each_entry_once_also_after_following_the_advice() {
    let scratch = scratch();
    assert_eq!(real(&scratch.solve("qubo dimod.coo")["answer"]["value"]), -24.0);
    let text = scratch.text("dimod.coo");
    let (header, triplets) = text.split_once('\n').unwrap();
    for bare in [triplets.into(), triplets.replace(".000000", "")] {
        scratch.write("bare", &bare);
        scratch.run("solve qubo bare").exits(2).says(&format!("`{header}` if each adds q x_i x_j"));
        scratch.write("cured", format!("{header}\n{bare}"));
        assert_eq!(real(&scratch.solve("qubo cured")["answer"]["value"]), -24.0);
    }
}
