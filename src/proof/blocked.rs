//! A Cholesky factorisation, block by block on serial BLAS.
//!
//! Against one call of `dpotrf`, that takes half the memory, and no thread spins at a barrier for
//! one that the system has paused.

use crate::clock::Deadline;
use crate::eigen::{Blocks, Place};
use crate::kernels::threads::for_each_chunk;
use crate::lapack::{adjoint, cholesky, divide_by_factor, gemm, plain, single, subtract_gram};
use crate::scalar::Scalar;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Precision {
    /// See [`single`].
    Single,
    Double,
}

/// Takes off one column of blocks at a time. What is left of the matrix is in blocks again.
pub(super) fn factorise<T: Scalar>(
    Blocks { mut n, side, threads, mut values }: Blocks<T>,
    precision: Precision,
    deadline: Deadline,
) -> bool {
    let (area, is_single) = (side * side, precision == Precision::Single);
    let cholesky = if is_single { single::cholesky } else { cholesky::<T> };
    let divide_by_factor = if is_single { single::divide_by_factor } else { divide_by_factor::<T> };
    let subtract_gram = if is_single { single::subtract_gram } else { subtract_gram::<T> };
    loop {
        let (corner, rest) = values.split_at_mut(area);
        if !cholesky(n.min(side), corner, side) {
            return false;
        }
        if n <= side {
            return true;
        }
        n -= side;
        let panel;
        (panel, values) = rest.split_at_mut(n.div_ceil(side) * area);
        for_each_chunk(threads > 1, panel, area, |start, block| {
            divide_by_factor(side.min(n - start / side), side, corner, block);
        });
        Blocks { n, side, threads, values }.for_each(|Place { rows, columns }, block| {
            if deadline.has_passed() {
                return;
            }
            let (left, right) = (&panel[rows.start * side..], &panel[columns.start * side..]);
            let shape = (rows.len(), columns.len(), side);
            if rows == columns {
                subtract_gram(rows.len(), side, left, block);
            } else if is_single {
                let factors = ([left, right].map(bytemuck::cast_slice), side);
                single::add_product(shape.into(), -1.0, factors, (block, side));
            } else {
                gemm(shape, -1.0, plain(left, side), adjoint(right, side), 1.0, (block, side));
            }
        });
        // A deadline stays passed, so no block was skipped if it has not.
        if deadline.has_passed() {
            return false;
        }
    }
}
