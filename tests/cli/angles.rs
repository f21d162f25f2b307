//! Phase synchronisation from lists of angles and pose graphs.

use crate::support::*;

#[test]
fn a_list_and_a_pose_graph_give_the_angles_that_they_measure() {
    let scratch = Scratch::new();
    for (text, angles) in [
        (include_str!("../formats/fixtures/angles.csv"), &[0.0, 0.5, 1.2, 1.0][..]),
        (include_str!("../formats/fixtures/poses.g2o"), &[0.0, 0.5, 1.2]),
        // Two measurements of one pair meet at the phase of 3 exp(0i) + 4 exp(iπ/2).
        ("a b 0 3\nb a -1.5707963267949 4\n", &[0.0, 4f64.atan2(3.0)]),
    ] {
        scratch.write("measured", text);
        scratch.run("solve phase-sync measured --tol 1e-10 --out out").exits(0);
        let found = scratch.named_numbers("out/angles.csv");
        assert_eq!(found.len(), angles.len());
        found.iter().zip(angles).for_each(|(row, &angle)| assert_near(row[0], angle, 1e-4));
        scratch.run("verify out").exits(0);
    }
}

#[test]
fn a_warning_comes_where_the_eigengap_leaves_the_angles_open() {
    let scratch = Scratch::new();
    let chain = |middle: f64| -> String {
        let weight = |node| if node == 100 { middle } else { 1.0 };
        let edge = |node| format!("{node} {} {:.3} {:e}\n", node + 1, noise(node, 0), weight(node));
        (1..200).map(edge).collect()
    };
    for (middle, options, warns) in
        [(1.0, "", false), (1e-4, "", false), (1e-16, "", true), (1e-7, "--lambda 100", true)]
    {
        scratch.write("chain", chain(middle));
        let report = scratch.solve(&format!("phase-sync chain {options}"));
        let warnings = report["warnings"].to_string();
        let is_open = warnings.contains("eigengap") || warnings.contains("not rank one");
        assert_eq!(is_open, warns, "{middle}: {warnings}");
    }
}
