//! Every kernel against a plain loop, on every instruction set that this machine has, at lengths
//! and offsets that fit no register.

use num_complex::Complex64;
use pulp::Arch;

use super::box_pass::Sweep;
use super::product::Product;
use super::sparse_product::{SparseProduct, WINDOW};
use super::vector::{Dot, Update};
use super::*;
use crate::data::sparse::Sparse;
use crate::data::triangle::{self, TILE, padded, stored_len};
use crate::eigen::fill_random;
use crate::scalar::Scalar;

const SIZES: [usize; 8] = [1, 2, 3, 7, 8, 9, 17, 43];

fn instruction_sets() -> Vec<Arch> {
    let mut sets = vec![Arch::Scalar, Arch::new()];
    #[cfg(target_arch = "x86_64")]
    sets.extend(pulp::x86::V3::try_new().map(Arch::V3));
    sets
}

fn random<T: Scalar>(len: usize, seed: u64) -> Vec<T> {
    let mut values = vec![T::ZERO; len];
    fill_random(&mut values, seed);
    values
}

/// `count` padded vectors that start `offset` entries into the array.
fn block<T: Scalar>(n: usize, count: usize, offset: usize, seed: u64) -> Vec<T> {
    let mut values = random(offset + padded(n) * count, seed);
    values[offset..].chunks_mut(padded(n)).for_each(|vector| vector[n..].fill(T::ZERO));
    values
}

fn hermitian<T: Scalar>(n: usize, offset: usize, seed: u64) -> Vec<T> {
    let (full, mut values) = (random::<T>(n * n, seed), vec![T::ZERO; offset + stored_len(n)]);
    triangle::fill(n, &mut values[offset..], |i, j| {
        (full[i * n + j] + full[j * n + i].conj()) * 0.4
    });
    values
}

#[track_caller]
fn assert_near<T: Scalar>(actual: &[T], expected: &[T]) {
    assert_eq!(actual.len(), expected.len());
    for (&actual, &expected) in actual.iter().zip(expected) {
        assert!(
            (actual - expected).abs() <= 1e-11 * (1.0 + expected.abs()),
            "{actual} is not {expected}"
        );
    }
}

fn plain_product<T: Scalar>(
    n: usize,
    entry: impl Fn(usize, usize) -> T,
    block: &[T],
    out: &[T],
) -> Vec<T> {
    let mut out = out.to_vec();
    for (vector, out) in block.chunks(padded(n)).zip(out.chunks_mut(padded(n))) {
        (0..n).for_each(|i| out[i] += (0..n).map(|j| entry(i, j) * vector[j]).sum::<T>() * -0.7);
    }
    out
}

fn pool() -> rayon::ThreadPool {
    rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap()
}

#[test]
fn vector_kernels_match_plain_loops() {
    for (len, offset) in (0..70).flat_map(|len| (0..3).map(move |offset| (len, offset))) {
        let (y, direction) = (random::<f64>(offset + len, 1), random::<f64>(1 + len, 2));
        let direction = &direction[1..];
        let moved: Vec<f64> = y[offset..].iter().zip(direction).map(|(y, d)| y + 0.3 * d).collect();
        let clamped: Vec<f64> = moved.iter().map(|y| y.clamp(-1.0, 1.0)).collect();
        let squares: f64 = moved.iter().map(|y| y * y).sum();
        for arch in instruction_sets() {
            let product: f64 = y[offset..].iter().zip(direction).map(|(y, d)| y * d).sum();
            assert_near(&[arch.dispatch(Dot(&y[offset..], direction))], &[product]);
            let (mut free, mut boxed) = (y.clone(), y.clone());
            let sum =
                arch.dispatch(Update::<false> { y: &mut free[offset..], step: 0.3, direction });
            arch.dispatch(Update::<true> { y: &mut boxed[offset..], step: 0.3, direction });
            assert_near(&[sum], &[squares]);
            assert_near(&free[offset..], &moved);
            assert_near(&boxed[offset..], &clamped);
        }
        let mut ball = y.clone();
        ball_update(&mut ball[offset..], 0.3, direction);
        assert_near(
            &ball[offset..],
            &moved.iter().map(|y| y / squares.sqrt().max(1.0)).collect::<Vec<_>>(),
        );
    }
}

