//! The data of the program that is iterated on, for methods that need more than its gradient.

use std::sync::Arc;

use super::exposing::MapEntry;
use super::rows::Rows;
use crate::clock::Deadline;
use crate::data::{BlockPattern, Sdp, Sense};
use crate::error::Result;
use crate::memory;

/// What holds the trace of X.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ProgramTrace {
    /// The constraints fix it at the domain's τ.
    Implied,
    /// Only the domain does: tr X = τ is one more constraint, and the last row of X its slack.
    Imposed,
    /// Nothing does: the domain's τ is a bound that gives way.
    Free,
}

/// The saddle function minimises −⟨F₀, X⟩, and its gradient is −F₀ + Σ yᵢ Fᵢ.
pub struct Program {
    /// Its order is that of the iterated X.
    pub data: Sdp,
    pub blocks: BlockPattern,
    pub trace: ProgramTrace,
    /// Whether the blocks of a result may share the columns of its factor.
    pub shares_columns: bool,
    /// See [`Terms::trace_scales`](super::Terms::trace_scales).
    pub trace_scales: (f64, f64),
    /// The data with its objective, while that is ignored.
    whole: Option<Sdp>,
}

impl Program {
    pub fn new(data: Sdp, trace: ProgramTrace, shares_columns: bool) -> Result<Self> {
        let (blocks, trace_scales) = (BlockPattern::new(&data)?, trace_scales(&data)?);
        Ok(Self { data, blocks, trace, shares_columns, trace_scales, whole: None })
    }

    /// The doubles that it takes.
    pub fn workspace(n: usize, entries: usize) -> f64 {
        4.0 * n as f64 + 3.0 * entries as f64
    }

    /// [`Rows::contradiction`] among the equations.
    pub fn contradiction(&self, deadline: Deadline) -> Result<Option<Vec<f64>>> {
        let is_equation = |row: usize| self.data.senses[row] == Sense::Equal;
        let rows = self.data.rhs.iter().enumerate();
        let rhs =
            memory::collect(rows.map(|(row, &rhs)| if is_equation(row) { rhs } else { 0.0 }))?;
        let entries = constraint_entries(&self.data).filter(|entry| is_equation(entry.0));
        Rows::new(self.data.n, entries)?.contradiction(&rhs, deadline)
    }

    pub(super) fn ignore_objective(&mut self) -> Result<()> {
        let constraints = self.data.entries.iter().copied().filter(|entry| entry.0 > 0);
        let data = Sdp { entries: Arc::new(memory::collect(constraints)?), ..self.data.clone() };
        self.whole.get_or_insert(std::mem::replace(&mut self.data, data));
        Ok(())
    }

    /// Returns whether it was ignored.
    pub(super) fn restore_objective(&mut self) -> bool {
        self.whole.take().map(|whole| self.data = whole).is_some()
    }
}

pub fn constraint_entries(program: &Sdp) -> impl Iterator<Item = MapEntry> + Clone {
    let constraints = program.entries.iter().filter(|entry| entry.0 > 0);
    constraints.map(|&(k, i, j, value)| (k as usize - 1, i as usize, j as usize, value))
}

/// Row i asks for an X of norm |cᵢ| / ‖Fᵢ‖, unless X = 0 meets it. A variable that enters every
/// row only weakly may have to be larger by that weakness.
fn trace_scales(data: &Sdp) -> Result<(f64, f64)> {
    let (mut asked, mut all, mut least) = (0f64, 0f64, f64::INFINITY);
    let mut strengths = memory::zeros::<f64>(data.n)?;
    for (index, (&rhs, sense)) in data.rhs.iter().zip(data.senses.iter()).enumerate() {
        let row = data.matrix(index + 1);
        let squares =
            row.clone().map(|(i, j, value)| if i == j { 1.0 } else { 2.0 } * value * value);
        let norm = squares.sum::<f64>().sqrt();
        for (i, j, value) in row {
            [i, j]
                .into_iter()
                .for_each(|end| strengths[end] = strengths[end].max(value.abs() / norm));
        }
        if norm > 0.0 && rhs != 0.0 {
            (asked, all) = (asked.hypot(sense.clip(-rhs) / norm), all.hypot(rhs / norm));
            least = least.min(rhs.abs() / norm);
        }
    }
    let weakest = strengths.into_iter().filter(|&strength| strength > 0.0).fold(1.0, f64::min);
    if all == 0.0 {
        return Ok((1.0, 1.0 / weakest));
    }
    Ok((if asked > 0.0 { asked } else { least }, all / weakest))
}
