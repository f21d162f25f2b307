//! The job scripts, against a stand-in for `sbatch`. `scripts/test-cluster` uses the real one.

use std::fs;
use std::os::unix::fs::symlink;
use std::process::Command;

use crate::support::*;

/// Logs its arguments, and refuses the collect job if REFUSE is set.
const SBATCH: &str = r#"() { echo "$*" >>calls; [[ $* != *collect* || ! $REFUSE ]] && echo "$(wc -l <calls);site"; }"#;

/// Runs one of the examples, with the binary on the path and `sbatch` as a shell function.
fn script(scratch: &Scratch, name: &str, arguments: &str) -> Command {
    if fs::create_dir(scratch.path("bin")).is_ok() {
        symlink(env!("CARGO_BIN_EXE_spectraprox"), scratch.path("bin/spectraprox")).unwrap();
    }
    let mut command = scratch.program("bash");
    let start = format!("sbatch{SBATCH}; PATH=$PWD/bin:$PATH; . \"$0\" {arguments}");
    command.args(["-c", &start]).arg(checkout("examples/slurm").join(name)).env("REFUSE", "");
    command
}

#[test]
fn the_collect_job_goes_where_the_array_goes() {
    let scratch = Scratch::with_plan(ON_FILE);
    let mut submit = script(&scratch, "submit", "plan.toml out -p short --account=lab");
    assert_eq!(expect(0, &mut submit), "1 2\n");
    let calls = scratch.read("calls");
    let collect = calls.lines().nth(1).unwrap();
    assert_says(collect, "-p short --account=lab --dependency=afterany:1 ");
    assert_says(collect, "sweep.sbatch plan.toml out collect");
    assert_says(&expect(1, submit.env("REFUSE", "yes")), "array 3 is queued");

    scratch.run(0, "sweep plan.toml --out out");
    let mut job = script(&scratch, "sweep.sbatch", "plan.toml out collect");
    assert_says(&expect(0, &mut job), "2 of 2 point(s) solved");
}

#[test]
fn a_long_solve_makes_the_folder_of_its_checkpoint() {
    let scratch = Scratch::with_plan("");
    expect(0, &mut script(&scratch, "solve.sbatch", "new/result sparse-pca m.csv"));
    assert!(scratch.path("new/result/report.json").exists());
}
