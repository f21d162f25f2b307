//! A positive semidefinite matrix as any factor.

use super::eigenpairs::Point;
use crate::data::triangle::padded;
use crate::data::{Factor, check_strided};
use crate::error::Result;
use crate::kernels::dot;
use crate::memory;
use crate::memory::Aligned;
use crate::scalar::Scalar;

/// X = F Fᴴ. The columns of F are padded to whole tiles, and need not be orthogonal.
#[derive(Default)]
pub struct RawFactor<T> {
    n: usize,
    width: usize,
    columns: Aligned<T>,
}

impl<T: Scalar> RawFactor<T> {
    pub fn reserve(&mut self, n: usize, width: usize) -> Result<()> {
        self.columns.grow(padded(n) * width)
    }

    pub fn dimension(&self) -> usize {
        self.n
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn columns(&self) -> &[T] {
        &self.columns[..padded(self.n) * self.width]
    }

    pub fn columns_mut(&mut self) -> &mut [T] {
        &mut self.columns[..padded(self.n) * self.width]
    }

    pub fn trace(&self) -> f64 {
        dot(self.columns(), self.columns())
    }

    /// The real part of Xᵢⱼ.
    pub fn entry(&self, i: usize, j: usize) -> f64 {
        let columns = self.columns().chunks_exact(padded(self.n));
        columns.map(|column| (column[i] * column[j].conj()).re()).sum()
    }

    /// Becomes `width` columns of zeros, to be written.
    pub fn clear(&mut self, n: usize, width: usize) -> Result<&mut [T]> {
        self.reserve(n, width)?;
        (self.n, self.width) = (n, width);
        self.columns_mut().fill(T::ZERO);
        Ok(self.columns_mut())
    }

    /// Adds a column of zeros, to be written.
    pub fn push_column(&mut self) -> Result<&mut [T]> {
        self.reserve(self.n, self.width + 1)?;
        let column = &mut self.columns[padded(self.n) * self.width..][..padded(self.n)];
        self.width += 1;
        column.fill(T::ZERO);
        Ok(column)
    }

    /// Becomes V diag(√λ) for the eigenpairs of `point`. What its floor adds off V is left out.
    pub fn set_from(&mut self, point: &Point<T>) -> Result<()> {
        let len = padded(point.dimension());
        let columns = self.clear(point.dimension(), point.rank())?.chunks_exact_mut(len);
        for ((column, vector), weight) in
            columns.zip(point.vectors().chunks_exact(len)).zip(point.weights())
        {
            let length = (weight + point.floor).max(0.0).sqrt();
            column.iter_mut().zip(vector).for_each(|(entry, &unit)| *entry = unit * length);
        }
        Ok(())
    }

    /// Becomes a factor of `n` rows. `rows` pairs each with the row of `other` that it copies; the
    /// rest are 0.
    pub fn gather(
        &mut self,
        other: &Self,
        n: usize,
        rows: impl Iterator<Item = (usize, usize)> + Clone,
    ) -> Result<()> {
        let columns = self.clear(n, other.width)?.chunks_exact_mut(padded(n));
        for (column, source) in columns.zip(other.columns().chunks_exact(padded(other.n))) {
            rows.clone().for_each(|(to, from)| column[to] = source[from]);
        }
        Ok(())
    }

    /// Copies a caller's factor. A real `T` drops imaginary parts.
    pub fn import(&mut self, factor: &Factor) -> Result<()> {
        let columns = self.clear(factor.n, factor.rank())?.chunks_exact_mut(padded(factor.n));
        for (index, column) in columns.enumerate() {
            for (row, entry) in column[..factor.n].iter_mut().enumerate() {
                let value = factor.get(row, index);
                *entry = T::new(value.re, value.im);
            }
        }
        Ok(())
    }

    /// Writes the columns `stride` entries apart, with real and imaginary parts in turn.
    pub fn write(&self, parts: &mut [f64], stride: usize) -> Result<()> {
        let whole = parts.len() / T::PARTS * T::PARTS;
        let out: &mut [T] = bytemuck::cast_slice_mut(&mut parts[..whole]);
        check_strided(out.len(), self.n, self.width, stride)?;
        for (index, column) in self.columns().chunks_exact(padded(self.n)).enumerate() {
            out[index * stride..][..self.n].copy_from_slice(&column[..self.n]);
        }
        Ok(())
    }

    /// A copy for the caller.
    pub fn export(&self) -> Result<Factor> {
        let mut parts = memory::zeros(self.n * self.width * T::PARTS)?;
        self.write(&mut parts, self.n)?;
        Ok(Factor { n: self.n, complex: T::PARTS == 2, parts })
    }
}
