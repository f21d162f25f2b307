//! The cases of the suite. A case's name stands for its instance for good: saved baselines rely on it.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::record::Measurement;
use crate::data::{Matrix, Observations};
use crate::error::Result;
use crate::experiments::{Experiment, Recipe};
use crate::fail;
use crate::problem::Problem;
use crate::report::{Report, Status};
use crate::settings::Settings;
use crate::solver::Solver;

/// One problem of the suite.
pub struct Case {
    /// The name in records.
    pub name: &'static str,
    build: fn() -> Result<Problem>,
}

/// The suite: every kernel, every proof, and sizes in and out of cache.
pub static CASES: [Case; 13] = [
    Case {
        name: "sparse-pca-400",
        build: || paper(Experiment::SparsePca, 400, &[("noise", "normal"), ("snr", "0.05")]),
    },
    Case {
        name: "sparse-pca-2000",
        build: || paper(Experiment::SparsePca, 2000, &[("noise", "normal")]),
    },
    Case {
        name: "sparse-low-rank-400",
        build: || paper(Experiment::SparseLowRank, 400, &[("true-rank", "5")]),
    },
    Case {
        name: "robust-pca-400",
        build: || paper(Experiment::RobustPca, 400, &[("true-rank", "5")]),
    },
    Case { name: "phase-sync-400", build: || paper(Experiment::PhaseSync, 400, &[]) },
    Case { name: "constrained-400", build: || paper(Experiment::Constrained, 400, &[]) },
    Case { name: "least-squares-100", build: || paper(Experiment::LeastSquares, 100, &[]) },
    Case {
        name: "maxcut-1000",
        build: || {
            Problem::max_cut(Matrix::sparse(1000, edges(1000, 6000).map(|(i, j)| (i, j, 1.0)))?)
        },
    },
    Case { name: "completion-1000", build: completion },
    Case { name: "theta-100", build: theta },
    Case { name: "high-rank-120", build: high_rank },
    Case { name: "pcp-2000", build: || table((2000, 100), 1.0) },
    Case { name: "pcp-listed-1000", build: || table((1000, 400), 0.2) },
];

fn paper(experiment: Experiment, n: usize, options: &[(&str, &str)]) -> Result<Problem> {
    Recipe::new(experiment, n, 1).with(options)?.generate()?.problem()
}

/// About `count` distinct random pairs below the diagonal.
fn edges(n: usize, count: usize) -> impl Iterator<Item = (usize, usize)> {
    let (mut generator, chance) =
        (Xoshiro256PlusPlus::seed_from_u64(1), 2.0 * count as f64 / (n * n) as f64);
    (0..n).flat_map(|i| (0..i).map(move |j| (i, j))).filter(move |_| generator.random_bool(chance))
}

/// A rank-one matrix, with a tenth of its entries observed and one in twenty of those wrong.
fn completion() -> Result<Problem> {
    let truth = |i: usize| (i % 7) as f64 - 2.5;
    let observed = edges(1000, 50_000)
        .enumerate()
        .map(|(k, (i, j))| (i, j, truth(i) * truth(j) + if k % 20 == 0 { 9.0 } else { 0.0 }));
    Problem::robust_completion(Matrix::sparse(1000, observed)?)?
        .with_trace((0..1000).map(|i| truth(i).powi(2)).sum())
}

/// A table of rank 3, with this share of its entries observed and one in twenty of those wrong.
fn table((m, n): (usize, usize), share: f64) -> Result<Problem> {
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(1);
    let factor: Vec<f64> = (0..3 * (m + n)).map(|_| generator.random_range(-1.0..1.0)).collect();
    let cell = |at: usize| {
        let (left, right) = (&factor[3 * (at / n)..][..3], &factor[3 * (m + at % n)..][..3]);
        let error = if generator.random_bool(0.05) { generator.random_range(-9.0..9.0) } else { 0.0 };
        let value = error + left.iter().zip(right).map(|(a, b)| a * b).sum::<f64>();
        if generator.random_bool(share) { value } else { f64::NAN }
    };
    Problem::pcp(Observations::dense(m, n, &(0..m * n).map(cell).collect::<Vec<_>>())?, None)
}

/// A trace that the signal cannot fill leaves a rank so high that steps decompose in full.
fn high_rank() -> Result<Problem> {
    let instance =
        Recipe::new(Experiment::SparsePca, 120, 1).with(&[("noise", "normal")])?.generate()?;
    let Some(matrix) = instance.matrix else { fail!(Input, "the instance has no matrix") };
    Problem::sparse_low_rank(matrix, 5e-4)?.with_trace(8.0)
}

/// The Lovász number of a random graph.
fn theta() -> Result<Problem> {
    let pairs: Vec<_> = edges(100, 500).collect();
    let rhs: Vec<_> = (0..=pairs.len()).map(|k| f64::from(k == 0)).collect();
    let fixed = (0..100).flat_map(|i| (0..=i).map(move |j| (0, i, j, 1.0)).chain([(1, i, i, 1.0)]));
    Problem::sdp(crate::Sdp::new(
        100,
        &rhs,
        fixed.chain(pairs.iter().enumerate().map(|(k, &(i, j))| (k + 2, i, j, 1.0))),
    )?)
}

impl Case {
    /// Times `repeats` solves of each case. The cases take turns, so that a slow spell of the
    /// machine shows as noise in all of them, and not as the time of one.
    pub fn measure(
        cases: &[&Self],
        repeats: usize,
        threads: usize,
        mut solved: impl FnMut(),
    ) -> Result<Vec<Measurement>> {
        let settings = Settings { threads, ..Settings::default() };
        let problems = cases.iter().map(|case| (case.build)()).collect::<Result<Vec<_>>>()?;
        let mut reports = vec![Vec::new(); cases.len()];
        for _ in 0..repeats {
            for ((case, problem), reports) in cases.iter().zip(&problems).zip(&mut reports) {
                let report = Solver::new(problem.clone(), settings)?.solve()?;
                if report.status != Status::Optimal {
                    fail!(
                        Numerical,
                        "{} ended as {}; check this node with `info`",
                        case.name,
                        report.status.name()
                    );
                }
                reports.push(report);
                solved();
            }
        }
        Ok(cases
            .iter()
            .zip(reports)
            .filter_map(|(case, reports)| case.summarise(&reports))
            .collect())
    }

    fn summarise(&self, reports: &[Report]) -> Option<Measurement> {
        let Report { iterations, work, .. } = *reports.first()?;
        let seconds = median(reports.iter().map(|report| report.seconds));
        // For normal noise, this multiple of the median deviation is the standard one.
        let noise =
            1.4826 * median(reports.iter().map(|report| (report.seconds / seconds - 1.0).abs()));
        let counts = [
            ("iterations", iterations),
            ("block_products", work.block_products),
            ("lapack_calls", work.decompositions + work.factorizations),
        ];
        Some(Measurement {
            name: self.name.into(),
            repeats: reports.len(),
            seconds,
            fastest: reports.iter().map(|report| report.seconds).fold(seconds, f64::min),
            noise,
            counts: counts.map(|(name, count)| (name.into(), count)).into(),
        })
    }
}

/// The median of at least one value.
pub fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values[(values.len() - 1) / 2].midpoint(values[values.len() / 2])
}
