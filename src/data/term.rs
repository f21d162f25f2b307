//! The terms of a model of one's own: a map of X, an offset, and a penalty or constraint.

use std::sync::Arc;

use num_complex::Complex64;

use super::checks::{check_dimension, check_value};
use super::measurements::Measurements;
use crate::error::Result;
use crate::{fail, memory};

/// A linear map from a matrix X of order n to a list of values. Clones share their data.
///
/// If X is complex, so are the values of [`Self::all_entries`], [`Self::entries`] and [`Self::product`].
#[derive(Clone, Debug)]
pub struct Map {
    pub(crate) n: usize,
    pub(crate) kind: MapKind,
}

/// (value's index, row, column, coefficient).
pub(crate) type Coefficient = (usize, usize, usize, Complex64);

#[derive(Clone, Debug)]
pub(crate) enum MapKind {
    AllEntries,
    Entries(Arc<Vec<(usize, usize)>>),
    Rows(usize, Arc<Vec<Coefficient>>),
    Diagonal,
    Quadratic(Measurements),
    Product(Arc<Vec<Complex64>>),
}

impl Map {
    fn new(n: usize, kind: MapKind) -> Result<Self> {
        check_dimension(n)?;
        let map = Self { n, kind };
        if map.count() == 0 {
            fail!(Size, "the map has no values; leave its term out");
        }
        Ok(map)
    }

    /// All n² entries, column by column.
    pub fn all_entries(n: usize) -> Result<Self> {
        Self::new(n, MapKind::AllEntries)
    }

    /// The entries at these (row, column), counted from 0.
    pub fn entries(n: usize, places: impl IntoIterator<Item = (usize, usize)>) -> Result<Self> {
        let places = memory::collect(places)?;
        places.iter().try_for_each(|&place| check_place(n, place))?;
        Self::new(n, MapKind::Entries(Arc::new(places)))
    }

    /// `count` real values. Each (k, i, j, a) adds the real part of a Xᵢⱼ to value k, and says nothing of
    /// Xⱼᵢ.
    pub fn rows<V: Into<Complex64>>(
        n: usize,
        count: usize,
        coefficients: impl IntoIterator<Item = (usize, usize, usize, V)>,
    ) -> Result<Self> {
        let listed =
            memory::collect(coefficients.into_iter().map(|(k, i, j, a)| (k, i, j, a.into())))?;
        for &(k, i, j, coefficient) in &listed {
            check_place(n, (i, j))?;
            if k >= count {
                fail!(
                    Size,
                    "a coefficient belongs to value {k}, counted from 0, but the map has {count}"
                );
            }
            check_value::<Complex64>(coefficient, || {
                format!("the coefficient of ({i}, {j}) in value {k}")
            })?;
        }
        Self::new(n, MapKind::Rows(count, Arc::new(listed)))
    }

    /// The n entries of the diagonal.
    pub fn diagonal(n: usize) -> Result<Self> {
        Self::new(n, MapKind::Diagonal)
    }

    /// vᵀXv for each of the `vectors` of length `n`, which follow each other.
    pub fn quadratic(n: usize, vectors: &[f64]) -> Result<Self> {
        let zeros = memory::zeros(vectors.len() / n.max(1))?;
        Self::new(n, MapKind::Quadratic(Measurements::new(n, vectors, 1, &zeros)?))
    }

    /// vᴴXv for complex vectors.
    pub fn quadratic_complex(n: usize, vectors: &[Complex64]) -> Result<Self> {
        let zeros = memory::zeros(vectors.len() / n.max(1))?;
        Self::new(n, MapKind::Quadratic(Measurements::complex(n, vectors, 1, &zeros)?))
    }

    /// The n entries of X u.
    pub fn product<V: Into<Complex64>>(u: impl IntoIterator<Item = V>) -> Result<Self> {
        let u = checked(u, "u")?;
        Self::new(u.len(), MapKind::Product(Arc::new(u)))
    }

    /// How many values it has.
    pub fn count(&self) -> usize {
        match &self.kind {
            MapKind::AllEntries => self.n * self.n,
            MapKind::Entries(places) => places.len(),
            MapKind::Rows(count, _) => *count,
            MapKind::Diagonal | MapKind::Product(_) => self.n,
            MapKind::Quadratic(vectors) => vectors.count(),
        }
    }

