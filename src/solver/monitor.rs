//! When to check, when to try a proof, and when to give up.

use crate::archive::Archive;
use crate::{Progress, Result};

/// Iterations without a better point after which steps turn cautious, and then the solve ends.
/// Both grow with the iterations that the best point took.
const PATIENCE: u64 = 150;
const STALL: u64 = 5000;

#[derive(Clone, Copy, Debug, Default)]
pub struct Monitor {
    pub progress: Progress,
    pub next_check: u64,
    next_proof: u64,
    best_error: f64,
    best_at: u64,
    warned_at: u64,
}

impl Monitor {
    pub fn new() -> Self {
        Self { best_error: f64::INFINITY, ..Self::default() }
    }

    pub fn record(&mut self, iteration: u64, error: f64) {
        if error < 0.99 * self.best_error {
            (self.best_error, self.best_at) = (error, iteration);
        }
    }

    /// Forgets the best point, whose estimate has turned out too good.
    pub fn discount(&mut self, iteration: u64, error: f64) {
        if error > 2.0 * self.best_error {
            (self.best_error, self.best_at) = (error, iteration);
        }
    }

    /// Whether progress has been missing for another spell.
    pub fn loses_patience(&mut self, iteration: u64) -> bool {
        let lost = iteration > self.best_at.max(self.warned_at) + PATIENCE + self.best_at / 4;
        if lost {
            self.warned_at = iteration;
        }
        lost
    }

    /// A `slow` method gets ten times as long.
    pub fn is_stalled(&self, iteration: u64, slow: bool) -> bool {
        iteration > (STALL + 3 * self.best_at) * if slow { 10 } else { 1 }
    }

    pub fn may_prove(&self, iteration: u64) -> bool {
        iteration >= self.next_proof
    }

    /// Spaces failed proofs out, so that they stay a small share of the work.
    pub fn defer_proof(&mut self, iteration: u64) {
        self.next_proof = iteration + 1 + iteration / 10;
    }

    pub fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        archive.count("monitor.next_check", &mut self.next_check)?;
        archive.count("monitor.next_proof", &mut self.next_proof)?;
        archive.number("monitor.best_error", &mut self.best_error)?;
        archive.count("monitor.best_at", &mut self.best_at)?;
        archive.count("monitor.warned_at", &mut self.warned_at)?;
        archive.number("monitor.objective", &mut self.progress.objective)?;
        archive.number("monitor.bound", &mut self.progress.bound)?;
        archive.number("monitor.gap", &mut self.progress.gap)?;
        archive.number("monitor.residual", &mut self.progress.residual)
    }
}
