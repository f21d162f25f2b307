//! What the solver of rotations and poses holds, and points going in and out of it.

use crate::archive::{Archive, Snapshot};
use crate::clock::Deadline;
use crate::data::{Factor, check_strided};
use crate::error::Result;
use crate::poses::{Bound, PoseFit, Synchroniser};
use crate::proof::VERIFYING;
use crate::report::{Proof, Solution, Verification};
use crate::saddle::{DualLayout, Smoothness};
use crate::scalar::Scalar;
use crate::settings::Settings;
use crate::solver::figures::{Figures, Reading, Standing};
use crate::solver::session::{Session, Stage};
use crate::{fail, memory};

pub struct PoseEngine<T, const D: usize> {
    pub(super) state: Synchroniser<T, D>,
    pub(super) settings: Settings,
    pub(super) iteration: u64,
    /// How many times the decrement a proof is expected to fall short of the cost.
    pub(super) caution: f64,
    /// The steps in a row that have lowered neither the cost nor the decrement.
    pub(super) idle: u64,
    /// The decrement before those.
    pub(super) last_decrement: f64,
    pub session: Session,
}

#[derive(Clone, Copy)]
pub struct PoseGap {
    pub cost: f64,
    pub bound: f64,
    pub proof: Proof,
    floor: f64,
    noise: f64,
}

impl Figures for PoseGap {
    fn reading(&self) -> Reading {
        let unit = self.cost.max(self.bound).max(self.floor);
        let gap = (self.cost - self.bound).abs() / unit;
        Reading {
            objective: self.cost,
            bound: self.bound,
            gap,
            floor: self.floor,
            residual: None,
            strict_gap: gap,
            error: gap,
            steering_error: gap,
            resolution: self.noise / unit,
            standing: Standing::Ordinary,
            proof: self.proof,
        }
    }
}

impl<T: Scalar, const D: usize> PoseEngine<T, D> {
    /// About the bytes that a solve takes, for nodes of `height` rows.
    pub fn bytes(nodes: usize, height: usize, edges: usize, settings: &Settings) -> f64 {
        Synchroniser::<T, D>::bytes(nodes, height, edges, settings.reserve_rank.min(nodes * height))
    }

    pub fn new(fit: &PoseFit, deadline: Deadline) -> Result<Self> {
        let (state, settings) = (Synchroniser::new(fit, deadline)?, Settings::default());
        Ok(Self {
            state,
            settings,
            iteration: 0,
            caution: 0.0,
            idle: 0,
            last_decrement: 0.0,
            session: Session::new(),
        })
    }

    /// The figures of the point held, with this bound.
    pub(super) fn gap(&self, bound: f64, proof: Proof) -> PoseGap {
        let state = &self.state;
        PoseGap { cost: state.cost, bound, proof, floor: state.gap_floor(), noise: state.noise() }
    }

    pub fn configure(&mut self, settings: Settings) -> Result<()> {
        if !settings.is_open() || settings.epsilon_offset.is_some() {
            fail!(
                Option,
                "rotations and poses are solved by Newton steps, at a rank that adapts; leave out method, \
                 eigen, rank, step, average and epsilon-offset"
            );
        }
        self.state.reserve(settings.reserve_rank)?;
        if self.session.stage == Stage::Paused {
            self.session.leave_for(Stage::Warm { dual: true });
        }
        self.settings = settings;
        Ok(())
    }

    pub fn set_threads(&mut self, threads: usize) -> Result<()> {
        self.state.set_threads(threads);
        Ok(())
    }

    pub fn dimension(&self) -> usize {
        self.state.rows()
    }

    /// The objective is linear, and there is no y beside the multipliers.
    pub fn smoothness(&self) -> Smoothness {
        Smoothness { x: 0.0, y: 0.0, xy: 0.0, yx: 0.0 }
    }

    pub fn iterate_objective(&self) -> f64 {
        self.state.cost
    }

    pub fn dual_layout(&self) -> DualLayout {
        DualLayout::Vector(self.state.dual_len())
    }

    pub fn factor(&self) -> Result<Factor> {
        self.state.factor()
    }

    pub fn write_factor(&self, parts: &mut [f64], stride: usize) -> Result<()> {
        self.state.write_factor(parts, stride)
    }

    pub fn write_dual(&self, values: &mut [f64], stride: usize) -> Result<()> {
        check_strided(values.len(), self.state.dual_len(), 1, stride)?;
        self.state.write_dual(values);
        Ok(())
    }

    pub fn solution(&self) -> Result<Solution> {
        let (report, mut dual) = (self.session.result()?, memory::zeros(self.state.dual_len())?);
        self.state.write_dual(&mut dual);
        Ok(Solution { report, factor: self.factor()?, dual })
    }

    pub fn into_solution(self) -> Result<Solution> {
        self.solution()
    }

    /// Takes a caller's point. Returns how far the dual was from symmetric. A solve finds its multipliers
    /// from the factor, so only a verification uses those given.
    pub fn import(&mut self, factor: &Factor, dual: Option<&[f64]>) -> Result<f64> {
        dual.map_or(Ok(()), |dual| self.dual_layout().check(dual))?;
        self.state.import(factor)?;
        self.session.leave_for(Stage::Warm { dual: false });
        Ok(dual.map_or(0.0, |dual| self.state.import_dual(dual)))
    }

    pub fn verify(&mut self, factor: &Factor, dual: impl AsRef<[f64]>) -> Result<Verification> {
        let dual_error = self.import(factor, Some(dual.as_ref()))?;
        self.state.runs = VERIFYING;
        self.state.align_columns()?;
        self.state.evaluate();
        self.state.prepare_factors(Deadline::NEVER);
        let gap = match self.state.prove(Deadline::NEVER)? {
            Bound::Proved(bound, proof) => self.gap(bound, proof),
            Bound::Failed { .. } => self.gap(0.0, Proof::Proved),
        };
        let (trace_error, found) = (self.state.defect(), gap.reading().verification(dual_error));
        let kkt_error = found.kkt_error.max(trace_error);
        Ok(Verification { trace_error, kkt_error, resolution: gap.noise, ..found })
    }

    pub fn restore(&mut self, snapshot: &Snapshot) -> Result<()> {
        self.session.leave_for(Stage::Cold);
        let restored = self.archive(&mut Archive::Load(snapshot));
        restored.inspect_err(|_| self.session.leave_for(Stage::Cold))
    }

    pub fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        self.session.archive(archive)?;
        archive.count("iteration", &mut self.iteration)?;
        archive.number("poses.caution", &mut self.caution)?;
        archive.count("poses.idle", &mut self.idle)?;
        archive.number("poses.last_decrement", &mut self.last_decrement)?;
        self.state.archive(archive)
    }
}
