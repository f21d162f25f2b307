//! Triangular solves with a supernodal factor, for `W` right-hand sides that are stored row by row.

use super::{LANES, Panels};
use crate::kernels::vectorised;
use crate::proof::supernodes::Supernode;
use crate::scalar::Scalar;

/// Columns of a panel that are taken together, so that each row of the block is loaded once for all.
struct Group<'a, T, const COUNT: usize> {
    /// The first one's number in the factor.
    first: usize,
    /// Each from the row of the first one's diagonal entry on.
    columns: [&'a [T]; COUNT],
    /// The rows below their own.
    below: &'a [u32],
}

impl<'a, T: Scalar, const COUNT: usize> Group<'a, T, COUNT> {
    #[inline(always)]
    fn new(node: &Supernode<'a>, panel: &'a [T], at: usize) -> Self {
        let (height, below) = (node.rows.len(), &node.rows[at + COUNT..]);
        let mut columns = [panel; COUNT];
        for (k, column) in columns.iter_mut().enumerate() {
            *column = &panel[(at + k) * height + at..][..COUNT + below.len()];
        }
        Self { first: node.columns.start + at, columns, below }
    }

    #[inline(always)]
    fn forward<const W: usize>(self, block: &mut [[T; W]]) {
        let mut solved = block[self.first..].as_chunks::<COUNT>().0[0];
        for k in 0..COUNT {
            divide(&mut solved[k], self.columns[k][k]);
            for later in k + 1..COUNT {
                let known = solved[k];
                subtract(&mut solved[later], self.columns[k][later], &known);
            }
        }
        block[self.first..][..COUNT].copy_from_slice(&solved);
        for (at, &row) in self.below.iter().enumerate() {
            let mut rest = block[row as usize];
            for (k, known) in solved.iter().enumerate() {
                subtract(&mut rest, self.columns[k][COUNT + at], known);
            }
            block[row as usize] = rest;
        }
    }

    #[inline(always)]
    fn backward<const W: usize>(self, block: &mut [[T; W]]) {
        let mut solved = block[self.first..].as_chunks::<COUNT>().0[0];
        for (at, &row) in self.below.iter().enumerate() {
            let known = block[row as usize];
            for (k, rest) in solved.iter_mut().enumerate() {
                subtract(rest, self.columns[k][COUNT + at].conj(), &known);
            }
        }
        for k in (0..COUNT).rev() {
            for later in k + 1..COUNT {
                let known = solved[later];
                subtract(&mut solved[k], self.columns[k][later].conj(), &known);
            }
            divide(&mut solved[k], self.columns[k][k]);
        }
        block[self.first..][..COUNT].copy_from_slice(&solved);
    }
}

#[inline(always)]
#[expect(clippy::assign_op_pattern, reason = "num-complex does not inline its assignments")]
fn subtract<T: Scalar, const W: usize>(rest: &mut [T; W], value: T, known: &[T; W]) {
    for lane in 0..W {
        rest[lane] = rest[lane] - value * known[lane];
    }
}

#[inline(always)]
#[expect(clippy::assign_op_pattern, reason = "num-complex does not inline its assignments")]
fn divide<T: Scalar, const W: usize>(row: &mut [T; W], pivot: T) {
    let inverse = 1.0 / pivot.re();
    for entry in row {
        *entry = *entry * inverse;
    }
}

/// The columns in a group. A full row of lanes leaves no registers for more than one.
const fn group_width(lanes: usize) -> usize {
    if lanes < LANES { 4 } else { 1 }
}

impl<T: Scalar> Panels<T> {
    /// Replaces `block` by A⁻¹ `block`, after a factorisation that succeeded.
    pub fn solve<const W: usize>(&self, block: &mut [[T; W]]) {
        self.solve_forward(block);
        if let Some(row) = self.negative {
            block[row] = block[row].map(|entry| -entry);
        }
        self.solve_backward(block);
    }

    /// Replaces `block` by L⁻¹ `block`.
    pub fn solve_forward<const W: usize>(&self, block: &mut [[T; W]]) {
        vectorised(
            #[inline(always)]
            || {
                for node in self.structure.iter() {
                    let (panel, width) = (&self.values[node.values.clone()], node.columns.len());
                    for at in (0..width).step_by(group_width(W)) {
                        match (width - at).min(group_width(W)) {
                            1 => Group::<T, 1>::new(&node, panel, at).forward(block),
                            2 => Group::<T, 2>::new(&node, panel, at).forward(block),
                            3 => Group::<T, 3>::new(&node, panel, at).forward(block),
                            _ => Group::<T, 4>::new(&node, panel, at).forward(block),
                        }
                    }
                }
            },
        );
    }

    /// Replaces `block` by L⁻ᴴ `block`.
    pub fn solve_backward<const W: usize>(&self, block: &mut [[T; W]]) {
        vectorised(
            #[inline(always)]
            || {
                for node in self.structure.iter().rev() {
                    let (panel, width) = (&self.values[node.values.clone()], node.columns.len());
                    for group in (0..width.div_ceil(group_width(W))).rev() {
                        let at = group * group_width(W);
                        match (width - at).min(group_width(W)) {
                            1 => Group::<T, 1>::new(&node, panel, at).backward(block),
                            2 => Group::<T, 2>::new(&node, panel, at).backward(block),
                            3 => Group::<T, 3>::new(&node, panel, at).backward(block),
                            _ => Group::<T, 4>::new(&node, panel, at).backward(block),
                        }
                    }
                }
            },
        );
    }
}
