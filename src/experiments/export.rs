//! An instance as files that the `solve` command reads.

use std::path::Path;

use serde_json::{Value, json};

use super::random::allocate;
use super::{FORMAT_VERSION, Instance};
use crate::formats::{Order, write_atomic, write_npy};
use crate::{Complex64, Matrix, Result};

const MATRIX: &str = "matrix.npy";
const VECTORS: &str = "vectors.npy";
const RHS: &str = "rhs.npy";
const TRUTH: &str = "truth.npy";
const DESCRIPTION: &str = "instance.json";

impl Instance {
    /// Writes the data, the factor of the truth and a description into an existing folder, and
    /// returns the description.
    pub fn write(&self, folder: &Path) -> Result<Value> {
        let n = self.recipe.n;
        if let Some(matrix) = &self.matrix {
            write_matrix(&folder.join(MATRIX), matrix)?;
        }
        if let Some(measurements) = &self.measurements {
            let (rhs, values) = (&measurements.rhs, measurements.groups().flatten().flatten());
            let shape = [rhs.len() * measurements.terms, n];
            write_npy(&folder.join(VECTORS), &shape, Order::RowMajor, values.copied())?;
            write_npy(&folder.join(RHS), &[rhs.len()], Order::RowMajor, rhs.iter().copied())?;
        }
        let (path, shape, order) = (folder.join(TRUTH), [n, self.truth.rank()], Order::ColumnMajor);
        match self.truth.as_complex() {
            Some(values) => write_npy(&path, &shape, order, values.iter().copied())?,
            None => write_npy(&path, &shape, order, self.truth.parts.iter().copied())?,
        }
        let description = self.description();
        write_atomic(&folder.join(DESCRIPTION), |out| writeln!(out, "{description:#}"))?;
        Ok(description)
    }

    /// The arguments of `solve` that pose this problem from the files in `folder`.
    pub fn solve_arguments(&self, folder: &Path) -> Vec<String> {
        let file = |name| folder.join(name).display().to_string();
        let input = if self.matrix.is_some() { MATRIX } else { VECTORS };
        let measurements = self.measurements.as_ref();
        let options = [
            ("--vectors", measurements.filter(|_| input == MATRIX).map(|_| file(VECTORS))),
            ("--rhs", measurements.map(|_| file(RHS))),
            ("--terms", measurements.filter(|a| a.terms > 1).map(|a| a.terms.to_string())),
            ("--lambda", self.lambda.map(|lambda| lambda.to_string())),
            ("--trace", Some(self.trace.to_string())),
        ];
        let given = options.into_iter().filter_map(|(name, value)| Some([name.to_owned(), value?]));
        [self.model.name().to_owned(), file(input)].into_iter().chain(given.flatten()).collect()
    }

    fn description(&self) -> Value {
        let settings = &self.paper_settings;
        let variant = self.recipe.variant().into_iter();
        json!({
            "format_version": FORMAT_VERSION,
            "experiment": self.recipe.experiment.name(),
            "n": self.recipe.n,
            "seed": self.recipe.seed,
            "variant": variant.collect::<Value>(),
            "model": self.model.name(),
            "lambda": self.lambda,
            "trace": self.trace,
            "snr": self.snr,
            "truth": TRUTH,
            "solve_arguments": self.solve_arguments(Path::new("")),
            "paper_settings": {
                "method": settings.method.name(),
                "rank": settings.rank,
                "step": settings.step,
                "max_iters": settings.max_iters,
            },
        })
    }
}

fn write_matrix(path: &Path, matrix: &Matrix) -> Result<()> {
    let n = matrix.dimension();
    if !matrix.is_complex() {
        let values = (0..n).flat_map(|row| (0..n).map(move |column| matrix.get(row, column)));
        return write_npy(path, &[n, n], Order::RowMajor, values);
    }
    let mut values = allocate::<Complex64>(n * n)?;
    matrix.for_each_lower(|row, column, value| {
        (values[column * n + row], values[row * n + column]) = (value.conj(), value);
    });
    write_npy(path, &[n, n], Order::RowMajor, values)
}
