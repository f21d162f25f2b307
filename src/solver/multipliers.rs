//! Choosing, among those near a phase's, the multipliers of a program that prove the most for every X.

use std::ops::RangeInclusive;

use super::interior_dual::{Interior, InteriorDual};
use crate::clock::Deadline;
use crate::data::triangle::padded;
use crate::eigen::Eigensolver;
use crate::error::Result;
use crate::kernels::dot;
use crate::memory::Aligned;
use crate::phases::State;
use crate::point::RawFactor;
use crate::proof::{Prover, Scaled};
use crate::saddle::{Program, ProgramGradient, SummedGradient, positive_or};
use crate::scalar::Scalar;

/// The arrays that it takes to judge a dual point where no trace is given.
#[derive(Default)]
pub struct DualScratch<T> {
    /// See [`Scaled`].
    pub scales: Aligned<f64>,
    pub vectors: Aligned<T>,
    /// The multipliers as the phase gave them.
    pub given: Aligned<f64>,
    /// The first others that were tried.
    other: Aligned<f64>,
    row_sums: Aligned<f64>,
    summed: SummedGradient,
    interior: InteriorDual,
}

impl<T: Scalar> DualScratch<T> {
    /// For an X of up to `width` columns.
    pub fn reserve(&mut self, state: &State<T>, width: usize) -> Result<()> {
        self.scales.reserve(state.constants.n)?;
        self.vectors.grow(2 * padded(state.constants.n))?;
        // Only hard constraints have a ray.
        self.given.reserve(state.constants.ceiling.map_or(0, |_| state.constants.dual_len))?;
        let Some(program) = state.problem.saddle().program() else { return Ok(()) };
        self.row_sums.reserve(state.constants.n)?;
        self.other.reserve(state.constants.dual_len)?;
        self.summed.reserve(&program.data)?;
        self.interior.reserve(program, width)
    }
}

/// What the multipliers are to prove.
pub struct Goal {
    /// The weight of F₀ in G.
    pub objective: f64,
    /// The violation that will do if none cannot be had.
    pub allowed: f64,
    /// The values of −⟨y, c⟩ that will do, and how much of it may go for a definite G.
    pub offsets: RangeInclusive<f64>,
    pub budget: f64,
    /// A multiplier that changes G by less than this may be noise.
    pub noise: f64,
}

/// What tiny multipliers are taken for. One that should be 0 is noise of either sign, and may be all
/// that a variable has for terms. But it may also be right, so each reading gets a try.
#[derive(Clone, Copy, PartialEq)]
enum Tiny {
    /// Noise on multipliers that must be 0.
    Zero,
    /// Right in size, for variables in small units.
    Exact,
    /// Noise on multipliers that may grow: every variable counts as having terms of the usual size.
    Free,
}

/// The candidate's multipliers, with their program and the means to judge them.
pub struct Multipliers<'a, T> {
    program: &'a Program,
    y: &'a mut [f64],
    /// The state's scratch factor.
    x: &'a RawFactor<T>,
    prover: &'a mut Prover<T>,
    eigen: &'a mut Eigensolver<T>,
    scratch: &'a mut DualScratch<T>,
    deadline: Deadline<'a>,
}

impl<'a, T: Scalar> Multipliers<'a, T> {
    /// `None` if the function is no program.
    pub fn of(
        state: &'a mut State<T>,
        scratch: &'a mut DualScratch<T>,
        deadline: Deadline<'a>,
    ) -> Option<Self> {
        Some(Self {
            program: state.problem.saddle().program()?,
            y: &mut state.average.dual_or(&mut state.y)[..state.constants.dual_len],
            x: &state.factor,
            prover: &mut state.prover,
            eigen: &mut state.prox.eigen,
            scratch,
            deadline,
        })
    }

    /// Leaves the best that it finds, and returns their violation. The state's factor must hold X.
    pub fn choose(mut self, goal: &Goal) -> Result<f64> {
        let (len, mut has_other) = (self.y.len(), false);
        self.scratch.given[..len].copy_from_slice(self.y);
        for reading in [Tiny::Zero, Tiny::Exact, Tiny::Free] {
            if reading == Tiny::Zero && !self.drop_noise(goal) {
                continue;
            }
            let is_inside = self.move_inside(goal, reading)?;
            if goal.offsets.contains(&-dot(self.y, &self.program.data.rhs)) {
                if is_inside && self.violation(goal.objective, 0.0)? == 0.0 {
                    return Ok(0.0);
                }
                if !std::mem::replace(&mut has_other, true) {
                    self.scratch.other[..len].copy_from_slice(self.y);
                }
            }
            self.y.copy_from_slice(&self.scratch.given[..len]);
        }
        let as_given = self.violation(goal.objective, goal.allowed)?;
        if as_given > goal.allowed && has_other {
            self.y.copy_from_slice(&self.scratch.other[..len]);
            let other = self.violation(goal.objective, goal.allowed)?;
            if other < as_given {
                return Ok(other);
            }
            self.y.copy_from_slice(&self.scratch.given[..len]);
        }
        Ok(as_given)
    }

    /// Returns whether any multiplier was that small.
    fn drop_noise(&mut self, goal: &Goal) -> bool {
        let data = &self.program.data;
        // Without an objective, y = 0 proves all that there is to prove.
        let is_needless = goal.objective > 0.0 && data.matrix(0).len() == 0;
        let noise = if is_needless { f64::INFINITY } else { goal.noise };
        let is_noise = |(y, row): &(&mut f64, usize)| {
            let largest = data.largest_entry(*row);
            **y != 0.0 && largest > 0.0 && y.abs() * largest <= noise
        };
        self.y.iter_mut().zip(1..).filter(is_noise).map(|(y, _)| *y = 0.0).count() > 0
    }

    fn move_inside(&mut self, goal: &Goal, reading: Tiny) -> Result<bool> {
        let DualScratch { scales, interior, row_sums, .. } = &mut *self.scratch;
        let (data, objective, budget) = (&self.program.data, goal.objective, goal.budget);
        let (gradient, scales) =
            (ProgramGradient { data, y: self.y, objective }, &mut scales[..data.n]);
        gradient.write_scales(scales);
        if reading == Tiny::Free {
            let widest = (goal.allowed / goal.noise).sqrt();
            for row in data.entries.iter().flat_map(|entry| [entry.1, entry.2]) {
                scales[row as usize] = positive_or(scales[row as usize], widest).min(widest);
            }
        }
        let margin = self.prover.scaled_margin(data.n) + gradient.rounding(scales, row_sums);
        let (keeps_zeros, deadline) = (reading == Tiny::Zero, self.deadline);
        let aim = Interior { objective, scales, margin, budget, keeps_zeros, deadline };
        interior.move_inside(self.program, self.x, self.y, aim)
    }

    /// [`Prover::scaled_violation`] for the multipliers as they stand, and this weight of F₀.
    pub fn violation(&mut self, objective: f64, allowed: f64) -> Result<f64> {
        let (DualScratch { scales, vectors, row_sums, summed, .. }, data) =
            (&mut *self.scratch, &self.program.data);
        let (gradient, scales) =
            (ProgramGradient { data, y: self.y, objective }, &mut scales[..data.n]);
        gradient.write_scales(scales);
        let (rounding, operator) = (gradient.rounding(scales, row_sums), &mut summed.of(gradient));
        let scaled = &mut Scaled { operator, scales, shift: 0.0, rounding, scratch: vectors };
        self.prover.scaled_violation(scaled, allowed, self.eigen, self.deadline)
    }
}