fn check_product<T: Scalar>() {
    for (n, count) in SIZES.into_iter().flat_map(|n| (1..=7).map(move |count| (n, count))) {
        let (matrix, given, start) =
            (hermitian::<T>(n, 1, 1), block::<T>(n, count, 3, 2), block::<T>(n, count, 5, 3));
        let expected = plain_product(
            n,
            |i, j| triangle::entry(n, &matrix[1..], i, j),
            &given[3..],
            &start[5..],
        );
        for arch in instruction_sets() {
            let (mut out, panels) = (start.clone(), 0..n.div_ceil(TILE));
            arch.dispatch(Product {
                n,
                triangle: &matrix[1..],
                panels,
                scale: -0.7,
                block: &given[3..],
                out: &mut out[5..],
            });
            assert_near(&out[5..], &expected);
        }
    }
    let (n, count) = (1229, 13);
    let (matrix, given, mut out) =
        (hermitian::<T>(n, 0, 1), block::<T>(n, count, 0, 2), block::<T>(n, count, 0, 3));
    let expected = plain_product(n, |i, j| triangle::entry(n, &matrix, i, j), &given, &out);
    let mut multiplier = Multiplier::default();
    multiplier.reserve(n, 3).unwrap();
    pool().install(|| multiplier.apply(n, &matrix, -0.7, &given, &mut out));
    assert_near(&out, &expected);
}

#[test]
fn block_product_matches_a_plain_loop() {
    check_product::<f64>();
    check_product::<Complex64>();
}

fn sparse<T: Scalar>(n: usize) -> Sparse<T> {
    let full = hermitian::<T>(n, 0, 4);
    let lower =
        (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))).filter(|(i, j)| (i + 2 * j) % 3 != 1);
    Sparse::from_lower(
        n,
        lower.map(|(i, j)| (i as u32, j as u32, triangle::entry(n, &full, i, j))).collect(),
    )
    .unwrap()
}

fn check_sparse_product<T: Scalar>() {
    let small = SIZES.into_iter().flat_map(|n| (1..=11).map(move |count| (n, count)));
    for (n, count) in small.chain([(901, 3)]) {
        let (matrix, given, start) = (sparse::<T>(n), block(n, count, 0, 2), block(n, count, 0, 3));
        let expected = plain_product(n, |i, j| matrix.get(i, j), &given, &start);
        let (mut multiplier, mut out) = (SparseMultiplier::new(n).unwrap(), start.clone());
        multiplier.threads = 3;
        pool().install(|| multiplier.apply(&matrix, -0.7, &given, &mut out));
        assert_near(&out, &expected);
        for arch in instruction_sets() {
            let (mut out, given) = (start[..n].to_vec(), given[..n].as_chunks().0);
            let outputs = [&mut out[..]];
            let order: &Vec<u8> = &(0..n)
                .step_by(WINDOW)
                .flat_map(|top| (0..WINDOW.min(n - top)).rev().map(|row| row as u8))
                .collect();
            arch.dispatch(SparseProduct {
                matrix: &matrix,
                scale: -0.7,
                given,
                order,
                first: 0,
                outputs,
            });
            assert_near(&out, &expected[..n]);
        }
    }
}

#[test]
fn sparse_product_matches_a_plain_loop() {
    check_sparse_product::<f64>();
    check_sparse_product::<Complex64>();
}

