//! Terms on all entries of X. Each has a triangle for its Y, and they share one for the gradient.

use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};

use super::dual_set::{Shape, steepness, water_level};
use super::function::{Ascent, TermFigures, Violation};
use crate::data::triangle::{self, TILE_LEN, Triangle, stored_len};
use crate::eigen::{Blocks, Operator, Packed};
use crate::error::Result;
use crate::kernels::{
    GradientUpdate, Interval, LowRank, TilePass, for_each_entry, frobenius_norm, norm, scale,
};
use crate::scalar::Scalar;

/// g(X − B).
pub struct TileTerm<T> {
    /// Never [`Shape::Maximum`].
    pub shape: Shape,
    /// Whether the entries are one group, so that a separable g acts on their Frobenius norm.
    pub is_one_group: bool,
    pub offset: Option<Arc<Triangle<T>>>,
    pub weights: Option<Arc<Triangle<f64>>>,
}

/// For each stored entry of a triangle of order `n`, how many entries of the matrix it stands for.
fn copies(n: usize) -> impl Iterator<Item = f64> + Clone {
    let tiles = n.div_ceil(triangle::TILE);
    (0..tiles).flat_map(move |panel| {
        (0..(tiles - panel) * TILE_LEN).map(|k| if k < TILE_LEN { 1.0 } else { 2.0 })
    })
}

/// A real entry, or the modulus of a complex one.
#[inline(always)]
fn size<T: Scalar>(entry: T) -> f64 {
    if T::PARTS == 1 { entry.re() } else { entry.abs2().sqrt() }
}

fn values<T: Scalar>(triangle: &Option<Arc<Triangle<T>>>) -> &[T] {
    triangle.as_ref().map_or(&[], |triangle| &triangle.values)
}

impl<T: Scalar> TileTerm<T> {
    pub fn is_constraint(&self) -> bool {
        !matches!(self.shape, Shape::Separable(interval) if !interval.is_constraint())
    }

    /// The interval of the fused pass. A term that is not separable takes a free step there.
    fn interval(&self) -> Option<Interval> {
        match self.shape {
            Shape::Separable(interval) if !self.is_one_group => Some(interval),
            _ => None,
        }
    }

    fn weight(&self, position: usize) -> f64 {
        values(&self.weights).get(position).copied().unwrap_or(1.0)
    }

    /// The prox of `step` g*, for a term that is not separable.
    fn prox(&self, n: usize, y: &mut [T], step: f64) {
        match self.shape {
            Shape::Separable(interval) => {
                let length = frobenius_norm(n, y).max(f64::MIN_POSITIVE);
                scale(y, interval.prox(length, step, 1.0) / length);
            }
            Shape::Budget(budget) => {
                let entries = y.iter().zip(copies(n)).enumerate();
                let moduli =
                    entries.map(|(k, (&y, copies))| (size(y).abs(), self.weight(k), copies));
                // Padding has no modulus, and is never above a level of 0 or more.
                let level = water_level(moduli.filter(|item| item.0 > 0.0), step * budget).max(0.0);
                for (k, y) in y.iter_mut().enumerate().filter(|entry| *entry.1 != T::ZERO) {
                    *y *= (level * self.weight(k) / size(*y).abs()).min(1.0);
                }
            }
            Shape::Maximum(_) => {}
        }
    }

    /// Moves a caller's Y into its set.
    pub fn project(&self, n: usize, y: &mut [T]) {
        let Some(interval) = self.interval() else { return self.prox(n, y, 0.0) };
        for (k, y) in y.iter_mut().enumerate().filter(|entry| *entry.1 != T::ZERO) {
            *y *= interval.prox(size(*y), 0.0, self.weight(k)) / size(*y);
        }
    }

    pub fn offset_norm(&self) -> f64 {
        self.offset.as_ref().map_or(0.0, |offset| frobenius_norm(offset.n, &offset.values))
    }

    /// For a penalty, a bound on ‖∇g‖ at residuals up to this `norm`.
    pub fn steepness(&self, n: usize, norm: f64) -> f64 {
        let Shape::Separable(interval) = self.shape else { return 0.0 };
        let weights = match &self.weights {
            Some(weights) => (
                weights.values.iter().copied().fold(0.0, f64::max),
                frobenius_norm(n, &weights.values),
            ),
            None => (1.0, if self.is_one_group { 1.0 } else { n as f64 }),
        };
        steepness(interval, weights, norm)
    }

