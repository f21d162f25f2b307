//! What the phases work on.

use super::average::Average;
use super::step_sizes::StepSizes;
use crate::archive::Archive;
use crate::clock::Deadline;
use crate::domain::{BoundedTrace, Domain, Prox, RankRule};
use crate::eigen::{Path, PathChoice, block_size};
use crate::error::Result;
use crate::memory::Aligned;
use crate::point::{Geometry, Point, RawFactor};
use crate::proof::Prover;
use crate::reduction::Reduction;
use crate::saddle::{Ascent, Constants, Saddle, Spectrum};
use crate::scalar::Scalar;
use crate::settings::{Eigen, Settings};
use crate::work::Work;

pub struct State<T> {
    pub problem: Box<dyn Reduction<T>>,
    pub domain: Domain,
    /// Those of the saddle function as it now stands; see [`Self::refresh`].
    pub constants: Constants,
    pub settings: Settings,
    pub x: Point<T>,
    /// Only the first `constants.dual_len` entries are in use.
    pub y: Aligned<f64>,
    /// Where a step puts the next X.
    pub next: Point<T>,
    /// The look-ahead point (Z, w) of mirror-prox.
    pub lookahead: Point<T>,
    pub lookahead_dual: Aligned<f64>,
    /// The X that a check judges. Its y is the average if there is one, and otherwise `y`.
    pub candidate: Point<T>,
    pub average: Average<T>,
    /// Scratch.
    pub factor: RawFactor<T>,
    pub prox: Prox<T>,
    /// Its sparse factor also preconditions Newton steps.
    pub prover: Box<Prover<T>>,
    pub geometry: Geometry<T>,
    pub step_sizes: StepSizes<T>,
    pub iteration: u64,
    /// ‖ΔX‖_F of the last step.
    pub last_move: f64,
}

fn path_choice(settings: &Settings, spectrum: Spectrum) -> PathChoice {
    match (settings.eigen, spectrum) {
        (Eigen::Auto, Spectrum::HighRank) if settings.rank.is_none() => {
            PathChoice::Always(Path::Full)
        }
        (eigen, _) => eigen.path_choice(spectrum == Spectrum::Stiff),
    }
}

impl<T: Scalar> State<T> {
    /// The entries that [`Self::new`] and [`Self::reserve`] take and a solve touches, for a y of
    /// `dual_len` entries.
    pub fn workspace(n: usize, dual_len: f64, spectrum: Spectrum, settings: &Settings) -> f64 {
        let (choice, rank) =
            (path_choice(settings, spectrum), settings.rank.unwrap_or(settings.reserve_rank));
        let rank = if spectrum == Spectrum::HighRank { n } else { rank.min(n) };
        let width = if settings.average { n } else { block_size(n, rank) };
        // x, next, lookahead, candidate, factor and the step sizes' anchor.
        let points = 6.0 * Point::<T>::workspace(n, width);
        dual_len
            + points
            + Prox::<T>::workspace(choice, n, rank)
            + Geometry::<T>::workspace(n, width)
    }

    pub fn new(problem: Box<dyn Reduction<T>>, domain: Domain, deadline: Deadline) -> Result<Self> {
        let constants = problem.saddle().constants(domain.trace());
        // A lifted gradient is dense, whatever the gradient is.
        let dense = constants.spectrum != Spectrum::LowRank || domain.least_rank() > 1;
        Ok(Self {
            prover: Box::new(Prover::new(problem.saddle(), dense, deadline)?),
            problem,
            domain,
            constants,
            settings: Settings::default(),
            x: Point::default(),
            y: Aligned::streamed(constants.dual_len)?,
            next: Point::default(),
            lookahead: Point::default(),
            lookahead_dual: Aligned::default(),
            candidate: Point::default(),
            average: Average::default(),
            factor: RawFactor::default(),
            prox: Prox::new(constants.n)?,
            geometry: Geometry::default(),
            step_sizes: StepSizes::default(),
            iteration: 0,
            last_move: 0.0,
        })
    }

    /// Makes room for steps up to `rank` under `settings`. Returns the most pairs that a point can
    /// then have.
    pub fn reserve(&mut self, settings: &Settings, rank: usize) -> Result<usize> {
        let Constants { n, dual_len, spectrum, .. } = self.constants;
        let mut widest = self.prox.reserve(path_choice(settings, spectrum), n, rank)?;
        if settings.average {
            self.prox.eigen.reserve(Path::Full, n, n)?;
            self.average.reserve(n, dual_len)?;
            widest = n;
        }
        for point in [&mut self.x, &mut self.next, &mut self.lookahead, &mut self.candidate] {
            point.reserve(n, widest)?;
        }
        // A reduction may add a column.
        self.factor.reserve(n, widest + 1)?;
        self.geometry.reserve(n, widest + 1)?;
        self.step_sizes.reserve(n, widest, dual_len)?;
        Ok(widest)
    }

