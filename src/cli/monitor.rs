//! Following a solve: the progress line, the log and the plot's history.

use std::path::Path;
use std::time::{Duration, Instant};

use indicatif::ProgressBar;
use spectraprox::estimators::Event;
use spectraprox::workflows::Outcome;
use spectraprox::{Control, Progress, Result};

use crate::console;
use crate::plot::{Panel, Series, write_svg};

/// The least time between two drawings of the progress line.
const REDRAW: Duration = Duration::from_millis(100);

/// A long history keeps between half this many points and this many.
const MAX_POINTS: usize = 4096;

pub struct Monitor {
    /// `None` while log lines are written.
    spinner: Option<ProgressBar>,
    shown: Instant,
    /// The log has a line each time the iterations grow by a tenth, and one a second.
    logged_iteration: u64,
    history: Option<History>,
}

impl Monitor {
    pub fn new(log: bool, plot: bool) -> Self {
        Self {
            spinner: (!log).then(console::spinner),
            shown: Instant::now(),
            logged_iteration: 0,
            history: plot.then(History::default),
        }
    }

    pub fn see(&mut self, event: Event) -> Control {
        match event {
            Event::Note(text) if self.spinner.is_none() => console::note(text),
            Event::Progress(progress) => {
                self.history.iter_mut().for_each(|history| history.record(progress));
                if progress.checked {
                    self.show(progress);
                }
            }
            _ => {}
        }
        Control::Continue
    }

    fn show(&mut self, progress: &Progress) {
        let Progress { iteration, seconds, rank, objective, bound, gap, residual, .. } = *progress;
        let (waited, last) = (self.shown.elapsed(), self.logged_iteration);
        match &self.spinner {
            Some(spinner) if waited >= REDRAW => spinner.set_message(format!(
                "iteration {iteration}  gap {gap:.1e}  rank {rank}  objective {objective:.6e}"
            )),
            None if waited.as_secs() >= 1 || !(last..last + last / 10).contains(&iteration) => {
                console::note(format_args!(
                    "iteration {iteration:>6}  objective {objective:>15.8e}  bound {bound:>15.8e}  \
                     gap {gap:>8.2e}  residual {residual:>8.2e}  rank {rank:>3}  {seconds:.2} s"
                ));
                self.logged_iteration = iteration;
            }
            _ => return,
        }
        self.shown = Instant::now();
    }

    /// Clears the progress line.
    pub fn finish(self) -> History {
        self.spinner.iter().for_each(ProgressBar::finish_and_clear);
        self.history.unwrap_or_default()
    }
}

/// Gap, residual and rank by iteration. Several solves follow each other on one axis.
#[derive(Default)]
pub struct History {
    checks: Vec<(u64, Progress)>,
    /// Only one check in 2^`halvings` is kept.
    halvings: u32,
    seen: u64,
    /// The iterations of the earlier solves, and the latest of this one.
    offset: u64,
    latest: Option<u64>,
}

impl History {
    fn record(&mut self, progress: &Progress) {
        self.offset += self.latest.filter(|&last| progress.iteration < last).unwrap_or_default();
        self.latest = Some(progress.iteration);
        if !progress.checked {
            return;
        }
        if self.seen.is_multiple_of(1 << self.halvings) {
            self.checks.push((self.offset + progress.iteration, *progress));
        }
        self.seen += 1;
        if self.checks.len() == MAX_POINTS {
            self.checks = self.checks.iter().step_by(2).copied().collect();
            self.halvings += 1;
        }
    }

    /// Draws the estimates of the checks, and at the end the proved figures; or the path, if there is one.
    pub fn plot(&self, path: &Path, outcome: &Outcome) -> Result<()> {
        if let Some(points) = outcome.to_json(None)["answer"]["path"].as_array() {
            return write_svg(path, &[variance_path(points)], 1);
        }
        let (report, iterations) = (&outcome.solution.report, outcome.solution.report.iterations);
        let report = outcome.answer.parts.last().unwrap_or(report);
        let series = |name: &str, figure: fn(&Progress) -> f64, last: f64| {
            let checks = self.checks.iter().map(|(at, progress)| (*at as f64, figure(progress)));
            let points = checks.chain([(iterations as f64, last)]).collect();
            Series { name: name.into(), points }
        };
        let panel = |title: &str, log_y, series| Panel {
            title: format!("{}: {title}", outcome.request.model.name()),
            x_label: "iteration".into(),
            y_label: title.into(),
            log_y,
            series,
            ..Panel::default()
        };
        let mut errors = vec![series("gap", |progress| progress.gap, report.gap)];
        errors.extend(report.residual.map(|last| series("residual", |p| p.residual, last)));
        let rank = series("rank", |progress| progress.rank as f64, report.rank as f64);
        write_svg(path, &[panel("relative gap", true, errors), panel("rank", false, vec![rank])], 2)
    }
}

fn variance_path(points: &[serde_json::Value]) -> Panel {
    let series = |(name, field): (&str, &str)| {
        let point =
            |point: &serde_json::Value| point["nonzeros"].as_f64().zip(point[field].as_f64());
        let mut points: Vec<_> = points.iter().filter_map(point).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        Series { name: name.into(), points }
    };
    Panel {
        title: "sparse-pca: variance against the number of variables".into(),
        x_label: "variables".into(),
        y_label: "variance".into(),
        series: [("found", "variance"), ("proved bound", "variance_bound")].map(series).into(),
        ..Panel::default()
    }
}
