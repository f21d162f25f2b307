//! Sweeps of the models of rotations.

use crate::support::*;

#[test]
fn least_squares_and_the_sum_of_norms_stand_side_by_side() {
    for model in ["rotation-sync", "phase-sync"] {
        let plan = format!("model = '{model}'\ninput = 'turns'\n[grid]\nrobust = [false, true]");
        let scratch = Scratch::with_plan(&plan);
        // Summed into a matrix, the wrong measurement would hide among the three right ones.
        scratch.write("turns", &("a b 0.5\n".repeat(3) + "a b 2\n"));
        let rows = scratch.serial_figures();
        assert_eq!(column(&rows, "outliers"), ["", "1"]);
        assert_eq!((&*rows[1]["global_optimum"], &*rows[1]["edges"]), ("true", "4"));
        assert!(rows[1]["answer_gap"].parse::<f64>().unwrap() < 1e-6);
    }
}
