//! Tables that `pcp` solves as asked, but hardly as their user means.

use super::answer::{Names, Solved};
use super::wording::{count, inline, number};
use crate::data::{Forest, Observations};
use crate::error::Result;
use crate::estimators::shrinkage::{Line, Shrinkage};
use crate::estimators::{Job, Outlier};
use crate::memory;

/// Until the error is this small, L may be short only because the solve is unfinished.
const SETTLED: f64 = 1e-2;

const CENTRING: &str = " If the rank then climbs too far, subtracting each column's median first \
                        lessens the bias at this lambda.";

/// A row or a column without an entry is tied to no other. Nor are groups of them that share no entry.
pub fn warn_of_gaps(job: &mut Job, table: &Observations, names: &Names) -> Result<()> {
    let (m, lines) = (table.rows(), table.rows() + table.columns());
    if table.observed() as u64 == m as u64 * table.columns() as u64 {
        return Ok(());
    }
    let (mut seen, mut forest) = (memory::zeros::<u8>(lines)?, Forest::new(lines)?);
    table.0.for_each(0..table.0.rows, |row, column, _| {
        (seen[row], seen[m + column]) = (1, 1);
        forest.join(row, m + column);
    });
    for (noun, seen) in [("row", &seen[..m]), ("column", &seen[m..])] {
        let empty = (0..seen.len()).filter(|&index| seen[index] == 0);
        let name = |index| if noun == "row" { names.row(index) } else { names.get(index) }.into();
        if let size @ 1.. = empty.clone().count() {
            let (many, listed) = (count(size, noun), inline(empty.map(name), size));
            job.warn(format!("No entry is observed in {many} ({listed}), so L is 0 there."));
        }
    }

    let groups = forest.count - seen.iter().filter(|&&seen| seen == 0).count();
    if groups > 1 {
        let roots = memory::collect((0..lines).map(|line| forest.root(line)))?;
        let mut sizes = memory::zeros::<usize>(lines)?;
        roots.iter().for_each(|&root| sizes[root] += 1);
        let in_use = (0..lines).filter(|&root| sizes[root] > 1);
        let smallest = in_use.min_by_key(|&root| sizes[root]).unwrap_or_default();
        let rows = roots[..m].iter().filter(|&&root| root == smallest).count();
        let columns = (m..lines).filter(|&line| roots[line] == smallest);
        let columns = columns.map(|line| names.get(line - m).into());
        job.warn(format!(
            "The observed cells form {groups} groups that share no row or column; the smallest has \
             {} and {} ({}). Nothing ties the groups together, so L is no estimate of the gaps \
             between them. Solve each group on its own, or add rows that are observed in several \
             groups.",
            count(rows, "row"),
            count(sizes[smallest] - rows, "column"),
            inline(columns, sizes[smallest] - rows)
        ));
    }
    Ok(())
}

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

/// A single line, or a list of entries that was read as a table.
pub fn warn_of_shape(job: &mut Job, table: &Observations) {
    let (m, n) = (table.rows(), table.columns());
    let is_index = |i, j| table.get(i, j).is_some_and(|value| value >= 0.0 && value.fract() == 0.0);
    if m.min(n) == 1 {
        let noun = if m == 1 { "row" } else { "column" };
        job.warn(format!(
            "A single {noun} has no pattern to share, so L only clips its largest entries. Give \
             several {noun}s."
        ));
    } else if n == 3 && m > n && (0..m).all(|i| is_index(i, 0) && is_index(i, 1)) {
        job.warn(
            "The three columns were taken as a table. If each line is a row, a column and a value, \
             give them as a Matrix Market file.",
        );
    }
}
