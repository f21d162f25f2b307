//! The steps of principal component pursuit that treat each cell alone.
//!
//! M is the data, with NaN in a missing cell, where Y stays 0. M enters a step only through a clipped
//! difference, so an outlier's size cannot round anything else away.

use pulp::{Arch, Simd, WithSimd};

use super::simd::{lanes, load};

/// A step on a register of cells. Through a trait, because a closure would not be compiled for the
/// instructions that were chosen.
trait Cellwise {
    /// From the data, the state and a value, to the new state and value.
    fn apply<S: Simd>(&mut self, simd: S, cells: [S::f64s; 3]) -> [S::f64s; 2];
}

/// Applies a step to all cells. Unless it `WRITES`, the state is only read.
struct Map<'a, C, const WRITES: bool>(C, &'a [f64], &'a mut [f64], &'a mut [f64]);

impl<C: Cellwise, const WRITES: bool> WithSimd for Map<'_, C, WRITES> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(mut step, data, state, values) = self;
        let (data, state, values) =
            (S::as_simd_f64s(data), S::as_mut_simd_f64s(state), S::as_mut_simd_f64s(values));
        for ((&m, own), value) in data.0.iter().zip(state.0).zip(values.0) {
            let new = step.apply(simd, [m, *own, *value]);
            if WRITES {
                *own = new[0];
            }
            *value = new[1];
        }
        if !data.1.is_empty() {
            let (m, own) = (simd.partial_load_f64s(data.1), simd.partial_load_f64s(state.1));
            let new = step.apply(simd, [m, own, simd.partial_load_f64s(values.1)]);
            if WRITES {
                simd.partial_store_f64s(state.1, new[0]);
            }
            simd.partial_store_f64s(values.1, new[1]);
        }
    }
}

/// The nearest point of [−`limit`, `limit`], or 0 for NaN if there may be `GAPS`.
#[inline(always)]
fn clip<S: Simd, const GAPS: bool>(simd: S, value: S::f64s, limit: f64) -> S::f64s {
    let inside =
        simd.max_f64s(simd.min_f64s(value, simd.splat_f64s(limit)), simd.splat_f64s(-limit));
    if GAPS { unless_nan(simd, value, inside) } else { inside }
}

/// `value`, or 0 where `test` is NaN.
#[inline(always)]
fn unless_nan<S: Simd>(simd: S, test: S::f64s, value: S::f64s) -> S::f64s {
    simd.select_f64s(simd.equal_f64s(test, test), value, simd.splat_f64s(0.0))
}

