//! Filling new rows from what an imputation found.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use spectraprox::estimators::impute::{ColumnScale, Filler, Gaussian, Model, Strictness};
use spectraprox::{Loss, Result, memory};

use crate::errors::detached;

/// The fields of `_imputer.RowModel`.
#[derive(FromPyObject)]
pub struct RowModel<'py> {
    scales: PyReadonlyArray2<'py, f64>,
    right: PyReadonlyArray2<'py, f64>,
    weight: f64,
    loss: String,
    huber_threshold: Option<f64>,
    row_effects: bool,
    refit: Option<(PyReadonlyArray1<'py, f64>, PyReadonlyArray2<'py, f64>)>,
    is_robust: bool,
    refit_share: f64,
}

impl RowModel<'_> {
    fn filler(&self) -> Result<Filler> {
        let by_row =
            |array: &PyReadonlyArray2<f64>| memory::collect(array.as_array().iter().copied());
        let scale = |&[centre, scale, lowest, highest]: &[f64; 4]| ColumnScale {
            centre,
            scale,
            lowest,
            highest,
            observed: 0,
        };
        let loss = match &*self.loss {
            "huber" => Loss::Huber(self.huber_threshold),
            "l1" => Loss::L1,
            _ => Loss::Squared,
        };
        let strictness = if self.is_robust { Strictness::Robust } else { Strictness::Plain };
        let refit = self.refit.as_ref().map(|(mean, covariance)| {
            Gaussian::new(mean.as_array().to_vec(), by_row(covariance)?, strictness)
        });
        Ok(Filler {
            scales: by_row(&self.scales)?.as_chunks().0.iter().map(scale).collect(),
            model: Model { lambda: self.weight, loss, row_effects: self.row_effects },
            right: by_row(&self.right)?,
            refit: refit.transpose()?,
            refit_share: self.refit_share,
        })
    }
}

/// The cells of `table`, row by row, with its gaps filled.
#[pyfunction]
pub fn fill_rows<'py>(
    py: Python<'py>,
    model: RowModel,
    table: PyReadonlyArray2<f64>,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let (filler, table) = (model.filler(), table.as_array());
    let filled = detached(py, || {
        let mut cells = memory::collect(table.iter().copied())?;
        filler?.fill(&mut cells).map(|()| cells)
    })?;
    Ok(filled.into_pyarray(py))
}
