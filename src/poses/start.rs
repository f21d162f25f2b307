//! The first point of a solve.

use super::blocks::{
    Layout, add_block, add_multiple, adjoint, identity, nearest_rotation, product,
};
use super::frame::Frame;
use super::network::{Edge, Network};
use super::state::Synchroniser;
use crate::clock::Deadline;
use crate::error::Result;
use crate::scalar::Scalar;

impl<T: Scalar, const D: usize> Synchroniser<T, D> {
    pub fn start_cold(&mut self, deadline: Deadline) -> Result<()> {
        self.rank = D;
        let (network, layout) = (&self.network, self.network.layout);
        let point = &mut self.point[..layout.len()];
        point.fill(T::ZERO);
        match &mut self.factors {
            // The chordal start (Martinec and Pajdla, 2007): the best matrices with the last one held at I,
            // each then moved to the nearest rotation.
            Some(factors) => {
                let (compact, last) = (Layout::<D> { height: D, ..layout }, layout.nodes - 1);
                let relaxed = &mut self.scratch[0][..compact.len()];
                relaxed.fill(T::ZERO);
                for edge in network.edges.iter().rev().take_while(|edge| later(edge) == last) {
                    let (node, turn) = seen_from(edge, last);
                    add_block(compact.block_mut(relaxed, node, 0), edge.kappa, &turn);
                }
                let assemble = |factor: &mut _| network.assemble(0..D, factor);
                let is_solved =
                    factors.whole.factorise_regularised(&assemble, factors.threads, deadline);
                if is_solved {
                    factors.whole.solve(relaxed.as_chunks_mut::<D>().0);
                }
                // Without translations that was the factor of M.
                factors.holds_m = is_solved && !layout.has_translations();
                self.work.factorizations += 1;
                *compact.block_mut(relaxed, last, 0) = identity();
                for node in 0..layout.nodes {
                    *layout.block_mut(point, node, 0) =
                        nearest_rotation(compact.block(relaxed, node, 0));
                }
            }
            None => follow_edges(network, point),
        }
        self.start_warm(deadline)
    }

    /// From the point held, which need not be feasible.
    pub fn start_warm(&mut self, deadline: Deadline) -> Result<()> {
        self.factors
            .iter_mut()
            .for_each(|factors| factors.prepare_laplacian(&self.network, deadline));
        self.frame().into_iter().for_each(Frame::outdate);
        self.retract();
        self.evaluate();
        self.drop_columns()?;
        self.differentiate(deadline);
        self.radius = self.unit().sqrt();
        self.work.max_rank = self.rank as u64;
        Ok(())
    }
}

fn later<T, const D: usize>(edge: &Edge<T, D>) -> usize {
    edge.from.max(edge.to) as usize
}

/// The other end of an edge at `node`, and the matrix that takes the rotation of `node` to its.
fn seen_from<T: Scalar, const D: usize>(edge: &Edge<T, D>, node: usize) -> (usize, [[T; D]; D]) {
    match edge.from as usize == node {
        true => (edge.to as usize, edge.turn),
        false => (edge.from as usize, adjoint(&edge.turn)),
    }
}

/// Gives each node in turn the mean of the poses that its earlier neighbours predict. In breadth-first
/// order, every node but the first has one.
fn follow_edges<T: Scalar, const D: usize>(network: &Network<T, D>, point: &mut [T]) {
    let (layout, height) = (network.layout, network.layout.height);
    *layout.block_mut(point, 0, 0) = identity();
    for edges in network.edges.chunk_by(|a, b| later(a) == later(b)) {
        let (node, mut sum) = (later(&edges[0]), [[T::ZERO; D]; D]);
        for edge in edges {
            let (other, turn) = seen_from(edge, node);
            add_block(
                &mut sum,
                edge.kappa,
                &product(&adjoint(&turn), layout.block(point, other, 0)),
            );
        }
        *layout.block_mut(point, node, 0) = nearest_rotation(&sum);
        if layout.has_translations() {
            let (rows, mut mean) = (point.as_chunks_mut::<D>().0, [T::ZERO; D]);
            let total: f64 = edges.iter().map(|edge| edge.tau).sum();
            for edge in edges {
                let (i, j) = (edge.from as usize * height, edge.to as usize * height);
                let share = edge.tau / if edge.to as usize == node { -total } else { total };
                add_multiple(
                    &mut mean,
                    T::real(share),
                    &edge.displacement(&rows[i..], &rows[j + D]),
                );
            }
            rows[node * height + D] = mean;
        }
    }
}
