//! The steps on a table that treat each cell alone, for a penalty g whose conjugate is cy²/2 on an interval.
//!
//! M is the data, with NaN in a missing cell, where Y stays 0. M enters a step only through a clipped
//! difference, so an outlier's size cannot round anything else away.

use pulp::{Arch, Simd, WithSimd};

use super::interval::Interval;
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
        for ((&m, held), value) in data.0.iter().zip(state.0).zip(values.0) {
            let new = step.apply(simd, [m, *held, *value]);
            if WRITES {
                *held = new[0];
            }
            *value = new[1];
        }
        if !data.1.is_empty() {
            let (m, held) = (simd.partial_load_f64s(data.1), simd.partial_load_f64s(state.1));
            let new = step.apply(simd, [m, held, simd.partial_load_f64s(values.1)]);
            if WRITES {
                simd.partial_store_f64s(state.1, new[0]);
            }
            simd.partial_store_f64s(values.1, new[1]);
        }
    }
}

/// A multiple of the Y that a difference M − U stands for.
#[derive(Clone, Copy)]
struct Clip {
    factor: f64,
    lower: f64,
    upper: f64,
}

impl Clip {
    /// `multiple` times Y, at this step of the splitting.
    fn new(penalty: Interval, step: f64, multiple: f64) -> Self {
        let Interval { lower, upper, curvature, .. } = penalty;
        Self {
            factor: multiple / (step + curvature),
            lower: multiple * lower,
            upper: multiple * upper,
        }
    }

    /// NaN gives 0 if there may be `GAPS`. Unless it `SCALES`, it takes its factor to be 1.
    #[inline(always)]
    fn apply<S: Simd, const GAPS: bool, const SCALES: bool>(
        self,
        simd: S,
        value: S::f64s,
    ) -> S::f64s {
        let value = if SCALES { simd.mul_f64s(value, simd.splat_f64s(self.factor)) } else { value };
        let below = simd.min_f64s(value, simd.splat_f64s(self.upper));
        let inside = simd.max_f64s(below, simd.splat_f64s(self.lower));
        if GAPS { unless_nan(simd, value, inside) } else { inside }
    }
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
    /// The point U of Douglas–Rachford splitting at this step t, from which Y = clip((M − U)/(t + c)).
    Splitting(f64),
}

/// Writes Y.
pub fn read_dual(penalty: Interval, held: Held, data: &[f64], state: &mut [f64], out: &mut [f64]) {
    struct Dual(Clip);
    impl Cellwise for Dual {
        #[inline(always)]
        fn apply<S: Simd>(&mut self, simd: S, [m, u, _]: [S::f64s; 3]) -> [S::f64s; 2] {
            [u, self.0.apply::<S, true, true>(simd, simd.sub_f64s(m, u))]
        }
    }
    let Held::Splitting(step) = held else { return out.copy_from_slice(state) };
    Arch::new().dispatch(Map::<_, false>(Dual(Clip::new(penalty, step, 1.0)), data, state, out));
}

/// Writes A = U + 2tY, whose singular values the next L shrinks.
pub fn read_reflection(
    penalty: Interval,
    step: f64,
    data: &[f64],
    state: &mut [f64],
    out: &mut [f64],
) {
    struct Reflection(Clip);
    impl Cellwise for Reflection {
        #[inline(always)]
        fn apply<S: Simd>(&mut self, simd: S, [m, u, _]: [S::f64s; 3]) -> [S::f64s; 2] {
            [u, simd.add_f64s(u, self.0.apply::<S, true, true>(simd, simd.sub_f64s(m, u)))]
        }
    }
    let reflection = Reflection(Clip::new(penalty, step, 2.0 * step));
    Arch::new().dispatch(Map::<_, false>(reflection, data, state, out));
}

/// A step of the splitting.
#[derive(Clone, Copy)]
pub struct Split {
    pub penalty: Interval,
    pub held: Held,
    pub relaxation: f64,
    /// The t of the coming shrinkage.
    pub next: f64,
    /// Whether any cell is missing.
    pub gaps: bool,
}

#[derive(Clone, Copy)]
struct Relax<const GAPS: bool, const CURVED: bool> {
    /// To tY.
    clip: Clip,
    relaxation: f64,
    /// The next step over t.
    ratio: f64,
}

