//! Where a solve starts, cold or warm, and how the engine returns to rest.

use super::engine::{Engine, Phase};
use super::monitor::Monitor;
use crate::kernels::LowRank;
use crate::methods::entropic;
use crate::methods::row_updates::RowUpdates;
use crate::models::{Shape, Start};
use crate::scalar::Scalar;
use crate::spectrahedron::{Rank, Request, Rule};
use crate::{Method, Result, Work};

impl<T: Scalar> Engine<T> {
    /// Screens the problem, and clears all that the last solve left but its point.
    pub fn prepare(&mut self) {
        let (state, settings) = (&mut self.state, &self.settings);
        if settings.screen && settings.step.is_none() {
            state.model.screen(&mut state.y);
        }
        state.shape = state.model.shape();
        state.steps.restart(&state.shape, settings.step, self.method == Method::Entropic);
        state.rank = settings.rank.map_or(Rank::Limited, Rank::Fixed);
        (state.iteration, state.stepper.eigen.work) = (0, Work::default());
        state.moved = if settings.step.is_some() { 0.0 } else { 0.1 * state.shape.trace };
        (self.monitor, self.prover.runs, self.excused_seconds) = (Monitor::new(), 0, 0.0);
        self.rows.stop();
        if self.averages() {
            self.average.restart(if self.settings.average { self.state.shape.n } else { 0 });
        }
    }

    pub fn begin(&mut self) -> Result<()> {
        self.prepare();
        let (as_in_paper, hard) =
            (self.settings.step.is_some(), self.state.shape.ceiling.is_some());
        let has_dual = matches!(self.phase, Phase::Solved(_) | Phase::Warm { dual: true });
        let warm = self.phase != Phase::Cold && self.adopt_point()?;
        let (schedule, state) = (self.schedule(), &mut self.state);
        let (n, y) = (state.shape.n, &mut state.y[..state.shape.dual_len]);
        let start = (!(warm && has_dual)).then(|| state.model.start(y, as_in_paper));

        let width = self.settings.rank.unwrap_or(RowUpdates::<T>::first_width(n).max(if warm {
            state.x.rank()
        } else {
            0
        }));
        if Self::sweeps_rows(&self.settings) && state.model.row_lengths().is_some() {
            // A warm point stands as it is until its first check has failed.
            self.rows.start(state, width.min(n), warm)?;
            state.stepper.restart(n, &[])?;
            if !warm {
                self.rows.write_x(state)?;
            }
        } else if let (false, Some(start)) = (warm, start) {
            self.project_start(start)?;
        } else {
            state.stepper.restart(n, state.x.vectors())?;
        }

        let state = &mut self.state;
        if self.method == Method::Subgradient
            || (!(warm && has_dual) && (as_in_paper || warm) && !hard)
        {
            state.respond_to_x();
        }
        if self.method == Method::Entropic {
            entropic::start(state, schedule);
        }
        state.linearise();
        self.phase = Phase::Paused;
        Ok(())
    }

    /// Makes the first X from the gradient that the model's start left.
    fn project_start(&mut self, start: Start) -> Result<()> {
        let (state, as_in_paper) = (&mut self.state, self.settings.step.is_some());
        let Shape { n, trace, slack, .. } = state.shape;
        if slack {
            // A trace bound is often far too large, so X starts at 0, with all of it unused.
            state.x.as_blank_factor(n, 1)?[n - 1] = T::ONE;
            state.x.rescale_to(trace);
            return state.stepper.restart(n, state.x.vectors());
        }
        let rank = match start {
            Start::TopEigenvector => Rank::Fixed(1),
            Start::ExactProjection if as_in_paper => Rank::Free,
            _ => state.rank,
        };
        // The top eigenvector does not depend on the scale, so that may match the accuracy's.
        let top = start == Start::TopEigenvector && state.shape.gradient_scale > 0.0;
        let scale = if top { trace / state.shape.gradient_scale } else { 1.0 };
        let (accuracy, max_rounds) =
            if as_in_paper { (1e-12 * trace, 400) } else { (1e-3 * trace, 20) };
        let request = Request { rule: Rule::Euclidean, rank, trace, accuracy, max_rounds };
        state.stepper.restart(n, &[])?;
        state.stepper.step(LowRank::ZERO, scale, &mut *state.model, request, &mut state.x)?;
        Ok(())
    }

    /// Fits the point held to the problem as it now stands. False if nothing of it is left.
    fn adopt_point(&mut self) -> Result<bool> {
        let state = &mut self.state;
        let Shape { n, trace, slack, .. } = state.shape;
        match state.model.kept() {
            Some(kept) => {
                state.next.factor_from(&state.x, n, kept.rows.iter().copied().enumerate())?
            }
            None => state.next.factor_from(&state.x, n, (0..n).map(|row| (row, row)))?,
        }
        state.geometry.diagonalise(&state.next, &mut state.x)?;
        if state.x.trace() <= 1e-100 * trace {
            return Ok(false);
        }
        // Under a trace bound the first projection gives the rest to the slack.
        if !slack || state.x.trace() > trace {
            state.x.rescale_to(trace);
        }
        Ok(true)
    }

    /// Undoes screening, in the model and in the point.
    pub fn unscreen(&mut self) -> Result<()> {
        let state = &mut self.state;
        if let Some(kept) = state.model.kept() {
            let rows = kept.rows.iter().enumerate().map(|(reduced, &full)| (full, reduced));
            state.next.factor_from(&state.x, state.shape.dual_shape.0, rows)?;
            state.geometry.diagonalise(&state.next, &mut state.x)?;
            state.model.unscreen(&mut state.y);
            state.shape = state.model.shape();
            state.stepper.restart(state.shape.n, state.x.vectors())?;
            state.linearise();
        }
        Ok(())
    }

    /// Ends a paused solve without a result; its point becomes the next start.
    pub fn abandon(&mut self) -> Result<()> {
        if self.phase == Phase::Paused {
            self.unscreen()?;
            (self.phase, self.earlier_seconds) = (Phase::Warm { dual: true }, 0.0);
        }
        Ok(())
    }

    /// Drops the point held.
    pub fn reset(&mut self) {
        if self.phase == Phase::Paused {
            self.earlier_seconds = 0.0;
        }
        self.state.model.unscreen(&mut self.state.y);
        self.state.shape = self.state.model.shape();
        self.phase = Phase::Cold;
    }
}
