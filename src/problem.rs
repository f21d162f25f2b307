//! The problems that can be posed, and the checks on their parameters.

use std::sync::Arc;

use crate::data::{MAX_MAGNITUDE, Stored};
use crate::{Matrix, Measurements, Result, Sdp, fail};

/// A convex problem over the Hermitian positive semidefinite matrices X of trace τ.
///
/// ‖·‖₁ sums all n² entries. Clones share their data.
#[derive(Clone)]
pub struct Problem {
    pub(crate) data: Data,
    pub(crate) lambda: Option<f64>,
    pub(crate) trace: Option<f64>,
}

#[derive(Clone)]
pub(crate) enum Data {
    SparsePca(Stored<f64>),
    SparseLowRank(Stored<f64>),
    RobustPca(Stored<f64>),
    Completion(Stored<f64>),
    PhaseSync(Matrix),
    Constrained(Stored<f64>, Measurements),
    LeastSquares(Measurements),
    MaxCut(Stored<f64>),
    Community(Stored<f64>),
    Sdp(Sdp),
    Custom(Arc<dyn SaddleFunction>),
}

impl Problem {
    /// Sparse PCA: min −⟨M, X⟩ + λ‖X‖₁. By default τ = 1.
    pub fn sparse_pca(m: Matrix, lambda: f64) -> Result<Self> {
        Self::new(Data::SparsePca(real(&m)?), Some(lambda))
    }

    /// Low-rank and sparse recovery: min ½‖X − M‖² + λ‖X‖₁. By default τ = tr M.
    pub fn sparse_low_rank(m: Matrix, lambda: f64) -> Result<Self> {
        Self::new(Data::SparseLowRank(real(&m)?), Some(lambda))
    }

    /// Robust PCA: min ‖X − M‖₁. By default τ = tr M.
    pub fn robust_pca(m: Matrix) -> Result<Self> {
        Self::new(Data::RobustPca(real(&m)?), None)
    }

    /// Robust completion: min ‖X − M‖₁ over the entries that the sparse matrix `observed` stores.
    ///
    /// By default τ = tr M, which needs the whole diagonal. The dual has one value for each
    /// observed entry on or below the diagonal, row by row.
    pub fn robust_completion(observed: Matrix) -> Result<Self> {
        match real(&observed)? {
            Stored::Sparse(sparse) if sparse.values.is_empty() => {
                fail!(Input, "no entry is observed; give at least one")
            }
            stored @ Stored::Sparse(_) => Self::new(Data::Completion(stored), None),
            Stored::Dense(_) => Self::robust_pca(observed),
        }
    }

    /// Phase synchronisation: min −⟨M, X⟩ + λ‖diag X − 1‖₂, or with diag X = 1 exactly when
    /// `lambda` is `None`. By default τ = n.
    pub fn phase_sync(m: Matrix, lambda: Option<f64>) -> Result<Self> {
        Self::new(Data::PhaseSync(m), lambda)
    }

    /// Constrained estimation: min −⟨M, X⟩ + λ‖A(X) − b‖₂, or with A(X) = b exactly when `lambda`
    /// is `None`. By default τ = 1.
    pub fn constrained(m: Matrix, measurements: Measurements, lambda: Option<f64>) -> Result<Self> {
        let (n, length) = (m.dimension(), measurements.n);
        if n != length {
            fail!(
                Size,
                "the matrix is {n} × {n}, but the vectors have length {length}; give one vector a row"
            );
        }
        Self::new(Data::Constrained(real(&m)?, measurements), lambda)
    }

    /// Sparse least squares: min ½‖A(X) − b‖² + λ‖X‖₁, at the given τ.
    pub fn least_squares(measurements: Measurements, lambda: f64, trace: f64) -> Result<Self> {
        Self::new(Data::LeastSquares(measurements), Some(lambda))?.with_trace(trace)
    }

    /// The MaxCut relaxation: max ⟨L, X⟩/4 with diag X = 1, for the Laplacian L of the graph with
    /// these edge weights. The diagonal of `weights` is ignored.
    pub fn max_cut(weights: Matrix) -> Result<Self> {
        Self::new(Data::MaxCut(real(&weights)?), None)
    }

    /// Two communities: max ⟨W − ddᵀ/Σd, X⟩ with diag X = 1, for edge weights W ≥ 0 and degrees d.
    ///
    /// This modularity relaxation of the degree-corrected block model allows unequal groups. The
    /// diagonal of `weights` is ignored.
    pub fn community(weights: Matrix) -> Result<Self> {
        let weights = real(&weights)?;
        let mut fault = Ok(());
        weights.for_each_lower(|row, column, weight| {
            if fault.is_ok() {
                fault = check_edge(row, column, weight);
            }
        });
        fault?;
        Self::new(Data::Community(weights), None)
    }

    /// A semidefinite program. Its trace is the one that the constraints fix. If they fix none,
    /// [`Self::with_trace`] must give an upper bound.
    pub fn sdp(program: Sdp) -> Result<Self> {
        Self::new(Data::Sdp(program), None)
    }

    /// min over X of max over y of a function of your own. By default τ = 1.
    pub fn custom(function: impl SaddleFunction + 'static) -> Result<Self> {
        crate::data::check_dimension(function.dimension())?;
        let Smoothness { x, y, xy, yx } = function.smoothness();
        if [x, y, xy, yx, function.dual_radius()]
            .iter()
            .any(|value| !(0.0..=MAX_MAGNITUDE).contains(value))
        {
            fail!(
                Input,
                "the smoothness constants and the dual radius must be finite and at least 0"
            );
        }
        Self::new(Data::Custom(Arc::new(function)), None)
    }

