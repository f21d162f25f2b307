//! One sweep of over-relaxed row updates of a factor whose rows have fixed lengths.

use pulp::{Arch, Simd, WithSimd};

use super::simd::{CACHED_BYTES, GATHERS_AHEAD, lanes, load, prefetch, store};
use super::threads::for_each_chunk;
use crate::data::sparse::Sparse;
use crate::data::triangle::TILE;
use crate::scalar::Scalar;

/// Threads update this many rows between two meetings, in parts of this size.
const BATCH_ROWS: usize = 4096;
const PART_ROWS: usize = 256;

/// How many listed rows ahead their neighbours are prefetched.
const ROWS_AHEAD: usize = 4;

/// The matrix `scale sparse + diag(diagonal) + spike spikeᵀ`, whose last two terms may be empty.
pub struct RowCost<'a, T> {
    pub sparse: &'a Sparse<T>,
    pub scale: f64,
    pub diagonal: &'a [f64],
    pub spike: &'a [T],
}

/// Lowers ⟨scale cost + v vᵀ, F Fᴴ⟩ one row of F at a time.
pub struct RowSweep<'a, T> {
    pub cost: &'a Sparse<T>,
    pub scale: f64,
    /// The real vector v, or empty if there is no such term.
    pub spike: &'a [T],
    /// The length of each row of F.
    pub radii: &'a [f64],
    /// From 1, the exact minimiser of a row, to below 2.
    pub relaxation: f64,
    /// F, row by row. A row is a whole number of tiles wide.
    pub factor: &'a mut [T],
    /// Of the length that [`Self::scratch_len`] gives.
    pub scratch: &'a mut [T],
    /// Receives the multiplier of each row's length.
    pub multipliers: &'a mut [f64],
}

impl<T: Scalar> RowSweep<'_, T> {
    /// The scratch for rows of this width, for [`Self::run_shared`] or else for [`Self::run`].
    pub fn scratch_len(width: usize, shared: bool) -> usize {
        if shared { BATCH_ROWS * (width + TILE) } else { 2 * width }
    }

    /// Takes the rows in their order.
    pub fn run(self) {
        Arch::new().dispatch(self);
    }

    /// Takes the rows class by class, on the threads of the pool. Each class is increasing, and has
    /// no two rows that the cost joins, so the result does not depend on the threads. There must be
    /// no spike.
    pub fn run_shared<'c>(self, classes: impl Iterator<Item = &'c [u32]>) {
        let Self { cost, scale, radii, relaxation, factor, scratch, multipliers, .. } = self;
        let width = factor.len() / radii.len();
        let (rule, stride) = (RowRule { cost, scale, radii, relaxation, width }, width + TILE);
        for batch in classes.flat_map(|class| class.chunks(BATCH_ROWS)) {
            let (updated, shared) = (&mut scratch[..batch.len() * stride], batch.len() > PART_ROWS);
            for_each_chunk(shared, updated, PART_ROWS * stride, |start, updated| {
                let rows = &batch[start / stride..][..updated.len() / stride];
                Arch::new().dispatch(ListedRows { rule, factor, rows, updated });
            });
            let (first, end) = (batch[0] as usize, batch[batch.len() - 1] as usize + 1);
            let part = (end - first).div_ceil(batch.len().div_ceil(PART_ROWS)) * width;
            for_each_chunk(shared, &mut factor[first * width..end * width], part, |start, rows| {
                let top = first + start / width;
                let from = batch.partition_point(|&row| (row as usize) < top);
                for (&row, new) in batch.iter().zip(updated.chunks_exact(stride)).skip(from) {
                    let at = (row as usize - top) * width;
                    let Some(own) = rows.get_mut(at..at + width) else { break };
                    own.copy_from_slice(&new[..width]);
                }
            });
            for (&row, new) in batch.iter().zip(updated.chunks_exact(stride)) {
                multipliers[row as usize] = new[width].re();
            }
        }
    }
}

