//! A scratch folder in which to run the binary, and readers that owe nothing to the crate's.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;
use spectraprox::Complex64;
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_spectraprox");

pub type Rows<T = f64> = Vec<Vec<T>>;

pub fn in_checkout(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub struct Scratch(TempDir);

/// A command that has ended.
pub struct Ran {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Scratch {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// With a copy of what a folder of the checkout holds.
    pub fn with(folder: &str) -> Self {
        let scratch = Self::new();
        copy_tree(&in_checkout(folder), scratch.0.path());
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    pub fn write_rows(
        &self,
        name: &str,
        rows: usize,
        columns: usize,
        at: impl Fn(usize, usize) -> f64,
    ) {
        let line =
            |i| (0..columns).map(|j| at(i, j).to_string()).collect::<Vec<_>>().join(",") + "\n";
        self.write(name, (0..rows).map(line).collect::<String>());
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    pub fn report(&self, folder: &str) -> Value {
        serde_json::from_str(&self.text(&format!("{folder}/report.json"))).unwrap()
    }

    /// The names in a folder, sorted.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<_> =
            entries.map(|e| e.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// A CSV file of numbers alone.
    pub fn numbers(&self, name: &str) -> Rows {
        self.text(name).lines().map(|line| parse(line.split(','))).collect()
    }

    pub fn numbers_below_header(&self, name: &str) -> Rows {
        self.text(name).lines().skip(1).map(|line| parse(line.split(','))).collect()
    }

    /// The numbers of a CSV file that has a header and a column of names.
    pub fn named_numbers(&self, name: &str) -> Rows {
        self.text(name).lines().skip(1).map(|line| parse(line.split(',').skip(1))).collect()
    }

    /// A real or complex array in C order; a vector is one column.
    pub fn array(&self, name: &str) -> Rows<Complex64> {
        let open = || npyz::NpyFile::new(File::open(self.path(name)).unwrap()).unwrap();
        assert_eq!(open().order(), npyz::Order::C);
        let values: Vec<Complex64> = match open().into_vec::<f64>() {
            Ok(real) => real.into_iter().map(Complex64::from).collect(),
            Err(_) => open().into_vec().unwrap(),
        };
        values.chunks(values.len() / open().shape()[0] as usize).map(<[_]>::to_vec).collect()
    }

    /// The binary with these blank-separated arguments, on one thread unless they say otherwise.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = self.prepared(BINARY);
        command.args(arguments.split_whitespace());
        command
    }

    pub fn run(&self, arguments: &str) -> Ran {
        self.command(arguments).output().unwrap().into()
    }

    /// Runs a line of shell, with the binary on the path.
    pub fn shell(&self, line: &str) -> Ran {
        let folder = Path::new(BINARY).parent().unwrap().display();
        let path = format!("{folder}:{}", std::env::var("PATH").unwrap());
        let mut bash = self.prepared("bash");
        bash.args(["-o", "pipefail", "-c", line]).env("PATH", path).output().unwrap().into()
    }

    /// The report of a solve that must end optimal.
    #[track_caller]
    pub fn solve(&self, arguments: &str) -> Value {
        self.run(&format!("solve {arguments} --json")).exits(0).json()
    }

    fn prepared(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.0.path())
            .env("SLURM_CPUS_PER_TASK", "1")
            .env("TMPDIR", self.0.path());
        command
    }
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            code: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

impl Ran {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        let all = format!("{}{}", self.stdout, self.stderr);
        assert!(all.contains(words), "`{words}` is not in:\n{all}");
        self
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

fn parse<'a>(cells: impl Iterator<Item = &'a str>) -> Vec<f64> {
    cells.map(|cell| cell.trim().parse().unwrap()).collect()
}

pub fn copy_tree(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        if entry.path().is_dir() {
            copy_tree(&entry.path(), &to.join(entry.file_name()));
        } else {
            fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
        }
    }
}

#[track_caller]
pub fn real(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, relative: f64) {
    assert!((found - expected).abs() <= relative * expected.abs(), "{found} is not {expected}");
}

/// A repeatable number in [−1, 1) for each pair of indices, whatever their order.
pub fn noise(i: usize, j: usize) -> f64 {
    let seed = (i.max(j) as u64) << 32 | i.min(j) as u64;
    let mixed = (0..3).fold(seed + 1, |x, _| (x ^ x >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9));
    (mixed >> 11) as f64 / (1u64 << 52) as f64 - 1.0
}
