//! The entries of a covariance that a threshold leaves, found without holding the others.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use crate::clock::Deadline;
use crate::data::sparse::{Lower, Sparse};
use crate::data::{Covariance, Samples};
use crate::error::Result;
use crate::estimators::relaxation::scan_off_diagonal;
use crate::kernels::threads::for_each_chunk;
use crate::kernels::{PANEL, UnitPanels, dot};
use crate::memory;
use crate::thread_pool::Threads;

/// The panels in a thread's band of rows, which stays in its cache while the columns pass.
const BAND: usize = 8;

/// Whether so many entries exceed `level` that growing a working set would cost more than it saves. Then
/// only a start that needs no growth is worth a try.
pub fn is_crowded(entries: &Sparse<f64>, level: f64) -> bool {
    let above = entries.values.iter().filter(|value| value.abs() > level).count();
    above > entries.n.saturating_mul(entries.n) / 7
}

/// The most entries of one triangle that are worth keeping as a sparse matrix.
pub fn most_entries(n: usize) -> usize {
    (n.saturating_mul(n) / 6).min(1 << 25)
}

pub struct StrongEntries {
    pub level: f64,
    /// The largest modulus off the diagonal, or of the tiles that there was time for.
    pub largest: f64,
    /// Those off the diagonal whose modulus exceeds `level`, unless they are too many or time ran out.
    pub entries: Option<Sparse<f64>>,
}

/// What a pass keeps: pairs with a modulus above `level` and a product of `keys` above `least`.
struct Search<'a> {
    level: f64,
    keys: &'a [f64],
    least: f64,
    /// Whether the product of the keys bounds the modulus, so that the largest can be found too.
    keys_bound: bool,
}

/// Whether a sample of the entries shows that far too many exceed `level`, which spares a pass.
pub fn looks_dense(covariance: &Covariance, level: f64) -> Result<bool> {
    const SAMPLED: usize = 96;
    let n = covariance.dimension();
    let spread = |offset: usize| {
        (0..SAMPLED).map(|k| (2 * k + offset) * n / (2 * SAMPLED)).collect::<Vec<_>>()
    };
    let strong = covariance
        .block(&spread(0), &spread(1))?
        .iter()
        .filter(|entry| entry.abs() > level)
        .count();
    Ok(strong * 5 > 2 * SAMPLED * SAMPLED)
}

impl StrongEntries {
    pub fn find(
        covariance: &Covariance,
        level: f64,
        threads: usize,
        deadline: Deadline,
    ) -> Result<Self> {
        let n = covariance.dimension();
        let (found, largest) = match covariance.source() {
            Ok(samples) => {
                // By Cauchy and Schwarz, |Mᵢⱼ| is at most the product of the standard deviations.
                let deviations = covariance.diagonal().iter().map(|v| (1.0 + 1e-12) * v.sqrt());
                let keys = &memory::collect(deviations)?;
                let search = Search { level, keys, least: level, keys_bound: true };
                search.in_tiles(samples, threads, deadline)?
            }
            Err(matrix) => {
                let mut found = Some(Vec::new());
                let largest = scan_off_diagonal(matrix, |row, column, value| {
                    if value.abs() > level {
                        found.take_if(|all| {
                            all.len() >= most_entries(n) || all.try_reserve(1).is_err()
                        });
                        found
                            .iter_mut()
                            .for_each(|all| all.push((row as u32, column as u32, value)));
                    }
                });
                (found, largest)
            }
        };
        let entries = found.map(|found| Sparse::from_lower(n, found)).transpose()?;
        Ok(Self { level, largest, entries })
    }

