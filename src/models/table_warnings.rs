//! What any model of a table should point out about its data.

use super::answer::Names;
use super::wording::{count, inline, number};
use crate::data::{Forest, Observations};
use crate::error::Result;
use crate::estimators::Job;
use crate::memory;

/// A code fills at least this share of a column, and so many cells.
const MANY: (f64, usize) = (0.01, 3);

/// A negative whole number is one if it lies this many times the range of the column's other values away from
/// them, or is the only negative value beside others that range too far to be steps on a scale. Otherwise it
/// must consist of nines, as 998 and −99.9 do but for their last digit, or be huge.
const APART: f64 = 2.0;
const WIDE_RANGE: f64 = 10.0;
const HUGE: f64 = 1e9;

const MOST_NAMED: usize = 3;

/// A row or a column without an entry is tied to no other. Nor are groups of them that share no entry.
/// `of_empty` says what follows for such rows, and for such columns.
pub fn warn_of_gaps(
    job: &mut Job,
    table: &Observations,
    names: &Names,
    of_empty: [&str; 2],
) -> Result<()> {
    let (m, lines) = (table.rows(), table.rows() + table.columns());
    if table.observed() as u64 == m as u64 * table.columns() as u64 {
        return Ok(());
    }
    let (mut seen, mut forest) = (memory::zeros::<u8>(lines)?, Forest::new(lines)?);
    table.for_each(|row, column, _| {
        (seen[row], seen[m + column]) = (1, 1);
        forest.join(row, m + column);
    });
    for (noun, seen, result) in
        [("row", &seen[..m], of_empty[0]), ("column", &seen[m..], of_empty[1])]
    {
        let empty = (0..seen.len()).filter(|&index| seen[index] == 0);
        let name = |index| if noun == "row" { names.row(index) } else { names.get(index) }.into();
        if let size @ 1.. = empty.clone().count() {
            let (many, listed) = (count(size, noun), inline(empty.map(name), size));
            job.warn(format!("No entry is observed in {many} ({listed}), {result}."));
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
             {} and {} ({}). Nothing ties the groups together, so the fit is no estimate of the gaps \
             between them. Solve each group on its own, or add rows that are observed in several \
             groups.",
            count(rows, "row"),
            count(sizes[smallest] - rows, "column"),
            inline(columns, sizes[smallest] - rows)
        ));
    }
    Ok(())
}

/// A list of entries that was read as a table.
pub fn warn_of_entry_list(job: &mut Job, table: &Observations) {
    let (m, n) = (table.rows(), table.columns());
    let is_index = |i, j| table.get(i, j).is_some_and(|value| value >= 0.0 && value.fract() == 0.0);
    if n == 3 && m > n && (0..m).all(|i| is_index(i, 0) && is_index(i, 1)) {
        job.warn(
            "The three columns were taken as a table. If each line is a row, a column and a value, \
             give them as a Matrix Market file.",
        );
    }
}

/// The least value of a column, how many cells have it, and the least of the others.
#[derive(Clone, Copy)]
struct End {
    value: f64,
    count: usize,
    next: f64,
}

impl End {
    const EMPTY: Self = Self { value: f64::INFINITY, count: 0, next: f64::INFINITY };

    fn see(&mut self, value: f64) {
        match value {
            _ if value >= self.next => {}
            _ if value > self.value => self.next = value,
            _ if value == self.value => self.count += 1,
            _ => *self = Self { value, count: 1, next: self.value },
        }
    }

    /// The value, if it looks like a code in a column of so many cells whose greatest is `greatest`. The
    /// column's values have been multiplied by `sign`.
    fn code(&self, cells: usize, greatest: f64, sign: f64) -> Option<f64> {
        let (code, range) = (sign * self.value, greatest - self.next);
        let is_many = self.count >= MANY.1 && self.count as f64 >= MANY.0 * cells as f64;
        if !is_many || range.is_nan() || range <= 0.0 {
            return None;
        }
        let digits = code.abs().to_string().replace('.', "");
        let is_nines =
            code.abs() > 90.0 && digits[..digits.len() - 1].bytes().all(|digit| digit == b'9');
        let is_apart = self.next - self.value >= APART * range;
        let is_code = match code < 0.0 && sign > 0.0 {
            true if code.fract() == 0.0 && is_apart => true,
            true if code.fract() == 0.0 && self.next >= 0.0 && range >= WIDE_RANGE => true,
            true => is_nines && (is_apart || code.fract() == 0.0),
            false => is_apart && (is_nines || code >= HUGE),
        };
        is_code.then_some(code)
    }
}

/// A value that fills many cells, lies at an end of a column, and is what people choose for a missing one.
pub fn warn_of_codes(job: &mut Job, table: &Observations, names: &Names) -> Result<()> {
    // The second end is that of the negated values.
    let mut columns = memory::collect((0..table.columns()).map(|_| (0, [End::EMPTY; 2])))?;
    table.for_each(|_, column, value| {
        let (cells, [least, greatest]) = &mut columns[column];
        *cells += 1;
        least.see(value);
        greatest.see(-value);
    });
    let suspects = columns.iter().enumerate().flat_map(|(column, (cells, [least, greatest]))| {
        let codes =
            [least.code(*cells, -greatest.value, 1.0), greatest.code(*cells, -least.value, -1.0)];
        codes.into_iter().flatten().map(move |code| (code, column))
    });
    let mut suspects: Vec<_> = suspects.collect();
    suspects.sort_by(|a, b| a.0.total_cmp(&b.0));
    for same in suspects.chunk_by(|a, b| a.0 == b.0).take(MOST_NAMED) {
        let code = same[0].0;
        let mut cells = 0;
        table.for_each(|_, _, value| cells += usize::from(value == code));
        let listed = inline(same.iter().map(|suspect| names.get(suspect.1).into()), same.len());
        job.warn(format!(
            "The value {code} fills {cells} cells, and looks like a code in {} \
             ({listed}). If it stands for a missing cell, give --missing {code}.",
            count(same.len(), "column"),
            code = number(code, 17)
        ));
    }
    Ok(())
}
