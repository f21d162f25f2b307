//! The C ABI as Rust can test it. `scripts/test-install` runs the C tests in the folder `c`.

mod allocation;
mod header;