impl<T: Scalar> WithSimd for RowSweep<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { cost, scale, spike, radii, relaxation, factor, scratch, multipliers } = self;
        let width = factor.len() / radii.len();
        let rule = RowRule { cost, scale, radii, relaxation, width };
        let (pull, along_spike) = scratch[..2 * width].split_at_mut(width);
        let beyond_cache = size_of_val(factor) > CACHED_BYTES;
        along_spike.fill(T::ZERO);
        for (own, &entry) in factor.chunks_exact(width).zip(spike) {
            add_row(simd, along_spike, entry, own);
        }
        for row in (0..radii.len()).filter(|&row| radii[row] != 0.0) {
            let mut diagonal = rule.gather(simd, row, factor, beyond_cache, pull);
            let own = &mut factor[row * width..][..width];
            if let Some(&entry) = spike.get(row) {
                add_row(simd, along_spike, -entry, own);
                add_row(simd, pull, entry, along_spike);
                diagonal += entry.abs2();
            }
            let step = rule.step(simd, row, pull, own);
            multipliers[row] = step.multiplier - diagonal;
            mix(simd, step.on_own, own, step.on_pull, pull);
            if let Some(&entry) = spike.get(row) {
                add_row(simd, along_spike, entry, own);
            }
        }
    }
}

/// Updates of rows that do not see each other. They leave the factor as it is.
struct ListedRows<'a, T> {
    rule: RowRule<'a, T>,
    factor: &'a [T],
    rows: &'a [u32],
    /// Receives each new row, followed by a tile that begins with its multiplier.
    updated: &'a mut [T],
}

impl<T: Scalar> WithSimd for ListedRows<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { rule, factor, rows, updated } = self;
        let width = rule.width;
        for (index, new) in updated.chunks_exact_mut(width + TILE).enumerate() {
            if let Some(&ahead) = rows.get(index + ROWS_AHEAD) {
                let neighbours = &rule.cost.columns[rule.cost.span(ahead as usize)];
                for &row in neighbours.iter().chain([&ahead]) {
                    prefetch(factor.as_ptr().wrapping_add(row as usize * width), width);
                }
            }
            let (row, (pull, rest)) = (rows[index] as usize, new.split_at_mut(width));
            let (diagonal, own) =
                (rule.gather(simd, row, factor, false, pull), &factor[row * width..][..width]);
            let step = rule.step(simd, row, pull, own);
            mix(simd, step.on_pull, pull, step.on_own, own);
            rest[0] = T::real(step.multiplier - diagonal);
        }
    }
}

/// How one row is updated.
#[derive(Clone, Copy)]
struct RowRule<'a, T> {
    cost: &'a Sparse<T>,
    scale: f64,
    radii: &'a [f64],
    relaxation: f64,
    width: usize,
}

/// The new row as a mix of the old one and its pull.
struct Step {
    on_own: f64,
    on_pull: f64,
    /// That of the row's length, but for the cost's diagonal.
    multiplier: f64,
}

impl<T: Scalar> RowRule<'_, T> {
    /// Sets `pull` to the other rows, weighted by this row of the cost. Returns its diagonal entry.
    #[inline(always)]
    fn gather<S: Simd>(
        &self,
        simd: S,
        row: usize,
        factor: &[T],
        fetch_ahead: bool,
        pull: &mut [T],
    ) -> f64 {
        let (step, mut start, mut diagonal) = (lanes::<T::Lanes<S>, T>(), 0, 0.0);
        while start < self.width {
            let (given, ahead, out) =
                (&factor[start..], fetch_ahead && start == 0, &mut pull[start..]);
            let registers;
            (registers, diagonal) = match (self.width - start) / step {
                1 => (1, self.gather_registers::<S, 1>(simd, row, given, ahead, out)),
                2 => (2, self.gather_registers::<S, 2>(simd, row, given, ahead, out)),
                3 => (3, self.gather_registers::<S, 3>(simd, row, given, ahead, out)),
                4..8 => (4, self.gather_registers::<S, 4>(simd, row, given, ahead, out)),
                _ => (8, self.gather_registers::<S, 8>(simd, row, given, ahead, out)),
            };
            start += registers * step;
        }
        diagonal
    }

    /// The same for the first columns of `factor`, whose sums stay in `K` registers.
    #[inline(always)]
    fn gather_registers<S: Simd, const K: usize>(
        &self,
        simd: S,
        row: usize,
        factor: &[T],
        fetch_ahead: bool,
        pull: &mut [T],
    ) -> f64 {
        let (Self { cost, scale, width, .. }, step) = (*self, lanes::<T::Lanes<S>, T>());
        let (mut sums, mut diagonal) = ([T::splat(simd, T::ZERO); K], 0.0);
        for (position, (column, value)) in cost.span(row).zip(cost.row(row)) {
            if fetch_ahead && let Some(&ahead) = cost.columns.get(position + GATHERS_AHEAD) {
                prefetch(factor.as_ptr().wrapping_add(ahead as usize * width), width);
            }
            // Where the diagonal stands in a row is too irregular for a branch.
            let own_share = f64::from(u8::from(column == row)) * scale;
            diagonal += own_share * value.re();
            let (weight, other) = (
                T::splat(simd, value * (scale - own_share)),
                &factor[column * width..][..K * step],
            );
            for (k, sum) in sums.iter_mut().enumerate() {
                *sum = T::mul_add(simd, weight, load(other, k * step), *sum);
            }
        }
        for (k, sum) in sums.into_iter().enumerate() {
            store(pull, k * step, sum);
        }
        diagonal
    }

    #[inline(always)]
    fn step<S: Simd>(&self, simd: S, row: usize, pull: &[T], own: &[T]) -> Step {
        let (relaxation, radius, step) =
            (self.relaxation, self.radii[row], lanes::<T::Lanes<S>, T>());
        let (mut squares, mut overlap) = (T::splat(simd, T::ZERO), T::splat(simd, T::ZERO));
        for (pull, own) in pull.chunks_exact(step).zip(own.chunks_exact(step)) {
            let entries = load(pull, 0);
            squares = T::conj_mul_add(simd, entries, entries, squares);
            overlap = T::conj_mul_add(simd, entries, load(own, 0), overlap);
        }
        let length = T::reduce(simd, squares).re().sqrt();
        if length == 0.0 {
            return Step { on_own: 1.0, on_pull: 0.0, multiplier: 0.0 };
        }
        // The mix of two rows of known length and angle needs no second reduction.
        let (inverse, keep) = (1.0 / length, 1.0 - relaxation);
        let cosine = -T::reduce(simd, overlap).re() * inverse * (1.0 / radius);
        let normaliser =
            1.0 / (relaxation * relaxation + keep * keep + 2.0 * relaxation * keep * cosine).sqrt();
        let on_pull = -relaxation * radius * inverse * normaliser;
        Step { on_own: keep * normaliser, on_pull, multiplier: length / radius }
    }
}

