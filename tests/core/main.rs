//! The solver through its Rust API, against closed forms and plain dense arithmetic.

#![cfg(feature = "workflows")]

mod algorithm;
mod bad_input;
mod cases;
mod complex;
mod degenerate;
mod interruptions;
#[path = "../paper/oracle.rs"]
#[allow(dead_code)]
mod oracle;
mod plain;
mod projector;
mod properties;
mod public_data;
mod sparse;
mod threads;
