//! The thin Hermitian block product, which reads one triangle once.
//!
//! `dsymm` packs the whole matrix for a block of any width, so it costs ten matrix-vector products
//! on a block of three.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

use super::simd::{first_panel, lanes, load, prefetch, store};
use super::threads::{Shares, parts};
use crate::data::triangle::{TILE, TILE_LEN, padded, panel_start, stored_len};
use crate::error::Result;
use crate::scalar::Scalar;

/// How far ahead a sweep fetches its tiles. The hardware prefetcher alone keeps too few lines in
/// flight for one stream to fill the bus.
const BYTES_AHEAD: usize = 16384;

/// Multiplies triangles by blocks, on one thread or several.
#[derive(Default)]
pub struct Multiplier<T> {
    threads: usize,
    shares: Shares<T>,
}

impl<T: Scalar> Multiplier<T> {
    /// Prepares for triangles up to dimension `n`.
    pub fn reserve(&mut self, n: usize, threads: usize) -> Result<()> {
        self.shares.reserve(parts(threads, stored_len(n) * T::PARTS), padded(n))?;
        self.threads = threads;
        Ok(())
    }

    pub fn threads(&self) -> usize {
        self.threads
    }

    /// `out += scale triangle block`.
    pub fn apply(&mut self, n: usize, triangle: &[T], scale: f64, block: &[T], out: &mut [T]) {
        let parts = parts(self.threads, stored_len(n) * T::PARTS);
        self.shares.add_up((parts, padded(n)), block, out, |part, block, out| {
            let panels = first_panel(n, part, parts)..first_panel(n, part + 1, parts);
            Arch::new().dispatch(Product { n, triangle, panels, scale, block, out });
        });
    }
}

/// The part of `out += scale triangle block` that comes from some panels.
pub(super) struct Product<'a, T> {
    pub n: usize,
    pub triangle: &'a [T],
    pub panels: Range<usize>,
    pub scale: f64,
    pub block: &'a [T],
    pub out: &'a mut [T],
}

impl<T: Scalar> WithSimd for Product<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let len = padded(self.n);
        // Each vector takes eight registers of sums. Further groups find the panel in cache.
        let width = if S::REGISTER_COUNT >= 32 { 3 / T::PARTS } else { 1 };
        for panel in self.panels {
            let tiles = self.triangle[panel_start(self.n, panel)..panel_start(self.n, panel + 1)]
                .as_chunks()
                .0;
            let groups = self.block.chunks(width * len).zip(self.out.chunks_mut(width * len));
            let count = groups.len();
            for (group, (block, out)) in groups.enumerate() {
                let ahead = Ahead::new::<T>(tiles.len(), group, count);
                match block.len() / len {
                    3 if width == 3 => {
                        multiply_panel::<S, T, 3>(simd, (tiles, ahead), self.scale, block, out)
                    }
                    2 if width == 3 => {
                        multiply_panel::<S, T, 2>(simd, (tiles, ahead), self.scale, block, out)
                    }
                    _ => multiply_panel::<S, T, 1>(simd, (tiles, ahead), self.scale, block, out),
                }
            }
        }
    }
}

/// What a pass over a panel fetches: `step` bytes at each tile, from `start` bytes into the panel.
#[derive(Clone, Copy)]
struct Ahead {
    start: usize,
    step: usize,
}

impl Ahead {
    /// Several groups each fetch a share of the next panel, so that memory works while all compute.
    #[inline(always)]
    fn new<T>(tiles: usize, group: usize, groups: usize) -> Self {
        let tile = size_of::<[T; TILE_LEN]>();
        if groups == 1 {
            return Self { start: BYTES_AHEAD, step: tile };
        }
        Self { start: tiles * tile + group * tiles * tile / groups, step: tile.div_ceil(groups) }
    }

    /// In a quarter, a half or a whole tile, since a loop of unknown length costs more than it saves.
    #[inline(always)]
    fn fetch<T>(self, tiles: &[[T; TILE_LEN]], index: usize) {
        let quarter = size_of::<[T; TILE_LEN]>() / 4;
        let line = tiles.as_ptr().cast::<u8>().wrapping_add(self.start + index * self.step);
        prefetch(line, quarter);
        if self.step > quarter {
            prefetch(line.wrapping_add(quarter), quarter);
            if self.step > 2 * quarter {
                prefetch(line.wrapping_add(2 * quarter), 2 * quarter);
            }
        }
    }
}

