//! The layout of Y, and the geometry of its orthonormal blocks.

use std::array::from_fn;

use crate::kernels::vectorised;
use crate::scalar::Scalar;

/// A small matrix, row by row.
pub type Block<T, const D: usize> = [[T; D]; D];

/// Newton–Schulz steps raise a small singular value by half each, so this many reach one of 1e-16.
const POLAR_STEPS: usize = 100;

/// A step from a Gram matrix this close to I ends within rounding of it.
const NEARLY_ORTHONORMAL: f64 = 1e-8;

#[inline(always)]
pub fn identity<T: Scalar, const D: usize>() -> Block<T, D> {
    let mut block = [[T::ZERO; D]; D];
    (0..D).for_each(|i| block[i][i] = T::ONE);
    block
}

#[inline(always)]
pub fn adjoint<T: Scalar, const D: usize>(a: &Block<T, D>) -> Block<T, D> {
    let mut out = *a;
    for (i, row) in out.iter_mut().enumerate() {
        for (j, entry) in row.iter_mut().enumerate() {
            *entry = a[j][i].conj();
        }
    }
    out
}

/// `out += factor row`.
#[inline(always)]
#[expect(clippy::assign_op_pattern, reason = "num-complex does not inline its assignments")]
pub fn add_multiple<T: Scalar, const D: usize>(out: &mut [T; D], factor: T, row: &[T; D]) {
    for k in 0..D {
        out[k] = out[k] + factor * row[k];
    }
}

/// Σₖ `weights[k] rows[k]`.
#[inline(always)]
pub fn combination<T: Scalar, const D: usize>(weights: &[T; D], rows: &Block<T, D>) -> [T; D] {
    let mut out = rows[0];
    out.iter_mut().for_each(|entry| *entry = weights[0] * *entry);
    for k in 1..D {
        add_multiple(&mut out, weights[k], &rows[k]);
    }
    out
}

#[inline(always)]
pub fn product<T: Scalar, const D: usize>(a: &Block<T, D>, b: &Block<T, D>) -> Block<T, D> {
    let mut out = *a;
    out.iter_mut().for_each(|row| *row = combination(row, b));
    out
}

/// `out += factor block`.
#[inline(always)]
#[expect(clippy::assign_op_pattern, reason = "num-complex does not inline its assignments")]
pub fn add_block<T: Scalar, const D: usize>(
    out: &mut Block<T, D>,
    factor: f64,
    block: &Block<T, D>,
) {
    for i in 0..D {
        for k in 0..D {
            out[i][k] = out[i][k] + block[i][k] * factor;
        }
    }
}

#[inline(always)]
pub fn squares<T: Scalar>(entries: &[T]) -> f64 {
    let mut sum = 0.0;
    for entry in entries {
        sum += entry.abs2();
    }
    sum
}

/// Whether a real 3 × 3 block has a negative determinant. A complex number never reflects.
pub fn reflects<T: Scalar, const D: usize>(block: &Block<T, D>) -> bool {
    let at = |i: usize, j: usize| block[i % D][j % D].re();
    let term = |k: usize| at(0, k) * (at(1, k + 1) * at(2, k + 2) - at(1, k + 2) * at(2, k + 1));
    D == 3 && term(0) + term(1) + term(2) < 0.0
}

/// The rotation that is nearest to a block of any size.
pub fn nearest_rotation<T: Scalar, const D: usize>(block: &Block<T, D>) -> Block<T, D> {
    // The chordal start decays exponentially, and its squares would underflow.
    let entries = block.as_flattened().iter();
    let largest = entries.fold(0f64, |most, entry| most.max(entry.re().abs() + entry.im().abs()));
    let block = block.map(|row| row.map(|entry| entry * largest.recip()));
    let mut polar = block;
    Layout::<D> { nodes: 1, height: D, strips: 1 }.orthonormalise(polar.as_flattened_mut(), 0);
    if !reflects(&polar) {
        return polar;
    }
    // Turn the weakest direction over. Repeated squaring leaves the projector onto it.
    let stretch = product(&block, &adjoint(&polar));
    let trace = |a: &Block<T, D>| (0..D).map(|i| a[i][i].re()).sum::<f64>();
    let mut weakest = identity();
    add_block(&mut weakest, -1.0 / trace(&stretch), &stretch);
    for _ in 0..16 {
        let inverse = 1.0 / trace(&weakest);
        weakest = product(&weakest, &weakest).map(|row| row.map(|entry| entry * inverse * inverse));
    }
    let length = |row: &[T; D]| squares(row);
    let axis =
        weakest.into_iter().fold([T::ZERO; D], |a, b| if length(&b) > length(&a) { b } else { a });
    let mut mirror = identity();
    let outer = from_fn(|i| from_fn(|j| axis[i] * axis[j]));
    add_block(&mut mirror, -2.0 / length(&axis), &outer);
    product(&mirror, &polar)
}

/// Y is stored as strips of D columns. Each strip lists its nodes in turn, row by row.
#[derive(Clone, Copy)]
pub struct Layout<const D: usize> {
    pub nodes: usize,
    /// The rows of a node: D, or D + 1 with a translation.
    pub height: usize,
    pub strips: usize,
}

impl<const D: usize> Layout<D> {
    #[inline(always)]
    pub fn rows(self) -> usize {
        self.nodes * self.height
    }

    #[inline(always)]
    pub fn strip_len(self) -> usize {
        self.rows() * D
    }

    pub fn len(self) -> usize {
        self.strips * self.strip_len()
    }

    pub fn with_rank(self, rank: usize) -> Self {
        Self { strips: rank.div_ceil(D), ..self }
    }

