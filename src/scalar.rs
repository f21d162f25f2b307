//! The one trait that covers real and complex entries.

use std::fmt::{Debug, Display};
use std::iter::Sum;
use std::ops::{Add, AddAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use bytemuck::Pod;
use num_complex::Complex64;
use pulp::Simd;

/// `f64` or `Complex64`.
pub trait Scalar:
    Pod
    + Debug
    + Display
    + Default
    + PartialEq
    + Send
    + Sync
    + Sum
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Mul<f64, Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign<f64>
{
    /// How many `f64` one entry takes.
    const PARTS: usize;
    const ZERO: Self;
    const ONE: Self;

    /// One SIMD register of entries.
    type Lanes<S: Simd>: Pod;

    /// The real type drops `im`.
    fn new(re: f64, im: f64) -> Self;
    fn re(self) -> f64;
    fn im(self) -> f64;

    fn splat<S: Simd>(simd: S, value: Self) -> Self::Lanes<S>;
    /// `a b + c`.
    fn mul_add<S: Simd>(
        simd: S,
        a: Self::Lanes<S>,
        b: Self::Lanes<S>,
        c: Self::Lanes<S>,
    ) -> Self::Lanes<S>;
    /// `conj(a) b + c`.
    fn conj_mul_add<S: Simd>(
        simd: S,
        a: Self::Lanes<S>,
        b: Self::Lanes<S>,
        c: Self::Lanes<S>,
    ) -> Self::Lanes<S>;
    fn reduce<S: Simd>(simd: S, lanes: Self::Lanes<S>) -> Self;

    #[inline(always)]
    fn real(re: f64) -> Self {
        Self::new(re, 0.0)
    }

    #[inline(always)]
    fn conj(self) -> Self {
        Self::new(self.re(), -self.im())
    }

    #[inline(always)]
    fn abs2(self) -> f64 {
        (self.conj() * self).re()
    }

    #[inline(always)]
    fn abs(self) -> f64 {
        if Self::PARTS == 1 { self.re().abs() } else { self.re().hypot(self.im()) }
    }
}

impl Scalar for f64 {
    const PARTS: usize = 1;
    const ZERO: Self = 0.0;
    const ONE: Self = 1.0;
    type Lanes<S: Simd> = S::f64s;

    #[inline(always)]
    fn new(re: f64, _: f64) -> Self {
        re
    }

    #[inline(always)]
    fn re(self) -> f64 {
        self
    }

    #[inline(always)]
    fn im(self) -> f64 {
        0.0
    }

    #[inline(always)]
    fn splat<S: Simd>(simd: S, value: Self) -> S::f64s {
        simd.splat_f64s(value)
    }

    #[inline(always)]
    fn mul_add<S: Simd>(simd: S, a: S::f64s, b: S::f64s, c: S::f64s) -> S::f64s {
        simd.mul_add_e_f64s(a, b, c)
    }

    #[inline(always)]
    fn conj_mul_add<S: Simd>(simd: S, a: S::f64s, b: S::f64s, c: S::f64s) -> S::f64s {
        simd.mul_add_e_f64s(a, b, c)
    }

    #[inline(always)]
    fn reduce<S: Simd>(simd: S, lanes: S::f64s) -> Self {
        simd.reduce_sum_f64s(lanes)
    }
}

impl Scalar for Complex64 {
    const PARTS: usize = 2;
    const ZERO: Self = Self::new(0.0, 0.0);
    const ONE: Self = Self::new(1.0, 0.0);
    type Lanes<S: Simd> = S::c64s;

    #[inline(always)]
    fn new(re: f64, im: f64) -> Self {
        Self { re, im }
    }

    #[inline(always)]
    fn re(self) -> f64 {
        self.re
    }

    #[inline(always)]
    fn im(self) -> f64 {
        self.im
    }

    #[inline(always)]
    fn splat<S: Simd>(simd: S, value: Self) -> S::c64s {
        simd.splat_c64s(value)
    }

    #[inline(always)]
    fn mul_add<S: Simd>(simd: S, a: S::c64s, b: S::c64s, c: S::c64s) -> S::c64s {
        simd.mul_add_e_c64s(a, b, c)
    }

    #[inline(always)]
    fn conj_mul_add<S: Simd>(simd: S, a: S::c64s, b: S::c64s, c: S::c64s) -> S::c64s {
        simd.conj_mul_add_e_c64s(a, b, c)
    }

    #[inline(always)]
    fn reduce<S: Simd>(simd: S, lanes: S::c64s) -> Self {
        simd.reduce_sum_c64s(lanes)
    }
}
