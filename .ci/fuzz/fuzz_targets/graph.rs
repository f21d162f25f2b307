//! Edge lists, Gset, DIMACS and adjacency matrices.

#![no_main]

use spectraprox_fuzz::{graph, run};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| run(bytes, &[graph]));
