//! Release 2's results, checkpoints and sweep folder, through today's binary.
//!
//! The algorithms may change, so these tests ask for release 2's answer and not for its iterates.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::support::{Scratch, real};

/// A line of `cases.tsv`: a solve with a stored result and a stored checkpoint.
struct Case {
    name: String,
    /// The arrays of the checkpoint that show its phase by not being 0.
    holds: String,
    arguments: String,
    /// The report of release 2's undisturbed solve.
    report: Value,
    /// That of the solve that saved the checkpoint, and ended there.
    paused: Value,
}

fn fixtures() -> Scratch {
    Scratch::with("tests/release2/fixtures")
}

fn json(scratch: &Scratch, name: &str) -> Value {
    serde_json::from_str(&scratch.text(name)).unwrap()
}

fn cases(scratch: &Scratch) -> Vec<Case> {
    let case = |line: &str| {
        let [name, _, holds, arguments] = line.split('\t').collect::<Vec<_>>()[..] else {
            panic!("`{line}` does not have four cells")
        };
        Case {
            name: name.into(),
            holds: holds.into(),
            arguments: arguments.into(),
            report: scratch.report(&format!("results/{name}")),
            paused: json(scratch, &format!("checkpoints/{name}.json")),
        }
    };
    scratch.text("cases.tsv").lines().skip(1).map(case).collect()
}

/// The report of a solve, whatever its status.
#[track_caller]
fn solve(scratch: &Scratch, arguments: &str) -> Value {
    let ran = scratch.run(&format!("solve {arguments} --json"));
    assert!(matches!(ran.code, Some(0 | 3..=5)), "{arguments}: {}", ran.stderr);
    ran.json()
}

#[track_caller]
fn assert_same(name: &str, found: &Value, stored: &Value, field: &str, relative: f64) {
    let [now, then] = [found, stored].map(|report| report[field].as_f64().unwrap_or(0.0));
    assert!((now - then).abs() <= relative * then.abs(), "{name}: {field} is {now}, not {then}");
}

#[track_caller]
fn assert_same_answer(name: &str, found: &Value, stored: &Value) {
    // Later code may get through where release 2 stalled.
    let got_through = stored["status"] == "stalled" && found["status"] == "optimal";
    assert!(found["status"] == stored["status"] || got_through, "{name}: {}", found["status"]);
    if stored["status"] == "stalled" {
        assert_same(name, found, stored, "objective", 1e-3);
    } else if stored["options"].get("nonzeros").is_some() {
        // Another search may end on another λ, but its variables must be as good.
        let refits = |report: &Value| -> Vec<Value> {
            let components = report["answer"]["components"].as_array().unwrap();
            components.iter().map(|component| component["refit"].clone()).collect()
        };
        assert_eq!(refits(found).len(), refits(stored).len(), "{name}");
        for (found, stored) in refits(found).iter().zip(&refits(stored)) {
            assert_eq!(found["variables"], stored["variables"], "{name}");
            assert_same(name, found, stored, "variance", 1e-9);
        }
    } else if stored["status"] == "optimal" {
        assert_same(name, found, stored, "lambda", 1e-12);
        // Both lie within the tolerance of the optimum, or a little further with a residual.
        assert_same(name, found, stored, "objective", 10.0 * real(&stored["settings"]["tol"]));
    }
}

/// The arrays of a checkpoint in release 2's format, which today's reader need not show.
fn arrays(checkpoint: &[u8]) -> BTreeMap<String, Vec<f64>> {
    let header_len = u64::from_le_bytes(checkpoint[24..32].try_into().unwrap());
    let (header, body) = checkpoint[32..].split_at(header_len as usize);
    let header: Value = serde_json::from_slice(header).unwrap();
    assert_eq!(header["rule_version"], 2);
    let listed: Vec<(String, usize)> = serde_json::from_value(header["arrays"].clone()).unwrap();
    let mut values = body.as_chunks().0.iter().map(|bytes| f64::from_le_bytes(*bytes));
    listed.into_iter().map(|(name, len)| (name, values.by_ref().take(len).collect())).collect()
}

#[test]
fn every_checkpoint_was_saved_in_the_midst_of_its_phase() {
    let scratch = fixtures();
    for Case { name, holds, report, paused, .. } in cases(&scratch) {
        assert_eq!(report["rule_version"], 2, "{name}");
        assert_eq!(paused["status"], "iteration_limit", "{name}");
        let arrays = arrays(&scratch.bytes(&format!("checkpoints/{name}")));
        assert!(arrays["iteration"][0] > 0.0, "{name}");
        for array in holds.split(' ') {
            assert!(arrays[array].iter().any(|&value| value != 0.0), "{name}: {array} is 0");
        }
    }
}

