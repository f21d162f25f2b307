//! What a running solve shares with the thread that waits for it.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use pyo3::prelude::*;
use spectraprox::estimators::Event;
use spectraprox::{Control, Progress};

use crate::terms::Shown;

#[pyclass(frozen, module = "spectraprox._native")]
#[derive(Default)]
pub struct Watch {
    pub stop: AtomicBool,
    latest: Mutex<Option<Progress>>,
}

impl Watch {
    pub fn see(&self, event: Event, shown: Shown) -> Control {
        if let Event::Progress(progress) = event {
            let mut latest = self.latest.lock().unwrap_or_else(PoisonError::into_inner);
            // The figures mean nothing before the first check.
            if progress.checked || latest.is_some() && progress.iteration > 0 {
                let at = latest.insert(*progress);
                (at.objective, at.bound) = (shown.of(at.objective), shown.of(at.bound));
            }
        }
        Control::Continue
    }
}

#[pymethods]
impl Watch {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn stop(&self) {
        self.stop.store(true, Ordering::Relaxed);
    }

    /// The latest iteration, objective, bound, gap, residual and rank.
    fn latest(&self) -> Option<(u64, f64, f64, f64, f64, usize)> {
        let latest = *self.latest.lock().unwrap_or_else(PoisonError::into_inner);
        latest.map(|at| (at.iteration, at.objective, at.bound, at.gap, at.residual, at.rank))
    }
}