impl<const GAPS: bool, const CURVED: bool> Cellwise for Relax<GAPS, CURVED> {
    #[inline(always)]
    fn apply<S: Simd>(&mut self, simd: S, [m, u, l]: [S::f64s; 3]) -> [S::f64s; 2] {
        let Self { clip, relaxation, ratio } = *self;
        let old = clip.apply::<S, GAPS, CURVED>(simd, simd.sub_f64s(m, u));
        let moved = add(simd, u, relaxation, simd.sub_f64s(simd.sub_f64s(l, u), old));
        let new = clip.apply::<S, GAPS, CURVED>(simd, simd.sub_f64s(m, moved));
        [add(simd, moved, 1.0 - ratio, new), add(simd, moved, 1.0 + ratio, new)]
    }
}

/// From Y and L, at this step t. The clip gives tY.
struct Enter(f64, Clip);

impl Cellwise for Enter {
    #[inline(always)]
    fn apply<S: Simd>(&mut self, simd: S, [m, y, l]: [S::f64s; 3]) -> [S::f64s; 2] {
        let u = add(simd, l, -self.0, y);
        [u, add(simd, u, 2.0, self.1.apply::<S, true, true>(simd, simd.sub_f64s(m, u)))]
    }
}

impl Split {
    /// Moves U by the relaxation times L − U − tY, and restates it for the next step with Y unchanged.
    /// From a Y, U becomes L − tY. `values` holds L, and then A.
    pub fn take(self, data: &[f64], state: &mut [f64], values: &mut [f64]) {
        let Held::Splitting(step) = self.held else {
            let enter = Enter(self.next, Clip::new(self.penalty, self.next, self.next));
            return Arch::new().dispatch(Map::<_, true>(enter, data, state, values));
        };
        match (self.gaps, self.penalty.curvature > 0.0) {
            (false, false) => self.relax::<false, false>(step, data, state, values),
            (true, false) => self.relax::<true, false>(step, data, state, values),
            (_, true) => self.relax::<true, true>(step, data, state, values),
        }
    }

    fn relax<const GAPS: bool, const CURVED: bool>(
        self,
        step: f64,
        data: &[f64],
        state: &mut [f64],
        values: &mut [f64],
    ) {
        let clip = Clip::new(self.penalty, step, step);
        let relax =
            Relax::<GAPS, CURVED> { clip, relaxation: self.relaxation, ratio: self.next / step };
        Arch::new().dispatch(Map::<_, true>(relax, data, state, values));
    }
}

/// A step to Y⁺ = clip((Y + σ(M − L))/(1 + σc)) for σ = `step`, and the mixture of Y and Y⁺ that moves L.
#[derive(Clone, Copy)]
pub struct DualStep {
    pub penalty: Interval,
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
        let (DualStep { penalty, step, on_old, on_new, commits }, one) =
            (self.0, simd.splat_f64s(1.0));
        let weight = match self.1.split_off(..lanes::<S::f64s, f64>()) {
            Some(weights) => load(weights, 0),
            None if self.1.is_empty() => one,
            None => simd.partial_load_f64s(self.1),
        };
        let mut moved = add(simd, y, step, simd.mul_f64s(simd.sub_f64s(m, l), weight));
        if penalty.curvature > 0.0 {
            moved = simd.div_f64s(moved, add(simd, one, step * penalty.curvature, weight));
        }
        let moved = Clip::new(penalty, 1.0, 1.0).apply::<S, true, false>(simd, moved);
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

/// With R = M − L, the sums over the observed cells of g(R), the slack g(R) + g*(Y) − YR, YL, |YL| and Y².
pub fn gap_sums(penalty: Interval, data: &[f64], low_rank: &[f64], dual: &[f64]) -> [f64; 5] {
    Arch::new().dispatch(GapSums(penalty, [data, low_rank, dual]))
}

/// g(R) and the slack. With b the y that is best for R, they are b(R − cb/2) and
/// (b − Y)(R − c(b + Y)/2), so an outlier whose Y is at the right end adds exactly 0 to the slack.
#[inline(always)]
fn value_and_slack<S: Simd>(
    simd: S,
    penalty: Interval,
    residual: S::f64s,
    y: S::f64s,
) -> [S::f64s; 2] {
    if penalty == Interval::UNIT {
        let size = simd.abs_f64s(residual);
        return [size, simd.mul_add_e_f64s(simd.neg_f64s(y), residual, size)];
    }
    let best = Clip::new(penalty, f64::MIN_POSITIVE, 1.0).apply::<S, false, true>(simd, residual);
    let mean_gain = add(simd, residual, -0.5 * penalty.curvature, best);
    let lost = add(simd, mean_gain, -0.5 * penalty.curvature, y);
    [simd.mul_f64s(best, mean_gain), simd.mul_f64s(simd.sub_f64s(best, y), lost)]
}

struct GapSums<'a>(Interval, [&'a [f64]; 3]);

