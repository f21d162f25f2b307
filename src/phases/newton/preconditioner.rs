//! Preconditioners for the Newton equations. A solve starts with the diagonal, and changes to a
//! factorisation once conjugate gradients cost as much as one would.

use bytemuck::{cast_slice, cast_slice_mut};

use super::lagrangian::{Cost, Lagrangian, Tools};
use super::schur::Schur;
use crate::error::Result;
use crate::kernels::vectorised;
use crate::memory::{self, Aligned};
use crate::proof::Prover;
use crate::scalar::Scalar;

/// The share of its mean that is added to the diagonal of S, which may vanish.
const DIAGONAL_FLOOR: f64 = 0.1;

/// Fewer products than this in a step never call for a factorisation, whose cost is only estimated.
const FEW_PRODUCTS: usize = 50;

/// With a factorisation a round takes about so many steps. Without one, a large penalty can make it
/// take many steps of few products each, so a round's products are shared among this many.
const FACTORISED_STEPS: usize = 5;

/// How many times faster a multiply-add is in a Hessian product than in a loop over entries.
const VECTOR_SPEED: f64 = 12.0;

/// The shift grows by this factor until S + shift I is positive definite, at most so many times.
const SHIFT_GROWTH: f64 = 4.0;
const SHIFT_TRIES: usize = 40;

/// The Hessian is singular along the rotations of R, so a factorisation is shifted by at least
/// ‖S R‖/‖R‖. One of S alone is a rougher model of the Hessian, and takes this multiple of that.
const SPARSE_SHIFT: f64 = 10.0;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Identity,
    Diagonal,
    /// The proof's sparse factor of S + shift I, where spheres are the only constraints.
    Sparse,
    Schur,
}

pub struct Preconditioner<T> {
    /// Whether the diagonal has proved too weak.
    pub factorises: bool,
    pub shift: f64,
    kind: Kind,
    schur: Option<Schur>,
    slack_diagonal: Vec<f64>,
    /// The inverse diagonal, in every part of an entry; otherwise scratch.
    block: Aligned<T>,
}

/// The time of a Hessian product, in multiply-adds of a loop over entries.
pub fn product_cost<T: Scalar>(lagrangian: &Lagrangian<T>, cost: Cost<T>) -> f64 {
    let n = lagrangian.n;
    let stored = cost.row_cost().map_or(n * n, |cost| cost.sparse.values.len());
    let per_column = (stored + 12 * n) as f64 + lagrangian.map.product_cost();
    per_column * lagrangian.stride() as f64 / VECTOR_SPEED
}

impl<T: Scalar> Preconditioner<T> {
    pub fn new(rows: usize, schur: Option<Schur>) -> Result<Self> {
        let (slack_diagonal, block, kind) =
            (memory::zeros(rows)?, Aligned::default(), Kind::Identity);
        Ok(Self { factorises: false, shift: 0.0, kind, schur, slack_diagonal, block })
    }

    pub fn reserve(&mut self, len: usize) -> Result<()> {
        self.block.reserve(len)
    }

    /// Whether the last [`Self::update`] ended with a factorisation.
    pub fn is_factorised(&self) -> bool {
        matches!(self.kind, Kind::Sparse | Kind::Schur)
    }

    /// Decides whether to factorise from now on, after a step of so many `products`, and so many
    /// `in_round` so far. Returns the time of that step, in multiply-adds of a loop over entries.
    pub fn observe(
        &mut self,
        lagrangian: &Lagrangian<T>,
        tools: &mut Tools<T>,
        products: usize,
        in_round: u64,
    ) -> f64 {
        let per_product = product_cost(lagrangian, tools.cost);
        let factorising = match (&self.schur, tools.prover.solve_cost()) {
            (Some(schur), _) => schur.cost(per_product),
            (None, Some((factorising, _))) if lagrangian.has_sparse_hessian() => factorising,
            _ => f64::INFINITY,
        };
        let saved = products.max(in_round as usize / FACTORISED_STEPS);
        self.factorises |= saved >= FEW_PRODUCTS && factorising <= 2.0 * saved as f64 * per_product;
        products as f64 * per_product + if self.is_factorised() { factorising } else { 0.0 }
    }

