//! A proof that B has no eigenvalue above a level σ, at the cost of one small Cholesky factorisation.
//!
//! Split the variables into a core C, which holds W, and the rest R. Positive weights w that make
//! Dᵢ = σ − Bᵢᵢ − Σⱼ|Bᵢⱼ|wⱼ/wᵢ positive on R show σI − B_RR ⪰ D, by Gershgorin's theorem. So it is enough
//! that σI − B_CC − B_CR D⁻¹ B_RC has a Cholesky factor. The last term is small where it matters, as the
//! dual makes B_RC vanish on the range of X.

use super::slack::Slack;
use crate::clock::Deadline;
use crate::error::Result;
use crate::estimators::spectrum::largest_indices;
use crate::lapack::{SerialBlas, adjoint, cholesky, gemm, plain};
use crate::memory;

/// Sweeps towards the weights that solve (σI − |B_RR|) w = 1.
const SWEEPS: usize = 40;
/// Dense rows of B_RC that one matrix product takes.
const BATCH: usize = 256;

/// D on the rest, or else weights that are largest where it fails.
type Margins = std::result::Result<Vec<f64>, Vec<f64>>;

pub struct Certificate<'a> {
    slack: &'a Slack,
    /// The core, beyond the members. It is kept from one level to the next.
    pub extra: Vec<usize>,
    largest_core: usize,
    deadline: Deadline<'a>,
    pub factorizations: u64,
}

impl<'a> Certificate<'a> {
    pub fn new(slack: &'a Slack, largest_core: usize, deadline: Deadline<'a>) -> Self {
        Self { slack, extra: Vec::new(), largest_core, deadline, factorizations: 0 }
    }

    /// A bound within rounding of `level`. The core grows by the variables that are in the way.
    pub fn prove(&mut self, level: f64) -> Result<Option<f64>> {
        let (slack, _blas) = (self.slack, SerialBlas::enter());
        while !self.deadline.has_passed() {
            let (mut places, members) = (slack.places.clone(), slack.members.len());
            self.extra.iter().zip(members..).for_each(|(&i, place)| places[i] = Some(place as u32));
            let size = members + self.extra.len();
            let obstruction = match self.margins(&places, level)? {
                Err(weights) => weights,
                Ok(margins) => {
                    let (mut core, allowance) = self.core(&places, level)?;
                    let obstruction = self.subtract_coupling(&places, &margins, &mut core)?;
                    self.factorizations += 1;
                    if !self.deadline.has_passed() && cholesky(size, &mut core, size) {
                        return Ok(Some(level + allowance));
                    }
                    // No larger core can help if this one is above the level by itself.
                    drop(core);
                    if self.deadline.has_passed()
                        || !cholesky(size, &mut self.core(&places, level)?.0, size)
                    {
                        return Ok(None);
                    }
                    obstruction
                }
            };
            let more = largest_indices(
                &obstruction,
                (size / 2).max(50).min(self.largest_core.saturating_sub(size)),
            );
            if more.is_empty() {
                break;
            }
            self.extra.extend(more);
        }
        Ok(None)
    }

    /// The least bound that it proves at one of these levels, or else Gershgorin's.
    pub fn first_of(&mut self, levels: impl IntoIterator<Item = f64>) -> Result<f64> {
        let fallback = self.slack.row_sum_bound();
        for level in levels.into_iter().take_while(|&level| level < fallback) {
            if let Some(bound) = self.prove(level)? {
                return Ok(bound);
            }
        }
        Ok(fallback)
    }

    fn margins(&self, places: &[Option<u32>], level: f64) -> Result<Margins> {
        let (slack, n) = (self.slack, places.len());
        let rest = memory::collect((0..n).filter(|&i| places[i].is_none()))?;
        let room = |i: usize| level - slack.diagonal[i];
        let (mut weights, mut margins) = (memory::zeros::<f64>(n)?, memory::zeros::<f64>(n)?);
        if rest.iter().any(|&i| room(i) <= 0.0) {
            rest.iter().filter(|&&i| room(i) <= 0.0).for_each(|&i| weights[i] = 1.0 - room(i));
            return Ok(Err(weights));
        }
        let off_diagonal =
            |i: usize, weights: &[f64]| slack.rest.sum(i, |j, value| value.abs() * weights[j]);
        for sweep in 1..=SWEEPS {
            rest.iter().for_each(|&i| weights[i] = (1.0 + off_diagonal(i, &weights)) / room(i));
            if rest.iter().any(|&i| weights[i] * room(i) > 1e6) || self.deadline.has_passed() {
                break;
            }
            if sweep % 4 == 0 {
                rest.iter().for_each(|&i| {
                    margins[i] = (1.0 - 1e-10) * room(i) - off_diagonal(i, &weights) / weights[i]
                });
                // At the limit of the sweeps each margin is 1/w.
                let share = if sweep < SWEEPS { 0.7 } else { 0.0 };
                if rest.iter().all(|&i| margins[i] * weights[i] > share) {
                    return Ok(Ok(margins));
                }
            }
        }
        Ok(Err(weights))
    }