#[test]
fn every_result_verifies() {
    let scratch = fixtures();
    let mut folders = Vec::new();
    for parent in ["results", "sweep/solutions"] {
        folders.extend(scratch.list(parent).iter().map(|name| format!("{parent}/{name}")));
    }
    assert_eq!(folders.len(), cases(&scratch).len() + 4);
    for folder in folders {
        let found = scratch.run(&format!("verify {folder} --json")).exits(0).json();
        assert_eq!(found["verified"], true, "{folder}");
        assert_eq!(found["status"], scratch.report(&folder)["status"], "{folder}");
    }
}

#[test]
fn every_optimum_warm_starts_a_solve_where_it_lies() {
    let scratch = fixtures();
    for Case { name, mut arguments, mut report, .. } in cases(&scratch) {
        if report["status"] != "optimal" {
            continue;
        }
        // The arrays of a search are those of its first component's last solve.
        if let Some((posed, _)) = arguments.split_once(" --nonzeros") {
            arguments = format!("{posed} --lambda {}", report["lambda"]);
            report["options"] = Value::Null;
        }
        let warm = format!("{arguments} --warm-start results/{name}");
        let start = solve(&scratch, &format!("{warm} --max-iters 0"));
        // Dropping eigenvalues that are noise may move it a little.
        assert_same(&name, &start, &report, "objective", 1e-4);
        let solved = solve(&scratch, &warm);
        assert_same_answer(&name, &solved, &report);
        assert!(!solved["warnings"].to_string().contains("warm start"), "{name}: {solved}");
    }
}

/// Checks that `found` has every field of `stored`, and with the same type unless one is null.
fn assert_has_fields(place: &str, found: &Value, stored: &Value) {
    match (found, stored) {
        (Value::Object(found), Value::Object(stored)) => {
            for (key, stored) in stored {
                let found = found.get(key).unwrap_or_else(|| panic!("{place}.{key} is gone"));
                assert_has_fields(&format!("{place}.{key}"), found, stored);
            }
        }
        (Value::Array(found), Value::Array(stored)) => {
            found.iter().zip(stored).for_each(|pair| assert_has_fields(place, pair.0, pair.1))
        }
        (Value::Null, _) | (_, Value::Null) => {}
        _ => assert_eq!(std::mem::discriminant(found), std::mem::discriminant(stored), "{place}"),
    }
}

#[test]
fn every_checkpoint_resumes_to_the_answer_with_all_its_fields() {
    let scratch = fixtures();
    for Case { name, arguments, report, .. } in cases(&scratch) {
        // The new result replaces the stored one, as it would for a job that is run again.
        let folder = format!("results/{name}");
        solve(&scratch, &format!("{arguments} --resume checkpoints/{name} --out {folder}"));
        assert_same_answer(&name, &scratch.report(&folder), &report);
        assert_has_fields(&name, &scratch.report(&folder), &report);
        scratch.run(&format!("verify {folder}")).exits(0);
    }
}

#[test]
fn every_checkpoint_opens_at_its_point_and_survives_another_save() {
    let scratch = fixtures();
    for Case { name, arguments, report, paused, .. } in cases(&scratch) {
        let saved_at = arrays(&scratch.bytes(&format!("checkpoints/{name}")))["iteration"][0];
        let resume = format!("{arguments} --resume checkpoints/{name}");
        // With a limit of 0, a solve that began afresh would show no step.
        let opened = solve(&scratch, &format!("{resume} --max-iters 0"));
        assert!(real(&opened["iterations"]) >= saved_at, "{name} began afresh");
        assert_same(&name, &opened, &paused, "objective", 1e-4);

        // A requeued job saves it again, in today's format, and must still solve the same problem.
        solve(&scratch, &format!("{resume} --max-iters {}", saved_at + 1.0));
        assert_same_answer(&name, &solve(&scratch, &resume), &report);
    }
}

#[test]
fn a_half_done_sweep_goes_on_to_find_its_traces() {
    let scratch = fixtures();
    scratch.run("collect sweep").exits(3).says("2 of 4");
    scratch.run("sweep plan.toml --out sweep --shard 0/1").exits(0).says("2 solved earlier");
    scratch.run("collect sweep").exits(0).says("4 of 4");
    let results = ["robust-pca-finds-trace", "completion-finds-trace"].repeat(2);
    for (index, result) in results.into_iter().enumerate() {
        let name = format!("sweep/points/{index:05}.json");
        let stored = scratch.report(&format!("results/{result}"));
        assert_same_answer(&name, &json(&scratch, &name)["report"], &stored);
    }
}
