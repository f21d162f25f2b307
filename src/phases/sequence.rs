//! Which phases run, and in what order. A linear objective starts on the factor, with row sweeps or
//! Newton steps, and a first-order method takes over if they give up. Where progress on a small
//! program is slow, an interior-point solve comes in between.

use super::average::Average;
use super::entropic::Entropic;
use super::extragradient::Extragradient;
use super::interior_point::InteriorPoint;
use super::newton::Newton;
use super::phase::{Feedback, Phase, Review};
use super::primal_dual::PrimalDual;
use super::row_sweeps::RowSweeps;
use super::state::State;
use super::subgradient::Subgradient;
use crate::archive::Archive;
use crate::domain::Domain;
use crate::error::Result;
use crate::fail;
use crate::report::Phases;
use crate::saddle::Constants;
use crate::scalar::Scalar;
use crate::settings::{Method, Settings};
use crate::work::Work;

/// On a program that defeats Newton steps, first-order ones do not get below this error.
const FIRST_ORDER_REACH: f64 = 1e-4;

#[derive(Default)]
pub struct Sequence<T> {
    /// The first-order method; never [`Method::Auto`] once reserved.
    pub method: Method,
    row_sweeps: RowSweeps<T>,
    newton: Newton<T>,
    methods: Methods,
    pub interior_point: Box<InteriorPoint<T>>,
}

#[derive(Default)]
struct Methods(PrimalDual, Extragradient, Entropic, Subgradient);

impl Methods {
    fn get<T: Scalar>(&mut self, method: Method) -> &mut dyn Phase<T> {
        match method {
            Method::Auto | Method::PrimalDual => &mut self.0,
            Method::Extragradient => &mut self.1,
            Method::Entropic => &mut self.2,
            Method::Subgradient => &mut self.3,
        }
    }
}

impl<T: Scalar> Sequence<T> {
    /// The entries that the phases take beside the state's, for a y of `dual_len` entries.
    pub fn workspace(n: usize, dual_len: f64, settings: &Settings) -> f64 {
        let one_dual =
            settings.step.is_none() && matches!(settings.method, Method::Auto | Method::PrimalDual);
        let average = if settings.average { Average::<T>::workspace(n) + dual_len } else { 0.0 };
        let on_factor = RowSweeps::<T>::workspace(n).max(Newton::<T>::workspace(n));
        on_factor + average + if one_dual { 0.0 } else { dual_len }
    }

    /// The method for these settings, or why the one asked for cannot run.
    pub fn choose_method(
        settings: &Settings,
        constants: &Constants,
        domain: Domain,
    ) -> Result<Method> {
        let nonlinear = constants.nonlinear_coupling;
        let method = match settings.method {
            Method::Auto if settings.step.is_some() || nonlinear => Method::Extragradient,
            Method::Auto => Method::PrimalDual,
            Method::PrimalDual if nonlinear => fail!(
                Option,
                "primal-dual needs a function that is bilinear in X and y; use extragradient or entropic"
            ),
            Method::Subgradient if constants.ceiling.is_some() || constants.smoothness.y > 0.0 => {
                fail!(
                    Option,
                    "subgradient needs a penalty that is linear in y; use another method, or a lambda if the model takes one"
                )
            }
            Method::Entropic if domain.eigenvalue_cap().is_some() => fail!(
                Option,
                "the entropic method cannot keep the eigenvalues of X at most 1; use primal-dual or extragradient"
            ),
            method => method,
        };
        if settings.epsilon_offset.is_some() && method != Method::Entropic {
            fail!(
                Option,
                "epsilon-offset only applies to the entropic method; set method to entropic, or leave it out"
            );
        }
        let least = domain.least_rank();
        if let Some(rank) = settings.rank.filter(|&rank| rank < least) {
            fail!(
                Option,
                "rank is {rank}, but every feasible X has a rank of at least {least}; raise it, or leave it out"
            );
        }
        Ok(method)
    }

    /// Takes all the memory that iterating by `method` can need. Returns the most pairs that a point
    /// can have.
    pub fn reserve(
        &mut self,
        state: &mut State<T>,
        settings: &Settings,
        method: Method,
    ) -> Result<usize> {
        let reserve_rank = settings.reserve_rank.max(state.domain.least_rank());
        let mut rank = settings.rank.unwrap_or(reserve_rank).min(state.constants.n);
        if RowSweeps::applies(state, settings) {
            rank = self.row_sweeps.reserve(state, settings, rank)?;
        }
        if Self::prefers_newton(state, settings) {
            rank = self.newton.reserve(state, settings, rank)?;
        }
        rank = self.methods.get(method).reserve(state, settings, rank)?;
        rank = self.interior_point.reserve(state, settings, rank)?;
        state.reserve(settings, rank)
    }

