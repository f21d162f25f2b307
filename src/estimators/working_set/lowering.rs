//! Lowers the rivals of X, the other large eigenvalues of B, by moving the dual alone.
//!
//! Clipping M/λ is a poor dual for a second group of correlated variables: it leaves the group an
//! eigenvalue well above what it could gain. But Y is free off the support of X, as long as BV stays as it
//! is. Accelerated projected gradient steps on ½ Σ (μ − target)₊², over the rival eigenvalues μ, need a few
//! rough steps where solving with the group in W would need hundreds of exact ones.

use super::dual::{CompactDual, Shifts};
use crate::clock::Deadline;
use crate::data::Covariance;
use crate::error::Result;
use crate::estimators::spectrum::{Pair, largest_indices, top_by_lanczos};
use crate::kernels::{add_scaled, dot};
use crate::memory;

/// Twice the step that is safe without constraints, since clipping Y to its box undoes much of each.
const STEP: f64 = 2.0;
const MOMENTUM: f64 = 0.9;
const MOST_STEPS: usize = 80;
/// The steps end when `PATIENCE` of them leave more than the share `STAGNANT` of the top rival's excess.
const PATIENCE: usize = 12;
const STAGNANT: f64 = 0.8;
/// A variable takes part if its squared entry in a rival's vector is this share of the largest.
const LEAST_WEIGHT: f64 = 1e-3;
/// Lowering one rival may raise the next. So the variables of every rival above
/// level − `NEAR` (level − target) take part.
const NEAR: f64 = 5.0;

/// The most variables that may take part anew. A rival that spreads over far more variables than X does
/// comes from noise rather than from a correlated group, and a few steps cannot lower it.
fn most_joining(support: usize) -> usize {
    (300 + 15 * support).min(4000)
}

pub struct Lowering<'a> {
    pub covariance: &'a Covariance,
    /// The variables that the dual's directions involve, in order.
    pub support: &'a [usize],
    /// What the rivals must stay below, and the target of the steps, which is lower still.
    pub level: f64,
    pub target: f64,
    pub deadline: Deadline<'a>,
}

/// The variables that take part, with the support first. Each matrix is an upper triangle, by columns.
struct Part {
    variables: Vec<usize>,
    covariance: Vec<f64>,
    /// λY.
    dual: Vec<f64>,
    /// B at the extrapolated point of the accelerated method.
    ahead: Vec<f64>,
}

fn column(index: usize) -> std::ops::Range<usize> {
    index * (index + 1) / 2..(index + 1) * (index + 2) / 2
}

impl Lowering<'_> {
    /// Makes the variables behind the `rivals` members of `dual`, and improves its block. Returns estimates
    /// of the rivals that are left, largest first, or `None` if it is not worth trying.
    pub fn run(&self, dual: &mut CompactDual, rivals: &[Pair]) -> Result<Option<Vec<Pair>>> {
        let Some(variables) = self.variables(dual, rivals)? else { return Ok(None) };
        let mut part = Part::new(self.covariance, dual, variables)?;
        let restrict = |entry: &dyn Fn(usize) -> f64| {
            part.variables.iter().map(|&i| entry(i)).collect::<Vec<_>>()
        };
        let mut known: Vec<_> = (0..dual.rank).map(|k| restrict(&|i| dual.vector(i)[k])).collect();
        known.iter_mut().for_each(|vector| vector[self.support.len()..].fill(0.0));
        let mut pairs: Vec<_> =
            rivals.iter().map(|pair| (pair.0, restrict(&|i| pair.1[i]))).collect();
        let (mut shifts, mut excesses) = (Shifts::new(dual, self.support), Vec::<f64>::new());
        // The proof needs a little room too.
        let enough = self.level - 0.1 * (self.level - self.target);
        let mut momentum = MOMENTUM;
        for step in 0..MOST_STEPS {
            part.descend(&pairs, self.target, &mut shifts, dual.lambda, momentum);
            let starts = pairs.into_iter().map(|pair| pair.1).collect();
            let count = rivals.len();
            pairs = top_by_lanczos(|x, out| part.apply(x, out), starts, &known, count, 3 * count)?;
            let excess = pairs.first().map_or(0.0, |pair| pair.0 - enough);
            excesses.push(excesses.last().map_or(excess, |least| least.min(excess)));
            let stagnant =
                step >= PATIENCE && excesses[step] > STAGNANT * excesses[step - PATIENCE];
            // An extrapolated Y may lie outside its box, so the last step must be without momentum.
            if momentum == 0.0 && (excess <= 0.0 || stagnant) || self.deadline.has_passed() {
                break;
            }
            momentum = if excess <= 0.0 || stagnant { 0.0 } else { MOMENTUM };
        }
        part.store(dual)?;
        let lift = |(value, entries): Pair| {
            let mut vector = memory::zeros(self.covariance.dimension())?;
            part.variables.iter().zip(entries).for_each(|(&i, entry)| vector[i] = entry);
            Ok((value, vector))
        };
        pairs.into_iter().map(lift).collect::<Result<_>>().map(Some)
    }

    fn variables(&self, dual: &CompactDual, rivals: &[Pair]) -> Result<Option<Vec<usize>>> {
        let near = self.level - NEAR * (self.level - self.target);
        let mut weights = memory::zeros::<f64>(self.covariance.dimension())?;
        for (_, vector) in rivals.iter().filter(|pair| pair.0 > near) {
            let largest = vector.iter().fold(f64::MIN_POSITIVE, |most, v| most.max(v * v));
            weights.iter_mut().zip(vector).for_each(|(weight, v)| *weight += v * v / largest);
        }
        weights
            .iter_mut()
            .filter(|weight| **weight < LEAST_WEIGHT)
            .for_each(|weight| *weight = 0.0);
        dual.members.iter().for_each(|&i| weights[i] = 0.0);
        let mut free = largest_indices(&weights, weights.len());
        if free.len() > most_joining(self.support.len()) {
            return Ok(None);
        }
        free.extend(dual.members.iter().filter(|i| self.support.binary_search(i).is_err()));
        free.sort_unstable();
        Ok(Some([self.support, &free].concat()))
    }
}

