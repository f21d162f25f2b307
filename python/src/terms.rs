//! A model of the user's own, from the flat arrays that `spectraprox/_modelling.py` makes of it.

use numpy::ndarray::Dimension;
use numpy::{PyReadonlyArray, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use spectraprox::{Complex64, Map, Matrix, Penalty, Problem, Result, Term, fail};

#[derive(FromPyObject)]
pub enum Numbers<'py> {
    Real(PyReadonlyArray1<'py, f64>),
    Complex(PyReadonlyArray1<'py, Complex64>),
}

/// Numbers, and a row of indices for each where they are listed.
#[derive(FromPyObject)]
pub struct Listed<'py>(PyReadonlyArray2<'py, i64>, Numbers<'py>);

#[derive(FromPyObject)]
pub struct PassedTerm<'py> {
    penalty: String,
    /// Its threshold or radius.
    parameter: f64,
    kind: String,
    count: usize,
    data: Listed<'py>,
    negated: bool,
    offset: Numbers<'py>,
    weights: PyReadonlyArray1<'py, f64>,
    /// A factor on all the weights.
    multiple: f64,
    groups: Vec<usize>,
}

/// How the objective that the user sees follows from the cost that the solver minimises.
#[derive(Clone, Copy, Default, FromPyObject)]
pub struct Shown {
    constant: f64,
    pub is_negated: bool,
}

impl Shown {
    pub fn of(self, cost: f64) -> f64 {
        self.constant + if self.is_negated { -cost } else { cost }
    }
}

#[derive(FromPyObject)]
pub struct PassedModel<'py> {
    n: usize,
    is_complex: bool,
    trace: Option<f64>,
    cost: Listed<'py>,
    /// A factor on the cost's matrix.
    cost_scale: f64,
    pub shown: Shown,
    terms: Vec<PassedTerm<'py>>,
}

fn slice<'a, T: numpy::Element, D: Dimension>(array: &'a PyReadonlyArray<T, D>) -> Result<&'a [T]> {
    array.as_slice().or_else(|_| fail!(Input, "an array is not contiguous; copy it"))
}

impl Numbers<'_> {
    fn iter(&self) -> Result<impl Iterator<Item = Complex64>> {
        let (real, complex) = match self {
            Self::Real(values) => (slice(values)?, &[][..]),
            Self::Complex(values) => (&[][..], slice(values)?),
        };
        Ok(real.iter().map(Complex64::from).chain(complex.iter().copied()))
    }
}

impl Listed<'_> {
    fn places<const WIDTH: usize>(&self) -> Result<impl Iterator<Item = [usize; WIDTH]>> {
        Ok(slice(&self.0)?.as_chunks().0.iter().map(|place| place.map(|index| index as usize)))
    }

    /// One triangle as a list. Without places, the Hermitian part of all entries, row by row.
    fn matrix(&self, n: usize, scale: f64) -> Result<Matrix> {
        let is_dense = self.0.as_array().ncols() == 0;
        let entries = self.places()?.zip(self.1.iter()?).map(|([i, j], a)| (i, j, scale * a));
        match &self.1 {
            Numbers::Real(values) if is_dense => {
                let a = slice(values)?;
                Matrix::from_fn(n, |i, j| 0.5 * scale * (a[i * n + j] + a[j * n + i]))
            }
            Numbers::Complex(values) if is_dense => {
                let a = slice(values)?;
                Matrix::from_fn_complex(n, |i, j| {
                    0.5 * scale * (a[i * n + j] + a[j * n + i].conj())
                })
            }
            Numbers::Real(_) => Matrix::sparse(n, entries.map(|(i, j, value)| (i, j, value.re))),
            Numbers::Complex(_) => Matrix::sparse_complex(n, entries),
        }
    }
}

impl PassedTerm<'_> {
    fn map(&self, n: usize) -> Result<Map> {
        match (self.kind.as_str(), &self.data.1) {
            ("all", _) => Map::all_entries(n),
            ("entries", _) => Map::entries(n, self.data.places()?.map(|[i, j]| (i, j))),
            ("rows", values) => {
                let listed = self.data.places()?.zip(values.iter()?);
                Map::rows(n, self.count, listed.map(|([k, i, j], value)| (k, i, j, value)))
            }
            ("diagonal", _) => Map::diagonal(n),
            ("quadratic", Numbers::Real(vectors)) => Map::quadratic(n, slice(vectors)?),
            ("quadratic", Numbers::Complex(vectors)) => Map::quadratic_complex(n, slice(vectors)?),
            ("product", u) => Map::product(u.iter()?),
            (other, _) => fail!(Input, "there is no map `{other}`"),
        }
    }

    fn term(&self, n: usize) -> Result<Term> {
        let penalty = match self.penalty.as_str() {
            "l1" => Penalty::L1,
            "l2" => Penalty::L2,
            "squares" => Penalty::Squares,
            "huber" => Penalty::Huber(self.parameter),
            "hinge" => Penalty::Hinge,
            "maximum" => Penalty::Maximum,
            "==" => Penalty::Equal,
            "<=" => Penalty::AtMost,
            ">=" => Penalty::AtLeast,
            "within" => Penalty::Within,
            "l1-ball" => Penalty::L1Ball(self.parameter),
            "l2-ball" => Penalty::L2Ball(self.parameter),
            other => fail!(Input, "there is no penalty `{other}`"),
        };
        let term = Term::new(penalty, self.map(n)?)
            .with_offset(self.offset.iter()?)?
            .with_weights(slice(&self.weights)?.iter().map(|weight| self.multiple * weight))?
            .with_groups(self.groups.iter().copied())?;
        Ok(if self.negated { term.negated() } else { term })
    }
}

impl PassedModel<'_> {
    pub fn problem(&self) -> Result<Problem> {
        let terms = self.terms.iter().zip(1..).map(|(term, number)| {
            term.term(self.n).map_err(|error| error.within(format_args!("term {number}")))
        });
        let terms = terms.collect::<Result<Vec<_>>>()?;
        let cost = self.cost.matrix(self.n, self.cost_scale);
        let cost = cost.map_err(|error| error.within("the linear part"))?;
        let problem = Problem::of_terms(self.n, self.is_complex, Some(cost), terms)?;
        self.trace.into_iter().try_fold(problem, Problem::with_trace)
    }
}
