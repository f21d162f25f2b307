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

/// Fewer cells than this do not show that a column is constant, or nearly so. In a sparse table they show no limits either.
const FEW_CELLS: usize = 30;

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

    /// Whether many cells have this value, at a limit. It is then no outlier, however badly it is predicted.
    pub fn is_limit(&self, value: f64) -> bool {
        value == self.lowest || value == self.highest
    }

    /// What a gap is filled with.
    pub fn filled(&self, scaled: f64) -> f64 {
        self.restored(scaled).max(self.lowest).min(self.highest)
    }

    /// Of a column with these values, at least one, which it reorders.
    fn new(values: &mut [f64]) -> Self {
        let observed = values.len();
        // By chance, a short column has more than its share of wrong cells.
        let expected = TAIL * observed as f64;
        let tail = ((expected + expected.sqrt()).round() as usize).min((observed - 1) / 4);
        let mut ranked = |rank: usize| *values.select_nth_unstable_by(rank, f64::total_cmp).1;
        let (centre, low, high) = (ranked(observed / 2), ranked(tail), ranked(observed - 1 - tail));
        let limit = |end: f64, none: f64| {
            let count = count(values, end);
            if count >= AT_LIMIT.1 && count as f64 >= AT_LIMIT.0 * observed as f64 {
                end
            } else {
                none
            }
        };
        let plain = Self {
            centre,
            scale: spread(values.iter().map(|value| value.clamp(low, high))) / KEPT_SPREAD,
            lowest: limit(values.iter().copied().fold(f64::MAX, f64::min), f64::NEG_INFINITY),
            highest: limit(values.iter().copied().fold(f64::MIN, f64::max), f64::INFINITY),
            observed,
        };
        let has_two_levels = count(values, low) + count(values, high) + tail >= observed;
        if low < high && !has_two_levels { plain } else { plain.of_exceptions(values) }
    }

    /// For a column that has mostly one value or two. The scale is half the typical distance of the values
    /// beside the centre, so that those are no outliers. If they agree, they are the column's other limit.
    fn of_exceptions(self, values: &[f64]) -> Self {
        let distance = |value: &f64| (value - self.centre).abs();
        let mut others =
            Vec::from_iter(values.iter().copied().filter(|&value| value != self.centre));
        others.sort_unstable_by(|a, b| distance(a).total_cmp(&distance(b)).then(a.total_cmp(b)));
        let Some(&typical) = others.get(others.len().saturating_sub(1) / 2) else {
            return Self { scale: 0.0, ..self };
        };
        let scale = 0.5 * distance(&typical);
        match count(&others, typical) {
            // A single one is taken for a slip, and lies far off.
            _ if others.len() == 1 && self.observed >= FEW_CELLS => {
                Self { scale: distance(&typical) / FURTHEST, ..self }
            }
            agreeing if agreeing > 1 && 2 * agreeing > others.len() => {
                let (lowest, highest) = (typical.min(self.centre), typical.max(self.centre));
                Self { scale, lowest, highest, ..self }
            }
            _ => Self { scale, ..self },
        }
    }
}

fn count(values: &[f64], wanted: f64) -> usize {
    values.iter().filter(|&&value| value == wanted).count()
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
/// is drawn to their mean, by as much as its sampling variance makes up of the variance among them. A
/// column that shows no limits of its own gets those of the `whole` table.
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
        if column.observed < FEW_CELLS || !column.lowest.is_finite() {
            column.lowest = whole.lowest;
        }
        if column.observed < FEW_CELLS || !column.highest.is_finite() {
            column.highest = whole.highest;
        }
        if column.observed >= FEW_CELLS && column.scale == 0.0 {
            continue;
        }
        let own = if column.scale > 0.0 { column.scale.ln() } else { mean };
        column.scale = (mean + (own - mean) * among / (among + sampling(column))).exp();
    }
}

pub fn scaled_table(table: &Observations, scales: &[ColumnScale]) -> Result<Observations> {
    table.map(|_, column, value| scales[column].scaled(value))
}
