//! The Newton iteration as a phase: its candidate, its checks and its saved state.

use super::exact_penalty::{on_spheres, start_held};
use super::iteration::Iteration;
use super::lagrangian::{Lagrangian, Tools};
use super::rank::{DIRECTIONS, Rank};
use super::start::{SPARSE_WIDTH, begin, fit, follow_bound, linearise};
use crate::archive::{Archive, misfit};
use crate::clock::Deadline;
use crate::eigen::Path;
use crate::error::Result;
use crate::phases::phase::{Feedback, Origin, Phase, Review};
use crate::phases::state::State;
use crate::scalar::Scalar;
use crate::settings::Settings;

/// The most steps between checks. The phase asks for one as soon as it is done, so these only serve
/// the monitor and the hand-over.
const CHECK_INTERVAL: u64 = 40;

/// The arrays of the factor's size that it keeps.
const BLOCKS: f64 = 7.0;

#[derive(Default)]
pub struct Newton<T> {
    /// Present if the phase can apply to the problem.
    iteration: Option<Box<Iteration<T>>>,
    /// Present if a cold solve starts with [`start_held`].
    held: Option<Box<Iteration<T>>>,
    /// Whether the state still holds the warm point that it started from.
    untouched: bool,
}

impl<T: Scalar> Newton<T> {
    /// The entries that it takes beside a sparse map.
    pub fn workspace(n: usize) -> f64 {
        BLOCKS * (n * SPARSE_WIDTH / T::PARTS) as f64
    }

    /// Fits it to the problem as that now stands. Returns whether it can start there.
    pub fn can_start(&mut self, state: &mut State<T>) -> bool {
        self.iteration.as_mut().is_some_and(|iteration| fit(iteration, state))
    }

    /// The same after row sweeps. They seldom need it, so it takes its memory only now.
    pub fn reserve_and_fit(&mut self, state: &mut State<T>) -> Result<bool> {
        let (settings, rank) = ({ state.settings }, state.x.rank());
        if self.iteration.is_none() && settings.is_open() {
            self.reserve(state, &settings, rank)?;
            self.set_threads(state.prox.eigen.threads)?;
        }
        Ok(settings.is_open() && self.can_start(state))
    }

    pub fn is_stuck(&self) -> bool {
        self.iteration.as_ref().is_some_and(|iteration| iteration.schedule.is_stuck())
    }

    /// Whether it has given up because the proof cannot be more exact on the problem's face.
    pub fn is_at_rounding(&self) -> bool {
        self.is_stuck() && self.iteration.as_ref().is_some_and(|iteration| iteration.face_is_coarse)
    }

    /// The time of a recent step, in multiply-adds of a loop over entries.
    pub fn step_cost(&self) -> f64 {
        self.iteration.as_ref().map_or(0.0, |iteration| iteration.step_cost)
    }

    pub fn set_threads(&mut self, threads: usize) -> Result<()> {
        self.iteration.iter_mut().chain(&mut self.held).try_for_each(|iteration| {
            iteration.lagrangian.threads = threads;
            iteration.lagrangian.map.set_threads(threads)
        })
    }

    pub fn archive(&mut self, state: &mut State<T>, archive: &mut Archive) -> Result<()> {
        let (fits, iteration) = (self.reserve_and_fit(state)?, self.iteration.as_mut());
        let Some(iteration) = iteration.filter(|_| fits) else { return misfit("newton.running") };
        archive.flag("newton.untouched", &mut self.untouched)?;
        let mut width = iteration.lagrangian.layout.width;
        archive.size("newton.width", &mut width, state.constants.n)?;
        iteration.reserve(width.max(1))?;
        iteration.schedule.archive(archive)?;
        archive.number("newton.radius", &mut iteration.descent.radius)?;
        archive.flag("newton.factorises", &mut iteration.preconditioner.factorises)?;
        archive.number("newton.shift", &mut iteration.preconditioner.shift)?;
        archive.number("newton.face_multiple", &mut iteration.face_multiple)?;
        archive.flag("newton.face_is_coarse", &mut iteration.face_is_coarse)?;
        archive.flag("newton.had_spare", &mut iteration.had_spare)?;
        archive.number("newton.step_cost", &mut iteration.step_cost)?;
        iteration.lagrangian.layout.width = width.max(1);
        let stride = iteration.lagrangian.stride();
        let Lagrangian { layout, factor, multipliers, face, .. } = &mut iteration.lagrangian;
        let face_len = face.rank() * stride;
        archive.array("newton.factor", &mut factor[..layout.entries()])?;
        archive.array("newton.y", &mut multipliers.y)?;
        archive.number("newton.sigma", &mut multipliers.sigma)?;
        archive.array("newton.face_y", &mut face.y[..face_len])?;
        archive.number("newton.face_sigma", &mut face.sigma)?;
        linearise(iteration, state);
        Ok(())
    }
}