    pub fn figures(&self, n: usize, x: LowRank<T>, y: &[T]) -> TermFigures {
        let (offset, interval) = (values(&self.offset), self.interval());
        let [mut value, mut dual_cost, mut excess_squares, mut gain] = [0.0; 4];
        // Only for a term that is not separable: Σ w|r|, Σ |r|², and the largest |y|/w.
        let [mut spent, mut squares, mut steepest] = [0f64; 3];
        for_each_entry(n, x, |entry, k, copies| {
            let (b, weight) = (offset.get(k).copied().unwrap_or(T::ZERO), self.weight(k));
            let (residual, multiplier) = (size(entry - b), size(y[k]));
            dual_cost += copies * (y[k].conj() * b).re();
            if let Some(interval) = interval {
                let excess = interval.excess(residual, weight);
                value += copies * interval.value(residual, weight);
                dual_cost += copies * interval.conjugate(multiplier, weight);
                excess_squares += copies * excess * excess;
                gain += copies * (multiplier * excess).abs();
            } else {
                spent += copies * weight * residual.abs();
                squares += copies * residual * residual;
                steepest = steepest.max(multiplier.abs() / weight);
            }
        });
        let mut excess = excess_squares.sqrt();
        match self.shape {
            Shape::Separable(interval) if self.is_one_group => {
                let length = frobenius_norm(n, y);
                (value, excess) =
                    (interval.value(squares.sqrt(), 1.0), interval.excess(squares.sqrt(), 1.0));
                (dual_cost, gain) = (dual_cost + interval.conjugate(length, 1.0), length * excess);
            }
            Shape::Budget(budget) => {
                excess = squares.sqrt() * (1.0 - budget / spent).max(0.0);
                (dual_cost, gain) =
                    (dual_cost + budget * steepest, steepest * (spent - budget).max(0.0));
            }
            _ => {}
        }
        let violation = self.is_constraint().then(|| {
            let residual = excess / self.offset_norm().max(norm(x.weights)).max(f64::MIN_POSITIVE);
            Violation {
                residual,
                rounding: f64::EPSILON,
                scaled_residual: 0.0,
                worst_row: 0.0,
                gain,
            }
        });
        TermFigures { value, dual_cost, violation }
    }
}

/// As an operator, the sum of the Y and of a dense linear cost, which saves a product of its own.
pub struct TileTerms<T> {
    pub terms: Vec<TileTerm<T>>,
    /// The cost is this multiple of that triangle.
    pub cost: Option<(f64, Arc<Triangle<T>>)>,
    gradient: Packed<T>,
    threads: usize,
}

impl<T: Scalar> TileTerms<T> {
    pub fn new(
        n: usize,
        terms: Vec<TileTerm<T>>,
        cost: Option<(f64, Arc<Triangle<T>>)>,
    ) -> Result<Self> {
        Ok(Self { terms, cost, gradient: Packed::new(Triangle::zeros(n)?), threads: 1 })
    }

    /// The doubles in the Y of one term.
    pub fn dual_len(&self) -> usize {
        stored_len(self.dimension()) * T::PARTS
    }

    pub fn set_threads(&mut self, threads: usize) -> Result<()> {
        self.threads = threads;
        self.gradient.set_threads(threads)
    }

    /// Each term with its part of `y`.
    pub fn with_duals<'a>(
        &'a self,
        y: &'a [f64],
    ) -> impl Iterator<Item = (&'a TileTerm<T>, &'a [T])> {
        self.terms.iter().zip(y.chunks_exact(self.dual_len()).map(cast_slice))
    }

    /// Moves the Y by `ascent`, and takes the gradient. Returns ‖ΔX‖ over the entries of Y that moved,
    /// or `None` if `ascent` leaves out the `previous` point.
    pub fn advance(
        &mut self,
        previous: LowRank<T>,
        next: LowRank<T>,
        ascent: Ascent,
        y: &mut [f64],
    ) -> Option<f64> {
        let (n, Ascent { step, on_next, on_previous }) = (self.dimension(), ascent);
        let previous = if on_previous == 0.0 { LowRank::ZERO } else { previous };
        let cost =
            self.cost.as_ref().map_or((0.0, &[][..]), |(multiple, m)| (*multiple, &m.values[..]));
        let (mut update, mut squares) = (GradientUpdate::Write(cost.0, cost.1), 0.0);
        for (term, y) in self.terms.iter().zip(y.chunks_exact_mut(stored_len(n) * T::PARTS)) {
            let (y, gradient) = (cast_slice_mut(y), &mut self.gradient.triangle.values);
            let mut pass = TilePass {
                n,
                interval: term.interval().unwrap_or(Interval::FREE),
                offset: values(&term.offset),
                weights: values(&term.weights),
                gradient: std::mem::replace(&mut update, GradientUpdate::Add),
                step,
                next,
                previous,
                on_next,
                on_previous,
            };
            if term.interval().is_none() && step > 0.0 {
                squares += TilePass { gradient: GradientUpdate::Keep, ..pass }.run(
                    self.threads,
                    y,
                    gradient,
                );
                term.prox(n, y, step);
                pass.step = 0.0;
            }
            squares += pass.run(self.threads, y, gradient);
        }
        (on_previous != 0.0).then(|| squares.sqrt())
    }

    /// Adds the moduli of the diagonal entries of each Y.
    pub fn add_diagonal_terms(&self, y: &[f64], sizes: &mut [f64]) {
        let n = self.dimension();
        for (_, y) in self.with_duals(y) {
            (0..n).for_each(|i| sizes[i] += y[triangle::position(n, i, i)].abs());
        }
    }

    pub fn operator_bound(&self) -> f64 {
        frobenius_norm(self.dimension(), &self.gradient.triangle.values)
    }
}

impl<T: Scalar> Operator<T> for TileTerms<T> {
    fn dimension(&self) -> usize {
        self.gradient.dimension()
    }

    fn apply(&mut self, scale: f64, block: &[T], out: &mut [T]) {
        self.gradient.apply(scale, block, out);
    }

    fn add_to_dense(&mut self, scale: f64, dense: &mut Blocks<T>) {
        self.gradient.add_to_dense(scale, dense);
    }
}
