//! Simulated annealing on signs (Kirkpatrick, Gelatt and Vecchi, 1983), which improves a rounded answer.
//!
//! It lowers the energy sᵀJs + (uᵀs)², for couplings J without a diagonal. That is a cut for J = W and
//! u = 0, and two communities for J = −W. A move that raises the energy by 4d is taken with the
//! probability exp(−d/T), and T falls in a straight line.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::{Distribution, Exp1};

use crate::clock::Deadline;
use crate::data::Stored;
use crate::error::Result;
use crate::kernels::dot;
use crate::memory;

/// The first and the last T, in units of the 2-norm of a typical node's couplings. Random graphs freeze
/// between them.
const HOT: f64 = 0.35;
const COLD: f64 = 0.04;

/// A small graph gains more from cooling several times than from cooling slowly. So one cooling takes this many
/// sweeps for each node, and there are up to so many.
const SWEEPS_PER_NODE: usize = 2;
const MOST_COOLINGS: usize = 16;

/// A sweep reads its random numbers from a table, at a random offset up to this.
const OFFSETS: usize = 1 << 13;

/// A move must gain this share of the node's couplings, so that rounding cannot move it back.
const LEAST_GAIN: f64 = 1e-11;

/// How long to search.
#[derive(Clone, Copy)]
pub struct Effort<'a> {
    pub sweeps: usize,
    pub deadline: Deadline<'a>,
}

impl Effort<'_> {
    /// That takes about as long as solving the relaxation.
    pub const USUAL: Self = Self { sweeps: 8000, deadline: Deadline::NEVER };
}

pub struct Annealer {
    /// Where each node's couplings start.
    starts: Vec<usize>,
    couplings: Vec<(u32, f64)>,
    /// u, or nothing if that is 0.
    balance: Vec<f64>,
    /// The 2-norm of each node's couplings.
    strengths: Vec<f64>,
    /// Energies that differ by less are equal.
    pub rounding: f64,
    /// s, as ±1.
    pub sides: Vec<f64>,
    /// Js and uᵀs.
    fields: Vec<f64>,
    imbalance: f64,
}

impl Annealer {
    /// J is `sign` times the `graph` without its loops.
    pub fn new(graph: &Stored<f64>, sign: f64, balance: Vec<f64>) -> Result<Self> {
        let n = graph.dimension();
        let for_each_end = |visit: &mut dyn FnMut(usize, usize, f64)| {
            graph.for_each_lower(|from, to, weight| {
                if from != to && weight != 0.0 {
                    visit(from, to, weight);
                    visit(to, from, weight);
                }
            });
        };
        let (mut starts, mut strengths) =
            (memory::zeros::<usize>(n + 2)?, memory::zeros::<f64>(n)?);
        for_each_end(&mut |node, _, weight| {
            starts[node + 2] += 1;
            strengths[node] += weight * weight;
        });
        (1..starts.len()).for_each(|node| starts[node] += starts[node - 1]);
        strengths.iter_mut().for_each(|squares| *squares = squares.sqrt());
        let mut couplings = memory::collect(std::iter::repeat_n((0, 0.0), starts[n + 1]))?;
        for_each_end(&mut |node, other, weight| {
            couplings[starts[node + 1]] = (other as u32, sign * weight);
            starts[node + 1] += 1;
        });
        let (sides, fields) = (memory::zeros(n)?, memory::zeros(n)?);
        let rounding = LEAST_GAIN * strengths.iter().sum::<f64>();
        Ok(Self { starts, couplings, balance, strengths, rounding, sides, fields, imbalance: 0.0 })
    }

    /// Moves single nodes until none gains, from whatever `sides` holds. Returns the energy.
    pub fn descend(&mut self) -> f64 {
        for (field, ends) in self.fields.iter_mut().zip(self.starts.windows(2)) {
            let couplings = self.couplings[ends[0]..ends[1]].iter();
            *field = couplings.map(|&(other, weight)| weight * self.sides[other as usize]).sum();
        }
        self.imbalance = dot(&self.balance, &self.sides[..self.balance.len()]);
        let strengths = std::mem::take(&mut self.strengths);
        while self.sweep(-LEAST_GAIN, &strengths) {}
        self.strengths = strengths;
        dot(&self.sides, &self.fields) + self.imbalance.powi(2)
    }

    /// Anneals from `sides`, and leaves there the best signs that it has seen, the first among them. The seed
    /// is fixed, so a search that no deadline cuts short repeats.
    pub fn anneal(&mut self, Effort { sweeps, deadline }: Effort) -> Result<()> {
        let (n, mut random) = (self.sides.len(), Xoshiro256PlusPlus::seed_from_u64(0));
        let (mut least, mut best) = (self.descend(), self.sides.clone());
        let mut coupled =
            memory::collect(self.strengths.iter().copied().filter(|&norm| norm > 0.0))?;
        if sweeps == 0 || coupled.is_empty() {
            return Ok(());
        }
        let middle = coupled.len() / 2;
        let typical = *coupled.select_nth_unstable_by(middle, f64::total_cmp).1;
        let allowances: Vec<f64> =
            memory::collect((0..n + OFFSETS).map(|_| Exp1.sample(&mut random)))?;
        let coolings = (sweeps / (SWEEPS_PER_NODE * n)).clamp(1, MOST_COOLINGS);
        let sweeps = sweeps / coolings;
        for _ in 0..coolings {
            for sweep in (0..sweeps).take_while(|_| !deadline.has_passed()) {
                let temperature = HOT + (COLD - HOT) * sweep as f64 / sweeps as f64;
                self.sweep(typical * temperature, &allowances[random.random_range(0..OFFSETS)..]);
            }
            let energy = self.descend();
            if energy < least - self.rounding {
                least = energy;
                best.copy_from_slice(&self.sides);
            }
        }
        self.sides = best;
        Ok(())
    }

    /// Moves each node in turn whose d is below `scale` times its allowance. Returns whether any moved.
    fn sweep(&mut self, scale: f64, allowances: &[f64]) -> bool {
        let Self { starts, couplings, balance, sides, fields, imbalance, .. } = self;
        let (fields, mut has_moved) = (&mut fields[..sides.len()], false);
        for (node, (side, allowance)) in sides.iter_mut().zip(allowances).enumerate() {
            let loss = match balance.get(node) {
                Some(u) => u * u - *side * (fields[node] + u * *imbalance),
                None => -*side * fields[node],
            };
            if loss < scale * allowance {
                (*side, has_moved) = (-*side, true);
                let change = 2.0 * *side;
                *imbalance += balance.get(node).map_or(0.0, |u| change * u);
                for &(other, weight) in &couplings[starts[node]..starts[node + 1]] {
                    fields[other as usize] += change * weight;
                }
            }
        }
        has_moved
    }
}
