//! Points and state going in and out of the engine.

use num_complex::Complex64;

use super::driven::Driven;
use super::engine::Engine;
use super::figures::Figures;
use super::session::Stage;
use crate::archive::{Archive, Snapshot};
use crate::clock::Deadline;
use crate::data::Factor;
use crate::data::sparse::Entries;
use crate::data::triangle::padded;
use crate::domain::Domain;
use crate::error::Result;
use crate::problem::{TraceRole, refuse_trace_of_subspace};
use crate::proof::Wanted;
use crate::report::Solution;
use crate::saddle::Update;
use crate::scalar::Scalar;
use crate::{fail, memory};

/// A raw iterate: X = V diag(weights) Vᴴ + rest (I − V Vᴴ), with orthonormal V.
#[derive(Clone, Debug, PartialEq)]
pub struct Iterate {
    /// V.
    pub vectors: Factor,
    /// The eigenvalues along V.
    pub weights: Vec<f64>,
    /// The eigenvalue off V: 0 except in the low-rank entropic method.
    pub rest: f64,
    /// The logarithms of `weights`, exact even where those underflow. Entropic method only.
    pub log_weights: Vec<f64>,
}

impl<T: Scalar> Engine<T> {
    pub fn solution(&self) -> Result<Solution> {
        let (report, factor) = (self.session.result()?, self.held.export()?);
        Ok(Solution {
            report,
            factor,
            dual: self.state.problem.saddle().dual_layout().export(&self.state.y)?,
        })
    }

    pub fn into_solution(mut self: Box<Self>) -> Result<Solution> {
        let (report, factor) = (self.session.result()?, self.held.export()?);
        let (layout, y) =
            (self.state.problem.saddle().dual_layout(), std::mem::take(&mut self.state.y));
        drop(self);
        Ok(Solution { report, factor, dual: layout.export(&y)? })
    }

    pub fn update(&mut self, update: Update<T>) -> Result<()> {
        self.abandon()?;
        self.state.problem.update(update, &mut self.state.y)?;
        self.state.refresh();
        self.session.outdate();
        Ok(())
    }

    pub fn set_trace(&mut self, trace: f64) -> Result<()> {
        if self.trace_role == TraceRole::Dimension {
            refuse_trace_of_subspace()?;
        }
        if matches!(self.trace_role, TraceRole::Implied | TraceRole::Scaled | TraceRole::Found) {
            fail!(Option, "the trace of this problem cannot change; create a new one");
        }
        self.abandon()?;
        self.state.domain = Domain::fixed_trace(trace);
        self.state.refresh();
        self.session.outdate();
        Ok(())
    }

    pub fn update_sparse(&mut self, entries: Entries<Complex64>) -> Result<()> {
        self.update(Update::Sparse(&|visit| {
            entries(&mut |row, column, value| visit(row, column, T::new(value.re, value.im)));
        }))
    }

    /// Takes a caller's point. Returns how far the dual had to move into its set.
    pub fn import(&mut self, factor: &Factor, dual: Option<&[f64]>) -> Result<f64> {
        let problem = &self.state.problem;
        let (rows, layout) = (problem.order(), problem.saddle().dual_layout());
        factor.check_rows(rows)?;
        if factor.complex && T::PARTS == 1 {
            fail!(
                Input,
                "the factor is complex, but the problem is real; use a result of the same problem"
            );
        }
        dual.map_or(Ok(()), |dual| layout.check(dual))?;
        self.reset();
        self.held.import(factor)?;
        self.session.stage = Stage::Warm { dual: dual.is_some() };
        let state = &mut self.state;
        Ok(dual.map_or(0.0, |dual| state.problem.saddle().import_dual(dual, &mut state.y)))
    }

    /// Takes the gradient at the point held, exactly as it stands, in the whole problem.
    pub fn linearise_at_held(&mut self) -> Result<()> {
        self.load_held()?;
        self.phases.clear();
        self.state.prox.restart(self.state.constants.n, self.state.x.vectors())?;
        self.state.linearise();
        Ok(())
    }

    pub fn gradient_spectrum(&mut self, count: usize) -> Result<Vec<f64>> {
        if self.session.stage != Stage::Paused {
            self.session.result()?;
            self.linearise_at_held()?;
        }
        let count = count.clamp(1, self.state.constants.n);
        self.find_lowest(Wanted { count, accuracy: 1e-6, max_rounds: 500 }, Deadline::NEVER)?;
        Ok((0..count).filter_map(|index| self.probe.value(index)).collect())
    }

    /// The iterate of a paused solve, or its look-ahead point.
    pub fn raw_iterate(&self, leading: bool) -> Result<Iterate> {
        self.session.require_paused()?;
        let x = if leading { &self.state.lookahead } else { &self.state.x };
        if x.rank() == 0 || x.dimension() != self.state.problem.order() {
            fail!(
                Input,
                "this solve has no such iterate; take a mirror-prox step with screening off"
            );
        }
        let n = x.dimension();
        let columns = x
            .vectors()
            .chunks_exact(padded(n))
            .flat_map(|vector| bytemuck::cast_slice(&vector[..n]));
        Ok(Iterate {
            vectors: Factor {
                n,
                complex: T::PARTS == 2,
                parts: memory::collect(columns.copied())?,
            },
            weights: x.weights().iter().map(|weight| weight + x.floor).collect(),
            rest: x.floor,
            log_weights: x.logs().iter().map(|log| log + x.log_floor).collect(),
        })
    }

    pub fn iterate_objective(&mut self) -> f64 {
        self.evaluate_iterate().reading().objective
    }

    pub fn restore(&mut self, snapshot: &Snapshot) -> Result<()> {
        self.reset();
        self.state.tighten_bounds()?;
        self.prepare();
        self.phases.clear();
        let restored = self
            .state
            .prox
            .restart(self.state.constants.n, &[])
            .and_then(|()| self.archive(&mut Archive::Load(snapshot)));
        let too_thin = self.state.x.rank() < self.state.domain.least_rank();
        if restored.is_err() || too_thin || self.state.prox.pairs.count() == 0 {
            self.reset();
            restored?;
            fail!(Input, "the saved state holds no point; start afresh");
        }
        self.state.linearise();
        Ok(())
    }

    /// All that the coming iterates depend on.
    pub fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        self.session.archive(archive)?;
        archive.count("lanczos_runs", &mut self.state.prover.runs)?;
        self.rays.archive(&mut self.state, archive)?;
        self.state.archive(archive)?;
        self.phases.archive(&mut self.state, archive)
    }
}
