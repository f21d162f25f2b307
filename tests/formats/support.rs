//! Short ways to read some bytes and to check the outcome.

use std::fmt::Debug;
use std::io::Write;
use std::path::Path;

use flate2::{Compression, write::GzEncoder};
use spectraprox::formats::{
    self, BlockProgram, Graph, Loaded, Missing, NamedMatrix, NamedPoses, ReadOptions, Table,
};
use spectraprox::{Complex64, Matrix, Result};

/// The real matrix of the fixtures, row by row.
pub const REAL: [f64; 9] = [4.0, 1.5, -0.25, 1.5, 3.0, 0.125, -0.25, 0.125, 1234.5];
pub const NAMES: [&str; 3] = ["age", "height", "weight"];

/// The Hermitian matrix of the fixtures, row by row.
pub fn hermitian() -> Vec<Complex64> {
    let re = [2.0, 1.0, -0.0, 1.0, 3.0, 4.0, 0.0, 4.0, 5.0];
    let im = [0.0, 2.0, -0.5, -2.0, 0.0, 0.25, 0.5, -0.25, 0.0];
    re.into_iter().zip(im).map(|(re, im)| Complex64::new(re, im)).collect()
}

pub fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats/fixtures").join(name))
        .unwrap()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// Some bytes and flags such as `header=yes decimal=comma`, to be read in one of several ways.
pub struct File {
    file: tempfile::NamedTempFile,
    options: ReadOptions,
}

pub fn file(bytes: impl AsRef<[u8]>) -> File {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes.as_ref()).unwrap();
    File { file, options: ReadOptions::default() }
}

impl File {
    pub fn with(mut self, flags: &str) -> Self {
        for (name, value) in flags.split_whitespace().map(|flag| flag.split_once('=').unwrap()) {
            self.options.set(name, value).unwrap();
        }
        self
    }

    /// As a `--vectors` or `--rhs` file.
    pub fn companion(self) -> Self {
        Self { options: self.options.for_companion(), ..self }
    }

    pub fn path(&self) -> &Path {
        self.file.path()
    }

    pub fn matrix(&self) -> Result<Loaded<NamedMatrix>> {
        formats::read_matrix(self.path(), &self.options, Missing::Refuse)
    }

    pub fn observed(&self) -> Result<Loaded<NamedMatrix>> {
        formats::read_matrix(self.path(), &self.options, Missing::Allow)
    }

    pub fn table(&self) -> Result<Loaded<Table>> {
        formats::read_table(self.path(), &self.options, Missing::Allow)
    }

    pub fn vector(&self) -> Result<Loaded<Vec<f64>>> {
        formats::read_vector(self.path(), &self.options)
    }

    pub fn graph(&self) -> Result<Loaded<Graph>> {
        formats::read_graph(self.path(), &self.options)
    }

    pub fn angles(&self) -> Result<Loaded<NamedMatrix>> {
        formats::read_angles(self.path(), &self.options)
    }

    pub fn poses(&self, translations: bool) -> Result<Loaded<NamedPoses>> {
        formats::read_poses(self.path(), &self.options, translations)
    }

    pub fn qubo(&self) -> Result<Loaded<NamedMatrix>> {
        formats::read_qubo(self.path(), &self.options)
    }

    pub fn sdpa(&self) -> Result<Loaded<BlockProgram>> {
        formats::read_sdpa(self.path(), &self.options)
    }
}

/// All entries, row by row.
pub fn entries(matrix: &Matrix) -> Vec<Complex64> {
    let n = matrix.dimension();
    let mut all = vec![Complex64::ZERO; n * n];
    matrix.for_each_lower(|row, column, value| {
        all[column * n + row] = value.conj();
        all[row * n + column] = value;
    });
    all
}

pub fn real_entries(matrix: &Matrix) -> Vec<f64> {
    assert!(!matrix.is_complex());
    entries(matrix).iter().map(|entry| entry.re).collect()
}

/// The data, or a panic that shows the input beside the error.
#[track_caller]
pub fn accepted<T>(outcome: Result<Loaded<T>>, input: impl Debug) -> Loaded<T> {
    match outcome {
        Ok(loaded) => loaded,
        Err(error) => panic!("{input:?} was refused: {error}"),
    }
}

/// Checks that reading failed, with each of the phrases that `|` separates in the message.
#[track_caller]
pub fn assert_refused<T: Debug>(outcome: Result<Loaded<T>>, phrases: &str) {
    match outcome {
        Ok(loaded) => {
            panic!("expected {phrases:?}, but got {:?} and {:?}", loaded.notes, loaded.data)
        }
        Err(error) => assert_has(&error.to_string(), phrases),
    }
}

#[track_caller]
pub fn assert_noted<T>(loaded: &Loaded<T>, phrases: &str) {
    assert_has(&loaded.notes.join("\n"), phrases);
}

#[track_caller]
fn assert_has(text: &str, phrases: &str) {
    assert!(
        phrases.split('|').all(|phrase| text.contains(phrase)),
        "{phrases:?} is not in {text:?}"
    );
}
