//! L as a thin factor, with the block of vectors that the next step starts from.

use super::effects::{Effects, Sides, mean};
use crate::archive::{Archive, misfit};
use crate::data::observations::Tall;
use crate::data::triangle::padded;
use crate::data::{Factor, check_strided};
use crate::error::Result;
use crate::kernels::{RightFactor, TableRows, Thin, dot, norm};
use crate::memory::Aligned;
use crate::{fail, memory};

/// L = left · rightᵀ over the first `rank` columns of both.
///
/// After a step the `count` columns of right are orthonormal, and those of left are orthogonal.
#[derive(Default)]
pub struct ThinPoint {
    pub rows: usize,
    pub columns: usize,
    pub rank: usize,
    pub count: usize,
    /// Row by row, `left_stride` apart.
    pub left: Aligned<f64>,
    pub left_stride: usize,
    /// Right, column by column, each padded to whole tiles.
    pub vectors: Aligned<f64>,
    /// The same row by row, as of [`Self::arrange`].
    by_row: Aligned<f64>,
    /// The norm of each term of rank one, largest first.
    pub values: Aligned<f64>,
    /// The fit is L plus these. L is centred along the lines that have them.
    pub effects: Effects,
}

impl ThinPoint {
    pub fn new(table: &Tall, sides: Sides) -> Result<Self> {
        let effects = Effects::new(table, sides)?;
        Ok(Self { rows: table.rows, columns: table.columns, effects, ..Self::default() })
    }

    /// The entries that [`Self::reserve`] takes.
    pub fn workspace(rows: usize, columns: usize, count: usize) -> f64 {
        (rows as f64 + 2.0 * columns as f64) * padded(count) as f64
    }

    pub fn reserve(&mut self, count: usize) -> Result<()> {
        self.left.grow(self.rows * padded(count))?;
        self.reserve_right(count)
    }

    pub fn reserve_right(&mut self, count: usize) -> Result<()> {
        self.vectors.grow(padded(self.columns) * count)?;
        self.by_row.grow(self.columns * padded(count))?;
        self.values.grow(count)
    }

    /// Makes room for a left factor of this rank, whose values are then to be written.
    pub fn set_rank(&mut self, rank: usize) -> Result<()> {
        (self.rank, self.left_stride) = (rank, padded(rank.max(1)));
        if self.left.len() >= self.rows * self.left_stride {
            return Ok(());
        }
        // Pages that are never written cost nothing, while many outgrown arrays would stay in the heap.
        self.left.reserve(self.rows * padded((4 * rank).clamp(1, self.columns)))
    }

    /// Follows a change of `vectors` or `count`.
    pub fn arrange(&mut self) {
        let (len, stride) = (padded(self.columns), padded(self.count));
        for (index, row) in self.by_row.chunks_exact_mut(stride).take(self.columns).enumerate() {
            row[self.count..].fill(0.0);
            for (column, entry) in row[..self.count].iter_mut().enumerate() {
                *entry = self.vectors[column * len + index];
            }
        }
    }

    pub fn block(&self) -> &[f64] {
        &self.vectors[..padded(self.columns) * self.count]
    }