/// The new Y and G of the lower triangle, then the four sums.
fn plain_pass(pass: BoxPass, dual: &[f64]) -> Vec<f64> {
    let n = pass.n;
    let entry = |x: LowRank<f64>, i: usize, j: usize| {
        let terms = x
            .vectors
            .chunks(padded(n))
            .zip(x.weights)
            .map(|(vector, weight)| weight * vector[i] * vector[j]);
        terms.sum::<f64>() + if i == j { x.floor } else { 0.0 }
    };
    let (mut all, mut sums) = (Vec::new(), [0.0; 4]);
    for (i, j) in (0..n).flat_map(|i| (0..n).map(move |j| (i, j))) {
        let (m, old) = (triangle::entry(n, pass.data, i, j), triangle::entry(n, dual, i, j));
        let (x, previous) = (entry(pass.next, i, j), entry(pass.previous, i, j));
        let (target, h, slope) = match pass.smooth {
            Smooth::Linear => (0.0, -m * x, -m),
            Smooth::Distance => (0.0, 0.5 * (x - m).powi(2), x - m),
            Smooth::Absent => (m, 0.0, 0.0),
        };
        let y = (old + pass.on_next * (x - target) + pass.on_previous * (previous - target))
            .clamp(-1.0, 1.0);
        let felt = if y == old { 0.0 } else { pass.on_previous * (x - previous) };
        let terms = [(x - target).abs(), h, h - slope * x - pass.lambda * y * target, felt * felt];
        sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        all.extend([y, slope + pass.lambda * y]);
    }
    all.extend(sums);
    all
}

fn pass_results(n: usize, dual: &[f64], gradient: &[f64], sums: BoxSums) -> Vec<f64> {
    let places = (0..n).flat_map(|i| (0..n).map(move |j| (i, j)));
    let entries =
        places.flat_map(|(i, j)| [dual, gradient].map(|values| triangle::entry(n, values, i, j)));
    entries.chain([sums.penalty, sums.smooth, sums.offset, sums.felt_move]).collect()
}

#[test]
fn fused_pass_matches_a_plain_loop() {
    let smooths = [Smooth::Linear, Smooth::Distance, Smooth::Absent];
    for (n, smooth) in SIZES
        .into_iter()
        .flat_map(|n| smooths.map(|smooth| (n, smooth)))
        .chain([(1229, Smooth::Distance)])
    {
        let (data, vectors) = (hermitian::<f64>(n, 1, 1), block::<f64>(n, 5, 3, 2));
        let start: Vec<f64> =
            hermitian::<f64>(n, 5, 3).iter().map(|y| (3.0 * y).clamp(-1.0, 1.0)).collect();
        let (first, second) = vectors[3..].split_at(3 * padded(n));
        let next = LowRank { vectors: first, weights: &[0.5, 0.2, -0.1], floor: 0.03 };
        let previous = LowRank { vectors: second, weights: &[0.4, 0.3], floor: 0.02 };
        let pass = BoxPass {
            n,
            smooth,
            lambda: 0.6,
            data: &data[1..],
            next,
            previous,
            on_next: 0.8,
            on_previous: -0.4,
        };
        let expected = plain_pass(pass, &start[5..]);
        for arch in instruction_sets() {
            let (mut dual, mut gradient) = (start.clone(), vec![f64::NAN; 7 + stored_len(n)]);
            let sums = arch.dispatch(Sweep {
                pass,
                panels: 0..n.div_ceil(TILE),
                dual: &mut dual[5..],
                gradient: &mut gradient[7..],
            });
            assert_near(&pass_results(n, &dual[5..], &gradient[7..], sums), &expected);
        }
        let (mut dual, mut gradient) = (start[5..].to_vec(), vec![f64::NAN; stored_len(n)]);
        let sums = pool().install(|| pass.run(3, &mut dual, &mut gradient));
        assert_near(&pass_results(n, &dual, &gradient, sums), &expected);
    }
}

