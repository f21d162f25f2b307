//! The gradient of a program with many dense constraints, summed once for a run of products.

use std::sync::Arc;

use super::program_gradient::ProgramGradient;
use crate::data::Sdp;
use crate::error::Result;
use crate::memory;

/// A program without constraints, whose F₀ lists every entry on and below the diagonal.
#[derive(Default)]
pub struct SummedGradient(Option<Sdp>);

impl SummedGradient {
    /// It takes memory only if the program has over twice the entries of that triangle.
    pub fn reserve(&mut self, program: &Sdp) -> Result<()> {
        let n = program.n;
        if self.0.is_none() && program.entries.len() > n * (n + 1) {
            let lower = (0..n as u32).flat_map(|i| (0..=i).map(move |j| (0, i, j, 0.0)));
            let entries = Arc::new(memory::collect(lower)?);
            self.0 = Some(Sdp { n, rhs: Arc::default(), senses: Arc::default(), entries });
        }
        Ok(())
    }

    /// The same operator, with one term for each entry if that makes it shorter. The sum rounds by no more
    /// than [`ProgramGradient::rounding`] of the given one.
    pub fn of<'a>(&'a mut self, gradient: ProgramGradient<'a>) -> ProgramGradient<'a> {
        let Some(sum) = &mut self.0 else { return gradient };
        let entries = Arc::make_mut(&mut sum.entries);
        entries.iter_mut().for_each(|entry| entry.3 = 0.0);
        gradient.terms().for_each(|(i, j, value)| entries[i * (i + 1) / 2 + j].3 -= value);
        ProgramGradient { data: sum, y: &[], objective: 1.0 }
    }
}
