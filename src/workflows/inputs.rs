//! The files of a request, read once, and the problems that they pose.

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::request::ON_COVARIANCE;
use super::{Request, samples};
use crate::formats::{self, Loaded, Missing, ReadOptions, Table};
use crate::{
    Error, ErrorKind, Matrix, Measurements, ModelKind, Problem, Result, Sdp, fail, memory,
};

/// The numbers that a model takes.
#[derive(Clone, Debug)]
pub enum Data {
    /// A matrix, or the weights of a graph.
    Matrix(Matrix),
    /// A matrix with measurements.
    Constrained(Matrix, Measurements),
    /// Measurements alone.
    Measurements(Measurements),
    /// A semidefinite program.
    Program(Sdp),
}

/// One file that was read.
#[derive(Clone, Debug, PartialEq)]
pub struct Source {
    /// `input`, `vectors` or `rhs`.
    pub role: &'static str,
    /// The path as it was given.
    pub path: PathBuf,
    /// The SHA-256 of its bytes.
    pub sha256: String,
    /// Sentences that say what was read.
    pub notes: Vec<String>,
}

/// What a request's files hold. Clones share the data.
#[derive(Clone, Debug)]
pub struct Inputs {
    /// The numbers.
    pub data: Data,
    /// The files, the main input first.
    pub sources: Vec<Source>,
    /// A name for each row of X, if the input has them.
    pub names: Option<Arc<[String]>>,
    /// How many of the n² entries robust PCA treats as missing.
    pub missing: u64,
    /// Whether the input lists coordinates, so that no result may have n × n entries.
    pub coordinates: bool,
}

impl From<Data> for Inputs {
    /// Data that comes from no file.
    fn from(data: Data) -> Self {
        let coordinates = matches!(&data, Data::Matrix(matrix) if matrix.is_sparse());
        Self { data, sources: Vec::new(), names: None, missing: 0, coordinates }
    }
}

impl Inputs {
    /// Reads the files. The result serves every request that [`Request::reads_same`].
    pub fn load(request: &Request) -> Result<Self> {
        if request.files().filter(|file| file.1 == Path::new("-")).count() > 1 {
            fail!(Option, "only one file can come from standard input; save the others first");
        }
        let (path, read) = (&request.input, &request.read);
        let mut sources = Vec::new();
        let (inputs, names) = match request.model {
            ModelKind::MaxCut | ModelKind::Community => {
                let graph = record(&mut sources, "input", path, formats::read_graph(path, read)?);
                (Self::from(Data::Matrix(graph.weights)), graph.names)
            }
            ModelKind::Sdp => {
                let file = record(&mut sources, "input", path, formats::read_sdpa(path, read)?);
                (Self::from(Data::Program(file.program)), None)
            }
            ModelKind::LeastSquares => {
                let (measured, names) = measurements(request, "input", path, read, &mut sources)?;
                (Self::from(Data::Measurements(measured)), names)
            }
            _ => load_matrix(request, &mut sources)?,
        };
        let data = match (inputs.data, &request.problem.vectors) {
            (Data::Matrix(matrix), Some(path)) => {
                let read = read.for_companion();
                let (measured, _) = measurements(request, "vectors", path, &read, &mut sources)?;
                Data::Constrained(matrix, measured)
            }
            (data, _) => data,
        };
        Ok(Self { data, sources, names: names.map(Arc::from), ..inputs })
    }

    /// The matrix or the graph, if the model has one.
    pub fn matrix(&self) -> Option<&Matrix> {
        match &self.data {
            Data::Matrix(matrix) | Data::Constrained(matrix, _) => Some(matrix),
            Data::Measurements(_) | Data::Program(_) => None,
        }
    }

