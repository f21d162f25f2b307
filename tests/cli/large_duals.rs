//! A dual of n² entries: the notice before the solve, and what a signal stores in its place.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use serde_json::Value;
use spectraprox::estimators::Event;
use spectraprox::workflows::{self, Checkpoints, Controls, Inputs, Request, ResultFolder};
use spectraprox::{Control, ModelKind};

use crate::checkpoints::Running;
use crate::support::{Scratch, noise};

const WIDE: &str = "sparse-pca wide.csv --standardize";

/// 60 samples of 2000 variables, with a signal in the first 40.
fn wide() -> Scratch {
    let scratch = Scratch::new();
    scratch.write_rows("wide.csv", 60, 2000, |row, column| {
        noise(row, 100 + column) + if column < 40 { 3.0 * noise(row, 5000) } else { 0.0 }
    });
    scratch
}

#[test]
fn a_large_dual_is_announced_with_its_cure() {
    let scratch = wide();
    let ran = scratch.run(&format!("solve {WIDE} --lambda 0.7 --out out")).exits(0);
    let notice = ran.stdout.find("dual.npy will take 32").unwrap();
    assert!(notice < ran.stdout.find("status").unwrap() && ran.stdout.contains("--compact"));
    scratch.run("verify out").exits(0);
    for options in ["", "--compact --out out"] {
        let ran = scratch.run(&format!("solve {WIDE} --lambda 0.7 {options}")).exits(0);
        assert!(!ran.stdout.contains("will take"), "{}", ran.stdout);
    }
    assert!(scratch.bytes("out/dual-block.npy").len() < 1 << 20);
}

#[track_caller]
fn assert_compact_and_verified(scratch: &Scratch) {
    assert_eq!(scratch.report("out")["compact_version"], 1);
    assert!(!scratch.path("out/dual.npy").exists());
    scratch.run("verify out").exits(0);
}

#[test]
fn a_signal_stores_the_compact_form() {
    let scratch = wide();
    let endless = format!("solve {WIDE} --lambda 0.7 --path 10000 --out out");
    let mut running = Running::start(&scratch, &endless);
    running.wait_for("iteration");
    running.signal(&scratch, "TERM");
    assert!(matches!(running.code(), Some(0 | 3)));
    assert_compact_and_verified(&scratch);
    assert_eq!(scratch.solve(&format!("{WIDE} --lambda 0.7 --warm-start out"))["iterations"], 0);
}

/// Stores a search for 20 variables that is stopped at its start, or only once it has ended.
fn store_stopped(scratch: &Scratch, at_start: bool) -> Value {
    let mut request = Request::new(ModelKind::SparsePca, scratch.path("wide.csv"));
    request.set("standardize", "true").unwrap();
    request.set("nonzeros", "20").unwrap();
    let inputs = Inputs::load(&request).unwrap();
    let save_to = at_start.then(|| scratch.path("state"));
    let checkpoints = &Checkpoints { save_to, ..Checkpoints::default() };
    let (stop, began) = (&AtomicBool::new(false), Instant::now());
    let observer = &mut |_: Event| {
        stop.store(at_start, Ordering::Relaxed);
        Control::Continue
    };
    let outcome =
        workflows::run(&request, &inputs, Controls { checkpoints, began, stop, observer });
    let folder = ResultFolder::prepare(&scratch.path("out"), &request).unwrap();
    folder.store(&outcome.unwrap(), &AtomicBool::new(true)).unwrap()
}

#[test]
fn a_stop_after_the_solve_does_too_and_one_within_it_resumes() {
    let scratch = wide();
    let undisturbed = store_stopped(&scratch, false);
    assert_eq!(undisturbed["status"], "optimal");
    assert_compact_and_verified(&scratch);
    assert_eq!(store_stopped(&scratch, true)["status"], "interrupted");
    assert_compact_and_verified(&scratch);
    let resumed = scratch.solve(&format!("{WIDE} --nonzeros 20 --resume state"));
    let variables =
        |report: &Value| report["answer"]["components"][0]["refit"]["variables"].clone();
    assert_eq!(variables(&resumed), variables(&undisturbed));
}
