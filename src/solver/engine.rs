//! All that a solver holds, and setting it up.

use super::blocks::SharedColumns;
use super::driver::{Stage, Timer};
use super::dual_scratch::DualScratch;
use super::monitor::Monitor;
use super::ray_search::RaySearch;
use crate::clock::Deadline;
use crate::error::Result;
use crate::phases::{Sequence, State};
use crate::point::RawFactor;
use crate::problem::{Instance, TraceRole};
use crate::proof::{Lift, Probe};
use crate::scalar::Scalar;
use crate::settings::Settings;

pub struct Engine<T> {
    pub state: State<T>,
    pub phases: Sequence<T>,
    pub probe: Probe<T>,
    pub lift: Lift<T>,
    pub rays: Box<RaySearch<T>>,
    pub dual_scratch: Box<DualScratch<T>>,
    pub shared_columns: Box<SharedColumns<T>>,
    pub monitor: Monitor,
    pub stage: Stage,
    /// Between solves, X in the user's terms.
    pub held: RawFactor<T>,
    pub trace_role: TraceRole,
    pub maximises: bool,
    pub timer: Timer,
}

impl<T: Scalar> Engine<T> {
    pub fn new(instance: Instance<T>, deadline: Deadline) -> Result<Self> {
        let Instance { reduction, domain, trace_role, maximises } = instance;
        let state = State::new(reduction, domain, deadline)?;
        Ok(Self {
            state,
            phases: Sequence::default(),
            probe: Probe::default(),
            lift: Lift::default(),
            rays: Box::default(),
            dual_scratch: Box::default(),
            shared_columns: Box::default(),
            monitor: Monitor::new(),
            stage: Stage::Cold,
            held: RawFactor::default(),
            trace_role,
            maximises,
            timer: Timer::new(),
        })
    }

    /// Takes new settings, and reserves all that a solve under them can need.
    pub fn configure(&mut self, settings: Settings) -> Result<()> {
        let method =
            Sequence::<T>::choose_method(&settings, &self.state.constants, self.state.domain)?;
        self.abandon()?;
        let n = self.state.constants.n;
        let widest = self.phases.reserve(&mut self.state, &settings, method)?;
        self.state.prox.reserve_pairs(&mut self.probe.pairs, n, widest)?;
        self.state.prover.reserve(n, widest)?;
        self.lift.reserve(n, self.state.domain.least_rank())?;
        self.dual_scratch.reserve(&self.state, widest)?;
        self.shared_columns.reserve(&self.state, widest)?;
        // A reduction may swap these two.
        for factor in [&mut self.held, &mut self.state.factor] {
            factor.reserve(n.max(self.state.problem.order()), widest + 1)?;
        }
        self.state.problem.reserve(widest + 1)?;
        self.state.set_settings(settings);
        self.phases.method = method;
        Ok(())
    }

    pub fn set_threads(&mut self, threads: usize) -> Result<()> {
        self.state.prox.eigen.threads = threads;
        self.phases.set_threads(threads)?;
        self.state.problem.saddle_mut().set_threads(threads)
    }

    /// Ends a paused solve without a result; its point becomes the next start.
    pub fn abandon(&mut self) -> Result<()> {
        if self.stage == Stage::Paused {
            self.hold_iterate()?;
            (self.stage, self.timer.earlier_seconds) = (Stage::Warm { dual: true }, 0.0);
        }
        Ok(())
    }

    /// Takes the iterate back to the user's terms, and the problem to its whole size.
    pub fn hold_iterate(&mut self) -> Result<()> {
        self.hold_primal()?;
        self.restore_problem();
        Ok(())
    }

    pub fn hold_primal(&mut self) -> Result<()> {
        let state = &mut self.state;
        state.factor.set_from(&state.x)?;
        state.problem.extend(&mut state.factor, &mut state.geometry, &mut self.held)
    }

    pub fn restore_problem(&mut self) {
        self.state.problem.restore(&mut self.state.y);
        self.rays.clear(&mut self.state);
    }

    /// The reverse for X: makes the point held the iterate, in the problem as it now stands.
    pub fn load_held(&mut self) -> Result<()> {
        let state = &mut self.state;
        state.problem.restrict(&self.held, state.domain.trace(), &mut state.factor)?;
        state.geometry.diagonalise(&state.factor, &mut state.x)
    }

    /// Drops the point held.
    pub fn reset(&mut self) {
        if self.stage == Stage::Paused {
            self.timer.earlier_seconds = 0.0;
        }
        self.restore_problem();
        self.stage = Stage::Cold;
    }
}
