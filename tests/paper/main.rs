//! The paper's theorems, instances, tables and figures.
#![cfg(feature = "cli")]

mod commands;
mod diagnostics;
mod instances;
mod oracle;
mod tables;
mod theorems;
