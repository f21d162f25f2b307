//! Σ wᵢ vᵢ vᵢᴴ in single precision, which takes half the time, with a bound on its error.

use bytemuck::{cast_slice, cast_slice_mut};

use super::blocks::{Blocks, Place};
use crate::data::triangle::padded;
use crate::kernels::{LowRank, dot};
use crate::lapack::single;
use crate::scalar::Scalar;

/// Overwrites `dense`, and returns a bound on the Frobenius norm of the error. `None` if the terms are too
/// large or too small to scale.
///
/// The vectors go in batches of as many as `scratch` could hold. A term meets one rounding for each vector of
/// its batch, one for each batch, and a few more. The moduli of the terms make a matrix of norm at most Σ |wᵢ| ‖vᵢ‖².
pub fn write<T: Scalar>(x: LowRank<T>, scratch: &mut [T], dense: &mut Blocks<T>) -> Option<f64> {
    let (len, side) = (padded(dense.n), dense.side);
    let terms = x.vectors.chunks_exact(len).zip(x.weights);
    let total: f64 = terms.map(|(vector, weight)| weight.abs() * dot(vector, vector)).sum();
    if !(1e-100..1e100).contains(&total) {
        return None;
    }
    let depth = scratch.len() / len;
    let (signed, plain) = cast_slice_mut::<T, f32>(scratch).split_at_mut(depth * len * T::PARTS);
    dense.for_each(|_, block| block.fill(T::ZERO));
    for (vectors, weights) in x.vectors.chunks(depth * len).zip(x.weights.chunks(depth)) {
        let vectors = cast_slice::<T, f64>(vectors).chunks_exact(len * T::PARTS);
        for (start, (vector, weight)) in (0..).step_by(len * T::PARTS).zip(vectors.zip(weights)) {
            // No entry then exceeds 1, and what underflows is far below the bound.
            let (root, sign) = (weight.abs().sqrt() / total.sqrt(), weight.signum() as f32);
            let both = signed[start..].iter_mut().zip(&mut plain[start..]);
            for ((signed, plain), entry) in both.zip(vector) {
                *plain = (entry * root) as f32;
                *signed = *plain * sign;
            }
        }
        dense.for_each(|Place { rows, columns }, block| {
            let factors = [&signed[rows.start * T::PARTS..], &plain[columns.start * T::PARTS..]];
            let shape = [rows.len(), columns.len(), weights.len()];
            single::add_product(shape, 1.0, (factors, len), (block, side));
        });
    }
    dense.for_each(|_, block| widen_in_place(cast_slice_mut(block), total));
    for index in 0..dense.n {
        let entry = dense.entry(index, index);
        *entry = T::real(entry.re());
    }
    Some(1.1 * single::rounding::<T>(depth + x.weights.len().div_ceil(depth) + 8) * total)
}

/// Replaces the values by `scale` times those in single precision in the front half of their array.
fn widen_in_place(values: &mut [f64], scale: f64) {
    const RUN: usize = 64;
    for start in (0..values.len()).step_by(RUN).rev() {
        let (mut narrow, len) = ([0f32; RUN], RUN.min(values.len() - start));
        narrow[..len].copy_from_slice(&cast_slice(values)[start..start + len]);
        values[start..]
            .iter_mut()
            .zip(narrow)
            .for_each(|(out, value)| *out = scale * f64::from(value));
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;
    use crate::eigen::{blocked_len, fill_random};

    fn error_is_within_its_bound<T: Scalar>(magnitude: f64) {
        let (n, side, count, len) = (37, 16, 150, padded(37));
        let (mut vectors, mut weights) = (vec![T::ZERO; len * count], vec![0.0; count]);
        fill_random(&mut vectors, 1);
        fill_random(&mut weights, 2);
        for (index, vector) in vectors.chunks_mut(len).enumerate() {
            vector[n..].fill(T::ZERO);
            vector.iter_mut().for_each(|entry| *entry *= magnitude * (index % 5) as f64);
        }
        let values = &mut vec![T::real(f64::NAN); blocked_len(n, side)];
        let dense = &mut Blocks { n, side, threads: 1, values };
        let x = LowRank { vectors: &vectors, weights: &weights, floor: 0.0 };
        let bound = write(x, &mut vec![T::ZERO; 64 * len], dense).unwrap();
        let (mut errors, mut squares) = (0.0, 0.0);
        for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let exact: T =
                vectors.chunks(len).zip(&weights).map(|(v, &w)| v[i] * v[j].conj() * w).sum();
            (errors, squares) =
                (errors + 2.0 * (*dense.entry(i, j) - exact).abs2(), squares + exact.abs2());
        }
        assert!(errors.sqrt() < bound && bound < 1e-3 * squares.sqrt());
    }

    #[test]
    fn the_sum_is_that_of_a_plain_loop_to_within_its_bound() {
        for magnitude in [1e-30, 1.0, 1e30] {
            error_is_within_its_bound::<f64>(magnitude);
            error_is_within_its_bound::<Complex64>(magnitude);
        }
    }
}