    pub fn right(&self) -> RightFactor<'_> {
        let stride = padded(self.count);
        RightFactor {
            by_row: (&self.by_row[..self.columns * stride], stride),
            vectors: self.block(),
        }
    }

    /// The left factor from this row on.
    pub fn left_from(&self, row: usize) -> Thin<'_> {
        (&self.left[row * self.left_stride..], self.left_stride)
    }

    /// Writes the fit in the cells of some rows, from the `first` on.
    pub fn sample(&self, first: usize, rows: TableRows, out: &mut [f64]) {
        rows.sample(self.left_from(first), self.right(), self.rank, out);
        self.effects.add_to(1.0, first, rows, out);
    }

    /// Recomputes `values` from the factors. Their sum is then at least ‖L‖_*, however rough those are.
    pub fn measure(&mut self) {
        let values = &mut self.values[..self.rank];
        values.fill(0.0);
        for row in self.left.chunks_exact(self.left_stride).take(self.rows) {
            values.iter_mut().zip(row).for_each(|(sum, entry)| *sum += entry * entry);
        }
        for (value, vector) in
            values.iter_mut().zip(self.vectors.chunks_exact(padded(self.columns)))
        {
            *value = value.sqrt() * norm(vector);
        }
    }

    pub fn nuclear_norm(&self) -> f64 {
        self.values[..self.rank].iter().sum::<f64>() + 0.0
    }

    /// The squared Frobenius norm of the caller's factor.
    pub fn trace(&self) -> f64 {
        let sides = [(&self.effects.rows, self.columns), (&self.effects.columns, self.rows)];
        let effects = sides.iter().filter(|side| !side.0.is_empty());
        2.0 * self.nuclear_norm()
            + effects.map(|&(values, ones)| dot(values, values) + ones as f64).sum::<f64>()
    }

    /// The stored rows and columns begin at these rows of the caller's factor.
    fn offsets(&self, table: &Tall) -> (usize, usize) {
        if table.transposed { (self.columns, 0) } else { (0, self.rows) }
    }

    /// Writes the caller's factor, column by column: U√Σ above V√Σ, for L = UΣVᵀ.
    pub fn write(&self, table: &Tall, out: &mut [f64], stride: usize) -> Result<()> {
        if self.rank == 0 {
            return Ok(());
        }
        check_strided(out.len(), self.rows + self.columns, self.rank, stride)?;
        let (top, bottom) = self.offsets(table);
        let terms = self.vectors.chunks_exact(padded(self.columns)).zip(&self.values[..self.rank]);
        for (column, (vector, value)) in terms.enumerate() {
            // The sign that makes a background of positive values a product of positive factors.
            let root = value.sqrt().max(f64::MIN_POSITIVE).copysign(vector.iter().sum());
            let (out, left) = (&mut out[column * stride..], self.left[column..].iter());
            let left = out[top..][..self.rows].iter_mut().zip(left.step_by(self.left_stride));
            left.for_each(|(out, entry)| *out = entry / root);
            let right = out[bottom..][..self.columns].iter_mut().zip(vector);
            right.for_each(|(out, entry)| *out = entry * root);
        }
        Ok(())
    }

    /// The same as a [`Factor`], which has one column of zeros if L is 0. A column for the effects of
    /// the caller's rows may follow, and one for those of its columns, each with ones on the other side.
    pub fn export(&self, table: &Tall) -> Result<Factor> {
        let n = self.rows + self.columns;
        let mut parts = memory::zeros(n * (self.rank.max(1) + self.effects.sides().count()))?;
        self.write(table, &mut parts, n)?;
        let (of_rows, of_columns) = table.orient((&self.effects.rows, &self.effects.columns));
        let sides = [(of_rows, 0), (of_columns, n - of_columns.len())];
        let sides = sides.into_iter().filter(|side| !side.0.is_empty());
        for (column, (effects, start)) in parts[n * self.rank.max(1)..].chunks_mut(n).zip(sides) {
            column.fill(1.0);
            column[start..][..effects.len()].copy_from_slice(effects);
        }
        Ok(Factor { n, complex: false, parts })
    }

    /// Takes a caller's factor as it stands, so that right need not be orthonormal. Where there are
    /// effects, they take the means of its columns, and a column that is then 0 is left out.
    pub fn import(&mut self, table: &Tall, factor: &Factor) -> Result<()> {
        factor.check_rows(self.rows + self.columns)?;
        let ((top, bottom), (m, n)) = (self.offsets(table), (self.rows, self.columns));
        let sides = self.effects.sides();
        let terms = factor.as_real().unwrap_or_default().chunks_exact(m + n);
        let terms = terms.map(|column| (&column[top..][..m], &column[bottom..][..n]));
        let is_flat = |half: &[f64]| half.iter().all(|&value| value == half[0]);
        let is_effect =
            |(left, right)| sides.columns && is_flat(left) || sides.rows && is_flat(right);
        let rank = terms.clone().filter(|&term| !is_effect(term)).count();
        if factor.as_real().is_none() || rank > n {
            fail!(
                Input,
                "the factor must be real, with at most {n} columns; use a result of the same problem"
            );
        }
        self.count = rank.max(1);
        self.reserve_right(self.count)?;
        self.set_rank(self.count)?;
        self.left[..m * self.left_stride].fill(0.0);
        self.vectors[..n].fill(0.0);
        self.effects.clear();
        let mut column = 0;
        for (left, right) in terms {
            let left_mean = if sides.columns { mean(left.iter()) } else { 0.0 };
            let right_mean = if sides.rows { mean(right.iter()) } else { 0.0 };
            let Effects { rows, columns } = &mut self.effects;
            columns.iter_mut().zip(right).for_each(|(sum, entry)| *sum += left_mean * entry);
            rows.iter_mut()
                .zip(left)
                .for_each(|(sum, entry)| *sum += (entry - left_mean) * right_mean);
            if is_effect((left, right)) {
                continue;
            }
            let places = self.left[column..].iter_mut().step_by(self.left_stride);
            places.zip(left).for_each(|(place, entry)| *place = entry - left_mean);
            let places = self.vectors[column * padded(n)..].iter_mut();
            places.zip(right).for_each(|(place, entry)| *place = entry - right_mean);
            column += 1;
        }
        self.arrange();
        Ok(())
    }

    pub fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        archive.size("table.count", &mut self.count, self.columns)?;
        archive.size("table.rank", &mut self.rank, self.count)?;
        if self.count == 0 {
            return misfit("table.count");
        }
        self.reserve_right(self.count)?;
        self.set_rank(self.rank)?;
        archive.array("table.left", &mut self.left[..self.rows * self.left_stride])?;
        archive.array("table.right", &mut self.vectors[..padded(self.columns) * self.count])?;
        archive.array("table.values", &mut self.values[..self.rank])?;
        self.arrange();
        self.effects.archive(archive)
    }
}
