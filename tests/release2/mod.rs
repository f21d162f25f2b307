//! What release 2 (commit c6905e091fb6) wrote, and programs written against it, must keep working.
//! `tests/release1` guards all that is older.
//!
//! Nothing in `fixtures` or `programs` may change. `scripts/record-release2` made the fixtures,
//! `scripts/test-install` runs the C program, and `python/tests/test_release2.py` takes the Python
//! program and the pickles. The rest is part of the test binary `cli`, which saves linking another.

// A frozen file cannot follow a later formatter, lint or deprecation.
#[rustfmt::skip]
#[allow(warnings, clippy::all)]
#[path = "programs/api.rs"]
mod api;
mod frozen;
mod stored;
