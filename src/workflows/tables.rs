//! The files of a result other than its report.

use std::borrow::Cow;
use std::path::Path;
use std::sync::atomic::AtomicBool;

use num_complex::Complex64;
use serde_json::{Map, Value};

use super::dual_files::{self, BLOCK, DUAL, REST};
use super::outcome::Outcome;
use super::table_files;
use crate::error::Result;
use crate::formats::{self, Order, write_csv, write_npy};
use crate::models::{Cell, LOW_RANK, ModelKind, Names, POSES_G2O};
use crate::saddle::DualLayout;

pub const FACTOR: &str = "factor.npy";

/// The names that a result of this model may have.
pub fn names(model: ModelKind) -> impl Iterator<Item = &'static str> {
    [FACTOR, DUAL, BLOCK, REST].into_iter().chain(model.entry().tables.iter().copied())
}

/// Every name that a result may have, once.
pub fn all_names() -> impl Iterator<Item = &'static str> {
    let mut seen = std::collections::BTreeSet::new();
    ModelKind::ALL.iter().flat_map(|&model| names(model)).filter(move |name| seen.insert(*name))
}

/// Writes the arrays and the tables into `folder`, and returns the SHA-256 of each by its name.
/// Once `stop` is set, a large dual is stored in its compact form.
pub fn write(folder: &Path, outcome: &Outcome, stop: &AtomicBool) -> Result<Map<String, Value>> {
    let (factor, dual) = (&outcome.solution.factor, &outcome.solution.dual);
    let (path, shape) = (folder.join(FACTOR), [factor.dimension(), factor.rank()]);
    let entries = (0..shape[0] * shape[1]).map(|i| factor.get(i / shape[1], i % shape[1]));
    match factor.as_real() {
        Some(_) => write_npy(&path, &shape, Order::RowMajor, entries.map(|entry| entry.re))?,
        None => write_npy(&path, &shape, Order::RowMajor, entries)?,
    }
    let (path, mut dual_hash) = (folder.join(DUAL), None);
    match (&outcome.compact_dual, outcome.dual_layout) {
        (Some((dual, compact)), _) => {
            if !compact {
                let covariance = outcome.inputs.data.covariance()?;
                dual_hash = dual_files::write_whole(folder, &covariance, dual, stop)?;
            }
            match dual_hash {
                Some(_) => Ok(()),
                None => dual_files::write_compact(folder, factor.dimension(), dual),
            }
        }
        (None, layout @ (DualLayout::Vector(_) | DualLayout::Stacked { .. })) => {
            let len = layout.doubles();
            write_npy(&path, &[len], Order::RowMajor, dual.iter().copied())
        }
        (None, DualLayout::Table { rows, columns }) => {
            write_npy(&path, &[rows, columns], Order::RowMajor, dual.iter().copied())
        }
        (None, DualLayout::Hermitian { n, complex: false }) => {
            write_npy(&path, &[n, n], Order::RowMajor, dual.iter().copied())
        }
        (None, DualLayout::Hermitian { n, complex: true }) => {
            // The rows of a Hermitian matrix are its columns, conjugated.
            let rows = dual.chunks_exact(2).map(|parts| Complex64::new(parts[0], -parts[1]));
            write_npy(&path, &[n, n], Order::RowMajor, rows)
        }
    }?;
    if let (Some(table), None) = (&outcome.inputs.data.table, &outcome.answer.scaled) {
        table_files::write_factors(folder, table, factor)?;
        if !table.is_listed() && outcome.answer.tables.iter().all(|table| table.file != LOW_RANK) {
            table_files::write_low_rank(folder, table, factor)?;
        }
    }
    let names = &outcome.inputs.names;
    if let Some((graph, poses)) =
        outcome.inputs.data.poses.as_ref().zip(outcome.answer.poses.as_ref())
    {
        formats::write_g2o(&folder.join(POSES_G2O), graph, poses, names.variables.as_deref())?;
    }
    for table in &outcome.answer.tables {
        let (path, rows) = (folder.join(table.file), (0..table.len).map(&table.row));
        if table.file.ends_with(".npy") {
            let number = |cell| if let Cell::Number(number) = cell { Some(number) } else { None };
            let shape = [table.len, table.header.len() - 1];
            write_npy(&path, &shape, Order::RowMajor, rows.flatten().filter_map(number))?;
        } else {
            let rows = rows.map(|row| row.into_iter().map(|value| cell(value, names)));
            write_csv(&path, &table.header, rows)?;
        }
    }
    let mut hashes = Map::new();
    for name in all_names().filter(|name| folder.join(name).exists()) {
        let known = dual_hash.take_if(|_| name == DUAL);
        let hash = known.map_or_else(|| formats::sha256(&folder.join(name)), Ok)?;
        hashes.insert(name.into(), hash.into());
    }
    Ok(hashes)
}

/// A name that is a plain number needs no quotes, and readers such as NumPy's refuse them.
fn name(text: Cow<'_, str>) -> formats::Cell<'_> {
    let number = text.parse::<i32>().ok().filter(|number| number.to_string() == text);
    number.map_or(formats::Cell::Text(text), |number| formats::Cell::Integer(number.into()))
}

fn cell(cell: Cell, names: &Names) -> formats::Cell<'_> {
    match cell {
        Cell::Number(number) => number.into(),
        // As NumPy writes it. The bracket keeps a spreadsheet from taking it for a formula.
        Cell::Complex(Complex64 { re, im }) => format!("({re:?}{im:+?}j)").into(),
        Cell::Integer(integer) => formats::Cell::Integer(integer),
        Cell::Text(text) => text.into(),
        Cell::Variable(index) if names.variables.is_some() => name(names.get(index)),
        Cell::Row(index) if names.rows.is_some() => formats::Cell::Text(names.row(index)),
        Cell::Variable(index) | Cell::Row(index) => (index + 1).into(),
    }
}
