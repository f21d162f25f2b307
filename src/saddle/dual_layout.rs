//! How callers see y.

use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex64;

use crate::data::{check_strided, check_value, triangle};
use crate::error::Result;
use crate::scalar::Scalar;
use crate::{fail, memory};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DualLayout {
    Vector(usize),
    /// All entries of a matrix that the solver holds as a triangle, column by column.
    Hermitian {
        n: usize,
        complex: bool,
    },
    /// All cells of a rectangular table, row by row.
    Table {
        rows: usize,
        columns: usize,
    },
}

impl DualLayout {
    /// Rows and columns.
    pub fn shape(self) -> (usize, usize) {
        match self {
            Self::Vector(len) => (len, 1),
            Self::Hermitian { n, .. } => (n, n),
            Self::Table { rows, columns } => (rows, columns),
        }
    }

    pub fn is_complex(self) -> bool {
        matches!(self, Self::Hermitian { complex: true, .. })
    }

    /// How many doubles it takes.
    pub fn doubles(self) -> usize {
        self.shape().0 * self.shape().1 * (1 + usize::from(self.is_complex()))
    }

    /// Refuses a caller's dual of another size, or one that is not finite.
    pub(crate) fn check(self, dual: &[f64]) -> Result<()> {
        if dual.len() != self.doubles() {
            fail!(
                Size,
                "the dual has {} values, but the problem needs {}; use a result of the same problem",
                dual.len(),
                self.doubles()
            );
        }
        let mut values = dual.iter().enumerate();
        values.try_for_each(|(index, &value)| {
            check_value(value, || format!("dual value {}", index + 1))
        })
    }

    /// Writes `y` with its columns `stride` entries apart.
    pub(crate) fn write(self, y: &[f64], values: &mut [f64], stride: usize) -> Result<()> {
        match self {
            Self::Vector(len) => {
                check_strided(values.len(), len, 1, stride)?;
                values[..len].copy_from_slice(&y[..len]);
                Ok(())
            }
            Self::Table { rows, columns } => {
                check_strided(values.len(), rows, columns, stride)?;
                (0..rows * columns)
                    .for_each(|at| values[at % columns * stride + at / columns] = y[at]);
                Ok(())
            }
            Self::Hermitian { n, complex: false } => unpack(n, y, values, stride),
            Self::Hermitian { n, complex: true } => {
                let whole = values.len() / 2 * 2;
                unpack::<Complex64>(n, cast_slice(y), cast_slice_mut(&mut values[..whole]), stride)
            }
        }
    }

    pub(crate) fn export(self, y: &[f64]) -> Result<Vec<f64>> {
        let mut values = memory::zeros(self.doubles())?;
        self.write(y, &mut values, self.shape().0)?;
        Ok(values)
    }
}

fn unpack<T: Scalar>(n: usize, packed: &[T], values: &mut [T], stride: usize) -> Result<()> {
    check_strided(values.len(), n, n, stride)?;
    triangle::for_each(n, |position, row, column| {
        values[row * stride + column] = packed[position].conj();
        values[column * stride + row] = packed[position];
    });
    Ok(())
}
