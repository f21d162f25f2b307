//! One term λ g(A(X) − b) whose y is a vector: a map, an offset, and a penalty or constraint.

use std::sync::Arc;

use super::dual_set::DualSet;
use super::face::Face;
use super::linear_map::LinearMap;
use super::quantities::{Ascent, TermFigures, Violation};
use super::violation::{Constraints, positive_or, scaled_norm};
use crate::data::Sense;
use crate::error::Result;
use crate::kernels::{LowRank, dot, norm};
use crate::memory;
use crate::scalar::Scalar;

pub struct Term<T> {
    /// As an operator, the term's part of the gradient: λ A*(y).
    pub map: Box<dyn LinearMap<T>>,
    /// b.
    pub rhs: Vec<f64>,
    pub set: DualSet,
    pub lambda: f64,
    /// Where y is free, they hold it to the signs of inequalities. Empty for equations.
    pub senses: Arc<Vec<Sense>>,
    /// Where y is free, the inverse norm of each row, and 0 for a pinned row; otherwise 1.
    pub scales: Vec<f64>,
    pub row_norms: Vec<f64>,
    /// A bound on the norm of A with its rows scaled.
    pub map_norm: f64,
    /// A further scale of all rows, which makes that norm 1 where several terms share the dual step.
    pub balance: f64,
    /// A(X) at the last point. Kept apart from b, its changes keep their digits beside a huge b.
    pub image: Vec<f64>,
    pub scratch: Vec<f64>,
    /// For a constraint, the size that each row is judged against and that of the products that it sums.
    targets: Vec<f64>,
    term_sizes: Vec<f64>,
    /// For a penalty, see [`Self::find_outer_dual`].
    outer_dual: Vec<f64>,
}

/// What the constraints of a point are judged by, beside their own data.
#[derive(Clone, Copy)]
pub struct Yardsticks<'a> {
    /// The roots of the diagonal of X.
    pub roots: &'a [f64],
    /// tr X, and the trace that the domain's points have about.
    pub used: f64,
    pub trace: f64,
    pub face: &'a Face,
}

impl<T: Scalar> Term<T> {
    /// The doubles that it takes beside its map, for `count` rows.
    pub fn workspace(count: usize) -> f64 {
        9.0 * count as f64
    }

    /// Its `map_norm` is only the Frobenius norm, until [`Self::tighten_norm`].
    pub fn new(
        map: impl LinearMap<T> + 'static,
        rhs: Vec<f64>,
        (set, lambda): (DualSet, f64),
    ) -> Result<Self> {
        let mut row_norms = memory::zeros(rhs.len())?;
        map.row_norms(&mut row_norms);
        let scales = row_norms
            .iter()
            .map(|&norm| if set.is_free() && norm > 0.0 { 1.0 / norm } else { 1.0 });
        let (scales, judged) =
            (memory::collect(scales)?, if set.is_constraint() { rhs.len() } else { 0 });
        Ok(Self {
            map_norm: scaled_norm(row_norms.iter().copied(), &scales),
            image: memory::zeros(rhs.len())?,
            scratch: memory::zeros(rhs.len())?,
            targets: memory::zeros(judged)?,
            term_sizes: memory::zeros(judged)?,
            outer_dual: memory::zeros(rhs.len() - judged)?,
            map: Box::new(map),
            senses: Arc::default(),
            balance: 1.0,
            rhs,
            set,
            lambda,
            scales,
            row_norms,
        })
    }

    pub fn len(&self) -> usize {
        self.rhs.len()
    }

    pub fn tighten_norm(&mut self) -> Result<()> {
        self.map.norm_bound(&self.scales).map(|bound| self.map_norm = bound)
    }

    /// A bound on how strongly it couples X and its scaled y.
    pub fn coupling(&self) -> f64 {
        self.balance * self.lambda * self.map_norm
    }

    /// Measures `next`, and moves y by `ascent`. Returns how much the scaled gradient in y has changed.
    pub fn advance(&mut self, next: LowRank<T>, ascent: Ascent, y: &mut [f64]) -> f64 {
        self.map.measure(next, &mut self.scratch);
        let mut squares = 0.0;
        let rows =
            self.scratch.iter_mut().zip(&mut self.image).zip(self.rhs.iter().zip(&self.scales));
        for ((direction, image), (rhs, scale)) in rows {
            let previous = std::mem::replace(image, *direction);
            squares += (scale * (*image - previous)).powi(2);
            *direction = scale
                * scale
                * (ascent.on_next * (*image - rhs) + ascent.on_previous * (previous - rhs));
        }
        if ascent.step > 0.0 {
            self.set.advance(y, ascent.step * self.lambda * self.balance.powi(2), &self.scratch);
            self.clip(y);
        }
        self.balance * self.lambda * squares.sqrt()
    }

    /// Moves a caller's y into its set.
    pub fn project(&self, y: &mut [f64]) {
        self.set.prox(y, 0.0);
        self.clip(y);
    }

