//! The nearest correlation matrix in the Frobenius norm (Higham, 2002).

use std::sync::Arc;

use super::answer::{Answer, Names, Solved};
use super::entry::Entry;
use super::parts::matrix_table;
use super::wording::number;
use crate::data::Matrix;
use crate::error::Result;
use crate::estimators::{FactorRows, Job};
use crate::problem::{Footprint, Instance, Problem, TraceRole};
use crate::saddle::{Distance, Smooth, Spectrum, Term, Terms};

const CORRELATION: &str = "correlation.csv";

/// A diagonal entry further than this from 1 is no longer an estimate of a correlation.
const FAR_FROM_ONE: f64 = 0.1;

pub const ENTRY: Entry = Entry {
    name: "nearest-correlation",
    objective: "min |X - M|^2 / 2 with diag X = 1",
    example: "pairwise.csv --out result",
    tables: &[CORRELATION],
    footprint: |sizes| footprint(sizes.n),
    pose: |data, _| Problem::nearest_correlation(data.matrix()?),
    answer,
    ..Entry::USUAL
};

impl Problem {
    /// The nearest correlation matrix: min ½‖X − M‖² with diag X = 1.
    ///
    /// The optimum mostly has a high rank, so each step is a full eigendecomposition.
    pub fn nearest_correlation(m: Matrix) -> Result<Self> {
        let m = m.require_real()?;
        Self::new(footprint(m.dimension()), None, move |setup| {
            let saddle =
                Terms::unit_diagonal(Smooth::Distance(Distance::new(m.to_dense()?)?), None)?;
            let instance = Instance::new(saddle, setup.trace.unwrap_or(m.dimension() as f64));
            Ok(instance.with_trace_role(TraceRole::Implied).into())
        })
    }
}

fn footprint(n: usize) -> Footprint {
    // M and the gradient as triangles, and X whole.
    let saddle = 2.0 * (n as f64).powi(2) + Term::<f64>::workspace(n);
    Footprint { n, saddle, dual: n as f64, spectrum: Spectrum::HighRank, ..Footprint::default() }
}

/// The diagonal does not enter the optimum, so the other entries count as correlations in any units.
fn diagonal_warning(m: &Matrix, names: &Names) -> Option<String> {
    let diagonal = (0..m.dimension()).map(|i| (i, m.get(i, i)));
    let furthest = diagonal.clone().max_by(|a, b| (a.1 - 1.0).abs().total_cmp(&(b.1 - 1.0).abs()));
    let (index, value) = furthest.filter(|entry| (entry.1 - 1.0).abs() > FAR_FROM_ONE)?;
    let cure = match diagonal.clone().all(|entry| entry.1 > 0.0) {
        true => "If they are covariances, first divide each M[i,j] by sqrt(M[i,i] M[j,j]).",
        false => {
            "If they are, put 1 on the diagonal. If they are covariances, leave out the variables \
             whose variance is not positive, and divide each M[i,j] by sqrt(M[i,i] M[j,j])."
        }
    };
    Some(format!(
        "The diagonal is far from 1 ({} for variable {}), but the other entries were taken as \
         correlations. {cure}",
        number(value, 3),
        names.get(index)
    ))
}

fn answer(job: &mut Job, solved: &Solved) -> Result<Answer> {
    let (factor, names) = (&solved.solution.factor, solved.names);
    let (m, n, rows) =
        (solved.data.matrix()?, factor.dimension(), Arc::new(FactorRows::new(factor)?));
    job.warnings.extend(diagonal_warning(&m, names));
    let (mut change, mut place) = (0.0, (0, 0));
    for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let own = (rows.product(i, j) - m.get(i, j)).abs();
        if own > change {
            (change, place) = (own, (i, j));
        }
    }
    let distance = (2.0 * solved.solution.report.objective).sqrt();
    let summary = vec![
        format!(
            "The nearest correlation matrix has rank {}, and lies {} from the input in the Frobenius norm.",
            factor.rank(),
            number(distance, 6)
        ),
        format!(
            "The largest change is at {}, {}: from {} to {}.",
            names.get(place.1),
            names.get(place.0),
            number(m.get(place.0, place.1), 6),
            number(rows.product(place.0, place.1), 6)
        ),
    ];
    // Rounding must not leave a diagonal that other programs refuse.
    let exact = |i, j, value: f64| if i == j { 1.0 } else { value.clamp(-1.0, 1.0) };
    Ok(Answer {
        summary,
        fields: vec![("distance", distance.into()), ("largest_change", change.into())],
        tables: vec![matrix_table(CORRELATION, rows, solved, exact)],
        ..Answer::default()
    })
}