    /// Adapts to the point, at which ‖S R‖/‖R‖ is `slope`.
    pub fn update(
        &mut self,
        lagrangian: &mut Lagrangian<T>,
        tools: &mut Tools<T>,
        cost_norm: f64,
        slope: f64,
        scratch: &mut [T],
    ) {
        if self.factorises {
            let least = if lagrangian.has_penalised_rows() { slope } else { SPARSE_SHIFT * slope };
            self.shift = (self.shift / SHIFT_GROWTH.powi(2)).max(least).max(1e-15 * cost_norm);
            let deadline = tools.deadline;
            for _ in (0..SHIFT_TRIES).take_while(|_| !deadline.has_passed()) {
                tools.prox.eigen.work.factorizations += 1;
                if let Some(kind) = self.factorise(lagrangian, tools) {
                    self.kind = kind;
                    return;
                }
                self.shift *= SHIFT_GROWTH;
            }
        }
        let has_diagonal = self.invert_diagonal(lagrangian, tools.cost, scratch);
        self.kind = if has_diagonal { Kind::Diagonal } else { Kind::Identity };
    }

    fn factorise(&mut self, lagrangian: &mut Lagrangian<T>, tools: &mut Tools<T>) -> Option<Kind> {
        if let Some(schur) = &mut self.schur {
            let inverted = schur.invert_slack(lagrangian, tools.cost, self.shift);
            return (inverted && schur.factorise(lagrangian)).then_some(Kind::Schur);
        }
        let Tools { cost, prover, deadline, .. } = tools;
        let done = prover.factorise_for_solves(&lagrangian.slack(cost), -self.shift, *deadline);
        done.then_some(Kind::Sparse)
    }

    /// Inverts the Hessian's diagonal. The columns of the factor are nearly orthogonal, so this also
    /// makes up for their unequal lengths. False if C is dense, or the diagonal vanishes.
    fn invert_diagonal(
        &mut self,
        lagrangian: &mut Lagrangian<T>,
        cost: Cost<T>,
        squares: &mut [T],
    ) -> bool {
        let Some(cost) = cost.row_cost() else { return false };
        let Lagrangian { n, layout, spheres, map, .. } = lagrangian;
        for (row, entry) in self.slack_diagonal.iter_mut().enumerate() {
            let stored = if row < *n { cost.scale * cost.sparse.get(row, row).re() } else { 0.0 };
            *entry = stored + cost.diagonal.get(row).unwrap_or(&0.0) - spheres.multiplier(row);
        }
        map.add_diagonal(&mut self.slack_diagonal);
        let total: f64 = self.slack_diagonal.iter().map(|entry| entry.abs()).sum();
        let floor = DIAGONAL_FLOOR * total / layout.rows as f64;
        let (block, weight) =
            (&mut self.block[..squares.len()], 2.0 * lagrangian.multipliers.sigma);
        block.fill(T::ZERO);
        if lagrangian.has_penalised_rows() {
            for (square, entry) in squares.iter_mut().zip(lagrangian.factor()) {
                *square = T::new(entry.abs2(), entry.abs2());
            }
            lagrangian.map.add_stiffness(lagrangian.layout, squares, block);
        }
        let rows = cast_slice_mut::<T, f64>(block).chunks_exact_mut(lagrangian.stride());
        for (row, slack) in rows.zip(&self.slack_diagonal) {
            row.iter_mut().for_each(|entry| *entry = 1.0 / (slack.abs() + floor + weight * *entry));
        }
        floor.is_normal()
    }

    pub fn apply(
        &mut self,
        lagrangian: &mut Lagrangian<T>,
        prover: &mut Prover<T>,
        given: &[T],
        out: &mut [T],
    ) {
        let block = &mut self.block[..out.len()];
        match (self.kind, &mut self.schur) {
            (Kind::Schur, Some(schur)) => schur.apply(lagrangian, given, block, out),
            (Kind::Diagonal, _) => {
                let (out, given, inverse): (&mut [f64], &[f64], &[f64]) =
                    (cast_slice_mut(out), cast_slice(given), cast_slice(block));
                vectorised(|| {
                    out.iter_mut().zip(given).zip(inverse).for_each(|((out, a), b)| *out = a * b)
                });
            }
            (kind, _) => {
                out.copy_from_slice(given);
                if kind == Kind::Sparse {
                    prover.solve_rows(out, lagrangian.layout.stride());
                }
            }
        }
        lagrangian.project(out);
    }
}
