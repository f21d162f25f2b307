//! What every engine keeps of a solve beside its point: how far it has come, its progress and its time.

use std::sync::atomic::AtomicBool;
use std::time::Instant;

use super::figures::Reading;
use super::monitor::Monitor;
use crate::archive::Archive;
use crate::clock::{Clock, NO_STOP};
use crate::error::Result;
use crate::fail;
use crate::report::{Progress, Report};

/// What an engine holds between calls.
#[derive(Clone, Copy, Debug, PartialEq)]
#[expect(clippy::large_enum_variant, reason = "a box would allocate at the end of each solve")]
pub enum Stage {
    /// Nothing: the next solve takes the model's start.
    Cold,
    /// A point to start from, with or without its y.
    Warm { dual: bool },
    /// A solve under way, which the observer has paused.
    Paused,
    /// A result, which is also the next start.
    Solved(Report),
}

pub struct Session {
    pub stage: Stage,
    pub monitor: Monitor,
    /// Seconds spent on this solve before `resumed`, and how many of them the time limit ignores.
    pub earlier_seconds: f64,
    excused_seconds: f64,
    resumed: Instant,
    /// When the caller's flag asked the paused solve to stop.
    stopped_at: Option<Instant>,
}

impl Session {
    pub fn new() -> Self {
        Self {
            stage: Stage::Cold,
            monitor: Monitor::new(),
            earlier_seconds: 0.0,
            excused_seconds: 0.0,
            resumed: Instant::now(),
            stopped_at: None,
        }
    }

    pub fn report(&self) -> Option<Report> {
        if let Stage::Solved(report) = self.stage { Some(report) } else { None }
    }

    pub fn result(&self) -> Result<Report> {
        let Some(report) = self.report() else {
            fail!(Input, "there is no result to read; solve first")
        };
        Ok(report)
    }

    pub fn require_paused(&self) -> Result<()> {
        if self.stage != Stage::Paused {
            fail!(Input, "no solve is paused; start one first");
        }
        Ok(())
    }

    /// Leaves a paused solve, if there is one, for this stage.
    pub fn leave_for(&mut self, stage: Stage) {
        if std::mem::replace(&mut self.stage, stage) == Stage::Paused {
            (self.earlier_seconds, self.excused_seconds) = (0.0, 0.0);
        }
    }

    /// The problem has changed, so a result is now only a start.
    pub fn outdate(&mut self) {
        if let Stage::Solved(_) = self.stage {
            self.stage = Stage::Warm { dual: true };
        }
    }

    /// Starts the clock of a call.
    pub fn resume<'a>(&mut self, time_limit: Option<f64>, stop: &'a AtomicBool) -> Clock<'a> {
        self.resumed = Instant::now();
        Clock::new(time_limit, self.earlier_seconds - self.excused_seconds, stop)
    }

    /// The same for a call that ends a paused solve. Its grace counts from the stop that paused it.
    pub fn resume_to_stop(&mut self, time_limit: Option<f64>) -> Result<Clock<'static>> {
        self.require_paused()?;
        let clock = self.resume(time_limit, &NO_STOP);
        clock.stop_at(self.stopped_at.unwrap_or(self.resumed));
        Ok(clock)
    }

    pub fn pause(&mut self, clock: &Clock) {
        (self.earlier_seconds, self.stopped_at) = (self.seconds(), clock.stopped_at());
    }

    fn seconds(&self) -> f64 {
        self.earlier_seconds + self.resumed.elapsed().as_secs_f64()
    }

    /// The figures of the last check, and the time so far.
    pub fn progress(&self) -> Progress {
        let seconds = self.report().map_or_else(|| self.seconds(), |report| report.seconds);
        Progress { seconds, ..self.monitor.progress }
    }

    /// Ends the solve, and gives its report its time.
    pub fn conclude(&mut self, report: Report, reading: Reading) -> Report {
        let report = Report { seconds: self.seconds(), ..report };
        self.monitor.show(reading);
        self.leave_for(Stage::Solved(report));
        report
    }

    /// A solve that is restored is paused, and its time limit counts from then.
    pub fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        if let Archive::Load(_) = archive {
            self.stage = Stage::Paused;
            archive.number("seconds", &mut self.excused_seconds)?;
        }
        self.require_paused()?;
        archive.number("seconds", &mut self.earlier_seconds)?;
        self.monitor.archive(archive)
    }
}
