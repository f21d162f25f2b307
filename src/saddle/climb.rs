//! Local optima of −⟨M, X⟩ + λ‖X‖₁ among the X = τvvᴴ, with their duals. A distance from M has the same.
//!
//! At such a v, Mv = θv + λ‖v‖₁ s for a subgradient s of ‖v‖₁. So v is an eigenvector of M − λY if
//! Y = ssᴴ on the rows and columns of its support, whatever Y is elsewhere. Steps on y would take long to
//! find those entries where v is small. It only gives the solver its start, but the bound of
//! that start needs |Y| ≤ 1.

use super::dual_set::cancelling;
use crate::clock::Deadline;
use crate::data::triangle::{self, Triangle, padded};
use crate::error::Result;
use crate::kernels::{Multiplier, dot, rank_one_threshold};
use crate::memory;
use crate::scalar::Scalar;

/// A climb ends once v moves by less than this, which costs the gap about its square.
const AT_REST: f64 = 1e-6;
/// A warm v that moves by less is as good as a solve leaves it.
const SOLVED: f64 = 3e-4;
/// It gives up unless the moves fall at this rate, from the first on.
const SLOWEST_RATE: f64 = 0.7;

pub struct Climb<T> {
    vector: Vec<T>,
    /// Mv, and in the end s.
    image: Vec<T>,
    sizes: Vec<f64>,
    /// A second vector, and M times it.
    rival: Vec<T>,
}

impl<T: Scalar> Climb<T> {
    pub fn new(n: usize) -> Result<Self> {
        let (vector, image) = (memory::zeros(padded(n))?, memory::zeros(padded(n))?);
        Ok(Self {
            vector,
            image,
            sizes: memory::zeros(padded(n))?,
            rival: memory::zeros(2 * padded(n))?,
        })
    }

    /// Climbs from the first vector of `start`. If it gets to a new point, that is left there. Each
    /// step maximises with vᴴMv replaced by its tangent. An optimum of rank one gains at least `lead`
    /// more than any vector beside it, so a second vector of `start` can rule the point out.
    pub fn run(
        &mut self,
        (m, multiplier): (&Triangle<T>, &mut Multiplier<T>),
        (lambda, lead): (f64, f64),
        (start, warm): (&mut [T], bool),
        deadline: Deadline,
    ) -> bool {
        let len = padded(m.n);
        let (vector, image) = (&mut self.vector[..len], &mut self.image[..len]);
        let (start, others) = start.split_at_mut(len);
        vector.copy_from_slice(start);
        let (mut level, mut allowed, mut least) = (0.0, 2.0, if warm { SOLVED } else { 0.0 });
        while !deadline.has_passed() {
            image.fill(T::ZERO);
            multiplier.apply(m.n, &m.values, 1.0, vector, image);
            self.sizes.iter_mut().zip(&*image).for_each(|(size, own)| *size = own.abs());
            let Some((next, length)) = rank_one_threshold(&self.sizes[..len], lambda, level) else {
                return false;
            };
            level = next;
            let mut squares = 0.0;
            for ((v, own), &size) in vector.iter_mut().zip(image.iter_mut()).zip(&self.sizes) {
                *own = cancelling(*own, level);
                let new = *own * ((size - level).max(0.0) / length);
                squares += (new - std::mem::replace(v, new)).abs2();
            }
            if !(std::mem::take(&mut least)..allowed).contains(&squares.sqrt()) {
                return false;
            }
            if squares.sqrt() <= AT_REST {
                let scratch = self.rival[..2 * len].split_at_mut(len);
                let gain = |other| gain_beside((m, multiplier), lambda, (vector, other), scratch);
                let leads = others.get(..len).map(gain).is_none_or(|gain| gain <= length - lead);
                if leads {
                    start.copy_from_slice(vector);
                }
                return leads;
            }
            allowed *= SLOWEST_RATE;
        }
        false
    }

    /// Follows a climb. Off the support, Y cancels what it can of M.
    pub fn write_dual(&self, m: &Triangle<T>, lambda: f64, y: &mut [T]) {
        triangle::for_each(m.n, |position, row, column| {
            y[position] = if self.vector[row] != T::ZERO || self.vector[column] != T::ZERO {
                self.image[row] * self.image[column].conj()
            } else if row == column {
                T::ONE
            } else {
                cancelling(m.values[position], lambda)
            };
        });
    }
}

/// uᴴMu − λ‖u‖₁² for the unit u along the part of `other` that is orthogonal to `vector`.
fn gain_beside<T: Scalar>(
    (m, multiplier): (&Triangle<T>, &mut Multiplier<T>),
    lambda: f64,
    (vector, other): (&[T], &[T]),
    (u, image): (&mut [T], &mut [T]),
) -> f64 {
    let overlap = vector.iter().zip(other).fold(T::ZERO, |sum, (v, &own)| sum + v.conj() * own);
    u.iter_mut().zip(vector.iter().zip(other)).for_each(|(u, (&v, &own))| *u = own - v * overlap);
    image.fill(T::ZERO);
    multiplier.apply(m.n, &m.values, 1.0, u, image);
    let size: f64 = u.iter().map(|own| own.abs()).sum();
    (dot(u, image) - lambda * size * size) / dot(u, u)
}
