//! Lists of angles and g2o files.

#![no_main]

use spectraprox_fuzz::{angles, run};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| run(bytes, &[angles]));