impl Part {
    fn new(covariance: &Covariance, dual: &CompactDual, variables: Vec<usize>) -> Result<Self> {
        let (size, len) = (variables.len(), column(variables.len()).start);
        memory::require(40.0 * len as f64, "the dual of the rival variables")?;
        let mut square = covariance.principal(&variables)?;
        let pack = |square: &[f64], factor: f64| -> Result<Vec<f64>> {
            let mut packed = memory::with_capacity(len)?;
            for (j, entries) in square.chunks_exact(size).enumerate() {
                packed.extend(entries[..=j].iter().map(|entry| factor * entry));
            }
            Ok(packed)
        };
        let covariance = pack(&square, 1.0)?;
        dual.replace_covariances(&variables, &variables, &mut square);
        let dual = pack(&square, dual.lambda)?;
        let ahead = memory::collect(covariance.iter().zip(&dual).map(|(m, y)| m - y))?;
        Ok(Self { variables, covariance, dual, ahead })
    }

    fn apply(&self, x: &[f64], out: &mut [f64]) {
        for j in 0..x.len() {
            let entries = &self.ahead[column(j)];
            out[j] = dot(entries, &x[..=j]);
            add_scaled(&mut out[..j], x[j], &entries[..j]);
        }
    }

    /// One step. It changes neither the block of the support nor BV, so X stays optimal on its members.
    fn descend(
        &mut self,
        pairs: &[Pair],
        target: f64,
        shifts: &mut Shifts,
        lambda: f64,
        momentum: f64,
    ) {
        let (fixed, mut moved) = (shifts.support_len(), Vec::new());
        for j in fixed..self.variables.len() {
            let (m, y, ahead) = (
                &self.covariance[column(j)],
                &mut self.dual[column(j)],
                &mut self.ahead[column(j)],
            );
            moved.clear();
            moved.extend(m.iter().zip(&*ahead).map(|(m, b)| m - b));
            for (value, vector) in pairs.iter().filter(|pair| pair.0 > target) {
                add_scaled(&mut moved, STEP * (value - target) * vector[j], &vector[..=j]);
            }
            shifts.match_along_directions(&mut moved[..fixed], &y[..fixed]);
            for (((y, ahead), m), moved) in y.iter_mut().zip(ahead).zip(m).zip(&moved) {
                let new = moved.clamp(-lambda, lambda);
                (*ahead, *y) = (m - new - momentum * (new - *y), new);
            }
        }
    }

    fn store(&self, dual: &mut CompactDual) -> Result<()> {
        let size = self.variables.len();
        let mut order: Vec<_> = (0..size).collect();
        order.sort_unstable_by_key(|&place| self.variables[place]);
        let mut block = memory::with_capacity(size * size)?;
        for &j in &order {
            let entry = |&i: &usize| self.dual[column(i.max(j)).start + i.min(j)] / dual.lambda;
            block.extend(order.iter().map(entry));
        }
        dual.widen(order.iter().map(|&place| self.variables[place]).collect(), block);
        Ok(())
    }
}
