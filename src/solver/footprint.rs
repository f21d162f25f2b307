//! How much memory a solve takes.

use super::engine::policy;
use crate::eigen::Path;
use crate::problem::Data;
use crate::spectrahedron::block_size;
use crate::{Method, ModelKind, Problem, Settings, Solver};

#[doc(hidden)]
impl Solver {
    /// Roughly the peak bytes of a solve, data included. `entries` is the number of stored entries
    /// of a sparse matrix or SDP, or `None` for a dense matrix; `vectors` counts measurement vectors.
    pub fn memory_estimate(
        model: ModelKind,
        n: usize,
        entries: Option<usize>,
        vectors: usize,
        complex: bool,
        settings: &Settings,
    ) -> f64 {
        let (order, square) = (n as f64, (n as f64).powi(2));
        let entrywise = match model {
            ModelKind::SparsePca | ModelKind::SparseLowRank | ModelKind::LeastSquares => true,
            ModelKind::RobustPca => entries.is_none(),
            _ => false,
        };
        let second_dual = settings.step.is_some()
            || settings.average
            || !matches!(settings.method, Method::Auto | Method::PrimalDual);
        // Data, Y and the gradient are half a square each. So is a dense proof, but for its padding.
        let proof = 0.5 * (order + 400.0).powi(2).min(2.0 * square);
        let problem = match entries {
            _ if entrywise => square * if second_dual { 2.0 } else { 1.5 } + proof,
            Some(entries) if model == ModelKind::Constrained => 3.0 * entries as f64 + proof,
            Some(entries) => 24.0 * entries as f64 + 40.0 * order + (0.5 * square).min(3e6),
            None => 0.5 * square + proof,
        };
        let count = block_size(n, settings.rank.unwrap_or(settings.reserve_rank));
        let dense =
            settings.average || policy(settings.eigen, false).path(n, count) != Path::Iterative;
        // The block solver decomposes matrices of three times its width.
        let decompositions = if dense { 6.0 * square } else { 50.0 * (count as f64).powi(2) };
        let eigen = decompositions + 24.0 * order * count as f64;
        let scalar = if complex { 16.0 } else { 8.0 };
        scalar * (problem + eigen) + 8.0 * vectors as f64 * (order + 16.0) + 1e6
    }

    /// The same for a problem at hand.
    pub fn memory_needed(problem: &Problem, settings: &Settings) -> f64 {
        let count =
            |measurements: &crate::Measurements| measurements.terms * measurements.rhs.len();
        let (model, entries, vectors) = match &problem.data {
            Data::SparsePca(_) | Data::SparseLowRank(_) | Data::RobustPca(_) => {
                (ModelKind::SparsePca, None, 0)
            }
            Data::Custom(function) => (ModelKind::LeastSquares, None, function.dimension()),
            Data::LeastSquares(measurements) => {
                (ModelKind::LeastSquares, None, count(measurements))
            }
            Data::Completion(m) | Data::MaxCut(m) | Data::Community(m) => {
                (ModelKind::MaxCut, m.sparse_entries(), 0)
            }
            Data::PhaseSync(m) => (ModelKind::PhaseSync, m.sparse_entries(), 0),
            Data::Constrained(m, measurements) => {
                (ModelKind::Constrained, m.sparse_entries(), count(measurements))
            }
            Data::Sdp(program) => (ModelKind::Sdp, Some(program.entries.len()), 0),
        };
        let complex = matches!(&problem.data, Data::PhaseSync(m) if m.is_complex());
        Self::memory_estimate(model, problem.dimension(), entries, vectors, complex, settings)
    }
}
