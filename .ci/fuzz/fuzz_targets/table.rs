//! Delimited text as samples and as a vector.

#![no_main]

use spectraprox_fuzz::{run, table};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| run(bytes, &[table]));
