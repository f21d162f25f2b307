//! The tables of an imputation. All but the refit's are in the units of the data.

use std::iter::once;
use std::sync::Arc;

use crate::error::Result;
use crate::estimators::Imputation;
use crate::estimators::impute::ColumnScale;
use crate::models::answer::{Cell, Solved, Table};
use crate::models::parts::{LOW_RANK, numbered};
use crate::models::pcp::{CSV_CELLS, LEFT, LOW_RANK_ARRAY, NPY, RIGHT, outlier_table};

pub const FILLED: &str = "filled.csv";
pub const FILLED_ARRAY: &str = "filled.npy";
pub const PREDICTIONS: &str = "predictions.csv";
pub const COLUMNS: &str = "columns.csv";
pub const REFIT_TABLE: &str = "refit.csv";

/// A list of entries is written out whole up to this many cells, or with `--npy`.
const LISTED_CELLS: usize = 4_000_000;

pub fn tables(found: &Arc<Imputation>, solved: &Solved) -> Result<Vec<Table>> {
    let (table, as_array) = (&found.table, solved.parameters.is_on(NPY));
    let (m, n, names) = (table.rows(), table.columns(), solved.names);
    let mut tables = vec![outlier_table(found.outliers.clone()), columns(found)];
    if !table.is_listed() || as_array || m.saturating_mul(n) <= LISTED_CELLS {
        let (file, found) = (if as_array { FILLED_ARRAY } else { FILLED }, found.clone());
        tables.push(Table::by_row(file, (m, n), names, move |row| found.filled_row(row)));
    }
    if !table.is_listed() {
        let file = if as_array || m * n > CSV_CELLS { LOW_RANK_ARRAY } else { LOW_RANK };
        let found = found.clone();
        tables.push(Table::by_row(file, (m, n), names, move |row| {
            let scales = found.filler.scales.iter().enumerate();
            scales.map(|(column, scale)| scale.restored(found.scaled_fit(row, column))).collect()
        }));
    }
    tables.extend(factors(found));
    if let Some(refit) = &found.filler.refit {
        let (refit, header) = (refit.clone(), (0..n).map(|column| names.get(column).into()));
        let header = once("mean".into()).chain(header);
        tables.push(Table::by_variable((REFIT_TABLE, "column"), header, n, move |column| {
            let covariances = &refit.covariance[column * n..][..n];
            Vec::from_iter(once(&refit.mean[column]).chain(covariances).map(|&x| Cell::Number(x)))
        }));
    }
    if let Some(cells) = solved.data.wanted.clone() {
        let values = found.predict(&cells)?;
        tables.push(Table {
            file: PREDICTIONS,
            header: ["row", "column", "value"].map(String::from).into(),
            len: cells.len(),
            row: Box::new(move |at| {
                vec![Cell::Row(cells[at].0), Cell::Variable(cells[at].1), Cell::Number(values[at])]
            }),
        });
    }
    Ok(tables)
}

fn columns(found: &Arc<Imputation>) -> Table {
    let header = ["observed", "centre", "scale", "lowest", "highest", "expected_error"];
    let (len, found) = (found.table.columns(), found.clone());
    Table::by_variable((COLUMNS, "column"), header.map(String::from), len, move |column| {
        let ColumnScale { centre, scale, lowest, highest, observed } = found.filler.scales[column];
        let error = found.validation.as_ref().map_or(f64::NAN, |held| held.by_column[column]);
        let numbers = [centre, scale, lowest, highest, scale * error];
        let numbers = numbers.map(|x| Cell::Number(if x.is_finite() { x } else { f64::NAN }));
        once(Cell::Integer(observed as i64)).chain(numbers)
    })
}

/// Left times the transpose of right is the low-rank fit with its effects. The last column of left is 1, so
/// that of right takes the centres.
fn factors(found: &Arc<Imputation>) -> [Table; 2] {
    let (m, n, width) = (found.table.rows(), found.table.columns(), found.factor.row(0).len());
    let (of_rows, of_columns) = (found.clone(), found.clone());
    let left = Table {
        file: LEFT,
        header: once("row".into()).chain(numbered("column", width)).collect(),
        len: m,
        row: Box::new(move |row| {
            let numbers = of_rows.factor.row(row).iter().map(|&value| Cell::Number(value));
            once(Cell::Row(row)).chain(numbers).collect()
        }),
    };
    let right =
        Table::by_variable((RIGHT, "column"), numbered("column", width), n, move |column| {
            let scale = of_columns.filler.scales[column];
            let values = of_columns.factor.row(m + column).iter().enumerate();
            let restored =
                |(k, &x)| if k + 1 == width { scale.restored(x) } else { scale.scale * x };
            Vec::from_iter(values.map(restored).map(Cell::Number))
        });
    [left, right]
}
