//! Preconditioners for the Newton equations. A solve starts with the diagonal, and changes to a
//! factorisation once conjugate gradients cost as much as one would.

use bytemuck::{cast_slice, cast_slice_mut};

use super::lagrangian::{Cost, Lagrangian, Slack};
use super::schur::Schur;
use crate::clock::Deadline;
use crate::error::Result;
use crate::kernels::vectorised;
use crate::memory::{self, Aligned};
use crate::proof::Prover;
use crate::scalar::Scalar;

/// The share of its mean that is added to the diagonal of S, which may vanish.
const DIAGONAL_FLOOR: f64 = 0.1;

/// Fewer products than this in a step never call for a factorisation.
const FEW_PRODUCTS: usize = 50;

/// About the steps of a round with a factorisation. Without one, a large penalty shows in many short
/// steps rather than in long ones.
const FACTORISED_STEPS: usize = 5;

/// How many times faster a multiply-add is in a Hessian product than in a loop over entries.
const VECTOR_SPEED: f64 = 12.0;

/// The shift grows by this factor until S plus it has a factor, at most so many times.
const SHIFT_GROWTH: f64 = 4.0;
const SHIFT_TRIES: usize = 40;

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

impl<T: Scalar> Preconditioner<T> {
    pub fn new(rows: usize, schur: Option<Schur>) -> Result<Self> {
        let (slack_diagonal, block) = (memory::zeros(rows)?, Aligned::default());
        Ok(Self {
            factorises: false,
            shift: 0.0,
            kind: Kind::Identity,
            schur,
            slack_diagonal,
            block,
        })
    }

    pub fn reserve(&mut self, len: usize) -> Result<()> {
        self.block.reserve(len)
    }

    /// Whether the last [`Self::update`] ended with a factorisation.
    pub fn is_factorised(&self) -> bool {
        matches!(self.kind, Kind::Sparse | Kind::Schur)
    }

    /// Takes note that a step took so many `products`, and its round so many in all, each of `cost`
    /// multiply-adds a column. Returns the time of that step, in multiply-adds of a loop over entries.
    pub fn observe(
        &mut self,
        own: &Lagrangian<T>,
        prover: &Prover<T>,
        [products, in_round]: [usize; 2],
        cost: f64,
    ) -> f64 {
        let factorising = match &self.schur {
            Some(schur) => Some(schur.cost()),
            None => prover.solve_cost().filter(|_| has_sparse_hessian(own)).map(|both| both.0),
        };
        let each = cost * own.stride() as f64 / VECTOR_SPEED;
        let (spent, telling) = (products as f64 * each, products.max(in_round / FACTORISED_STEPS));
        self.factorises |= telling >= FEW_PRODUCTS
            && factorising.is_some_and(|own| own <= 2.0 * telling as f64 * each);
        spent + factorising.filter(|_| self.is_factorised()).unwrap_or(0.0)
    }

    /// Adapts to the point. The shift will be at least `least_shift`. Returns how many factorisations
    /// that took.
    pub fn update(
        &mut self,
        (own, cost): (&mut Lagrangian<T>, Cost<T>),
        prover: &mut Prover<T>,
        (least_shift, deadline): (f64, Deadline),
        scratch: &mut [T],
    ) -> u64 {
        let mut tries = 0;
        if self.factorises {
            self.shift = (self.shift / SHIFT_GROWTH.powi(2)).max(least_shift);
            while tries < SHIFT_TRIES as u64 && !deadline.has_passed() {
                tries += 1;
                if let Some(kind) = self.factorise(own, cost, prover, deadline) {
                    self.kind = kind;
                    return tries;
                }
                self.shift *= SHIFT_GROWTH;
            }
        }
        self.kind =
            if self.invert_diagonal(own, cost, scratch) { Kind::Diagonal } else { Kind::Identity };
        tries
    }

    fn factorise(
        &mut self,
        own: &mut Lagrangian<T>,
        cost: Cost<T>,
        prover: &mut Prover<T>,
        deadline: Deadline,
    ) -> Option<Kind> {
        if let Some(schur) = &mut self.schur {
            let done = schur.invert_slack(own, cost, self.shift) && schur.factorise(own);
            return done.then_some(Kind::Schur);
        }
        let slack = Slack { cost, map: &mut *own.map, spheres: &own.spheres };
        prover.factorise_for_solves(&slack, -self.shift, deadline).then_some(Kind::Sparse)
    }

    /// False if C is dense, or the diagonal vanishes. The columns of the factor are nearly
    /// orthogonal, so this also makes up for their unequal lengths.
    fn invert_diagonal(
        &mut self,
        own: &mut Lagrangian<T>,
        cost: Cost<T>,
        squares: &mut [T],
    ) -> bool {
        let Some(cost) = cost.row_cost() else { return false };
        for (row, entry) in self.slack_diagonal.iter_mut().enumerate() {
            let stored =
                if row < own.n { cost.scale * cost.sparse.get(row, row).re() } else { 0.0 };
            *entry = stored + cost.diagonal.get(row).unwrap_or(&0.0) - own.spheres.multiplier(row);
        }
        own.map.add_diagonal(&mut self.slack_diagonal);
        let total: f64 = self.slack_diagonal.iter().map(|entry| entry.abs()).sum();
        let floor = DIAGONAL_FLOOR * total / own.layout.rows as f64;
        let (block, weight) = (&mut self.block[..squares.len()], 2.0 * own.multipliers.sigma);
        block.fill(T::ZERO);
        if !own.change.is_empty() {
            for (square, entry) in squares.iter_mut().zip(own.factor()) {
                *square = T::new(entry.abs2(), entry.abs2());
            }
            own.map.add_stiffness(own.layout, squares, block);
        }
        let rows = cast_slice_mut::<T, f64>(block).chunks_exact_mut(own.stride());
        for (row, slack) in rows.zip(&self.slack_diagonal) {
            row.iter_mut().for_each(|entry| *entry = 1.0 / (slack.abs() + floor + weight * *entry));
        }
        floor.is_normal()
    }

    pub fn apply(
        &mut self,
        own: &mut Lagrangian<T>,
        prover: &mut Prover<T>,
        given: &[T],
        out: &mut [T],
    ) {
        let block = &mut self.block[..out.len()];
        match (self.kind, &mut self.schur) {
            (Kind::Schur, Some(schur)) => schur.apply(own, given, block, out),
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
                    prover.solve_rows(out, own.layout.stride());
                }
            }
        }
        own.project(out);
    }
}

/// Whether the Hessian is S on the spheres, and nothing else.
pub fn has_sparse_hessian<T: Scalar>(own: &Lagrangian<T>) -> bool {
    own.has_only_spheres() && own.layout.rows == own.n
}
