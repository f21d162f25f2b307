//! The readers and writers, on files as people and programs write them.
//!
//! The fixtures were written by NumPy, pandas, SciPy, NetworkX, igraph, openpyxl and XlsxWriter, or
//! in their image.

#![cfg(feature = "workflows")]

mod angles;
mod archives;
mod counts;
mod graphs;
mod limits;
mod lookalikes;
mod market;
mod matrices;
mod networks;
mod npy;
mod orientation;
mod poses;
mod public_data;
mod qubo;
mod requests;
mod sdpa;
mod support;
mod tables;
mod triangles;
mod writers;
