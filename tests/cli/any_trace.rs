//! What is claimed beyond a trace bound, and that `verify` takes what a solve wrote.

use serde_json::Value;

use crate::support::{Scratch, assert_near, noise, real};

/// Solves into the folder `out`, which must verify.
fn solve_and_verify(scratch: &Scratch, posed: &str) -> Value {
    let report = scratch.run(&format!("solve {posed} --out out --json")).json();
    scratch.run("verify out").exits(0);
    report
}

#[test]
fn polynomials_reach_their_minima_with_a_bound_for_every_x() {
    // The first optimum is from the roots of the derivative, and the others are CSDP's.
    for (name, optimum) in
        [("far-optimum", 1253.669), ("small-polynomial", -1.30542848), ("squares", -2714678.2)]
    {
        let report = solve_and_verify(&Scratch::with("tests/faults"), &format!("sdp {name}.dat-s"));
        assert!(report["status"] == "optimal" && report["conditional"] == false, "{report}");
        assert_eq!(report["bound_slope"], 0.0);
        assert_near(real(&report["objective"]), optimum, 2e-6);
    }
}

#[test]
fn an_answer_out_of_reach_gets_no_false_claim() {
    let weak = "least-squares weak-vectors.csv --rhs weak-rhs.csv --lambda 1e-12 --tol 1e-3";
    for (posed, optimum, cure) in
        [("sdp far-mean.dat-s", -300.0, "extended precision"), (weak, 1.532, "comparable units")]
    {
        let report = solve_and_verify(&Scratch::with("tests/faults"), posed);
        if report["status"] == "optimal" {
            assert_near(real(&report["objective"]), optimum, 2e-3);
        } else {
            assert_eq!(report["status"], "stalled");
            assert!(report["warnings"].to_string().contains(cure), "{report}");
        }
    }
}

#[test]
fn an_exact_fit_of_a_sparse_state_is_optimal() {
    for trace in ["--trace 1", ""] {
        let scratch = Scratch::with("tests/faults");
        let posed =
            format!("least-squares exact-vectors.csv --rhs exact-rhs.csv --lambda 0 {trace}");
        let report = solve_and_verify(&scratch, &posed);
        assert!(report["status"] == "optimal" && real(&report["objective"]) < 1e-20, "{report}");
        // The Bell state on rows 1 and 4.
        for (row, expected) in scratch.array("out/factor.npy").iter().zip([0.5, 0.0, 0.0, 0.5]) {
            assert!(
                (row.iter().map(|entry| entry.norm_sqr()).sum::<f64>() - expected).abs() < 1e-9
            );
        }
    }
}

#[test]
fn verify_takes_a_badly_scaled_point_wherever_the_solve_ended() {
    for limit in ["", "--max-iters 3", "--max-iters 50", "--max-iters 200"] {
        solve_and_verify(
            &Scratch::with("tests/faults"),
            &format!("sdp fails-verify.dat-s {limit}"),
        );
    }
}

#[test]
fn verify_takes_a_result_whose_set_up_ran_out_of_time() {
    // Enough dense equations to fix all of X, and so its trace, which takes long to find out.
    let (n, count) = (32, 528);
    let pairs = || (1..=n).flat_map(|i| (i..=n).map(move |j| (i, j)));
    let entry = |k: usize, i: usize, j: usize| noise(k, i * n + j);
    let target = |k| (1..=n).map(|i| entry(k, i, i)).sum::<f64>().to_string();
    let mut text =
        format!("{count}\n1\n{n}\n{}\n", Vec::from_iter((1..=count).map(target)).join(" "));
    for k in 0..=count {
        text.extend(pairs().map(|(i, j)| format!("{k} 1 {i} {j} {}\n", entry(k, i, j))));
    }
    let scratch = Scratch::new();
    scratch.write("p.dat-s", text);
    let report = solve_and_verify(&scratch, "sdp p.dat-s --time-limit 1e-9");
    assert!(report["status"] == "time_limit" && report["trace_bound"].is_number(), "{report}");
}

/// max X₁₂ − X₂₂ + s − t with X₁₁ = 1 and s − t = 2. A split free variable leaves the dual no interior.
const SPLIT: &str = "2\n2\n2 -2\n1 2\n0 1 1 2 0.5\n0 1 2 2 -1\n0 2 1 1 1\n0 2 2 2 -1\n\
                     1 1 1 1 1\n2 2 1 1 1\n2 2 2 2 -1\n";