    fn clip(&self, values: &mut [f64]) {
        values
            .iter_mut()
            .zip(self.senses.iter())
            .for_each(|(value, sense)| *value = sense.clip(*value));
    }

    /// At the point last measured.
    pub fn figures(&mut self, y: &[f64], yardsticks: Yardsticks) -> TermFigures {
        let rows = self.image.iter().zip(&self.rhs);
        self.scratch
            .iter_mut()
            .zip(rows)
            .for_each(|(residual, (image, rhs))| *residual = image - rhs);
        let slack = if self.set.is_constraint() { 0.0 } else { self.set.slack(&self.scratch, y) };
        TermFigures {
            value: self.lambda * self.set.value(&self.scratch),
            dual_cost: self.dual_cost(y),
            net: self.lambda * (slack + dot(y, &self.image)),
            violation: self.set.is_constraint().then(|| self.violation(y, yardsticks)),
        }
    }

    fn dual_cost(&self, y: &[f64]) -> f64 {
        self.lambda * (dot(y, &self.rhs) + self.set.conjugate(y))
    }

    /// Finds a penalty's gradient at X + tI, for a t that changes A(X) by about its own size. For a
    /// constraint it takes 0. Returns how much lower the offset is there than at `y`.
    pub fn find_outer_dual(&mut self, y: &[f64]) -> f64 {
        if self.set.is_constraint() {
            return -self.dual_cost(y);
        }
        self.map.measure(LowRank { floor: 1.0, ..LowRank::ZERO }, &mut self.scratch);
        let size = positive_or(norm(&self.image), positive_or(norm(&self.rhs), 1.0));
        let t = size / positive_or(norm(&self.scratch), 1.0);
        for ((residual, image), rhs) in self.scratch.iter_mut().zip(&self.image).zip(&self.rhs) {
            *residual = t * *residual + image - rhs;
        }
        // So long a dual step ends at that gradient, but leaves the y of a residual that is nearly 0.
        let step = 1e3 * self.set.steepness(self.len(), size) / size;
        self.outer_dual.copy_from_slice(y);
        self.set.advance(&mut self.outer_dual, step, &self.scratch);
        self.dual_cost(&self.outer_dual) - self.dual_cost(y)
    }

    /// Makes the operator that of `y` moved this `share` of the way to the outer dual, and adds the
    /// moduli of its terms on the diagonal to `sizes`.
    pub fn tilt(&mut self, share: f64, y: &[f64], sizes: &mut [f64]) {
        for (row, (tilted, &y)) in self.scratch.iter_mut().zip(y).enumerate() {
            *tilted = y + share * (self.outer_dual.get(row).unwrap_or(&0.0) - y);
        }
        self.map.set_weights(self.lambda, &self.scratch);
        self.map.add_diagonal_terms(&self.scratch, sizes);
    }

    /// Once `scratch` holds the residual.
    fn violation(
        &mut self,
        y: &[f64],
        Yardsticks { roots, used, trace, face }: Yardsticks,
    ) -> Violation {
        let mut excess = std::mem::take(&mut self.scratch);
        self.set.keep_excess(&mut excess);
        self.clip(&mut excess);
        self.scratch = excess;
        self.targets.iter_mut().zip(&self.rhs).for_each(|(target, rhs)| *target = rhs.abs());
        self.set.add_room(&mut self.targets);
        self.map.term_sizes(roots, &mut self.term_sizes);
        self.constraints().violation(used, trace, y, face)
    }

    /// The rows of a constraint as they were last judged.
    pub fn constraints(&self) -> Constraints<'_> {
        let Self { scratch: excess, targets, row_norms, scales, term_sizes, .. } = self;
        Constraints { excess, targets, row_norms, scales, term_sizes }
    }

    /// A bound on ‖A(X) − b‖ for a penalty, over the X of this `trace`.
    pub fn largest_residual(&self, trace: f64) -> f64 {
        self.map_norm * trace + norm(&self.rhs)
    }

    /// The norm of the |bᵢ|/‖Aᵢ‖: about the size of X that the offset asks for. A bound that X = 0 meets
    /// asks for none.
    pub fn asked_size(&self) -> f64 {
        let asked = |row: usize| self.senses.get(row).unwrap_or(&Sense::Equal).clip(-self.rhs[row]);
        let rows = self.row_norms.iter().enumerate().filter(|row| *row.1 > 0.0);
        rows.map(|(row, norm)| (asked(row) / norm).powi(2)).sum::<f64>().sqrt()
    }

    /// Leaves in `scratch` about how large each residual is for an X whose entries have this size.
    pub fn size_residuals(&mut self, entry: f64) {
        let rows = self.rhs.iter().zip(&self.row_norms);
        self.scratch
            .iter_mut()
            .zip(rows)
            .for_each(|(size, (b, norm))| *size = b.abs() + norm * entry);
    }
}
