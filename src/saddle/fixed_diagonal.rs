//! Hard constraints on the diagonal, which fix the length of each row of the factor. A point can
//! then be made exactly feasible, and improved one row at a time.

use crate::data::triangle::padded;
use crate::error::Result;
use crate::kernels::{RowCost, RowSweep, dot};
use crate::memory;
use crate::scalar::Scalar;

pub struct FixedDiagonal {
    /// The constraint that each row belongs to.
    groups: Vec<usize>,
    /// Each group's share of the trace goes to one row: the one that C involves, if there is one.
    lengths: Vec<f64>,
    /// C is sparse, and involves no two rows of one group.
    sweepable: bool,
    multipliers: Vec<f64>,
    /// For a sweep on several threads, if one can pay.
    classes: Option<Classes>,
}

/// The rows that a sweep updates, in classes of which the cost joins no two.
struct Classes {
    rows: Vec<u32>,
    ends: Vec<usize>,
}

impl Classes {
    /// Below this many rows in the mean class, threads would mostly wait for each other.
    const LEAST_MEAN_SIZE: usize = 1000;

    /// Colours the rows greedily. A spike joins all of them.
    fn new<T: Scalar>(cost: &RowCost<T>, lengths: &[f64]) -> Result<Option<Self>> {
        let (n, most) = (lengths.len(), lengths.len() / Self::LEAST_MEAN_SIZE);
        if !cost.spike.is_empty() || most < 4 {
            return Ok(None);
        }
        let (mut colours, mut barred_to) =
            (memory::zeros::<u32>(n)?, memory::zeros::<usize>(most)?);
        for row in 0..n {
            for (earlier, _) in cost.sparse.row(row).take_while(|entry| entry.0 < row) {
                barred_to[colours[earlier] as usize] = row + 1;
            }
            let Some(colour) = barred_to.iter().position(|&barred| barred != row + 1) else {
                return Ok(None);
            };
            colours[row] = colour as u32;
        }
        let mut rows = memory::collect((0..n as u32).filter(|&row| lengths[row as usize] > 0.0))?;
        rows.sort_unstable_by_key(|&row| (colours[row as usize], row));
        let ends_class = |&end: &usize| {
            rows.get(end)
                .is_none_or(|&next| colours[next as usize] != colours[rows[end - 1] as usize])
        };
        let ends = memory::collect((1..=rows.len()).filter(ends_class))?;
        Ok(Some(Self { rows, ends }))
    }

    fn iter(&self) -> impl Iterator<Item = &[u32]> {
        self.ends.iter().scan(0, |start, &end| Some(&self.rows[std::mem::replace(start, end)..end]))
    }
}

impl FixedDiagonal {
    /// `scales` are the inverse norms of the constraints.
    pub fn new<T: Scalar>(
        groups: &[usize],
        cost: Option<RowCost<T>>,
        rhs: &[f64],
        scales: &[f64],
    ) -> Result<Self> {
        let (mut holders, mut sizes) =
            (memory::zeros::<usize>(rhs.len())?, memory::zeros::<f64>(rhs.len())?);
        let involved = |row| cost.as_ref().is_none_or(|cost| !cost.sparse.span(row).is_empty());
        let mut sweepable = cost.is_some();
        for (row, &group) in groups.iter().enumerate() {
            let taken = sizes[group] > 0.0 && involved(holders[group]);
            sweepable &= !(taken && involved(row));
            if !taken {
                holders[group] = row;
            }
            sizes[group] += 1.0;
        }
        let mut lengths = memory::zeros(groups.len())?;
        for (group, &row) in holders.iter().enumerate() {
            // A constraint's norm is its coefficient times the root of its group's size.
            lengths[row] = (rhs[group] * scales[group] * sizes[group].sqrt()).sqrt();
        }
        let (multipliers, groups) =
            (memory::zeros(groups.len())?, memory::collect(groups.iter().copied())?);
        let classes = match cost.filter(|_| sweepable) {
            Some(cost) => Classes::new(&cost, &lengths)?,
            None => None,
        };
        Ok(Self { groups, lengths, sweepable, multipliers, classes })
    }

    pub fn has_trace(&self, trace: f64) -> bool {
        (dot(&self.lengths, &self.lengths) - trace).abs() <= 1e-10 * trace
    }

    pub fn sweepable_lengths(&self) -> Option<&[f64]> {
        self.sweepable.then_some(&self.lengths)
    }

    /// Rescales the rows of a factor. `sums` is scratch for each group.
    pub fn repair<T: Scalar>(&self, factor: &mut [T], sums: &mut [f64]) {
        let len = padded(self.groups.len());
        sums.fill(0.0);
        for column in factor.chunks_exact(len) {
            column.iter().zip(&self.groups).for_each(|(entry, &group)| sums[group] += entry.abs2());
        }
        for (row, (&length, &group)) in self.lengths.iter().zip(&self.groups).enumerate() {
            if length > 0.0 {
                // A group that is all zero has no direction to keep, so it takes the first.
                if sums[group] < 1e-200 * length * length {
                    (factor[row], sums[group]) = (T::real(length), length * length);
                }
                sums[group] = length / sums[group].sqrt();
            }
        }
        for column in factor.chunks_exact_mut(len) {
            column.iter_mut().zip(&self.groups).for_each(|(entry, &group)| *entry *= sums[group]);
        }
    }

    /// One [`RowSweep`], which also sets `y` to the rows' multipliers. It may use the pool's
    /// threads if `scratch` has the length for that.
    pub fn sweep<T: Scalar>(
        &mut self,
        RowCost { sparse, scale, diagonal, spike }: RowCost<T>,
        rhs: &[f64],
        relaxation: f64,
        factor: &mut [T],
        scratch: &mut [T],
        y: &mut [f64],
    ) {
        let (radii, multipliers) = (&self.lengths, &mut self.multipliers);
        let shared = scratch.len() == RowSweep::<T>::scratch_len(factor.len() / radii.len(), true);
        let sweep = RowSweep {
            cost: sparse,
            scale,
            spike,
            radii,
            relaxation,
            factor,
            scratch,
            multipliers,
        };
        match self.classes.as_ref().filter(|_| shared) {
            Some(classes) => sweep.run_shared(classes.iter()),
            None => sweep.run(),
        }
        for (row, (&group, &length)) in self.groups.iter().zip(radii).enumerate() {
            if length > 0.0 {
                y[group] = (multipliers[row] - diagonal.get(row).unwrap_or(&0.0)) * length * length
                    / rhs[group];
            }
        }
    }
}
