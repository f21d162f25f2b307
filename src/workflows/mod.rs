//! From files and options to a stored result. Nothing here prints.
//!
//! A [`Request`] names a model, a file and options. [`Inputs::load`] reads the files once, for any
//! number of requests and threads. [`run()`] gives an [`Outcome`], which a [`ResultFolder`] stores
//! and [`verify()`] checks.

mod answer;
mod checkpoint;
mod components;
mod folder;
mod inputs;
mod report;
mod request;
mod run;
mod samples;
mod search;
mod stored;
mod tables;
mod verify;

pub use answer::{Answer, Outliers};
pub use checkpoint::Checkpoints;
pub use components::Component;
pub use folder::{ResultFolder, check_writable};
pub use inputs::{Data, Inputs, Source};
pub use report::{FORMAT_VERSION, figures, machine, settings};
pub use request::{OptionGroup, OptionSpec, ProblemOptions, Request, Takes, options};
pub use run::{Event, Observer, Outcome, run};
pub use stored::{StoredResult, read_report};
pub use verify::{Verdict, verify};