/// `row = on_row row + on_other other`.
#[inline(always)]
fn mix<S: Simd, T: Scalar>(simd: S, on_row: f64, row: &mut [T], on_other: f64, other: &[T]) {
    let (on_row, on_other) = (simd.splat_f64s(on_row), simd.splat_f64s(on_other));
    let (row, other): (&mut [f64], &[f64]) =
        (bytemuck::cast_slice_mut(row), bytemuck::cast_slice(other));
    for (entry, &other) in S::as_mut_simd_f64s(row).0.iter_mut().zip(S::as_simd_f64s(other).0) {
        *entry = simd.mul_add_e_f64s(on_other, other, simd.mul_f64s(on_row, *entry));
    }
}

#[inline(always)]
fn add_row<S: Simd, T: Scalar>(simd: S, sum: &mut [T], factor: T, row: &[T]) {
    let (factor, step) = (T::splat(simd, factor), lanes::<T::Lanes<S>, T>());
    for (sum, row) in sum.chunks_exact_mut(step).zip(row.chunks_exact(step)) {
        store(sum, 0, T::mul_add(simd, factor, load(row, 0), load(sum, 0)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::eigen::fill_random;
    use crate::kernels::{norm, scale};

    #[test]
    fn threads_take_the_same_steps_as_one_where_the_classes_are_in_order() {
        let (half, width) = (BATCH_ROWS as u32 + 700, 11 * TILE);
        let across = (0..3 * half).map(|k| (half + k / 3, k * 7919 % half, f64::from(k).sin()));
        let diagonal = (0..2 * half).step_by(3).map(|row| (row, row, 0.5));
        let cost =
            &Sparse::from_lower(2 * half as usize, across.chain(diagonal).collect()).unwrap();
        let (radii, mut start) = (&vec![1.5; cost.n], vec![0.0; cost.n * width]);
        fill_random(&mut start, 1);
        start.chunks_mut(width).for_each(|row| scale(row, 1.5 / norm(row)));
        let rows: Vec<u32> = (0..2 * half).collect();
        let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
        let [serial, shared] = [false, true].map(|shared| {
            let (mut factor, mut multipliers) = (start.clone(), vec![0.0; cost.n]);
            let sweep = RowSweep {
                cost,
                scale: -0.7,
                spike: &[],
                radii,
                relaxation: 1.6,
                factor: &mut factor,
                scratch: &mut vec![0.0; RowSweep::<f64>::scratch_len(width, shared)],
                multipliers: &mut multipliers,
            };
            match shared {
                true => pool.install(|| sweep.run_shared(rows.chunks(half as usize))),
                false => sweep.run(),
            }
            [factor, multipliers].concat()
        });
        assert!(serial.iter().zip(shared).all(|(one, other)| (one - other).abs() < 1e-10));
    }
}
