//! Public data with known answers, in the folder that `SPECTRAPROX_DATA` names.

use serde_json::Value;

use crate::support::{Scratch, assert_near, real};

/// A scratch folder in which `data` leads to the public data.
fn scratch() -> Scratch {
    let (scratch, data) = (Scratch::new(), std::env::var("SPECTRAPROX_DATA").unwrap());
    std::os::unix::fs::symlink(std::fs::canonicalize(data).unwrap(), scratch.path("data")).unwrap();
    scratch
}

#[track_caller]
fn verified(scratch: &Scratch, arguments: &str) -> Value {
    let report = scratch.solve(&format!("{arguments} --out out"));
    scratch.run("verify out").exits(0);
    report
}

#[test]
#[ignore = "needs SPECTRAPROX_DATA"]
fn a_refit_with_other_variables_is_printed() {
    let posed = "solve sparse-pca data/tables/queens.csv --standardize --lambda 0.5 --components 3";
    let (scratch, refits) = (scratch(), "/answer/components/1/refit/variables");
    let report = scratch.run(&format!("{posed} --json")).json();
    let mut ran = scratch.run(posed).says("with other variables");
    for name in report.pointer(refits).unwrap().as_array().unwrap() {
        ran = ran.says(&format!("\n  {} ", name.as_str().unwrap()));
    }
}

#[test]
#[ignore = "needs SPECTRAPROX_DATA"]
fn pitprops_has_its_known_loadings() {
    let scratch = scratch();
    for (lambda, optimum, loadings) in [
        (
            0.2,
            -2.6480821,
            [0.455, 0.466, 0., 0., 0., 0.184, 0.396, 0.273, 0.381, 0.408, 0., 0., 0.],
        ),
        (0.5, -1.0249739, [0.650, 0.672, 0., 0., 0., 0., 0.037, 0., 0.309, 0.172, 0., 0., 0.]),
    ] {
        let report = verified(&scratch, &format!("sparse-pca data/pitprops.csv --lambda {lambda}"));
        assert_near(real(&report["objective"]), optimum, 1.1e-6);
        assert_eq!(report["answer"]["components"][0]["variables"][0], "length");
        for (found, known) in
            scratch.named_numbers("out/loadings.csv").concat().iter().zip(loadings)
        {
            assert!((found - known).abs() < 2e-3 && (*found == 0.0) == (known == 0.0), "{report}");
        }
    }
}

#[test]
#[ignore = "needs SPECTRAPROX_DATA"]
fn colon_has_its_known_optima_and_genes() {
    let (scratch, colon) = (scratch(), "sparse-pca data/colon.csv --samples --standardize");
    let genes = [(0.5, -127.826433), (0.75, -11.70697)].map(|(lambda, optimum)| {
        let report = verified(&scratch, &format!("{colon} --lambda {lambda}"));
        assert_near(real(&report["objective"]), optimum, 1.3e-6);
        assert_eq!(report["warnings"], serde_json::json!([]));
        real(&report["answer"]["nonzeros"])
    });
    assert_near(genes[1], 226.0, 0.03);
}

#[test]
#[ignore = "needs SPECTRAPROX_DATA"]
fn communities_match_the_authors_labels() {
    let scratch = scratch();
    for (network, allowed) in [("karate", 2), ("polblogs", 1222 * 7 / 100)] {
        verified(&scratch, &format!("community data/networks/{network}.mtx"));
        let known = scratch.text(&format!("data/networks/{network}.labels"));
        let found = scratch.named_numbers("out/labels.csv").concat();
        let differ = known.lines().zip(&found).filter(|(a, b)| *a != b.to_string()).count();
        assert!(differ.min(found.len() - differ) <= allowed, "{network}: {differ} labels differ");
    }
}

#[test]
#[ignore = "needs SPECTRAPROX_DATA"]
fn a_gset_cut_has_the_weight_of_its_edges_and_meets_the_guarantee() {
    let scratch = scratch();
    let report = verified(&scratch, "maxcut data/gset/G1.txt --tol 1e-5");
    assert_near(real(&report["bound"]), 12083.20, 2e-5);
    let labels = scratch.named_numbers("out/labels.csv").concat();
    let crosses = |edge: &&str| {
        let mut sides =
            edge.split_whitespace().map(|node| labels[node.parse::<usize>().unwrap() - 1]);
        sides.next() != sides.next()
    };
    let cut = scratch.text("data/gset/G1.txt").lines().skip(1).filter(crosses).count() as f64;
    assert!(report["answer"]["cut"] == cut && cut > 0.878 * 12083.20);
}

#[test]
#[ignore = "needs SPECTRAPROX_DATA"]
fn sdplib_and_pose_graph_files_solve_and_verify() {
    let scratch = scratch();
    for (arguments, optimum) in [
        ("sdp data/sdplib/theta1.dat-s", 23.0),
        ("sdp data/sdplib/mcp100.dat-s", 226.1574),
        ("sdp data/sdplib/gpp100.dat-s", -44.9435),
        ("phase-sync data/intel-headings.mtx", -5023.987964),
    ] {
        let report = verified(&scratch, &format!("{arguments} --tol 1e-5"));
        assert_near(real(&report["objective"]), optimum, 1e-4);
    }
    scratch.run("solve sdp data/sdplib/infd1.dat-s --trace 100 --out out").exits(4);
    scratch.run("verify out").exits(0);
}

#[test]
#[ignore = "needs SPECTRAPROX_DATA"]
fn the_air_data_is_filled_from_the_file_as_published() {
    let scratch = scratch();
    let answer = &verified(&scratch, "impute data/tables/air-quality.csv --missing -200")["answer"];
    // Its makers count 9357 hours of 13 readings.
    assert!(answer["rows"] == 9357 && answer["columns"] == 13 && answer["missing"] == 16701);
    assert!(real(&answer["validation_error"]) < 0.4 * real(&answer["column_mean_error"]));
    let filled = scratch.named_numbers("out/filled.csv");
    assert!(filled[0][..2] == [2.6, 1360.0] && filled.concat().iter().all(|&cell| cell > -200.0));
    scratch.run("solve pcp data/tables/air-quality.csv --tol 0.1").says("give --missing -200");
}
