//! Unpenalised effects: an offset for each row or each column, which the fit has beside L.
//!
//! The least nuclear norm of Z less its effects is that of Z with its rows or columns centred. So a
//! step keeps the means of its matrix A as the effects, and shrinks only the centred A.

use crate::archive::Archive;
use crate::data::observations::Tall;
use crate::error::Result;
use crate::kernels::{TableRows, add_scaled};
use crate::memory;

/// Which lines of a table have effects.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sides {
    pub rows: bool,
    pub columns: bool,
}

impl Sides {
    /// From the caller's sides to the stored table's, or back.
    pub fn oriented(self, table: &Tall) -> Self {
        let (rows, columns) = table.orient((self.rows, self.columns));
        Self { rows, columns }
    }

    pub fn count(self) -> usize {
        usize::from(self.rows) + usize::from(self.columns)
    }

    /// How many stored rows and columns have an effect.
    pub fn lines(self, table: &Tall) -> (usize, usize) {
        (usize::from(self.rows) * table.rows, usize::from(self.columns) * table.columns)
    }
}

/// The sums of the last step's matrix along the lines that have effects.
#[derive(Clone, Copy)]
pub struct LineSums<'a> {
    pub rows: &'a [f64],
    pub columns: &'a [f64],
}

/// A value for each stored row and each stored column. A side without effects is empty.
#[derive(Default)]
pub struct Effects {
    pub rows: Vec<f64>,
    pub columns: Vec<f64>,
}

impl Effects {
    pub fn new(table: &Tall, sides: Sides) -> Result<Self> {
        let (rows, columns) = sides.lines(table);
        Ok(Self { rows: memory::zeros(rows)?, columns: memory::zeros(columns)? })
    }

    pub fn sides(&self) -> Sides {
        Sides { rows: !self.rows.is_empty(), columns: !self.columns.is_empty() }
    }

    pub fn clear(&mut self) {
        self.rows.fill(0.0);
        self.columns.fill(0.0);
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.rows.copy_from_slice(&other.rows);
        self.columns.copy_from_slice(&other.columns);
    }

    /// Adds `factor` times the effects to the `values` of some rows, from the `first` on.
    pub fn add_to(&self, factor: f64, first: usize, rows: TableRows, values: &mut [f64]) {
        rows.add_offsets(factor, self.rows.get(first..).unwrap_or_default(), &self.columns, values);
    }

    /// For a listed table, what the step of each effect is multiplied by. It makes a line with few entries
    /// move its effect as fast as an average line does. For a dense table it is empty.
    pub fn paces(table: &Tall, sides: Sides) -> Result<Self> {
        let mut paces =
            Self::new(table, if table.list.is_some() { sides } else { Sides::default() })?;
        if paces.sides().count() > 0 {
            table.for_each(0..table.rows, |row, column, _| {
                let (row, column) = table.orient((row, column));
                let counts =
                    paces.rows.get_mut(row).into_iter().chain(paces.columns.get_mut(column));
                counts.for_each(|count| *count += 1.0);
            });
        }
        for counts in [&mut paces.rows, &mut paces.columns] {
            let average = mean(counts.iter());
            counts.iter_mut().for_each(|count| *count = (average / count.max(1.0)).max(1.0));
        }
        Ok(paces)
    }

    /// Adds the means of an m × n matrix, times their `paces`. With both sides, the rows get its overall mean.
    pub fn add_means(&mut self, sums: LineSums, paces: &Self, (m, n): (usize, usize)) {
        let overall = if self.rows.is_empty() { 0.0 } else { mean(sums.columns.iter()) };
        for ((effect, sum), pace) in self.rows.iter_mut().zip(sums.rows).zip(or_ones(&paces.rows)) {
            *effect += pace * sum / n as f64;
        }
        let columns = self.columns.iter_mut().zip(sums.columns).zip(or_ones(&paces.columns));
        columns.for_each(|((effect, sum), pace)| *effect += (pace * sum - overall) / m as f64);
    }

    /// The squared Frobenius norm of what [`Self::add_means`] has added to `earlier`, over the paces.
    pub fn squared_move(&self, earlier: &Self, paces: &Self, (m, n): (usize, usize)) -> f64 {
        let squares = |new: &[f64], old: &[f64], paces| {
            let moves = new.iter().zip(old).zip(or_ones(paces));
            moves.map(|((new, old), pace)| (new - old).powi(2) / pace).sum::<f64>()
        };
        n as f64 * squares(&self.rows, &earlier.rows, &paces.rows)
            + m as f64 * squares(&self.columns, &earlier.columns, &paces.columns)
    }

    pub fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        [("table.row_effects", &mut self.rows), ("table.column_effects", &mut self.columns)]
            .into_iter()
            .filter(|side| !side.1.is_empty())
            .try_for_each(|(name, values)| archive.array(name, values))
    }
}

fn or_ones(values: &[f64]) -> impl Iterator<Item = f64> {
    values.iter().copied().chain(std::iter::repeat(1.0))
}

pub fn mean<'a>(values: impl ExactSizeIterator<Item = &'a f64>) -> f64 {
    let count = values.len().max(1) as f64;
    values.sum::<f64>() / count
}

/// Subtracts the mean row from a matrix whose rows are as long as `means`, and leaves it there.
pub fn centre_columns(matrix: &mut [f64], means: &mut [f64]) {
    let share = means.len() as f64 / matrix.len() as f64;
    means.fill(0.0);
    for row in matrix.chunks_exact(means.len()) {
        means.iter_mut().zip(row).for_each(|(mean, entry)| *mean += share * entry);
    }
    for row in matrix.chunks_exact_mut(means.len()) {
        row.iter_mut().zip(&*means).for_each(|(entry, mean)| *entry -= mean);
    }
}

/// Turns B = AQ and AᵀB into those of the centred A. The pass has centred the rows of A in B already.
/// Both are stored row by row, as wide as `scratch`.
pub fn centre_products(
    sums: LineSums,
    images: &mut [f64],
    products: &mut [f64],
    scratch: &mut [f64],
) {
    if !sums.columns.is_empty() {
        centre_columns(images, scratch);
        for (row, &sum) in products.chunks_exact_mut(scratch.len()).zip(sums.columns) {
            add_scaled(row, -sum, scratch);
        }
    }
    if !sums.rows.is_empty() {
        centre_columns(products, scratch);
    }
}

/// Subtracts each row's mean from whole rows, given their sums.
pub fn centre_rows(values: &mut [f64], sums: &[f64]) {
    let Some(n) = values.len().checked_div(sums.len()) else { return };
    for (row, sum) in values.chunks_exact_mut(n).zip(sums) {
        let mean = sum / n as f64;
        row.iter_mut().for_each(|value| *value -= mean);
    }
}

/// Turns AᵀA into that of A with its columns centred, given their sums over `rows` rows.
pub fn centre_gram(gram: &mut [f64], sums: &[f64], rows: usize) {
    for (column, &sum) in gram.chunks_exact_mut(sums.len().max(1)).zip(sums) {
        add_scaled(column, -sum / rows as f64, sums);
    }
}
