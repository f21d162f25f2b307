//! A semidefinite program in the form of SDPA.

use std::sync::Arc;

use super::checks::{MAX_DIMENSION, check_dimension, check_not_tiny, check_value};
use super::matrix::refuse_mirror_images;
use super::measurements::check_rhs;
use crate::error::Result;
use crate::{fail, memory};

/// How ⟨Fᵢ, X⟩ must compare with cᵢ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sense {
    /// ⟨Fᵢ, X⟩ = cᵢ.
    Equal,
    /// ⟨Fᵢ, X⟩ ≤ cᵢ. Its multiplier is at least 0.
    AtMost,
    /// ⟨Fᵢ, X⟩ ≥ cᵢ. Its multiplier is at most 0.
    AtLeast,
}

impl Sense {
    /// The part of a residual ⟨Fᵢ, X⟩ − cᵢ that is a violation. It is also the nearest multiplier
    /// of the right sign.
    pub(crate) fn clip(self, value: f64) -> f64 {
        match self {
            Self::AtMost if value < 0.0 => 0.0,
            Self::AtLeast if value > 0.0 => 0.0,
            _ => value,
        }
    }
}

/// The program max ⟨F₀, X⟩ subject to ⟨Fᵢ, X⟩ = cᵢ and X positive semidefinite.
/// [`Self::with_senses`] makes inequalities of the constraints.
///
/// Several blocks are one block-diagonal matrix. Clones share their entries.
#[derive(Clone, Debug)]
pub struct Sdp {
    pub(crate) n: usize,
    pub(crate) rhs: Arc<Vec<f64>>,
    pub(crate) senses: Arc<Vec<Sense>>,
    /// (matrix, row, column, value) with row ≥ column: sorted, distinct and nonzero.
    pub(crate) entries: Arc<Vec<(u32, u32, u32, f64)>>,
}

impl Sdp {
    /// From the targets c and the entries (matrix, row, column, value). Matrix 0 is the objective
    /// F₀, and rows and columns count from 0.
    ///
    /// Each entry stands for its mirror image too, so give one triangle. Repeats are summed,
    /// but giving both (i, j) and (j, i) of one matrix is an error.
    pub fn new(
        n: usize,
        rhs: &[f64],
        entries: impl IntoIterator<Item = (usize, usize, usize, f64)>,
    ) -> Result<Self> {
        check_dimension(n)?;
        check_rhs(rhs)?;
        let count = rhs.len();
        if count > MAX_DIMENSION {
            fail!(Size, "there are {count} constraints; the limit is {MAX_DIMENSION}");
        }
        let given = memory::collect(entries)?;
        for &(matrix, row, column, value) in &given {
            if matrix > count || row >= n || column >= n {
                fail!(
                    Size,
                    "an entry of matrix {matrix} has the indices ({row}, {column}), counted from 0, but there are \
                     {count} constraints of size {n} × {n}"
                );
            }
            check_value(value, || {
                format!("row {}, column {} of matrix {matrix}", row + 1, column + 1)
            })?;
        }
        let mut entries = memory::collect(
            given
                .into_iter()
                .map(|(matrix, i, j, value)| (matrix as u32, i as u32, j as u32, value)),
        )?;
        entries.sort_unstable_by_key(|entry| entry.0);
        for matrix in entries.chunk_by_mut(|a, b| a.0 == b.0) {
            refuse_mirror_images(matrix, |entry| (entry.1, entry.2))
                .map_err(|error| error.within(format_args!("matrix {}", matrix[0].0)))?;
        }
        for (_, row, column, _) in &mut entries {
            (*row, *column) = (u32::max(*row, *column), u32::min(*row, *column));
        }
        let place = |entry: &(u32, u32, u32, f64)| (entry.0, entry.1, entry.2);
        entries.dedup_by(|repeat, first| {
            let same = place(repeat) == place(first);
            if same {
                first.3 += repeat.3;
            }
            same
        });
        entries.retain(|entry| entry.3 != 0.0);
        for matrix in entries.chunk_by(|a, b| a.0 == b.0) {
            let largest = matrix.iter().map(|entry| entry.3.abs()).fold(0.0, f64::max);
            check_not_tiny(largest)
                .map_err(|error| error.within(format_args!("matrix {}", matrix[0].0)))?;
        }
        Ok(Self {
            n,
            rhs: Arc::new(memory::collect(rhs.iter().copied())?),
            senses: Arc::new(memory::collect(rhs.iter().map(|_| Sense::Equal))?),
            entries: Arc::new(entries),
        })
    }

    /// Gives each constraint its sense, in the order of the targets.
    ///
    /// ```
    /// use spectraprox::{Problem, Sdp, Sense, Settings};
    ///
    /// // max 2 X₀₁ with X₀₀ ≤ 1 and X₁₁ ≤ 4.
    /// let program = Sdp::new(2, &[1.0, 4.0], [(0, 0, 1, 1.0), (1, 0, 0, 1.0), (2, 1, 1, 1.0)])?;
    /// let problem = Problem::sdp(program.with_senses(&[Sense::AtMost; 2])?)?;
    /// assert!((spectraprox::solve(problem, Settings::default())?.report.objective - 4.0).abs() < 1e-4);
    /// # Ok::<(), spectraprox::Error>(())
    /// ```
    pub fn with_senses(self, senses: &[Sense]) -> Result<Self> {
        if senses.len() != self.rhs.len() {
            fail!(
                Size,
                "there are {} senses for {} constraints; give one for each",
                senses.len(),
                self.rhs.len()
            );
        }
        Ok(Self { senses: Arc::new(memory::collect(senses.iter().copied())?), ..self })
    }

    /// The program on the rows that stay.
    pub(crate) fn on_rows(&self, stays: impl Fn(usize) -> bool) -> Result<Self> {
        let mut places = memory::collect((0..self.n).map(|row| stays(row).then_some(0)))?;
        places.iter_mut().flatten().zip(0..).for_each(|(place, index)| *place = index);
        let n = places.iter().flatten().count();
        if n == self.n {
            return Ok(self.clone());
        }
        let entries = self.entries.iter().filter_map(|&(matrix, i, j, value)| {
            Some((matrix, places[i as usize]?, places[j as usize]?, value))
        });
        Ok(Self { n, entries: Arc::new(memory::collect(entries)?), ..self.clone() })
    }

    /// ⟨F, X⟩ for one matrix, given the entries of X, and the size of its terms: Σ |Fᵢⱼ| √(Xᵢᵢ Xⱼⱼ).
    pub(crate) fn measure(&self, index: usize, x: impl Fn(usize, usize) -> f64) -> (f64, f64) {
        self.matrix(index).fold((0.0, 0.0), |(sum, terms), (i, j, value)| {
            let value = if i == j { value } else { 2.0 * value };
            (sum + value * x(i, j), terms + value.abs() * x(i, i).sqrt() * x(j, j).sqrt())
        })
    }

    /// The largest modulus in one matrix.
    pub(crate) fn largest_entry(&self, index: usize) -> f64 {
        self.matrix(index).map(|entry| entry.2.abs()).fold(0.0, f64::max)
    }

    /// The entries (row, column, value) of one matrix, on and below the diagonal.
    pub(crate) fn matrix(
        &self,
        index: usize,
    ) -> impl ExactSizeIterator<Item = (usize, usize, f64)> + Clone {
        let start = |index: usize| self.entries.partition_point(|entry| (entry.0 as usize) < index);
        self.entries[start(index)..start(index + 1)]
            .iter()
            .map(|&(_, i, j, value)| (i as usize, j as usize, value))
    }
}
