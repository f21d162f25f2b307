//! When Clarabel takes over, how often it tries, and which point is kept.

use super::cost;
use crate::archive::Archive;
use crate::clock::Deadline;
use crate::error::Result;
use crate::memory::Aligned;
use crate::phases::phase::{Feedback, Origin, Phase, Review};
use crate::phases::state::State;
use crate::point::Point;
use crate::scalar::Scalar;
use crate::settings::Settings;

/// The method before must cut its error to this share in each spell. A spell lasts so many
/// iterations, and until they have cost this share of an interior-point solve.
const PROGRESS: f64 = 0.1;
const SPELL: u64 = 60;
const SPELL_COST: f64 = 0.1;

/// The variables in which a solve is posed.
#[derive(Clone, Copy, PartialEq)]
pub enum Posing {
    AsGiven,
    /// Rescaled around the last answer, with this floor (see `Frame`), to gain the digits that it lost.
    Around(f64),
    /// Each in the units of its own terms in the last gradient. That shows an optimum which tiny
    /// coefficients put far away, so only a program without a trace needs it.
    ByTerms,
}

const ATTEMPTS: [Posing; 5] =
    [Posing::AsGiven, Posing::Around(1e-5), Posing::Around(1e-3), Posing::ByTerms, Posing::ByTerms];

/// Those before the first [`Posing::ByTerms`].
const PLAIN_ATTEMPTS: usize = 3;

#[derive(Default)]
pub struct InteriorPoint<T> {
    /// The projections that came before its last solve, if there was one.
    pub ran_after: Option<u64>,
    /// That of a solve, if the phase applies and is affordable.
    cost: Option<f64>,
    attempts: usize,
    /// Whether its last solve ended on a ray of X.
    found_ray: bool,
    spell: Spell,
    /// The best point that it was given or has found, if `best_error` is present.
    best: Point<T>,
    best_dual: Aligned<f64>,
    best_error: Option<f64>,
}

#[derive(Default)]
struct Spell {
    start: u64,
    /// 0 before the first.
    first_error: f64,
}

impl<T: Scalar> InteriorPoint<T> {
    /// Makes it ready for another problem.
    pub fn clear(&mut self) {
        (self.attempts, self.best_error) = (0, None);
        (self.spell, self.found_ray) = (Spell::default(), false);
    }

    /// Whether it is affordable, and has not had its turn.
    pub fn is_available(&self) -> bool {
        self.cost.is_some() && self.attempts == 0
    }

    /// Whether the phase before has become too slow to wait for. Follows every check. A step costs
    /// what a projection does, unless its `step_cost` is given.
    pub fn is_due(&mut self, state: &State<T>, feedback: Feedback, step_cost: Option<f64>) -> bool {
        let program = state.problem.saddle().program().filter(|_| self.is_available());
        let Some((program, solve)) = program.zip(self.cost) else { return false };
        let steps = state.iteration.saturating_sub(self.spell.start);
        let spent = steps as f64
            * step_cost.unwrap_or_else(|| cost::of_low_rank_step(program, state.x.rank()));
        let (first, ended) =
            (self.spell.first_error == 0.0, steps >= SPELL && spent >= SPELL_COST * solve);
        let slow = !first && ended && feedback.error > PROGRESS * self.spell.first_error;
        if first || ended {
            self.spell = Spell { start: state.iteration, first_error: feedback.error };
        }
        slow || feedback.stalled
    }

    /// Gives up its turn, as its answer would meet the same limit of the proof.
    pub fn forgo(&mut self) {
        self.attempts = ATTEMPTS.len();
    }

    fn keep_if_best(&mut self, state: &State<T>, error: f64) -> Result<()> {
        if self.best_error.is_none_or(|best| error < best) {
            let len = state.constants.dual_len;
            self.best.copy_from(&state.x)?;
            self.best_dual.reserve(len)?;
            self.best_dual[..len].copy_from_slice(&state.y[..len]);
            self.best_error = Some(error);
        }
        Ok(())
    }

