//! The fused pass of the ℓ1 models: the dual update, its clamp, the next gradient and the sums of
//! the objective, in one sweep over memory. Entries of X are formed from its factor in registers.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

use super::low_rank::LowRank;
use super::simd::{load, store};
use super::threads::sum_panels;
use super::tile_pass::mirror;
use super::vector::clamp_to_unit;
use crate::data::triangle::{TILE, TILE_LEN, padded, panel_start};
use crate::scalar::Scalar;

/// How the data matrix M enters a model whose penalty is λ‖X − B‖₁.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Smooth {
    /// h = −⟨M, X⟩ and B = 0.
    Linear,
    /// h = ½‖X − M‖² and B = 0.
    Distance,
    /// h = 0 and B = M.
    Absent,
}

/// Sums over all n² entries, at the next X and the updated Y.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct BoxSums {
    /// ‖X − B‖₁.
    pub penalty: f64,
    /// h(X).
    pub smooth: f64,
    /// h(X) − ⟨∇h(X), X⟩ − λ⟨Y, B⟩: the bound, less τ times the gradient's smallest eigenvalue.
    pub offset: f64,
    /// The objective less the offset. For B = M it is summed as Σ(|R| − YR) + ⟨Y, X⟩ with R = X − M,
    /// in which a huge entry of M cancels exactly.
    pub excess: f64,
    /// ‖on_previous (next − previous)‖² over the entries where Y moved.
    pub felt_move: f64,
}

impl std::ops::Add for BoxSums {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            penalty: self.penalty + other.penalty,
            smooth: self.smooth + other.smooth,
            offset: self.offset + other.offset,
            excess: self.excess + other.excess,
            felt_move: self.felt_move + other.felt_move,
        }
    }
}

/// `Y = clamp(Y + on_next (next − B) + on_previous (previous − B))`, then `G = ∇h(next) + λ Y`.
#[derive(Clone, Copy)]
pub struct BoxPass<'a, T = f64> {
    pub n: usize,
    pub smooth: Smooth,
    pub lambda: f64,
    pub data: &'a [T],
    pub next: LowRank<'a, T>,
    pub previous: LowRank<'a, T>,
    pub on_next: f64,
    pub on_previous: f64,
}

/// A scalar that has a kernel for the pass.
pub trait BoxKernel: Scalar {
    fn sweep(sweep: Sweep<Self>) -> BoxSums;
}

impl BoxKernel for f64 {
    fn sweep(sweep: Sweep) -> BoxSums {
        Arch::new().dispatch(sweep)
    }
}

impl<T: BoxKernel> BoxPass<'_, T> {
    pub fn run(self, threads: usize, dual: &mut [T], gradient: &mut [T]) -> BoxSums {
        sum_panels((self.n, threads), dual, gradient, &|panels, dual, gradient| {
            T::sweep(Sweep { pass: self, panels, dual, gradient })
        })
    }
}

/// The pass over some panels; `dual` and `gradient` start at the first of them.
pub struct Sweep<'a, T = f64> {
    pub pass: BoxPass<'a, T>,
    pub panels: Range<usize>,
    pub dual: &'a mut [T],
    pub gradient: &'a mut [T],
}

impl WithSimd for Sweep<'_> {
    type Output = BoxSums;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> BoxSums {
        match self.pass.smooth {
            Smooth::Linear => self.sweep::<S, { Smooth::Linear as u8 }>(simd),
            Smooth::Distance => self.sweep::<S, { Smooth::Distance as u8 }>(simd),
            Smooth::Absent => self.sweep::<S, { Smooth::Absent as u8 }>(simd),
        }
    }
}

type Tile = [f64; TILE_LEN];

impl Sweep<'_> {
    #[inline(always)]
    fn sweep<S: Simd, const SMOOTH: u8>(self, simd: S) -> BoxSums {
        let pass = self.pass;
        let data = pass.data[panel_start(pass.n, self.panels.start)..].as_chunks().0;
        let mut tiles =
            data.iter().zip(self.dual.as_chunks_mut().0).zip(self.gradient.as_chunks_mut().0);
        let mut total = BoxSums::default();
        for panel in self.panels {
            let left = panel * TILE;
            let Some(((data, dual), gradient)) = tiles.next() else { break };
            let mut sums = [simd.splat_f64s(0.0); 4];
            update_tile::<S, SMOOTH, true>(
                simd,
                &pass,
                (left, left),
                data,
                dual,
                gradient,
                &mut sums,
            );
            mirror(dual);
            mirror(gradient);
            // Tiles below the diagonal count twice.
            for sum in &mut sums {
                *sum = simd.mul_f64s(*sum, simd.splat_f64s(0.5));
            }
            for (top, ((data, dual), gradient)) in
                (left + TILE..padded(pass.n)).step_by(TILE).zip(&mut tiles)
            {
                update_tile::<S, SMOOTH, false>(
                    simd,
                    &pass,
                    (top, left),
                    data,
                    dual,
                    gradient,
                    &mut sums,
                );
            }
            let penalty = 2.0 * simd.reduce_sum_f64s(sums[0]);
            let (first, second) =
                (2.0 * simd.reduce_sum_f64s(sums[1]), 2.0 * simd.reduce_sum_f64s(sums[2]));
            let (smooth, offset, excess) = match pass.smooth {
                Smooth::Linear => (-first, 0.0, pass.lambda * penalty - first),
                Smooth::Distance => {
                    (0.5 * first, 0.5 * first - second, pass.lambda * penalty + second)
                }
                Smooth::Absent => {
                    (0.0, pass.lambda * (penalty - second - first), pass.lambda * (first + second))
                }
            };
            total = total
                + BoxSums {
                    penalty,
                    smooth,
                    offset,
                    excess,
                    felt_move: 2.0 * simd.reduce_sum_f64s(sums[3]),
                };
        }
        total
    }
}