/// `sum + factor value`.
#[inline(always)]
fn add<S: Simd>(simd: S, sum: S::f64s, factor: f64, value: S::f64s) -> S::f64s {
    simd.mul_add_e_f64s(simd.splat_f64s(factor), value, sum)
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
pub fn read_dual(held: Held, data: &[f64], state: &mut [f64], out: &mut [f64]) {
    struct Dual(f64);
    impl Cellwise for Dual {
        #[inline(always)]
        fn apply<S: Simd>(&mut self, simd: S, [m, u, _]: [S::f64s; 3]) -> [S::f64s; 2] {
            let scaled = simd.mul_f64s(simd.sub_f64s(m, u), simd.splat_f64s(self.0));
            [u, clip::<S, true>(simd, scaled, 1.0)]
        }
    }
    match held {
        Held::Dual => out.copy_from_slice(state),
        Held::Splitting(step) => {
            Arch::new().dispatch(Map::<_, false>(Dual(1.0 / step), data, state, out))
        }
    }
}

/// Writes A = U + 2tY, whose singular values the next L shrinks.
pub fn read_reflection(step: f64, data: &[f64], state: &mut [f64], out: &mut [f64]) {
    struct Reflection(f64);
    impl Cellwise for Reflection {
        #[inline(always)]
        fn apply<S: Simd>(&mut self, simd: S, [m, u, _]: [S::f64s; 3]) -> [S::f64s; 2] {
            [u, add(simd, u, 2.0, clip::<S, true>(simd, simd.sub_f64s(m, u), self.0))]
        }
    }
    Arch::new().dispatch(Map::<_, false>(Reflection(step), data, state, out));
}

/// A step of the splitting.
#[derive(Clone, Copy)]
pub struct Split {
    pub held: Held,
    pub relaxation: f64,
    /// The t of the coming shrinkage.
    pub next: f64,
    /// Whether any cell is missing.
    pub gaps: bool,
}

/// The step t, the relaxation, and the next step over t.
struct Relax<const GAPS: bool>(f64, f64, f64);

impl<const GAPS: bool> Cellwise for Relax<GAPS> {
    #[inline(always)]
    fn apply<S: Simd>(&mut self, simd: S, [m, u, l]: [S::f64s; 3]) -> [S::f64s; 2] {
        let Self(step, relaxation, ratio) = *self;
        let old = clip::<S, GAPS>(simd, simd.sub_f64s(m, u), step);
        let moved = add(simd, u, relaxation, simd.sub_f64s(simd.sub_f64s(l, u), old));
        let new = clip::<S, GAPS>(simd, simd.sub_f64s(m, moved), step);
        [add(simd, moved, 1.0 - ratio, new), add(simd, moved, 1.0 + ratio, new)]
    }
}

/// From Y and L, at this step.
struct Enter(f64);

impl Cellwise for Enter {
    #[inline(always)]
    fn apply<S: Simd>(&mut self, simd: S, [m, y, l]: [S::f64s; 3]) -> [S::f64s; 2] {
        let u = add(simd, l, -self.0, y);
        [u, add(simd, u, 2.0, clip::<S, true>(simd, simd.sub_f64s(m, u), self.0))]
    }
}

impl Split {
    /// Moves U by the relaxation times L − U − tY, and restates it for the next step with Y unchanged.
    /// From a Y, U becomes L − tY. `values` holds L, and then A.
    pub fn take(self, data: &[f64], state: &mut [f64], values: &mut [f64]) {
        let (arch, Self { held, relaxation, next, gaps }) = (Arch::new(), self);
        match held {
            Held::Dual => arch.dispatch(Map::<_, true>(Enter(next), data, state, values)),
            Held::Splitting(step) if gaps => {
                let relax = Relax::<true>(step, relaxation, next / step);
                arch.dispatch(Map::<_, true>(relax, data, state, values));
            }
            Held::Splitting(step) => {
                let relax = Relax::<false>(step, relaxation, next / step);
                arch.dispatch(Map::<_, true>(relax, data, state, values));
            }
        }
    }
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

/// With the weights of the cells that are still to come.
struct Ascend<'a>(DualStep, &'a [f64]);

impl Cellwise for Ascend<'_> {
    #[inline(always)]
    fn apply<S: Simd>(&mut self, simd: S, [m, y, l]: [S::f64s; 3]) -> [S::f64s; 2] {
        let (DualStep { step, on_old, on_new, commits }, mut residual) =
            (self.0, simd.sub_f64s(m, l));
        if let Some((own, rest)) = self.1.split_at_checked(lanes::<S::f64s, f64>()) {
            (residual, self.1) = (simd.mul_f64s(residual, load(own, 0)), rest);
        } else if !self.1.is_empty() {
            residual = simd.mul_f64s(residual, simd.partial_load_f64s(self.1));
        }
        let moved = clip::<S, true>(simd, add(simd, y, step, residual), 1.0);
        let mixture = add(simd, simd.mul_f64s(simd.splat_f64s(on_old), y), on_new, moved);
        [if commits { moved } else { y }, mixture]
    }
}

impl DualStep {
    /// `values` holds L, and then the mixture. `weights`, unless empty, multiply the step.
    pub fn take(self, data: &[f64], weights: &[f64], dual: &mut [f64], values: &mut [f64]) {
        Arch::new().dispatch(Map::<_, true>(Ascend(self, weights), data, dual, values));
    }
}

/// With R = M − L, the sums over the observed cells of |R|, |R| − YR, YL, |YL| and Y².
pub fn gap_sums(data: &[f64], low_rank: &[f64], dual: &[f64]) -> [f64; 5] {
    Arch::new().dispatch(GapSums([data, low_rank, dual]))
}

struct GapSums<'a>([&'a [f64]; 3]);

impl WithSimd for GapSums<'_> {
    type Output = [f64; 5];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [f64; 5] {
        #[inline(always)]
        fn add_terms<S: Simd>(simd: S, sums: &mut [S::f64s; 5], [m, l, y]: [S::f64s; 3]) {
            let residual = unless_nan(simd, m, simd.sub_f64s(m, l));
            let (size, aligned) = (simd.abs_f64s(residual), simd.mul_f64s(y, l));
            let slack = simd.mul_add_e_f64s(simd.neg_f64s(y), residual, size);
            let terms = [size, slack, aligned, simd.abs_f64s(aligned), simd.mul_f64s(y, y)];
            for (sum, term) in sums.iter_mut().zip(terms) {
                *sum = simd.add_f64s(*sum, term);
            }
        }
        let ([m, l, y], mut sums) = (self.0.map(S::as_simd_f64s), [simd.splat_f64s(0.0); 5]);
        for ((&m, &l), &y) in m.0.iter().zip(l.0).zip(y.0) {
            add_terms(simd, &mut sums, [m, l, y]);
        }
        let (m, l) = (simd.partial_load_f64s(m.1), simd.partial_load_f64s(l.1));
        add_terms(simd, &mut sums, [m, l, simd.partial_load_f64s(y.1)]);
        let mut totals = [0.0; 5];
        for (total, sum) in totals.iter_mut().zip(sums) {
            *total = simd.reduce_sum_f64s(sum);
        }
        totals
    }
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
            Split { held, relaxation: 1.0, next: 2.0, gaps: true }.take(
                &DATA,
                &mut state,
                &mut reflection,
            );
            read_dual(Held::Splitting(2.0), &DATA, &mut state, &mut read);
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
