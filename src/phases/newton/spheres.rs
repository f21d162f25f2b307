//! The constraints that the factor meets exactly. Each fixes the total squared length of a group of
//! its rows, so the factor lies on a product of spheres.

use crate::error::Result;
use crate::kernels::{add_row_dots, add_weighted_rows};
use crate::memory;
use crate::saddle::MapEntry;

/// A group's total counts as 0 below this share of the trace.
const NEGLIGIBLE: f64 = 1e-10;

/// The last group holds the rows that no constraint does, and gets what they leave of the trace.
pub struct Spheres {
    pub groups: Vec<u32>,
    /// For each group but the last: its constraint, and the coefficient of its diagonal entries.
    pub constraints: Vec<(usize, f64)>,
    pub targets: Vec<f64>,
    /// μ, for which S = G − diag(μ) has S R orthogonal to R within each group.
    pub multipliers: Vec<f64>,
    sums: Vec<f64>,
}

impl Spheres {
    /// Takes, shortest first, the `equations` that sum diagonal entries which no other has taken.
    pub fn new<'a>(
        rows: usize,
        equations: impl Iterator<Item = &'a [MapEntry]>,
        rhs: &[f64],
    ) -> Result<Self> {
        let is_sum = |equation: &&[MapEntry]| {
            let (constraint, .., coefficient) = equation[0];
            rhs[constraint] * coefficient > 0.0
                && equation.iter().all(|&(_, i, j, value)| i == j && value == coefficient)
        };
        let mut sums = memory::collect(equations.filter(is_sum))?;
        sums.sort_unstable_by_key(|sum| (sum.len(), sum[0].0));
        let mut groups = memory::collect((0..rows).map(|_| u32::MAX))?;
        let mut constraints = memory::with_capacity(sums.len())?;
        for sum in sums {
            if sum.iter().all(|entry| groups[entry.1] == u32::MAX) {
                sum.iter().for_each(|entry| groups[entry.1] = constraints.len() as u32);
                constraints.push((sum[0].0, sum[0].3));
            }
        }
        let count = constraints.len();
        groups.iter_mut().for_each(|group| *group = (*group).min(count as u32));
        let zeros = || memory::zeros(count + 1);
        Ok(Self { groups, constraints, targets: zeros()?, multipliers: zeros()?, sums: zeros()? })
    }

    /// Returns the trace that the constraints' groups take.
    pub fn read_targets(&mut self, rhs: &[f64]) -> f64 {
        for (target, &(constraint, coefficient)) in self.targets.iter_mut().zip(&self.constraints) {
            *target = rhs[constraint] / coefficient;
        }
        self.targets[..self.constraints.len()].iter().sum()
    }

    /// False if the groups cannot have this trace.
    pub fn set_trace(&mut self, trace: f64) -> bool {
        let last = self.constraints.len();
        let rest = trace - self.targets[..last].iter().sum::<f64>();
        self.targets[last] = if rest > NEGLIGIBLE * trace { rest } else { 0.0 };
        rest.abs() <= NEGLIGIBLE * trace || (rest > 0.0 && self.groups.contains(&(last as u32)))
    }

    /// The sum of ⟨aᵢ, bᵢ⟩ over the rows of each group.
    pub fn dots(&mut self, both: [&[f64]; 2], stride: usize) -> &mut [f64] {
        self.sums.fill(0.0);
        add_row_dots(&self.groups, both, stride, &mut self.sums);
        &mut self.sums
    }

    /// Scales each group to its target.
    pub fn retract(&mut self, factor: &mut [f64], stride: usize) {
        self.dots([factor, factor], stride);
        for (sum, target) in self.sums.iter_mut().zip(&self.targets) {
            *sum = if *sum > 0.0 { (target / *sum).sqrt() } else { 0.0 };
        }
        for (row, &group) in factor.chunks_exact_mut(stride).zip(&self.groups) {
            row.iter_mut().for_each(|entry| *entry *= self.sums[group as usize]);
        }
    }

    /// Divides [`Self::dots`] by the targets.
    pub fn find_shares(&mut self, both: [&[f64]; 2], stride: usize) {
        self.dots(both, stride);
        for (sum, &target) in self.sums.iter_mut().zip(&self.targets) {
            *sum = if target > 0.0 { *sum / target } else { 0.0 };
        }
    }

    /// Makes `block` tangent at `factor`.
    pub fn project(&mut self, factor: &[f64], block: &mut [f64], stride: usize) {
        self.find_shares([factor, block], stride);
        self.add_normals(-1.0, factor, block, stride);
    }

    /// Adds each group's rows of `factor`, times `sign` and what [`Self::dots`] left for the group.
    pub fn add_normals(&self, sign: f64, factor: &[f64], block: &mut [f64], stride: usize) {
        add_weighted_rows(|row| sign * self.sums[self.groups[row] as usize], factor, stride, block);
    }

    /// Turns G R into S R, and keeps μ.
    pub fn project_gradient(&mut self, factor: &[f64], gradient: &mut [f64], stride: usize) {
        self.project(factor, gradient, stride);
        self.multipliers.copy_from_slice(&self.sums);
    }

    pub fn multiplier(&self, row: usize) -> f64 {
        self.multipliers[self.groups[row] as usize]
    }

    /// The last group's multiplier, which belongs to the trace and to no constraint.
    pub fn trace_multiplier(&self) -> f64 {
        self.multipliers[self.constraints.len()]
    }

    /// Where the constraints fix the whole trace, its multiplier is free. Takes the one that makes y shortest.
    pub fn centre_multipliers(&mut self) {
        let last = self.constraints.len();
        if self.targets[last] == 0.0 && !self.groups.contains(&(last as u32)) {
            let weights = self.constraints.iter().map(|constraint| constraint.1.powi(-2));
            let sum: f64 = weights.clone().zip(&self.multipliers).map(|(w, mu)| w * mu).sum();
            self.multipliers[last] = sum / weights.sum::<f64>();
        }
    }

    /// Sets the constraints' entries of y so that the gradient is S plus a multiple of I.
    pub fn write_dual(&self, y: &mut [f64]) {
        for (&(constraint, coefficient), multiplier) in
            self.constraints.iter().zip(&self.multipliers)
        {
            y[constraint] = (self.trace_multiplier() - multiplier) / coefficient;
        }
    }
}