impl WithSimd for GapSums<'_> {
    type Output = [f64; 5];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [f64; 5] {
        #[inline(always)]
        fn add_terms<S: Simd>(
            simd: S,
            penalty: Interval,
            sums: &mut [S::f64s; 5],
            [m, l, y]: [S::f64s; 3],
        ) {
            let residual = unless_nan(simd, m, simd.sub_f64s(m, l));
            let [value, slack] = value_and_slack(simd, penalty, residual, y);
            let aligned = simd.mul_f64s(y, l);
            let terms = [value, slack, aligned, simd.abs_f64s(aligned), simd.mul_f64s(y, y)];
            for (sum, term) in sums.iter_mut().zip(terms) {
                *sum = simd.add_f64s(*sum, term);
            }
        }
        let ([m, l, y], mut sums) = (self.1.map(S::as_simd_f64s), [simd.splat_f64s(0.0); 5]);
        for ((&m, &l), &y) in m.0.iter().zip(l.0).zip(y.0) {
            add_terms(simd, self.0, &mut sums, [m, l, y]);
        }
        let (m, l) = (simd.partial_load_f64s(m.1), simd.partial_load_f64s(l.1));
        add_terms(simd, self.0, &mut sums, [m, l, simd.partial_load_f64s(y.1)]);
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

    const HUBER: Interval = Interval { curvature: 0.75, ..Interval::UNIT };

    #[test]
    fn splitting_without_relaxation_is_the_primal_dual_step() {
        [Interval::UNIT, HUBER].into_iter().for_each(compare_splitting);
    }

    fn compare_splitting(penalty: Interval) {
        let (first, second) = ([0.5, 2.0, 3.0, 4.0], [1.25, 1.0, -1.0, 0.0]);
        let (mut dual, mut state) = ([0.1, 0.5, 0.0, 1.0], [0.1, 0.5, 0.0, 1.0]);
        for (held, low_rank) in [(Held::Dual, first), (Held::Splitting(2.0), second)] {
            let (mut mixture, mut reflection, mut read) = (low_rank, low_rank, [0.0; 4]);
            let step = DualStep { penalty, step: 0.5, on_old: -2.0, on_new: 4.0, commits: true };
            step.take(&DATA, &[], &mut dual, &mut mixture);
            let split = Split { penalty, held, relaxation: 1.0, next: 2.0, gaps: true };
            split.take(&DATA, &mut state, &mut reflection);
            read_dual(penalty, Held::Splitting(2.0), &DATA, &mut state, &mut read);
            for cell in 0..4 {
                assert!((read[cell] - dual[cell]).abs() < 1e-15);
                assert!((reflection[cell] - low_rank[cell] - mixture[cell]).abs() < 1e-15);
            }
        }
        assert_eq!(dual[1..3], [1.0, 0.0]);
    }

    #[test]
    fn a_huge_outlier_adds_nothing_to_the_slack() {
        let sums =
            |penalty| gap_sums(penalty, &DATA, &[0.5, 2.0, 3.0, 0.75], &[0.5, 1.0, 0.0, -1.0]);
        assert_eq!(sums(Interval::UNIT), [1e60, 0.25, 1.5, 3.0, 2.25]);
        let slack = HUBER.value(0.5, 1.0) + HUBER.conjugate(0.5, 1.0) - 0.25;
        assert!((sums(HUBER)[1] - slack).abs() < 1e-15);
    }
}