    /// Whether a complex X gives it complex values.
    pub(crate) fn keeps_phases(&self) -> bool {
        matches!(self.kind, MapKind::AllEntries | MapKind::Entries(_) | MapKind::Product(_))
    }

    fn is_complex(&self) -> bool {
        match &self.kind {
            MapKind::Rows(_, coefficients) => coefficients.iter().any(|entry| entry.3.im != 0.0),
            MapKind::Quadratic(vectors) => vectors.complex,
            MapKind::Product(u) => u.iter().any(|entry| entry.im != 0.0),
            _ => false,
        }
    }
}

fn check_place(n: usize, (row, column): (usize, usize)) -> Result<()> {
    if row >= n || column >= n {
        fail!(
            Size,
            "the entry ({row}, {column}), counted from 0, is outside a matrix of order {n}"
        );
    }
    Ok(())
}

fn checked<V: Into<Complex64>>(
    values: impl IntoIterator<Item = V>,
    name: &str,
) -> Result<Vec<Complex64>> {
    let values = memory::collect(values.into_iter().map(Into::into))?;
    for (index, &value) in values.iter().enumerate() {
        check_value::<Complex64>(value, || format!("entry {} of {name}", index + 1))?;
    }
    Ok(values)
}

/// What a term makes of its residuals rᵢ, with the weights wᵢ. |·| is the modulus of a complex value, and
/// the 2-norm of [a group](Term::with_groups).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Penalty {
    /// Σ wᵢ |rᵢ|.
    L1,
    /// w ‖r‖₂.
    L2,
    /// Σ wᵢ |rᵢ|².
    Squares,
    /// Σ wᵢ |rᵢ|² up to this threshold δ, and wᵢ (2δ|rᵢ| − δ²) beyond.
    Huber(f64),
    /// Σ wᵢ max(rᵢ, 0).
    Hinge,
    /// max wᵢ rᵢ, for positive weights.
    Maximum,
    /// The constraint r = 0.
    Equal,
    /// The constraints rᵢ ≤ 0.
    AtMost,
    /// The constraints rᵢ ≥ 0.
    AtLeast,
    /// The constraints |rᵢ| ≤ wᵢ: a box around the offset.
    Within,
    /// The constraint that Σ wᵢ |rᵢ| is at most this.
    L1Ball(f64),
    /// The constraint that w ‖r‖₂ is at most this.
    L2Ball(f64),
}

/// A penalty or constraint on the residuals r = A(X) − b. See [`Problem::of_terms`](crate::Problem::of_terms).
#[derive(Clone, Debug)]
pub struct Term {
    pub(crate) map: Map,
    pub(crate) penalty: Penalty,
    /// One value for all, or one for each.
    pub(crate) offset: Arc<Vec<Complex64>>,
    pub(crate) weights: Arc<Vec<f64>>,
    /// The size of each group, or nothing if each value stands alone.
    pub(crate) groups: Arc<Vec<usize>>,
    pub(crate) is_negated: bool,
}

impl Term {
    /// With b = 0 and weights of 1.
    pub fn new(penalty: Penalty, map: Map) -> Self {
        let (offset, weights) = (Arc::new(vec![Complex64::ZERO]), Arc::new(vec![1.0]));
        Self { map, penalty, offset, weights, groups: Arc::default(), is_negated: false }
    }

    /// Sets b: one number for all values of the map, or one for each.
    pub fn with_offset<V: Into<Complex64>>(
        self,
        offset: impl IntoIterator<Item = V>,
    ) -> Result<Self> {
        Ok(Self { offset: Arc::new(checked(offset, "the offset")?), ..self })
    }

    /// Sets the weights: one for all, or one for each value or group. None may be negative.
    pub fn with_weights(self, weights: impl IntoIterator<Item = f64>) -> Result<Self> {
        let weights = memory::collect(weights)?;
        for (index, &weight) in weights.iter().enumerate() {
            check_value(weight, || format!("weight {}", index + 1))?;
            if weight < 0.0 {
                fail!(
                    Input,
                    "weight {} is {weight}, which makes the penalty concave; use weights of 0 or more",
                    index + 1
                );
            }
        }
        Ok(Self { weights: Arc::new(weights), ..self })
    }