    /// The name of a row of X, or its number from 1.
    pub fn name(&self, index: usize) -> Cow<'_, str> {
        self.names
            .as_ref()
            .map_or_else(|| (index + 1).to_string().into(), |all| (&all[index]).into())
    }

    /// The problem that a request poses on these inputs. With `nonzeros`, it has the default λ.
    pub fn pose(&self, request: &Request) -> Result<Problem> {
        request.check()?;
        let (lambda, trace) = (request.problem.lambda, request.problem.trace);
        let problem = match (request.model, self.data.clone()) {
            (ModelKind::SparsePca, Data::Matrix(m)) => {
                let lambda = lambda.unwrap_or_else(|| default_lambda(&m));
                Problem::sparse_pca(m, lambda)
            }
            (ModelKind::SparseLowRank, Data::Matrix(m)) => match lambda {
                Some(lambda) => Problem::sparse_low_rank(m, lambda),
                None => fail!(
                    Option,
                    "sparse-low-rank needs --lambda, about the size of the noise in an entry; the \
                     useful range is from 0 (no sparsity) to {:.3e} (X is diagonal)",
                    largest_off_diagonal(&m)
                ),
            },
            (ModelKind::RobustPca, Data::Matrix(m)) => Problem::robust_completion(m),
            (ModelKind::PhaseSync, Data::Matrix(m)) => Problem::phase_sync(m, lambda),
            (ModelKind::Constrained, Data::Constrained(m, a)) => Problem::constrained(m, a, lambda),
            (ModelKind::LeastSquares, Data::Measurements(a)) => {
                Problem::least_squares(a, lambda.unwrap_or_default(), trace.unwrap_or_default())
            }
            (ModelKind::MaxCut, Data::Matrix(weights)) => Problem::max_cut(weights),
            (ModelKind::Community, Data::Matrix(weights)) => Problem::community(weights),
            (ModelKind::Sdp, Data::Program(program)) => Problem::sdp(program),
            (model, _) => fail!(Input, "these inputs were not read for {}", model.name()),
        };
        let problem = problem.map_err(|error| error.within(request.input.display()))?;
        trace.map_or(Ok(problem.clone()), |trace| problem.with_trace(trace))
    }

    /// The observed entries, if the file has a cell for the missing ones too. The stored dual is
    /// then n × n, where the solver's has a value for each observed entry.
    fn observed_cells(&self) -> Option<&Matrix> {
        self.matrix().filter(|_| self.missing > 0 && !self.coordinates)
    }

    /// The solver's dual as it is stored, and whether that spread it out to n × n.
    pub(super) fn stored_dual(&self, dual: Vec<f64>) -> Result<(Vec<f64>, bool)> {
        let Some(observed) = self.observed_cells() else { return Ok((dual, false)) };
        let n = observed.dimension();
        let (mut square, mut values) = (memory::zeros(n * n)?, dual.into_iter());
        observed.for_each_lower(|row, column, _| {
            let value = values.next().unwrap_or_default();
            (square[row * n + column], square[column * n + row]) = (value, value);
        });
        Ok((square, true))
    }

    /// The reverse, with the largest entry that it drops: one at a missing cell, or an asymmetry.
    pub(super) fn solver_dual(&self, mut stored: Vec<f64>) -> (Vec<f64>, f64) {
        let square = self.observed_cells().filter(|m| m.dimension().pow(2) == stored.len());
        let Some(observed) = square else { return (stored, 0.0) };
        let (n, mut dual) = (observed.dimension(), Vec::new());
        observed.for_each_lower(|row, column, _| {
            let value = stored[row * n + column];
            dual.push(value);
            stored[column * n + row] -= value;
            stored[row * n + column] = 0.0;
        });
        (dual, stored.iter().fold(0.0, |largest, value| value.abs().max(largest)))
    }
}

/// From this λ on, an ℓ1 penalty leaves X diagonal.
pub(super) fn largest_off_diagonal(matrix: &Matrix) -> f64 {
    let mut largest = 0f64;
    matrix.for_each_lower(|row, column, value| {
        if row != column {
            largest = largest.max(value.re.abs());
        }
    });
    largest
}

/// The λ of sparse PCA when none is given: halfway from every variable to one.
pub(super) fn default_lambda(matrix: &Matrix) -> f64 {
    largest_off_diagonal(matrix) / 2.0
}

fn record<T>(sources: &mut Vec<Source>, role: &'static str, path: &Path, file: Loaded<T>) -> T {
    sources.push(Source { role, path: path.into(), sha256: file.sha256, notes: file.notes });
    file.data
}

type Names = Option<Vec<String>>;

fn load_matrix(request: &Request, sources: &mut Vec<Source>) -> Result<(Inputs, Names)> {
    let (path, read, problem) = (&request.input, &request.read, &request.problem);
    if problem.samples || problem.standardize {
        let mut file = formats::read_table(path, read, Missing::Allow)?;
        let matrix = samples::covariance(&mut file.data, problem.standardize, &mut file.notes)
            .map_err(|error| error.within(path.display()))?;
        let names = record(sources, "input", path, file).column_names;
        return Ok((Data::Matrix(matrix).into(), names));
    }
    let gaps = if request.model == ModelKind::RobustPca { Missing::Allow } else { Missing::Refuse };
    let takes_samples = ON_COVARIANCE.contains(&request.model);
    let file = formats::read_matrix(path, &read.offering_samples(takes_samples), gaps)?;
    let named = record(sources, "input", path, file);
    let inputs = Inputs::from(Data::Matrix(named.matrix));
    Ok((Inputs { missing: named.missing, coordinates: !named.dense_file, ..inputs }, named.names))
}

fn measurements(
    request: &Request,
    role: &'static str,
    path: &Path,
    read: &ReadOptions,
    sources: &mut Vec<Source>,
) -> Result<(Measurements, Names)> {
    let Some(rhs_path) = &request.problem.rhs else {
        fail!(Option, "{} needs --rhs FILE, the measured values", request.model.name())
    };
    let Table { columns, complex, parts, column_names, .. } =
        record(sources, role, path, formats::read_table(path, read, Missing::Refuse)?);
    let rhs = formats::read_vector(rhs_path, &read.for_companion())?;
    let rhs = record(sources, "rhs", rhs_path, rhs);
    let measured = if complex {
        Err(Error::new(ErrorKind::Input, "the vectors are complex; give real ones"))
    } else {
        Measurements::new(columns, &parts, request.problem.terms.unwrap_or(1), &rhs)
    };
    Ok((measured.map_err(|error| error.within(path.display()))?, column_names))
}
