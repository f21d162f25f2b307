//! Principal component pursuit: robust PCA of any table.

use super::answer::{Answer, Cell, Field, Solved, Table};
use super::dataset::{LAMBDA, ModelOption, Sizes};
use super::entry::{Entry, Input};
use super::parts::{FACTOR_TABLE, LOW_RANK, OUTLIERS, numbered};
use super::pcp_warnings::{warn_of_shrinkage, warn_of_single_line};
use super::table_warnings::{warn_of_codes, warn_of_entry_list, warn_of_gaps};
use super::wording::{count, inline, number};
use crate::data::{Factor, Observations};
use crate::error::Result;
use crate::estimators::{FactorRows, Job, Outlier, Separation};
use crate::fail;
use crate::kernels::Interval;
use crate::problem::{AnyInstance, Footprint, Problem};
use crate::pursuit::{Sides, TableFit};
use crate::report::Status;
use crate::settings::options::Range;

/// The arrays that a result has beside those of every model.
pub const LEFT: &str = "left.npy";
pub const RIGHT: &str = "right.npy";
pub const LOW_RANK_ARRAY: &str = "low-rank.npy";

/// Up to this many cells, a table is written as CSV.
pub const CSV_CELLS: usize = 1_000_000;

/// How many outliers the summary lists.
const SHOWN: usize = 5;

pub const NPY: ModelOption = ModelOption {
    name: "npy",
    placeholder: "BOOL",
    range: Range::Switch,
    help: "Write low-rank.npy and filled.npy in place of CSV [default: the first, beyond a million cells]",
};

pub const ENTRY: Entry = Entry {
    name: "pcp",
    objective: "min |L|_* + lambda |M - L|_1 over the observed entries of any table",
    example: "table.csv --out result --picture parts.png",
    input: Input::Table,
    options: &[LAMBDA, NPY],
    tables: &[LEFT, RIGHT, FACTOR_TABLE, LOW_RANK, LOW_RANK_ARRAY, OUTLIERS],
    footprint: |Sizes { n, entries, vectors, .. }| {
        let columns = if vectors == 0 { n } else { vectors };
        footprint((n, columns), entries.filter(|&entries| Observations::lists(n, columns, entries)))
    },
    pose: |data, given| Problem::pcp(data.table()?, given.number(LAMBDA)),
    answer,
    ..Entry::USUAL
};

impl Problem {
    /// Principal component pursuit: min ‖L‖_* + λ‖M − L‖₁ over the observed entries of an m × n table.
    /// `lambda` defaults to [`Observations::default_lambda`]. There is no trace to set.
    ///
    /// With L = UΣVᵀ, the solution's factor has m + n rows: U√Σ above V√Σ. So L is its top times the
    /// transpose of its bottom, and the report's trace is 2‖L‖_*. If L is 0, the report's rank is 0 and
    /// the factor is one column of zeros. The dual has a value in [−1, 1] for each cell, row by row,
    /// or for each observed entry in that order if the table came from [`Observations::entries`].
    ///
    /// ```
    /// use spectraprox::estimators::Separation;
    /// use spectraprox::{Observations, Problem, Settings};
    ///
    /// let mut cells = [1.0; 5 * 10];
    /// (cells[2 * 10 + 5], cells[7]) = (40.0, f64::NAN);
    /// let (table, settings) = (Observations::dense(5, 10, &cells)?, Settings::default());
    /// let found = spectraprox::solve(Problem::pcp(table.clone(), None)?, settings)?;
    /// let parts = Separation::new(&table, &found.factor, &found.report, settings.tol)?;
    /// assert_eq!((found.report.rank, parts.outliers.len()), (1, 1));
    /// assert!((parts.outliers[0].low_rank - 1.0).abs() < 1e-4);
    /// # Ok::<(), spectraprox::Error>(())
    /// ```
    pub fn pcp(table: Observations, lambda: Option<f64>) -> Result<Self> {
        let lambda = lambda.unwrap_or(table.default_lambda());
        let (penalty, effects) = (Interval::UNIT, Sides::default());
        Self::table_fit(TableFit { table, penalty, lambda, effects, weighs_norm: false }, lambda)
    }

    /// `lambda` is as the caller knows it.
    pub(super) fn table_fit(fit: TableFit, lambda: f64) -> Result<Self> {
        let table = &fit.table;
        let listed = table.0.list.is_some().then_some(table.observed());
        Self::new(footprint((table.rows(), table.columns()), listed), Some(lambda), move |setup| {
            if setup.trace.is_some() {
                fail!(
                    Option,
                    "the fit to a table has no trace to set; leave it out, and change lambda"
                );
            }
            Ok(AnyInstance::Table(fit.clone()))
        })
    }
}