impl<T: Scalar> Phase<T> for Newton<T> {
    fn reserve(&mut self, state: &mut State<T>, _: &Settings, rank: usize) -> Result<usize> {
        let n = state.constants.n;
        let rows = n + usize::from(state.domain.bounded().is_some());
        if let (None, Some(form)) = (&self.iteration, state.problem.saddle_mut().linear_form()) {
            self.iteration = Some(Box::new(Iteration::new(&form, rows)?));
            self.held = on_spheres(form, rows)?;
        }
        let Some(iteration) = &mut self.iteration else { return Ok(rank) };
        let rank = rank.max(SPARSE_WIDTH / T::PARTS).min(n);
        // A search adds its directions before any has died away.
        let widest = (rank + DIRECTIONS).min(n);
        iteration.reserve(widest)?;
        Rank::reserve_search(n, &mut state.prox)?;
        state.prox.eigen.reserve(Path::Iterative, n, widest)?;
        Ok(widest)
    }

    fn start(&mut self, state: &mut State<T>, origin: Origin, deadline: Deadline) -> Result<()> {
        let warm = match (origin, &mut self.held) {
            (Origin::Cold(_), Some(held)) => start_held(held, state, deadline)?,
            _ => !matches!(origin, Origin::Cold(_)),
        };
        let Some(iteration) = self.iteration.as_mut() else { return Ok(()) };
        begin(iteration, state, warm, deadline)?;
        self.untouched = warm;
        if warm { Ok(()) } else { iteration.write_point(state) }
    }

    /// One Newton step. The state's x and y only follow at a check.
    fn step(&mut self, state: &mut State<T>, deadline: Deadline) -> Result<()> {
        let form = state.problem.saddle_mut().linear_form();
        let Some((iteration, form)) = self.iteration.as_mut().zip(form) else { return Ok(()) };
        self.untouched = false;
        let (prox, prover) = (&mut state.prox, &mut *state.prover);
        iteration.step(&mut Tools { cost: form.cost, prox, prover, deadline })
    }

    fn propose(&mut self, state: &mut State<T>) -> Result<bool> {
        if let Some(iteration) = self.iteration.as_ref().filter(|_| !self.untouched) {
            iteration.write_point(state)?;
        }
        state.propose_iterate().map(|_| false)
    }

    fn tracks_eigenvectors(&self) -> bool {
        false
    }

    fn wants_check(&self) -> bool {
        self.iteration.as_ref().is_some_and(|iteration| {
            iteration.schedule.ready
                || iteration.schedule.is_stuck()
                || iteration.nears_trace_bound()
        })
    }

    fn is_settled(&self) -> bool {
        self.untouched
            || self.is_stuck()
            || self.iteration.as_ref().is_some_and(|iteration| iteration.schedule.ready)
    }

    fn review(&mut self, state: &mut State<T>, feedback: Feedback) -> Result<Review> {
        let Some(iteration) =
            self.iteration.as_mut().filter(|iteration| !iteration.schedule.is_stuck())
        else {
            return Ok(Review::HandOver);
        };
        let before = iteration.scales.trace;
        if state.domain.trace() != before {
            follow_bound(iteration, state);
        }
        if state.domain.trace() > before {
            iteration.schedule.forget_best();
        } else if iteration.schedule.ready {
            iteration.schedule.tighten(feedback.error > feedback.estimated_error);
            // The point is far within the tolerance, so only the proof's rounding can have rejected it.
            if iteration.face_is_coarse && feedback.error < 0.1 * state.settings.tol {
                iteration.schedule.give_up();
            }
        }
        Ok(Review::Continue(CHECK_INTERVAL))
    }
}
