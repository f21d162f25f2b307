//! Pose graphs, and lists of rotations or poses.

#![no_main]

use spectraprox_fuzz::{poses, run};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| run(bytes, &[poses]));
