//! Writers that replace a file whole or not at all.

use std::borrow::Cow;
use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use npyz::{AutoSerialize, WriterBuilder};
use serde_json::Value;
use tempfile::NamedTempFile;

use crate::error::{Error, ErrorKind, Result};
use crate::fail;

const BUFFER: usize = 1 << 16;

/// The file that a write to `path` replaces or creates: `path`, or where its symbolic links lead.
/// A folder, a pipe or a device is refused, since a rename would destroy it.
pub fn write_target(path: &Path) -> Result<PathBuf> {
    match fs::metadata(path) {
        Ok(about) if !about.is_file() => {
            fail!(Write, "cannot write {}: it is not a regular file; name one", path.display())
        }
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(cannot_write(path, &error)),
        // A loop of links is an error above. `canonicalize` would refuse a link to a new file.
        _ => {
            let mut target = path.to_owned();
            while let Ok(link) = fs::read_link(&target) {
                target = folder_of(&target).join(link);
            }
            Ok(target)
        }
    }
}

/// Whether two paths lead to one file that exists.
pub fn same_file(a: &Path, b: &Path) -> bool {
    a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}

/// Replaces the [`write_target`] of `path` by what `fill` writes. After a failure or a crash the
/// old file is still whole. The folder must exist.
pub fn write_atomic(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let path = &write_target(path)?;
    commit(path, stage(path, fill))
}

/// Atomically writes indented JSON.
pub fn write_json(path: &Path, value: &impl serde::Serialize) -> Result<()> {
    write_atomic(path, |out| {
        serde_json::to_writer_pretty(&mut *out, value)?;
        writeln!(out)
    })
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Writes a temporary file beside `path`, which is deleted unless it is committed.
fn stage(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<NamedTempFile> {
    // `File::create_new` obeys the umask, where tempfile's own files are private.
    let mut staged = tempfile::Builder::new()
        .prefix(".partial-")
        .make_in(folder_of(path), |path| File::create_new(path))?;
    let mut buffered = BufWriter::with_capacity(BUFFER, staged.as_file_mut());
    fill(&mut buffered)?;
    buffered.into_inner()?;
    Ok(staged)
}

fn commit(path: &Path, staged: io::Result<NamedTempFile>) -> Result<()> {
    let replace = |staged: NamedTempFile| {
        staged.as_file().sync_all()?;
        staged.persist(path)?;
        // Some network file systems cannot sync a folder, and the file is in place by now.
        let _ = File::open(folder_of(path)).and_then(|folder| folder.sync_all());
        Ok(())
    };
    staged.and_then(replace).map_err(|error| cannot_write(path, &error))
}

pub(crate) fn cannot_write(path: &Path, error: &io::Error) -> Error {
    let cure = match error.kind() {
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => "free some space or ",
        io::ErrorKind::NotFound => "create the folder or ",
        _ => "",
    };
    let path = path.display();
    Error::new(ErrorKind::Write, format!("cannot write {path}: {error}; {cure}write elsewhere"))
}

/// The order in which the entries of a two-dimensional array follow each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// One row after another.
    RowMajor,
    /// One column after another.
    ColumnMajor,
}

/// Atomically writes `f64` or `Complex64` values as a NumPy array of this `shape`, as they come.
pub fn write_npy<T: AutoSerialize>(
    path: &Path,
    shape: &[usize],
    order: Order,
    values: impl IntoIterator<Item = T>,
) -> Result<()> {
    let shape: Vec<u64> = shape.iter().map(|&length| length as u64).collect();
    let order = if order == Order::RowMajor { npyz::Order::C } else { npyz::Order::Fortran };
    write_atomic(path, |out| {
        let options = npyz::WriteOptions::new().default_dtype().shape(&shape).order(order);
        let mut array = options.writer(out).begin_nd()?;
        array.extend(values)?;
        array.finish()
    })
}

/// One cell of a CSV file.
#[derive(Clone, Debug, PartialEq)]
pub enum Cell<'a> {
    /// Text, which a spreadsheet must not run or convert.
    Text(Cow<'a, str>),
    /// A number, with the fewest digits that give it back exactly. NaN is left empty.
    Number(f64),
    /// A count, an index or a label.
    Integer(i64),
    /// No value.
    Empty,
}

impl<'a> From<&'a str> for Cell<'a> {
    fn from(text: &'a str) -> Self {
        Self::Text(text.into())
    }
}

impl From<String> for Cell<'_> {
    fn from(text: String) -> Self {
        Self::Text(text.into())
    }
}

impl From<f64> for Cell<'_> {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<usize> for Cell<'_> {
    fn from(count: usize) -> Self {
        Self::Integer(count as i64)
    }
}

impl<'a> From<&'a Value> for Cell<'a> {
    fn from(value: &'a Value) -> Self {
        match (value, value.as_i64(), value.as_f64()) {
            (_, Some(integer), _) => Self::Integer(integer),
            (_, _, Some(number)) => Self::Number(number),
            (Value::Null, ..) => Self::Empty,
            (Value::String(text), ..) => text.as_str().into(),
            _ => value.to_string().into(),
        }
    }
}

/// Atomically writes a header and rows as CSV.
///
/// Text that a spreadsheet would run as a formula gets an apostrophe in front, and text that it
/// might convert is quoted. A file with other than ASCII starts with a byte-order mark, without
/// which Excel assumes a code page.
pub fn write_csv<'a, Row: IntoIterator<Item = Cell<'a>>>(
    path: &Path,
    header: impl IntoIterator<Item = impl AsRef<str>>,
    rows: impl IntoIterator<Item = Row>,
) -> Result<()> {
    let path = &write_target(path)?;
    let mut ascii = true;
    let staged = stage(path, |out| {
        let names = header.into_iter().map(|name| Cell::from(name.as_ref().to_owned()));
        write_row(out, names, &mut ascii)?;
        rows.into_iter().try_for_each(|row| write_row(out, row, &mut ascii))
    });
    let mark = |mut body: NamedTempFile| {
        body.rewind()?;
        stage(path, |out| {
            out.write_all("\u{feff}".as_bytes())?;
            io::copy(&mut body, out).map(drop)
        })
    };
    commit(path, if ascii { staged } else { staged.and_then(mark) })
}

fn write_row<'a>(
    out: &mut dyn Write,
    row: impl IntoIterator<Item = Cell<'a>>,
    ascii: &mut bool,
) -> io::Result<()> {
    for (index, cell) in row.into_iter().enumerate() {
        if index > 0 {
            out.write_all(b",")?;
        }
        match cell {
            Cell::Text(text) => {
                *ascii &= text.is_ascii();
                write_text(out, &text)?;
            }
            Cell::Number(number) if !number.is_nan() => write!(out, "{number:?}")?,
            Cell::Integer(integer) => write!(out, "{integer}")?,
            Cell::Number(_) | Cell::Empty => {}
        }
    }
    out.write_all(b"\n")
}

fn write_text(out: &mut dyn Write, text: &str) -> io::Result<()> {
    let word = text.starts_with(char::is_alphabetic)
        && text.chars().all(|letter| letter.is_alphabetic() || "_-".contains(letter))
        && !["true", "false"].iter().any(|truth| truth.eq_ignore_ascii_case(text));
    if word {
        return out.write_all(text.as_bytes());
    }
    let formula = text.starts_with(['\t', '\r', '\n'])
        || text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    write!(out, "\"{}{}\"", if formula { "'" } else { "" }, text.replace('"', "\"\""))
}
