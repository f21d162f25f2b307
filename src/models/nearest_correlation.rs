//! The nearest correlation matrix in the Frobenius norm (Higham, 2002).

use std::sync::Arc;

use super::answer::{Answer, Names, Solved};
use super::entry::Entry;
use super::parts::matrix_table;
use super::wording::number;
use crate::data::triangle::{self, Triangle};
use crate::data::{Matrix, replace_triangle};
use crate::eigen::{Blocks, Operator, OuterProducts, Packed};
use crate::error::Result;
use crate::estimators::{FactorRows, Job};
use crate::kernels::{LowRank, norm};
use crate::memory;
use crate::problem::{Footprint, Instance, Problem, TraceRole};
use crate::saddle::{SmoothTerm, Spectrum, Term, TermScales, Terms, Update};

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
            let saddle = Terms::unit_diagonal(Distance::new(m.to_dense()?)?, None)?;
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

/// h(X) = ½‖X − M‖².
struct Distance {
    m: Arc<Triangle<f64>>,
    /// All entries of X.
    x: Vec<f64>,
    /// X − M, with its squared norm and its inner product with X.
    gradient: Packed<f64>,
    squares: f64,
    slope: f64,
    outer: OuterProducts<f64>,
}

impl Distance {
    fn new(m: Arc<Triangle<f64>>) -> Result<Self> {
        let (x, outer) = (memory::zeros(m.n * m.n)?, OuterProducts::new(m.n)?);
        Ok(Self {
            gradient: Packed::new(Triangle::zeros(m.n)?),
            m,
            x,
            squares: 0.0,
            slope: 0.0,
            outer,
        })
    }
}

impl Operator<f64> for Distance {
    fn dimension(&self) -> usize {
        self.m.n
    }

    fn apply(&mut self, scale: f64, block: &[f64], out: &mut [f64]) {
        self.gradient.apply(scale, block, out);
    }

    fn add_to_dense(&mut self, scale: f64, dense: &mut Blocks<f64>) {
        self.gradient.add_to_dense(scale, dense);
    }
}

impl SmoothTerm<f64> for Distance {
    fn scales(&self, trace: f64) -> TermScales {
        // Most entries of the triangle stand for two.
        let gradient_bound = std::f64::consts::SQRT_2 * norm(&self.m.values) + trace;
        TermScales {
            curvature: 1.0,
            gradient_bound,
            // Against a curvature of 1, y and X move about equally far.
            multiplier_scale: trace.sqrt(),
            value_bound: 0.5 * gradient_bound.powi(2),
            // Repairs are mostly far smaller than M, and this is about what rounding can resolve.
            typical_value: 10.0 * trace,
            high_rank: true,
        }
    }

    fn move_to(&mut self, x: LowRank<f64>) {
        let (n, mut squares, mut slope) = (self.m.n, 0.0, 0.0);
        self.x.fill(0.0);
        self.outer.add_to_dense(x, 1.0, &mut Blocks::square(n, &mut self.x));
        triangle::for_each(n, |position, row, column| {
            let entry = self.x[row.min(column) * n + row.max(column)];
            let error = entry - self.m.values[position];
            self.gradient.triangle.values[position] = error;
            let copies = if row / triangle::TILE == column / triangle::TILE { 1.0 } else { 2.0 };
            (squares, slope) = (squares + copies * error * error, slope + copies * error * entry);
        });
        (self.squares, self.slope) = (squares, slope);
    }

    fn value_and_offset(&mut self, _: LowRank<f64>) -> (f64, f64) {
        (0.5 * self.squares, 0.5 * self.squares - self.slope)
    }

    fn operator_bound(&self) -> f64 {
        self.squares.sqrt()
    }

    fn update(&mut self, update: Update<f64>) -> Result<()> {
        match update {
            Update::Dense(values, stride) => replace_triangle(&mut self.m, values, stride),
            _ => update.refuse(),
        }
    }

    fn set_threads(&mut self, threads: usize) -> Result<()> {
        self.gradient.set_threads(threads)
    }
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
        parts: Vec::new(),
    })
}