fn footprint((m, n): (usize, usize), sparse_entries: Option<usize>) -> Footprint {
    Footprint {
        n: m.saturating_add(n),
        short_side: Some(m.min(n)),
        sparse_entries,
        ..Footprint::default()
    }
}

fn answer(job: &mut Job, solved: &Solved) -> Result<Answer> {
    let (table, factor, names) = (solved.data.table()?, &solved.solution.factor, solved.names);
    let (m, n) = (table.rows(), table.columns());
    let Separation { singular_values, outliers, threshold, doubtful } =
        Separation::new(&table, factor, &solved.solution.report, job.settings.tol)?;
    let (rank, missing) = (singular_values.len(), m as u64 * n as u64 - table.observed() as u64);
    warn_of_gaps(job, &table, names, ["so L is 0 there"; 2])?;
    warn_of_codes(job, &table, names)?;
    warn_of_single_line(job, &table);
    warn_of_entry_list(job, &table);
    warn_of_shrinkage(job, solved, &outliers)?;
    if rank == 0 && !outliers.is_empty() {
        job.warn("No low-rank part stands out, so L is 0. A larger --lambda fits one.");
    }
    if doubtful > 0 && solved.solution.report.status == Status::Optimal {
        job.warn(format!(
            "The tolerance, not the noise, sets the outliers' threshold, and leaves about {} in \
             doubt. Lower --tol, or subtract the table's typical value.",
            count(doubtful, "cell")
        ));
    }
    if table.is_listed() && solved.parameters.number(NPY) == Some(1.0) {
        job.warn(
            "A list of entries gets no low-rank.npy; multiply left.npy by right.npy transposed.",
        );
    }

    let values = inline(singular_values.iter().map(|&value| number(value, 4)), rank);
    let mut summary = vec![match rank {
        0 => "The low-rank part L is 0.".into(),
        _ => format!("The low-rank part L has rank {rank}; its singular values are {values}."),
    }];
    summary.extend((missing > 0).then(|| {
        format!("{missing} of the {} entries were treated as missing.", m as u64 * n as u64)
    }));
    summary.push(format!(
        "{} of the {} observed entries are outliers: further than {} from L.",
        outliers.len(),
        table.observed(),
        number(threshold, 3)
    ));
    summary.extend(outliers.iter().take(SHOWN).map(|outlier| {
        let (row, column) = (names.row(outlier.row as usize), names.get(outlier.column as usize));
        let (observed, fitted) = (number(outlier.observed, 6), number(outlier.low_rank, 4));
        format!("  row {row}, column {column}: {observed}, where L has {fitted}")
    }));
    let fields = vec![
        ("rows", m.into()),
        ("columns", n.into()),
        ("singular_values", singular_values.into_iter().collect()),
        ("outliers", outliers.len().into()),
        ("outlier_threshold", threshold.into()),
        ("missing", Field::Count(missing)),
    ];

    let fits_csv =
        |cells| solved.parameters.number(NPY).map_or(cells <= CSV_CELLS, |npy| npy == 0.0);
    let mut tables = vec![outlier_table(outliers)];
    if fits_csv((m + n) * factor.rank()) {
        tables.push(factor_table(factor.clone(), m));
    }
    if !table.is_listed() && fits_csv(m * n) {
        let rows = FactorRows::new(factor)?;
        let row = move |i| (0..n).map(|j| rows.product(i, m + j)).collect();
        tables.push(Table::by_row(LOW_RANK, (m, n), names, row));
    }
    Ok(Answer { summary, fields, tables, ..Answer::default() })
}

pub fn outlier_table(outliers: Vec<Outlier>) -> Table {
    Table {
        file: OUTLIERS,
        header: ["row", "column", "observed", "low_rank", "residual"].map(String::from).into(),
        len: outliers.len(),
        row: Box::new(move |index| {
            let outlier = outliers[index];
            let place = [Cell::Row(outlier.row as usize), Cell::Variable(outlier.column as usize)];
            let numbers =
                [outlier.observed, outlier.low_rank, outlier.residual()].map(Cell::Number);
            place.into_iter().chain(numbers).collect()
        }),
    }
}

/// A line for each of the `m` rows of the table, and then for each column.
fn factor_table(factor: Factor, m: usize) -> Table {
    let header = ["side", "name"].map(String::from).into_iter();
    Table {
        file: FACTOR_TABLE,
        header: header.chain(numbered("column", factor.rank())).collect(),
        len: factor.dimension(),
        row: Box::new(move |index| {
            let place = match index.checked_sub(m) {
                None => [Cell::Text("row".into()), Cell::Row(index)],
                Some(column) => [Cell::Text("column".into()), Cell::Variable(column)],
            };
            let numbers = (0..factor.rank()).map(|k| Cell::Number(factor.get(index, k).re));
            place.into_iter().chain(numbers).collect()
        }),
    }
}