#[inline(always)]
fn update_tile<S: Simd, const SMOOTH: u8, const DIAGONAL: bool>(
    simd: S,
    pass: &BoxPass,
    (top, left): (usize, usize),
    data: &Tile,
    dual: &mut Tile,
    gradient: &mut Tile,
    [penalty, first, second, felt_move]: &mut [S::f64s; 4],
) {
    let (lambda, on_next) = (simd.splat_f64s(pass.lambda), simd.splat_f64s(pass.on_next));
    let (zero, against) = (simd.splat_f64s(0.0), simd.splat_f64s(-pass.on_previous));
    let on_target = simd.splat_f64s(-(pass.on_next + pass.on_previous));
    for part in 0..TILE / S::F64_LANES {
        let row = part * S::F64_LANES;
        let next = entries::<S, DIAGONAL>(simd, pass.n, pass.next, 1.0, top + row, left);
        let previous =
            entries::<S, DIAGONAL>(simd, pass.n, pass.previous, pass.on_previous, top + row, left);
        for column in 0..TILE {
            let place = column * TILE + row;
            let (x, m) = (next[column], load(data, place));
            let mut ascent = simd.mul_add_e_f64s(on_next, x, previous[column]);
            if SMOOTH == Smooth::Absent as u8 {
                ascent = simd.mul_add_e_f64s(on_target, m, ascent);
            }
            let old = load(dual, place);
            let y = clamp_to_unit(simd, simd.add_f64s(old, ascent));
            let felt = simd.select_f64s(
                simd.equal_f64s(y, old),
                zero,
                simd.mul_add_e_f64s(against, x, previous[column]),
            );
            *felt_move = simd.mul_add_e_f64s(felt, felt, *felt_move);
            let (penalised, g);
            if SMOOTH == Smooth::Linear as u8 {
                (penalised, g) = (x, simd.sub_f64s(simd.mul_f64s(lambda, y), m));
                *first = simd.mul_add_e_f64s(m, x, *first);
            } else if SMOOTH == Smooth::Distance as u8 {
                let error = simd.sub_f64s(x, m);
                (penalised, g) = (x, simd.mul_add_e_f64s(lambda, y, error));
                *first = simd.mul_add_e_f64s(error, error, *first);
                *second = simd.mul_add_e_f64s(error, x, *second);
            } else {
                (penalised, g) = (simd.sub_f64s(x, m), simd.mul_f64s(lambda, y));
                let slack = simd.negate_mul_add_e_f64s(y, penalised, simd.abs_f64s(penalised));
                *first = simd.mul_add_e_f64s(y, x, *first);
                *second = simd.add_f64s(*second, slack);
            }
            *penalty = simd.add_f64s(*penalty, simd.abs_f64s(penalised));
            store(dual, place, y);
            store(gradient, place, g);
        }
    }
}

/// `scale x` at one register of rows from `top`, in the tile's columns from `left`.
#[inline(always)]
fn entries<S: Simd, const DIAGONAL: bool>(
    simd: S,
    n: usize,
    x: LowRank<f64>,
    scale: f64,
    top: usize,
    left: usize,
) -> [S::f64s; TILE] {
    let mut sums = [simd.splat_f64s(0.0); TILE];
    if DIAGONAL {
        for row in top..n.min(top + S::F64_LANES) {
            bytemuck::cast_slice_mut(&mut sums)[(row - left) * S::F64_LANES + row - top] =
                scale * x.floor;
        }
    }
    let mut start = 0;
    for &weight in x.weights {
        let rows = simd.mul_f64s(load(x.vectors, start + top), simd.splat_f64s(scale * weight));
        let columns = &x.vectors[start + left..][..TILE];
        for column in 0..TILE {
            sums[column] =
                simd.mul_add_e_f64s(rows, simd.splat_f64s(columns[column]), sums[column]);
        }
        start += padded(n);
    }
    sums
}
