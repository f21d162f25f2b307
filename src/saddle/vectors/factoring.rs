//! Finding the vectors of dense constraint matrices of low rank: Aᵢ = Σ ±vvᴴ.

use bytemuck::cast_slice;

use crate::data::triangle::padded;
use crate::error::{Error, ErrorKind, Result};
use crate::memory;
use crate::scalar::Scalar;

/// A matrix is factored only if its vectors have this many times fewer numbers than its triangle.
const SAVING: usize = 4;

/// Each further vector takes a pass over the matrix, which is wasted if its rank is high.
const LARGEST_RANK: usize = 8;

/// Newton steps have better preconditioners for a list of entries. They give those up only for this
/// many matrices, which hold this many entries and at least half of all.
const FEWEST_ROWS: usize = 4;
const FEWEST_ENTRIES: usize = 100_000;

/// Entry (i, j) of Σ ±vvᴴ may differ from the given one by this multiple of dᵢ dⱼ, where dᵢ² = Σ |vᵢ|².
/// That is the rounding of the products and of the elimination, in any units of the variables.
const ROUNDING: f64 = 64.0 * f64::EPSILON;

/// The rows of a map that are kept as vectors.
#[derive(Default)]
pub struct FactoredRows {
    /// The parts of padded vectors, one after another.
    pub(super) vectors: Vec<f64>,
    /// The row that each belongs to, and its sign there. The vectors of a row follow each other.
    pub(super) owners: Vec<(usize, f64)>,
}

impl FactoredRows {
    /// Those for which it pays, among entries as [`Rows::new`](crate::saddle::Rows::new) takes them.
    pub fn find<T: Scalar>(
        n: usize,
        entries: impl Iterator<Item = (usize, usize, usize, T)> + Clone,
    ) -> Result<Self> {
        let (mut found, total) = (Self::default(), entries.clone().count());
        if total < FEWEST_ENTRIES {
            return Ok(found);
        }
        let (mut entries, mut places) = (entries.peekable(), memory::zeros(n)?);
        let (mut rows, mut factored_entries) = (0, 0);
        while let Some(&(row, ..)) = entries.peek() {
            let matrix = std::iter::from_fn(|| entries.next_if(|entry| entry.0 == row));
            let matrix = memory::collect(matrix.map(|(_, i, j, value)| (i, j, value)))?;
            if found.push_factors(row, &matrix, &mut places)? {
                (rows, factored_entries) = (rows + 1, factored_entries + matrix.len());
            }
        }
        let pays = rows >= FEWEST_ROWS && factored_entries >= FEWEST_ENTRIES.max(total / 2);
        Ok(if pays { found } else { Self::default() })
    }

    pub fn is_empty(&self) -> bool {
        self.owners.is_empty()
    }

    /// Adds ±vvᴴ to a row, given the parts of the padded v.
    pub fn push(&mut self, row: usize, sign: f64, vector: &[f64]) -> Result<()> {
        let reserved = self.vectors.try_reserve(vector.len()).and(self.owners.try_reserve(1));
        reserved.map_err(|_| {
            Error::new(ErrorKind::Memory, "the vectors do not fit; use fewer or more memory")
        })?;
        self.vectors.extend_from_slice(vector);
        self.owners.push((row, sign));
        Ok(())
    }

    /// Returns whether the matrix has few enough factors. `places` is scratch for each variable.
    fn push_factors<T: Scalar>(
        &mut self,
        row: usize,
        matrix: &[(usize, usize, T)],
        places: &mut [usize],
    ) -> Result<bool> {
        let n = places.len();
        let largest_rank = (matrix.len() / (SAVING * n)).min(LARGEST_RANK);
        if largest_rank == 0 {
            return Ok(false);
        }
        places.fill(0);
        matrix.iter().for_each(|&(i, j, _)| (places[i], places[j]) = (1, 1));
        let support = memory::collect((0..n).filter(|&i| places[i] == 1))?;
        support.iter().enumerate().for_each(|(place, &i)| places[i] = place);
        if start_of_row(support.len()) > 2 * matrix.len() {
            return Ok(false);
        }
        let (lower, sizes) =
            (memory::zeros(start_of_row(support.len()))?, memory::zeros(support.len())?);
        let mut rest = Remainder { lower, sizes };
        matrix.iter().for_each(|&(i, j, a)| rest.lower[start_of_row(places[i]) + places[j]] = a);
        let mut factors = Vec::new();
        while let Some((p, q)) = rest.pivot() {
            if factors.len() == largest_rank {
                return Ok(false);
            }
            factors.push(rest.eliminate(p, q)?);
        }
        let mut vector = memory::zeros::<T>(padded(n))?;
        for (sign, factor) in factors {
            support.iter().zip(factor).for_each(|(&i, entry)| vector[i] = entry);
            self.push(row, sign, cast_slice(&vector))?;
        }
        Ok(true)
    }
}

