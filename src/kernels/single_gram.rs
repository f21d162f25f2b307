//! A Gram matrix in single precision, which only picks the entries that may be large.

use pulp::{Arch, Simd, WithSimd};

use super::simd::{lanes, load, store};
use super::vector::norm;
use crate::error::Result;
use crate::memory::{self, Aligned};

/// The vectors in a panel: a whole number of blocks on every instruction set.
pub const PANEL: usize = 48;
/// The registers along the rows of a block.
const HEIGHT: usize = 3;

/// Vectors scaled to length 1 and rounded, in panels that hold one coordinate after another.
pub struct UnitPanels {
    len: usize,
    values: Aligned<f32>,
    /// The length of each vector, and then zeros up to a whole panel.
    lengths: Vec<f64>,
    longest: Vec<f64>,
}

impl UnitPanels {
    /// Of `vectors`, which have `len` coordinates each.
    pub fn new<'a>(len: usize, vectors: impl ExactSizeIterator<Item = &'a [f64]>) -> Result<Self> {
        let padded = vectors.len().next_multiple_of(PANEL);
        let (mut values, mut lengths) = (Aligned::zeros(padded * len)?, memory::zeros(padded)?);
        for (index, vector) in vectors.enumerate() {
            lengths[index] = norm(vector);
            let factor = if lengths[index] > 0.0 { 1.0 / lengths[index] } else { 0.0 };
            let panel = &mut values[index / PANEL * PANEL * len..][..PANEL * len];
            for (coordinates, value) in panel.chunks_exact_mut(PANEL).zip(vector) {
                coordinates[index % PANEL] = (factor * value) as f32;
            }
        }
        let longest = lengths.chunks(PANEL).map(|all| all.iter().copied().fold(0.0, f64::max));
        Ok(Self { len, values, longest: longest.collect(), lengths })
    }

    /// Visits every pair of vectors from these two panels whose exact product exceeds `level` in
    /// modulus, and some that nearly do.
    pub fn for_each_above(
        &self,
        panels: (usize, usize),
        level: f64,
        visit: impl FnMut(usize, usize),
    ) {
        Arch::new().dispatch(Sieve { vectors: self, panels, level, visit });
    }

    /// The most that a computed cosine is off.
    ///
    /// Each term takes two roundings on entry and at most `len` in the sum, and the moduli of the
    /// terms add up to at most 1. That is γ(len + 2) (Higham, 2002, section 3.1). Twice its first
    /// order covers the higher ones, underflow, and the rounding of the lengths and of the comparison.
    fn allowance(&self) -> f64 {
        (self.len + 4) as f64 * f64::from(f32::EPSILON)
    }
}

struct Sieve<'a, F> {
    vectors: &'a UnitPanels,
    panels: (usize, usize),
    level: f64,
    visit: F,
}

impl<F: FnMut(usize, usize)> WithSimd for Sieve<'_, F> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if S::REGISTER_COUNT >= 32 { self.run::<S, 8>(simd) } else { self.run::<S, 4>(simd) }
    }
}

