//! Zip archives, which hold workbooks and NumPy's `.npz` files.

use std::fmt::Display;
use std::io::{self, BufRead, BufReader, Cursor, Read};

use zip::ZipArchive;

use super::reading::{Reading, printable, unreadable};
use crate::error::{Error, ErrorKind, Result};
use crate::fail;

/// What an archive may unpack to whatever its size, where all of it is unpacked.
const FREE_BYTES: u64 = 64 << 20;
/// Beyond that, the most that a byte of the archive may unpack to.
const MAX_RATIO: u64 = 100;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Workbook,
    Npz,
}

pub struct Archive {
    zip: ZipArchive<Cursor<Vec<u8>>>,
    size: u64,
    /// The members, in the order of their indices.
    pub names: Vec<String>,
}

impl Archive {
    /// Takes the archive into memory, because its index is at the end and the input may be a pipe.
    pub fn read(stream: &mut dyn BufRead, reading: &mut Reading) -> Result<Self> {
        let mut bytes = Vec::new();
        while let chunk @ [_, ..] = stream.fill_buf().map_err(unreadable)? {
            let count = chunk.len();
            reading.reserve(&mut bytes, count)?;
            bytes.extend_from_slice(chunk);
            stream.consume(count);
        }
        let size = bytes.len() as u64;
        align_times(&mut bytes)?;
        let zip = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
        let mut names = Vec::new();
        for name in zip.file_names() {
            let name = reading.name(&name.map_err(damaged)?)?;
            reading.push(&mut names, name)?;
        }
        Ok(Self { zip, size, names })
    }

    pub fn kind(&self) -> Result<Kind> {
        let has =
            |end: &str| self.names.iter().any(|name| name.to_ascii_lowercase().ends_with(end));
        if has("workbook.xml") {
            Ok(Kind::Workbook)
        } else if has("workbook.bin") || has("mimetype") {
            fail!(Input, "this is an .xlsb or OpenDocument file; save the sheet as .xlsx or CSV")
        } else if has(".npy") {
            Ok(Kind::Npz)
        } else {
            fail!(
                Input,
                "this is a zip archive, but not .xlsx or .npz; unpack it and name the file inside"
            )
        }
    }

    /// The bytes of a member, up to one more than the size that the archive states.
    pub fn open(&mut self, index: usize) -> Result<impl BufRead> {
        let member = self.zip.by_index(index).map_err(damaged)?;
        let size = member.size();
        Ok(BufReader::new(Member(member.take(size.saturating_add(1)))))
    }

    /// Makes the archive safe for a parser that knows no limits. Each member is checked against its
    /// stated size and checksum, and charged `cost(name)` bytes of memory for each of its own.
    pub fn check(&mut self, cost: fn(&str) -> usize, reading: &mut Reading) -> Result<()> {
        let mut left = FREE_BYTES.max(self.size.saturating_mul(MAX_RATIO));
        for index in 0..self.names.len() {
            let size = self.zip.by_index_raw(index).map_err(damaged)?.size();
            let Some(rest) = left.checked_sub(size) else {
                fail!(
                    Size,
                    "the file unpacks to more than 64 MiB and {MAX_RATIO} times its size; save the \
                     data as CSV"
                );
            };
            left = rest;
            reading.charge((size as usize).saturating_mul(cost(&self.names[index])))?;
            if io::copy(&mut self.open(index)?, &mut io::sink()).map_err(damaged)? != size {
                return Err(damaged("a part has another size than it states"));
            }
        }
        Ok(())
    }

    pub fn into_bytes(self) -> Cursor<Vec<u8>> {
        Cursor::new(self.zip.into_inner().into_inner())
    }
}

/// Copies each member's time from the index to its own header. Some writers read the clock once
/// for each, and the `zip` crate takes two times that differ for damage.
fn align_times(bytes: &mut [u8]) -> Result<()> {
    // Where the four bytes of time and date stand in an entry of the index, and in a header.
    const IN_INDEX: usize = 12;
    const IN_HEADER: usize = 10;
    let index = ZipArchive::new(Cursor::new(&*bytes)).map_err(damaged)?.metadata();
    for member in 0..index.len() {
        let member = index.entry(member).map_err(damaged)?;
        let from = (member.central_header_start() as usize).saturating_add(IN_INDEX);
        let to = (member.header_start() as usize).saturating_add(IN_HEADER);
        if from.max(to).saturating_add(4) <= bytes.len() {
            bytes.copy_within(from..from + 4, to);
        }
    }
    Ok(())
}

/// Marks a fault in unpacking, such as a wrong checksum, as damage to the file.
struct Member<R>(R);

impl<R: Read> Read for Member<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| io::Error::new(io::ErrorKind::InvalidInput, error))
    }
}

/// The refusal of an archive that a parser could not read.
pub fn damaged(cause: impl Display) -> Error {
    let message = format!(
        "the zip archive (.xlsx or .npz) cannot be read ({}); copy it again, or save the data as \
         CSV or .npy",
        printable(&cause.to_string(), 120)
    );
    Error::new(ErrorKind::Input, message)
}
