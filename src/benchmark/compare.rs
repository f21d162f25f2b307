//! Whether a case has regressed.

use super::record::Measurement;

/// Standard errors that a time may be off by, on top of the threshold.
const DEVIATIONS: f64 = 3.0;

/// The largest share that noise may excuse. Without a cap, a noisy baseline would pass anything.
const MAX_NOISE_ALLOWANCE: f64 = 0.25;

/// Fewer solves than this say nothing of their noise.
const MIN_REPEATS: usize = 3;

/// The share that a count may grow by, and a few on top. Another processor rounds differently, so
/// it may take an extra check interval or LAPACK call.
const COUNT_MARGIN: f64 = 0.3;
const COUNT_ALLOWANCE: [(&str, f64); 3] =
    [("iterations", 10.0), ("block_products", 30.0), ("lapack_calls", 2.0)];

/// One figure against its baseline.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
pub struct Comparison {
    /// The case.
    pub case: String,
    /// `fastest`, or the name of a count.
    pub figure: &'static str,
    /// Its value now.
    pub value: f64,
    /// Its value in the baseline.
    pub baseline: f64,
    /// The most that it may be.
    pub limit: f64,
}

impl Comparison {
    /// Whether the figure is past its limit.
    pub fn regressed(&self) -> bool {
        self.value > self.limit
    }
}

impl Measurement {
    /// Whether two measurements like this one would need more than the capped allowance.
    pub fn is_noisy(&self) -> bool {
        noise_allowance(self, self) > MAX_NOISE_ALLOWANCE
    }

    fn standard_error(&self) -> f64 {
        match self.repeats {
            ..MIN_REPEATS => f64::INFINITY,
            repeats => self.noise / (repeats as f64).sqrt(),
        }
    }
}

fn noise_allowance(now: &Measurement, then: &Measurement) -> f64 {
    DEVIATIONS * now.standard_error().hypot(then.standard_error())
}

/// Compares the fastest solves, since other load only ever adds time. That time may grow by the
/// share `threshold`, plus a capped allowance for the noise of both measurements.
pub fn compare_times(now: &Measurement, then: &Measurement, threshold: f64) -> Comparison {
    let allowance = noise_allowance(now, then).min(MAX_NOISE_ALLOWANCE);
    Comparison {
        case: now.name.clone(),
        figure: "fastest",
        value: now.fastest,
        baseline: then.fastest,
        limit: then.fastest * (1.0 + threshold + allowance),
    }
}

/// Every count that both have.
pub fn compare_counts(now: &Measurement, then: &Measurement) -> Vec<Comparison> {
    // Release 1 had no Newton steps. They trade many iterations for a few LAPACK calls.
    let traded = match (now.counts.get("newton_steps"), then.counts.get("newton_steps")) {
        (Some(&steps), None) => steps as f64,
        _ => 0.0,
    };
    let compare = |&(figure, allowance): &(&'static str, f64)| {
        let allowance = allowance + if figure == "lapack_calls" { traded } else { 0.0 };
        let (value, baseline) = (*now.counts.get(figure)? as f64, *then.counts.get(figure)? as f64);
        let limit = (baseline * (1.0 + COUNT_MARGIN) + allowance).floor();
        Some(Comparison { case: now.name.clone(), figure, value, baseline, limit })
    };
    COUNT_ALLOWANCE.iter().filter_map(compare).collect()
}
