//! Slack variables as inequalities: ⟨F, X⟩ + a s = c with s ≥ 0 is ⟨F, X⟩ ≤ c for a > 0, and ≥ c for
//! a < 0. As a part of X, s would only add to its order and its rank.

use crate::data::{Sdp, Sense};
use crate::error::Result;
use crate::memory;
use crate::point::RawFactor;
use crate::scalar::Scalar;

/// A diagonal entry of the user's X that occurs in one equation and nowhere else.
struct Slack {
    row: usize,
    constraint: usize,
    coefficient: f64,
}

pub struct Slacks {
    /// Sorted by row.
    slacks: Vec<Slack>,
    given: Sdp,
}

impl Slacks {
    /// Those of `program`, which is the `given` one on these `rows`. It takes at most one from each
    /// equation, and leaves none of them empty.
    pub fn find(program: &Sdp, rows: &[usize], given: &Sdp) -> Result<Self> {
        let mut uses = memory::zeros::<usize>(program.n)?;
        for &(_, i, j, _) in program.entries.iter() {
            uses[i as usize] += 1;
            uses[j as usize] += 1;
        }
        let equations = (0..program.rhs.len()).filter(|&k| program.senses[k] == Sense::Equal);
        let mut slacks = memory::collect(equations.filter_map(|constraint| {
            let entries = program.matrix(constraint + 1);
            let alone = entries.clone().filter(|&(i, j, _)| i == j && uses[i] == 2);
            let (i, _, coefficient) = alone.last().filter(|_| entries.len() > 1)?;
            Some(Slack { row: rows[i], constraint, coefficient })
        }))?;
        slacks.sort_unstable_by_key(|slack| slack.row);
        Ok(Self { slacks, given: given.clone() })
    }

    pub fn rows(&self) -> impl Iterator<Item = usize> {
        self.slacks.iter().map(|slack| slack.row)
    }

    pub fn contains(&self, row: usize) -> bool {
        self.slacks.binary_search_by_key(&row, |slack| slack.row).is_ok()
    }

    /// The sense of each constraint without its slack.
    pub fn senses(&self) -> Result<Vec<Sense>> {
        let mut senses = memory::collect(self.given.senses.iter().copied())?;
        for &Slack { constraint, coefficient, .. } in &self.slacks {
            senses[constraint] = if coefficient > 0.0 { Sense::AtMost } else { Sense::AtLeast };
        }
        Ok(senses)
    }

    /// Writes their rows of a factor. Each is a block of its own, so all can share the first column.
    pub fn fill_in<T: Scalar>(&self, user: &mut RawFactor<T>) {
        for slack in &self.slacks {
            user.columns_mut()[slack.row] = T::real(self.value(slack, user).0.sqrt());
        }
    }

    /// How far the worst is from the value that its equation asks, beside the size of that equation.
    pub fn error<T: Scalar>(&self, user: &RawFactor<T>) -> f64 {
        let errors = self.slacks.iter().map(|slack| {
            let (value, size) = self.value(slack, user);
            (user.entry(slack.row, slack.row) - value).abs() / size
        });
        // A constraint whose terms all vanish gives NaN, which `max` passes over.
        errors.fold(0.0, f64::max)
    }

    /// The value that the rest of X leaves for a slack, and the size of its constraint in that unit.
    fn value<T: Scalar>(&self, slack: &Slack, user: &RawFactor<T>) -> (f64, f64) {
        let &Slack { row, constraint, coefficient } = slack;
        let entry = |i: usize, j: usize| if i == row { 0.0 } else { user.entry(i, j) };
        let (image, terms) = self.given.measure(constraint + 1, entry);
        let rhs = self.given.rhs[constraint];
        (((rhs - image) / coefficient).max(0.0), (rhs.abs() + terms) / coefficient.abs())
    }
}
