//! A finished run as Python's objects. What may have n² entries is moved, or made on request.

use numpy::{IntoPyArray, PyArray1};
use pyo3::exceptions::PyKeyError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use spectraprox::models::{Cell, Dataset, Table};
use spectraprox::workflows::{HeldDual, Outcome};
use spectraprox::{Complex64, Result, memory};

use crate::errors::{detached, reworded, table_name};
use crate::summary;

pub fn to_python<'py>(py: Python<'py>, outcome: Outcome) -> PyResult<Bound<'py, PyDict>> {
    let all = PyDict::new(py);
    let mut report = outcome.to_json(None);
    report["warnings"] = outcome.warnings.iter().map(|text| reworded(text)).collect();
    all.set_item("report", report.to_string())?;
    all.set_item("summary", reworded(summary::outcome(&outcome, None).trim()))?;

    let Outcome { solution, compact_dual, dual_layout, answer, inputs, .. } = outcome;
    let (factor, figures) = (&solution.factor, solution.report);
    // JSON has no infinity.
    all.set_item("figures", (figures.objective, figures.bound, figures.gap))?;
    match factor.as_complex() {
        Some(values) => all.set_item("factor", PyArray1::from_slice(py, values)),
        None => all.set_item("factor", factor.as_real().map(|real| PyArray1::from_slice(py, real))),
    }?;
    match compact_dual {
        Some((dual, _)) => {
            let (dual, n) = (HeldDual::Compact(dual), factor.dimension());
            all.set_item("dual", Compact { dual, n, data: inputs.data.clone() })
        }
        None => {
            let (shape, order) = match (&inputs.data.table, dual_layout.shape()) {
                (Some(table), (rows, columns)) if !table.is_listed() => (vec![rows, columns], "C"),
                (_, (len, 1)) => (vec![len], "F"),
                (_, (rows, columns)) => (vec![rows, columns], "F"),
            };
            all.set_item(
                "dual",
                (solution.dual.into_pyarray(py), dual_layout.is_complex(), shape, order),
            )
        }
    }?;
    let mut tables = answer.tables;
    // Where the factor is in a table's own units, Python makes the other tables from it, whatever their size.
    let has_own_units = inputs.data.table.is_some() && answer.scaled.is_none();
    tables.retain(|table| !has_own_units || table_name(table.file) == "outliers");
    all.set_item("tables", Tables(tables))?;
    Ok(all)
}

/// The dual of a working set, and the data that completes it.
#[pyclass(frozen, module = "spectraprox._native")]
pub struct Compact {
    pub dual: HeldDual,
    n: usize,
    data: Dataset,
}

#[pymethods]
impl Compact {
    /// All n² entries.
    fn whole<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        Ok(detached(py, || self.dual.whole(self.n, &self.data))?.into_pyarray(py))
    }
}

/// The tables of an answer.
#[pyclass(frozen, module = "spectraprox._native")]
pub struct Tables(Vec<Table>);

/// The cells of one column, which are of one kind.
enum Column {
    Numbers(Vec<f64>),
    Complex(Vec<Complex64>),
    Integers(Vec<i64>),
    Variables(Vec<i64>),
    Rows(Vec<i64>),
}

#[pymethods]
impl Tables {
    fn names(&self) -> Vec<&'static str> {
        self.0.iter().map(|table| table_name(table.file)).collect()
    }

    /// The heading, the kind and the cells of each column.
    fn columns<'py>(
        &self,
        py: Python<'py>,
        wanted: &str,
    ) -> PyResult<Vec<(&str, &'static str, Bound<'py, PyAny>)>> {
        let table = self.0.iter().find(|table| table_name(table.file) == wanted);
        let table = table.ok_or_else(|| PyKeyError::new_err(wanted.to_owned()))?;
        let columns = table.header.iter().zip(detached(py, || columns(table))?);
        let described = columns.map(|(heading, column)| {
            let (kind, cells) = match column {
                Column::Numbers(cells) => ("value", cells.into_pyarray(py).into_any()),
                Column::Complex(cells) => ("value", cells.into_pyarray(py).into_any()),
                Column::Integers(cells) => ("value", cells.into_pyarray(py).into_any()),
                Column::Variables(cells) => ("variable", cells.into_pyarray(py).into_any()),
                Column::Rows(cells) => ("row", cells.into_pyarray(py).into_any()),
            };
            (&**heading, kind, cells)
        });
        Ok(described.collect())
    }
}

fn columns(table: &Table) -> Result<Vec<Column>> {
    let len = table.len;
    memory::require(8.0 * len as f64 * table.header.len() as f64, "the table")?;
    if len == 0 {
        return Ok(table.header.iter().map(|_| Column::Numbers(Vec::new())).collect());
    }
    let like = |cell| {
        Ok(match cell {
            Cell::Number(_) => Column::Numbers(memory::with_capacity(len)?),
            Cell::Complex(_) => Column::Complex(memory::with_capacity(len)?),
            Cell::Integer(_) => Column::Integers(memory::with_capacity(len)?),
            Cell::Variable(_) => Column::Variables(memory::with_capacity(len)?),
            Cell::Row(_) => Column::Rows(memory::with_capacity(len)?),
            Cell::Text(_) => unreachable!("the tables with text are not passed on"),
        })
    };
    let mut columns = (table.row)(0).into_iter().map(like).collect::<Result<Vec<_>>>()?;
    for row in (0..len).map(&table.row) {
        for pair in columns.iter_mut().zip(row) {
            match pair {
                (Column::Numbers(cells), Cell::Number(cell)) => cells.push(cell),
                (Column::Complex(cells), Cell::Complex(cell)) => cells.push(cell),
                (Column::Integers(cells), Cell::Integer(cell)) => cells.push(cell),
                (Column::Variables(cells), Cell::Variable(cell)) => cells.push(cell as i64),
                (Column::Rows(cells), Cell::Row(cell)) => cells.push(cell as i64),
                _ => unreachable!("a column of {} holds two kinds of cell", table.file),
            }
        }
    }
    Ok(columns)
}
