//! Which phases run, and in what order: row sweeps where they apply, then a first-order method.
//! Where that is slow on a small program, an interior-point solve comes in between.

use super::average::Average;
use super::entropic::Entropic;
use super::extragradient::Extragradient;
use super::interior_point::InteriorPoint;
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

#[derive(Default)]
pub struct Sequence<T> {
    /// The first-order method; never [`Method::Auto`] once reserved.
    pub method: Method,
    row_sweeps: RowSweeps<T>,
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
        RowSweeps::<T>::workspace(n) + average + if one_dual { 0.0 } else { dual_len }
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
        rank = self.methods.get(method).reserve(state, settings, rank)?;
        rank = self.interior_point.reserve(state, settings, rank)?;
        state.reserve(settings, rank)
    }

    /// Ends whatever phase was under way, which leaves the first-order method as the current one.
    pub fn clear(&mut self) {
        self.row_sweeps.stop();
        self.interior_point.clear();
    }

    /// The phase that a solve begins with. It is the current one once it has started.
    pub fn first(&mut self, state: &mut State<T>) -> &mut dyn Phase<T> {
        self.clear();
        if RowSweeps::applies(state, &{ state.settings }) {
            &mut self.row_sweeps
        } else {
            self.current()
        }
    }

    pub fn current(&mut self) -> &mut dyn Phase<T> {
        if self.row_sweeps.is_running() {
            &mut self.row_sweeps
        } else if self.interior_point.is_running() {
            &mut *self.interior_point
        } else {
            self.methods.get(self.method)
        }
    }

    /// Lets the current phase adapt to a check, unless another is to take over from it.
    pub fn review(&mut self, state: &mut State<T>, feedback: Feedback) -> Result<Review> {
        if !self.row_sweeps.is_running() && self.interior_point.is_due(state, feedback) {
            self.interior_point.take_over();
            return Ok(Review::HandOver);
        }
        self.current().review(state, feedback)
    }

    /// The phases that took a step, given the work of the solve.
    pub fn that_ran(&self, work: Work) -> Phases {
        let before = self.interior_point.ran_after.unwrap_or(work.projections);
        Phases {
            row_sweeps: work.row_sweeps > 0,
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
        self.row_sweeps.archive(state.constants.n, archive)
    }
}