    /// Row sweeps close a gap sooner where they apply, but leave X less accurate.
    fn prefers_newton(state: &mut State<T>, settings: &Settings) -> bool {
        let refines = state.problem.saddle_mut().linear_form().map(|form| form.refines);
        settings.is_open() && refines.is_some_and(|own| own || !RowSweeps::applies(state, settings))
    }

    pub fn set_threads(&mut self, threads: usize) -> Result<()> {
        self.newton.set_threads(threads)
    }

    /// Ends whatever phase was under way, which leaves the first-order method as the current one.
    pub fn clear(&mut self) {
        self.row_sweeps.stop();
        self.newton.stop();
        self.interior_point.clear();
    }

    /// The phase that a solve begins with. It is the current one once it has started.
    pub fn first(&mut self, state: &mut State<T>) -> &mut dyn Phase<T> {
        self.clear();
        let settings = &{ state.settings };
        if Self::prefers_newton(state, settings) && self.newton.take_over(state) {
            &mut self.newton
        } else if RowSweeps::applies(state, settings) {
            &mut self.row_sweeps
        } else {
            self.current()
        }
    }

    pub fn current(&mut self) -> &mut dyn Phase<T> {
        if self.row_sweeps.is_running() {
            &mut self.row_sweeps
        } else if self.newton.is_running() {
            &mut self.newton
        } else if self.interior_point.is_running() {
            &mut *self.interior_point
        } else {
            self.methods.get(self.method)
        }
    }

    /// Lets the current phase adapt to a check, unless another is to take over from it.
    pub fn review(&mut self, state: &mut State<T>, feedback: Feedback) -> Result<Review> {
        let (in_newton, in_interior) = (self.newton.is_running(), self.interior_point.is_running());
        let gives_up = in_newton && self.newton.is_stuck();
        let step_cost = in_newton.then(|| self.newton.step_cost());
        let spell = Feedback { stalled: feedback.stalled || gives_up, ..feedback };
        if !self.row_sweeps.is_running() && self.interior_point.is_due(state, spell, step_cost) {
            self.newton.stop();
            self.interior_point.take_over();
            return Ok(Review::HandOver);
        }
        let review = self.current().review(state, feedback)?;
        if self.newton.is_running()
            && self.newton.is_at_rounding()
            && feedback.error < FIRST_ORDER_REACH
        {
            self.interior_point.forgo();
        }
        if in_interior && !self.interior_point.is_running() && self.newton.take_over(state) {
            self.newton.polishes_from = Some(state.prox.eigen.work.newton_steps);
        }
        Ok(review)
    }

    /// Whether Newton steps have given up on a program at an `error` that no first-order method
    /// would improve on.
    pub fn is_spent(&self, state: &State<T>, error: f64) -> bool {
        self.newton.is_running()
            && self.newton.is_stuck()
            && state.problem.saddle().program().is_some()
            && (error < FIRST_ORDER_REACH || self.newton.polishes_from.is_some())
    }

    /// Forgets which phases the last solve ran.
    pub fn restart(&mut self) {
        (self.interior_point.ran_after, self.newton.polishes_from) = (None, None);
    }

    /// The phases that took a step, given the work of the solve.
    pub fn that_ran(&self, work: Work) -> Phases {
        let before = self.interior_point.ran_after.unwrap_or(work.projections);
        let first_steps = self.newton.polishes_from.unwrap_or(work.newton_steps);
        Phases {
            row_sweeps: work.row_sweeps > 0,
            newton: first_steps > 0,
            polished: work.newton_steps > first_steps,
            method: (before > 0).then_some(self.method),
            clarabel: self.interior_point.ran_after.is_some(),
            resumed: (work.projections > before).then_some(self.method),
        }
    }

    pub fn archive(&mut self, state: &mut State<T>, archive: &mut Archive) -> Result<()> {
        if state.settings.average || self.method == Method::Subgradient {
            state.average.archive(state.constants.dual_len, archive)?;
        }
        self.interior_point.archive(state, archive)?;
        self.newton.archive(state, archive)?;
        self.row_sweeps.archive(state.constants.n, archive)
    }
}
