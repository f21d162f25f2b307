//! What the search for rays remembers between checks.

use crate::archive::Archive;
use crate::error::Result;
use crate::phases::State;
use crate::point::{Point, RawFactor};
use crate::scalar::Scalar;

#[derive(Default)]
pub struct RaySearch<T> {
    /// An improving ray, or nothing at rank 0. While there is one, the objective is ignored.
    pub improving: Point<T>,
    /// Once a feasible point is found too: the factor of their sum, and how many of its last columns are the ray.
    pub point_and_ray: (RawFactor<T>, usize),
    /// The largest τ so far.
    pub largest_bound: f64,
}

impl<T: Scalar> RaySearch<T> {
    pub fn seeks_feasibility(&self) -> bool {
        self.improving.rank() > 0
    }

    pub fn clear(&mut self, state: &mut State<T>) {
        self.improving.truncate(0);
        self.largest_bound = 0.0;
        state.problem.saddle_mut().restore_objective();
        state.refresh();
    }

    /// Whether X has outgrown every earlier bound, which is progress of a kind.
    pub fn note_bound(&mut self, bound: f64) -> bool {
        let grew = bound > self.largest_bound;
        self.largest_bound = self.largest_bound.max(bound);
        grew
    }

    /// Comes before that of the state, as the step sizes start from the objective.
    pub fn archive(&mut self, state: &mut State<T>, archive: &mut Archive) -> Result<()> {
        if state.domain.bounded().is_none() {
            return Ok(());
        }
        let was_seeking = self.seeks_feasibility();
        archive.number("rays.largest_bound", &mut self.largest_bound)?;
        self.improving.archive("rays.improving", state.constants.n, archive)?;
        if self.seeks_feasibility() && !was_seeking {
            ignore_objective(state)?;
        }
        Ok(())
    }
}

pub fn ignore_objective<T: Scalar>(state: &mut State<T>) -> Result<()> {
    state.problem.saddle_mut().ignore_objective()?;
    state.restart_steps();
    Ok(())
}
