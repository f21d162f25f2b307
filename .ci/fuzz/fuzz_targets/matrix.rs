//! Delimited text as a square matrix, with gzip and the encodings.

#![no_main]

use spectraprox_fuzz::{matrix, run};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| run(bytes, &[matrix]));
