//! Tables that `pcp` solves as asked, but hardly as their user means.

use super::answer::Solved;
use super::wording::number;
use crate::data::Observations;
use crate::error::Result;
use crate::estimators::shrinkage::{Line, Shrinkage};
use crate::estimators::{Job, Outlier};

/// Until the error is this small, L may be short only because the solve is unfinished.
const SETTLED: f64 = 1e-2;

const CENTRING: &str = " If the rank then climbs too far, subtracting each column's median first \
                        lessens the bias at this lambda.";

/// A λ at which the penalty holds L back from the data.
pub fn warn_of_shrinkage(job: &mut Job, solved: &Solved, outliers: &[Outlier]) -> Result<()> {
    let (table, names, report) = (solved.data.table()?, solved.names, &solved.solution.report);
    if report.kkt_error > SETTLED || report.rank == 0 || table.rows().min(table.columns()) == 1 {
        return Ok(());
    }
    let shrinkage = Shrinkage::new(&table, &solved.solution.factor, outliers)?;
    let doubled = number(2.0 * solved.lambda.unwrap_or_default(), 2);
    let raise = format!("Raise --lambda to {doubled}, and double it while this warning stays.");
    if let Some((line, kept)) = shrinkage.bias()? {
        let (place, other_cure) = match line {
            Line::Row(row) => (format!("row {}", names.row(row)), ""),
            Line::Column(column) => (
                format!("column {}", names.get(column)),
                if is_off_centre(&table, column) { CENTRING } else { "" },
            ),
        };
        job.warn(format!(
            "L is biased towards 0, as lambda is too small for this table: in {place} it keeps \
             about {:.0}% of the values. {raise}{other_cure}",
            100.0 * kept
        ));
    } else if shrinkage.has_false_outliers()? {
        job.warn(format!(
            "Some of the outliers fit the table's pattern, and L falls short of them, as lambda is \
             too small for this table. {raise}"
        ));
    }
    Ok(())
}

/// Whether most of a column lies on one side of 0.
fn is_off_centre(table: &Observations, column: usize) -> bool {
    let values = (0..table.rows()).filter_map(|row| table.get(row, column));
    let signs = values.filter(|&value| value != 0.0).map(f64::signum);
    2.0 * signs.clone().sum::<f64>().abs() > signs.count() as f64
}

pub fn warn_of_single_line(job: &mut Job, table: &Observations) {
    if table.rows().min(table.columns()) == 1 {
        let noun = if table.rows() == 1 { "row" } else { "column" };
        job.warn(format!(
            "A single {noun} has no pattern to share, so L only clips its largest entries. Give \
             several {noun}s."
        ));
    }
}
