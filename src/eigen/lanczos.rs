//! Lanczos from a random start, on three vectors: the ends of a large sparse spectrum.

use super::operator::Operator;
use super::pairs::fill_random;
use crate::clock::Deadline;
use crate::data::triangle::padded;
use crate::error::Result;
use crate::kernels::{add_scaled, dot, norm, scale};
use crate::lapack::Tridiagonal;
use crate::memory::Aligned;
use crate::scalar::Scalar;

const FIRST_LOOK: usize = 40;

fn max_steps(n: usize) -> usize {
    (FIRST_LOOK + 100 * n).min(100_000)
}

/// The extreme Ritz values after some steps.
#[derive(Clone, Copy, Debug)]
pub struct Extremes {
    pub lowest: f64,
    pub highest: f64,
    pub steps: usize,
    /// The Krylov space is invariant, so the values are exact.
    exhausted: bool,
    real_dimension: usize,
}

impl Extremes {
    /// How far the smallest eigenvalue can lie below `lowest`, but with the chance `risk`.
    ///
    /// Kuczyński and Woźniakowski (1992): after k steps, an end of the spectrum is off by more
    /// than ε times its width with probability at most 1.648 √n exp(−√ε (2k − 1)). Applied to both
    /// ends, that bounds the width too.
    pub fn error(&self, risk: f64) -> f64 {
        let rounding = self.steps as f64 * f64::EPSILON * self.lowest.abs().max(self.highest.abs());
        if self.exhausted {
            return 100.0 * rounding;
        }
        let logarithm = (2.0 * 1.648 * (self.real_dimension as f64).sqrt() / risk).ln();
        let share = (logarithm / (2 * self.steps - 1) as f64).powi(2);
        if 2.0 * share >= 1.0 {
            return f64::INFINITY;
        }
        share * (self.highest - self.lowest) / (1.0 - 2.0 * share) + rounding
    }
}

/// Adds a Hermitian matrix times its first argument to its second. Both are padded.
pub type Multiply<'a, T> = &'a mut dyn FnMut(&[T], &mut [T]);

pub struct Lanczos<T> {
    vectors: [Aligned<T>; 3],
    direction: Aligned<T>,
    tridiagonal: Tridiagonal,
}

impl<T: Scalar> Lanczos<T> {
    /// The entries that [`Self::new`] takes.
    pub fn workspace(n: usize) -> f64 {
        4.0 * n as f64 + 14.0 * max_steps(n) as f64
    }

    pub fn new(n: usize) -> Result<Self> {
        let vector = || Aligned::zeros(padded(n));
        let tridiagonal = Tridiagonal::with_capacity(max_steps(n))?;
        Ok(Self { vectors: [vector()?, vector()?, vector()?], direction: vector()?, tridiagonal })
    }

    /// Runs until `enough`, which is asked after every quarter more steps, or until `deadline`.
    pub fn run(
        &mut self,
        operator: &mut dyn Operator<T>,
        seed: u64,
        deadline: Deadline,
        enough: &mut dyn FnMut(Extremes) -> bool,
    ) -> Result<Extremes> {
        let n = operator.dimension();
        self.run_on(n, &mut |vector, out| operator.apply(1.0, vector, out), seed, deadline, enough)
    }

    /// The same for a matrix of order `n` that is known only by its products.
    pub fn run_on(
        &mut self,
        n: usize,
        multiply: Multiply<T>,
        seed: u64,
        deadline: Deadline,
        enough: &mut dyn FnMut(Extremes) -> bool,
    ) -> Result<Extremes> {
        start(&mut self.vectors, n, seed);
        self.tridiagonal.diagonal.clear();
        self.tridiagonal.off_diagonal.clear();
        let (mut beta, mut size, mut next_look) = (0.0, 0f64, FIRST_LOOK);
        loop {
            let alpha;
            (alpha, beta) = step(&mut self.vectors, n, multiply, beta);
            self.tridiagonal.diagonal.push(alpha);
            self.tridiagonal.off_diagonal.push(beta);
            size = size.max(alpha.abs() + beta);
            let (steps, exhausted) =
                (self.tridiagonal.diagonal.len(), beta <= 4.0 * f64::EPSILON * size);
            let late = deadline.has_passed();
            if exhausted || late || steps == next_look {
                let (lowest, highest) =
                    (self.tridiagonal.eigenpair(0)?.0, self.tridiagonal.eigenpair(steps - 1)?.0);
                let extremes =
                    Extremes { lowest, highest, steps, exhausted, real_dimension: n * T::PARTS };
                if exhausted || late || steps == max_steps(n) || enough(extremes) {
                    return Ok(extremes);
                }
                next_look = (steps + steps / 4).min(max_steps(n));
            }
        }
    }

    /// The lowest Ritz vector of the last run, which had this `seed`, by repeating its steps.
    /// False if `deadline` came first.
    pub fn find_lowest_vector(
        &mut self,
        operator: &mut dyn Operator<T>,
        seed: u64,
        deadline: Deadline,
    ) -> Result<bool> {
        let n = operator.dimension();
        let multiply = &mut |vector: &[T], out: &mut [T]| operator.apply(1.0, vector, out);
        self.find_lowest_vector_of(n, multiply, seed, deadline)
    }

    /// The same after [`Self::run_on`].
    pub fn find_lowest_vector_of(
        &mut self,
        n: usize,
        multiply: Multiply<T>,
        seed: u64,
        deadline: Deadline,
    ) -> Result<bool> {
        start(&mut self.vectors, n, seed);
        let len = padded(n);
        let direction = &mut self.direction[..len];
        direction.fill(T::ZERO);
        let mut beta = 0.0;
        for &coefficient in self.tridiagonal.eigenpair(0)?.1 {
            if deadline.has_passed() {
                return Ok(false);
            }
            add_scaled(direction, coefficient, &self.vectors[1][..len]);
            beta = step(&mut self.vectors, n, multiply, beta).1;
        }
        Ok(true)
    }

    /// What [`Self::find_lowest_vector`] found, for an operator of order `n`.
    pub fn lowest_vector(&self, n: usize) -> &[T] {
        &self.direction[..padded(n)]
    }
}

fn start<T: Scalar>([previous, current, _]: &mut [Aligned<T>; 3], n: usize, seed: u64) {
    previous.fill(T::ZERO);
    current.fill(T::ZERO);
    // The complement keeps these starts apart from the block solver's.
    fill_random(&mut current[..n], !seed);
    let length = norm(current);
    scale(current, 1.0 / length);
}

fn step<T: Scalar>(
    vectors: &mut [Aligned<T>; 3],
    n: usize,
    multiply: Multiply<T>,
    beta: f64,
) -> (f64, f64) {
    // A reduction makes the operator smaller than the vectors were made for.
    let [previous, current, next] = vectors.each_mut().map(|vector| &mut vector[..padded(n)]);
    next.iter_mut().zip(previous.iter()).for_each(|(next, &previous)| *next = previous * -beta);
    multiply(current, next);
    let alpha = dot(current, next);
    add_scaled(next, -alpha, current);
    let beta = norm(next);
    scale(next, if beta > 0.0 { 1.0 / beta } else { 0.0 });
    vectors.rotate_left(1);
    (alpha, beta)
}
