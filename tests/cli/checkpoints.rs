//! Solves that are killed, signalled or limited, and then resumed.

use std::io::{BufRead, BufReader, Lines};
use std::process::{Child, ChildStderr, Stdio};

use serde_json::Value;

use crate::support::{Scratch, assert_near, noise, real};

const SOLVE: &str = "solve sparse-pca m.csv --lambda 0.3";

/// A solve that only a signal ends.
const ENDLESS: &str = "--method subgradient --tol 1e-12 --max-iters 1000000000";

fn scratch() -> Scratch {
    let scratch = Scratch::new();
    scratch.write_rows("m.csv", 24, 24, noise);
    scratch
}

/// A running solve and its log.
pub struct Running(Child, Lines<BufReader<ChildStderr>>);

impl Running {
    pub fn start(scratch: &Scratch, arguments: &str) -> Self {
        let mut command = scratch.command(&format!("{arguments} --log"));
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let log = BufReader::new(child.stderr.take().unwrap()).lines();
        Self(child, log)
    }

    #[track_caller]
    pub fn wait_for(&mut self, start: &str) {
        assert!(
            self.1.any(|line| line.unwrap().starts_with(start)),
            "the log ended before `{start}`"
        );
    }

    pub fn signal(&self, scratch: &Scratch, name: &str) {
        scratch.shell(&format!("kill -{name} {}", self.0.id())).exits(0);
    }

