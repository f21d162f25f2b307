//! The library's errors as Python's exceptions, and its messages in Python's terms.

use std::cmp::Reverse;
use std::panic::{AssertUnwindSafe, catch_unwind};

use pyo3::exceptions::{PyArithmeticError, PyMemoryError, PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use spectraprox::options::Range;
use spectraprox::workflows::{self, Takes};
use spectraprox::{Error, ErrorKind, ModelKind, Result};

/// Runs `work` without the GIL. PyO3 would turn a panic into an exception that `except Exception`
/// lets through.
pub fn detached<T: Send>(py: Python, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    match py.detach(|| catch_unwind(AssertUnwindSafe(work))) {
        Ok(outcome) => outcome.map_err(exception),
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
            Err(PyRuntimeError::new_err(format!("a bug in spectraprox; please report it: {text}")))
        }
    }
}

pub fn exception(error: Error) -> PyErr {
    let message = reworded(&error.to_string());
    match error.kind() {
        ErrorKind::Memory => PyMemoryError::new_err(message),
        ErrorKind::Numerical => PyArithmeticError::new_err(message),
        ErrorKind::Write => PyOSError::new_err(message),
        _ => PyValueError::new_err(message),
    }
}

/// The name in Python of the table that the command line writes to `file`.
pub fn table_name(file: &str) -> &str {
    file.rsplit_once('.').map_or(file, |parts| parts.0)
}

/// `text` with each flag spelt as a keyword argument.
pub fn reworded(text: &str) -> String {
    if let Some((cause, names)) = text.split_once("; choose from lambda, ") {
        return format!("{cause}; choose from lambda_, {}", names.replace('-', "_"));
    }
    if !text.contains("--") {
        return text.into();
    }
    let mut options: Vec<_> = workflows::options().collect();
    // One flag may begin another.
    options.sort_by_key(|option| Reverse(option.name.len()));
    let text = text.replace("--out writes all to ", "all are in the table ");
    let tables = ModelKind::ALL.iter().flat_map(|model| model.entry().tables);
    let text = tables.fold(text, |text, file| text.replace(file, table_name(file)));
    options.iter().fold(text, |text, option| {
        let flag = format!("--{}", option.name);
        let keyword = match (option.name, option.takes) {
            ("lambda", _) => "`lambda_`".into(),
            (name, Takes::Value(Range::Switch)) if !text.contains(&format!("{flag} false")) => {
                format!("`{}=True`", name.replace('-', "_"))
            }
            (name, _) => format!("`{}`", name.replace('-', "_")),
        };
        text.replace(&format!("{flag} FILE"), &keyword).replace(&flag, &keyword)
    })
}
