//! The steps of principal component pursuit that treat each cell alone.
//!
//! M is the data, with NaN in a missing cell, where Y stays 0. M enters a step only through a clipped
//! difference, so an outlier's size cannot round anything else away.

use super::factor_rows::vectorised;
use crate::data::triangle::TILE;

/// The nearest point of [−1, 1], or 0 for NaN. The comparisons compile to one instruction each.
#[inline(always)]
fn clip(value: f64) -> f64 {
    let below = if value < 1.0 { value } else { 1.0 };
    let inside = if below > -1.0 { below } else { -1.0 };
    if value.is_nan() { 0.0 } else { inside }
}

/// What the one array of an iteration holds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Held {
    /// Y itself.
    #[default]
    Dual,
    /// The point U of Douglas–Rachford splitting at this step t, from which Y = clip((M − U)/t).
    Splitting(f64),
}

/// Writes Y.
pub fn read_dual(held: Held, data: &[f64], state: &[f64], out: &mut [f64]) {
    let Held::Splitting(step) = held else { return out.copy_from_slice(state) };
    let inverse = 1.0 / step;
    vectorised(|| {
        for ((out, m), u) in out.iter_mut().zip(data).zip(state) {
            *out = clip((m - u) * inverse);
        }
    });
}

/// Writes A = U + 2tY, whose singular values the next L shrinks.
pub fn read_reflection(step: f64, data: &[f64], state: &[f64], out: &mut [f64]) {
    let inverse = 1.0 / step;
    vectorised(|| {
        for ((out, m), u) in out.iter_mut().zip(data).zip(state) {
            *out = u + 2.0 * step * clip((m - u) * inverse);
        }
    });
}

/// Moves U by `relaxation` (L − U − tY), and restates it for the `next` step with Y unchanged.
/// `values` holds L, and then A. From a Y, U becomes L − tY.
pub fn split(
    held: Held,
    (relaxation, next): (f64, f64),
    data: &[f64],
    state: &mut [f64],
    values: &mut [f64],
) {
    let cells = values.iter_mut().zip(data).zip(state);
    let Held::Splitting(step) = held else {
        let inverse = 1.0 / next;
        return vectorised(|| {
            for ((value, m), u) in cells {
                *u = *value - next * *u;
                *value = *u + 2.0 * next * clip((m - *u) * inverse);
            }
        });
    };
    let (inverse, change, reflection) = (1.0 / step, step - next, step + next);
    vectorised(move || {
        for ((value, m), u) in cells {
            let moved = *u + relaxation * (*value - *u - step * clip((m - *u) * inverse));
            let dual = clip((m - moved) * inverse);
            (*u, *value) = (moved + change * dual, moved + reflection * dual);
        }
    });
}

/// A step to Y⁺ = clip(Y + `step` (M − L)), and the mixture of Y and Y⁺ that moves L.
#[derive(Clone, Copy)]
pub struct DualStep {
    pub step: f64,
    pub on_old: f64,
    pub on_new: f64,
    /// Whether Y⁺ replaces Y.
    pub commits: bool,
}

impl DualStep {
    /// `values` holds L, and then the mixture. `weights`, unless empty, multiply the step.
    pub fn take(self, data: &[f64], weights: &[f32], dual: &mut [f64], values: &mut [f64]) {
        let update = move |value: &mut f64, m: f64, y: &mut f64, step: f64| {
            let moved = clip(*y + step * (m - *value));
            *value = self.on_old * *y + self.on_new * moved;
            *y = if self.commits { moved } else { *y };
        };
        let cells = values.iter_mut().zip(data).zip(dual);
        vectorised(move || {
            if weights.is_empty() {
                for ((value, &m), y) in cells {
                    update(value, m, y, self.step);
                }
            } else {
                for (((value, &m), y), &weight) in cells.zip(weights) {
                    update(value, m, y, self.step * f64::from(weight));
                }
            }
        });
    }
}

/// With R = M − L, the sums over the observed cells of |R|, |R| − YR, YL, |YL| and Y².
pub fn gap_sums(data: &[f64], low_rank: &[f64], dual: &[f64]) -> [f64; 5] {
    #[inline(always)]
    fn add(sums: &mut [[f64; TILE]; 5], lane: usize, m: f64, l: f64, y: f64) {
        let residual = if m.is_nan() { 0.0 } else { m - l };
        sums[0][lane] += residual.abs();
        sums[1][lane] += residual.abs() - y * residual;
        sums[2][lane] += y * l;
        sums[3][lane] += (y * l).abs();
        sums[4][lane] += y * y;
    }
    let [m, l, y] = [data, low_rank, dual].map(<[f64]>::as_chunks::<TILE>);
    let mut sums = vectorised(|| {
        let mut sums = [[0.0; TILE]; 5];
        for ((m, l), y) in m.0.iter().zip(l.0).zip(y.0) {
            for lane in 0..TILE {
                add(&mut sums, lane, m[lane], l[lane], y[lane]);
            }
        }
        sums
    });
    (0..m.1.len()).for_each(|lane| add(&mut sums, lane, m.1[lane], l.1[lane], y.1[lane]));
    sums.map(|lanes| lanes.iter().sum())
}

#[cfg(test)]
mod tests {
    use super::*;

    const DATA: [f64; 4] = [1.0, 1e60, f64::NAN, -0.25];

    #[test]
    fn splitting_without_relaxation_is_the_primal_dual_step() {
        let (first, second) = ([0.5, 2.0, 3.0, 4.0], [1.25, 1.0, -1.0, 0.0]);
        let (mut dual, mut state) = ([0.1, 0.5, 0.0, 1.0], [0.1, 0.5, 0.0, 1.0]);
        for (held, low_rank) in [(Held::Dual, first), (Held::Splitting(2.0), second)] {
            let (mut mixture, mut reflection, mut read) = (low_rank, low_rank, [0.0; 4]);
            let step = DualStep { step: 0.5, on_old: -2.0, on_new: 4.0, commits: true };
            step.take(&DATA, &[], &mut dual, &mut mixture);
            split(held, (1.0, 2.0), &DATA, &mut state, &mut reflection);
            read_dual(Held::Splitting(2.0), &DATA, &state, &mut read);
            for cell in 0..4 {
                assert!((read[cell] - dual[cell]).abs() < 1e-15);
                assert!((reflection[cell] - low_rank[cell] - mixture[cell]).abs() < 1e-15);
            }
        }
        assert_eq!(dual[1..3], [1.0, 0.0]);
    }

    #[test]
    fn a_huge_outlier_adds_nothing_to_the_slack() {
        let sums = gap_sums(&DATA, &[0.5, 2.0, 3.0, 0.75], &[0.5, 1.0, 0.0, -1.0]);
        assert_eq!(sums, [1e60, 0.25, 1.5, 3.0, 2.25]);
    }
}