    /// Those of `deflated`, which is M − u uᵀ, above a higher `level`. Only pairs that u moves by more
    /// than the rise are computed again. `None` if a new pass is needed.
    pub fn after_deflation(
        &self,
        deflated: &Covariance,
        u: &[f64],
        level: f64,
        threads: usize,
        deadline: Deadline,
    ) -> Result<Option<Self>> {
        let (Ok(samples), Some(entries), true) =
            (deflated.source(), &self.entries, level > self.level)
        else {
            return Ok(None);
        };
        let (keys, least) = (&memory::collect(u.iter().map(|u| u.abs()))?, level - self.level);
        let search = Search { level, keys, least, keys_bound: false };
        let (Some(moved), _) = search.in_tiles(samples, threads, deadline)? else {
            return Ok(None);
        };
        let kept = entries.lower().filter(|&(i, j, _)| keys[i] * keys[j] <= least);
        let kept = kept.map(|(i, j, value)| (i as u32, j as u32, value - u[i] * u[j]));
        let all = memory::collect(kept.filter(|entry| entry.2.abs() > level).chain(moved))?;
        let Some(largest) = all.iter().map(|entry| entry.2.abs()).reduce(f64::max) else {
            return Ok(None);
        };
        Ok(Some(Self { level, largest, entries: Some(Sparse::from_lower(u.len(), all)?) }))
    }
}

impl Search<'_> {
    /// Sieves the Gram matrix tile by tile in single precision, and computes what passes in double.
    /// Sorting by key lets it skip the tiles that cannot matter.
    fn in_tiles(
        &self,
        samples: &Samples,
        threads: usize,
        deadline: Deadline,
    ) -> Result<(Option<Vec<Lower<f64>>>, f64)> {
        let (n, keys) = (samples.n, self.keys);
        let mut order = memory::collect(0..n)?;
        order.sort_by(|&a, &b| keys[b].total_cmp(&keys[a]));
        let panels = UnitPanels::new(samples.count, order.iter().map(|&i| samples.variable(i)))?;
        // Positive doubles are ordered as their bits are.
        let (largest, count) = (AtomicU64::new(0), AtomicUsize::new(0));
        let all = Mutex::new(Vec::new());
        let too_many = || count.load(Relaxed) > most_entries(n);

        let band_of_tiles = |band: usize| {
            let (uppers, mut found) =
                (band * BAND..n.div_ceil(PANEL).min((band + 1) * BAND), Vec::new());
            for left in 0..uppers.end {
                let mut seen = f64::from_bits(largest.load(Relaxed));
                let (level, least) = if too_many() {
                    (f64::INFINITY, f64::INFINITY)
                } else {
                    (self.level, self.least)
                };
                let matters = if self.keys_bound { least.min(seen) } else { least };
                let may_matter = |&upper: &usize| {
                    keys[order[upper * PANEL]] * keys[order[left * PANEL]] > matters
                };
                // The first band is always made, so that a stopped pass has seen some entries.
                if !may_matter(&uppers.start.max(left)) || (band > 0 && deadline.has_passed()) {
                    break;
                }
                for upper in (uppers.start.max(left)..uppers.end).take_while(may_matter) {
                    panels.for_each_above((upper, left), level.min(seen), |row, column| {
                        if row > column {
                            let (i, j) = (order[row], order[column]);
                            let value = dot(samples.variable(i), samples.variable(j));
                            seen = seen.max(value.abs());
                            if value.abs() > level && keys[i] * keys[j] > least {
                                found.push((i.max(j) as u32, i.min(j) as u32, value));
                            }
                        }
                    });
                }
                largest.fetch_max(seen.to_bits(), Relaxed);
                count.fetch_add(found.len(), Relaxed);
                if let Ok(mut all) = all.lock() {
                    if all.try_reserve(found.len()).is_err() {
                        count.store(usize::MAX / 2, Relaxed);
                        found.clear();
                    }
                    all.append(&mut found);
                }
            }
        };
        let mut pool = Threads::default();
        let parallel = pool.resize(threads, n)? > 1;
        pool.run(|| {
            let bands = &mut vec![(); n.div_ceil(BAND * PANEL)];
            for_each_chunk(parallel, bands, 1, |band, _| band_of_tiles(band))
        });
        let whole = !too_many() && !deadline.has_passed();
        Ok((all.into_inner().ok().filter(|_| whole), f64::from_bits(largest.into_inner())))
    }
}
