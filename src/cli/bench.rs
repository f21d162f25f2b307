//! The `bench` command.

use std::process::ExitCode;

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_: Args) -> spectraprox::Result<ExitCode> {
    todo!()
}
