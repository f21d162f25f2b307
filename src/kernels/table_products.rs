//! Products of a few rows of a table with thin matrices, whether the rows are dense or listed.
//!
//! A thin matrix is stored row by row, and its rows are a whole number of tiles wide. The dense
//! products share one register tile. They run on rows that are in the cache, and meanwhile fetch
//! the rows that come next, so that a sweep computes while it waits for memory.

mod lines;

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

use super::simd::{lanes, load, prefetch, store};
use crate::data::observations::Tall;
use crate::data::triangle::{TILE, padded};

/// The height of a register tile.
const HEIGHT: usize = 4;

/// The values of a thin matrix, and the distance between its rows.
pub type Thin<'a> = (&'a [f64], usize);
pub type ThinMut<'a> = (&'a mut [f64], usize);

/// The right factor of a product, in the two layouts that [`TableRows::sample`] reads.
#[derive(Clone, Copy)]
pub struct RightFactor<'a> {
    pub by_row: Thin<'a>,
    /// Column by column, each padded to whole tiles.
    pub vectors: &'a [f64],
}

/// Which cells some consecutive rows have. Their values lie in one array without gaps.
#[derive(Clone, Copy)]
pub struct TableRows<'a> {
    rows: usize,
    columns: usize,
    /// Where each row starts, and the column of every entry of the table.
    list: Option<(&'a [usize], &'a [u32])>,
    /// The arrays to fetch, from where these rows end.
    ahead: Option<[*const f64; 2]>,
}

impl<'a> TableRows<'a> {
    pub fn dense(rows: usize, columns: usize) -> Self {
        Self { rows, columns, list: None, ahead: None }
    }

    pub fn of(table: &'a Tall, rows: Range<usize>) -> Self {
        let list = table.list.as_ref();
        let list = list.map(|list| (&list.starts[rows.start..=rows.end], &list.columns[..]));
        Self { list, ..Self::dense(rows.len(), table.columns) }
    }

    /// Makes [`Self::sample`] and [`Self::add_transposed`] each fetch half of as many values as these
    /// rows have, from where each of `arrays` ends.
    pub fn fetching_after(self, arrays: [&[f64]; 2]) -> Self {
        Self { ahead: Some(arrays.map(|array| array.as_ptr_range().end)), ..self }
    }

    /// The entries of left · rightᵀ, over the first `rank` columns of both.
    pub fn sample(self, left: Thin, right: RightFactor, rank: usize, out: &mut [f64]) {
        if rank == 0 {
            return out.fill(0.0);
        }
        Arch::new().dispatch(Sample { rows: self, left, right, rank, out });
    }

    /// `out = values · block`, in the first `width` columns rounded up to whole tiles.
    pub fn multiply(self, values: &[f64], block: Thin, width: usize, out: ThinMut) {
        Arch::new().dispatch(Multiply { rows: self, values, block, width, out });
    }

    /// `out += valuesᵀ · block`, in the same columns.
    pub fn add_transposed(self, values: &[f64], block: Thin, width: usize, out: ThinMut) {
        Arch::new().dispatch(AddTransposed { rows: self, values, block, width, out });
    }

    /// Fetches the share of `half` that goes with `count` values from `start`.
    #[inline(always)]
    fn fetch(&self, half: usize, start: usize, count: usize) {
        if let Some(arrays) = self.ahead {
            for array in arrays {
                let first = (half * self.rows * self.columns + start) / 2;
                prefetch(array.wrapping_add(first), count / 2);
            }
        }
    }
}

/// For each listed row: its index, its place among the values of these rows, and its columns.
#[inline(always)]
fn listed<'a>(
    (starts, columns): (&'a [usize], &'a [u32]),
) -> impl Iterator<Item = (usize, Range<usize>, &'a [u32])> {
    let spans = starts.windows(2).enumerate();
    spans.map(|(row, ends)| {
        (row, ends[0] - starts[0]..ends[1] - starts[0], &columns[ends[0]..ends[1]])
    })
}

