//! Local optima of −⟨M, X⟩ + λ‖X‖₁ among the X = τvvᴴ, with their duals. A distance from M has the same.
//!
//! At such a v, Mv = θv + λ‖v‖₁ s for a subgradient s of ‖v‖₁. So v is an eigenvector of M − λY if
//! Y = ssᴴ on the rows and columns of its support, whatever Y is elsewhere. Steps on y would take long to
//! find those entries where v is small. Nothing here is trusted: it only gives the solver its start.

use super::entrywise::cancelling;
use crate::clock::Deadline;
use crate::data::triangle::{self, Triangle, padded};
use crate::error::Result;
use crate::kernels::{Multiplier, rank_one_threshold};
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
}

impl<T: Scalar> Climb<T> {
    pub fn new(n: usize) -> Result<Self> {
        let (vector, image) = (memory::zeros(padded(n))?, memory::zeros(padded(n))?);
        Ok(Self { vector, image, sizes: memory::zeros(padded(n))? })
    }

    /// Climbs from `start`. If it gets to a new point, that is left there. Each step maximises with
    /// vᴴMv replaced by its tangent.
    pub fn run(
        &mut self,
        (m, multiplier): (&Triangle<T>, &mut Multiplier<T>),
        lambda: f64,
        (start, warm): (&mut [T], bool),
        deadline: Deadline,
    ) -> bool {
        let len = padded(m.n);
        let (vector, image) = (&mut self.vector[..len], &mut self.image[..len]);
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
                start.copy_from_slice(vector);
                return true;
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
