//! The terms of a model of one's own: a map of X, an offset, and a penalty or constraint.

mod map;
mod values;

pub use map::Map;
pub(crate) use map::MapKind;

use std::sync::Arc;

use num_complex::Complex64;

use super::checks::check_value;
use super::matrix::Matrix;
use super::sdp::Sense;
use super::triangle::Triangle;
use crate::error::Result;
use crate::scalar::Scalar;
use crate::{fail, memory};
use values::{Values, check_finite};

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
    /// Those that were given for each of all entries are here instead, as the solver reads them.
    pub(crate) offset_matrix: Option<Matrix>,
    pub(crate) weight_matrix: Option<Arc<Triangle<f64>>>,
    /// The size of each group, or nothing if each value stands alone.
    pub(crate) groups: Arc<Vec<usize>>,
    pub(crate) is_negated: bool,
}

impl Term {
    /// With b = 0 and weights of 1.
    pub fn new(penalty: Penalty, map: Map) -> Self {
        let (offset, weights) = (Arc::new(vec![Complex64::ZERO]), Arc::new(vec![1.0]));
        Self {
            map,
            penalty,
            offset,
            weights,
            offset_matrix: None,
            weight_matrix: None,
            groups: Arc::default(),
            is_negated: false,
        }
    }

    /// Sets b: one number for all values of the map, or one for each. On all entries it must be
    /// Hermitian.
    pub fn with_offset<V: Into<Complex64>>(
        self,
        offset: impl IntoIterator<Item = V>,
    ) -> Result<Self> {
        let (offset, check) = (offset.into_iter().map(Into::into), check_finite("the offset"));
        let (offset, offset_matrix) =
            match Values::read(self.matrix_order(), "offset", offset, check)? {
                Values::Listed(offset) => (offset, None),
                Values::Packed(packed) => (vec![Complex64::ZERO], Some(Matrix::narrowed(packed)?)),
            };
        Ok(Self { offset: Arc::new(offset), offset_matrix, ..self })
    }

    /// Sets the weights: one for all, or one for each value or group. None may be negative.
    pub fn with_weights(self, weights: impl IntoIterator<Item = f64>) -> Result<Self> {
        let check = |index: usize, weight: f64| {
            check_value(weight, || format!("weight {}", index + 1))?;
            if weight < 0.0 {
                fail!(
                    Input,
                    "weight {} is {weight}, which makes the penalty concave; use weights of 0 or more",
                    index + 1
                );
            }
            Ok(())
        };
        let (weights, weight_matrix) =
            match Values::read(self.matrix_order(), "weight", weights.into_iter(), check)? {
                Values::Listed(weights) => (weights, None),
                Values::Packed(packed) => (vec![1.0], Some(Arc::new(packed))),
            };
        Ok(Self { weights: Arc::new(weights), weight_matrix, ..self })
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

    /// That of the offset and the weights, if they are matrices.
    fn matrix_order(&self) -> Option<usize> {
        self.map.is_all_entries().then_some(self.map.n)
    }

    fn has_complex_offset(&self) -> bool {
        self.offset_matrix.as_ref().is_some_and(Matrix::is_complex)
            || self.offset.iter().any(|entry| entry.im != 0.0)
    }

    /// How each value must compare with its offset, if the term is an equation or an inequality.
    pub(crate) fn sense(&self) -> Option<Sense> {
        match (self.penalty, self.is_negated) {
            (Penalty::Equal, _) => Some(Sense::Equal),
            (Penalty::AtMost, false) | (Penalty::AtLeast, true) => Some(Sense::AtMost),
            (Penalty::AtLeast, false) | (Penalty::AtMost, true) => Some(Sense::AtLeast),
            _ => None,
        }
    }

    /// The real numbers in its residual, for an X with entries `T`.
    pub(crate) fn row_count<T: Scalar>(&self) -> usize {
        self.map.count() * self.map.parts::<T>()
    }

    /// The offset of each of those.
    pub(crate) fn offset_of_rows<T: Scalar>(&self) -> impl Iterator<Item = f64> {
        let offset = self.offset.iter().cycle().take(self.map.count());
        offset.flat_map(|value| [value.re, value.im].into_iter().take(self.map.parts::<T>()))
    }

    pub(crate) fn weight(&self, index: usize) -> f64 {
        self.weights[if self.weights.len() == 1 { 0 } else { index }]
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
        if (self.map.is_complex() || self.has_complex_offset()) && !complex {
            fail!(Input, "it has complex data, but X is real; make X complex");
        }
        if !has_phases && self.has_complex_offset() {
            fail!(
                Input,
                "its offset is complex, but the values of its map are real; take the real part"
            );
        }
        if self.map.is_all_entries() && self.offset.iter().any(|entry| entry.im != 0.0) {
            fail!(
                Input,
                "one offset for all entries must be real, as X is Hermitian; list the entries"
            );
        }
        if ![1, count].contains(&self.offset.len()) {
            fail!(
                Size,
                "its offset has {} entries for {count} values; give one, or one for each",
                self.offset.len()
            );
        }
        let is_signed = match penalty {
            Penalty::Hinge | Penalty::Maximum | Penalty::AtMost | Penalty::AtLeast => true,
            Penalty::L1 | Penalty::L2 | Penalty::Squares | Penalty::Huber(_) => false,
            Penalty::Equal | Penalty::Within | Penalty::L1Ball(_) | Penalty::L2Ball(_) => false,
        };
        if is_signed && has_phases {
            fail!(
                Input,
                "{penalty:?} needs real values, but these are complex; take their real parts"
            );
        }
        if self.map.is_all_entries() && (penalty == Penalty::Maximum || !self.groups.is_empty()) {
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
        let (given, weights) = match &self.weight_matrix {
            Some(matrix) => (self.map.count(), &matrix.values[..]),
            None => (self.weights.len(), &self.weights[..]),
        };
        if ![1, count].contains(&given) {
            fail!(
                Size,
                "it has {given} weights for {count} values or groups; give one, or one for each"
            );
        }
        match self.penalty {
            Penalty::Equal | Penalty::AtMost | Penalty::AtLeast if weights != [1.0] => {
                fail!(Input, "{:?} takes no weights; leave them out", self.penalty)
            }
            Penalty::Maximum if weights.contains(&0.0) => {
                fail!(Input, "a maximum has a weight of 0; leave that value out")
            }
            Penalty::L1Ball(_) | Penalty::L2Ball(_)
                if weights.iter().all(|&weight| weight == 0.0) =>
            {
                fail!(Input, "all weights of a ball are 0, so it holds every X; leave it out")
            }
            _ => Ok(()),
        }
    }
}
