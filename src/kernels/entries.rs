//! A register of real or complex entries, and loops over the registers of a weighted vector.

use std::marker::PhantomData;
use std::slice::{from_mut, from_ref};

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::Simd;

use super::simd::{load, store};
use crate::data::triangle::TILE;
use crate::scalar::Scalar;

/// Real and imaginary parts lie apart, so that a modulus takes no shuffle. For a real `T`, the compiler
/// drops all work on `im`.
#[derive(Clone, Copy)]
pub struct Entries<S: Simd, T> {
    simd: S,
    pub re: S::f64s,
    im: S::f64s,
    scalar: PhantomData<T>,
}

impl<S: Simd, T: Scalar> Entries<S, T> {
    #[inline(always)]
    pub fn real(simd: S, re: S::f64s) -> Self {
        Self { simd, re, im: simd.splat_f64s(0.0), scalar: PhantomData }
    }

    #[inline(always)]
    pub fn load(simd: S, values: &[T], start: usize) -> Self {
        if T::PARTS == 1 {
            return Self::real(simd, load(values, start));
        }
        let mut both = Self::real(simd, simd.splat_f64s(0.0));
        for (lane, value) in values[start..start + S::F64_LANES].iter().enumerate() {
            cast_slice_mut(from_mut(&mut both.re))[lane] = value.re();
            cast_slice_mut(from_mut(&mut both.im))[lane] = value.im();
        }
        both
    }

    #[inline(always)]
    pub fn store(self, values: &mut [T], start: usize) {
        if T::PARTS == 1 {
            return store(values, start, self.re);
        }
        let (re, im) = (cast_slice(from_ref(&self.re)), cast_slice(from_ref(&self.im)));
        for (lane, value) in values[start..start + S::F64_LANES].iter_mut().enumerate() {
            *value = T::new(re[lane], im[lane]);
        }
    }

    #[inline(always)]
    pub fn times(self, factor: S::f64s) -> Self {
        let simd = self.simd;
        Self { re: simd.mul_f64s(self.re, factor), im: simd.mul_f64s(self.im, factor), ..self }
    }

    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        let simd = self.simd;
        Self { re: simd.add_f64s(self.re, other.re), im: simd.add_f64s(self.im, other.im), ..self }
    }

    #[inline(always)]
    pub fn minus(self, other: Self) -> Self {
        let simd = self.simd;
        Self { re: simd.sub_f64s(self.re, other.re), im: simd.sub_f64s(self.im, other.im), ..self }
    }

    /// `self + factor other`.
    #[inline(always)]
    pub fn plus_scaled(self, factor: f64, other: Self) -> Self {
        let (simd, factor) = (self.simd, self.simd.splat_f64s(factor));
        let re = simd.mul_add_e_f64s(factor, other.re, self.re);
        Self { re, im: simd.mul_add_e_f64s(factor, other.im, self.im), ..self }
    }

    /// `self + conj(factor) other`.
    #[inline(always)]
    pub fn plus_conjugated(self, factor: T, other: Self) -> Self {
        let sum = self.plus_scaled(factor.re(), other);
        if T::PARTS == 1 {
            return sum;
        }
        let (simd, im) = (self.simd, self.simd.splat_f64s(factor.im()));
        let re = simd.mul_add_e_f64s(im, other.im, sum.re);
        Self { re, im: simd.negate_mul_add_e_f64s(im, other.re, sum.im), ..self }
    }

    /// The real part of `conj(self) other`.
    #[inline(always)]
    pub fn inner(self, other: Self) -> S::f64s {
        let real = self.simd.mul_f64s(self.re, other.re);
        if T::PARTS == 1 { real } else { self.simd.mul_add_e_f64s(self.im, other.im, real) }
    }

    /// Adds that to `sum`.
    #[inline(always)]
    pub fn add_inner(self, other: Self, sum: &mut S::f64s) {
        *sum = self.simd.mul_add_e_f64s(self.re, other.re, *sum);
        if T::PARTS == 2 {
            *sum = self.simd.mul_add_e_f64s(self.im, other.im, *sum);
        }
    }

    /// What a penalty acts on: a real entry with its sign, or the modulus of a complex one.
    #[inline(always)]
    pub fn size(self) -> S::f64s {
        if T::PARTS == 1 { self.re } else { self.simd.sqrt_f64s(self.inner(self)) }
    }

    #[inline(always)]
    pub fn modulus(self) -> S::f64s {
        if T::PARTS == 1 { self.simd.abs_f64s(self.re) } else { self.size() }
    }

    /// With the same phases, and this `size`.
    #[inline(always)]
    pub fn resized(self, size: S::f64s) -> Self {
        let simd = self.simd;
        if T::PARTS == 1 {
            return Self::real(simd, size);
        }
        let modulus = simd.max_f64s(self.size(), simd.splat_f64s(f64::MIN_POSITIVE));
        self.times(simd.div_f64s(size, modulus))
    }
}

/// Calls `visit` with the entries and the weights of each register. Empty `weights` are all 1.
/// The last register is filled up with `padding`.
#[inline(always)]
pub fn for_each_register<S: Simd, T: Scalar>(
    simd: S,
    values: &[T],
    weights: &[f64],
    padding: T,
    mut visit: impl FnMut(Entries<S, T>, S::f64s),
) {
    let whole = values.len() / S::F64_LANES * S::F64_LANES;
    for start in (0..whole).step_by(S::F64_LANES) {
        let weight = if weights.is_empty() { simd.splat_f64s(1.0) } else { load(weights, start) };
        visit(Entries::load(simd, values, start), weight);
    }
    let (rest, weight) = (padded(values, whole, padding), padded(weights, whole, 1.0));
    visit(Entries::load(simd, &rest, 0), load(&weight, 0));
}

/// The same, but each register is replaced by what `change` returns.
#[inline(always)]
pub fn change_registers<S: Simd, T: Scalar>(
    simd: S,
    values: &mut [T],
    weights: &[f64],
    padding: T,
    mut change: impl FnMut(Entries<S, T>, S::f64s) -> Entries<S, T>,
) {
    let (len, whole) = (values.len(), values.len() / S::F64_LANES * S::F64_LANES);
    for start in (0..whole).step_by(S::F64_LANES) {
        let weight = if weights.is_empty() { simd.splat_f64s(1.0) } else { load(weights, start) };
        change(Entries::load(simd, values, start), weight).store(values, start);
    }
    let (mut rest, weight) = (padded(values, whole, padding), padded(weights, whole, 1.0));
    change(Entries::load(simd, &rest, 0), load(&weight, 0)).store(&mut rest, 0);
    values[whole..].copy_from_slice(&rest[..len - whole]);
}

#[inline(always)]
fn padded<T: Copy>(values: &[T], start: usize, padding: T) -> [T; TILE] {
    std::array::from_fn(|lane| values.get(start + lane).copied().unwrap_or(padding))
}
