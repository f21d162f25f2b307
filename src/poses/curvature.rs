//! The lowest eigenvalue of S, by Lanczos. It gives a direction in which to raise the rank, and where there
//! is no factor, a bound too.
//!
//! With the factor M = L Lᴴ, the matrix is L⁻¹ S L⁻ᴴ = I − L⁻¹ Λ L⁻ᴴ. Without it, it is W S W + U Uᴴ, where W
//! holds the rows' weights, and U lifts the null vectors of S: the columns of Y, and a common translation.
//! Each acts on the D columns of a strip at once.

use super::blocks::{Block, Layout, add_multiple, squares};
use super::network::Network;
use super::state::Synchroniser;
use crate::clock::Deadline;
use crate::error::Result;
use crate::kernels::add_scaled;
use crate::proof::{BlockCholesky, RISK};
use crate::scalar::Scalar;

/// A negative value counts as found once a quarter more steps lower it by less than this share.
const SETTLED: f64 = 0.1;

pub enum Curvature {
    /// S is negative along the strip in the third scratch array.
    Negative,
    /// The matrix has no eigenvalue below this positive one, but with the chance [`RISK`].
    AtLeast(f64),
    Unknown,
}

struct Slack<'a, T, const D: usize> {
    network: &'a Network<T, D>,
    multipliers: &'a [Block<T, D>],
    factor: Option<&'a BlockCholesky<T>>,
    /// The columns of U: those for Y in the layout of Y, with the common translation in the first one's
    /// translation rows.
    lifts: &'a [T],
    rank: usize,
}

impl<T: Scalar, const D: usize> Slack<'_, T, D> {
    /// From the matrix's variables to those of Y.
    fn unscale(&self, strip: &mut [T]) {
        match self.factor {
            Some(factor) => factor.solve_backward(strip.as_chunks_mut::<D>().0),
            None => self.network.scale_rows(1, strip),
        }
    }

    fn multiply(&self, vector: &[T], [unscaled, image]: &mut [&mut [T]; 2], out: &mut [T]) {
        let layout = self.network.layout;
        let (vector, out) = (&vector[..layout.len()], &mut out[..layout.len()]);
        unscaled.copy_from_slice(vector);
        self.unscale(unscaled);
        if let Some(factor) = self.factor {
            image.fill(T::ZERO);
            layout.subtract_multipliers(self.multipliers, unscaled, image);
            factor.solve_forward(image.as_chunks_mut::<D>().0);
            add_scaled(out, 1.0, vector);
        } else {
            self.network.multiply(unscaled, image);
            layout.subtract_multipliers(self.multipliers, unscaled, image);
            self.network.scale_rows(1, image);
            (0..self.rank).for_each(|column| self.lift(column, 0..D, vector, out));
            self.lift(0, D..layout.height, vector, out);
        }
        add_scaled(out, 1.0, image);
    }

    /// Adds u uᴴ `vector`, for the unit vector u along these rows of one column of the lifts.
    fn lift(&self, column: usize, rows: std::ops::Range<usize>, vector: &[T], out: &mut [T]) {
        let Layout { height, nodes, .. } = self.network.layout;
        let lifts = &self.lifts[self.network.layout.at(0, column)..];
        let (vector, out) = (vector.as_chunks::<D>().0, out.as_chunks_mut::<D>().0);
        let all = (0..nodes).flat_map(|node| node * height + rows.start..node * height + rows.end);
        let (mut overlap, mut length) = ([T::ZERO; D], f64::MIN_POSITIVE);
        all.clone().for_each(|row| {
            add_multiple(&mut overlap, lifts[row * D].conj(), &vector[row]);
            length += lifts[row * D].abs2();
        });
        let overlap = overlap.map(|entry| entry * length.recip());
        all.for_each(|row| add_multiple(&mut out[row], lifts[row * D], &overlap));
    }
}

impl<T: Scalar, const D: usize> Synchroniser<T, D> {
    /// Whether about so many `steps` find a direction in which S is negative.
    pub fn find_negative_direction(&mut self, steps: usize, deadline: Deadline) -> Result<bool> {
        if let Some(factors) = &mut self.factors {
            self.work.factorizations += u64::from(factors.prepare_m(&self.network, deadline));
            if !factors.holds_m {
                return Ok(false);
            }
        }
        Ok(matches!(self.search_curvature(steps, deadline)?, Curvature::Negative))
    }

    /// Needs the factor of M to be held, if there is one.
    pub(super) fn search_curvature(
        &mut self,
        steps: usize,
        deadline: Deadline,
    ) -> Result<Curvature> {
        let (network, layout, len) = (&self.network, self.layout(), self.network.layout.len());
        let [unscaled, image, direction, lifts] = &mut self.scratch;
        // A vector z is orthogonal to these if W z is orthogonal to Y over the rotation rows, and has a
        // weighted mean translation of 0.
        let lifts = &mut lifts[..layout.len()];
        lifts.copy_from_slice(&self.point[..layout.len()]);
        network.scale_rows(1, lifts);
        for row in (0..layout.rows()).filter(|row| row % layout.height == D) {
            lifts[row * D] = T::real(network.weights[row].recip());
        }
        let factor = self.factors.as_ref().map(|factors| &factors.whole);
        let slack =
            Slack { network, multipliers: &self.multipliers, factor, lifts, rank: self.rank };
        let scratch = &mut [&mut unscaled[..len], &mut image[..len]];
        let multiply = &mut |vector: &[T], out: &mut [T]| slack.multiply(vector, scratch, out);

        self.runs += 1;
        let mut last = f64::INFINITY;
        let found = self.lanczos.run_on(len, multiply, self.runs, deadline, &mut |now| {
            let fall = std::mem::replace(&mut last, now.lowest) - now.lowest;
            fall <= -SETTLED * now.lowest
                || now.error(RISK) <= 0.5 * now.lowest
                || now.steps >= steps
        })?;
        self.work.block_products += found.steps as u64;
        if found.lowest > found.error(RISK) {
            return Ok(Curvature::AtLeast(found.lowest - found.error(RISK)));
        }
        if found.lowest >= 0.0
            || !self.lanczos.find_lowest_vector_of(len, multiply, self.runs, deadline)?
        {
            return Ok(Curvature::Unknown);
        }
        self.work.block_products += found.steps as u64;
        direction[..len].copy_from_slice(&self.lanczos.lowest_vector(len)[..len]);
        slack.unscale(&mut direction[..len]);
        Ok(if squares(&direction[..len]) > 0.0 { Curvature::Negative } else { Curvature::Unknown })
    }
}