impl<F: FnMut(usize, usize)> Sieve<'_, F> {
    #[inline(always)]
    fn run<S: Simd, const WIDTH: usize>(mut self, simd: S) {
        let (vectors, (upper, left), lanes) = (self.vectors, self.panels, lanes::<S::f32s, f32>());
        let size = PANEL * vectors.len;
        let [rows, columns] = [upper, left]
            .map(|panel| vectors.values[panel * size..][..size].as_chunks::<PANEL>().0);
        let allowance = vectors.allowance();
        let least = self.level / (vectors.longest[upper] * vectors.longest[left]) - allowance;
        for top in (0..PANEL).step_by(HEIGHT * lanes) {
            for first in (0..PANEL).step_by(WIDTH) {
                let sums = block::<S, WIDTH>(simd, (rows, top), (columns, first));
                for (sums, j) in sums.iter().zip(left * PANEL + first..) {
                    let sizes =
                        [simd.abs_f32s(sums[0]), simd.abs_f32s(sums[1]), simd.abs_f32s(sums[2])];
                    let largest = simd.max_f32s(simd.max_f32s(sizes[0], sizes[1]), sizes[2]);
                    if f64::from(simd.reduce_max_f32s(largest)) <= least {
                        continue;
                    }
                    let mut cosines = [0f32; PANEL];
                    (0..HEIGHT).for_each(|k| store(&mut cosines, k * lanes, sizes[k]));
                    for (&cosine, i) in cosines[..HEIGHT * lanes].iter().zip(upper * PANEL + top..)
                    {
                        let most = f64::from(cosine) + allowance;
                        if most * vectors.lengths[i] * vectors.lengths[j] > self.level {
                            (self.visit)(i, j);
                        }
                    }
                }
            }
        }
    }
}

/// The products of [`HEIGHT`] registers of vectors from `top` with `WIDTH` vectors from `first`.
#[inline(always)]
fn block<S: Simd, const WIDTH: usize>(
    simd: S,
    (rows, top): (&[[f32; PANEL]], usize),
    (columns, first): (&[[f32; PANEL]], usize),
) -> [[S::f32s; HEIGHT]; WIDTH] {
    let (mut sums, lanes) = ([[simd.splat_f32s(0.0); HEIGHT]; WIDTH], lanes::<S::f32s, f32>());
    for (rows, columns) in rows.iter().zip(columns) {
        let (rows, columns) = (&rows[top..top + HEIGHT * lanes], &columns[first..first + WIDTH]);
        let rows: [S::f32s; HEIGHT] = [load(rows, 0), load(rows, lanes), load(rows, 2 * lanes)];
        for column in 0..WIDTH {
            let factor = simd.splat_f32s(columns[column]);
            for k in 0..HEIGHT {
                sums[column][k] = simd.mul_add_e_f32s(rows[k], factor, sums[column][k]);
            }
        }
    }
    sums
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::eigen::fill_random;

    fn instruction_sets() -> Vec<Arch> {
        let mut sets = vec![Arch::Scalar, Arch::new()];
        #[cfg(target_arch = "x86_64")]
        sets.extend(pulp::x86::V3::try_new().map(Arch::V3));
        sets
    }

    #[test]
    fn no_product_above_the_level_is_missed_and_none_far_below_is_visited() {
        for (len, magnitude) in [(2, 1.0), (37, 1e-60), (700, 1e60)] {
            let mut values = vec![0.0; len * 90];
            fill_random(&mut values, len as u64);
            for (index, vector) in values.chunks_mut(len).enumerate() {
                vector.iter_mut().for_each(|value| *value *= magnitude * (index % 7) as f64);
            }
            let vector = |i: usize| &values[i * len..][..len];
            let product =
                |i, j| vector(i).iter().zip(vector(j)).map(|(a, b)| a * b).sum::<f64>().abs();
            let vectors = UnitPanels::new(len, values.chunks(len)).unwrap();
            // Single precision cannot tell these levels from a product.
            let levels = (1..PANEL).map(|j| (1.0 - 1e-11) * product(50, j));
            for (level, arch) in levels.zip(instruction_sets().into_iter().cycle()) {
                let mut visited = vec![false; 90 * PANEL];
                let visit = |i: usize, j: usize| visited[i * PANEL + j] = true;
                arch.dispatch(Sieve { vectors: &vectors, panels: (1, 0), level, visit });
                for (i, j) in (PANEL..90).flat_map(|i| (0..PANEL).map(move |j| (i, j))) {
                    let near = level - 1e-3 * norm(vector(i)) * norm(vector(j));
                    match visited[i * PANEL + j] {
                        true => assert!(product(i, j) > near),
                        false => assert!(product(i, j) <= level),
                    }
                }
            }
        }
    }
}