/// Adds the product of one panel and its mirror image with `K` vectors.
#[inline(always)]
fn multiply_panel<S: Simd, T: Scalar, const K: usize>(
    simd: S,
    (tiles, ahead): (&[[T; TILE_LEN]], Ahead),
    scale: f64,
    block: &[T],
    out: &mut [T],
) {
    let (len, count, step) = (block.len() / K, tiles.len(), lanes::<T::Lanes<S>, T>());
    let top = len - count * TILE;
    let mut columns =
        block.chunks_exact(len).map(|column| &column[top..].as_chunks::<TILE>().0[..count]);
    let inputs: [_; K] = std::array::from_fn(|_| columns.next().expect("K vectors"));
    let mut columns = out
        .chunks_exact_mut(len)
        .map(|column| &mut column[top..].as_chunks_mut::<TILE>().0[..count]);
    let outputs: [_; K] = std::array::from_fn(|_| columns.next().expect("K vectors"));
    let factors: [[T; TILE]; K] = std::array::from_fn(|k| inputs[k][0].map(|entry| entry * scale));

    // The diagonal tile is stored whole, so it has no mirror image.
    for row in (0..TILE).step_by(step) {
        for k in 0..K {
            let mut sum = load(&outputs[k][0], row);
            for (column, &factor) in factors[k].iter().enumerate() {
                sum = T::mul_add(
                    simd,
                    load(&tiles[0], column * TILE + row),
                    T::splat(simd, factor),
                    sum,
                );
            }
            store(&mut outputs[k][0], row, sum);
        }
    }

    if T::PARTS == 2 && K == 1 && lanes::<S::f64s, f64>() > 1 {
        let (input, output) = (inputs[0].as_flattened(), outputs[0].as_flattened_mut());
        let (tiles, factors) = (cast_slice(tiles.as_flattened()), cast_slice(&factors[0]));
        return add_complex_tiles(
            simd,
            (tiles, ahead),
            factors,
            scale,
            cast_slice(input),
            cast_slice_mut(output),
        );
    }
    let zero = T::splat(simd, T::ZERO);
    let mut mirrored = [[zero; TILE]; K];
    for index in 1..count {
        ahead.fetch(tiles, index);
        // Keeps the factors in memory: hoisted into registers, they would evict the sums.
        let factors = if K > 1 { std::hint::black_box(&factors) } else { &factors };
        for part in 0..TILE / step {
            let row = part * step;
            let (mut given, mut sums) = ([zero; K], [zero; K]);
            for k in 0..K {
                (given[k], sums[k]) = (load(&inputs[k][index], row), load(&outputs[k][index], row));
            }
            for column in 0..TILE {
                let entries = load(&tiles[index], column * TILE + row);
                for k in 0..K {
                    sums[k] =
                        T::mul_add(simd, entries, T::splat(simd, factors[k][column]), sums[k]);
                    mirrored[k][column] =
                        T::conj_mul_add(simd, entries, given[k], mirrored[k][column]);
                }
            }
            for k in 0..K {
                store(&mut outputs[k][index], row, sums[k]);
            }
        }
    }
    for k in 0..K {
        for column in 0..TILE {
            outputs[k][0][column] += T::reduce(simd, mirrored[k][column]) * scale;
        }
    }
}

/// The tiles below the diagonal for one complex vector, whose scaled first entries are `factors`.
///
/// A complex product of registers needs shuffles, and more registers than there are. So the products with
/// the real and the imaginary part are summed apart, four columns at a time, and combined at the end.
#[inline(always)]
fn add_complex_tiles<S: Simd>(
    simd: S,
    (tiles, ahead): (&[Complex64], Ahead),
    factors: &[Complex64],
    scale: f64,
    input: &[Complex64],
    output: &mut [Complex64],
) {
    const HALF: usize = TILE / 2;
    /// So many tiles stay in the first cache for their second half.
    const RUN: usize = 8;
    let (tiles, step) = (tiles.as_chunks::<TILE_LEN>().0, lanes::<S::f64s, Complex64>());
    let input = &input.as_chunks::<TILE>().0[..tiles.len()];
    let output = &mut output.as_chunks_mut::<TILE>().0[..tiles.len()];
    let (zero, times_i) = (simd.splat_f64s(0.0), load(&[Complex64::new(-1.0, 1.0); TILE], 0));
    // For each column, the sums of its entries times the input, and times the input with its parts swapped.
    let mut mirrored = [[[zero; 2]; HALF]; 2];
    for first in (1..tiles.len()).step_by(RUN) {
        for (half, kept) in mirrored.iter_mut().enumerate() {
            let mut sums = *kept;
            for index in first..tiles.len().min(first + RUN) {
                if index % 2 == half {
                    ahead.fetch(tiles, index);
                }
                let tile = &tiles[index].as_chunks::<{ HALF * TILE }>().0[half];
                // Keeps the factors in memory: hoisted into registers, they would evict the sums.
                let factors = std::hint::black_box(&factors.as_chunks::<HALF>().0[half]);
                for part in 0..TILE / step {
                    let given = load(&input[index], part * step);
                    let (swapped, mut by_re, mut by_im) =
                        (swap_parts(simd, given), load(&output[index], part * step), zero);
                    for (column, [straight, crossed]) in sums.iter_mut().enumerate() {
                        let (entries, factor) =
                            (load(tile, column * TILE + part * step), factors[column]);
                        by_re = simd.mul_add_e_f64s(entries, simd.splat_f64s(factor.re), by_re);
                        by_im = simd.mul_add_e_f64s(entries, simd.splat_f64s(factor.im), by_im);
                        *straight = simd.mul_add_e_f64s(entries, given, *straight);
                        *crossed = simd.mul_add_e_f64s(entries, swapped, *crossed);
                    }
                    let sum = simd.mul_add_e_f64s(swap_parts(simd, by_im), times_i, by_re);
                    store(&mut output[index], part * step, sum);
                }
            }
            *kept = sums;
        }
    }
    for (out, &[straight, crossed]) in output[0].iter_mut().zip(mirrored.as_flattened()) {
        let negated = simd.reduce_sum_f64s(simd.mul_f64s(crossed, times_i));
        *out += Complex64::new(simd.reduce_sum_f64s(straight), -negated) * scale;
    }
}

/// Exchanges the real and the imaginary part of each number in a register.
#[inline(always)]
fn swap_parts<S: Simd>(simd: S, register: S::f64s) -> S::f64s {
    let swapped = simd.swap_re_im_c64s(bytemuck::pod_read_unaligned(bytemuck::bytes_of(&register)));
    bytemuck::pod_read_unaligned(bytemuck::bytes_of(&swapped))
}
