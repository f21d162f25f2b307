//! Equations and inequalities under a linear cost, in the form that is cheapest to iterate on.

use std::sync::Arc;

use crate::clock::Deadline;
use crate::data::Sense;
use crate::error::Result;
use crate::memory;
use crate::saddle::{
    Cost, Diagonal, DualSet, Face, FactoredRows, Mixed, Rows, Term, Terms, listed_entries,
};
use crate::scalar::Scalar;

/// Newton steps keep to the [`Face`] of a constraint ⟨vvᵀ, X⟩ = 0, but a first-order method cannot.
/// It holds the multiplier at this multiple of ‖C‖/√n, which deflates v from every step. That costs
/// the bound the inverse of the multiple, and a larger one would cost it more in rounding.
const PINNED_MULTIPLE: f64 = 5e6;

/// Pinning needs the dense eigen paths, which only a small program can afford.
const PINNED_ORDER: usize = 2000;

/// The constraints ⟨Aᵢ, X⟩ = bᵢ, ≤ bᵢ or ≥ bᵢ on an X of order n.
pub struct Constraints<'a, I> {
    pub n: usize,
    /// Those of the Aᵢ, as [`Rows::new`] takes them.
    pub entries: I,
    pub rhs: &'a [f64],
    pub senses: &'a Arc<Vec<Sense>>,
}

impl<T: Scalar, I: Iterator<Item = (usize, usize, usize, T)> + Clone> Constraints<'_, I> {
    /// The rows that are better kept as vectors. There are none if that would hide a face.
    pub fn factored(&self) -> Result<FactoredRows> {
        let is_homogeneous = |row: usize| self.rhs[row] == 0.0 && self.senses[row] == Sense::Equal;
        let entries = self.entries.clone().filter(|entry| T::PARTS == 1 && is_homogeneous(entry.0));
        match Face::is_shown_by(&memory::collect(entries.map(|(k, i, j, a)| (k, i, j, a.re())))?) {
            true => Ok(FactoredRows::default()),
            false => FactoredRows::find(self.n, self.entries.clone()),
        }
    }

    /// As one term, in which the `factored` rows need no entries.
    pub fn into_term(self, factored: FactoredRows) -> Result<Term<T>> {
        let (n, count) = (self.n, self.rhs.len());
        let (rhs, free) =
            (memory::collect(self.rhs.iter().copied())?, DualSet::with_weight(count, None));
        let all_equations = self.senses.iter().all(|&sense| sense == Sense::Equal);
        let mut term = if !factored.is_empty() {
            Term::new(Mixed::new(n, count, self.entries, factored)?, rhs, free)?
        } else if all_equations && let Some(diagonal) = self.as_diagonal()? {
            Term::new(diagonal, rhs, free)?
        } else {
            Term::new(Rows::new(n, self.entries)?, rhs, free)?
        };
        if !all_equations {
            term.senses = self.senses.clone();
        }
        Ok(term)
    }

    /// As sums of disjoint groups of diagonal entries with positive targets, if they are that.
    fn as_diagonal(&self) -> Result<Option<Diagonal>> {
        let mut groups = memory::collect(std::iter::repeat_n(usize::MAX, self.n))?;
        let mut coefficients = memory::zeros::<f64>(self.rhs.len())?;
        for (group, i, j, value) in self.entries.clone() {
            let before = std::mem::replace(&mut coefficients[group], value.re());
            if i != j || groups[i] != usize::MAX || ![0.0, value.re()].contains(&before) {
                return Ok(None);
            }
            groups[i] = group;
        }
        let is_positive = coefficients.iter().chain(self.rhs).all(|&number| number > 0.0);
        let covers_all = !groups.contains(&usize::MAX);
        (is_positive && covers_all).then(|| Diagonal::new(groups, coefficients)).transpose()
    }
}

/// The Lagrangian of `cost` under such a term, on the face of the cone that its equations confine X to.
pub fn lagrangian<T: Scalar>(cost: Cost<T>, term: Term<T>, deadline: Deadline) -> Result<Terms<T>> {
    let (n, may_have_face) = (term.map.dimension(), T::PARTS == 1 && term.map.groups().is_none());
    let listed = may_have_face.then(|| listed_entries(&*term.map)).transpose()?;
    let Some(mut entries) = listed.flatten() else { return Terms::single(cost, term) };
    entries.retain(|entry| term.senses.get(entry.0).is_none_or(|&sense| sense == Sense::Equal));
    let face = Face::find(n, entries, &term.rhs, deadline)?;
    let pinnable = face.implied.iter().filter(|_| n <= PINNED_ORDER);
    let pinned = memory::collect(pinnable.map(|&row| (row, face.combination[row].signum())))?;
    Terms::single(cost, term)?.on_face(face).pin(&pinned, PINNED_MULTIPLE / (n as f64).sqrt())
}