    /// Sets τ.
    pub fn with_trace(self, trace: f64) -> Result<Self> {
        Ok(Self { trace: Some(check_trace(trace)?), ..self })
    }

    /// The number of rows of X.
    pub fn dimension(&self) -> usize {
        match &self.data {
            Data::SparsePca(m)
            | Data::SparseLowRank(m)
            | Data::RobustPca(m)
            | Data::Completion(m)
            | Data::Constrained(m, _)
            | Data::MaxCut(m)
            | Data::Community(m) => m.dimension(),
            Data::PhaseSync(m) => m.dimension(),
            Data::LeastSquares(measurements) => measurements.n,
            Data::Sdp(program) => program.n,
            Data::Custom(function) => function.dimension(),
        }
    }

    fn new(data: Data, lambda: Option<f64>) -> Result<Self> {
        Ok(Self { data, lambda: lambda.map(check_lambda).transpose()?, trace: None })
    }
}

impl std::fmt::Debug for Problem {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = formatter.debug_struct("Problem");
        fields
            .field("n", &self.dimension())
            .field("lambda", &self.lambda)
            .field("trace", &self.trace);
        fields.finish_non_exhaustive()
    }
}

fn real(matrix: &Matrix) -> Result<Stored<f64>> {
    match matrix.real() {
        Some(stored) => Ok(stored.clone()),
        None => {
            fail!(Input, "the matrix is complex, which only phase-sync takes; give a real matrix")
        }
    }
}

/// Refuses an edge that the community model cannot take.
pub(crate) fn check_edge(row: usize, column: usize, weight: f64) -> Result<()> {
    if weight < 0.0 && row != column {
        fail!(
            Input,
            "the edge between nodes {} and {} has the weight {weight}; communities need weights of at least 0 \
             (for a signed graph, use phase-sync)",
            column + 1,
            row + 1
        );
    }
    Ok(())
}

pub(crate) fn check_lambda(lambda: f64) -> Result<f64> {
    if !(0.0..=MAX_MAGNITUDE).contains(&lambda) {
        fail!(Option, "lambda is {lambda:?}; it must be from 0 to {MAX_MAGNITUDE:e}");
    }
    Ok(lambda)
}

pub(crate) fn check_trace(trace: f64) -> Result<f64> {
    if !(1.0 / MAX_MAGNITUDE..=MAX_MAGNITUDE).contains(&trace) {
        fail!(Option, "trace is {trace:?}; it must be positive, from 1e-70 to {MAX_MAGNITUDE:e}");
    }
    Ok(trace)
}

/// Lipschitz constants of the partial gradients of a saddle function f(X, y), in Euclidean norms.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Smoothness {
    /// Of the gradient in X, as X varies.
    pub x: f64,
    /// Of the gradient in y, as y varies.
    pub y: f64,
    /// Of the gradient in X, as y varies.
    pub xy: f64,
    /// Of the gradient in y, as X varies.
    pub yx: f64,
}

/// A smooth function f(X, y), convex in the real symmetric X and concave in y, with y in a compact
/// convex set K that contains 0. See [`Problem::custom`].
///
/// Every `x` holds all n × n entries of X. The reported bound is proved provided that these
/// methods are right.
pub trait SaddleFunction: Send + Sync {
    /// The number of rows of X.
    fn dimension(&self) -> usize;

    /// The length of y.
    fn dual_len(&self) -> usize;

    /// The largest Euclidean norm in K, roughly. It sets the first step sizes.
    fn dual_radius(&self) -> f64;

    /// Upper bounds on the four Lipschitz constants.
    fn smoothness(&self) -> Smoothness;

    /// f(X, y).
    fn value(&self, x: &[f64], y: &[f64]) -> f64;

    /// The maximum of f(X, y) over K: the objective.
    fn objective(&self, x: &[f64]) -> f64;

    /// Writes all n × n entries of the gradient in X.
    fn gradient_x(&self, x: &[f64], y: &[f64], gradient: &mut [f64]);

    /// Writes the gradient in y.
    fn gradient_y(&self, x: &[f64], y: &[f64], gradient: &mut [f64]);

    /// Replaces `y` by its Euclidean projection onto K.
    fn project_dual(&self, y: &mut [f64]);
}

/// The built-in models, as the command line, plans and the C ABI name them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum ModelKind {
    SparsePca,
    SparseLowRank,
    RobustPca,
    PhaseSync,
    Constrained,
    LeastSquares,
    MaxCut,
    Community,
    Sdp,
}

#[allow(missing_docs)]
impl ModelKind {
    pub const ALL: [Self; 9] = [
        Self::SparsePca,
        Self::SparseLowRank,
        Self::RobustPca,
        Self::PhaseSync,
        Self::Constrained,
        Self::LeastSquares,
        Self::MaxCut,
        Self::Community,
        Self::Sdp,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::SparsePca => "sparse-pca",
            Self::SparseLowRank => "sparse-low-rank",
            Self::RobustPca => "robust-pca",
            Self::PhaseSync => "phase-sync",
            Self::Constrained => "constrained",
            Self::LeastSquares => "least-squares",
            Self::MaxCut => "maxcut",
            Self::Community => "community",
            Self::Sdp => "sdp",
        }
    }

    /// Whether the objective is maximised, so that the bound lies above it.
    pub fn maximises(self) -> bool {
        matches!(self, Self::MaxCut | Self::Community | Self::Sdp)
    }
}

impl std::str::FromStr for ModelKind {
    type Err = crate::Error;

    fn from_str(name: &str) -> Result<Self> {
        match Self::ALL.into_iter().find(|model| model.name() == name) {
            Some(model) => Ok(model),
            None => fail!(
                Option,
                "there is no model `{name}`; choose from {}",
                Self::ALL.map(Self::name).join(", ")
            ),
        }
    }
}
