//! The factors of M and of the translations' Laplacian, which precondition the steps.

use std::ops::Range;

use super::blocks::add_multiple;
use super::network::Network;
use crate::clock::Deadline;
use crate::error::Result;
use crate::memory;
use crate::proof::{BlockCholesky, Elimination};
use crate::scalar::Scalar;

/// The shares of its diagonal that are added to a matrix, in turn, until rounding lets it factorise.
const REGULARISATIONS: [f64; 4] = [0.0, 1e-13, 1e-9, 1e-5];

pub struct Factors<T> {
    /// That of M between steps. The start and the proof borrow it.
    pub whole: BlockCholesky<T>,
    /// Whether both factors are those that the steps need.
    pub is_ready: bool,
    laplacian: Option<BlockCholesky<T>>,
    /// A row for each node.
    translations: Vec<T>,
    /// What the proof takes off the diagonal, to cover the rounding of its factorisation.
    pub margins: Vec<f64>,
    /// Scratch for that rounding.
    pub errors: [Vec<f64>; 2],
    pub threads: usize,
}

/// Factorises [a part of M](Network::assemble). False if `deadline` passes first.
pub fn factorise_part<T: Scalar, const D: usize>(
    network: &Network<T, D>,
    rows: Range<usize>,
    factor: &mut BlockCholesky<T>,
    threads: usize,
    deadline: Deadline,
) -> bool {
    REGULARISATIONS.into_iter().take_while(|_| !deadline.has_passed()).any(|share| {
        network.assemble(rows.clone(), factor);
        let nodes = network.weights.chunks_exact(network.layout.height).enumerate();
        for (node, weights) in nodes.take_while(|_| share > 0.0) {
            let added = |row: usize| share / weights[rows.start + row].powi(2);
            factor.add(node, node, |row, column| {
                T::real(if row == column { added(row) } else { 0.0 })
            });
        }
        factor.factorise(threads, deadline)
    })
}

impl<T: Scalar> Factors<T> {
    pub fn new<const D: usize>(network: &Network<T, D>, elimination: &Elimination) -> Result<Self> {
        let (layout, has_translations) = (network.layout, network.layout.has_translations());
        let (zeros, laplacian) =
            (|| memory::zeros(layout.rows()), || BlockCholesky::new(elimination, 1, None));
        Ok(Self {
            whole: BlockCholesky::new(elimination, layout.height, has_translations.then_some(D))?,
            is_ready: false,
            laplacian: has_translations.then(laplacian).transpose()?,
            translations: memory::zeros(layout.nodes * D)?,
            margins: zeros()?,
            errors: [zeros()?, zeros()?],
            threads: 1,
        })
    }

    /// Factorises both, unless that is done or `deadline` passes.
    pub fn prepare<const D: usize>(&mut self, network: &Network<T, D>, deadline: Deadline) {
        if self.is_ready {
            return;
        }
        let factorise =
            |rows, factor: &mut _| factorise_part(network, rows, factor, self.threads, deadline);
        self.is_ready = factorise(0..network.layout.height, &mut self.whole)
            && self.laplacian.iter_mut().all(|factor| factorise(D..D + 1, factor));
    }

    /// Gives `values` the translations that are best for their rotations.
    pub fn fit_translations<const D: usize>(&mut self, network: &Network<T, D>, values: &mut [T]) {
        let Some(laplacian) = self.laplacian.as_ref().filter(|_| self.is_ready) else { return };
        let (height, change) = (network.layout.height, self.translations.as_chunks_mut::<D>().0);
        for rows in values.as_chunks_mut::<D>().0.chunks_exact_mut(network.layout.rows()) {
            change.fill([T::ZERO; D]);
            for edge in &network.edges {
                let (i, j) = (edge.from as usize, edge.to as usize);
                let residual = edge.displacement(&rows[i * height..], &rows[j * height + D]);
                for k in 0..D {
                    change[i][k] += residual[k] * edge.tau;
                    change[j][k] -= residual[k] * edge.tau;
                }
            }
            laplacian.solve(change);
            for (node, change) in rows.chunks_exact_mut(height).zip(&*change) {
                add_multiple(&mut node[D], T::ONE, change);
            }
        }
    }

    /// Multiplies the rotation rows of `values` by the inverse of M's Schur complement on them.
    pub fn solve<const D: usize>(&self, network: &Network<T, D>, values: &mut [T]) {
        for rows in values.as_chunks_mut::<D>().0.chunks_exact_mut(network.layout.rows()) {
            rows.chunks_exact_mut(network.layout.height)
                .for_each(|node| node[D..].fill([T::ZERO; D]));
            self.whole.solve(rows);
        }
    }
}