/// In a lower triangle that is stored row by row.
fn start_of_row(row: usize) -> usize {
    row * (row + 1) / 2
}

/// What the vectors found so far leave of a matrix.
struct Remainder<T> {
    lower: Vec<T>,
    /// The dᵢ of [`ROUNDING`].
    sizes: Vec<f64>,
}

impl<T: Scalar> Remainder<T> {
    fn get(&self, i: usize, j: usize) -> T {
        if i >= j { self.lower[start_of_row(i) + j] } else { self.get(j, i).conj() }
    }

    /// The largest entry that is more than rounding. One on the diagonal will do at half that size, as
    /// in Bunch and Parlett's pivoting.
    fn pivot(&self) -> Option<(usize, usize)> {
        let (mut pivot, mut largest) = (None, 0.0);
        for (i, size) in self.sizes.iter().enumerate() {
            let row = self.lower[start_of_row(i)..=start_of_row(i) + i].iter().zip(&self.sizes);
            for (j, (entry, other_size)) in row.enumerate() {
                let merit = if i == j { 4.0 } else { 1.0 } * entry.abs2();
                if merit > largest && entry.abs2() > (ROUNDING * size * other_size).powi(2) {
                    (pivot, largest) = (Some((i, j)), merit);
                }
            }
        }
        pivot
    }

    /// Subtracts ±vvᴴ for v = A x/√|xᴴA x|, which lowers the rank by 1 (Wedderburn). x is a unit vector,
    /// or the sum of two with the phase that makes xᴴA x large. Returns the sign and v.
    fn eliminate(&mut self, p: usize, q: usize) -> Result<(f64, Vec<T>)> {
        let diagonal_sign = (self.get(p, p) + self.get(q, q)).re().signum();
        let phase =
            if p == q { T::ZERO } else { self.get(q, p) * (diagonal_sign / self.get(q, p).abs()) };
        let image = (0..self.sizes.len()).map(|i| self.get(i, p) + self.get(i, q) * phase);
        let mut vector = memory::collect(image)?;
        let form = (vector[p] + phase.conj() * vector[q]).re();
        let (sign, scale) = (form.signum(), form.abs().sqrt().recip());
        vector.iter_mut().for_each(|entry| *entry *= scale);
        for (i, &entry) in vector.iter().enumerate() {
            let row = self.lower[start_of_row(i)..=start_of_row(i) + i].iter_mut();
            row.zip(&vector).for_each(|(left, other)| *left -= entry * sign * other.conj());
            self.sizes[i] = self.sizes[i].hypot(entry.abs());
        }
        Ok((sign, vector))
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;
    use crate::eigen::fill_random;

    const N: usize = 40;

    /// The vectors found for Σ ±vvᴴ with these `signs`, in variables whose units span 1e12, after its
    /// last entry has grown by the share `change`.
    fn count_factors<T: Scalar>(signs: &[f64], change: f64) -> Option<usize> {
        let mut vectors = vec![T::ZERO; N * signs.len()];
        fill_random(&mut vectors, 7);
        (0..vectors.len()).for_each(|at| vectors[at] *= 0.5f64.powf((at % N) as f64 * 0.99));
        let entry = |i: usize, j: usize| -> T {
            vectors.chunks(N).zip(signs).map(|(v, &sign)| v[i] * v[j].conj() * sign).sum()
        };
        let mut matrix =
            Vec::from_iter((0..N).flat_map(|i| (0..=i).map(move |j| (i, j, entry(i, j)))));
        matrix.last_mut().unwrap().2 *= 1.0 + change;
        let mut found = FactoredRows::default();
        found.push_factors(3, &matrix, &mut [0; N]).unwrap().then_some(found.owners.len())
    }

    #[test]
    fn a_matrix_gets_as_many_vectors_as_its_exact_rank() {
        for signs in [&[1.0][..], &[-1.0], &[1.0, -1.0], &[-1.0, -1.0, 1.0]] {
            assert_eq!(count_factors::<f64>(signs, 0.0), Some(signs.len()));
            assert_eq!(count_factors::<Complex64>(signs, 0.0), Some(signs.len()));
            assert_eq!(count_factors::<f64>(signs, 1e-11), Some(signs.len() + 1));
        }
        assert_eq!(count_factors::<f64>(&[1.0; 6], 0.0), None);
    }
}
