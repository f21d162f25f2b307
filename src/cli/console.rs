//! What every command shares: output that survives a closed pipe, signals and progress bars.

use std::fmt::Display;
use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use indicatif::{ProgressBar, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1, SIGXFSZ};
use signal_hook::flag;
use spectraprox::{Error, ErrorKind, Result, fail};

/// The exit code of a failure that is not the input's fault.
pub const FAILURE: u8 = 1;
/// The exit code of bad usage or input.
pub const BAD_INPUT: u8 = 2;
/// The exit code of a run that a limit or a signal ended.
pub const STOPPED_EARLY: u8 = 3;
/// The exit code of a problem that is proved infeasible.
pub const INFEASIBLE: u8 = 4;
/// The exit code of a program that is feasible and has an improving ray.
pub const UNBOUNDED: u8 = 5;

/// Writes `text` and a newline to standard output. A reader that has gone away is no error.
pub fn print(text: impl Display) -> Result<()> {
    let mut output = io::stdout().lock();
    match writeln!(output, "{text}").and_then(|()| output.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            fail!(Write, "cannot write to standard output: {error}")
        }
        _ => Ok(()),
    }
}

/// Writes indented JSON to standard output.
pub fn print_json(value: &serde_json::Value) -> Result<()> {
    print(format_args!("{value:#}"))
}

/// Writes `text` and a newline to standard error, where a failure has nowhere to be reported.
pub fn note(text: impl Display) {
    // One write keeps the lines of parallel jobs whole.
    let _ = io::stderr().write_all(format!("{text}\n").as_bytes());
}

/// A flag that SIGINT and SIGTERM set. Once it is set, SIGINT kills the process.
pub fn stop_flag() -> Result<Arc<AtomicBool>> {
    let stop = Arc::new(AtomicBool::new(false));
    // Handlers run in order, so this one sees the flag as the previous signal left it.
    flag::register_conditional_default(SIGINT, stop.clone()).map_err(no_handler)?;
    for signal in [SIGINT, SIGTERM] {
        flag::register(signal, stop.clone()).map_err(no_handler)?;
    }
    Ok(stop)
}

/// A flag that SIGUSR1 sets.
pub fn save_flag() -> Result<Arc<AtomicBool>> {
    let save = Arc::new(AtomicBool::new(false));
    flag::register(SIGUSR1, save.clone()).map_err(no_handler)?;
    Ok(save)
}

/// Makes a write beyond the limit on file size an error, like a full disk, instead of fatal.
pub fn survive_size_limit() {
    let _ = flag::register(SIGXFSZ, Arc::new(AtomicBool::new(false)));
}

fn no_handler(error: io::Error) -> Error {
    Error::new(ErrorKind::Write, format!("cannot install a signal handler: {error}"))
}

/// A bar over `len` units of work, with the time left. It shows only if standard error is a
/// terminal, and clears itself when dropped.
pub fn progress_bar(len: u64) -> ProgressBar {
    styled(ProgressBar::new(len), "{bar:30} {pos}/{len}  {elapsed}, {eta} left  {wide_msg}")
}

/// The same for work of unknown length: a spinner, the time so far and a message.
pub fn spinner() -> ProgressBar {
    styled(ProgressBar::new_spinner(), "{spinner} {elapsed}  {wide_msg}")
}

fn styled(bar: ProgressBar, template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template);
    bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}
