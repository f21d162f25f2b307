//! Local optima of −⟨M, X⟩ + λ Σ Wᵢⱼ|Xᵢⱼ| among the X = τvvᴴ, with their duals. A distance from M has the same.
//!
//! At such a v, (Mv)ᵢ = θvᵢ + λ(W|v|)ᵢ sᵢ for a subgradient s of ‖v‖₁. So v is an eigenvector of M − λY if
//! Yᵢⱼ = Wᵢⱼ sᵢ s̄ⱼ on the rows and columns of its support, whatever Y is elsewhere. Steps on y would take long to
//! find those entries where v is small. It only gives the solver its start, but the bound of
//! that start needs |Y| ≤ W.

use super::dense::Dense;
use super::dual_set::cancelling;
use crate::clock::Deadline;
use crate::data::triangle::{self, TILE, TILE_LEN, padded};
use crate::error::Result;
use crate::kernels::threads::{for_each_chunk, parts};
use crate::kernels::{Multiplier, RankOneStep, add_scaled, dot, norm, scale};
use crate::memory;
use crate::scalar::Scalar;

/// A climb ends once v moves by less than this, which costs the gap about its square.
const AT_REST: f64 = 1e-6;
/// A warm v that moves by less is as good as a solve leaves it.
const SOLVED: f64 = 3e-4;
/// It gives up unless the moves fall at this rate, from the first on.
const SLOWEST_RATE: f64 = 0.7;

/// M is the negated slope of `cost` at 0, and W is `radius` times the `weights`, which are empty if all are 1.
pub struct SparseObjective<'a, T> {
    pub cost: &'a Dense<T>,
    pub multiplier: &'a mut Multiplier<T>,
    pub lambda: f64,
    pub radius: f64,
    pub weights: &'a [f64],
}

impl<T: Scalar> SparseObjective<'_, T> {
    /// Writes the entries of Y, from this position of the triangle on, that cancel what they can of M.
    #[inline(always)]
    pub fn write_cancelling(&self, start: usize, y: &mut [T]) {
        let (lambda, radius, multiple) = (self.lambda, self.radius, self.cost.multiple);
        let entry = |m: T, limit: f64| cancelling(m, lambda * limit) * (-multiple * limit);
        let entries = y.iter_mut().zip(&self.cost.data.values[start..]);
        match self.weights {
            [] => entries.for_each(|(y, &m)| *y = entry(m, radius)),
            weights => {
                entries.zip(&weights[start..]).for_each(|((y, &m), w)| *y = entry(m, radius * w))
            }
        }
    }

    /// The entry of W.
    #[inline(always)]
    pub fn limit(&self, position: usize) -> f64 {
        self.radius * self.weights.get(position).copied().unwrap_or(1.0)
    }

    fn multiply(&mut self, vector: &[T], image: &mut [T]) {
        let m = &self.cost.data;
        image.fill(T::ZERO);
        self.multiplier.apply(m.n, &m.values, -self.cost.multiple, vector, image);
    }

    /// Writes |v|, and the `scales` of a [`RankOneStep`], which it returns. Without weights there are none.
    fn scales<'s>(&self, vector: &[T], moduli: &mut [f64], scales: &'s mut [f64]) -> &'s [f64] {
        moduli.iter_mut().zip(vector).for_each(|(modulus, v)| *modulus = v.abs());
        if self.weights.is_empty() {
            return &[];
        }
        let (n, share) = (self.cost.data.n, moduli.iter().sum::<f64>().recip());
        scales.fill(0.0);
        Multiplier::default().apply(n, self.weights, share, moduli, scales);
        scales
    }
}

pub struct Climb<T> {
    vector: Vec<T>,
    /// Mv, and in the end s.
    image: Vec<T>,
    moduli: Vec<f64>,
    scales: Vec<f64>,
    /// The last point that a step gave, and that step's move. In the end a second vector, and M times it.
    spare: Vec<T>,
    /// v before a step.
    before: Vec<T>,
}

impl<T: Scalar> Climb<T> {
    pub fn new(n: usize) -> Result<Self> {
        let (vector, image) = (memory::zeros(padded(n))?, memory::zeros(padded(n))?);
        let (moduli, scales) = (memory::zeros(padded(n))?, memory::zeros(padded(n))?);
        let (spare, before) = (memory::zeros(2 * padded(n))?, memory::zeros(padded(n))?);
        Ok(Self { vector, image, moduli, scales, spare, before })
    }

