//! Slack variables as inequalities: ⟨F, X⟩ + a s = c with s ≥ 0 is ⟨F, X⟩ ≤ c for a > 0, and ≥ c for
//! a < 0. As a part of X, s would only add to its order and its rank.

use std::sync::Arc;

use super::map::Reduction;
use super::scaling::Units;
use crate::data::{Sdp, Sense};
use crate::error::Result;
use crate::memory;
use crate::point::{Geometry, RawFactor};
use crate::saddle::{Saddle, Terms};

/// A diagonal entry of X that occurs in one equation and nowhere else.
struct Slack {
    row: usize,
    constraint: usize,
    coefficient: f64,
}

pub struct Slacks {
    slacks: Vec<Slack>,
    /// The user's other rows, ascending.
    kept: Vec<usize>,
    /// The program on those rows, with inequalities.
    pub reduced: Sdp,
}

impl Slacks {
    /// Takes at most one from each equation, and leaves none of them empty.
    pub fn find(program: &Sdp) -> Result<Self> {
        let mut uses = memory::zeros::<usize>(program.n)?;
        for &(_, i, j, _) in program.entries.iter() {
            uses[i as usize] += 1;
            uses[j as usize] += 1;
        }
        let mut senses = memory::collect(program.senses.iter().copied())?;
        let equations = senses.iter_mut().enumerate().filter(|row| *row.1 == Sense::Equal);
        let slacks = memory::collect(equations.filter_map(|(constraint, sense)| {
            let entries = program.matrix(constraint + 1);
            let alone = entries.clone().filter(|&(i, j, _)| i == j && uses[i] == 2);
            let (row, _, coefficient) = alone.last().filter(|_| entries.len() > 1)?;
            *sense = if coefficient > 0.0 { Sense::AtMost } else { Sense::AtLeast };
            Some(Slack { row, constraint, coefficient })
        }))?;

        let mut places = memory::collect((0..program.n).map(|_| Some(0)))?;
        slacks.iter().for_each(|slack| places[slack.row] = None);
        let kept = memory::collect((0..program.n).filter(|&row| places[row].is_some()))?;
        let reduced = Sdp { senses: Arc::new(senses), ..program.on_rows(&mut places)? };
        Ok(Self { slacks, kept, reduced })
    }

    /// The value of a slack at the user's point, and the size of its constraint in that unit.
    fn value(&self, slack: &Slack, user: &RawFactor<f64>) -> (f64, f64) {
        let entry = |i: usize, j: usize| user.entry(self.kept[i], self.kept[j]);
        let (image, terms) = self.reduced.measure(slack.constraint + 1, entry);
        let rhs = self.reduced.rhs[slack.constraint];
        (
            ((rhs - image) / slack.coefficient).max(0.0),
            (rhs.abs() + terms) / slack.coefficient.abs(),
        )
    }
}

pub struct Inequalities {
    /// That of the reduced program, in these `units`.
    pub saddle: Terms<f64>,
    pub slacks: Slacks,
    pub units: Option<Units>,
}

impl Reduction<f64> for Inequalities {
    fn saddle(&self) -> &dyn Saddle<f64> {
        &self.saddle
    }

    fn saddle_mut(&mut self) -> &mut dyn Saddle<f64> {
        &mut self.saddle
    }

    fn order(&self) -> usize {
        self.slacks.kept.len() + self.slacks.slacks.len()
    }

    fn restrict(&mut self, user: &RawFactor<f64>, _: f64, out: &mut RawFactor<f64>) -> Result<()> {
        out.gather(user, self.slacks.kept.len(), self.slacks.kept.iter().copied().enumerate())?;
        self.units.iter().for_each(|units| units.to_own(out.columns_mut()));
        Ok(())
    }

    /// Each slack is a block of its own, so all can share the first column.
    fn extend(
        &self,
        own: &mut RawFactor<f64>,
        _: &mut Geometry<f64>,
        user: &mut RawFactor<f64>,
    ) -> Result<()> {
        self.units.iter().for_each(|units| units.to_user(own.columns_mut()));
        user.gather(own, self.order(), self.slacks.kept.iter().copied().zip(0..))?;
        for slack in &self.slacks.slacks {
            user.columns_mut()[slack.row] = self.slacks.value(slack, user).0.sqrt();
        }
        Ok(())
    }

    fn dropped_error(&self, user: &RawFactor<f64>) -> f64 {
        let errors = self.slacks.slacks.iter().map(|slack| {
            let (value, size) = self.slacks.value(slack, user);
            (user.entry(slack.row, slack.row) - value).abs() / size
        });
        // A constraint whose terms all vanish gives NaN, which `max` passes over.
        errors.fold(0.0, f64::max)
    }
}
