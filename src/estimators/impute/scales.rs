//! The centre and the scale of each column, which a few wrong cells do not move.
//!
//! A stored result is one of the scaled table, and `verify` scales its input again. So a change to these
//! rules needs a new rule version.

use crate::data::Observations;
use crate::error::Result;
use crate::memory;

/// At each end, this share of a column's values is moved in to the next value before its spread is taken.
const TAIL: f64 = 0.05;

/// What that leaves of the standard deviation of normal values.
const KEPT_SPREAD: f64 = 0.91;

/// A value further than this many scales from the centre counts as being this far.
const FURTHEST: f64 = 1e4;

/// The least or the greatest value is a limit of its column, as 0 is of concentrations, if this share of the
/// cells has it, and at least so many.
const AT_LIMIT: (f64, usize) = (0.01, 3);

/// How one column is scaled.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ColumnScale {
    pub centre: f64,
    /// 0 if the column is constant.
    pub scale: f64,
    /// No gap is filled beyond these. They are infinite where the values show no limit.
    pub lowest: f64,
    pub highest: f64,
    pub observed: usize,
}

impl ColumnScale {
    /// A gap stays NaN.
    pub fn scaled(&self, value: f64) -> f64 {
        match self.scale > 0.0 || value.is_nan() {
            true => ((value - self.centre) / self.scale).clamp(-FURTHEST, FURTHEST),
            false => 0.0,
        }
    }

    pub fn restored(&self, scaled: f64) -> f64 {
        self.centre + self.scale * scaled
    }

    /// What a gap is filled with.
    pub fn filled(&self, scaled: f64) -> f64 {
        self.restored(scaled).max(self.lowest).min(self.highest)
    }

    /// Of a column with these values, at least one, which it reorders.
    fn new(values: &mut [f64]) -> Self {
        let observed = values.len();
        let (least, greatest) = values
            .iter()
            .fold((f64::MAX, f64::MIN), |(least, greatest), &x| (least.min(x), greatest.max(x)));
        let count = |end: f64| values.iter().filter(|&&value| value == end).count();
        let (at_least, at_greatest) = (count(least), count(greatest));
        let is_limit = |count| count >= AT_LIMIT.1 && count as f64 >= AT_LIMIT.0 * observed as f64;

        // By chance, a short column has more than its share of wrong cells.
        let expected = TAIL * observed as f64;
        let tail = ((expected + expected.sqrt()).round() as usize).min((observed - 1) / 4);
        let mut ranked = |rank: usize| *values.select_nth_unstable_by(rank, f64::total_cmp).1;
        let (centre, low, high) = (ranked(observed / 2), ranked(tail), ranked(observed - 1 - tail));
        let scale = match () {
            () if least == greatest => 0.0,
            // Of two values, the rarer is no outlier.
            () if at_least + at_greatest == observed => 0.5 * (greatest - least),
            () if low < high => spread(values.iter().map(|x| x.clamp(low, high))) / KEPT_SPREAD,
            () => spread(values.iter().copied()),
        };
        Self {
            centre,
            scale,
            lowest: if is_limit(at_least) { least } else { f64::NEG_INFINITY },
            highest: if is_limit(at_greatest) { greatest } else { f64::INFINITY },
            observed,
        }
    }
}

/// The standard deviation.
fn spread(values: impl ExactSizeIterator<Item = f64> + Clone) -> f64 {
    let count = values.len() as f64;
    let mean = values.clone().sum::<f64>() / count;
    (values.map(|value| (value - mean).powi(2)).sum::<f64>() / count).sqrt()
}

/// An empty column is constant at the median of all cells.
pub fn column_scales(table: &Observations) -> Result<Vec<ColumnScale>> {
    let mut ends = memory::zeros::<usize>(table.columns() + 1)?;
    table.for_each(|_, column, _| ends[column + 1] += 1);
    (1..ends.len()).for_each(|column| ends[column] += ends[column - 1]);
    let (mut values, mut next) = (memory::zeros(table.observed())?, ends.clone());
    table.for_each(|_, column, value| {
        values[next[column]] = value;
        next[column] += 1;
    });
    let columns = ends.windows(2).map(|ends| &ends[..2]).map(|ends| ends[0]..ends[1]);
    let found = memory::collect(
        columns.map(|span| (!span.is_empty()).then(|| ColumnScale::new(&mut values[span]))),
    )?;
    let is_sparse = table.0.list.is_some();
    if !is_sparse && found.iter().all(Option::is_some) {
        return memory::collect(found.into_iter().flatten());
    }
    let whole = ColumnScale { observed: 0, scale: 0.0, ..ColumnScale::new(&mut values) };
    let mut scales = memory::collect(found.into_iter().map(|column| column.unwrap_or(whole)))?;
    if is_sparse {
        pool(&mut scales, whole);
    }
    Ok(scales)
}

/// Of a column with few cells, as ratings have, the other columns know more than it does. So each log-scale
/// is drawn to their mean, by as much as its sampling variance makes up of the variance among them. The
/// limits are those of the `whole` table.
fn pool(scales: &mut [ColumnScale], whole: ColumnScale) {
    let varying = || scales.iter().filter(|column| column.scale > 0.0);
    let cells: f64 = varying().map(|column| column.observed as f64).sum();
    if cells == 0.0 {
        return;
    }
    let average = |of: &dyn Fn(&ColumnScale) -> f64| {
        varying().map(|column| column.observed as f64 * of(column)).sum::<f64>() / cells
    };
    let sampling = |column: &ColumnScale| 1.0 / column.observed.max(1) as f64;
    let mean = average(&|column| column.scale.ln());
    let among = average(&|column| (column.scale.ln() - mean).powi(2) - sampling(column)).max(0.0);
    for column in scales {
        let own = if column.scale > 0.0 { column.scale.ln() } else { mean };
        column.scale = (mean + (own - mean) * among / (among + sampling(column))).exp();
        (column.lowest, column.highest) = (whole.lowest, whole.highest);
    }
}

pub fn scaled_table(table: &Observations, scales: &[ColumnScale]) -> Result<Observations> {
    table.map(|_, column, value| scales[column].scaled(value))
}
