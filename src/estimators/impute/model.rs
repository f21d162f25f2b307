//! One of the convex models of a noisy table.

use crate::data::{Loss, MAX_MAGNITUDE, Observations};
use crate::error::Result;
use crate::fail;
use crate::kernels::Interval;
use crate::pursuit::{Sides, TableFit};

/// Huber's default threshold, in units of the level. The fit leaves residuals of about the level, so a
/// threshold that follows it treats the same cells as outliers at every λ.
const THRESHOLD_PER_LEVEL: f64 = 2.5;

/// The level where nothing has chosen one. It suits noise of about half a column's scale.
pub const DEFAULT_LEVEL: f64 = 0.3;

/// min λ‖L‖_* + Σ loss(M − L − effects) over the observed cells, with an effect for each column.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Model {
    pub lambda: f64,
    /// Huber's has its threshold.
    pub loss: Loss,
    pub row_effects: bool,
}

impl Model {
    /// At the λ that would just hide noise of the size `level` in this table.
    pub fn at_level(table: &Observations, level: f64, loss: Loss, row_effects: bool) -> Self {
        let loss = match loss {
            Loss::Huber(None) => Loss::Huber(Some(THRESHOLD_PER_LEVEL * level)),
            loss => loss,
        };
        Self { lambda: level * table.0.noise_norm(), loss, row_effects }
    }

    /// With the defaults of what is not given.
    pub fn new(table: &Observations, lambda: Option<f64>, loss: Loss, row_effects: bool) -> Self {
        let level = lambda.map_or(DEFAULT_LEVEL, |lambda| lambda / table.0.noise_norm());
        let model = Self::at_level(table, level, loss, row_effects);
        Self { lambda: lambda.unwrap_or(model.lambda), ..model }
    }

    pub fn check(lambda: Option<f64>, loss: Option<Loss>) -> Result<()> {
        let threshold = if let Some(Loss::Huber(threshold)) = loss { threshold } else { None };
        for (name, value) in [("lambda", lambda), ("Huber's threshold", threshold)] {
            if let Some(value) =
                value.filter(|x| !(1.0 / MAX_MAGNITUDE..=MAX_MAGNITUDE).contains(x))
            {
                fail!(Option, "{name} is {value:?}; give a positive number, from 1e-70 to 1e70");
            }
        }
        Ok(())
    }

    /// The conjugate of the loss.
    pub fn penalty(&self) -> Interval {
        match self.loss {
            Loss::Huber(Some(end)) => Interval { curvature: 1.0, ..Interval::between(-end, end) },
            Loss::L1 => Interval::UNIT,
            _ => Interval { curvature: 1.0, ..Interval::FREE },
        }
    }

    pub(crate) fn on(&self, table: &Observations) -> TableFit {
        TableFit {
            table: table.clone(),
            penalty: self.penalty(),
            lambda: 1.0 / self.lambda,
            effects: Sides { rows: self.row_effects, columns: true },
            weighs_norm: true,
        }
    }
}
