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
