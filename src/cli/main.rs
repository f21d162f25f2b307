//! The command line.

mod bench;
mod collect;
#[allow(dead_code)]
mod console;
mod generate;
mod plot;
mod reproduce;
mod sweep;

use std::process::ExitCode;

use clap::Parser;
use spectraprox::ErrorKind;

#[derive(Parser)]
enum Command {
    Generate(generate::Args),
    Reproduce(reproduce::Args),
    Sweep(sweep::Args),
    Collect(collect::Args),
    Bench(bench::Args),
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Generate(args) => generate::run(args),
        Command::Reproduce(args) => reproduce::run(args),
        Command::Sweep(args) => sweep::run(args),
        Command::Collect(args) => collect::run(args),
        Command::Bench(args) => bench::run(args),
    };
    outcome.unwrap_or_else(|error| {
        console::note(format_args!("error: {error}"));
        ExitCode::from(match error.kind() {
            ErrorKind::Numerical | ErrorKind::Write => console::FAILURE,
            _ => console::BAD_INPUT,
        })
    })
}
