//! Sparse principal components: their supports, and deflation.

use super::ProblemOptions;
use super::answer::{accuracy, leading_share};
use super::inputs::{default_lambda, largest_off_diagonal};
use super::run::Job;
use super::search::search;
use crate::{Factor, Matrix, Problem, Report, Result, Solution, Solver, Status, fail, memory};

/// One sparse principal component.
#[derive(Clone, Debug, PartialEq)]
pub struct Component {
    /// The λ that gave it.
    pub lambda: f64,
    /// From this λ on, a single variable is chosen.
    pub lambda_max: f64,
    /// The chosen variables and their loadings, largest first. They have unit length, and the
    /// first is positive.
    pub loadings: Vec<(usize, f64)>,
    /// The variance along the loadings, less what the earlier components explain of it.
    pub variance: f64,
    /// That variance as a share of the trace, unless that shows M to be no covariance.
    pub explained: Option<f64>,
    /// The share of the trace of X in its largest eigenvalue: 1 if the relaxation is rank one.
    pub leading_share: f64,
    /// The figures of its solve.
    pub report: Report,
}

pub(super) fn check(options: &ProblemOptions, n: usize) -> Result<()> {
    for (name, count) in [("nonzeros", options.nonzeros), ("components", options.components)] {
        if let Some(count) = count.filter(|&count| count > n) {
            fail!(Option, "--{name} is {count}, but there are only {n} variables; ask for fewer");
        }
    }
    Ok(())
}

/// The leading column without the entries that the solve cannot tell from 0.
pub(super) fn loadings(factor: &Factor, accuracy: f64) -> Vec<(usize, f64)> {
    let mut all: Vec<_> = (0..factor.dimension()).map(|i| (i, factor.get(i, 0).re)).collect();
    all.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
    let largest = all[0].1;
    all.retain(|entry| entry.1.abs() >= accuracy * largest.abs());
    let length = all.iter().map(|entry| entry.1 * entry.1).sum::<f64>().sqrt().copysign(largest);
    all.into_iter().map(|(variable, loading)| (variable, loading / length)).collect()
}

/// The factor of the last solve, without a copy of the n × n dual.
pub(super) fn factor_of(solver: &Solver, n: usize, report: &Report) -> Result<Factor> {
    let mut values = memory::zeros(n * report.rank)?;
    solver.write_factor(&mut values, n)?;
    Factor::real(n, values)
}

pub(super) fn was_stopped(report: &Report) -> bool {
    matches!(report.status, Status::Interrupted | Status::TimeLimit)
}

/// The component in `first`, and the further ones that the request asks for.
///
/// Each is found in the Schur complement M − Mv(Mv)ᵀ/vᵀMv of the one before (Mackey, 2008). This
/// stays positive semidefinite, and vᵀMv in it is the variance adjusted for the earlier components
/// (Zou, Hastie and Tibshirani, 2006).
pub(super) fn extract(
    job: &mut Job,
    matrix: &Matrix,
    first: &Solution,
    mut lambda: f64,
) -> Result<Vec<Component>> {
    let (options, settings) = (&job.request.problem, job.request.settings);
    let (n, wanted) = (matrix.dimension(), options.components.unwrap_or(1));
    let total: f64 = (0..n).map(|i| matrix.get(i, i)).sum();
    let (mut matrix, mut factor, mut report) = (matrix.clone(), first.factor.clone(), first.report);
    let mut all = Vec::new();
    for number in 1.. {
        let accuracy = accuracy(&report, settings.tol);
        let loadings = loadings(&factor, accuracy);
        let along = |row| loadings.iter().map(|&(i, v)| matrix.get(row, i) * v).sum::<f64>();
        let image: Vec<f64> = (0..n).map(along).collect();
        let variance: f64 = loadings.iter().map(|&(i, v)| image[i] * v).sum();
        let leading_share = leading_share(&factor);
        if 1.0 - leading_share > accuracy {
            job.warnings.push(format!(
                "The relaxation{} is not rank one: the loadings are its leading eigenvector, which \
                 holds {:.1}% of the trace. A slightly different lambda may give rank one.",
                if wanted > 1 { format!(" for component {number}") } else { String::new() },
                100.0 * leading_share
            ));
        }
        if number > 1 && report.status != Status::Optimal {
            let (status, gap) = (report.status.name(), report.gap);
            job.warnings
                .push(format!("Component {number} ended as {status}, with a gap of {gap:.1e}."));
        }
        let lambda_max = largest_off_diagonal(&matrix);
        let explained =
            Some(variance / total).filter(|s| total > 0.0 && (0.0..1.0 + 1e-9).contains(s));
        all.push(Component {
            lambda,
            lambda_max,
            loadings,
            variance,
            explained,
            leading_share,
            report,
        });
        if number == wanted {
            break;
        }
        if was_stopped(&report) {
            job.warnings.push(format!("The run stopped after {number} of {wanted} components."));
            break;
        }
        let left = |i: usize| matrix.get(i, i) - image[i] * image[i] / variance;
        if variance <= 0.0 || (0..n).all(|i| left(i) <= 1e-10 * all[0].variance) {
            job.warnings.push(format!("No variance is left after {number} component(s)."));
            break;
        }
        matrix = Matrix::from_fn(n, |i, j| matrix.get(i, j) - image[i] * image[j] / variance)?;
        job.note(&format!("Component {}.", number + 1));
        lambda = options.lambda.unwrap_or_else(|| default_lambda(&matrix));
        let problem = Problem::sparse_pca(matrix.clone(), lambda)?.with_trace(report.trace)?;
        let mut solver = Solver::new(problem, settings)?;
        (report, lambda) = match options.nonzeros {
            Some(_) => search(job, &mut solver, &matrix)?,
            None => (job.solve(&mut solver)?, lambda),
        };
        factor = factor_of(&solver, n, &report)?;
    }
    Ok(all)
}
