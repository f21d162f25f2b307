//! Rough fits without a proof, for comparing models of a table on held-out cells.

use super::gap::Gap;
use crate::data::Factor;
use crate::error::Result;
use crate::kernels::scale;
use crate::pursuit::{Pursuit, TableFit};
use crate::settings::Settings;
use crate::thread_pool::Threads;

/// An estimate of the gap costs about one step.
const CHECK_INTERVAL: u64 = 4;

/// A fit that is still far off after so many steps is judged as it stands.
const MOST_STEPS: u64 = 60;

/// A series of fits to one table, each of which starts from the one before.
pub struct Trial {
    pursuit: Pursuit,
    pool: Threads,
    is_warm: bool,
}

impl Trial {
    pub fn new(fit: TableFit, threads: usize) -> Result<Self> {
        let (mut pursuit, mut pool) = (Pursuit::new(fit)?, Threads::default());
        pursuit.settings = Settings { reserve_rank: 1, ..Settings::default() };
        let threads = pool.resize(threads, pursuit.x.rows + pursuit.x.columns)?;
        pursuit.reserve(threads)?;
        Ok(Self { pursuit, pool, is_warm: false })
    }

    /// Steps until the gap of `fit`, which has this table and these effects, is estimated to be within
    /// `tol`. Returns the steps taken, or `None` as soon as `gives_up` says so of the rank.
    pub fn approach(
        &mut self,
        fit: &TableFit,
        tol: f64,
        gives_up: &(dyn Fn(usize) -> bool + Sync),
    ) -> Result<Option<u64>> {
        let Self { pursuit, pool, is_warm } = self;
        pool.run(|| {
            pursuit.settle_dual();
            // That keeps the norm of Y at its limit.
            scale(&mut pursuit.state, pursuit.lambda / fit.lambda);
            (pursuit.penalty, pursuit.lambda) = (fit.penalty, fit.lambda);
            pursuit.restart();
            match std::mem::replace(is_warm, true) {
                true => pursuit.schedule.skip_to(tol),
                false => pursuit.start_cold()?,
            }
            while pursuit.iteration < MOST_STEPS {
                pursuit.step()?;
                if gives_up(pursuit.x.rank) {
                    return Ok(None);
                }
                if pursuit.iteration.is_multiple_of(CHECK_INTERVAL) {
                    let evaluation = pursuit.evaluate()?;
                    let gap = Gap::new(pursuit, evaluation);
                    if gap.error() <= tol && pursuit.certificate >= 0.0 {
                        break;
                    }
                    pursuit.schedule.review(
                        gap.balance(tol),
                        pursuit.iteration,
                        CHECK_INTERVAL,
                        tol,
                    );
                }
            }
            Ok(Some(pursuit.iteration))
        })
    }

    /// The rank of L, without the effects.
    pub fn rank(&self) -> usize {
        self.pursuit.x.rank
    }

    pub fn factor(&self) -> Result<Factor> {
        self.pursuit.x.export(&self.pursuit.table.0)
    }
}
