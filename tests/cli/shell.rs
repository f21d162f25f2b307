//! The program among other programs: help, completions, pipes, logs, plots and `info`.

use spectraprox::ModelKind;

use crate::support::{Ran, Scratch};

#[test]
fn help_has_an_example_for_every_model() {
    for arguments in ["--help", "solve --help"] {
        let ran = Scratch::new().run(arguments).exits(0);
        ModelKind::ALL.iter().fold(ran, |ran, model| ran.says(&format!("solve {} ", model.name())));
    }
}

#[test]
fn completions_know_the_options() {
    let scratch = Scratch::new();
    for shell in ["bash", "zsh", "fish"] {
        scratch
            .run(&format!("completions {shell}"))
            .exits(0)
            .says("max-iters")
            .says("extragradient");
    }
    scratch.shell("spectraprox completions bash | bash -n").exits(0);
}

#[test]
fn a_closed_pipe_changes_nothing() {
    let scratch = Scratch::with("tests/cases/sparse-pca");
    let solve = "solve sparse-pca input.csv --log --out out";
    for arguments in
        [solve, &format!("{solve} --json"), "verify out", "info", "completions zsh", "--help"]
    {
        let (_, closed) = std::io::pipe().unwrap();
        let mut command = scratch.command(arguments);
        command.stdout(closed.try_clone().unwrap()).stderr(closed);
        Ran::from(command.output().unwrap()).exits(0);
    }
}

#[test]
fn progress_goes_to_standard_error_and_only_when_asked() {
    let scratch = Scratch::with("tests/cases/sparse-pca");
    assert_eq!(scratch.run("solve sparse-pca input.csv").exits(0).stderr, "");
    let ran = scratch.run("solve sparse-pca input.csv --lambda 0.025 --log --json").exits(0);
    assert!(ran.stderr.contains("\niteration ") && !ran.stderr.contains(['\r', '\x1b']));
    assert_eq!(ran.json()["status"], "optimal");
}

#[test]
fn a_plot_shows_gap_and_rank() {
    let scratch = Scratch::with("tests/cases/sparse-pca");
    scratch.solve("sparse-pca input.csv --lambda 0.025 --out out --plot ./out/plot.svg");
    let svg = scratch.text("out/plot.svg");
    assert!(["<svg", "relative gap", "rank", "<polyline"].iter().all(|part| svg.contains(part)));
}

#[test]
fn info_passes_its_self_test() {
    let scratch = Scratch::new();
    scratch.run("info").exits(0).says(env!("CARGO_PKG_VERSION")).says("BLAS core").says("passed");
    let info = scratch.run("info --json").exits(0).json();
    assert_eq!((&info["self_test"], &info["threads"]), (&"passed".into(), &1.into()));
}