    /// A variable's entries against the core, by their places in it.
    fn against_core(&self, i: usize, places: &[Option<u32>]) -> impl Iterator<Item = (usize, f64)> {
        let extra = self
            .slack
            .rest
            .row(i)
            .iter()
            .filter_map(|&(j, value)| Some((places[j as usize]?, value)));
        self.slack
            .border
            .row(i)
            .iter()
            .copied()
            .chain(extra)
            .map(|(place, value)| (place as usize, value))
    }

    /// σI − B_CC, and what rounding may add to σ in forming and factorising the matrix (Rump, 2006).
    fn core(&self, places: &[Option<u32>], level: f64) -> Result<(Vec<f64>, f64)> {
        let (slack, members) = (self.slack, self.slack.members.len());
        let size = members + self.extra.len();
        memory::require(8.0 * (size as f64).powi(2), "the proof")?;
        let mut core = memory::zeros::<f64>(size * size)?;
        for (out, column) in core.chunks_exact_mut(size).zip(slack.block.chunks_exact(members)) {
            out.iter_mut().zip(column).for_each(|(out, value)| *out = -value);
        }
        for (&i, row) in self.extra.iter().zip(members..) {
            core[row * size + row] = -slack.diagonal[i];
            self.against_core(i, places)
                .for_each(|(column, value)| core[column * size + row] = -value);
        }
        core.iter_mut().step_by(size + 1).for_each(|entry| *entry += level);
        let trace: f64 = core.iter().step_by(size + 1).map(|entry| entry.abs()).sum();
        let terms = size
            + 4
            + slack.outside().filter(|&i| self.against_core(i, places).next().is_some()).count();
        Ok((core, f64::EPSILON * (0.5 * terms as f64 * trace + 4.0 * level.abs())))
    }

    /// Takes B_CR D⁻¹ B_RC off the core. Returns each variable's share of its trace.
    fn subtract_coupling(
        &self,
        places: &[Option<u32>],
        margins: &[f64],
        core: &mut [f64],
    ) -> Result<Vec<f64>> {
        let size = self.slack.members.len() + self.extra.len();
        let (mut shares, mut batch, mut row) =
            (memory::zeros(places.len())?, Vec::new(), Vec::new());
        let flush = |batch: &mut Vec<f64>, core: &mut [f64]| {
            if !batch.is_empty() && !self.deadline.has_passed() {
                let shape = (size, size, batch.len() / size);
                gemm(shape, -1.0, plain(batch, size), adjoint(batch, size), 1.0, (core, size));
            }
            batch.clear();
        };
        for i in (0..places.len()).filter(|&i| places[i].is_none()) {
            let scale = margins[i].sqrt().recip();
            row.clear();
            row.extend(self.against_core(i, places).map(|(place, value)| (place, scale * value)));
            shares[i] = row.iter().map(|entry| entry.1 * entry.1).sum();
            if row.len() < size / 6 {
                // The factorisation reads only the lower triangle.
                row.sort_unstable_by_key(|entry| entry.0);
                for (first, &(column, a)) in row.iter().enumerate() {
                    row[first..]
                        .iter()
                        .for_each(|&(place, b)| core[column * size + place] -= a * b);
                }
            } else {
                let start = batch.len();
                batch.resize(start + size, 0.0);
                row.iter().for_each(|&(place, value)| batch[start + place] = value);
                if batch.len() == BATCH * size {
                    flush(&mut batch, core);
                }
            }
        }
        flush(&mut batch, core);
        Ok(shares)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::eigen::fill_random;
    use crate::estimators::spectrum::top_of_dense;

    #[test]
    fn a_level_just_above_the_spectrum_is_proved_and_none_inside_it() {
        for (seed, cutoff) in [(1, 0.0), (2, 1.5), (3, 2.2), (4, 2.8)] {
            let (n, mut random) = (200, vec![0.0; 200 * 200]);
            fill_random(&mut random, seed);
            let entry = |i: usize, j: usize| {
                Some(random[i.max(j) * n + i.min(j)])
                    .filter(|v| v.abs() > cutoff || i.max(j) < 10)
                    .unwrap_or(0.0)
            };
            let square = |side: usize| {
                (0..side * side).map(|k| entry(k / side, k % side)).collect::<Vec<_>>()
            };
            let mut slack = Slack::new(n, (0..10).collect(), square(10)).unwrap();
            for i in 0..n {
                let row = (0..n).filter(|&j| i >= 10 && j != i).map(|j| (j, entry(i, j)));
                slack.add_row(entry(i, i), row.filter(|entry| entry.1 != 0.0)).unwrap();
            }
            let top = top_of_dense(n, &square(n), 1).unwrap()[0].0;
            let prove = |level| Certificate::new(&slack, n, Deadline::NEVER).prove(level).unwrap();
            assert!([1e-8, 1e-2, 0.5, 2.0].iter().all(|below| prove(top - below).is_none()));
            assert!(
                prove(top + 1e-8).is_some_and(|bound| bound < top + 2e-8)
                    && slack.row_sum_bound() > top
            );
        }
    }
}
