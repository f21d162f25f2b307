//! Facial reduction (Borwein and Wolkowicz, 1981).
//!
//! If W = A*(z) ⪰ 0 and ⟨z, b⟩ = 0, every feasible X has ⟨W, X⟩ = 0, so its factor has UᵀR = 0 for
//! a basis U of the range of W. No X is then interior, and the best multiplier is infinite. The
//! equation in R is linear, and its multiplier is finite.

use super::exposing::{self, Exposing, MapEntry};
use crate::clock::Deadline;
use crate::data::triangle::padded;
use crate::error::Result;
use crate::kernels::{add_scaled, dot, norm, scale};
use crate::memory;

/// The search for z decomposes matrices of order n, which only a small program can afford.
const SEARCHED_ORDER: usize = 300;

/// A vector is independent of others if this share of it lies outside their span.
const INDEPENDENT: f64 = 1e-6;

/// The most entries that a basis may have.
const BASIS_ENTRIES: usize = 4_000_000;

#[derive(Default)]
pub struct Face {
    /// U, as orthonormal padded columns.
    pub basis: Vec<f64>,
    /// z, scaled so that W ⪰ UUᵀ as far as is known. Empty if there is no face.
    pub combination: Vec<f64>,
    /// tr W.
    pub trace: f64,
    /// The constraints that say no more than UᵀR = 0.
    pub implied: Vec<usize>,
}

impl Face {
    /// Whether one of these equations with a target of 0 is ⟨±vvᵀ, X⟩ = 0.
    pub fn is_shown_by(homogeneous: &[MapEntry]) -> bool {
        homogeneous.chunk_by(|a, b| a.0 == b.0).any(is_rank_one)
    }

    /// That of a program's equations, whose entries are sorted.
    pub fn find(
        n: usize,
        mut entries: Vec<MapEntry>,
        rhs: &[f64],
        deadline: Deadline,
    ) -> Result<Self> {
        let rows = entries.chunk_by(|a, b| a.0 == b.0);
        let rank_one =
            memory::collect(rows.filter(|row| rhs[row[0].0] == 0.0 && is_rank_one(row)))?;
        if !rank_one.is_empty() || n > SEARCHED_ORDER || deadline.has_passed() {
            return Self::of_rank_one(n, rhs.len(), &rank_one);
        }
        let mut scales = memory::zeros(rhs.len())?;
        for row in entries.chunk_by_mut(|a, b| a.0 == b.0) {
            let squares =
                row.iter().map(|&(_, i, j, value)| value * value * if i == j { 1.0 } else { 2.0 });
            let scale = squares.sum::<f64>().sqrt().recip();
            scales[row[0].0] = scale;
            row.iter_mut().for_each(|entry| entry.3 *= scale);
        }
        let targets = memory::collect(rhs.iter().zip(&scales).map(|(rhs, scale)| rhs * scale))?;
        let mut face = Self::exposed_by(n, exposing::search(n, &entries, &targets, deadline)?)?;
        face.combination.iter_mut().zip(scales).for_each(|(z, scale)| *z *= scale);
        Ok(face)
    }

    fn exposed_by(n: usize, found: Option<Exposing>) -> Result<Self> {
        let Some(Exposing { mut combination, values, vectors }) = found else {
            return Ok(Self::default());
        };
        let mut basis = memory::zeros(values.len() * padded(n))?;
        for (column, vector) in basis.chunks_exact_mut(padded(n)).zip(vectors.chunks_exact(n)) {
            column[..n].copy_from_slice(vector);
        }
        scale(&mut combination, 1.0 / values[0]);
        Ok(Self {
            basis,
            combination,
            trace: values.iter().sum::<f64>() / values[0],
            implied: Vec::new(),
        })
    }

    /// The t for which y − t z is shortest.
    pub fn multiple_in(&self, y: &[f64]) -> f64 {
        let z = &self.combination;
        if z.is_empty() { 0.0 } else { dot(y, z) / dot(z, z) }
    }

    /// The face of the constraints ⟨±vvᵀ, X⟩ = 0.
    fn of_rank_one(n: usize, count: usize, rows: &[&[MapEntry]]) -> Result<Self> {
        if rows.is_empty() || rows.len() * n > BASIS_ENTRIES {
            return Ok(Self::default());
        }
        let mut face = Self {
            basis: memory::with_capacity(rows.len() * padded(n))?,
            combination: memory::zeros(count)?,
            trace: rows.len() as f64,
            implied: memory::collect(rows.iter().map(|entries| entries[0].0))?,
        };
        let mut vector = memory::zeros(padded(n))?;
        for entries in rows {
            let (constraint, pivot, _, corner) = entries[0];
            vector.fill(0.0);
            entries
                .iter()
                .filter(|entry| entry.2 == pivot)
                .for_each(|entry| vector[entry.1] = entry.3);
            let length = norm(&vector);
            face.combination[constraint] = corner / (length * length);
            // Twice is enough to be orthogonal to rounding.
            for earlier in [(); 2].iter().flat_map(|()| face.basis.chunks_exact(padded(n))) {
                let overlap = dot(earlier, &vector);
                add_scaled(&mut vector, -overlap, earlier);
            }
            let rest = norm(&vector);
            if rest > INDEPENDENT * length {
                face.basis.extend(vector.iter().map(|entry| entry / rest));
            }
        }
        Ok(face)
    }
}

/// Whether the sorted entries are those of ±vvᵀ.
fn is_rank_one(entries: &[MapEntry]) -> bool {
    let (_, pivot, first_column, corner) = entries[0];
    // The first column of vvᵀ comes by increasing row.
    let column: Vec<_> =
        entries.iter().filter(|entry| entry.2 == pivot).map(|entry| (entry.1, entry.3)).collect();
    let pairs = column
        .iter()
        .enumerate()
        .flat_map(|(count, i)| column[..=count].iter().map(move |j| (i, j)));
    pivot == first_column
        && entries.len() == column.len() * (column.len() + 1) / 2
        && entries.iter().zip(pairs).all(|(&(_, row, other, value), (i, j))| {
            (row, other) == (i.0, j.0) && (i.1 * j.1 / corner - value).abs() <= 1e-12 * value.abs()
        })
}
