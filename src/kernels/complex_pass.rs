//! The fused pass of the ℓ1 models on complex data, where each entry of Y lies in the unit disc.
//!
//! A column of a tile is held as its real and its imaginary parts, so that the loops over rows
//! vectorise at the width that pulp dispatches to.

use std::array::from_fn;

use num_complex::Complex64;
use pulp::Arch;

use super::box_pass::{BoxKernel, BoxPass, BoxSums, Smooth, Sweep};
use super::low_rank::LowRank;
use crate::data::triangle::{TILE, TILE_LEN, padded, panel_start};

/// The most that rounding leaves of an entry that was scaled to modulus 1. Such an entry is not scaled
/// again, so that taking the gradient at a restored Y keeps its bits.
const ON_CIRCLE: f64 = 1.0 + 4.0 * f64::EPSILON;

type Column = [[f64; TILE]; 2];

impl BoxKernel for Complex64 {
    fn sweep(sweep: Sweep<Self>) -> BoxSums {
        Arch::new().dispatch(
            #[inline(always)]
            || sweep.sweep_complex(),
        )
    }
}

impl Sweep<'_, Complex64> {
    #[inline(always)]
    fn sweep_complex(self) -> BoxSums {
        let Self { pass, panels, dual, gradient } = self;
        assert!(pass.smooth != Smooth::Absent, "no complex model has a target B");
        let data = pass.data[panel_start(pass.n, panels.start)..].chunks_exact(TILE_LEN);
        let tiles =
            data.zip(dual.chunks_exact_mut(TILE_LEN).zip(gradient.chunks_exact_mut(TILE_LEN)));
        let corners = panels.flat_map(|panel| {
            (panel * TILE..padded(pass.n)).step_by(TILE).map(move |top| (top, panel * TILE))
        });
        let mut total = [[0.0; TILE]; 4];
        for ((top, left), (data, (dual, gradient))) in corners.zip(tiles) {
            // A tile below the diagonal stands for its mirror image too.
            let copies = if top == left { 1.0 } else { 2.0 };
            for column in 0..TILE {
                let rows = column * TILE..(column + 1) * TILE;
                let arrays = (&data[rows.clone()], &mut dual[rows.clone()], &mut gradient[rows]);
                update_column(&pass, (top, left + column), arrays, copies, &mut total);
            }
            if top == left {
                make_hermitian(dual);
                make_hermitian(gradient);
            }
        }
        let [penalty, first, second, felt_move] = total.map(|lanes| lanes.iter().sum::<f64>());
        let (smooth, offset) = match pass.smooth {
            Smooth::Distance => (0.5 * first, 0.5 * first - second),
            _ => (-first, 0.0),
        };
        BoxSums {
            penalty,
            smooth,
            offset,
            excess: smooth + pass.lambda * penalty - offset,
            felt_move,
        }
    }
}

#[inline(always)]
fn update_column(
    pass: &BoxPass<Complex64>,
    place: (usize, usize),
    (data, dual, gradient): (&[Complex64], &mut [Complex64], &mut [Complex64]),
    copies: f64,
    [penalty, first, second, felt_move]: &mut [[f64; TILE]; 4],
) {
    let (next, previous) =
        (entries(pass.n, pass.next, place), entries(pass.n, pass.previous, place));
    let (m, old) = (split(data), split(dual));
    let fits = f64::from(pass.smooth == Smooth::Distance);
    let (mut y, mut g) = (old, old);
    for row in 0..TILE {
        let at = |column: &Column| Complex64::new(column[0][row], column[1][row]);
        let inner = |a: Complex64, b: Complex64| a.re * b.re + a.im * b.im;
        let (x, m) = (at(&next), at(&m));
        let moved = at(&old) + x * pass.on_next + at(&previous) * pass.on_previous;
        let modulus = inner(moved, moved).sqrt();
        let inside = moved / if modulus > ON_CIRCLE { modulus } else { 1.0 };
        let slope = x * fits - m;
        let total = slope + inside * pass.lambda;
        (y[0][row], y[1][row], g[0][row], g[1][row]) = (inside.re, inside.im, total.re, total.im);
        // On its circle an entry of Y still turns, so every entry feels X move.
        let step = (x - at(&previous)) * pass.on_previous;
        penalty[row] += copies * inner(x, x).sqrt();
        first[row] += copies * (fits * inner(slope, slope) + (1.0 - fits) * inner(m, x));
        second[row] += copies * inner(slope, x);
        felt_move[row] += copies * inner(step, step);
    }
    for row in 0..TILE {
        dual[row] = Complex64::new(y[0][row], y[1][row]);
        gradient[row] = Complex64::new(g[0][row], g[1][row]);
    }
}

#[inline(always)]
fn split(values: &[Complex64]) -> Column {
    let values = &values[..TILE];
    [from_fn(|row| values[row].re), from_fn(|row| values[row].im)]
}

/// A tile's worth of rows of `x` from `top`, in `column`.
#[inline(always)]
fn entries(n: usize, x: LowRank<Complex64>, (top, column): (usize, usize)) -> Column {
    let mut sums =
        [from_fn(|row| if top + row == column && column < n { x.floor } else { 0.0 }), [0.0; TILE]];
    for (vector, &weight) in x.vectors.chunks_exact(padded(n)).zip(x.weights) {
        let ([re, im], right) = (split(&vector[top..]), vector[column].conj() * weight);
        for row in 0..TILE {
            sums[0][row] += re[row] * right.re - im[row] * right.im;
            sums[1][row] += re[row] * right.im + im[row] * right.re;
        }
    }
    sums
}

/// Rounding differs between the two halves of a diagonal tile, and large steps would let it grow.
fn make_hermitian(tile: &mut [Complex64]) {
    for column in 0..TILE {
        tile[column * TILE + column].im = 0.0;
        for row in column + 1..TILE {
            tile[row * TILE + column] = tile[column * TILE + row].conj();
        }
    }
}