    #[inline(always)]
    pub fn has_translations(self) -> bool {
        self.height > D
    }

    /// Where an entry is stored.
    #[inline(always)]
    pub fn at(self, row: usize, column: usize) -> usize {
        column / D * self.strip_len() + row * D + column % D
    }

    /// The rotation rows of a node, within one strip.
    #[inline(always)]
    pub fn block<T>(self, values: &[T], node: usize, strip: usize) -> &Block<T, D> {
        let rows = values[self.at(node * self.height, strip * D)..].as_chunks().0;
        rows.first_chunk().expect("every node has its rotation rows")
    }

    #[inline(always)]
    pub fn block_mut<T>(self, values: &mut [T], node: usize, strip: usize) -> &mut Block<T, D> {
        let rows = values[self.at(node * self.height, strip * D)..].as_chunks_mut().0;
        rows.first_chunk_mut().expect("every node has its rotation rows")
    }

    /// The Hermitian part of Aᵢ Bᵢᴴ, for the rotation rows of one node.
    #[inline(always)]
    pub fn overlap<T: Scalar>(self, a: &[T], b: &[T], node: usize) -> Block<T, D> {
        let mut half = [[T::ZERO; D]; D];
        for strip in 0..self.strips {
            let both = product(self.block(a, node, strip), &adjoint(self.block(b, node, strip)));
            add_block(&mut half, 0.5, &both);
        }
        let mut sum = adjoint(&half);
        add_block(&mut sum, 1.0, &half);
        sum
    }

    /// `outᵢ −= factor valuesᵢ`, for the rotation rows of one node.
    #[inline(always)]
    fn subtract<T: Scalar>(self, node: usize, factor: &Block<T, D>, values: &[T], out: &mut [T]) {
        for strip in 0..self.strips {
            let change = product(factor, self.block(values, node, strip));
            add_block(self.block_mut(out, node, strip), -1.0, &change);
        }
    }

    /// `out −= Λ values`.
    pub fn subtract_multipliers<T: Scalar>(
        self,
        multipliers: &[Block<T, D>],
        values: &[T],
        out: &mut [T],
    ) {
        vectorised(
            #[inline(always)]
            || {
                for (node, multiplier) in multipliers.iter().enumerate() {
                    self.subtract(node, multiplier, values, out);
                }
            },
        );
    }

    /// Makes `vector` tangent at `point`.
    pub fn project<T: Scalar>(self, point: &[T], vector: &mut [T]) {
        vectorised(
            #[inline(always)]
            || {
                for node in 0..self.nodes {
                    self.subtract(node, &self.overlap(vector, point, node), point, vector);
                }
            },
        );
    }

    /// Yᵢ Yᵢᴴ − I, and its norm.
    #[inline(always)]
    pub fn defect<T: Scalar>(self, point: &[T], node: usize) -> (Block<T, D>, f64) {
        let mut defect = self.overlap(point, point, node);
        add_block(&mut defect, -1.0, &identity());
        (defect, squares(defect.as_flattened()).sqrt())
    }

    pub fn largest_defect<T: Scalar>(self, point: &[T]) -> f64 {
        (0..self.nodes).map(|node| self.defect(point, node).1).fold(0.0, f64::max)
    }

    /// Replaces a node's rotation rows by the nearest orthonormal ones, or by those of I if they are
    /// linearly dependent.
    pub fn orthonormalise<T: Scalar>(self, point: &mut [T], node: usize) {
        for step in 0..POLAR_STEPS {
            let (defect, size) = self.defect(point, node);
            let mut factor = identity();
            if step == 0 && (size > 0.5 || D == 1) {
                // The steps need singular values below √3. A single row is done at once.
                let length = |strip| squares(self.block(point, node, strip).as_flattened());
                let inverse = (0..self.strips).map(length).sum::<f64>().sqrt().recip();
                (0..D).for_each(|i| factor[i][i] = T::real(inverse));
            } else {
                add_block(&mut factor, -0.5, &defect);
            }
            for strip in 0..self.strips {
                let block = self.block_mut(point, node, strip);
                *block = product(&factor, block);
            }
            if size <= NEARLY_ORTHONORMAL {
                return;
            }
        }
        (1..self.strips).for_each(|strip| *self.block_mut(point, node, strip) = [[T::ZERO; D]; D]);
        *self.block_mut(point, node, 0) = identity();
    }

    /// Entry (`left`, `right`) of Aᴴ B, over the first `height` rows of each node.
    pub fn column_product<T: Scalar>(
        self,
        height: usize,
        (a, left): (&[T], usize),
        (b, right): (&[T], usize),
    ) -> T {
        let mut sum = T::ZERO;
        for first in (0..self.rows()).step_by(self.height) {
            for row in first..first + height {
                sum += a[self.at(row, left)].conj() * b[self.at(row, right)];
            }
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nearest_rotation_turns_the_weakest_direction_over() {
        let turn: Block<f64, 3> = [[0.6, -0.8, 0.0], [0.0, 0.0, -1.0], [0.8, 0.6, 0.0]];
        for (stretches, size) in [([3.0, 2.0, 1.0], 1.0), ([1.0, -0.9, 2.0], 1e-200)] {
            let block = from_fn(|i| turn[i].map(|entry| entry * stretches[i] * size));
            let mut error = nearest_rotation(&block);
            add_block(&mut error, -1.0, &turn);
            assert!(squares(error.as_flattened()) < 1e-28, "{stretches:?}");
        }
        assert_eq!(nearest_rotation(&[[0.0; 3]; 3]), identity::<f64, 3>());
    }
}
