//! The fused pass of a term on all entries: its dual update and its part of the gradient, in one sweep
//! over memory. Each tile of X is formed from the factor, and never leaves the cache.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Arch, Simd, WithSimd};

use super::interval::Interval;
use super::low_rank::LowRank;
use super::simd::{lanes, load, store};
use super::threads::sum_panels;
use crate::data::triangle::{TILE, TILE_LEN, padded, panel_start};
use crate::scalar::Scalar;

/// What a pass does to the gradient G.
#[derive(Clone, Copy)]
pub enum GradientUpdate<'a, T> {
    Keep,
    /// G += Y.
    Add,
    /// G = Y + this multiple of a triangle, which is empty if there is none.
    Write(f64, &'a [T]),
}

/// `Y = prox(Y + step (on_next (next − B) + on_previous (previous − B)))`, for the `interval`. A complex
/// entry keeps its phase, and its modulus is updated. A `step` of 0 leaves Y as it is.
#[derive(Clone, Copy)]
pub struct TilePass<'a, T> {
    pub n: usize,
    pub interval: Interval,
    /// B and the weights, as triangles; empty for 0 and for 1.
    pub offset: &'a [T],
    pub weights: &'a [f64],
    pub step: f64,
    pub next: LowRank<'a, T>,
    pub previous: LowRank<'a, T>,
    pub on_next: f64,
    pub on_previous: f64,
    pub gradient: GradientUpdate<'a, T>,
}

impl<T: Scalar> TilePass<'_, T> {
    /// Returns ‖next − previous‖² over the entries where Y moved.
    pub fn run(self, threads: usize, dual: &mut [T], gradient: &mut [T]) -> f64 {
        sum_panels((self.n, threads), dual, gradient, &|panels, dual, gradient| {
            Arch::new().dispatch(Sweep { pass: self, panels, dual, gradient })
        })
    }
}

struct Sweep<'a, T> {
    pass: TilePass<'a, T>,
    panels: Range<usize>,
    /// From the first of those panels on.
    dual: &'a mut [T],
    gradient: &'a mut [T],
}

type Tile<T> = [T; TILE_LEN];

/// The top row and the left column of each tile in these panels, in the order of storage.
fn corners(n: usize, panels: Range<usize>) -> impl Iterator<Item = (usize, usize)> {
    panels
        .flat_map(move |panel| (panel * TILE..n).step_by(TILE).map(move |top| (top, panel * TILE)))
}

impl<T: Scalar> WithSimd for Sweep<'_, T> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let (pass, mut squares) = (self.pass, 0.0);
        let tiles = self.dual.as_chunks_mut().0.iter_mut().zip(self.gradient.as_chunks_mut().0);
        let starts = (panel_start(pass.n, self.panels.start)..).step_by(TILE_LEN);
        for (((dual, gradient), start), (top, left)) in
            tiles.zip(starts).zip(corners(pass.n, self.panels))
        {
            let (dual, gradient): (&mut Tile<T>, &mut Tile<T>) = (dual, gradient);
            if pass.step > 0.0 {
                let moved = update(simd, &pass, (top, left, start), dual);
                squares += if top == left { moved } else { 2.0 * moved };
                if top == left {
                    mirror(dual);
                }
            }
            match pass.gradient {
                GradientUpdate::Keep => {}
                GradientUpdate::Add => (0..TILE_LEN).for_each(|k| gradient[k] += dual[k]),
                GradientUpdate::Write(_, []) => *gradient = *dual,
                GradientUpdate::Write(multiple, base) => {
                    let base = &base[start..start + TILE_LEN];
                    (0..TILE_LEN).for_each(|k| gradient[k] = dual[k] + base[k] * multiple);
                }
            }
        }
        squares
    }
}