    pub fn code(mut self) -> Option<i32> {
        self.1.by_ref().for_each(drop);
        self.0.wait().unwrap().code()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// Everything but the clock and the limits. The report holds the arrays' hashes.
fn figures(scratch: &Scratch, folder: &str) -> Value {
    let mut report = scratch.report(folder);
    report["seconds"].take();
    report["settings"].take();
    report
}

#[test]
fn a_solve_killed_again_and_again_ends_on_the_same_bits() {
    let scratch = scratch();
    for (seed, solve) in [
        SOLVE,
        "solve robust-pca m.csv --trace 5 --method extragradient --eigen iterative",
        "solve maxcut m.csv --method primal-dual",
    ]
    .into_iter()
    .enumerate()
    {
        let solve = format!("{solve} --tol 1e-14 --max-iters 150");
        let code = scratch.run(&format!("{solve} --out undisturbed")).code;
        let requeued = format!("{solve} --checkpoint c{seed} --resume c{seed} --out resumed");
        for kill in 0..4 {
            let mut running = Running::start(&scratch, &format!("{requeued} --checkpoint-every 0"));
            for _ in 0..(10.0 + 8.0 * noise(seed, kill)) as usize {
                running.wait_for("Saved");
            }
            running.0.kill().unwrap();
        }
        assert_eq!(scratch.run(&requeued).says("Resuming").code, code);
        assert_eq!(figures(&scratch, "resumed"), figures(&scratch, "undisturbed"));
    }
}

#[test]
fn a_solve_that_ended_on_a_limit_goes_on_to_the_same_bits() {
    let scratch = scratch();
    scratch.run(&format!("{SOLVE} --out undisturbed")).exits(0);
    for limit in ["--max-iters 25", "--time-limit 0"] {
        let status = if limit.contains("time") { "time_limit" } else { "iteration_limit" };
        scratch
            .run(&format!("{SOLVE} {limit} --checkpoint c"))
            .exits(3)
            .says(status)
            .says("--resume c");
        scratch.run(&format!("{SOLVE} --resume c --out resumed")).exits(0);
        assert_eq!(figures(&scratch, "resumed"), figures(&scratch, "undisturbed"));
        std::fs::remove_file(scratch.path("c")).unwrap();
    }
}

#[test]
fn a_checkpoint_is_only_replaced_by_the_solve_that_resumes_it() {
    let scratch = scratch();
    scratch.run(&format!("{SOLVE} --max-iters 5 --checkpoint ./c --resume c")).exits(3);
    let before = scratch.bytes("c");
    scratch.run(&format!("{SOLVE} --max-iters 1 --checkpoint c")).exits(1).says("--resume c");
    assert_eq!(scratch.bytes("c"), before);
}

#[test]
fn usr1_saves_and_goes_on_while_int_and_term_save_and_stop() {
    for signal in ["INT", "TERM"] {
        let scratch = scratch();
        let mut running =
            Running::start(&scratch, &format!("{SOLVE} {ENDLESS} --checkpoint c --out out"));
        running.wait_for("iteration");
        assert!(!scratch.path("c").exists());
        running.signal(&scratch, "USR1");
        running.wait_for("Saved");
        let first = scratch.bytes("c");
        running.wait_for("iteration");
        running.signal(&scratch, signal);
        assert_eq!(running.code(), Some(3));
        assert_ne!(scratch.bytes("c"), first);
        scratch.run("verify out").exits(0).says("`interrupted`");
    }
}

#[test]
fn an_interrupt_without_a_checkpoint_still_gives_a_result() {
    let scratch = scratch();
    let arguments =
        format!("solve sparse-pca m.csv --nonzeros 5 --components 2 {ENDLESS} --out out");
    let mut running = Running::start(&scratch, &arguments);
    running.wait_for("iteration");
    running.signal(&scratch, "INT");
    assert_eq!(running.code(), Some(3));
    scratch.run("verify out").exits(0).says("`interrupted`");
}

#[test]
fn a_damaged_or_foreign_checkpoint_is_refused_by_name() {
    let scratch = scratch();
    scratch.run(&format!("{SOLVE} --max-iters 5 --checkpoint c")).exits(3);
    let whole = scratch.bytes("c");
    let changed = |index: usize| {
        let mut bytes = whole.clone();
        bytes[index] ^= 2;
        bytes
    };
    let cut = [0, 10, 20, 40, whole.len() / 2, whole.len() - 1].map(|len| whole[..len].to_vec());
    let damaged = cut.into_iter().chain([30, 50, whole.len() / 2].map(changed));
    let others =
        [(changed(16), "has format version 3"), (scratch.bytes("m.csv"), "not a spectraprox")];
    for (bytes, cause) in damaged.map(|bytes| (bytes, "truncated or damaged")).chain(others) {
        scratch.write("bad", &bytes);
        scratch.run(&format!("{SOLVE} --resume bad")).exits(2).says("bad: ").says(cause);
        assert_eq!(scratch.bytes("bad"), bytes);
    }

    scratch.write_rows("other.csv", 24, 24, |i, j| noise(i + 1, j + 1));
    for (arguments, cause) in [
        ("sparse-pca other.csv --lambda 0.3", "another input"),
        ("sparse-pca m.csv --lambda 0.4", "--lambda was 0.3"),
        ("sparse-pca m.csv --lambda 0.3 --rank 2", "--rank was the default"),
        ("robust-pca m.csv --trace 1", "belongs to sparse-pca"),
    ] {
        scratch.run(&format!("solve {arguments} --resume c")).exits(2).says("c: ").says(cause);
    }
    scratch.run(&format!("{SOLVE} --checkpoint other.csv")).exits(1).says("is not a checkpoint");
}

#[test]
fn a_save_that_finds_no_room_is_an_error_and_keeps_the_earlier_checkpoint() {
    let scratch = scratch();
    scratch.run(&format!("{SOLVE} --max-iters 5 --checkpoint c")).exits(3);
    let before = scratch.bytes("c");
    let line = format!("ulimit -f 1; spectraprox {SOLVE} --resume c --checkpoint-every 0");
    scratch.shell(&line).exits(1).says("cannot write c").says("interrupted");
    assert_eq!((scratch.bytes("c"), scratch.list("")), (before, vec!["c".into(), "m.csv".into()]));
}

#[test]
fn a_checkpoint_of_version_1_resumes() {
    let scratch = Scratch::with("tests/cli/fixtures");
    let report = scratch.solve("sparse-pca matrix.csv --lambda 0.3 --resume checkpoint");
    assert_near(real(&report["objective"]), real(&scratch.report("result")["objective"]), 2e-6);
}