    /// Climbs from the first vector of `start`. If it gets to a new point, that is left there. An optimum
    /// of rank one gains at least `lead` more than any vector beside it, so a second vector of `start` can
    /// rule the point out.
    pub fn run(
        &mut self,
        objective: &mut SparseObjective<T>,
        lead: f64,
        start: &mut [T],
        is_warm: bool,
        deadline: Deadline,
    ) -> bool {
        let (len, lambda) = (padded(objective.cost.data.n), objective.lambda * objective.radius);
        let (start, others) = start.split_at_mut(len);
        self.vector[..len].copy_from_slice(start);
        let (mut level, mut allowed, mut least) = (0.0, 2.0, if is_warm { SOLVED } else { 0.0 });
        for count in (0..).take_while(|_| !deadline.has_passed()) {
            self.before[..len].copy_from_slice(&self.vector[..len]);
            let (vector, image) = (&mut self.vector[..len], &mut self.image[..len]);
            objective.multiply(vector, image);
            let scales = objective.scales(vector, &mut self.moduli[..len], &mut self.scales[..len]);
            let Some(step) = RankOneStep::find(image, scales, lambda, level) else { return false };
            let moved = step.take(image, scales, vector);
            if !(std::mem::take(&mut least)..allowed).contains(&moved) {
                return false;
            }
            (level, allowed) = (step.level, SLOWEST_RATE * allowed);
            if moved <= AT_REST {
                for (i, entry) in image.iter_mut().enumerate() {
                    *entry = cancelling(*entry, level * scales.get(i).copied().unwrap_or(1.0));
                }
                let rival = others.get(..len).map(|other| self.gain_beside(objective, other));
                let leads = rival.is_none_or(|gain| gain <= step.length - lead);
                if leads {
                    start.copy_from_slice(&self.vector[..len]);
                }
                return leads;
            }
            self.extrapolate(len, count > 0);
        }
        false
    }

    /// Mixes the last two points so as to cancel the most of their moves (Anderson, 1965). One direction
    /// is often much slower than the others, and this removes it.
    fn extrapolate(&mut self, len: usize, has_two: bool) {
        let (vector, step) = (&mut self.vector[..len], &mut self.before[..len]);
        let (last_point, last_step) = self.spare[..2 * len].split_at_mut(len);
        step.iter_mut().zip(&*vector).for_each(|(step, &v)| *step = v - *step);
        add_scaled(last_step, -1.0, step);
        let share = -dot(last_step, step) / dot(last_step, last_step);
        last_step.copy_from_slice(step);
        // Moves that fall at the rate ρ give the share −ρ/(1 − ρ). It is trusted from ρ = −1 to the slowest rate.
        let trusted = -SLOWEST_RATE / (1.0 - SLOWEST_RATE)..0.5;
        let share = if has_two && trusted.contains(&share) { share } else { 0.0 };
        for (v, last) in vector.iter_mut().zip(last_point) {
            (*v, *last) = (*v + (*last - *v) * share, *v);
        }
        scale(vector, norm(vector).recip());
    }

    /// Follows a climb. Off the support, Y cancels what it can of M.
    pub fn write_dual(&self, objective: &SparseObjective<T>, y: &mut [T]) {
        let n = objective.cost.data.n;
        let (vector, signs) = (&self.vector[..padded(n)], &self.image[..padded(n)]);
        let (vector_tiles, sign_tiles) =
            (vector.as_chunks::<TILE>().0, signs.as_chunks::<TILE>().0);
        let write_tile = |start: usize, (top, left): (usize, usize), tile: &mut [T]| {
            objective.write_cancelling(start, tile);
            let in_support = vector_tiles[top].map(|entry| entry != T::ZERO);
            for (offset, out) in tile.as_chunks_mut::<TILE>().0.iter_mut().enumerate() {
                let column = left * TILE + offset;
                let is_whole = vector[column] != T::ZERO;
                for row in (0..TILE).filter(|&row| is_whole || in_support[row]) {
                    let limit = objective.limit(start + offset * TILE + row);
                    out[row] = sign_tiles[top][row] * signs[column].conj() * limit;
                }
            }
        };
        let (panels, parts) = (vector_tiles.len(), parts(objective.multiplier.threads(), y.len()));
        let part_len = y.len().div_ceil(parts).next_multiple_of(TILE_LEN);
        for_each_chunk(parts > 1, y, part_len, |first, part| {
            let places = (0..panels).flat_map(|left| (left..panels).map(move |top| (top, left)));
            let tiles = places.skip(first / TILE_LEN).zip(part.chunks_exact_mut(TILE_LEN));
            for (index, (place, tile)) in tiles.enumerate() {
                write_tile(first + index * TILE_LEN, place, tile);
            }
        });
        for i in (0..n).filter(|&i| vector[i] == T::ZERO) {
            let position = triangle::position(n, i, i);
            y[position] = T::real(objective.limit(position));
        }
    }

    /// uᴴMu − λ|u|ᵀW|u| for the unit u along the part of `other` that is orthogonal to v.
    fn gain_beside(&mut self, objective: &mut SparseObjective<T>, other: &[T]) -> f64 {
        let len = other.len();
        let ((u, image), pairs) =
            (self.spare[..2 * len].split_at_mut(len), self.vector.iter().zip(other));
        let overlap: T = pairs.clone().map(|(v, &entry)| v.conj() * entry).sum();
        u.iter_mut().zip(pairs).for_each(|(u, (&v, &entry))| *u = entry - v * overlap);
        objective.multiply(u, image);
        let moduli = &mut self.moduli[..len];
        let scales = objective.scales(u, moduli, &mut self.scales[..len]);
        let size: f64 = moduli.iter().sum();
        let penalty = size * if scales.is_empty() { size } else { dot(moduli, scales) };
        (dot(u, image) - objective.lambda * objective.radius * penalty) / dot(u, u)
    }
}
