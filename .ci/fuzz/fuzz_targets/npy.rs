//! NumPy arrays, through every reader that takes them.

#![no_main]

use spectraprox_fuzz::{graph, matrix, run, table};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if bytes.starts_with(b"\x93NUMPY") {
        run(bytes, &[matrix, table, graph]);
    }
});
