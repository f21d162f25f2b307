//! One Newton step: conjugate gradients within a trust region (Steihaug, 1983), and then a line
//! search along what they found, so that a poor model wastes none of their work.

use bytemuck::{cast_slice, cast_slice_mut};

use super::lagrangian::{Cost, Lagrangian};
use crate::clock::Deadline;
use crate::error::Result;
use crate::kernels::{add_scaled, dot, norm, vectorised};
use crate::memory::Aligned;
use crate::scalar::Scalar;

/// A step is halved until it gains this share of what its slope promises, at most so many times.
const ARMIJO: f64 = 0.05;
const HALVINGS: usize = 30;

/// Writes an approximate H⁻¹ of its second argument to its third.
pub type Precondition<'a, T> = &'a mut dyn FnMut(&mut Lagrangian<T>, &[T], &mut [T]);

#[derive(Clone, Copy)]
pub struct Limits<'a> {
    /// The residual that is small enough.
    pub residual: f64,
    pub products: usize,
    pub deadline: Deadline<'a>,
}

#[derive(Clone, Copy, Default)]
pub struct Direction {
    pub products: usize,
    /// The fall of the quadratic model.
    gain: f64,
    on_boundary: bool,
    /// Whether [`Descent::correct`] has left a correction in place of the residual.
    is_corrected: bool,
}

#[derive(Default)]
pub struct Descent<T> {
    pub radius: f64,
    step: Aligned<T>,
    residual: Aligned<T>,
    search: Aligned<T>,
    /// Free between steps.
    pub image: Aligned<T>,
}

impl<T: Scalar> Descent<T> {
    pub fn reserve(&mut self, len: usize) -> Result<()> {
        [&mut self.step, &mut self.residual, &mut self.search, &mut self.image]
            .into_iter()
            .try_for_each(|block| block.reserve(len))
    }

    pub fn find_direction(
        &mut self,
        lagrangian: &mut Lagrangian<T>,
        cost: Cost<T>,
        precondition: Precondition<T>,
        limits: Limits,
    ) -> Direction {
        let len = lagrangian.layout.entries();
        let [step, residual, search, image] =
            [&mut self.step, &mut self.residual, &mut self.search, &mut self.image]
                .map(|block| &mut block[..len]);
        step.fill(T::ZERO);
        residual.iter_mut().zip(lagrangian.gradient()).for_each(|(entry, &slope)| *entry = -slope);
        precondition(lagrangian, residual, search);
        let (mut found, mut squares, mut energy) =
            (Direction::default(), 0.0, dot(residual, search));
        while energy > 0.0 && found.products < limits.products {
            lagrangian.multiply_hessian(cost, search, image);
            found.products += 1;
            let (curvature, overlap, search_squares) =
                (dot(search, image), dot(step, search), dot(search, search));
            let room = (self.radius.powi(2) - squares).max(0.0);
            let furthest =
                ((overlap * overlap + search_squares * room).sqrt() - overlap) / search_squares;
            if !(furthest.is_finite() && curvature.is_finite()) {
                break;
            }
            found.on_boundary = energy >= furthest * curvature;
            let length = if found.on_boundary { furthest } else { energy / curvature };
            add_scaled(step, length, search);
            squares += length * (2.0 * overlap + length * search_squares);
            found.gain += length * (energy - 0.5 * length * curvature);
            add_scaled(residual, -length, image);
            if found.on_boundary
                || norm(residual) <= limits.residual
                || limits.deadline.has_passed()
            {
                break;
            }
            precondition(lagrangian, residual, image);
            let previous = std::mem::replace(&mut energy, dot(residual, image));
            let kept = energy / previous;
            let (search, fresh): (&mut [f64], &[f64]) = (cast_slice_mut(search), cast_slice(image));
            vectorised(|| search.iter_mut().zip(fresh).for_each(|(d, z)| *d = z + kept * *d));
        }
        found
    }

    /// A second-order correction: curves the path into R + t D + t² E, so that the constraints change
    /// along it as their linearisation expects. A large penalty would reject a straight step (the Maratos
    /// effect). It needs a preconditioner that is close to H⁻¹.
    pub fn correct(
        &mut self,
        lagrangian: &mut Lagrangian<T>,
        precondition: Precondition<T>,
        direction: &mut Direction,
    ) {
        let len = lagrangian.layout.entries();
        let (error, correction) = (&mut self.image[..len], &mut self.residual[..len]);
        lagrangian.second_order_gradient(&self.step[..len], correction, error);
        precondition(lagrangian, error, correction);
        direction.is_corrected = norm(correction) < norm(&self.step[..len]);
    }

    /// Moves the factor along the direction last found, and takes the gradient there. `largest`
    /// limits the radius.
    pub fn advance(
        &mut self,
        lagrangian: &mut Lagrangian<T>,
        cost: Cost<T>,
        direction: Direction,
        largest: f64,
    ) {
        let len = lagrangian.layout.entries();
        let (step, origin) = (&self.step[..len], &mut self.search[..len]);
        let (before, noise, slope) =
            (lagrangian.value, lagrangian.noise, -dot(lagrangian.gradient(), step));
        origin.copy_from_slice(lagrangian.factor());
        let mut share = 1.0;
        for halving in 0..=HALVINGS {
            add_scaled(&mut lagrangian.factor[..len], share, step);
            if direction.is_corrected {
                add_scaled(&mut lagrangian.factor[..len], -share * share, &self.residual[..len]);
            }
            lagrangian.retract();
            lagrangian.evaluate(cost);
            if before - lagrangian.value >= ARMIJO * share * slope - noise || share == 0.0 {
                break;
            }
            lagrangian.factor[..len].copy_from_slice(origin);
            share = if halving + 1 < HALVINGS { 0.5 * share } else { 0.0 };
        }
        if share < 1.0 {
            self.radius = share.max(0.25) * norm(step).max(1e-12 * largest);
        } else if direction.on_boundary && before - lagrangian.value + noise > 0.5 * direction.gain
        {
            self.radius = (2.0 * self.radius).min(largest);
        }
        lagrangian.differentiate();
    }
}