/// The tile at this corner and `start` in storage. Returns its part of what [`TilePass::run`] does.
#[inline(always)]
fn update<S: Simd, T: Scalar>(
    simd: S,
    pass: &TilePass<T>,
    (top, left, start): (usize, usize, usize),
    dual: &mut Tile<T>,
) -> f64 {
    let next = form_tile(simd, pass.n, pass.next, top, left);
    let previous = form_tile(simd, pass.n, pass.previous, top, left);
    let zeros: &[T] = cast_slice(&[0f64; 2 * TILE_LEN]);
    let offset = pass.offset.get(start..start + TILE_LEN).unwrap_or(&zeros[..TILE_LEN]);
    let weights = pass.weights.get(start..start + TILE_LEN).unwrap_or(&[1.0; TILE_LEN]);
    let (on_next, on_previous) = (pass.step * pass.on_next, pass.step * pass.on_previous);
    if T::PARTS == 2 {
        let mut squares = 0.0;
        for k in 0..TILE_LEN {
            let moved =
                dual[k] + (next[k] - offset[k]) * on_next + (previous[k] - offset[k]) * on_previous;
            let modulus = moved.abs2().sqrt().max(f64::MIN_POSITIVE);
            dual[k] = moved * (pass.interval.prox(modulus, pass.step, weights[k]) / modulus);
            squares += (next[k] - previous[k]).abs2();
        }
        return squares;
    }
    let [next, previous, offset]: [&[f64]; 3] =
        [cast_slice(&next), cast_slice(&previous), cast_slice(offset)];
    let (dual, zero): (&mut [f64], _) = (cast_slice_mut(dual), simd.splat_f64s(0.0));
    let (on_next, on_previous, mut squares) =
        (simd.splat_f64s(on_next), simd.splat_f64s(on_previous), zero);
    for k in (0..TILE_LEN).step_by(S::F64_LANES) {
        let (old, x, before, b) =
            (load(dual, k), load(next, k), load(previous, k), load(offset, k));
        let moved = simd.mul_add_e_f64s(on_next, simd.sub_f64s(x, b), old);
        let moved = simd.mul_add_e_f64s(on_previous, simd.sub_f64s(before, b), moved);
        let y = pass.interval.prox_lanes(simd, moved, pass.step, load(weights, k));
        let change = simd.select_f64s(simd.equal_f64s(y, old), zero, simd.sub_f64s(x, before));
        squares = simd.mul_add_e_f64s(change, change, squares);
        store(dual, k, y);
    }
    simd.reduce_sum_f64s(squares)
}

/// Rounding differs between the halves of a diagonal tile, and long steps would let that grow.
pub(super) fn mirror<T: Scalar>(tile: &mut Tile<T>) {
    for column in 0..TILE {
        tile[column * TILE + column] = T::real(tile[column * TILE + column].re());
        for row in column + 1..TILE {
            tile[row * TILE + column] = tile[column * TILE + row].conj();
        }
    }
}

#[inline(always)]
fn form_tile<S: Simd, T: Scalar>(
    simd: S,
    n: usize,
    x: LowRank<T>,
    top: usize,
    left: usize,
) -> Tile<T> {
    let mut tile = [T::ZERO; TILE_LEN];
    for row in (0..TILE).step_by(lanes::<T::Lanes<S>, T>()) {
        let mut sums = [T::splat(simd, T::ZERO); TILE];
        for (vector, &weight) in x.vectors.chunks_exact(padded(n)).zip(x.weights) {
            let zero = T::splat(simd, T::ZERO);
            let rows =
                T::mul_add(simd, load(vector, top + row), T::splat(simd, T::real(weight)), zero);
            let columns = &vector[left..][..TILE];
            for column in 0..TILE {
                sums[column] =
                    T::conj_mul_add(simd, T::splat(simd, columns[column]), rows, sums[column]);
            }
        }
        for (column, sum) in sums.into_iter().enumerate() {
            store(&mut tile, column * TILE + row, sum);
        }
    }
    if top == left {
        (0..TILE.min(n - top)).for_each(|k| tile[k * TILE + k] += T::real(x.floor));
    }
    tile
}

/// Calls `visit` with each stored entry of `x`, its position, and how many entries of the whole matrix
/// it stands for.
pub fn for_each_entry<T: Scalar>(n: usize, x: LowRank<T>, visit: impl FnMut(T, usize, f64)) {
    Arch::new().dispatch(Visit { n, x, visit });
}

struct Visit<'a, T, F> {
    n: usize,
    x: LowRank<'a, T>,
    visit: F,
}

impl<T: Scalar, F: FnMut(T, usize, f64)> WithSimd for Visit<'_, T, F> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        for (index, (top, left)) in corners(self.n, 0..self.n.div_ceil(TILE)).enumerate() {
            let copies = if top == left { 1.0 } else { 2.0 };
            for (k, entry) in form_tile(simd, self.n, self.x, top, left).into_iter().enumerate() {
                (self.visit)(entry, index * TILE_LEN + k, copies);
            }
        }
    }
}