    /// Cuts the values into consecutive groups of these sizes, whose 2-norms take their place. So
    /// [`Penalty::L1`] becomes a sum of norms.
    pub fn with_groups(self, sizes: impl IntoIterator<Item = usize>) -> Result<Self> {
        Ok(Self { groups: Arc::new(memory::collect(sizes)?), ..self })
    }

    /// With −r in place of r. That matters to a hinge, a maximum and an inequality.
    pub fn negated(self) -> Self {
        Self { is_negated: !self.is_negated, ..self }
    }

    pub(crate) fn has_complex_data(&self) -> bool {
        self.map.is_complex() || self.offset.iter().any(|entry| entry.im != 0.0)
    }

    /// Whether g acts on the norm of all values.
    pub(crate) fn is_one_group(&self) -> bool {
        matches!(self.penalty, Penalty::L2 | Penalty::L2Ball(_))
    }

    /// Refuses parts that do not fit each other, or an X of order `n` that is `complex` or not.
    pub(crate) fn check(&self, n: usize, complex: bool) -> Result<()> {
        let (count, penalty, has_phases) =
            (self.map.count(), self.penalty, complex && self.map.keeps_phases());
        if self.map.n != n {
            fail!(Size, "its map is of a matrix of order {}, but X has order {n}", self.map.n);
        }
        if self.has_complex_data() && !complex {
            fail!(Input, "it has complex data, but X is real; make X complex");
        }
        if !has_phases && self.offset.iter().any(|entry| entry.im != 0.0) {
            fail!(
                Input,
                "its offset is complex, but the values of its map are real; take the real part"
            );
        }
        if ![1, count].contains(&self.offset.len()) {
            fail!(
                Size,
                "its offset has {} entries for {count} values; give one, or one for each",
                self.offset.len()
            );
        }
        let is_signed = matches!(
            penalty,
            Penalty::Hinge | Penalty::Maximum | Penalty::AtMost | Penalty::AtLeast
        );
        if is_signed && has_phases {
            fail!(
                Input,
                "{penalty:?} needs real values, but these are complex; take their real parts"
            );
        }
        if matches!(self.map.kind, MapKind::AllEntries)
            && (penalty == Penalty::Maximum || !self.groups.is_empty())
        {
            fail!(
                Input,
                "a maximum or groups cannot take all entries as one map; list the entries"
            );
        }
        if let Penalty::Huber(size) | Penalty::L1Ball(size) | Penalty::L2Ball(size) = penalty {
            check_value(size, || "its threshold or radius".into())?;
            if size <= 0.0 {
                fail!(Input, "its threshold or radius is {size}; it must be positive");
            }
        }
        self.check_groups(is_signed)?;
        self.check_weights()
    }

    fn check_groups(&self, is_signed: bool) -> Result<()> {
        if self.groups.is_empty() {
            return Ok(());
        }
        if is_signed || self.is_one_group() || self.penalty == Penalty::Equal {
            fail!(Input, "{:?} takes no groups; for a sum of norms, give them to L1", self.penalty);
        }
        let total = self.groups.iter().try_fold(0usize, |sum, &size| sum.checked_add(size));
        if total != Some(self.map.count()) || self.groups.contains(&0) {
            fail!(
                Size,
                "its groups must hold each of the {} values once, and none may be empty",
                self.map.count()
            );
        }
        Ok(())
    }

    fn check_weights(&self) -> Result<()> {
        let count = match (self.is_one_group(), self.groups.len()) {
            (true, _) => 1,
            (false, 0) => self.map.count(),
            (false, groups) => groups,
        };
        if ![1, count].contains(&self.weights.len()) {
            fail!(
                Size,
                "it has {} weights for {count} values or groups; give one, or one for each",
                self.weights.len()
            );
        }
        match self.penalty {
            Penalty::Equal | Penalty::AtMost | Penalty::AtLeast if *self.weights != [1.0] => {
                fail!(Input, "{:?} takes no weights; leave them out", self.penalty)
            }
            Penalty::Maximum if self.weights.contains(&0.0) => {
                fail!(Input, "a maximum has a weight of 0; leave that value out")
            }
            Penalty::L1Ball(_) | Penalty::L2Ball(_)
                if self.weights.iter().all(|&weight| weight == 0.0) =>
            {
                fail!(Input, "all weights of a ball are 0, so it holds every X; leave it out")
            }
            _ => Ok(()),
        }
    }
}