#[test]
fn a_bound_with_a_condition_says_so_and_verify_holds_it_to_that() {
    let scratch = Scratch::new();
    scratch.write("p.dat-s", SPLIT);
    let mut report = solve_and_verify(&scratch, "sdp p.dat-s");
    assert_near(real(&report["objective"]), 2.25, 1e-6);
    assert!(report["conditional"] == true && real(&report["bound_slope"]) > 0.0, "{report}");
    scratch.run("solve sdp p.dat-s").says("for tr X <=").says("A larger X may be better");

    // A point far from the optimum has a gradient that is far from semidefinite.
    scratch.run("solve sdp p.dat-s --max-iters 1 --out early").exits(3);
    report = scratch.report("early");
    report["conditional"] = false.into();
    scratch.write("early/report.json", report.to_string());
    scratch.run("verify early").exits(1).says("the dual needs one");
}

#[test]
fn a_claim_that_only_release_2_would_make_verifies_with_a_warning() {
    let scratch = Scratch::with("tests/faults");
    for name in ["far-optimum", "far-mean"] {
        let verify = format!("verify stored/{name}");
        scratch.run(&verify).exits(0).says("by the rule of release 2");
        let mut report = scratch.report(&format!("stored/{name}"));
        report["rule_version"] = 3.into();
        scratch.write(&format!("stored/{name}/report.json"), report.to_string());
        scratch.run(&verify).exits(1).says("The status is");
    }
}

#[test]
fn a_tiny_row_counts_and_is_named_if_it_matters() {
    // max X₁₁ or X₂₂, with tr X = 1 and 1e-17 X₁₁ ≤ 3e-18.
    for (row, optimum, is_named) in [(1, 0.3, true), (2, 1.0, false)] {
        let scratch = Scratch::new();
        let rows = "1 1 1 1 1\n1 1 2 2 1\n2 1 1 1 1e-17\n2 2 1 1 1e-17\n";
        scratch.write("p.dat-s", format!("2\n2\n2 -1\n1 3e-18\n0 1 {row} {row} 1\n{rows}"));
        let report = solve_and_verify(&scratch, "sdp p.dat-s");
        assert_near(real(&report["objective"]), optimum, 1e-5);
        assert_eq!(report["warnings"].to_string().contains("Constraint 2 "), is_named, "{report}");
    }
}

#[test]
fn a_tiny_target_that_makes_a_program_infeasible_is_named() {
    let scratch = Scratch::new();
    // tr X = 1 and X₁₁ = −1e-17.
    scratch.write("p.dat-s", "2\n1\n2\n1 -1e-17\n0 1 1 2 1\n1 1 1 1 1\n1 1 2 2 1\n2 1 1 1 1\n");
    scratch.run("solve sdp p.dat-s").says("The target of constraint 2 ");
}

#[test]
fn one_huge_measurement_does_not_make_a_fit_exact() {
    let scratch = Scratch::new();
    scratch.write("v.csv", "1,0,0\n0,1,0\n0,0,1\n0,1,1\n0,1,-1\n");
    for huge in ["1e12", "1e14"] {
        scratch.write("b.csv", format!("{huge}\n1\n1\n4\n0\n"));
        let report = solve_and_verify(&scratch, "least-squares v.csv --rhs b.csv --lambda 0");
        assert!(report["status"] != "optimal" || real(&report["objective"]) < 1e-6, "{report}");
    }
}

#[test]
fn terms_that_cancel_off_the_diagonal_leave_a_result_that_verifies() {
    // max ⟨C + t A, X⟩ with tr X + X₁₃/5 = 1 and ⟨A, X⟩ = 0, for an A without a diagonal.
    for (seed, t) in (0..6).zip([1e8, 1e10].into_iter().cycle()) {
        let mut text = "2\n1\n3\n1 0\n1 1 1 1 1\n1 1 2 2 1\n1 1 3 3 1\n1 1 1 3 0.1\n".to_owned();
        for (i, j) in [(1, 2), (1, 3), (2, 3)] {
            let (a, c) = (noise(seed, i + j), noise(seed + 9, i + j));
            text += &format!("2 1 {i} {j} {a}\n0 1 {i} {j} {}\n", c + t * a);
        }
        let scratch = Scratch::new();
        scratch.write("p.dat-s", text);
        solve_and_verify(&scratch, "sdp p.dat-s");
    }
}

#[test]
fn a_program_without_an_objective_needs_no_condition() {
    let scratch = Scratch::new();
    // Two squared distances between three points.
    let rows = "1 1 1 1 1\n1 1 2 2 1\n1 1 1 2 -1\n2 1 2 2 1\n2 1 3 3 1\n2 1 2 3 -1\n";
    scratch.write("p.dat-s", format!("2\n1\n3\n1 2\n{rows}"));
    let report = solve_and_verify(&scratch, "sdp p.dat-s");
    assert!(report["status"] == "optimal" && report["conditional"] == false, "{report}");
}
