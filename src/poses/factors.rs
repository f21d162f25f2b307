//! The sparse factors that precondition the steps, and which of them are up to date.

use super::blocks::{Layout, add_multiple};
use super::frame::Frame;
use super::network::Network;
use crate::clock::Deadline;
use crate::error::Result;
use crate::memory;
use crate::proof::{BlockCholesky, Elimination};
use crate::scalar::Scalar;

/// The margins are this many times the rounding that is expected, so that the first try holds.
const MARGIN: f64 = 2.0;

/// Each node expects this `multiple` of the largest error among its rows.
fn set_margins(margins: &mut [f64], multiple: f64, errors: &[f64]) {
    let nodes = errors.chunks_exact(errors.len() / margins.len());
    for (margin, errors) in margins.iter_mut().zip(nodes) {
        *margin = MARGIN * multiple * errors.iter().fold(0.0, |largest, error| error.max(largest));
    }
}

pub struct Factors<T> {
    /// It has the pattern of M. The start and the proof use it too.
    pub whole: BlockCholesky<T>,
    /// Whether that is the factor of M now.
    pub holds_m: bool,
    /// Takes the place of M at rank D.
    pub frame: Option<Frame<T>>,
    /// That of the translations' Laplacian, and whether it is made.
    laplacian: Option<(BlockCholesky<T>, bool)>,
    /// A row for each node.
    translations: Vec<T>,
    /// For each node, the share of the diagonal that the proof takes off to cover its own rounding.
    pub margins: Vec<f64>,
    pub threads: usize,
}

impl<T: Scalar> Factors<T> {
    pub fn new<const D: usize>(
        network: &Network<T, D>,
        elimination: &Elimination,
        depth: usize,
    ) -> Result<Self> {
        let (layout, has_translations) = (network.layout, network.layout.has_translations());
        let laplacian = || BlockCholesky::new(elimination, 1, None).map(|factor| (factor, false));
        Ok(Self {
            whole: BlockCholesky::new(elimination, layout.height, has_translations.then_some(D))?,
            holds_m: false,
            frame: Frame::new(network, elimination, depth)?,
            laplacian: has_translations.then(laplacian).transpose()?,
            translations: memory::zeros(layout.nodes * D)?,
            margins: memory::zeros(layout.nodes)?,
            threads: 1,
        })
    }

    /// Factorises the translations' Laplacian, which never changes, unless that is done.
    pub fn prepare_laplacian<const D: usize>(
        &mut self,
        network: &Network<T, D>,
        deadline: Deadline,
    ) {
        if let Some((factor, is_made @ false)) = &mut self.laplacian {
            let assemble = |factor: &mut _| network.assemble(D..D + 1, factor);
            *is_made = factor.factorise_regularised(&assemble, self.threads, deadline);
        }
    }

    /// Factorises M, unless that is done. Returns whether it had to.
    pub fn prepare_m<const D: usize>(
        &mut self,
        network: &Network<T, D>,
        deadline: Deadline,
    ) -> bool {
        let is_due = !self.holds_m;
        if is_due {
            let assemble = |factor: &mut _| network.assemble(0..network.layout.height, factor);
            self.holds_m = self.whole.factorise_regularised(&assemble, self.threads, deadline);
        }
        is_due
    }

    /// Makes the factors that a step from `point` needs, unless `deadline` passes. Returns whether it had
    /// to make a large one.
    pub fn prepare<const D: usize>(
        &mut self,
        network: &Network<T, D>,
        point: &[T],
        deadline: Deadline,
    ) -> bool {
        self.prepare_laplacian(network, deadline);
        match &mut self.frame {
            Some(frame) if point.len() == network.layout.len() => {
                // A resumed solve would not hold it, and must do the same work.
                self.holds_m = false;
                frame.prepare(network, point, self.threads, deadline)
            }
            frame => {
                frame.iter_mut().for_each(Frame::outdate);
                self.prepare_m(network, deadline)
            }
        }
    }

    /// Whether [`Self::prepare`] has succeeded for a point of so many strips, and no proof has undone that.
    pub fn is_ready(&self, strips: usize) -> bool {
        let frame = self.frame.as_ref().filter(|_| strips == 1);
        self.laplacian.iter().all(|laplacian| laplacian.1)
            && frame.map_or(self.holds_m, |frame| frame.is_ready)
    }

    /// Sets the margins from the factor that preconditions a point of this layout. Its rounding foretells the
    /// proof's, and grows as the square of the real rows that a node has.
    pub fn foresee_margins<const D: usize>(&mut self, layout: Layout<D>) {
        let (errors, parts) = match self.frame.as_mut().filter(|_| layout.strips == 1) {
            Some(frame) => (frame.factor.rounding(), 1),
            None => (self.whole.rounding(), T::PARTS),
        };
        let ratio = (layout.rows() * T::PARTS) as f64 / (errors.len() * parts) as f64;
        set_margins(&mut self.margins, (ratio * ratio).max(1.0), errors);
    }

    /// Whether the margins cover the rounding of the whole factor. If not, they are raised to.
    pub fn check_margins(&mut self) -> bool {
        let errors = self.whole.rounding();
        let mut nodes = errors.chunks_exact(errors.len() / self.margins.len()).zip(&self.margins);
        let covers = nodes.all(|(errors, margin)| errors.iter().all(|error| error <= margin));
        if !covers {
            set_margins(&mut self.margins, 1.0, errors);
        }
        covers
    }

    /// Gives `values` the translations that are best for their rotations.
    pub fn fit_translations<const D: usize>(&mut self, network: &Network<T, D>, values: &mut [T]) {
        let Some((laplacian, true)) = &self.laplacian else { return };
        let (height, change) = (D + 1, self.translations.as_chunks_mut::<D>().0);
        for rows in values.as_chunks_mut::<D>().0.chunks_exact_mut(network.layout.rows()) {
            change.fill([T::ZERO; D]);
            for edge in &network.edges {
                let (i, j) = (edge.from as usize, edge.to as usize);
                let residual = edge.displacement(&rows[i * height..], &rows[j * height + D]);
                add_multiple(&mut change[i], T::real(edge.tau), &residual);
                add_multiple(&mut change[j], T::real(-edge.tau), &residual);
            }
            laplacian.solve(change);
            for (node, change) in rows.chunks_exact_mut(height).zip(&*change) {
                add_multiple(&mut node[D], T::ONE, change);
            }
        }
    }
}

/// Writes about H⁻¹ `given`, for the Hessian H on the manifold at `point`: by the [`Frame`], by the factor
/// of M, or else by its diagonal.
pub fn precondition<T: Scalar, const D: usize>(
    network: &Network<T, D>,
    factors: &mut Option<Factors<T>>,
    point: &[T],
    given: &[T],
    out: &mut [T],
) {
    let layout = Layout { strips: point.len() / network.layout.strip_len(), ..network.layout };
    match factors.as_mut().filter(|factors| factors.is_ready(layout.strips)) {
        Some(Factors { frame: Some(frame), .. }) if layout.strips == 1 => {
            frame.solve(layout, point, given, out)
        }
        // The translations are eliminated, as the projection would leave them behind.
        Some(factors) => {
            out.copy_from_slice(given);
            for rows in out.as_chunks_mut::<D>().0.chunks_exact_mut(layout.rows()) {
                rows.chunks_exact_mut(layout.height).for_each(|node| node[D..].fill([T::ZERO; D]));
                factors.whole.solve(rows);
            }
            layout.project(point, out);
            factors.fit_translations(network, out);
        }
        None => {
            out.copy_from_slice(given);
            network.scale_rows(2, out);
            layout.project(point, out);
        }
    }
}
