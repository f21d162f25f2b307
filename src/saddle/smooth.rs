//! The smooth part h of a sum of terms.

use super::cost::Cost;
use super::dense::Dense;
use super::distance::Distance;
use super::fit::Fit;
use super::quantities::SmoothScales;
use super::update::{Update, replace_rhs};
use crate::data::Stored;
use crate::eigen::Operator;
use crate::error::Result;
use crate::kernels::{LowRank, RowCost, TileSums};
use crate::scalar::Scalar;

pub enum Smooth<T> {
    /// ⟨C, X⟩.
    Linear(Box<Cost<T>>),
    /// ½‖A(X) − b‖².
    Fit(Box<Fit<T>>),
    /// ½‖X − M‖² at a high rank.
    Distance(Box<Distance<T>>),
    /// Beside a term on all entries, whose pass then takes its gradient and its sums too.
    Dense(Dense<T>),
}

impl<T> From<Cost<T>> for Smooth<T> {
    fn from(cost: Cost<T>) -> Self {
        Self::Linear(Box::new(cost))
    }
}

impl<T: Scalar> Smooth<T> {
    /// ⟨C, X⟩ for a caller's C, which no update can change.
    pub fn of_cost(cost: Stored<T>, beside_tiles: bool) -> Result<Self> {
        Ok(match cost {
            Stored::Dense(dense) if beside_tiles => Self::Dense(Dense::linear(1.0, dense)),
            cost => Cost::of_caller(cost)?.into(),
        })
    }

    pub fn is_zero(&self) -> bool {
        self.scales(1.0).value_bound == 0.0
    }

    pub fn dimension(&self) -> usize {
        match self {
            Self::Linear(cost) => cost.dimension(),
            Self::Fit(fit) => fit.map.dimension(),
            Self::Distance(distance) => distance.gradient.dimension(),
            Self::Dense(dense) => dense.data.n,
        }
    }

    /// ∇h at the last point, unless it is always 0 or the pass over all entries holds it.
    pub fn gradient(&mut self) -> Option<&mut dyn Operator<T>> {
        match self {
            Self::Linear(cost) if cost.scales(1.0).gradient_bound == 0.0 => None,
            Self::Linear(cost) => Some(&mut **cost),
            Self::Fit(fit) => Some(&mut fit.map),
            Self::Distance(distance) => Some(&mut distance.gradient),
            Self::Dense(_) => None,
        }
    }

    /// An upper bound on its spectral norm.
    pub fn gradient_bound(&self) -> f64 {
        match self {
            Self::Linear(cost) => cost.scales(1.0).gradient_bound,
            Self::Fit(fit) => fit.gradient_bound(),
            Self::Distance(distance) => distance.gradient_bound(),
            Self::Dense(_) => 0.0,
        }
    }

    pub fn scales(&self, trace: f64) -> SmoothScales {
        match self {
            Self::Linear(cost) => cost.scales(trace),
            Self::Fit(fit) => fit.scales(trace),
            Self::Distance(distance) => distance.scales(trace),
            Self::Dense(dense) => dense.scales(trace),
        }
    }

    /// Takes the gradient at `x`. Returns ⟨Δ∇h, ΔX⟩ if that can be far below its bound.
    pub fn move_to(&mut self, x: LowRank<T>) -> Option<f64> {
        match self {
            Self::Fit(fit) => return Some(fit.advance(x)),
            Self::Distance(distance) => distance.move_to(x),
            Self::Linear(_) | Self::Dense(_) => {}
        }
        None
    }

    /// h(X) and ⟨∇h, X⟩ at the last point, which is `x`, given the sums of the first term on all entries.
    pub fn value_and_slope(&mut self, x: LowRank<T>, sums: TileSums) -> (f64, f64) {
        match self {
            Self::Linear(cost) => [cost.value(x); 2].into(),
            Self::Fit(fit) => fit.value_and_slope(),
            Self::Distance(distance) => distance.value_and_slope(),
            Self::Dense(dense) => dense.value_and_slope(sums),
        }
    }

    /// Adds the moduli of the terms on the diagonal of ∇h. Only a function of any trace is asked.
    pub fn add_diagonal_terms(&self, sizes: &mut [f64]) {
        match self {
            Self::Linear(cost) => cost.add_diagonal_terms(sizes),
            Self::Fit(fit) => fit.add_diagonal_terms(sizes),
            Self::Dense(dense) => {
                (0..sizes.len()).for_each(|i| sizes[i] += dense.data.get(i, i).abs())
            }
            Self::Distance(_) => {}
        }
    }

    pub fn set_threads(&mut self, threads: usize) -> Result<()> {
        match self {
            Self::Linear(cost) => cost.set_threads(threads),
            Self::Fit(fit) => fit.set_threads(threads),
            Self::Distance(distance) => distance.gradient.set_threads(threads),
            Self::Dense(_) => Ok(()),
        }
    }

    pub fn update(&mut self, update: Update<T>) -> Result<()> {
        match (self, update) {
            (Self::Linear(cost), _) => cost.update(update),
            (Self::Fit(fit), Update::Rhs(rhs)) => replace_rhs(&mut fit.rhs, rhs),
            (Self::Distance(distance), Update::Dense(values, stride)) => {
                distance.replace(values, stride)
            }
            (Self::Dense(dense), Update::Dense(values, stride)) => dense.replace(values, stride),
            _ => update.refuse(),
        }
    }

    /// Present if h is linear and sparse, so that it can be minimised over one row of a factor.
    pub fn row_cost(&self) -> Option<RowCost<'_, T>> {
        if let Self::Linear(cost) = self { cost.row_cost() } else { None }
    }
}