#[test]
fn row_sweep_matches_a_plain_loop() {
    let (n, width, relaxation) = (11, 2 * TILE, 1.6);
    let cost = sparse::<Complex64>(n);
    let spike: Vec<Complex64> = random::<f64>(n, 1).into_iter().map(Complex64::from).collect();
    let radii: Vec<f64> = (0..n).map(|i| 1.0 + 0.1 * i as f64).collect();
    let rescale = |row: &mut [Complex64], length: f64| {
        let own = row.iter().map(|entry| entry.norm_sqr()).sum::<f64>().sqrt();
        row.iter_mut().for_each(|entry| *entry *= length / own);
        own
    };
    let mut start = random::<Complex64>(n * width, 2);
    for (row, &radius) in start.chunks_mut(width).zip(&radii) {
        rescale(row, radius);
    }
    let entry = |i: usize, j: usize| cost.get(i, j) * -0.7 + spike[i] * spike[j];
    let (mut expected, mut expected_multipliers) = (start.clone(), Vec::new());
    for i in 0..n {
        let pull = |k: usize| {
            (0..n).filter(|&j| j != i).map(|j| -entry(i, j) * expected[j * width + k]).sum()
        };
        let mut best: Vec<Complex64> = (0..width).map(pull).collect();
        expected_multipliers.push(rescale(&mut best, radii[i]) / radii[i] - entry(i, i).re);
        let row = &mut expected[i * width..][..width];
        row.iter_mut().zip(best).for_each(|(own, best)| *own += (best - *own) * relaxation);
        rescale(row, radii[i]);
    }
    for arch in instruction_sets() {
        let (mut rows, mut found, scratch) =
            (start.clone(), vec![0.0; n], &mut vec![Complex64::ZERO; 2 * width]);
        let (factor, multipliers) = (&mut rows[..], &mut found[..]);
        arch.dispatch(RowSweep {
            cost: &cost,
            scale: -0.7,
            spike: &spike,
            radii: &radii,
            relaxation,
            factor,
            scratch,
            multipliers,
        });
        assert_near(&rows, &expected);
        assert_near(&found, &expected_multipliers);
    }
}

#[test]
fn the_complex_pass_matches_a_plain_loop_on_several_threads() {
    let (n, lambda, on_next, on_previous) = (523, 0.3, 0.8, -0.4);
    let mut vectors = vec![Complex64::ZERO; 3 * padded(n)];
    vectors
        .chunks_mut(padded(n))
        .zip(1..)
        .for_each(|(vector, seed)| fill_random(&mut vector[..n], seed));
    let next = LowRank { vectors: &vectors[..2 * padded(n)], weights: &[0.5, 0.2], floor: 0.1 };
    let previous = LowRank { vectors: &vectors[2 * padded(n)..], weights: &[0.7], floor: 0.0 };
    let at = |x: LowRank<Complex64>, i: usize, j: usize| {
        let terms = x.vectors.chunks(padded(n)).zip(x.weights).map(|(v, w)| v[i] * v[j].conj() * w);
        terms.sum::<Complex64>() + if i == j { x.floor } else { 0.0 }
    };
    let m =
        |i: usize, j: usize| Complex64::new(((i + j) as f64).cos(), (i as f64 - j as f64).sin());
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    for (smooth, threads) in [(Smooth::Linear, 1), (Smooth::Distance, 2)] {
        let [mut data, mut dual, mut gradient] =
            [(); 3].map(|()| vec![Complex64::ZERO; stored_len(n)]);
        triangle::fill(n, &mut data, m);
        triangle::fill(n, &mut dual, |i, j| 0.5 * m(i, j));
        let pass = BoxPass { n, smooth, lambda, data: &data, next, previous, on_next, on_previous };
        let sums = pool.install(|| pass.run(threads, &mut dual, &mut gradient));
        let (mut penalty, mut value, mut offset) = (0.0, 0.0, 0.0);
        for (i, j) in (0..n).flat_map(|i| (0..n).map(move |j| (i, j))) {
            let x = at(next, i, j);
            let moved = 0.5 * m(i, j) + on_next * x + on_previous * at(previous, i, j);
            let y = moved / moved.norm().max(1.0);
            let (own, slope) = match smooth {
                Smooth::Distance => (0.5 * (x - m(i, j)).norm_sqr(), x - m(i, j)),
                _ => (-(m(i, j).conj() * x).re, -m(i, j)),
            };
            (penalty, value, offset) =
                (penalty + x.norm(), value + own, offset + own - (slope.conj() * x).re);
            assert!((triangle::entry(n, &dual, i, j) - y).norm() < 1e-13);
            assert!((triangle::entry(n, &gradient, i, j) - slope - lambda * y).norm() < 1e-13);
        }
        for (found, expected) in
            [(sums.penalty, penalty), (sums.smooth, value), (sums.offset, offset)]
        {
            assert!((found - expected).abs() < 1e-11 * penalty);
        }
    }
}
