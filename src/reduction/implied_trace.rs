//! The trace that equations A(X) = b fix: if A*(z) = I, then tr X = ⟨z, b⟩.

use crate::clock::Deadline;
use crate::data::Sense;
use crate::data::triangle::padded;
use crate::eigen::fill_random;
use crate::error::Result;
use crate::kernels::{LowRank, add_scaled, dot, norm, scale};
use crate::memory::{self, Aligned};
use crate::saddle::{IDENTITY_ERROR, NormalEquations, Rows, Term, listed_entries};
use crate::scalar::Scalar;

pub struct ImpliedTrace {
    pub trace: f64,
    /// z, with an entry for every row of the terms.
    pub combination: Vec<f64>,
}

impl ImpliedTrace {
    /// From the equations among `terms`, whose operators it spoils. Past `deadline` it may miss one.
    pub fn find<T: Scalar>(
        n: usize,
        terms: &mut [Term<T>],
        deadline: Deadline,
    ) -> Result<Option<Self>> {
        let (mut entries, mut count, mut all_listed) = (Vec::new(), 0, true);
        for term in terms.iter() {
            if (0..term.len()).any(|row| is_equation(term, row)) {
                let listed = listed_entries(&*term.map)?;
                all_listed &= listed.is_some();
                let rows = listed.into_iter().flatten().filter(|entry| is_equation(term, entry.0));
                entries.push(memory::collect(rows.map(|(k, i, j, a)| (count + k, i, j, a)))?);
            }
            count += term.len();
        }
        let mut sparse = Rows::new(n, entries.iter().flatten().copied())?;
        let found = match sparse.combination_for_trace(count, deadline)? {
            None if !all_listed => find_by_products(n, terms, deadline)?,
            found => found,
        };
        Ok(found.map(|combination| {
            let rhs = terms.iter().flat_map(|term| &term.rhs);
            Self { trace: combination.iter().zip(rhs).map(|(z, b)| z * b).sum(), combination }
        }))
    }
}

fn is_equation<T>(term: &Term<T>, row: usize) -> bool {
    term.set.is_free() && term.senses.get(row).is_none_or(|&sense| sense == Sense::Equal)
}

/// For maps that have no list of entries. It fits A*(z) P = P for a thin random P with about twice as
/// many entries as there are unknowns, which costs far less than A*(z) itself, and then checks z in full.
fn find_by_products<T: Scalar>(
    n: usize,
    terms: &mut [Term<T>],
    deadline: Deadline,
) -> Result<Option<Vec<f64>>> {
    let scales = memory::collect(terms.iter().flat_map(|term| {
        (0..term.len()).map(|row| if is_equation(term, row) { term.scales[row] } else { 0.0 })
    }))?;
    let unknowns = scales.iter().filter(|&&scale| scale > 0.0).count();
    let (len, width) = (padded(n), (2 * unknowns / n + 2).min(n));
    let (mut probes, mut image) = (Aligned::zeros(len * width)?, Aligned::zeros(len * width)?);
    if width == n {
        write_unit_vectors(n, 0, &mut probes);
    } else {
        probes.chunks_exact_mut(len).zip(0..).for_each(|(p, seed)| fill_random(&mut p[..n], seed));
        scale(&mut probes, ((width * T::PARTS) as f64).sqrt().recip());
    }
    let (mut pairs, mut weights) = (Aligned::zeros(2 * len * width)?, memory::zeros(2 * width)?);
    let (mut z, mut target) = (memory::zeros(scales.len())?, memory::zeros(scales.len())?);
    let whole = LowRank { vectors: &probes, weights: &vec![1.0; width], floor: 0.0 };
    measure(terms, whole, &scales, &mut target);
    let system = NormalEquations {
        target,
        target_squares: Some(dot(&probes, &probes)),
        product_cost: scales.len() * probes.len(),
    };
    let found = system.solve(deadline, |direction, out| {
        z.iter_mut().zip(direction).zip(&scales).for_each(|((z, d), scale)| *z = d * scale);
        multiply(terms, &z, &probes, &mut image);
        // R Pᴴ + P Rᴴ is a difference of two squares, which keeps its digits if R is as long as P.
        let ratio = (norm(&image) / norm(&probes)).max(f64::MIN_POSITIVE);
        let halves = pairs.chunks_exact_mut(len * width).zip(weights.chunks_exact_mut(width));
        for ((half, weights), sign) in halves.zip([1.0, -1.0]) {
            half.copy_from_slice(&probes);
            add_scaled(half, sign / ratio, &image);
            weights.fill(0.25 * sign * ratio);
        }
        measure(terms, LowRank { vectors: &pairs, weights: &weights, floor: 0.0 }, &scales, out);
    })?;
    let Some(mut z) = found else { return Ok(None) };
    z.iter_mut().zip(&scales).for_each(|(z, scale)| *z *= scale);
    let mut error = 0f64;
    let is_identity = (0..n).step_by(width).all(|first| {
        write_unit_vectors(n, first, &mut probes);
        multiply(terms, &z, &probes, &mut image);
        add_scaled(&mut image, -1.0, &probes);
        error = error.hypot(norm(&image));
        error <= IDENTITY_ERROR
    });
    Ok(is_identity.then_some(z))
}

/// The columns of I from `first` on, and zeros where those run out.
fn write_unit_vectors<T: Scalar>(n: usize, first: usize, block: &mut [T]) {
    block.fill(T::ZERO);
    block.chunks_exact_mut(padded(n)).zip(first..n).for_each(|(column, i)| column[i] = T::ONE);
}

/// `out` = A*(z) `block`.
fn multiply<T: Scalar>(terms: &mut [Term<T>], mut z: &[f64], block: &[T], out: &mut [T]) {
    out.fill(T::ZERO);
    for term in terms {
        let z = z.split_off(..term.len()).unwrap_or_default();
        if term.set.is_free() {
            term.map.set_weights(1.0, z);
            term.map.apply(1.0, block, out);
        }
    }
}

/// `out` = A(x), with each row multiplied by its scale.
fn measure<T: Scalar>(terms: &mut [Term<T>], x: LowRank<T>, scales: &[f64], out: &mut [f64]) {
    let mut rest = &mut *out;
    for term in terms {
        let out = rest.split_off_mut(..term.len()).unwrap_or_default();
        if term.set.is_free() {
            term.map.measure(x, out);
        }
    }
    out.iter_mut().zip(scales).for_each(|(out, scale)| *out *= scale);
}
