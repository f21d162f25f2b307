//! A solution in its user's terms.

use super::{Component, Inputs, Request};
use crate::data::Forest;
use crate::{
    Complex64, Factor, Matrix, ModelKind, Partition, Report, Result, Solution, Status, memory,
};

/// An outlier lies this many median residuals out: 3.5 standard deviations of normal noise.
const OUTLYING: f64 = 3.5 * 1.4826;

/// Below this share of the trace in one eigenvector, another split is about as good.
const CLEAR_SPLIT: f64 = 0.55;

/// What a model's user came for.
#[derive(Clone, Debug, PartialEq)]
pub enum Answer {
    /// Sparse PCA: the components, in order.
    Components(Vec<Component>),
    /// The recovery models: the rows of X that are not 0, largest diagonal entry first.
    Support(Vec<usize>),
    /// Robust PCA: the entries that the low-rank part does not explain.
    Outliers(Outliers),
    /// Phase synchronisation: radians, relative to the first.
    Angles(Vec<f64>),
    /// MaxCut and communities.
    Partition(Partition),
    /// X itself: a semidefinite program, or a problem that is infeasible.
    Matrix,
}

/// The entries of M that lie far from X.
#[derive(Clone, Debug, PartialEq)]
pub struct Outliers {
    /// (row, column) with row ≥ column, row by row.
    pub places: Vec<(u32, u32)>,
    /// The residual that they exceed.
    pub threshold: f64,
    /// How many entries on or below the diagonal were observed.
    pub observed: usize,
}

/// The relative size below which a part of X cannot be told from 0.
///
/// Near a strictly complementary optimum the objective grows at least quadratically, so a relative
/// gap of ε leaves X uncertain by about √ε.
pub(super) fn accuracy(report: &Report, tol: f64) -> f64 {
    report.gap.max(tol).sqrt().clamp(1e-7, 0.03)
}

/// The share of the trace of X in its largest eigenvalue.
pub(super) fn leading_share(factor: &Factor) -> f64 {
    factor.eigenvalues().fold(0.0, f64::max) / factor.eigenvalues().sum::<f64>()
}

impl Answer {
    /// For every model but sparse PCA, whose answer may take further solves.
    pub(super) fn new(
        request: &Request,
        inputs: &Inputs,
        Solution { report, factor, .. }: &Solution,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let accuracy = accuracy(report, request.settings.tol);
        if report.status == Status::Infeasible {
            return Ok(Self::Matrix);
        }
        if report.trace_bound_active == Some(true) {
            warnings.push(format!(
                "The trace bound {} is active: the result holds for tr X <= {0} only. A larger \
                 --trace may do better, and the program may be unbounded.",
                report.trace
            ));
        }
        Ok(match (request.model, inputs.matrix()) {
            (ModelKind::RobustPca, Some(m)) => Self::Outliers(outliers(m, factor, accuracy)?),
            (ModelKind::MaxCut, Some(w)) => Self::Partition(Partition::max_cut(w, factor)?),
            (ModelKind::Community, Some(w)) => {
                let share = leading_share(factor);
                if share < CLEAR_SPLIT {
                    warnings.push(format!(
                        "The graph has no clear split in two: the labels follow an eigenvector \
                         that holds only {:.1}% of the trace.",
                        100.0 * share
                    ));
                }
                Self::Partition(Partition::communities(w, factor)?)
            }
            (ModelKind::PhaseSync, Some(m)) => Self::Angles(angles(m, factor, accuracy, warnings)?),
            (ModelKind::Sdp, _) => Self::Matrix,
            _ => {
                let rows = Rows::new(factor)?;
                let length = |&row: &usize| rows.product(row, row).sqrt();
                let mut support: Vec<usize> = (0..factor.dimension()).collect();
                support.sort_by(|a, b| length(b).total_cmp(&length(a)));
                let longest = length(&support[0]);
                support.retain(|row| length(row) >= accuracy * longest);
                Self::Support(support)
            }
        })
    }
}

/// One eigenvector gives the angles only if the measurements connect all nodes. Otherwise each
/// node gets the phase of its entry of X with the first node of its group.
fn angles(
    matrix: &Matrix,
    factor: &Factor,
    accuracy: f64,
    warnings: &mut Vec<String>,
) -> Result<Vec<f64>> {
    let mut groups = Forest::new(factor.dimension())?;
    matrix.for_each_lower(|row, column, value| {
        if groups.count > 1 && value != Complex64::ZERO {
            groups.join(row, column);
        }
    });
    if groups.count > 1 {
        warnings.push(format!(
            "The measurements form {} groups with none between them. Angles compare only within \
             a group, and each group's first node is at 0.",
            groups.count
        ));
        return memory::collect((0..factor.dimension()).map(|row| {
            let first = groups.root(row);
            let terms =
                (0..factor.rank()).map(|k| factor.get(row, k) * factor.get(first, k).conj());
            terms.sum::<Complex64>().arg()
        }));
    }
    let share = leading_share(factor);
    if 1.0 - share > accuracy {
        warnings.push(format!(
            "The relaxation is not rank one: the angles are those of its leading eigenvector, \
             which holds {:.1}% of the trace.",
            100.0 * share
        ));
    }
    Ok(factor.angles())
}

/// A real factor, row by row, for forming entries of X.
pub(super) struct Rows {
    rank: usize,
    values: Vec<f64>,
}

impl Rows {
    pub fn new(factor: &Factor) -> Result<Self> {
        let (n, rank) = (factor.dimension(), factor.rank());
        let values = memory::collect((0..n * rank).map(|i| factor.get(i / rank, i % rank).re))?;
        Ok(Self { rank, values })
    }

    pub fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.rank..][..self.rank]
    }

    /// An entry of X.
    pub fn product(&self, row: usize, column: usize) -> f64 {
        self.row(row).iter().zip(self.row(column)).map(|(a, b)| a * b).sum()
    }
}

/// The residuals beyond both the noise, which their median measures, and the solve's accuracy.
fn outliers(matrix: &Matrix, factor: &Factor, accuracy: f64) -> Result<Outliers> {
    let rows = Rows::new(factor)?;
    let norm = factor.eigenvalues().map(|value| value * value).sum::<f64>().sqrt();
    let typical_entry = norm / factor.dimension() as f64;
    // Single precision halves the memory, and relative sizes fit its range.
    let mut sizes = Vec::new();
    matrix.for_each_lower(|row, column, value| {
        sizes.push(((value.re - rows.product(row, column)) / typical_entry).abs() as f32);
    });
    let observed = sizes.len();
    let median = *sizes.select_nth_unstable_by((observed - 1) / 2, f32::total_cmp).1;
    drop(sizes);
    let threshold = typical_entry * accuracy.max(OUTLYING * f64::from(median));
    let mut places = Vec::new();
    matrix.for_each_lower(|row, column, value| {
        if (value.re - rows.product(row, column)).abs() > threshold {
            places.push((row as u32, column as u32));
        }
    });
    places.sort_unstable();
    Ok(Outliers { places, threshold, observed })
}
