//! What the search for rays remembers between checks.

use crate::archive::Archive;
use crate::error::Result;
use crate::kernels::add_scaled;
use crate::memory::Aligned;
use crate::phases::State;
use crate::point::{Point, RawFactor};
use crate::scalar::Scalar;

#[derive(Default)]
pub struct RaySearch<T> {
    /// An improving ray, or nothing at rank 0. While there is one, the objective is ignored.
    pub improving: Point<T>,
    /// Once a feasible point is found too: the factor of their sum, and how many of its last columns are the ray.
    pub point_and_ray: (RawFactor<T>, usize),
    /// Outside programs: y at the last attempt to prove a dual ray, if there `was_attempt`.
    pub earlier_dual: Aligned<f64>,
    was_attempt: bool,
}

impl<T: Scalar> RaySearch<T> {
    pub fn seeks_feasibility(&self) -> bool {
        self.improving.rank() > 0
    }

    pub fn clear(&mut self, state: &mut State<T>) {
        self.improving.truncate(0);
        self.was_attempt = false;
        state.problem.saddle_mut().restore_objective();
        state.refresh();
    }

    pub fn note_attempt(&mut self, y: &[f64]) {
        if let Some(earlier) = self.earlier_dual.get_mut(..y.len()) {
            earlier.copy_from_slice(y);
            self.was_attempt = true;
        }
    }

    pub fn subtract_earlier(&self, y: &mut [f64]) {
        if self.was_attempt {
            add_scaled(y, -1.0, &self.earlier_dual[..y.len()]);
        }
    }

    /// Comes before that of the state, as the step sizes start from the objective.
    pub fn archive(&mut self, state: &mut State<T>, archive: &mut Archive) -> Result<()> {
        if state.domain.bounded().is_none() {
            return Ok(());
        }
        let was_seeking = self.seeks_feasibility();
        self.was_attempt =
            archive.number_or("rays.was_attempt", f64::from(self.was_attempt), 0.0)? > 0.0;
        if self.was_attempt {
            self.earlier_dual.reserve(state.constants.dual_len)?;
            archive
                .array("rays.earlier_dual", &mut self.earlier_dual[..state.constants.dual_len])?;
        }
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
