//! The product of a sparse matrix with a block of vectors.

use rayon::prelude::*;

use super::useful_threads;
use crate::data::sparse::Sparse;
use crate::data::triangle::padded;
use crate::scalar::Scalar;

/// Vectors that share one read of the matrix. Gathers from more would fall out of cache.
const WIDTH: usize = 4;

/// `out += scale matrix block`. The result does not depend on `threads`.
pub fn sparse_product<T: Scalar>(
    matrix: &Sparse<T>,
    threads: usize,
    scale: f64,
    block: &[T],
    out: &mut [T],
) {
    let len = padded(matrix.n);
    let parts = useful_threads(threads, matrix.values.len());
    for (block, out) in block.chunks(WIDTH * len).zip(out.chunks_mut(WIDTH * len)) {
        match block.len() / len {
            1 => multiply::<T, 1>(matrix, parts, scale, block, out),
            2 => multiply::<T, 2>(matrix, parts, scale, block, out),
            3 => multiply::<T, 3>(matrix, parts, scale, block, out),
            _ => multiply::<T, WIDTH>(matrix, parts, scale, block, out),
        }
    }
}

fn multiply<T: Scalar, const K: usize>(
    matrix: &Sparse<T>,
    parts: usize,
    scale: f64,
    block: &[T],
    out: &mut [T],
) {
    let (n, len) = (matrix.n, block.len() / K);
    let inputs: [&[T]; K] = std::array::from_fn(|k| &block[k * len..][..n]);
    let mut columns = out.chunks_exact_mut(len).map(|column| &mut column[..n]);
    let outputs: [&mut [T]; K] = std::array::from_fn(|_| columns.next().expect("K vectors"));
    let run = |(first, outputs): (usize, [&mut [T]; K])| {
        for row in 0..outputs[0].len() {
            let mut sums = [T::ZERO; K];
            for (column, value) in matrix.row(first + row) {
                for k in 0..K {
                    sums[k] += value * inputs[k][column];
                }
            }
            for k in 0..K {
                outputs[k][row] += sums[k] * scale;
            }
        }
    };
    if parts == 1 {
        return run((0, outputs));
    }
    let shortest = n.div_ceil(2 * parts);
    rayon::iter::split((0, outputs), |(first, outputs): (usize, [&mut [T]; K])| {
        let half = outputs[0].len() / 2;
        if half < shortest {
            return ((first, outputs), None);
        }
        let mut halves = outputs.map(|output| output.split_at_mut(half));
        let upper = halves.each_mut().map(|pair| std::mem::take(&mut pair.0));
        ((first, upper), Some((first + half, halves.map(|pair| pair.1))))
    })
    .for_each(run);
}