    pub fn set_settings(&mut self, settings: Settings) {
        self.prox.eigen.choice = path_choice(&settings, self.constants.spectrum);
        self.settings = settings;
    }

    /// Takes note that the saddle function or the domain has changed.
    pub fn refresh(&mut self) {
        self.constants = self.problem.saddle().constants(self.domain.trace());
    }

    /// Changes τ, if it is a bound that the solver finds. Phases go on as they were.
    pub fn move_bound(&mut self, change: impl FnOnce(BoundedTrace) -> BoundedTrace) {
        if let Some(set) = self.domain.bounded() {
            self.domain = Domain::BoundedTrace(change(set));
            self.refresh();
        }
    }

    /// Whether this is a program, and `settings` leave the choice of methods to the solver.
    pub fn is_open_program(&self, settings: &Settings) -> bool {
        self.problem.saddle().program().is_some() && settings.is_open()
    }

    /// Clears all that the last solve left but its point.
    pub fn restart(&mut self) {
        (self.iteration, self.prox.eigen.work) = (0, Work::default());
        self.restart_steps();
    }

    /// The same, but the counts of work go on.
    pub fn restart_steps(&mut self) {
        let scales = self.problem.saddle().trace_scales();
        self.move_bound(|_| BoundedTrace::new(scales));
        let (trace, step) = (self.domain.trace(), self.settings.step);
        self.step_sizes.restart(&self.constants, trace, step);
        self.average.restart(if self.settings.average { self.constants.n } else { 0 });
        self.last_move = if step.is_some() { 0.0 } else { 0.1 * trace };
    }

    /// Gets ready for first-order steps. The gradient must then be taken anew.
    pub fn tighten_bounds(&mut self) -> Result<bool> {
        let tightened = self.problem.saddle_mut().tighten_bounds()?;
        if tightened {
            self.refresh();
            self.step_sizes.restart(&self.constants, self.domain.trace(), self.settings.step);
        }
        Ok(tightened)
    }

    pub fn rank_rule(&self) -> RankRule {
        match (self.settings.rank, self.constants.spectrum) {
            (Some(rank), _) => RankRule::Fixed(rank),
            (None, Spectrum::HighRank) => RankRule::Free,
            (None, _) => RankRule::Limited,
        }
    }

    /// Makes x that of the function's guess. False if there is none.
    pub fn move_to_guess(&mut self) -> Result<bool> {
        let Some(guess) = self.problem.saddle().guess() else { return Ok(false) };
        self.factor.import(&guess.factor)?;
        self.geometry.diagonalise(&self.factor, &mut self.x)?;
        self.x.rescale_to(self.domain.trace());
        self.prox.restart(self.constants.n, self.x.vectors()).map(|()| true)
    }

    /// Takes the gradient at (x, y).
    pub fn linearise(&mut self) {
        self.problem.saddle_mut().move_to(self.x.view(), &mut self.y[..self.constants.dual_len]);
    }

    /// The y that goes with the candidate.
    pub fn candidate_dual(&mut self) -> &mut [f64] {
        self.saddle_and_dual().1
    }

    pub fn saddle_and_dual(&mut self) -> (&dyn Saddle<T>, &mut [f64]) {
        (self.problem.saddle(), &mut self.average.dual_or(&mut self.y)[..self.constants.dual_len])
    }

    /// Moves that y into its set, by a dual step of no length to speak of.
    pub fn project_candidate_dual(&mut self) {
        let (x, y) = (
            self.candidate.view(),
            &mut self.average.dual_or(&mut self.y)[..self.constants.dual_len],
        );
        self.problem.saddle_mut().advance(x, x, Ascent { step: 1e-100, ..Ascent::NONE }, y);
    }

    /// Proposes x, or the average where one is kept. Returns whether (x, y) is the candidate.
    pub fn propose_iterate(&mut self) -> Result<bool> {
        if self.average.has_primal() {
            self.average.write_primal(&mut self.prox.eigen, &mut self.candidate)?;
        } else {
            self.candidate.copy_from(&self.x)?;
        }
        Ok(!self.average.has_dual())
    }

    /// The gradient is left out, as it follows from x and y.
    pub fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        if let Some(mut set) = self.domain.bounded() {
            archive.number("trace_bound", &mut set.bound)?;
            self.move_bound(|_| set);
        }
        let Constants { n, dual_len, .. } = self.constants;
        archive.count("iteration", &mut self.iteration)?;
        archive.number("moved", &mut self.last_move)?;
        archive.array("y", &mut self.y[..dual_len])?;
        self.x.archive("x", n, archive)?;
        self.prox.archive(archive)?;
        self.step_sizes.archive(&self.constants, archive)?;
        self.prox.eigen.work.archive(archive)
    }
}
