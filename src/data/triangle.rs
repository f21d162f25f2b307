//! One triangle of a dense Hermitian matrix, in the order that the kernels stream it.
//!
//! The matrix is padded with zeros to a multiple of [`TILE`] and cut into square tiles. A panel is
//! a column of tiles from the diagonal down; panels follow each other, and a tile is column-major.
//! Diagonal tiles hold both their halves. No kernel therefore has a remainder loop.

use crate::error::Result;
use crate::memory::{self, Aligned};
use crate::scalar::Scalar;

/// The side of a tile: a whole number of registers at every SIMD width.
pub const TILE: usize = 8;
pub const TILE_LEN: usize = TILE * TILE;

/// `n` rounded up to whole tiles: the stride of every block of vectors.
pub const fn padded(n: usize) -> usize {
    n.next_multiple_of(TILE)
}

/// How many entries come before `panel` in a triangle of dimension `n`.
pub const fn panel_start(n: usize, panel: usize) -> usize {
    (panel * (2 * n.div_ceil(TILE) + 1 - panel) / 2) * TILE_LEN
}

/// How many entries a triangle of dimension `n` stores.
pub const fn stored_len(n: usize) -> usize {
    panel_start(n, n.div_ceil(TILE))
}

/// Where entry (`row`, `column`) is stored; it must not lie in a tile above the diagonal.
#[inline]
pub const fn position(n: usize, row: usize, column: usize) -> usize {
    panel_start(n, column / TILE)
        + (row / TILE - column / TILE) * TILE_LEN
        + column % TILE * TILE
        + row % TILE
}

/// Entry (`row`, `column`), from either triangle.
#[inline]
pub fn entry<T: Scalar>(n: usize, values: &[T], row: usize, column: usize) -> T {
    if row >= column {
        values[position(n, row, column)]
    } else {
        values[position(n, column, row)].conj()
    }
}

/// Calls `visit(position, row, column)` for every stored entry that is not padding, in order.
#[inline]
pub fn for_each(n: usize, mut visit: impl FnMut(usize, usize, usize)) {
    let mut tile = 0;
    for left in (0..n).step_by(TILE) {
        for top in (left..n).step_by(TILE) {
            for column in left..n.min(left + TILE) {
                for row in top..n.min(top + TILE) {
                    visit(tile + (column - left) * TILE + row - top, row, column);
                }
            }
            tile += TILE_LEN;
        }
    }
}

/// Fills a triangle from `entry(row, column)`, which must be Hermitian.
pub fn fill<T: Scalar>(n: usize, values: &mut [T], mut entry: impl FnMut(usize, usize) -> T) {
    if !n.is_multiple_of(TILE) {
        // Padding lies in the last tile of each panel.
        for panel in 1..=n.div_ceil(TILE) {
            values[panel_start(n, panel) - TILE_LEN..][..TILE_LEN].fill(T::ZERO);
        }
    }
    for_each(n, |position, row, column| values[position] = entry(row, column));
}

/// A dense Hermitian matrix.
#[derive(Debug)]
pub(crate) struct Triangle<T> {
    pub n: usize,
    pub values: Aligned<T>,
}

impl<T: Scalar> Triangle<T> {
    pub fn zeros(n: usize) -> Result<Self> {
        Ok(Self { n, values: Aligned::streamed(stored_len(n))? })
    }

    #[inline]
    pub fn get(&self, row: usize, column: usize) -> T {
        entry(self.n, &self.values, row, column)
    }
}

impl Triangle<f64> {
    /// The product with a sparse vector. Tiles that meet only its zeros are not read.
    pub fn times(&self, vector: &[(usize, f64)]) -> Result<Vec<f64>> {
        let blocks = self.n.div_ceil(TILE);
        let mut spread = memory::zeros::<[f64; TILE]>(blocks)?;
        vector.iter().for_each(|&(i, v)| spread[i / TILE][i % TILE] += v);
        let in_use = memory::collect(spread.iter().map(|block| *block != [0.0; TILE]))?;
        let mut image = memory::zeros::<[f64; TILE]>(blocks)?;
        let places = (0..blocks).flat_map(|left| (left..blocks).map(move |top| (top, left)));
        let tiles = self.values.as_chunks::<TILE>().0.as_chunks::<TILE>().0;
        for ((top, left), tile) in places.zip(tiles) {
            if in_use[left] {
                let along =
                    |row: usize| (0..TILE).map(|k| tile[k][row] * spread[left][k]).sum::<f64>();
                image[top] = std::array::from_fn(|row| image[top][row] + along(row));
            }
            // A tile on the diagonal holds its mirror image too.
            if in_use[top] && top != left {
                let along = |column: usize| {
                    (0..TILE).map(|k| tile[column][k] * spread[top][k]).sum::<f64>()
                };
                image[left] = std::array::from_fn(|column| image[left][column] + along(column));
            }
        }
        let mut image = image.into_flattened();
        image.truncate(self.n);
        Ok(image)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_product_with_a_sparse_vector_is_that_of_a_plain_loop() {
        let value = |i: usize, j: usize| ((i + 1) * (j + 1) % 7) as f64 - 3.0;
        for (n, step) in [(1, 1), (8, 3), (21, 1), (45, 19)] {
            let mut matrix = Triangle::zeros(n).unwrap();
            fill(n, &mut matrix.values, value);
            let vector: Vec<_> = (0..n).rev().step_by(step).map(|i| (i, i as f64 - 2.5)).collect();
            let plain = (0..n).map(|j| vector.iter().map(|&(i, v)| value(j, i) * v).sum());
            assert_eq!(matrix.times(&vector).unwrap(), plain.collect::<Vec<f64>>());
        }
    }
}
