//! All that the solver of a table holds, and setting it up.

use crate::data::Observations;
use crate::error::Result;
use crate::pursuit::{DualNorm, Pursuit, TableFit, ZeroSums};
use crate::saddle::Smoothness;
use crate::settings::Settings;
use crate::solver::session::{Session, Stage};

pub struct TableEngine {
    pub(super) pursuit: Pursuit,
    pub(super) norm: DualNorm,
    pub(super) zero_sums: ZeroSums,
    pub session: Session,
}

impl TableEngine {
    pub fn new(fit: TableFit) -> Result<Self> {
        let (table, sides) = (&fit.table.0, fit.effects.oriented(&fit.table.0));
        let (norm, zero_sums) = (DualNorm::new(table)?, ZeroSums::new(table, sides)?);
        Ok(Self { pursuit: Pursuit::new(fit)?, norm, zero_sums, session: Session::new() })
    }

    /// The entries that a solve of an m × n table takes, where m ≥ n.
    pub fn workspace((m, n): (usize, usize), listed: Option<usize>, settings: &Settings) -> f64 {
        let count = Pursuit::reserved_count(n, settings);
        Pursuit::workspace((m, n), listed, settings)
            + DualNorm::workspace(n, listed.is_some(), count)
    }

    /// Takes new settings. [`Self::set_threads`] must follow.
    pub fn configure(&mut self, settings: Settings) -> Result<()> {
        let method = Pursuit::choose_method(&settings)?;
        self.abandon();
        (self.pursuit.method, self.pursuit.settings) = (method, settings);
        Ok(())
    }

    /// Reserves all that a solve on this many threads can need.
    pub fn set_threads(&mut self, threads: usize) -> Result<()> {
        let Pursuit { table, settings, .. } = &self.pursuit;
        self.norm.reserve(&table.0, Pursuit::reserved_count(table.0.columns, settings), threads)?;
        self.pursuit.reserve(threads)
    }

    /// Ends a paused solve without a result; its point becomes the next start.
    fn abandon(&mut self) {
        if self.session.stage == Stage::Paused {
            self.pursuit.settle_dual();
            self.session.leave_for(Stage::Warm { dual: true });
        }
    }

    pub fn set_lambda(&mut self, lambda: f64) {
        self.abandon();
        self.pursuit.lambda = if self.pursuit.weighs_norm { 1.0 / lambda } else { lambda };
        self.session.outdate();
    }

    pub fn observations(&self) -> &Observations {
        &self.pursuit.table
    }

    /// How many of the factor's last columns are effects.
    pub fn effect_columns(&self) -> usize {
        self.pursuit.x.effects.sides().count()
    }

    /// The rows of the factor: those of the table, and its columns.
    pub fn dimension(&self) -> usize {
        self.pursuit.x.rows + self.pursuit.x.columns
    }

    pub fn smoothness(&self) -> Smoothness {
        let Pursuit { lambda, penalty, .. } = self.pursuit;
        Smoothness { x: 0.0, y: lambda * penalty.curvature, xy: lambda, yx: lambda }
    }
}