/// One tile of a row in registers. Only as many as it fills are used.
#[derive(Clone, Copy)]
struct Strip<S: Simd>([S::f64s; TILE]);

impl<S: Simd> Strip<S> {
    const LANES: usize = lanes::<S::f64s, f64>();
    const USED: usize = TILE / Self::LANES;

    #[inline(always)]
    fn zero(simd: S) -> Self {
        Self([simd.splat_f64s(0.0); TILE])
    }

    #[inline(always)]
    fn load(simd: S, values: &[f64], start: usize) -> Self {
        let (mut strip, values) = (Self::zero(simd), &values[start..][..TILE]);
        for index in 0..Self::USED {
            strip.0[index] = load(values, index * Self::LANES);
        }
        strip
    }

    #[inline(always)]
    fn store(&self, values: &mut [f64], start: usize) {
        let values = &mut values[start..][..TILE];
        for index in 0..Self::USED {
            store(values, index * Self::LANES, self.0[index]);
        }
    }

    #[inline(always)]
    fn add(&mut self, simd: S, factor: f64, other: &Self) {
        for index in 0..Self::USED {
            self.0[index] =
                simd.mul_add_e_f64s(simd.splat_f64s(factor), other.0[index], self.0[index]);
        }
    }

    #[inline(always)]
    fn dot(&self, simd: S, other: &Self) -> f64 {
        let mut sum = simd.mul_f64s(self.0[0], other.0[0]);
        for index in 1..Self::USED {
            sum = simd.mul_add_e_f64s(self.0[index], other.0[index], sum);
        }
        simd.reduce_sum_f64s(sum)
    }
}

/// `ROWS` rows of length `inner`, times the tile of `block` that starts at `column`.
#[inline(always)]
fn tile<S: Simd, const ROWS: usize>(
    simd: S,
    (values, stride): Thin,
    inner: usize,
    (block, block_stride): Thin,
    column: usize,
) -> [Strip<S>; ROWS] {
    let mut rows = [&values[..inner]; ROWS];
    for (index, row) in rows.iter_mut().enumerate() {
        *row = &values[index * stride..][..inner];
    }
    // `chunks_exact` would divide, which takes as long as a tile of low rank does.
    let (mut sums, mut block) = ([Strip::zero(simd); ROWS], block);
    for at in 0..inner {
        let line;
        (line, block) = block.split_at(block_stride);
        let strip = Strip::load(simd, line, column);
        for (sum, row) in sums.iter_mut().zip(rows) {
            sum.add(simd, row[at], &strip);
        }
    }
    sums
}

pub(super) struct Sample<'a> {
    pub rows: TableRows<'a>,
    pub left: Thin<'a>,
    pub right: RightFactor<'a>,
    pub rank: usize,
    pub out: &'a mut [f64],
}

impl Sample<'_> {
    #[inline(always)]
    fn band<S: Simd, const ROWS: usize>(&mut self, simd: S, top: usize) {
        let (columns, left) = (self.rows.columns, (&self.left.0[top * self.left.1..], self.left.1));
        let vectors = (self.right.vectors, padded(columns));
        for column in (0..columns).step_by(TILE) {
            self.rows.fetch(0, top * columns + ROWS * column, ROWS * TILE);
            let sums = tile::<S, ROWS>(simd, left, self.rank, vectors, column);
            for (row, sum) in sums.iter().enumerate() {
                let at = (top + row) * columns + column;
                if column + TILE <= columns {
                    sum.store(self.out, at);
                } else {
                    let mut whole = [0.0; TILE];
                    sum.store(&mut whole, 0);
                    self.out[at..][..columns - column].copy_from_slice(&whole[..columns - column]);
                }
            }
        }
    }
}

