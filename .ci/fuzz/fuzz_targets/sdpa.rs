//! Sparse SDPA files.

#![no_main]

use spectraprox_fuzz::{run, sdpa};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| run(bytes, &[sdpa]));
