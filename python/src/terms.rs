//! A model of the user's own, from the flat arrays that `spectraprox/_modelling.py` makes of it.

use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use spectraprox::{Complex64, Map, Matrix, Penalty, Problem, Result, Term, fail, memory};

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
    groups: Vec<usize>,
}

fn slice<'a, T: numpy::Element>(array: &'a PyReadonlyArray1<T>) -> Result<&'a [T]> {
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
    fn places<const WIDTH: usize>(&self) -> Result<Vec<[usize; WIDTH]>> {
        let indices = self.0.as_array();
        memory::collect(
            indices.rows().into_iter().map(|row| std::array::from_fn(|k| row[k] as usize)),
        )
    }

    /// All entries column by column, or else one triangle as a list.
    fn matrix(&self, n: usize) -> Result<Matrix> {
        let (places, is_dense) = (self.places::<2>()?, self.0.as_array().ncols() == 0);
        let entries = places.iter().zip(self.1.iter()?).map(|(&[i, j], value)| (i, j, value));
        match &self.1 {
            Numbers::Real(values) if is_dense => Matrix::dense(n, slice(values)?),
            Numbers::Complex(values) if is_dense => Matrix::dense_complex(n, slice(values)?),
            Numbers::Real(_) => Matrix::sparse(n, entries.map(|(i, j, value)| (i, j, value.re))),
            Numbers::Complex(_) => Matrix::sparse_complex(n, entries),
        }
    }
}

impl PassedTerm<'_> {
    fn map(&self, n: usize) -> Result<Map> {
        match (self.kind.as_str(), &self.data.1) {
            ("all", _) => Map::all_entries(n),
            ("entries", _) => Map::entries(n, self.data.places()?.into_iter().map(|[i, j]| (i, j))),
            ("rows", values) => {
                let listed = self.data.places()?.into_iter().zip(values.iter()?);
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
            "l1-ball" => Penalty::L1Ball(self.parameter),
            "l2-ball" => Penalty::L2Ball(self.parameter),
            other => fail!(Input, "there is no penalty `{other}`"),
        };
        let term = Term::new(penalty, self.map(n)?)
            .with_offset(self.offset.iter()?)?
            .with_weights(slice(&self.weights)?.iter().copied())?
            .with_groups(self.groups.iter().copied())?;
        Ok(if self.negated { term.negated() } else { term })
    }
}

/// `variable` is the order of X, whether it is complex, and its trace.
pub fn problem(
    variable: (usize, bool, Option<f64>),
    cost: &Listed,
    terms: &[PassedTerm],
) -> Result<Problem> {
    let (n, complex, trace) = variable;
    let terms = terms.iter().zip(1..).map(|(term, number)| {
        term.term(n).map_err(|error| error.within(format_args!("term {number}")))
    });
    let cost = cost.matrix(n).map_err(|error| error.within("the linear part"))?;
    let problem = Problem::of_terms(n, complex, Some(cost), terms.collect::<Result<Vec<_>>>()?)?;
    trace.into_iter().try_fold(problem, Problem::with_trace)
}
