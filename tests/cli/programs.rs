//! Programs and fits that are given no trace.

use crate::support::{Scratch, assert_near, real};

#[test]
fn small_hard_programs_are_solved_and_say_by_whom() {
    let scratch = Scratch::with("tests/faults");
    // The optima are CSDP's.
    for (name, optimum) in
        [("unfolding", 2444.859), ("bell", -0.25093973), ("mixed-scales", 0.05206908)]
    {
        let ran = scratch.run(&format!("solve sdp {name}.dat-s --out {name}")).exits(0);
        let report = scratch.report(name);
        assert_near(real(&report["objective"]), optimum, 3e-6);
        let by_clarabel = report["phases"].as_array().unwrap().last().unwrap() == "clarabel";
        assert_eq!(ran.stdout.contains("solved by   Clarabel"), by_clarabel);
        scratch.run(&format!("verify {name}")).exits(0);
    }
    let warm = scratch.solve("sdp bell.dat-s --warm-start bell --tol 1e-5");
    assert_eq!(warm["iterations"], 0);
}

#[test]
fn a_zero_diagonal_leaves_only_zero() {
    let scratch = Scratch::with("tests/faults");
    assert_eq!(real(&scratch.solve("sdp zero-diagonal.dat-s --out out")["objective"]), 0.0);
    assert!(scratch.array("out/factor.npy").concat().iter().all(|entry| entry.norm() < 1e-9));
    scratch.run("verify out").exits(0);
}

#[test]
fn verify_takes_out_the_rows_that_vanish() {
    // X₁₁ = 0 with max X₂₂ and X₁₂ = 1, and with max X₁₂ + X₂₂ and X₂₂ = 5.
    for (rest, code) in [("0 1\n2 1 1 2 0.5", 4), ("0 5\n2 1 2 2 1\n0 1 1 2 0.5", 0)] {
        let scratch = Scratch::new();
        scratch.write("p.dat-s", format!("2\n1\n2\n{rest}\n0 1 2 2 1\n1 1 1 1 1\n"));
        scratch.run("solve sdp p.dat-s --out out").exits(code);
        scratch.run("verify out").exits(0);
    }
}

#[test]
fn a_program_whose_rows_all_vanish_verifies_under_a_given_trace() {
    let scratch = Scratch::new();
    scratch.write("p.dat-s", "1\n1\n2\n0\n0 1 1 1 1\n0 1 1 2 1\n1 1 1 1 1\n1 1 2 2 1\n");
    assert!(real(&scratch.solve("sdp p.dat-s --trace 50 --out out")["objective"]).abs() < 1e-9);
    scratch.run("verify out").exits(0);
}

#[test]
fn a_huge_coefficient_does_not_hide_a_variable() {
    let scratch = Scratch::new();
    // max 1e9 X₁₁ + X₂₂ with X₁₁ = 1 and X₂₂ − X₃₃ = 1, which is unbounded.
    let entries = "0 1 1 1 1e9\n0 1 2 2 1\n1 1 1 1 1\n2 1 2 2 1\n2 1 3 3 -1\n";
    scratch.write("p.dat-s", format!("2\n1\n3\n1 1\n{entries}"));
    for tol in [1e-6, 1e-11] {
        let report = scratch.run(&format!("solve sdp p.dat-s --tol {tol:e} --json")).json();
        assert_eq!(report["status"], "unbounded");
    }
}

#[test]
fn phase_retrieval_finds_its_trace() {
    let scratch = Scratch::with("tests/faults");
    let posed = "least-squares retrieval-vectors.csv --rhs retrieval-rhs.csv --terms 2 --lambda 0";
    let report = scratch.solve(&format!("{posed} --out out"));
    assert!(report["rank"] == 1 && real(&report["objective"]) < 1e-12, "{report}");
    assert_near(real(&report["trace"]), 4.3728039, 1e-7);
    scratch.run("verify out").exits(0);

    scratch.run(&format!("solve {posed} --max-iters 35 --checkpoint state")).exits(3);
    let resumed = scratch.solve(&format!("{posed} --resume state"));
    assert_eq!(resumed["objective"], report["objective"]);
}

#[test]
fn verify_rejects_a_claim_that_the_arrays_do_not_bear_out() {
    let scratch = Scratch::new();
    // max X₂₂ with X₁₁ = 1, and max 2 X₁₂ − X₂₂ with the same.
    scratch.write("open.dat-s", "1\n1\n2\n1.0\n0 1 2 2 1.0\n1 1 1 1 1.0\n");
    scratch.write("closed.dat-s", "1\n1\n2\n1.0\n0 1 1 2 1.0\n0 1 2 2 -1.0\n1 1 1 1 1.0\n");
    scratch.run("solve sdp open.dat-s --out open").exits(5).says("the last 1 column of the factor");
    scratch.run("solve sdp closed.dat-s --out closed").exits(0).says("for ");
    for (folder, field, value, fault) in [
        ("open", "ray_rank", 9.into(), "no improving ray"),
        ("closed", "status", "unbounded".into(), "no improving ray"),
        ("closed", "status", "infeasible".into(), "does not prove it"),
        ("closed", "trace_bound", serde_json::json!(2.5), "The status is optimal, but"),
    ] {
        scratch.run(&format!("verify {folder}")).exits(0);
        let (path, mut report) = (format!("{folder}/report.json"), scratch.report(folder));
        let original = scratch.bytes(&path);
        report[field] = value;
        scratch.write(&path, report.to_string());
        scratch.run(&format!("verify {folder}")).exits(1).says(fault);
        scratch.write(&path, original);
    }
}

#[test]
fn a_stall_names_the_kind_of_solver_to_use() {
    let scratch = Scratch::new();
    // max 2 X₁₂ with X₁₁ = 1 is unbounded along no ray.
    scratch.write("p.dat-s", "1\n1\n2\n1.0\n0 1 1 2 1.0\n1 1 1 1 1.0\n");
    scratch.run("solve sdp p.dat-s").exits(3).says("stalled").says("interior-point solver");
}

#[test]
fn a_warning_comes_where_the_eigengap_leaves_x_open() {
    let scratch = Scratch::new();
    // The top eigenvector of [[1, e], [e, 1]], whose eigengap is 2e.
    for (coupling, warns) in [(0.1, false), (1e-9, true)] {
        let cost = format!("0 1 1 1 1.0\n0 1 2 2 1.0\n0 1 1 2 {coupling:e}\n0 1 2 3 1e-9\n");
        scratch.write(
            "top.dat-s",
            format!("1\n1\n3\n1.0\n{cost}1 1 1 1 1.0\n1 1 2 2 1.0\n1 1 3 3 1.0\n"),
        );
        let report = scratch.solve("sdp top.dat-s");
        let is_open = report["rank"] != 1 || report["warnings"].to_string().contains("eigengap");
        assert_eq!(is_open, warns, "{report}");
    }
}