    /// Puts the best point back in the state, if it is better than one of this `error`.
    pub fn restore_better(&mut self, state: &mut State<T>, error: f64) -> Result<bool> {
        if self.best_error.is_none_or(|best| error <= best) {
            return Ok(false);
        }
        let len = state.constants.dual_len;
        state.x.copy_from(&self.best)?;
        state.y[..len].copy_from_slice(&self.best_dual[..len]);
        state.move_bound(|set| set.holding(self.best.trace()));
        state.prox.restart(state.constants.n, state.x.vectors())?;
        state.linearise();
        Ok(true)
    }

    pub fn archive(&mut self, state: &State<T>, archive: &mut Archive) -> Result<()> {
        // A state that was saved without this phase goes on with the phase still to come.
        if archive.number_or("interior.applies", f64::from(self.cost.is_some()), 0.0)? == 0.0 {
            return Ok(());
        }
        archive.flag("interior.found_ray", &mut self.found_ray)?;
        archive.size("interior.attempts", &mut self.attempts, ATTEMPTS.len())?;
        archive.count("interior.spell_start", &mut self.spell.start)?;
        archive.number("interior.spell_error", &mut self.spell.first_error)?;
        archive.optional_count("interior.ran_after", &mut self.ran_after)?;
        archive.optional("interior.best_error", &mut self.best_error)?;
        if self.best_error.is_some() {
            let len = state.constants.dual_len;
            self.best.archive("interior.best", state.constants.n, archive)?;
            self.best_dual.reserve(len)?;
            archive.array("interior.best_dual", &mut self.best_dual[..len])?;
        }
        Ok(())
    }
}

impl<T: Scalar> Phase<T> for InteriorPoint<T> {
    fn reserve(&mut self, state: &mut State<T>, settings: &Settings, rank: usize) -> Result<usize> {
        let applies =
            cfg!(feature = "clarabel") && state.is_open_program(settings) && settings.tol > 0.0;
        let program = state.problem.saddle().program().filter(|_| applies);
        self.cost = program.map(cost::of_solve).transpose()?.flatten();
        Ok(rank)
    }

    fn start(&mut self, _: &mut State<T>, _: Origin, _: Deadline) -> Result<()> {
        Ok(())
    }

    /// One whole solve. If it is cut short, the point stays and the attempt does not count.
    #[cfg_attr(not(feature = "clarabel"), expect(unused_variables))]
    fn step(&mut self, state: &mut State<T>, deadline: Deadline) -> Result<()> {
        let Some(&posing) = ATTEMPTS.get(self.attempts) else { return Ok(()) };
        self.attempts += 1;
        #[cfg(feature = "clarabel")]
        {
            use super::call::Ending;
            let ending = super::conic_form::solve(state, posing, deadline.earlier(0.0))?;
            self.found_ray = matches!(ending, Ending::PrimalRay);
            match ending {
                Ending::Point => {}
                // None gives a point to rescale around.
                Ending::DualRay | Ending::PrimalRay | Ending::Failed => {
                    self.attempts = self.attempts.max(PLAIN_ATTEMPTS)
                }
                Ending::Stopped => self.attempts -= 1,
            }
            self.ran_after = Some(state.prox.eigen.work.projections);
            state.prox.restart(state.constants.n, state.x.vectors())?;
            state.linearise();
        }
        Ok(())
    }

    /// Its X is not quite in the domain until the loop has normalised it.
    fn propose(&mut self, state: &mut State<T>) -> Result<bool> {
        state.propose_iterate().map(|_| false)
    }

    fn solves_in_one_step(&self) -> bool {
        true
    }

    fn proposes_ray(&self) -> bool {
        self.found_ray
    }

    fn review(&mut self, state: &mut State<T>, feedback: Feedback) -> Result<Review> {
        self.keep_if_best(state, feedback.error)?;
        let most = if state.domain.bounded().is_some() { ATTEMPTS.len() } else { PLAIN_ATTEMPTS };
        if self.attempts < most {
            return Ok(Review::Continue(1));
        }
        self.restore_better(state, feedback.error)?;
        Ok(Review::HandOver)
    }
}