impl WithSimd for Sample<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let Some(list) = self.rows.list else {
            let whole = self.rows.rows / HEIGHT * HEIGHT;
            for top in (0..whole).step_by(HEIGHT) {
                self.band::<S, HEIGHT>(simd, top);
            }
            for top in whole..self.rows.rows {
                self.band::<S, 1>(simd, top);
            }
            return;
        };
        let (right, stride) = self.right.by_row;
        self.out.fill(0.0);
        for (row, span, columns) in listed(list) {
            for start in (0..self.rank).step_by(TILE) {
                let (mut left, used) = ([0.0; TILE], TILE.min(self.rank - start));
                left[..used].copy_from_slice(&self.left.0[row * self.left.1 + start..][..used]);
                let left = Strip::load(simd, &left, 0);
                for (out, &column) in self.out[span.clone()].iter_mut().zip(columns) {
                    *out +=
                        left.dot(simd, &Strip::load(simd, right, column as usize * stride + start));
                }
            }
        }
    }
}

pub(super) struct Multiply<'a> {
    pub rows: TableRows<'a>,
    pub values: &'a [f64],
    pub block: Thin<'a>,
    pub width: usize,
    pub out: ThinMut<'a>,
}

impl Multiply<'_> {
    #[inline(always)]
    fn band<S: Simd, const ROWS: usize>(&mut self, simd: S, top: usize, start: usize) {
        let columns = self.rows.columns;
        let values = (&self.values[top * columns..], columns);
        for (row, sum) in
            tile::<S, ROWS>(simd, values, columns, self.block, start).iter().enumerate()
        {
            sum.store(self.out.0, (top + row) * self.out.1 + start);
        }
    }
}

impl WithSimd for Multiply<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let ((block, stride), whole) = (self.block, self.rows.rows / HEIGHT * HEIGHT);
        for start in (0..self.width).step_by(TILE) {
            let Some(list) = self.rows.list else {
                for top in (0..whole).step_by(HEIGHT) {
                    self.band::<S, HEIGHT>(simd, top, start);
                }
                for top in whole..self.rows.rows {
                    self.band::<S, 1>(simd, top, start);
                }
                continue;
            };
            for (row, span, columns) in listed(list) {
                // Two sums in turn hide the latency of the multiply-add.
                let (mut sum, mut other) = (Strip::zero(simd), Strip::zero(simd));
                for (&value, &column) in self.values[span].iter().zip(columns) {
                    sum.add(
                        simd,
                        value,
                        &Strip::load(simd, block, column as usize * stride + start),
                    );
                    (sum, other) = (other, sum);
                }
                sum.add(simd, 1.0, &other);
                sum.store(self.out.0, row * self.out.1 + start);
            }
        }
    }
}

pub(super) struct AddTransposed<'a> {
    pub rows: TableRows<'a>,
    pub values: &'a [f64],
    pub block: Thin<'a>,
    pub width: usize,
    pub out: ThinMut<'a>,
}

impl AddTransposed<'_> {
    /// The `COLUMNS` columns of the table from `first`, which are rows of the output.
    #[inline(always)]
    fn band<S: Simd, const COLUMNS: usize>(&mut self, simd: S, first: usize) {
        let TableRows { rows, columns, .. } = self.rows;
        self.rows.fetch(1, first * rows, COLUMNS * rows);
        for start in (0..self.width).step_by(TILE) {
            let mut sums = [Strip::zero(simd); COLUMNS];
            for (index, sum) in sums.iter_mut().enumerate() {
                *sum = Strip::load(simd, self.out.0, (first + index) * self.out.1 + start);
            }
            let (mut values, mut block) = (&self.values[..rows * columns], self.block.0);
            while let Some((line, rest)) = values.split_at_checked(columns) {
                let strip = Strip::load(simd, &block[..self.block.1], start);
                for (sum, &value) in sums.iter_mut().zip(&line[first..][..COLUMNS]) {
                    sum.add(simd, value, &strip);
                }
                (values, block) = (rest, &block[self.block.1..]);
            }
            for (index, sum) in sums.iter().enumerate() {
                sum.store(self.out.0, (first + index) * self.out.1 + start);
            }
        }
    }
}

