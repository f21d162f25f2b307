//! The files of a result other than its report.

use std::iter::once;
use std::path::Path;

use super::answer::Rows;
use super::{Answer, Inputs, Outcome};
use crate::formats::{Cell, Order, write_csv, write_npy};
use crate::{ModelKind, Result};

pub const FACTOR: &str = "factor.npy";
pub const DUAL: &str = "dual.npy";
const LOADINGS: &str = "loadings.csv";
const FACTOR_TABLE: &str = "factor.csv";
const LOW_RANK: &str = "low-rank.csv";
const OUTLIERS: &str = "outliers.csv";
const ANGLES: &str = "angles.csv";
const LABELS: &str = "labels.csv";

/// Every name that a result may have.
pub const ALL: [&str; 8] =
    [FACTOR, DUAL, LOADINGS, FACTOR_TABLE, LOW_RANK, OUTLIERS, ANGLES, LABELS];

/// The names that a result of this model may have.
pub fn names(model: ModelKind) -> impl Iterator<Item = &'static str> {
    use ModelKind::*;
    let tables: &[_] = match model {
        SparsePca => &[LOADINGS],
        SparseLowRank | Constrained | LeastSquares => &[FACTOR_TABLE],
        RobustPca => &[FACTOR_TABLE, LOW_RANK, OUTLIERS],
        PhaseSync => &[ANGLES],
        MaxCut | Community => &[LABELS],
        Sdp => &[],
    };
    [FACTOR, DUAL].into_iter().chain(tables.iter().copied())
}

/// Writes the arrays and the tables into `folder`.
pub fn write(folder: &Path, outcome: &Outcome) -> Result<()> {
    let (factor, dual) = (&outcome.solution.factor, &outcome.solution.dual);
    let (n, inputs) = (factor.dimension(), outcome.inputs);
    let (path, shape) = (folder.join(FACTOR), [n, factor.rank()]);
    let entries = (0..n * shape[1]).map(|i| factor.get(i / shape[1], i % shape[1]));
    match factor.as_real() {
        Some(_) => write_npy(&path, &shape, Order::RowMajor, entries.map(|entry| entry.re))?,
        None => write_npy(&path, &shape, Order::RowMajor, entries)?,
    }
    let shape = if outcome.square_dual { vec![n, n] } else { vec![dual.len()] };
    write_npy(&folder.join(DUAL), &shape, Order::RowMajor, dual.iter().copied())?;

    let table = |name: &str| Table { path: folder.join(name), n, inputs };
    let factor_table = |rows: &Rows| {
        let header = numbered("column", factor.rank());
        table(FACTOR_TABLE).write("variable", header, |i| rows.row(i).iter().map(|&v| v.into()))
    };
    match &outcome.answer {
        Answer::Components(all) => {
            let mut rows = vec![vec![0.0; all.len()]; n];
            for (number, component) in all.iter().enumerate() {
                component.loadings.iter().for_each(|&(i, loading)| rows[i][number] = loading);
            }
            let header = numbered("component", all.len());
            table(LOADINGS).write("variable", header, |i| rows[i].iter().map(|&v| v.into()))
        }
        Answer::Support(_) => factor_table(&Rows::new(factor)?),
        Answer::Outliers(outliers) => {
            let rows = &Rows::new(factor)?;
            factor_table(rows)?;
            if !inputs.coordinates {
                let header = (0..n).map(|i| inputs.name(i).into_owned());
                table(LOW_RANK)
                    .write("", header, |i| (0..n).map(move |j| rows.product(i, j).into()))?;
            }
            let lines = outliers.places.iter().map(|&(i, j)| {
                let (i, j) = (i as usize, j as usize);
                let observed = inputs.matrix().map_or(f64::NAN, |matrix| matrix.get(i, j));
                let fitted = rows.product(i, j);
                let numbers = [observed, fitted, observed - fitted].map(Cell::from);
                [label(inputs, i), label(inputs, j)].into_iter().chain(numbers)
            });
            let header = ["row", "column", "observed", "low_rank", "residual"];
            write_csv(&folder.join(OUTLIERS), header, lines)
        }
        Answer::Angles(angles) => {
            let header = ["radians", "degrees"].map(String::from);
            table(ANGLES)
                .write("node", header, |i| [angles[i], angles[i].to_degrees()].map(Cell::from))
        }
        Answer::Partition(partition) => {
            let cell = |i: usize| [Cell::Integer(partition.labels[i].into())];
            table(LABELS).write("node", ["label".into()], cell)
        }
        Answer::Matrix => Ok(()),
    }
}

fn numbered(word: &str, count: usize) -> impl Iterator<Item = String> {
    (1..=count).map(move |number| format!("{word}_{number}"))
}

fn label(inputs: &Inputs, index: usize) -> Cell<'_> {
    if inputs.names.is_some() { Cell::Text(inputs.name(index)) } else { (index + 1).into() }
}

/// A CSV file with a line for each row of X, which starts with that row's name.
struct Table<'a> {
    path: std::path::PathBuf,
    n: usize,
    inputs: &'a Inputs,
}

impl<'a> Table<'a> {
    fn write<Row: IntoIterator<Item = Cell<'a>>>(
        &self,
        corner: &str,
        header: impl IntoIterator<Item = String>,
        cells: impl Fn(usize) -> Row,
    ) -> Result<()> {
        let lines = (0..self.n).map(|i| once(label(self.inputs, i)).chain(cells(i)));
        write_csv(&self.path, once(corner.into()).chain(header), lines)
    }
}
