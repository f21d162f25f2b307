//! Reading a result folder.

use std::fs::{self, File};
use std::path::Path;

use serde_json::Value;

use super::held_start::HeldDual;
use super::pending::{REPORT, finish_pending};
use super::report::FORMAT_VERSION;
use super::{dual_files, table_files, tables};
use crate::data::Factor;
use crate::error::Result;
use crate::formats::{self, Missing, ReadOptions, Table};
use crate::models::{Dataset, Entry, Input, ModelKind};
use crate::{fail, memory};

/// The report in a result folder. A folder that has one holds a whole result.
pub fn read_report(folder: &Path) -> Result<Value> {
    finish_pending(folder)?;
    let path = folder.join(REPORT);
    let (bytes, path) = (fs::read(&path), path.display());
    let report: Value = match bytes.map(|bytes| serde_json::from_slice(&bytes)) {
        Ok(Ok(report)) => report,
        Ok(Err(error)) => {
            fail!(Input, "{path} is damaged: {error}; solve again into an empty folder")
        }
        Err(error) => fail!(Input, "cannot read {path}: {error}; name a folder that --out wrote"),
    };
    let version = report["format_version"].as_u64().filter(|&version| version > 0);
    if version.is_none() {
        fail!(Input, "{path} is not a spectraprox report; name a folder that --out wrote");
    }
    formats::check_version(path, version, FORMAT_VERSION)?;
    Ok(report)
}

/// A result as it is stored.
#[derive(Clone, Debug)]
pub struct StoredResult {
    /// `report.json`.
    pub report: Value,
    /// `factor.npy`.
    pub factor: Factor,
    /// `dual.npy`.
    pub dual: Vec<f64>,
}

impl StoredResult {
    /// Reads the report and the two arrays. A compact dual is made whole with `data`.
    pub fn read(folder: &Path, data: &Dataset) -> Result<Self> {
        let report = read_report(folder)?;
        let model = report["model"].as_str().and_then(|name| name.parse::<ModelKind>().ok());
        // Where the columns are scaled, the two halves are in the data's units, and not the solver's.
        let has_halves = |model: &Entry| model.input == Input::Table && !model.fills_gaps;
        let factor = match model.is_some_and(|model| has_halves(model.entry())) {
            true => table_files::read_factors(folder)?,
            false => read_factor(folder)?,
        };
        if let Some(compact) = dual_files::read_compact(folder, &report, factor.dimension())? {
            let dual = HeldDual::Compact(compact).whole(factor.dimension(), data)?;
            return Ok(Self { report, factor, dual });
        }
        let path = folder.join(dual_files::DUAL);
        // A program without constraints has no multipliers, and the readers refuse empty arrays.
        let empty = File::open(&path).and_then(npyz::NpyFile::new).is_ok_and(|a| a.shape() == [0]);
        let Table { complex, parts: mut dual, .. } =
            if empty { Table::default() } else { array(&path)? };
        if complex {
            // The solver takes columns, which for a Hermitian matrix are the rows conjugated.
            dual.iter_mut().skip(1).step_by(2).for_each(|imaginary| *imaginary = -*imaginary);
        }
        Ok(Self { report, factor, dual })
    }
}

pub(super) fn read_factor(folder: &Path) -> Result<Factor> {
    let path = folder.join(tables::FACTOR);
    let Table { rows, columns, complex, parts, .. } = array(&path)?;
    let width = 1 + usize::from(complex);
    let by_column = (0..parts.len()).map(|index| {
        let (entry, part) = (index / width, index % width);
        parts[(entry % rows * columns + entry / rows) * width + part]
    });
    Factor::from_parts(rows, complex, memory::collect(by_column)?)
        .map_err(|error| error.within(path.display()))
}

fn array(path: &Path) -> Result<Table> {
    Ok(formats::read_table(path, &ReadOptions::default(), Missing::Refuse)?.data)
}
