//! From a caller's square array to a triangle: checked, and averaged with its adjoint.

use super::triangle::{self, TILE, TILE_LEN, position};
use super::{MAX_MAGNITUDE, check_dimension, check_not_tiny, check_strided, check_value};
use crate::scalar::Scalar;
use crate::{Result, fail};

/// Mirrored entries may differ by this share of their scale: one unit in a third printed digit.
pub const PRINTED_ROUNDING: f64 = 5e-3;

/// The side of the squares that are read at a time, so that a mirror image's pages stay mapped.
const SQUARE: usize = 32 * TILE;

pub fn place(row: usize, column: usize) -> String {
    format!("the entry in row {}, column {}", row + 1, column + 1)
}

pub fn check_square(n: usize, len: usize, stride: usize) -> Result<()> {
    check_dimension(n)?;
    check_strided(len, n, n, stride)
}

/// Checks a column-major array.
pub fn check_hermitian<T: Scalar>(n: usize, values: &[T], stride: usize) -> Result<()> {
    check_square(n, values.len(), stride)?;
    judge(n, values, stride, survey(n, values, stride, |_, _| {})).map(drop)
}

/// Stores the average of a column-major array and its adjoint.
pub fn pack<T: Scalar>(n: usize, values: &[T], stride: usize, packed: &mut [T]) -> Survey {
    survey(n, values, stride, |start, tile| {
        packed[start..start + TILE_LEN].copy_from_slice(tile.as_flattened())
    })
}

/// Both at once. Returns the largest difference between mirrored entries.
pub fn pack_checked<T: Scalar>(
    n: usize,
    values: &[T],
    stride: usize,
    packed: &mut [T],
) -> Result<f64> {
    check_square(n, values.len(), stride)?;
    judge(n, values, stride, pack(n, values, stride, packed))
}

/// Sizes here are |re| + |im|.
pub struct Survey {
    /// The sum of the sizes; not finite if an entry is not.
    total: f64,
    asymmetry: f64,
}

type Tile<T> = [[T; TILE]; TILE];

/// Passes each averaged tile, with its position in the triangle, to `store`.
fn survey<T: Scalar>(
    n: usize,
    values: &[T],
    stride: usize,
    mut store: impl FnMut(usize, &Tile<T>),
) -> Survey {
    let read = |top: usize, left: usize| -> Tile<T> {
        let at = |row: usize, column: usize| (left + column) * stride + top + row;
        if top.max(left) + TILE <= n {
            return std::array::from_fn(|column| values[at(0, column)..].as_chunks().0[0]);
        }
        let inside = |row, column| top + row < n && left + column < n;
        std::array::from_fn(|j| {
            std::array::from_fn(|i| if inside(i, j) { values[at(i, j)] } else { T::ZERO })
        })
    };
    let size = |value: T| value.re().abs() + value.im().abs();
    let (mut totals, mut asymmetries) = ([0.0; TILE], [0.0; TILE]);
    let squares = (0..n)
        .step_by(SQUARE)
        .flat_map(|left| (left..n).step_by(SQUARE).map(move |top| (top, left)));
    for (first_row, first_column) in squares {
        for left in (first_column..n.min(first_column + SQUARE)).step_by(TILE) {
            for top in (first_row.max(left)..n.min(first_row + SQUARE)).step_by(TILE) {
                let (mut tile, mirror) = (read(top, left), read(left, top));
                for (column, entries) in tile.iter_mut().enumerate() {
                    for (row, entry) in entries.iter_mut().enumerate() {
                        let other = mirror[row][column].conj();
                        let difference = size(*entry - other);
                        totals[row] += size(*entry) + size(other);
                        asymmetries[row] = if difference > asymmetries[row] {
                            difference
                        } else {
                            asymmetries[row]
                        };
                        *entry = (*entry + other) * 0.5;
                    }
                }
                store(position(n, top, left), &tile);
            }
        }
    }
    Survey { total: totals.iter().sum(), asymmetry: asymmetries.into_iter().fold(0.0, f64::max) }
}

/// Most arrays pass on their survey. The others are read again, entry by entry.
fn judge<T: Scalar>(
    n: usize,
    values: &[T],
    stride: usize,
    Survey { total, asymmetry }: Survey,
) -> Result<f64> {
    let typical = total / (n * (n + n.min(TILE))) as f64;
    let in_range = total == 0.0 || (total <= MAX_MAGNITUDE && typical >= 1.0 / MAX_MAGNITUDE);
    if in_range && asymmetry <= PRINTED_ROUNDING * typical {
        return Ok(asymmetry);
    }
    let at = |row: usize, column: usize| values[column * stride + row];
    let mut largest = 0f64;
    for (row, column) in (0..n).flat_map(|column| (0..n).map(move |row| (row, column))) {
        check_value(at(row, column), || place(row, column))?;
        largest = largest.max(at(row, column).abs());
    }
    check_not_tiny(largest)?;
    let mut offender = None;
    triangle::for_each(n, |_, row, column| {
        let (value, mirror) = (at(row, column), at(column, row).conj());
        let diagonal = (at(row, row).abs() * at(column, column).abs()).sqrt();
        if (value - mirror).abs() > PRINTED_ROUNDING * value.abs().max(diagonal).max(typical) {
            offender.get_or_insert((row, column));
        }
    });
    if let Some((row, column)) = offender {
        let property = if T::PARTS == 1 { "symmetric" } else { "Hermitian" };
        let (value, mirror) = (at(row, column), at(column, row));
        fail!(
            Asymmetric,
            "the matrix is not {property}: {} is {value}, but its mirror image is {mirror}; correct the entry, \
             or average the matrix with its transpose",
            place(row, column)
        );
    }
    Ok(asymmetry)
}