impl WithSimd for AddTransposed<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let Some(list) = self.rows.list else {
            let whole = self.rows.columns / HEIGHT * HEIGHT;
            for first in (0..whole).step_by(HEIGHT) {
                self.band::<S, HEIGHT>(simd, first);
            }
            for first in whole..self.rows.columns {
                self.band::<S, 1>(simd, first);
            }
            return;
        };
        let (out, stride) = self.out;
        for (row, span, columns) in listed(list) {
            for start in (0..self.width).step_by(TILE) {
                let of_row = Strip::load(simd, self.block.0, row * self.block.1 + start);
                for (&value, &column) in self.values[span.clone()].iter().zip(columns) {
                    let at = column as usize * stride + start;
                    let mut sum = Strip::load(simd, out, at);
                    sum.add(simd, value, &of_row);
                    sum.store(out, at);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::Observations;
    use crate::eigen::fill_random;

    fn random(len: usize, seed: u64) -> Vec<f64> {
        let mut values = vec![0.0; len];
        fill_random(&mut values, seed);
        values
    }

    /// Keeps one cell in `period`, and leaves out the first row so that the rows start at an offset.
    fn products_match_plain_loops<S: Simd>(
        simd: S,
        (m, n): (usize, usize),
        rank: usize,
        period: usize,
    ) {
        let cells = (0..m * n).map(|at| if at * 7 % period == 0 { 1.0 } else { f64::NAN });
        let table = Observations::dense(m, n, &cells.collect::<Vec<_>>()).unwrap();
        let (rows, stride) = (TableRows::of(&table.0, 1..m), padded(rank) + TILE);
        let mut places = Vec::new();
        table.0.for_each(1..m, |row, column, _| places.push((row - 1, column)));
        let (left, right) = (random((m - 1) * stride, 1), random(n * stride, 2));
        let vector = |at: usize| right[(at % padded(n)).min(n - 1) * stride + at / padded(n)];
        let vectors: Vec<_> = (0..rank * padded(n)).map(vector).collect();
        let values = random(places.len(), 3);

        let (mut samples, mut images, mut sums) = (values.clone(), left.clone(), right.clone());
        let factor = RightFactor { by_row: (&right, stride), vectors: &vectors };
        Sample { rows, left: (&left, stride), right: factor, rank, out: &mut samples }
            .with_simd(simd);
        let (block, out) = ((&right[..], stride), (&mut images[..], stride));
        Multiply { rows, values: &values, block, width: rank, out }.with_simd(simd);
        let (block, out) = ((&left[..], stride), (&mut sums[..], stride));
        AddTransposed { rows, values: &values, block, width: rank, out }.with_simd(simd);

        for (((i, j), value), sample) in places.into_iter().zip(values).zip(&mut samples) {
            for (i, j) in (0..rank).map(|k| (i * stride + k, j * stride + k)) {
                *sample -= left[i] * right[j];
                images[i] -= value * right[j];
                sums[j] -= value * left[i];
            }
        }
        sums.iter_mut().zip(&right).for_each(|(sum, start)| *sum -= start);
        let thin = images.chunks(stride).chain(sums.chunks(stride)).flat_map(|row| &row[..rank]);
        assert!(thin.chain(&samples).all(|error| error.abs() < 1e-12), "{m} × {n}, rank {rank}");
    }

    struct AllShapes;

    impl WithSimd for AllShapes {
        type Output = ();

        fn with_simd<S: Simd>(self, simd: S) {
            for shape in [(2, 1), (9, 8), (24, 19)] {
                for (rank, period) in [(1, 1), (8, 1), (11, 1), (3, 5), (11, 5)] {
                    if period == 1 || shape.1 > 1 {
                        products_match_plain_loops(simd, shape, rank, period);
                    }
                }
            }
        }
    }

    #[test]
    fn dense_and_listed_products_of_every_shape_match_plain_loops() {
        Arch::new().dispatch(AllShapes);
        Arch::Scalar.dispatch(AllShapes);
    }
}
