//! Reading matrices, tables, graphs and semidefinite programs, and writing results.
//!
//! Every reader takes a path, where `-` is standard input, and tells gzip, the encoding and the
//! format from the content. What it cannot tell, it refuses with the name of the option in
//! [`ReadOptions`] that settles it. Errors begin with the file's name.
//!
//! `read` sends each format to its parser. Delimited text passes through `lines` (encoding),
//! `rows` (delimiter), `preamble` (titles, header), `grid` (cells), `labels` (names that look like
//! numbers) and `layout` (what is data), in an order that `table` gives.

mod array;
mod columns;
mod coordinates;
mod dimacs;
mod edge_layout;
mod edge_list;
mod edge_marks;
mod graph;
mod grid;
mod labels;
mod layout;
mod lines;
mod market;
mod npy;
mod number;
mod options;
mod preamble;
mod read;
mod reading;
mod rows;
mod sdpa;
mod source;
mod square;
mod table;
mod version;
mod write;

use num_complex::Complex64;

use crate::{Matrix, Sdp};

pub use options::{READ_OPTIONS, ReadOption, ReadOptions};
pub use read::{read_graph, read_matrix, read_sdpa, read_table, read_vector};
pub use source::sha256;
pub use version::check_version;
pub use write::{
    Cell, Order, same_file, write_atomic, write_csv, write_json, write_npy, write_target,
};

/// Data from a file, with its provenance.
#[derive(Clone, Debug)]
pub struct Loaded<T> {
    /// What the file holds.
    pub data: T,
    /// The SHA-256 of the bytes as stored, in hexadecimal: what `sha256sum` prints.
    pub sha256: String,
    /// Whole sentences that say what was read, without the file's name. The first gives the shape
    /// and the format. Show them all: they are the user's guard against a misreading.
    pub notes: Vec<String>,
}

/// Whether a cell may be empty, `NA` or NaN.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Missing {
    /// A missing cell is an error. Entries that a coordinate file leaves out are zeros.
    Refuse,
    /// Missing cells are counted, as are the entries that a coordinate file leaves out.
    Allow,
}

/// A symmetric or Hermitian matrix from a file.
#[derive(Clone, Debug)]
pub struct NamedMatrix {
    /// Sparse if the file lists coordinates or `missing` is not 0. Under [`Missing::Allow`] a
    /// sparse matrix stores exactly the observed entries, zeros included.
    pub matrix: Matrix,
    /// A name for each row and column, if the file has them.
    pub names: Option<Vec<String>>,
    /// How many of the n² entries are missing together with their mirror image. Always 0 under
    /// [`Missing::Refuse`].
    pub missing: u64,
    /// Whether the file has a cell for each entry, as opposed to a list of coordinates.
    pub dense_file: bool,
}

/// A rectangular array with at least one row and one column.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table {
    /// The number of rows. A one-dimensional `.npy` array is one column.
    pub rows: usize,
    /// The number of columns.
    pub columns: usize,
    /// Whether real and imaginary parts alternate in `parts`.
    pub complex: bool,
    /// One row after another. A missing cell is NaN, and all others are finite.
    pub parts: Vec<f64>,
    /// The names in the header, if there is one.
    pub column_names: Option<Vec<String>>,
    /// The labels of the rows, if there are any.
    pub row_names: Option<Vec<String>>,
    /// The number of missing cells.
    pub missing: usize,
}

impl Table {
    /// The entries of a real table, row by row.
    pub fn as_real(&self) -> Option<&[f64]> {
        (!self.complex).then_some(&self.parts)
    }

    /// The entries of a complex table, row by row.
    pub fn as_complex(&self) -> Option<&[Complex64]> {
        self.complex.then(|| bytemuck::cast_slice(&self.parts))
    }
}

/// An undirected graph.
#[derive(Clone, Debug)]
pub struct Graph {
    /// The edge weights: real, sparse and without a diagonal.
    pub weights: Matrix,
    /// A name for each node, or `None` if the nodes are numbered from 1.
    pub names: Option<Vec<String>>,
    /// The number of distinct edges.
    pub edges: usize,
}

/// The contents of an SDPA file.
#[derive(Clone, Debug)]
pub struct BlockProgram {
    /// The program, with its blocks along the diagonal of one matrix.
    pub program: Sdp,
    /// The block sizes as the file gives them: a negative one is a diagonal block.
    pub blocks: Vec<i64>,
}
